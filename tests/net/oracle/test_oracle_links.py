# SPDX-License-Identifier: GPL-2.0
"""Batched receive, bridges and VRFs, against Linux."""


import pytest

from lab import oracle, wire
from lab.netns import FAST_PATH, XDP_PATH
from lab.oracle import BATCHED, SERVICE, TUNNEL_RELAYS, UNDERLAY, on

pair, own_pair = oracle.pair, oracle.own_pair

STRANGER, NATIVE_HOST = "2001:db8:bad::1", "2001:db8:1a4::1"


@on("lwaftr")
def test_a_batch_is_one_list(pair):
    """Only in a list does the last packet pass PREROUTING before the first passes FORWARD."""
    first, last = wire.udp(*pair.ends(0)), wire.udp(*pair.ends(1))
    pair.nft(f"""table ip order {{
        set seen {{ type inet_proto; flags dynamic; }}
        chain pre {{ type filter hook prerouting priority 0
            ip saddr {last.src} add @seen {{ ip protocol }}; }}
        chain forward {{ type filter hook forward priority 0
            ip protocol != @seen drop; }}
    }}""", [pair.linux])
    assert pair.send(first, last) == ["v6/2"] * 2


def native(dst, src=STRANGER, port=SERVICE):
    return wire.udp((src, 7), (dst, port))


def between(ours, *others):
    """Each of the others straight after one of the device's, and straight before one."""
    return [packet for other in others for packet in (ours, other)] + [ours]


@on(*BATCHED)
def test_a_mixed_batch_from_ipv6(pair):
    pair.ip(f"route add {NATIVE_HOST} {pair.via(6, 4)}")
    pair.send(wire.udp(*pair.ends()))
    assert pair.send(*between(pair.answers(), native(UNDERLAY), native(NATIVE_HOST),
                              native(UNDERLAY, port=9))
                     ) == ["socket"] + ["v4/2"] * 4 + ["v6/2 icmp 1/4", "wan/4"]


@on(*BATCHED)
def test_a_mixed_batch_from_ipv4(pair):
    near, far = pair.ends()
    others = (wire.udp(near, (pair.gateway(4, 1), SERVICE)),
              wire.udp(near, (pair.gateway(4, 4), 7)), wire.udp(near, far, ttl=1))
    assert pair.send(*between(wire.udp(near, far), *others)) == [
        "lan/4", "socket", "v4/2 icmp 11/0"] + ["v6/2"] * 4


@on("lwaftr", "map-ce", layout="batched")
def test_a_batch_for_the_tunnels_address(own_pair):
    """The next packet for the same address takes the route of the one before, if that allows."""
    pair = own_pair
    local, peer = pair.source6(pair.near[0]), pair.ipv6_of(pair.far[0])
    pair.send(wire.udp(*pair.ends()))
    answers = pair.answers()
    assert pair.send(*between(answers, native(local, peer))) == ["socket", "v4/2", "v4/2"]

    # ip6_tunnel needs the address assigned, so this compares only what is not the tunnel's.
    pair.ip6("addr flush dev lo scope global", f"route add {local} {pair.via(6, 4)}")
    pair.nft("table ip closed { chain forward { type filter hook forward priority 0; drop; }; }\n"
             "table ip6 closed { chain forward { type filter hook forward priority 0\n"
             "meta l4proto 4 drop; }; }")
    pair.ip(f"route add blackhole {pair.near[0]}")
    assert pair.send(*between(answers, native(local, peer))) == ["wan/4"]


@on("siit", "clat-nat")
def test_a_batch_for_a_translators_addresses(pair):
    """The host's own address among them stays the host's."""
    own = pair.ipv6_of("203.0.113.99") if pair.is_relay else UNDERLAY
    if pair.is_relay:
        pair.ip(f"addr add {own}/128 dev v6 nodad")
    pair.send(wire.udp(*pair.ends()))
    assert pair.send(*between(pair.answers(), native(own, pair.ipv6_of(pair.far[0])))) == [
        "socket", "v4/2", "v4/2"]


