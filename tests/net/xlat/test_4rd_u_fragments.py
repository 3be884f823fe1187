# SPDX-License-Identifier: GPL-2.0
"""4rd-u's sizes, fragments and IDs (RFC 7600 section 4.6), and its offloads."""

import itertools
import socket
import struct

import pytest

from lab import cards, poll, rfc7600, wire
from lab.genl import FRD
from lab.links import ETH_P_ALL, PACKET_IGNORE_OUTGOING, SOL_PACKET
from lab.netns import FAST_PATH
from lab.offload import ETHERNET, offloaded
from lab.reversible import BR, CE, ENDS, Edge, node
from lab.rfc7915 import cut, ping
from lab.rig import drops
from lab.sites import on
from lab.wire import DF, MF

DATA = wire.filler(14400)
# With alice's PSID in their top bits.
ids = itertools.count(0x3400)


def joined(flow, tunnels):
    """The datagram, as the far end gets it."""
    assert max(map(len, tunnels)) <= flow.own.domain.pmtu
    return wire.join([flow.other.exit(tunnel) for tunnel in tunnels])


def left(edge, *packets, **options):
    outcome = edge.exchange(*packets, **options)
    assert not drops(outcome), outcome
    return outcome.v4 + outcome.v6


@on(BR, CE)
@pytest.mark.parametrize("pmtu, traffic_class", [(1500, None), (1280, None), (1400, 8)])
def test_df_is_honoured(edge, pmtu, traffic_class):
    with edge.domain(pmtu=pmtu, traffic_class=traffic_class):
        flow, mtu = edge.flow(), pmtu - (28 if traffic_class else 20)
        for ttl, mtu in (64, mtu), (2, pmtu - 28):
            [sent] = edge.gives([flow.entering(DATA[:mtu - 28], ttl=ttl)],
                                [flow.entered(DATA[:mtu - 28], ttl=ttl - 1)])
            assert len(sent) == pmtu
            [error], nothing, _ = edge.exchange(flow.entering(DATA[:mtu - 27], ttl=ttl))
            assert (error.icmp, error.mtu, error.dst, nothing) == ((3, 4), mtu, flow.near[0], [])


@on(BR, f"{CE}+dave")
def test_df_fragment_that_does_not_fit_is_refused(edge):
    first = edge.flow(to="erin").entering(DATA[:3000])
    edge.agrees(first.piece(0, 1448))
    [error] = edge.drops("drop_too_big", first.piece(0, 1456))
    assert (error.icmp, error.mtu) == ((3, 4), 1472)


@on(BR, CE)
def test_without_df_it_is_fragmented(edge):
    flow = edge.flow()
    for size in 1472, 1473, 1480, 1481, 1500:
        tunnels = left(edge, flow.entering(DATA[:size - 28], flags=0))
        whole = rfc7600.to_ipv4(flow.entered(DATA[:size - 28], flags=0))
        assert joined(flow, tunnels).but(id=0) == whole.but(id=0)
        assert [len(tunnel) - 48 for tunnel in tunnels] == (
            [1452] if size == 1472 else [1448, size - 1468])


@on(BR, f"{CE}+dave")
def test_fragment_is_fragmented_from_its_own_offset(edge):
    flow = edge.flow(to="erin")
    for flags in 0, MF:
        sent = edge.agrees(flow.entering().but(payload=DATA[:1456], offset=4000, flags=flags))
        assert [tunnel.word(42) for tunnel in sent] == [4000 | 1, 5448 | bool(flags)]


@on(BR, f"{CE}+dave")
def test_whole_addresses_fragments_pass_in_any_order(edge):
    for build in wire.udp, ping:
        flow = edge.flow(build, "erin")
        pieces = cut(flow.entering(DATA[:300]), 104, 7)
        back = cut(flow.build(flow.far, flow.near, DATA[:300]), 104, 7)
        edge.agrees(*pieces[::-1], *[flow.other.tunnel(piece) for piece in back][::-1])
    assert not edge.held()


@on(BR, f"{CE}+erin")
def test_fragments_to_a_shared_address_pass_on_the_fly(edge):
    """Two datagrams at once, for the two subscribers of one address."""
    datagrams = [cut(edge.flow(to=who).entering(DATA[:300]), 104, next(ids))
                 for who in ("alice", "bob")]
    for pieces in zip(*datagrams):
        assert [tunnel.dst[:16] for tunnel in edge.agrees(*pieces)] == [
            "2001:db8:12:3400", "2001:db8:12:3500"]


@on(BR)
def test_table_5_updates_and_deletes_its_entry(edge):
    id = next(ids)
    alices, bobs = (cut(edge.flow(to=who).entering(DATA[:300]), 104, id)
                    for who in ("alice", "bob"))
    assert edge.agrees(alices[0], *bobs)[-1].dst.startswith("2001:db8:12:3500")
    # The RFC discards this one. The module keeps it for its first fragment.
    assert not left(edge, alices[1])
    edge.gives([alices[0], alices[2]], [edge.node.tunnel(piece.forwarded()) for piece in alices])


