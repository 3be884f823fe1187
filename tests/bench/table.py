# SPDX-License-Identifier: GPL-2.0
"""What a binding table costs to load, hold and change. Runs where cost.py does.

usage: python3 -m bench.table NAME:COUNT...
"""

import os
import re
import shutil
import struct
import sys
import time
from pathlib import Path

from bench import subjects
from bench.results import record
from lab import poll
from lab.genl import FRD, NLM_F_REQUEST, Genl, attr, nest, u32

CHANGES = 64
COPY = Path("/tmp/table.conf")


def kernel_bytes():
    text = Path("/proc/meminfo").read_text()
    return 1024 * sum(int(n) for n in re.findall(r"(?:SUnreclaim|VmallocUsed): *(\d+)", text))


def load(ns, path):
    """Return the instructions that 4rdctl and the kernel run, waiting excluded."""
    with ns.entered():
        pid = os.posix_spawnp("4rdctl", ["4rdctl", "load", "d0", str(path)], os.environ,
                              file_actions=[(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)])
    _, status, usage = os.wait4(pid, 0)
    assert status == 0
    return int((usage.ru_utime + usage.ru_stime) * 1e9)


def change(genl, command, count):
    """Apply the command to the first bindings of a new address, and return the cost of one."""
    messages = b""
    for psid in range(CHANGES):
        body = struct.pack("BBH", command, 1, 0) + u32(FRD.A_IFINDEX, genl.ns.ifindex("d0")) + nest(
            FRD.A_BINDING, attr(FRD.A_BINDING_IPV4, bytes([192, 0, 2, 1])),
            attr(FRD.A_BINDING_B4, subjects.BR.to_bytes(16, "big")),
            attr(FRD.A_BINDING_PSID, struct.pack("H", psid)),
            attr(FRD.A_BINDING_PSID_LEN, bytes([subjects.PSID_LEN])))
        messages += struct.pack("IHHII", 16 + len(body), genl.family, NLM_F_REQUEST, 0, 0) + body
    start = time.thread_time_ns()
    genl.sock.send(messages)
    spent = time.thread_time_ns() - start
    assert genl.state("d0", FRD.A_STATE_BINDINGS) == count
    return spent // CHANGES


def main(*tables):
    ns = subjects.Patient("bench")
    ns.ip("link add d0 up type 4rd")
    genl = Genl(ns)
    empty = Path("/tmp/empty.conf")
    subjects.write_table(empty, 0)
    load(ns, empty)
    start_up = load(ns, empty)

    for name, count in ((name, int(n)) for name, n in (table.split(":") for table in tables)):
        shutil.copy(subjects.table(name), COPY)
        before = kernel_bytes()
        spent = load(ns, COPY) - start_up
        grown = kernel_bytes() - before
        assert genl.state("d0", FRD.A_STATE_BINDINGS) == count
        record("table", name, count=count, load=spent // count, bytes=round(grown / count, 1),
               add=change(genl, FRD.CMD_BINDING_ADD, count + CHANGES),
               delete=change(genl, FRD.CMD_BINDING_DEL, count),
               reload=(load(ns, COPY) - start_up) // count)
        load(ns, empty)
        poll.until(lambda: kernel_bytes() < before + max(grown // 100, 1 << 20),
                   "the table to be freed", timeout=3600)


if __name__ == "__main__":
    main(*sys.argv[1:])
