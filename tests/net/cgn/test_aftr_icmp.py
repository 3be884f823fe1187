# SPDX-License-Identifier: GPL-2.0
"""ICMP errors at an AFTR: RFC 5508 section 4, RFC 6333 section 6.5 and RFC 2473 section 8."""

import pytest

from lab import wire
from lab.aftr import AFTR_IPV4, B4_IPV4, Flow
from lab.plat import SERVER, STRANGER, subscriber
from lab.rfc7915 import ping
from lab.rig import CORE_ROUTER
from lab.translators import zero_checksum

ROUTER = "198.18.9.9"
HOST_UNREACHABLE, PORT_UNREACHABLE, TOO_BIG, TIME_EXCEEDED = (3, 1), (3, 3), (3, 4), (11, 0)
NO_ROUTE6, TOO_BIG6 = (1, 0), (2, 0)

each_protocol = pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping],
                                        ids=["udp", "tcp", "icmp"])


def errors(flow, kind, rest=0, quoting=bytes, reporter=B4_IPV4, **header):
    """An error from each side, and what it becomes. quoting() makes a quote of a packet."""
    def error(src, about, ttl):
        return wire.error(src, kind, quoting(about), rest, ttl=ttl)

    return [(error(ROUTER, flow.out4(**header), 64),
             flow.to_b4(error(ROUTER, flow.out6(ttl=63, **header).inner, 63))),
            (flow.from_b4(error(reporter, flow.in6(**header).inner, 64)),
             error(flow.outside[0], flow.in4(ttl=63, **header), 63))]


@each_protocol
def test_quotes_are_translated_back_with_their_checksums(aftr, build):
    """REQ-3 to REQ-5."""
    flow = aftr.open(build)
    for kind, rest in (HOST_UNREACHABLE, 0), (TOO_BIG, 1300), ((11, 0), 0), ((12, 0), 8 << 24):
        aftr.translates(*errors(flow, kind, rest))
    for reporter in flow.inner, "192.168.1.1":
        aftr.translates(*errors(flow, PORT_UNREACHABLE, reporter=reporter))
    aftr.translates(*errors(flow, PORT_UNREACHABLE, options=b"\x01" * 40))
    for length in 28, 29, 36, 38, 547:
        aftr.translates(*errors(flow, TOO_BIG, 1300, lambda about: about[:length],
                                data=wire.filler(1400)))
    # RFC 4884: the quote's length, and an extension after it.
    aftr.translates(*errors(flow, TIME_EXCEEDED, 32 << 16,
                            lambda about: about.ljust(128, b"\0") + b"\x20\0\xdf\xff"))


def test_a_quote_without_a_udp_checksum_gets_none(aftr):
    aftr.translates(*errors(aftr.open(), PORT_UNREACHABLE, quoting=zero_checksum))


def test_errors_with_a_bad_checksum_are_dropped(aftr):
    """REQ-3."""
    flow = aftr.open()
    down, up = pairs = errors(flow, PORT_UNREACHABLE)
    aftr.translates(*pairs)
    spoilt = errors(flow, PORT_UNREACHABLE, quoting=lambda about: about.corrupt(10))
    for packet in down[0].corrupt(22), up[0].corrupt(62), spoilt[0][0], spoilt[1][0]:
        assert not aftr.drops("drop_checksum", packet)


def test_a_home_reports_only_on_its_own_sessions(aftr):
    flow = aftr.open()
    aftr.becomes(flow.error6(), flow.error6_delivered())
    for forger in (Flow(wire.udp, (subscriber(), flow.inside[1])),
                   Flow(wire.udp, flow.inside, inner="192.168.1.3")):
        assert not aftr.drops("drop_nat_no_mapping", forger.error6())
    astray = wire.error(flow.inner, PORT_UNREACHABLE, flow.in6().inner, dst=STRANGER)
    assert not aftr.drops("drop_icmp_mismatch", flow.from_b4(astray))


