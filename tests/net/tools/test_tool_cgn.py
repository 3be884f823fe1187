# SPDX-License-Identifier: GPL-2.0
"""up, show, diff, stats and explain on an AFTR, and on a pool that has the host's address."""

import json
import re
import socket

import pytest

from lab import poll, wire

pytestmark = [pytest.mark.once, pytest.mark.slow]

HOST, ROUTER, SERVER = "203.0.113.5", "203.0.113.1", "198.51.100.1"
BR, B4, STRANGER = "2001:db8:ffff::1", "2001:db8:100:1::1", "2001:db8:200::1"
AFTR = f"mode ds-lite\nrole br\nbr {BR}\n"
PLAT = "mode 464xlat\nrole br\npref64 64:ff9b::/96\n"
SUBSCRIBERS = "subscribers 2001:db8:100::/60\n"
SETTINGS = f"port-block 1000\nport-hold 9\nmax-held-ports 77\nmapping-rate 5\n{SUBSCRIBERS}"
TABLES = f"pool 192.0.2.0/31\nstatic tcp {B4} 80 192.0.2.1 80 inner 10.0.0.7\n"


@pytest.fixture
def host(netns):
    ns = netns("host")
    ns.forward()
    ns.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    ns.ip("link add six up type dummy", "route add ::/0 dev six", "link add eth up type dummy",
          f"addr add {HOST}/24 dev eth", f"route add default via {ROUTER}")
    return ns


def ask(ns, words, stdin="", status=0):
    return json.loads(ns.run(f"4rdctl -j {words}", stdin, status).stdout)


def causes(ns):
    return [problem["cause"] for problem in ask(ns, "show d0")[0]["problems"]]


def made(ns):
    """The device's IPv4 addresses with their scopes, and its IPv4 routes."""
    text = ns.ip("addr show dev d0", "route show dev d0")
    return re.findall(r"inet (\S+) scope (\w+)", text), re.findall(r"^(\S+) proto 164", text, re.M)


def test_an_aftr_from_up_to_down(host):
    conf = AFTR + SETTINGS + TABLES
    assert not host.up("d0", conf).stderr
    assert made(host) == ([("192.0.0.1/32", "global")], ["192.0.2.0/31"])
    assert host.run("4rdctl save d0").stdout.endswith(conf)
    assert BR in host.ip("addr show dev lo")

    shown = " ".join(host.run("4rdctl show d0").stdout.split())
    for row in ("state up", "tables 1 pool, 1 static", "serves 2001:db8:100::/60",
                "blocks 0 of 128, with 1000 ports each", "held 0 of 77 ports, for 9 seconds each"):
        assert row in shown
    assert "problem" not in shown
    metrics = host.run("4rdctl stats --prometheus").stdout
    for name, value in ("blocks", 0), ("max_blocks", 128), ("max_held_ports", 77):
        assert f'\nfrd_{name}{{device="d0"}} {value}\n' in metrics

    assert ask(host, "diff d0 -", conf)["changes"] == []
    refused = ask(host, "load d0 - --max-loss 7", conf.replace("/60", "/61"), 1)
    assert (refused["subscribers"], refused["lost"]) == (17, 8)
    host.run("4rdctl set d0 deterministic on")
    assert ask(host, "show d0")[0]["ranges"] == {"subscribers": 16, "per_address": 8, "ports": 1000}
    host.run("4rdctl down d0")
    assert not re.search(f"d0|{BR}", host.ip("addr show"))


def test_ip_link_has_the_same_words(host):
    words = (AFTR + SETTINGS + f"pool auto\nstatic tcp {B4} 80 auto 80 inner 10.0.0.7\n")
    host.run(f"ip link add d0 type 4rd {words.replace('role br', 'role aftr')}")
    assert host.run("4rdctl save d0").stdout.endswith(words)
    shown = host.run("ip -d link show d0").stdout
    assert "mapping-rate 5 pool auto " in shown and "2001:db8:100" not in shown
    host.run("ip link set d0 type 4rd subscribers none static none port-block off")
    assert not re.search("subscribers|static|block 1000", host.run("4rdctl save d0").stdout)


def test_explain_on_an_aftr(host):
    host.up("d0", AFTR + SUBSCRIBERS + TABLES)
    out = f"to {SERVER} port 53 tunnel"
    for packet, wanted in (
        (f"from 10.0.0.1 port 9 {out} {B4}", {"verdict": "pass", "oif": "eth", "via": ROUTER}),
        (f"from 10.0.0.1 port 9 {out} {STRANGER}",
         {"why": "the IPv6 source is outside subscribers"}),
        (f"from 198.18.0.1 port 9 {out} {B4}",
         {"why": "the source behind the B4 is neither private nor a static's"}),
        (f"proto 47 from 10.0.0.1 to {SERVER} tunnel {B4}", {"cause": "drop_untranslatable"}),
        (f"tcp from {SERVER} port 9 to 192.0.2.1 port 80", {"verdict": "pass", "remote": B4}),
        (f"from {SERVER} port 9 to 192.0.2.1 port 80", {"cause": "drop_nat_unsolicited"}),
        (f"tcp from 10.0.0.1 port 9 to 192.0.2.1 port 80 tunnel {B4}",
         {"verdict": "pass", "hairpin": B4}),
    ):
        told = ask(host, f"explain d0 {packet}")
        assert wanted.items() <= told.items(), told


