# SPDX-License-Identifier: GPL-2.0
"""Checks that a packet crosses a Rig's device, between given tunnel ends, changed only in TTL."""

from lab.rig import DEV, INTERNET_ROUTER, LAN_HOSTS
from lab.wire import tunnel

BR = "2001:db8:ffff::1"
# Its port differs from every subscriber's, so mistaking one end for the other shows.
REMOTE = INTERNET_ROUTER, 7


def unwrap(packet):
    return packet.src, packet.dst, packet.inner


def encapsulates(rig, packet, source, destination):
    outcome = rig.exchange(packet)
    assert outcome.counters == {"tx_packets": 1, "tx_bytes": len(packet)}, outcome
    assert [*map(unwrap, outcome.v6), *outcome.v4] == [(source, destination, packet.forwarded())], \
        outcome


def decapsulates(rig, packet, source, destination):
    outcome = rig.exchange(tunnel(source, destination, packet))
    assert outcome == ([packet.forwarded()], [], {"rx_packets": 1, "rx_bytes": len(packet)}), \
        outcome


def bare_ce(make_rig, conf):
    """A CE that rewrites nothing, and hands to its LAN whatever comes out of the tunnel."""
    rig = make_rig(f"{conf}\nnat off\nfrag-id keep\n")
    rig.ns.ip(f"rule add iif {DEV} lookup 100", f"route add default via {LAN_HOSTS[0]} table 100")
    return rig
