# SPDX-License-Identifier: GPL-2.0
"""Where the two sides of a device may be: VRFs, namespaces and multiple paths."""

import pytest

from lab import poll, wire
from lab.domain import INTERNET, NOBODY
from lab.genl import Genl
from lab.rig import (BR_IPV4, CE_LAN_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER, LAN_HOSTS,
                     UNDERLAY_IPV6, neighbour)
from lab.sites import BRS, on
from lab.tap import OWN_MAC, Tap

# The mode plays no part in finding the underlay, but the role and NAT do.
ROLES = ("lwaftr", "map-ce")
SERVER = (INTERNET, 7)
DATA = wire.filler(2000)


def ipv4_side(site, table=""):
    """The `ip` commands that give v4 its neighbours and routes again."""
    if not site.is_br:
        return [neighbour(LAN_HOSTS[0], "v4"),
                f"route replace default dev {DEV} {table}"]
    return [neighbour(INTERNET_ROUTER, "v4"),
            f"route replace default via {INTERNET_ROUTER} {table}",
            f"route replace 192.0.2.0/24 dev {DEV} {table}"]


def check_everything(site):
    """Each of these finds its way by other means."""
    site.check_both_ways()
    flow = site.flow()
    assert site.same(site.unwrap(site.exchange(flow.entering(DATA, flags=0)).v6),
                     flow.entered(DATA, flags=0))
    pieces = [outer for inner in wire.split(flow.leaving(DATA, flags=0), 1200)
              for outer in wire.split(site.wrap(inner), 600)]
    assert wire.join(site.exchange(*pieces).v4) == flow.left(DATA, flags=0)

    sent = site.passes(flow.entering())
    [error] = site.exchange(wire.error6(CORE_ROUTER, (1, 0), sent)).v4
    assert (error.icmp, error.quote) == ((3, 1), flow.entering(ttl=63))
    site.exchange(wire.error6(CORE_ROUTER, (2, 0), sent, 1400))
    assert len(site.exchange(flow.entering(DATA[:1400], flags=0)).v6[0]) == 1400

    if site.is_br:
        alice, bob = site.domain.alice, site.domain.bob
        outcome = site.exchange(site.wrap(wire.udp(alice.end, bob.end)))
        assert [packet.dst for packet in outcome.v6] == [bob.ipv6]
        assert outcome.counters == {"rx_packets": 1, "tx_packets": 1, "hairpinned": 1}
        with site.settings(hairpin=0):
            assert site.leaves(wire.udp(alice.end, bob.end)) == wire.udp(alice.end, bob.end, ttl=63)
        assert site.drops("drop_no_owner", wire.udp(SERVER, NOBODY))
        with site.settings(icmp_errors=0):
            assert site.exchange(flow.entering(ttl=1)) == ([], [], {"icmp_suppressed": 1})
    if site.kind == "lwaftr":
        [error] = site.drops("drop_source_spoofed", site.wrap(wire.udp(bob.end, SERVER)))
        assert error.icmp == (1, 5)


@on(*ROLES)
@pytest.mark.parametrize("dev", ["isp", "v6"])
def test_underlay_in_a_vrf(own_site, dev):
    site, flow = own_site, own_site.flow()
    site.ns.ip("link add isp up type vrf table 10", "link set v6 master isp",
               f"addr replace {UNDERLAY_IPV6}/64 dev v6 nodad",
               neighbour(CORE_ROUTER, "v6"),
               f"route add ::/0 via {CORE_ROUTER} dev v6 table 10")
    assert not site.exchange(site.wrap(flow.leaving())).v4
    site.drops("drop_no_route", flow.entering())
    site.set(f"dev {dev}")
    check_everything(site)


@on(*ROLES)
def test_device_in_a_vrf(own_site):
    own_site.ns.ip("link add inside up type vrf table 20", "link set v4 master inside",
                   f"link set {DEV} master inside", *ipv4_side(own_site, "table 20"))
    check_everything(own_site)


