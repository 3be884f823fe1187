# SPDX-License-Identifier: GPL-2.0
"""Sessions that move between two hosts, as docs/nat-fleet.md has it."""

import socket
from ipaddress import ip_address, ip_network

import pytest

from lab import poll, traffic
from lab.genl import Genl
from lab.isp import example
from lab.manual import Page
from lab.nat_hosts import AFTR, PLAT, POOLS, PREF64S, SERVER, Download, NatHosts
from lab.provider import replaced
from lab.rfc7915 import embed

pytestmark = [pytest.mark.once, pytest.mark.slow]

PAGE = Page("nat-fleet.md")


@pytest.fixture(scope="module")
def net(module_netns):
    return NatHosts(module_netns)


@pytest.mark.parametrize("conf", [PLAT, f"{AFTR}port-block 64\n"], ids=["plat", "aftr"])
def test_a_download_moves_to_the_standby(net, conf):
    with replaced("/etc/4rd/nat0.conf", f"{conf}pool {POOLS[0]}\n"):
        net.nats[0].run("4rdctl up nat0")
        net.route_through(0)
        download = Download(net, tunnel=conf != PLAT)
        assert "restored 1 of 1 session," in net.shell(0, *PAGE.blocks("Move to a standby"))
    net.route_through(1)
    download.finish()
    assert "nat0" not in net.nats[0].ip("link show")
    net.nats[1].run("4rdctl down nat0")


def assert_the_halves_reach_each_other(net):
    (first, server), (second, _) = (net.client(socket.SOCK_DGRAM, half) for half in (0, 1))
    with traffic.bound(net.server, socket.SOCK_DGRAM, (SERVER, 7)) as far:
        first.sendto(b"where am I?", (server, 7))
        address, port = far.recvfrom(100)[1]
    second.sendto(b"hello", (embed(PREF64S[1], address), port))
    assert first.recv(100) == b"hello"


def test_two_nats_share_subscribers_and_stand_in_for_each_other(netns):
    start, fetch, restore, take_back, empty = PAGE.blocks("Two NATs under BIRD")
    net = NatHosts(netns)
    net.start_bird()
    with replaced("/etc/4rd/nat-a.conf", example("nat-a")), \
            replaced("/etc/4rd/nat-b.conf", example("nat-b")):
        for index in 0, 1:
            net.shell(index, start)
        net.wait_for(0, 1)
        saved, other_half = Download(net, 0), Download(net, 1)
        for download, pool in zip((saved, other_half), POOLS):
            assert ip_address(download.seen[0]) in ip_network(pool)
        net.shell(1, fetch)
        unsaved = Download(net, 0)
        assert_the_halves_reach_each_other(net)

        net.plug(0, "down")
        net.nats[0].run("4rdctl down nat-a")
        net.wait_for(1, 1)
        other_half.finish()
        fresh, standby = Download(net, 0), Genl(net.nats[1])
        poll.until(lambda: standby.counters("nat-a")["drop_nat_no_mapping"], "a stalled download")
        assert "restored 1 of 1 session," in net.shell(1, restore)
        saved.finish()
        net.nats[1].run("4rdctl sessions nat-a ipv4 {} port {}".format(*unsaved.seen), status=1)

        net.plug(0, "up")
        assert "restored 2 of 2 sessions," in net.shell(0, take_back)
        net.wait_for(0, 1)
        net.shell(0, empty)
        fresh.finish()
        assert not net.nats[1].run("4rdctl sessions nat-a").stdout
