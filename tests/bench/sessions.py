# SPDX-License-Identifier: GPL-2.0
"""The kernel memory that a PLAT's sessions take, and that all can be listed and freed.

usage: python3 -m bench.sessions COUNT

It is the worst case: each session has a mapping and a subscriber of its own, and the pool is as
large as it may be.
"""

import ctypes
import socket
import struct
import subprocess
import sys

from bench import packets
from bench.results import record
from bench.subjects import DOMAIN, Router, add_device
from bench.table import kernel_bytes
from bench.translators import COMMON, DAY, SERVER6
from lab import poll
from lab.genl import FRD, Genl
from lab.netns import libc
from lab.tap import ETHERTYPES

BATCH = 500
PATIENCE = 3600


def send_all(sock, batch):
    """In one system call, since those of User-Mode Linux are slow."""
    frames = [bytes(12) + ETHERTYPES[6] + packet for packet in batch]
    data, size = ctypes.create_string_buffer(b"".join(frames)), len(frames[0])
    vectors = ctypes.create_string_buffer(b"".join(
        struct.pack("PN", ctypes.addressof(data) + i * size, size) for i in range(len(batch))))
    headers = b"".join(struct.pack("PIPNPNi0PI0P", 0, 0, ctypes.addressof(vectors) +
                                   i * struct.calcsize("PN"), 1, 0, 0, 0, 0)
                       for i in range(len(batch)))
    assert libc.sendmmsg(sock.fileno(), ctypes.create_string_buffer(headers), len(batch),
                         0) == len(batch)


def settled():
    """Kernel memory, once the hash tables that were outgrown have been freed."""
    sizes = []
    poll.until(lambda: sizes.append(kernel_bytes()) or
               len(sizes) > 100 and abs(sizes[-100] - sizes[-1]) < 1 << 16, "rest", PATIENCE)
    return sizes[-1]


def main(count):
    ns = Router().ns
    sock = ns.socket(socket.AF_PACKET, socket.SOCK_RAW)
    sock.bind(("lo", 0))
    before = settled()
    add_device(ns, f"mode 464xlat\nrole br\n{COMMON}pool 10.0.0.0/16\nudp-timeout {DAY}\n"
                   f"max-sessions {count}\n")
    genl = Genl(ns)

    for first in range(0, count, BATCH):
        sources = ((DOMAIN | i << 64 | 1, 40000) for i in range(first, min(first + BATCH, count)))
        send_all(sock, packets.empty_datagrams(sources, SERVER6, 53))
    grown = settled() - before
    assert genl.state("d0", FRD.A_STATE_SUBSCRIBERS) == count, genl.counters("d0")

    lister = ns.spawn("4rdctl sessions d0", stdout=subprocess.PIPE)
    assert sum(chunk.count(b"\n") for chunk in iter(lister.stdout.read1, b"")) == count
    ns.run("4rdctl set d0 udp-timeout 1")
    poll.until(lambda: not genl.state("d0", FRD.A_STATE_SESSIONS), "expiry", PATIENCE)
    poll.until(lambda: kernel_bytes() < before + max(grown // 10, 4 << 20),
               "the memory to be freed", PATIENCE)
    record("sessions", f"{count:,}", bytes=round(grown / count, 1))


if __name__ == "__main__":
    main(int(sys.argv[1]))
