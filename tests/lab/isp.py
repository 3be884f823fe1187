# SPDX-License-Identifier: GPL-2.0
"""A small ISP of namespaces and veths, for any mode.

    192.168.1.0/24     2001:db8:c0:1::/64
  lans[0] ------- ces[0] ------------+     2001:db8:c0:ff::/64    198.51.100.0/24
       .2       .1    ::2        ::1 core ---------------- relay ------------- server
  lans[1] ------- ces[1] ------------+     ::1          ::2     .1           .2
    192.168.2.0/24     2001:db8:c0:2::/64

A host's interface is eth0. A CE has lan and wan, the relay has wan (towards the core) and inet,
and the core has ce0, ce1 and relay. The core has no IPv4. It routes each CE's `prefix` and `local`
to that CE, and everything else to the relay. Each 4rd device is called DEV.
"""

import contextlib
import re
from pathlib import Path

from lab import cards, model
from lab.genl import Genl
from lab.netns import XDP_PATH, veth
from lab.offload import face_xdp

DEV = "d0"
RELAY_IPV4, SERVER = "198.51.100.1", "198.51.100.2"
RELAY_WAN = "2001:db8:c0:ff::2"
CE_WANS = ("2001:db8:c0:1::2", "2001:db8:c0:2::2")
CE_LANS = ("192.168.1.1", "192.168.2.1")
LAN_HOSTS = ("192.168.1.2", "192.168.2.2")
EXAMPLES = Path(__file__).parents[2] / "docs/examples"


def example(name):
    return (EXAMPLES / f"{name}.conf").read_text()


def assert_seen_as(seen, ipv4, psid, length, offset):
    """Assert that the source which a server saw is this address, with a port of this set."""
    assert seen[0] == ipv4 and seen[1] in model.ports_map(psid, length, offset), seen


class Isp:
    """Isp(netns, relay_conf, ce_conf[, ce_conf]), where netns is either fixture of that name.

    A configuration of None leaves that router without a device, for the test to equip.
    """

    def __init__(self, netns, relay_conf, *ce_confs, core_mtu=1500):
        self.core, self.relay, self.server = netns("core"), netns("relay"), netns("server")
        self.ces = [netns("ce") for _ in ce_confs]
        self.lans = [netns("lan") for _ in ce_confs]
        self.genl = {}
        for router in self.core, self.relay, *self.ces:
            router.forward()

        wans = [(self.core, "relay", self.relay, "wan"),
                *((self.core, f"ce{i}", ce, "wan") for i, ce in enumerate(self.ces))]
        if cards.CHOSEN:
            cards.join(wans[:2], core_mtu)
            del wans[:2]
        links = [*(veth(*ends, core_mtu) for ends in wans),
                 veth(self.relay, "inet", self.server, "eth0"),
                 *(veth(ce, "lan", lan, "eth0") for ce, lan in zip(self.ces, self.lans))]
        core = [*links, *interface("relay", "2001:db8:c0:ff::1/64", RELAY_WAN)]
        for i, conf in enumerate(ce_confs):
            core += interface(f"ce{i}", f"2001:db8:c0:{i + 1}::1/64")
            core += [f"route add {prefix} via {CE_WANS[i]}"
                     for prefix in re.findall(r"^\s*(?:prefix|local) (\S+)", conf or "", re.M)
                     if prefix != CE_WANS[i]]
        self.core.ip(*core)
        self.relay.ip(*interface("wan", f"{RELAY_WAN}/64", "2001:db8:c0:ff::1"),
                      *interface("inet", f"{RELAY_IPV4}/24", SERVER))
        self.server.ip(*interface("eth0", f"{SERVER}/24", RELAY_IPV4))
        for i, (ce, lan) in enumerate(zip(self.ces, self.lans)):
            ce.ip(*interface("wan", f"{CE_WANS[i]}/64", f"2001:db8:c0:{i + 1}::1"),
                  *interface("lan", f"{CE_LANS[i]}/24"))
            lan.ip(*interface("eth0", f"{LAN_HOSTS[i]}/24", CE_LANS[i]))

        if XDP_PATH:
            face_xdp(self.core, "relay")
            face_xdp(self.server, "eth0")
        for router, conf in zip([self.relay, *self.ces], [relay_conf, *ce_confs]):
            if conf is not None:
                self.up(router, conf)

    def up(self, router, conf):
        """Bring a router's device up from, or in line with, this configuration."""
        router.up(DEV, conf)

    def delegate(self, prefix, index):
        """Have the core route a further prefix to ces[index]."""
        self.core.ip(f"route replace {prefix} via {CE_WANS[index]}")

    def counters(self, router):
        if router not in self.genl:
            self.genl[router] = Genl(router)
        return self.genl[router].counters(DEV)

    @contextlib.contextmanager
    def counting(self, router):
        """Yield a dictionary that afterwards holds the counters that changed, and by how much."""
        before, changes = self.counters(router), {}
        yield changes
        changes.update((name, value - before[name]) for name, value in self.counters(router).items()
                       if value != before[name])


def interface(name, address, gateway=None):
    """The `ip` commands that bring an interface up, with the default route if it has a gateway."""
    return [f"link set {name} up", f"addr add {address} dev {name}" + " nodad" * (":" in address),
            *([f"route add default via {gateway}"] if gateway else [])]
