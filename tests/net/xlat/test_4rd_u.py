# SPDX-License-Identifier: GPL-2.0
"""4rd-u's addresses and topologies: RFC 7600 sections 4.1, 4.2, 4.4 and 4.5."""

import contextlib
import os
from ipaddress import ip_address

import pytest

from lab import rfc7600, wire
from lab.domain import INTERNET, NOBODY, SHARED, STRANGER
from lab.kinds import shown
from lab.rfc7915 import dccp, message, ping, transport, udp_lite
from lab.reversible import BR, BR_RULE, CE, CONFS, ENDS, HUB, MESH, PREFIXES, conf, node
from lab.rig import DEV
from lab.sites import on

SERVER = ENDS[None]
SOLICITATION, ADVERTISEMENT = 135, 136


def readdressed(tunnel, **addresses):
    """With the flow label that the new addresses call for."""
    tunnel = tunnel.but(**addresses)
    return tunnel.but(label=rfc7600.addr_prot_cksm(rfc7600.to_ipv4(tunnel)))


def posing(who, packet, domain=MESH):
    """From this subscriber's prefix, whatever the packet's source. It is checksum neutral."""
    tunnel = node(who, domain).tunnel(packet)
    own = rfc7600.prefix_bits(PREFIXES[who]).ljust(64, "0")
    return tunnel.but(src=rfc7600.with_cnp(own + rfc7600.prefix_bits(f"{tunnel.src}/128")[64:112]))


@on(CE)
def test_nat_uses_only_the_port_set(edge):
    flows = [edge.flow(build) for build in (wire.udp, wire.tcp, ping) for _ in range(4)]
    ports = edge.node.ports()
    assert len(ports) == 240 and all(flow.public[0] == SHARED and flow.public[1] in ports
                                     for flow in flows)
    for flow in flows[::4]:
        edge.check_both_ways(flow)


@on(BR)
def test_br_derives_each_kind_of_ce(edge):
    for who in PREFIXES:
        for build in wire.udp, wire.tcp, ping:
            edge.check_both_ways(edge.flow(build, who))


@on(BR)
def test_br_goes_by_the_psid_in_the_port(edge):
    """Offset 4 for 192.0.2.18, and none for 198.18.1.7."""
    ends = [(SHARED, port) for port in (0x1000, 0x133f, 0x1340, 0x134f, 0x1350, 0x8340, 0xffff)]
    ends += [("198.18.1.7", port) for port in (0, 1023, 16383, 16384, 65535)]
    sent = edge.agrees(*(wire.udp(SERVER, end) for end in ends))
    assert [packet.dst.partition(":300:c")[0] for packet in sent] == [
        f"2001:db8:{subnet}" for subnet in ("12:0", "12:3300", "12:3400", "12:3400", "12:3500",
                                            "12:3400", "12:ff00", "307:0", "307:0", "307:0",
                                            "307:4000", "307:c000")]


@on(BR)
def test_ports_below_4096_are_nobodys(edge):
    """A departure: R-9 alone would give them to the PSID's owner, whom R-7 denies them."""
    [error] = edge.drops("drop_no_owner", wire.udp(SERVER, (SHARED, 0x0340)))
    assert error.icmp == (3, 1)
    edge.drops("drop_source_unowned", node("alice").tunnel(wire.udp((SHARED, 0x0340), SERVER)))
    edge.agrees(wire.udp(SERVER, (SHARED, 0x1340)),
                node("alice").tunnel(wire.udp((SHARED, 0x1340), SERVER)))


@on(BR, f"{CE}+alice")
def test_any_protocol_has_ports_in_its_first_bytes(edge):
    for proto in 47, 50, 253:
        flow = edge.flow(transport(proto, b""))
        edge.check_both_ways(flow)
        edge.drops("drop_no_port", flow.entering(b"abc"))


