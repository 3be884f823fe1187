# SPDX-License-Identifier: GPL-2.0
"""4rd-u's header translation, and that it is reversible: RFC 7600 sections 3, 4.3 and 4.7."""

import contextlib
import random
import socket

import pytest

from lab import rfc7600, wire
from lab.links import ETH_P_ALL, PACKET_IGNORE_OUTGOING, SOL_PACKET
from lab.reversible import BR, CE, ENDS, edge_of, node
from lab.rig import DEV, drops
from lab.sites import on
from lab.tap import finish_softirqs
from lab.translators import zero_checksum
from lab.wire import DF, FRAGMENT, MF, RESERVED

ETH_P_IP, SO_RCVBUFFORCE = 0x0800, 33
# ICMP, and what IPv6 or a tunnel would look into.
AWKWARD = 0, 1, 1, 1, 4, 6, 17, 41, 43, 44, 50, 51, 58, 58, 59, 60
# ICMP's and ICMPv6's, with neighbour discovery.
TYPES = 0, 1, 2, 3, 4, 5, 8, 11, 12, 13, 128, 133, 134, 135, 136, 137, 255


@on(BR)
def test_tables_1_and_2_by_hand(edge):
    """cb00 + 7109 + c612 + 0005 + 0011 is 20231, and Note 1 drops the carry."""
    addresses = "20010db8ffff00000300cb007109cf46" "20010db8010500000300c6120005ce41"
    plain = wire.udp(ENDS[None], ENDS["dave"], tos=0xb8)
    assert edge.passes(plain) == bytes.fromhex(f"6b800231 000c 11 3f {addresses}") + plain.payload
    piece = plain.but(payload=bytes(8), flags=DF | MF, offset=0x1238, id=0xabcd, ttl=2)
    assert edge.passes(piece) == bytes.fromhex(
        f"6b800231 0010 2c fe {addresses} 11 00 1239 c0 b8 abcd") + bytes(8)


@on(BR, CE)
def test_fragment_header_only_where_it_is_needed(edge):
    flow = edge.flow()
    for size, flags, ttl, needed in ((40, 0, 64, False), (41, 0, 64, True), (41, DF, 64, False),
                                     (4, DF, 2, True), (4, DF, 3, False), (4, DF, 255, False)):
        [sent] = edge.translates((flow.entering(bytes(size), flags=flags, ttl=ttl),
                                  flow.entered(bytes(size), flags=flags, ttl=ttl - 1)))
        assert (sent.proto == FRAGMENT) == needed
        edge.translates((flow.leaving(bytes(size), flags=flags, ttl=ttl + (ttl == 2)),
                         flow.left(bytes(size), flags=flags, ttl=ttl - (ttl != 2))))


@on(BR, CE)
def test_ipv4_options_are_refused(edge):
    flow = edge.flow()
    [error] = edge.drops("drop_untranslatable", flow.entering(options=bytes([1, 1, 1, 0])))
    assert (error.icmp, error.payload[4], error.dst) == ((12, 0), 20, flow.near[0])
    assert error.quote.source == flow.near and wire.intact(error)
    edge.check_both_ways(flow)


@on(BR, CE)
def test_flow_label_guards_the_addresses_and_the_protocol(edge):
    flow = edge.flow()
    for tunnel in flow.leaving(), flow.leaving(bytes(100), flags=0):
        for label in 0, tunnel.label ^ 1, tunnel.label ^ 0x8000:
            edge.refuses("drop_checksum", "Note 3", tunnel.but(label=label))
        edge.passes(tunnel)
    tunnel = flow.leaving()
    edge.refuses("drop_checksum", "Note 3", tunnel.but(proto=136))
    edge.refuses("drop_checksum", "Note 3", tunnel.corrupt(36 if edge.kind == BR else 20))


