# SPDX-License-Identifier: GPL-2.0
"""What `4rdctl up` does to the host, and that `down` takes just that away."""

import json
import random
import subprocess
from ipaddress import collapse_addresses, ip_network

import pytest

from lab import poll

pytestmark = [pytest.mark.once, pytest.mark.slow]

BR = "2001:db8:ffff::1"
CE_IPV6 = "2001:db8:12:ef00::"
RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len"
CE = f"br {BR}\nprefix {CE_IPV6}/56\n{RULE} 16\n"
RELAY = f"role br\nbr {BR}\n{RULE} 16\n"
LWAFTR = f"mode lw4o6\nrole br\nbr {BR}\n"
PROTOCOL = "164"
FALLBACK = 1000000
ROUTE_TO_BR = f"route add {BR} via fe80::1 dev wan"


def bound(*addresses):
    return "".join(f"binding {address} b4 2001:db8::1\n" for address in addresses)


class Host:
    """A namespace with the interfaces wan and lan, whose other ends are in .peer."""

    def __init__(self, netns, folder):
        self.ns, self.peer, self.folder = netns("host"), netns("peer"), folder
        self.ns.forward()
        self.ns.ip(*(f"link add {dev} up type veth peer name {dev} netns {self.peer.name}"
                     for dev in ("wan", "lan")))
        self.peer.ip("link set wan up", "link set lan up")

    def ctl(self, words, stdin="", status=0):
        return self.ns.run(f"4rdctl {words}", stdin, status)

    def up(self, conf, name="d0", status=0):
        (self.folder / f"{name}.conf").write_text(conf)
        return self.ctl(f"up {self.folder}/{name}.conf", status=status).stderr

    def state(self):
        """Interfaces, the addresses that were not there at first, and IPv4 routes."""
        links, routes = map(json.loads, self.ns.run(
            "ip -j -batch -", "addr\nroute show table all type unicast\n").stdout.splitlines())
        return {
            "links": {link["ifname"]: ("UP" in link["flags"], link.get("altnames"))
                      for link in links},
            "addresses": {(link["ifname"], a["local"]) for link in links
                          for a in link["addr_info"] if a["scope"] == "global"},
            "routes": {(r["dst"], r.get("dev"), r.get("protocol"), r.get("metric", 0),
                        r.get("table")) for r in routes if ":" not in r["dst"]},
        }

    def addresses(self):
        return self.state()["addresses"]

    def routes(self):
        """The destinations of the routes that `up` made."""
        return {route[0] for route in self.state()["routes"] if route[2] == PROTOCOL}


@pytest.fixture
def host(netns, tmp_path):
    return Host(netns, tmp_path)


@pytest.mark.parametrize("conf, ipv6, ipv4, routes", [
    (CE, [CE_IPV6], ["192.0.0.2"], ["default"]),
    (CE + "nat off\nroute none", [CE_IPV6], [], []),
    (f"br {BR}\nprefix 2001:db8:12::/48\n{RULE} 8\nroute 10.0.0.0/8",
     ["2001:db8:12::"], ["192.0.2.18"], ["10.0.0.0/8"]),
    (f"br {BR}\nprefix 2001:db8:10::/44\n{RULE} 4", ["2001:db8:10::"], ["192.0.2.16"], ["default"]),
    (f"mode ds-lite\nbr {BR}", [], ["192.0.0.2"], ["default"]),
    (RELAY + "".join(f"rule 2001:db9:{n}::/48 10.0.0.1/32 ea-len 0 psid {n}/1\n" for n in (0, 1)),
     [BR], [], ["192.0.2.0/24", "10.0.0.1"]),
    (LWAFTR + bound("10.0.0.1", "10.0.0.2") + "binding 10.0.0.3 b4 2001:db8::1 br 2001:db8::2",
     [BR, "2001:db8::2"], [], ["10.0.0.1", "10.0.0.2/31"]),
], ids=["shared", "no nat", "whole", "prefix", "ds-lite", "relay", "lwaftr"])
def test_up_twice_and_down(host, conf, ipv6, ipv4, routes):
    host.ns.ip(ROUTE_TO_BR)
    before = host.state()
    said = host.up(conf)
    problem = "no traffic can pass" if "ds-lite" in conf else "" if routes else "no IPv4 route"
    assert said.count("\n") == bool(problem) and problem in said
    after = host.state()
    assert after["addresses"] == {("lo", a) for a in ipv6} | {("d0", a) for a in ipv4}
    metric = 0 if "role br" in conf else FALLBACK
    assert after["routes"] == {(dst, "d0", PROTOCOL, metric, None) for dst in routes}
    assert host.up(conf) == said and host.state() == after
    (host.folder / "d0.conf").unlink()
    host.ctl("down d0")
    assert host.state() == before


