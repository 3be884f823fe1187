# SPDX-License-Identifier: GPL-2.0
"""The owner's NAT rules, conntrack zones, notrack, flowtables and filters, against Linux."""

import pytest

from lab import oracle, wire
from lab.netns import FAST_PATH
from lab.oracle import ALL, CES, NATS, SERVICE, SHARING, SOME, SPARE, TUNNELS, on
from lab.rig import DEV

pair = oracle.pair
# The fast path passes no firewall, so there is nothing to compare.
__test__ = not FAST_PATH

HOOKS = {"raw": "filter hook prerouting priority raw",
         "raw_out": "filter hook output priority raw",
         "pre": "filter hook prerouting priority filter",
         "input": "filter hook input priority filter",
         "forward": "filter hook forward priority filter",
         "post": "filter hook postrouting priority filter",
         "reroute": "route hook output priority mangle",
         "dstnat": "nat hook prerouting priority -100",
         "srcnat": "nat hook postrouting priority 100"}


def rules(pair, family="ip", table="owner", head="", **chains):
    pair.nft(f"table {family} {table} {{\n{head}\n" + "".join(
        f"chain on_{name} {{ type {HOOKS[name]}\n{body}\n}}\n" for name, body in chains.items())
        + "}")


def from_outside(pair, port):
    return pair.across(wire.udp(pair.ends()[1], (pair.public, port)))


@on(*CES)
def test_the_routers_own_socket(pair):
    assert pair.send_local(*pair.ends()[1]) == ["v6/2"]
    assert pair.send(pair.answers()) == ["socket"]
    assert pair.send(from_outside(pair, SERVICE)) == ["socket"]
    assert pair.send(from_outside(pair, SPARE)) == [
        "v6/2 icmp " + ("1/4" if pair.translates else "3/3")]


@on(*CES)
def test_port_forward(pair):
    rules(pair, dstnat=f"iifname {DEV} udp dport {SPARE} dnat to {pair.near[0]}:80")
    assert pair.round_trip(from_outside(pair, SPARE)) == ["v4/2", "v6/2"]


@on(*CES)
def test_the_owners_snat(pair):
    rules(pair, srcnat=f"ip saddr {pair.near[0]} meta l4proto udp snat to {pair.public}:{SPARE}")
    assert pair.send(wire.udp(*pair.ends(0)), wire.udp(*pair.ends(1))) == ["v6/2"] * 2
    assert sum(f" {SPARE} > " in text for text in pair.details) == 1
    assert pair.send(pair.answers()) == ["v4/2"] * 2


@on("whole-ce", "clat-nat", "b4")
def test_masquerade(pair):
    rules(pair, srcnat=f"oifname {DEV} masquerade")
    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    assert pair.near[0] not in pair.details[0]
    assert pair.send(pair.answers()) == ["v4/2"]


@on(*NATS)
def test_a_redirected_destination(pair):
    near, far = pair.ends()
    rules(pair, dstnat=f"iifname v4 udp dport {far[1]} dnat to {pair.far[1]}:53")
    assert pair.send(wire.udp(near, far)) == ["v6/2"]
    assert "> 53," in pair.details[0]
    assert pair.send(pair.answers()) == ["v4/2"]


@on(*NATS)
def test_errors_about_a_mapped_packet(pair):
    def unreachable(left):
        far = pair.far[0]
        inner = pair.translated(left) if pair.translates else left.inner
        error = wire.error(far, (3, 3), inner)
        return pair.translated(error) if pair.translates else pair.across(error)

    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    assert pair.send(pair.answers(unreachable)) == ["v4/2 icmp 3/3"]


@pytest.mark.parametrize("zone", ["zone", "original zone"])
@on(*NATS, "b4", "siit")
def test_zones(pair, zone):
    """A zone for both directions must be set on both sides. An original zone need not be."""
    sides = f"{{ v4, {DEV} }}" if zone == "zone" else "v4"
    rules(pair, raw=f"iifname {sides} ct {zone} set 5",
          forward=f"iifname {DEV} ct state != established drop")
    assert pair.round_trip(wire.udp(*pair.ends()), wire.tcp(*pair.ends(), control=wire.SYN, seq=0)
                           ) == ["v6/2"] * 2 + ["v4/2"] * 2


@on(*SHARING)
def test_two_zones_with_the_same_hosts(pair):
    pair.ip(f"route add {pair.near_net} {pair.via(4, 4)} table 100",
            "rule add pref 100 fwmark 2 lookup 100")
    rules(pair, raw="iifname v4 ct original zone set 1\niifname lan ct original zone set 2",
          pre=f"iifname {DEV} ct original zone 2 meta mark set 2")
    packet, answers = wire.udp(*pair.ends()), []
    for link in "v4", "lan":
        assert pair.send(packet, on=link) == ["v6/2"]
        answers.append(pair.answers())
    assert pair.send(*answers) == ["lan/4", "v4/2"]


@on(*NATS)
def test_an_answer_in_another_zone(pair):
    rules(pair, raw="iifname v4 ct zone set 5")
    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    [way] = pair.send(pair.answers())
    assert way.startswith("v6/2 icmp")


