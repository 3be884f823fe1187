# SPDX-License-Identifier: GPL-2.0
"""ICMP that crosses the device: RFC 7596 section 8, RFC 7597 section 8.2 and RFC 5508."""

import pytest

from lab import wire
from lab.domain import INTERNET, NOBODY, SHARED
from lab.rig import LAN_HOSTS
from lab.sites import ALL, BRS, NAT_CES, on

ROUTER = "203.0.113.254"
SERVER = (INTERNET, 7)
UNREACHABLE = (3, 3)
ERRORS = [(UNREACHABLE, 0), ((3, 4), 1300), ((11, 0), 0), ((12, 0), 0)]
NO_OPERATION = b"\x01" * 8


@on(*BRS)
def test_br_takes_the_echo_identifier_for_a_port(site):
    alice, bob = site.domain.alice, site.domain.bob
    for kind in wire.ECHO, wire.ECHO_REPLY:
        for who in alice, bob:
            down = wire.echo(INTERNET, SHARED, who.ports[0], kind)
            up = wire.echo(SHARED, INTERNET, who.ports[0], kind)
            assert site.enters(down, who.ipv6) == down.forwarded()
            assert site.leaves(up, who.ipv6) == up.forwarded()
        site.drops("drop_source_spoofed", site.wrap(up, alice.ipv6))
        assert not site.drops("drop_no_owner", wire.echo(INTERNET, *NOBODY, kind))


@on(*NAT_CES)
def test_ce_maps_the_echo_identifier_and_errors_about_it(site):
    request = wire.echo(LAN_HOSTS[0], INTERNET, 7)
    sent = site.enters(request)
    assert sent.echo_id in site.domain.alice.ports
    assert sent == wire.echo(SHARED, INTERNET, sent.echo_id, ttl=63)
    assert site.leaves(wire.error(ROUTER, (11, 0), sent)) == wire.error(
        ROUTER, (11, 0), request.forwarded(), ttl=63)
    assert site.leaves(wire.echo(INTERNET, SHARED, sent.echo_id, wire.ECHO_REPLY)) == wire.echo(
        INTERNET, LAN_HOSTS[0], 7, wire.ECHO_REPLY, ttl=63)
    site.drops("drop_not_for_us", site.wrap(wire.echo(INTERNET, *site.domain.bob.end)))


@on(*ALL)
@pytest.mark.parametrize("build, header, length", [
    pytest.param(wire.udp, {}, None, id="udp"),
    pytest.param(wire.tcp, {}, 28, id="tcp, 8 bytes"),
    pytest.param(wire.udp, {"options": NO_OPERATION}, None, id="options"),
])
def test_errors_cross_both_ways_by_the_quoted_packet(site, build, header, length):
    flow = site.flow(build)
    for kind, mtu in ERRORS:
        def error(src, form, **outer):
            return wire.error(src, kind, form(ttl=9, **header)[:length], mtu, **outer)

        assert site.leaves(error(flow.far[0], flow.entered)) == error(
            flow.far[0], flow.entering, ttl=63)
        assert site.enters(error(flow.near[0], flow.left)) == error(
            flow.public[0], flow.leaving, ttl=63)


@on(*BRS)
def test_br_delivers_a_routers_error_to_the_owner_of_the_quoted_port(site):
    for who in site.domain.alice, site.domain.bob, site.domain.dave:
        for about in (wire.udp(who.end, SERVER), wire.echo(who.ipv4, INTERNET, who.end[1]),
                      wire.udp(who.end, SERVER, bytes(99)).piece(0, 16)):
            error = wire.error(ROUTER, (11, 0), about)
            assert site.enters(error, who.ipv6) == error.forwarded()


def faulty_errors(src, about):
    """Each spoils an error from `src` in one way."""
    def error(quote, **options):
        return wire.error(src, UNREACHABLE, quote, dst=about.src, **options)

    return [("drop_checksum", error(about).corrupt(22)),
            ("drop_checksum", error(about.corrupt(10))),
            ("drop_icmp_mismatch", error(about.but(src="192.0.2.99"))),
            ("drop_malformed", error(about[:19])),
            ("drop_malformed", error(b"\x65" + about[1:])),
            ("drop_malformed", error(b"\x4f" + about[1:])),
            ("drop_no_port", error(about[:23])),
            ("drop_no_port", error(about.but(offset=8))),
            ("drop_no_port", error(about.but(proto=wire.GRE))),
            ("drop_no_port", wire.icmp(src, about.src, (13, 0), 0, bytes(12)))]


@on(*BRS)
def test_br_discards_faulty_icmp_from_the_internet(site):
    about = wire.udp(site.domain.alice.end, SERVER)
    site.enters(wire.error(ROUTER, UNREACHABLE, about))
    for reason, packet in [
            *faulty_errors(ROUTER, about),
            ("drop_no_owner", wire.error(ROUTER, UNREACHABLE, wire.udp(NOBODY, SERVER))),
            ("drop_checksum", wire.echo(INTERNET, *site.domain.alice.end).corrupt(22))]:
        assert not site.drops(reason, packet)


@on(*BRS, *NAT_CES)
def test_faulty_icmp_from_the_tunnel_is_discarded(site):
    flow = site.flow()
    site.leaves(wire.error(flow.far[0], UNREACHABLE, flow.entered()))
    for reason, packet in faulty_errors(flow.far[0], flow.entered()):
        assert not site.drops(reason, site.wrap(packet))


@on(*BRS)
def test_subscriber_may_complain_only_of_packets_sent_to_it(site):
    alice, bob, carol = site.domain.alice, site.domain.bob, site.domain.carol

    def about(end):
        return wire.error(SHARED, UNREACHABLE, wire.udp(SERVER, end))

    site.leaves(about(alice.end))
    assert not site.drops("drop_source_spoofed", site.wrap(about(bob.end)))
    assert not site.drops("drop_icmp_mismatch", site.wrap(about((carol.ipv4, alice.end[1]))))


@on(*NAT_CES)
def test_ce_discards_an_error_about_its_neighbours_port(site):
    site.leaves(wire.error(ROUTER, UNREACHABLE, site.flow().entered()))
    about = wire.udp(site.domain.bob.end, SERVER)
    assert not site.drops("drop_not_for_us", site.wrap(wire.error(ROUTER, UNREACHABLE, about)))


@on(*BRS)
def test_icmp_inbound_off_stops_only_icmp_from_the_internet(site):
    alice, bob = site.domain.alice, site.domain.bob
    inbound = [wire.echo(INTERNET, *alice.end),
               wire.error(ROUTER, UNREACHABLE, wire.udp(alice.end, SERVER))]
    with site.settings(icmp_inbound=0):
        assert not site.drops("drop_icmp_policy", *inbound, count=2)
        site.check_both_ways()
        site.leaves(wire.echo(SHARED, INTERNET, alice.end[1]))
        between = wire.error(SHARED, UNREACHABLE, wire.udp(bob.end, alice.end))
        assert site.leaves(between).dst == bob.ipv6
    for packet in inbound:
        site.enters(packet)
