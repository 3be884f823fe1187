# SPDX-License-Identifier: GPL-2.0
"""IP packets as bytes with every header field in reach. Under emulation scapy is too slow.

An end is a pair of an IPv4 address and a port.
"""

import itertools
import socket
import struct

HOP_BY_HOP, ICMP, IPIP, TCP, UDP, ROUTING, FRAGMENT, GRE, ICMP6, OPTIONS = (
    0, 1, 4, 6, 17, 43, 44, 47, 58, 60)
RESERVED, DF, MF = 0x8000, 0x4000, 0x2000
SYN, ACK = 0x02, 0x10
ECHO_REPLY, ECHO = 0, 8
NOT_ECT, ECT1, ECT0, CE = range(4)

# An extension header's type, and all that follows its first byte.
PADDING = b"\x00\x01\x04" + bytes(4)
CHAINS = {
    "hop-by-hop": [(HOP_BY_HOP, PADDING)],
    "long options": [(OPTIONS, b"\x1f\x1e\xfc" + bytes(252))],
    "spent routing": [(ROUTING, b"\x00\xfd\x00" + bytes(4))],
    "atomic fragment": [(FRAGMENT, bytes(7))],
    "all": [(HOP_BY_HOP, PADDING), (OPTIONS, PADDING), (ROUTING, b"\x00\xfd\x00" + bytes(4)),
            (FRAGMENT, bytes(7)), (OPTIONS, PADDING)],
}

PATTERN = bytes(range(251)) * 262
fragment_ids = itertools.count(1)


def filler(size):
    """Its period is prime, so a misplaced piece shows."""
    return PATTERN[:size]


def checksum(data):
    """RFC 1071. It is 0 over data that holds its own."""
    return -int.from_bytes(data + bytes(len(data) % 2), "big") % 0xffff


def patched(data, at, value):
    return data[:at] + value.to_bytes(2, "big") + data[at + 2:]


def pack6(address):
    return socket.inet_pton(socket.AF_INET6, address)


class Packet(bytes):
    """Field names are those of IPv4, for both versions."""

    def word(self, at):
        return self[at] << 8 | self[at + 1]

    def corrupt(self, at):
        return type(self)(patched(self, at, self.word(at) ^ 0x0101))

    def __repr__(self):
        fields = " ".join(f"{name}={value}" for name, value in self.fields().items())
        return f"<{fields} length={len(self)} {self.payload[:64].hex(' ', -4)}>"

    def but(self, **changes):
        """The same with other fields in its IP header, or another payload."""
        return self.build(**{**self.fields(), "payload": self.payload, **changes})


class Packet4(Packet):
    hlen = property(lambda self: (self[0] & 15) * 4)
    tos = property(lambda self: self[1])
    id = property(lambda self: self.word(4))
    flags = property(lambda self: self.word(6) & 0xe000)
    offset = property(lambda self: (self.word(6) & 0x1fff) * 8)
    ttl = property(lambda self: self[8])
    proto = property(lambda self: self[9])
    src = property(lambda self: socket.inet_ntoa(self[12:16]))
    dst = property(lambda self: socket.inet_ntoa(self[16:20]))
    options = property(lambda self: self[20:self.hlen])
    payload = property(lambda self: self[self.hlen:])
    source = property(lambda self: (self.src, self.word(self.hlen)))
    icmp = property(lambda self: tuple(self.payload[:2]) if self.proto == ICMP else None)
    echo_id = property(lambda self: self.word(self.hlen + 4))
    mtu = property(lambda self: self.word(self.hlen + 6))
    quote = property(lambda self: Packet4(self.payload[8:]))

    @staticmethod
    def build(src, dst, proto, payload, id=0x1234, flags=DF, offset=0, ttl=64, tos=0, options=b""):
        hlen = 20 + len(options)
        header = struct.pack("!BBHHHBBH4s4s", 0x40 | hlen // 4, tos, hlen + len(payload), id,
                             flags | offset // 8, ttl, proto, 0, socket.inet_aton(src),
                             socket.inet_aton(dst)) + options
        return Packet4(patched(header, 10, checksum(header)) + payload)

    def fields(self):
        return {name: getattr(self, name) for name in
                ("src", "dst", "proto", "id", "flags", "offset", "ttl", "tos", "options")}

    def forwarded(self):
        return self.but(ttl=self.ttl - 1)

    def piece(self, start, end):
        more = MF if end < len(self.payload) else 0
        return self.but(payload=self.payload[start:end], offset=start, flags=self.flags | more)


