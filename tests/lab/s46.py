# SPDX-License-Identifier: GPL-2.0
"""DHCPv6 options as bytes, from the figures of RFC 7598, RFC 7600, RFC 6334 and RFC 8026."""

import struct
from ipaddress import ip_address, ip_network

AFTR_NAME, MAP_E, MAP_T, LW4O6, FOUR_RD = 64, 94, 95, 96, 97


def option(code, *parts):
    body = b"".join(parts)
    return struct.pack("!HH", code, len(body)) + body


def prefix6(text):
    network = ip_network(text)
    return bytes([network.prefixlen]) + network.network_address.packed[:-(-network.prefixlen // 8)]


def ports(offset, psid=0, length=0):
    return option(93, struct.pack("!BBH", offset, length, psid << 16 - length))


def br(address):
    return option(90, ip_address(address).packed)


def dmr(prefix):
    return option(91, prefix6(prefix))


def rule(ipv6, ipv4, ea_len, *options, forwarding=False):
    network = ip_network(ipv4)
    return option(89, bytes([forwarding, ea_len, network.prefixlen]),
                  network.network_address.packed, prefix6(ipv6), *options)


def bind(ipv4, ipv6, *options):
    return option(92, ip_address(ipv4).packed, prefix6(ipv6), *options)


def map_rule(ipv6, ipv4, ea_len, wkp=False):
    ipv6, ipv4 = ip_network(ipv6), ip_network(ipv4)
    return option(98, bytes([ipv4.prefixlen, ipv6.prefixlen, ea_len, wkp << 7]),
                  ipv4.network_address.packed, ipv6.network_address.packed)


def br_rule(ipv6):
    return map_rule(ipv6, "0.0.0.0/0", 32)


def non_map_rule(pmtu, hub=False, tclass=None):
    return option(99, struct.pack("!BBH", hub << 7 | (tclass is not None), tclass or 0, pmtu))


def labels(name):
    return b"".join(bytes([len(label)]) + label.encode() for label in [*name.split("."), ""])


def aftr_name(name):
    return option(AFTR_NAME, labels(name))


def priority(*codes):
    return option(111, struct.pack(f"!{len(codes)}H", *codes))


def unpadded(data):
    """As dhclient writes bytes."""
    return ":".join(f"{byte:x}" for byte in data)
