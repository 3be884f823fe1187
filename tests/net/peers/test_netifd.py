# SPDX-License-Identifier: GPL-2.0
"""The OpenWrt package under real netifd, odhcp6c and firewall4, from a stanza or Kea's lease.

The firewall is OpenWrt's default, which masquerades and rejects input, with flow offloading on.
"""

import contextlib
import socket

import pytest

from lab import openwrt, provider, s46, traffic
from lab.isp import CE_WANS, LAN_HOSTS, RELAY_WAN, SERVER, assert_seen_as
from lab.manual import Page
from lab.openwrt import network, section
from lab.provider import LW_BR, LW_PORT_SETS, MAP_BR, NEXT_PREFIX, Provider

pytestmark = [pytest.mark.once, pytest.mark.slow,
              pytest.mark.skipif(not openwrt.ROOT, reason="FRD_OPENWRT is not set")]

PAGE = Page("openwrt.md")
DMR, PREF64, POOL = "2001:db8:64::/48", "2001:db8:65::/96", "203.0.113.64"
FIXED, FIXED_B4 = "203.0.113.9", "2001:db8:12:3400::feed"
RULE = dict(ip6prefix="2001:db8::", ip6prefixlen=40, ip4prefixlen=24, ealen=16)
MAP_E = dict(RULE, maptype="map-e", peeraddr=MAP_BR, ipaddr="192.0.2.0")
SHARED = "192.0.2.18", 0x34, 8, 6


@pytest.fixture(scope="module")
def isp(module_netns, tmp_path_factory):
    isp = Provider(module_netns, tmp_path_factory.mktemp("isp"))
    isp.relay.up("mapt0", f"mode map-t\nrole br\npref64 {DMR}\npath-mtu 1500\n"
                          "rule 2001:db8::/40 198.18.0.0/24 ea-len 16\n")
    isp.relay.up("plat0", f"mode 464xlat\nrole br\npref64 {PREF64}\npath-mtu 1500\n"
                          f"pool {POOL}/32\n")
    isp.relay.run(f"4rdctl binding add lw0 {FIXED} b4 {FIXED_B4}")
    isp.advertiser = openwrt.Advertiser(isp.core, "ce0", "2001:db8:c0:1::/64")
    isp.offer([])
    isp.router = openwrt.Router(isp.ce, tmp_path_factory.mktemp("router"), network(stanza(**MAP_E)))
    return isp


def stanza(proto="4rd", **options):
    return section("wan4", proto=proto, zone="wan", **{"tunlink": "wan6", **options})


def aim_aftr(isp, b4):
    isp.relay.ip(f"link set aftr0 type ip6tnl mode ipip6 local {RELAY_WAN} remote {b4} "
                 "encaplimit none")


def seen(isp):
    """The LAN host's sources at the server, after checked traffic of each protocol."""
    return [send(isp.lan, isp.server, SERVER) for send in (traffic.tcp, traffic.udp, traffic.ping)]


def assert_ports(isp, *port_set):
    for source in seen(isp):
        assert_seen_as(source, *port_set)


def assert_address(isp, address):
    assert {source for source, _ in seen(isp)} == {address}


def addresses(status):
    return [entry["address"] for entry in status["ipv4-address"]]


def renew(isp, options, **terms):
    isp.offer(options, **terms)
    isp.router.sh("ubus call network.interface.wan6 renew")


def test_a_map_stanza_with_one_word_changed(isp):
    router = isp.router
    router.write("/etc/config/network",
                 network(*PAGE.blocks("From a stanza", "text")[:1]))
    router.sh(*PAGE.blocks("From a stanza"))
    status = router.wait_for("wan", ipv4="192.0.2.18", psid="52/8")
    assert (status["proto"], status["l3_device"]) == ("4rd", "4rd-wan")
    assert addresses(status) == ["192.0.0.2"] and "192.0.2.18" not in isp.ce.ip("addr")
    assert [(route["target"], route["mask"]) for route in status["route"]] == [("0.0.0.0", 0)]
    assert_ports(isp, *SHARED)
    assert_seen_as(traffic.udp(isp.ce, isp.server, SERVER), *SHARED)
    rules = router.sh("nft list table inet fw4")
    assert "masquerade" in rules and "snat" not in rules

    with traffic.bound(isp.server, socket.SOCK_DGRAM) as far, contextlib.ExitStack() as stack:
        for _ in range(252):
            stack.enter_context(traffic.bound(isp.lan, socket.SOCK_DGRAM)).sendto(
                b"", (SERVER, far.getsockname()[1]))
            assert_seen_as(far.recvfrom(1)[1], *SHARED)


