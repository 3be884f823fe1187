# SPDX-License-Identifier: GPL-2.0
"""Instructions a packet with XDP, beyond a bare redirect. Runs in the same guest as cost.py.

usage: python3 -m bench.xdp_cost PATTERN SIZE...: the rows that match, and the tables' sizes.
"""

import functools
import re
import sys
from pathlib import Path
from random import Random
from statistics import median

from bench import aftr, card, cost, packets, reversible, subjects, translators
from bench.results import record
from lab import poll
from lab.tap import Tap

PARTS, COUNT, SIZE = 3, 1024, 550


def instructions(router, source, flows, out, overhead):
    """Each part has flows of its own, so that nothing gains from having seen them before."""
    def part(count):
        source.fill(card.pack([packets.datagram(flows(), SIZE) for _ in range(count)]))
        before = router.sent(out)
        spent = source.receive()
        sent, size = (b - a for a, b in zip(before, router.sent(out)))
        assert size == sent * (SIZE + overhead), "frames left with the wrong length"
        return spent / sent if sent >= count * card.DELIVERED_AT_LEAST else None

    poll.until(lambda: part(card.POLL), "XDP to deliver frames", timeout=10)
    parts = [part(COUNT) for _ in range(PARTS)]
    assert all(parts), "frames were lost"
    return median(parts)


@functools.cache
def to_every_address():
    """The device remembers each address's IPv4 route, and a relay has seen them all before."""
    return card.pack(packets.datagram(packets.Flow(subjects.SERVER, 53, subjects.POOL + i, 0x8005,
                                                   summed=True), 64)
                     for i in range(subjects.MILLION // subjects.SHARERS))


def row(name, router):
    random, figures = Random(1), {}
    source = card.Card(router.ns, "in")
    tap = Tap(router.ns, "tap", noqueue=False)
    router.attach("tap")
    router.prepare(lambda batch: cost.inject(tap, batch))

    sides = {"ipv4": router.from_ipv4, "ipv6": router.from_ipv6}
    for side, pick in sides.items():
        flow, out, _ = pick(random)
        with source.redirecting(out):
            figures[f"{side} bare"] = round(instructions(
                router, source, lambda: flow, out, 14 + len(packets.datagram(flow, SIZE)) - SIZE))
    router.ns.run("4rdctl set d0 xdp in")
    source.fill(to_every_address())
    source.receive()
    for side, pick in sides.items():
        total = instructions(router, source, lambda: pick(random)[0], *pick(random)[1:])
        figures[side] = round(total) - figures[f"{side} bare"]
    router.check()
    record("xdp", name, **figures)


def main(pattern, *sizes):
    assert Path("/proc/sys/net/core/bpf_jit_enable").read_text().strip() == "1"
    card.load_driver()
    subjects.Router.egress = "benchcard"
    rows = [("4rd BR", lambda: subjects.rule_relay("4rd")),
            ("map-e BR", lambda: subjects.rule_relay("map-e")),
            (f"map-e BR, {subjects.MANY_RULES} rules", subjects.many_rules_relay),
            *((f"lwAFTR, {int(n):,}", lambda n=int(n): subjects.lwaftr(n)) for n in sizes),
            ("siit", translators.Siit), ("map-t BR", translators.MapRelay),
            ("4rd-u BR", reversible.Relay),
            ("4rd-u BR, tclass", lambda: reversible.Relay(tclass=True)),
            ("PLAT", translators.Plat), ("AFTR", aftr.Aftr)]
    for name, make in rows:
        if re.search(pattern, name):
            router = make()
            row(name, router)
            cost.remove(router)


if __name__ == "__main__":
    main(*sys.argv[1:])