class Packet6(Packet):
    tos = property(lambda self: self.word(0) >> 4 & 0xff)
    label = property(lambda self: (self[1] & 15) << 16 | self.word(2))
    proto = property(lambda self: self[6])
    ttl = property(lambda self: self[7])
    src = property(lambda self: socket.inet_ntop(socket.AF_INET6, self[8:24]))
    dst = property(lambda self: socket.inet_ntop(socket.AF_INET6, self[24:40]))
    payload = property(lambda self: self[40:])
    icmp = property(lambda self: tuple(self.payload[:2]) if self.proto == ICMP6 else None)
    quote = property(lambda self: Packet6(self.payload[8:]))

    @property
    def inner(self):
        assert self.proto == IPIP, self
        return Packet4(self.payload)

    @staticmethod
    def build(src, dst, proto, payload, ttl=64, tos=0, label=0):
        return Packet6(struct.pack("!IHBB", 6 << 28 | tos << 20 | label, len(payload), proto, ttl)
                       + pack6(src) + pack6(dst) + payload)

    def fields(self):
        return {name: getattr(self, name)
                for name in ("src", "dst", "proto", "ttl", "tos", "label")}

    def piece(self, start, end, id=0):
        header = struct.pack("!BxHI", self.proto, start | (end < len(self.payload)), id)
        return self.but(proto=FRAGMENT, payload=header + self.payload[start:end])


ipv4, ipv6 = Packet4.build, Packet6.build


def parse(data):
    """Drops a link's padding."""
    if data[0] >> 4 == 4:
        return Packet4(data[:data[2] << 8 | data[3]])
    return Packet6(data[:40 + (data[4] << 8 | data[5])])


def pseudo_header(src, dst, proto, length):
    pack = pack6 if ":" in src else socket.inet_aton
    return pack(src) + pack(dst) + struct.pack("!HH", proto, length)


def summed(src, dst, proto, segment, at):
    value = checksum(pseudo_header(src, dst, proto, len(segment)) + segment)
    return patched(segment, at, value or (0xffff if proto == UDP else 0))


def udp(source, destination, data=b"data", **header):
    segment = struct.pack("!HHHH", source[1], destination[1], 8 + len(data), 0) + data
    route = source[0], destination[0], UDP
    return (ipv6 if ":" in source[0] else ipv4)(*route, summed(*route, segment, 6), **header)


def tcp(source, destination, data=b"", control=ACK, seq=1, tcp_options=b"", **header):
    segment = struct.pack("!HHIIBBHI", source[1], destination[1], seq, 1,
                          (20 + len(tcp_options)) << 2, control, 0xffff, 0) + tcp_options + data
    route = source[0], destination[0], TCP
    return ipv4(*route, summed(*route, segment, 16), **header)


def icmp(src, dst, kind, rest, data, **header):
    message = struct.pack("!BBHI", *kind, 0, rest) + data
    return ipv4(src, dst, ICMP, patched(message, 2, checksum(message)), **header)


def echo(src, dst, identifier, kind=ECHO, **header):
    return icmp(src, dst, (kind, 0), identifier << 16 | 1, b"ping", **header)


def error(src, kind, about, mtu=0, dst=None, **header):
    """An ICMP error to the source of the packet that it quotes. kind is a type and a code."""
    return icmp(src, dst or Packet4(about).src, kind, mtu, about, **header)


def error6(src, kind, about, mtu=0, dst=None):
    route = src, dst or about.src, ICMP6
    return ipv6(*route, summed(*route, struct.pack("!BBHI", *kind, 0, mtu) + about[:1232], 2))


def tunnel(src, dst, inner, **header):
    return ipv6(src, dst, IPIP, inner, **header)


def extended(packet, chain):
    for kind, body in reversed(chain):
        packet = packet.but(proto=kind, payload=bytes([packet.proto]) + body + packet.payload)
    return packet


def intact(packet):
    """Whether the checksums of an ICMP or ICMPv6 packet are right."""
    if isinstance(packet, Packet4):
        return not checksum(packet[:packet.hlen]) and not checksum(packet.payload)
    return not checksum(pseudo_header(packet.src, packet.dst, ICMP6, len(packet.payload))
                        + packet.payload)


def split(packet, size):
    """Fragments with `size` bytes of the payload each."""
    extra = [next(fragment_ids)] if isinstance(packet, Packet6) else []
    return [packet.piece(at, at + size, *extra) for at in range(0, len(packet.payload), size)]


def join(pieces):
    """Reassemble, asserting that the pieces agree and leave no gap. One may be the whole."""
    assert pieces, "nothing left the device"
    if isinstance(pieces[0], Packet4):
        return join4(sorted(pieces, key=lambda piece: piece.offset))
    if len(pieces) == 1 and pieces[0].proto != FRAGMENT:
        return pieces[0]
    first, payload = pieces[0], b""
    for piece in pieces:
        assert piece.fields() == first.fields() and piece[44:48] == first[44:48], pieces
        assert piece.word(42) == len(payload) | (piece is not pieces[-1]), pieces
        payload += piece[48:]
    return first.but(proto=first[40], payload=payload)


def join4(pieces):
    first, payload = pieces[0], b""
    flags = first.flags & ~MF
    for piece in pieces:
        assert piece == first.but(offset=len(payload), flags=flags | MF * (piece is not pieces[-1]),
                                  options=piece.options, payload=piece.payload), pieces
        payload += piece.payload
    return first.but(flags=flags, payload=payload)
