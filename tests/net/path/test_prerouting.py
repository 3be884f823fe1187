# SPDX-License-Identifier: GPL-2.0
"""How arriving IPv6 meets the firewall, conntrack, bridges and batched receive."""

import socket

import pytest

from lab import kinds, wire
from lab.gro import Feeder
from lab.netns import FAST_PATH, XDP_PATH
from lab.rig import CORE_ROUTER, DEV, UNDERLAY_IPV6, neighbour
from lab.sites import on
from lab.tap import OWN_MAC

device = kinds.fixture()


@on(*kinds.RELAYS, "4rd-u-br")
def test_xdp_forwards_on_its_own_pass_alone(device):
    packets = [make() for make in kinds.conversation(device)]
    before = device.genl.xdp_packets(DEV)
    for packet in packets:
        device.passes(packet)
    assert device.genl.xdp_packets(DEV) - before == 2 * XDP_PATH


@on(*kinds.ALL, *kinds.REVERSIBLE)
@pytest.mark.parametrize("priority", ["raw", "filter"])
def test_firewall_drops_what_is_about_to_cross(device, priority):
    """The fast path and XDP skip the IP hooks, and are filtered at ingress."""
    barred, twin = (kinds.conversation(device)[1]().but(tos=tos) for tos in (0x20, 0))
    family, hook = "inet", "prerouting"
    if FAST_PATH or XDP_PATH:
        family, hook, priority = "netdev", "ingress device v6", "filter"
    device.ns.run("nft -f -", f"""table {family} own {{ chain own {{
        type filter hook {hook} priority {priority}; ip6 dscp cs1 drop; }}; }}""")
    try:
        assert not any(device.exchange(barred))
        device.passes(twin)
    finally:
        device.ns.run(f"nft delete table {family} own")
    device.passes(barred)


@on(*kinds.TRANSLATORS)
def test_conntrack_leaves_alone_what_is_translated(device, kind):
    _, leaving = kinds.conversation(device)
    device.ns.run("nft -f -", """table ip6 own { chain own {
        type filter hook prerouting priority filter; ct state != untracked drop; }; }""")
    try:
        device.passes(leaving())
        outcome = device.exchange(*wire.split(leaving(data=bytes(100)), 64))
    finally:
        device.ns.run("nft delete table ip6 own")
    assert len(wire.join(outcome.v4).payload) == 108


@on(*kinds.REVERSIBLE)
def test_conntrack_leaves_alone_4rd_us_fragments(device):
    """Reassembled as IPv6, they would lose what their Fragment headers carry."""
    flow = device.flow()
    pieces = wire.split(wire.udp(flow.far, flow.public, bytes(100), id=0x3400, flags=wire.DF), 64)
    device.ns.run("nft -f -", """table ip6 own { chain own {
        type filter hook prerouting priority filter; ct state != untracked drop; }; }""")
    try:
        device.check_both_ways(flow)
        outcome = device.exchange(*map(flow.other.tunnel, pieces))
    finally:
        device.ns.run("nft delete table ip6 own")
    assert wire.join(outcome.v4) == wire.udp(flow.far, flow.near, bytes(100), id=0x3400, ttl=63)


@on(*kinds.TUNNELS)
def test_packet_behind_a_tunnel_packet_in_one_batch_is_routed_as_if_alone(device):
    tunnelled = kinds.conversation(device)[1]()
    stray = wire.udp((tunnelled.src, 7), (tunnelled.dst, 7))
    # `up` assigns some of these addresses.
    device.ns.run(f"ip addr flush to {tunnelled.dst}/128")
    feeder = Feeder(device)
    feeder.choose(None)
    if FAST_PATH:
        device.set("fastpath gro")
    with device.ns.socket(socket.AF_INET6, socket.SOCK_DGRAM) as listener:
        listener.bind(("", 7))
        listener.setblocking(False)
        assert device.exchange(stray).v6 == [stray.but(ttl=63)]
        left, counters = feeder.exchange([tunnelled, stray] * 4)
        assert left.count(stray.but(ttl=63)) == counters["rx_packets"] == 4
        with pytest.raises(BlockingIOError):
            listener.recv(99)


def bridge_the_uplink(site):
    site.ns.sysctl({"net.bridge.bridge-nf-call-ip6tables": 1})
    site.ns.ip("addr flush dev v6", f"link add wan address {OWN_MAC} up type bridge",
               "link set v6 master wan", f"addr add {UNDERLAY_IPV6}/64 dev wan nodad",
               neighbour(CORE_ROUTER, "wan"), f"route replace ::/0 via {CORE_ROUTER} dev wan")
    site.set("dev wan" + " fastpath wan" * FAST_PATH)


@on("lwaftr", "map-ce", "b4", "map-t-br", "clat-nat", "plat")
def test_uplink_on_a_bridge_with_br_netfilter(br_netfilter, netns, kind):
    site = kinds.build(netns("dut"), kind)
    entering, leaving = kinds.conversation(site)
    site.ns.run(f"ip addr flush to {leaving().dst}/128")
    bridge_the_uplink(site)
    for rules in "", "table inet own { chain own { ct state invalid drop; }; }":
        site.ns.run("nft -f -", rules)
        site.passes(entering())
        site.passes(leaving())
        assert len(wire.join(site.exchange(*wire.split(leaving(data=bytes(100)), 64)).v4)) == 128

    site.ns.run("nft -f -", """table bridge own { chain own {
        type filter hook input priority filter; policy drop; }; }""")
    assert not any(site.exchange(leaving()))
