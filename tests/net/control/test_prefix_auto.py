# SPDX-License-Identifier: GPL-2.0
"""A CE that takes its prefix from the host: from router advertisements, or from a delegation."""

import json
import socket
import struct
from ipaddress import IPv6Network

import pytest

from lab import model, poll, traffic
from lab.isp import DEV, SERVER, Isp
from lab.manual import Page

BR = "2001:db8:ffff::1"
RULES = [("2001:db8:100::/40", "198.18.0.0/24", 16), ("2001:db8::/40", "192.0.2.0/24", 16),
         ("2001:db8:200::/40", "198.19.0.0/24", 16)]
# A line's /64, and the address and PSID that follow from it.
OLD, NEW = ("2001:db8:12:3400::/64", "192.0.2.18", 0x34), ("2001:db8:107:5600::/64", "198.18.0.7",
                                                           0x56)
ROUTER_ADVERTISEMENT, PREFIX_INFORMATION, ON_LINK_AUTONOMOUS = 134, 3, 0xC0


def advertise(isp, prefix, preferred):
    """RFC 4861 sections 4.2 and 4.6.2. The core takes the prefix to be on the link, too."""
    isp.core.ip(f"route replace {prefix} dev ce0")
    with isp.core.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as sock:
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
        sock.sendto(struct.pack("!BB14xBBBBII4x16s", ROUTER_ADVERTISEMENT, 0, PREFIX_INFORMATION, 4,
                                64, ON_LINK_AUTONOMOUS, 9000, preferred,
                                IPv6Network(prefix).network_address.packed),
                    ("ff02::1", 0, 0, isp.core.ifindex("ce0")))


def shown(ce):
    return json.loads(ce.run(f"4rdctl -j show {DEV}").stdout)[0]


@pytest.mark.parametrize("iid, offset", [("rfc7597", 6), ("draft03", 4)])
def test_prefix_is_followed_through_renumbering(netns, iid, offset):
    domain = f"mode map-e\nbr {BR}\niid {iid}\n" + "".join(
        "rule {} {} ea-len {} offset {}\n".format(*rule, offset) for rule in RULES)
    isp = Isp(netns, domain + "role br", None)
    [ce], [lan] = isp.ces, isp.lans
    ce.sysctl({"net.ipv6.conf.wan.accept_ra": 2})
    ce.ip("addr del 2001:db8:c0:1::2/64 dev wan", "route add 2001:db8:c0:1::1 dev wan")
    ce.up(DEV, domain + "prefix auto\ndev wan")
    assert "no global IPv6 prefix" in shown(ce)["missing"]
    assert "prefix auto\n" in ce.run(f"4rdctl save {DEV}").stdout

    for previous, (prefix, ipv4, psid) in (None, OLD), (OLD, NEW):
        advertise(isp, prefix, 9000)
        if previous:
            advertise(isp, previous[0], 0)
        poll.until(lambda: shown(ce).get("ipv4") == ipv4, f"the CE to take {ipv4}")
        assert shown(ce)["ipv6"] == model.with_iid(model.prefix_bits(prefix), ipv4, psid,
                                                   iid == "draft03")
        for client in lan, ce:
            address, port = traffic.tcp(client, isp.server, SERVER, 3000)
            assert address == ipv4 and port in model.ports_map(psid, 8, offset)
    assert OLD[1] not in ce.run("conntrack -L").stdout


@pytest.mark.parametrize("mode", [f"map-e\nbr {BR}", "map-t\npref64 2001:db8:ffff::/64"],
                         ids=["map-e", "map-t"])
def test_on_a_bridge_with_br_netfilter(br_netfilter, netns, mode):
    domain = f"mode {mode}\n" + "rule {} {} ea-len {}\n".format(*RULES[1])
    isp = Isp(netns, domain + "role br", None)
    [ce], [lan] = isp.ces, isp.lans
    ce.ip("addr flush dev wan", "link set wan down", "link set wan name port",
          "link add wan up type bridge", "link set port master wan up",
          "addr add 2001:db8:12:3400::2/64 dev wan", "route add 2001:db8:c0:1::1 dev wan",
          "route add ::/0 via 2001:db8:c0:1::1")
    isp.core.ip(f"route add {OLD[0]} dev ce0")
    ce.up(DEV, domain + "prefix auto\ndev wan")
    assert ce.read_sysctl("net.bridge.bridge-nf-call-ip6tables") == "1"
    assert traffic.tcp(lan, isp.server, SERVER, 3000)[0] == OLD[1]


