# SPDX-License-Identifier: GPL-2.0
"""The few `ip` and `tc` commands that are needed thousands of times, without a process."""

import socket
import struct
from ipaddress import ip_interface, ip_network

from lab.genl import NLM_F_ACK, NLM_F_REQUEST, Refused, attr, nest, parse, u32

RTM_NEWLINK, RTM_DELLINK, RTM_GETLINK, RTM_NEWADDR, RTM_NEWROUTE = 16, 17, 18, 20, 24
RTM_NEWQDISC, IFA_LOCAL = 36, 2
NLM_F_REPLACE, NLM_F_CREATE = 0x100, 0x400
IFLA_IFNAME, IFLA_LINK, IFLA_LINKINFO, IFLA_NET_NS_FD = 3, 5, 18, 28
IFLA_INFO_KIND, IFLA_INFO_DATA = 1, 2
RTA_DST, RTA_OIF, RT_TABLE_MAIN, RTPROT_BOOT, RT_SCOPE_LINK, RTN_UNICAST = 1, 4, 254, 3, 253, 1
IFF_UP, IFF_RUNNING, IFF_NOARP = 1, 0x40, 0x80
TCA_KIND, TCA_OPTIONS, TC_H_ROOT = 1, 2, 0xffffffff


def of_kind(kind, *data):
    return nest(IFLA_LINKINFO, attr(IFLA_INFO_KIND, kind.encode()), nest(IFLA_INFO_DATA, *data))


class Rtnl:
    def __init__(self, ns):
        self.sock = ns.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def request(self, kind, body, flags=0):
        self.sock.send(struct.pack("IHHII", 16 + len(body), kind,
                                   NLM_F_REQUEST | NLM_F_ACK | flags, 0, 0) + body)
        if code := -struct.unpack_from("i", self.sock.recv(1 << 16), 16)[0]:
            raise Refused(code, "")

    def link(self, index, *attrs, on=0, into=None, kind=RTM_NEWLINK, flags=0):
        """Change a link: `on` has flags to set, and `into` is a Netns to move it to."""
        body = struct.pack("4xiII", index, on, on) + b"".join(attrs)
        if not into:
            return self.request(kind, body, flags)
        with open(into.path) as handle:
            self.request(kind, body + u32(IFLA_NET_NS_FD, handle.fileno()), flags)

    def add(self, index, name, *attrs, **options):
        self.link(index, attr(IFLA_IFNAME, name.encode() + b"\0"), *attrs, flags=NLM_F_CREATE,
                  **options)

    def get(self, index):
        """A link's flags, and its attributes as a dictionary."""
        self.sock.send(struct.pack("IHH8x4xi8x", 32, RTM_GETLINK, NLM_F_REQUEST, index))
        reply = self.sock.recv(1 << 16)
        return struct.unpack_from("I", reply, 24)[0], dict(parse(reply[32:]))

    def delete(self, index):
        self.link(index, kind=RTM_DELLINK)

    def root_qdisc(self, index, kind, options=b""):
        self.request(RTM_NEWQDISC, struct.pack("4xi4xI4x", index, TC_H_ROOT)
                     + attr(TCA_KIND, kind.encode() + b"\0")
                     + (options and attr(TCA_OPTIONS, options)), NLM_F_CREATE | NLM_F_REPLACE)

    def address(self, ipv4, index):
        ipv4 = ip_interface(ipv4)
        header = struct.pack("BB2xi", socket.AF_INET, ipv4.network.prefixlen, index)
        self.request(RTM_NEWADDR, header + attr(IFA_LOCAL, ipv4.ip.packed),
                     NLM_F_CREATE | NLM_F_REPLACE)

    def route(self, prefix, index):
        network = ip_network(prefix)
        family = socket.AF_INET if network.version == 4 else socket.AF_INET6
        header = struct.pack("BB2xBBBB4x", family, network.prefixlen, RT_TABLE_MAIN, RTPROT_BOOT,
                             RT_SCOPE_LINK, RTN_UNICAST)
        self.request(RTM_NEWROUTE, header + attr(RTA_DST, network.network_address.packed)
                     + u32(RTA_OIF, index), NLM_F_CREATE | NLM_F_REPLACE)
