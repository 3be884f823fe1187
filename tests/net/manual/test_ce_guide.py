# SPDX-License-Identifier: GPL-2.0
"""docs/ce.md, and what docs/on-demand.md and docs/configuration.md go on to do, word for word."""

import contextlib
import json
import os
import re
import signal
import socket
from pathlib import Path

import pytest

from lab import model, provider, traffic
from lab.isp import SERVER, assert_seen_as
from lab.manual import Page, first_line, follow
from lab.provider import Provider, replaced

pytestmark = [pytest.mark.once, pytest.mark.slow]

GUIDE, ON_DEMAND = Page("ce.md"), Page("on-demand.md")
PUBLIC, PORT_SET = "192.0.2.18", (0x34, 8, 6)
PORTS = model.ports_map(*PORT_SET)


@pytest.fixture(scope="module")
def isp(module_netns, tmp_path_factory):
    isp = Provider(module_netns, tmp_path_factory.mktemp("isp"))
    isp.ce.sysctl({"net.ipv4.ip_forward": 0})
    follow(isp.ce, *GUIDE.blocks("Forwarding"))
    return isp


@pytest.fixture
def ce0(isp):
    """What Five lines prints."""
    with replaced("/etc/4rd/ce0.conf", ""):
        yield follow(isp.ce, *GUIDE.blocks("Five lines"))
        follow(isp.ce, "nft flush ruleset", *GUIDE.spans("Five lines", "4rdctl down"))


@pytest.fixture
def dhclient():
    conf, pid = Path("/etc/dhcp/dhclient.conf"), Path("/run/dhclient6.pid")
    with replaced(conf, conf.read_text()):
        yield
    with contextlib.suppress(FileNotFoundError, ValueError, ProcessLookupError):
        os.kill(int(pid.read_text()), signal.SIGKILL)
    pid.unlink(missing_ok=True)


def test_five_lines_firewall_and_forwards(isp, ce0):
    assert ce0.startswith(*GUIDE.blocks("Five lines", "text")) and "problem" not in ce0
    assert_seen_as(isp.curl(), PUBLIC, *PORT_SET)

    follow(isp.ce, *GUIDE.blocks("Firewall"), *GUIDE.blocks("Port forwards"), "conntrack -F")
    traffic.tcp(isp.server, isp.lan, PUBLIC, port=80, public_port=1232)
    traffic.tcp(isp.server, isp.ce, PUBLIC, port=1233)
    traffic.tcp(isp.lan, isp.server, SERVER)
    follow(isp.ce, *GUIDE.blocks("Your own NAT rules"))
    assert traffic.udp(isp.lan, isp.server, SERVER, source=("", 3074)) == (PUBLIC, 1234)
    traffic.udp(isp.lan, isp.server, SERVER, size=4000)
    traffic.ping(isp.ce, isp.server, SERVER)

    [shown] = json.loads(follow(isp.ce, *GUIDE.spans("Port forwards", "4rdctl -j")))
    assert [port for first, last in shown["ports"] for port in range(first, last + 1)] == PORTS


def test_troubleshooting_and_a_new_mode(isp, ce0):
    def ask():
        with traffic.bound(isp.lan, socket.SOCK_DGRAM) as sock:
            sock.sendto(b"?" * 100, (SERVER, 7))

    ask()
    said = follow(isp.ce, *GUIDE.spans("Troubleshooting", "4rdctl (?!monitor)|ip |conntrack "))
    for wanted in "ce0: mode map-e", "default via 2001:db8:c0:1::1", f"dst={SERVER}", "tx_packets":
        assert wanted in said
    [tcpdump] = GUIDE.spans("Troubleshooting", "tcpdump")
    line = first_line(isp.ce, f"{tcpdump} -l", ask)
    assert PUBLIC in line and provider.MAP_BR in line

    shown = follow(isp.ce, *Page("configuration.md").blocks("Modes"), "4rdctl show ce0")
    assert shown.startswith("ce0: mode 464xlat, role ce\n  state     up\n")


def test_dhcpv6_behind_the_firewall(isp, dhclient):
    start, release = GUIDE.blocks("DHCPv6")
    isp.offer(provider.map_e())
    shown = follow(isp.ce, GUIDE.blocks("Firewall")[0].replace("ce0", "ce-wan"), start)
    assert "mtu       1460" in shown and "problem" not in shown
    assert_seen_as(isp.curl(), PUBLIC, *PORT_SET)
    assert "reserve 1232" in follow(isp.ce, *GUIDE.spans("Port forwards", "4rdctl set"),
                                    "4rdctl save ce-wan")
    assert not follow(isp.ce, release, "4rdctl show")


def test_on_demand(isp, dhclient):
    include = GUIDE.blocks("DHCPv6")[0].splitlines()[0]
    *prepare, service = ON_DEMAND.blocks("Set it up")[0].splitlines()
    acquire, release = ON_DEMAND.spans("Set it up", "4rdctl set")
    ipv4, psid = provider.LW_PORT_SETS[0]
    isp.offer(provider.lw4o6(ipv4, psid))
    with replaced("/etc/4rd/ce-wan.conf", ""):
        shown = follow(isp.ce, include, *prepare,
                       f"4rdctl set ce-wan br {provider.LW_BR} prefix {provider.PREFIX}",
                       acquire, "4rdctl show", release, "4rdctl show", *prepare)
        assert re.findall(r"on-demand (\w+)", shown) == ["active", "dormant"]
        process = isp.ce.spawn(service)
        address, port = traffic.udp(isp.lan, isp.server, SERVER)
        process.kill()
        follow(isp.ce, "4rdctl down ce-wan")
    assert address == ipv4 and port in model.ports_map(psid, 6, 0)
