# SPDX-License-Identifier: GPL-2.0
"""RFC 7915 sections 4, 4.1 and 5.1.1: fragments, and packets that are too large."""

import itertools

from lab import wire
from lab.rfc7915 import AH, ESP, cut, ping, transport, udp_lite
from lab.sites import on
from lab.translators import ALL, MAP, NATS, NO_NAT, zero_checksum
from lab.wire import DF, HOP_BY_HOP, MF, OPTIONS, PADDING, extended

DATA = wire.filler(65507)
ID, ID6 = 0x1234, 0xabcd1234
WHOLE = "siit", "clat"


def identification(piece):
    return int.from_bytes(piece[44:48], "big")


def atomic(packet, id):
    return packet.piece(0, len(packet.payload), id)


@on(*WHOLE)
def test_fragments_cross_one_by_one_in_any_order(xlat):
    for build in wire.udp, wire.tcp, udp_lite, transport(ESP, b""):
        flow, data = xlat.flow(build), DATA[:1001]
        pairs = [*zip(cut(flow.entering(data), 400, ID), cut(flow.entered(data), 400, ID)),
                 *zip(cut(flow.leaving(data), 400, ID6), cut(flow.left(data), 400, ID))]
        xlat.translates(*pairs[::-1], *pairs)


@on(*WHOLE)
def test_large_fragments_leave_without_df(xlat):
    flow, data = xlat.flow(), DATA[:2800]
    xlat.translates(*zip(cut(flow.leaving(data), 1448, ID6), cut(flow.left(data), 1448, ID)))


@on(*ALL)
def test_atomic_fragment_keeps_its_id_and_has_no_df(xlat):
    for flow in map(xlat.flow, (wire.udp, ping)):
        xlat.translates(*((atomic(flow.leaving(DATA[:size]), ID6),
                           flow.left(DATA[:size]).but(id=ID, flags=0)) for size in (4, 1400)))


@on(*ALL)
def test_fragmented_datagrams_arrive_whole_in_any_order(xlat):
    """These include the ones that need a port, a NAT, or ICMPv6's length in the checksum."""
    for flow in map(xlat.flow, (wire.udp, ping)):
        data = DATA[:3001]
        down, up = cut(flow.entering(data), 1200, ID), cut(flow.leaving(data), 1200, ID6)
        for order in (0, 1, 2), (2, 1, 0), (1, 0, 2):
            outcome = xlat.exchange(*(pieces[i] for pieces in (down, up) for i in order))
            assert wire.join(outcome.v4) == flow.left(data).but(id=ID, flags=0)
            assert wire.join(sorted(outcome.v6, key=lambda p: p.word(42))) == flow.entered(data)
            assert max(map(len, outcome.v4 + outcome.v6)) <= 1500
            assert identification(outcome.v6[0]) in (
                MAP.alice.ports if xlat.kind == "map-t-ce" else [ID])
            assert not any(name.startswith("drop") for name in outcome.counters)
    assert not xlat.held()


@on("map-t-br")
def test_reassembled_datagram_leaves_in_full_sized_fragments(xlat):
    flow = xlat.flow()
    for size, piece in (2000, 1000), (1880, 1480), (2464, 1232), (3500, 1480), (1600, 400):
        data = DATA[:size - 8]
        with xlat.settings(lowest_mtu=1280):
            outcome = xlat.exchange(*cut(flow.entering(data), piece, ID))
        assert outcome.v6 == cut(flow.entered(data), 1232, ID)


@on("siit", "map-t-br")
def test_largest_datagram_crosses_and_a_larger_one_does_not(xlat):
    flow = xlat.flow()
    assert wire.join(xlat.exchange(*cut(flow.entering(DATA), 1448, ID)).v6) == flow.entered(DATA)
    whole = flow.leaving(DATA)
    assert wire.join(xlat.exchange(*cut(whole, 1448, ID6)).v4) == flow.left(DATA).but(id=ID,
                                                                                      flags=0)
    outcome = xlat.exchange(*cut(whole.but(payload=whole.payload + b"1"), 1448, ID6))
    assert all(piece.flags & MF for piece in outcome.v4)
    assert outcome.counters["drop_too_big"] == 1 and not xlat.held()


