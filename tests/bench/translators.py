# SPDX-License-Identifier: GPL-2.0
"""The translators that are measured: this module's, and Jool's on the same flows."""

import re
import socket
import struct
from ipaddress import ip_address
from random import Random

from bench import packets
from bench.packets import Flow
from bench.subjects import (DOMAIN, LAN_HOST, MILLION, POOL, RULE, SERVER, Customer, Router,
                            add_device, subscriber_map)
from lab import peers
from lab.genl import FRD, Genl

PREF64, CLAT_PREFIX = "3fff:64::/96", "2001:db8:46::/96"
COMMON = f"pref64 {PREF64}\npath-mtu 1500\n"
SESSIONS, SESSIONS_EACH, SAMPLE = 100_000, 10, 2200
NAT64_POOL, DAY = "10.0.0.0/28", 86400
SO_RCVBUFFORCE, ETH_P_ALL = 33, 3


def embedded(ipv4, prefix=PREF64):
    return int(ip_address(prefix[:-3])) | ipv4


SERVER6 = embedded(SERVER)


class Translator(Router):
    """A subclass's pick(random) gives an IPv6 host's IPv4 and IPv6 transport addresses."""

    def from_ipv4(self, random):
        return Flow(SERVER, 53, *self.pick(random)[0], summed=True), "out6", 14 + 20

    def from_ipv6(self, random):
        return Flow(*self.pick(random)[1], SERVER6, 53, summed=True), "out4", 14

    def add_device(self, conf, route="10.0.0.0/8"):
        self.has_fast_path = True
        add_device(self.ns, conf)
        self.ns.ip(f"route replace {route} dev d0")


class Stateless(Translator):
    def __init__(self):
        super().__init__()
        self.ns.ip(f"route add {ip_address(embedded(POOL))}/104 via 2001:db8:cafe::2")

    def pick(self, random):
        ipv4 = POOL + random.randrange(1 << 14)
        return (ipv4, 1029), (embedded(ipv4), 1029)


class JoolSiit(Stateless):
    def __init__(self):
        super().__init__()
        peers.start_jool(self.ns, "jool_siit", "stock", PREF64)


class Siit(Stateless):
    def __init__(self):
        super().__init__()
        self.add_device(f"mode siit\n{COMMON}")


class MapRelay(Translator):
    def __init__(self):
        super().__init__()
        self.add_device(f"mode map-t\nrole br\n{COMMON}{RULE}\n")

    def pick(self, random):
        ipv4, port, ipv6 = subscriber_map(random.randrange(MILLION))
        return (ipv4, port), (ipv6, port)


class Clat(Translator):
    """Stateless, with out4 as its LAN."""

    def __init__(self):
        super().__init__()
        self.add_device(f"mode 464xlat\n{COMMON}prefix {CLAT_PREFIX}\n", "default")
        self.ns.ip("route add 192.168.1.0/24 via 198.51.100.2")

    def from_ipv4(self, random):
        return Flow(LAN_HOST + random.randrange(32), 40000, SERVER, 53, summed=True), "out6", 34

    def from_ipv6(self, random):
        host = embedded(LAN_HOST + random.randrange(32), CLAT_PREFIX)
        return Flow(SERVER6, 53, host, 40000, summed=True), "out4", 14


class MapCustomer(Customer):
    def __init__(self):
        super().__init__(subscriber_map(65)[2])
        add_device(self.ns, f"mode map-t\n{COMMON}prefix 2001:db8:4:1000::/52\n{RULE}\n")
        self.route()

    def from_ipv4(self, random):
        return super().from_ipv4(random)[0]._replace(summed=True), "out6", 14 + 20

    def from_ipv6(self, random):
        port = super().from_ipv6(random)[0].dport
        return Flow(SERVER6, 53, self.address, port, summed=True), "out4", 14


class Stateful(Translator):
    """The sessions are UDP. Traffic goes to a random sample of them, whose ports are noted."""

    has_streams = False

    @staticmethod
    def client(i, each=SESSIONS_EACH):
        return DOMAIN | i // each << 64 | 1, 40000 + i % each

    @staticmethod
    def datagrams(clients, server=SERVER):
        return packets.empty_datagrams(clients, embedded(server), 53)

    def prepare(self, send):
        send(self.datagrams(map(self.client, range(SESSIONS))))
        clients = [*map(self.client, Random(1).sample(range(SESSIONS), SAMPLE))]
        with self.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as capture:
            capture.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 26)
            capture.bind(("out4", ETH_P_ALL))
            send(self.datagrams(clients))
            capture.setblocking(False)
            self.sample = []
            while len(self.sample) < SAMPLE:
                packet = capture.recv(100)
                if packet[0] >> 4 == 4:
                    self.sample.append((struct.unpack_from("!I4xH", packet, 12),
                                        clients[len(self.sample)]))

    def pick(self, random):
        return random.choice(self.sample)

    def sessions(self):
        return Genl(self.ns).state("d0", FRD.A_STATE_SESSIONS)

    def check(self):
        assert self.sessions() == SESSIONS


class JoolNat64(Stateful):
    # It does not deliver all of those that this benchmark sends.
    has_fragments = False

    def __init__(self):
        super().__init__()
        peers.start_jool(self.ns, "jool", "stock", PREF64)
        peers.jool(self.ns, f"jool pool4 add --udp {NAT64_POOL} 1024-65535")
        peers.jool(self.ns, f"jool global update udp-timeout {DAY // 3600}:00:00")

    def sessions(self):
        return int(re.search(r"SESSIONS: (\d+)", peers.jool(self.ns, "jool stats display"))[1])


class Plat(Stateful):
    WORDS = f"mode 464xlat\nrole br\n{COMMON}"

    def __init__(self, words=""):
        super().__init__()
        self.add_device(f"{self.WORDS}pool {NAT64_POOL}\nudp-timeout {DAY}\n{words}")
