# SPDX-License-Identifier: GPL-2.0
"""A CE's NAT comes after IPsec. The test is the IPsec peer, at INTERNET."""

import itertools

import pytest

from lab import esp, homes, wire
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


home = homes.fixture(Gateway)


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
