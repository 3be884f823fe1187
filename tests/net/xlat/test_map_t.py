# SPDX-License-Identifier: GPL-2.0
"""MAP-T's addresses and ports: RFC 7599."""

import struct

import pytest

from lab import model, wire
from lab.domain import INTERNET, NOBODY, SHARED, SHARED_RULE, STRANGER, WHOLE_RULE
from lab.rfc7915 import ESP, cut, embed, message, ping, to6, transport
from lab.rig import LAN_HOSTS
from lab.sites import on
from lab.translators import DMR, MAP, Flow, Translator

alice, bob, carol, dave = MAP.alice, MAP.bob, MAP.carol, MAP.dave
SERVER, SERVER6 = (INTERNET, 7), embed(DMR, INTERNET)
DATA = wire.filler(2000)
POLICY = (1, 5)

# Each of its subscribers has sixteen addresses.
PREFIX_RULE = ("2001:db8:200::/40", "198.19.0.0/16", 12)
PREFIX_BITS = model.ce_prefix_bits(*PREFIX_RULE, "198.19.1.16")
RULES = "".join("rule {} {} ea-len {} mesh on\n".format(*rule)
                for rule in (SHARED_RULE, WHOLE_RULE, PREFIX_RULE))
MESH = f"mode map-t\npref64 {DMR}\n{RULES}"


def at_br(end, ipv6, build=wire.udp):
    return Flow(build, (INTERNET, None if build is ping else 7), end, SERVER6, ipv6)


def refused(xlat, reason, packet):
    """Sections 8.2 and 8.3."""
    [error] = xlat.drops(reason, packet)
    assert (error.icmp, error.dst, error.quote) == (POLICY, packet.src, packet)
    assert wire.intact(error)


def peer(ce, end, ipv6):
    """A Flow from the LAN to another subscriber."""
    flow = Flow(wire.udp, (LAN_HOSTS[0], 5000), end, alice.ipv6, ipv6)
    flow.public = SHARED, ce.passes(flow.entering()).word(40)
    assert flow.public[1] in alice.ports
    return flow


@pytest.fixture(scope="module")
def mesh(module_netns):
    return Translator(module_netns("dut"), "map-t-ce", f"{MESH}prefix {alice.prefix}\n")


@pytest.fixture(scope="module")
def br(module_netns):
    return Translator(module_netns("dut"), "map-t-br", f"{MESH}role br\n")


@on("map-t-br")
def test_example_2_of_appendix_a(xlat):
    xlat.check_both_ways(Flow(wire.tcp, ("10.2.3.4", 80), ("192.0.2.18", 1232),
                              "2001:db8:ffff:0:a:203:400:0", "2001:db8:12:3400:0:c000:212:34"))


@on("map-t-br")
@pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping])
def test_br_finds_the_subscriber_by_port_or_identifier(xlat, build):
    flows = [at_br((who.ipv4, port), who.ipv6, build)
             for who in (alice, bob, carol, dave) for port in (who.ports[0], who.ports[-1])]
    xlat.translates(*((flow.entering(), flow.entered()) for flow in flows),
                    *((flow.leaving(), flow.left()) for flow in flows))
    errors = xlat.drops("drop_no_owner", at_br(NOBODY, alice.ipv6, build).entering())
    assert [error.icmp[0] for error in errors] == [3] * (build is not ping)


@on("map-t-br")
def test_br_checks_the_source_port(xlat):
    for build in wire.udp, wire.tcp:
        for port in alice.ports[0] - 1, alice.ports[-1] + 1:
            refused(xlat, "drop_source_spoofed", at_br((SHARED, port), alice.ipv6, build).leaving())
    refused(xlat, "drop_source_unowned", at_br(NOBODY, alice.ipv6).leaving())
    xlat.drops("drop_source_spoofed", at_br(bob.end, alice.ipv6, ping).leaving())
    swapped = Flow(wire.udp, (INTERNET, alice.ports[0]), bob.end, SERVER6, alice.ipv6)
    xlat.drops("drop_source_spoofed", swapped.leaving())
    xlat.check_both_ways()


@on("map-t-br")
def test_br_checks_the_source_address(xlat):
    """Its interface ID repeats what the prefix says, and must agree."""
    bits = model.prefix_bits(alice.prefix)
    for source in (model.with_iid(bits, carol.ipv4, alice.psid), model.with_iid(bits + "1", SHARED),
                   model.with_iid(bits, SHARED, bob.psid)):
        xlat.drops("drop_source_spoofed", at_br(alice.end, source).leaving())
    xlat.drops("drop_source_unowned", at_br(alice.end, STRANGER).leaving())
    xlat.check_both_ways()


@on("map-t-br")
def test_br_checks_the_port_of_a_fragmented_datagram(xlat):
    good, bad = at_br(alice.end, alice.ipv6), at_br(bob.end, alice.ipv6)
    assert wire.join(xlat.exchange(*cut(good.leaving(DATA), 1200, 7)).v4) == good.left(DATA).but(
        id=7, flags=0)
    xlat.drops("drop_source_spoofed", *cut(bad.leaving(DATA), 1200, 7)[::-1])


@on("map-t-br")
def test_whole_address_needs_no_port_and_no_reassembly(xlat):
    flow = at_br(dave.end, dave.ipv6, transport(ESP, b""))
    xlat.translates(*zip(cut(flow.entering(DATA), 1200, 7), cut(flow.entered(DATA), 1200, 7)),
                    *zip(cut(flow.leaving(DATA), 1200, 7), cut(flow.left(DATA), 1200, 7)))
    flow = at_br(alice.end, alice.ipv6, transport(ESP, b""))
    xlat.drops("drop_no_port", flow.entering(), flow.leaving(), count=2)


