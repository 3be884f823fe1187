# SPDX-License-Identifier: GPL-2.0
"""The guest's half of xdp_rate.py: an lwAFTR for each table, which forwards when it is asked to.

usage: python3 -m bench.xdp_router SIZE...
It reads lines of "SIZE PROGRAM", and answers each with "delivered COUNT".
"""

import sys

from bench import card, subjects
from lab import poll

PACKETS = 1 << 22


class Lwaftr:
    def __init__(self, size):
        self.router = subjects.lwaftr(int(size))
        self.source = card.Card(self.router.ns, "in")
        self.source.fill(subjects.table(size).with_suffix(".frames").read_bytes())
        self.router.ns.run("4rdctl set d0 xdp in")
        poll.until(lambda: all(self.forward(1, False)), "XDP to deliver frames")

    def forward(self, rounds, compiled):
        before = [self.router.sent(out)[0] for out in ("out4", "out6")]
        self.source.receive(rounds, compiled)
        return [self.router.sent(out)[0] - start for out, start in zip(("out4", "out6"), before)]

    def run(self, program):
        rounds = PACKETS // self.source.count
        delivered = self.forward(rounds, program == "compiled")
        assert sum(delivered) >= rounds * self.source.count * card.DELIVERED_AT_LEAST, \
            "frames were lost"
        return sum(delivered)


def main(*sizes):
    card.load_driver()
    subjects.Router.egress = "benchcard"
    lwaftrs = {size: Lwaftr(size) for size in sizes}
    print("delivered 0", flush=True)
    for line in iter(input, "end"):
        size, program = line.split()
        print("delivered", lwaftrs[size].run(program), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
