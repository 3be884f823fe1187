# SPDX-License-Identifier: GPL-2.0
"""A CLAT's addresses and filters: RFC 6877, and draft-mawatari-softwire-464xlat-02 section 8."""

from lab import wire
from lab.domain import INTERNET, STRANGER
from lab.rfc7915 import embed, message, ping
from lab.rig import CORE_ROUTER, LAN_HOSTS, UNDERLAY_IPV6
from lab.sites import on
from lab.translators import CLAT_ADDRESS, CLAT_IPV4, CLAT_PREFIX, DUMMY, PREF64, Flow, Translator

CLATS = "clat", "clat-nat"


def stateless(near=LAN_HOSTS[0], far=INTERNET, prefix=CLAT_PREFIX, pref64=PREF64):
    return Flow(wire.udp, (near, 9), (far, 7), embed(prefix, near), embed(pref64, far))


@on("clat")
def test_each_lan_host_has_an_ipv6_address_and_needs_no_state(xlat):
    flows = [*map(stateless, LAN_HOSTS)]
    xlat.translates(*((flow.leaving(), flow.left()) for flow in flows),
                    *((flow.entering(), flow.entered()) for flow in flows))


@on("clat-nat")
def test_lan_hosts_share_one_address(xlat):
    flows = [Flow(wire.udp, (host, 9000), (INTERNET, 7), CLAT_ADDRESS, embed(PREF64, INTERNET))
             for host in LAN_HOSTS]
    for flow in flows:
        flow.public = CLAT_IPV4, xlat.passes(flow.entering()).word(40)
    assert flows[0].public != flows[1].public
    for flow in flows:
        xlat.check_both_ways(flow)


def test_both_prefixes_may_have_any_length(netns):
    clat = Translator(netns("dut"), "clat")
    for own, other in (32, 96), (40, 64), (48, 56), (56, 48), (64, 40), (96, 32):
        prefix, pref64 = f"3fff:46::/{own}", f"3fff:64::/{other}"
        clat.set(f"prefix {prefix} pref64 {pref64}")
        clat.check_both_ways(stateless(prefix=prefix, pref64=pref64))


@on(*CLATS)
def test_foreign_source_prefix_is_dropped_in_silence(xlat):
    for flow in map(xlat.flow, (wire.udp, ping)):
        xlat.check_both_ways(flow)
        for flow.far6 in STRANGER, embed("2001:db8:64::1:0:0/96", INTERNET):
            assert not xlat.drops("drop_source_spoofed", flow.leaving())


@on("clat")
def test_bogon_filter_wants_a_private_lan_and_a_global_far_end(xlat):
    xlat.ns.ip(f"route add 198.18.0.1 via {LAN_HOSTS[0]}")
    flows = [stateless(near="198.18.0.1"), *(stateless(far=far) for far in (
        "10.0.0.1", "172.16.0.1", "100.64.0.1", "240.0.0.1"))]
    for flow in flows:
        xlat.drops("drop_bogon", flow.entering(), flow.leaving(), count=2)
    with xlat.settings(bogon_filter=0):
        for flow in flows:
            xlat.check_both_ways(flow)


@on("clat")
def test_error_from_a_private_router_passes_the_bogon_filter(xlat):
    """Path MTU discovery needs it, and many networks number their links so."""
    flow = xlat.flow()
    xlat.translates((flow.error_leaving((3, 0), flow.entered(), src=embed(PREF64, "10.0.0.1")),
                     flow.error_left((11, 0), flow.returned(), src="10.0.0.1")))


@on(*CLATS)
def test_error_must_quote_what_its_receiver_sent(xlat):
    flow = xlat.flow()
    xlat.translates((flow.error_leaving((1, 4), flow.entered()),
                     flow.error_left((3, 3), flow.returned())))
    for quote in flow.entered().but(src=STRANGER), flow.entered().but(dst=STRANGER):
        outcome = xlat.exchange(flow.error_leaving((1, 4), quote))
        assert not outcome.v4 and "rx_packets" not in outcome.counters


@on(*CLATS)
def test_native_ipv6_is_forwarded_as_before(xlat):
    packet = wire.udp((embed(PREF64, INTERNET), 7), ("2001:db8:46:1::1", 9))
    xlat.expect([packet], [packet.but(ttl=63)], {})


def test_clat_that_shares_the_hosts_address_takes_only_what_is_translated(netns):
    clat = Translator(netns("dut"), "own", f"mode 464xlat\npref64 {PREF64}\nlocal {UNDERLAY_IPV6}")
    flow = Flow(wire.udp, (LAN_HOSTS[0], 9), (INTERNET, 7), UNDERLAY_IPV6, embed(PREF64, INTERNET))
    flow.public = CLAT_IPV4, clat.passes(flow.entering()).word(40)
    clat.translates((flow.leaving(), flow.left()),
                    (flow.error_leaving((3, 0), flow.entered(), src=CORE_ROUTER),
                     flow.error_left((11, 0), flow.returned(), src=DUMMY)))
    native = flow.error_leaving((1, 4), flow.entered().but(dst=STRANGER), src=STRANGER)
    outcome = clat.exchange(native, message(STRANGER, UNDERLAY_IPV6, (128, 0), b"ping"))
    assert [packet.icmp for packet in outcome.v6] == [(129, 0)] and not outcome.counters