@on(BR, f"{CE}+alice")
def test_transport_checksums_hold_in_ipv6(edge):
    """The CNP's purpose."""
    def summed(build):
        def made(*ends):
            packet = build(*ends)
            return packet.but(payload=wire.summed(packet.src, packet.dst, packet.proto,
                                                  wire.patched(packet.payload, 6, 0), 6))
        return made

    for build in wire.udp, wire.tcp, summed(dccp), summed(udp_lite):
        sent = edge.passes(edge.flow(build).entering())
        assert not wire.checksum(wire.pseudo_header(sent.src, sent.dst, sent.proto,
                                                    len(sent.payload)) + sent.payload)


@on(*(f"{CE}+{who}" for who in ("alice", "dave", "erin", "frank", "grace")))
def test_ce_derives_what_it_owns_and_meets_its_peers_directly(edge):
    for who in None, *(set(PREFIXES) - {edge.who}):
        edge.check_both_ways(edge.flow(to=who))
    address, port = ENDS[edge.who]
    other = {"alice": ENDS["bob"], "frank": (address, 16384), "erin": ("198.19.1.32", port)}.get(
        edge.who, (str(ip_address(address) + 1), port))
    edge.drops("drop_not_from_us", wire.udp(other, SERVER))
    stray = node(None).tunnel(wire.udp(SERVER, other))
    if edge.node.psid:
        edge.drops("drop_not_for_us", stray.but(dst=edge.flow().leaving().dst))
    assert not edge.exchange(stray).v4


@on(f"{CE}+erin")
def test_ce_with_an_ipv4_prefix_serves_each_host(edge):
    for host in "198.19.1.17", "198.19.1.30", "198.19.1.31":
        edge.agrees(wire.udp((host, 9), SERVER), node(None).tunnel(wire.udp(SERVER, (host, 9))))


@on(BR)
def test_br_checks_the_source(edge):
    for who, victim in ("alice", "bob"), ("alice", "carol"), ("dave", "erin"):
        for build in wire.udp, ping:
            packet = build(ENDS[victim], (INTERNET, None if build is ping else 7))
            edge.refuses("drop_source_spoofed", "R-12", posing(who, packet))
            edge.agrees(node(victim).tunnel(packet))
    for end in ("9.9.9.9", 9), ENDS["grace"]:
        edge.refuses("drop_source_unowned", "R-12", posing("dave", wire.udp(end, SERVER)))


@on(BR)
def test_br_serves_by_the_br_rule_only_what_its_routes_name(edge):
    edge.check_both_ways(edge.flow(to="grace"))
    edge.drops("drop_source_unowned", node(None).tunnel(wire.udp(("198.18.9.8", 9), SERVER)))


@on(BR)
def test_br_refuses_a_ces_source_from_the_internet(edge):
    """A departure: by R-9, the packet would enter the domain as that CE's own."""
    for source in ENDS["dave"], ENDS["carol"], NOBODY:
        edge.drops("drop_source_inside", wire.udp(source, ENDS["alice"]))
    edge.agrees(wire.udp(SERVER, ENDS["alice"]))


@on(CE, f"{CE}+dave")
def test_ce_checks_the_source(edge):
    for who in None, "carol", "erin":
        flow = edge.flow(to=who)
        packet = wire.udp(flow.far, flow.public)
        edge.refuses("drop_source_spoofed", "R-12", posing("frank", packet))
        if who:
            by_br = rfc7600.map_address(BR_RULE, packet.src)
            edge.refuses("drop_source_spoofed", "R-12", flow.leaving().but(src=by_br))
        edge.check_both_ways(flow)
    flow = edge.flow(to="carol")
    neighbours = wire.udp((flow.far[0], flow.far[1] + 16), flow.public)
    edge.refuses("drop_source_spoofed", "R-12", posing("carol", neighbours))
    assert not edge.exchange(readdressed(flow.leaving(), src=STRANGER)).v4


@on(BR, CE)
def test_addresses_must_be_checksum_neutral(edge):
    flow = edge.flow()
    edge.refuses("drop_source_spoofed", "R-13", flow.leaving().corrupt(22))
    edge.refuses("drop_checksum", "R-13", flow.leaving().corrupt(38))
    edge.check_both_ways(flow)


