# SPDX-License-Identifier: GPL-2.0
"""A CE with no delegation, that knows its /64 only from router advertisements."""

import json
import socket
import struct
from ipaddress import IPv6Network

import pytest

from lab import model, poll, traffic
from lab.isp import DEV, SERVER, Isp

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
