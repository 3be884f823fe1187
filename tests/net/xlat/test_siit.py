# SPDX-License-Identifier: GPL-2.0
"""A SIIT's addresses: RFC 6052, RFC 7757, and when not to translate."""

import socket

import pytest

from lab import wire
from lab.domain import INTERNET, STRANGER
from lab.rfc7915 import embed, message, to6
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER, UNDERLAY_IPV6
from lab.sites import on
from lab.translators import PREF64, SERVER, Flow, Translator

WELL_KNOWN = "64:ff9b::/96"
SIIT = "mode siit\nrole br\n"

# RFC 6052 tables 1 and 2, for 192.0.2.33.
PREFIXES = {"2001:db8::/32": "2001:db8:c000:221::",
            "2001:db8:100::/40": "2001:db8:1c0:2:21::",
            "2001:db8:122::/48": "2001:db8:122:c000:2:2100::",
            "2001:db8:122:300::/56": "2001:db8:122:3c0:0:221::",
            "2001:db8:122:344::/64": "2001:db8:122:344:c0:2:2100::",
            "2001:db8:122:344::/96": "2001:db8:122:344::192.0.2.33",
            WELL_KNOWN: "64:ff9b::192.0.2.33"}

# RFC 7757 figures 1 and 7.
EAMS = """
eam 192.0.2.1/32 2001:db8:aaaa::/128
eam 192.0.2.2/32 2001:db8:bbbb::b/128
eam 192.0.2.16/28 2001:db8:cccc::/124
eam 192.0.2.128/26 2001:db8:dddd::/64
eam 192.0.2.192/29 2001:db8:eeee:8::/62
eam 192.0.2.224/31 64:ff9b::/127
"""
MAPPED = {1: "2001:db8:aaaa::", 2: "2001:db8:bbbb::b", 16: "2001:db8:cccc::",
          24: "2001:db8:cccc::8", 31: "2001:db8:cccc::f", 128: "2001:db8:dddd::",
          152: "2001:db8:dddd:0:6000::", 183: "2001:db8:dddd:0:dc00::",
          191: "2001:db8:dddd:0:fc00::", 195: "2001:db8:eeee:9:8000::", 225: "64:ff9b::1",
          248: "64:ff9b::c000:2f8"}
ONE, TWO = MAPPED[1], MAPPED[2]
ONE_AS_IPV4, TWO_AS_IPV4 = "64:ff9b::192.0.2.1", "64:ff9b::192.0.2.2"
HAIRPINNED = {"rx_packets": 1, "tx_packets": 1, "hairpinned": 1}


def server(far, far6, near=INTERNET, near6=None):
    return Flow(wire.udp, (near, 7), (far, 9), near6 or embed(WELL_KNOWN, near), far6)


@pytest.fixture(scope="module")
def eam(module_netns):
    siit = Translator(module_netns("dut"), "eam", f"{SIIT}pref64 {WELL_KNOWN}\n{EAMS}"
                      "route 192.0.2.0/24\nicmp-source4 198.51.100.1\n")
    siit.ns.ip(*(f"route add {MAPPED[host]} via {CORE_ROUTER}" for host in (225, 248)))
    return siit


def test_every_prefix_length(netns):
    """The bits after the IPv4 address are ignored."""
    siit = Translator(netns("dut"), "any", f"{SIIT}pref64 {PREF64}\nroute {SERVER}/32\n")
    siit.ns.ip(*(f"route add {address} via {CORE_ROUTER}" for address in PREFIXES.values()))
    for prefix, address in PREFIXES.items():
        siit.set(f"pref64 {prefix}")
        flow = server(SERVER, address, near6=embed(prefix, INTERNET))
        siit.check_both_ways(flow)
        if not prefix.endswith("/96"):
            suffixed = [socket.inet_ntop(socket.AF_INET6, wire.pack6(end)[:14] + b"\xab\xcd")
                        for end in (flow.far6, flow.near6)]
            siit.translates((to6(wire.udp(flow.far, flow.near), *suffixed), flow.left()))


def test_well_known_prefix_is_for_global_addresses(eam):
    """RFC 6052 section 3.1."""
    eam.check_both_ways(server("192.0.2.1", ONE, "11.0.0.1"))
    for address in "198.17.255.255", "198.20.0.0", "203.0.113.7":
        eam.check_both_ways(server("192.0.2.1", ONE, address))
    for address in ("10.0.0.1", "172.31.255.1", "192.168.0.1", "100.64.0.1", "240.0.0.1",
                    "198.18.0.1", "198.19.255.255"):
        flow = server("192.0.2.1", ONE, address)
        errors = eam.drops("drop_bogon", flow.entering(), flow.leaving(), count=2)
        assert [error.icmp for error in errors] == [(3, 13), (1, 1)]


