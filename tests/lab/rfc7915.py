# SPDX-License-Identifier: GPL-2.0
"""Translation as RFC 7915 and RFC 6052 describe it, on lab.wire's packets.

Only whole datagrams are translated, with checksums made anew. A translated fragment or quote is
the same part of the translated whole.
"""

import struct
from ipaddress import IPv4Address

from lab import model, wire
from lab.wire import DF, ICMP, ICMP6, TCP, UDP

IGMP, DCCP, ESP, AH, SCTP, UDP_LITE, EXPERIMENT = 2, 33, 50, 51, 132, 136, 253
# Section 4.5 leaves other protocols' checksums optional.
CHECKSUM_AT = {TCP: 16, UDP: 6, ICMP6: 2}
ECHO_TYPES = {8: 128, 0: 129, 128: 8, 129: 0}
# In an expected packet: the translator chooses the ID.
ANY_ID = 0

# Sections 4.2 and 5.2: types and codes, and figures 3 and 6. The rest is dropped.
ERRORS_TO_6 = {**{(3, code): (1, 0) for code in (0, 1, 5, 6, 7, 8, 11, 12)},
               **{(3, code): (1, 1) for code in (9, 10, 13, 15)},
               (3, 2): (4, 1), (3, 3): (1, 4), (3, 4): (2, 0),
               (11, 0): (3, 0), (11, 1): (3, 1), (12, 0): (4, 0), (12, 2): (4, 0)}
ERRORS_TO_4 = {(1, 0): (3, 1), (1, 1): (3, 10), (1, 2): (3, 1), (1, 3): (3, 1), (1, 4): (3, 3),
               (2, 0): (3, 4), (3, 0): (11, 0), (3, 1): (11, 1), (4, 0): (12, 0), (4, 1): (3, 2)}
POINTERS_TO_6 = {0: 0, 1: 1, 2: 4, 3: 4, 8: 7, 9: 6,
                 **dict.fromkeys(range(12, 16), 8), **dict.fromkeys(range(16, 20), 24)}
POINTERS_TO_4 = {0: 0, 1: 1, 4: 2, 5: 2, 6: 9, 7: 8,
                 **dict.fromkeys(range(8, 24), 12), **dict.fromkeys(range(24, 40), 16)}


def embed(prefix, ipv4):
    """RFC 6052 section 2.3."""
    head = model.prefix_bits(prefix)
    bits = head + model.bits(IPv4Address(ipv4), 32)
    return model.address(bits if len(head) == 96 else bits[:64] + "0" * 8 + bits[64:])


def resummed(src, dst, proto, segment):
    at = CHECKSUM_AT.get(proto)
    if at is None:
        return segment
    return wire.summed(src, dst, proto, wire.patched(segment, at, 0), at)


def to6(packet, src, dst):
    """Section 4.1, before the hop is counted. Of ICMP it knows only echoes."""
    proto, segment = packet.proto, packet.payload
    if proto == ICMP:
        proto, segment = ICMP6, bytes([ECHO_TYPES[segment[0]]]) + segment[1:]
    return wire.ipv6(src, dst, proto, resummed(src, dst, proto, segment), packet.ttl, packet.tos)


def from6(packet):
    """An IPv4 packet as it is when it has been IPv6 without a Fragment header: section 5.1."""
    return packet.but(id=ANY_ID, flags=DF * (20 + len(packet.payload) > 1260), options=b"")


def to4(packet, src, dst):
    """Section 5.1, likewise, for a packet without extension headers."""
    proto, segment = packet.proto, packet.payload
    if proto == ICMP6:
        proto, segment = ICMP, bytes([ECHO_TYPES[segment[0]], segment[1], 0, 0]) + segment[4:]
        segment = wire.patched(segment, 2, wire.checksum(segment))
    return from6(wire.ipv4(src, dst, proto, resummed(src, dst, proto, segment), ttl=packet.ttl,
                           tos=packet.tos))


def cut(packet, size, id):
    """Fragments of either version, with this ID and `size` bytes of the payload each."""
    starts = range(0, len(packet.payload), size)
    if isinstance(packet, wire.Packet6):
        return [packet.piece(at, at + size, id) for at in starts]
    return [packet.but(id=id, flags=0).piece(at, at + size) for at in starts]


def message(src, dst, kind, data, rest=0, **header):
    """ICMP of the addresses' version, however long. rest is its second word."""
    if ":" not in src:
        return wire.icmp(src, dst, kind, rest, data, **header)
    segment = struct.pack("!BBHI", *kind, 0, rest) + data
    return wire.ipv6(src, dst, ICMP6, resummed(src, dst, ICMP6, segment), **header)


def with_id(packet, id):
    """For an IPv4 packet, or a quote that is shorter than its header says."""
    header = wire.patched(wire.patched(packet[:20], 4, id), 10, 0)
    return wire.Packet4(wire.patched(header, 10, wire.checksum(header)) + packet[20:])


def with_ids_of(actual, expected):
    """The expected packet, with the IDs that the translator chose wherever it has ANY_ID."""
    if not isinstance(actual, wire.Packet4) or not isinstance(expected, wire.Packet4):
        return expected
    if (expected.icmp and expected.icmp[0] in (3, 11, 12) and not expected.offset
            and len(actual) >= 48 and expected.quote.id == ANY_ID):
        segment = (wire.patched(expected.payload[:8], 2, 0)
                   + with_id(expected.quote, actual.quote.id))
        expected = expected.but(payload=wire.patched(segment, 2, wire.checksum(segment)))
    return with_id(expected, actual.id) if expected.id == ANY_ID else expected


# More builders like wire.udp() and wire.tcp().

def ping(source, destination, data=b"ping", kind=None, **header):
    """The end that has a port asks, with that as its identifier. The other's is None."""
    usual = wire.ECHO if source[1] else wire.ECHO_REPLY
    return wire.icmp(source[0], destination[0], (usual if kind is None else kind, 0),
                     (source[1] or destination[1]) << 16 | 1, data, **header)


def transport(proto, rest):
    """For a protocol whose header is two ports and then `rest`."""
    def build(source, destination, data=b"data", **header):
        segment = struct.pack("!HH", source[1], destination[1]) + rest + data
        return wire.ipv4(source[0], destination[0], proto, segment, **header)
    return build


dccp = transport(DCCP, bytes([4, 0, 7, 7, 5, 0, 0, 0, 0, 0, 0, 1]))
udp_lite = transport(UDP_LITE, bytes([0, 8, 7, 7]))
sctp = transport(SCTP, b"vtag" + b"csum")