@each_protocol
def test_an_expired_ttl_is_reported_to_either_side(aftr, build):
    """The first packet is a traceroute's, and has no session yet."""
    flow = Flow(build)
    for _ in range(2):
        outcome = aftr.exchange(flow.out6(ttl=1, **flow.first()))
        [error] = outcome.v6
        assert flow.told(error, **flow.first()) == TIME_EXCEEDED and not outcome.v4
        assert (error.inner.src, error.inner.quote.ttl) == (AFTR_IPV4, 1)
        aftr.outwards(flow, **flow.first())
    [error], nothing, _ = aftr.exchange(flow.in4(ttl=1))
    assert (error.icmp, error.quote, nothing) == (TIME_EXCEEDED, flow.in4(ttl=1), [])
    aftr.translates((flow.out6(ttl=2), flow.out4(ttl=1)), (flow.in4(ttl=2), flow.in6(ttl=1)))


@each_protocol
def test_a_tunnel_error_tells_the_sender_nothing_private(aftr, build):
    flow = aftr.open(build)
    sent = aftr.passes(flow.in4())
    for kind in NO_ROUTE6, (1, 3), (3, 0):
        [error], nothing, counters = aftr.exchange(wire.error6(CORE_ROUTER, kind, sent))
        assert (error.dst, error.icmp, error.quote) == (SERVER, HOST_UNREACHABLE, flow.in4(ttl=63))
        assert error.src != AFTR_IPV4 and wire.intact(error) and not nothing
        assert counters == {"tunnel_errors": 1, "icmp_sent": 1}
    assert aftr.exchange(wire.error6(CORE_ROUTER, (4, 0), sent)) == ([], [], {"tunnel_errors": 1})


def test_so_does_an_error_about_a_first_fragment_or_a_missing_route(aftr):
    flow, data = aftr.open(), wire.filler(1472)
    first, second = aftr.exchange(flow.in4(data=data)).v6
    [relayed] = aftr.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, first)).v4
    assert not any(aftr.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, second)))
    aftr.ns.ip(f"route add unreachable {flow.inside[0]}")
    [own] = aftr.drops("drop_no_route", flow.in4(data=data))
    for error in relayed, own:
        assert (error.icmp, error.quote) == (HOST_UNREACHABLE, flow.in4(data=data, ttl=63)[:548])


def test_a_forged_tunnel_error_changes_nothing(aftr):
    flow, full = aftr.open(), dict(data=wire.filler(1432))
    sent = aftr.passes(flow.in4(**full))
    for about in (sent.but(dst=subscriber()), sent.but(payload=sent.inner[:12]),
                  Flow(wire.udp, (flow.inside[0], 5002)).in6(),
                  Flow(wire.udp, flow.inside, inner="192.168.1.3").in6(),
                  flow.to(STRANGER, 443).in6()):
        for kind in NO_ROUTE6, TOO_BIG6:
            assert not aftr.drops("drop_icmp_mismatch", wire.error6(CORE_ROUTER, kind, about, 1280))
    assert not aftr.drops("drop_icmp_mismatch", wire.error6(CORE_ROUTER, TOO_BIG6, sent, 1279))
    assert not any(aftr.exchange(wire.error6(CORE_ROUTER, TOO_BIG6, sent, 1280).corrupt(42)))
    aftr.inwards(flow, **full)
    assert aftr.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, sent)).v4


def test_never_an_error_about_an_error(aftr):
    flow = aftr.open()
    sent = aftr.passes(flow.error4())
    assert aftr.exchange(wire.error6(CORE_ROUTER, NO_ROUTE6, sent))[:2] == ([], [])
    assert aftr.exchange(flow.from_b4(flow.error6().inner.but(ttl=1)))[:2] == ([], [])


def test_icmp_errors_off_silences_a_refusal(aftr):
    second = Flow(wire.udp, (aftr.open().inside[0], 1))
    with aftr.settings(quota=1):
        with aftr.settings(icmp_errors=0):
            aftr.expect([second.out6()], [], {"drop_nat_quota": 1, "icmp_suppressed": 1})
        aftr.refuses("drop_nat_quota", second)