@on(BR, f"{CE}+erin")
def test_fragments_out_of_order_wait_for_the_port(edge):
    flow = edge.flow(to="alice")
    for order in (1, 0, 2), (2, 1, 0), (2, 0, 1):
        pieces = cut(flow.entering(DATA[:300]), 104, next(ids))
        edge.gives([pieces[i] for i in order],
                   [edge.node.tunnel(piece.forwarded()) for piece in pieces])
    assert not edge.held()


@pytest.mark.slow
@pytest.mark.once
def test_remembered_port_expires(netns):
    br = Edge(netns("dut"), BR)
    first, second, _ = cut(br.flow().entering(DATA[:300]), 104, 7)
    with br.settings(frag_timeout=1):
        br.agrees(first)
        poll.until(lambda: not br.held(), "the entry to expire")
        assert not br.exchange(second).v6
        br.wait_for("drop_frag_timeout", 1)


@on(CE)
def test_shared_ce_does_not_interleave_and_puts_its_psid_in_ids(edge):
    flows = [edge.flow() for _ in range(2)]
    datagrams = [cut(flow.entering(DATA[:2000]), 800, 7 + n) for n, flow in enumerate(flows)]
    sent = left(edge, *itertools.chain(*zip(*datagrams)))
    wholes = [joined(flow, sent[2 * n:2 * n + 2]) for n, flow in enumerate(flows)]
    assert len(sent) == 4 and wholes[0].id != wholes[1].id
    for flow, whole in zip(flows, wholes):
        assert whole.id >> 8 == 0x34
        assert whole == wire.udp(flow.public, flow.far, DATA[:2000], id=whole.id, flags=0, ttl=63)


@on(f"{CE}+alice")
def test_shared_ce_without_nat_gives_all_fragments_one_id(edge):
    flow = edge.flow()
    pieces = cut(flow.entering(DATA[:300]), 104, 7)
    with edge.settings(frag_id=FRD.FRAG_ID_PORTSET):
        sent = left(edge, *pieces[::-1])
    assert sent == [edge.node.tunnel(piece.but(id=sent[0].word(46), ttl=63)) for piece in pieces]


@on(CE, f"{CE}+alice")
def test_listeners_fragments_are_not_written_to(edge):
    """A packet socket shares the buffers that are joined and then split again."""
    flow = edge.flow()
    with edge.settings(frag_id=FRD.FRAG_ID_PORTSET), \
            edge.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as capture:
        capture.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        capture.bind(("v4", ETH_P_ALL))
        capture.settimeout(poll.TIMEOUT)
        # On a card, the lab sends markers too, and short frames are padded.
        captured = (data for data in iter(lambda: capture.recv(2000), None) if data[0] >> 4 == 4)
        for size, flags in itertools.product((48, 1448), (0, DF)):
            whole = flow.entering(DATA[:2 * size + 4], id=next(ids), flags=flags)
            pieces = wire.split(whole, size)
            assert joined(flow, left(edge, *pieces)).payload[8:] == whole.payload[8:]
            assert [next(captured)[:len(piece)] for piece in pieces] == pieces


@on(CE)
def test_ids_do_not_repeat_soon(edge):
    flow = edge.flow()
    sent = left(edge, *[flow.entering(DATA[:41], flags=0)] * 64, flow.entering(ttl=2))
    assert {tunnel[46] for tunnel in sent} == {0x34}
    assert len({tunnel[47] for tunnel in sent[:64]}) == 64


@on(BR, f"{CE}+dave")
def test_ids_of_a_shared_ce_are_checked(edge):
    flow = edge.flow(to="alice")
    whole = wire.udp(flow.far, flow.near, DATA[:300], flags=0)
    pieces = [flow.other.tunnel(piece) for piece in cut(whole, 104, next(ids))]
    for tunnel in flow.other.tunnel(whole), *pieces:
        forged = tunnel.corrupt(46)
        assert not edge.drops("drop_source_spoofed", forged)
        edge.agrees(tunnel)
    edge.refuses("drop_source_spoofed", "R-19", flow.other.tunnel(whole).corrupt(46))
    # A later fragment has no port, so its ID alone says whose it is.
    bobs = node("bob").tunnel(wire.udp(ENDS["bob"], flow.near))
    edge.drops("drop_source_spoofed", pieces[1].but(src=bobs.src))
    edge.gives(pieces[::-1], [rfc7600.to_ipv4(piece).forwarded() for piece in pieces[::-1]])


@on(CE)
def test_nat_takes_fragments_in_any_order(edge):
    flow = edge.flow()
    for order, flags in ((0, 1, 2), 0), ((2, 0, 1), 0), ((1, 2, 0), DF):
        id = next(ids)
        sent, expected = (wire.split(wire.udp(flow.far, end, DATA[:300], id=id, flags=flags), 104)
                          for end in (flow.public, flow.near))
        tunnels = [flow.other.tunnel(piece) for piece in sent]
        # With DF, the datagram leaves in fragments no larger than it came in.
        edge.gives([tunnels[i] for i in order],
                   [piece.forwarded() for piece in (expected if flags else [wire.join(expected)])])


