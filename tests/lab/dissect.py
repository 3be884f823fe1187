# SPDX-License-Identifier: GPL-2.0
"""Describes and answers a packet through all its layers. ESP has the null cipher."""

import struct

from lab import rfc7915, wire
from lab.rfc7915 import ESP
from lab.wire import ICMP, ICMP6, IPIP, TCP, UDP

IPV6, NAT_T, SPI = 41, 4500, 0x100


def is_error(packet):
    kind = packet.icmp
    return bool(kind) and (kind[0] < 128 if packet.proto == ICMP6 else kind[0] in (3, 5, 11, 12))


def ports_of(data):
    return struct.unpack_from("!HH", data)


def esp(proto, data):
    padding = bytes(range(1, 1 + -(len(data) + 2) % 4))
    return struct.pack("!II", SPI, 1) + data + padding + bytes([len(padding), proto])


def inside_esp(data):
    return data[-1], data[8:-2 - data[-2]]


def layers(packet, port_name):
    """All but the IPv4 ID, the flow label and ESP's sequence number."""
    src, dst, proto, data = packet.src, packet.dst, packet.proto, packet.payload
    yield f"{src} > {dst} ttl {packet.ttl} tos {packet.tos:#x}"
    if isinstance(packet, wire.Packet4):
        yield f"flags {packet.flags:#x} offset {packet.offset} sum {wire.checksum(packet[:20])}"
    while proto in (TCP, UDP, ESP):
        if proto == ESP:
            yield "esp"
            proto, data = inside_esp(data)
            continue
        sport, dport = ports_of(data)
        yield f"proto {proto} {port_name(src, sport)} > {port_name(dst, dport)}"
        if NAT_T in (sport, dport):
            proto, data = ESP, data[8:]
            continue
        wrong = wire.checksum(wire.pseudo_header(src, dst, proto, len(data)) + data)
        rest = data[8:] if proto == UDP else data[4:16] + data[18:]
        yield f"{len(rest)} bytes {rest[:16].hex()}" + " with a wrong checksum" * bool(wrong)
        return
    if proto in (IPIP, IPV6):
        yield wire.parse(data)
    else:
        yield f"proto {proto} {len(data)} bytes {data[:2].hex()}"


def describe(way, packet, port_name, reporter_name):
    """The way with "esp" or an error's type and code added, and the packet as text.

    An error is known by its ends, its MTU and the ends that it quotes. The two functions may
    replace a port and an error's source with a name.
    """
    words = []
    while packet and not is_error(packet):
        words += layers(packet, port_name)
        packet = words.pop() if isinstance(words[-1], wire.Packet) else None
    way += " esp" * ("esp" in words)
    if packet:
        quote, (sport, dport) = packet.quote, ports_of(packet.quote.payload)
        way += " icmp {}/{}".format(*packet.icmp)
        words.append(f"{reporter_name(packet.src)} > {packet.dst} "
                     f"mtu {ports_of(packet.payload[4:])[1]} intact {wire.intact(packet)} about "
                     f"{quote.src} {port_name(quote.src, sport)} > "
                     f"{quote.dst} {port_name(quote.dst, dport)}")
    return way, ", ".join(words)


def answer_payload(src, dst, proto, data):
    """src and dst are the answer's."""
    if proto in (IPIP, IPV6):
        return answer(wire.parse(data))
    if proto == ESP:
        proto, data = inside_esp(data)
        return esp(proto, answer_payload(src, dst, proto, data))
    assert proto not in (ICMP, ICMP6), "an error has no answer"
    rest = data[4:]
    if proto == TCP:
        rest = rest[:9] + bytes([rest[9] | wire.ACK]) + rest[10:]
    elif NAT_T in ports_of(data):
        rest = rest[:4] + answer_payload(src, dst, ESP, data[8:])
    else:
        # Swapping changes no checksum, and inside ESP it may be for other addresses than these.
        return data[2:4] + data[:2] + rest
    return rfc7915.resummed(src, dst, proto, data[2:4] + data[:2] + rest)


def answer(packet):
    """The same with the ends swapped in every layer. A SYN gets a SYN-ACK."""
    return packet.but(src=packet.dst, dst=packet.src, ttl=64,
                      payload=answer_payload(packet.dst, packet.src, packet.proto, packet.payload))
