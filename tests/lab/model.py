# SPDX-License-Identifier: GPL-2.0
"""The specifications' address arithmetic, done again on strings of bits."""

from ipaddress import IPv4Address, IPv6Address, ip_network


def bits(value, length):
    return format(int(value), f"0{length}b") if length else ""


def prefix_bits(prefix):
    network = ip_network(prefix)
    return bits(network.network_address, network.max_prefixlen)[:network.prefixlen]


def ports_starting(head):
    return range(int(head.ljust(16, "0"), 2), int(head.ljust(16, "1"), 2) + 1)


def ports_4rd(psid, length):
    """draft-despres-intarea-4rd-00 section 4.3."""
    heads = [head + bits(psid, length) for head in ("0001", "001", "01", "1")]
    return [port for head in heads if len(head) <= 16 for port in ports_starting(head)]


def ports_map(psid, length, offset):
    """RFC 7597 section 5.1."""
    heads = [bits(a, offset) for a in range(1, 2 ** offset)] or [""]
    return [port for head in heads for port in ports_starting(head + bits(psid, length))]


def edges(ports):
    """The first and last port of each range."""
    members = set(ports)
    return [port for port in ports if port - 1 not in members or port + 1 not in members]


def ce_prefix_bits(rule6, rule4, ea_len, ipv4, psid=0, psid_len=0, rule_psid_len=0):
    """The rule's IPv6 prefix and the EA bits of this address and PSID."""
    owned = bits(IPv4Address(ipv4), 32) + bits(psid, psid_len)
    return prefix_bits(rule6) + owned[len(prefix_bits(rule4)) + rule_psid_len:][:ea_len]


def address(leading_bits):
    """With the all-zero interface ID of 4rd section 4.4."""
    return str(IPv6Address(int(leading_bits.ljust(128, "0"), 2)))


def with_iid(leading_bits, ipv4, psid=0, draft03=False):
    """RFC 7597 section 6, and RFC 7596 section 5.1."""
    fields = bits(IPv4Address(ipv4), 32) + bits(psid, 16)
    whole = "0" * 64 + ("0" * 8 + fields + "0" * 8 if draft03 else "0" * 16 + fields)
    return address(leading_bits + whole[len(leading_bits):])
