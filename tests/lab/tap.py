# SPDX-License-Identifier: GPL-2.0
"""A tap device as the far end of an Ethernet link."""

import fcntl
import os
import struct

from lab import wire

TUNSETIFF = 0x400454CA
IFF_TAP, IFF_NAPI, IFF_NO_PI, IFF_VNET_HDR = 0x2, 0x10, 0x1000, 0x4000
ETHERTYPES = {4: b"\x08\x00", 6: b"\x86\xdd"}
NO_OFFLOAD = bytes(10)

OWN_MAC = "02:00:00:00:00:01"
PEER_MAC = "02:00:00:00:00:02"


class Tap:
    """The namespace's interface has OWN_MAC, and the test speaks from PEER_MAC.

    The kernel handles a frame inside write(), so whatever it causes can be read straight after.
    """

    def __init__(self, ns, name, flags=0):
        self.name = name
        with ns.entered():
            self.fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        ns.cleanup.callback(os.close, self.fd)
        flags |= IFF_TAP | IFF_NO_PI | IFF_VNET_HDR
        fcntl.ioctl(self.fd, TUNSETIFF, struct.pack("16sH22x", name.encode(), flags))

    def send(self, *packets, vnet=NO_OFFLOAD):
        """Send IP packets; vnet is a struct virtio_net_hdr."""
        macs = bytes.fromhex((OWN_MAC + PEER_MAC).replace(":", ""))
        for packet in map(bytes, packets):
            os.write(self.fd, vnet + macs + ETHERTYPES[packet[0] >> 4] + packet)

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
