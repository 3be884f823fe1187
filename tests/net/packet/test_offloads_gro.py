# SPDX-License-Identifier: GPL-2.0
"""Packets that GRO merged on either side come out as they went in, each with its own headers."""

import functools

import pytest

from lab import wire
from lab.gro import GRO, alike
from lab.sites import ALL, on

COUNT, SIZE = 8, 1200
DATA = wire.filler(COUNT * SIZE - 1)


@pytest.fixture(params=GRO)
def gro(request):
    return request.param


@pytest.fixture
def feeder(feeders, site, gro):
    return feeders(site, gro)


def burst(form, build, size=SIZE, **header):
    return [form(DATA[at:at + size], id=100 + i, **header,
                 **({"seq": 1 + at} if build is wire.tcp else {}))
            for i, at in enumerate(range(0, COUNT * size, size))]


@on(*ALL)
def test_merged_before_entering(site, feeder, gro):
    for build, size in feeder.BURSTS:
        flow = site.flow(build)
        sent, counters = feeder.exchange(burst(flow.entering, build, size))
        assert alike([site.unwrap([packet]) for packet in sent], gro) == alike(
            burst(flow.entered, build, size), gro)
        # The stack takes a fraglist apart before the device, which copies nothing.
        assert counters == {"tx_packets": 1} or gro == "fraglist"


@on(*ALL)
def test_merged_before_leaving(site, feeder, gro):
    for build, size in feeder.BURSTS:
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
    for build, size in feeder.BURSTS:
        form = functools.partial(build, alice.end, bob.end)
        sent, counters = feeder.exchange([*map(site.wrap, burst(form, build, size))])
        assert alike([site.unwrap([packet], bob.ipv6) for packet in sent], gro) == alike(
            burst(form, build, size, ttl=63), gro)
        assert counters["rx_packets"] == 1
