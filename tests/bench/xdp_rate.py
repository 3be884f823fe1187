# SPDX-License-Identifier: GPL-2.0
"""An lwAFTR's packets for each second of one CPU, with XDP and with Snabb. Runs on the host.

Both directions are summed. The figure is what was delivered, over the CPU time of the one process
that makes, forwards and frees the packets: User-Mode Linux's kernel, or Snabb's worker.
"""

import contextlib
import functools
import statistics
import subprocess
from pathlib import Path
from random import Random

from bench import card, packets, snabb, subjects, uml
from bench.packets import Flow
from bench.results import record

ROUNDS, PACKET_SIZE = 15, 550


def traffic(size, count):
    """One packet each way for `count` of the table's subscribers, in two random orders."""
    def chosen(seed):
        return map(subjects.lw4o6_subscriber, Random(seed).sample(range(size), min(size, count)))

    return ((packets.datagram(Flow(subjects.SERVER, 53, ipv4, port), PACKET_SIZE)
             for ipv4, port, _ in chosen(4)),
            (packets.datagram(Flow(ipv4, port, subjects.SERVER, 53, (ipv6, subjects.BR)),
                              PACKET_SIZE) for ipv4, port, ipv6 in chosen(6)))


def write_frames(size):
    """The directions take turns, a poll each, as two cards' would."""
    path = uml.TABLES / f"{size}.frames"
    if not path.exists():
        sides = [*map(card.pack, traffic(size, subjects.MILLION))]
        step = card.POLL * card.FRAME.size
        partial = uml.TABLES / "partial"
        partial.write_bytes(b"".join(side[at:at + step] for at in range(0, len(sides[0]), step)
                                     for side in sides))
        partial.rename(path)


def cpu_seconds(pid):
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def answer(guest):
    for line in guest.stdout:
        if line.startswith("delivered "):
            return int(line.split()[1])
        if not line[0].isdigit():
            print(line, end="")
    raise SystemExit("the benchmark failed under User-Mode Linux")


def our_rate(guest, size, program):
    start = cpu_seconds(guest.pid)
    print(size, program, file=guest.stdin, flush=True)
    return answer(guest) / (cpu_seconds(guest.pid) - start)


def snabb_rate(lwaftr):
    start = cpu_seconds(lwaftr.worker)
    return lwaftr.forward() / (cpu_seconds(lwaftr.worker) - start)


def run(folder, sizes, snabb_path):
    for size in sizes:
        write_frames(size)
    with contextlib.ExitStack() as stack:
        guest = stack.enter_context(uml.running(folder, *uml.PYTHON, "bench.xdp_router",
                                                *map(str, sizes), stdin=subprocess.PIPE,
                                                stdout=subprocess.PIPE))
        answer(guest)
        rows = {}
        for size in sizes:
            for program in ("compiled", "interpreted"):
                rows[f"XDP, {program}", size] = functools.partial(our_rate, guest, size, program)
            if snabb_path and size <= subjects.MILLION:
                lwaftr = stack.enter_context(snabb.running(snabb_path, folder, size,
                                                           traffic(size, snabb.FLOWS), PACKET_SIZE))
                rows["Snabb", size] = functools.partial(snabb_rate, lwaftr)

        # Rounds are interleaved, so that a busy moment on the host hits every row alike.
        rounds = [{key: rate() for key, rate in rows.items()} for _ in range(ROUNDS)]
        print("end", file=guest.stdin, flush=True)
    for name, size in rows:
        rates = [one[name, size] for one in rounds]
        record("xdp-rate", name, folder, size=size, pps=round(statistics.median(rates)),
               low=round(min(rates)), high=round(max(rates)))
