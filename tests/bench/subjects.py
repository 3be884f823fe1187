# SPDX-License-Identifier: GPL-2.0
"""What is measured: a router in a namespace, and the flows that it should carry.

    frames ---> in [ router ] out4, out6 ---> dummy devices or benchcards, which count and discard
"""

import os
import re
from ipaddress import ip_address
from pathlib import Path

from bench.packets import Flow
from lab.netns import Netns
from lab.tap import OWN_MAC, PEER_MAC

POOL, SERVER, LAN_HOST, PUBLIC = (
    int(ip_address(a)) for a in ("10.0.0.0", "203.0.113.9", "192.168.1.2", "10.0.0.1"))
BR, DOMAIN = int(ip_address("2001:db8:ffff::1")), int(ip_address("2001:db8::"))
SHARERS, PSID_LEN = 64, 6
MILLION = 1 << 20
CE_FLOWS = 32
MANY_RULES = 701

RULE = "rule 2001:db8::/32 10.0.0.0/18 ea-len 20"
COMMON = "br 2001:db8:ffff::1\npath-mtu 1500\n"


def lw4o6_subscriber(i):
    """Subscriber i's IPv4 address, one of its ports, and its IPv6 address."""
    return POOL + i // SHARERS, i % SHARERS << 10 | 5, DOMAIN | i << 64 | 1


def subscriber_4rd(i):
    return POOL + i // SHARERS, 0x8000 | i % SHARERS << 9 | 5, DOMAIN | i << 76


def subscriber_map(i):
    ipv4, psid = POOL + i // SHARERS, i % SHARERS
    return ipv4, 0x8000 | psid << 4 | 5, DOMAIN | i << 76 | ipv4 << 16 | psid


def write_table(path, count, sharers=SHARERS, psid_len=PSID_LEN, stride=1):
    with open(path, "w") as out:
        out.write(f"mode lw4o6\nrole br\n{COMMON}")
        for i in range(count):
            n = i // sharers
            psid = f" psid {i % sharers * stride}/{psid_len}" if psid_len else ""
            out.write(f"binding 10.{n >> 16}.{n >> 8 & 255}.{n & 255}{psid} "
                      f"b4 2001:db8:{i >> 16:x}:{i & 0xFFFF:x}::1\n")


def table(name):
    """Where the host has left a file from write_table()."""
    return Path(os.environ["FRD_TABLES"], f"{name}.conf")


class Patient(Netns):
    """Under -icount the clock leaps ahead whenever the guest waits, so nothing may time out."""

    def run(self, command, stdin="", status=0, timeout=None):
        return super().run(command, stdin, status, timeout)


class Router:
    """Plain forwarding. A subclass adds a tunnel or a translator."""

    has_fast_path, has_fragments, has_streams = False, True, True
    egress = "dummy"

    def __init__(self):
        self.ns = Patient("bench")
        self.ns.forward()
        self.ns.ip(f"link add out4 up type {self.egress}", f"link add out6 up type {self.egress}",
                   "addr add 198.51.100.1/24 dev out4", "addr add 2001:db8:cafe::1/64 dev out6",
                   "route add default via 198.51.100.2", "route add ::/0 via 2001:db8:cafe::2")
        if self.egress != "dummy":
            self.ns.ip(f"neigh add 198.51.100.2 lladdr {PEER_MAC} dev out4",
                       f"neigh add 2001:db8:cafe::2 lladdr {PEER_MAC} dev out6")

    def attach(self, name):
        self.ns.ip(f"link set {name} address {OWN_MAC} up")

    def prepare(self, send):
        """Make whatever state the flows need, with send(packets)."""

    def check(self):
        """Assert that this state has lasted."""

    def sent(self, dev):
        """The packets and bytes that have left by dev."""
        with self.ns.entered():
            text = Path("/proc/thread-self/net/dev").read_text()
        fields = re.search(rf"\b{dev}:(.*)", text)[1].split()
        return int(fields[9]), int(fields[8])

    def from_ipv4(self, random):
        """A flow that arrives as IPv4, the interface that it leaves by, and its overhead there."""
        return Flow(SERVER, 53, POOL + 1, 1029), "out4", 14

    def from_ipv6(self, random):
        return Flow(POOL + 1, 1029, SERVER, 53, (DOMAIN | 1, BR)), "out6", 14 + 40


class Relay(Router):
    def __init__(self, subscriber, count):
        super().__init__()
        self.subscriber, self.count = subscriber, count

    def from_ipv4(self, random):
        ipv4, port, _ = self.subscriber(random.randrange(self.count))
        return Flow(SERVER, 53, ipv4, port), "out6", 14 + 40

    def from_ipv6(self, random):
        ipv4, port, ipv6 = self.subscriber(random.randrange(self.count))
        return Flow(ipv4, port, SERVER, 53, (ipv6, BR)), "out4", 14


