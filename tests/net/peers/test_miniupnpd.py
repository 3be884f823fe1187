# SPDX-License-Identifier: GPL-2.0
"""miniupnpd on a CE, set up as the manual says, with upnpc, natpmpc and a PCP client."""

import json
import os
import re
import socket
import struct
from ipaddress import IPv6Address

import pytest

from lab import model, poll, traffic
from lab.isp import CE_LANS, DEV, LAN_HOSTS, Isp
from lab.manual import Page, follow
from lab.provider import HOOKS

pytestmark = [pytest.mark.once, pytest.mark.slow]

GUIDE = Page("ce.md")
# miniupnpd refuses the documentation addresses.
DOMAIN = "mode map-e\nbr 2001:db8:ffff::1\nrule 2001:db8::/40 11.0.2.0/24 ea-len 16\n"
FIRST = "2001:db8:12:3400::/56", "11.0.2.18", 0x34
SECOND = "2001:db8:13:3500::/56", "11.0.2.19", 0x35
RESERVED, CONSOLE = 1232, 3074
PCP_PORT, PCP_MAP, PCP_SUCCESS = 5351, 1, 0


def conf(prefix):
    return f"{DOMAIN}prefix {prefix}\ndev wan\nreserve {RESERVED}\n"


@pytest.fixture(scope="module")
def isp(module_netns, tmp_path_factory):
    isp = Isp(module_netns, DOMAIN + "role br", conf(FIRST[0]))
    folder = tmp_path_factory.mktemp("upnp")
    isp.ce, isp.lan = isp.ces[0], isp.lans[0]
    isp.delegate(SECOND[0], 0)
    follow(isp.ce, GUIDE.blocks("Firewall")[0].replace("ce0", DEV))
    (folder / "conf").write_text("ext_ifname=wan\n" + GUIDE.blocks("Game consoles", "text")[0]
                                 + "http_port=5000\n")
    (folder / "upnp").write_text((HOOKS / "upnp").read_text().replace(
        "/usr/bin/4rdctl", f"{os.environ['FRD_BUILD']}/4rdctl"))
    isp.runner = isp.ce.spawn(f"env FRD_RUN_DIR={folder} sh {folder}/upnp {DEV} {folder}/conf")
    isp.ce.cleanup.callback(isp.ce.kill_all)
    wait_for_address(isp, FIRST[1])
    return isp


def upnpc(isp, words):
    return isp.lan.run(f"upnpc -u http://{CE_LANS[0]}:5000/rootDesc.xml {words}",
                       status=None).stdout


def wait_for_address(isp, address):
    poll.until(lambda: f"ExternalIPAddress = {address}\n" in upnpc(isp, "-s"), address)


def by_upnp(isp, port):
    """AddAnyPortMapping."""
    return re.search(r"external (\S+):(\d+) UDP is redirected",
                     upnpc(isp, f"-n {LAN_HOSTS[0]} {port} {port} udp 600")).groups()


def by_nat_pmp(isp, port):
    said = isp.lan.run(f"natpmpc -g {CE_LANS[0]} -a {port} {port} udp 600").stdout
    return re.search(r"Public IP address : (\S+).*Mapped public port (\d+)", said, re.S).groups()


def by_pcp(isp, port):
    """RFC 6887 sections 7.1 and 11.1."""
    def mapped(ipv4):
        return IPv6Address(f"::ffff:{ipv4}").packed

    with isp.lan.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.sendto(struct.pack("!BBxxI16s12sB3xHH16s", 2, PCP_MAP, 600, mapped(LAN_HOSTS[0]),
                                b"nonce", socket.IPPROTO_UDP, port, port, mapped("0.0.0.0")),
                    (CE_LANS[0], PCP_PORT))
        result, external, address = struct.unpack("!3xB38xH16s", sock.recv(100))
    assert result == PCP_SUCCESS
    return str(IPv6Address(address).ipv4_mapped), external


def assert_mapped(isp, client, port, ipv4, psid):
    address, external = client(isp, port)
    assert address == ipv4 and int(external) in set(model.ports_map(psid, 8, 6)) - {RESERVED}
    traffic.udp(isp.server, isp.lan, address, port=port, public_port=int(external))


@pytest.mark.parametrize("client, port", [(by_upnp, CONSOLE), (by_nat_pmp, CONSOLE + 1),
                                          (by_pcp, CONSOLE + 2), (by_nat_pmp, RESERVED)])
def test_a_client_gets_one_of_the_ces_ports(isp, client, port):
    assert_mapped(isp, client, port, *FIRST[1:])


@pytest.mark.parametrize("external, granted", [(CONSOLE, False), (RESERVED, False), (1236, False),
                                               (64723, True)])
def test_a_fixed_port_is_granted_only_if_it_is_the_ces(isp, external, granted):
    said = upnpc(isp, f"-a {LAN_HOSTS[0]} 8080 {external} tcp")
    assert ("is redirected" in said, "AddPortMapping(" in said) == (granted, not granted), said
    if granted:
        traffic.tcp(isp.server, isp.lan, FIRST[1], 3000, port=8080, public_port=external)


def test_the_denials_are_the_rest_of_the_ports(isp):
    printed = json.loads(isp.ce.run(f"4rdctl -j upnp {DEV}").stdout)
    denied = {port for first, last in printed["deny"] for port in range(first, last + 1)}
    assert set(range(65536)) - denied == set(model.ports_map(0x34, 8, 6)) - {RESERVED}
    assert (printed["ext_ifname"], printed["ext_ip"]) == (DEV, FIRST[1])
    assert "expected a CE" in isp.relay.run(f"4rdctl upnp {DEV}", status=1).stderr


def test_a_new_lease_and_a_new_device_are_followed(isp):
    isp.up(isp.ce, conf(SECOND[0]))
    wait_for_address(isp, SECOND[1])
    assert "UDP" not in upnpc(isp, "-l")
    assert_mapped(isp, by_nat_pmp, CONSOLE + 1, *SECOND[1:])

    isp.ce.run(f"4rdctl down {DEV}")
    poll.until(lambda: "upnp" not in isp.ce.run("nft list tables").stdout, "its table to go")
    isp.up(isp.ce, conf(FIRST[0]))
    wait_for_address(isp, FIRST[1])
    assert_mapped(isp, by_pcp, CONSOLE, *FIRST[1:])

    isp.runner.terminate()
    isp.runner.wait(poll.TIMEOUT)
    assert "upnp" not in isp.ce.run("nft list tables").stdout
    assert "ExternalIPAddress" not in upnpc(isp, "-s")
