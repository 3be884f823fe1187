# SPDX-License-Identifier: GPL-2.0
"""The attributes of include/uapi/4rd.h, from values as a person writes them."""

import struct
from ipaddress import ip_address, ip_interface

from lab.genl import FRD, NLM_F_DUMP, UAPI, attr, nest, parse, u32
from lab.rig import DEV


def u8(kind, value):
    return attr(kind, bytes([value]))


def u16(kind, value):
    return attr(kind, struct.pack("H", value))


def address(kind, text):
    return attr(kind, ip_address(text).packed)


def settings(**values):
    """A string is an address or a prefix, and a number is a u32."""
    attrs = []
    for name, value in values.items():
        kind = UAPI[f"A_SET_{name.upper()}"]
        if isinstance(value, int):
            attrs.append(u32(kind, value))
        else:
            text, _, length = value.partition("/")
            attrs.append(address(kind, text))
            if length:
                attrs.append(u32(UAPI[f"A_SET_{name.upper()}_LEN"], int(length)))
    return nest(FRD.A_SETTINGS, *attrs)


def rule(ipv6, ipv4, ea_len, *more):
    ipv6, ipv4 = ip_interface(ipv6), ip_interface(ipv4)
    return nest(FRD.A_LIST_ITEM,
                address(FRD.A_RULE_IPV6, ipv6.ip), u8(FRD.A_RULE_IPV6_LEN, ipv6.network.prefixlen),
                address(FRD.A_RULE_IPV4, ipv4.ip), u8(FRD.A_RULE_IPV4_LEN, ipv4.network.prefixlen),
                u8(FRD.A_RULE_EA_LEN, ea_len), *more)


def binding(ipv4, psid, psid_len, b4, offset=0, kind=FRD.A_BINDING):
    return nest(kind, address(FRD.A_BINDING_IPV4, ipv4), address(FRD.A_BINDING_B4, b4),
                u16(FRD.A_BINDING_PSID, psid), u8(FRD.A_BINDING_PSID_LEN, psid_len),
                u8(FRD.A_BINDING_OFFSET, offset))


def change(rig, command, *attrs, dev=DEV, **options):
    """Send a command about a Rig's device."""
    return rig.genl.request(command, u32(FRD.A_IFINDEX, rig.ns.ifindex(dev)), *attrs, **options)


def configure(rig, **values):
    """What rig.set() does, without a process."""
    change(rig, FRD.CMD_SET, settings(**values))


def snapshot(rig, dev=DEV):
    """A device's whole configuration, as the kernel reports it."""
    def table(command, kind):
        return sorted(item for reply in change(rig, command, dev=dev, flags=NLM_F_DUMP)
                      for _, item in parse(reply[kind]))

    return (rig.genl.get(dev)[FRD.A_SETTINGS], table(FRD.CMD_RULE_GET, FRD.A_RULES),
            table(FRD.CMD_BINDING_GET, FRD.A_BINDINGS))
