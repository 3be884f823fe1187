# SPDX-License-Identifier: GPL-2.0
"""Packets as bytes. Addresses are numbers, and payloads are zeros."""

import struct
from collections import namedtuple

TCP, UDP, IPIP, FRAGMENT = 6, 17, 4, 44
DF, MF = 0x4000, 0x2000

# One direction of a connection; tunnel is (source, destination) if it arrives inside IPv6.
Flow = namedtuple("Flow", "src sport dst dport tunnel", defaults=[None])


def checksum(data):
    return -int.from_bytes(data, "big") % 0xFFFF


def ipv4(flow, protocol, payload, ident=0, flags=DF):
    fields = [0x4500, 20 + len(payload), ident & 0xFFFF, flags, 64, protocol, 0, flow.src, flow.dst]
    fields[6] = checksum(struct.pack("!4H2BH2I", *fields))
    return struct.pack("!4H2BH2I", *fields) + payload


def ipv6(ends, protocol, payload):
    addresses = b"".join(end.to_bytes(16, "big") for end in ends)
    return struct.pack("!IH2B", 6 << 28, len(payload), protocol, 64) + addresses + payload


def carried(flow, packet):
    return ipv6(flow.tunnel, IPIP, packet) if flow.tunnel else packet


def udp(flow, length):
    return struct.pack("!4H", flow.sport, flow.dport, length, 0) + bytes(length - 8)


def datagram(flow, size):
    return carried(flow, ipv4(flow, UDP, udp(flow, size - 20)))


def segment(flow, index, mss):
    """The index-th full segment of a TCP stream."""
    fields = [flow.sport, flow.dport, index * mss, 1, 0x5010, 0xFFFF, 0, 0]
    pseudo = struct.pack("!2I2H", flow.src, flow.dst, TCP, 20 + mss)
    fields[6] = checksum(pseudo + struct.pack("!2H2I4H", *fields))
    return carried(flow, ipv4(flow, TCP, struct.pack("!2H2I4H", *fields) + bytes(mss), index))


def two_fragments(flow, ident, half):
    """A datagram of twice `half` bytes, fragmented in the outermost protocol."""
    if not flow.tunnel:
        whole = udp(flow, 2 * half)
        return [ipv4(flow, UDP, whole[:half], ident, MF),
                ipv4(flow, UDP, whole[half:], ident, half // 8)]
    whole = ipv4(flow, UDP, udp(flow, 2 * half), ident, 0)
    return [ipv6(flow.tunnel, FRAGMENT, struct.pack("!BxHI", IPIP, offset, ident) + piece)
            for offset, piece in ((1, whole[:half]), (half, whole[half:]))]