@on(BR, CE)
def test_missing_udp_checksum_stays_missing(edge):
    flow = edge.flow()
    edge.translates(*((zero_checksum(before), zero_checksum(after)) for before, after in (
        (flow.entering(), flow.entered()), (flow.leaving(), flow.left()))))


@on(BR, CE)
def test_traffic_class_is_the_tos_and_its_changes_count(edge):
    flow = edge.flow()
    for header in {}, {"flags": 0, "data": bytes(100)}:
        edge.check_both_ways(flow, tos=0xb9, **header)
        edge.translates((flow.leaving(tos=0xb9, **header).but(tos=0x23),
                         flow.left(tos=0x23, **header)))


@on(BR, CE)
@pytest.mark.parametrize("value", [0, 0x2b])
def test_tunnel_traffic_class_hides_the_tos(edge, value):
    with edge.domain(traffic_class=value):
        flow = edge.flow()
        for tos in 0, 0xb9, 0xff:
            [sent] = edge.translates((flow.entering(tos=tos), flow.entered(tos=tos)))
            assert (sent.tos, sent.proto, sent[45]) == (value, FRAGMENT, tos)
            edge.translates((flow.leaving(tos=tos).but(tos=0x47), flow.left(tos=tos)))


def any_packet(rng, sender, receiver, proto, tos, ttls):
    """Its payload is noise, so its transport checksum is wrong. Shared addresses get their port."""
    (src, sport), (dst, dport), psid = ENDS[sender], ENDS[receiver], node(sender).psid
    sharing = bool(psid or node(receiver).psid)
    flags = rng.choice([0, 0, DF, DF, RESERVED, RESERVED | DF] + [MF, DF | MF] * (not sharing))
    offset = 0 if sharing else rng.choice([0, 0, 0, 0, 8, rng.randrange(8000) * 8])
    size = rng.choice([rng.randrange(8), 8, 47, 48, 49, rng.randrange(200), rng.randrange(200),
                       rng.choice([1451, 1452, 1452 if flags & DF else rng.randrange(1453, 1481)])])
    if sharing or offset or flags & MF:
        size = max(size, 8) & ~(7 * bool(flags & MF))
    payload = bytearray(rng.randbytes(size))
    if size and proto in (wire.ICMP, wire.ICMP6):
        payload[0] = rng.choice(TYPES)
    if size >= 8 and rng.getrandbits(1):
        payload[6:8] = bytes(2)
    if sharing and proto == wire.ICMP:
        payload[0], payload[4:6] = rng.choice([0, 8]), (sport if psid else dport).to_bytes(2, "big")
    elif sharing:
        payload[:4] = sport.to_bytes(2, "big") + dport.to_bytes(2, "big")
    return wire.ipv4(src, dst, proto, bytes(payload), node(sender).own_id(rng.getrandbits(16)),
                     flags, offset, rng.choice(ttls), tos)


