# SPDX-License-Identifier: GPL-2.0
"""Fragments, MTUs and offloads at an AFTR: RFC 6333 section 6.3 and RFC 6864."""

import struct

import pytest

from lab import wire
from lab.aftr import AFTR_IPV4
from lab.gro import GRO, alike
from lab.offload import ETHERNET, offloaded
from lab.plat import subscriber
from lab.rfc7915 import ping
from lab.rig import CORE_ROUTER

DATA = wire.filler(9599)

each_protocol = pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping],
                                        ids=["udp", "tcp", "icmp"])


def sized(size, **header):
    """What makes a UDP packet this long."""
    return dict(data=DATA[:size - 28], **header)


def assert_whole(aftr, pieces, expected):
    whole = wire.join(pieces)
    assert whole == aftr.as_chosen(whole, expected)


def tunnelled(flow, pieces):
    """The datagram in tunnel packets that may each hold a fragment of it, or be fragments."""
    if pieces[0].proto == wire.FRAGMENT:
        return wire.join(pieces)
    assert {(piece.src, piece.dst) for piece in pieces} == {(flow.in6().src, flow.inside[0])}
    return flow.to_b4(wire.join([piece.inner for piece in pieces]))


@pytest.mark.parametrize("path_mtu", [None, 1280])
def test_the_tunnel_packet_is_fragmented_whatever_df_says(aftr, path_mtu):
    flow, mtu = aftr.open(), path_mtu or 1500
    with aftr.settings(path_mtu=path_mtu):
        aftr.inwards(flow, **sized(mtu - 40))
        for header in sized(mtu - 39), sized(1500), sized(1500, flags=0), sized(4000, flags=0):
            outcome = aftr.exchange(flow.in4(**header))
            assert_whole(aftr, outcome.v6, flow.in6(**header))
            assert {len(piece) for piece in outcome.v6[:-1]} == {mtu - mtu % 8}
            assert outcome.counters == {"tx_packets": 1, "fragmented": 1} and not outcome.v4


def test_each_b4_has_its_own_path_mtu(aftr):
    narrow, wide = aftr.open(), aftr.open()
    report = wire.error6(CORE_ROUTER, (2, 0), aftr.passes(narrow.in4(**sized(1460))), 1400)
    assert aftr.exchange(report) == ([], [], {"tunnel_errors": 1})
    aftr.inwards(narrow, **sized(1360))
    aftr.inwards(wide, **sized(1460))
    pieces = aftr.exchange(narrow.in4(**sized(1361))).v6
    assert len(pieces[0]) == 1400
    assert_whole(aftr, pieces, narrow.in6(**sized(1361)))


def test_too_big_for_the_ipv4_side(aftr):
    flow = aftr.outwards(aftr.open(), **sized(1500))
    pieces = aftr.exchange(flow.out6(**sized(1501, flags=0))).v4
    assert len(pieces) == 2
    assert_whole(aftr, pieces, flow.out4(**sized(1501, flags=0)))
    nothing, [error], _ = aftr.exchange(flow.out6(**sized(1501)))
    assert (flow.told(error, **sized(1501)), nothing) == ((3, 4), [])
    assert (error.inner.src, error.inner.mtu) == (AFTR_IPV4, 1500)


@each_protocol
def test_fragments_are_reassembled_in_any_order(aftr, build):
    flow, header = aftr.open(build), dict(data=DATA[:3000], flags=0)
    inner = [flow.from_b4(piece) for piece in wire.split(flow.out6(**header).inner, 1200)]
    for order in list, reversed:
        for pieces, taken, made in (
                (wire.split(flow.out6(**header), 1232), 3, 1), (inner, 3, 1),
                ([part for piece in inner for part in wire.split(piece, 400)], 13, 4)):
            outcome = aftr.exchange(*order(pieces))
            assert_whole(aftr, outcome.v4, flow.out4(**header))
            assert outcome.counters == {"rx_packets": 1, "fragments_taken": taken,
                                        "reassembled": made}
        pieces = aftr.exchange(*order(wire.split(flow.in4(**header), 1200))).v6
        assert_whole(aftr, [tunnelled(flow, pieces)], flow.in6(**header))
    assert not aftr.held()


def test_df_fragments_keep_df_and_do_not_grow(aftr):
    flow, header = aftr.open(), sized(3000)
    down = aftr.exchange(*wire.split(flow.in4(**header), 1200)).v6
    up = aftr.exchange(*map(flow.from_b4, wire.split(flow.out6(**header).inner, 1200))).v4
    assert tunnelled(flow, down) == flow.in6(**header)
    assert_whole(aftr, up, flow.out4(**header).but(id=0))
    assert (len(down[0]), len(up[0])) == (1260, 1220)