@on(f"{CE}+hub")
def test_spoke_sends_all_by_the_br(edge):
    for who in None, "bob", "dave":
        flow = edge.flow(to=who)
        assert flow.entered().dst == rfc7600.map_address(BR_RULE, flow.far[0])
        edge.check_both_ways(flow)
    direct = node("dave").tunnel(wire.udp(flow.far, flow.public))
    edge.refuses("drop_source_spoofed", "R-12", direct)


@on(f"{BR}+hub")
def test_hub_turns_packets_between_ces(edge):
    edge.check_both_ways()
    for sender, receiver in ("alice", "bob"), ("alice", "dave"), ("erin", "frank"):
        for header in {}, {"flags": 0, "data": bytes(100), "tos": 0xb9}:
            sent = node(sender, HUB).tunnel(wire.udp(ENDS[sender], ENDS[receiver], **header))
            [turned] = edge.expect([sent], edge.node.enter(*edge.modelled(sent)),
                                   {"rx_packets": 1, "tx_packets": 1, "hairpinned": 1})
            assert node(receiver, HUB).exit(turned).payload == rfc7600.to_ipv4(sent).payload
    forged = posing("alice", wire.udp(ENDS["bob"], ENDS["dave"]), HUB)
    edge.refuses("drop_source_spoofed", "R-12", forged)


@on(f"{BR}+hub")
def test_hairpin_off_and_nobodys_port_at_the_hub(edge):
    alice = node("alice", HUB)
    outcome = edge.exchange(alice.tunnel(wire.udp(ENDS["alice"], NOBODY)))
    assert outcome.counters["drop_no_owner"] == 1
    assert [alice.exit(error).icmp for error in outcome.v6] == [(3, 1)]
    with edge.settings(hairpin=0):
        edge.agrees(alice.tunnel(wire.udp(ENDS["alice"], ENDS["dave"])))


def defended(tap, address):
    """Whether a probe of Duplicate Address Detection is answered: RFC 4862 section 5.4."""
    group = str(ip_address("ff02::1:ff00:0") + (int(ip_address(address)) & 0xffffff))
    tap.frames()
    tap.send(message("::", group, (SOLICITATION, 0), wire.pack6(address), ttl=255))
    # A Tap would leave out multicast.
    with contextlib.suppress(BlockingIOError):
        while True:
            packet = wire.Packet6(os.read(tap.fd, 2000)[24:])
            if packet[0] >> 4 == 6 and packet.icmp == (ADVERTISEMENT, 0):
                assert (packet.dst, packet.ttl) == ("ff02::1", 255) and wire.intact(packet)
                return packet.payload[8:24] == wire.pack6(address)
    return False


@on(CE)
def test_ce_defends_tagged_addresses_of_its_prefix(edge):
    for tap in edge.v4, edge.v6:
        for address in edge.flow().entered().src, "2001:db8:12:3400:300::1", \
                "2001:db8:12:34ff:300:1:2:3":
            assert defended(tap, address), address
        for address in "2001:db8:12:3400:301::1", "2001:db8:12:3500:300::1":
            assert not defended(tap, address), address


@pytest.mark.once
def test_domain_needs_a_br_rule_and_a_ce_needs_a_rule_of_its_own(netns):
    ns = netns()
    ns.ip(f"link add {DEV} up type 4rd")

    def accepts(text):
        done = ns.run(f"4rdctl load {DEV} -", text, status=None)
        assert done.stderr or not done.returncode
        return not done.returncode and shown(ns)["state"] == "up"

    assert accepts(CONFS[CE])
    assert not accepts(CONFS[CE].replace(f"pref64 {BR_RULE.ipv6}\n", ""))
    assert not accepts(CONFS[CE].replace(":300::/80", "::/80"))
    assert not accepts(conf(MESH, "2001:db8:bad::/56"))
    assert accepts(conf(MESH, PREFIXES["grace"]))
    assert not accepts(conf(HUB, PREFIXES["grace"]))