def as_it_must_leave(packet, hops, has_class):
    """What may change, by section 3 and table 3. `hops` is 2 if the hosts forward it, or 0."""
    whole = not packet.offset and not packet.flags & MF
    # The reserved flag has no place in a Tunnel packet.
    packet = packet.but(ttl=packet.ttl - hops, flags=packet.flags & ~RESERVED)
    if (whole and (packet.flags & DF or len(packet) <= 68) and not has_class
            and packet.ttl + hops // 2 not in (1, 255) and packet.proto not in (0, FRAGMENT)):
        return [packet.but(id=0, flags=DF)]
    return [packet] if len(packet) <= 1472 else rfc7600.fragment(packet, 1452)


def assert_same(actual, expected, what):
    for i, (got, wanted) in enumerate(zip(actual, expected)):
        assert got == wanted, f"{what} {i}\n   got {wire.parse(got)!r}\nwanted {wanted!r}"
    assert len(actual) == len(expected), f"{what}: missing {expected[len(actual):][:1]}"


def drain(sock):
    with contextlib.suppress(BlockingIOError):
        while True:
            yield sock.recv(2000, socket.MSG_DONTWAIT)


def cross(sites, sender, receiver, packets, hops=2, traffic_class=None):
    """Through both nodes. With hops=0, from one device to the other, so that any TTL enters."""
    entry, outlet = (edge_of(sites, f"{CE}+{who}" if who else BR) for who in (sender, receiver))
    has_class = traffic_class is not None
    with contextlib.ExitStack() as stack:
        for each in (entry, outlet) * has_class:
            stack.enter_context(each.domain(traffic_class=traffic_class))
        entry.v6.frames(), outlet.v4.frames()
        with entry.counting() as counters:
            if hops:
                entry.v4.send(*packets)
            else:
                with entry.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as sock:
                    for packet in packets:
                        sock.sendto(packet, (DEV, ETH_P_IP))
                finish_softirqs()
        tunnels = entry.v6.raw()
        assert_same(tunnels, [tunnel for packet in packets for tunnel in entry.node.enter(
            packet.forwarded() if hops else packet)], f"{counters}, Tunnel packet")

        if not hops:
            capture = stack.enter_context(outlet.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0))
            capture.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
            capture.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 22)
            capture.bind((DEV, ETH_P_ALL))
        with outlet.counting() as counters:
            outlet.v6.send(*tunnels)
        assert_same(outlet.v4.raw() if hops else list(drain(capture)), [
            piece for packet in packets for piece in as_it_must_leave(packet, hops, has_class)],
            f"{counters}, IPv4 packet")


def every_protocol(sender, receiver, ttls, seed, count=256):
    """At the full count, each protocol and each TOS, and then more of the awkward protocols."""
    rng = random.Random(f"{sender} {receiver} {seed}")
    protocols = rng.sample(range(256), count) + [*AWKWARD] * (count // 64)
    if node(sender).psid and node(receiver).psid:
        # R-9, Note 1: one identifier cannot be in both port sets.
        protocols = [proto for proto in protocols if proto != wire.ICMP]
    return [any_packet(rng, sender, receiver, proto, tos, ttls)
            for proto, tos in zip(protocols, rng.sample(range(256), 256) * 2)]


WAYS = [(None, "dave"), ("dave", None)]
MORE_WAYS = [("dave", "erin"), (None, "alice"), ("alice", None), ("alice", "frank"),
             ("grace", "alice")]


@pytest.mark.parametrize("sender, receiver", [
    *WAYS, *(pytest.param(*way, marks=pytest.mark.slow) for way in MORE_WAYS)])
def test_any_packet_comes_out_as_it_went_in(sites, sender, receiver):
    cross(sites, sender, receiver, every_protocol(sender, receiver, [3, 4, 64, 254, 255], 1))


@pytest.mark.parametrize("sender, receiver", [*WAYS, ("dave", "erin")])
def test_ttls_1_and_255_survive(sites, sender, receiver):
    packets = every_protocol(sender, receiver, [1, 2, 254, 255], 2, 64)
    cross(sites, sender, receiver, [packet for packet in packets if len(packet) <= 1480], hops=0)


@pytest.mark.parametrize("sender, receiver", WAYS)
def test_with_a_tunnel_traffic_class_even_the_id_survives(sites, sender, receiver):
    packets = every_protocol(sender, receiver, [3, 64, 255], 3, 64)
    cross(sites, sender, receiver, [packet for packet in packets if len(packet) <= 1472],
          traffic_class=0x2b)


@on(BR)
def test_hop_limit_counts_unless_the_ttl_is_kept(edge):
    flow = edge.flow(to="dave")
    for ttl, left in (255, 254), (200, 8):
        assert edge.agrees(flow.leaving(ttl=ttl).but(ttl=9))[0].ttl == left
    outcome = edge.exchange(flow.leaving(ttl=1).but(ttl=9))
    assert not outcome.v4 and not drops(outcome)
    assert [flow.other.exit(error).icmp for error in outcome.v6] == [(11, 0)]