def test_an_offloaded_flow_and_a_port_forward(isp):
    router = isp.router
    router.configure(network(section("wan", proto="4rd", tunlink="wan6", **MAP_E)))
    router.wait_for("wan", psid="52/8")
    with traffic.bound(isp.server, socket.SOCK_STREAM) as listener, \
            traffic.bound(isp.lan, socket.SOCK_STREAM) as near:
        listener.listen()
        near.connect((SERVER, listener.getsockname()[1]))
        with listener.accept()[0] as far:
            for ends in [(near, far), (far, near)] * 2:
                traffic.stream(*ends, traffic.payload(200_000))
            assert "[OFFLOAD]" in isp.ce.run(
                f"conntrack -L -p tcp --sport {near.getsockname()[1]}").stdout

    router.sh(*PAGE.blocks("Port forwards and other settings"))
    router.until(lambda: "reserve 1232" in router.sh("4rdctl save 4rd-wan"), "the reservation")
    isp.ce.run("conntrack -F")
    isp.ce.run("conntrack -D -f ipv6", status=None)
    traffic.tcp(isp.server, isp.lan, "192.0.2.18", port=80, public_port=1232)


def test_a_map_t_stanza_without_tunlink(isp):
    options = dict(RULE, maptype="map-t", peeraddr=DMR, ipaddr="198.18.0.0", metric=7)
    isp.router.configure(network(section("wan4", proto="4rd", zone="wan", **options)))
    isp.router.wait_for("wan4", mode="map-t")
    assert_ports(isp, "198.18.0.18", 0x34, 8, 6)
    assert " metric 7 " in isp.ce.ip("route show default")


def test_4rd_u_from_a_stanza_and_from_a_lease(isp):
    br_rule = "2001:db8:66:0:300::/80"
    isp.relay.up("u0", f"mode 4rd-u\nrole br\npref64 {br_rule}\npath-mtu 1500\n"
                       "rule 2001:db8::/40 198.19.0.0/24 ea-len 16\n")
    isp.router.configure(network(stanza(maptype="4rd-u", peeraddr=br_rule, ipaddr="198.19.0.0",
                                        **RULE)))
    isp.router.wait_for("wan4", mode="4rd-u")
    assert_ports(isp, "198.19.0.18", 0x34, 8, 4)

    body = s46.br_rule(br_rule) + s46.map_rule("2001:db8::/40", "198.19.0.0/24", 16)
    isp.router.configure(network())
    renew(isp, [{"code": 97, "csv-format": False, "data": body.hex()}])
    isp.router.wait_for("wan6_4", mode="4rd-u")
    assert_ports(isp, "198.19.0.18", 0x34, 8, 4)


def test_an_lw4o6_stanza(isp):
    isp.router.configure(network(stanza(
        maptype="lw4o6", peeraddr=LW_BR, ipaddr="203.0.113.7", ip6prefix="2001:db8:12:3400::",
        ip6prefixlen=56, psidlen=6, psid=1 << 10, mtu=1400)))
    isp.router.wait_for("wan4", mode="lw4o6", psid="1/6")
    assert_ports(isp, *LW_PORT_SETS[0], 6, 0)
    assert " mtu 1400 " in isp.ce.ip("link show 4rd-wan4")


def test_an_ipip6_stanza_owns_its_whole_address(isp):
    isp.router.configure(network(stanza(peeraddr=LW_BR, ip4ifaddr=FIXED, ip6addr="::feed")))
    assert addresses(isp.router.wait_for("wan4", ipv6=FIXED_B4)) == [FIXED]
    assert_address(isp, FIXED)


def test_a_dslite_stanza_is_not_masqueraded(isp):
    aim_aftr(isp, CE_WANS[0])
    isp.router.configure(network(stanza(peeraddr=provider.AFTR_NAME, encaplimit="ignore")))
    isp.router.wait_for("wan4", mode="ds-lite", ipv6=CE_WANS[0])
    assert_address(isp, LAN_HOSTS[0])


