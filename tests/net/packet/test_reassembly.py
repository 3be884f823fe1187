# SPDX-License-Identifier: GPL-2.0
"""Reassembly where a port is needed, and IPv6 fragmentation (4rd sections 4.5 and 6.1)."""

import functools
import itertools
import struct
from random import Random

import pytest

from lab import wire
from lab.genl import FRD
from lab.messages import configure
from lab.rig import DEV, drops
from lab.softwire import BR, REMOTE, bare_ce, decapsulates, encapsulates, unwrap
from lab.wire import filler, join, split, tunnel

CE, OWN = "2001:db8:12:ef00::", ("192.0.2.18", 0xF780)
NEIGHBOUR, FOREIGN = "2001:db8:12:f000::", ("192.0.2.18", 0xF800)
WHOLE_CE, WHOLE = "2001:db8:101::", ("203.0.113.1", 80)
DOMAIN = f"""
br {BR}
path-mtu 1280
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
rule 2001:db8:100::/40 203.0.113.0/24 ea-len 8
"""
LWAFTR = f"""
mode lw4o6
role br
br {BR}
path-mtu 1280
binding 192.0.2.18 psid 0x1ef/9 b4 {CE}
binding 192.0.2.18 psid 0x1f0/9 b4 {NEIGHBOUR}
binding 203.0.113.1 b4 {WHOLE_CE}
"""
LWB4 = f"mode lw4o6\nbr {BR}\npath-mtu 1280\nlocal {CE}\nipv4 192.0.2.18\npsid 0x1ef/9"

# Wherever a later fragment starts, it seems to hold the neighbour's port.
DECOY = struct.pack("!H", FOREIGN[1]) * 500
ORDERS = list(itertools.permutations(range(3)))

udp = functools.partial(wire.udp, flags=0)


@pytest.fixture(scope="module", params=["role br" + DOMAIN, LWAFTR], ids=["4rd", "lw4o6"])
def br(module_rig, request):
    return module_rig(request.param)


@pytest.fixture(scope="module", params=[f"prefix {CE}/56" + DOMAIN, LWB4], ids=["4rd", "lw4o6"])
def ce(module_rig, request):
    return bare_ce(module_rig, request.param)


def shuffled(packet, order):
    pieces = split(packet, 400)
    return [pieces[i] for i in order]


def joins(rig, pieces):
    """Return the one packet that leaves, which it does only after the last piece."""
    assert rig.exchange(*pieces[:-1]) == ([], [], {"fragments_taken": len(pieces) - 1})
    outcome = rig.exchange(pieces[-1])
    assert outcome.counters["reassembled"] == 1 and not drops(outcome)
    assert rig.genl.state(DEV, FRD.A_STATE_FRAG_BYTES) == 0
    [packet] = outcome.v4 + outcome.v6
    return packet


def check_ipv6_fragments(outcome, packet, source, destination, mtu):
    *full, last = outcome.v6
    assert {len(piece) for piece in full} == {mtu - mtu % 8} and len(last) <= mtu
    assert unwrap(join(outcome.v6)) == (source, destination, packet.forwarded())
    assert outcome.counters["fragmented"] == 1 and not drops(outcome)


@pytest.mark.parametrize("order", ORDERS, ids=str)
def test_br_joins_fragments_in_any_order(br, order):
    down, up = udp(REMOTE, OWN, DECOY), udp(OWN, REMOTE, DECOY)
    assert unwrap(joins(br, shuffled(down, order))) == (BR, CE, down.forwarded())
    assert joins(br, [tunnel(CE, BR, piece) for piece in shuffled(up, order)]) == up.forwarded()


@pytest.mark.parametrize("order", [ORDERS[0], ORDERS[-1]], ids=str)
def test_ce_joins_fragments(ce, order):
    down, up = udp(REMOTE, OWN, DECOY), udp(OWN, REMOTE, DECOY)
    assert unwrap(joins(ce, shuffled(up, order))) == (CE, BR, up.forwarded())
    assert joins(ce, [tunnel(BR, CE, piece) for piece in shuffled(down, order)]) == down.forwarded()


def test_br_checks_the_joined_datagram(br):
    pieces = split(udp(FOREIGN, REMOTE, DECOY), 400)
    br.passes(*(tunnel(NEIGHBOUR, BR, piece) for piece in pieces))
    br.drops("drop_source_spoofed", *(tunnel(CE, BR, piece) for piece in pieces))


