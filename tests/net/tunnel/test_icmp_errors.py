# SPDX-License-Identifier: GPL-2.0
"""The errors that the device makes and relays: RFC 7596 section 6.2 and RFC 2473 section 8."""

import json
import os
import subprocess
import time

import pytest

from lab import poll, wire
from lab.domain import BR, INTERNET, NOBODY, STRANGER
from lab.rig import BR_IPV4, CORE_ROUTER, DEV
from lab.sites import ALL, BRS, SHARING, on

SERVER = (INTERNET, 7)
HOST_UNREACHABLE, TOO_BIG, TIME_EXCEEDED = (3, 1), (3, 4), (11, 0)
NO_ROUTE6, REFUSED6, TOO_BIG6 = (1, 0), (1, 5), (2, 0)


def unowned(site):
    return wire.udp(SERVER, NOBODY)


def spoofed(site):
    return site.wrap(wire.udp(site.domain.bob.end, SERVER))


def expiring(site):
    return site.flow().entering(ttl=1)


def expiring_upstream(site):
    return site.wrap(site.flow().leaving(ttl=1))


def too_big(site):
    return site.flow().entering(bytes(1433))


def lost_in_the_tunnel(site):
    return wire.error6(CORE_ROUTER, NO_ROUTE6, site.passes(site.flow().entering()))


CAUSES = [*((kind, lost_in_the_tunnel) for kind in ALL), ("lwaftr", spoofed),
          *((kind, cause) for kind in BRS
            for cause in (unowned, expiring, expiring_upstream, too_big))]


@on(*BRS)
def test_br_answers_for_an_unowned_port(site):
    site.enters(wire.udp(SERVER, site.domain.alice.end))
    for size in 4, 1400:
        packet = wire.udp(SERVER, NOBODY, wire.filler(size))
        [error] = site.drops("drop_no_owner", packet)
        assert (error.src, error.dst, error.icmp) == (BR_IPV4, INTERNET, HOST_UNREACHABLE)
        assert error.quote == packet.forwarded()[:576 - 28] and wire.intact(error)


@on("lwaftr")
def test_lwaftr_answers_a_bad_source_with_icmpv6(site):
    alice = site.domain.alice
    site.leaves(wire.udp(alice.end, SERVER))
    for reason, source, remote, size in [("drop_source_spoofed", site.domain.bob.end, None, 4),
                                         ("drop_source_spoofed", alice.end, STRANGER, 1400),
                                         ("drop_source_unowned", NOBODY, None, 4)]:
        packet = site.wrap(wire.udp(source, SERVER, wire.filler(size)), remote, ttl=9, label=5)
        [error] = site.drops(reason, packet)
        assert (error.src, error.dst, error.icmp) == (BR, packet.src, REFUSED6)
        assert error.quote == packet[:1280 - 48] and wire.intact(error)


@on(*BRS)
def test_br_reports_an_expired_ttl_to_either_side(site):
    flow = site.flow()
    [down] = site.exchange(flow.entering(ttl=1)).v4
    up = site.unwrap(site.exchange(site.wrap(flow.leaving(ttl=1))).v6)
    assert (down.icmp, down.quote) == (TIME_EXCEEDED, flow.entering(ttl=1))
    assert (up.icmp, up.quote) == (TIME_EXCEEDED, flow.leaving(ttl=1))


@on(*ALL)
def test_tunnel_errors_are_relayed_to_the_inner_source(site):
    flow = site.flow()
    sent = site.passes(flow.entering())
    for kind in NO_ROUTE6, (1, 1), (1, 3), (1, 4), (3, 0):
        outcome = site.exchange(wire.error6(CORE_ROUTER, kind, sent))
        [error] = outcome.v4
        assert (error.dst, error.icmp) == (flow.near[0], HOST_UNREACHABLE)
        assert error.quote == flow.entering(ttl=63) and wire.intact(error)
        assert outcome.counters == {"tunnel_errors": 1, "icmp_sent": 1} and not outcome.v6
    for kind in (3, 1), (4, 0), (4, 1):
        assert site.exchange(wire.error6(CORE_ROUTER, kind, sent)) == ([], [], {"tunnel_errors": 1})


@on(*ALL)
def test_tunnel_error_about_a_first_fragment_is_relayed(site):
    flow = site.flow()
    first, second = site.exchange(flow.entering(bytes(2000), flags=0)).v6
    [error] = site.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, first)).v4
    assert (error.icmp, error.quote.source) == (HOST_UNREACHABLE, flow.near)
    assert not any(site.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, second)))