def segments(form, size, **header):
    return [form(DATA[at:at + size], seq=1 + at, **{**header, "id": 0x3400 + at // size})
            for at in range(0, len(DATA), size)]


@on(BR, CE)
def test_gso_packet_crosses_whole(edge):
    flow = edge.flow(wire.tcp)
    packet, vnet = offloaded(flow.entering(DATA, tos=wire.ECT0), 1440)
    edge.expect([packet], segments(flow.entered, 1440, tos=wire.ECT0), {"tx_packets": 1}, vnet=vnet)
    packet, vnet = offloaded(flow.leaving(DATA, tos=wire.ECT0), 1440)
    outcome = edge.exchange(packet, vnet=vnet)
    assert [segment.but(id=0) for segment in outcome.v4] == segments(flow.left, 1440, tos=wire.ECT0)
    assert outcome.counters == {"rx_packets": 1}


@on(BR, CE)
def test_each_segment_gets_its_own_fragment_header(edge):
    for header, changes in ({"flags": 0}, {}), ({}, {"traffic_class": 8}):
        with edge.domain(**changes):
            flow = edge.flow(wire.tcp)
            packet, vnet = offloaded(flow.entering(DATA, id=0x3400, **header), 1200)
            sent = edge.gives([packet], segments(flow.entered, 1200, **header), vnet=vnet)
        assert not header or len({tunnel.word(46) for tunnel in sent}) == 12


@on(BR, CE)
def test_mtu_is_held_against_the_segments(edge):
    flow = edge.flow(wire.tcp)
    packet, vnet = offloaded(flow.entering(DATA, flags=0), 1440)
    sent = left(edge, packet, vnet=vnet)
    assert [joined(flow, sent[at:at + 2]).payload for at in range(0, len(sent), 2)] == [
        segment.payload[8:] for segment in segments(flow.entered, 1440, flags=0)]
    packet, vnet = offloaded(flow.entering(DATA), 1441)
    [error], nothing, _ = edge.exchange(packet, vnet=vnet)
    assert (error.icmp, error.mtu, nothing) == ((3, 4), 1480, [])


@on(BR)
def test_gso_packet_that_is_not_tcp(edge):
    """A guest can describe any packet as TCP to its host's tap."""
    if cards.CHOSEN:
        pytest.skip("only a tap takes such a packet")
    packet, vnet = offloaded(edge.flow(wire.tcp, "dave").entering(DATA), 1200)
    outcome = edge.exchange(wire.Packet4(packet).but(proto=wire.GRE), vnet=vnet)
    assert not outcome.v6 and (not FAST_PATH or drops(outcome) == {"drop_malformed": 1})
    assert len(left(edge, packet, vnet=vnet)) == 12


@on(BR, CE)
def test_unfinished_checksum_is_finished(edge):
    for flow in map(edge.flow, (wire.udp, wire.tcp)):
        for flags in DF, 0:
            packet, vnet = offloaded(flow.entering(DATA[:101], flags=flags))
            edge.gives([packet], [flow.entered(DATA[:101], flags=flags)], vnet=vnet)
        packet, vnet = offloaded(flow.entering(DATA[:3001], flags=0))
        assert joined(flow, left(edge, packet, vnet=vnet)).payload == flow.entered(
            DATA[:3001]).payload
        packet, vnet = offloaded(flow.leaving(DATA[:101]))
        edge.gives([packet], [flow.left(DATA[:101])], vnet=vnet)


@on(BR)
def test_headers_may_lie_outside_the_linear_area(edge):
    """Of a frame larger than a page, a tap keeps only hdr_len bytes linear."""
    vnet = struct.pack("BBHHHH", 0, 0, ETHERNET, 0, 0, 0)
    with edge.link_mtu(v4=9000, v6=9000), edge.domain(pmtu=9000):
        for build, flags in itertools.product((wire.udp, ping), (DF, 0)):
            flow = edge.flow(build)
            edge.gives(*([form(DATA[:8001], flags=flags) for form in forms] for forms in (
                (flow.entering, flow.leaving), (flow.entered, flow.left))), vnet=vnet)


@on(CE)
def test_ce_clamps_the_mss(edge):
    def syn(mss, control):
        return {"control": control, "tcp_options": struct.pack("!3BH3x", 1, 2, 4, mss)}

    for traffic_class, most in (None, 1440), (8, 1432):
        with edge.domain(traffic_class=traffic_class):
            flow = edge.flow(wire.tcp, control=wire.SYN)
            for offered, clamped in (1460, most), (most - 1, most - 1):
                edge.translates((flow.entering(**syn(offered, wire.SYN)),
                                 flow.entered(**syn(clamped, wire.SYN))),
                                (flow.leaving(**syn(offered, wire.SYN | wire.ACK)),
                                 flow.left(**syn(clamped, wire.SYN | wire.ACK))))
