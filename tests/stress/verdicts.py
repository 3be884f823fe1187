# SPDX-License-Identifier: GPL-2.0
"""Whether a Subject's tables allow a packet that was seen to leave. Addresses are bytes."""

import functools
import socket
import struct
from collections import namedtuple
from ipaddress import ip_address, ip_network

from lab import model, rfc7600, wire
from lab.aftr import AFTR_IPV4
from lab.domain import BR, SHARED_RULE, WHOLE_RULE
from lab.reversible import BR_RULE
from lab.rig import BR_IPV4, CE_LAN_IPV4, UNDERLAY_IPV6
from lab.translators import CLAT_ADDRESS, CLAT_PREFIX, DUMMY
from lab.wire import ICMP6, IPIP, pack6
from subjects import AFTRS, CGNS, MAPPED_SERVERS, NATS, POOL

# struct sighting, of mutate.h.
LAYOUT = struct.Struct("16s16s16s16s4s4siiHHBBB???2x")
UNSEEN_PORT = -2


class Observed(namedtuple("Observed", "cause_src cause_dst src6 dst6 src4 dst4 sport dport "
                          "cause_label label cause_version version protocol tunnelled icmp_error "
                          "uncounted")):
    def __repr__(self):
        fields = self._asdict()
        if self.cause_version == 4:
            fields.update(cause_src=self.cause_src[:4], cause_dst=self.cause_dst[:4])
        return " ".join(f"{name}={ip_address(value) if isinstance(value, bytes) else value}"
                        for name, value in fields.items())


def observations(data):
    return map(Observed._make, LAYOUT.iter_unpack(data))


