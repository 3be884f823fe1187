# SPDX-License-Identifier: GPL-2.0
"""A 4rd-u domain, and a Rig for each of its nodes that is held against lab.rfc7600.

A kind is BR or CE, and then any of these words, each after a "+":

    hub           the domain is hub-and-spoke
    alice, ...    the CE is this subscriber's, has no NAT and keeps IDs. Plain CE is alice's NAT.
"""

import contextlib

import pytest

from lab import rfc7600, translators, wire
from lab.domain import INTERNET, SHARED_RULE, WHOLE_RULE
from lab.rfc7600 import ECHOES, ERRORS, Domain, Rule
from lab.rfc7915 import ping
from lab.rig import CORE_ROUTER, DEV, LAN_HOSTS, drops
from lab.sites import free_ports

BR, CE = "4rd-u-br", "4rd-u-ce"
BR_RULE = Rule("0.0.0.0/0", 32, "2001:db8:ffff:0:300::/80")
MESH = Domain((*(Rule(ipv4, ea_len, ipv6) for ipv6, ipv4, ea_len in (SHARED_RULE, WHOLE_RULE)),
               Rule("198.19.0.0/16", 12, "2001:db8:200::/40"),
               Rule("198.18.1.0/24", 10, "2001:db8:300::/40", wkp=True), BR_RULE), 1500)
HUB = MESH._replace(hub_and_spoke=True)

# alice and bob share 192.0.2.18, and carol shares 192.0.2.77. dave has 198.18.0.5, and erin
# 198.19.1.16/28. frank has ports 0-16383 of 198.18.1.7. grace has 198.18.8.8, by the BR rule.
PREFIXES = {"alice": "2001:db8:12:3400::/56", "bob": "2001:db8:12:3500::/56",
            "carol": "2001:db8:4d:1000::/56", "dave": "2001:db8:105::/48",
            "erin": "2001:db8:201:1000::/52", "frank": "2001:db8:307::/50",
            "grace": "2001:db8:ffff:0:300:c612:808:0/112"}
ENDS = {"alice": ("192.0.2.18", 0xf34f), "bob": ("192.0.2.18", 0x1350),
        "carol": ("192.0.2.77", 0x8107), "dave": ("198.18.0.5", 9), "erin": ("198.19.1.21", 9),
        "frank": ("198.18.1.7", 80), "grace": ("198.18.8.8", 9), None: (INTERNET, 7)}
BY_BR_RULE = "198.18.8.0/24", "2001:db8:ffff:0:300:c612:800:0/104"


class Node(rfc7600.Node):
    """The model, with the module's deliberate departures. docs/conformance.md lists them."""

    def needs_fragment_header(self, packet):
        """IPv6 would take protocols 0 and 44 for headers of its own."""
        return packet.proto in (wire.HOP_BY_HOP, wire.FRAGMENT) or \
            super().needs_fragment_header(packet)

    def port_field(self, packet, source):
        """Where R-9 would read an echo's type or checksum from a quote, take its identifier."""
        payload = packet.payload
        if len(payload) < 8:
            return None
        if (packet.icmp and payload[0] in ERRORS and len(payload) >= 36
                and payload[17] == wire.ICMP and payload[28] in ECHOES):
            return packet.quote.echo_id
        return super().port_field(packet, source)


def node(who, domain=MESH):
    """None is the BR."""
    return Node(domain, PREFIXES.get(who))


def conf(domain, prefix=None):
    lines = ["mode 4rd-u", f"pref64 {domain.br_rule.ipv6}", f"path-mtu {domain.pmtu}",
             f"prefix {prefix}" if prefix else "role br"]
    lines += [f"rule {rule.ipv6} {rule.ipv4} ea-len {rule.ea_len}" + " offset 0" * rule.wkp
              + " mesh off" * domain.hub_and_spoke for rule in domain.rules if not rule.is_br]
    return "\n".join(lines) + "\n"


CONFS = {BR: conf(MESH), CE: conf(MESH, PREFIXES["alice"])}


class Flow(translators.Flow):
    """own is the model of the device, and other that of the far end."""

    def __init__(self, build, near, far, own, other):
        super().__init__(build, near, far, None, None)
        self.own, self.other = own, other

    def entered(self, *data, ttl=63, **header):
        return self.own.tunnel(self.build(self.public, self.far, *data, ttl=ttl, **header))

    def leaving(self, *data, **header):
        return self.other.tunnel(self.build(self.far, self.public, *data, **header))

    def left(self, *data, ttl=63, **header):
        packet = self.other.tunnel(self.build(self.far, self.near, *data, ttl=ttl + 1, **header))
        return rfc7600.to_ipv4(packet, self.own.domain.traffic_class).forwarded()


