# SPDX-License-Identifier: GPL-2.0
"""Packets a second, from pktgen inside the kernel, towards every subscriber at random.

usage: python3 -m bench.rate SECTION PACKETS SIZE...
The section "native" uses one CPU, and "cpus" one and then two.
"""

import re
import statistics
import sys
from ipaddress import ip_address
from pathlib import Path
from random import Random

from bench import subjects
from bench.results import record
from lab.tap import OWN_MAC

ROUNDS = 7
PACKET_SIZE = 550
PKTGEN = Path("/proc/thread-self/net/pktgen")


class Source:
    def __init__(self, router, cpus, fast=False):
        self.router, self.cpus, self.fast = router, cpus, fast
        self.out = router.from_ipv4(Random(1))[1]

    def prepare(self, packets):
        addresses = -(-getattr(self.router, "count", 1) // subjects.SHARERS)
        (PKTGEN / "pgctrl").write_text("reset\n")
        for cpu in range(self.cpus):
            (PKTGEN / f"kpktgend_{cpu}").write_text(f"add_device in{cpu}\n")
            for line in ("xmit_mode netif_receive", f"count {packets}", f"dst_mac {OWN_MAC}",
                         f"pkt_size {14 + PACKET_SIZE}", f"src_min {ip_address(subjects.SERVER)}",
                         f"src_max {ip_address(subjects.SERVER)}",
                         f"dst_min {ip_address(subjects.POOL)}",
                         f"dst_max {ip_address(subjects.POOL + addresses)}", "udp_dst_min 1",
                         "udp_dst_max 65535", "flag IPDST_RND", "flag UDPDST_RND",
                         "flag NO_TIMESTAMP", "flag !SHARED"):
                (PKTGEN / f"in{cpu}").write_text(line + "\n")

    def rate(self, packets):
        if self.router.has_fast_path:
            self.router.ns.run("4rdctl set d0 fastpath " + ("in0 fastpath in1" if self.fast
                                                            else "none"))
        before = self.router.sent(self.out)[0]
        with self.router.ns.entered():
            self.prepare(packets)
            (PKTGEN / "pgctrl").write_text("start\n")
            times = [int(re.search(r"Result: OK: (\d+)", (PKTGEN / f"in{cpu}").read_text())[1])
                     for cpu in range(self.cpus)]
        assert self.router.sent(self.out)[0] - before >= packets * self.cpus, "packets were lost"
        return packets * self.cpus * 1e6 / max(times)


def main(section, packets, *sizes):
    routers = {"plain forwarding": subjects.Router(),
               "ip6_tunnel, one peer": subjects.TunnelRelay(),
               **{f"lwAFTR, {int(n):,}": subjects.lwaftr(int(n)) for n in sizes}}
    sources = {}
    for name, router in routers.items():
        for cpu in range(2):
            router.ns.ip(f"link add in{cpu} address {OWN_MAC} up type dummy")
        for cpus in (1, 2) if section == "cpus" else (1,):
            sources[name, cpus] = Source(router, cpus)
            if router.has_fast_path:
                sources[f"{name}, fast path", cpus] = Source(router, cpus, fast=True)

    # Rounds are interleaved, so that a busy moment on the host hits every row alike.
    rounds = [{key: source.rate(int(packets)) for key, source in sources.items()}
              for _ in range(ROUNDS)]
    for name, cpus in sources:
        rates = [one[name, cpus] for one in rounds]
        record(section, name, cpus=cpus, pps=round(statistics.median(rates)),
               low=round(min(rates)), high=round(max(rates)))


if __name__ == "__main__":
    main(*sys.argv[1:])
