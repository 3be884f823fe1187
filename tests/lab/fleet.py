# SPDX-License-Identifier: GPL-2.0
"""Two lwAFTRs with one address, behind one router, under the example BIRD configurations.

                 relay1   relay2
                      \\   /  BGP
    lan --- ce --- [ router ] --- server, with many addresses
"""

import hashlib
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lab import poll, traffic
from lab.genl import Genl
from lab.isp import example, interface
from lab.netns import veth

DEV = "aftr0"
BR, POOL, B4 = "2001:db8:ffff::1", "192.0.2.0/24", "2001:db8:c0:3::2"
SERVERS = [f"198.51.100.{i}" for i in range(2, 34)]
SETTINGS = f"mode lw4o6\nbr {BR}\npath-mtu 1500\n"
BINDING = f"192.0.2.18 psid 1/2 b4 {B4}"
RELAY = f"{SETTINGS}role br\nroute {POOL}\nbinding {BINDING}\n"
CE = f"{SETTINGS}local {B4}\nipv4 192.0.2.18\npsid 1/2\n"


def bird(ns, conf):
    path = Path("/tmp", f"bird-{ns.name}.conf")
    path.write_text(conf)
    ns.spawn(f"bird -f -c {path} -s {path}.ctl", stderr=subprocess.DEVNULL)


def birdc(ns, command):
    return ns.run(f"birdc -s /tmp/bird-{ns.name}.conf.ctl {command}").stdout


class Fleet:
    def __init__(self, netns):
        self.router, self.ce, self.lan, self.server = map(netns, ("router", "ce", "lan", "server"))
        self.relays = [netns("relay"), netns("relay")]
        for ns in self.router, self.ce, *self.relays:
            ns.forward()
        self.router.ip(
            *(line for i, ns in enumerate([*self.relays, self.ce], 1)
              for line in (veth(self.router, f"link{i}", ns, "wan"),
                           *interface(f"link{i}", f"2001:db8:c0:{i}::1/64"))),
            veth(self.router, "inet", self.server, "eth0"), veth(self.ce, "lan", self.lan, "eth0"),
            *interface("inet", "198.51.100.1/24"))
        self.server.ip(*interface("eth0", f"{SERVERS[0]}/24", "198.51.100.1"),
                       *(f"addr add {address}/24 dev eth0" for address in SERVERS[1:]))
        self.ce.ip(*interface("wan", f"{B4}/64", "2001:db8:c0:3::1"),
                   *interface("lan", "192.168.1.1/24"))
        self.lan.ip(*interface("eth0", "192.168.1.2/24", "192.168.1.1"))
        self.ce.up("b4", CE)

        for i, relay in enumerate(self.relays, 1):
            relay.ip(*interface("wan", f"2001:db8:c0:{i}::2/64"))
            relay.up(DEV, RELAY)
            bird(relay, example("bird/relay").replace("0.0.0.1;", f"0.0.0.{i};")
                 .replace("c0:1::1;", f"c0:{i}::1;"))
        bird(self.router, example("bird/router"))
        self.genls = [Genl(relay) for relay in self.relays]
        self.wait_for(0, 1)

    def routes(self):
        return (self.router.ip(f"route show {POOL}")
                + self.router.run(f"ip -6 route show {BR}").stdout)

    def wait_for(self, *indexes):
        """Until the router sends both the pool and the BR address to just these relays."""
        wanted = sorted(2 * [str(i + 1) for i in indexes])
        poll.until(lambda: sorted(re.findall(r"dev link(\d)", self.routes())) == wanted,
                   f"routes through relays {indexes}", timeout=60)
        for relay in (self.relays[i] for i in indexes):
            poll.until(lambda: relay.ip("route show default")
                       and relay.run("ip -6 route show default").stdout, "default routes")

    def counts(self, name):
        return [genl.counters(DEV)[name] for genl in self.genls]

    def growth(self, action, *names):
        """Do something, and return how much each counter grew on each relay."""
        before = [self.counts(name) for name in names]
        action()
        return [[b - a for a, b in zip(old, self.counts(name))] for old, name in zip(before, names)]

    def send_to_all(self, size):
        for address in SERVERS:
            with traffic.bound(self.server, socket.SOCK_DGRAM, (address, 7)) as far, \
                    traffic.bound(self.lan, socket.SOCK_DGRAM) as near:
                for sock in near, far:
                    sock.setsockopt(socket.IPPROTO_IP, traffic.IP_MTU_DISCOVER,
                                    traffic.IP_PMTUDISC_DONT)
                near.sendto(traffic.payload(size), (address, 7))
                far.sendto(*far.recvfrom(1 << 16))
                assert near.recv(1 << 16) == traffic.payload(size)

    def plug(self, index, state):
        self.relays[index].ip(f"link set wan {state}",
                              *[f"addr replace 2001:db8:c0:{index + 1}::2/64 dev wan nodad"]
                              * (state == "up"))

    def download(self, data, halfway):
        """Return the SHA-256 of what arrives. halfway(i) is told which relay carries it."""
        digest, half = hashlib.sha256(), len(data) // 2
        with traffic.bound(self.server, socket.SOCK_STREAM, (SERVERS[0], 0)) as listener, \
                traffic.bound(self.lan, socket.SOCK_STREAM) as near, ThreadPoolExecutor(1) as pool:
            near.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 15)
            listener.listen()
            near.connect(listener.getsockname())
            with listener.accept()[0] as far, near.makefile("rb") as file:
                far.settimeout(2 * poll.TIMEOUT)
                sending = pool.submit(far.sendall, data)
                [sent] = self.growth(lambda: digest.update(file.read(half)), "tx_bytes")
                halfway(sent.index(max(sent)))
                digest.update(file.read(len(data) - half))
                sending.result()
        return digest.hexdigest()
