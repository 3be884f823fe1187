# SPDX-License-Identifier: GPL-2.0
"""XDP follows the stack's routes, neighbours and MTUs, and the device's tables, at once."""

import fcntl
import struct

import pytest

from lab import poll, wire
from lab.domain import INTERNET, SHARED_RULE
from lab.rfc7915 import embed, to6
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER
from lab.sites import on
from lab.tap import PEER_MAC
from lab.translators import DMR, MAP
from lab.xdp import ROUTERS, Relay, Side, Veth, comparable, mac

TUNSETCARRIER = 0x400454e2
OTHERS, OTHER_MAC = {4: "198.51.100.3", 6: "2001:db8:cafe::3"}, "02:00:00:00:00:03"
BOTH = "lwaftr", "map-t-br"


def add_other_routers(relay):
    relay.ns.ip(*(f"neigh add {address} lladdr {OTHER_MAC} dev v{version}"
                  for version, address in OTHERS.items()))


def expect_routers(relay, address):
    relay.sides = {version: side._replace(router=address) for version, side in relay.sides.items()}


@on(*BOTH)
def test_routes(own_relay):
    relay, pairs = own_relay, own_relay.pairs()
    add_other_routers(relay)
    relay.forwards(pairs)
    targets = {after[0] >> 4: after.dst for _, after in pairs}
    relay.ns.ip(*(f"route add {targets[version]} via {OTHERS[version]}" for version in targets))
    expect_routers(relay, OTHER_MAC)
    relay.forwards(pairs)

    relay.ns.ip(*(f"route replace blackhole {target}" for target in targets.values()))
    left, counters = relay.outcome(*(before for before, _ in pairs))
    assert not [packet for *_, packet in left if not packet.icmp] and not counters["xdp_packets"]
    relay.ns.ip(*(f"route del {target}" for target in targets.values()))
    expect_routers(relay, PEER_MAC)
    relay.forwards(pairs)

    # IPv4 that is not routed into the device is not the device's.
    entering = pairs[0][0]
    relay.ns.ip(f"route prepend {entering.dst} via {INTERNET_ROUTER}")
    [(link, _, packet)], counters = relay.outcome(entering)
    assert (link, packet, counters) == ("v4", entering.forwarded(), {"xdp_packets": 0})


@on(*BOTH)
def test_neighbours(own_relay):
    relay, pairs = own_relay, own_relay.pairs()

    def change(words):
        relay.ns.ip(*(f"neigh replace {router} dev v{version} {words}"
                      for version, router in ROUTERS.items()))

    relay.forwards(pairs)
    change(f"lladdr {OTHER_MAC} nud stale")
    expect_routers(relay, OTHER_MAC)
    relay.forwards(pairs)
    assert "STALE" not in relay.ns.ip("neigh show")

    relay.ns.ip(*(f"neigh del {router} dev v{version}" for version, router in ROUTERS.items()))
    left, counters = relay.outcome(*(before for before, _ in pairs))
    assert (left, counters["xdp_packets"]) == ([], 0)
    change(f"lladdr {OTHER_MAC} nud permanent")
    assert sorted(link for link, _, _ in relay.collect(2)) == ["v4", "v6"]
    relay.forwards(pairs)


@on(*BOTH)
def test_mtus(own_relay):
    relay, flow = own_relay, own_relay.flow()
    (entering, _), (leaving, _) = pairs = flow(data=bytes(1372))
    for shrink, restore in (
            (["link set v4 mtu 1399", f"link set v6 mtu {1399 + relay.overhead}"],
             ["link set v4 mtu 1400", f"link set v6 mtu {1400 + relay.overhead}"]),
            ([f"route add {pairs[1][1].dst} via {INTERNET_ROUTER} mtu 1399",
              f"route add {pairs[0][1].dst} via {CORE_ROUTER} mtu {1399 + relay.overhead}"],
             [f"route del {after.dst}" for _, after in pairs])):
        relay.forwards(pairs)
        relay.ns.ip(*shrink)
        left, counters = relay.outcome(entering, leaving)
        assert ([link for link, _, packet in left if len(packet) < 1400], counters["xdp_packets"]
                ) == (["v4", "v6"], 0)
        assert left[0][2].mtu == 1399
        relay.ns.ip(*restore)
    relay.forwards(pairs)

    relay.ns.ip(f"link set {DEV} mtu 1300")
    [(_, _, error)], _ = relay.outcome(entering)
    assert (error.icmp, error.mtu) == ((3, 4), 1300)
    relay.forwards(flow(data=bytes(1272)))