@on("siit")
def test_other_prefixes_take_private_addresses(xlat):
    xlat.check_both_ways(server(SERVER, embed(PREF64, SERVER), "10.0.0.1",
                                embed(PREF64, "10.0.0.1")))


@on("siit")
def test_addresses_that_are_not_unicast_are_dropped_in_silence(xlat):
    flow, packets = xlat.flow(), []
    for address in "0.0.0.0", "127.0.0.1", "224.0.0.9", "255.255.255.255":
        packets += [wire.udp((embed(PREF64, address), 9), (flow.near6, 7)),
                    wire.udp((flow.far6, 9), (embed(PREF64, address), 7))]
    xlat.translates(*((packet, None) for packet in packets), (flow.leaving(), flow.left()),
                    drop_not_unicast=len(packets))


def test_explicit_mappings_of_appendix_b(eam):
    for host, address in MAPPED.items():
        eam.check_both_ways(server(f"192.0.2.{host}", address))


def test_bits_after_a_mappings_suffix_are_discarded(eam):
    flow = server("192.0.2.152", "2001:db8:dddd:0:63ff::1")
    eam.translates((flow.leaving(), flow.left()))


def test_quoted_addresses_are_mapped_each_by_itself(eam):
    flow = server("192.0.2.24", MAPPED[24])
    eam.translates((flow.error_entering((3, 3), flow.left()),
                    flow.error_entered((1, 4), flow.leaving(ttl=63))),
                   *((flow.error_leaving((3, 0), flow.entered(), src=router),
                      flow.error_left((11, 0), flow.returned(), src=source))
                     for router, source in ((TWO, "192.0.2.2"), (STRANGER, "198.51.100.1"))))


def test_routers_errors_pass_a_strict_reverse_path_filter(eam):
    """The way to their stand-in source, which here is the host's own, is not the device."""
    flow = server("192.0.2.1", ONE)
    eam.ns.sysctl({f"net.ipv4.conf.{DEV}.rp_filter": 1})
    try:
        eam.translates((flow.error_leaving((2, 0), flow.entered(), 1400, STRANGER),
                        flow.error_left((3, 4), flow.returned(), 1380, BR_IPV4)))
    finally:
        eam.ns.sysctl({f"net.ipv4.conf.{DEV}.rp_filter": 0})


def test_error_from_a_private_ipv4_router_gets_a_substitute_source(eam):
    """The well-known prefix cannot hold its address."""
    flow = server("192.0.2.1", ONE)
    error = message("10.0.0.1", flow.far[0], (11, 0), flow.left())
    eam.translates((error, message(UNDERLAY_IPV6, ONE, (3, 0), flow.leaving(ttl=63), ttl=63)))
    eam.set("icmp-source6 2001:db8::6791")
    eam.translates((error, message("2001:db8::6791", ONE, (3, 0), flow.leaving(ttl=63), ttl=63)))


def test_native_ipv6_to_a_mapped_host_is_forwarded(eam):
    packets = [wire.udp((STRANGER, 7), (ONE, 9)), message(STRANGER, ONE, (128, 0), b"ping"),
               message(STRANGER, ONE, (1, 4), wire.udp((ONE, 9), (STRANGER, 7)))]
    eam.expect(packets, [packet.but(ttl=63) for packet in packets], {})


def test_hairpinning_of_figures_8_and_11(eam):
    for sent, source, destination in (((ONE, TWO_AS_IPV4), ONE_AS_IPV4, TWO),
                                      ((TWO, ONE_AS_IPV4), TWO_AS_IPV4, ONE)):
        eam.expect([wire.udp((sent[0], 7), (sent[1], 9))],
                   [wire.udp((source, 7), (destination, 9), ttl=63)], HAIRPINNED)


@pytest.mark.parametrize("sender, source", [("2001:db8::1234", "64:ff9b::198.51.100.1"),
                                            (TWO, TWO_AS_IPV4)])
def test_hairpinning_of_figures_9_and_10(eam, sender, source):
    eam.expect([message(sender, ONE_AS_IPV4, (1, 4), wire.udp((ONE_AS_IPV4, 7), (TWO, 9)))],
               [message(source, ONE, (1, 4), wire.udp((ONE, 7), (TWO_AS_IPV4, 9)), ttl=63)],
               HAIRPINNED)


