# SPDX-License-Identifier: GPL-2.0
"""Debian's strongSwan beside a CE and a CLAT, with no firewall rule for its sake.

The line is watched at the ISP's end, where only ESP and IKE may show of what a policy covers.
"""

from ipaddress import ip_address, ip_network

import pytest

from lab import traffic, wire
from lab.isp import DEV, SERVER
from lab.manual import Page
from lab.mixed_isp import KINDS, SITE, WEB, MixedIsp, far_ends
from lab.strongswan import Charon, connection

pytestmark = [pytest.mark.once, pytest.mark.slow]

ESP = 50
GATEWAY_POOL, ROUTER_POOL = "10.10.0.0/24", "10.11.0.0/24"
RESERVED = 1233
[REDIRECT] = Page("vpn.md").spans("A server on a CE", "iifname")
ANYWHERE = "0.0.0.0/0"

CLIENT = connection("client", f"remote_addrs = {SERVER}\nvips = 0.0.0.0", f"remote_ts = {ANYWHERE}")
# The name of each remote client's connection, and how it reaches the router.
REMOTES = {"shared": f"local_port = 4500\nremote_port = {RESERVED}", "whole": ""}


@pytest.fixture(scope="module")
def isp(module_netns):
    return MixedIsp(module_netns)


@pytest.fixture(scope="module")
def charons(isp):
    charons = {ns: Charon(ns) for ns in (isp.server, *isp.ces, *isp.lans)}
    # The first SA loads and tests the kernel's ciphers, for longer than a connection would wait.
    isp.site.ip("xfrm state add dst 192.0.2.1 proto esp spi 256 mode tunnel "
                f"aead rfc4106(gcm(aes)) 0x{'01' * 20} 128", "xfrm state flush")
    charons[isp.server].load(
        connection("site", "", "local_ts = 10.9.0.0/16\nremote_ts = 192.168.0.0/16"),
        connection("client", "pools = clients", f"local_ts = {ANYWHERE}"),
        *(connection(name, f"remote_addrs = {KINDS[name].public}\nvips = 0.0.0.0\n{ports}",
                     f"remote_ts = {WEB}") for name, ports in REMOTES.items()),
        pool=GATEWAY_POOL)
    for index, name in enumerate(["shared", "clat"]):
        home = isp.home(name)
        charons[home.lan].load(CLIENT)
        charons[home.router].load(
            CLIENT,
            connection("site", f"remote_addrs = {SERVER}",
                       f"local_ts = {home.lan_host}/24\nremote_ts = 10.9.0.0/16\n"
                       "start_action = trap"),
            *(connection(name, "pools = clients", f"local_ts = {ANYWHERE}") for name in REMOTES),
            pool=ROUTER_POOL)
    return charons


def ike_and_esp(kind):
    """IKE finds a NAT unless the address is whole, and then ESP goes inside UDP (RFC 3948)."""
    return {(wire.UDP, SERVER), (ESP if kind == "whole" else wire.UDP, SERVER)}


def check_full_size(packets):
    """ESP pads to four bytes."""
    sizes = sorted({*map(len, packets)})
    assert 1500 - 4 < sizes[-1] <= 1500, sizes


@pytest.mark.parametrize("kind", KINDS)
def test_site_to_site(isp, charons, kind):
    """The LAN's first packet meets the policy before there is an SA, and starts IKE."""
    home = isp.home(kind)
    with charons[home.router].ending("site"), home.watched() as packets:
        assert traffic.tcp(home.lan, isp.site, SITE)[0] == home.lan_host
        assert traffic.tcp(isp.site, home.lan, home.lan_host)[0] == SITE
    assert far_ends(home, packets) == ike_and_esp(kind)
    check_full_size(packets)
    home.has_plain_ipv4()


@pytest.mark.parametrize("kind", ["shared", "clat", "clat-nat"])
@pytest.mark.parametrize("who", ["router", "lan"])
def test_client_with_a_full_tunnel(isp, charons, who, kind):
    home = isp.home(kind)
    client = getattr(home, who)
    with home.watched() as packets, charons[client].connected("client"):
        virtual, _ = traffic.tcp(client, isp.web, WEB)
        assert ip_address(virtual) in ip_network(GATEWAY_POOL)
    assert far_ends(home, packets) == ike_and_esp(kind)
    check_full_size(packets)
    home.has_plain_ipv4()


@pytest.mark.parametrize("kind", REMOTES)
def test_remote_client_goes_on_to_the_internet(isp, charons, kind):
    """It comes in by the device and leaves by it, which is no loop."""
    home = isp.home(kind, "dev wan" + f"\nreserve {RESERVED}" * (kind == "shared"))
    if kind == "shared":
        home.router.run("nft -f -", f"""table ip forwards {{
            chain prerouting {{
                type nat hook prerouting priority dstnat
                {REDIRECT.replace("ce0", DEV)}
            }}
        }}""")
    with home.watched() as packets, charons[isp.server].connected(kind):
        assert traffic.tcp(isp.server, isp.web, WEB)[0] == home.public
    assert far_ends(home, packets) == ike_and_esp(kind) | {(wire.TCP, WEB)}
