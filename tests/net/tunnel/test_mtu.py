# SPDX-License-Identifier: GPL-2.0
"""Packets that do not fit: RFC 2473 section 7.2, RFC 6333 section 5.3, 4rd sections 4.5 and 6.1."""

import socket

import pytest

from lab import traffic, wire
from lab.domain import INTERNET, STRANGER
from lab.rig import CORE_ROUTER, LAN_HOSTS
from lab.sites import ALL, BRS, NAT_CES, SHARING, on

TOO_BIG, TOO_BIG6 = (3, 4), (2, 0)


def data(size):
    """What makes a UDP packet this long."""
    return wire.filler(size - 28)


def assert_full_sized(pieces, mtu):
    assert len(pieces) > 1 and len(pieces[-1]) <= mtu
    assert {len(piece) for piece in pieces[:-1]} == {mtu - mtu % 8}


def assert_too_big(outcome, flow, mtu):
    [error] = outcome.v4
    assert (error.dst, error.icmp, error.mtu) == (flow.near[0], TOO_BIG, mtu)
    assert error.quote.source == flow.near and wire.intact(error) and not outcome.v6


def report(site, sent, mtu):
    return site.exchange(wire.error6(CORE_ROUTER, TOO_BIG6, sent, mtu))


@on(*SHARING)
@pytest.mark.parametrize("path_mtu", [1280, 1500])
def test_df_is_honoured(site, path_mtu):
    flow, room = site.flow(), path_mtu - 40
    with site.settings(path_mtu=path_mtu):
        assert site.enters(flow.entering(data(room))) == flow.entered(data(room))
        assert_too_big(site.exchange(flow.entering(data(room + 1))), flow, room)


@pytest.mark.parametrize("kind, path_mtu", [("4rd-br", 1280), ("lwaftr", 1500), ("map-ce", 1280)])
def test_default_path_mtu(site, path_mtu):
    flow = site.flow()
    with site.settings(path_mtu=None):
        site.enters(flow.entering(data(path_mtu - 40)))
        assert_too_big(site.exchange(flow.entering(data(path_mtu - 39))), flow, path_mtu - 40)


@on("b4")
def test_b4_fragments_the_tunnel_packet_whatever_df_says(site):
    flow = site.flow()
    assert site.enters(flow.entering(data(1460))) == flow.entered(data(1460))
    for size in 1461, 1500:
        outcome = site.exchange(flow.entering(data(size)))
        assert site.unwrap(outcome.v6) == flow.entered(data(size))
        assert outcome.counters == {"tx_packets": 1, "fragmented": 1} and not outcome.v4


@on(*ALL)
@pytest.mark.parametrize("path_mtu", [1280, 1500])
def test_without_df_the_tunnel_packet_is_fragmented(site, path_mtu):
    flow = site.flow()
    with site.settings(path_mtu=path_mtu):
        site.enters(flow.entering(data(path_mtu - 40), flags=0))
        for size in path_mtu - 39, 1500, 4000:
            outcome = site.exchange(flow.entering(data(size), flags=0))
            assert_full_sized(outcome.v6, path_mtu)
            assert site.same(site.unwrap(outcome.v6), flow.entered(data(size), flags=0))
            assert outcome.counters == {"tx_packets": 1, "fragmented": 1}


@on(*ALL)
def test_the_hosts_own_datagram_is_not_fragmented_before_the_tunnel(site):
    with traffic.bound(site.ns, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.IPPROTO_IP, traffic.IP_MTU_DISCOVER, traffic.IP_PMTUDISC_DONT)
        site.v6.frames()
        sock.sendto(data(4000), site.domain.alice.end if site.is_br else (INTERNET, 7))
    pieces = [*map(wire.parse, site.v6.raw())]
    assert_full_sized(pieces, 1500)
    inner = site.unwrap(pieces)
    assert inner.payload == wire.udp(inner.source, (inner.dst, inner.word(22)), data(4000)).payload
    assert site.kind not in NAT_CES or inner.id in site.domain.alice.ports


