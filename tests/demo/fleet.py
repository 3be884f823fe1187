# SPDX-License-Identifier: GPL-2.0
"""What `make demo-fleet` runs inside QEMU."""

import contextlib
import hashlib
import textwrap

from lab import fleet, traffic
from lab.netns import Netns


def step(title, text=""):
    print(f"\n* {title}\n" + textwrap.indent(f"\n{text}" if text else "", "    "), end="")


def shares(net, size):
    up, down, joined = net.growth(lambda: net.send_to_all(size), "rx_packets", "tx_packets",
                                  "reassembled")
    return "".join(f"relay{i + 1}: {up[i]} up, {down[i]} down, {joined[i]} reassembled\n"
                   for i in range(2))


def tour(net):
    step("Both relays announce the pool and the BR address. The router has:", net.routes())
    step(f"A LAN host exchanges a datagram with each of {len(fleet.SERVERS)} servers.",
         shares(net, 100))
    step("The same with 4,000 bytes: all fragments of a datagram meet at one relay.",
         shares(net, 4000))

    data, victims = traffic.payload(4 << 20), []

    def cut(index):
        net.plug(index, "down")
        net.wait_for(1 - index)
        victims.append(index)
        step(f"Halfway through a download of 4 MiB, its relay, relay{index + 1}, is cut off.",
             net.routes())

    got, sent = net.download(data, cut), hashlib.sha256(data).hexdigest()
    step("The download completes through the other.", f"sent     {sent}\nreceived {got}\n")
    assert got == sent

    net.plug(victims[0], "up")
    net.wait_for(0, 1)
    step(f"relay{victims[0] + 1} is plugged in again, and takes its share.", shares(net, 100))


print(fleet.__doc__)
with contextlib.ExitStack() as stack:
    tour(fleet.Fleet(lambda label: stack.enter_context(contextlib.closing(Netns(label)))))
