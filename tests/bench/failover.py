# SPDX-License-Identifier: GPL-2.0
"""What the failure of one of the two NATs of docs/nat-fleet.md costs.

usage: python3 -m bench.failover

Times are seconds from the failure. The sessions are restored as soon as the routes have moved.
"""

import select
import socket
import time
from concurrent.futures import ThreadPoolExecutor

from bench.results import record
from lab import poll, traffic
from lab.fixtures import namespaces
from lab.isp import example
from lab.manual import Page
from lab.nat_hosts import SERVER, Download, NatHosts

EACH = 10
PATIENCE = 20
FAILURES = {"link down": "ip link set wan down",
            "silent": "tc qdisc add dev wan root pfifo limit 0"}


def wait_for_a_new_flow(net):
    with traffic.bound(net.server, socket.SOCK_DGRAM, (SERVER, 7)) as far:
        def passes():
            near, server = net.client(socket.SOCK_DGRAM)
            with near:
                near.sendto(b"?", (server, 7))
                if select.select([far], [], [], 0.05)[0]:
                    far.sendto(*far.recvfrom(100))
                    return select.select([near], [], [], 0.05)[0]

        poll.until(passes, "a new flow")


def measure(net, failure):
    def end(download):
        download.near.settimeout(PATIENCE)
        try:
            download.finish()
        except TimeoutError:
            return None
        return round(time.monotonic() - start, 1)

    _, fetch, restore, *_ = Page("nat-fleet.md").blocks("Two NATs under BIRD")
    net.start_bird()
    for nat in net.nats:
        for name in "nat-a", "nat-b":
            nat.up(name, example(name))
    net.wait_for(0, 1)
    groups = {"saved": [Download(net) for _ in range(EACH)]}
    net.shell(1, fetch)
    groups |= {name: [Download(net, half) for _ in range(EACH)]
               for half, name in enumerate(("unsaved", "other_half"))}

    net.nats[0].run(FAILURES[failure])
    start = time.monotonic()
    with ThreadPoolExecutor(EACH * len(groups)) as pool:
        ends = {name: pool.map(end, downloads) for name, downloads in groups.items()}
        wait_for_a_new_flow(net)
        new_flow = round(time.monotonic() - start, 1)
        net.shell(1, restore)
        record("failover", failure, new_flow=new_flow, restored=round(time.monotonic() - start, 1),
               **{name: list(times) for name, times in ends.items()})


if __name__ == "__main__":
    for name in FAILURES:
        with namespaces() as netns:
            measure(NatHosts(netns), name)