@on(*ALL)
def test_path_mtu_is_learned(site, flush_pmtu):
    flow = site.flow()
    sent = site.passes(flow.entering(data(1460)))
    assert report(site, sent, 1279) == ([], [], {"drop_icmp_mismatch": 1})
    assert report(site, sent.but(dst=STRANGER), 1300).counters == {"drop_icmp_mismatch": 1}
    site.enters(flow.entering(data(1460)))

    # Without DF, the sender has no need to know.
    loose = site.passes(flow.entering(data(1460), flags=0))
    assert report(site, loose, 1400) == ([], [], {"tunnel_errors": 1})
    report(site, loose, 1480)
    site.enters(flow.entering(data(1360)))
    assert_full_sized(site.exchange(flow.entering(data(1361), flags=0)).v6, 1400)

    outcome = site.exchange(flow.entering(data(1361)))
    if site.kind == "b4":
        assert site.unwrap(outcome.v6) == flow.entered(data(1361)) and len(outcome.v6) == 2
        assert not report(site, sent, 1400).v4
    else:
        assert_too_big(outcome, flow, 1360)
        assert outcome.counters == {"drop_too_big": 1, "icmp_sent": 1}
        pieces = wire.split(flow.entering(data(2000)), 1400)
        assert_too_big(site.exchange(*pieces), flow, 1360)
        error = wire.error(flow.near[0], (3, 3), flow.left(data(1400)))
        assert site.exchange(error) == ([], [], {"drop_too_big": 1})


@on(*BRS, "4rd-ce")
def test_each_peer_has_its_own_path_mtu(site, flush_pmtu):
    domain = site.domain
    near = (INTERNET if site.is_br else LAN_HOSTS[0], 7)
    for who, mtu in (domain.bob, 1300), (domain.carol, 1400):
        report(site, site.passes(wire.udp(near, who.end, data(1460))), mtu)
    for who, room in (domain.bob, 1260), (domain.carol, 1360), (domain.dave, 1460):
        site.enters(wire.udp(near, who.end, data(room)), who.ipv6)
        [error] = site.exchange(wire.udp(near, who.end, data(room + 1))).v4
        assert (error.icmp, error.mtu) == (TOO_BIG, room)


@on("lwaftr")
def test_narrow_underlay_link_counts_too(own_site):
    flow = own_site.flow()
    own_site.ns.ip("link set v6 mtu 1400")
    own_site.enters(flow.entering(data(1360)))
    assert_too_big(own_site.exchange(flow.entering(data(1361))), flow, 1360)


@on(*ALL)
@pytest.mark.parametrize("size, piece", [(1000, 400), (4000, 1200)])
def test_df_fragments_keep_df_and_do_not_grow(site, size, piece):
    flow = site.flow()
    sent = site.exchange(*wire.split(flow.entering(data(size)), piece)).v6
    entered = [site.unwrap([packet]) for packet in sent]
    left = site.exchange(*map(site.wrap, wire.split(flow.leaving(data(size)), piece))).v4
    assert site.same(wire.join(entered), flow.entered(data(size)))
    assert wire.join(left) == flow.left(data(size))
    assert max(map(len, entered + left)) == 20 + piece


@on(*ALL)
def test_too_big_for_the_ipv4_side(site):
    flow = site.flow()
    assert site.leaves(flow.leaving(data(1500))) == flow.left(data(1500))
    pieces = site.exchange(site.wrap(flow.leaving(data(1501), flags=0))).v4
    assert len(pieces) == 2 and wire.join(pieces) == flow.left(data(1501), flags=0)

    outcome = site.exchange(site.wrap(flow.leaving(data(1501))))
    error = site.unwrap(outcome.v6)
    assert (error.dst, error.icmp, error.mtu) == (flow.far[0], TOO_BIG, 1500) and not outcome.v4
    assert (error.quote.dst, error.quote.word(22)) == flow.public
