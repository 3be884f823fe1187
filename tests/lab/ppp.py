# SPDX-License-Identifier: GPL-2.0
"""Homes that dial an access server over PPPoE.

    lan ---- router (pppd) ==== isp (pppoe-server, and WEB on its lo)
"""

import contextlib
import fcntl
import hashlib
import os
import re
import select
import signal
import socket
import struct
import subprocess
import threading
from pathlib import Path

from lab import poll, traffic
from lab.manual import follow
from lab.netns import veth

ETC, POOL, PLUGIN = Path("/etc/ppp"), Path("/var/run/4rd-ppp"), "ipv4-on-demand.so"
WEB = "203.0.113.1"
ETH_P_PPP_SES, PPP_IP, IPCP, IP_RECVERR = 0x8864, 0x21, 0x8021, 11


@contextlib.contextmanager
def installed(secrets):
    """The built plugin in pppd's folder, and an /etc/ppp without Debian's slow scripts."""
    link = next(Path("/usr/lib/pppd").glob("*/pppoe.so")).with_name(PLUGIN)
    link.unlink(missing_ok=True)
    link.symlink_to(Path(os.environ["FRD_BUILD"], PLUGIN))
    # No udev has made /dev/ppp.
    subprocess.run(f"modprobe -a pppoe ppp_async && mount -t tmpfs -o mode=755 ppp {ETC}",
                   shell=True, check=True)
    (ETC / "peers").mkdir()
    (ETC / "options").touch()
    (ETC / "pap-secrets").touch(0o600)
    (ETC / "pap-secrets").write_text("\n".join(secrets) + "\n")
    yield
    subprocess.run(["umount", "-l", ETC], check=True)
    link.unlink()


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@contextlib.contextmanager
def in_use(address):
    """Hold an address of the pool, as another pppd would. BlockingIOError if one has it."""
    POOL.mkdir(exist_ok=True)
    with open(POOL / address, "a") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def is_free(address):
    """Without taking the lock, which a pppd might want just then."""
    if not (POOL / address).exists():
        return True
    file = (POOL / address).stat()
    name = f" {os.major(file.st_dev):02x}:{os.minor(file.st_dev):02x}:{file.st_ino} "
    return name not in Path("/proc/locks").read_text()


def readable(sock, wait=0.05):
    return select.select([sock], [], [], wait)[0]


def receive(sock):
    poll.until(lambda: readable(sock), "a packet")
    return sock.recvfrom(1 << 16)


def control(code, data=b"", ident=200):
    return struct.pack("!HBBH", IPCP, code, ident, 4 + len(data)) + data


def datagram(source, data):
    """To WEB's port 7."""
    header = struct.pack("!BxH4xBB2x4s4s", 0x45, 28 + len(data), 64, socket.IPPROTO_UDP,
                         socket.inet_aton(source), socket.inet_aton(WEB))
    check = -int.from_bytes(header, "big") % 0xffff
    return struct.pack("!H10sH8s3H2x", PPP_IP, header[:10], check, header[12:], 7, 7,
                       8 + len(data)) + data


class Log:
    def __init__(self, path):
        self.path = path
        self.clear()

    def clear(self):
        self.path.write_text("")

    def find(self, pattern):
        return re.findall(pattern, self.path.read_text())

    def wait(self, pattern, times=1, timeout=poll.TIMEOUT):
        poll.until(lambda: len(self.find(pattern)) >= times, f"{pattern} in {self.path.name}",
                   timeout)
        return self.find(pattern)


