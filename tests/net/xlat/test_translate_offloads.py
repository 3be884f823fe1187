# SPDX-License-Identifier: GPL-2.0
"""Translation of GSO packets, unfinished checksums and awkward buffers.

The taps offer no offload, so what leaves has been finished in software and can be checked whole.
"""

import socket
import struct

import pytest

from lab import cards, multipart, wire
from lab.offload import ETHERNET, GSO_TCP, offloaded
from lab.rfc7915 import cut, ping
from lab.rig import DEV
from lab.sites import on
from lab.translators import ALL, NO_NAT, zero_checksum
from lab.wire import CHAINS, extended

ETH_P_ALL = 3
DATA = wire.filler(14400)


def send(xlat, packet, segment_size=0):
    packet, vnet = offloaded(packet, segment_size)
    return xlat.exchange(packet, vnet=vnet)


def segments(form, size, **header):
    return [form(DATA[at:at + size], seq=1 + at, **header) for at in range(0, len(DATA), size)]


def without_ids(packets):
    assert all(not wire.checksum(packet[:20]) for packet in packets)
    return [packet.but(id=0) for packet in packets]


@on(*ALL)
def test_gso_packet_crosses_whole(xlat):
    flow = xlat.flow(wire.tcp)
    assert send(xlat, flow.entering(DATA, tos=wire.ECT0), 1440) == (
        [], segments(flow.entered, 1440, tos=wire.ECT0), {"tx_packets": 1})
    outcome = send(xlat, flow.leaving(DATA, tos=wire.ECT0), 1440)
    assert without_ids(outcome.v4) == segments(flow.left, 1440, tos=wire.ECT0)
    assert outcome.counters == {"rx_packets": 1}


@on(*ALL)
def test_df_goes_by_the_size_of_a_segment_and_each_has_an_id(xlat):
    flow = xlat.flow(wire.tcp)
    left = send(xlat, flow.leaving(DATA), 1200).v4
    assert without_ids(left) == segments(flow.left, 1200)
    assert len({packet.id for packet in left}) == len(left)


@on(*ALL)
def test_segments_without_df_are_fragmented_only_if_they_do_not_fit(xlat):
    flow = xlat.flow(wire.tcp)
    assert send(xlat, flow.entering(DATA, flags=0), 1440).v6 == segments(flow.entered, 1440)
    with xlat.settings(lowest_mtu=1280):
        sent = send(xlat, flow.entering(DATA, flags=0), 1440).v6
    assert [wire.join(sent[at:at + 2]) for at in range(0, len(sent), 2)] == segments(
        flow.entered, 1440)
    assert max(map(len, sent)) <= 1280 and len({piece[44:48] for piece in sent}) == 10


@on(*NO_NAT)
def test_mtu_is_held_against_the_segments(xlat):
    flow = xlat.flow(wire.tcp)
    with xlat.link_mtu(v4=1400, v6=1400):
        assert len(send(xlat, flow.entering(DATA), 1340).v6) == 11
        assert len(send(xlat, flow.leaving(DATA), 1360).v4) == 11
        [four], nothing, _ = send(xlat, flow.entering(DATA), 1341)
        assert (four.icmp, four.mtu, nothing) == ((3, 4), 1380, [])
    with xlat.link_mtu(v4=1400):
        nothing, [six], _ = send(xlat, flow.leaving(DATA), 1361)
        assert (six.icmp, six.word(46), nothing) == ((2, 0), 1420, [])


@on("siit")
def test_small_segments_are_fragmented_for_a_narrow_ipv4_link(xlat):
    flow = xlat.flow(wire.tcp)
    with xlat.link_mtu(v4=1000):
        left = send(xlat, flow.leaving(DATA), 1200).v4
    assert without_ids([wire.join(left[at:at + 2]) for at in range(0, len(left), 2)]) == segments(
        flow.left, 1200)


@on("clat")
def test_mss_is_clamped_under_an_unfinished_checksum(xlat):
    def syn(form, mss):
        return form(control=wire.SYN, tcp_options=struct.pack("!3BH3x", 1, 2, 4, mss))

    flow = xlat.flow(wire.tcp)
    assert send(xlat, syn(flow.entering, 1460)).v6 == [syn(flow.entered, 1440)]
    assert without_ids(send(xlat, syn(flow.leaving, 1460)).v4) == [syn(flow.left, 1440)]


@on("siit")
def test_gso_packet_too_long_for_an_ipv4_header(xlat):
    """IPv6's length leaves out the header, and IPv4's does not."""
    flow, data = xlat.flow(wire.tcp), wire.filler(65495)
    packet = flow.leaving(data)
    packet = packet.but(payload=packet.payload + b"more than fits")
    outcome = send(xlat, packet, 1440)
    assert b"".join(segment.payload[20:] for segment in outcome.v4) == data + b"more than fits"


@on("siit")
def test_gso_packet_with_options_or_extension_headers(xlat):
    flow = xlat.flow(wire.tcp)
    assert send(xlat, flow.entering(DATA, options=b"\x01" * 24), 1200).v6 == segments(
        flow.entered, 1200)
    packet, vnet = offloaded(flow.leaving(DATA), 1200)
    packet = extended(wire.Packet6(packet), [(wire.OPTIONS, wire.PADDING)])
    vnet = vnet[:6] + struct.pack("HH", ETHERNET + 48, 16)
    assert without_ids(xlat.exchange(packet, vnet=vnet).v4) == segments(flow.left, 1200)