@on("lwaftr")
def test_carrier(own_relay):
    """The default routes lose their carrier, and a spare interface has the next best."""
    relay, pairs = own_relay, own_relay.pairs()
    spare = relay.add_tap("spare")
    relay.ns.sysctl({f"net.ipv{version}.conf.v{version}.ignore_routes_with_linkdown": 1
                     for version in ROUTERS})
    relay.ns.ip("addr add 198.19.0.1/24 dev spare", *(
        line for router in ("198.19.0.2", "fe80::2") for line in (
            f"neigh add {router} lladdr {PEER_MAC} dev spare",
            f"route add default via {router} dev spare metric 2000")))
    for before, after in pairs:
        version = after[0] >> 4
        usual = relay.sides[version]
        for carrier, side in (0, Side(spare)), (1, usual):
            fcntl.ioctl(usual.link.fd, TUNSETCARRIER, struct.pack("i", carrier))
            poll.until(lambda: f"dev {side.link.name}" in relay.ns.ip(f"route get {after.dst}"),
                       "the stack to notice the carrier")
            relay.ns.ip(f"neigh replace {ROUTERS[version]} lladdr {PEER_MAC} dev v{version}")
            relay.sides[version] = side
            relay.forwards([(before, after)])


@on("lwaftr")
def test_reloads(own_relay):
    relay, site, alice = own_relay, own_relay.site, own_relay.site.domain.alice
    (entering, entered), (leaving, left) = pairs = relay.pairs()
    relay.forwards(pairs)
    site.ns.run(f"4rdctl binding del {DEV} {alice.ipv4} psid {alice.psid}/8")
    sent, counters = relay.outcome(entering, leaving)
    assert not [packet for *_, packet in sent if not packet.icmp]
    assert (counters["drop_no_owner"], counters["drop_source_unowned"]) == (1, 1)

    moved = "2001:db8:9::9"
    site.up(site.conf.replace(alice.ipv6, moved) + "xdp v4\nxdp v6\n")
    relay.forwards([(entering, entered.but(dst=moved)), (leaving.but(src=moved), left)])


def test_a_reload_from_tunnels_to_translation(netns):
    relay, model = Relay(netns("dut"), "map-br"), Relay(netns("model"), "map-t-br", xdp=None)
    relay.forwards()
    relay.site.up(model.site.conf + "xdp v4\nxdp v6\n")
    relay.forwards(model.pairs())


@on(*BOTH)
@pytest.mark.parametrize("dev, stopped", [("v4", 0), (DEV, 1)])
def test_forwarding_can_be_turned_off(relay, dev, stopped):
    pairs, setting = relay.pairs(), f"net.ipv4.conf.{dev}.forwarding"
    relay.forwards(pairs)
    relay.ns.sysctl({setting: 0})
    left, counters = relay.outcome(pairs[stopped][0])
    relay.ns.sysctl({setting: 1})
    assert (left, counters["xdp_packets"]) == ([], 0)
    relay.forwards(pairs)


@on(*BOTH)
def test_rp_filter_and_martians(own_relay):
    relay, pairs = own_relay, own_relay.pairs()
    entering = pairs[0][0]
    relay.forwards(pairs)
    relay.ignores(*(entering.but(src=source)
                    for source in (BR_IPV4, "127.0.0.1", "0.0.0.0", "224.0.0.9")))
    relay.ns.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    relay.forwards(pairs)
    relay.ns.ip(f"route add {entering.src} dev v6")
    relay.ignores(entering)
    relay.ns.sysctl({"net.ipv4.conf.all.rp_filter": 2})
    relay.forwards(pairs[:1])


