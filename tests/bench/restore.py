# SPDX-License-Identifier: GPL-2.0
"""The time that saving and restoring a PLAT's sessions takes, and the size of the file.

usage: python3 -m bench.restore COUNT

Each session has a mapping of its own, and each subscriber 100 sessions.
"""

import resource
import struct
import sys
import time
import zlib
from ipaddress import ip_address
from pathlib import Path

from bench.results import record
from bench.subjects import add_device
from lab import session_file
from lab.netns import Netns

PATH = Path("/run/sessions")
EACH = 100


def pieces(count):
    yield session_file.header()
    records = bytearray().join(bytes(session_file.Record(port6=2000 + i, port4=2000 + i))
                               for i in range(EACH))
    first = int(ip_address("10.0.0.0"))
    for subscriber in range(count // EACH):
        # Bytes 4 to 7 of the IPv6 address, and the public address.
        for at, byte in zip((4, 5, 6, 7, 20, 21, 22, 23),
                            struct.pack("!II", subscriber, first + subscriber // 2)):
            records[at::session_file.RECORD.size] = bytes([byte]) * EACH
        records[30::session_file.RECORD.size] = bytes([16 + subscriber % 2]) * EACH
        yield records
    yield struct.pack("!I", count)


def main(count):
    def timed(command):
        start = time.monotonic()
        said = ns.run(command, timeout=3600).stdout
        assert f" {count} " in said and "left out" not in said, said
        return round(time.monotonic() - start, 1)

    crc = 0
    with PATH.open("wb") as out:
        for piece in pieces(count):
            out.write(piece)
            crc = zlib.crc32(piece, crc)
        out.write(struct.pack("!I", crc))
    ns = Netns()
    add_device(ns, f"mode 464xlat\nrole br\npref64 {session_file.PREF64}\npool 10.0.0.0/16\n"
                   f"max-sessions {count}\n")
    restore = timed(f"4rdctl sessions d0 --restore {PATH}")
    PATH.unlink()
    save = timed(f"4rdctl sessions d0 --save {PATH}")
    record("restore", f"{count:,}", restore=restore, save=save, bytes=PATH.stat().st_size,
           tool_kib=resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)


if __name__ == "__main__":
    main(int(sys.argv[1]))
