# SPDX-License-Identifier: GPL-2.0
"""Policy rules, multiple paths and rp_filter, against Linux."""

import socket

import pytest

from lab import genl, oracle, wire
from lab.genl import FRD, Genl
from lab.netns import FAST_PATH, XDP_PATH
from lab.oracle import ALL, CES, HOSTS, SOME, TRANSLATORS, TUNNEL_RELAYS, TUNNELS, on
from lab.rig import DEV

pair = oracle.pair

TOS = 0x10
# At ingress, which the fast path does not skip.
MARKING = "table netdev marks {" + "".join(f"""
    chain {dev} {{ type filter hook ingress device {dev} priority 0
        ip dscp {TOS >> 2} meta mark set 7
        ip6 dscp {TOS >> 2} meta mark set 7; }}""" for dev in ("v4", "v6")) + "\n}"
# A mark does not survive the oracle's tun devices.
MARKING_AGAIN = f"""table inet marks {{
    chain pre {{ type filter hook prerouting priority -300
        ip dscp {TOS >> 2} meta mark set 7
        ip6 dscp {TOS >> 2} meta mark set 7; }}
}}"""


def mark_by_tos(pair):
    pair.nft(MARKING)
    if pair.translates:
        pair.nft(MARKING_AGAIN, [pair.linux])


def chosen_and_other(pair):
    """Two packets that differ in all that a rule can match."""
    return wire.tcp(*pair.ends(0), control=wire.SYN, seq=0, tos=TOS), wire.udp(*pair.ends(1))


def check_rules(pair, version, packets, usual, other, rules):
    """Each rule comes and goes between the packets, and sends so many of the two the other way."""
    ip = pair.ip if version == 4 else pair.ip6
    assert pair.send(*packets) == [usual] * 2
    for rule, count in rules.items():
        with pair.changing():
            ip(f"rule add pref 100 {rule} lookup 100")
            assert pair.send(*packets) == sorted([other] * count + [usual] * (2 - count)), rule
    assert pair.send(*packets) == [usual] * 2


@on(*ALL)
def test_plain_traffic(pair):
    assert pair.round_trip(*chosen_and_other(pair)) == ["v6/2"] * 2 + ["v4/2"] * 2
    assert pair.send(wire.udp(*pair.ends(), ttl=1)) == ["v4/2 icmp 11/0"]
    state = dict(genl.parse(Genl(pair.ns).get(DEV)[FRD.A_STATE]))
    assert any(state.get(FRD.A_STATE_FAST_PACKETS, b"")) == FAST_PATH
    assert bool(Genl(pair.ns).xdp_packets(DEV)) == XDP_PATH


@on(*ALL)
def test_ipv6_rules(pair):
    packets = chosen, other = chosen_and_other(pair)
    mark_by_tos(pair)
    pair.ip6(f"route add {pair.far_net6} {pair.via(6, 4)} table 100")
    sources, peers = ([form(getattr(packet, end)) for packet in packets]
                      for form, end in ((pair.source6, "src"), (pair.ipv6_of, "dst")))
    sport, dport = (chosen.word(20), chosen.word(22))
    # A tunnel packet has its own protocol, and no ports.
    rules = {f"from {sources[0]}": sources.count(sources[0]),
             f"to {peers[0]}": peers.count(peers[0]),
             "fwmark 7": 1, "not fwmark 7": 1, f"dsfield {TOS:#x}": 1,
             "ipproto 6": pair.translates, "ipproto 4": 2 * (not pair.translates),
             f"dport {dport}": pair.translates * (1 + (other.word(22) == dport))}
    if pair.kind not in oracle.SHARING:
        rules[f"sport {sport}"] = pair.translates
    if not pair.translates:
        rules.update({"iif lo": 2, "iif v4": 0, "uidrange 0-0": 2})
    check_rules(pair, 6, packets, "v6/2", "wan/4", rules)


@on(*SOME)
def test_ipv4_rules_after_the_device(pair):
    chosen, other = chosen_and_other(pair)
    mark_by_tos(pair)
    pair.ip(f"route add {pair.near_net} {pair.via(4, 4)} table 100")
    pair.send(chosen, other)
    check_rules(pair, 4, [pair.answers()], "v4/2", "lan/4", {
        f"from {chosen.dst}": 1, f"to {chosen.src}": 1, "fwmark 7": 1, f"dsfield {TOS:#x}": 1,
        "ipproto 6": 1, f"dport {chosen.word(20)}": 1, f"iif {DEV}": 2, "iif v6": 0,
        f"sport {chosen.word(22)}": 1 + pair.is_relay})


