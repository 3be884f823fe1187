# SPDX-License-Identifier: GPL-2.0
"""The same few subscribers in each mode, with what lab.model says they own."""

import functools
from collections import namedtuple

from lab import model
from lab.isp import LAN_HOSTS, Isp

MODES = ("4rd", "lw4o6", "map-e", "ds-lite")
BR = "2001:db8:ffff::1"
STRANGER = "2001:db8:bad::1"
INTERNET = "203.0.113.9"
SHARED = "192.0.2.18"
# No port set holds it.
NOBODY = (SHARED, 7)

SHARED_RULE = ("2001:db8::/40", "192.0.2.0/24", 16)
WHOLE_RULE = ("2001:db8:100::/40", "198.18.0.0/24", 8)


class Subscriber(namedtuple("Subscriber", "ipv4 psid psid_len ports prefix ipv6")):
    @property
    def end(self):
        return self.ipv4, self.ports[-1]


@functools.cache
class Domain:
    """alice and bob share an address, carol shares another, and dave has a whole one."""

    def __init__(self, mode):
        self.mode = mode
        self.alice = self.subscriber(SHARED_RULE, SHARED, 0x34, 8)
        self.bob = self.subscriber(SHARED_RULE, SHARED, 0x35, 8)
        self.carol = self.subscriber(SHARED_RULE, "192.0.2.77", 0x10, 8)
        self.dave = self.subscriber(WHOLE_RULE, "198.18.0.5", 0, 0)

    def subscriber(self, rule, ipv4, psid, psid_len):
        bits = model.ce_prefix_bits(*rule, ipv4, psid, psid_len)
        if not psid_len:
            ports = range(1, 65536)
        elif self.mode == "4rd":
            ports = sorted(model.ports_4rd(psid, psid_len))
        else:
            ports = model.ports_map(psid, psid_len, 6 if self.mode == "map-e" else 0)
        ipv6 = model.address(bits) if self.mode == "4rd" else model.with_iid(bits, ipv4, psid)
        return Subscriber(ipv4, psid, psid_len, ports, f"{model.address(bits)}/{len(bits)}", ipv6)

    def conf(self, *lines):
        if self.mode in ("4rd", "map-e"):
            lines += tuple("rule {} {} ea-len {}".format(*r) for r in (SHARED_RULE, WHOLE_RULE))
        return "\n".join([f"mode {self.mode}", f"br {BR}", "path-mtu 1500", *lines, ""])

    def br_conf(self):
        if self.mode != "lw4o6":
            return self.conf("role br")
        return self.conf("role br", *(f"binding {s.ipv4} psid {s.psid}/{s.psid_len} b4 {s.ipv6}"
                                      for s in (self.alice, self.bob, self.carol, self.dave)))

    def ce_conf(self, who):
        if self.mode == "ds-lite":
            return self.conf(f"local {who.ipv6}")
        if self.mode == "lw4o6":
            return self.conf(f"prefix {who.prefix}", f"ipv4 {who.ipv4}",
                             f"psid {who.psid}/{who.psid_len}")
        return self.conf(f"prefix {who.prefix}")

    def isp(self, netns, *subscribers):
        """An Isp for these, or for alice. Linux's own ip6_tunnel stands in for an AFTR."""
        ces = [self.ce_conf(who) for who in subscribers or [self.alice]]
        isp = Isp(netns, None if self.mode == "ds-lite" else self.br_conf(), *ces)
        if self.mode == "ds-lite":
            isp.relay.ip(f"addr add {BR}/128 dev lo",
                         f"link add aftr up type ip6tnl mode ipip6 local {BR}"
                         f" remote {self.alice.ipv6} encaplimit none",
                         f"route add {LAN_HOSTS[0]} dev aftr", "route add 192.0.0.2 dev aftr")
        for ns in isp.relay, isp.server, *isp.ces:
            ns.sysctl({"net.ipv4.icmp_ratemask": 0})
        return isp
