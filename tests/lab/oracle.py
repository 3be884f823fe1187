# SPDX-License-Identifier: GPL-2.0
"""One router built twice: with the device, and with Linux's own parts as the oracle.

    near --- gateways 2, 3 --- v4  [ d0 ]  v6 --- gateways 2, 3 --- far
             gateway 4 ------ lan          wan -- gateway 4

In the oracle, a tunnel is ip6_tunnel and a NAT is an snat rule. A translator is two tun devices,
between which the test carries each packet, so that Linux forwards it once in each version.
On a relay, near is on the Internet and far is a subscriber. On a CE, near is on the LAN.
"""

import contextlib
import ctypes
import itertools
import re
import socket
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from lab import dissect, poll, rfc7915, wire
from lab.domain import BR, SHARED, SHARED_RULE, Domain
from lab.links import Batches, Frames, Tun
from lab.netns import FAST_PATH, Netns, veth
from lab.rfc7915 import embed
from lab.rig import DEV
from lab.tap import OWN_MAC
from lab.translators import CLAT_ADDRESS, CLAT_IPV4, CLAT_PREFIX, CONFS, DMR, DUMMY, PREF64

TUNNEL_RELAYS, TUNNEL_CES = ("lwaftr", "4rd-br"), ("map-ce", "whole-ce", "b4")
TRANSLATING_RELAYS, TRANSLATING_CES = ("siit", "map-t-br", "plat"), ("map-t-ce", "clat", "clat-nat")
TUNNELS, TRANSLATORS = TUNNEL_RELAYS + TUNNEL_CES, TRANSLATING_RELAYS + TRANSLATING_CES
RELAYS, CES = TUNNEL_RELAYS + TRANSLATING_RELAYS, TUNNEL_CES + TRANSLATING_CES
ALL = TUNNELS + TRANSLATORS
SHARING = ("map-ce", "map-t-ce")
NATS = (*SHARING, "whole-ce", "clat-nat")
# Enough for a subject that the kind of address table has no part in.
SOME = ("lwaftr", "map-ce", "siit", "clat", "clat-nat")

HOSTS = 8
B4_IPV4, UNDERLAY = "192.0.0.2", "2001:db8:cafe::1"
# A shared address reserves these. The router listens on SERVICE, and takes ESP on IKE and NAT_T.
SERVICE, SPARE, IKE = RESERVED = range(1232, 1235)
UDP_ENCAP, UDP_ENCAP_ESPINUDP = 100, 2
LINKS = ("v4", "v6", "lan", "wan")
free_ports = itertools.count(5000)


