# SPDX-License-Identifier: GPL-2.0
"""An Isp with a MAP-E home and a 464XLAT home, so that both can use the same daemons.

The relay is the BR of ces[0] and the PLAT of ces[1]. Two hosts are added:

  relay ------------ web              server ------------ site
    .1  203.0.113.0/25  .2               .0.1  10.9.0.0/16  .0.2

The server is a VPN gateway. The relay's default route leads there, so the web host can answer
the gateway's clients at their private addresses.
"""

import contextlib
import socket
import struct
from collections import namedtuple
from ipaddress import ip_address, ip_network

from lab import traffic, wire
from lab.isp import CE_WANS, LAN_HOSTS, Isp, interface
from lab.netns import veth

WEB, SITE = "203.0.113.2", "10.9.0.2"
BR, PREF64, POOL = "2001:db8:ffff::1", "64:ff9b::/96", "203.0.113.200"
MAP_E = f"""mode map-e
br {BR}
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
rule 2001:db8:100::/42 203.0.113.128/26 ea-len 6
"""
XLAT = f"mode 464xlat\npref64 {PREF64}\n"

# index is the home's place in the Isp, and public its address on the Internet.
Kind = namedtuple("Kind", "index conf prefix public overhead")
KINDS = {
    "shared": Kind(0, MAP_E + "prefix", "2001:db8:12:3400::/56", "192.0.2.18", 40),
    "whole": Kind(0, MAP_E + "prefix", "2001:db8:101::/48", "203.0.113.129", 40),
    "clat": Kind(1, XLAT + "prefix", "2001:db8:46::/96", POOL, 20),
    "clat-nat": Kind(1, XLAT + "local", "2001:db8:47::464", POOL, 20),
}

ETH_P_ALL, ETH_P_IPV6, SO_RCVBUFFORCE, SOL_PACKET, PACKET_STATISTICS = 3, 0x86dd, 33, 263, 6
ICMP_ERRORS, ICMP6_ECHO_REPLY = (3, 11, 12), 129


class MixedIsp(Isp):
    def __init__(self, netns):
        super().__init__(netns, MAP_E + "role br\npath-mtu 1500", None, None)
        self.web, self.site, self.confs = netns("web"), netns("site"), {}
        self.relay.ip(veth(self.relay, "web", self.web, "eth0"),
                      *interface("web", "203.0.113.1/25"))
        self.relay.up("plat", XLAT + f"role plat\npool {POOL}/32\npath-mtu 1500")
        self.web.ip(*interface("eth0", f"{WEB}/25", "203.0.113.1"))
        self.server.ip(veth(self.server, "site", self.site, "eth0"),
                       *interface("site", "10.9.0.1/16"))
        self.site.ip(*interface("eth0", f"{SITE}/16", "10.9.0.1"))
        self.server.forward()
        self.core.ip(*(f"route add {kind.prefix} via {CE_WANS[kind.index]}"
                       for kind in KINDS.values()))

    def home(self, name, more="dev wan"):
        """Make one of the two routers that of KINDS[name], with these further statements.

        Every host forgets its path MTUs, so that each test has to discover them.
        """
        kind = KINDS[name]
        conf = f"{kind.conf} {kind.prefix}\n{more}\n"
        if self.confs.get(kind.index) != conf:
            self.up(self.ces[kind.index], conf)
            self.confs[kind.index] = conf
        for ns in self.server, self.web, self.site, *self.ces, *self.lans:
            ns.sysctl({"net.ipv4.route.flush": 1})
        return Home(self, kind)


class Home:
    def __init__(self, isp, kind):
        self.isp, self.kind, self.public = isp, kind, kind.public
        self.router, self.lan = isp.ces[kind.index], isp.lans[kind.index]
        self.lan_host = LAN_HOSTS[kind.index]
        self.line = f"ce{kind.index}"

    def has_plain_ipv4(self):
        for host in self.lan, self.router:
            assert traffic.tcp(host, self.isp.web, WEB)[0] == self.public

    @contextlib.contextmanager
    def watched(self):
        """Yield a list that afterwards holds what crossed the ISP's end of the line."""
        with capture(self.isp.core, self.line) as packets, \
                self.isp.counting(self.router) as counters:
            yield packets
        assert counters.keys() >= {"rx_packets", "tx_packets"}
        assert "drop_loop" not in counters


@contextlib.contextmanager
def capture(ns, dev):
    """Yield a list that afterwards holds every IPv6 packet that crossed, in either direction."""
    packets = []
    with ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as sock:
        sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 25)
        sock.bind((dev, ETH_P_ALL))
        sock.setblocking(False)
        yield packets
        with contextlib.suppress(BlockingIOError):
            while True:
                data, (_, ethertype, *_) = sock.recvfrom(1 << 17)
                if ethertype == ETH_P_IPV6:
                    packets.append(wire.Packet6(data))
        _, missed = struct.unpack("II", sock.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        assert not missed


def flow(packet):
    """A packet's protocol and two addresses, without the tunnel or pref64.

    An ICMP error counts as what it quotes. Neighbour discovery and later fragments have none.
    """
    if isinstance(packet, wire.Packet4):
        if packet.offset:
            return None
        if packet.icmp and packet.icmp[0] in ICMP_ERRORS:
            return flow(packet.quote)
        return packet.proto, packet.src, packet.dst
    if packet.proto == wire.FRAGMENT:
        return None if packet.word(42) >> 3 else flow(
            packet.but(proto=packet[40], payload=packet[48:]))
    if packet.proto == wire.IPIP:
        return flow(packet.inner)
    if packet.proto == wire.HOP_BY_HOP or packet.icmp and packet.icmp[0] > ICMP6_ECHO_REPLY:
        return None
    if packet.icmp and packet.icmp[0] < 128:
        return flow(packet.quote)
    return packet.proto, without_pref64(packet.src), without_pref64(packet.dst)


def without_pref64(text):
    address = ip_address(text)
    return str(ip_address(address.packed[12:])) if address in ip_network(PREF64) else text


def far_ends(home, packets):
    """Each protocol and address, other than the home's own, that shows in these packets."""
    own = ip_network(home.kind.prefix)
    flows = {*map(flow, packets)} - {None}
    return {(proto, address) for proto, *addresses in flows for address in addresses
            if address != home.public and ip_address(address) not in own}
