# SPDX-License-Identifier: GPL-2.0
"""Every mode and role, and valid packets of every shape for each.

As in lab.sites, near is on the IPv4 side and far is beyond the IPv6 side.
"""

import struct

from lab import messages, offload, reversible, sites, translators, wire
from lab.aftr import HOME, Aftr
from lab.domain import BR, INTERNET, Domain
from lab.genl import FRD, attr, nest
from lab.reversible import ENDS, HUB, MESH, PREFIXES
from lab.rfc7600 import to_ipv4
from lab.rfc7915 import cut, dccp, embed, message, ping, sctp, to6, udp_lite
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, LAN_HOSTS, Rig
from lab.tap import IFF_NAPI, NO_OFFLOAD
from lab.translators import DMR, PREF64, SERVER, SERVERS

IFF_NAPI_FRAGS = 0x20
SURE, MORE, NAT, RFC_7600, OWN = 1, 2, 4, 8, 16

POOL, CLIENT = "192.0.2.16/30", "2001:db8:1::5"
MAPPED_SERVERS, MAPPED_SERVER = ("192.0.2.128/25", "2001:db8:ea::/121"), "192.0.2.130"

# Each kind's subscriber and domain. erin's CE routes an IPv4 prefix, so it has a fast path.
REVERSIBLE = {reversible.BR: (None, HUB), reversible.CE: ("alice", MESH),
              "4rd-u-prefix": ("erin", MESH)}

CONFS = {
    **{kind: Domain(mode).br_conf() if kind in sites.BRS else
       Domain(mode).ce_conf(Domain(mode).alice) for kind, mode in sites.KINDS.items()},
    **{kind: f"path-mtu 1500\n{conf}" for kind, conf in translators.CONFS.items()},
    "plat": f"path-mtu 1500\nmode 464xlat\nrole br\npref64 {PREF64}\npool {POOL}\n",
    "aftr": Aftr.complete(f"pool {POOL}"),
    "aftr-host": Aftr.complete("pool auto; port-block 4"),
    **{kind: reversible.conf(domain, PREFIXES.get(who))
       for kind, (who, domain) in REVERSIBLE.items()},
}
CONFS["4rd-u-prefix"] += "nat off\n"
CONFS["siit"] += "eam {} {}\n".format(*MAPPED_SERVERS)
ALL = tuple(CONFS)
AFTRS = ("aftr", "aftr-host")
CGNS = ("plat", *AFTRS)
RELAYS = (*sites.BRS, *translators.RELAYS, *CGNS, reversible.BR)
NATS = (*sites.NAT_CES, *translators.NATS, reversible.CE)

# Those that lead a kind down other paths.
OTHER_SETTINGS = {
    "4rd-br": {"hairpin": 0, "mss_clamp": 1},
    "lwaftr": {"binding_counters": 1, "uid_option": FRD.UID_STRIP},
    "map-br": {"path_mtu": 1460, "frag_pieces": 2},
    "4rd-ce": {"uid_option": FRD.UID_ADD},
    "lwb4": {"uid_option": FRD.UID_ADD, "tclass": 0xb8, "icmp_refusals": 1},
    "map-ce": {"frag_id": FRD.FRAG_ID_KEEP},
    "b4": {"path_mtu": 1280},
    "siit": {"frag_header": 1, "lowest_mtu": 1280, "zero_checksum": FRD.ZERO_CHECKSUM_DROP},
    "map-t-br": {"lowest_mtu": 1280, "mss_clamp": 1},
    "clat": {"bogon_filter": 0},
    "map-t-ce": {"frag_header": 1},
    "clat-nat": {"lowest_mtu": 1280},
    "plat": {"filtering": FRD.FILTERING_ADDRESS, "quota": 64},
    "aftr": {"uid_option": FRD.UID_ADD, "path_mtu": 1280, "mss_clamp": 1, "quota": 64},
    "aftr-host": {"filtering": FRD.FILTERING_ADDRESS, "mapping_rate": 1000, "port_hold": 0},
    reversible.BR: {"tclass": 0x2b, "path_mtu": 1460, "mss_clamp": 1},
    reversible.CE: {"tclass": 0x2b},
    "4rd-u-prefix": {"path_mtu": 1460, "frag_pieces": 2},
}
FAST, XDP = (nest(FRD.A_SETTINGS, nest(setting, *(
    nest(FRD.A_LIST_ITEM, attr(FRD.A_FASTPATH_IFNAME, tap)) for tap in (b"v4\0", b"v6\0"))))
    for setting in (FRD.A_SET_FASTPATH, FRD.A_SET_XDP))

RECORD_ROUTE = bytes([7, 7, 4, 0, 0, 0, 0, 1])
MSS = bytes([2, 4, 0xff, 0xff, 1, 3, 3, 7])


def syn(source, destination, data=b"", **header):
    return wire.tcp(source, destination, data, wire.SYN, tcp_options=MSS, **header)


