# SPDX-License-Identifier: GPL-2.0
"""One device, with the test at both ends of it.

    test --- v4 [ 4rd device "d0" ] v6 --- test

On a BR, v4 is the Internet: it has 198.51.100.1/24 and the default route.
On a CE, v4 is the LAN: it has 192.168.1.1/24, and LAN_HOSTS are on it.
v6 has 2001:db8:cafe::1/64 and the IPv6 default route.
"""

from collections import namedtuple

from lab import cards, poll
from lab.genl import Genl
from lab.tap import OWN_MAC, PEER_MAC, Tap

DEV = "d0"
BR_IPV4, INTERNET_ROUTER = "198.51.100.1", "198.51.100.2"
CE_LAN_IPV4, LAN_HOSTS = "192.168.1.1", ("192.168.1.2", "192.168.1.3")
UNDERLAY_IPV6, CORE_ROUTER = "2001:db8:cafe::1", "2001:db8:cafe::2"

# What left by each side, and the counters that changed.
Outcome = namedtuple("Outcome", "v4 v6 counters")


def neighbour(address, dev):
    return f"neigh add {address} lladdr {PEER_MAC} dev {dev} nud permanent"


class Rig:
    def __init__(self, ns, conf, mtu4=1500, mtu6=1500, tap_flags=0, link=None):
        self.ns, link = ns, link or (cards.Card if cards.CHOSEN else Tap)
        self.v4, self.v6 = link(ns, "v4", tap_flags), link(ns, "v6", tap_flags)
        ns.forward()
        # The stack's own errors must not depend on how quickly a test runs.
        ns.sysctl({"net.ipv4.icmp_ratemask": 0})
        if "role br" in conf:
            ipv4 = [f"addr add {BR_IPV4}/24 dev v4", neighbour(INTERNET_ROUTER, "v4"),
                    f"route add default via {INTERNET_ROUTER}"]
        else:
            ipv4 = [f"addr add {CE_LAN_IPV4}/24 dev v4", *(neighbour(h, "v4") for h in LAN_HOSTS)]
        ns.ip(f"link set v4 address {OWN_MAC} mtu {mtu4} txqueuelen 10000 up",
              f"link set v6 address {OWN_MAC} mtu {mtu6} txqueuelen 10000 up",
              f"addr add {UNDERLAY_IPV6}/64 dev v6 nodad", neighbour(CORE_ROUTER, "v6"),
              f"route add ::/0 via {CORE_ROUTER}", *ipv4)
        self.up(conf)
        self.genl = Genl(ns)

    def up(self, conf):
        """Bring the device up from, or in line with, this configuration."""
        self.ns.up(DEV, conf)

    def set(self, words):
        self.ns.run(f"4rdctl set {DEV} {words}")

    def counters(self):
        return self.genl.counters(DEV)

    def exchange(self, *packets, **options):
        """Send packets, each on the side of its IP version, and return the Outcome."""
        self.v4.frames(), self.v6.frames()
        before = self.counters()
        for packet in map(bytes, packets):
            (self.v4 if packet[0] >> 4 == 4 else self.v6).send(packet, **options)
        changes = {name: value - before[name] for name, value in self.counters().items()
                   if value != before[name]}
        return Outcome(self.v4.packets(), self.v6.packets(), changes)

    def passes(self, *packets):
        """Assert that nothing is dropped and exactly one packet leaves, and return it."""
        outcome = self.exchange(*packets)
        assert not drops(outcome), outcome
        assert len(outcome.v4 + outcome.v6) == 1, outcome
        return (outcome.v4 + outcome.v6)[0]

    def drops(self, reason, *packets, count=1):
        """Assert the one drop reason, and that only ICMP errors leave. Returns those."""
        outcome = self.exchange(*packets)
        assert drops(outcome) == {reason: count}, outcome
        assert len(outcome.v4 + outcome.v6) == outcome.counters.get("icmp_sent", 0), outcome
        return outcome.v4 + outcome.v6

    def wait_for(self, counter, value):
        poll.until(lambda: self.counters()[counter] >= value, f"{counter} to reach {value}")


def drops(outcome):
    return {name: n for name, n in outcome.counters.items() if name.startswith("drop_")}
