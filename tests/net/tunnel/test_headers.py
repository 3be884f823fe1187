# SPDX-License-Identifier: GPL-2.0
"""ECN, DSCP, flow labels, IPv4 options and IPv6 extension headers."""

import pytest

from lab import wire
from lab.sites import ALL, SHARING, on
from lab.wire import CE, CHAINS, ECT0, ECT1, HOP_BY_HOP, NOT_ECT, OPTIONS, PADDING, extended

EF, AF11 = 46 << 2, 10 << 2
DATA = wire.filler(792)

# RFC 6040 figure 4: a row for each inner value, and a column for each outer one.
ECN_COLUMNS = (NOT_ECT, ECT0, ECT1, CE)
ECN_TABLE = {NOT_ECT: (NOT_ECT, NOT_ECT, NOT_ECT, None),
             ECT0: (ECT0, ECT0, ECT1, CE),
             ECT1: (ECT1, ECT1, ECT1, CE),
             CE: (CE, CE, CE, CE)}

# The experimental options of RFC 4727, with and without the copied flag.
COPIED, NOT_COPIED = b"\x9e\x04ab", b"\x1e\x04cd"


@on(*ALL)
def test_ecn_and_dscp_are_copied_on_entry(site):
    flow = site.flow()
    values = [dscp | ecn for dscp in (0, EF) for ecn in ECN_COLUMNS]
    sent = site.exchange(*(flow.entering(tos=tos) for tos in values)).v6
    assert [(packet.tos, packet.inner) for packet in sent] == [
        (tos, flow.entered(tos=tos)) for tos in values]


@on(*ALL)
def test_fixed_tclass_sets_only_the_dscp(site):
    flow = site.flow()
    with site.settings(tclass=AF11 | ECT1):
        sent = site.exchange(*(flow.entering(tos=EF | ecn) for ecn in ECN_COLUMNS)).v6
    assert [(packet.tos, packet.inner.tos) for packet in sent] == [
        (AF11 | ecn, EF | ecn) for ecn in ECN_COLUMNS]


@on(*ALL)
def test_ecn_table_on_exit_and_the_inner_dscp_stays(site):
    flow = site.flow()
    cells = [(inner, outer, result) for inner, row in ECN_TABLE.items()
             for outer, result in zip(ECN_COLUMNS, row)]
    outcome = site.exchange(*(site.wrap(flow.leaving(tos=EF | inner, id=i), tos=AF11 | outer)
                              for i, (inner, outer, _) in enumerate(cells)))
    assert outcome.v4 == [flow.left(tos=EF | result, id=i)
                          for i, (_, _, result) in enumerate(cells) if result is not None]
    assert outcome.counters == {"rx_packets": 15, "drop_ecn": 1}


@on(*SHARING)
def test_congestion_mark_on_one_fragment_marks_the_datagram(site):
    """RFC 3168 section 5.3."""
    flow = site.flow()
    packet, marked = flow.leaving(DATA, tos=ECT0, flags=0), flow.left(DATA, tos=CE, flags=0)
    first, last = wire.split(site.wrap(packet, tos=ECT0), 416)
    assert site.passes(first, last.but(tos=CE)) == marked
    site.drops("drop_ecn", first.but(tos=NOT_ECT), last.but(tos=CE), count=2)
    first, last = wire.split(packet, 400)
    assert site.passes(site.wrap(first, tos=ECT0), site.wrap(last, tos=CE)) == marked


@on(*ALL)
def test_flow_label_follows_the_inner_flow(site):
    """RFC 6437 section 3, and RFC 6438."""
    flows = [site.flow() for _ in range(6)]
    labels = [packet.label for packet in site.exchange(*(flow.entering() for flow in flows)).v6]
    assert all(labels) and len(set(labels)) >= len(flows) - 1
    again = site.exchange(flows[0].entering(b"more", id=9, ttl=9, tos=EF),
                          flows[0].entering(bytes(2000), flags=0)).v6
    assert [packet.label for packet in again] == [labels[0]] * 3


@on(*ALL)
def test_hop_limit_and_fixed_flow_label(site):
    flow = site.flow()
    assert site.passes(flow.entering(ttl=9)).ttl == 64
    for hoplimit, label in (1, 0), (255, 0xfffff):
        with site.settings(hoplimit=hoplimit, flowlabel=label):
            sent = site.passes(flow.entering())
        assert (sent.ttl, sent.label) == (hoplimit, label)
    assert site.leaves(flow.leaving(), ttl=1, label=7) == flow.left()


@on(*ALL)
def test_ipv4_options_cross(site):
    for build in wire.udp, wire.tcp:
        flow = site.flow(build)
        for options in COPIED, (COPIED + NOT_COPIED) * 5:
            assert site.enters(flow.entering(options=options)) == flow.entered(options=options)
            assert site.leaves(flow.leaving(options=options)) == flow.left(options=options)


@on(*SHARING)
@pytest.mark.parametrize("flags", [0, wire.DF])
def test_later_fragments_carry_only_copied_options(site, flags):
    flow, header = site.flow(), {"options": COPIED + NOT_COPIED, "flags": flags}
    first, *later = wire.split(flow.leaving(bytes(2000), **header), 1200)
    pieces = site.exchange(*(site.wrap(piece.but(options=COPIED)) for piece in later),
                           site.wrap(first)).v4
    assert wire.join(pieces) == flow.left(bytes(2000), **header)
    assert {piece.options.strip(b"\x01") for piece in pieces[1:]} == {COPIED}


@on(*ALL)
def test_extension_headers_are_passed_over(site):
    flow = site.flow()
    for name, chain in CHAINS.items():
        assert site.passes(extended(site.wrap(flow.leaving()), chain)) == flow.left(), name
    assert site.passes(extended(site.wrap(flow.leaving()), [(OPTIONS, PADDING)] * 8)) == flow.left()


@on(*ALL)
def test_extension_headers_on_both_sides_of_a_fragment_header(site):
    flow = site.flow()
    pieces = wire.split(extended(site.wrap(flow.leaving(DATA)), [(OPTIONS, PADDING)]), 400)
    outcome = site.exchange(*(extended(piece, [(HOP_BY_HOP, PADDING), (OPTIONS, PADDING)])
                              for piece in pieces[::-1]))
    assert outcome == ([flow.left(DATA)], [],
                       {"fragments_taken": 3, "reassembled": 1, "rx_packets": 1})


@on(*ALL)
def test_option_that_must_be_understood_stops_the_packet(site):
    """RFC 8200 section 4.2: the two highest bits of an unknown type say what to do."""
    flow = site.flow()
    packet = site.wrap(flow.leaving())
    skip, discard = (extended(packet, [(OPTIONS, bytes([0, kind, 4]) + bytes(4))])
                     for kind in (0x1e, 0x5e))
    assert site.exchange(skip, discard) == ([flow.left()], [], {"rx_packets": 1})


@on(*ALL)
def test_inner_header_is_validated(site):
    flow = site.flow()
    good = flow.leaving()
    assert site.leaves(good + b"trailer") == flow.left()
    for bad in b"\x55" + good[1:], b"\x44" + good[1:], b"\x4f" + good[1:], good[:-1]:
        site.drops("drop_malformed", site.wrap(bad))
    for bad in good.but(dst="224.0.0.9"), good.but(dst="127.0.0.1"), good.but(src="0.0.0.0"):
        site.drops("drop_not_unicast", site.wrap(bad))
    assert not site.exchange(site.wrap(good.corrupt(10))).v4