def test_ce_checks_the_joined_datagram(ce):
    def pieces(end):
        return [tunnel(BR, CE, piece) for piece in split(udp(REMOTE, end, DECOY), 400)]

    ce.passes(*pieces(OWN))
    ce.drops("drop_not_for_us", *pieces(FOREIGN))


def test_equal_ipv4_headers_from_two_ces_are_kept_apart(br):
    packets = {CE: udp(OWN, REMOTE, b"a" * 1000), NEIGHBOUR: udp(FOREIGN, REMOTE, b"b" * 1000)}
    streams = [[tunnel(ce, BR, piece) for piece in split(packet, 400)]
               for ce, packet in packets.items()]
    outcome = br.exchange(*itertools.chain(*zip(*streams)))
    assert outcome.v4 == [packet.forwarded() for packet in packets.values()]
    assert outcome.counters["reassembled"] == 2 and not drops(outcome)


def test_whole_address_needs_no_reassembly(br):
    for piece in split(udp(REMOTE, WHOLE, DECOY), 400):
        encapsulates(br, piece, BR, WHOLE_CE)
    for piece in split(udp(WHOLE, REMOTE, DECOY), 400):
        decapsulates(br, piece, WHOLE_CE, BR)


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
def test_br_joins_ipv6_fragments(br, step):
    packet = udp(OWN, REMOTE, filler(1472))
    assert joins(br, split(tunnel(CE, BR, packet), 1232)[::step]) == packet.forwarded()


def test_ce_joins_ipv6_fragments(ce):
    packet = udp(REMOTE, OWN, filler(1472))
    assert joins(ce, split(tunnel(BR, CE, packet), 1232)) == packet.forwarded()


def test_ipv6_fragments_may_carry_ipv4_fragments(br):
    packet = udp(OWN, REMOTE, filler(1472))
    first, second = split(packet, 1400)
    assert br.passes(*split(tunnel(CE, BR, first), 1232), tunnel(CE, BR, second)) == \
        packet.forwarded()


def test_packet_that_just_fits_is_left_whole(br):
    encapsulates(br, udp(REMOTE, OWN, filler(1240 - 28)), BR, CE)


@pytest.mark.parametrize("size, mtu", [(1241, 1280), (1500, 1280), (5000, 1280), (5000, 1500)])
def test_br_crosses_the_domain_in_full_sized_ipv6_fragments(br, request, size, mtu):
    request.addfinalizer(lambda: configure(br, path_mtu=1280))
    configure(br, path_mtu=mtu)
    packet = udp(REMOTE, OWN, filler(size - 28))
    check_ipv6_fragments(br.exchange(*split(packet, 1480)), packet, BR, CE, mtu)


@pytest.mark.parametrize("sizes", [
    (1000, 1000), (1480, 400), (1208, 1232), (1216, 1216, 8), (8, 1400), (1216, 5), (1208, 13),
    (1224, 1), (1480, 964), (1480, 965), (1480, 1480, 600), (1000, 1480, 1000), (400, 400, 600)])
def test_ipv6_fragments_are_full_sized_however_the_datagram_came(br, sizes):
    """The device moves bytes between the fragments it received, or copies them all."""
    packet = udp(REMOTE, OWN, Random(1).randbytes(sum(sizes) - 8))
    edges = [0, *itertools.accumulate(sizes)]
    pieces = [packet.piece(start, end) for start, end in zip(edges, edges[1:])]
    for order in pieces, pieces[::-1]:
        check_ipv6_fragments(br.exchange(*order), packet, BR, CE, 1280)


def test_last_ipv6_fragment_need_not_be_a_multiple_of_8(br, request):
    request.addfinalizer(lambda: configure(br, path_mtu=1280))
    configure(br, path_mtu=1287)
    packet = udp(REMOTE, OWN, filler(1232 + 1239 - 28))
    outcome = br.exchange(*split(packet, 1000))
    check_ipv6_fragments(outcome, packet, BR, CE, 1287)
    assert len(outcome.v6) == 2


@pytest.mark.parametrize("size", [1241, 5000])
def test_ce_crosses_the_domain_in_full_sized_ipv6_fragments(ce, size):
    packet = udp(OWN, REMOTE, filler(size - 28))
    check_ipv6_fragments(ce.exchange(*split(packet, 1480)), packet, CE, BR, 1280)
