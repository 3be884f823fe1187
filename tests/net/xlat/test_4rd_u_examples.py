# SPDX-License-Identifier: GPL-2.0
"""The domains of RFC 7600's appendices, and one of 32 rules, as traffic."""

import pytest

from lab import rfc7600, wire
from lab.domain import INTERNET
from lab.reversible import BR, CE, Edge, Node, conf
from lab.rfc7600 import Domain, Rule
from lab.rig import CORE_ROUTER, DEV

pytestmark = pytest.mark.once

SERVER = INTERNET, 7
BR_RULE = Rule("0.0.0.0/0", 32, "2001:db8:0:1:300::/80")
C = Domain((Rule("192.8.0.0/15", 19, "2001:db8::/37"),
            Rule("192.4.0.0/16", 18, "2001:db8:800::/38"),
            Rule("192.2.0.0/16", 18, "2001:db8:c00::/38"), BR_RULE))
C_END, C_ADDRESS = ("192.4.238.238", 7777), "2001:db8:bbb:bb00:300:c004:eeee:88b"


class Pair:
    """A BR and a CE without NAT, for any domain."""

    def __init__(self, netns):
        self.br, self.ce = Edge(netns("br"), f"{BR}+hub"), Edge(netns("ce"), f"{CE}+alice")

    def serve(self, domain, prefix, at_br="", at_ce=None):
        """at_ce is the part of the domain that the CE is told of."""
        self.br.node, self.ce.node = Node(domain), Node(at_ce or domain, prefix)
        self.br.up(conf(domain) + at_br)
        self.ce.up(conf(at_ce or domain, prefix) + "nat off\nfrag-id keep\n")

    def converse(self, end):
        """Send a datagram each way through both, and return the CE's IPv6 address."""
        for sender, receiver, packet in ((self.br, self.ce, wire.udp(SERVER, end)),
                                         (self.ce, self.br, wire.udp(end, SERVER))):
            [tunnel] = sender.agrees(packet)
            assert receiver.agrees(tunnel) == [packet.but(ttl=62, id=0)]
        return tunnel.src


@pytest.fixture(scope="module")
def pair(module_netns):
    return Pair(module_netns)


def test_c1_shared_addresses(pair):
    pair.serve(C, "2001:db8:bbb:bb00::/56")
    assert pair.converse(C_END) == C_ADDRESS
    for port in 0x1c00, 0xffff:
        assert pair.converse((C_END[0], port)) == C_ADDRESS
    for port in 0x1bff, 0x0c00:
        pair.ce.drops("drop_not_from_us", wire.udp((C_END[0], port), SERVER))
    sent = pair.ce.agrees(wire.udp(C_END, ("192.9.0.1", 0x1400)),
                          wire.udp(C_END, ("192.2.0.1", 0x1400)))
    assert [packet.dst[:-5] for packet in sent] == ["2001:db8:400:500:300:c009:1",
                                                    "2001:db8:c00:500:300:c002:1"]


def test_c2_behind_a_third_partys_router(pair):
    """The text appends index 2 to the prefix, and the example does not: R-9 pads with zeros."""
    pair.serve(C, "2001:db8:bbb:bb00::/60")
    assert pair.converse(C_END) == C_ADDRESS
    assert "does not hold the address" in pair.ce.ns.run(
        f"4rdctl load {DEV} -", conf(C, "2001:db8:bbb:bb20::/60")).stderr


def test_d_the_br_rule_alone(pair):
    pair.serve(Domain((BR_RULE,)), "2001:db8:0:1:300:c000:221:0/112", "route 192.0.2.0/24\n")
    pair.br.ns.ip(f"route add 2001:db8:0:1:300:c000:200:0/104 via {CORE_ROUTER}")
    assert pair.converse(("192.0.2.33", 80)).startswith("2001:db8:0:1:300:c000:221:")


def test_e_over_6rd(pair):
    """Its CE rule has a /80, which leaves no room for the IPv4 address. 6rd's prefix fits."""
    br_rule = Rule("0.0.0.0/0", 32, "2001:db8:0:100:300::/80")
    printed, meant = (Domain((Rule("198.16.0.0/16", 24, ipv6), br_rule))
                      for ipv6 in ("2001:db8:0:0:300::/80", "2001:db8::/32"))
    assert "at most /64" in pair.br.ns.run(f"4rdctl load {DEV} -", conf(printed), status=1).stderr
    # 6rd gives this prefix to 10.1.2.3.
    pair.serve(meant, "2001:db8:102:300::/56")
    ports = pair.ce.node.ports()
    assert len(ports) == 240
    for port in ports[0], ports[-1]:
        assert pair.converse(("198.16.1.2", port)).startswith("2001:db8:102:300:300:c610:102:")


def test_32_rules_and_the_longest_match(pair):
    """Each rule lies within the one before, in IPv4 or in IPv6."""
    rules = [Rule(f"100.{n}.0.0/16", 16, f"2001:db8:{n + 16:x}00::/40") for n in range(30)]
    rules += [Rule("100.0.7.0/24", 12, "2001:db8:4000::/40"),
              Rule("101.0.0.0/24", 8, "2001:db8:1001::/48")]
    pair.serve(Domain((*rules, BR_RULE)), "2001:db8:1001:900::/56")
    assert pair.converse(("101.0.0.9", 80)).startswith("2001:db8:1001:900:300:")
    ends = [(rule.ipv4.replace(".0/", ".3/").partition("/")[0], 0x1234) for rule in rules]
    pair.br.agrees(*(wire.udp(SERVER, end) for end in ends))
    sent = pair.ce.agrees(*(wire.udp(("101.0.0.9", 80), end) for end in ends))
    assert sent[30].dst.startswith("2001:db8:4003:2000:300:")


def test_spoke_needs_only_its_own_rule(pair):
    hub = C._replace(hub_and_spoke=True)
    pair.serve(hub, "2001:db8:bbb:bb00::/56", at_ce=hub._replace(rules=(C.rules[1], BR_RULE)))
    assert pair.converse(C_END) == C_ADDRESS
    other, end = Node(hub, "2001:db8:c00:500::/56"), ("192.2.0.1", 0x1400)
    [sent] = pair.ce.agrees(wire.udp(C_END, end))
    assert sent.dst == rfc7600.map_address(BR_RULE, end[0])
    assert other.exit(pair.br.passes(sent)) == wire.udp(C_END, end, id=0, ttl=62)
    turned = pair.br.passes(other.tunnel(wire.udp(end, C_END)))
    assert pair.ce.passes(turned) == wire.udp(end, C_END, id=0, ttl=62)
