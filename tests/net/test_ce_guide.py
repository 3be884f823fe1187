# SPDX-License-Identifier: GPL-2.0
"""docs/ce.md, word for word."""

import contextlib
import os
import re
import signal
from pathlib import Path

import pytest

from lab import model, poll, provider, traffic
from lab.isp import SERVER
from lab.provider import Provider, replaced

pytestmark = pytest.mark.once

GUIDE = (Path(__file__).parents[2] / "docs/ce.md").read_text()
SECTIONS = {text.partition("\n")[0]: text for text in GUIDE.split("\n## ")}
PUBLIC, PORTS = "192.0.2.18", model.ports_map(0x34, 8, 6)


def blocks(section, kind="sh"):
    return re.findall(rf"^```{kind}\n(.*?)^```", SECTIONS[section], re.M | re.S)


def follow(isp, *scripts):
    return isp.ce.run(["sh", "-ec", "".join(scripts)], timeout=poll.TIMEOUT).stdout


@pytest.fixture(scope="module")
def isp(module_netns, tmp_path_factory):
    isp = Provider(module_netns, tmp_path_factory.mktemp("isp"))
    isp.ce.sysctl({"net.ipv4.ip_forward": 0})
    follow(isp, *blocks("Forwarding"))
    return isp


def assert_lan_has_ipv4(isp):
    address, port = isp.curl()
    assert address == PUBLIC and port in PORTS


def test_five_lines_firewall_and_forwards(isp):
    with replaced("/etc/4rd/ce0.conf", ""), contextlib.ExitStack() as stack:
        stack.callback(follow, isp, "nft flush ruleset; 4rdctl down ce0")
        shown = follow(isp, *blocks("Five lines"))
        assert shown.startswith(*blocks("Five lines", "text")) and "problem" not in shown
        assert_lan_has_ipv4(isp)

        follow(isp, *blocks("Firewall"), *blocks("Port forwards"), "conntrack -F")
        traffic.tcp(isp.server, isp.lan, PUBLIC, port=80, public_port=1232)
        traffic.tcp(isp.server, isp.ce, PUBLIC, port=1233)
        traffic.tcp(isp.lan, isp.server, SERVER)
        traffic.udp(isp.lan, isp.server, SERVER, size=4000)
        traffic.ping(isp.ce, isp.server, SERVER)


def end_dhclient():
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        os.kill(int(Path("/run/dhclient6.pid").read_text()), signal.SIGKILL)


def test_dhcpv6_behind_the_firewall(isp):
    start, release = blocks("DHCPv6")
    conf = Path("/etc/dhcp/dhclient.conf")
    isp.offer(provider.map_e())
    with replaced(conf, conf.read_text()), contextlib.ExitStack() as stack:
        stack.callback(end_dhclient)
        shown = follow(isp, blocks("Firewall")[0].replace("ce0", "ce-wan"), start)
        assert "mtu       1460" in shown and "problem" not in shown
        assert_lan_has_ipv4(isp)
        assert not follow(isp, release, "4rdctl show")
