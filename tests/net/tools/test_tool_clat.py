# SPDX-License-Identifier: GPL-2.0
"""4rdctl clat: on where there is a NAT64 and no other IPv4."""

import json
import select
import signal
import subprocess

import pytest

from lab import poll, traffic
from lab.isp import CE_WANS, SERVER, Isp, example
from lab.manual import Page, follow
from lab.nat64_network import Dns64, Router
from lab.provider import replaced

pytestmark = [pytest.mark.once, pytest.mark.slow]

PREF64, POOL, GATEWAY = "64:ff9b::/96", "192.0.2.18", "2001:db8:c0:1::1"
FILE = "/etc/4rd/clat0.conf"


@pytest.fixture
def isp(netns):
    isp = Isp(netns, example("plat"), None)
    isp.host, isp.router = isp.ces[0], Router(isp.core, "ce0", {PREF64: 1800})
    Dns64(isp.core, GATEWAY, [])
    with replaced("/etc/resolv.conf", f"nameserver {GATEWAY}\n"):
        yield isp


def works(isp):
    return traffic.udp(isp.host, isp.server, SERVER)[0] == POOL


def shown(isp):
    return isp.host.run("4rdctl show").stdout


def test_it_comes_and_goes(isp):
    def said(expected):
        def line():
            assert select.select([process.stdout], [], [], poll.TIMEOUT)[0], f"no {expected}"
            state = json.loads(process.stdout.readline())
            return state.get("cause", state.get("pref64"))

        poll.until(lambda: line() == expected, expected)

    process = isp.host.spawn("4rdctl -j clat clat0 --follow", stdout=subprocess.PIPE, bufsize=0)
    said(PREF64)
    index = isp.host.ifindex("clat0")

    # Neither of these routes is native IPv4, and the link-local one must not hide the CLAT's.
    # Nor does the VPN become the uplink by taking IPv6 too.
    isp.host.ip("link add vpn up type wireguard", "route add default dev vpn metric 2000000",
                "route add ::/1 dev vpn",
                "addr add 169.254.7.7/16 dev wan", "route add default dev wan metric 1002")
    poll.until(lambda: "metric 1001" in isp.host.ip("route show dev clat0"), "the route to move")
    assert works(isp) and isp.host.ifindex("clat0") == index

    isp.host.ip("route del ::/1", "route add default via 192.168.1.2 metric 3000000")
    said("has_ipv4")
    assert not shown(isp)
    isp.lans[0].ip("link set eth0 down")
    said(PREF64)

    isp.router.prefixes = {}
    isp.router.advertise({PREF64: 0})
    said("no_pref64")
    assert not shown(isp)

    with replaced(FILE, f"pref64 {PREF64}\nicmp-rate 9\n"):
        process.send_signal(signal.SIGHUP)
        said(PREF64)
    assert "icmp-rate 9" in isp.host.run("4rdctl save clat0").stdout and works(isp)
    isp.host.ip("route del ::/0")
    said("no_uplink")
    isp.host.ip(f"route add ::/0 via {GATEWAY}")
    said(PREF64)
    process.terminate()
    said("stopped")
    assert process.wait(poll.TIMEOUT) == 0 and not shown(isp)


def test_once_with_only_a_128_and_what_is_refused(isp):
    page, section = Page("translation.md"), "A CLAT that comes and goes"
    isp.host.ip("addr flush dev wan scope global", f"addr add {CE_WANS[0]}/128 dev wan nodad",
                "route replace 2001:db8:c0:1::/64 dev wan", f"route replace ::/0 via {GATEWAY}")
    assert follow(isp.host, *page.blocks(section)) == page.blocks(section, "text")[0]
    why = f"wan has only {CE_WANS[0]}/128"
    assert works(isp) and why not in shown(isp)

    # Now the router has a route to that address alone.
    isp.core.ip("route del 2001:db8:c0:1::/64 dev ce0", f"route add {CE_WANS[0]} dev ce0")
    isp.host.ip(f"route add {GATEWAY} dev wan", "route del 2001:db8:c0:1::/64")
    assert why in isp.host.run("4rdctl clat clat0").stderr
    assert why in shown(isp)
    with replaced(FILE, f"local {CE_WANS[0]}\n"):
        assert not isp.host.run("4rdctl clat clat0").stderr
    assert works(isp) and why not in shown(isp)

    for text, message in ("mode map-e\n", "not a CLAT's file"), ("icmp-rate x\n", "clat0.conf:1"):
        with replaced(FILE, text):
            assert message in isp.host.run("4rdctl clat clat0", status=1).stderr
    assert "not a CLAT that 4rdctl made" in isp.host.run("4rdctl clat lan", status=1).stderr
    assert "not a CLAT that 4rdctl made" in isp.relay.run("4rdctl clat d0", status=1).stderr
    assert works(isp)

    isp.host.ip("route add default via 192.168.1.2")
    assert isp.host.run("4rdctl clat clat0").stdout == "clat0: off: the host has IPv4 through lan\n"
    assert not shown(isp)
