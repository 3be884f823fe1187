# SPDX-License-Identifier: GPL-2.0
"""How long it takes to end very many sessions, and how long another `ip link set` takes meanwhile.

usage: python3 -m bench.teardown COUNT shrink|delete, where COUNT is a multiple of 500
"""

import itertools
import sys
import time
from statistics import median

from bench.results import record
from bench.sessions import PATIENCE, Table
from bench.translators import SESSIONS_EACH, Plat

MTUS = itertools.cycle((1400, 1500))
IDLE_SECONDS = 5


def row(name, table, command, is_done):
    """Run the command, and `ip link set` on another device again and again until is_done()."""
    sessions, start, returned, waits = table.state(), time.monotonic(), None, []
    process = table.ns.spawn(command)
    while not (returned and is_done()):
        before = time.monotonic()
        assert before - start < PATIENCE
        table.ns.run(f"ip link set other mtu {next(MTUS)}")
        waits.append(time.monotonic() - before)
        if not returned and process.poll() is not None:
            returned = time.monotonic()
    assert process.returncode == 0
    record("teardown", name, sessions=sessions, command=round(returned - start, 1),
           done=round(time.monotonic() - start, 1), calls=len(waits),
           median=round(median(waits) * 1000), longest=round(max(waits) * 1000))


def main(count, change):
    table = Table(Plat, count, SESSIONS_EACH)
    table.ns.ip("link add other up type dummy")
    table.fill()
    if change == "shrink":
        row("nothing", table, f"sleep {IDLE_SECONDS}", lambda: True)
        row("halving the pool", table, "4rdctl pool del d0 10.0.128.0/17", lambda: True)
        assert 0.45 < table.state() / count < 0.55
    else:
        row("deleting the device", table, "ip link del d0", table.is_freed)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
