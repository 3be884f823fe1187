# SPDX-License-Identifier: GPL-2.0
"""RFC 7600 without NAT64+, written from its text alone. Packets are bytes.

A Node is a CE or a BR without the router around it: it neither lowers a TTL nor has a NAT.
"""

import functools
import socket
import struct
from collections import namedtuple
from ipaddress import IPv4Address, IPv6Address

from lab import model, wire
from lab.model import bits, ports_starting
from lab.wire import DF, FRAGMENT, ICMP, MF, Packet4, Packet6

TAG = bits(0x0300, 16)
DUMMY = "192.0.0.8"
ECHOES, ERRORS = (0, 8), (3, 4, 5, 11, 12)
IPV4_DF, TTL_1, TTL_255 = 0x80, 0x40, 0x20
# R-22 names (1, 0) and (3, 0), and takes them from RFC 6145 section 5.2, which has the rest.
ERROR_KINDS = {(1, 0): (3, 0), (1, 1): (3, 10), (1, 2): (3, 1), (1, 3): (3, 1), (1, 4): (3, 3),
               (2, 0): (3, 4), (3, 0): (11, 0), (3, 1): (11, 1), (4, 1): (3, 2)}
prefix_bits = functools.cache(model.prefix_bits)

# An ICMP error that is due: its type and code, and its second word.
Error = namedtuple("Error", "kind rest")


class Discard(Exception):
    def __init__(self, why, error=None):
        super().__init__(why)
        self.why, self.error = why, error


class Rule(namedtuple("Rule", "ipv4 ea_len ipv6 wkp", defaults=[False])):
    """In the order of appendix A."""

    is_br = property(lambda self: not prefix_bits(self.ipv4))
    psid_len = property(lambda self: max(len(prefix_bits(self.ipv4)) + self.ea_len - 32, 0))
    psid_offset = property(lambda self: 0 if self.wkp else 4)

    def psid(self, port):
        """R-9 says bits p to p+3, whatever the PSID's length. Figure 5 and C.1 take them all."""
        return bits(port, 16)[self.psid_offset:][:self.psid_len]


def longest(rules, field, leading_bits):
    matches = [rule for rule in rules if leading_bits.startswith(prefix_bits(getattr(rule, field)))]
    return max(matches, key=lambda rule: len(prefix_bits(getattr(rule, field))), default=None)


def words(data):
    return struct.unpack(f"!{len(data) // 2}H", data)


def ones_sum(data):
    total = sum(words(data))
    while total >> 16:
        total = (total & 0xffff) + (total >> 16)
    return total


def with_cnp(leading_bits):
    """R-9 (4), for the first 112 bits of an address."""
    head = int(leading_bits, 2).to_bytes(14, "big")
    return str(IPv6Address(head + struct.pack("!H", ones_sum(head[:10]) ^ 0xffff)))


def is_neutral(address):
    """R-13."""
    return ones_sum(address[:10] + address[14:]) == 0xffff


@functools.cache
def map_address(rule, ipv4, port=None):
    """R-9, once the rule is chosen."""
    whole = bits(IPv4Address(ipv4), 32)
    owned = whole + (rule.psid(port) if rule.psid_len else "")
    result = prefix_bits(rule.ipv6) + owned[len(prefix_bits(rule.ipv4)):][:rule.ea_len]
    return with_cnp(result if rule.is_br else result.ljust(64, "0") + TAG + whole)


def addr_prot_cksm(packet):
    """Note 1 of section 4.3. The field has 16 bits, so the terms are taken to have as many."""
    return (sum(words(packet[12:20])) + packet.proto) & 0xffff