def test_a_prefix_that_no_rule_matches_is_named(netns):
    ce = netns("ce")
    ce.ip("link add wan up type dummy", "addr add 2001:db8:900::1/64 dev wan")
    ce.up(DEV, f"mode map-e\nbr {BR}\nprefix auto\ndev wan\n" + "rule {} {} ea-len {}".format(
        *RULES[1]))
    assert shown(ce)["missing"] == "no rule matches the prefix"
    ce.ip("addr add 2001:db8:12:3400::1/64 dev wan")
    poll.until(lambda: shown(ce).get("ipv4") == OLD[1], "the matching prefix")
    assert "add dev IFACE" in ce.run(f"4rdctl set {DEV} dev default", status=1).stderr


def unnumber(isp):
    """Leave the CE's uplink with link-local addresses alone."""
    isp.core.ip("addr add fe80::1/64 dev ce0")
    isp.ces[0].ip("addr flush dev wan", "addr add fe80::2/64 dev wan",
                  "route replace ::/0 via fe80::1 dev wan")


def delegate(isp, prefix, subnet):
    """As a DHCPv6 client does: RFC 7084 WPD-5 and L-2."""
    isp.core.ip(f"route replace {prefix} via fe80::2 dev ce0")
    isp.ces[0].ip(f"route add unreachable {prefix}", f"addr add {subnet}::1/64 dev lan")


@pytest.mark.once
def test_a_delegation_is_followed_to_the_br_of_each_rule(netns):
    [conf] = Page("ce.md").blocks("Follow the uplink's prefix", "conf")
    isp = Isp(netns, None, None)
    [ce], [lan] = isp.ces, isp.lans
    relay = "mode map-e\nrole br\niid draft03\nbr {}\nrule {} {} ea-len 16 offset 4"
    isp.relay.up("a", relay.format(BR, "2001:db8::/40", "192.0.2.0/24"))
    isp.relay.up("b", relay.format("2001:db8:ffff::2", "2001:db8:100::/40", "203.0.113.0/24"))
    unnumber(isp)
    ce.up(DEV, conf)
    assert "no global IPv6 prefix" in shown(ce)["missing"]

    for prefix, subnet, ipv4, psid, br in [
            ("2001:db8:12:3400::/56", "2001:db8:12:3407", "192.0.2.18", 0x34, BR),
            ("2001:db8:107:5600::/56", "2001:db8:107:56ff", "203.0.113.7", 0x56,
             "2001:db8:ffff::2")]:
        delegate(isp, prefix, subnet)
        poll.until(lambda: shown(ce).get("ipv4") == ipv4, f"the CE to take {ipv4}")
        assert shown(ce)["ipv6"] == model.with_iid(model.prefix_bits(prefix), ipv4, psid, True)
        assert shown(ce)["br"] == br and shown(ce)["problems"] == []
        for size in 100, 3000:
            address, port = traffic.udp(lan, isp.server, SERVER, size)
            assert address == ipv4 and port in model.ports_map(psid, 8, 4)
        ce.ip(f"addr change {subnet}::1/64 dev lan preferred_lft 0")
    assert conf.endswith("".join(line + "\n" for line in ce.run(f"4rdctl rule list {DEV}")
                                 .stdout.splitlines()))


LWB4 = f"mode lw4o6\nbr {BR}\nipv4 192.0.2.1\nlocal ::1\n"
MAP_CE = f"mode map-e\nbr {BR}\nlocal ::1\n" + "rule {} {} ea-len {}\n".format(*RULES[1])
ON_LAN, REJECT = "addr add 2001:db8:12:3407::9/64 dev lan", "route add unreachable "