def add_ip6_tunnel(ns, local, remote):
    ns.ip(f"addr add {ip_address(local)}/128 dev lo",
          f"link add d0 mtu 1460 up type ip6tnl mode ipip6 encaplimit none "
          f"local {ip_address(local)} remote {ip_address(remote)}")


def add_device(ns, conf):
    ns.ip("link add d0 up type 4rd")
    ns.run(f"4rdctl load d0 {conf if isinstance(conf, Path) else '-'}", str(conf))


class TunnelRelay(Relay):
    def __init__(self):
        super().__init__(lw4o6_subscriber, 1)
        add_ip6_tunnel(self.ns, BR, lw4o6_subscriber(0)[2])
        self.ns.ip("route add 10.0.0.0/8 dev d0")


class OurRelay(Relay):
    has_fast_path = True

    def __init__(self, conf, subscriber, count):
        super().__init__(subscriber, count)
        add_device(self.ns, conf)
        self.ns.ip("route add 10.0.0.0/8 dev d0")


def lwaftr(count):
    return OurRelay(table(count), lw4o6_subscriber, count)


def rule_relay(mode):
    return OurRelay(f"mode {mode}\nrole br\n{COMMON}{RULE}\n",
                    subscriber_4rd if mode == "4rd" else subscriber_map, MILLION)


def nth_rule(n):
    """Its IPv6 prefix, IPv4 prefix and that one's length. Each delegates /60s."""
    return DOMAIN | n << 86, POOL + (n << 12), 20 + n % 5


def subscriber_of_many_rules(i):
    ipv6, ipv4, length = nth_rule(i % MANY_RULES)
    index = i // MANY_RULES % (SHARERS << 32 - length)
    ipv4, psid = ipv4 + index // SHARERS, index % SHARERS
    return ipv4, 0x8000 | psid << 4 | 5, ipv6 | index << 68 | ipv4 << 16 | psid


def many_rules_relay():
    rules = "".join(f"rule {ip_address(ipv6)}/{22 + length} {ip_address(ipv4)}/{length} "
                    f"ea-len {32 - length + PSID_LEN}\n"
                    for ipv6, ipv4, length in map(nth_rule, range(MANY_RULES)))
    return OurRelay(f"mode map-e\nrole br\n{COMMON}{rules}", subscriber_of_many_rules,
                    MANY_RULES << 18)


class Customer(Router):
    """A CE, with out4 as its LAN. Flows from IPv6 answer those already sent from IPv4."""

    has_streams, flows = False, CE_FLOWS

    def __init__(self, address):
        super().__init__()
        self.address = address
        self.mappings = None

    def route(self):
        self.ns.ip("route replace default dev d0", "route add 192.168.1.0/24 via 198.51.100.2")

    def from_ipv4(self, random):
        self.mappings = None
        return Flow(LAN_HOST, 40000 + random.randrange(CE_FLOWS), SERVER, 53), "out6", 14 + 40

    def revisit(self, side):
        """Send a packet of each flow from this side, unless a warm-up is sure to."""

    def read_mappings(self):
        with self.ns.entered():
            path = Path("/proc/thread-self/net/nf_conntrack")
            text = path.read_text() if path.exists() else ""
        found = re.findall(r"^ipv4.* src=203\.0\.113\.9 dst=(\S+) sport=53 dport=(\d+)", text, re.M)
        return [(int(ip_address(ipv4)), int(port)) for ipv4, port in found] or [(LAN_HOST, 40000)]

    def from_ipv6(self, random):
        self.mappings = self.mappings or self.read_mappings()
        return Flow(SERVER, 53, *random.choice(self.mappings), (BR, self.address)), "out4", 14


class TunnelCustomer(Customer):
    def __init__(self):
        super().__init__(DOMAIN | 1)
        add_ip6_tunnel(self.ns, self.address, BR)
        self.ns.run("nft -f -", f"""table ip nat {{ chain out {{
            type nat hook postrouting priority srcnat
            oif d0 meta l4proto {{ tcp, udp }} snat to {ip_address(PUBLIC)}:1024-2047
            }}; }}""")
        self.route()


class OurCustomer(Customer):
    # Subscriber 65 has the second address and the second PSID.
    WORDS = {
        "4rd": (f"prefix 2001:db8:4:1000::/52\n{RULE}", subscriber_4rd(65)[2]),
        "map-e": (f"prefix 2001:db8:4:1000::/52\n{RULE}", subscriber_map(65)[2]),
        "lw4o6": ("local 2001:db8::1\nipv4 10.0.0.1\npsid 1/6", DOMAIN | 1),
        "ds-lite": ("local 2001:db8::1", DOMAIN | 1),
    }

    def __init__(self, mode):
        words, address = self.WORDS[mode]
        super().__init__(address)
        self.has_fast_path = mode == "ds-lite"
        add_device(self.ns, f"mode {mode}\n{COMMON}{words}\n")
        self.route()
