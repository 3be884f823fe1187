# SPDX-License-Identifier: GPL-2.0
"""The kernel memory that sessions and held ports take, and that all can be listed and freed.

usage: python3 -m bench.sessions PATTERN: the rows that match, percent-encoded because it has
passed through a kernel's command line.
"""

import ctypes
import re
import socket
import struct
import subprocess
import sys
from urllib.parse import unquote

from bench import cost
from bench.aftr import Aftr
from bench.results import record
from bench.subjects import Router, add_device
from bench.table import kernel_bytes
from bench.translators import DAY, SESSIONS_EACH, Plat
from lab import poll
from lab.genl import FRD, Genl
from lab.netns import libc
from lab.tap import ETHERTYPES

BATCH = 500
SOURCE_AT = 14 + 8
PATIENCE = 3600
# Just past three quarters of 2^20, where the hash tables double and so are at their emptiest.
COUNT = 790_000
ALLOCATIONS = {"": "",
               ", port-block": "port-block 512\n",
               ", deterministic": "deterministic on\nsubscribers 2001:db8::/37\n"}


class Table:
    """A Plat or Aftr with the largest pool, whose subscribers have `each` sessions and mappings."""

    def __init__(self, kind, count, each, words=""):
        self.kind, self.count, self.each = kind, count, each
        self.ns = Router().ns
        self.sock = self.ns.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.sock.bind(("lo", 0))
        self.empty = settled()
        add_device(self.ns, f"{kind.WORDS}pool 10.0.0.0/17\npool 10.0.128.0/17\nquota-prefix 64\n"
                            f"udp-timeout {DAY}\nmax-sessions {count}\n{words}")
        self.genl = Genl(self.ns)

    def state(self, kind=FRD.A_STATE_SESSIONS):
        return self.genl.state("d0", kind)

    def fill(self):
        send_all(self.sock, self.count,
                 self.kind.datagrams(self.kind.client(i, self.each) for i in range(BATCH)))
        assert self.state() == self.count, self.genl.counters("d0")
        assert self.state(FRD.A_STATE_SUBSCRIBERS) == self.count // self.each
        self.full = settled()

    def is_freed(self):
        return kernel_bytes() < self.empty + (self.full - self.empty) // 10


def send_all(sock, count, datagrams, pace=lambda sent: None):
    """Repeat a batch from other subscribers, each in one system call: User-Mode Linux's are slow.

    Two words of the source say which batch it is. Their sum is fixed, and so is the checksum.
    """
    frames = bytearray().join(bytes(12) + ETHERTYPES[6] + packet for packet in datagrams)
    size, start = len(frames) // BATCH, ctypes.addressof(ctypes.c_char.from_buffer(frames))
    vectors = ctypes.create_string_buffer(b"".join(
        struct.pack("PN", start + i * size, size) for i in range(BATCH)))
    headers = ctypes.create_string_buffer(b"".join(
        struct.pack("PIPNPNi0PI0P", 0, 0, ctypes.addressof(vectors) + i * struct.calcsize("PN"),
                    1, 0, 0, 0, 0) for i in range(BATCH)))
    for batch in range(count // BATCH):
        for at, byte in zip((4, 5, 8, 9), struct.pack("!HH", batch, 0xffff - batch)):
            frames[SOURCE_AT + at::size] = bytes([byte]) * BATCH
        pace(batch * BATCH)
        assert libc.sendmmsg(sock.fileno(), headers, BATCH, 0) == BATCH


def settled():
    """Kernel memory, once the hash tables that were outgrown have been freed."""
    sizes = []
    poll.until(lambda: sizes.append(kernel_bytes()) or len(sizes) > 50 and cost.is_quiet() and
               abs(sizes[-50] - sizes[-1]) < 1 << 16, "rest", PATIENCE)
    return sizes[-1]


def measure(kind, each, words):
    """The bytes for a session, and for its port if that is held once it has expired."""
    table = Table(kind, COUNT, each, f"port-hold {DAY}\n{words}")
    table.fill()
    if each == 1 and not words:
        lister = table.ns.spawn("4rdctl sessions d0", stdout=subprocess.PIPE)
        assert int(subprocess.check_output(["wc", "-l"], stdin=lister.stdout)) == COUNT
    table.ns.run("4rdctl set d0 udp-timeout 1")
    poll.until(lambda: not table.state(), "expiry", PATIENCE)
    sizes = [table.full]
    if "deterministic" not in words:
        assert table.state(FRD.A_STATE_HELD_PORTS) == COUNT
        sizes.append(settled())
    table.ns.run("4rdctl set d0 port-hold 0")
    poll.until(table.is_freed, "the memory to be freed", PATIENCE)
    cost.remove(table)
    return [round((size - table.empty) / COUNT, 1) for size in sizes]


def main(pattern):
    for name, kind in ("PLAT", Plat), ("AFTR", Aftr):
        for suffix, words in ALLOCATIONS.items():
            if re.search(pattern, name + suffix):
                usual, worst = (measure(kind, each, words) for each in (SESSIONS_EACH, 1))
                record("sessions", name + suffix,
                       bytes=[size for pair in zip(usual, worst) for size in pair])


if __name__ == "__main__":
    main(unquote(sys.argv[1]))