@on(*BOTH, "plat", "aftr")
def test_policy_rules(own_relay):
    relay, chosen, other = own_relay, own_relay.pairs(), own_relay.pairs(wire.tcp)
    (entering, entered), (_, left) = chosen
    add_other_routers(relay)
    relay.ns.ip(*(f"route add default via {router} table 9" for router in OTHERS.values()))
    relay.forwards(chosen + other)
    relay.ns.ip(f"rule add iif {DEV} ipproto udp sport {left.source[1]} lookup 9")
    relay.ns.run(f"ip -6 rule add from {entered.src} lookup 9")
    expect_routers(relay, OTHER_MAC)
    relay.forwards(chosen + other[:1])
    expect_routers(relay, PEER_MAC)
    relay.forwards(other[1:])
    relay.ns.ip("rule add iif v4 ipproto udp blackhole")
    relay.ignores(entering)


@on("map-br", "map-t-br", "plat", "aftr")
@pytest.mark.parametrize("policy", [0, 1])
def test_multiple_paths_are_chosen_as_by_the_stack(own_relay, policy):
    relay, site = own_relay, own_relay.site
    relay.ns.sysctl({f"net.ipv{version}.fib_multipath_hash_policy": policy for version in ROUTERS})
    add_other_routers(relay)
    relay.ns.ip(*(f"route replace default nexthop via {ROUTERS[version]} "
                  f"nexthop via {OTHERS[version]}" for version in ROUTERS))
    packets = []
    for i in range(1, 41):
        remote = f"203.0.114.{i}", 1000 + i
        who = MAP.subscriber(SHARED_RULE, f"192.0.2.{i}", i, 8)
        if relay.kind in ("plat", "aftr"):
            flow = site.open(wire.udp, None, remote)
            packets += flow.in4(), flow.out6()
        elif relay.kind == "map-br":
            packets += wire.udp(remote, who.end), site.wrap(wire.udp(who.end, remote), who.ipv6)
        else:
            packets += (wire.udp(remote, who.end),
                        to6(wire.udp(who.end, remote), who.ipv6, embed(DMR, remote[0])))

    def hops():
        left, counters = relay.outcome(*packets)
        return [(link, header[:6]) for link, header, _ in left], counters["xdp_packets"]

    by_xdp = hops()
    site.set("xdp none")
    by_stack, _ = hops()
    assert by_xdp == (by_stack, len(packets)) and len(set(by_stack)) == 4


def test_a_route_for_one_subscriber_applies_in_the_middle_of_a_bulk(netns):
    """The frames of a bulk share look-ups, and the device remembers IPv4 routes between bulks."""
    relay = Relay(netns("dut"), "lwaftr", Veth)
    site, ends = relay.site, [(f"198.18.1.{i}", f"2001:db8:b4::{i}") for i in range(1, 9)]
    site.ns.run(f"4rdctl binding add {DEV} -", "".join(f"{a} b4 {b}\n" for a, b in ends))
    site.ns.ip(f"route replace 198.18.0.0/16 dev {DEV}")
    add_other_routers(relay)
    sent = [wire.udp((INTERNET, 7), (ipv4, 2000)) for ipv4, _ in ends]
    tunnelled = [wire.tunnel(site.local, b4, p.forwarded()) for p, (_, b4) in zip(sent, ends)]
    for _ in range(2):
        relay.forwards([*zip(sent, tunnelled)])

    site.ns.ip(f"route add {ends[3][0]} via {INTERNET_ROUTER}",
               f"route add {ends[5][1]} via {OTHERS[6]}")
    expected = [(mac(PEER_MAC), comparable(packet)) for packet in tunnelled]
    expected[3] = mac(PEER_MAC), comparable(sent[3].forwarded())
    expected[5] = mac(OTHER_MAC), comparable(tunnelled[5])
    for _ in range(2):
        relay.send(*sent)
        assert sorted((header[:6], comparable(packet))
                      for _, header, packet in relay.collect(len(sent))) == sorted(expected)
