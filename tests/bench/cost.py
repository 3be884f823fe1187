# SPDX-License-Identifier: GPL-2.0
"""Instructions a packet. Runs in a guest whose clock advances 1 ns for each instruction.

usage: python3 -m bench.cost PATTERN SIZE...: the rows that match, and the tables' sizes.
FRD_BRIEF in the environment leaves out all but the smallest packets.
"""

import os
import re
import struct
import subprocess
import sys
from random import Random
from statistics import median

from bench import aftr, flowtable, packets, reversible, subjects, translators
from bench.results import record
from lab import peers, poll
from lab.tap import ETHERTYPES, IFF_NAPI, NO_OFFLOAD, OWN_MAC, PEER_MAC, Tap

COUNT, WARM_UP = 2000, 200
SIZES = (64, 550, 1460)
MSS, HALF = 1420, 1000
GRO_HOLD_NS = 2_000_000
UNKNOWN_ETHERTYPE = b"\x88\xb5"
MACS = bytes.fromhex((OWN_MAC + PEER_MAC).replace(":", ""))
FRAMES = "/tmp/frames"


def inject(tap, batch, ethertype=None):
    """Return the instructions that it takes to write these packets and deal with them."""
    header = NO_OFFLOAD + MACS + (ethertype or ETHERTYPES[batch[0][0] >> 4])
    with open(FRAMES, "wb") as out:
        out.write(b"".join([struct.pack("H", len(header) + len(p)) + header + p for p in batch]))
    command = [os.environ["FRD_BUILD"] + "/inject", str(tap.fd), FRAMES]
    return int(subprocess.check_output(command, pass_fds=[tap.fd]))