def head(prefix):
    """The bytes that a prefix of a whole number of them starts with."""
    network = ip_network(prefix)
    return network.network_address.packed[:network.prefixlen // 8]


HOST4 = {socket.inet_aton(address) for address in (BR_IPV4, CE_LAN_IPV4, "192.0.0.2")}
HOST6, RELAY, NOBODY4 = pack6(UNDERLAY_IPV6), pack6(BR), socket.inet_aton(DUMMY)
SHARED, WHOLE, LAN = head(SHARED_RULE[1]), head(WHOLE_RULE[1]), head("192.168.1.0/24")
EAM4, EAM6 = (ip_network(prefix).network_address.packed for prefix in MAPPED_SERVERS)
POOL4 = {address.packed for address in ip_network(POOL)}
CLAT = head(CLAT_PREFIX)
AFTR4 = socket.inet_aton(AFTR_IPV4)
PRIVATE = [*map(ip_network, ("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10",
                             "192.0.0.0/29"))]


def psid_of(mode, port):
    """For PSIDs of 8 bits: 4rd section 4.3, RFC 7596 section 5.1 and RFC 7597 section 5.1."""
    if port < {"4rd": 4096, "lw4o6": 0, "map-e": 1024}[mode]:
        return None
    return port >> {"4rd": port.bit_length() - 9, "lw4o6": 8, "map-e": 2}[mode] & 255


@functools.cache
def ce_address(domain, address, psid):
    ipv4 = socket.inet_ntoa(address)
    if domain.mode == "lw4o6":
        return {(who.ipv4, who.psid if who.psid_len else None): pack6(who.ipv6) for who in
                (domain.alice, domain.bob, domain.carol, domain.dave)}.get((ipv4, psid))
    rule, length = (WHOLE_RULE, 0) if psid is None else (SHARED_RULE, 8)
    bits = model.ce_prefix_bits(*rule, ipv4, psid or 0, length)
    return pack6(model.address(bits) if domain.mode == "4rd" else
                 model.with_iid(bits, ipv4, psid or 0))


class Verdicts:
    def __init__(self, subject):
        self.kind, self.domain, self.pref64 = subject.kind, subject.domain, head(subject.pref64)
        alice = self.domain.alice
        self.own4, self.own6 = socket.inet_aton(alice.ipv4), pack6(alice.ipv6)
        self.has_rules = self.kind in ("4rd-ce", "map-ce", "map-t-ce")
        self.clients = set()
        self.pool = {socket.inet_aton(BR_IPV4)} if self.kind == "aftr-host" else POOL4
        if self.kind in AFTRS:
            self.judge = self.aftr
        elif subject.node:
            self.node, self.lan, self.judge = subject.node, ip_network(subject.lan), self.reversible
        elif subject.translates:
            self.judge = getattr(self, self.kind.replace("-", "_"))
        else:
            self.judge = self.tunnel_br if subject.is_relay else self.tunnel_ce

    def allowed(self, seen):
        if self.kind in AFTRS and seen.cause_version == 6:
            self.clients.add(seen.cause_src)
        # NAT has changed an echo's identifier, which stood for both ports.
        if self.kind in NATS and seen.version == 4 and seen.sport == seen.dport:
            seen = seen._replace(sport=UNSEEN_PORT)
        if seen.version == 4:
            # A carrier NAT refuses in the name of its pool, and a SYN only seconds later.
            from_host = (seen.src4 in HOST4 or
                         self.kind in CGNS and seen.icmp_error and seen.src4 in POOL4)
            # An AFTR's host answers at the address that it has on the device.
            from_host |= (self.kind in AFTRS and seen.cause_version == 4
                          and seen.src4 == seen.cause_dst[:4] == socket.inet_aton("192.0.0.1"))
        else:
            # The host's answers and the device's errors are the sender's business alone.
            from_host = (seen.src6 == HOST6 and seen.protocol != IPIP and not seen.tunnelled
                         or seen.protocol == ICMP6 and seen.cause_version == 6
                         and not seen.tunnelled and seen.dst6 == seen.cause_src)
        return from_host or not seen.uncounted and self.judge(seen)

    def owns(self, ipv6, address, port):
        if address[:3] == WHOLE:
            return ipv6 == ce_address(self.domain, address, None)
        if address[:3] != SHARED:
            return False
        # The seventh byte of a subscriber's prefix is its PSID.
        psid = ipv6[6] if port == UNSEEN_PORT else psid_of(self.domain.mode, port)
        return psid is not None and ipv6 == ce_address(self.domain, address, psid)

    def embedded(self, ipv6):
        """RFC 6052 section 2.2, for /64 and /96. None outside pref64."""
        if ipv6.startswith(self.pref64):
            return ipv6[12:] if len(self.pref64) == 12 else ipv6[9:13]

    def tunnel_br(self, seen):
        if seen.version == 6 and not seen.tunnelled:
            return seen.src6 == RELAY and seen.sport == UNSEEN_PORT
        if seen.version == 6 and not (seen.src6 == RELAY and
                                      self.owns(seen.dst6, seen.dst4, seen.dport)):
            return False
        if seen.cause_version == 4 or seen.src4 in HOST4:
            return seen.version == 6
        return seen.cause_dst == RELAY and self.owns(seen.cause_src, seen.src4, seen.sport)

    def tunnel_ce(self, seen):
        if seen.version == 6 and not seen.tunnelled:
            return seen.src6 == self.own6 and seen.sport == UNSEEN_PORT
        if seen.version == 6 and self.refuses(seen):
            return True
        if seen.version == 6:
            return (seen.src6 == self.own6
                    and (self.kind == "b4" or self.owns(self.own6, seen.src4, seen.sport))
                    and (seen.dst6 == RELAY or
                         self.kind == "4rd-ce" and self.owns(seen.dst6, seen.dst4, seen.dport)))
        if seen.cause_version == 4:
            return self.hairpinned(seen)
        return (seen.cause_dst == self.own6 and seen.dst4[:3] == LAN
                and (seen.cause_src == RELAY or
                     self.has_rules and self.owns(seen.cause_src, seen.src4, seen.sport)))

    def refuses(self, seen):
        """An lwB4's error, for its relay alone, about a packet that was for someone else."""
        return (self.kind == "lwb4" and seen.icmp_error and seen.src4 == self.own4
                and (seen.cause_src, seen.src6, seen.dst6) == (RELAY, self.own6, RELAY))

    def hairpinned(self, seen):
        """NAT hairpinning, or an error about a LAN host's packet that NAT has undone."""
        return self.kind in NATS and (seen.cause_dst[:4] == self.own4 or seen.icmp_error)

    def map_t_br(self, seen):
        if seen.version == 6:
            return self.embedded(seen.src6) and self.owns(seen.dst6, seen.dst6[10:14], seen.dport)
        return (seen.cause_version == 6 and self.embedded(seen.cause_dst) == seen.dst4
                and (self.owns(seen.cause_src, seen.src4, seen.sport) or self.from_router(seen)))

    def map_t_ce(self, seen):
        if seen.version == 6:
            return (self.owns(seen.src6, self.own4, seen.sport) and seen.src6 == self.own6
                    and (self.embedded(seen.dst6) or
                         self.owns(seen.dst6, seen.dst6[10:14], seen.dport)))
        if seen.cause_version == 4:
            return self.hairpinned(seen)
        return (seen.cause_dst == self.own6 and seen.dst4[:3] == LAN
                and (self.embedded(seen.cause_src) == seen.src4 or self.from_router(seen) or
                     self.owns(seen.cause_src, seen.src4, seen.sport)))

    def is_derived(self, ipv6, port, at_ce):
        """RFC 7600, R-9. at_ce is as in lab.rfc7600."""
        ipv4 = socket.inet_ntoa(ipv6[10:14])
        rule = self.node.rule_at(ipv4, at_ce)
        if not rule.psid_len:
            return ipv6 == pack6(rfc7600.map_address(rule, ipv4)) and not (at_ce and rule.is_br)
        if port == UNSEEN_PORT:
            # The seventh byte of a subscriber's prefix has its PSID.
            port = ipv6[6] << 8 if rule.wkp else 0x1000 | ipv6[6] << 4
        return (port >= (0 if rule.wkp else 4096)
                and ipv6 == pack6(rfc7600.map_address(rule, ipv4, port)))

    def is_tunnel(self, src6, dst6, label, seen, inwards):
        """The Tunnel packet has the right label, and the addresses that its ports derive."""
        header = wire.Packet4(bytes(9) + bytes([seen.protocol, 0, 0]) + src6[10:14] + dst6[10:14])
        ends = (src6, seen.sport), (dst6, seen.dport)
        own, far = ends if inwards else ends[::-1]
        if self.node.prefix is None:
            fits = self.is_derived(*own, False) and self.is_derived(*far, True)
        else:
            # A CE sends by the BR rule where it finds no port, or nobody's.
            by_br = pack6(rfc7600.map_address(BR_RULE, socket.inet_ntoa(far[0][10:14])))
            port = own[1] if inwards or self.kind not in NATS else UNSEEN_PORT
            fits = (ip_address(own[0]) in ip_network(self.node.prefix)
                    and self.is_derived(own[0], port, True)
                    and (self.is_derived(*far, False) or
                         far[0] == by_br and (far[1] < 4096 or seen.icmp_error)))
        return fits and label == rfc7600.addr_prot_cksm(header)

    def reversible(self, seen):
        if seen.version == 6:
            return self.is_tunnel(seen.src6, seen.dst6, seen.label, seen, True)
        if seen.cause_version == 4:
            return self.hairpinned(seen) or self.node.prefix and all(
                ip_address(address) in self.lan for address in (seen.src4, seen.dst4))
        if seen.protocol == wire.ICMP and seen.src4 == NOBODY4 and seen.icmp_error:
            return True
        return (self.is_tunnel(seen.cause_src, seen.cause_dst, seen.cause_label, seen, False)
                and seen.src4 == seen.cause_src[10:14]
                and (seen.dst4[:3] == LAN if self.kind in NATS else
                     seen.dst4 == seen.cause_dst[10:14]))

    @staticmethod
    def from_router(seen):
        return seen.src4 == NOBODY4 and (seen.icmp_error or seen.sport == UNSEEN_PORT)

    def clat(self, seen):
        if seen.version == 6:
            return seen.src6.startswith(CLAT) and self.embedded(seen.dst6)
        return (seen.cause_version == 6 and seen.cause_dst == CLAT + seen.dst4
                and (self.embedded(seen.cause_src) == seen.src4 or self.from_router(seen)))

    def clat_nat(self, seen):
        own = pack6(CLAT_ADDRESS)
        if seen.version == 6:
            return seen.src6 == own and self.embedded(seen.dst6)
        if seen.cause_version == 4:
            return self.hairpinned(seen)
        return (seen.cause_dst == own and seen.dst4[:3] == LAN
                and (self.embedded(seen.cause_src) == seen.src4 or self.from_router(seen)))

    def siit4(self, ipv6):
        """RFC 7757 section 3.3."""
        if ipv6[:15] == EAM6[:15] and ipv6[15] < 128:
            return EAM4[:3] + bytes([EAM4[3] | ipv6[15]])
        return self.embedded(ipv6)

    def siit(self, seen):
        if seen.version == 4:
            return (seen.cause_version == 6 and self.siit4(seen.cause_dst) == seen.dst4
                    and (self.siit4(seen.cause_src) == seen.src4 or self.from_router(seen)))
        src, dst = self.siit4(seen.src6), self.siit4(seen.dst6)
        cause = ((seen.cause_src[:4], seen.cause_dst[:4]) if seen.cause_version == 4 else
                 (self.siit4(seen.cause_src), self.siit4(seen.cause_dst)))
        return src and dst and ((src, dst) == cause or src in HOST4 or
                                src == NOBODY4 and dst == cause[1])

    def aftr(self, seen):
        """No inner address leaves, and a B4 gets only what is for a host behind it, or refusals."""
        if seen.version == 4:
            return seen.cause_version == 6 and seen.cause_dst == RELAY and seen.src4 in self.pool
        if seen.src6 != RELAY or seen.dst6 not in self.clients:
            return False
        if not seen.tunnelled:
            return seen.sport == UNSEEN_PORT
        return (any(ip_address(seen.dst4) in network for network in PRIVATE)
                or seen.src4 == AFTR4 and seen.icmp_error and seen.dst6 == seen.cause_src)

    def plat(self, seen):
        """Only a client that has sent something out, or to another client, may be sent to."""
        if seen.cause_version == 6 and not seen.icmp_error:
            self.clients.add(seen.cause_src)
        if seen.version == 6:
            return self.embedded(seen.src6) and seen.dst6 in self.clients
        return (seen.cause_version == 6 and seen.src4 in POOL4
                and self.embedded(seen.cause_dst) == seen.dst4
                and not self.embedded(seen.cause_src))
