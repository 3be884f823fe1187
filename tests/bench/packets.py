# SPDX-License-Identifier: GPL-2.0
"""Packets as bytes. Addresses are numbers, and payloads are zeros."""

import struct
from collections import namedtuple

TCP, UDP, IPIP, FRAGMENT = 6, 17, 4, 44
DF, MF = 0x4000, 0x2000
TAG = 0x0300

# One direction of a connection; tunnel is (source, destination) if it arrives inside IPv6.
# Its addresses may be of either version. summed says whether UDP has a checksum.
# For RFC 7600, id_bits is the PSID's part of an ID, and frag_hdr gives a Fragment header to all.
Flow = namedtuple("Flow", "src sport dst dport tunnel summed id_bits frag_hdr",
                  defaults=[None, False, 0, False])


def is_ipv6(flow):
    return flow.src >> 32 != 0


def checksum(data):
    return -int.from_bytes(data, "big") % 0xFFFF


def ipv4(flow, protocol, payload, ident=0, flags=DF):
    fields = [0x4500, 20 + len(payload), ident & 0xFFFF, flags, 64, protocol, 0, flow.src, flow.dst]
    fields[6] = checksum(struct.pack("!4H2BH2I", *fields))
    return struct.pack("!4H2BH2I", *fields) + payload


def ipv6(ends, protocol, payload):
    addresses = b"".join(end.to_bytes(16, "big") for end in ends)
    return struct.pack("!IH2B", 6 << 28, len(payload), protocol, 64) + addresses + payload


def is_reversible(flow):
    return flow.src >> 48 & 0xFFFF == TAG


def reversible(flow, protocol, payload, ident, offset=None):
    """RFC 7600. offset is the Fragment header's word, if there must be one."""
    label = protocol + sum(end >> shift for end in (flow.src, flow.dst) for shift in (16, 32))
    if flow.frag_hdr or offset is not None:
        ident = (offset is None) << 31 | flow.id_bits | ident & 0x3FF
        protocol, payload = FRAGMENT, struct.pack("!BxHI", protocol, offset or 0, ident) + payload
    return (struct.pack("!2H", 6 << 12, label & 0xFFFF) +
            ipv6((flow.src, flow.dst), protocol, payload)[4:])


def carried(flow, protocol, payload, ident=0):
    if is_reversible(flow):
        return reversible(flow, protocol, payload, ident)
    if is_ipv6(flow):
        return ipv6((flow.src, flow.dst), protocol, payload)
    packet = ipv4(flow, protocol, payload, ident)
    return ipv6(flow.tunnel, IPIP, packet) if flow.tunnel else packet


def udp_checksum(src, sport, dst, dport, length):
    return -(src + dst + UDP + sport + dport + 2 * length) % 0xFFFF or 0xFFFF


def udp(flow, length):
    check = udp_checksum(*flow[:4], length) if flow.summed else 0
    return struct.pack("!4H", flow.sport, flow.dport, length, check) + bytes(length - 8)


def datagram(flow, size):
    """size is that of the packet as IPv4."""
    return carried(flow, UDP, udp(flow, size - 20))


def empty_datagrams(sources, dst, dport):
    """IPv6, from each address and port. This is for when there are very many."""
    template, pack = ipv6((0, dst), UDP, bytes(8)), struct.Struct("!8s16s16s4H").pack
    head, tail = template[:8], template[24:40]
    return [pack(head, src.to_bytes(16, "big"), tail, sport, dport, 8,
                 udp_checksum(src, sport, dst, dport, 8)) for src, sport in sources]


def empty_tunnelled(sources, br, dst, dport):
    """The same in IPv4, from each B4, address and port."""
    template = carried(Flow(0, 0, dst, dport, (0, br)), UDP, bytes(8))
    head, middle, check = template[:8], template[24:50], int.from_bytes(template[50:52], "big")
    pack = struct.Struct("!8s16s26sH2I4H").pack
    return [pack(head, b4.to_bytes(16, "big"), middle, (check - src) % 0xFFFF, src, dst, sport,
                 dport, 8, udp_checksum(src, sport, dst, dport, 8)) for b4, src, sport in sources]


def segment(flow, index, mss):
    """The index-th full segment of a TCP stream."""
    fields = [flow.sport, flow.dport, index * mss, 1, 0x5010, 0xFFFF, 0, 0]
    pseudo = (flow.src + flow.dst + TCP + 20 + mss).to_bytes(18, "big")
    fields[6] = checksum(pseudo + struct.pack("!2H2I4H", *fields))
    return carried(flow, TCP, struct.pack("!2H2I4H", *fields) + bytes(mss), index)


def two_fragments(flow, ident, half):
    """A datagram of twice `half` bytes, fragmented in the outermost protocol."""
    whole = udp(flow, 2 * half)
    if is_reversible(flow):
        return [reversible(flow, UDP, whole[:half], ident, 1),
                reversible(flow, UDP, whole[half:], ident, half)]
    if flow.tunnel:
        ends, protocol, whole = flow.tunnel, IPIP, ipv4(flow, UDP, whole, ident, 0)
    elif is_ipv6(flow):
        ends, protocol = (flow.src, flow.dst), UDP
    else:
        return [ipv4(flow, UDP, whole[:half], ident, MF),
                ipv4(flow, UDP, whole[half:], ident, half // 8)]
    return [ipv6(ends, FRAGMENT, struct.pack("!BxHI", protocol, offset, ident) + piece)
            for offset, piece in ((1, whole[:half]), (half, whole[half:]))]
