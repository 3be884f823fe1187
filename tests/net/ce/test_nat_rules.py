# SPDX-License-Identifier: GPL-2.0
"""A CE's NAT is the default, beside the owner's own rules and programs."""

import itertools
import socket

import pytest

from lab import homes, kinds, poll, traffic, wire
from lab.domain import INTERNET
from lab.rig import DEV, LAN_HOSTS
from lab.sites import on
from lab.tap import Tap

CONSOLE = LAN_HOSTS[0], 3074
servers = ((INTERNET, port) for port in itertools.count(20000))


class Owner(homes.Home):
    def __init__(self, ns, kind):
        super().__init__(ns, kind)
        self.reserved = self.ports[len(self.ports) // 2]
        self.site.set(f"reserve {self.reserved}")

    def converses(self, inside, server):
        """Exchange datagrams twice, and return the one end that the server saw."""
        seen = set()
        for _ in range(2):
            sent = self.sends(wire.udp(inside, server))
            if self.tunnels:
                assert sent == wire.udp(sent.source, server, ttl=63)
            answer = self.site.passes(self.wrap(wire.udp(server, sent.source)))
            assert answer.but(id=0, flags=0) == wire.udp(server, inside, ttl=63, id=0, flags=0)
            seen.add(sent.source)
        [end] = seen
        return end


home = kinds.fixture(Owner)


@on(*homes.ALL)
def test_rule_within_the_port_set_holds(home):
    with home.rules(f"udp sport {CONSOLE[1]} snat to {home.public}:{home.reserved}"):
        assert home.converses(CONSOLE, next(servers)) == (home.public, home.reserved)
        other = home.converses((CONSOLE[0], 3075), next(servers))
        assert home.owns(other) and other[1] != home.reserved


@on(*homes.SHARING)
@pytest.mark.parametrize("action", ["masquerade", "masquerade random", "snat to {public}",
                                    "snat to {public}:7", "snat to 198.51.100.77"])
def test_rule_outside_the_port_set_gives_way(home, action):
    with home.rules(f"oifname {DEV} meta l4proto udp " + action.format(public=home.public)):
        assert home.owns(home.converses(CONSOLE, next(servers)))


@on("lwb4", "map-t-ce")
@pytest.mark.parametrize("action", ["masquerade", "snat to 192.0.0.2"])
def test_stray_rule_does_no_harm_to_ping_or_to_the_router(home, action):
    with home.rules(f"oifname {DEV} {action}"), \
            traffic.bound(home.ns, socket.SOCK_DGRAM, ("", 7)) as program:
        assert home.sends(wire.echo(LAN_HOSTS[0], INTERNET, 7)).echo_id in home.ports
        program.sendto(b"hello", next(servers))
        assert [home.owns(home.seen(sent).source) for sent in home.site.v6.packets()] == [True]


@on(*homes.ALL)
@pytest.mark.parametrize("rule, chain", [
    ("snat to ip saddr", "type nat hook postrouting priority srcnat"),
    ("notrack", "type filter hook prerouting priority raw")], ids=["snat", "notrack"])
def test_exempt_traffic_keeps_its_source(home, rule, chain):
    """The device then refuses a source that is not the CE's, as it does with `nat off`."""
    with home.rules(f"ip saddr {LAN_HOSTS[1]} {rule}", chain=chain):
        home.site.drops("drop_not_from_us", wire.udp((LAN_HOSTS[1], 3074), next(servers)))
        assert home.owns(home.converses(CONSOLE, next(servers)))


@on(*homes.ALL)
@pytest.mark.parametrize("rules", [[], ["masquerade"]], ids=["no rule", "masquerade"])
def test_program_on_a_reserved_port_sends_from_it(home, rules):
    server = next(servers)
    with home.rules(*rules), \
            traffic.bound(home.ns, socket.SOCK_DGRAM, ("", home.reserved)) as program:
        home.site.v6.frames()
        program.sendto(b"first", server)
        [sent] = home.site.v6.packets()
        assert home.seen(sent).source == (home.public, home.reserved)
        home.site.send(home.wrap(wire.udp(server, (home.public, home.reserved), b"second")))
        assert program.recvfrom(99) == (b"second", server)
    assert home.converses((LAN_HOSTS[0], home.reserved), next(servers))[1] != home.reserved


@on(*homes.ALL)
def test_port_forward_to_the_internet_is_no_loop(home):
    caller, target = next(servers), next(servers)
    with home.rules(f"udp dport {home.reserved} dnat to {target[0]}:{target[1]}",
                    chain="type nat hook prerouting priority dstnat"):
        sent = home.sends(home.wrap(wire.udp(caller, (home.public, home.reserved))))
        assert home.owns(sent.source) and sent.word(22) == target[1]
        back = home.sends(home.wrap(wire.udp(target, sent.source)))
        assert (back.source, back.word(22)) == ((home.public, home.reserved), caller[1])


def test_bridged_frame_without_a_route_is_left_alone(br_netfilter, netns):
    """A port that maps VLANs to tunnels replaces the route that br_netfilter gives a frame."""
    home = homes.Home(netns("dut"), "map-ce")
    ports = Tap(home.ns, "p0"), Tap(home.ns, "p1")
    home.ns.ip("link add br0 up type bridge vlan_filtering 1", "link set p0 master br0 up",
               "link add vx0 master br0 up type vxlan external dstport 4789",
               "link set p1 master br0 up", "link set vx0 type bridge_slave vlan_tunnel on")
    home.ns.run("bridge vlan add dev vx0 vid 1 tunnel_info id 7")
    packet = wire.udp(CONSOLE, next(servers))
    poll.until(lambda: (ports[0].send(packet), packet in ports[1].raw())[1], "the bridge to flood")
