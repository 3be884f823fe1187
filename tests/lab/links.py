# SPDX-License-Identifier: GPL-2.0
"""The far ends of a router's links, for tests that care about the next hop.

A hop is the last byte of a MAC address. The router's own is 1.
"""

import contextlib
import os
import socket

from lab import wire
from lab.netns import XDP_PATH
from lab.offload import face_xdp, set_features
from lab.tap import ETHERTYPES, NO_OFFLOAD, Tap, attach

IFF_TUN = 0x1
ETH_P_ALL, SOL_PACKET, PACKET_IGNORE_OUTGOING = 3, 263, 23


def framed(packet, hop):
    return bytes([2, 0, 0, 0, 0, hop, 2, 0, 0, 0, 0, 2]) + ETHERTYPES[packet[0] >> 4] + packet


def unframed(frames):
    return [(frame[5], wire.parse(frame[14:])) for frame in frames
            if not frame[0] & 1 and frame[12:14] in ETHERTYPES.values()]


def read_all(fd):
    found = []
    with contextlib.suppress(BlockingIOError):
        while True:
            found.append(os.read(fd, 1 << 12))
    return found


class Frames(Tap):
    """Each frame is received alone."""

    def deliver(self, packets, hop):
        for packet in packets:
            os.write(self.fd, NO_OFFLOAD + framed(packet, hop))

    def received(self):
        return unframed(data[len(NO_OFFLOAD):] for data in read_all(self.fd))


class Batches:
    """A veth. A plug holds the frames and lets them go at once, so one NAPI poll lists them."""

    def __init__(self, ns, name, peer, tc):
        self.plug = lambda words: tc(f"qdisc replace dev {peer} root plug {words}")
        self.plug("limit 1000000")
        # A veth uses NAPI if it has GRO and its peer has no TSO.
        set_features(ns, name, {"rx-gro": True, "tx-checksum-ip-generic": False})
        set_features(ns, peer, dict.fromkeys(
            ("tx-tcp-segmentation", "tx-tcp-ecn-segmentation", "tx-tcp-mangleid-segmentation",
             "tx-tcp6-segmentation"), False))
        if XDP_PATH:
            face_xdp(ns, peer)
        self.sock = ns.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
        self.sock.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.sock.bind((peer, ETH_P_ALL))
        self.plug("release_indefinite")

    def deliver(self, packets, hop):
        if packets[1:]:
            self.plug("block")
        for packet in packets:
            self.sock.send(framed(packet, hop))
        if packets[1:]:
            self.plug("release_indefinite")

    def received(self):
        return unframed(read_all(self.sock.fileno()))


class Tun:
    def __init__(self, ns, name):
        self.fd = attach(ns, name, IFF_TUN)

    def send(self, packet):
        os.write(self.fd, packet)

    def received(self):
        return [packet for packet in map(wire.parse, read_all(self.fd))
                if not packet.dst.startswith("ff")]
