# SPDX-License-Identifier: GPL-2.0
"""What tells a CLAT its prefix: Debian's unbound as a DNS64, and a router's advertisements."""

import contextlib
import signal
import socket
import struct
from ipaddress import ip_address, ip_network

from lab.provider import serve
from lab.rfc7915 import embed

ROUTER_SOLICITATION, ROUTER_ADVERTISEMENT, PREF64 = 133, 134, 38
LENGTH_CODES = (96, 64, 56, 48, 40, 32)


class Unbound:
    """Answers at `address` from zones of its own. With a prefix it is a DNS64."""

    def __init__(self, ns, folder, address, prefix=None, ttl=12):
        self.folder, self.address = folder, address
        head = f"$TTL {ttl}\n@ SOA ns. admin. 1 60 60 60 {ttl}\n@ NS ns.\n"
        (folder / "arpa").write_text(head + "@ A 192.0.0.170\n@ A 192.0.0.171\n")
        (folder / "example").write_text(head + "www A 198.51.100.2\n")
        self.configure(prefix)
        self.process = ns.spawn(f"unbound -d -p -c {folder}/unbound.conf")

    def configure(self, prefix):
        (self.folder / "unbound.conf").write_text(f"""
            server:
                interface: {self.address}
                access-control: ::/0 allow
                do-ip4: no
                username: ""
                chroot: ""
                directory: "{self.folder}"
                use-syslog: no
                verbosity: 0
                module-config: "{'dns64 ' if prefix else ''}iterator"
                dns64-prefix: {prefix or '64:ff9b::/96'}
            """ + "".join(f"""
            auth-zone:
                name: {name}
                zonefile: {file}
                for-downstream: no
            """ for name, file in [("ipv4only.arpa", "arpa"), ("isp.example", "example")]))

    def use(self, prefix):
        """It must have answered once already; the change shows a moment later."""
        self.configure(prefix)
        self.process.send_signal(signal.SIGHUP)


def dns_reply(query, prefixes, flags=0x8180):
    """RFC 1035 section 4.1: the query's ID and question, and an AAAA record for each prefix."""
    ident, = struct.unpack_from("!H", query)
    records = [struct.pack("!HHHIH", 0xc00c, 28, 1, 3600, 16)
               + ip_address(embed(prefix, "192.0.0.170")).packed for prefix in prefixes]
    return struct.pack("!6H", ident, flags, 1, len(records), 0, 0) + query[12:] + b"".join(records)


class Dns64:
    """Answers any query with .prefixes, in that order and for an hour; with None it fails."""

    def __init__(self, ns, address, prefixes):
        def answer():
            query, sender = sock.recvfrom(512)
            given = self.prefixes
            flags = 0x8182 if given is None else 0x8180
            sock.sendto(dns_reply(query, given or (), flags), sender)

        self.prefixes = prefixes
        sock = ns.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
        sock.bind((address, 53))
        serve(ns, sock, answer)


def advertisement(prefixes):
    """RFC 4861 section 4.2, from no default router, and RFC 8781 for each prefix: lifetime."""
    message = struct.pack("!BBHBBHII", ROUTER_ADVERTISEMENT, 0, 0, 64, 0, 0, 0, 0)
    for prefix, lifetime in prefixes.items():
        network = ip_network(prefix)
        field = lifetime // 8 << 3 | LENGTH_CODES.index(network.prefixlen)
        message += struct.pack("!BBH12s", PREF64, 2, field, network.network_address.packed)
    return message


class Router:
    """Answers each solicitation on `dev` with .prefixes. Its namespace forwards IPv6."""

    def __init__(self, ns, dev, prefixes=()):
        def answer():
            message, sender = self.sock.recvfrom(2048)
            if struct.unpack_from("B", message) == (ROUTER_SOLICITATION,):
                # A link that is just coming up can receive before it has a route to answer by.
                with contextlib.suppress(OSError):
                    self.sock.sendto(advertisement(self.prefixes), sender)

        self.prefixes, self.all_nodes = dict(prefixes), ("ff02::1", 0, 0, ns.ifindex(dev))
        self.sock = ns.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, dev.encode())
        self.sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 255)
        serve(ns, self.sock, answer)

    def advertise(self, prefixes, hop_limit=255, source="::", padding=0):
        """Unasked. padding is so many options of 1,024 bytes, which force fragments."""
        self.sock.sendmsg(
            [advertisement(prefixes) + (b"\xfd\x80" + bytes(1022)) * padding],
            [(socket.IPPROTO_IPV6, socket.IPV6_HOPLIMIT, struct.pack("i", hop_limit)),
             (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO,
              socket.inet_pton(socket.AF_INET6, source) + struct.pack("i", self.all_nodes[3]))],
            0, self.all_nodes)