@on(*ALL)
def test_packet_without_df_is_cut_only_if_it_does_not_fit(xlat):
    flow = xlat.flow()
    for lowest, limit in (None, 1500), (1280, 1280), (1400, 1400), (9000, 1500):
        fits, larger = DATA[:limit - 48], DATA[:limit - 47]
        with xlat.settings(lowest_mtu=lowest):
            xlat.translates((flow.entering(fits, flags=0), flow.entered(fits)),
                            (flow.entering(DATA[:1452]), flow.entered(DATA[:1452])))
            outcome = xlat.exchange(flow.entering(larger, flags=0))
        assert wire.join(outcome.v6) == flow.entered(larger)
        assert len(outcome.v6) == 2 and max(map(len, outcome.v6)) <= limit
        assert outcome.counters == {"tx_packets": 1, "fragmented": 1}


@on(*WHOLE)
def test_fragment_that_does_not_fit_is_cut_again(xlat):
    flow, data = xlat.flow(), DATA[:4432]
    for lowest in 1280, 1500:
        with xlat.settings(lowest_mtu=lowest):
            outcome = xlat.exchange(*cut(flow.entering(data), 1480, ID))
        assert wire.join(outcome.v6) == flow.entered(data)
        assert max(map(len, outcome.v6)) <= lowest and identification(outcome.v6[0]) == ID
        assert outcome.counters == {"tx_packets": 3, "fragmented": 3}


@on("siit")
def test_options_do_not_count_towards_the_size(xlat):
    flow, data = xlat.flow(), DATA[:1452]
    xlat.translates((flow.entering(data, flags=0, options=b"\x01" * 20), flow.entered(data)))


@on(*ALL)
def test_packet_with_df_is_held_to_the_path_mtu(xlat):
    flow = xlat.flow()
    for mtu in 1500, 1280:
        with xlat.settings(path_mtu=mtu):
            xlat.translates((flow.entering(DATA[:mtu - 48]), flow.entered(DATA[:mtu - 48])))
            outcome = xlat.exchange(flow.entering(DATA[:mtu - 47]))
        [error] = outcome.v4
        assert (error.icmp, error.mtu, error.quote.source) == ((3, 4), mtu - 20, flow.near)
        assert wire.intact(error) and not outcome.v6


@on(*NO_NAT)
def test_packet_with_df_is_held_to_the_next_hops_mtu(xlat):
    flow = xlat.flow()
    with xlat.link_mtu(v6=1400):
        xlat.translates((flow.entering(DATA[:1352]), flow.entered(DATA[:1352])))
        [error] = xlat.drops("drop_too_big", flow.entering(DATA[:1353]))
        pieces = xlat.exchange(flow.entering(DATA[:1353], flags=0)).v6
    assert (error.icmp, error.mtu, error.quote.source) == ((3, 4), 1380, flow.near)
    assert wire.join(pieces) == flow.entered(DATA[:1353]) and max(map(len, pieces)) <= 1400


@on("siit")
def test_fragment_with_df_needs_room_for_the_fragment_header(xlat):
    flow, data = xlat.flow(), DATA[:2000]
    xlat.translates((flow.entering(data).piece(0, 1448), flow.entered(data).piece(0, 1448, ID)))
    [error] = xlat.drops("drop_too_big", flow.entering(data).piece(0, 1456))
    assert (error.icmp, error.mtu, error.quote.flags) == ((3, 4), 1472, DF | MF)


