# SPDX-License-Identifier: GPL-2.0
"""A CE's NAT comes after IPsec. The test is the IPsec peer, at INTERNET."""

import itertools

import pytest

from lab import esp, homes, kinds, wire
from lab.domain import INTERNET
from lab.rig import DEV, LAN_HOSTS, drops
from lab.sites import on

LAN, OFFICE, COLLEAGUE = "192.168.1.0/24", "10.9.0.0/16", ("10.9.0.5", 7)
PEER, MASQUERADE = (INTERNET, 4500), f"oifname {DEV} masquerade"
insides = ((LAN_HOSTS[0], port) for port in itertools.count(1000))


class Gateway(homes.Home):
    def __init__(self, ns, kind):
        super().__init__(ns, kind)
        self.port = self.ports[5]
        self.site.set(f"reserve {self.port}")
        esp.listen(ns, self.port)
        ns.ip(esp.state(self.address, INTERNET, (self.port, PEER[1])),
              esp.state(INTERNET, self.address, (PEER[1], self.port)), *self.policies(LAN, OFFICE))

    def policies(self, near, far):
        return [esp.policy("out", (near, far), self.address, INTERNET),
                esp.policy("fwd", (far, near), INTERNET, self.address)]

    def encrypts(self, packet):
        """Assert that this makes one ESP packet leave, and return what is inside."""
        sent = self.sends(packet)
        assert self.owns(sent.source) and (sent.dst, sent.word(22)) == PEER
        return esp.unseal(sent.payload[8:])

    def from_peer(self, inner):
        return self.wrap(wire.udp(PEER, (self.public, self.port), esp.seal(inner)))


home = kinds.fixture(Gateway)


@on(*homes.ALL)
@pytest.mark.parametrize("rules", [[], ["rt ipsec exists accept"], [MASQUERADE],
                                   ["rt ipsec exists accept", MASQUERADE]],
                         ids=["no rule", "accept", "masquerade", "both"])
def test_what_a_policy_covers_leaves_as_esp(home, rules):
    inside = next(insides)
    there, back = wire.udp(inside, COLLEAGUE), wire.udp(COLLEAGUE, inside)
    with home.rules(*rules):
        for packet in there, there, wire.echo(inside[0], COLLEAGUE[0], inside[1]):
            assert home.encrypts(packet) == packet.forwarded()
        assert home.site.passes(home.from_peer(back)) == back.forwarded()
        assert home.encrypts(there) == there.forwarded()
        assert home.owns(home.sends(wire.udp(inside, (INTERNET, 7))).source)


@on("map-ce", "clat-nat")
def test_connection_from_before_the_policy_stops_leaving_in_clear(home):
    packet = wire.udp(next(insides), (INTERNET, 81))
    assert home.owns(home.sends(packet).source)
    home.ns.ip(esp.policy("out", (LAN, f"{INTERNET} proto udp dport 81"), home.address, INTERNET))
    outcome = home.site.exchange(packet)
    assert not outcome.v6 and drops(outcome) == {"drop_ipsec_policy": 1}
    assert home.encrypts(packet) == packet.forwarded()


@on(*homes.ALL)
def test_client_of_the_ipsec_server_reaches_the_internet(home):
    client, server = ("10.8.0.2", next(insides)[1]), (INTERNET, 443)
    home.ns.ip(*home.policies("0.0.0.0/0", client[0]))
    public = home.sends(home.from_peer(wire.udp(client, server))).source
    assert home.owns(public)
    answer = home.encrypts(home.wrap(wire.udp(server, public)))
    assert answer.but(id=0, flags=0) == wire.udp(server, client, ttl=63, id=0, flags=0)


@on("map-ce", "map-t-ce", "clat-nat")
def test_owners_rule_maps_into_a_policy(home):
    """A client's LAN hides behind the address that the IPsec server has lent it."""
    lent, far = "10.7.0.9", ("10.6.0.1", 7)
    home.ns.ip(*home.policies(lent, "10.6.0.0/16"))
    inside = next(insides)
    with home.rules(f"ip daddr 10.6.0.0/16 snat to {lent}"):
        for _ in range(2):
            assert home.encrypts(wire.udp(inside, far)) == wire.udp((lent, inside[1]), far, ttl=63)


@on("map-ce")
@pytest.mark.parametrize("rules", [[], [MASQUERADE]], ids=["no rule", "masquerade"])
def test_policy_for_the_public_address_covers_what_nat_maps(home, rules):
    inside = next(insides)
    far = "10.5.0.1", inside[1]
    home.ns.ip(*home.policies(home.public, f"{far[0]} proto udp dport {far[1]}")[:1])
    with home.rules(*rules):
        for _ in range(2):
            assert home.owns(home.encrypts(wire.udp(inside, far)).source)


@on("map-ce", "clat-nat")
def test_policy_that_blocks_is_not_evaded(home):
    packet = wire.udp(next(insides), (INTERNET, 82))
    assert home.owns(home.sends(packet).source)
    home.ns.ip(f"xfrm policy add dir out src {LAN} dst {INTERNET} proto udp dport 82 action block")
    assert not home.site.exchange(packet).v6