class Subject(Rig):
    """A Rig in which all IPv4 from v4 is routed into the device, and nothing waits for ARP."""

    def __init__(self, ns, kind, xdp=False):
        self.kind, self.is_relay = kind, kind in RELAYS
        self.translates = kind not in (*sites.KINDS, *AFTRS)
        self.domain = Domain(sites.KINDS.get(kind, "map-e"))
        self.pref64 = DMR if kind.startswith("map-t") else PREF64
        self.node = reversible.node(*REVERSIBLE[kind]) if kind in REVERSIBLE else None
        self.lan = "198.19.1.16/28" if kind == "4rd-u-prefix" else "192.168.1.0/24"
        # A tap that takes frames in several buffers has no native XDP.
        super().__init__(ns, CONFS[kind], tap_flags=0 if xdp else IFF_NAPI | IFF_NAPI_FRAGS)
        ns.ip("link set v4 arp off", "link set v6 arp off", "rule add iif v4 table 4",
              f"route add default dev {DEV} table 4")
        if kind == "siit":
            ns.ip(f"route add {embed(PREF64, SERVERS[:-3])}/121 via {CORE_ROUTER}")
        elif kind == "4rd-u-prefix":
            ns.ip(f"route replace {self.lan} via {LAN_HOSTS[0]}")
        ns.sysctl({"net.ipv6.conf.all.forwarding": 0})
        for tap in "v4", "v6":
            offload.set_features(ns, tap, {"rx-gro": False})
        if kind in NATS:
            ns.sysctl({"net.netfilter.nf_conntrack_tcp_be_liberal": 1,
                       "net.netfilter.nf_conntrack_checksum": 0})

    def crossed(self, packet):
        """What a valid packet becomes."""
        (self.v4 if packet[0] >> 4 == 4 else self.v6).send(packet)
        left = self.v4.packets() + self.v6.packets()
        assert len(left) == 1 and left[0][0] >> 4 != packet[0] >> 4, (packet, left, self.counters())
        return left[0]

    def drops_add_up(self):
        """Poll it: a timer may be between a reason's counter and the total."""
        counters = self.counters()
        return counters["rx_dropped"] + counters["tx_dropped"] == sum(
            n for name, n in counters.items() if name.startswith("drop_"))

    def peers(self):
        domain = self.domain
        if self.kind == "siit":
            return [(SERVER, 40000), (MAPPED_SERVER, 40000)]
        if self.kind == "plat":
            return [(SERVER, 40000)]
        if self.kind in AFTRS:
            return [(HOME, 40000)]
        if self.node:
            return [ENDS[who] for who in (("alice", "dave") if self.is_relay else (None, "carol"))]
        if self.is_relay:
            return [domain.alice.end, domain.dave.end]
        return [(INTERNET, 80), *[domain.carol.end] * (self.kind in ("4rd-ce", "map-t-ce"))]

    def from_client(self, packet, client=CLIENT):
        """As it comes to a carrier NAT."""
        if self.translates:
            return to6(packet, client, embed(PREF64, packet.dst))
        return wire.tunnel(client, BR, packet)

    def session(self, n, protocol=wire.UDP):
        """One that a carrier NAT can restore, of the nth of a thousand subscribers."""
        outside = BR_IPV4 if self.kind == "aftr-host" else POOL.partition("/")[0], 61001 + 4 * n
        return messages.session(protocol, (f"2001:db8:2:{n:x}::1", 40000), outside,
                                (INTERNET, None if protocol == wire.ICMP else 80),
                                HOME if self.kind in AFTRS else None)

    def conversation(self, build, far, port=None):
        """Open one. Returns a builder for each side, and the packet that reached the far end."""
        near = (INTERNET, 80) if self.is_relay else (LAN_HOSTS[0], port or 40000)
        if self.kind == "4rd-u-prefix":
            near = ENDS["erin"]
        if build is ping:
            near, far = ((near[0], None), far) if self.is_relay else (near, (far[0], None))
        public = far
        if self.kind in CGNS:
            left = self.crossed(self.from_client(build(far, near)))
            public = left.src, left.echo_id if build is ping else left.source[1]
        entered = self.crossed(build(near, public))
        inner = to_ipv4(entered) if self.node else entered if self.translates else entered.inner
        seen = (near[0] if inner is entered else inner.src,
                near[1] and wire.Packet(inner.payload).word(4 if build is ping else 0))
        sender = self.node and reversible.node(
            next(who for who, end in ENDS.items() if end[0] == far[0]), self.node.domain)

        def across(packet):
            if self.node:
                return sender.tunnel(packet)
            if self.translates:
                return to6(packet, entered.dst, entered.src)
            return wire.tunnel(entered.dst, entered.src, packet)

        return Conversation(build, near, public, far, seen, entered, across)

    def datagrams(self):
        """Valid traffic, each item a list of fragments or a (packet, virtio_net_hdr)."""
        for i, far in enumerate(self.peers()):
            udp, tcp, echo = (self.conversation(build, far) for build in (wire.udp, syn, ping))
            for flow in (udp, tcp, echo) if not i else (udp,):
                yield from ([packet] for packet in self.errors(flow))
                yield from self.fragments(flow)
            for flow in udp, tcp, echo:
                yield from ([flow.entering()], [flow.leaving()]) * 3
            yield from ([packet] for packet in self.oddities(udp))
            for packet in udp.entering(), udp.leaving():
                yield offload.offloaded(packet)
            bulk = wire.tcp(tcp.near, tcp.public, wire.filler(2500))
            yield offload.offloaded(bulk, 1000)
            if self.translates:
                yield offload.offloaded(tcp.across(wire.tcp(tcp.far, tcp.seen, bulk[40:])), 1000)

    def errors(self, flow):
        left, entered = self.crossed(flow.leaving()), flow.entered
        for kind, rest in ((3, 4), 1300), ((11, 0), 0), ((12, 0), 8 << 24):
            yield message(left.dst, left.src, kind, left, rest)
        # RFC 4884: the quote's length, and an extension after it.
        yield message(left.dst, left.src, (11, 0), left.ljust(128, b"\0") + b"\x20" + bytes(11),
                      32 << 16)
        for source, kind, rest in (entered.dst, (1, 5), 0), (CORE_ROUTER, (2, 0), 1400):
            yield message(source, entered.src, kind, entered, rest)
        if self.node:
            yield message(CORE_ROUTER, entered.src, (3, 0), entered)
            yield flow.across(message(flow.far[0], flow.seen[0], (3, 3), to_ipv4(entered)))
        elif self.translates:
            yield message(entered.dst, entered.src, (4, 0), entered, 6)
            yield message(entered.dst, entered.src, (3, 0),
                          entered.ljust(128, b"\0") + b"\x20" + bytes(11), 16 << 24)
        else:
            yield flow.across(message(flow.far[0], flow.seen[0], (3, 3), entered.inner))

    def fragments(self, flow):
        data = wire.filler(100)
        entering, leaving = flow.entering(data), flow.leaving(data)
        yield cut(entering, 48, 1)
        yield [piece.but(flags=piece.flags | wire.DF) for piece in cut(entering, 64, 2)]
        if self.node:
            yield [flow.across(piece) for piece in cut(to_ipv4(leaving), 56, 3)]
            yield from ([flow.entering(data, flags=0)], [flow.leaving(data, flags=0)],
                        [flow.entering(ttl=2)], [flow.leaving(ttl=255)])
        else:
            yield cut(leaving, 56, 3)
        if not self.translates:
            yield [flow.across(piece) for piece in cut(leaving.inner, 48, 4)]

    def oddities(self, flow):
        for build in udp_lite, sctp, dccp:
            yield build(flow.near, flow.public)
            yield flow.across(build(flow.far, flow.seen))
        for chain in wire.CHAINS.values():
            yield wire.extended(flow.leaving(), chain)
        yield flow.entering(options=RECORD_ROUTE)
        yield flow.leaving(options=RECORD_ROUTE)
        yield flow.entering(wire.filler(1440), flags=0)
        yield flow.leaving(wire.filler(1400))
        yield wire.Packet4(wire.patched(flow.entering(), 26, 0))
        yield flow.leaving().but(tos=wire.CE)
        # Hairpins.
        if not self.is_relay:
            yield wire.udp(flow.near, (self.domain.alice.ipv4, flow.seen[1]))
        elif self.node:
            yield flow.across(wire.udp(flow.far, ENDS["bob"]))
        elif self.translates:
            peer = MAPPED_SERVER if self.kind == "siit" else flow.public[0]
            yield to6(wire.udp(flow.far, flow.public), flow.entered.dst, embed(self.pref64, peer))
        else:
            peer = flow.public if self.kind in AFTRS else self.domain.bob.end
            yield flow.across(wire.udp(flow.far, peer))

    def seeds(self):
        """The standard input of `mutate`."""
        plain6 = (wire.UDP, wire.TCP) if self.translates else (wire.IPIP,)
        # What is for the host's own address may be for the host.
        plain4, records = self.kind != "aftr-host", []
        for item in self.datagrams():
            pieces, vnet = ([item[0]], item[1]) if isinstance(item, tuple) else (item, NO_OFFLOAD)
            for piece in pieces:
                version = piece[0] >> 4
                flags = (SURE * (plain4 if version == 4 else piece[6] in plain6)
                         | NAT * (self.kind in NATS) | RFC_7600 * bool(self.node)
                         | OWN * (not plain4) | MORE * (piece is not pieces[-1]))
                records.append(struct.pack("HBB", len(piece), version, flags) + vnet + piece)
        return b"".join(records)


class Conversation:
    """near writes to public, which is far before a CGN; far writes to seen, near after a NAT."""

    def __init__(self, build, near, public, far, seen, entered, across):
        self.build, self.near, self.public, self.far, self.seen = build, near, public, far, seen
        self.entered, self.across = entered, across

    def entering(self, *data, **header):
        return self.build(self.near, self.public, *data, **header)

    def leaving(self, *data, **header):
        return self.across(self.build(self.far, self.seen, *data, **header))
