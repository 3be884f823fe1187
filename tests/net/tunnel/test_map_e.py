# SPDX-License-Identifier: GPL-2.0
"""MAP-E's mapping and its receiving rules: RFC 7597."""

import functools
from collections import namedtuple

import pytest

from lab import model, wire
from lab.domain import BR, INTERNET, NOBODY, STRANGER
from lab.rig import LAN_HOSTS
from lab.sites import Site, on

SERVER = (INTERNET, 7)


class Case(namedtuple("Case", "rule6 rule4 ea_len ipv4 psid psid_len offset")):
    """A rule, and one CE under it."""

    @property
    def explicit_psid(self):
        return self.psid_len if not self.ea_len else 0

    @property
    def rule(self):
        psid = f" psid {self.psid}/{self.psid_len}" if self.explicit_psid else ""
        return f"rule {self.rule6} {self.rule4} ea-len {self.ea_len} offset {self.offset}{psid}"

    @property
    def bits(self):
        return model.ce_prefix_bits(*self[:6], self.explicit_psid)

    @property
    @functools.cache
    def ports(self):
        if not self.psid_len:
            return range(1, 65536)
        return model.ports_map(self.psid, self.psid_len, self.offset)

    def ipv6(self, iid="rfc7597"):
        return model.with_iid(self.bits, self.ipv4, self.psid, iid == "draft03")


CASES = {
    "offset 0": Case("2001:db8:100::/40", "198.18.1.0/24", 14, "198.18.1.9", 33, 6, 0),
    "offset 1": Case("2001:db8:200::/40", "198.18.2.0/24", 14, "198.18.2.255", 1, 6, 1),
    "offset 4": Case("2001:db8:300::/40", "198.18.3.0/24", 16, "198.18.3.18", 0x78, 8, 4),
    "offset 6": Case("2001:db8:400::/40", "198.18.4.0/24", 16, "198.18.4.18", 0x34, 8, 6),
    "offset 7, one port a range":
        Case("2001:db8:500::/40", "198.18.5.0/24", 17, "198.18.5.0", 0x1ff, 9, 7),
    "offset 10": Case("2001:db8:600::/40", "198.18.6.0/24", 12, "198.18.6.1", 0, 4, 10),
    "unaligned": Case("2001:db8:720::/43", "198.18.7.32/27", 8, "198.18.7.45", 5, 3, 6),
    "whole address": Case("2001:db8:800::/40", "198.18.8.0/24", 8, "198.18.8.8", 0, 0, 6),
    "ea-len 0": Case("2001:db8:900:100::/56", "198.18.9.1/32", 0, "198.18.9.1", 0, 0, 6),
    "ea-len 0, psid": Case("2001:db8:900:200::/56", "198.18.9.2/32", 0, "198.18.9.2", 0x34, 8, 6),
}
MAPPINGS = [*((name, "rfc7597") for name in CASES),
            ("offset 4", "draft03"), ("offset 6", "draft03")]


def conf(*lines):
    return "\n".join(["mode map-e", f"br {BR}", *lines, ""])


def ce_conf(case, *lines):
    return conf(f"prefix {model.address(case.bits)}/{len(case.bits)}", case.rule, *lines)


