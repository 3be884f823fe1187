# SPDX-License-Identifier: GPL-2.0
"""Files of saved sessions, written and read from the table in docs/nat-fleet.md."""

import struct
import time
import zlib
from ipaddress import ip_address, ip_network
from typing import NamedTuple

MAGIC = bytes.fromhex("89 34 52 44 53 0d 0a 0a")
HEADER, RECORD = struct.Struct("!8sIBBH16sQ"), struct.Struct("!16s4s4s4s3HBBI")
DS_LITE, XLAT = 3, 5
ICMP, TCP, UDP = 1, 6, 17
ESTABLISHED, STATIC, INBOUND, UNCONFIRMED = 3, 16, 32, 64
PREF64 = "2001:db8:64::/96"


class Record(NamedTuple):
    ipv6: str = "2001:db8:a::1"
    inner: str = "0.0.0.0"
    ipv4: str = "203.0.113.4"
    remote: str = "198.18.0.1"
    port6: int = 5000
    port4: int = 40000
    remote_port: int = 443
    protocol: int = TCP
    flags: int = ESTABLISHED
    expires: int = 7000

    def __bytes__(self):
        return RECORD.pack(*(ip_address(address).packed for address in self[:4]), *self[4:])


def sealed(data):
    return data + struct.pack("!I", zlib.crc32(data))


def header(mode=XLAT, pref64=None, age=0, version=1):
    prefix = ip_network(pref64 or (PREF64 if mode == XLAT else "::/0"))
    return HEADER.pack(MAGIC, version, mode, prefix.prefixlen, 0, prefix.network_address.packed,
                       time.time_ns() - age * 10 ** 9)


def write(*records, **fields):
    return sealed(header(**fields) + b"".join(map(bytes, records))
                  + struct.pack("!I", len(records)))


def read(data):
    """The mode, pref64, time of saving and records."""
    magic, version, mode, length, zero, prefix, saved = HEADER.unpack_from(data)
    records = [Record(*(str(ip_address(address)) for address in fields[:4]), *fields[4:])
               for fields in RECORD.iter_unpack(data[HEADER.size:-8])]
    assert (magic, version, zero) == (MAGIC, 1, 0)
    assert data == sealed(data[:-8] + struct.pack("!I", len(records)))
    return mode, f"{ip_address(prefix)}/{length}", saved, records
