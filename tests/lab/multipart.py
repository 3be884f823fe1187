# SPDX-License-Identifier: GPL-2.0
"""ICMP errors with extensions: RFC 4884."""

from lab import wire

# A header, and RFC 4950's object with one label.
MPLS = bytes.fromhex("20000000" "00080101" "03e81101")
MPLS = wire.patched(MPLS, 2, wire.checksum(MPLS))


def error(form, kind, about, size, extension=MPLS, rest=0, stated=None):
    """form is one of a Flow's errors. The field has `size` bytes, and claims to have `stated`."""
    stated = size if stated is None else stated
    length = stated // 4 << 16 if isinstance(about, wire.Packet4) else stated // 8 << 24
    return form(kind, about[:size].ljust(size, b"\0") + extension, rest | length)


def parse(packet):
    """The original datagram field, and the extension."""
    body = packet.payload[8:]
    size = packet.payload[5] * 4 if isinstance(packet, wire.Packet4) else packet.payload[4] * 8
    assert size <= len(body), packet
    return (body[:size], body[size:]) if size else (body, b"")
