# SPDX-License-Identifier: GPL-2.0
"""Two hosts for carrier NATs, behind one router.

                nats[0]   nats[1]
                      \\   /
        home ----- [ router ] ----- server

The home has an address in each of HOMES, and is an ip6_tunnel B4 too.
"""

import hashlib
import re
import socket
import threading

from lab import poll, traffic
from lab.fleet import bird
from lab.isp import example, interface
from lab.manual import follow
from lab.netns import veth
from lab.rfc7915 import embed

HOMES, INNER, SERVER = ("2001:db8:a::2", "2001:db8:b::2"), "192.168.1.2", "198.51.100.2"
PREF64S, POOLS = ("2001:db8:64:a::/96", "2001:db8:64:b::/96"), ("192.0.2.0/25", "192.0.2.128/25")
BR = "2001:db8:ffff::1"
PLAT = f"mode 464xlat\nrole br\npref64 {PREF64S[0]}\n"
AFTR = f"mode ds-lite\nrole br\nbr {BR}\n"
DATA = traffic.payload(1 << 18)


class Download:
    """Of DATA, which has begun. Small buffers keep most of it at the server until finish()."""

    def __init__(self, net, half=0, tunnel=False):
        with traffic.bound(net.server, socket.SOCK_STREAM, (SERVER, 0)) as listener:
            listener.listen()
            self.near, server = net.client(socket.SOCK_STREAM, half, tunnel)
            self.near.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 14)
            self.near.connect((server, listener.getsockname()[1]))
            self.far, self.seen = listener.accept()
        self.far.settimeout(4 * poll.TIMEOUT)
        self.far.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 14)
        self.digest, self.left, self.error = hashlib.sha256(), len(DATA), None
        threading.Thread(target=self.send, daemon=True).start()
        self.read(1 << 14)

    def send(self):
        try:
            self.far.sendall(DATA)
        except OSError as error:
            self.error = error

    def read(self, size):
        while size:
            data = self.near.recv(size)
            assert data, "the download ended early"
            self.digest.update(data)
            size, self.left = size - len(data), self.left - len(data)

    def finish(self):
        self.read(self.left)
        assert self.digest.digest() == hashlib.sha256(DATA).digest()


class NatHosts:
    def __init__(self, netns):
        self.router, self.home, self.server = map(netns, ("router", "home", "server"))
        self.nats = [netns("nat"), netns("nat")]
        for ns in self.router, *self.nats:
            ns.forward()
        self.router.ip(
            *(line for i, ns in enumerate([*self.nats, self.home], 1)
              for line in (veth(self.router, f"link{i}", ns, "wan"),
                           *interface(f"link{i}", f"2001:db8:c0:{i}::1/64"))),
            veth(self.router, "inet", self.server, "eth0"), *interface("inet", "198.51.100.1/24"),
            *(f"route add {home} via 2001:db8:c0:3::2" for home in HOMES),
            *(f"addr add 203.0.113.{4 * i - 3}/30 dev link{i}" for i in (1, 2)))
        self.server.ip(*interface("eth0", f"{SERVER}/24", "198.51.100.1"))
        self.home.ip(*interface("wan", "2001:db8:c0:3::2/64", "2001:db8:c0:3::1"),
                     *(f"addr add {home}/128 dev wan nodad" for home in HOMES),
                     f"link add b4 type ip6tnl mode ipip6 local {HOMES[0]} remote {BR}",
                     *interface("b4", f"{INNER}/32"), "route add default dev b4")
        for i, nat in enumerate(self.nats, 1):
            nat.ip(*interface("wan", f"2001:db8:c0:{i}::2/64"),
                   f"addr add 203.0.113.{4 * i - 2}/30 dev wan")

    def client(self, kind, half=0, tunnel=False):
        """A socket of the home, and the server's address for it."""
        if tunnel:
            return traffic.bound(self.home, kind), SERVER
        sock = self.home.socket(socket.AF_INET6, kind)
        sock.settimeout(poll.TIMEOUT)
        sock.bind((HOMES[half], 0))
        return sock, embed(PREF64S[half], SERVER)

    def route_through(self, index):
        """By static routes, in place of BIRD's."""
        self.nats[index].ip(f"route replace ::/0 via 2001:db8:c0:{index + 1}::1",
                            f"route replace default via 203.0.113.{4 * index + 1}")
        self.router.ip(f"route replace {POOLS[0]} via 203.0.113.{4 * index + 2}",
                       *(f"route replace {prefix} via 2001:db8:c0:{index + 1}::2"
                         for prefix in (PREF64S[0], BR)))

    def shell(self, index, *scripts):
        """Run the manual's commands on one host, where ssh leads to the other."""
        other = self.nats[1 - index].path
        return follow(self.nats[index], f'ssh() {{ shift; nsenter --net={other} sh -c "$*"; }}',
                      *scripts)

    def start_bird(self):
        first = example("bird/nat")
        bird(self.router, example("bird/nat-router"))
        bird(self.nats[0], first)
        bird(self.nats[1], first.replace("0.0.0.1;", "0.0.0.2;").replace("64501", "64502")
             .replace("c0:1::1;", "c0:2::1;").replace('= "nat-a"', '= "nat-b"'))

    def wait_for(self, *indexes):
        """Until half a and half b go through these hosts, which have routes for everything."""
        def links(ns, prefixes):
            table = ns.run(["sh", "-c", "ip -4 route; ip -6 route"]).stdout
            return [re.findall(rf"^{prefix} .*dev (\S+) proto bird", table, re.M)
                    for prefix in prefixes]

        wanted = 2 * [[f"link{i + 1}"] for i in indexes]
        poll.until(lambda: links(self.router, POOLS + PREF64S) == wanted, "the router's routes", 60)
        for index in set(indexes):
            wanted = [["wan"] * (i != index) for i in indexes] + [["wan"] * 2]
            poll.until(lambda: links(self.nats[index], [*POOLS, "default"]) == wanted,
                       f"the routes of host {index}")

    def plug(self, index, state):
        self.nats[index].ip(f"link set wan {state}",
                            *[f"addr replace 2001:db8:c0:{index + 1}::2/64 dev wan nodad"]
                            * (state == "up"))