@on("lwaftr", "map-ce", "b4", "siit", "clat")
def test_ipv4_rules_before_the_device(pair):
    packets = chosen, _ = chosen_and_other(pair)
    mark_by_tos(pair)
    pair.ip(f"route add default {pair.via(4, 4)} table 100")
    # Not as the packets of one connection, whose mapping would show on the other link.
    for rule in (f"from {chosen.src}", f"to {chosen.dst}", "fwmark 7", f"dsfield {TOS:#x}",
                 "ipproto 6", "sport {}"):
        packets = chosen_and_other(pair)
        with pair.changing():
            pair.ip(f"rule add pref 100 {rule.format(packets[0].word(20))} lookup 100")
            assert pair.send(*packets) == ["lan/4", "v6/2"], rule
    pair.check_both_ways()


@on(*SOME)
def test_suppress_prefixlength(pair):
    packets = chosen, _ = chosen_and_other(pair)
    pair.ip(f"route add default {pair.via(4, 3)} table 100",
            "rule add pref 100 lookup 100 suppress_prefixlength 0")
    pair.ip6(f"route add default {pair.via(6, 3)} table 100",
             "rule add pref 100 lookup 100 suppress_prefixlength 0")
    assert pair.round_trip(*packets) == ["v6/2"] * 2 + ["v4/2"] * 2
    pair.ip(f"route add {chosen.src} {pair.via(4, 4)} table 100",
            f"route add {pair.ipv6_of(chosen.dst)} {pair.via(6, 4)} table 100")
    second = "wan/4" if pair.kind in oracle.TUNNEL_CES else "v6/2"
    assert pair.round_trip(*packets) == [second, "wan/4", "lan/4", "v4/2"]


@on(*SOME)
def test_ipv6_route_by_source(pair):
    packets = chosen, other = chosen_and_other(pair)
    pair.send(*packets)
    source = pair.source6(chosen.src)
    pair.ip6(f"route add {pair.ipv6_of(chosen.dst)} from {source} {pair.via(6, 4)}")
    second = "wan/4" if pair.kind in oracle.TUNNEL_CES else "v6/2"
    assert pair.send(*packets) == [second, "wan/4"]


@on(*ALL)
def test_routes_that_refuse(pair):
    ends = pair.ends()
    # Forwarding tells the three apart, where a tunnel and the device do not.
    for refusal in ["unreachable"] + ["prohibit", "blackhole"] * (not pair.translates):
        with pair.changing():
            pair.ip6(f"route add {refusal} {pair.far_net6} metric 1")
            assert pair.send(wire.udp(*ends)) == ["v4/2 icmp 3/1"], refusal
    assert pair.send(wire.udp(*ends)) == ["v6/2"]
    answers = pair.answers()
    with pair.changing():
        pair.ip(f"route add prohibit {ends[0][0]}")
        assert pair.send(answers) == ["v6/2 icmp " + ("1/1" if pair.translates else "3/13")]
    assert pair.send(answers) == ["v4/2"]


def multipath(pair, version, shape, prefix, single):
    """Commands that spread `prefix` over three gateways. `single` is an address in it."""
    vias, route = [pair.via(version, n) for n in (2, 3, 4)], f"route add {prefix} metric 1"
    objects = [f"nexthop add id {n} {via}" for n, via in enumerate(vias, 1)]
    return {
        "siblings": [route + "".join(f" nexthop {via}" for via in vias)],
        "weights": [route + "".join(f" nexthop {via} weight {weight}"
                                    for via, weight in zip(vias, (20, 33, 47)))],
        "group": [*objects, "nexthop add id 9 group 1,2/2,3/3,4", f"{route} nhid 9"],
        "resilient": [*objects, "nexthop add id 9 group 1/2/3 type resilient buckets 37",
                      f"{route} nhid 9"],
        "shared": [*objects, "nexthop add id 9 group 1/2/3", f"{route} nhid 9",
                   f"route add {single} metric 1 nhid 1"],
    }[shape]


SHAPES = ("siblings", "weights", "group", "resilient", "shared")


