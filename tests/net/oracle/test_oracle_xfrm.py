# SPDX-License-Identifier: GPL-2.0
"""IPsec on the IPv4 traffic and on the underlay, against Linux."""

import pytest

from lab import dissect, oracle, wire
from lab.dissect import NAT_T, SPI
from lab.oracle import ALL, CES, IKE, SERVICE, SHARING, SOME, TRANSLATORS, TUNNELS, UNDERLAY, on
from lab.rfc7915 import ESP
from lab.rig import DEV

pair = oracle.pair

PEER, SITE, CLIENT, GATEWAY6 = "203.0.113.200", "10.9.0.0/16", "10.8.0.2", "2001:db8:5ec::1"


def states(local, remote, mode="tunnel", ports=None, more=""):
    """Both directions. With `ports`, the local and the remote one, ESP is in UDP."""
    def state(src, dst, ports):
        return (f"xfrm state add src {src} dst {dst} proto esp spi {SPI} mode {mode} "
                f'enc cipher_null "" {more}'
                + (" encap espinudp {} {} 0.0.0.0".format(*ports) if ports else ""))

    return [state(local, remote, ports), state(remote, local, ports and ports[::-1])]


def policies(local, remote, here, there, mode="tunnel", more=""):
    """Protect what passes between the prefixes `here` and `there`."""
    def template(src, dst):
        return f"tmpl {f'src {src} dst {dst}' * (mode == 'tunnel')} proto esp mode {mode}"

    return [f"xfrm policy add src {here} dst {there} {more} dir out {template(local, remote)}",
            *(f"xfrm policy add src {there} dst {here} {more} dir {way} {template(remote, local)}"
              for way in ("in", "fwd"))]


def encapsulated(inner, src, dst, ports=None):
    data = dissect.esp(wire.IPIP, inner)
    if ports:
        return wire.udp((src, ports[0]), (dst, ports[1]), data)
    return wire.ipv4(src, dst, ESP, data)


# ESP alone has no port, so a shared address cannot carry it.
CARRIERS = pytest.mark.parametrize("name, ports", [
    pytest.param(name, ports, id=f"{name}-{f'udp{ports[0]}' if ports else 'esp'}")
    for name in oracle.names(*CES) for ports in (None, (NAT_T, NAT_T), (IKE, NAT_T))
    if ports == (NAT_T, NAT_T) or bool(ports) == name.startswith(SHARING)])


@CARRIERS
def test_site_to_site(pair, ports):
    near, _ = pair.ends()
    secret = wire.udp(near, ("10.9.0.1", 7))
    pair.ip(*states(pair.own, PEER, ports=ports), *policies(pair.own, PEER, pair.near_net, SITE))
    assert pair.send(secret, wire.udp(*pair.ends())) == ["v6/2", "v6/2 esp"]
    assert pair.send(pair.answers()) == ["v4/2"] * 2
    # A B4's MTU hides the tunnel's.
    if pair.kind != "b4":
        assert pair.send(wire.udp(near, ("10.9.0.1", 7), bytes(1432))) == ["v4/2 icmp 3/4"]


@CARRIERS
def test_the_router_as_a_client(pair, ports):
    """Its LAN is given the address that the server assigned, and so falls under the policy."""
    pair.ip(f"addr add {CLIENT}/32 dev lo", *states(pair.own, PEER, ports=ports),
            *policies(pair.own, PEER, CLIENT, "0.0.0.0/0"),
            f"xfrm policy add src 0.0.0.0/0 dst {pair.near_net} dir fwd tmpl src {PEER} "
            f"dst {pair.own} proto esp mode tunnel level use")
    pair.nft(f"""table ip owner {{
        chain post {{ type nat hook postrouting priority srcnat
            ip saddr {pair.near[0]} snat to {CLIENT}; }}
    }}""")
    assert pair.send(wire.udp(*pair.ends(0)), wire.udp(*pair.ends(1))) == ["v6/2", "v6/2 esp"]
    assert pair.send(pair.answers()) == ["v4/2"] * 2


