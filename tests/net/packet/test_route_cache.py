# SPDX-License-Identifier: GPL-2.0
"""The device remembers routes for whole regions, and must still agree with the FIB."""

import random
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv6Address, IPv6Network

import pytest

from lab import wire
from lab.genl import FRD
from lab.messages import binding, change
from lab.rig import CORE_ROUTER, DEV, neighbour
from lab.softwire import BR, REMOTE
from lab.tap import PEER_MAC

PUBLIC = "192.0.2.1"
DOMAIN = int(IPv6Address("2001:db8:100::"))
GATEWAYS = {f"2001:db8:cafe::{i}": f"02:00:00:00:01:{i}" for i in range(10, 20)}


def table(b4s):
    return f"mode lw4o6\nrole br\nbr {BR}\n" + "".join(
        f"binding {PUBLIC} psid {i}/8 b4 {b4}\n" for i, b4 in enumerate(b4s))


def to(index):
    return wire.udp(REMOTE, (PUBLIC, index << 8 | 1))


def next_hops(rig, packets):
    rig.v6.frames()
    rig.v4.send(*packets)
    return [frame[:6].hex(":") for _, frame in rig.v6.frames()]


@pytest.mark.parametrize("seed", range(3))
def test_longest_match_among_random_routes(rig, seed):
    rng = random.Random(seed)

    def address():
        # Few bits vary, so that prefixes nest and part at every depth.
        return DOMAIN | sum(1 << bit for bit in (80, 79, 75, 72, 64, 63, 17, 1, 0)
                            if rng.random() < 0.5) | 4

    b4s = [IPv6Address(address()) for _ in range(100)]
    aftr = rig(table(b4s))
    aftr.ns.ip(*(neighbour(ip, "v6").replace(PEER_MAC, mac) for ip, mac in GATEWAYS.items()))
    routes, packets = {IPv6Network("::/0"): PEER_MAC}, [to(i) for i in range(len(b4s))]

    for _ in range(4):
        commands = [f"route del {net}" for net in list(routes)[1:] if rng.random() < 0.4]
        for command in commands:
            del routes[IPv6Network(command.split()[-1])]
        for _ in range(8):
            net = IPv6Network((address(), rng.choice([48, 49, 53, 56, 64, 65, 111, 127, 128])),
                              strict=False)
            gateway = rng.choice(list(GATEWAYS))
            routes[net] = GATEWAYS[gateway]
            commands.append(f"route replace {net} via {gateway}")
        aftr.ns.ip(*commands)
        assert next_hops(aftr, packets) == [
            routes[max((net for net in routes if b4 in net), key=lambda net: net.prefixlen)]
            for b4 in b4s]


@pytest.mark.parametrize("command", [
    "route add local 2001:db8:100::2 dev lo", "route add blackhole 2001:db8:100::2",
    "rule add to 2001:db8:100::2 blackhole", f"route add blackhole 2001:db8:100::2 from {BR}"])
def test_one_peer_is_told_from_its_neighbour(rig, command):
    aftr = rig(table(["2001:db8:100::1", "2001:db8:100::2"]))
    packets = [to(0), to(1)] * 8
    assert len(next_hops(aftr, packets)) == 16
    aftr.ns.run(f"ip -6 {command}")
    assert {packet.dst for packet in aftr.exchange(*packets).v6} == {"2001:db8:100::1"}


def test_a_path_mtu_is_one_peers_alone(rig):
    aftr = rig(table(["2001:db8:100::1", "2001:db8:100::2"]))
    big = [wire.udp(REMOTE, (PUBLIC, i << 8 | 1), bytes(1400)) for i in range(2)]
    aftr.exchange(wire.error6(CORE_ROUTER, (2, 0), aftr.passes(big[1]), 1300))
    outcome = aftr.exchange(*big * 8)
    assert [packet.dst for packet in outcome.v6] == ["2001:db8:100::1"] * 8
    assert [packet.mtu for packet in outcome.v4] == [1260] * 8


def test_no_packet_is_lost_to_a_change_of_table(rig):
    conf = table(IPv6Address(DOMAIN + 1 + i) for i in range(200))
    aftr = rig(conf)

    def churn():
        for _ in range(3):
            aftr.up(conf)
        for command in FRD.CMD_BINDING_ADD, FRD.CMD_BINDING_DEL:
            for i in range(40):
                change(aftr, command, binding(PUBLIC, 200 + i, 8, "2001:db8:200::1"))
                change(aftr, command, binding(f"192.0.2.{10 + i}", 0, 0, "2001:db8:200::1"))

    packets, sent, out = [to(i) for i in range(200)], 0, 0
    with ThreadPoolExecutor(1) as pool:
        churning = pool.submit(churn)
        while not churning.done():
            sent, out = sent + len(packets), out + len(next_hops(aftr, packets))
        churning.result()
    assert 0 < sent == out + len(aftr.v6.frames()) == aftr.genl.counters(DEV)["tx_packets"]