class Plan:
    """A kind's addresses and configuration, which both routers are built from."""

    def __init__(self, kind):
        self.kind, self.is_relay, self.translates = kind, kind in RELAYS, kind in TRANSLATORS
        self.domain = Domain({"lwaftr": "lw4o6", "4rd-br": "4rd", "b4": "ds-lite"}
                             .get(kind, "map-e"))
        self.pref64 = DMR if kind.startswith("map-t") else PREF64
        self.own = self.public = None
        self.known = {}
        (self.plan_relay if self.is_relay else self.plan_ce)()
        self.near = [f"{self.near_net[:-4]}{9 + i}" for i in range(HOSTS)]
        if self.translates:
            self.conf += "path-mtu 1500\n"

    def plan_relay(self):
        self.nets = {"v4": "198.51.100", "lan": "198.19.0"}
        self.near_net, self.far_net = "203.0.113.0/24", "192.0.2.0/24"
        self.far = [f"192.0.2.{18 + i}" for i in range(HOSTS)]
        subscribers = [self.domain.subscriber(SHARED_RULE, ipv4, 0x34, 8) for ipv4 in self.far]
        self.far_port = subscribers[0].ports[-1]
        self.mapped = {who.ipv4: who.ipv6 for who in subscribers}
        self.near_net6, self.far_net6 = self.pref64, SHARED_RULE[0]
        self.conf = CONFS.get(self.kind) or self.domain.conf("role br")
        if self.kind == "lwaftr":
            self.conf += "".join(f"binding {ipv4} psid 0x34/8 b4 {ipv6}\n"
                                 for ipv4, ipv6 in self.mapped.items())
        elif self.kind == "siit":
            self.conf = f"mode siit\npref64 {PREF64}\n"
            self.mapped, self.far_net6 = {}, embed(PREF64, "192.0.2.0") + "/120"
        elif self.kind == "plat":
            # Static bindings, so that the oracle knows the ports.
            self.conf = f"mode 464xlat\nrole br\npref64 {PREF64}\npool 192.0.2.16/28\n" + "".join(
                f"static {proto} {ipv6} {self.far_port} {ipv4} {self.far_port}\n"
                for ipv4, ipv6 in self.mapped.items() for proto in ("tcp", "udp"))

    def plan_ce(self):
        self.nets = {"v4": "192.168.1", "lan": "192.168.2"}
        self.near_net, self.far_net = "192.168.9.0/24", "0.0.0.0/0"
        self.far, self.far_port = [f"203.0.113.{9 + i}" for i in range(HOSTS)], None
        who = self.domain.dave if self.kind == "whole-ce" else self.domain.alice
        self.own, self.public = {"whole-ce": (who.ipv4, who.ipv4), "b4": (B4_IPV4, B4_IPV4),
                                 "clat": (CLAT_IPV4, CLAT_IPV4), "clat-nat": (CLAT_IPV4, CLAT_IPV4)
                                 }.get(self.kind, (B4_IPV4, SHARED))
        self.local = CLAT_ADDRESS if self.kind == "clat-nat" else who.ipv6
        self.mapped = {} if self.kind == "clat" else {self.public: self.local}
        self.near_net6 = CLAT_PREFIX if self.kind == "clat" else f"{self.local}/128"
        self.far_net6 = self.pref64 if self.translates else f"{BR}/128"
        self.conf = CONFS.get(self.kind) or self.domain.ce_conf(who)
        if self.kind in SHARING:
            self.conf += f"reserve {RESERVED[0]}-{RESERVED[-1]}\n"

    def ipv6_of(self, ipv4):
        """The tunnel end that an IPv4 address is behind, or its translation."""
        if not self.translates:
            return self.mapped.get(ipv4, BR)
        if ipv4 not in self.known:
            inside = self.kind == "clat" and not ipv4.startswith("203.")
            ipv6 = self.mapped.get(ipv4) or embed(CLAT_PREFIX if inside else self.pref64, ipv4)
            self.known.update({ipv4: ipv6, ipv6: ipv4})
        return self.known[ipv4]

    def source6(self, near):
        """The IPv6 source of what this host sends."""
        if self.kind in NATS or self.kind == "b4":
            return self.local
        return self.ipv6_of(near)

    def across(self, packet):
        """An IPv4 packet from the far side, as it arrives over IPv6."""
        if self.translates:
            return rfc7915.to6(packet, self.ipv6_of(packet.src), self.ipv6_of(packet.dst))
        return wire.tunnel(self.ipv6_of(packet.src), BR if self.is_relay else self.local, packet,
                           tos=packet.tos)

    def translated(self, packet):
        """In the other version, with a hop to spare: the oracle forwards it twice."""
        from4, hops = packet[0] >> 4 == 4, packet.ttl + 1
        if not dissect.is_error(packet):
            if from4:
                return self.across(packet).but(ttl=hops)
            return rfc7915.to4(packet, self.known[packet.src], self.known[packet.dst]).but(ttl=hops)
        quote = packet.quote.but()
        if from4:
            return rfc7915.message(self.ipv6_of(packet.src), self.ipv6_of(packet.dst),
                                   rfc7915.ERRORS_TO_6[packet.icmp], self.across(quote))
        return rfc7915.message(self.known.get(packet.src, DUMMY), self.known[packet.dst],
                               rfc7915.ERRORS_TO_4[packet.icmp], self.translated(quote)[:548],
                               max(packet.word(46) - 20, 0))

    def gateway(self, version, number):
        if version == 6:
            return f"2001:db8:{'beef' if number == 4 else 'cafe'}::{number}"
        return f"{self.nets['lan' if number == 4 else 'v4']}.{number}"

    def via(self, version, number):
        dev = f"v{version}" if number < 4 else {4: "lan", 6: "wan"}[version]
        return f"via {self.gateway(version, number)} dev {dev}"

    def ends(self, host=0):
        """The two ends of a conversation that no test has had."""
        return (self.near[host], next(free_ports)), (self.far[host],
                                                     self.far_port or next(free_ports))


