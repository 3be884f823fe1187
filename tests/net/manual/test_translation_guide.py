# SPDX-License-Identifier: GPL-2.0
"""docs/translation.md and its example files, and what `up` and `down` do to a translator's host."""

import json
import re
import socket
import struct

import pytest

from lab import model, poll, s46, traffic
from lab.isp import CE_LANS, CE_WANS, EXAMPLES, RELAY_IPV4, SERVER, Isp, example
from lab.manual import Page
from lab.nat64_network import Router, Unbound
from lab.provider import NAME_SERVER, PREFIX, replaced

pytestmark = [pytest.mark.once, pytest.mark.slow]

GUIDE = Page("translation.md")
POOL, ON_LINK = "203.0.113.1", "198.51.100.64"
PLAT = "mode 464xlat\nrole plat\npref64 64:ff9b::/96\npath-mtu 1500\npool "
HOST_STATE = ("route", "route show table all proto 164", "addr", "neigh show proxy")


@pytest.fixture(scope="module")
def shared_isp(module_netns):
    isp = Isp(module_netns, None, None)
    isp.ce, isp.lan = isp.ces[0], isp.lans[0]
    isp.delegate(PREFIX, 0)
    isp.relay.sysctl({"net.ipv4.neigh.inet.proxy_delay": 0})
    return isp


@pytest.fixture
def isp(shared_isp):
    """Afterwards, `down` must leave both hosts as they were."""
    hosts = shared_isp.ce, shared_isp.relay
    before = [host.ip(*HOST_STATE) for host in hosts]
    yield shared_isp
    shared_isp.ce.forward()
    for host in hosts:
        with host.entered():
            names = {name for _, name in socket.if_nameindex()}
        for name in names & {"d0", "map-t-ce", "clat-host", "siit"}:
            host.run(f"4rdctl down {name}")
    assert [host.ip(*HOST_STATE) for host in hosts] == before


def follow(host, section, name):
    """Each sh block must print the text block after it, or more."""
    with replaced(f"/etc/4rd/{name}.conf", example(name)):
        for script, text in zip(GUIDE.blocks(section), GUIDE.blocks(section, "text"), strict=True):
            done = host.run(["sh", "-ec", script])
            assert done.stdout.startswith(text) and "problem" not in done.stdout + done.stderr
    return done


def shown(host, name="d0"):
    return json.loads(host.run(f"4rdctl -j show {name}").stdout)[0]


def causes(host):
    return [problem["cause"] for problem in shown(host)["problems"]]


def explain(host, packet):
    return json.loads(host.run(f"4rdctl -j explain d0 {packet}").stdout)


def test_map_t(isp):
    isp.up(isp.relay, example("map-t-br"))
    follow(isp.ce, "MAP-T", "map-t-ce")
    isp.ce.run("nft -f -", "table ip6 closed { chain input { type filter hook input priority 0; "
               "meta l4proto != ipv6-icmp drop; }; }")
    seen = [traffic.tcp(isp.lan, isp.server, SERVER, 3000), traffic.udp(isp.ce, isp.server, SERVER)]
    isp.ce.run("nft delete table ip6 closed")
    for address, port in seen:
        assert address == "192.0.2.18" and port in model.ports_map(0x34, 8, 6)

    packet = "from 2001:db8:12:3400:0:c000:212:34 port %d to 2001:db8:ffff:0:a:203:400:0 port 7"
    good, bad = explain(isp.relay, packet % 1232), explain(isp.relay, packet % 1236)
    assert (good["verdict"], good["ipv4_from"], good["ipv4_to"]) == ("pass", address, "10.2.3.4")
    assert bad["counter"] == "drop_source_spoofed"


def test_a_lone_host_with_a_pool_that_is_on_link(isp):
    isp.up(isp.relay, PLAT + ON_LINK)
    isp.ce.sysctl({"net.ipv4.ip_forward": 0, "net.ipv6.conf.all.forwarding": 0})
    Router(isp.core, "ce0", {"64:ff9b::/96": 1800})
    with replaced("/etc/resolv.conf", f"nameserver {NAME_SERVER}\n"):
        isp.ce.ip(f"addr del {CE_LANS[0]}/24 dev lan")
        try:
            assert not follow(isp.ce, "CLAT", "clat-host").stderr
        finally:
            isp.ce.ip(f"addr add {CE_LANS[0]}/24 dev lan")
        follow(isp.ce, "Finding pref64", "clat-host")
    assert traffic.udp(isp.ce, isp.server, SERVER)[0] == ON_LINK
    plat = shown(isp.relay)
    assert (plat["sessions"], plat["subscribers"], plat["problems"]) == (1, 1, [])
    assert 'frd_sessions{device="d0"} 1\n' in isp.relay.run("4rdctl stats --prometheus").stdout
    isp.ce.sysctl({"net.ipv4.ip_forward": 1})
    assert traffic.udp(isp.lan, isp.server, SERVER)[0] == ON_LINK
    isp.ce.sysctl({"net.ipv4.ip_forward": 0})
    isp.ce.run("4rdctl down clat-host")

    for words in "local 2001:db8:c0:1::464", "prefix 2001:db8:c0:1:0:464::/96":
        warnings = isp.ce.up("d0", f"mode 464xlat\npref64 64:ff9b::/96\n{words}\n").stderr
        assert "only this host can use d0" in warnings
        assert ("on-link on wan" in warnings) == words.startswith("prefix")
        assert traffic.tcp(isp.ce, isp.server, SERVER, 3000)[0] == ON_LINK


