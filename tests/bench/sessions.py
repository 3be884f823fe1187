# SPDX-License-Identifier: GPL-2.0
"""The kernel memory that a PLAT's sessions take, and that all can be listed and freed.

usage: python3 -m bench.sessions COUNT, a multiple of 500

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
SOURCE_AT = 14 + 8
PATIENCE = 3600


def send_all(sock, count):
    """A datagram from each of so many /64s, a batch to a system call: User-Mode Linux's are slow.

    Two words of the source say which batch it is. Their sum is fixed, and so is the checksum.
    """
    sources = ((DOMAIN | i << 64 | 1, 40000) for i in range(BATCH))
    frames = bytearray().join(bytes(12) + ETHERTYPES[6] + packet
                              for packet in packets.empty_datagrams(sources, SERVER6, 53))
    size, start = len(frames) // BATCH, ctypes.addressof(ctypes.c_char.from_buffer(frames))
    vectors = ctypes.create_string_buffer(b"".join(
        struct.pack("PN", start + i * size, size) for i in range(BATCH)))
    headers = ctypes.create_string_buffer(b"".join(
        struct.pack("PIPNPNi0PI0P", 0, 0, ctypes.addressof(vectors) + i * struct.calcsize("PN"),
                    1, 0, 0, 0, 0) for i in range(BATCH)))
    for batch in range(count // BATCH):
        for at, byte in zip((4, 5, 8, 9), struct.pack("!HH", batch, 0xffff - batch)):
            frames[SOURCE_AT + at::size] = bytes([byte]) * BATCH
        assert libc.sendmmsg(sock.fileno(), headers, BATCH, 0) == BATCH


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

    send_all(sock, count)
    grown = settled() - before
    assert genl.state("d0", FRD.A_STATE_SUBSCRIBERS) == count, genl.counters("d0")
    record("sessions", f"{count:,}", bytes=round(grown / count, 1))

    lister = ns.spawn("4rdctl sessions d0", stdout=subprocess.PIPE)
    assert int(subprocess.check_output(["wc", "-l"], stdin=lister.stdout)) == count
    ns.run("4rdctl set d0 udp-timeout 1")
    poll.until(lambda: not genl.state("d0", FRD.A_STATE_SESSIONS), "expiry", PATIENCE)
    poll.until(lambda: kernel_bytes() < before + max(grown // 10, 4 << 20),
               "the memory to be freed", PATIENCE)


if __name__ == "__main__":
    main(int(sys.argv[1]))