@pytest.mark.once
@pytest.mark.parametrize("conf, commands, expected", [
    (LWB4, [ON_LAN, REJECT + "2001:db8:12:3400::/56"], "2001:db8:12:3400::1"),
    (LWB4, [ON_LAN, REJECT + "2001:db8:12:3407::/64"], "2001:db8:12:3407::1"),
    (LWB4, [ON_LAN, REJECT + "2001:db8::/32", "route add blackhole 2001:db8:12::/48"],
     "2001:db8:12::1"),
    (LWB4, [ON_LAN, REJECT + "2001:db8:12:3400::/56", "addr add fd00::9/64 dev wan"],
     "2001:db8:12:3400::1"),
    (LWB4, [ON_LAN, REJECT + "2001:db8:12:3400::/56", "addr add 2001:db8:c0::9/64 dev wan"],
     "2001:db8:c0::1"),
    (LWB4, [ON_LAN], None),
    (LWB4, [ON_LAN, REJECT + "2000::/3", REJECT + "2001:db8:12:3500::/56"], None),
    (LWB4, ["addr add fd00:1::9/64 dev lan", REJECT + "fd00:1::/48"], None),
    (LWB4, ["link add red up type vrf table 9", "link set lan master red", ON_LAN,
            REJECT + "2001:db8:12:3400::/56 table 9"], None),
    (MAP_CE, [ON_LAN], "2001:db8:12:3400::1"),
    (MAP_CE, [ON_LAN, "addr add 2001:db8:900::9/128 dev wan"], "2001:db8:12:3400::1"),
    (MAP_CE, ["addr add 2001:db8:900::9/64 dev lan"], None),
    (MAP_CE, [ON_LAN, "route add default via fe80::1 dev lan"], None),
    (MAP_CE, [ON_LAN, "nexthop add id 1 via fe80::1 dev lan", "route add ::/0 nhid 1"], None),
    (LWB4, [ON_LAN, REJECT + "2001:db8:12:3400::/56", "addr add 2001:db8:c0::9/128 dev wan"],
     "2001:db8:12:3400::1"),
    (f"mode map-e\nbr {BR}\nlocal ::1\nrule ::/0 192.0.2.8/29 ea-len 0\n",
     [ON_LAN, REJECT + "2001:db8:12:3400::/56", "addr add fd00::9/64 dev wan"],
     "2001:db8:12:3400::1"),
], ids=["/56", "/64", "longest", "beside a ULA", "uplink first", "no route", "other routes", "ULA",
        "other VRF", "by rule", "uplink under no rule", "under no rule", "other uplink",
        "other uplink's nexthop", "beside a /128", "any prefix beside a ULA"])
def test_what_counts_as_a_delegation(netns, conf, commands, expected):
    ce = netns("ce")
    ce.ip("link add wan up type dummy", "link add lan up type dummy", *commands)
    ce.up(DEV, conf + "prefix auto\ndev wan")
    assert shown(ce).get("ipv6") == expected


@pytest.mark.once
@pytest.mark.parametrize("block, routed, seen", [(0, "203.0.113.7", "203.0.113.7"),
                                                 (1, "203.0.113.8/29", "203.0.113.8")])
def test_the_manuals_fixed_address_against_ip6_tunnel(netns, block, routed, seen):
    isp = Isp(netns, None, None)
    [ce], [lan] = isp.ces, isp.lans
    unnumber(isp)
    isp.relay.ip(f"addr add {BR} dev lo", f"link add far up type ip6tnl mode ipip6 local {BR} "
                 "remote 2001:db8::1 encaplimit none", f"route add {routed} dev far")
    ce.up(DEV, Page("ce.md").blocks("A fixed address", "conf")[block])
    for net in "2001:db8:5:", "2001:db8:6:":
        delegate(isp, net + "100::/56", net + "101")
        isp.relay.ip(f"link set far type ip6tnl remote {net}100::feed")
        poll.until(lambda: shown(ce).get("ipv6") == net + "100::feed", "the joined address")
        for client in lan, ce:
            assert traffic.tcp(client, isp.server, SERVER, 3000)[0] == seen
        ce.ip(f"addr del {net}101::1/64 dev lan")
    assert "local ::feed\n" in ce.run(f"4rdctl save {DEV}").stdout
    if block:
        ce.ip("addr add 2001:db8:6:101::1/64 dev lan", "addr add 203.0.113.9/29 dev lan")
        lan.ip("addr add 203.0.113.10/29 dev eth0")
        poll.until(lambda: shown(ce).get("ipv6"), "the prefix to be back")
        assert traffic.udp(lan, isp.server, SERVER, source=("203.0.113.10", 7)) == (
            "203.0.113.10", 7)
        assert traffic.tcp(isp.server, lan, "203.0.113.10", 3000)[0] == SERVER
