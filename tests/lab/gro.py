# SPDX-License-Identifier: GPL-2.0
"""Bursts that GRO is sure to merge."""

import socket
import struct
import time

import pytest

from lab import cards, poll, wire
from lab.offload import set_features
from lab.tap import OWN_MAC

SO_TXTIME, CLOCK_MONOTONIC = 61, 1
GRO = {"plain": "rx-udp-gro-forwarding", "fraglist": "rx-gro-list"}


class Feeder:
    """A veth into a site. fq holds a burst and lets it go at once, so that GRO can merge it."""

    # The last is shorter than a TCP header, so reading that far would reach into the next packet.
    BURSTS = [(wire.udp, 1200), (wire.tcp, 1200), (wire.udp, 5)]
    inputs = ["gro"]

    def __init__(self, site):
        self.site, self.delay = site, 0.01
        site.ns.ip(f"link add gro address {OWN_MAC} type veth peer name feed",
                   "link set gro up", "link set feed up")
        site.ns.run("tc qdisc add dev feed root fq")
        self.sock = site.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_TXTIME, struct.pack("iI", CLOCK_MONOTONIC, 0))

    def choose(self, name):
        for dev in self.inputs:
            set_features(self.site.ns, dev, {"rx-gro": True, **{feature: key == name
                                                                for key, feature in GRO.items()}})

    def close(self):
        self.site.ns.ip("link del gro")

    def exchange(self, packets):
        """Send one burst, and wait for as many packets to leave."""
        site, left = self.site, []

        def drained():
            left.extend(site.v4.raw() + site.v6.raw())
            return len(left) >= len(packets)

        site.v4.frames(), site.v6.frames()
        to = ("feed", 0x0800 if packets[0][0] >> 4 == 4 else 0x86dd, 0, 0,
              bytes.fromhex(OWN_MAC.replace(":", "")))
        with site.counting() as counters:
            due = time.monotonic() + self.delay
            when = [(socket.SOL_SOCKET, SO_TXTIME, struct.pack("Q", int(due * 1e9)))]
            for packet in packets:
                self.sock.sendmsg([packet], when, 0, to)
            late = time.monotonic() > due
            poll.until(drained, "the burst to leave")
        if late:
            self.delay *= 2
            return self.exchange(packets)
        return [*map(wire.parse, left)], counters


class CardFeeder(Feeder):
    """A site's own cards merge what they receive, but not a frame that the wire has padded."""

    BURSTS = Feeder.BURSTS[:2]
    inputs = ["v4", "v6"]

    def __init__(self, site):
        self.site = site

    def close(self):
        self.choose(None)

    def exchange(self, packets):
        site = self.site
        site.v4.frames(), site.v6.frames()
        with site.counting() as counters:
            (site.v4 if packets[0][0] >> 4 == 4 else site.v6).send(*packets)
        return site.v4.packets() + site.v6.packets(), counters


@pytest.fixture(scope="module")
def feeders():
    """feeders(site, name) is a shared site's Feeder, with that sort of GRO."""
    made = {}

    def get(site, name):
        if site not in made:
            made[site] = (CardFeeder if cards.CHOSEN else Feeder)(site)
        made[site].choose(name)
        return made[site]

    yield get
    for site, feeder in made.items():
        if site.ns.path.exists():
            feeder.close()


def alike(packets, gro):
    """Whatever the interface, the stack lowers the TTL of only the first packet of a fraglist."""
    return packets[:1] + [packet.but(ttl=0) if gro == "fraglist" else packet
                          for packet in packets[1:]]