@on(*ALL)
def test_tunnel_error_is_checked_against_the_tables(site):
    flow, bob = site.flow(), site.domain.bob
    sent = site.passes(flow.entering())
    forged = [sent.but(dst=STRANGER), sent.but(payload=sent.inner[:12])]
    if site.kind in SHARING:
        ends = (flow.near, bob.end) if site.is_br else (bob.end, flow.far)
        forged.append(sent.but(payload=wire.udp(*ends)))
    assert site.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, sent)).v4
    for about in forged:
        assert not site.drops("drop_icmp_mismatch", wire.error6(CORE_ROUTER, NO_ROUTE6, about))
    assert site.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, sent).corrupt(42)) == ([], [], {})


@on(*ALL)
def test_never_an_error_about_an_error(site):
    flow = site.flow()
    # An error has no port of its own, so only a whole address passes the check of the tables.
    quotes = {"drop_icmp_mismatch" if site.kind in SHARING else "tunnel_errors": flow.left()}
    if site.is_br:
        quotes["tunnel_errors"] = wire.udp(site.domain.dave.end, flow.near)
    for counter, about in quotes.items():
        sent = site.passes(wire.error(flow.near[0], (3, 3), about))
        assert site.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, sent)) == ([], [], {counter: 1})
    assert not any(site.exchange(wire.error(flow.near[0], (3, 3), flow.left(), ttl=1)))
    if site.kind in SHARING:
        with site.settings(path_mtu=1280):
            assert not any(site.exchange(wire.error(flow.near[0], (3, 3), flow.left(bytes(1300)))))


@on("lwaftr")
def test_no_error_about_a_later_fragment_or_to_a_group(site):
    packet = wire.udp(("198.18.0.6", 5000), SERVER, bytes(32), flags=0)
    assert site.drops("drop_source_unowned", site.wrap(packet.piece(0, 16)))
    assert not site.drops("drop_source_unowned", site.wrap(packet.piece(16, 40)))
    assert not site.drops("drop_not_unicast", site.wrap(packet.but(dst="224.0.0.9")))
    assert not site.drops("drop_source_unowned", site.wrap(packet, "::"))


@pytest.mark.parametrize("kind, cause", CAUSES)
def test_icmp_errors_off_silences(site, cause):
    packet = cause(site)
    with site.settings(icmp_errors=0):
        quiet = site.exchange(packet)
    loud = site.exchange(packet)
    assert not quiet.v4 + quiet.v6 and quiet.counters["icmp_suppressed"] == 1
    assert len(loud.v4 + loud.v6) == 1 == loud.counters["icmp_sent"]


@pytest.mark.parametrize("kind, cause", [
    ("lwaftr", spoofed), ("4rd-br", unowned), ("map-br", expiring), ("lwaftr", too_big),
    ("map-ce", lost_in_the_tunnel), ("b4", lost_in_the_tunnel)])
def test_icmp_rate_limits(site, cause):
    packet, rate, count = cause(site), 10, 200

    def answered():
        return "icmp_sent" in site.exchange(packet).counters

    with site.settings(icmp_rate=rate):
        start = poll.last_tick()
        outcome = site.exchange(*[packet] * count)
        allowed = rate * (1 + time.monotonic() - start) + 1
        sent = len(outcome.v4 + outcome.v6)
        assert sent <= allowed and sent == outcome.counters.get("icmp_sent", 0)
        assert outcome.counters["icmp_suppressed"] == count - sent
        poll.until(answered, "the limit to let another error out")
    poll.until(answered, "the default limit to apply")


@on("lwaftr")
def test_port_scan_leaves_room_for_too_big(own_site):
    with own_site.settings(icmp_rate=2):
        outcome = own_site.exchange(*[unowned(own_site)] * 50, too_big(own_site))
    assert outcome.counters["icmp_suppressed"] and outcome.v4[-1].icmp == TOO_BIG


@on("lwb4")
def test_refusal_by_the_lwaftr_alone_reaches_the_monitor(own_site):
    site, output = own_site, bytearray()
    monitor = site.ns.spawn("4rdctl -j monitor", stdout=subprocess.PIPE)
    os.set_blocking(monitor.stdout.fileno(), False)

    def events():
        output.extend(monitor.stdout.read() or b"")
        return [(event["ifname"], event["event"])
                for event in map(json.loads, output.split(b"\n")[:-1])]

    def listening():
        with site.settings(hoplimit=9):
            return events()

    poll.until(listening, "the monitor to start")
    sent = site.passes(site.flow().entering())
    assert not site.drops("drop_icmp_mismatch", wire.error6(CORE_ROUTER, REFUSED6, sent))
    # This event marks the place before which the forgery's would have come.
    site.ns.ip("link add marker type 4rd", "link set marker type 4rd hoplimit 9")
    [error] = site.exchange(wire.error6(BR, REFUSED6, sent)).v4
    assert error.icmp == HOST_UNREACHABLE
    poll.until(lambda: (DEV, "refused") in events(), "the event")
    assert events()[-2:] == [("marker", "config"), (DEV, "refused")]
    assert events().count((DEV, "refused")) == 1