class Access:
    """The server and two homes. Each call starts a pppd, so its options may change between calls.

    `server` and `home` are the manual's script and command for that end.
    """

    def __init__(self, netns, folder, server, home):
        self.isp, self.log = netns("isp"), Log(folder / "server.log")
        self.homes = [Home(self, netns, index, *home) for index in range(2)]
        self.isp.ip(f"address add {WEB} dev lo", *(f"link set {h.line} up" for h in self.homes))
        self.web = traffic.bound(self.isp, socket.SOCK_DGRAM, (WEB, 7))
        follow(self.isp, server[0])
        self.documented = (ETC / "pppoe-server-options").read_text()
        lines = " ".join(f"-I {h.line}" for h in self.homes)
        self.server = self.isp.spawn(server[1].replace("-I eth1", f"-F {lines}"),
                                     start_new_session=True)
        self.isp.cleanup.callback(self.isp.kill_all)

    def configure(self, more="", pool=True):
        text = self.documented if pool else re.sub("ipv4-pool.*", "", self.documented)
        (ETC / "pppoe-server-options").write_text(f"{text}logfile {self.log.path} debug\n{more}\n")

    def pppds(self):
        pid = self.server.pid
        return [int(pid) for pid in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]

    def hang_up(self):
        """End every session, and forget what they left."""
        for pid in self.pppds():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        poll.until(lambda: not self.pppds(), "the sessions to end")
        self.log.clear()
        while readable(self.web, 0):
            self.web.recv(1)

    @contextlib.contextmanager
    def unanswering(self):
        """The one session's pppd stands still. The kernel goes on forwarding."""
        self.log.wait("remote LL address")
        [pid] = self.pppds()
        os.kill(pid, signal.SIGSTOP)
        yield
        os.kill(pid, signal.SIGCONT)

    def source_of(self, sock, data=b"first"):
        """Send one datagram, only once, and return the address that it came from."""
        sock.sendto(data, (WEB, 7))
        got, seen = receive(self.web)
        assert got == data
        return seen[0]


class Home:
    def __init__(self, access, netns, index, setup, command):
        self.access, self.line, self.command = access, f"line{index}", command
        self.router, self.lan = netns("router"), netns("lan")
        self.log = Log(access.log.path.with_name(f"home{index}.log"))
        self.pppd = None
        self.router.ip(veth(self.router, "wan", access.isp, self.line), "link set wan up",
                       veth(self.router, "lan", self.lan, "eth0"), "link set lan up",
                       "address add 192.168.1.1/24 dev lan")
        self.lan.ip("link set eth0 up", "address add 192.168.1.2/24 dev eth0",
                    "route add default via 192.168.1.1")
        follow(self.router, setup)
        self.near = self.router.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.near.bind(("wan", 0))
        self.far = access.isp.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.far.bind((self.line, 0))

    @contextlib.contextmanager
    def call(self, options="", until="IPCP waits"):
        """In a session of its own, since pppd passes a signal on to its process group.

        It is `silent` because a request that the server's pppd is too late for costs 3 s.
        """
        self.log.clear()
        self.pppd = self.router.spawn(f"{self.command} nodetach silent debug "
                                      f"logfile {self.log.path} {options}",
                                      start_new_session=True)
        try:
            self.log.wait(until)
            yield
        except BaseException:
            print(self.log.path.read_text()[-3000:], self.access.log.path.read_text()[-3000:],
                  sep="\n== the server\n")
            raise
        finally:
            self.pppd.kill()
            self.pppd.wait()
            self.pppd = None
            if not any(home.pppd for home in self.access.homes):
                self.access.hang_up()

    def addresses(self):
        return re.findall(r"inet ([\d.]+)", self.router.ip("address show ppp0"))

    def udp(self, ns=None):
        sock = traffic.bound(ns or self.lan, socket.SOCK_DGRAM)
        sock.connect((WEB, 7))
        return sock

    def error(self, ns=None):
        """Send a datagram, and return the errno of the ICMP error that comes back."""
        with self.udp(ns) as sock:
            sock.setsockopt(socket.IPPROTO_IP, IP_RECVERR, 1)
            sock.send(b"odd size.")
            poll.until(lambda: readable(sock), "an ICMP error")
            return sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def inject(self, sender, receiver, packet):
        with self.router.entered():
            row = Path("/proc/thread-self/net/pppoe").read_text().splitlines()[1].split()
        session = struct.pack("H", int(row[0], 16))
        sender.send(receiver.getsockname()[4] + sender.getsockname()[4] + struct.pack(
            "!HH2sH", ETH_P_PPP_SES, 0x1100, session, len(packet)) + packet)

    def hear(self, packet):
        """Send the home a PPP packet, as a server would that is not pppd."""
        self.inject(self.far, self.near, packet)

    def say(self, packet):
        """The same from the home to the server."""
        self.inject(self.near, self.far, packet)

    def freeze(self):
        """Its pppd stands still for the rest of the call, so that only say() speaks."""
        self.access.log.wait("remote LL address")
        self.pppd.send_signal(signal.SIGSTOP)


