# SPDX-License-Identifier: GPL-2.0
"""wg-quick's full tunnel on a CE or CLAT, to an IPv4 endpoint.

Its rules send all that lacks WireGuard's mark into wg0, in both families. So the IPv6 packets
that carry WireGuard's own reach the line only if their route is looked up with that mark.
"""

import socket

import pytest

from lab import poll, traffic, wire
from lab.mixed_isp import SITE, WEB, MixedIsp, capture, far_ends, flow
from lab.isp import SERVER

pytestmark = [pytest.mark.once, pytest.mark.slow]

PORT = 51820
ROUTER4, ROUTER6, GATEWAY6 = "10.12.0.2", "fd12::2", "fd12::1"

# The private and public keys of RFC 7748 section 6.1.
ROUTER_KEYS = ("dwdtCnMYpX08FsFyUbJmRd9ML4frwJkqsXf7pR25LCo=",
               "hSDwCYkwp1R0i33ctD73Wg2/Og0mOBr066SpjqqbTmo=")
GATEWAY_KEYS = ("XasIfmJKikt54X+Lg4AO5m87sSkmGLb9HC+LJ/+I4Os=",
                "3p7bfXt9wbTTW2HC7OQ1Nz+DQ8hbeGdNrfx+FG+IK08=")


@pytest.fixture(scope="module")
def isp(module_netns):
    isp = MixedIsp(module_netns)
    isp.server.ip("link add wg0 up type wireguard", "addr add 10.12.0.1/24 dev wg0",
                  f"addr add {GATEWAY6}/64 dev wg0", "route add 192.168.0.0/16 dev wg0")
    return isp


@pytest.fixture
def conf(isp, tmp_path):
    """The router's file. The gateway forgets its last peer, which had the same key."""
    isp.server.run("wg setconf wg0 /dev/stdin", f"""
        [Interface]
        PrivateKey = {GATEWAY_KEYS[0]}
        ListenPort = {PORT}
        [Peer]
        PublicKey = {ROUTER_KEYS[1]}
        AllowedIPs = {ROUTER4}, {ROUTER6}, 192.168.0.0/16
        """)
    path = tmp_path / "wg0.conf"
    path.touch(0o600)
    path.write_text(f"""
        [Interface]
        PrivateKey = {ROUTER_KEYS[0]}
        Address = {ROUTER4}/24, {ROUTER6}/64
        [Peer]
        PublicKey = {GATEWAY_KEYS[1]}
        Endpoint = {SERVER}:{PORT}
        AllowedIPs = 0.0.0.0/0, ::/0
        """)
    return path


def tcp6(client, server, address):
    with server.socket(socket.AF_INET6) as listener, client.socket(socket.AF_INET6) as near:
        listener.bind((address, 0))
        listener.listen()
        near.settimeout(poll.TIMEOUT)
        near.connect(listener.getsockname())
        far, seen = listener.accept()
        with far:
            far.settimeout(poll.TIMEOUT)
            for ends in (near, far), (far, near):
                traffic.stream(*ends, traffic.payload(100_000))
    return seen


@pytest.mark.parametrize("kind", ["shared", "clat"])
@pytest.mark.parametrize("uplink", ["dev wan", "path-mtu 1500"], ids=["dev", "no dev"])
def test_full_tunnel(isp, conf, uplink, kind):
    home = isp.home(kind, uplink)
    home.router.run(f"wg-quick up {conf}")
    try:
        with home.watched() as packets, capture(home.router, "wg0") as inside:
            assert traffic.tcp(home.router, isp.web, WEB)[0] == ROUTER4
            assert traffic.tcp(home.lan, isp.site, SITE)[0] == home.lan_host
            assert tcp6(home.router, isp.server, GATEWAY6)[0] == ROUTER6
        assert far_ends(home, packets) == {(wire.UDP, SERVER)}
        assert {*map(flow, inside)} - {None} == {(wire.TCP, ROUTER6, GATEWAY6),
                                                 (wire.TCP, GATEWAY6, ROUTER6)}
        # wg-quick leaves 80 bytes of the device's MTU for its headers, and IPv4 needs 60.
        assert f"mtu {1500 - home.kind.overhead - 80} " in home.router.ip("link show wg0")
        assert max(map(len, packets)) >= 1480
    finally:
        home.router.run(f"wg-quick down {conf}")
    home.has_plain_ipv4()