@on("map-t-br")
def test_br_goes_by_the_quoted_port_of_an_error(xlat):
    for who in alice, bob:
        flow = at_br(who.end, who.ipv6)
        xlat.translates((flow.error_entering((3, 3), flow.left()),
                         flow.error_entered((1, 4), flow.leaving(ttl=63))),
                        (flow.error_leaving((1, 4), flow.entered()),
                         flow.error_left((3, 3), flow.returned())))
    stolen = at_br(bob.end, alice.ipv6)
    outcome = xlat.exchange(stolen.error_leaving((1, 4), stolen.entered()))
    assert outcome[:2] == ([], []) and list(outcome.counters.values()) == [1]


@on("map-t-br")
def test_br_hairpins_between_subscribers(xlat):
    for who in bob, dave:
        sent = wire.udp((alice.ipv6, alice.end[1]), (embed(DMR, who.ipv4), who.end[1]))
        turned = wire.udp((embed(DMR, SHARED), alice.end[1]), (who.ipv6, who.end[1]), ttl=63)
        counters = {"rx_packets": 1, "tx_packets": 1, "hairpinned": 1}
        xlat.expect([sent], [turned], counters)
        xlat.expect([message(who.ipv6, turned.src, (1, 4), turned)],
                    [message(sent.dst, alice.ipv6, (1, 4), sent.but(ttl=63), ttl=63)], counters)


@on("map-t-ce")
def test_ce_maps_into_its_port_set(xlat):
    flows = [xlat.flow(build) for build in (wire.udp, wire.tcp, ping) for _ in range(3)]
    assert all(flow.public[1] in alice.ports for flow in flows)


@on("map-t-ce")
def test_ce_drops_other_ports_and_other_sources(xlat):
    flow = xlat.flow()
    xlat.check_both_ways(flow)
    for end in bob.end, NOBODY:
        assert not xlat.drops("drop_not_for_us", to6(wire.udp(flow.far, end), SERVER6, alice.ipv6))
    outcome = xlat.exchange(to6(wire.udp(flow.far, flow.public), STRANGER, alice.ipv6))
    assert not outcome.v4 and "rx_packets" not in outcome.counters


@on("map-t-ce")
def test_ce_without_mesh_reaches_subscribers_by_the_br(xlat):
    for who in bob, carol, dave:
        xlat.check_both_ways(peer(xlat, who.end, embed(DMR, who.ipv4)))


def test_ce_with_mesh_reaches_subscribers_directly(mesh):
    mesh.check_both_ways()
    for end, ipv6 in (*((who.end, who.ipv6) for who in (bob, carol, dave)),
                      (("198.19.1.21", 9), model.with_iid(PREFIX_BITS, "198.19.1.21"))):
        flow = peer(mesh, end, ipv6)
        mesh.check_both_ways(flow)
        mesh.translates((flow.error_leaving((1, 4), flow.entered()),
                         flow.error_left((3, 3), flow.returned())))


def test_ce_checks_a_peers_source_port(mesh):
    flow = peer(mesh, carol.end, carol.ipv6)
    mesh.check_both_ways(flow)
    refused(mesh, "drop_source_spoofed",
            to6(wire.udp((carol.ipv4, carol.ports[0] - 1), flow.public), carol.ipv6, alice.ipv6))


@on("map-t-ce")
def test_ce_clamps_the_mss_to_what_ipv6_leaves(xlat):
    def syn(mss, control):
        return {"control": control, "tcp_options": struct.pack("!3BH3x", 1, 2, 4, mss)}

    flow = xlat.flow(wire.tcp, control=wire.SYN)
    for offered, clamped in (1460, 1440), (1439, 1439):
        xlat.translates((flow.entering(**syn(offered, wire.SYN)),
                         flow.entered(**syn(clamped, wire.SYN))),
                        (flow.leaving(**syn(offered, wire.SYN | wire.ACK)),
                         flow.left(**syn(clamped, wire.SYN | wire.ACK))))


def test_br_names_each_host_of_an_ipv4_prefix_in_the_interface_id(br):
    for host in "198.19.1.16", "198.19.1.21", "198.19.1.31":
        br.check_both_ways(at_br((host, 9), model.with_iid(PREFIX_BITS, host)))
    br.drops("drop_source_spoofed",
             at_br(("198.19.1.32", 9), model.with_iid(PREFIX_BITS, "198.19.1.32")).leaving())


def test_ce_with_an_ipv4_prefix_serves_each_host(netns):
    ce = Translator(netns("dut"), "prefix", f"{MESH}prefix {model.address(PREFIX_BITS)}/52\n")
    hosts = "198.19.1.21", "198.19.1.31"
    ce.ns.ip(*(f"route add {host} via {LAN_HOSTS[0]}" for host in hosts))
    for host in hosts:
        flow = Flow(wire.udp, (host, 9), SERVER, model.with_iid(PREFIX_BITS, host), SERVER6)
        ce.check_both_ways(flow)
    outside = wire.udp((SERVER6, 7), (model.with_iid(PREFIX_BITS, "198.19.1.32"), 9))
    assert not ce.exchange(outside).v4


def test_draft_03_interface_id(br, mesh):
    def old(who):
        return model.with_iid(model.prefix_bits(who.prefix), who.ipv4, who.psid, draft03=True)

    with br.settings(iid=1), mesh.settings(iid=1):
        for who in alice, dave:
            br.check_both_ways(at_br(who.end, old(who)))
        br.drops("drop_source_unowned", at_br(alice.end, alice.ipv6).leaving())
        flow = Flow(wire.udp, (LAN_HOSTS[0], 6000), carol.end, old(alice), old(carol))
        flow.public = SHARED, mesh.passes(flow.entering()).word(40)
        mesh.check_both_ways(flow)
