# SPDX-License-Identifier: GPL-2.0
"""RFC 7915 sections 4.1, 4.5, 5.1 and 5.5: the IP header, and transport checksums."""

import pytest

from lab import wire
from lab.rfc7915 import (AH, ESP, EXPERIMENT, IGMP, dccp, ping, sctp, to4, to6, transport,
                         udp_lite)
from lab.sites import on
from lab.translators import ALL, NO_NAT, zero_checksum
from lab.wire import CHAINS, DF, OPTIONS, PADDING, ROUTING, extended

EF, AF11 = 46 << 2, 10 << 2
DATA = wire.filler(1500)
NO_OPERATION, RECORD_ROUTE, EXPERIMENTAL = b"\x01", b"\x07\x07\x04" + bytes(5), b"\x9e\x04ab"


def both_ways(flow, *data, **header):
    return [(flow.entering(*data, **header), flow.entered(*data, **header)),
            (flow.leaving(*data, **header), flow.left(*data, **header))]


@on(*ALL)
def test_udp_tcp_and_echo_cross(xlat):
    for flow in map(xlat.flow, (wire.udp, wire.tcp, ping)):
        xlat.translates(*(pair for size in (0, 1, 101, 1440)
                          for pair in both_ways(flow, DATA[:size])))


@on(*NO_NAT)
def test_other_protocols_with_ports_cross(xlat):
    """Their checksums are left as they are, and so hold again after a second translator."""
    xlat.translates(*(pair for build in (dccp, udp_lite, sctp)
                      for pair in both_ways(xlat.flow(build), DATA[:33])))


@on("siit", "clat")
def test_unknown_protocols_cross_unchanged(xlat):
    xlat.translates(*(pair for proto in (wire.IPIP, wire.GRE, ESP, AH, EXPERIMENT)
                      for pair in both_ways(xlat.flow(transport(proto, bytes(20))))))


@on("siit")
def test_protocols_of_the_other_version_do_not_cross(xlat):
    """As IPv6 these would be extension headers or ICMPv6 that nobody has checked."""
    flow = xlat.flow(transport(EXPERIMENT, bytes(20)))
    numbers = IGMP, wire.HOP_BY_HOP, ROUTING, wire.FRAGMENT, wire.ICMP6, OPTIONS
    with xlat.settings(icmp_errors=0):
        outcome = xlat.exchange(*(flow.entering().but(proto=number) for number in numbers),
                                flow.leaving().but(proto=wire.ICMP), flow.entering())
    assert outcome[:2] == ([], [flow.entered()])
    assert outcome.counters["drop_untranslatable"] == len(numbers) + 1


@on(*NO_NAT)
def test_bytes_that_passed_are_counted_as_ipv4(xlat):
    flow, before = xlat.flow(), xlat.counters()
    xlat.send(flow.entering(DATA[:100]), flow.leaving(DATA[:200]))
    after = xlat.counters()
    assert [after[name] - before[name] for name in ("tx_bytes", "rx_bytes")] == [128, 228]


@on(*ALL)
def test_traffic_class_is_copied_with_ecn(xlat):
    flow = xlat.flow()
    xlat.translates(*(pair for dscp in (0, EF, 0xfc) for ecn in range(4)
                      for pair in both_ways(flow, tos=dscp | ecn)))


@on("siit", "map-t-ce")
def test_fixed_tclass_sets_the_dscp_both_ways(xlat):
    flow = xlat.flow()
    for dscp in 0, AF11:
        with xlat.settings(tclass=dscp):
            xlat.translates(
                *((flow.entering(tos=EF | ecn), flow.entered(tos=dscp | ecn)) for ecn in range(4)),
                *((flow.leaving(tos=EF | ecn), flow.left(tos=dscp | ecn)) for ecn in range(4)))


@on("siit")
def test_flow_label_is_ignored_and_made_only_on_request(xlat):
    flow = xlat.flow()
    xlat.translates((flow.leaving().but(label=0xfffff), flow.left()))
    with xlat.settings(flowlabel=0x12345):
        xlat.translates((flow.entering(), flow.entered().but(label=0x12345)))


@on(*ALL)
def test_exactly_one_hop_is_counted(xlat):
    flow = xlat.flow()
    xlat.translates(*((flow.entering(ttl=ttl), flow.entered(ttl=ttl - 1)) for ttl in (2, 255)),
                    *((flow.leaving(ttl=ttl), flow.left(ttl=ttl - 1)) for ttl in (2, 255)))


@on(*ALL)
def test_df_is_set_above_1260_bytes_and_ids_differ_up_to_there(xlat):
    flow = xlat.flow()
    sizes = [1232] * 8 + [1233]
    left = xlat.translates(*((flow.leaving(DATA[:size]), flow.left(DATA[:size])) for size in sizes))
    assert [(len(packet), packet.flags) for packet in left[-2:]] == [(1260, 0), (1261, DF)]
    # They are random, so two may meet.
    assert len({packet.id for packet in left[:-1]}) >= 6


@on(*ALL)
def test_ipv4_options_are_left_out(xlat):
    for flow in map(xlat.flow, (wire.udp, wire.tcp, ping)):
        xlat.translates(*((flow.entering(options=options), flow.entered()) for options in (
            NO_OPERATION * 4, RECORD_ROUTE, EXPERIMENTAL * 5, EXPERIMENTAL * 6, EXPERIMENTAL * 10)))


