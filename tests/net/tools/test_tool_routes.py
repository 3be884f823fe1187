# SPDX-License-Identifier: GPL-2.0
"""A device's routes beside others: metrics, native IPv4, and a device without carrier."""

import errno
import json
import socket

import pytest

from lab import kinds, poll, s46, wire
from lab.domain import BR, INTERNET, SHARED_RULE
from lab.kinds import CES, CLATS, RELAYS, causes, conf
from lab.plat import POOL, PREF64
from lab.rfc7915 import embed
from lab.rig import DEV, INTERNET_ROUTER, Rig
from lab.sites import on
from lab.translators import SERVER

pytestmark = [pytest.mark.once, pytest.mark.slow]

NATIVE, ROUTER = "10.0.0.1", "10.0.0.2"
FALLBACK = 1000000


@pytest.fixture
def host(netns):
    """It has IPv6 on wan, and the address NATIVE on eth."""
    ns = netns("host")
    ns.forward()
    ns.ip("link add wan up type dummy", "route add ::/0 dev wan",
          "link add eth up type dummy", f"addr add {NATIVE}/24 dev eth")
    return ns


def source(ns, to=INTERNET):
    """The address that a socket would send from, or None without a route."""
    with ns.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        try:
            sock.connect((to, 9))
        except OSError as error:
            assert error.errno in (errno.ENETUNREACH, errno.EHOSTUNREACH)
            return None
        return sock.getsockname()[0]


def metrics(ns):
    routes = json.loads(ns.run(f"ip -j route show dev {DEV}").stdout)
    return sorted((route["dst"], route.get("metric", 0)) for route in routes)


@pytest.mark.once
@on(*CES)
def test_native_ipv4_wins_whenever_it_comes(host, kind):
    is_clat = kind in CLATS
    host.ip(f"route add default via {ROUTER} metric 600")
    assert ("another default route wins" in host.up(DEV, conf(kind)).stderr) != is_clat
    assert source(host) == NATIVE
    assert causes(host) == ([] if is_clat else ["other_default_route"])

    host.ip(f"route del default via {ROUTER}")
    assert source(host) == ("192.0.0.1" if is_clat else "192.0.0.2") and not causes(host)
    for metric in 20600, 0:
        host.ip(f"route add default via {ROUTER} metric {metric}")
        assert source(host) == NATIVE


@pytest.mark.once
@pytest.mark.parametrize("spoil", ["route replace unreachable default", "link set eth carrier off"])
def test_a_default_route_that_cannot_work_is_a_clats_problem(host, spoil):
    host.ip(f"route add default via {ROUTER}")
    host.up(DEV, conf("clat-nat"))
    host.ip(spoil)
    poll.until(lambda: causes(host) == ["other_default_route"], "the problem")


@pytest.mark.once
def test_a_dormant_ce_keeps_its_route_behind_native_ipv4(host):
    host.up(DEV, "mode lw4o6\non-demand 60")
    assert source(host) == "192.0.0.2"
    host.ip(f"route add default via {ROUTER} metric 600")
    assert source(host) == NATIVE


@pytest.mark.once
def test_a_lease_and_a_discovery_leave_native_ipv4_in_front(host):
    host.ip(f"route add default via {ROUTER} metric 600")
    options = s46.option(s46.MAP_E, s46.rule(*SHARED_RULE), s46.br(BR)).hex()
    lease = f"4rdctl dhcp {DEV} --options {options} --prefix 2001:db8:12:3400::/56"
    assert "another default route wins" in host.run(lease).stderr
    assert source(host) == NATIVE
    host.run(f"4rdctl set {DEV} route 0.0.0.0/0 metric 50")
    host.run(lease)
    assert metrics(host) == [("default", 50)] and source(host) == "192.0.0.2"

    host.run(f"4rdctl load {DEV} -", "mode 464xlat\npref64 auto\nlocal 2001:db8:46::1")
    assert metrics(host) == [("default", FALLBACK)] and causes(host) == ["no_pref64"]
    host.run(f"4rdctl set {DEV} route 0.0.0.0/0 metric 50")
    poll.until(lambda: source(host) == NATIVE, "the CLAT without a NAT64 to be passed over")