def to_ipv6(packet, src, dst, fragment_header, traffic_class=None):
    """Tables 1 and 2."""
    label = addr_prot_cksm(packet)
    if not fragment_header:
        return wire.ipv6(src, dst, packet.proto, packet.payload, packet.ttl, packet.tos, label)
    marks = (IPV4_DF if packet.flags & DF else 0) | {1: TTL_1, 255: TTL_255}.get(packet.ttl, 0)
    header = struct.pack("!BxHBBH", packet.proto, packet.offset | bool(packet.flags & MF), marks,
                         packet.tos, packet.id)
    return wire.ipv6(src, dst, FRAGMENT, header + packet.payload,
                     254 if packet.ttl in (1, 255) else packet.ttl,
                     packet.tos if traffic_class is None else traffic_class, label)


def to_ipv4(packet, traffic_class=None):
    """Tables 3 and 4."""
    src, dst = socket.inet_ntoa(packet[18:22]), socket.inet_ntoa(packet[34:38])
    if packet.proto != FRAGMENT:
        return wire.ipv4(src, dst, packet.proto, packet.payload, 0, DF, 0, packet.ttl, packet.tos)
    if len(packet.payload) < 8:
        raise Discard("truncated")
    proto, place, marks, tos, identification = struct.unpack("!BxHBBH", packet.payload[:8])
    return wire.ipv4(src, dst, proto, packet.payload[8:], identification,
                     (DF if marks & IPV4_DF else 0) | (MF if place & 1 else 0), place & ~7,
                     255 if marks & TTL_255 else 1 if marks & TTL_1 else packet.ttl,
                     packet.tos if traffic_class is None else tos)


def fragment(packet, size):
    """RFC 791, with at most `size` bytes of the payload in each piece."""
    size &= ~7
    return [packet.but(payload=packet.payload[at:at + size], offset=packet.offset + at,
                       flags=packet.flags | (MF if at + size < len(packet.payload) else 0))
            for at in range(0, len(packet.payload), size)]


class Domain(namedtuple("Domain", "rules pmtu hub_and_spoke traffic_class",
                        defaults=[1280, False, None])):
    """R-2. The rules are a tuple."""

    @functools.cache
    def rule_for(self, ipv4):
        return longest(self.rules, "ipv4", bits(IPv4Address(ipv4), 32))

    @property
    def br_rule(self):
        return next(rule for rule in self.rules if rule.is_br)


