# SPDX-License-Identifier: GPL-2.0
"""Offloads: `ethtool -K` without a process, and packets that ask a tap for them."""

import ctypes
import fcntl
import functools
import socket
import struct

from lab import wire

SIOCETHTOOL = 0x8946
ETHTOOL_GSTRINGS, ETHTOOL_GFEATURES, ETHTOOL_SFEATURES, ETH_SS_FEATURES = 0x1b, 0x3a, 0x3b, 4
FEATURES, NAME_SIZE = 64, 32
NEEDS_CSUM, GSO_TCP = 1, {4: 1, 6: 4}
ETHERNET = 14


def ethtool(sock, dev, request, room=0):
    buffer = ctypes.create_string_buffer(request, len(request) + room)
    fcntl.ioctl(sock, SIOCETHTOOL, struct.pack("16sP16x", dev.encode(), ctypes.addressof(buffer)))
    return buffer.raw


@functools.cache
def feature_names():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        names = ethtool(sock, "lo", struct.pack("3I", ETHTOOL_GSTRINGS, ETH_SS_FEATURES, FEATURES),
                        FEATURES * NAME_SIZE)[12:]
    return [names[at:at + NAME_SIZE].rstrip(b"\0").decode()
            for at in range(0, len(names), NAME_SIZE)]


def set_features(ns, dev, features):
    """Takes a dictionary from the names that `ethtool -k` shows to booleans."""
    bits = {1 << feature_names().index(name): state for name, state in features.items()}
    valid, wanted = sum(bits), sum(bit for bit, state in bits.items() if state)
    with ns.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        ethtool(sock, dev, struct.pack("6I", ETHTOOL_SFEATURES, 2, valid & 0xffffffff,
                                       wanted & 0xffffffff, valid >> 32, wanted >> 32))
    assert feature_bits(ns, dev)[1] & valid == wanted, f"{dev} refused some of {features}"


def feature_bits(ns, dev):
    """As masks: those that can be changed, and those that are on."""
    with ns.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        reply = ethtool(sock, dev, struct.pack("2I", ETHTOOL_GFEATURES, 2), 32)
    low, active_low, high, active_high = struct.unpack("8xI4xI4xI4xI4x", reply)
    return low | high << 32, active_low | active_high << 32


def features(ns, dev):
    """The names of those that are on."""
    active = feature_bits(ns, dev)[1]
    return {name for bit, name in enumerate(feature_names()) if active >> bit & 1}


def changeable(ns, dev, names):
    mask = feature_bits(ns, dev)[0]
    return [name for name in names if mask >> feature_names().index(name) & 1]


def face_xdp(ns, dev):
    """Prepare a veth whose peer has XDP: it sends only finished frames, and has NAPI to receive."""
    set_features(ns, dev, {"rx-gro": True, **dict.fromkeys((
        "tx-checksum-ip-generic", "tx-checksum-sctp", "tx-vlan-hw-insert",
        "tx-vlan-stag-hw-insert"), False)})


def offloaded(packet, segment_size=0):
    """Leave a packet's checksum, and optionally its TCP segmentation, to the kernel.

    Returns the packet and its virtio_net_hdr. It may be a tunnel packet.
    """
    inner = packet.inner if packet.proto == wire.IPIP else packet
    start, at = len(packet) - len(inner.payload), 16 if inner.proto == wire.TCP else 6
    seed = wire.checksum(wire.pseudo_header(inner.src, inner.dst, inner.proto, len(inner.payload)))
    return (wire.patched(packet, start + at, seed ^ 0xffff),
            struct.pack("BBHHHH", NEEDS_CSUM, GSO_TCP[inner[0] >> 4] * bool(segment_size), 0,
                        segment_size, ETHERNET + start, at))