@pytest.mark.once
@on("map-ce", "clat-nat", "lwaftr")
def test_the_owner_chooses_the_metric(host, kind):
    def up(words):
        return host.up(DEV, conf(kind) + f"route 0.0.0.0/0 {words}\n").stderr

    host.ip(f"route add default via {ROUTER} metric 600")
    before = host.ip("route show table all")
    assert not up("metric 0") and metrics(host) == [("default", 0)]
    assert "dev d0" in host.ip(f"route get {INTERNET}")
    assert not up("metric 700") and metrics(host) == [("default", 700)]
    assert source(host) == NATIVE and not causes(host)
    assert "another default route wins" in up("metric 600") and source(host) == NATIVE
    up("")
    assert metrics(host) == [("default", FALLBACK)]

    host.run(f"4rdctl set {DEV} route 0.0.0.0/0 metric 4294967295 route 10.9.0.0/16 metric 7")
    assert metrics(host) == [("10.9.0.0/16", 7), ("default", 2 ** 32 - 1)]
    assert "route 0.0.0.0/0 metric 4294967295\nroute 10.9.0.0/16 metric 7\n" in host.run(
        f"4rdctl save {DEV}").stdout
    host.run(f"4rdctl down {DEV}")
    assert host.ip("route show table all") == before


@pytest.mark.once
@pytest.mark.parametrize("kind, prefix, old, new", [
    ("clat-nat", "default", 0, FALLBACK), ("map-ce", "default", 1, FALLBACK),
    ("siit", "192.0.2.0/24", 1, 0)])
def test_routes_of_the_first_release_are_replaced(host, kind, prefix, old, new):
    """It took the lowest free metric."""
    host.up(DEV, conf(kind))
    host.ip("route flush proto 164", f"route add {prefix} dev {DEV} proto 164 metric {old}")
    host.up(DEV, conf(kind))
    assert metrics(host) == [(prefix, new)]


@pytest.mark.once
def test_metrics_fit_in_a_link(host):
    def routes(count):
        host.run(f"4rdctl load {DEV} -", conf("map-ce") + "".join(
            f"route 10.1.{n}.0/24 metric {n}\n" for n in range(count)))
        with host.entered():
            assert DEV in dict(socket.if_nameindex()).values()
        assert len(kinds.shown(host)["settings"]["route_metrics"]) == count
        [link] = json.loads(host.run(f"ip -d -j link show {DEV}").stdout)
        return link["linkinfo"]["info_data"].get("route_metrics")

    host.ip(f"link add {DEV} type 4rd route 0.0.0.0/0 metric 9 hoplimit 8")
    assert "hoplimit 8 route 0.0.0.0/0 metric 9 " in host.run(f"ip -d link show {DEV}").stdout
    assert routes(36) == {f"10.1.{n}.0/24": n for n in range(36)}
    assert routes(37) is None and routes(256) is None


@on(*CES, *RELAYS)
def test_routes_without_carrier_are_passed_over(host, netns, kind):
    """The device is made by ip alone, and may come from another namespace."""
    def takes(address):
        return f"dev {DEV}" in host.ip(f"route get {address}")

    underlay = netns() if kind in ("lwb4", "siit") else host
    underlay.ip("link add ppp0 type dummy", f"link add {DEV} type 4rd",
                f"link set {DEV} netns {host.name}")
    host.run(f"4rdctl load {DEV} -", conf(kind) + "dev ppp0\npath-mtu 1500")
    ours = {INTERNET: "203.0.113.0/24", embed(PREF64, INTERNET): PREF64}
    host.ip(f"link set {DEV} up", f"route add default via {ROUTER} metric 600",
            *(f"route add {prefix} dev {DEV}" for prefix in ours.values()))
    poll.until(lambda: all(map(takes, ours)), "the device's routes")
    underlay.ip("link del ppp0")
    poll.until(lambda: not any(map(takes, ours)), "the other routes")
    assert ("may_loop" in causes(host, "advice")) == (kind in RELAYS)
    underlay.ip("link add ppp0 type dummy")
    poll.until(lambda: all(map(takes, ours)), "the device's routes again")


@on(*RELAYS)
def test_a_relay_without_carrier_hides_no_shorter_route(netns, kind):
    relay = Rig(netns("dut"), conf(kind) + "dev ppp0")
    address = {"plat": POOL[0], "siit": SERVER}.get(kind, "192.0.2.18")
    relay.ns.sysctl({f"net.ipv4.conf.{name}.send_redirects": 0 for name in ("all", "v4")})
    relay.ns.ip("route del default", f"route add 192.0.0.0/4 via {INTERNET_ROUTER}")
    assert relay.passes(wire.udp((INTERNET_ROUTER, 9), (address, 9))).dst == address
    assert "may_loop" in causes(relay.ns, "advice")


@pytest.mark.once
def test_binding_needs_no_route_of_its_own_while_there_is_no_carrier(host):
    host.up(DEV, f"mode lw4o6\nrole br\nbr {BR}\ndev ppp0")
    host.ip(f"route add 10.1.0.0/16 dev {DEV}")
    for address in "10.1.0.1", "10.2.0.1":
        host.run(f"4rdctl binding add {DEV} {address} b4 2001:db8::1")
    assert metrics(host) == [("10.1.0.0/16", 0), ("10.2.0.1", 0)]
