# SPDX-License-Identifier: GPL-2.0
"""The attributes of include/uapi/4rd.h, from values as a person writes them."""

import struct
from ipaddress import ip_address, ip_interface
from socket import IPPROTO_TCP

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


def pool(ipv4, length, *ports):
    return nest(FRD.A_LIST_ITEM, address(FRD.A_POOL_IPV4, ipv4), u8(FRD.A_POOL_LEN, length),
                *map(u16, (FRD.A_POOL_FIRST, FRD.A_POOL_LAST), ports))


def static(protocol, ipv6, port6, *ipv4_end):
    end = [address(FRD.A_STATIC_IPV4, ipv4_end[0]),
           u16(FRD.A_STATIC_PORT4, ipv4_end[1])] if ipv4_end else []
    return nest(FRD.A_LIST_ITEM, u8(FRD.A_STATIC_PROTOCOL, protocol),
                address(FRD.A_STATIC_IPV6, ipv6), u16(FRD.A_STATIC_PORT6, port6), *end)


def subscribers(*prefixes):
    return nest(FRD.A_SETTINGS, nest(FRD.A_SET_SUBSCRIBERS, *(
        nest(FRD.A_LIST_ITEM, address(FRD.A_PREFIX_IPV6, prefix.ip),
             u8(FRD.A_PREFIX_LEN, prefix.network.prefixlen))
        for prefix in map(ip_interface, prefixes))))


def session(protocol, inside, outside, remote, inner=None, state=FRD.TCP_ESTABLISHED, expires=50):
    """The attributes of a session, each under its name. The first three are a plat.Mapping's."""
    values = dict(protocol=(u8, protocol), ipv6=(address, inside[0]), port6=(u16, inside[1]),
                  ipv4=(address, outside[0]), port4=(u16, outside[1]), inner=(address, inner),
                  remote=(address, remote[0]), remote_port=(u16, remote[1]),
                  state=(u32, state if protocol == IPPROTO_TCP else None), expires=(u32, expires))
    return {name: form(UAPI[f"A_SESSION_{name.upper()}"], value)
            for name, (form, value) in values.items() if value is not None}


def sessions(*items):
    return nest(FRD.A_SESSIONS, *(nest(FRD.A_LIST_ITEM, *item.values()) for item in items))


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
