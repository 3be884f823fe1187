# SPDX-License-Identifier: GPL-2.0
"""How a relay with XDP can be cabled, and what happens when an interface cannot take frames."""

import struct

import pytest

from lab import wire
from lab.offload import set_features
from lab.sites import on
from lab.tap import OWN_MAC
from lab.xdp import Relay, Side, Veth, wait_until_running

BOTH = "lwaftr", "map-t-br"


def tag(vlan, protocol=0x8100, priority=0):
    return struct.pack("!HH", protocol, priority << 13 | vlan)


def add_vlan(relay, parent, vlan, words=""):
    relay.ns.ip(f"link add {parent}.{vlan} link {parent} up type vlan {words} id {vlan}")
    return f"{parent}.{vlan}"


def make_bond(relay, mode):
    """A bond of two new taps, which it returns."""
    slaves = [relay.add_tap(name) for name in ("one", "two")]
    relay.ns.ip(f"link add bond address {OWN_MAC} type bond mode {mode}", "link set one down",
                "link set two down", "link set one master bond", "link set two master bond",
                "link set bond up")
    wait_until_running(relay.ns, "bond")
    return slaves


@on(*BOTH, "plat")
def test_one_interface_for_both_sides(own_relay):
    pairs = own_relay.pairs()
    own_relay.move(4, "v6", own_relay.sides[6])
    own_relay.forwards(pairs)


@on(*BOTH)
def test_both_sides_as_vlans_in_the_same_bulks(netns, kind):
    relay = Relay(netns("dut"), kind, Veth)
    link, flow = relay.site.v6, relay.flow()
    relay.move(4, add_vlan(relay, "v6", 4), Side(link, tag(4)))
    relay.move(6, add_vlan(relay, "v6", 6), Side(link, tag(6)))
    for size in 0, 1472 - relay.overhead:
        relay.forwards(flow(data=wire.filler(size)) * 20)


@on(*BOTH)
def test_two_tags(own_relay):
    relay, flow = own_relay, own_relay.flow()
    for version, side in dict(relay.sides).items():
        outer = add_vlan(relay, f"v{version}", 100, "protocol 802.1ad")
        relay.move(version, add_vlan(relay, outer, version),
                   side._replace(tags=tag(100, 0x88a8) + tag(version)))
    for size in 0, 1472 - relay.overhead:
        relay.forwards(flow(data=wire.filler(size)))

    side = relay.sides[4]
    relay.move(4, add_vlan(relay, "v4.100.4", 3), side._replace(tags=side.tags + tag(3)))
    relay.forwards(by_xdp=0)


@on("lwaftr")
def test_tags_that_xdp_leaves_to_the_stack(own_relay):
    relay, tap = own_relay, own_relay.site.v4
    entering, leaving = relay.pairs()
    relay.move(4, add_vlan(relay, "v4", 4), Side(tap, tag(4)))
    relay.forwards([entering, leaving])

    relay.sides[4] = Side(tap, tag(4, priority=5))
    relay.forwards([entering])
    for unknown in tag(5), tag(4, 0x88a8):
        relay.sides[4] = Side(tap, unknown)
        relay.ignores(entering[0])
    relay.sides[4] = Side(tap, tag(0, priority=5))
    relay.forwards([entering], by_xdp=0)

    relay.ns.ip("link set v4.4 type vlan egress-qos-map 0:3")
    relay.sides[4] = Side(tap, tag(4, priority=3))
    relay.forwards([leaving], by_xdp=0)
    relay.ns.ip("link set v4.4 down")
    relay.ignores(entering[0])


def test_a_card_that_strips_tags_gives_xdp_no_frames(netns):
    relay = Relay(netns("dut"), "lwaftr", Veth)
    for strips in True, False:
        set_features(relay.ns, "v4", {"rx-vlan-hw-parse": strips})
        relay.forwards(by_xdp=1 if strips else 2)


