# SPDX-License-Identifier: GPL-2.0
"""4rdctl explain follows a packet through the host's routes, and a real one bears it out."""

import contextlib
import functools
import socket
from collections import namedtuple

import pytest

from lab import plat, poll, translators, wire
from lab.domain import Domain
from lab.live import LWAFTR, ctl, ctl_json
from lab.rfc7915 import embed, to6
from lab.rig import (BR_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER, LAN_HOSTS, UNDERLAY_IPV6, drops,
                     neighbour)
from lab.softwire import BR

pytestmark = [pytest.mark.once, pytest.mark.slow]

FAR, ALICE, BOB, ASTRAY, FREE = "203.0.113.9", "192.0.2.1", "192.0.2.2", "10.7.0.1", "192.0.2.9"
B4 = {ALICE: "2001:db8:1::1", BOB: "2001:db8:1::2", ASTRAY: "2001:db8:1::3",
      BR_IPV4: "2001:db8:1::4"}
PORT, MAP = 5000, Domain("4rd")
FAR6, ALICE6 = embed(translators.PREF64, FAR), embed(translators.PREF64, ALICE)
CONFS = {
    "lwaftr": LWAFTR + "route 192.0.2.0/24\n" + "".join(f"binding {a} b4 {B4[a]}\n" for a in B4),
    "siit": translators.CONFS["siit"],
    "plat": plat.CONF,
    "4rd br": MAP.br_conf(),
    "ce": MAP.ce_conf(MAP.alice),
    "b4": f"mode ds-lite\nbr {BR}\nlocal {B4[ALICE]}",
}
# With each side in a VRF of its own.
CONFS |= {f"vrf {name}": CONFS[name] for name in ("lwaftr", "siit")}


def ends(source, destination):
    return [end if isinstance(end, tuple) else (end, PORT) for end in (source, destination)]


def ipv4(source, destination, words="", **header):
    (src, sport), (dst, dport) = pair = ends(source, destination)
    return (f"from {src} port {sport} to {dst} port {dport} {words}",
            wire.udp(*pair, wire.filler(1300), **header))


def tunnel(source, destination, remote=None, local=BR, words="", **header):
    remote = remote or B4[source]
    words, packet = ipv4(source, destination, f"tunnel {remote} {words}", **header)
    return words, wire.tunnel(remote, local, packet)


def ipv6(source, destination, words=""):
    return (f"from {source} port {PORT} to {destination} port {PORT} {words}",
            to6(wire.udp(*ends(ALICE, FAR)), source, destination))


def ip(line):
    return f"ip {line}", f"ip {line}".replace(" add ", " del ")


def sysctl(name, value):
    return f"sysctl net.{name}={value}", f"sysctl net.{name}={1 - value}"


def setting(words):
    return f"4rdctl set {DEV} {words}", f"4rdctl set {DEV} {words.split()[0]} default"


