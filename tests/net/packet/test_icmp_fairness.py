# SPDX-License-Identifier: GPL-2.0
"""No source can use up another's ICMP errors."""

import itertools

import pytest

from lab import kinds, plat, poll, wire
from lab.domain import NOBODY, STRANGER
from lab.rfc7915 import sctp
from lab.rig import LAN_HOSTS
from lab.sites import BRS, on

FLOODER, OTHERS = "203.0.113.66", [f"203.0.113.{100 + i}" for i in range(50)]
RATE, BURST = 100, 40

device = kinds.fixture()


def amid_a_flood(device, flood, packets, rate=RATE):
    """Send each packet straight after the flood was refused an error. Returns the errors.

    `flood` is one packet, or a list to go round.
    """
    errors, flood = [], itertools.cycle(flood if isinstance(flood, list) else [flood])
    with device.settings(icmp_rate=rate):
        for packet in packets:
            poll.until(lambda: "icmp_suppressed" in device.exchange(
                *itertools.islice(flood, BURST)).counters, "the limit")
            outcome = device.exchange(next(flood), next(flood), packet)
            errors += outcome.v4 + outcome.v6
    return errors


@on(*(kind for kind in kinds.RELAYS if kind != "aftr"))
@pytest.mark.parametrize("path_mtu", [1500, 1400], ids=["by the stack", "by the device"])
def test_too_big_reaches_every_sender(device, path_mtu):
    """An AFTR fragments instead."""
    entering, _ = kinds.conversation(device)
    packet = entering(data=bytes(path_mtu - 28))
    device.ns.ip(f"route change ::/0 via 2001:db8:cafe::2 mtu {path_mtu}",
                 *["route change 2001:db8:64::c000:200/120 via 2001:db8:cafe::2 mtu "
                   f"{path_mtu}"] * (getattr(device, "kind", "") == "siit"))
    errors = amid_a_flood(device, packet.but(src=FLOODER),
                          [packet.but(src=source) for source in OTHERS], rate=5)
    assert [error.dst for error in errors if error.dst != FLOODER] == OTHERS
    assert {error.icmp for error in errors} == {(3, 4)}


@on("lwaftr", "map-t-br")
def test_other_errors_reach_every_sender(device):
    def probe(source):
        return wire.udp((source, 7), NOBODY)

    errors = amid_a_flood(device, probe(FLOODER), map(probe, OTHERS))
    assert [error.dst for error in errors if error.dst != FLOODER] == OTHERS


@on("lwaftr")
def test_icmpv6_reaches_every_b4(device):
    def spoofed(b4):
        return device.wrap(wire.udp(device.domain.bob.end, (FLOODER, 7)), b4)

    b4s = [f"2001:db8:b4{i:02}::1" for i in range(20)]
    errors = amid_a_flood(device, spoofed(STRANGER), map(spoofed, b4s))
    assert [error.dst for error in errors if error.dst != STRANGER] == b4s


@on(*BRS)
def test_subscribers_of_one_address_are_apart(device):
    def oversize(who):
        return device.wrap(wire.udp(who.end, (FLOODER, 7), bytes(1400)), who.ipv6)

    alice, bob = device.domain.alice, device.domain.bob
    device.ns.ip(f"route add {FLOODER} via 198.51.100.2 mtu 1000")
    try:
        errors = amid_a_flood(device, oversize(alice), [oversize(bob)], rate=1)
    finally:
        device.ns.ip(f"route del {FLOODER}")
    assert [error.inner.icmp for error in errors if error.dst == bob.ipv6] == [(3, 4)]


@on("lwaftr")
def test_forged_source_does_not_starve_its_owners_other_paths(device):
    def oversize(who):
        return wire.udp((FLOODER, 443), who.end, bytes(1450))

    alice, bob = device.domain.alice, device.domain.bob
    errors = amid_a_flood(device, oversize(alice), [oversize(bob)], rate=1)
    assert [error.icmp for error in errors if error.quote.word(22) == bob.end[1]] == [(3, 4)]


@on(*kinds.CGNS)
def test_subscriber_gains_nothing_by_changing_its_address(device, kind):
    def refused(inside):
        if kind == "aftr":
            return device.Flow(sctp, (inside, 7)).out6()
        return device.Flow(wire.udp, (inside, 7), ("169.254.7.7", 7)).out6()

    flood = [refused(f"2001:db8:bad::{i + 1:x}") for i in range(1000)]
    others = [plat.subscriber() for _ in range(20)]
    errors = amid_a_flood(device, flood, map(refused, others))
    assert [error.dst for error in errors if error.dst in others] == others


@on("clat-nat")
def test_lan_host_gains_nothing_by_changing_its_port(device):
    flood = [wire.udp((LAN_HOSTS[0], 2000 + i), ("10.0.0.1", 7)) for i in range(300)]
    errors = amid_a_flood(device, flood, [wire.udp((LAN_HOSTS[1], 7), ("10.0.0.1", 7))])
    assert [error.icmp for error in errors if error.dst == LAN_HOSTS[1]] == [(3, 13)]


@on("4rd-br")
def test_many_sources_together_are_still_limited(device):
    probes = [wire.udp((f"203.0.{i // 250}.{i % 250 + 1}", 7), NOBODY) for i in range(1000)]
    with device.settings(icmp_rate=1):
        outcome = device.exchange(*probes)
    assert outcome.counters["icmp_suppressed"] == len(probes) - len(outcome.v4) > 900