def check_as_if_sent(pair, packets):
    """Under policy 3, Linux hashes the same fields differently for output and for forwarding."""
    pair.device.links["v4"].deliver(packets, 1)
    sent = pair.device.observe()
    for _, packet in pair.device.left:
        with pair.linux.ns.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sock:
            sock.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, packet.ttl)
            sock.bind((packet.src, packet.word(40)))
            sock.sendto(packet.payload[8:], (packet.dst, packet.word(42)))
    oracle.assert_same(pair.linux.observe(), sent)
    assert len(sent) == len(packets)


def check_hash_policies(pair, version, *packets):
    """Namespaces share the hash's key, so each packet must take the same path in both."""
    ways = set()
    # The addresses and the source port.
    pair.sysctl({f"net.ipv{version}.fib_multipath_hash_fields": 0x13})
    for policy in range(4):
        pair.sysctl({f"net.ipv{version}.fib_multipath_hash_policy": policy})
        if (version, policy) == (6, 3) and pair.translates:
            check_as_if_sent(pair, packets)
        else:
            ways.update(pair.send(*packets))
    assert len(ways) > 1 and all(way.startswith(("v4", "lan") if version == 4 else ("v6", "wan"))
                                 for way in ways)


def many_flows(pair):
    return [wire.udp(*pair.ends(host % HOSTS)) for host in range(HOSTS + 4)]


def check_ipv6_multipath(pair, shape):
    pair.ip(*multipath(pair, 6, shape, pair.far_net6, pair.ipv6_of(pair.far[0])))
    check_hash_policies(pair, 6, *many_flows(pair))


@pytest.mark.parametrize("shape", SHAPES)
@on("lwaftr", layout="batched+labelled")
def test_ipv6_multipath_of_a_tunnel(pair, shape):
    check_ipv6_multipath(pair, shape)


@pytest.mark.parametrize("shape", SHAPES)
@on("siit", "clat")
def test_ipv6_multipath_of_a_translator(pair, shape):
    check_ipv6_multipath(pair, shape)


@on("map-t-br", "plat", "clat-nat")
def test_ipv6_multipath_of_other_translators(pair):
    check_ipv6_multipath(pair, "group")


def check_as_if_forwarded(pair, packets):
    """The oracle is given what left the device, and must send each packet the same way."""
    pair.device.links["v4"].deliver(packets, 1)
    sent = pair.device.observe()
    pair.linux.links["v6"].deliver([packet.but(ttl=packet.ttl + 1)
                                    for _, packet in pair.device.left], 1)
    oracle.assert_same(pair.linux.observe(), sent)
    assert len(sent) == len(packets) and len({way for way, _ in sent}) > 1


@pytest.mark.parametrize("shape", SHAPES)
@on("4rd-br", "map-ce")
def test_flow_labels_choose_the_path(pair, shape):
    """ip6_tunnel routes before it has a label, and so keeps to one path."""
    single = "2001:db8:bad::1" if pair.kind in CES else pair.ipv6_of(pair.far[0])
    pair.ip(*multipath(pair, 6, shape, pair.far_net6, single))
    check_as_if_forwarded(pair, many_flows(pair) + many_flows(pair))


def to_one_server(pair, policy):
    """The ends of many clients, where several paths may lead to servers with one address."""
    pair.ip(*multipath(pair, 6, "group", pair.far_net6, None))
    pair.sysctl({"net.ipv6.fib_multipath_hash_fields": 0x37,
                 "net.ipv6.fib_multipath_hash_policy": policy})
    return [((f"203.0.113.{100 + i}", 5000), pair.ends()[1]) for i in range(16)]


@pytest.mark.parametrize("policy", range(3))
@on("siit")
def test_translated_icmp_over_multiple_paths(pair, policy):
    """Under policy 0, an error takes the path of the flow that it is about."""
    clients = to_one_server(pair, policy)
    check_as_if_forwarded(pair, [wire.echo(near[0], far[0], 7) for near, far in clients])
    check_as_if_forwarded(pair, [wire.error(near[0], (3, 4), wire.udp(far, near), 1300)
                                 for near, far in clients])