class Meter:
    def __init__(self, router):
        self.router = router
        self.random = Random(1)
        self.tap = Tap(router.ns, "in", noqueue=False)
        self.gro_tap = Tap(router.ns, "gro", IFF_NAPI, noqueue=False)
        router.attach("in")
        router.attach("gro")
        # Without this, GRO would be flushed after each write.
        router.ns.run(["ip", "netns", "exec", router.ns.name, "sh", "-c",
                       f"echo {GRO_HOLD_NS} >/sys/class/net/gro/gro_flush_timeout"])
        router.prepare(lambda batch: inject(self.tap, batch))

    def cost(self, tap, batch, out, delivered):
        """delivered(packets, bytes) says whether all of the batch has left.

        The median of three parts leaves out the kernel's background work.
        """
        size = (len(batch) - WARM_UP + 5) // 6 * 2
        parts = [batch[at:at + size] for at in range(WARM_UP, len(batch), size)]
        floor = median(inject(tap, part, UNKNOWN_ETHERTYPE) / len(part) for part in parts)
        start = self.router.sent(out)
        inject(tap, batch[:WARM_UP])
        spent = median(inject(tap, part) / len(part) for part in parts)
        poll.until(lambda: delivered(*(b - a for a, b in zip(start, self.router.sent(out)))),
                   "every packet to be delivered", timeout=1)
        return int(spent - floor)

    def datagrams(self, side, size):
        flows = [side(self.random) for _ in range(WARM_UP + COUNT)]
        _, out, overhead = flows[0]
        batch = [packets.datagram(flow, size) for flow, _, _ in flows]
        return self.cost(self.tap, batch, out,
                         lambda n, total: total >= len(batch) * (size + overhead))

    def stream(self, side):
        flow, out, overhead = side(self.random)
        batch = [packets.segment(flow, i, MSS) for i in range(WARM_UP + COUNT)]
        # Long parts, since what GRO still holds at the end of each is not counted.
        batch += batch[WARM_UP:] * 2
        return self.cost(self.gro_tap, batch, out, lambda n, total:
                         total - n * (overhead + 40) >= len(batch) * MSS)

    def fragments(self, side):
        flows = [side(self.random) for _ in range((WARM_UP + COUNT) // 2)]
        batch = [piece for i, (flow, _, _) in enumerate(flows)
                 for piece in packets.two_fragments(flow, i, HALF)]
        return self.cost(self.tap, batch, flows[0][1],
                         lambda n, total: n >= len(batch) and total >= len(batch) * HALF)

    def row(self, name, sizes_only):
        sides = {"ipv4": self.router.from_ipv4, "ipv6": self.router.from_ipv6}
        figures = {f"{side} {size}": self.datagrams(flows, size)
                   for size in SIZES[:1 if sizes_only else None] for side, flows in sides.items()}
        for side, flows in sides.items() if not sizes_only else ():
            if self.router.has_fragments:
                figures[f"{side} fragment"] = self.fragments(flows)
            if self.router.has_streams:
                figures[f"{side} gro"] = self.stream(flows)
        self.router.check()
        record("cost", name, **figures)


def is_quiet():
    """Whether only this process wants the CPU."""
    with open("/proc/loadavg") as load:
        return load.read().split()[3].startswith("1/")


def remove(router):
    """The device goes first, so that freeing a table is not counted against the next row."""
    router.ns.run("ip link del d0", status=None)
    router.ns.close()
    poll.until(is_quiet, "the kernel to finish", timeout=3600)


def routers(rows, pattern):
    """Make the router of each row that matches, and remove it afterwards."""
    for name, make in rows:
        if not re.search(pattern, name):
            continue
        if name.startswith("Jool") and not peers.jool_can_run():
            print(f"  {name}: left out, since it needs Debian's 6.1")
            continue
        # Otherwise its packets would pay for passing this module's handler of protocol 4.
        if "ip6_tunnel" in name and os.path.exists("/sys/module/4rd"):
            subprocess.run(["rmmod", "4rd"], check=True)
        router = make()
        yield name, router
        remove(router)


def main(pattern, *sizes):
    # The peers come before the module, and relays before NAT, so that none pays for another.
    # A large conntrack table comes last, since it is freed in the background.
    rows = [("plain forwarding", subjects.Router), ("ip6_tunnel, one peer", subjects.TunnelRelay),
            ("4rd BR", lambda: subjects.rule_relay("4rd")),
            ("map-e BR", lambda: subjects.rule_relay("map-e")),
            (f"map-e BR, {subjects.MANY_RULES} rules", subjects.many_rules_relay),
            *((f"lwAFTR, {int(n):,}", lambda n=int(n): subjects.lwaftr(n)) for n in sizes),
            ("ds-lite B4", lambda: subjects.OurCustomer("ds-lite")),
            ("Jool SIIT", translators.JoolSiit), ("siit", translators.Siit),
            ("map-t BR", translators.MapRelay), ("4rd-u BR", reversible.Relay),
            ("4rd-u BR, tclass", lambda: reversible.Relay(tclass=True)), ("CLAT", translators.Clat),
            ("Jool NAT64", translators.JoolNat64), ("PLAT", translators.Plat),
            ("ip6_tunnel and SNAT", subjects.TunnelCustomer),
            *((f"{mode} CE, NAT", lambda mode=mode: subjects.OurCustomer(mode))
              for mode in ("4rd", "map-e", "lw4o6")),
            ("map-t CE, NAT", translators.MapCustomer), ("4rd-u CE, NAT", reversible.Ce),
            ("AFTR", aftr.Aftr), (aftr.PEER, aftr.TunnelAftr)]
    for name, router in routers(rows, pattern):
        meter = Meter(router)
        brief = "FRD_BRIEF" in os.environ or (name.startswith("lwAFTR")
                                              and meter.router.count != subjects.MILLION)
        meter.row(name, brief)
        if meter.router.has_fast_path:
            meter.router.ns.run("4rdctl set d0 fastpath in fastpath gro")
            meter.row(f"{name}, fast path", brief)
        if name.endswith("NAT"):
            meter.router = flowtable.Offloaded(meter.router)
            meter.row(f"{name}, flowtable", brief)


if __name__ == "__main__":
    main(*sys.argv[1:])
