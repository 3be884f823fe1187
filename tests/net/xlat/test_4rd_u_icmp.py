# SPDX-License-Identifier: GPL-2.0
"""ICMP through a 4rd-u domain (RFC 7600, R-9), and ICMPv6 errors from within it (R-22)."""

import pytest

from lab import rfc7600, wire
from lab.domain import SHARED
from lab.reversible import BR, CE, ENDS, node
from lab.rfc7600 import DUMMY
from lab.rfc7915 import ERRORS_TO_4, ping
from lab.rig import CORE_ROUTER
from lab.sites import on

ROUTER = "203.0.113.254"
TOO_BIG = 2, 0


def relayed(edge, kind, about, mtu=0, src=CORE_ROUTER):
    """The ICMPv4 error that comes of an ICMPv6 one."""
    outcome = edge.exchange(wire.error6(src, kind, about, mtu))
    assert outcome.counters.get("tunnel_errors") == 1 and not outcome.v6, outcome
    [error] = outcome.v4
    assert wire.intact(error) and not wire.checksum(error.quote[:20])
    return error


@on(BR)
def test_errors_cross_unchanged_by_the_quoted_port(edge):
    for who in "alice", "bob", "dave":
        for build in wire.udp, wire.tcp, ping:
            flow = edge.flow(build, who)
            inward = [wire.error(ROUTER, kind, flow.left()[:28], mtu)
                      for kind, mtu in (((3, 4), 1300), ((11, 0), 0), ((12, 0), 0), ((4, 0), 0))]
            assert {tunnel.dst for tunnel in edge.agrees(*inward)} == {flow.entered().dst}
            edge.agrees(flow.other.tunnel(wire.error(flow.far[0], (3, 3), flow.entering())))


@on(BR)
def test_ce_cannot_report_for_its_neighbour(edge):
    error = node("bob").tunnel(wire.error(SHARED, (3, 3), wire.udp(ENDS[None], ENDS["bob"])))
    edge.refuses("drop_source_spoofed", "R-12", error.but(src=edge.flow().leaving().src))
    edge.agrees(error)


@on(BR)
def test_other_icmp_needs_a_whole_address(edge):
    def timestamp(who):
        return wire.icmp(ROUTER, ENDS[who][0], (13, 0), ENDS[who][1] << 16, bytes(12))

    assert not edge.drops("drop_no_port", timestamp("alice"))
    edge.agrees(timestamp("dave"))


@on(BR)
def test_icmp_inbound_off(edge):
    flow = edge.flow(ping)
    with edge.settings(icmp_inbound=0):
        edge.drops("drop_icmp_policy", flow.entering())
        edge.agrees(flow.leaving())
    edge.check_both_ways(flow)


@on(CE)
def test_errors_cross_the_nat(edge):
    for build in wire.udp, ping:
        flow = edge.flow(build)
        sent, seen = flow.entering(id=0, ttl=63), rfc7600.to_ipv4(flow.entered())
        edge.translates((flow.other.tunnel(wire.error(ROUTER, (11, 0), seen)),
                         wire.error(ROUTER, (11, 0), sent, id=0, ttl=63)))
    flow = edge.flow()
    edge.translates((wire.error(flow.near[0], (3, 3), flow.left()),
                     edge.node.tunnel(wire.error(SHARED, (3, 3), rfc7600.to_ipv4(flow.leaving())
                                                 .forwarded(), ttl=63))))


@on(BR, f"{CE}+dave")
def test_icmpv6_error_becomes_icmpv4_from_the_dummy_address(edge):
    flow = edge.flow()
    for about in flow.entered(bytes(1400)), flow.entered(bytes(100), flags=0, tos=0xb8):
        for kind in (1, 0), (3, 0):
            error = relayed(edge, kind, about)
            least = edge.node.error(wire.error6(CORE_ROUTER, kind, about))
            assert (error.src, error.dst, error.icmp) == (DUMMY, flow.near[0], least.icmp)
            assert error.quote.startswith(least.quote), (error, least)
            assert rfc7600.to_ipv4(about).startswith(error.quote)


@on(BR)
def test_other_types_and_codes_are_rfc_7915s(edge):
    flow = edge.flow()
    for kind in (1, 1), (1, 2), (1, 3), (1, 4), (3, 1), (4, 1):
        assert relayed(edge, kind, flow.entered()).icmp == ERRORS_TO_4[kind]


@on(CE)
def test_icmpv6_error_reaches_the_host_behind_the_nat(edge):
    for build in wire.udp, wire.tcp, ping:
        flow = edge.flow(build)
        error = relayed(edge, (3, 0), flow.entered())
        assert (error.src, error.dst, error.icmp) == (DUMMY, flow.near[0], (11, 0))
        assert error.quote[12:26] == flow.entering()[12:26]


@on(BR, CE)
@pytest.mark.parametrize("traffic_class, mtu", [(None, 1380), (8, 1372)])
def test_packet_too_big_leaves_room_for_the_headers(edge, traffic_class, mtu):
    with edge.domain(traffic_class=traffic_class):
        flow = edge.flow()
        error = relayed(edge, TOO_BIG, flow.entered(bytes(1400)), 1400)
    edge.ns.run("ip -6 route flush cache")
    assert (error.src, error.dst, error.icmp, error.mtu) == (DUMMY, flow.near[0], (3, 4), mtu)


@on(BR, f"{CE}+alice")
def test_error_must_quote_what_the_device_would_send(edge):
    about = edge.flow().entered()
    forged = [about.but(label=about.label ^ 1), about.corrupt(38),
              about.corrupt(42 if edge.kind == BR else 40)]
    for quote in forged:
        assert not edge.drops("drop_icmp_mismatch", wire.error6(CORE_ROUTER, (3, 0), quote))
    assert not edge.drops("drop_checksum", wire.error6(CORE_ROUTER, (3, 0), about).corrupt(42))
    assert relayed(edge, (3, 0), about).icmp == (11, 0)


@on(BR)
def test_no_error_about_an_error_or_a_later_fragment(edge):
    flow = edge.flow(to="dave")
    first, later = wire.split(flow.entering(bytes(100), flags=0), 64)
    for packet in wire.error(ROUTER, (11, 0), flow.left()), later:
        outcome = edge.exchange(wire.error6(CORE_ROUTER, (3, 0), edge.node.tunnel(packet)))
        assert outcome[:2] == ([], [])
    assert relayed(edge, (3, 0), edge.node.tunnel(first)).quote == first


@on(BR)
def test_icmp_source4_replaces_the_dummy_address(edge):
    about = edge.flow().entered()
    edge.set("icmp-source4 198.51.100.99")
    try:
        assert relayed(edge, (3, 0), about).src == "198.51.100.99"
    finally:
        edge.set("icmp-source4 default")
