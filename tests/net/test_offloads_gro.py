# SPDX-License-Identifier: GPL-2.0
"""Packets that GRO merged on either side come out as they went in, each with its own headers."""

import functools
import socket
import struct
import time

import pytest

from lab import poll, wire
from lab.offload import set_features
from lab.sites import ALL, on
from lab.tap import OWN_MAC

SO_TXTIME, CLOCK_MONOTONIC = 61, 1
COUNT, SIZE = 8, 1200
DATA = wire.filler(COUNT * SIZE - 1)
# The last kind is shorter than a TCP header, so reading that far would reach into the next packet.
BURSTS = [(wire.udp, SIZE), (wire.tcp, SIZE), (wire.udp, 5)]
GRO = {"plain": "rx-udp-gro-forwarding", "fraglist": "rx-gro-list"}


class Feeder:
    """A veth into a site. fq holds a burst and lets it go at once, so that GRO can merge it."""

    def __init__(self, site):
        self.site, self.delay = site, 0.01
        site.ns.ip(f"link add gro address {OWN_MAC} type veth peer name feed",
                   "link set gro up", "link set feed up")
        site.ns.run("tc qdisc add dev feed root fq")
        self.sock = site.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_TXTIME, struct.pack("iI", CLOCK_MONOTONIC, 0))

    def choose(self, name):
        set_features(self.site.ns, "gro", {"rx-gro": True, **{feature: key == name
                                                              for key, feature in GRO.items()}})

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


@pytest.fixture(scope="module")
def feeders():
    feeders = {}
    yield feeders
    for feeder in feeders.values():
        feeder.site.ns.ip("link del gro")


@pytest.fixture(params=GRO)
def gro(request):
    return request.param


@pytest.fixture
def feeder(feeders, site, gro):
    if site not in feeders:
        feeders[site] = Feeder(site)
    feeders[site].choose(gro)
    return feeders[site]


def burst(form, build, size=SIZE, **header):
    return [form(DATA[at:at + size], id=100 + i, **header,
                 **({"seq": 1 + at} if build is wire.tcp else {}))
            for i, at in enumerate(range(0, COUNT * size, size))]


def alike(packets, gro):
    """Whatever the interface, the stack lowers the TTL of only the first packet of a fraglist."""
    return packets[:1] + [packet.but(ttl=0) if gro == "fraglist" else packet
                          for packet in packets[1:]]


@on(*ALL)
def test_merged_before_entering(site, feeder, gro):
    for build, size in BURSTS:
        flow = site.flow(build)
        sent, counters = feeder.exchange(burst(flow.entering, build, size))
        assert alike([site.unwrap([packet]) for packet in sent], gro) == alike(
            burst(flow.entered, build, size), gro)
        # The stack takes a fraglist apart before the device, which copies nothing.
        assert counters == {"tx_packets": 1} or gro == "fraglist"


@on(*ALL)
def test_merged_before_leaving(site, feeder, gro):
    for build, size in BURSTS:
        flow = site.flow(build)
        left, counters = feeder.exchange([*map(site.wrap, burst(flow.leaving, build, size))])
        assert alike(left, gro) == alike(burst(flow.left, build, size), gro)
        assert counters == {"rx_packets": 1}


@on(*ALL)
def test_congestion_mark_reaches_every_merged_packet(site, feeder):
    for build in wire.udp, wire.tcp:
        flow = site.flow(build)
        left, _ = feeder.exchange([site.wrap(packet, tos=wire.CE)
                                   for packet in burst(flow.leaving, build, tos=wire.ECT0)])
        assert left == burst(flow.left, build, tos=wire.CE)


@on("lwaftr", "map-br")
def test_merged_and_hairpinned(site, feeder, gro):
    alice, bob = site.domain.alice, site.domain.bob
    for build, size in BURSTS:
        form = functools.partial(build, alice.end, bob.end)
        sent, counters = feeder.exchange([*map(site.wrap, burst(form, build, size))])
        assert alike([site.unwrap([packet], bob.ipv6) for packet in sent], gro) == alike(
            burst(form, build, size, ttl=63), gro)
        assert counters["rx_packets"] == 1