def test_bindings_are_covered_exactly(host):
    rng = random.Random(1)
    addresses = [f"10.0.{n >> 8}.{n & 255}" for n in range(1024) if rng.random() < 0.9]
    host.up(LWAFTR + "".join(f"binding {a} psid {psid}/{length} b4 2001:db8::1\n"
                             for a in addresses for psid, length in ((1, 1), (1, 2))))
    assert set(map(ip_network, host.routes())) == set(
        collapse_addresses(map(ip_network, addresses)))


def test_what_stays_is_not_disturbed(host, tmp_path):
    host.up(LWAFTR + bound("10.0.0.1", "10.0.1.1"))
    log = tmp_path / "log"
    with log.open("w") as out:
        host.ns.spawn("ip monitor route address", stdout=out, stdin=subprocess.DEVNULL)

    def seen(marker):
        host.ns.ip(f"route add {marker} dev wan", f"route del {marker}")
        return marker in log.read_text()

    poll.until(lambda: seen("10.9.9.1"), "ip monitor")
    host.up(LWAFTR + bound("10.0.0.1", "10.0.2.1"))
    poll.until(lambda: seen("10.9.9.2"), "ip monitor")
    changes = log.read_text()
    assert "Deleted 10.0.1.1" in changes and "10.0.0.1" not in changes and BR not in changes


def test_routes_outlive_the_devices_last_address(host):
    host.up(CE)
    host.ns.ip("route add 10.0.0.0/8 dev d0 mtu 1000")
    routes = host.state()["routes"]
    host.ctl("set d0 nat off")
    assert host.state()["routes"] == routes and host.addresses() == {("lo", CE_IPV6)}


@pytest.mark.parametrize("earlier", ["nothing", "managed", "foreign"])
@pytest.mark.parametrize("cause", ["module", "host"])
def test_a_failure_is_undone(host, earlier, cause):
    if earlier == "managed":
        host.up(RELAY)
    elif earlier == "foreign":
        host.ns.ip("link add d0 type 4rd hoplimit 9")
    if cause == "host":
        host.ns.sysctl({"net.ipv6.conf.lo.disable_ipv6": 1})
    before = host.state(), host.ctl("save d0", status=None).stdout
    assert host.up(CE + "dev d0" * (cause == "module"), status=1)
    assert (host.state(), host.ctl("save d0", status=None).stdout) == before


@pytest.mark.parametrize("state", ["up", "down"])
def test_a_device_that_was_there_stays(host, state):
    host.ns.ip(f"link add d0 {state} type 4rd", "link set d0 alias uplink",
               "addr add 10.1.1.1/32 dev d0")
    before = host.state()
    assert "not brought up by" in host.ctl("down d0", status=1).stderr
    host.up(CE)
    host.ctl("down d0")
    assert host.state() == before and "alias uplink" in host.ns.ip("link show d0")
    assert "rule" not in host.ctl("save d0").stdout


def test_what_was_there_is_not_ours(host):
    host.ns.ip(f"addr add {BR}/64 dev wan")
    host.up(RELAY + "route none")
    host.ns.ip("route add 192.0.2.0/24 dev d0")
    before = host.state()
    for conf in RELAY, RELAY + "route none":
        host.up(conf)
        assert host.state() == before
    host.ctl("down d0")
    assert host.addresses() == {("wan", BR)}


@pytest.mark.parametrize("other", [
    f"role br\nbr {BR}", f"mode lw4o6\nrole br\nbinding 10.0.0.1 b4 2001:db8::1 br {BR}",
], ids=["setting", "binding"])
def test_a_shared_br_address_goes_with_the_last_device(host, other):
    host.up(RELAY)
    host.up(other, "d1")
    host.ctl("down d0")
    assert host.addresses() == {("lo", BR)}
    host.ctl("down d1")
    assert not host.addresses()


def test_down_cleans_up_after_ip_link_del(host):
    host.up(RELAY)
    host.ns.ip("link del d0")
    assert "no such device" in host.ctl("down d0", status=1).stderr
    assert not host.addresses()


@pytest.mark.parametrize("theirs", [0, FALLBACK, FALLBACK + 1])
def test_another_default_route_stays(host, theirs):
    host.ns.ip(f"route add default dev wan metric {theirs}")
    assert ("another default route wins" in host.up(CE)) == (theirs <= FALLBACK)
    assert host.state()["routes"] == {("default", "wan", None, theirs, None),
                                      ("default", "d0", PROTOCOL, FALLBACK, None)}


@pytest.mark.parametrize("conf, address, subnet", [
    (CE.replace("/56", "/64"), CE_IPV6, CE_IPV6),
    ("mode map-e\ndev wan\n" + CE, f"{CE_IPV6[:-1]}0:c000:212:ef", CE_IPV6),
    (RELAY, BR, "2001:db8:ffff::"),
], ids=["4rd", "map-e", "relay"])
def test_an_on_link_address_answers_neighbours(host, conf, address, subnet):
    host.ns.ip(f"addr add {subnet}a/64 dev wan", f"route add ::/0 via {subnet}b")
    host.peer.ip(f"addr add {subnet}b/64 dev wan")
    host.up(conf)
    host.up(conf)
    assert ("wan", address) in host.addresses() and ("lo", address) not in host.addresses()
    host.peer.run(f"ping -c 1 -w 20 {address}")
    assert f"src {subnet}a " in host.ns.ip(f"route get {subnet}b")


