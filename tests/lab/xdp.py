# SPDX-License-Identifier: GPL-2.0
"""A relay with `xdp` on its two links, which may be taps, veths or virtio-net cards.

A pair is a packet, and what lab's model says that it becomes.
"""

import contextlib
import struct
from collections import Counter, namedtuple

import pytest

from lab import cards, kinds, plat, poll, wire
from lab.cables import Cable, settle, wait_until_running
from lab.domain import INTERNET
from lab.netns import veth
from lab.offload import face_xdp
from lab.rfc7915 import ping
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER, UNDERLAY_IPV6, neighbour
from lab.sites import Flow, free_ports
from lab.tap import ETHERTYPES, NO_OFFLOAD, OWN_MAC, PEER_MAC, Tap, finish_softirqs
from lab.translators import passed

PLUG_BUFFER, PLUG_RELEASE, PLUG_LIMIT = 0, 2, 3
ROUTERS = {4: INTERNET_ROUTER, 6: CORE_ROUTER}


class Veth(Cable):
    """What one call writes is received in one NAPI poll, so XDP gets it in bulks of 16."""

    def __init__(self, ns, name, flags=0, mtu=1500):
        ns.ip(veth(ns, name, ns, f"to-{name}", mtu), f"link set {name} address {OWN_MAC} up",
              f"link set to-{name} up")
        face_xdp(ns, f"to-{name}")
        super().__init__(ns, name)
        self.plug(PLUG_LIMIT, 1 << 20)
        self.plug(PLUG_RELEASE)

    def plug(self, action, limit=0):
        self.rtnl.root_qdisc(self.ns.ifindex(self.peer), "plug", struct.pack("iI", action, limit))

    def write(self, *frames, vnet=NO_OFFLOAD):
        self.plug(PLUG_BUFFER)
        super().write(*frames)
        self.plug(PLUG_RELEASE)
        finish_softirqs()


class Virtio(Cable):
    def __init__(self, ns, name, flags=0):
        for number, dev in enumerate((name, f"to-{name}"), {"v4": 0, "v6": 2}[name]):
            cards.borrow("virtio_net", number, ns, dev, offloads=False)
        super().__init__(ns, name)


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


class Side(namedtuple("Side", "link tags router", defaults=(b"", PEER_MAC))):
    """Where one IP version comes and goes: a Tap, VLAN tags, and the next hop's MAC address."""

    def arriving(self, packet):
        return mac(OWN_MAC + PEER_MAC) + self.tags + ETHERTYPES[packet[0] >> 4] + packet

    def header(self, version):
        """That of a frame that leaves."""
        return mac(self.router + OWN_MAC) + self.tags + ETHERTYPES[version]


def split(frame):
    """Its Ethernet header with any VLAN tags, and the rest."""
    at = 12
    while frame[at:at + 2] in (b"\x81\x00", b"\x88\xa8"):
        at += 4
    return frame[:at + 2], frame[at + 2:]


def comparable(packet):
    """Without what the device may choose: an IPv4 ID, or a flow label."""
    if packet[0] >> 4 == 6:
        return packet.but(label=0)
    return packet.but(id=0)


