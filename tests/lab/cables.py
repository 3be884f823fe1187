# SPDX-License-Identifier: GPL-2.0
"""Links whose far end is a second interface: what veths and QEMU's cards have in common."""

import contextlib
import os
import socket
import struct

from lab import poll
from lab.links import ETH_P_ALL, PACKET_IGNORE_OUTGOING, SOL_PACKET
from lab.rtnl import IFF_RUNNING, Rtnl
from lab.tap import NO_OFFLOAD, Tap, finish_softirqs

PACKET_AUXDATA, SO_RCVBUFFORCE = 8, 33


class Cable(Tap):
    """As a Tap, but the test has a packet socket on a second interface, and must poll."""

    def __init__(self, ns, name, wait=True):
        self.name, self.peer, self.ns, self.rtnl = name, f"to-{name}", ns, Rtnl(ns)
        ns.sysctl({f"net.ipv6.conf.{self.peer}.disable_ipv6": 1})
        self.sock = ns.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
        self.sock.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.sock.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 22)
        self.sock.bind((self.peer, ETH_P_ALL))
        if wait:
            self.wait_for_carrier()

    def wait_for_carrier(self):
        for dev in self.name, self.peer:
            wait_until_running(self.ns, dev)

    def write(self, *frames, vnet=NO_OFFLOAD):
        for frame in frames:
            self.sock.send(frame)
        finish_softirqs()

    def frames(self):
        found = []
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, [(_, _, auxdata)], _, _ = self.sock.recvmsg(1 << 14, 64)
                # The kernel has moved the outer VLAN tag from the frame to struct tpacket_auxdata.
                tci, protocol = struct.unpack("16xHH", auxdata)
                tag = struct.pack("!HH", protocol, tci) if protocol else b""
                found.append(frame[:12] + tag + frame[12:])
        return [(NO_OFFLOAD, frame) for frame in found if not frame[0] & 1]


def settle():
    """A frame is counted after it has left, in a softirq that may still be running on any CPU."""
    cpus = os.sched_getaffinity(0)
    for cpu in cpus:
        os.sched_setaffinity(0, {cpu})
    os.sched_setaffinity(0, cpus)
    finish_softirqs()


def wait_until_running(ns, dev):
    rtnl = Rtnl(ns)
    poll.until(lambda: rtnl.get(ns.ifindex(dev))[0] & IFF_RUNNING, f"{dev} to have carrier")
