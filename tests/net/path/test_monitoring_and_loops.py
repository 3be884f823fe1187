# SPDX-License-Identifier: GPL-2.0
"""The device as the usual tools see it, and under routes that lead back to it."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from lab import poll, wire
from lab.domain import BR, INTERNET, NOBODY, STRANGER
from lab.genl import COUNTERS
from lab.netns import XDP_PATH
from lab.rig import BR_IPV4, DEV
from lab.sites import ALL, on

TRACING = Path("/sys/kernel/tracing")
SERVER = (INTERNET, 7)
IPV6_IN_IPV4 = 41


def mixed_traffic(site):
    """One packet of 128 bytes enters and two leave, and as many are dropped each way."""
    flow, data = site.flow(), bytes(100)
    site.send(flow.entering(data), *[site.wrap(flow.leaving(data))] * 2, wire.udp(SERVER, NOBODY),
              *[site.wrap(flow.leaving(data), STRANGER)] * 2)


@on("lwaftr", "b4")
def test_tcpdump_sees_ipv4_both_ways(site):
    flow = site.flow()
    tcpdump = site.ns.spawn(f"tcpdump -Z root -n -t -q -c 2 --immediate-mode -i {DEV} udp",
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert any("listening on" in line for line in tcpdump.stderr)
    site.send(flow.entering(), site.wrap(flow.leaving()))
    near, far = ("{}.{}".format(*end) for end in (flow.near, flow.far))
    assert tcpdump.communicate(timeout=poll.TIMEOUT)[0].splitlines() == [
        f"IP {near} > {far}: UDP, length 4", f"IP {far} > {near}: UDP, length 4"]


@on("map-br")
def test_ip_and_ethtool_show_the_counters(own_site):
    mixed_traffic(own_site)
    [link] = json.loads(own_site.ns.run(f"ip -s -j link show {DEV}").stdout)
    assert {way: [stats[name] for name in ("packets", "bytes", "dropped")]
            for way, stats in link["stats64"].items()} == {"tx": [1, 128, 1], "rx": [2, 256, 2]}

    shown = dict(re.findall(r"(\w+): (\d+)", own_site.ns.run(f"ethtool -S {DEV}").stdout))
    assert list(shown) == list(COUNTERS.values())
    assert int(shown.pop("xdp_packets")) == 3 * XDP_PATH
    assert {name: int(value) for name, value in shown.items() if value != "0"} == {
        "tx_packets": 1, "tx_bytes": 128, "tx_dropped": 1, "drop_no_owner": 1, "icmp_sent": 1,
        "rx_packets": 2, "rx_bytes": 256, "rx_dropped": 2, "drop_source_spoofed": 2}
    assert "driver: 4rd" in own_site.ns.run(f"ethtool -i {DEV}").stdout


@on("lwaftr")
def test_tracepoint_names_each_drop(site):
    switch = TRACING / "events/frd/frd_drop/enable"
    (TRACING / "trace").write_text("")
    switch.write_text("1")
    try:
        mixed_traffic(site)
    finally:
        switch.write_text("0")
    assert re.findall(r"frd_drop: (.*) skbaddr", (TRACING / "trace").read_text()) == [
        f"dev={DEV} dir=tx reason=drop_no_owner len=32",
        *[f"dev={DEV} dir=rx reason=drop_source_spoofed len=128"] * 2]


@on(*ALL)
def test_tunnel_packet_from_the_devices_own_address_is_a_loop(site):
    """4rd section 7."""
    flow = site.flow()
    site.leaves(flow.leaving())
    assert not site.drops("drop_loop", site.wrap(flow.leaving(), site.local))


@on("b4")
def test_b4_sends_nothing_back_into_the_tunnel(site):
    site.check_both_ways()
    assert not site.drops("drop_loop", site.wrap(wire.udp(SERVER, ("203.0.113.10", 7))))


@on("lwaftr", "4rd-ce")
def test_route_to_the_peer_through_the_device_itself(own_site):
    site, flow = own_site, own_site.flow()
    site.ns.ip(f"route add {site.remote} dev {DEV}")
    assert not site.drops("drop_loop", flow.entering())
    assert not site.drops("drop_not_ipv4", wire.udp((STRANGER, 7), (site.remote, 7)))
    site.ns.ip(f"route del {site.remote} dev {DEV}")
    site.check_both_ways()


def add_sit(site, words):
    done = site.ns.run(f"ip link add six up mtu 9000 type sit {words}", status=None)
    if "Unknown device type" in done.stderr:
        pytest.skip("this kernel has no sit")
    assert not done.returncode, done.stderr


@on("map-br")
def test_loop_through_another_tunnel_ends(own_site):
    """The way to dave is a tunnel to dave's IPv4 address."""
    site, dave = own_site, own_site.domain.dave
    site.enters(wire.udp(SERVER, dave.end), dave.ipv6)
    add_sit(site, f"local {BR_IPV4} remote {dave.ipv4}")
    site.ns.ip(f"route add {dave.ipv6} dev six")
    outcome = site.exchange(wire.udp(SERVER, dave.end))
    assert outcome.counters["drop_loop"] == 1 and not outcome.v6
    site.check_both_ways()


@on("map-br")
def test_deeply_nested_tunnels_are_unwrapped_without_recursion(own_site):
    site, dave = own_site, own_site.domain.dave
    add_sit(site, f"local {BR_IPV4} remote {dave.ipv4}")
    site.ns.ip("addr add 2001:db8:6::1/64 dev six nodad")
    packet = core = wire.udp(dave.end, SERVER)
    for _ in range(500):
        packet = wire.ipv4(dave.ipv4, BR_IPV4, IPV6_IN_IPV4, wire.tunnel(dave.ipv6, BR, packet))
    site.v4.frames()
    site.send(site.wrap(packet, dave.ipv6))
    assert poll.until(site.v4.raw, "the innermost packet") == [core.forwarded()]
    assert site.counters()["rx_packets"] == 501
