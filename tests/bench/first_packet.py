# SPDX-License-Identifier: GPL-2.0
"""Instructions for a packet that makes a session. Runs in the same guest as cost.py.

usage: python3 -m bench.first_packet PATTERN: the rows that match.

A table is filled in parts. Their mean includes the table's growth, and their median leaves it out.
"""

import functools
import os
import sys
from random import Random
from statistics import mean, median

from bench import aftr, cost, translators
from bench.results import record
from bench.subjects import SERVER
from bench.translators import SESSIONS
from lab.tap import Tap

LATER, PART = SESSIONS // 5, SESSIONS // 20
ALLOCATIONS = {"": "",
               ", port-block": "port-block 64\n",
               ", deterministic": "deterministic on\nsubscribers 2001:db8::/50\n"}


@functools.cache
def shuffled():
    return Random(1).sample(range(SESSIONS), SESSIONS)


@functools.lru_cache(2)
def datagrams(kind, server):
    return kind.datagrams(map(kind.client, shuffled()), server)


def row(name, router):
    tap = Tap(router.ns, "in", noqueue=False)
    router.attach("in")
    first, second = (datagrams(type(router), server) for server in (SERVER, SERVER + 1))
    floor = median(cost.inject(tap, first[:PART], cost.UNKNOWN_ETHERTYPE) / PART for _ in range(5))

    def parts(batch, sessions):
        before = router.sent("out4")[0]
        spent = [cost.inject(tap, batch[at:at + PART]) / PART - floor
                 for at in range(0, len(batch), PART)]
        assert router.sent("out4")[0] - before >= len(batch), "packets were lost"
        assert router.sessions() == sessions
        return spent

    mapping, later = parts(first, SESSIONS), parts(first[:LATER], SESSIONS)
    session = parts(second, 2 * SESSIONS)
    record("first-packet", name, later=round(mean(later)),
           mapping=[round(mean(mapping)), round(median(mapping))],
           session=[round(mean(session)), round(median(session))])


def main(pattern):
    # Work that the packets leave to the kernel's threads then runs at once, and is counted.
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))

    def ours(name, kind):
        return [(name + suffix, functools.partial(kind, f"quota-prefix 64\n{words}"))
                for suffix, words in ALLOCATIONS.items()]

    # Conntrack comes last, since its collector goes on walking its large table.
    rows = [("Jool NAT64", translators.JoolNat64), *ours("PLAT", translators.Plat),
            *ours("AFTR", aftr.Aftr), (aftr.PEER, aftr.TunnelAftr)]
    for name, router in cost.routers(rows, pattern):
        row(name, router)


if __name__ == "__main__":
    main(*sys.argv[1:])
