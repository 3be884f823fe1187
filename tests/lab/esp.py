# SPDX-License-Identifier: GPL-2.0
"""ESP with the null cipher (RFC 4303, RFC 2410), so that a test can be the peer."""

import itertools
import socket
import struct

from lab import wire

ESP, UDP_ENCAP, UDP_ENCAP_ESPINUDP = 50, 100, 2
SPI = 0x1000
sequence = itertools.count(1)


def state(src, dst, ports=None, spi=SPI, mode="tunnel"):
    """The `ip` command for one direction, in UDP if it has a source and a destination port."""
    encap = " encap espinudp {} {} 0.0.0.0".format(*ports) if ports else ""
    return (f"xfrm state add src {src} dst {dst} proto esp spi {spi} mode {mode} "
            f"enc cipher_null '' flag af-unspec{encap}")


def policy(direction, selector, src, dst):
    return (f"xfrm policy add dir {direction} src {selector[0]} dst {selector[1]} "
            f"tmpl src {src} dst {dst} proto esp mode tunnel")


def listen(ns, port):
    """What an IKE daemon does, so that the kernel takes ESP in UDP."""
    sock = ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.bind(("", port))
    sock.setsockopt(socket.IPPROTO_UDP, UDP_ENCAP, UDP_ENCAP_ESPINUDP)


def seal(inner, spi=SPI):
    padding = bytes(range(1, -(len(inner) + 2) % 4 + 1))
    trailer = padding + bytes([len(padding), wire.IPIP])
    return struct.pack("!II", spi, next(sequence)) + inner + trailer


def unseal(payload, spi=SPI):
    assert payload[:4] == struct.pack("!I", spi) and payload[-1] == wire.IPIP, payload
    return wire.parse(payload[8:])
