# SPDX-License-Identifier: GPL-2.0
"""Reassembly of IPv4 fragments (inner), IPv6 fragments (outer), and both at once."""

import itertools
import random

import pytest

from lab import wire
from lab.domain import INTERNET, STRANGER
from lab.sites import ALL, BRS, CES, NAT_CES, SHARING, on

DATA = wire.filler(1192)
SERVER = (INTERNET, 7)
ORDERS = [*itertools.permutations(range(3))]

# Where the device itself reassembles. From a LAN, that is conntrack's work.
PATHS = [*((kind, "outer") for kind in ALL), *((kind, "inner") for kind in SHARING),
         *((kind, "entering") for kind in BRS)]
on_each_path = pytest.mark.parametrize("kind, path", PATHS)


class Datagram:
    """One of 1,200 bytes or so, which takes this path in pieces."""

    def __init__(self, site, path):
        self.site, self.path, flow = site, path, site.flow()
        self.whole = (flow.entering if path == "entering" else flow.leaving)(DATA, flags=0)
        self.expected = (flow.entered if path == "entering" else flow.left)(DATA, flags=0)
        if path == "outer":
            self.whole = site.wrap(self.whole)
        self.pieces = [self.piece(0, 400), self.piece(400, 800), self.piece(800, 2000)]

    def piece(self, start, end, whole=None):
        piece = (whole or self.whole).piece(start, end)
        return self.site.wrap(piece) if self.path == "inner" else piece

    def check(self, outcome, **counters):
        entering = self.path == "entering"
        packet = self.site.unwrap(outcome.v6) if entering else wire.join(outcome.v4)
        assert packet == self.expected
        assert outcome.counters == {"tx_packets" if entering else "rx_packets": 1,
                                    "reassembled": 1, **counters}
        assert not self.site.held()


@on_each_path
def test_any_order(site, path):
    datagram = Datagram(site, path)
    for order in ORDERS:
        datagram.check(site.exchange(*(datagram.pieces[i] for i in order)), fragments_taken=3)


@on(*ALL)
def test_both_layers_at_once_in_any_order(site):
    flow = site.flow()
    pieces = [outer for inner in wire.split(flow.leaving(DATA, flags=0), 400)
              for outer in wire.split(site.wrap(inner), 160)]
    for seed in range(4):
        random.Random(seed).shuffle(pieces)
        outcome = site.exchange(*pieces)
        assert wire.join(outcome.v4) == flow.left(DATA, flags=0)
        assert outcome.counters == (
            {"fragments_taken": 9, "reassembled": 3, "rx_packets": 3} if site.kind == "b4" else
            {"fragments_taken": 12, "reassembled": 4, "rx_packets": 1})


@on(*CES)
def test_fragments_from_the_lan_in_any_order(site):
    flow = site.flow()
    pieces = wire.split(flow.entering(DATA, flags=0), 400)
    for order in ORDERS:
        sent = site.exchange(*(pieces[i] for i in order)).v6
        assert len(sent) == (1 if site.kind in NAT_CES else 3)
        assert site.same(wire.join([packet.inner for packet in sent]), flow.entered(DATA, flags=0))


@on_each_path
def test_duplicate_is_dropped_alone(site, path):
    datagram = Datagram(site, path)
    first, middle, last = datagram.pieces
    datagram.check(site.exchange(last, first, last, first, middle),
                   fragments_taken=3, drop_frag_duplicate=2)


@on_each_path
def test_overlap_discards_the_datagram(site, path):
    """RFC 5722 says so for IPv6. An IPv4 overlap could change a port after its check."""
    datagram = Datagram(site, path)
    first, middle, last = datagram.pieces
    shorter = datagram.whole.but(payload=datagram.whole.payload[:600])
    longer = datagram.whole.but(payload=bytes(2000))
    for spoiler in (datagram.piece(392, 800), datagram.piece(400, 808),
                    datagram.piece(400, 600, shorter), datagram.piece(1400, 1600, longer)):
        assert site.exchange(first, last, spoiler, middle) == (
            [], [], {"fragments_taken": 3, "drop_frag_overlap": 3})
        datagram.check(site.exchange(first, last), fragments_taken=2)