def check_routing(pair):
    pair.check_both_ways()
    assert pair.round_trip(wire.tcp(*pair.ends(), control=wire.SYN, seq=0),
                           wire.udp(*pair.ends(1))) == ["v6/2"] * 2 + ["v4/2"] * 2
    assert pair.send(wire.udp(*pair.ends(), ttl=1)) == ["v4/2 icmp 11/0"]
    if not pair.translates:
        pair.send(wire.udp(*pair.ends(), bytes(200)))
        pieces = {router: wire.split(answer, 128) for router, [answer] in pair.answers().items()}
        assert pair.send(pieces) == ["v4/2"]
    if pair.kind in TUNNEL_RELAYS:
        assert pair.send(pair.across(wire.udp(pair.ends(0)[1], pair.ends(1)[1]))) == ["v6/2"]
    if not pair.is_relay:
        assert pair.send(pair.across(wire.udp(pair.ends()[1], (pair.public, SERVICE)))
                         ) == ["socket"]


@pytest.mark.parametrize("call", [0, 1], ids=["plain", "br_netfilter"])
@on("lwaftr", "map-ce", "siit", "clat", layout="bridged")
def test_bridges(br_netfilter, pair, call):
    pair.sysctl({f"net.bridge.bridge-nf-call-{name}": call for name in ("iptables", "ip6tables")})
    # The bridges learn where gateway 2 is.
    pair.send(wire.udp(*pair.ends()), native(NATIVE_HOST), hop=9)
    check_routing(pair)

    # What is for another station crosses the bridge as it is, whatever its addresses.
    packet = wire.udp(*pair.ends())
    assert pair.send(packet) == ["v6/2"]
    arriving = pair.across(wire.udp(pair.ends()[1], (pair.public or packet.src, SERVICE)))
    assert pair.send(packet, arriving, hop=9) == ["lan/9", "wan/9"]
    pieces = wire.split(arriving.but(payload=arriving.payload + bytes(1600)), 1232)
    assert pair.send(*pieces, hop=9) == ["wan/9"] * 2


@pytest.mark.parametrize("name", [
    *oracle.names("lwaftr", "map-ce", "clat", layout="vrf4"),
    *oracle.names("b4", "plat", "clat-nat", layout="batched+vrf6"),
    *oracle.names("4rd-br", "whole-ce", "siit", "map-t-ce", layout="vrf4+vrf6")])
@pytest.mark.slow
def test_vrfs(own_pair):
    pair = own_pair
    check_routing(pair)
    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    answers, vrf4, vrf6 = pair.answers(), pair.linux.vrf4, pair.linux.vrf6

    # The default VRF's routes and links are another router's.
    if vrf6:
        pair.ip(f"route add {pair.far_net6} {pair.via(6, 4)} metric 1",
                f"route add blackhole {pair.source6(pair.near[0])} metric 1")
        assert pair.send(answers, on="wan") == []
    if vrf4:
        pair.ip(f"route add {pair.near_net} {pair.via(4, 4)} metric 1")
    pair.check_both_ways()

    pair.ip(f"route add {pair.far_net6} {pair.via(6, 3)} metric 2 {vrf6}",
            f"route add {pair.near_net} {pair.via(4, 3)} metric 1 {vrf4}")
    assert pair.round_trip(wire.udp(*pair.ends())) == ["v6/3", "v4/3"]
    pair.ip(f"route add unreachable {pair.far_net6} metric 1 {vrf6}")
    assert pair.send(wire.udp(*pair.ends())) == ["v4/3 icmp 3/1"]

    # PREROUTING runs for the link, and then again for its VRF.
    assert pair.send(answers) == ["v4/3"]
    if vrf6 and not FAST_PATH and not XDP_PATH:
        pair.nft("""table ip6 closed { chain pre { type filter hook prerouting priority 0
            iifname outer drop; }; }""")
        assert pair.send(answers) == []
