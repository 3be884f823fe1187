# SPDX-License-Identifier: GPL-2.0
"""Anycast relays under BIRD, with the configurations in docs/examples."""

import hashlib

import pytest

from lab import traffic
from lab.fleet import BINDING, DEV, RELAY, SERVERS, Fleet, birdc

pytestmark = [pytest.mark.once, pytest.mark.slow]


@pytest.fixture(scope="module")
def fleet(module_netns):
    return Fleet(module_netns)


@pytest.mark.parametrize("size", [100, 4000])
def test_relays_share_flows(fleet, size):
    up, down, joined = fleet.growth(lambda: fleet.send_to_all(size), "rx_packets", "tx_packets",
                                    "reassembled")
    assert all(up) and all(down) and sum(up) == sum(down) == len(SERVERS)
    assert sum(joined) == (2 * len(SERVERS) if size > 1500 else 0)


def test_download_outlives_its_relay_which_then_rejoins(fleet):
    data, victims = traffic.payload(1 << 20), []

    def cut(index):
        victims.append((index, fleet.counts("tx_bytes")[1 - index]))
        fleet.plug(index, "down")

    assert fleet.download(data, cut) == hashlib.sha256(data).hexdigest()
    [(victim, before)] = victims
    assert fleet.counts("tx_bytes")[1 - victim] - before > len(data) // 4
    fleet.plug(victim, "up")
    fleet.wait_for(0, 1)
    assert all(*fleet.growth(lambda: fleet.send_to_all(100), "tx_packets"))


@pytest.mark.parametrize("leave, rejoin", [
    (f"4rdctl binding del {DEV} {BINDING}", f"4rdctl binding add {DEV} {BINDING}"),
    (f"4rdctl down {DEV}", None)], ids=["empty table", "no device"])
def test_relay_announces_only_while_it_can_serve(fleet, leave, rejoin):
    relay = fleet.relays[0]
    relay.run(leave)
    fleet.wait_for(1)
    relay.run(rejoin) if rejoin else relay.up(DEV, RELAY)
    fleet.wait_for(0, 1)


def test_draining_loses_nothing(fleet):
    for protocol in "pools", "anycast":
        birdc(fleet.relays[1], f"disable {protocol}")
    fleet.wait_for(0)
    assert fleet.growth(lambda: fleet.send_to_all(100), "tx_packets") == [[len(SERVERS), 0]]
    for protocol in "pools", "anycast":
        birdc(fleet.relays[1], f"enable {protocol}")
    fleet.wait_for(0, 1)