@CARRIERS
def test_transport_mode(pair, ports):
    _, (far, port) = pair.ends()
    pair.ip(*states(pair.own, far, "transport", ports),
            f"xfrm policy add src {pair.own} dst {far} proto udp sport {SERVICE} dir out "
            "tmpl proto esp mode transport",
            f"xfrm policy add src {far} dst 0.0.0.0/0 proto udp dport {SERVICE} dir in "
            "tmpl proto esp mode transport")
    assert pair.send_local(far, port) == ["v6/2 esp"]
    assert pair.send(pair.answers()) == ["socket"]
    assert pair.send(*(pair.across(wire.udp(pair.ends(host)[1], (pair.public, SERVICE)))
                       for host in (0, 1))) == ["socket"]


@on(*CES)
def test_the_router_as_a_server(pair):
    """Its client reaches the Internet, the LAN and the router."""
    near, far = pair.ends()
    peer, client = "203.0.113.201", (CLIENT, near[1])
    pair.ip(*states(pair.own, peer, ports=(IKE, NAT_T)),
            *policies(pair.own, peer, "0.0.0.0/0", CLIENT))

    def from_client(to):
        return pair.across(encapsulated(wire.udp(client, to), peer, pair.public, (NAT_T, IKE)))

    assert pair.round_trip(from_client(far)) == ["v6/2", "v6/2 esp"]
    assert pair.round_trip(from_client(near)) == ["v4/2", "v6/2 esp"]
    assert pair.send(from_client((pair.gateway(4, 1), SERVICE))) == ["socket"]


@on(*ALL)
def test_ipsec_on_the_near_side(pair):
    local, remote = pair.gateway(4, 1), pair.gateway(4, 3)
    packet = wire.udp(*pair.ends())
    pair.ip(*states(local, remote), *policies(local, remote, "0.0.0.0/0", packet.src))
    assert pair.send(packet) == []
    assert pair.round_trip(encapsulated(packet, remote, local), wire.udp(*pair.ends(1))) == [
        "v6/2", "v6/2", "v4/2", "v4/3 esp"]


@on(*SOME)
def test_ipv4_block_policies(pair):
    packets = blocked, _ = wire.udp(*pair.ends(0)), wire.udp(*pair.ends(1))
    assert pair.send(*packets) == ["v6/2"] * 2
    answers = pair.answers()
    for way in "out", "fwd":
        with pair.changing():
            pair.ip(f"xfrm policy add src {blocked.src} dst 0.0.0.0/0 dir {way} action block",
                    f"xfrm policy add src {blocked.dst} dst 0.0.0.0/0 dir {way} action block")
            assert pair.send(*packets) + pair.send(answers) == ["v6/2", "v4/2"], way
    assert pair.send(answers) == ["v4/2"] * 2


@on(*SOME)
def test_a_policy_without_a_state(pair):
    packet = wire.udp(*pair.ends())
    with pair.changing():
        pair.ip(*policies(pair.own or pair.gateway(4, 1), PEER, packet.src, packet.dst))
        assert pair.send(packet) == []
    assert pair.send(packet) == ["v6/2"]


def check_underlay(pair, *commands):
    """A flow that began in clear is protected from then on."""
    packet = wire.udp(*pair.ends())
    assert pair.send(packet) == ["v6/2"]
    clear = pair.answers()
    with pair.changing():
        pair.ip(*commands)
        assert pair.round_trip(packet) == ["v6/2 esp", "v4/2"]
        assert pair.send(clear) == []
    assert pair.send(packet, clear) == ["v4/2", "v6/2"]


def underlay_ends(pair):
    return pair.source6(pair.near[0]), pair.ipv6_of(pair.far[0])


@on(*ALL)
def test_underlay_in_tunnel_mode(pair):
    check_underlay(pair, *states(UNDERLAY, GATEWAY6),
                   *policies(UNDERLAY, GATEWAY6, *underlay_ends(pair)))


@on(*TUNNELS)
def test_underlay_in_transport_mode(pair):
    ends = underlay_ends(pair)
    check_underlay(pair, *states(*ends, "transport"),
                   *policies(*ends, *ends, "transport", "proto 4"))


@on(*SOME)
def test_underlay_through_an_xfrm_interface(pair):
    packet = wire.udp(*pair.ends())
    pair.ip("link add ipsec0 up type xfrm dev v6 if_id 5",
            *states(UNDERLAY, GATEWAY6, more="if_id 5"),
            *policies(UNDERLAY, GATEWAY6, "::/0", "::/0", more="if_id 5"),
            f"route add {pair.ipv6_of(packet.dst)} dev ipsec0")
    assert pair.round_trip(packet) == ["v6/2 esp", "v4/2"]