class Relay:
    def __init__(self, ns, kind, link=Tap, xdp="xdp v4 xdp v6", **options):
        self.ns, self.kind = ns, kind.partition("+")[0]
        self.site = kinds.build(ns, self.kind, link=link, **options)
        self.sides = {4: Side(self.site.v4), 6: Side(self.site.v6)}
        self.links = [self.site.v4, self.site.v6]
        self.overhead = 40 if self.kind in kinds.TUNNELS else 20
        # 4rd-u chooses neither IDs nor flow labels.
        self.comparable = wire.parse if self.kind in kinds.REVERSIBLE else comparable
        if xdp:
            self.site.set(xdp)

    def add_tap(self, name):
        self.links.append(Tap(self.ns, name))
        self.ns.ip(f"link set {name} address {OWN_MAC} up")
        return self.links[-1]

    def move(self, version, dev, side):
        """Give another interface one side's address, router and default route."""
        address = f"{BR_IPV4}/24" if version == 4 else f"{UNDERLAY_IPV6}/64 nodad"
        wait_until_running(self.ns, dev)
        self.ns.ip(f"addr flush dev v{version} to {address.split()[0]}",
                   f"addr add {address} dev {dev}",
                   neighbour(ROUTERS[version], dev).replace("add", "replace", 1),
                   f"route replace default via {ROUTERS[version]} dev {dev}")
        self.sides[version] = side

    def flow(self, build=wire.udp):
        """A function that gives a new flow's two pairs, the one from IPv4 first."""
        site = self.site
        if self.kind in kinds.CGNS:
            flow = self.open_session(build)
            forms = flow.in4, flow.in6, flow.out6, flow.out4
        elif self.kind in kinds.TRANSLATORS + kinds.REVERSIBLE:
            flow = site.flow(build)
            forms = flow.entering, flow.entered, flow.leaving, flow.left
        else:
            near = INTERNET, None if build is ping else next(free_ports)
            flow = Flow(build, near, site.domain.alice.end)
            forms = (flow.entering,
                     lambda **fields: wire.tunnel(site.local, site.remote, flow.entered(**fields)),
                     lambda **fields: site.wrap(flow.leaving(**fields)), flow.left)
        return lambda **fields: [(forms[i](**fields), forms[i + 1](**fields)) for i in (0, 2)]

    def open_session(self, build):
        flow = self.site.Flow(build)
        self.drain()
        self.send(flow.out6(**flow.first()))
        [(_, _, left)] = self.collect(1)
        flow.outside = plat.source_of(left)
        if build is wire.tcp:
            self.send(flow.in4(control=wire.SYN | wire.ACK))
            assert self.collect(1)
        return flow

    def pairs(self, build=wire.udp, **fields):
        return self.flow(build)(**fields)

    def send(self, *packets, padding=b"", **options):
        for version, side in self.sides.items():
            side.link.write(*(side.arriving(packet) + padding for packet in packets
                              if packet[0] >> 4 == version), **options)

    def drain(self):
        """The IP packets that have left, as (link's name, Ethernet header, packet)."""
        return [(link.name, header, wire.parse(rest)) for link in self.links
                for header, rest in (split(frame) for _, frame in link.frames())
                if header[-2:] in ETHERTYPES.values()]

    def collect(self, count):
        """Wait for so many. If they do not come, the caller's assertion says which are missing."""
        left = []
        with contextlib.suppress(AssertionError):
            poll.until(lambda: left.extend(self.drain()) or len(left) >= count, "packets")
        settle()
        return left

    @contextlib.contextmanager
    def counting(self):
        """As a SharedRig's, but with xdp_packets."""
        self.drain()
        before = self.site.genl.xdp_packets(DEV)
        with self.site.counting() as changes:
            yield changes
        changes["xdp_packets"] = self.site.genl.xdp_packets(DEV) - before

    def expected(self, packet):
        side = self.sides[packet[0] >> 4]
        return side.link.name, side.header(packet[0] >> 4), self.comparable(packet)

    def forwards(self, pairs=None, by_xdp=None, counters=None, **options):
        """Assert the frames that leave and the counters. By default XDP must forward them all.

        A pair that ends in None is a packet that nothing comes of.
        """
        pairs = pairs or self.pairs()
        wanted = [after for _, after in pairs if after]
        with self.counting() as changes:
            self.send(*(before for before, _ in pairs), **options)
            left = self.collect(len(wanted))
        got = Counter((*way, self.comparable(packet)) for *way, packet in left)
        expected = Counter(map(self.expected, wanted))
        assert got == expected, f"{changes}\n   got {got - expected}\nwanted {expected - got}"
        assert all(not wire.checksum(packet[:packet.hlen]) for *_, packet in left
                   if packet[0] >> 4 == 4)
        assert changes == {**passed(wanted), **(counters or {}),
                           "xdp_packets": len(wanted) if by_xdp is None else by_xdp}, changes

    def outcome(self, *packets, **options):
        """On taps: what leaves, and the counters that change."""
        with self.counting() as changes:
            self.send(*packets, **options)
        return self.drain(), changes

    def ignores(self, *packets):
        outcome = self.outcome(*packets)
        assert outcome == ([], {"xdp_packets": 0}), outcome


@pytest.fixture
def relay(sites, kind):
    """On taps, and shared by all tests, which leave nothing changed."""
    return sites(f"{kind}+xdp", Relay)


@pytest.fixture
def own_relay(netns, kind):
    return Relay(netns("dut"), kind)
