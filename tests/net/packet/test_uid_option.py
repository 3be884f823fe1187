# SPDX-License-Identifier: GPL-2.0
"""The UID option in packets. Its editing is tested in tests/unit/test_uid.c."""

import struct
from ipaddress import ip_address

import pytest

from lab import wire
from lab.domain import INTERNET
from lab.genl import FRD
from lab.offload import offloaded
from lab.rfc7915 import cut, embed, from6, to6
from lab.rig import LAN_HOSTS
from lab.sites import free_ports, on
from lab.translators import PREF64, Translator

ROUTER, POOL, HOST6 = "203.0.113.1", "192.0.2.64", "2001:db8:1::7"
TOO_BIG, PACKET_TOO_BIG = (3, 4), (2, 0)
ROUTER_ALERT = bytes([148, 4, 0, 0])
# Experimental, and of no meaning to the stack.
BULKY = bytes([158, 32]) + bytes(30)


def uid(*addresses, first=1):
    """As docs/uid-option.md draws it."""
    packed = [ip_address(address).packed for address in addresses]
    entries = b"".join(bytes([0x10 if len(a) == 4 else 0x20, n, 0, len(a)]) + a
                       for n, a in enumerate(packed, first))
    return bytes([222, 4 + len(entries), len(addresses), 0]) + entries


OURS = uid(LAN_HOSTS[0])
MALFORMED = OURS[:2] + b"\2" + OURS[3:]


def offering(mss):
    return {"control": wire.SYN | wire.ACK, "tcp_options": struct.pack("!BBH", 2, 4, mss)}


@pytest.fixture
def adding(site):
    with site.settings(uid_option=FRD.UID_ADD):
        yield site


@pytest.fixture
def stripping(site):
    with site.settings(uid_option=FRD.UID_STRIP):
        yield site


@on("lwb4", "lwaftr")
def test_keep_passes_it_on_unread(site):
    flow = site.flow()
    for options in uid("10.0.0.1"), MALFORMED:
        assert site.enters(flow.entering(options=options)) == flow.entered(options=options)
        assert site.leaves(flow.leaving(options=options)) == flow.left(options=options)


@on("lwb4")
@pytest.mark.parametrize("before, after, counters", [
    (b"", OURS, ["uid_added"]),
    (ROUTER_ALERT + uid("10.0.0.1"), ROUTER_ALERT + uid("10.0.0.1", LAN_HOSTS[0]), ["uid_added"]),
    (uid("10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.4"),
     uid("10.0.0.2", "10.0.0.3", "10.0.0.4", LAN_HOSTS[0], first=2), ["uid_added"]),
    (uid(HOST6, "10.0.0.1", "10.0.0.2"), uid("10.0.0.1", "10.0.0.2", LAN_HOSTS[0], first=2),
     ["uid_added"]),
    (BULKY, BULKY, ["uid_no_room"]),
    (MALFORMED, OURS, ["uid_added", "uid_malformed"]),
], ids=["first", "second", "full", "shrinking", "no-room", "malformed"])
def test_a_ce_records_the_inside_source(adding, before, after, counters):
    flow = adding.flow()
    outcome = adding.exchange(flow.entering(options=before))
    assert adding.unwrap(outcome.v6) == flow.entered(options=after)
    assert outcome.counters == dict.fromkeys(["tx_packets", *counters], 1)
    assert adding.leaves(flow.leaving()) == flow.left()


@on("lwb4")
def test_each_fragment_has_it(adding):
    flow, data = adding.flow(), wire.filler(3000)
    pieces = [p.inner for p in adding.exchange(*wire.split(flow.entering(data), 1424)).v6]
    assert [(len(p), p.options) for p in pieces] == [(1456, OURS), (1456, OURS), (192, OURS)]
    assert adding.same(wire.join(pieces), flow.entered(data, options=OURS))