def test_a_ces_address_may_be_the_lans_anycast_address(host):
    host.ns.ip("addr add 2001:db8:cafe::a/64 dev wan", "route add ::/0 via 2001:db8:cafe::b",
               f"addr add {CE_IPV6}1/64 dev lan")
    host.peer.ip("addr add 2001:db8:cafe::b/64 dev wan",
                 f"route add {CE_IPV6}/56 via 2001:db8:cafe::a")
    host.up(CE)
    assert ("lo", CE_IPV6) in host.addresses()
    host.peer.run(f"ping -c 1 -w 20 {CE_IPV6}")
    host.ctl("down d0")
    assert f"anycast {CE_IPV6} dev lan" in host.ns.run("ip -6 route show table local").stdout


def test_vrfs(host):
    host.ns.ip("link add outer up type vrf table 10", "link set wan master outer",
               "link add inner up type vrf table 1000", "link add d0 master inner type 4rd")
    for dev in "outer", "wan":
        host.up(LWAFTR + f"dev {dev}\n" + bound("10.0.0.0", "10.0.0.1"))
        assert host.addresses() == {("outer", BR)}
    host.ctl("binding del d0 10.0.0.1")
    host.ctl("binding add d0 10.0.0.5 psid 0/1 b4 2001:db8::1")
    host.ctl("binding add d0 10.0.0.5 psid 1/1 b4 2001:db8::1")
    assert host.state()["routes"] == {(dst, "d0", PROTOCOL, 0, "1000")
                                      for dst in ("10.0.0.0/31", "10.0.0.5")}


def test_an_underlay_elsewhere_gets_no_address(host):
    host.peer.ip(f"link add d0 netns {host.ns.name} type 4rd")
    host.up(CE)
    assert host.addresses() == {("d0", "192.0.0.2")}


def test_changes_keep_the_host_in_step(host):
    def after(words, stdin="", status=0):
        host.ctl(words, stdin, status)
        return host.routes(), {address for _, address in host.addresses()}

    host.ns.ip("route add default dev wan")
    host.up(LWAFTR + bound("10.0.0.0") + "binding 10.0.0.1 psid 0/1 b4 2001:db8::1")
    pair, second_br = "10.0.0.0/31", "2001:db8::2"
    assert after("binding add d0 10.0.0.1 psid 1/1 b4 2001:db8::1") == ({pair}, {BR})
    assert after("binding add d0 10.0.0.1 b4 2001:db8::1 br 2001:db8::3", status=1) == (
        {pair}, {BR})
    assert after(f"binding add d0 10.0.0.9 b4 2001:db8::1 br {second_br}") == (
        {pair, "10.0.0.9"}, {BR, second_br})
    assert after("binding del d0 10.0.0.1 psid 0/1")[0] == {pair, "10.0.0.9"}
    assert after("binding del d0 10.0.0.1 psid 1/1")[0] == {pair, "10.0.0.9"}
    assert after("load d0 -", host.ctl("save d0").stdout)[0] == {"10.0.0.0", "10.0.0.9"}
    assert after("set d0 route 10.0.0.0/24") == ({"10.0.0.0/24"}, {BR, second_br})
    assert after("binding add d0 10.1.0.1 b4 2001:db8::1")[0] == {"10.0.0.0/24"}
    assert after("binding del d0 10.0.0.9") == ({"10.0.0.0/24"}, {BR, second_br})
    assert after("load d0 -", RELAY) == ({"192.0.2.0/24"}, {BR})
    assert after("rule add d0 2001:db9::/40 10.0.0.0/24 ea-len 8")[0] == {
        "192.0.2.0/24", "10.0.0.0/24"}
    assert after("rule del d0 2001:db8::/40")[0] == {"10.0.0.0/24"}
    assert after(f"set d0 br {second_br}") == ({"10.0.0.0/24"}, {second_br})


@pytest.mark.parametrize("conf", [RELAY, CE], ids=["relay", "ce"])
def test_a_host_that_does_not_forward_is_told(host, conf):
    host.ns.ip(ROUTE_TO_BR)
    assert not host.up(conf)
    host.ns.sysctl({"net.ipv4.ip_forward": 0})
    assert host.up(conf).count("forwarding is off") == 1


def test_refusals(host):
    before = host.state()
    assert "not a 4rd device" in host.up(CE, "wan", 1)
    assert "prefix is not set" in host.up(f"br {BR}", status=1)
    for name in "sixteen-letters-", "a:b", "d%d", "":
        assert "cannot be named" in host.up(CE, name, 1)
    assert "cannot be named" in host.ctl("up -", CE, 1).stderr
    assert host.ctl("up d0", status=1).stderr.startswith("/etc/4rd/d0.conf: No such file")
    assert "not a 4rd device" in host.ctl("down wan", status=1).stderr
    assert host.state() == before