@pytest.mark.skipif(bool(cards.CHOSEN), reason="a wire carries only finished frames")
@on("siit")
def test_gso_packet_that_is_not_what_it_claims(xlat):
    """A guest can describe any packet as TCP to its host's tap. The kernel must not warn."""
    echo, tcp = xlat.flow(ping), xlat.flow(wire.tcp)
    for packet, start in ((echo.entering(DATA), 20), (echo.leaving(DATA), 40),
                          (tcp.entering(DATA, options=b"\x01" * 8), 20),
                          (extended(tcp.leaving(DATA), CHAINS["hop-by-hop"]), 40)):
        vnet = struct.pack("BBHHHH", 1, GSO_TCP[packet[0] >> 4], 0, 1200, ETHERNET + start, 16)
        assert xlat.exchange(packet, vnet=vnet)[:2] == ([], [])
    assert len(send(xlat, tcp.leaving(DATA), 1200).v4) == 12


@on(*ALL)
def test_unfinished_checksum_is_finished(xlat):
    for flow in map(xlat.flow, (wire.udp, wire.tcp)):
        for data in DATA[:101], DATA[:3001]:
            assert wire.join(send(xlat, flow.entering(data, flags=0)).v6) == flow.entered(data)
        for mtu in 1500, 576:
            with xlat.link_mtu(v4=mtu):
                left = wire.join(send(xlat, flow.leaving(DATA[:1001])).v4)
            assert left.but(id=0) == flow.left(DATA[:1001])


@on("siit")
def test_unfinished_checksum_of_an_inner_packet_is_not_the_outer_ones(xlat):
    """As a UDP tunnel leaves it: its own checksum is final, and the device is to do the inner."""
    flow = xlat.flow()
    inner = wire.udp(("10.0.0.1", 1), ("10.0.0.2", 2), DATA[:99])
    unfinished, _ = offloaded(inner)
    for form, expected, start in (flow.entering, flow.entered, 48), (flow.leaving, flow.left, 68):
        vnet = struct.pack("BBHHHH", 1, 0, 0, 0, ETHERNET + start, 6)
        xlat.expect([form(inner)[:-len(inner)] + unfinished], [expected(inner)], vnet=vnet)


@on(*NO_NAT)
def test_headers_may_lie_outside_the_linear_area(xlat):
    """Of a frame larger than a page, a tap keeps only hdr_len bytes linear."""
    vnet, data = struct.pack("BBHHHH", 0, 0, ETHERNET, 0, 0, 0), DATA[:8001]
    with xlat.link_mtu(v4=9000, v6=9000), xlat.settings(path_mtu=9000):
        for flow in map(xlat.flow, (wire.udp, wire.tcp, ping)):
            xlat.expect([flow.entering(data, options=b"\x01" * 40),
                         extended(flow.leaving(data), CHAINS["long options"])],
                        [flow.entered(data), flow.left(data)], vnet=vnet)
        flow = xlat.flow()
        xlat.expect([zero_checksum(flow.entering(data)),
                     flow.error_entering((3, 3), flow.left(data)),
                     flow.error_leaving((1, 4), flow.entered(data))],
                    [flow.entered(data), flow.error_left((3, 3), flow.returned(data)[:548]),
                     flow.error_entered((1, 4), flow.leaving(data, ttl=63)[:1232])], vnet=vnet)
        outcome = xlat.exchange(*cut(flow.entering(DATA), 8000, 7),
                                *cut(flow.leaving(DATA), 8000, 7), vnet=vnet)
    assert wire.join(outcome.v6) == flow.entered(DATA)
    assert wire.join(outcome.v4) == flow.left(DATA).but(id=7, flags=0)


@on("siit", "map-t-br")
def test_listeners_copy_is_not_written_to(xlat):
    """A packet socket shares each buffer with the device, until someone changes it."""
    udp, tcp, echo = map(xlat.flow, (wire.udp, wire.tcp, ping))
    down = [tcp.entering(), echo.entering(), zero_checksum(udp.entering()),
            multipart.error(udp.error_entering, (11, 0), udp.left(), 128),
            udp.entering(DATA[:2000], flags=0)]
    up = [tcp.leaving(), echo.leaving(), *cut(udp.leaving(DATA[:600]), 400, 7),
          multipart.error(udp.error_leaving, (3, 0), udp.entered(), 128)]
    with xlat.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as wan, \
            xlat.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as device:
        device.bind((DEV, ETH_P_ALL))
        assert len(xlat.exchange(*down).v6) == 6
        assert [device.recv(3000, socket.MSG_DONTWAIT) for _ in down] == [
            packet.forwarded() for packet in down]
        wan.bind(("v6", ETH_P_ALL))
        assert len(xlat.exchange(*up).v4) >= 4
        assert [wan.recv(3000, socket.MSG_DONTWAIT) for _ in up] == up