def ask(ns, family, server):
    """The address of www.isp.example, or None if there is no answer yet."""
    with ns.socket(family, socket.SOCK_DGRAM) as sock:
        sock.settimeout(1)
        sock.sendto(struct.pack("!6H", 7, 0x100, 1, 0, 0, 0) + s46.labels("www.isp.example")
                    + struct.pack("!HH", 1, 1), server)
        try:
            reply = sock.recv(512)
        except TimeoutError:
            return None
    return reply[6:8] == b"\0\1" and socket.inet_ntoa(reply[-4:])


def test_a_router_with_its_dns_proxy(isp, tmp_path):
    unbound = Unbound(isp.core, tmp_path, NAME_SERVER)
    dnsmasq = isp.ce.spawn(f"dnsmasq -k -x '' -C {EXAMPLES}/dnsmasq/clat.conf")
    isp.up(isp.relay, PLAT + POOL)
    assert not isp.ce.up("d0", example("clat-router")).stderr
    assert "prefix    2001:db8:12:34ff::/96, stateless" in isp.ce.run("4rdctl show").stdout

    proxy = CE_LANS[0], 53
    assert poll.until(lambda: ask(isp.lan, socket.AF_INET, proxy), "an answer") == SERVER
    assert not isp.counters(isp.ce)["tx_packets"]
    link_local = re.search(r"fe80[0-9a-f:]+", isp.ce.ip("addr show lan"))[0]
    proxy = link_local, 53, 0, isp.lan.ifindex("eth0")
    assert poll.until(lambda: ask(isp.lan, socket.AF_INET6, proxy), "an answer") == SERVER
    dnsmasq.kill()
    unbound.process.kill()

    for client in isp.lan, isp.ce:
        assert traffic.udp(client, isp.server, SERVER)[0] == POOL
    assert "2001:db8:12:34ff::c0a8:102" in isp.relay.run("4rdctl sessions d0").stdout
    assert explain(isp.ce, "from 192.168.1.2 to 10.0.0.1")["counter"] == "drop_bogon"


def test_siit(isp):
    follow(isp.relay, "SIIT", "siit")
    with isp.ce.socket(socket.AF_INET6, socket.SOCK_DGRAM) as far, \
            traffic.bound(isp.server, socket.SOCK_DGRAM) as near:
        far.settimeout(poll.TIMEOUT)
        far.bind((CE_WANS[0], 7))
        near.sendto(b"there", ("203.0.113.80", 7))
        data, sender = far.recvfrom(100)
        far.sendto(data + b" and back", sender)
        assert (sender[0], near.recv(100)) == ("2001:db8:64::c633:6402", b"there and back")

        isp.relay.run(["sh", "-ec", *GUIDE.blocks("Firewall")])
        with traffic.bound(isp.server, socket.SOCK_RAW, protocol=socket.IPPROTO_UDP) as witness:
            for port in 25, 26:
                far.sendto(b"mail", (sender[0], port))
            first = witness.recv(100)
        isp.relay.run("nft delete table inet translator")
        assert first[22:24] == bytes([0, 26])


def routes(host):
    return set(re.findall(r"^(\S+) dev d0", host.ip(HOST_STATE[1]), re.M))


def test_routes_and_proxies_follow_the_tables(isp):
    relay = isp.relay
    relay.ip("neigh add proxy 198.51.100.65 dev inet")
    assert "no IPv4 route leads" in relay.up("d0", "mode siit\npref64 64:ff9b::/96").stderr
    relay.run(f"4rdctl set d0 pref64 2001:db8:64::/96 eam {ON_LINK}/31 2001:db8:5::/127 "
              "eam 203.0.113.9 2001:db8:6::")
    assert routes(relay) == {"2001:db8:64::/96", f"{ON_LINK}/31", "203.0.113.9"}
    assert len(relay.ip("neigh show proxy").splitlines()) == 2
    relay.run("4rdctl set d0 route none")
    assert not routes(relay) and relay.ip("neigh show proxy").split()[::4] == ["198.51.100.65"]
    relay.ip("neigh del proxy 198.51.100.65 dev inet")


def test_too_many_proxies(netns):
    ns = netns()
    ns.ip("link add inet up type veth", "addr add 10.9.0.1/16 dev inet")
    done = ns.up("d0", "mode siit\neam 10.9.8.0/21 2001:db8:5::/117\neam 10.9.99.1 2001:db8:6::")
    assert "stops at 1024 addresses; route 10.9.8.0/21 here" in done.stderr
    assert ns.ip("neigh show proxy").split()[::6] == ["10.9.99.1"]


def test_a_pool_address_of_the_host(isp):
    relay = isp.relay
    isp.up(relay, PLAT + POOL)
    assert not relay.run(f"4rdctl pool add d0 {RELAY_IPV4}").stderr
    assert routes(relay) == {POOL, "64:ff9b::/96"} and not causes(relay)
    assert "192.0.0.1/32 scope host" in relay.ip("addr show dev d0")
    relay.run(f"4rdctl pool del d0 {RELAY_IPV4}")
    assert routes(relay) == {POOL, "64:ff9b::/96"} and "inet " not in relay.ip("addr show dev d0")


def test_show_says_why_a_clat_passes_nothing(isp):
    isp.up(isp.ce, example("clat-router"))
    isp.core.ip("route add blackhole 64:ff9b::/96")
    with traffic.bound(isp.lan, socket.SOCK_DGRAM) as sock:
        for address, cause in ("10.0.0.1", "bogons"), (SERVER, "no_replies"):
            sock.sendto(b"?", (address, 7))
            poll.until(lambda: causes(isp.ce) == [cause], cause)
    isp.core.ip("route del blackhole 64:ff9b::/96")
    isp.ce.ip("route add unreachable 64:ff9b::/96")
    isp.ce.run("4rdctl set d0 dev default")
    found = causes(isp.ce)
    isp.ce.ip("route del unreachable 64:ff9b::/96")
    assert found == ["no_route_to_br"]
