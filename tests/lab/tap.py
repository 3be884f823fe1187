# SPDX-License-Identifier: GPL-2.0
"""A tap device as the far end of an Ethernet link."""

import contextlib
import fcntl
import functools
import os
import struct
from pathlib import Path

from lab import poll, wire
from lab.rtnl import Rtnl

TUNSETIFF = 0x400454CA
IFF_TAP, IFF_NAPI, IFF_NO_PI, IFF_VNET_HDR = 0x2, 0x10, 0x1000, 0x4000
ETHERTYPES = {4: b"\x08\x00", 6: b"\x86\xdd"}
NO_OFFLOAD = bytes(10)

OWN_MAC = "02:00:00:00:00:01"
PEER_MAC = "02:00:00:00:00:02"


def attach(ns, name, flags, noqueue=True):
    """Make a tun or tap device, and return its file descriptor.

    A qdisc that another CPU is running, if only for an MLD report, would keep a packet for that
    CPU to send later.
    """
    with ns.entered():
        fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    ns.cleanup.callback(os.close, fd)
    fcntl.ioctl(fd, TUNSETIFF, struct.pack("16sH22x", name.encode(), flags | IFF_NO_PI))
    if noqueue:
        rtnl = Rtnl(ns)
        with rtnl.sock:
            rtnl.root_qdisc(ns.ifindex(name), "noqueue")
    return fd


@functools.cache
def ksoftirqd_stats():
    """The open /proc/PID/stat of each CPU's ksoftirqd."""
    fds = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            if b" (ksoftirqd/" in path.read_bytes():
                fds.append(os.open(path, os.O_RDONLY))
    assert fds
    return fds


def finish_softirqs():
    """A softirq that runs out of time or budget leaves the rest of its packets to ksoftirqd."""
    poll.until(lambda: not any(b") R " in os.pread(fd, 64, 0) for fd in ksoftirqd_stats()),
               "ksoftirqd to sleep")


class Tap:
    """The namespace's interface has OWN_MAC, and the test sends from PEER_MAC.

    Whatever a frame causes can be read as soon as send() returns, unless it waits for a timer, a
    work queue or a neighbour, or the test has added a qdisc.
    """

    def __init__(self, ns, name, flags=0, noqueue=True):
        self.name = name
        self.fd = attach(ns, name, flags | IFF_TAP | IFF_VNET_HDR, noqueue)

    def send(self, *packets, vnet=NO_OFFLOAD):
        """Send IP packets; vnet is a struct virtio_net_hdr."""
        macs = bytes.fromhex((OWN_MAC + PEER_MAC).replace(":", ""))
        self.write(*(macs + ETHERTYPES[packet[0] >> 4] + packet for packet in map(bytes, packets)),
                   vnet=vnet)

    def write(self, *frames, vnet=NO_OFFLOAD):
        """Native XDP would lose what vnet asks for. A tap runs generic XDP if a write may block."""
        if vnet != NO_OFFLOAD:
            os.set_blocking(self.fd, True)
        try:
            for frame in frames:
                os.write(self.fd, vnet + frame)
        finally:
            if vnet != NO_OFFLOAD:
                os.set_blocking(self.fd, False)
        finish_softirqs()

    def frames(self):
        """Drain the unicast frames that have left, as (virtio_net_hdr, frame)."""
        frames = []
        while True:
            try:
                data = os.read(self.fd, 1 << 17)
            except BlockingIOError:
                return frames
            if not data[len(NO_OFFLOAD)] & 1:
                frames.append((data[:len(NO_OFFLOAD)], data[len(NO_OFFLOAD):]))

    def raw(self):
        """Drain the unicast IP packets that have left, as bytes."""
        return [frame[14:] for _, frame in self.frames() if frame[12:14] in ETHERTYPES.values()]

    def packets(self):
        return [wire.parse(packet) for packet in self.raw()]
