# SPDX-License-Identifier: GPL-2.0
"""`4rdctl show` names each common failure while it lasts, and counts the ports in use."""

import json
import re
import socket

import pytest

from lab import kinds, model, poll, traffic
from lab.isp import DEV, SERVER, Isp

pytestmark = [pytest.mark.once, pytest.mark.slow]

DOMAIN = "mode map-e\nbr 2001:db8:ffff::1\nrule 2001:db8::/40 192.0.2.0/24 ea-len 20 offset 2\n"
PREFIX = "2001:db8:12:3450::/60"
CE = f"{DOMAIN}prefix {PREFIX}\ndev wan\n"
PORTS = model.ports_map(0x345, 12, 2)
DEFAULT_ROUTE = "default via 2001:db8:c0:1::1"


@pytest.fixture(scope="module")
def isp(module_netns):
    return Isp(module_netns, DOMAIN + "role br\n", CE)


@pytest.fixture
def ce(isp):
    return isp.ces[0]


def show(ce):
    return json.loads(ce.run(f"4rdctl -j show {DEV}").stdout)[0]


def causes(ce):
    return [problem["cause"] for problem in show(ce)["problems"]]


def assert_problem(ce, cause, words):
    [problem] = show(ce)["problems"]
    assert problem["cause"] == cause and words in problem["message"]


def in_words(ce):
    return " ".join(ce.run("4rdctl").stdout.split())


def send(isp, count):
    """A datagram from each of so many ports, to a server that takes them and stays silent."""
    sink = traffic.bound(isp.server, socket.SOCK_DGRAM)
    for _ in range(count):
        traffic.bound(isp.lans[0], socket.SOCK_DGRAM).sendto(b"", (SERVER, sink.getsockname()[1]))
    return sink


def test_no_replies_from_the_start_and_later(isp, ce):
    block = ("table ip6 block { chain input { type filter hook input priority 0; "
             "meta l4proto 4 drop; }; }")
    assert not causes(ce)
    for connections in 1, 3:
        ce.run("conntrack -F")
        ce.run("nft -f -", block)
        with send(isp, connections) as sink:
            for _ in range(connections):
                sink.sendto(*sink.recvfrom(1))
        assert_problem(ce, "no_replies", "INPUT chain drops protocol 4")
        assert "problem packets go out but none come back; likely causes: - the" in in_words(ce)
        ce.run("nft delete table ip6 block")
        traffic.udp(isp.lans[0], isp.server, SERVER)
        assert not causes(ce)


def test_ports_in_use_and_exhausted(isp, ce):
    lan = isp.lans[0]
    ce.run("conntrack -F")
    traffic.tcp(lan, isp.server, SERVER, 10)
    traffic.ping(lan, isp.server, SERVER)
    for port in 7001, 7002:
        traffic.udp(lan, isp.server, SERVER, port=port, source=("", 5000))
    traffic.udp(lan, ce, "192.168.1.1")
    assert "in use tcp 1, udp 1, icmp 1 " in in_words(ce)

    sink = send(isp, len(PORTS))
    assert sorted(sink.recvfrom(1)[1][1] for _ in PORTS) == PORTS
    shown = show(ce)
    assert shown["ports_in_use"]["udp"] == len(PORTS) and not shown["problems"]
    traffic.bound(lan, socket.SOCK_DGRAM).sendto(b"", (SERVER, sink.getsockname()[1]))
    poll.until(lambda: isp.counters(ce)["drop_nat_exhausted"], "the refusal")
    assert_problem(ce, "ports_exhausted", f"{len(PORTS)} ports")
    ce.run("conntrack -F")
    assert not causes(ce)


@pytest.mark.parametrize("spoil, mend, cause, words", [
    (f"4rdctl set {DEV} prefix 2001:db8:ff00::/60", None, "no_rule",
     "no rule matches the prefix 2001:db8:ff00::/60"),
    (f"4rdctl set {DEV} br default", None, "incomplete", "br is not set"),
    (f"ip -6 route del {DEFAULT_ROUTE}",
     f"ip -6 route add {DEFAULT_ROUTE} from {PREFIX}", "no_route_to_br", "2001:db8:ffff::1"),
    (f"4rdctl set {DEV} dev lan", None, "no_route_to_br", "through lan"),
    ("sysctl net.ipv4.ip_forward=0", "sysctl net.ipv4.ip_forward=1", "forwarding_off", "is off"),
    (f"ip link set {DEV} down", None, "device_down", f"{DEV} is down"),
    ("ip route del default", None, "no_ipv4_route", "no IPv4 route"),
])
def test_a_problem_is_shown_until_it_is_fixed(isp, ce, spoil, mend, cause, words):
    traffic.udp(isp.lans[0], isp.server, SERVER)
    ce.run(spoil)
    assert_problem(ce, cause, words)
    ce.run(mend) if mend else isp.up(ce, CE)
    assert not causes(ce)


def test_another_default_route(isp, ce):
    ce.ip("route replace default via 192.168.1.2")
    isp.up(ce, CE)
    assert_problem(ce, "other_default_route", "wins")
    ce.ip("route del default via 192.168.1.2")
    assert not causes(ce)


def test_a_relay_has_no_ports_in_use(isp):
    shown = show(isp.relay)
    assert "ports_in_use" not in shown and not shown["problems"]


@pytest.mark.parametrize("kind", kinds.ALL)
def test_a_nat_is_advised_of_rfc_4787s_udp_timer(netns, kind):
    ns, names = netns(), [f"net.netfilter.nf_conntrack_udp_timeout{end}" for end in ("", "_stream")]
    ns.up(DEV, kinds.conf(kind))
    if kind not in ("4rd-ce", "lwb4", "map-ce", "map-t-ce", "clat-nat"):
        assert not show(ns)["advice"]
        return
    ns.sysctl(dict.fromkeys(names, 119))
    assert kinds.causes(ns, "advice") == ["udp_timeout"] and "udp_timeout" not in causes(ns)
    text = ns.run("4rdctl").stdout
    lines = re.findall(r"^ +(sysctl net.netfilter.*)", text, re.M)
    assert "\n  advice " in text and lines == [f"sysctl {name}=120" for name in names]
    for line, left in zip(lines, (1, 0)):
        ns.run(line)
        assert str(show(ns)["advice"]).count("sysctl") == left