def test_explain_on_the_hosts_address(host):
    host.up("d0", f"{PLAT}pool auto\nstatic tcp {B4} 80 auto 80")
    inbound = f"from {SERVER} port 9 to {HOST} port"
    for mishap, packet, wanted in (
        ({}, f"from {B4} port 9 to 64:ff9b::{SERVER} port 53", {"verdict": "pass", "oif": "eth"}),
        ({}, f"tcp {inbound} 80", {"verdict": "pass", "iif": "eth", "remote": B4}),
        ({}, f"udp {inbound} 61001", {"cause": "drop_nat_unsolicited", "arrives": True}),
        ({}, f"udp {inbound} 61000", {"cause": "local_address", "arrives": False}),
        ({}, f"icmp from {SERVER} to {HOST} id 61001", {"cause": "local_address"}),
        ({}, f"tcp from {B4} port 9 to 64:ff9b::{HOST} port 80", {"hairpin": B4}),
        ({}, f"tcp from {B4} port 9 to 64:ff9b::{HOST} port 22", {"cause": "drop_source_inside"}),
        ({}, f"icmp from {B4} to 64:ff9b::{HOST} id 9", {"verdict": "pass", "to_host": True}),
        ({"net.ipv4.conf.d0.rp_filter": 1}, f"from {B4} port 9 to 64:ff9b::{SERVER} port 53",
         {"cause": "rp_filter"}),
        ({"net.ipv4.conf.eth.forwarding": 0}, f"tcp {inbound} 80", {"cause": "forwarding_off"}),
    ):
        host.sysctl(mishap)
        told = ask(host, f"explain d0 {packet}")
        assert wanted.items() <= told.items(), told


def test_up_follows_whose_address_the_pool_is(host):
    own = [("192.0.0.1/32", "host")]
    for conf, wanted in (
        (f"{PLAT}pool {HOST}\npool 192.0.2.1", (own, ["192.0.2.1"])),
        (f"{PLAT}pool 192.0.2.1", ([], ["192.0.2.1"])),
        (f"{PLAT}pool 203.0.113.4/31", (own, ["203.0.113.4/31"])),
        (f"{AFTR}pool auto", ([("192.0.0.1/32", "global")], [])),
        (f"{PLAT}pool auto", (own, [])),
    ):
        assert not host.up("d0", conf).stderr
        assert made(host) == wanted, conf
    assert f"auto, at {HOST}" in host.run("4rdctl show d0").stdout
    assert ask(host, "diff d0 -", f"{PLAT}pool {HOST}")["lost"] == 0
    host.ip(f"addr del {HOST}/24 dev eth")
    poll.until(lambda: causes(host) == ["incomplete"], "the address to go")


def test_show_names_what_stops_the_hosts_address(host):
    host.up("d0", f"{PLAT}pool {HOST}")
    for name, bad, cause in (("ip_local_port_range", "32768 61001", "local_ports"),
                             ("conf.d0.accept_local", 0, "accept_local_off"),
                             ("conf.d0.rp_filter", 1, "rp_filter"),
                             ("conf.eth.forwarding", 0, "forwarding_off")):
        good = host.read_sysctl(f"net.ipv4.{name}")
        host.sysctl({f"net.ipv4.{name}": bad})
        assert causes(host) == [cause]
        host.sysctl({f"net.ipv4.{name}": good})
    assert not causes(host)
    host.ip("addr flush dev d0")
    assert causes(host) == ["rp_filter"]

    fixed = f"{PLAT}{SUBSCRIBERS}deterministic on\npool {HOST}"
    assert "the deterministic ranges start at 1024" in host.up("d0", fixed).stderr
    assert not host.up("d0", fixed + " ports 61001-65535").stderr
    assert "nobody gets one" in host.up("d0", f"{PLAT}pool {HOST}\nport-block 4536").stderr

    host.ip(*(f"addr add 192.0.2.{n}/32 dev eth" for n in range(1, 65)))
    assert not host.up("d0", f"{PLAT}pool 192.0.2.0/24").stderr
    host.ip("addr add 192.0.2.65/32 dev eth")
    assert causes(host) == ["pool_assigned"]


def test_show_says_when_nobody_is_served(host):
    host.up("d0", AFTR + SUBSCRIBERS + TABLES)
    host.ip(f"addr add {STRANGER}/128 dev lo nodad")
    sock = host.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_IPIP)
    sock.bind((STRANGER, 0))
    assert not causes(host)
    sock.sendto(bytes(wire.udp(("10.0.0.1", 9), (SERVER, 53))), (BR, 0))
    poll.until(lambda: causes(host) == ["nobody_served"], "the problem")