class Shell:
    """An `ip` or `tc` that stays, since starting one takes longer than most cases."""

    def __init__(self, ns, program):
        self.process = ns.spawn(f"{program} -force -batch -", stdin=subprocess.PIPE, text=True,
                                stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    def __call__(self, *lines):
        # Its complaint about the last line says that the others are done.
        print(*lines, "the-end", sep="\n", file=self.process.stdin, flush=True)
        said = "".join(itertools.takewhile(lambda line: "the-end" not in line, self.process.stderr))
        assert self.process.stderr.readline() and "failed" not in said, (lines, said)


class Nftables:
    """`nft -f` without a process."""

    def __init__(self, ns):
        self.ns, self.lib = ns, ctypes.CDLL("libnftables.so.1")
        self.lib.nft_ctx_new.restype = ctypes.c_void_p
        with ns.entered():
            self.context = ctypes.c_void_p(self.lib.nft_ctx_new(0))
        ns.cleanup.callback(self.lib.nft_ctx_free, self.context)

    def __call__(self, text):
        with self.ns.entered():
            assert not self.lib.nft_run_cmd_from_buffer(self.context, text.encode()), text


def settle():
    """Wait for what the kernel has left to its threads: gro_cells and xfrm both defer packets."""
    poll.until(lambda: " 1/" in Path("/proc/loadavg").read_text(), "the guest to be idle")


class Router:
    """All that the two have in common. `layout` has any of the words that Pair lists."""

    def __init__(self, ns, plan, layout):
        self.ns, self.plan, self.layout, self.left = ns, plan, layout, []
        self.ip, self.ip6, self.nft = Shell(ns, "ip"), Shell(ns, "ip -6"), Nftables(ns)
        ns.forward()
        ns.sysctl({"net.ipv4.icmp_ratemask": 0, "net.ipv6.icmp.ratemask": "\n",
                   "net.ipv4.udp_l3mdev_accept": 1, "net.ipv4.conf.all.rp_filter": 0,
                   "net.ipv4.conf.default.rp_filter": 0})
        self.vrf4 = "vrf inner" if "vrf4" in layout else ""
        self.vrf6 = "vrf outer" if "vrf6" in layout else ""
        self.make_links()
        self.address_links()
        self.make_device()
        self.service = self.listen(socket.AF_INET6, SERVICE)
        for port in IKE, dissect.NAT_T:
            self.listen(socket.AF_INET, port).setsockopt(socket.SOL_UDP, UDP_ENCAP,
                                                         UDP_ENCAP_ESPINUDP)

    def listen(self, family, port):
        sock = self.ns.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        sock.bind(("", port))
        return sock

    def make_links(self):
        self.links = {name: Frames(self.ns, name) for name in LINKS
                      if "batched" not in self.layout or name not in ("v4", "v6")}
        if "batched" in self.layout:
            tc = Shell(self.ns, "tc")
            for name in "v4", "v6":
                self.ip(veth(self.ns, name, self.ns, f"to-{name}"), f"link set to-{name} up")
                self.links[name] = Batches(self.ns, name, f"to-{name}", tc)
        self.ip(*(f"link set {name} address {OWN_MAC} up" for name in LINKS))

    def address_links(self):
        plan, lines = self.plan, []
        for version, spare, vrf in (4, "lan", self.vrf4), (6, "wan", self.vrf6):
            devs = {2: f"v{version}", 3: f"v{version}", 4: spare}
            if "bridged" in self.layout:
                devs = dict.fromkeys((2, 3), f"br{version}")
                lines += [f"link add br{version} address {OWN_MAC} type bridge mcast_snooping 0",
                          f"link set v{version} master br{version}",
                          f"link set {spare} master br{version}", f"link set br{version} up"]
            if vrf:
                lines += [f"link add {vrf[4:]} up type vrf table {version}",
                          f"link set v{version} {vrf}"]
            for number, dev in devs.items():
                gateway = plan.gateway(version, number)
                lines += [f"addr replace {gateway[:-1]}1/{24 if version == 4 else '64 nodad'} "
                          f"dev {dev}", f"neigh add {gateway} lladdr {OWN_MAC[:-1]}{number} "
                          f"dev {dev} nud permanent"]
        self.ip(*lines, *(f"route add {prefix} via {plan.gateway(6, 2)} {self.vrf6}"
                          for prefix in ["::/0"] + [plan.far_net6] * (plan.kind == "siit")),
                f"route add {'default' if plan.is_relay else plan.near_net} metric 1024 "
                f"via {plan.gateway(4, 2)} {self.vrf4}")

    def route_far_side(self):
        self.ip(f"route add {self.plan.far_net} dev {DEV} metric 1024 {self.vrf4}")

    def drain(self):
        """What has left or reached the socket since the last call, as (way, packet)."""
        found = [(f"{name}/{hop}", packet) for name, link in self.links.items()
                 for hop, packet in link.received()]
        with contextlib.suppress(BlockingIOError):
            while True:
                found.append(("socket", self.service.recvfrom(2048)))
        return found

    def observe(self):
        settle()
        self.left = self.drain()
        return sorted(self.describe(way, packet) for way, packet in self.left)

    def describe(self, way, packet):
        if way == "socket":
            return way, f"{packet[0]} from {packet[1][:2]}"
        return dissect.describe(way, packet, self.port_name, self.reporter_name)

    def reporter_name(self, address):
        """Which of its addresses the router reports from varies within Linux too."""
        plan = self.plan
        own = [plan.gateway(4, 1), plan.own]
        if plan.translates:
            own = [*map(plan.ipv6_of, filter(None, own)), *own, DUMMY]
        return "router" if address in own else address

    def port_name(self, address, port):
        """A NAT may choose any port that it has."""
        if (self.plan.kind in SHARING and address in (SHARED, self.plan.local)
                and port in self.plan.domain.alice.ports and port not in RESERVED):
            return "mapped"
        return port


class DeviceRouter(Router):
    def make_device(self):
        conf = self.plan.conf + "route none\n"
        if self.vrf6:
            conf += "dev outer\n"
        if "labelled" in self.layout:
            conf += "flowlabel 0x12345\n"
        if FAST_PATH and "bridged" in self.layout:
            conf += "fastpath br4\nfastpath br6\n"
        if self.vrf4:
            self.ip(f"link add {DEV} master inner type 4rd")
        self.ns.up(DEV, conf)
        self.route_far_side()


class LinuxRouter(Router):
    def make_device(self):
        plan, self.tuns = self.plan, {}
        # The device sends no redirects into the tunnel.
        self.ns.sysctl({f"net.ipv4.conf.{name}.send_redirects": 0 for name in ("all", "default")})
        (self.make_translator if plan.translates else self.make_tunnel)()
        if plan.own:
            self.ip(f"addr add {plan.own}/32 dev {DEV}")
        if plan.kind in NATS:
            self.make_nat()

    def make_tunnel(self):
        plan = self.plan
        local, remote = (BR, "any") if plan.is_relay else (plan.local, BR)
        self.ip(f"addr add {local}/128 dev {'outer' if self.vrf6 else 'lo'} nodad",
                f"link add {DEV} type ip6tnl mode ipip6 local {local} remote {remote} "
                "encaplimit none tclass inherit fwmark inherit hoplimit 64"
                + " flowlabel 0x12345" * ("labelled" in self.layout)
                + " dev outer" * bool(self.vrf6), f"link set {DEV} mtu 1460 {self.vrf4} up")
        if not plan.is_relay:
            return self.route_far_side()
        # A tunnel with no remote address sends to the route's gateway.
        self.ip(*(f"route add {ipv4} via inet6 {ipv6} dev {DEV} onlink metric 1024 {self.vrf4}"
                  for ipv4, ipv6 in plan.mapped.items()))

    def make_translator(self):
        self.tuns = {4: Tun(self.ns, DEV), 6: Tun(self.ns, "d6")}
        self.ip(f"link set {DEV} mtu 1480 {self.vrf4} up", f"link set d6 {self.vrf6} up",
                f"route add {self.plan.near_net6} dev d6 {self.vrf6}")
        self.route_far_side()

    def make_nat(self):
        """The device's NAT is a default, so these chains come after any others."""
        plan, shared, inbound = self.plan, "", ""
        if plan.kind in SHARING:
            ports = plan.domain.alice.ports
            shared = f"""
                ip saddr {plan.own} udp sport {RESERVED[0]}-{RESERVED[-1]} snat to {SHARED}
                meta l4proto {{ tcp, udp, icmp }} snat to {SHARED}:{ports[-4]}-{ports[-1]}"""
            inbound = f"iifname {DEV} ip daddr {SHARED} dnat to {plan.own}"
        self.nft(f"""table ip oracle {{
            chain outbound {{ {shared}
                snat to {plan.public}; }}
            chain post {{ type nat hook postrouting priority 300
                oifname {DEV} rt ipsec missing jump outbound; }}
            chain pre {{ type nat hook prerouting priority 300
                {inbound}
            }}
        }}""")

    def observe(self):
        while self.tuns:
            settle()
            packets = [self.plan.translated(packet) for tun in self.tuns.values()
                       for packet in tun.received()]
            if not packets:
                break
            for packet in packets:
                self.tuns[packet[0] >> 4].send(packet)
        return super().observe()


def assert_same(linux, device):
    linux, device = Counter(linux), Counter(device)
    assert linux == device, "\n".join(
        f"only {who}: {way}: {text}" for who, extra in (("Linux", linux - device),
                                                        ("the device", device - linux))
        for way, text in extra.elements())


class Pair(Plan):
    """Does everything to both routers. The words of a layout are:

    batched   what one call sends to v4 or v6 is received in one NAPI poll
    bridged   v4 and lan are the ports of br4, and v6 and wan those of br6
    vrf4      v4 and the device are in the VRF "inner"
    vrf6      v6 is in the VRF "outer"
    labelled  a tunnel has one flow label
    """

    def __init__(self, ns, name):
        kind, *layout = name.split("+")
        super().__init__(kind)
        self.ns, self.changes = ns, contextlib.ExitStack()
        self.linux = LinuxRouter(ns.cleanup.enter_context(contextlib.closing(Netns("oracle"))),
                                 self, layout)
        self.device = DeviceRouter(ns, self, layout)
        self.routers = self.linux, self.device
        settle()

    @contextlib.contextmanager
    def changing(self):
        """Afterwards, undo what ip(), ip6(), nft() and sysctl() did meanwhile."""
        outer = self.changes
        with contextlib.ExitStack() as self.changes:
            self.changes.callback(setattr, self, "changes", outer)
            yield self

    def ip(self, *lines, shell="ip"):
        undo = [re.sub(r"^(nexthop del id \d+|link del \S+).*", r"\1",
                       re.sub(r"^(xfrm \w+) del.*", r"\1 flush", line.replace(" add ", " del ", 1)))
                for line in reversed(lines) if " add " in line]
        for router in self.routers:
            self.changes.callback(getattr(router, shell), *dict.fromkeys(undo))
            getattr(router, shell)(*lines)

    def ip6(self, *lines):
        self.ip(*lines, shell="ip6")

    def nft(self, text, routers=None):
        for router in routers or self.routers:
            router.nft(text)
            self.changes.callback(router.nft, "\n".join(
                f"add {table}\ndelete {table}" for table in re.findall(r"table \w+ \w+", text)))

    def sysctl(self, settings):
        for router in self.routers:
            self.changes.callback(router.ns.sysctl, {name: router.ns.read_sysctl(name)
                                                     for name in settings})
            router.ns.sysctl(settings)

    def compare(self, act):
        """Assert that act(router) has the same result on both, and return the oracle's ways.

        A way is "socket", or an interface and a gateway such as "v6/2", and then "esp" or the
        type and code of an ICMP error if it is one. self.details has the packets, as text.
        """
        results = []
        for router in self.routers:
            act(router)
            results.append(router.observe())
        linux, device = results
        assert_same(linux, device)
        self.details = [text for _, text in linux]
        return [way for way, _ in linux]

    def send(self, *packets, on=None, hop=1):
        """Each is a packet, or what answers() gave. Hop 1 is the router."""
        def act(router):
            own = [each for packet in packets
                   for each in (packet[router] if isinstance(packet, dict) else [packet])]
            for version in 4, 6:
                if batch := [packet for packet in own if packet[0] >> 4 == version]:
                    router.links[on or f"v{version}"].deliver(batch, hop)

        return self.compare(act)

    def send_local(self, address, port):
        """Send from the router's own socket."""
        def act(router):
            with contextlib.suppress(PermissionError):
                router.service.sendto(b"own", (f"::ffff:{address}", port))

        return self.compare(act)

    def answers(self, make=dissect.answer):
        """For each router, the answers to what has just left it."""
        return {router: [make(packet) for way, packet in router.left if way != "socket"]
                for router in self.routers}

    def round_trip(self, *packets):
        """The ways of these packets, and then those of their answers."""
        return self.send(*packets) + self.send(self.answers())

    def check_both_ways(self):
        assert self.round_trip(wire.udp(*self.ends())) == ["v6/2", "v4/2"]


# Between them, the two sorts of link see every sort of device.
BATCHED = ("lwaftr", "map-ce", "b4", "siit", "plat", "clat-nat")


def names(*kinds, layout=None):
    """A NAT has no fast path, so it is left out of that pass."""
    return [kind + (f"+{layout}" if layout else "+batched" * (kind in BATCHED))
            for kind in kinds if not (FAST_PATH and kind in NATS)]


def on(*kinds, layout=None):
    """Run a test with `pair` or `own_pair` as each of these kinds."""
    return pytest.mark.parametrize("name", names(*kinds, layout=layout))


@pytest.fixture
def pair(sites, name):
    """Shared by all tests."""
    with sites(f"{name}+oracle", Pair).changing() as shared:
        yield shared


@pytest.fixture
def own_pair(netns, name):
    return Pair(netns("dut"), name)
