# SPDX-License-Identifier: GPL-2.0
"""Reassembly's memory and time, and who suffers when they run out."""

import contextlib
import socket
import time

import pytest

from lab import poll, traffic, wire
from lab.domain import INTERNET, STRANGER
from lab.rig import BR_IPV4, CE_LAN_IPV4, CORE_ROUTER, INTERNET_ROUTER, LAN_HOSTS, UNDERLAY_IPV6
from lab.sites import ALL, BRS, NAT_CES, on

pytestmark = pytest.mark.once

DATA = wire.filler(1392)
MEMORY = 384 << 10
# The payloads alone are more than MEMORY, which the host's own limit is set to as well.
FLOOD, FLOOD_PIECE = 100, 4000


def halves(site, flow, path, data=DATA):
    if path == "outer":
        return wire.split(site.wrap(flow.leaving(data, flags=0)), 800)
    if path == "inner":
        return [*map(site.wrap, wire.split(flow.leaving(data, flags=0), 800))]
    return wire.split(flow.entering(data, flags=0), 800)


def paths(kind):
    return ["outer", *["inner"] * (kind != "b4"), *["entering"] * (kind in BRS)]


def flood_fragment(site, path, sender, serial):
    """The start of a datagram that never ends, from the sender with this number."""
    domain, data = site.domain, bytes(FLOOD_PIECE)
    if path == "outer":
        return site.wrap(data, f"{STRANGER}:{sender + 1:x}").piece(0, FLOOD_PIECE - 8, serial)
    if path == "inner" and site.is_br:
        who = (domain.bob, domain.carol)[sender]
        ends, remote = (who.end, (INTERNET, 7)), who.ipv6
    else:
        ends, remote = ((f"203.0.113.{100 + sender}", 7), domain.alice.end), None
    piece = wire.udp(*ends, data, flags=0, id=serial).piece(0, FLOOD_PIECE)
    return piece if path == "entering" else site.wrap(piece, remote)


def check_host_reassembles(site):
    own4, peer4 = (BR_IPV4, INTERNET_ROUTER) if site.is_br else (CE_LAN_IPV4, LAN_HOSTS[0])
    for family, own, peer in ((socket.AF_INET, own4, peer4),
                              (socket.AF_INET6, UNDERLAY_IPV6, CORE_ROUTER),
                              (socket.AF_INET6, site.local, CORE_ROUTER)):
        with site.ns.socket(family, socket.SOCK_DGRAM) as sock:
            sock.settimeout(traffic.TIMEOUT)
            sock.bind((own, 5000))
            site.send(*wire.split(wire.udp((peer, 7), (own, 5000), DATA), 800))
            assert sock.recv(2000) == DATA


@on(*ALL)
def test_flood_from_one_source_spares_others_and_the_host(own_site):
    site, flow = own_site, own_site.flow()
    site.set(f"frag-memory {MEMORY} frag-timeout 60")
    for name in "ipv4.ipfrag", "ipv6.ip6frag":
        site.ns.sysctl({f"net.{name}_low_thresh": MEMORY // 2, f"net.{name}_high_thresh": MEMORY})

    def spared(path, sender):
        first, last = halves(site, flow, path)
        flood = site.exchange(first, *(flood_fragment(site, path, sender, i) for i in range(FLOOD)))
        assert flood.counters["drop_frag_memory"] and 0 < site.held() <= MEMORY
        check_host_reassembles(site)
        outcome = site.exchange(last)
        return len(outcome.v4 + outcome.v6) == 1

    # Senders are told apart by a keyed hash, which one pair in 1,024 shares.
    for path in paths(site.kind):
        assert spared(path, 0) or spared(path, 1), path


@pytest.mark.parametrize("kind, path", [("lwaftr", "outer"), ("4rd-br", "entering"),
                                        (NAT_CES[0], "inner")])
def test_memory_is_capped_however_many_send(own_site, path):
    site, flow = own_site, own_site.flow()
    site.set("frag-memory 65536 frag-timeout 60")
    for sender in range(40):
        site.send(flood_fragment(site, path, sender, 0))
        assert site.held() <= 65536
    assert site.counters()["drop_frag_memory"]
    outcome = site.exchange(*halves(site, flow, path))
    assert len(outcome.v4 + outcome.v6) == 1


@pytest.mark.slow
def test_incomplete_datagrams_time_out(sites):
    """All kinds wait together, and for longer than the default of 5 seconds.

    The timeout is short only during that wait, so that a slow machine changes nothing.
    """
    waiting = {site: [halves(site, site.flow(), path) for path in paths(site.kind)]
               for site in map(sites, ("lwaftr", "map-ce", "b4"))}
    with contextlib.ExitStack() as patient:
        with contextlib.ExitStack() as brief:
            start, expired = poll.last_tick(), {}
            for site, datagrams in waiting.items():
                patient.enter_context(site.settings(frag_timeout=60))
                expired[site] = brief.enter_context(site.counting())
                site.send(*(first for first, _ in datagrams))
                assert site.held()
                brief.enter_context(site.settings(frag_timeout=6))
            for site in waiting:
                poll.until(lambda: not site.held(), "the fragments to expire")
                assert time.monotonic() - start > 5.5

        for site, datagrams in waiting.items():
            assert expired[site]["drop_frag_timeout"] == len(datagrams)
            for first, last in datagrams:
                assert site.exchange(last) == ([], [], {"fragments_taken": 1})
                site.passes(first)