def sample(ports):
    edges = [ports[0], ports[-1]] if isinstance(ports, range) else model.edges(ports)
    return sorted({*edges[:2], edges[len(edges) // 2], *edges[-2:]})


@pytest.fixture(scope="module")
def br(module_netns):
    return Site(module_netns("br"), "map-br", conf("role br", *(c.rule for c in CASES.values())))


@pytest.fixture(scope="module")
def ce(module_netns):
    """Each test gives it a configuration."""
    return Site(module_netns("ce"), "map-ce")


@pytest.mark.parametrize("name, iid", MAPPINGS)
def test_br_maps_and_checks_ports(br, name, iid):
    case = CASES[name]
    ports, ipv6 = case.ports, case.ipv6(iid)
    with br.settings(iid=int(iid == "draft03")):
        for port in sample(ports):
            down, up = wire.udp(SERVER, (case.ipv4, port)), wire.udp((case.ipv4, port), SERVER)
            assert br.enters(down, ipv6) == down.forwarded()
            assert br.leaves(up, ipv6) == up.forwarded()
        if case.psid_len:
            outside = ports[0] ^ 1 << 16 - case.offset - case.psid_len
            br.drops("drop_source_unowned" if case.explicit_psid else "drop_source_spoofed",
                     br.wrap(wire.udp((case.ipv4, outside), SERVER), ipv6))
        if case.psid_len and case.offset:
            excluded = (1 << 16 - case.offset) - 1
            br.drops("drop_no_owner", wire.udp(SERVER, (case.ipv4, excluded)))


@pytest.mark.parametrize("name, iid", MAPPINGS)
def test_ce_derives_its_address_and_ports(ce, name, iid):
    case, near = CASES[name], (LAN_HOSTS[0], 5000)
    ce.up(ce_conf(case, f"iid {iid}"))
    sent = ce.passes(wire.udp(near, SERVER))
    public = sent.inner.source
    assert (sent.src, sent.dst) == (case.ipv6(iid), BR)
    assert public[0] == case.ipv4 and public[1] in case.ports
    assert ce.passes(wire.tunnel(BR, sent.src, wire.udp(SERVER, public))) == wire.udp(
        SERVER, near, ttl=63)
    if case.psid_len:
        outside = public[1] ^ 1 << 16 - case.offset - case.psid_len
        ce.drops("drop_not_for_us",
                 wire.tunnel(BR, sent.src, wire.udp(SERVER, (case.ipv4, outside))))


def test_ipv4_prefix_goes_to_one_ce(netns):
    """Section 6: the interface ID holds the prefix, padded with zeros."""
    site = Site(netns("br"), "map-br",
                conf("role br", "rule 2001:db8::/40 192.0.2.0/24 ea-len 4"))
    ipv6 = model.with_iid(model.ce_prefix_bits("2001:db8::/40", "192.0.2.0/24", 4, "192.0.2.48"),
                          "192.0.2.48")
    for host in "192.0.2.48", "192.0.2.63":
        site.enters(wire.udp(SERVER, (host, 80)), ipv6)
        site.leaves(wire.udp((host, 80), SERVER), ipv6)
    site.drops("drop_source_spoofed", site.wrap(wire.udp(("192.0.2.64", 80), SERVER), ipv6))


@pytest.mark.parametrize("mesh", ["mesh on", "mesh off", ""])
def test_forwarding_rule_sends_straight_to_the_other_ce(ce, mesh):
    own, other = CASES["offset 6"], CASES["offset 4"]
    ce.up(ce_conf(own, f"{other.rule} {mesh}"))
    near, far = (LAN_HOSTS[0], 5000), (other.ipv4, other.ports[0])
    sent = ce.passes(wire.udp(near, far))
    assert sent.dst == (other.ipv6() if mesh == "mesh on" else BR)
    assert ce.passes(wire.udp(near, (other.ipv4, 80))).dst == BR

    # Section 8.1: another CE is held to its address and ports, and the BR to nothing.
    reply = wire.udp(far, sent.inner.source)
    for remote in other.ipv6(), BR:
        assert ce.passes(wire.tunnel(remote, sent.src, reply)) == wire.udp(far, near, ttl=63)
    neighbour = wire.udp((other.ipv4, other.ports[0] + 16), sent.inner.source)
    ce.drops("drop_source_spoofed", wire.tunnel(other.ipv6(), sent.src, neighbour))
    ce.drops("drop_source_spoofed", wire.tunnel(STRANGER, sent.src, reply))
    ce.drops("drop_source_unowned",
             wire.tunnel(other.ipv6(), sent.src, wire.udp(SERVER, sent.inner.source)))


def test_hundreds_of_rules_and_the_longest_wins(netns):
    cases = [Case(f"2001:db8:{0x1000 + i:x}::/48", f"198.18.{i // 4}.{i % 4 * 64}/26", 12,
                  f"198.18.{i // 4}.{i % 4 * 64 + i % 61}", i % 64, 6, 4) for i in range(700)]
    wide = Case("2001:db8:8000::/33", "198.18.0.0/15", 21, "198.19.0.1", 3, 4, 6)
    site = Site(netns("br"), "map-br", conf("role br", "route 198.18.0.0/15", wide.rule,
                                            *(case.rule for case in cases)))
    tried = [wide, *cases[::9], cases[-1]]
    ends = [((case.ipv4, case.ports[0]), case.ipv6()) for case in tried]
    outcome = site.exchange(*(wire.udp(SERVER, end) for end, _ in ends),
                            *(site.wrap(wire.udp(end, SERVER), ipv6) for end, ipv6 in ends))
    assert [packet.dst for packet in outcome.v6] == [ipv6 for _, ipv6 in ends]
    assert outcome.counters == {"tx_packets": len(tried), "rx_packets": len(tried)}


@on("map-br")
def test_br_discards_a_spoofed_source_silently(site):
    alice, bob = site.domain.alice, site.domain.bob
    site.leaves(wire.udp(alice.end, SERVER))
    for reason, source, remote in [("drop_source_spoofed", bob.end, alice.ipv6),
                                   ("drop_source_spoofed", alice.end, STRANGER),
                                   ("drop_source_unowned", NOBODY, alice.ipv6),
                                   ("drop_source_unowned", ("10.0.0.1", 5000), alice.ipv6)]:
        assert not site.drops(reason, site.wrap(wire.udp(source, SERVER), remote))


@on("map-br")
def test_br_hairpins(site):
    alice, bob = site.domain.alice, site.domain.bob
    packet = wire.udp(alice.end, bob.end)
    outcome = site.exchange(site.wrap(packet))
    assert site.unwrap(outcome.v6, bob.ipv6) == packet.forwarded() and not outcome.v4
    assert outcome.counters == {"rx_packets": 1, "tx_packets": 1, "hairpinned": 1}
    with site.settings(hairpin=0):
        assert site.leaves(packet) == packet.forwarded()
    site.enters(packet.forwarded(), bob.ipv6)


@on("map-ce")
def test_ce_takes_only_its_own_address(site):
    flow = site.flow()
    site.leaves(flow.leaving())
    for destination in flow.near, ("192.0.2.19", flow.public[1]):
        site.drops("drop_not_for_us", site.wrap(wire.udp(flow.far, destination)))