@on(*TRANSLATORS)
def test_underlay_policy_for_one_port(pair):
    near, far = pair.ends()
    here, there = underlay_ends(pair)
    out, back = ("sport", "dport") if pair.is_relay else ("dport", "sport")
    port = (near if pair.is_relay else far)[1]
    packets = wire.udp(near, far), wire.udp(*pair.ends())
    assert pair.send(*packets) == ["v6/2"] * 2
    clear = pair.answers()
    pair.ip(*states(UNDERLAY, GATEWAY6),
            policies(UNDERLAY, GATEWAY6, here, there, more=f"proto udp {out} {port}")[0],
            policies(UNDERLAY, GATEWAY6, here, there, more=f"proto udp {back} {port}")[2])
    assert pair.round_trip(*packets) == ["v6/2", "v6/2 esp", "v4/2", "v4/2"]
    assert pair.send(clear) == ["v4/2"]


@on("siit", "clat")
def test_underlay_policy_for_an_icmp_type(pair):
    near, far = pair.ends()
    pair.ip(*states(UNDERLAY, GATEWAY6),
            policies(UNDERLAY, GATEWAY6, *underlay_ends(pair), more="proto 58 type 128")[0])
    assert pair.send(*(wire.echo(near[0], far[0], 7, kind) for kind in (wire.ECHO, wire.ECHO_REPLY))
                     ) == ["v6/2", "v6/2 esp"]


@on(*TUNNELS)
def test_underlay_policy_for_a_mark(pair):
    pair.nft("""table netdev marks { chain v4 { type filter hook ingress device v4 priority 0
        ip dscp 4 meta mark set 7; }; }""")
    out = policies(UNDERLAY, GATEWAY6, *underlay_ends(pair), more="mark 7")[0]
    pair.ip(*states(UNDERLAY, GATEWAY6), out)
    assert pair.send(wire.udp(*pair.ends(), tos=0x10), wire.udp(*pair.ends())) == [
        "v6/2", "v6/2 esp"]


@on("map-ce", "b4", "siit")
def test_disable_xfrm_on_the_device(pair):
    packet = wire.udp(*pair.ends())
    pair.ip(f"xfrm policy add src {packet.src} dst {packet.dst} dir out action block")
    assert pair.send(packet) == []
    pair.sysctl({f"net.ipv4.conf.{DEV}.disable_xfrm": 1})
    assert pair.send(packet) == ["v6/2"]


@on("siit", "clat")
def test_disable_policy_on_the_uplink(pair):
    pair.send(wire.udp(*pair.ends()))
    answers = pair.answers()
    pair.ip("xfrm policy add dst {} src {} dir fwd action block".format(*underlay_ends(pair)))
    assert pair.send(answers) == []
    pair.sysctl({"net.ipv6.conf.v6.disable_policy": 1})
    assert pair.send(answers) == ["v4/2"]


@on(*SOME)
def test_underlay_block_policy_inwards(pair):
    assert pair.send(wire.udp(*pair.ends())) == ["v6/2"]
    answers, (here, there) = pair.answers(), underlay_ends(pair)
    stopping, other = ("fwd", "in") if pair.translates else ("in", "fwd")
    for way, expected in (stopping, []), (other, ["v4/2"]):
        with pair.changing():
            pair.ip(f"xfrm policy add src {there} dst {here} dir {way} action block")
            assert pair.send(answers) == expected, way


@on(*SOME)
def test_underlay_block_policy_outwards(pair):
    packet = wire.udp(*pair.ends())
    with pair.changing():
        pair.ip("xfrm policy add src {} dst {} dir out action block".format(*underlay_ends(pair)))
        assert pair.send(packet) == ["v4/2 icmp 3/1"] * (not pair.translates)
    assert pair.send(packet) == ["v6/2"]


@on("lwaftr", "map-ce", "siit", "clat")
def test_underlay_mtu_leaves_room_for_esp(pair):
    near, far = pair.ends(7)
    pair.ip(*states(UNDERLAY, GATEWAY6),
            *policies(UNDERLAY, GATEWAY6, pair.source6(near[0]), pair.ipv6_of(far[0])))
    assert pair.send(wire.udp(near, far, bytes(1300))) == ["v6/2 esp"]
    assert pair.send(wire.udp(near, far, bytes(1430))) == ["v4/2 icmp 3/4"]