@on(*ROLES, "b4")
def test_underlay_in_another_namespace(own_site, netns):
    site, inside = own_site, netns("inside")
    inside.forward()
    inside.sysctl({"net.ipv4.icmp_ratemask": 0})
    site.ns.ip(f"link set v4 netns {inside.name}", f"link set {DEV} netns {inside.name}")
    inside.ip("link set v4 up", f"link set {DEV} up",
              f"addr add {BR_IPV4 if site.is_br else CE_LAN_IPV4}/24 dev v4", *ipv4_side(site))
    site.genl = Genl(inside)
    check_everything(site)


@on(*ROLES)
def test_flows_spread_over_multiple_paths_and_keep_to_one(own_site):
    site, second = own_site, Tap(own_site.ns, "v6b")
    router = "2001:db8:beef::2"
    site.ns.ip(f"link set v6b address {OWN_MAC} up", "addr add 2001:db8:beef::1/64 dev v6b nodad",
               neighbour(router, "v6b"),
               f"route replace ::/0 nexthop via {CORE_ROUTER} nexthop via {router}")
    near, far = (INTERNET, site.domain.alice.ipv4) if site.is_br else (LAN_HOSTS[0], INTERNET)
    packets = [wire.udp((near, 5000 + i), (far, site.domain.alice.ports[i])) for i in range(40)]

    def spread():
        first = site.exchange(*packets).v6
        return [{packet.inner.word(22) for packet in sent}
                for sent in (first, map(wire.parse, second.raw()))]

    paths = spread()
    assert all(paths) and sum(map(len, paths)) == len(packets) and spread() == paths

    # What an error teaches applies to the path that its flow takes.
    i = site.domain.alice.ports.index(min(paths[1]))
    big = wire.udp((near, 5000 + i), (far, min(paths[1])), DATA[:1400])
    site.send(big)
    [sent] = map(wire.parse, second.raw())
    second.send(wire.error6(router, (2, 0), sent, 1400))
    assert [error.mtu for error in site.drops("drop_too_big", big)] == [1360]


@on("map-ce")
def test_dev_confines_the_tunnel_to_one_interface(own_site):
    site, other, flow = own_site, Tap(own_site.ns, "v6b"), own_site.flow()
    site.ns.ip(f"link set v6b address {OWN_MAC} up", f"route add {site.remote} dev v6b",
               neighbour(site.remote, "v6b"))
    site.set("dev v6")
    other.send(site.wrap(flow.leaving()))
    assert not site.v4.raw()
    site.check_both_ways()

    site.ns.ip("link set v6 down", "link set v6 name gone")
    poll.until(lambda: "NO-CARRIER" in site.ns.ip(f"link show {DEV}"), "the carrier to drop")
    site.ns.ip("link set gone name v6", "link set v6 up",
               f"addr add {UNDERLAY_IPV6}/64 dev v6 nodad", neighbour(CORE_ROUTER, "v6"),
               f"route add ::/0 via {CORE_ROUTER}")
    poll.until(lambda: site.exchange(flow.entering()).v6, "the carrier to return")
    site.check_both_ways()


@on(*BRS)
def test_relay_needs_no_address_of_its_own(own_site):
    site = own_site
    site.ns.ip("addr del 127.0.0.1/8 dev lo", f"addr del {BR_IPV4}/24 dev v4",
               neighbour("fe80::2", "v4"), "route add 0.0.0.0/0 via inet6 fe80::2 dev v4")
    assert not site.ns.run("ip -4 addr").stdout
    site.check_both_ways()
    site.set("hoplimit 9")
    assert "hoplimit 9" in site.ns.run(f"4rdctl save {DEV}").stdout

    # The IPv4 dummy address, which the stack's own errors use too.
    flow = site.flow()
    for packet, kind in ((wire.udp(SERVER, NOBODY), (3, 1)), (flow.entering(ttl=1), (11, 0)),
                         (flow.entering(DATA[:1450]), (3, 4))):
        assert [(error.src, error.icmp) for error in site.exchange(packet).v4] == [
            ("192.0.0.8", kind)]
    check_everything(site)
