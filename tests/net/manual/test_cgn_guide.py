# SPDX-License-Identifier: GPL-2.0
"""The commands of docs/aftr.md, and those of docs/plat.md for the host's own address."""

import ipaddress
import socket

import pytest

from lab import poll, traffic
from lab.isp import CE_WANS, LAN_HOSTS, RELAY_IPV4, SERVER, Isp
from lab.manual import Page, follow
from lab.provider import replaced

pytestmark = pytest.mark.once

B4 = "2001:db8:5::1"


def test_the_aftr(netns):
    isp = Isp(netns, None, f"mode ds-lite\nbr 2001:db8:ffff::1\nlocal {B4}")
    isp.relay.sysctl({"net.ipv4.ip_forward": 0})
    with replaced("/etc/4rd/aftr0.conf", ""):
        follow(isp.relay, *Page("aftr.md").blocks("The AFTR"))

    address, _ = traffic.udp(isp.lans[0], isp.server, SERVER)
    assert ipaddress.ip_address(address) in ipaddress.ip_network("203.0.113.0/24")
    listener = traffic.bound(isp.lans[0], socket.SOCK_STREAM, (LAN_HOSTS[0], 8080))
    listener.listen()
    client = isp.server.socket(socket.AF_INET)
    client.settimeout(poll.TIMEOUT)
    client.connect(("203.0.113.5", 80))
    assert listener.accept()[1] == client.getsockname()


def test_the_hosts_own_address(netns):
    isp = Isp(netns, None, None)
    isp.relay.sysctl({"net.ipv4.ip_forward": 0, "net.ipv4.conf.all.rp_filter": 1})
    with replaced("/etc/4rd/nat64.conf", ""):
        follow(isp.relay, *Page("plat.md").blocks("The host's own address"))

    listener = traffic.bound(isp.server, socket.SOCK_STREAM, (SERVER, 443))
    listener.listen()
    client = isp.ces[0].socket(socket.AF_INET6)
    client.settimeout(poll.TIMEOUT)
    client.bind((CE_WANS[0], 0))
    client.connect((f"2001:db8:64::{SERVER}", 443))
    address, port = listener.accept()[1]
    assert address == RELAY_IPV4 and port >= 61001
