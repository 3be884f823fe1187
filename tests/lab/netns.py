# SPDX-License-Identifier: GPL-2.0
"""Network namespaces, entered directly: starting a process is slow under emulation."""

import contextlib
import ctypes
import fcntl
import itertools
import os
import re
import shlex
import signal
import socket
import struct
import subprocess
from pathlib import Path

CLONE_NEWNET = 0x40000000
MS_BIND = 0x1000
MNT_DETACH = 2
SIOCSIFFLAGS, SIOCGIFINDEX, IFF_UP = 0x8914, 0x8933, 1
NAMED = Path("/run/netns")

# The suite runs again with each of these set, and must see the same packets and counters.
FAST_PATH = bool(os.environ.get("FRD_FAST_PATH"))
XDP_PATH = bool(os.environ.get("FRD_XDP_PATH"))

libc = ctypes.CDLL(None, use_errno=True)
serial = itertools.count()
ifindexes = itertools.count(1000, 100)


def check(result):
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextlib.contextmanager
def returning_home():
    home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    try:
        yield
    finally:
        check(libc.setns(home, CLONE_NEWNET))
        os.close(home)


class Netns:
    """A namespace that `ip netns` knows by .name, with lo up and no duplicate address detection."""

    def __init__(self, label="ns"):
        self.name = f"{label}{next(serial)}"
        self.path = NAMED / self.name
        self.cleanup = contextlib.ExitStack()
        NAMED.mkdir(exist_ok=True)
        self.path.touch()
        with returning_home():
            check(libc.unshare(CLONE_NEWNET))
            check(libc.mount(b"/proc/thread-self/ns/net", bytes(self.path), None, MS_BIND, None))
        self.sysctl({"net.ipv6.conf.default.accept_dad": 0,
                     "net.ipv6.conf.default.router_solicitations": 0})
        self.control = self.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        fcntl.ioctl(self.control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))

    def close(self):
        """Close its sockets, kill its processes and delete it. May be repeated."""
        self.cleanup.close()
        if self.path.exists():
            check(libc.umount2(bytes(self.path), MNT_DETACH))
            self.path.unlink()

    @contextlib.contextmanager
    def entered(self):
        with returning_home(), open(self.path) as handle:
            check(libc.setns(handle.fileno(), CLONE_NEWNET))
            yield

    def run(self, command, stdin="", status=0, timeout=120):
        """Run a command line without a shell. status=None accepts any exit status."""
        words = shlex.split(command) if isinstance(command, str) else command
        with self.entered():
            done = subprocess.run(words, input=stdin, text=True, capture_output=True,
                                  timeout=timeout)
        assert status in (None, done.returncode), \
            f"{command}: exit status {done.returncode}\n{stdin[:2000]}\n{done.stdout}{done.stderr}"
        return done

    def spawn(self, command, **options):
        """Start a process that ends with the namespace at the latest."""
        with self.entered():
            process = subprocess.Popen(shlex.split(command), **options)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def pids(self):
        return [int(pid) for pid in subprocess.check_output(["ip", "netns", "pids", self.name])
                .split() if int(pid) != os.getpid()]

    def kill_all(self):
        """Also those that have detached, and would keep the namespace alive."""
        for pid in self.pids():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def ip(self, *lines):
        """Run `ip` once for any number of commands."""
        return self.run("ip -batch -", "\n".join(lines) + "\n").stdout

    def up(self, dev, conf):
        """Bring a device up from, or in line with, this configuration."""
        path = Path("/tmp", self.name, f"{dev}.conf")
        path.parent.mkdir(exist_ok=True)
        if FAST_PATH or XDP_PATH and re.search(r"^\s*(role br|mode siit)", conf, re.M):
            word = "xdp" if XDP_PATH else "fastpath"
            with self.entered():
                conf += "".join(f"\n{word} {name}" for _, name in socket.if_nameindex()
                                if name in ("v4", "v6", "lan", "wan", "inet"))
        path.write_text(conf)
        return self.run(f"4rdctl up {path}")

    def sysctl(self, settings):
        with self.entered():
            for name, value in settings.items():
                Path("/proc/sys", name.replace(".", "/")).write_text(str(value))

    def read_sysctl(self, name):
        with self.entered():
            return Path("/proc/sys", name.replace(".", "/")).read_text().strip()

    def forward(self):
        self.sysctl({"net.ipv4.ip_forward": 1, "net.ipv6.conf.all.forwarding": 1})

    def socket(self, *args):
        with self.entered():
            return self.cleanup.enter_context(socket.socket(*args))

    def ifindex(self, dev):
        request = struct.pack("16s24x", dev.encode())
        return struct.unpack_from("i", fcntl.ioctl(self.control, SIOCGIFINDEX, request), 16)[0]


def veth(ns, name, peer_ns, peer_name, mtu=1500):
    """The `ip` command that joins two namespaces, to be run in any.

    Ends with equal indexes would wait up to a second for the kernel to notice their carrier.
    """
    return (f"link add {name} index {next(ifindexes)} netns {ns.name} mtu {mtu} type veth "
            f"peer name {peer_name} index {next(ifindexes)} netns {peer_ns.name} mtu {mtu}")