class Download(threading.Thread):
    """One IPv6 connection from the server to a router, with every byte checked."""

    def __init__(self, home):
        super().__init__()
        [server] = home.log.wait(r"remote LL address (\S+)")
        home.access.log.wait(f"local  LL address {server}")
        listener = home.access.isp.socket(socket.AF_INET6)
        listener.bind(("::", 0))
        listener.listen()
        self.near = home.router.socket(socket.AF_INET6)
        self.near.settimeout(poll.TIMEOUT)
        self.near.connect((server, listener.getsockname()[1], 0, home.router.ifindex("ppp0")))
        self.far, self.blocks, self.done = listener.accept()[0], 0, threading.Event()

    def run(self):
        with self.far, self.near.makefile("rb") as file:
            while not self.done.wait(0.05):
                block = hashlib.shake_128(b"%d" % self.blocks).digest(2000)
                self.far.sendall(block)
                if file.read(len(block)) != block:
                    return
                self.blocks += 1

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        unbroken = self.is_alive()
        self.done.set()
        self.join()
        assert unbroken

    def goes_on(self):
        start = self.blocks
        poll.until(lambda: self.blocks > start, "the download to go on")


class Radius:
    """A server for pppd's radius.so that accepts anyone (RFC 2865 and 2866)."""

    ATTRIBUTES = {"string": (1, 2, 31, 32, 44), "ipaddr": (4, 8),
                  "integer": (5, 6, 7, 40, 41, 42, 43, 45, 46, 47, 48, 49, 61)}

    def __init__(self, ns, folder):
        self.sock = traffic.bound(ns, socket.SOCK_DGRAM, ("127.0.0.1", 0))
        server = f"127.0.0.1:{self.sock.getsockname()[1]}"
        (folder / "servers").write_text("127.0.0.1 key\n")
        (folder / "dictionary").write_text("".join(
            f"ATTRIBUTE a{number} {number} {kind}\n"
            for kind, numbers in self.ATTRIBUTES.items() for number in numbers))
        self.conf = folder / "radius.conf"
        self.conf.write_text(
            f"authserver {server}\nacctserver {server}\nservers {folder}/servers\n"
            f"dictionary {folder}/dictionary\nseqfile {folder}/seq\nmapfile /dev/null\n"
            "nologin /nologin\nlogin_tries 1\nlogin_timeout 9\nradius_timeout 60\n"
            "radius_retries 1\nnas_identifier isp\n")

    def answer(self, reply=b""):
        """One request. Returns its attributes."""
        request, client = receive(self.sock)
        header = struct.pack("!BBH", request[0] + 1, request[1], 20 + len(reply))
        digest = hashlib.md5(header + request[4:20] + reply + b"key").digest()
        self.sock.sendto(header + digest + reply, client)
        attributes, rest = {}, request[20:]
        while rest:
            attributes[rest[0]], rest = rest[2:rest[1]], rest[rest[1]:]
        return attributes

    def record(self):
        attributes = self.answer()
        return {1: "start", 2: "stop"}[attributes[40][3]], socket.inet_ntoa(attributes[8])