@on_each_path
def test_invalid_fragment_is_dropped(site, path):
    datagram = Datagram(site, path)
    beyond = datagram.whole.piece(8, 24)
    if path == "outer":
        beyond = wire.Packet6(wire.patched(beyond, 42, 65528))
    else:
        beyond = beyond.but(offset=65528)
    site.drops("drop_frag_invalid", datagram.piece(0, 401), datagram.piece(400, 400),
               site.wrap(beyond) if path == "inner" else beyond, count=3)
    datagram.check(site.exchange(*datagram.pieces), fragments_taken=3)


@on_each_path
def test_frag_pieces_limits_one_datagram(site, path):
    datagram = Datagram(site, path)
    with site.settings(frag_pieces=3):
        datagram.check(site.exchange(*datagram.pieces), fragments_taken=3)
    with site.settings(frag_pieces=2):
        site.drops("drop_frag_pieces", *datagram.pieces, count=3)
    assert not site.held()


@on(*SHARING)
def test_largest_datagram(site):
    flow, data = site.flow(), wire.filler(65507)
    pieces = [*map(site.wrap, wire.split(flow.leaving(data, flags=0), 1440))]
    assert wire.join(site.exchange(*pieces[::-1]).v4) == flow.left(data, flags=0)


@on(*BRS)
@pytest.mark.parametrize("flags", [0, wire.DF])
@pytest.mark.parametrize("hairpin", [False, True])
def test_subscribers_with_equal_headers_stay_apart(site, flags, hairpin):
    alice, bob, carol = site.domain.alice, site.domain.bob, site.domain.carol
    destination = carol.end if hairpin else SERVER
    hers = wire.udp(alice.end, destination, b"a" * 792, flags=flags)
    his = wire.udp(bob.end, destination, b"b" * 792, flags=flags)
    (her1, her2), (his1, his2) = ([site.wrap(piece, who.ipv6) for piece in wire.split(packet, 400)]
                                  for who, packet in ((alice, hers), (bob, his)))
    assert site.exchange(her1, his2) == ([], [], {"fragments_taken": 2})
    for piece, packet in (his1, his), (her2, hers):
        outcome = site.exchange(piece)
        pieces = [site.unwrap([sent], carol.ipv6) for sent in outcome.v6] if hairpin else outcome.v4
        assert wire.join(pieces) == packet.forwarded()


@on(*ALL)
def test_outer_fragments_from_two_senders_stay_apart(site):
    flow = site.flow()
    real = site.wrap(flow.leaving(DATA))
    fake = site.wrap(flow.leaving(bytes(len(DATA))), STRANGER)
    assert site.exchange(real.piece(0, 600), fake.piece(600, 2000)).v4 == []
    assert site.passes(real.piece(600, 2000)) == flow.left(DATA)
    # A CE with rules looks for the CE that owns the inner source.
    has_rules = site.kind in ("4rd-ce", "map-ce")
    site.drops("drop_source_unowned" if has_rules else "drop_source_spoofed", fake.piece(0, 600))


@on("lwaftr", "map-br")
def test_internet_cannot_add_to_a_hairpinned_datagram(site):
    """A whole address's fragments are joined only once they have turned round."""
    alice, dave = site.domain.alice, site.domain.dave
    real, fake = (wire.udp(dave.end, alice.end, data, flags=0) for data in (DATA, bytes(len(DATA))))
    assert not site.exchange(site.wrap(real.piece(0, 600), dave.ipv6), fake.piece(600, 2000)).v6
    assert site.unwrap([site.leaves(real.piece(600, 2000), dave.ipv6)]) == real.forwarded()
    assert site.enters(fake.piece(0, 600)) == fake.forwarded()


@on(*BRS)
def test_whole_address_has_its_fragments_forwarded_as_they_come(site):
    dave = site.domain.dave
    down = wire.udp(SERVER, dave.end, DATA, flags=0).piece(400, 800)
    up = wire.udp(dave.end, SERVER, DATA, flags=0).piece(400, 800)
    assert site.enters(down, dave.ipv6) == down.forwarded()
    assert site.leaves(up, dave.ipv6) == up.forwarded()
