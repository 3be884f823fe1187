# SPDX-License-Identifier: GPL-2.0
"""DHCP 4o6 messages as bytes, from the figures of RFC 2131, RFC 7341, RFC 7618 and RFC 8539."""

import struct
from ipaddress import ip_address
from types import SimpleNamespace

from lab import s46

QUERY, RESPONSE, ORO, DHCPV4_MSG, SERVERS, BIND_PREFIX = 20, 21, 6, 87, 88, 137
DISCOVER, OFFER, REQUEST, ACK, NAK, RELEASE = 1, 2, 3, 5, 6, 7
REQUESTED, LEASE_TIME, OVERLOAD, TYPE, SERVER_ID, WANTED, MESSAGE = 50, 51, 52, 53, 54, 55, 56
T1, T2, CLIENT_ID, SADDR, PORTPARAMS = 58, 59, 61, 109, 159
BOOTP = struct.Struct("!4BIHH4s4s8x16s64s128s4s")
COOKIE = bytes([99, 130, 83, 99])
SERVER = ip_address("192.0.2.254").packed


def servers(*addresses):
    return s46.option(SERVERS, *(ip_address(address).packed for address in addresses))


def hint(prefix):
    return s46.option(BIND_PREFIX, s46.prefix6(prefix))


def ports(psid, length, offset=0):
    return struct.pack("!BBH", offset, length, psid << 16 - length)


def seconds(count):
    return struct.pack("!I", count)


def options(pairs):
    return b"".join(bytes([code, len(body)]) + body for code, body in pairs if body is not None)


def message(xid, kind, address="192.0.2.18", more=None, tail=b"\xff", file=b"", sname=b""):
    """A server's DHCPv4 message. An option of None in more is left out."""
    fields = {TYPE: bytes([kind]), SERVER_ID: SERVER, LEASE_TIME: seconds(3600), **(more or {})}
    return BOOTP.pack(2, 1, 6, 0, xid, 0, 0, bytes(4), ip_address(address).packed, b"", sname, file,
                      COOKIE) + options(fields.items()) + tail


def response(dhcp4, *outer):
    return bytes([RESPONSE, 0, 0, 0]) + b"".join(outer) + s46.option(DHCPV4_MSG, dhcp4)


def split(data, header):
    found, size = {}, struct.calcsize(header)
    while data and (size == 4 or data[0] != 255):
        code, length = struct.unpack_from(header, data)
        assert code not in found
        found[code], data = data[size:size + length], data[size + length:]
    return found


def query(data):
    assert data[0] == QUERY and data[1:4] in (b"\0\0\0", b"\x80\0\0")
    outer = split(data[4:], "!HH")
    dhcp4 = outer.pop(DHCPV4_MSG)
    op, _, hlen, hops, xid, secs, flags, ciaddr, yiaddr, chaddr, *_, cookie = \
        BOOTP.unpack_from(dhcp4)
    assert (op, hops, flags, yiaddr, cookie) == (1, 0, 0, bytes(4), COOKIE)
    inner = split(dhcp4[BOOTP.size:], "BB")
    return SimpleNamespace(kind=inner.pop(TYPE)[0], unicast=bool(data[1]), xid=xid, outer=outer,
                           ciaddr=str(ip_address(ciaddr)), chaddr=chaddr[:hlen], options=inner,
                           secs=secs)
