# SPDX-License-Identifier: GPL-2.0
"""An uplink that comes late, is made anew, or has an IPv6 MTU of its own."""

import socket
import struct
import subprocess
from ipaddress import ip_address

import pytest

from lab import kinds, poll, sites, traffic, wire
from lab.domain import BR, Domain
from lab.genl import FRD
from lab.isp import SERVER, interface
from lab.kinds import CES, conf, shown
from lab.nat64_network import Router
from lab.netns import veth
from lab.plat import PREF64
from lab.rfc7915 import embed, message
from lab.rig import CORE_ROUTER, DEV, UNDERLAY_IPV6, neighbour
from lab.sites import on
from lab.tap import OWN_MAC, Tap
from lab.translators import CLAT_ADDRESS, CLAT_IPV4, CLAT_PREFIX, MAP

ROUTER_ADVERTISEMENT, SOLICITATION, ADVERTISEMENT, MTU_OPTION = 134, 135, 136, 5
WAITS = "dev {} does not exist, so d0 waits for it without carrier"


def dial(rig):
    """Make the interface v6 as a Rig has it."""
    rig.v6 = Tap(rig.ns, "v6")
    rig.ns.ip(f"link set v6 address {OWN_MAC} up", f"addr add {UNDERLAY_IPV6}/64 dev v6 nodad",
              neighbour(CORE_ROUTER, "v6"), f"route add ::/0 via {CORE_ROUTER}",
              f"route add {embed(PREF64, '192.0.2.0')}/120 via {CORE_ROUTER}")
    poll.until(lambda: "linkdown" not in rig.ns.ip(f"route show dev {DEV}"), "the routes")


def own_address(rig, kind):
    """None for a relay, for which the module answers no solicitation."""
    if kind in sites.CES:
        return rig.local
    return {"map-t-ce": MAP.alice.ipv6, "clat-nat": CLAT_ADDRESS,
            "clat": embed(CLAT_PREFIX, CLAT_IPV4)}.get(kind)


def check_solicitation(rig, address):
    """RFC 4291 section 2.7.1, and RFC 4861 sections 4.3 and 4.4."""
    group = str(ip_address("ff02::1:ff00:0") + (int(ip_address(address)) & 0xffffff))
    assert f"{group}\n" in rig.ns.ip("maddr show dev v6").replace(" users", "\n")
    rig.v6.send(message(CORE_ROUTER, group, (SOLICITATION, 0), wire.pack6(address), ttl=255))
    [answer] = rig.v6.packets()
    assert answer.icmp == (ADVERTISEMENT, 0) and answer.payload[8:24] == wire.pack6(address)


@on(*kinds.ALL)
@pytest.mark.once
@pytest.mark.slow
def test_a_late_uplink_and_a_redial(netns, kind):
    rig = kinds.build(netns("dut"), kind)
    rig.ns.run(f"4rdctl down {DEV}")
    rig.ns.ip("link del v6")
    said = rig.ns.up(DEV, conf(kind) + "path-mtu 1500\ndev v6\nfastpath v6").stderr
    assert WAITS.format("v6") in said and "fastpath v6 does not exist" in said

    for _ in range(2):
        state = shown(rig.ns)
        assert state["state"] == "no-carrier"
        assert "no_fastpath" in [advice["cause"] for advice in state["advice"]]
        assert state["problems"] == [{"cause": "incomplete", "message": WAITS.format("v6")}]
        dial(rig)
        if kind in kinds.CGNS:
            rig.inwards(rig.open())
        else:
            rig.check_both_ways()
        if kind in kinds.RELAYS:
            assert shown(rig.ns)["fast_packets"] > state["fast_packets"]
        if address := own_address(rig, kind):
            check_solicitation(rig, address)
        rig.ns.ip("link del v6")


@pytest.mark.once
@pytest.mark.parametrize("mode", ["map-e", "ds-lite"])
@pytest.mark.once
@pytest.mark.slow
def test_an_address_is_taken_from_a_late_uplink(netns, mode):
    """By prefix auto, and by a B4 that borrows one. The line's /64 is on the link."""
    domain = Domain(mode)
    isp = domain.isp(netns)
    [ce], [lan], subnet = isp.ces, isp.lans, domain.alice.prefix.replace("/56", "")
    ce.run(f"4rdctl down {DEV}")
    ce.ip("link del wan")
    words = ["prefix auto"] if mode == "map-e" else []
    assert WAITS.format("ppp0") in ce.up(DEV, domain.conf("dev ppp0", *words)).stderr

    for _ in range(2):
        isp.core.ip(veth(isp.core, "ce0", ce, "ppp0"), *interface("ce0", f"{subnet}1/64"))
        ce.ip(*interface("ppp0", f"{subnet}2/64" if words else f"{domain.alice.ipv6}/64",
                         f"{subnet}1"))
        poll.until(lambda: "dev d0" in ce.run(f"ip route get {SERVER}", status=None).stdout,
                   "the route")
        traffic.tcp(lan, isp.server, SERVER, 3000)
        ce.ip("link del ppp0")
        poll.until(lambda: "ipv6" not in shown(ce), "the address to go")