@pytest.mark.parametrize("exemption", ["notrack", "snat"])
@on(*SHARING)
def test_a_host_that_has_the_public_address(pair, exemption):
    pair.ip(f"route add {pair.public} {pair.via(4, 3)}")
    if exemption == "notrack":
        rules(pair, raw=f"udp sport {SPARE} notrack\nudp dport {SPARE} notrack")
    else:
        rules(pair, srcnat=f"udp sport {SPARE} snat to ip saddr")
    assert pair.send(wire.udp((pair.public, SPARE), pair.ends()[1])) == ["v6/2"]
    assert f" {SPARE} > " in pair.details[0]
    assert pair.send(pair.answers()) == ["v4/3"]


@on("whole-ce", "clat-nat", "b4", "clat")
def test_notrack_for_the_routers_socket(pair):
    rules(pair, raw=f"udp dport {SERVICE} notrack", raw_out=f"udp sport {SERVICE} notrack",
          input="ct state != untracked drop")
    assert pair.send_local(*pair.ends()[1]) == ["v6/2"]
    assert pair.send(pair.answers()) == ["socket"]


@on(*SOME)
def test_notrack_on_the_underlay_stays_there(pair):
    rules(pair, "ip6", raw="notrack", raw_out="notrack")
    rules(pair, forward=f"iifname {DEV} ct state != established drop")
    pair.check_both_ways()


@on(*SOME)
def test_the_underlays_zone_and_connection_stay_there(pair):
    rules(pair, "ip6", raw="ct zone set 9", pre="ct mark set 3")
    rules(pair, forward=f"ct mark 3 drop\niifname {DEV} ct state != established drop")
    pair.check_both_ways()


@on(*SOME)
def test_a_stateful_firewall(pair):
    rules(pair, forward="ct state established,related accept\niifname v4 accept\n"
          "reject with icmp admin-prohibited")
    pair.check_both_ways()
    near, far = pair.ends()
    if pair.kind not in NATS:
        assert pair.send(pair.across(wire.udp(far, near))) == [
            "v6/2 icmp " + ("1/1" if pair.translates else "3/13")]


@on(*TUNNELS)
def test_a_stateful_firewall_on_the_underlay(pair):
    rules(pair, "ip6", input="ct state established accept\ndrop")
    pair.check_both_ways()
    rules(pair, "ip6", "closed", input="drop")
    pair.send(wire.udp(*pair.ends()))
    assert pair.send(pair.answers()) == []


@pytest.mark.parametrize("chain", ["raw", "pre"])
@on(*SOME)
def test_ipv6_prerouting_drops(pair, chain):
    assert pair.send(wire.udp(*pair.ends()), wire.udp(*pair.ends(), tos=0x10)) == ["v6/2"] * 2
    rules(pair, "ip6", **{chain: "iifname v6 ip6 dscp 4 drop"})
    assert pair.send(pair.answers()) == ["v4/2"]


@on(*SOME)
def test_ipv6_postrouting_drops(pair):
    rules(pair, "ip6", post="oifname v6 ip6 dscp 4 drop")
    assert pair.send(wire.udp(*pair.ends()), wire.udp(*pair.ends(), tos=0x10)) == ["v6/2"]


@on(*SOME)
def test_reverse_path_rules(pair):
    rules(pair, "inet", pre="fib saddr . iif oif missing drop")
    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    answers = pair.answers()
    assert pair.send(answers, on="wan") + pair.send(answers) == ["v4/2"]


@on(*TUNNELS)
def test_a_mark_in_ipv6_output_reroutes(pair):
    pair.ip6(f"route add default {pair.via(6, 4)} table 100",
             "rule add pref 100 fwmark 7 lookup 100")
    rules(pair, "ip6", reroute="ip6 dscp 4 meta mark set 7")
    assert pair.send(wire.udp(*pair.ends(), tos=0x10), wire.udp(*pair.ends())) == ["v6/2", "wan/4"]


@on(*TUNNELS)
def test_snat_on_the_underlay(pair):
    source = pair.source6(pair.near[0])
    # In a zone of its own, since other tests have begun this connection.
    rules(pair, "ip6", raw="ct zone set 11", raw_out="ct zone set 11",
          srcnat=f"ip6 saddr {source} snat to 2001:db8:99::1")
    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    assert pair.details[0].startswith("2001:db8:99::1 ")
    assert pair.send(pair.answers()) == ["v4/2"]


@on(*ALL)
def test_flowtable(pair):
    rules(pair, head=f"flowtable fast {{ hook ingress priority 0; devices = {{ v4, {DEV} }}; }}",
          forward="ct state established flow add @fast")
    ends, both_ways = pair.ends(), ["v6/2"] * 2 + ["v4/2"] * 2
    udp, tcp = wire.udp(*ends), wire.tcp(*ends)
    for packet in wire.tcp(*ends, control=wire.SYN, seq=0), tcp:
        assert pair.round_trip(udp, packet) == both_ways
    # Only what the flowtable carries gets past this.
    rules(pair, table="closed", forward="drop")
    assert pair.round_trip(udp, tcp, wire.udp(*pair.ends())) == both_ways
    pair.ip6(f"route add {pair.far_net6} {pair.via(6, 4)} metric 1")
    assert pair.send(udp) == ["wan/4"]
    if not pair.translates:
        pair.ip6("rule add pref 100 ipproto 4 unreachable")
        assert pair.send(udp) == ["v4/2 icmp 3/1"]