@on("lwb4")
@pytest.mark.parametrize("size", [3000, 65490])
def test_each_segment_has_it(adding, size):
    flow, data = adding.flow(wire.tcp), wire.filler(size)
    packet, vnet = offloaded(flow.entering(data), 1408)
    left = [p.inner for p in adding.exchange(packet, vnet=vnet).v6]
    assert len(left) == -(-size // 1408)
    for piece, at in zip(left, range(0, size, 1408)):
        assert piece == flow.entered(data[at:at + 1408], seq=1 + at, id=piece.id, options=OURS)


@on("lwb4")
def test_a_ce_corrects_the_errors_that_it_makes(adding, flush_pmtu):
    def limit(mtu):
        assert len(adding.passes(flow.entering(wire.filler(mtu - 28)))) == mtu + 12 + 40
        [error] = adding.exchange(flow.entering(wire.filler(mtu - 27))).v4
        assert (error.icmp, error.mtu, error.quote.source) == (TOO_BIG, mtu, flow.near)

    flow = adding.flow()
    limit(1500 - 40 - 12)
    sent = adding.passes(flow.entering(wire.filler(1400)))
    error = adding.passes(wire.error6("2001:db8:cafe::2", PACKET_TOO_BIG, sent, 1400))
    assert (error.icmp, error.mtu, error.dst) == (TOO_BIG, 1400 - 40 - 12, flow.near[0])
    limit(1400 - 40 - 12)


@on("lwb4")
@pytest.mark.parametrize("kind_of_error, options, told", [
    (TOO_BIG, OURS, 1288), (TOO_BIG, b"", 1300), ((3, 3), OURS, 1300)])
def test_a_ce_corrects_the_errors_that_it_receives(adding, kind_of_error, options, told):
    flow = adding.flow()
    assert adding.leaves(wire.error(ROUTER, kind_of_error, flow.entered(options=options), 1300)) \
        == wire.error(ROUTER, kind_of_error, flow.entering(ttl=63, options=options), told, ttl=63)


@on("lwb4")
@pytest.mark.parametrize("offered, told", [(1460, 1500 - 40 - 12 - 40), (1200, 1188)])
def test_an_offered_mss_leaves_room(adding, offered, told):
    flow = adding.flow(wire.tcp, control=wire.SYN, seq=0)
    assert adding.leaves(flow.leaving(**offering(offered))) == flow.left(**offering(told))


@on("lwaftr")
@pytest.mark.parametrize("before, after, counters", [
    (OURS, b"", ["uid_stripped"]),
    (OURS + ROUTER_ALERT, ROUTER_ALERT, ["uid_stripped"]),
    (ROUTER_ALERT, ROUTER_ALERT, []),
    (MALFORMED, b"", ["uid_stripped", "uid_malformed"]),
], ids=["alone", "among-others", "absent", "malformed"])
def test_a_relay_strips_it_both_ways(stripping, before, after, counters):
    flow = stripping.flow()
    assert stripping.exchange(stripping.wrap(flow.leaving(options=before))) == \
        ([flow.left(options=after)], [], dict.fromkeys(["rx_packets", *counters], 1))
    assert stripping.enters(flow.entering(options=before)) == flow.entered(options=after)


@on("lwaftr")
def test_stripping_repairs_no_corruption_and_handles_fragments(stripping):
    flow, data = stripping.flow(), wire.filler(2000)
    stripping.drops("drop_checksum", stripping.wrap(flow.leaving(options=OURS).corrupt(10)))
    outcome = stripping.exchange(stripping.wrap(flow.leaving(options=b"\xde\x10" + OURS[2:])))
    assert outcome.counters["uid_malformed"] == 1 and not outcome.v4

    pieces = wire.split(flow.leaving(data, options=OURS), 1200)
    assert stripping.exchange(*map(stripping.wrap, pieces)).v4 == wire.split(flow.left(data), 1200)


@pytest.fixture(scope="module")
def plat(module_netns):
    return Translator(module_netns("dut"), "plat", f"mode 464xlat\nrole br\npref64 {PREF64}\n"
                                                   f"pool {POOL}/32\nuid-option add\n")


class Session:
    """near is the IPv6 host's port at the pool's address, once the PLAT has chosen it."""

    def __init__(self, plat, build=wire.udp, **opening):
        self.build, self.port, self.far = build, 20000 + next(free_ports), (INTERNET, 7)
        self.near = plat.passes(self.asked(**opening)).source

    def asked(self, *data, **header):
        return to6(self.build((POOL, self.port), self.far, *data, **header), HOST6,
                   embed(PREF64, INTERNET))

    def assert_seen(self, packet, *data, **header):
        expected = from6(self.build(self.near, self.far, *data, ttl=63, **header))
        assert packet == expected.but(id=packet.id, options=uid(HOST6))


def test_a_plat_records_the_ipv6_source_in_each_fragment(plat):
    session, data = Session(plat), wire.filler(3000)
    session.assert_seen(plat.passes(session.asked()))
    pieces = plat.exchange(*cut(session.asked(data), 1200, 9)).v4
    assert len(pieces) > 1 and {piece.options for piece in pieces} == {uid(HOST6)}
    assert wire.join(pieces).payload == wire.udp(session.near, session.far, data).payload


@pytest.mark.parametrize("size", [3000, 65490])
def test_a_plat_records_it_in_each_segment(plat, size):
    session, data = Session(plat, wire.tcp, control=wire.SYN), wire.filler(size)
    packet, vnet = offloaded(session.asked(data), 1400)
    left = plat.exchange(packet, vnet=vnet).v4
    assert len(left) == -(-size // 1400)
    for piece, at in zip(left, range(0, size, 1400)):
        assert piece == wire.tcp(session.near, session.far, data[at:at + 1400], seq=1 + at,
                                 ttl=63, id=piece.id, options=uid(HOST6))


def test_a_plat_corrects_errors_and_mss(plat):
    session = Session(plat, wire.tcp, control=wire.SYN, seq=0)
    answer = plat.passes(wire.tcp(session.far, session.near, **offering(1400)))
    assert answer.word(40 + 22) == 1400 - 24

    largest = session.asked(wire.filler(1500 - 24 - 40))
    sent = plat.passes(largest)
    assert len(sent) == 1500
    [own] = plat.exchange(session.asked(wire.filler(1500 - 24 - 39))).v6
    heard = plat.passes(wire.error(ROUTER, TOO_BIG, sent[:548], 1400))
    for error, mtu in (own, 1500), (heard, 1400):
        assert (error.icmp, error.dst, error.word(46)) == (PACKET_TOO_BIG, HOST6, mtu - 24 + 20)
        assert wire.intact(error) and error.quote[8:44] == largest[8:44]
    assert heard.quote.word(4) == largest.word(4)