class Edge(translators.ExactRig):
    def __init__(self, ns, kind, **options):
        self.kind, *words = kind.split("+")
        bare = next((word for word in words if word in PREFIXES), None)
        self.who, self.has_nat = bare or ("alice" if self.kind == CE else None), False
        self.node = node(self.who, HUB if "hub" in words else MESH)
        text = conf(self.node.domain, self.node.prefix)
        if kind == BR:
            text += "".join(f"route {prefix}\n" for prefix in (
                BY_BR_RULE[0], *(rule.ipv4 for rule in MESH.rules if not rule.is_br)))
        super().__init__(ns, text + "nat off\nfrag-id keep\n" * bool(bare), **options)
        if kind == BR:
            ns.ip(f"route add {BY_BR_RULE[1]} via {CORE_ROUTER}")
        elif bare:
            ns.ip(f"rule add iif {DEV} lookup 100",
                  f"rule add iif lo to {ENDS[bare][0]} lookup 100",
                  f"route add default via {LAN_HOSTS[0]} table 100")
        elif self.kind == CE:
            self.has_nat = True
            # The tests' TCP keeps to no window.
            ns.sysctl({"net.netfilter.nf_conntrack_tcp_be_liberal": 1})

    def as_chosen(self, actual, wanted):
        """R-18 leaves the rest of an ID to the CE."""
        if (self.has_nat and actual[0] >> 4 == wanted[0] >> 4 == 6
                and actual.proto == wanted.proto == wire.FRAGMENT):
            return wire.Packet6(wire.patched(wanted, 46, self.node.own_id(actual.word(46))))
        return wanted

    def peer(self, who):
        return node(who, self.node.domain)

    def flow(self, build=wire.udp, to=None, **opening):
        """A new Flow with a subscriber: by default alice from a BR, and the Internet from a CE."""
        def internet():
            return INTERNET, None if build is ping else next(free_ports)

        if self.kind == BR:
            return Flow(build, internet(), ENDS[to or "alice"], self.node, self.peer(to or "alice"))
        near = (LAN_HOSTS[0], 40000 + next(free_ports)) if self.has_nat else ENDS[self.who]
        flow = Flow(build, near, ENDS[to] if to else internet(), self.node,
                    self.peer(None if self.node.domain.hub_and_spoke else to))
        if self.has_nat:
            sent = rfc7600.to_ipv4(self.passes(flow.entering(**opening)))
            flow.public = sent.src, self.node.port_field(sent, source=True)
        return flow

    def check_both_ways(self, flow=None, *data, **header):
        flow = flow or self.flow()
        self.translates((flow.entering(*data, **header), flow.entered(*data, **header)),
                        (flow.leaving(*data, **header), flow.left(*data, **header)))

    def modelled(self, packet):
        """What the model makes of a packet, with the hop that the host counts. Without NAT."""
        if packet[0] >> 4 == 4:
            return self.node.enter(packet.forwarded())
        return [self.node.exit(packet).forwarded()]

    def agrees(self, *packets):
        return self.gives(packets, [out for packet in packets for out in self.modelled(packet)])

    def gives(self, sent, expected, **options):
        """As expect(), but of the counters it asserts only that nothing was dropped."""
        outcome = self.exchange(*sent, **options)
        left, expected = outcome.v4 + outcome.v6, sorted(expected, key=lambda p: p[0] >> 4)
        for i, (actual, wanted) in enumerate(zip(left, expected)):
            assert actual == self.as_chosen(actual, wanted), \
                f"packet {i}, {outcome.counters}\n   got {actual!r}\nwanted {wanted!r}"
        assert len(left) == len(expected) and not drops(outcome), \
            f"{outcome.counters}\n{left[len(expected):][:3]}\nmissing {expected[len(left):][:3]}"
        return left

    def refuses(self, reason, why, packet):
        """A Tunnel packet is dropped in silence, and the model discards it by this rule."""
        with pytest.raises(rfc7600.Discard, match=why):
            self.node.exit(packet)
        assert not self.drops(reason, packet)

    @contextlib.contextmanager
    def domain(self, **changes):
        """Change pmtu or traffic_class for a while, in the device and in its model."""
        names, before = {"pmtu": "path_mtu", "traffic_class": "tclass"}, self.node.domain
        with self.settings(**{names[name]: value for name, value in changes.items()}):
            self.node.domain = before._replace(**changes)
            try:
                yield
            finally:
                self.node.domain = before


def edge_of(sites, kind):
    return sites(kind, Edge)


@pytest.fixture
def edge(sites, kind):
    """Shared by all tests, which leave no setting, path MTU or fragment behind."""
    return edge_of(sites, kind)