def test_equal_ids_of_two_homes_are_kept_apart(aftr):
    """The homes share their inner and public addresses, so only a new ID tells them apart."""
    b4 = subscriber()
    homes = [aftr.open(wire.udp, (b4[:-1] + last, 5000)) for last in "12"]
    headers = [dict(data=DATA[at:at + 2000], flags=0) for at in (0, 1)]
    first, second = ([flow.from_b4(piece) for piece in wire.split(flow.out6(**header).inner, 1200)]
                     for flow, header in zip(homes, headers))
    assert not aftr.exchange(first[0], second[1]).v4
    left = [aftr.exchange(last).v4 for last in (first[1], second[0])]
    for flow, header, pieces in zip(homes, headers, left):
        assert_whole(aftr, pieces, flow.out4(**header))

    # Unfragmented ones may be fragmented further on.
    small = [aftr.passes(flow.out6(flags=0)) for flow in homes * 2]
    assert len({packet.id for packet in small + [pieces[0] for pieces in left]}) == 6


def send(aftr, packet, segment_size=0):
    packet, vnet = offloaded(packet, segment_size)
    return aftr.exchange(packet, vnet=vnet)


def burst(form, build, size, count=8, **header):
    return [form(data=DATA[at:at + size], id=100 + i, **header,
                 **({"seq": 1 + at} if build is wire.tcp else {}))
            for i, at in enumerate(range(0, min(count * size, len(DATA)), size))]


def unlabelled(packets):
    return [packet.but(label=0) for packet in packets]


def test_gso_packet_crosses_whole_unless_its_segments_do_not_fit(aftr):
    flow = aftr.connect()
    _, sent, counters = send(aftr, flow.in4(data=DATA, id=100), 1420)
    assert (unlabelled(sent), counters) == (burst(flow.in6, wire.tcp, 1420), {"tx_packets": 1})
    _, sent, counters = send(aftr, flow.in4(data=DATA, id=100), 1460)
    assert unlabelled(wire.join(sent[at:at + 2]) for at in range(0, len(sent), 2)) == burst(
        flow.in6, wire.tcp, 1460)
    assert counters == {"tx_packets": 7, "fragmented": 6}


@pytest.mark.parametrize("build", [wire.udp, wire.tcp], ids=["udp", "tcp"])
def test_unfinished_checksum_is_finished(aftr, build):
    flow = aftr.open(build)
    for header in dict(data=DATA[:101]), dict(data=DATA[:3001], flags=0):
        assert_whole(aftr, send(aftr, flow.in4(**header)).v6, flow.in6(**header))
        assert_whole(aftr, send(aftr, flow.out6(**header)).v4, flow.out4(**header))


@each_protocol
def test_headers_may_lie_outside_the_linear_area(aftr, build):
    """Of a frame larger than a page, a tap keeps only hdr_len bytes linear."""
    vnet = struct.pack("BBHHHH", 0, 0, ETHERNET, 0, 0, 0)
    flow, header = aftr.open(build), dict(data=DATA, flags=0)
    assert_whole(aftr, aftr.exchange(flow.in4(**header), vnet=vnet).v6, flow.in6(**header))
    assert_whole(aftr, aftr.exchange(flow.out6(**header), vnet=vnet).v4, flow.out4(**header))


@pytest.mark.parametrize("gro", GRO)
def test_what_gro_merged_is_translated_in_each_packet(aftr, feeders, gro):
    feeder = feeders(aftr, gro)
    for build, size in feeder.BURSTS:
        flow, peer = aftr.open(build), aftr.open(build)
        sent, counters = feeder.exchange(burst(flow.in4, build, size))
        assert alike([packet.inner for packet in sent], gro) == alike(
            [packet.inner for packet in burst(flow.in6, build, size)], gro)
        assert counters == {"tx_packets": 1} or gro == "fraglist"

        left, counters = feeder.exchange(burst(flow.out6, build, size))
        assert alike(left, gro) == alike(burst(flow.out4, build, size), gro)
        assert counters == {"rx_packets": 1} or (gro, counters) == ("fraglist", {"rx_packets": 8})

        left, _ = feeder.exchange(burst(flow.out6, build, size, flags=0))
        assert len({packet.id for packet in left}) == 8
        assert alike([packet.but(id=0) for packet in left], gro) == alike(
            burst(flow.out4, build, size, flags=0), gro)

        sent, _ = feeder.exchange(burst(flow.to(*peer.outside).out6, build, size))
        assert {packet.dst for packet in sent} == {peer.inside[0]}
        assert alike([packet.inner for packet in sent], gro) == alike(
            [packet.inner for packet in burst(peer.to(*flow.outside).in6, build, size)], gro)