def test_without_hairpinning_the_packet_leaves_as_ipv4(eam):
    with eam.settings(hairpin=0):
        left = eam.passes(wire.udp((ONE, 7), (TWO_AS_IPV4, 9)))
    assert left == wire.udp(("192.0.2.1", 7), ("192.0.2.2", 9), ttl=63, flags=0, id=left.id)


def test_hairpinned_packet_keeps_its_size_and_its_fragments(eam):
    def forms(data):
        return (wire.udp((ONE, 7), (TWO_AS_IPV4, 9), data),
                wire.udp((ONE_AS_IPV4, 7), (TWO, 9), data, ttl=63))

    sent, expected = forms(wire.filler(1452))
    eam.expect([sent], [expected], HAIRPINNED)
    sent, expected = forms(wire.filler(3000))
    assert wire.join(eam.exchange(*wire.split(sent, 1448)).v6) == expected


def test_mappings_alone_and_the_longest_match(netns):
    """Both ends need one then. This is the edge relay of RFC 7756."""
    siit = Translator(netns("dut"), "edge", f"""{SIIT}
        eam 192.0.2.0/24 2001:db8:6::/120
        eam 192.0.2.64/32 2001:db8:7::abcd/128
        eam 203.0.113.0/24 2001:db8:4::/120
        route 192.0.2.0/24
        route 198.18.0.0/24""")
    for far, far6 in ("192.0.2.63", "2001:db8:6::3f"), ("192.0.2.64", "2001:db8:7::abcd"):
        flow = server(far, far6, near6="2001:db8:4::9")
        siit.check_both_ways(flow)
    for reason, packet in (("drop_no_owner", flow.entering().but(dst="198.18.0.1")),
                           ("drop_source_unowned", flow.entering().but(src=INTERNET_ROUTER))):
        [error] = siit.drops(reason, packet)
        assert (error.icmp, error.quote) == ((3, 13), packet.forwarded())
    native = flow.leaving().but(src=STRANGER)
    siit.expect([native], [native.but(ttl=63)], {})


@on("siit")
def test_more_specific_routes_win(xlat):
    """RFC 7915 sections 4.6 and 5.6."""
    flow = xlat.flow()
    routes = f"{SERVER} via {INTERNET_ROUTER}", f"{flow.near6} via {CORE_ROUTER}"
    xlat.check_both_ways(flow)
    xlat.ns.ip(*(f"route add {route}" for route in routes))
    try:
        xlat.expect([flow.entering(), flow.leaving()],
                    [flow.entering(ttl=63), flow.leaving(ttl=63)], {})
    finally:
        xlat.ns.ip(*(f"route del {route}" for route in routes))
    xlat.check_both_ways(flow)


@on("siit")
def test_other_ipv6_is_left_to_the_host(xlat):
    passing = wire.udp((embed(PREF64, SERVER), 7), (STRANGER, 9))
    xlat.expect([passing], [passing.but(ttl=63)], {})
    assert xlat.passes(message(CORE_ROUTER, UNDERLAY_IPV6, (128, 0), b"")).icmp == (129, 0)


@on("siit")
def test_translators_ipv4_address_answers_ipv6_hosts(xlat):
    far6, own6 = embed(PREF64, SERVER), embed(PREF64, BR_IPV4)
    xlat.expect([message(far6, own6, (128, 0), b"ping", 5)],
                [message(own6, far6, (129, 0), b"ping", 5)], {"rx_packets": 1, "tx_packets": 1})


def test_ipv6_forwarding_is_not_needed(eam):
    eam.ns.sysctl({"net.ipv6.conf.all.forwarding": 0})
    try:
        eam.check_both_ways(server("192.0.2.1", ONE))
    finally:
        eam.ns.sysctl({"net.ipv6.conf.all.forwarding": 1})


@on("siit")
def test_routed_address_that_no_host_has_is_refused(xlat):
    """Nothing routes its IPv6 form but the route of the whole prefix: RFC 7915 section 4.4."""
    flow = xlat.flow()
    xlat.ns.ip(f"route add 198.18.0.1 dev {DEV}")
    try:
        for packet in wire.udp(flow.near, ("198.18.0.1", 9)), wire.echo(INTERNET, "198.18.0.1", 9):
            [error] = xlat.drops("drop_no_owner", packet)
            assert (error.icmp, error.quote) == ((3, 13), packet.forwarded())
        [error] = xlat.exchange(flow.leaving().but(dst=embed(PREF64, "198.18.0.1"))).v6
        assert (error.dst, error.icmp) == (flow.far6, (1, 1))
    finally:
        xlat.ns.ip(f"route del 198.18.0.1 dev {DEV}")
    xlat.check_both_ways(flow)