@pytest.mark.parametrize("policy", range(4))
@on("siit")
def test_translated_fragments_keep_together(pair, policy):
    """Linux hashes its own fragments and forwarded ones differently, but never parts them."""
    pair.device.links["v4"].deliver([
        piece for ends in to_one_server(pair, policy)
        for piece in wire.split(wire.udp(*ends, bytes(24), flags=0), 16)], 1)
    pair.device.observe()
    pair.linux.links["v6"].deliver([packet for _, packet in pair.device.left], 1)
    pair.linux.observe()
    for router in pair.routers:
        paths = {(packet.src, way) for way, packet in router.left}
        assert (len(router.left), len(paths)) == (32, 16) and len({way for _, way in paths}) > 1


@on(*TUNNELS)
def test_segment_routing_in_the_underlay(pair):
    pair.ip6(f"route add {pair.far_net6} metric 1 encap seg6 mode encap segs 2001:db8:5e6::1 "
             "dev v6", f"route add 2001:db8:5e6::1 {pair.via(6, 4)}")
    assert pair.send(wire.udp(*pair.ends())) == ["wan/4"]


@pytest.mark.parametrize("shape", SHAPES)
@on("lwaftr", "map-ce", "siit")
def test_ipv4_multipath(pair, shape):
    pair.ip(*multipath(pair, 4, shape, pair.near_net, pair.near[0]))
    pair.send(*many_flows(pair))
    check_hash_policies(pair, 4, pair.answers())


@on("map-ce", "b4", "clat", "siit")
def test_the_device_as_one_of_two_paths(pair):
    pair.sysctl({"net.ipv4.fib_multipath_hash_policy": 1})
    pair.ip(f"route add {pair.far_net} metric 1 nexthop dev {DEV} nexthop {pair.via(4, 4)}")
    assert set(pair.send(*(wire.udp(*pair.ends()) for _ in range(24)))) == {"v6/2", "lan/4"}


@on("4rd-br", "b4", "siit", "clat")
def test_next_hops_change_under_traffic(pair):
    packet = wire.udp(*pair.ends())
    pair.ip(f"nexthop add id 4 {pair.via(4, 3)}", f"route add {pair.near_net} metric 1 nhid 4",
            f"nexthop add id 6 {pair.via(6, 3)}", f"nexthop add id 7 {pair.via(6, 2)}",
            "nexthop add id 9 group 6", f"route add {pair.far_net6} metric 1 nhid 9")
    assert pair.round_trip(packet) == ["v6/3", "v4/3"]
    pair.ip(f"nexthop replace id 4 {pair.via(4, 4)}", f"nexthop replace id 6 {pair.via(6, 4)}")
    assert pair.round_trip(packet) == ["wan/4", "lan/4"]
    pair.ip("nexthop replace id 9 group 7", f"nexthop replace id 4 {pair.via(6, 3)}")
    assert pair.round_trip(packet) == ["v6/2", "v6/3"]


@pytest.mark.parametrize("mode", ["strict", "loose"])
@on(*ALL)
def test_rp_filter(pair, mode):
    pair.sysctl({"net.ipv4.conf.all.rp_filter": 1 if mode == "strict" else 2})
    packets = chosen, _ = chosen_and_other(pair)
    assert pair.send(*packets) == ["v6/2"] * 2
    answers, passing = pair.answers(), 1 if mode == "strict" else 2
    assert pair.send(answers) == ["v4/2"] * 2
    with pair.changing():
        pair.ip(f"route add {chosen.dst} {pair.via(4, 4)}")
        # On an interface without an address, loose is as strict.
        assert pair.send(answers) == ["v4/2"] * (passing if pair.own else 1)
    pair.ip(f"route add {chosen.src} {pair.via(4, 4)}")
    assert pair.send(*packets) == ["v6/2"] * passing


@on(*TUNNELS)
def test_errors_pass_a_strict_rp_filter(pair):
    pair.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    pair.ip6(f"route add unreachable {pair.far_net6} metric 1")
    assert pair.send(wire.udp(*pair.ends())) == ["v4/2 icmp 3/1"]


@on(*TUNNEL_RELAYS, "b4", *(kind for kind in TRANSLATORS if kind not in oracle.NATS))
def test_forwarding_off_for_one_interface(pair):
    packet = wire.udp(*pair.ends())
    assert pair.send(packet) == ["v6/2"]
    answers = pair.answers()
    for dev, stopped in ("v4", packet), (DEV, answers):
        with pair.changing():
            pair.sysctl({f"net.ipv4.conf.{dev}.forwarding": 0})
            assert pair.send(stopped) == []
    assert pair.send(answers) == ["v4/2"]