@on(*BOTH)
def test_an_active_backup_bond_with_a_vlan(own_relay):
    relay, pairs = own_relay, own_relay.pairs()
    slaves = make_bond(relay, "active-backup")
    relay.site.set("xdp bond")
    relay.move(4, add_vlan(relay, "bond", 4), None)
    relay.move(6, "bond", None)
    for active, backup in slaves, slaves[::-1]:
        relay.ns.ip(f"link set bond type bond active_slave {active.name}")
        relay.sides = {4: Side(backup, tag(4)), 6: Side(backup)}
        relay.ignores(*(before for before, _ in pairs))
        relay.sides = {4: Side(active, tag(4)), 6: Side(active)}
        relay.forwards(pairs)


@on("lwaftr")
@pytest.mark.parametrize("tags", [b"", tag(4)], ids=["untagged", "vlan"])
def test_a_balancing_bond_uses_both_slaves(own_relay, tags):
    relay = own_relay
    slaves = make_bond(relay, "balance-xor xmit_hash_policy layer3+4")
    relay.move(4, add_vlan(relay, "bond", 4) if tags else "bond", Side(slaves[0], tags))
    pairs = [relay.pairs() for _ in range(32)]
    # Until `xdp` names it, nothing makes sure that the bond can send XDP frames.
    for by_xdp in 0, len(pairs):
        left, counters = relay.outcome(*(leaving for _, (leaving, _) in pairs))
        assert sorted(packet for *_, packet in left) == sorted(after for _, (_, after) in pairs)
        assert ({link for link, _, _ in left}, counters["xdp_packets"]) == ({"one", "two"}, by_xdp)
        relay.site.set("xdp bond")
    for slave in slaves:
        relay.sides[4] = Side(slave, tags)
        relay.forwards(pairs[0][:1])


@on("lwaftr")
def test_a_port_of_a_bridge_is_left_to_the_bridge(own_relay):
    own_relay.ns.ip(f"link add switch address {OWN_MAC} up type bridge mcast_snooping 0",
                    "link set v4 master switch")
    own_relay.move(4, "switch", own_relay.sides[4])
    own_relay.forwards(by_xdp=0)


@on("lwaftr")
def test_an_egress_without_xdp(own_relay):
    relay, mac = own_relay, "02:00:00:00:00:07"
    relay.ns.ip(f"link add upper link v4 address {mac} up type macvlan")
    relay.move(4, "upper", relay.sides[4])
    leaving, left = relay.pairs()[1]
    [(link, header, packet)], counters = relay.outcome(leaving)
    assert (link, header[6:12].hex(":"), packet) == ("v4", mac, left)
    assert counters == {"rx_packets": 1, "xdp_packets": 0}


@pytest.mark.parametrize("tags", [b"", tag(4)], ids=["untagged", "vlan"])
def test_an_egress_that_refuses_frames(netns, tags):
    """A veth takes XDP frames only while its peer has NAPI."""
    relay = Relay(netns("dut"), "lwaftr", Veth)
    if tags:
        relay.move(4, add_vlan(relay, "v4", 4), Side(relay.site.v4, tags))
    leaving = relay.pairs()[1]
    relay.forwards([leaving])
    set_features(relay.ns, "to-v4", {"rx-gro": False})
    relay.forwards([leaving] * 40, by_xdp=0)


@on("lwaftr")
def test_a_full_ring_counts_each_frame_that_it_refuses(netns, kind):
    relay = Relay(netns("dut"), kind, Veth)
    narrow = relay.add_tap("narrow")
    relay.move(4, "narrow", Side(narrow))
    relay.ns.sysctl({"net.ipv6.conf.narrow.disable_ipv6": 1})
    relay.ns.ip("link set narrow txqueuelen 5")
    leaving, left = relay.pairs()[1]
    relay.forwards([(leaving, left)] * 5 + [(leaving, None)] * 15, counters={"drop_underlay": 15})
    relay.forwards([(leaving, left)])


@on("lwaftr")
def test_a_shaper_on_each_queue_sees_every_packet(netns, kind):
    relay = Relay(netns("dut"), kind, Veth)
    relay.ns.run("tc -batch -", "qdisc replace dev v4 root handle 1: mq\n"
                                "qdisc replace dev v4 parent 1:1 fq\n")
    relay.forwards(by_xdp=1)
    relay.ns.run("tc qdisc del dev v4 root")
    relay.forwards()