DOWN, UP = ipv4(FAR, ALICE), tunnel(ALICE, FAR)
NO_DEFAULT = "ip route del default", f"ip route add default via {INTERNET_ROUTER}"
NO_VRF_DEFAULT = tuple(f"{line} vrf inner" for line in NO_DEFAULT)
# `fate` is the cause of a drop, or where a packet that passes comes out. The packet is tried after
# each of `changes`, which come with the commands that undo them.
Case = namedtuple("Case", "device fate packet changes", defaults=[()])
CASES = [
    Case("lwaftr", "v6", DOWN),
    Case("lwaftr", "not_routed", ipv4(FAR, ASTRAY)),
    Case("lwaftr", "v6", ipv4(FAR, ASTRAY), [ip(f"route add {ASTRAY} dev {DEV}")]),
    Case("lwaftr", "not_routed", ipv4(FAR, "10.7.0.2")),
    Case("lwaftr", "drop_no_owner", ipv4(FAR, FREE)),
    Case("lwaftr", "local_address", ipv4(FAR, BR_IPV4)),
    Case("lwaftr", "martian_source", ipv4(BR_IPV4, ALICE, "iif v4")),
    Case("lwaftr", "not_routed", DOWN, [ip(f"route add {ALICE} via {INTERNET_ROUTER}")]),
    Case("lwaftr", "not_routed", DOWN, [ip(f"route add blackhole {ALICE}")]),
    Case("lwaftr", "not_routed", DOWN, [ip(f"rule add iif v4 ipproto udp dport {PORT} prohibit")]),
    Case("lwaftr", "v6", DOWN, [ip(f"rule add iif v4 ipproto tcp dport {PORT} prohibit")]),
    Case("lwaftr", "forwarding_off", DOWN, [sysctl("ipv4.conf.v4.forwarding", 0)]),
    Case("lwaftr", "v6", DOWN, [NO_DEFAULT]),
    Case("lwaftr", "rp_filter", ipv4(FAR, ALICE, "iif v4"),
         [sysctl("ipv4.conf.v4.rp_filter", 1), NO_DEFAULT]),
    Case("lwaftr", "no_carrier", DOWN, [ip(f"route add {B4[ALICE]} dev dead")]),
    Case("lwaftr", "v4", UP),
    Case("lwaftr", "host", tunnel(ALICE, BR_IPV4)),
    Case("lwaftr", "not_routed", UP, [NO_DEFAULT]),
    Case("lwaftr", "no_carrier", UP, [ip(f"route add {FAR} dev dead")]),
    Case("lwaftr", "forwarding_off", UP, [sysctl(f"ipv4.conf.{DEV}.forwarding", 0)]),
    Case("lwaftr", "v4", tunnel(ASTRAY, FAR)),
    Case("lwaftr", "rp_filter", tunnel(ASTRAY, FAR), [sysctl(f"ipv4.conf.{DEV}.rp_filter", 1)]),
    Case("lwaftr", "too_big", tunnel(ALICE, FAR, words="length 1328 df", flags=wire.DF),
         [ip(f"route add {FAR} via {INTERNET_ROUTER} mtu 1327")]),
    Case("lwaftr", "v4", tunnel(ALICE, FAR, words="length 1328 df", flags=wire.DF),
         [ip(f"route add {FAR} via {INTERNET_ROUTER} mtu 1328")]),
    Case("lwaftr", "wrong_interface", tunnel(ALICE, FAR, words="iif v6"), [setting("dev v4")]),
    Case("lwaftr", "v4", tunnel(ALICE, FAR, words="iif v6"), [setting("dev v6")]),
    Case("lwaftr", "v6", tunnel(ALICE, BOB)),
    Case("lwaftr", "drop_no_owner", tunnel(ALICE, FREE)),
    Case("lwaftr", "v4", tunnel(ALICE, BOB), [setting("hairpin off")]),
    Case("4rd br", "v6", tunnel(MAP.alice.end, MAP.bob.end, MAP.alice.ipv6)),
    Case("siit", "v4", ipv6(ALICE6, FAR6)),
    Case("siit", "not_translated", ipv6(ALICE6, FAR6), [ip(f"route add {FAR6} via {CORE_ROUTER}")]),
    Case("siit", "not_translated", ipv6(ALICE6, FAR6), [ip(f"route add unreachable {FAR6}")]),
    Case("siit", "v4", ipv6(ALICE6, FAR6),
         [ip(f"route add unreachable {translators.PREF64} metric 1")]),
    Case("siit", "not_translated", ipv6(ALICE6, FAR6), [ip(f"-6 rule add to {FAR6} prohibit")]),
    Case("plat", "v4", ipv6("2001:db8:a::1", embed(plat.PREF64, FAR))),
    Case("plat", "not_routed", ipv6("2001:db8:a::1", embed(plat.PREF64, FAR)), [NO_DEFAULT]),
    Case("ce", "v6", ipv4(LAN_HOSTS[0], FAR)),
    Case("ce", "not_routed", ipv4(LAN_HOSTS[0], FAR),
         [ip(f"route add default via {LAN_HOSTS[1]}")]),
    Case("ce", "host", tunnel(FAR, MAP.alice.end, BR, MAP.alice.ipv6)),
    Case("b4", "v4", tunnel(FAR, LAN_HOSTS[0], BR, B4[ALICE])),
    Case("b4", "drop_loop", tunnel(FAR, ASTRAY, BR, B4[ALICE])),
    Case("vrf lwaftr", "v6", DOWN),
    Case("vrf lwaftr", "v6", DOWN, [sysctl("ipv4.conf.inner.forwarding", 0)]),
    Case("vrf lwaftr", "forwarding_off", DOWN, [sysctl("ipv4.conf.v4.forwarding", 0)]),
    Case("vrf lwaftr", "forwarding_off", DOWN,
         [sysctl("ipv4.conf.v4.forwarding", 0), NO_VRF_DEFAULT]),
    Case("vrf lwaftr", "not_routed", DOWN, [ip("rule add pref 9 iif v4 prohibit")]),
    Case("vrf lwaftr", "rp_filter", ipv4(FAR, ALICE, "iif v4"),
         [sysctl("ipv4.conf.v4.rp_filter", 1), NO_VRF_DEFAULT]),
    Case("vrf lwaftr", "v4", UP),
    Case("vrf lwaftr", "forwarding_off", UP, [sysctl(f"ipv4.conf.{DEV}.forwarding", 0)]),
    Case("vrf lwaftr", "wrong_interface", tunnel(ALICE, FAR, words="iif v6"),
         [(f"4rdctl set {DEV} dev default", f"4rdctl set {DEV} dev v6")]),
    Case("vrf lwaftr", "v6", tunnel(ALICE, BOB)),
    Case("vrf siit", "v4", ipv6(ALICE6, FAR6)),
    Case("vrf siit", "not_translated", ipv6(ALICE6, FAR6),
         [ip(f"route add {FAR6} via {CORE_ROUTER} vrf outer")]),
    Case("vrf siit", "not_translated", ipv6(ALICE6, FAR6),
         [ip(f"route add unreachable {FAR6} vrf outer")]),
    Case("vrf siit", "not_translated", ipv6(ALICE6, FAR6),
         [ip("-6 rule add pref 9 iif outer prohibit")]),
]