@on("siit", "map-t-br")
def test_source_route_is_refused_until_it_is_spent(xlat):
    def routed(pointer):
        return flow.entering(options=NO_OPERATION + bytes([0x83, 7, pointer, 192, 0, 2, 99]))

    flow = xlat.flow()
    xlat.ns.sysctl({"net.ipv4.conf.all.accept_source_route": 1})
    try:
        xlat.translates((routed(8), flow.entered()))
        [error] = xlat.drops("drop_untranslatable", routed(4))
    finally:
        xlat.ns.sysctl({"net.ipv4.conf.all.accept_source_route": 0})
    assert (error.icmp, error.dst, error.quote.dst) == ((3, 5), flow.near[0], flow.far[0])
    assert wire.intact(error)


@on(*ALL)
def test_extension_headers_are_left_out(xlat):
    """The rule for DF goes by what is left."""
    chains = [chain for name, chain in CHAINS.items() if name not in ("atomic fragment", "all")]
    chains.append(sum(chains, []))
    for flow in map(xlat.flow, (wire.udp, wire.tcp, ping)):
        xlat.translates(*((extended(flow.leaving(DATA[:size]), chain), flow.left(DATA[:size]))
                          for chain in chains for size in (3, 1220)))


@on("siit")
def test_at_most_eight_extension_headers_are_walked(xlat):
    flow = xlat.flow()
    xlat.translates((extended(flow.leaving(), [(OPTIONS, PADDING)] * 8), flow.left()))
    xlat.drops("drop_untranslatable", extended(flow.leaving(), [(OPTIONS, PADDING)] * 9))


@on(*ALL)
def test_routing_header_with_segments_left_is_refused(xlat):
    flow, unspent = xlat.flow(), (ROUTING, b"\x00\xfd\x01" + bytes(4))
    for chain, pointer in ([unspent], 43), ([(OPTIONS, PADDING), unspent], 51):
        packet = extended(flow.leaving(), chain)
        [error] = xlat.drops("drop_untranslatable", packet)
        assert (error.icmp, error.word(46), error.dst) == ((4, 0), pointer, flow.far6)
        assert error.quote == packet and wire.intact(error)


@on("siit", "clat")
def test_headers_that_end_early_are_malformed(xlat):
    def short(packet, size):
        return packet.but(payload=packet.payload[:size])

    udp, tcp, echo = map(xlat.flow, (wire.udp, wire.tcp, ping))
    bad = [short(form(), size) for flow, size in ((udp, 7), (tcp, 17), (echo, 7))
           for form in (flow.entering, flow.leaving)]
    bad += [short(extended(udp.leaving(), CHAINS["long options"]), size) for size in (1, 100)]
    bad += [short(extended(udp.leaving(), CHAINS["atomic fragment"]), 7)]
    xlat.translates(*((packet, None) for packet in bad), *both_ways(udp), drop_malformed=len(bad))


@on("siit")
def test_link_padding_is_not_translated(xlat):
    flow = xlat.flow()
    xlat.translates((flow.entering() + b"padding", flow.entered()),
                    (flow.leaving() + b"padding", flow.left()))


@on(*NO_NAT)
@pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping])
def test_damage_is_still_seen_by_the_receiver(xlat, build):
    """Making the checksum anew would hide it. Dropping the packet would do as well."""
    flow = xlat.flow(build)
    for sent, right in both_ways(flow, DATA[:40]):
        outcome = xlat.exchange(sent.corrupt(len(sent) - 2))
        assert ([packet.payload for packet in outcome.v4 + outcome.v6]
                == [right.corrupt(len(right) - 2).payload]
                or outcome == ([], [], {"drop_checksum": 1}))


@on(*NO_NAT)
def test_udp_checksum_that_comes_to_zero_is_sent_as_ones(xlat):
    flow = xlat.flow()
    down, up = flow.entered(bytes(2)).payload[6:8], flow.left(bytes(2)).payload[6:8]
    left = xlat.translates((flow.leaving(up), flow.left(up)),
                           (flow.entering(down), flow.entered(down)),
                           (zero_checksum(flow.entering(down)), flow.entered(down)))
    assert {packet.payload[6:8] for packet in left} == {b"\xff\xff"}


@on(*ALL)
def test_zero_checksum_can_be_dropped(xlat):
    flow = xlat.flow()
    with xlat.settings(zero_checksum=1):
        xlat.check_both_ways(flow)
        xlat.drops("drop_zero_checksum", zero_checksum(flow.entering()))


@on("siit")
def test_zero_checksum_is_filled_over_udps_own_length(xlat):
    """A receiver ignores what follows the datagram in the packet."""
    def trailed(packet):
        return packet.but(payload=packet.payload + b"trailer")

    flow = xlat.flow()
    xlat.translates((trailed(zero_checksum(flow.entering())), trailed(flow.entered())))
    packet = zero_checksum(flow.entering())
    for length in 7, 13:
        xlat.drops("drop_malformed", packet.but(payload=wire.patched(packet.payload, 4, length)))


@on("siit")
def test_echo_crosses_in_either_role_with_any_code(xlat):
    flow = xlat.flow(ping)
    near, far = flow.near[0], flow.far[0]
    for kind in (wire.ECHO, 0), (wire.ECHO_REPLY, 0), (wire.ECHO, 9):
        down = wire.icmp(near, far, kind, 0xfedc0001, b"odd")
        up = to6(wire.icmp(far, near, kind, 0xfedc0001, b"odd"), flow.far6, flow.near6)
        xlat.translates((down, to6(down.forwarded(), flow.near6, flow.far6)),
                        (up, to4(up, far, near).forwarded()))


@on("siit")
def test_echo_reply_of_nothing_but_zeros_has_a_right_checksum(xlat):
    """Its sum is the one that is not all ones, so only 0xffff checks."""
    flow = xlat.flow(ping)
    reply = to6(wire.icmp(flow.far[0], flow.near[0], (0, 0), 0, bytes(8)), flow.far6, flow.near6)
    assert xlat.passes(reply).payload == b"\0\0\xff\xff" + bytes(12)