@pytest.mark.once
def test_a_translator_with_one_late_interface_answers_arp(netns):
    relay, peer, mapped = netns("relay"), netns("peer"), "198.51.100.64"
    relay.forward()
    siit = f"mode siit\npref64 {PREF64}\neam {mapped} 2001:db8:5::1\ndev eth0"
    relay.up(DEV, siit)
    relay.up("d1", conf("map-br"))
    for _ in range(2):
        relay.ip(veth(relay, "eth0", peer, "eth0"), *interface("eth0", "198.51.100.1/24"))
        peer.ip(*interface("eth0", "198.51.100.2/24"))
        sock = peer.socket(socket.AF_INET, socket.SOCK_DGRAM)
        poll.until(lambda: sock.sendto(b"?", (mapped, 9)) and
                   "lladdr" in peer.ip(f"neigh show {mapped}"), "an answer")
        relay.up(DEV, siit)
        relay.ip("link del eth0")
    relay.run(f"4rdctl down {DEV}")
    assert not relay.ip("neigh show proxy")


@pytest.mark.once
def test_a_known_subnet_gets_its_proxies_before_an_awaited_one(netns):
    relay = netns("relay")
    relay.ip("link add eth0 type veth", *interface("eth0", "198.51.100.1/24"))
    relay.up(DEV, f"mode siit\npref64 {PREF64}\neam 100.64.0.0/22 2001:db8:6::/118\n"
                  "eam 198.51.100.64 2001:db8:5::1\ndev ppp0")
    assert "198.51.100.64 dev eth0" in relay.ip("neigh show proxy")


@pytest.mark.once
@pytest.mark.once
@pytest.mark.slow
def test_pref64_is_found_on_a_late_uplink(netns):
    """What 4rd@.service and 4rd-discover@.service run, before there is a line."""
    host, isp = netns("host"), netns("isp")
    isp.forward()
    said = host.up(DEV, "mode 464xlat\npref64 auto\nprefix auto\ndev ppp0").stderr
    assert WAITS.format("ppp0") in said and "no pref64 yet" in said
    follower = host.spawn(f"4rdctl discover {DEV} --follow", stdout=subprocess.DEVNULL)
    isp.ip(veth(isp, "access", host, "ppp0"), *interface("access", "2001:db8:1::1/64"))
    Router(isp, "access", {PREF64: 1800})
    host.ip(*interface("ppp0", "2001:db8:1::2/64", "2001:db8:1::1"))
    poll.until(lambda: "dev d0" in host.run(f"ip route get {SERVER}", status=None).stdout,
               "the route")
    assert shown(host)["pref64"] == PREF64 and follower.poll() is None
    assert "metric 1000000" in host.ip("route show default")


@pytest.mark.once
@pytest.mark.parametrize("word", ["dev", "fastpath"])
def test_only_a_whole_configuration_may_wait(netns, word):
    ns = netns()
    ns.ip("link add other type 4rd", "link add wan type dummy",
          "link property add wan altname line")
    assert "names no" in ns.run(f"ip link add {DEV} type 4rd {word} ppp0", status=2).stderr
    ns.up(DEV, conf("map-ce"))
    assert "names no" in ns.run(f"4rdctl set {DEV} {word} ppp0", status=1).stderr
    for name in "other", DEV, "line":
        assert ns.run(f"4rdctl load {DEV} -", f"br {BR}\nfastpath later\n{word} {name}",
                      status=1).stderr.startswith(f"-:3: d0: {word} names no")
    assert f"{word} ppp0 does not exist" in ns.run(
        f"4rdctl load {DEV} -", conf("map-ce") + f"{word} ppp0").stderr
    ns.run(f"4rdctl set {DEV} hoplimit 9")


def advertise_mtu(rig, mtu):
    """RFC 4861 sections 4.2 and 4.6.4, from no default router."""
    rig.ns.sysctl({"net.ipv6.conf.v6.accept_ra": 2})
    rig.v6.send(message("fe80::2", "ff02::1", (ROUTER_ADVERTISEMENT, 0),
                        struct.pack("!8xBB2xI", MTU_OPTION, 1, mtu), ttl=255))


@on(*CES)
@pytest.mark.once
@pytest.mark.slow
def test_a_ce_follows_the_links_ipv6_mtu(netns, kind):
    def check(mtu):
        poll.until(lambda: rig.genl.state(DEV, FRD.A_STATE_PATH_MTU) == mtu, f"path-mtu {mtu}")
        inner = mtu - (40 if kind in sites.ALL else 20)
        assert shown(rig.ns)["mtu"] == (1500 if kind == "b4" else inner)
        flow = rig.flow(wire.tcp, control=wire.SYN)
        syn = rig.passes(flow.entering(control=wire.SYN, tcp_options=b"\x02\x04\x05\xb4"))
        assert syn[-4:] == struct.pack("!BBH", 2, 4, inner - 40)

    rig = kinds.build(netns("dut"), kind)
    advertise_mtu(rig, 1400)
    rig.set("dev v6 path-mtu default")
    check(1400)
    advertise_mtu(rig, 1300)
    check(1300)
    rig.ns.sysctl({"net.ipv6.conf.v6.mtu": 1500})
    check(1500)


@on("lwaftr", "map-ce")
def test_a_relay_and_a_given_path_mtu_do_not_follow(netns, kind):
    rig = kinds.build(netns("dut"), kind)
    advertise_mtu(rig, 1400)
    rig.set("dev v6" + " path-mtu default" * (kind == "lwaftr"))
    assert rig.ns.read_sysctl("net.ipv6.conf.v6.mtu") == "1400"
    assert shown(rig.ns)["path_mtu"] == 1500