def enter_vrfs(rig, conf):
    rig.ns.ip("link add inner up type vrf table 20", "link add outer up type vrf table 10",
              "link set v4 master inner", f"link set {DEV} master inner",
              "link set v6 master outer", f"addr replace {UNDERLAY_IPV6}/64 dev v6 nodad",
              neighbour(INTERNET_ROUTER, "v4"), neighbour(CORE_ROUTER, "v6"),
              f"route add default via {INTERNET_ROUTER} vrf inner",
              f"route add ::/0 via {CORE_ROUTER} vrf outer")
    rig.up(conf + "\ndev v6")


@pytest.fixture(scope="module")
def devices(module_rig):
    @functools.cache
    def device(name):
        conf = CONFS[name].replace("path-mtu 1500\n", "") + "\npath-mtu 1500"
        rig, in_vrf = module_rig(conf), name.startswith("vrf")
        if in_vrf:
            enter_vrfs(rig, conf)
        rig.ns.ip("link add dead up type veth")
        rig.ns.sysctl({f"net.ipv4.conf.{name}.{key}": 0 for name in ("all", "v4", DEV)
                       for key in ("send_redirects", "rp_filter")})
        if name.endswith("siit"):
            rig.ns.ip(f"route add {ALICE6} via {CORE_ROUTER}" + " vrf outer" * in_vrf)
        rig.sockets = [rig.ns.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
                       for _ in range(2)]
        for sock, port in zip(rig.sockets, (PORT, MAP.alice.end[1])):
            sock.bind(("", port))
        return rig
    return device


def fate(rig, packet):
    """Where a packet came out after it had crossed the device, and the Outcome."""
    done = rig.exchange(packet)
    places = [side for side in ("v4", "v6") for left in getattr(done, side)
              if not (left.inner if left.proto == wire.IPIP else left).icmp]
    for sock in rig.sockets:
        with contextlib.suppress(BlockingIOError):
            sock.recv(1)
            places.append("host")
    crossed = {"rx_packets", "tx_packets"} & done.counters.keys()
    return places if crossed else [], done


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.device} {case.fate}")
def test_what_it_says_happens(devices, case):
    rig, (words, packet) = devices(case.device), case.packet
    with contextlib.ExitStack() as undo:
        for change, back in case.changes:
            rig.ns.run(change)
            undo.callback(rig.ns.run, back)
        said = ctl_json(rig, "explain", words)
        places, done = fate(rig, packet)

    if case.fate in ("v4", "v6", "host"):
        assert (said["verdict"], places) == ("pass", [case.fate]), (said, done)
        assert case.fate == ("host" if said["to_host"] or said["to_nat"] else
                             "v6" if "hairpin" in said else said.get("oif") or said["dev"])
        assert "hairpin" not in said or said["hairpin"] == done.v6[0].dst
    else:
        assert (said["verdict"], said.get("cause"), places) == ("drop", case.fate, []), (said, done)
        if case.fate.startswith("drop_"):
            assert drops(done) == {said["counter"]: 1}
    assert said["arrives"] == any(name.startswith(("rx_", "tx_")) for name in done.counters)


def test_the_text_names_the_address_and_both_sides(devices):
    rig = devices("lwaftr")
    said = ctl(rig, "explain", f"from {FAR} to 10.7.0.2").stdout.splitlines()
    assert said[:2] == [
        f"drop: not_routed: no route brings 10.7.0.2 into {DEV}; the packet leaves by v4",
        "  in        v4"]
    assert said[2].startswith("  device    would drop it too: drop_no_owner")
    assert ctl(rig, "explain", UP[0]).stdout.endswith(f"  out       v4 via {INTERNET_ROUTER}\n")
    assert "iif names no interface: 'v5'" in ctl(rig, "explain", f"{UP[0]} iif v5", status=1).stderr


def test_the_hosts_own_packets_need_a_route_and_no_forwarding(devices):
    rig, words = devices("siit"), f"from {BR_IPV4} to {ALICE}"
    rig.ns.sysctl({"net.ipv4.ip_forward": 0})
    said = ctl_json(rig, "explain", words)
    rig.sockets[0].sendto(b"", (ALICE, PORT))
    rig.ns.forward()
    assert (said["verdict"], said["from_host"]) == ("pass", True)
    assert poll.until(rig.v6.packets, "the packet")[0].dst == said["remote"]

    rig.ns.run(f"4rdctl eam add {DEV} 192.0.2.77 {UNDERLAY_IPV6}")
    words = f"from {UNDERLAY_IPV6} to {FAR6}"
    assert ctl_json(rig, "explain", words)["verdict"] == "pass"
    rig.ns.ip(f"route del {translators.PREF64}")
    assert ctl_json(rig, "explain", words)["cause"] == "not_routed"


def test_a_device_without_carrier_gets_nothing(rig):
    relay = rig(CONFS["lwaftr"] + "dev ppp0\npath-mtu 1500")
    for words, packet in DOWN, UP:
        said = ctl_json(relay, "explain", words)
        assert (said["cause"], said["arrives"]) == ("no_carrier", False)
        assert not relay.exchange(packet).counters
