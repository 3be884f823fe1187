# SPDX-License-Identifier: GPL-2.0
"""The card that card/card.c provides: a source of frames with native XDP."""

import contextlib
import ctypes
import fcntl
import os
import socket
import struct
import subprocess

from lab import bpf
from lab.rtnl import Rtnl
from lab.tap import ETHERTYPES, OWN_MAC, PEER_MAC

ADD, CLEAR, RECEIVE, RECEIVE_COMPILED = range(0x89F0, 0x89F4)
FRAME, CHUNK, POLL = struct.Struct("94sH"), 8192, 64
MACS = bytes.fromhex((OWN_MAC + PEER_MAC).replace(":", ""))
# The program's filter of the host's addresses has false positives, and the card has no stack to
# pass those frames to. They cost their time, and are not counted as delivered.
DELIVERED_AT_LEAST = 0.995


def load_driver():
    folder = os.path.dirname(os.environ["FRD_MODULE"])
    subprocess.run(["insmod", f"{folder}/card/benchcard.ko"], check=True)


def ethernet(packet):
    return MACS + ETHERTYPES[packet[0] >> 4] + packet


def pack(batch):
    """IP packets, as Card.fill() takes them. All but their headers must be zeros."""
    return b"".join([FRAME.pack(frame, len(frame)) for frame in map(ethernet, batch)])


class Card:
    def __init__(self, ns, name):
        self.ns, self.name, self.count = ns, name, 0
        self.socket = ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
        ns.ip(f"link add {name} address {OWN_MAC} up type benchcard")

    def request(self, command, frames=b"", count=0):
        data = ctypes.create_string_buffer(frames)
        request = (ctypes.c_uint64 * 3)(ctypes.addressof(data), count)
        fcntl.ioctl(self.socket, command,
                    struct.pack("16sP16x", self.name.encode(), ctypes.addressof(request)))
        return request[2]

    def fill(self, frames):
        self.request(CLEAR)
        for at in range(0, len(frames), CHUNK * FRAME.size):
            chunk = frames[at:at + CHUNK * FRAME.size]
            self.request(ADD, chunk, len(chunk) // FRAME.size)
        self.count = len(frames) // FRAME.size

    def receive(self, rounds=1, compiled=False):
        """Receive every frame that many times, and return the nanoseconds that it took."""
        return self.request(RECEIVE_COMPILED if compiled else RECEIVE, count=rounds)

    @contextlib.contextmanager
    def redirecting(self, dev):
        """Attach the least that XDP can forward with: return bpf_redirect(dev, 0)."""
        rtnl, ifindex = Rtnl(self.ns), self.ns.ifindex(self.name)
        bpf.attach(rtnl, ifindex, bpf.load(self.ns, bpf.redirecting(self.ns.ifindex(dev))))
        yield
        self.ns.ip(f"link set {self.name} xdp off")