@on(*ALL)
def test_narrow_ipv4_link_fragments_up_to_1280_bytes_and_refuses_more(xlat):
    flow = xlat.flow()
    for mtu, fits in (576, 1280), (1300, 1320):
        with xlat.link_mtu(v4=mtu):
            pieces = xlat.exchange(flow.leaving(DATA[:fits - 48])).v4
            outcome = xlat.exchange(flow.leaving(DATA[:fits - 47]))
        whole = wire.join(pieces)
        assert whole == flow.left(DATA[:fits - 48]).but(id=whole.id)
        assert max(map(len, pieces)) <= mtu
        [error] = outcome.v6
        assert (error.icmp, error.word(46), error.dst) == ((2, 0), fits, flow.far6)
        assert error.quote[:200] == flow.leaving(DATA[:fits - 47])[:200]
        assert wire.intact(error) and not outcome.v4


@on("siit", "clat", "clat-nat")
def test_frag_header_marks_packets_without_df(xlat):
    """draft-mawatari-softwire-464xlat-02 section 6.3, which is RFC 6145's way."""
    with xlat.settings(frag_header=1):
        for flow in map(xlat.flow, (wire.udp, ping)) if xlat.kind not in NATS else [xlat.flow()]:
            fits, larger = DATA[:1444], DATA[:1445]
            xlat.translates((flow.entering(), flow.entered()),
                            (flow.entering(flags=0), atomic(flow.entered(), ID)),
                            (flow.entering(fits, flags=0), atomic(flow.entered(fits), ID)))
            pieces = xlat.exchange(flow.entering(larger, flags=0)).v6
            assert wire.join(pieces) == flow.entered(larger) and max(map(len, pieces)) <= 1500


@on("siit")
def test_extension_headers_may_precede_the_fragment_header_but_not_follow_it(xlat):
    flow, data = xlat.flow(), DATA[:600]
    before = [(HOP_BY_HOP, PADDING), (OPTIONS, PADDING)]
    xlat.translates(*zip((extended(piece, before) for piece in cut(flow.leaving(data), 400, ID6)),
                         cut(flow.left(data), 400, ID)))
    for kind in OPTIONS, AH:
        xlat.drops("drop_untranslatable",
                   *cut(extended(flow.leaving(data), [(kind, PADDING)]), 400, ID6), count=2)


@on("siit")
def test_first_fragment_must_hold_the_checksum(xlat):
    flow = xlat.flow(wire.tcp)
    down, up = flow.entering(DATA[:99], flags=0), flow.leaving(DATA[:99])
    xlat.translates((down.piece(0, 24), flow.entered(DATA[:99]).piece(0, 24, ID)),
                    (up.piece(0, 24, ID), cut(flow.left(DATA[:99]), 24, ID)[0]),
                    (down.piece(0, 16), None), (up.piece(0, 16, ID), None), drop_malformed=2)


@on(*ALL)
def test_zero_checksum_is_filled_in_a_fragmented_datagram(xlat):
    flow, data = xlat.flow(), DATA[:3001]
    pieces = xlat.exchange(*cut(zero_checksum(flow.entering(data)), 1200, ID)).v6
    assert wire.join(pieces) == flow.entered(data) and not xlat.held()


@on("siit")
def test_zero_checksum_in_a_first_fragment_can_be_dropped(xlat):
    flow, data = xlat.flow(), DATA[:900]
    with xlat.settings(zero_checksum=1):
        xlat.translates((cut(flow.entering(data), 400, ID)[0], cut(flow.entered(data), 400, ID)[0]))
        xlat.drops("drop_zero_checksum", cut(zero_checksum(flow.entering(data)), 400, ID)[0])
    assert not xlat.held()


@on("map-t-br")
def test_congestion_mark_on_one_fragment_marks_the_datagram(xlat):
    flow, data = xlat.flow(), DATA[:600]
    for tos in itertools.permutations((wire.ECT0, wire.CE)):
        def marked(packet, id):
            return [piece.but(tos=value) for piece, value in zip(cut(packet, 400, id), tos)]

        outcome = xlat.exchange(*marked(flow.entering(data), ID), *marked(flow.leaving(data), ID6))
        assert wire.join(outcome.v6) == flow.entered(data, tos=wire.CE)
        assert wire.join(outcome.v4) == flow.left(data, tos=wire.CE).but(id=ID)