class Node:
    """A BR, or with a delegated prefix a CE (R-7, R-8)."""

    def __init__(self, domain, prefix=None):
        self.domain, self.prefix, self.psid = domain, prefix, ""
        self.table = {}
        if prefix is None:
            return
        self.rule = longest(domain.rules, "ipv6", prefix_bits(prefix))
        if self.rule is None or (self.rule.is_br and domain.hub_and_spoke):
            raise ValueError(f"{prefix} matches no CE Mapping rule")
        ea_bits = prefix_bits(prefix)[len(prefix_bits(self.rule.ipv6)):][:self.rule.ea_len]
        owned = prefix_bits(self.rule.ipv4) + ea_bits
        self.ipv4 = str(IPv4Address(int(owned[:32].ljust(32, "0"), 2)))
        self.ipv4_len, self.psid = min(len(owned), 32), owned[32:]

    def ports(self):
        if not self.psid:
            return list(range(1 << 16))
        heads = [""] if self.rule.wkp else [bits(head, 4) for head in range(1, 16)]
        return [port for head in heads for port in ports_starting(head + self.psid)]

    def rule_at(self, ipv4, at_ce):
        """R-9 (1). at_ce: the address is a source from a CE, or a destination from a BR."""
        if self.domain.hub_and_spoke and not at_ce:
            return self.domain.br_rule
        return self.domain.rule_for(ipv4)

    def port_field(self, packet, source):
        """Port_or_ICMP_ID of R-9 (1), or None if the packet has none."""
        payload, at = packet.payload, 0 if source else 2
        if packet.offset or not payload:
            return None
        if packet.proto == ICMP:
            if payload[0] not in ECHOES + ERRORS:
                return None
            at = 4 if payload[0] in ECHOES else 30 if source else 28
        return words(payload[at:at + 2])[0] if len(payload) >= at + 2 else None

    def port(self, packet, source):
        """Table 5 of R-15, with an entry for each end: R-12 needs a later fragment's source."""
        key = packet.src, packet.dst, packet.id, source
        port = self.table.get(key) if packet.offset else self.port_field(packet, source)
        if not packet.flags & MF:
            self.table.pop(key, None)
        elif port is not None:
            self.table[key] = port
        if port is None:
            raise Discard("no first fragment" if packet.offset else "no port")
        return port

    def address(self, packet, source, at_ce):
        ipv4 = packet.src if source else packet.dst
        rule = self.rule_at(ipv4, at_ce)
        return map_address(rule, ipv4, self.port(packet, source) if rule.psid_len else None)

    def own_id(self, identification):
        """R-18. The other bits are the CE's to choose; these are the sender's."""
        return int(self.psid + bits(identification, 16)[len(self.psid):], 2)

    def needs_fragment_header(self, packet):
        """R-4."""
        return bool(self.domain.traffic_class is not None or packet.ttl in (1, 255)
                    or packet.flags & MF or packet.offset
                    or (len(packet) > 68 and not packet.flags & DF))

    def tunnel(self, packet):
        """The Tunnel packet for an IPv4 packet, however long."""
        is_ce = self.prefix is not None
        if self.psid:
            packet = packet.but(id=self.own_id(packet.id))
        return to_ipv6(packet, self.address(packet, True, is_ce),
                       self.address(packet, False, not is_ce), self.needs_fragment_header(packet),
                       self.domain.traffic_class)

    def enter(self, data):
        """The Tunnel packets for an IPv4 packet: R-3 and R-14."""
        packet, pmtu = Packet4(data), self.domain.pmtu
        if packet.options:
            raise Discard("R-3", Error((12, 0), 20 << 24))
        growth = 28 if self.needs_fragment_header(packet) else 20
        if len(packet) + growth <= pmtu:
            return [self.tunnel(packet)]
        if packet.flags & DF:
            raise Discard("R-14", Error((3, 4), pmtu - growth))
        return [self.tunnel(piece) for piece in fragment(packet, pmtu - 48)]

    def exit(self, data):
        """The IPv4 packet for a Tunnel packet."""
        tunnel = Packet6(data)
        packet = to_ipv4(tunnel, self.domain.traffic_class)
        if tunnel.label & 0xffff != addr_prot_cksm(packet):
            raise Discard("Note 3")
        if not is_neutral(tunnel[8:24]) or not is_neutral(tunnel[24:40]):
            raise Discard("R-13")
        rule = self.rule_at(packet.src, at_ce=self.prefix is None)
        port = self.port(packet, True) if rule.psid_len else None
        if wire.pack6(map_address(rule, packet.src, port)) != tunnel[8:24]:
            raise Discard("R-12")
        # Table 1 carries no identification, so there is none to check.
        if rule.psid_len and tunnel.proto == FRAGMENT:
            if not bits(packet.id, 16).startswith(rule.psid(port)):
                raise Discard("R-19")
        return packet

    def error(self, data):
        """R-22: the ICMPv4 error for an ICMPv6 error, with the least that it must quote."""
        message = Packet6(data)
        about = message.quote
        lost = to_ipv4(about, self.domain.traffic_class)
        growth = len(about) - len(lost)
        header = wire.patched(wire.patched(lost[:20], 2, 40 + about.word(4) - growth), 10, 0)
        quote = wire.patched(header, 10, wire.checksum(header)) + lost.payload[:8]
        if message.icmp not in ERROR_KINDS:
            raise Discard("R-22")
        mtu = int.from_bytes(message[44:48], "big") - growth if message.icmp == (2, 0) else 0
        return wire.error(DUMMY, ERROR_KINDS[message.icmp], quote, mtu)