def test_a_464xlat_stanza(isp):
    isp.router.configure(network(stanza(ip6prefix=PREF64)))
    status = isp.router.wait_for("wan4", mode="464xlat")
    assert status["route"][0]["metric"] == 2048
    assert_address(isp, POOL)


def test_a_bad_stanza_is_named_in_the_status(isp):
    isp.router.configure(network(stanza(**dict(MAP_E, ealen="l6"))))
    isp.router.until(lambda: "ealen=l6" in str(isp.router.status("wan4").get("errors")), "it")
    assert "4rd-" not in isp.ce.ip("link")
    isp.router.configure(network(stanza("map", **MAP_E)))
    assert "errors" not in isp.router.wait_for("wan4", mode="map-e")
    assert_ports(isp, *SHARED)


def test_leases_without_a_stanza(isp):
    router = isp.router
    router.configure(network())
    renew(isp, provider.ds_lite() + provider.map_e())
    assert router.wait_for("wan6_4", ipv4="192.0.2.18")["data"]["zone"] == "wan"
    assert_ports(isp, *SHARED)
    index = isp.ce.ifindex("4rd-wan6_4")

    renew(isp, provider.map_e(), prefix=NEXT_PREFIX)
    router.wait_for("wan6_4", ipv4="192.0.2.19")
    assert_ports(isp, "192.0.2.19", 0x35, 8, 6)

    renew(isp, provider.map_e() + provider.map_t("198.18.0.0", DMR)
          + provider.priority(s46.MAP_T, s46.MAP_E))
    router.wait_for("wan6_4", ipv4="198.18.0.18")
    assert_ports(isp, "198.18.0.18", 0x34, 8, 6)
    assert isp.ce.ifindex("4rd-wan6_4") == index


def test_lw4o6_and_ds_lite_leases_until_one_is_lost(isp):
    router = isp.router
    router.configure(network())
    renew(isp, provider.lw4o6(*LW_PORT_SETS[1]))
    router.wait_for("wan6_4", psid="2/6")
    assert_ports(isp, *LW_PORT_SETS[1], 6, 0)

    aim_aftr(isp, provider.tunnel_address("192.0.0.2"))
    renew(isp, provider.ds_lite())
    router.wait_for("wan6_4", mode="ds-lite")
    assert_address(isp, LAN_HOSTS[0])

    isp.aftr_addresses = []
    router.lease_again()
    router.until(lambda: "cannot find" in str(router.status("wan6_4").get("errors")), "no AFTR")
    isp.aftr_addresses = [RELAY_WAN]
    router.wait_for("wan6_4", mode="ds-lite")
    assert_address(isp, LAN_HOSTS[0])

    # After a forced renewal, 25.12's odhcp6c would keep the timers of the long lease.
    isp.offer(provider.ds_lite(), renew=12, valid=15)
    router.lease_again()
    router.wait_for("wan6_4", mode="ds-lite")
    with contextlib.ExitStack() as stack:
        isp.core.run("nft -f -", "table ip6 deaf { chain input { "
                     "type filter hook input priority 0; udp dport 547 drop; }; }")
        stack.callback(isp.core.run, "nft delete table ip6 deaf")
        router.until(lambda: not isp.ce.ip("route show default")
                     and "2001:db8:12:" not in isp.ce.ip("addr"), "its route and address to go")
        isp.offer(provider.map_e())
    router.wait_for("wan6_4", mode="map-e")
    assert_ports(isp, *SHARED)


def test_a_lease_without_options_gives_a_clat_while_there_is_a_nat64(isp):
    router = isp.router
    router.configure(network())
    renew(isp, [])
    router.until(lambda: "pref64" in str(router.status("wan6_4").get("errors")), "it to wait")
    assert not isp.ce.ip("route show default")

    isp.advertiser.pref64 = {PREF64: 1800}
    isp.advertiser.advertise()
    router.wait_for("wan6_4", mode="464xlat")
    assert_address(isp, POOL)

    isp.advertiser.pref64 = {PREF64: 0}
    isp.advertiser.advertise()
    router.until(lambda: not router.status("wan6_4")["up"], "the CLAT to go")

    router.sh("/sbin/ifdown wan6")
    router.until(lambda: not router.status("wan6_4"), "the interface to go")
    assert "4rd-" not in isp.ce.ip("link")
    router.until(lambda: "4rdctl" not in router.sh("ps"), "discovery to end")
