# SPDX-License-Identifier: GPL-2.0
"""Real sockets across two translators: MAP-T, and CLATs with a SIIT."""

import re
import socket

import pytest

from lab import cards, traffic
from lab.isp import CE_LANS, DEV, RELAY_IPV4, RELAY_WAN, SERVER, Isp
from lab.netns import XDP_PATH
from lab.offload import set_features
from lab.poll import TIMEOUT
from lab.rfc7915 import embed
from lab.translators import CLAT_IPV4, CLAT_PREFIX, CONFS, DMR, DUMMY, MAP, MAP_T, PREF64

MTU = "path-mtu 1500\n"
LONE, LONE_IPV4 = "2001:db8:47::1", "198.18.0.1"
NATIVE = "203.0.113.80"
OFFLOADS = ("tx-checksum-ip-generic", "tx-tcp-segmentation", "tx-udp-segmentation")


def unlimited(isp):
    for ns in isp.core, isp.relay, isp.server, *isp.ces:
        ns.sysctl({"net.ipv4.icmp_ratemask": 0, "net.ipv6.icmp.ratelimit": 0})
    return isp


@pytest.fixture(scope="module")
def map_t(module_netns):
    return unlimited(Isp(module_netns, MTU + CONFS["map-t-br"],
                         *(f"{MTU}{MAP_T}prefix {who.prefix}\n" for who in (MAP.alice, MAP.bob))))


@pytest.fixture(scope="module")
def clats(module_netns):
    """The first is a router without state, and the second a host that forwards nothing."""
    isp = Isp(module_netns, f"""{MTU}mode siit\npref64 {PREF64}
              eam 192.0.2.0/24 {embed(CLAT_PREFIX, "192.168.1.0")}/120
              eam 198.18.0.2/32 {embed(CLAT_PREFIX, CLAT_IPV4)}/128
              eam {LONE_IPV4}/32 {LONE}/128""", MTU + CONFS["clat"], None)
    isp.ces[1].sysctl({"net.ipv4.ip_forward": 0, "net.ipv6.conf.all.forwarding": 0})
    isp.up(isp.ces[1], f"{MTU}mode 464xlat\npref64 {PREF64}\nlocal {LONE}\n")
    isp.delegate(LONE, 1)
    return unlimited(isp)


@pytest.fixture(params=["map_t", "clats"])
def isp(request):
    return request.getfixturevalue(request.param)


def converse(client, server):
    """Returns the addresses and ports that the server saw."""
    return [traffic.tcp(client, server, SERVER), traffic.udp(client, server, SERVER),
            traffic.udp(client, server, SERVER, 9000), traffic.ping(client, server, SERVER),
            traffic.ping(client, server, SERVER, 4000)]


def connect(near, to, listener):
    """Like traffic.tcp(), for sockets of different versions."""
    listener.listen()
    near.settimeout(TIMEOUT)
    near.connect(to)
    far, seen = listener.accept()
    with near, far:
        far.settimeout(TIMEOUT)
        traffic.stream(near, far, traffic.payload(100_000))
        traffic.stream(far, near, traffic.payload(100_000))
    return seen[:2]


def test_map_t_lan_and_router_use_the_port_set(map_t):
    for client, who in (map_t.lans[0], MAP.alice), (map_t.ces[1], MAP.bob):
        for address, port in converse(client, map_t.server):
            assert address == who.ipv4 and port in who.ports


def test_map_t_subscribers_of_one_address_meet_at_the_br(map_t):
    with map_t.counting(map_t.relay) as relay:
        traffic.tcp(map_t.lans[0], map_t.ces[1], MAP.bob.ipv4, port=MAP.bob.ports[0])
        traffic.udp(map_t.lans[0], map_t.ces[1], MAP.bob.ipv4, 4000, MAP.bob.ports[0])
    assert relay["hairpinned"] == relay["tx_packets"] and "tx_dropped" not in relay


def test_map_t_lan_reaches_a_native_ipv6_host(map_t):
    """RFC 7599 section 12.3."""
    map_t.core.ip(f"addr add {embed(DMR, NATIVE)}/128 dev lo")
    listener = map_t.core.socket(socket.AF_INET6, socket.SOCK_STREAM)
    listener.bind((embed(DMR, NATIVE), 80))
    near = traffic.bound(map_t.lans[0], socket.SOCK_STREAM)
    address, port = connect(near, (NATIVE, 80), listener)
    assert address == MAP.alice.ipv6 and port in MAP.alice.ports


def test_siits_own_ipv6_socket_reaches_an_ipv4_server(clats):
    own = embed(PREF64, "198.18.0.3")
    clats.relay.ip(f"addr add {own}/128 dev lo", f"route add 198.18.0.3 dev {DEV}")
    near = clats.relay.socket(socket.AF_INET6, socket.SOCK_STREAM)
    near.bind((own, 0))
    listener = traffic.bound(clats.server, socket.SOCK_STREAM, ("", 80))
    assert connect(near, (embed(PREF64, SERVER), 80), listener)[0] == "198.18.0.3"


def test_clat_router_serves_its_lan_and_itself(clats):
    for client, address in (clats.lans[0], "192.0.2.2"), (clats.ces[0], "198.18.0.2"):
        assert {seen for seen, _ in converse(client, clats.server)} == {address}
    assert traffic.tcp(clats.server, clats.lans[0], "192.0.2.2")[0] == SERVER


def test_clat_of_a_lone_host_needs_no_forwarding(clats):
    host = clats.ces[1]
    assert {seen for seen, _ in converse(host, clats.server)} == {LONE_IPV4}
    traffic.udp_bursts(host, clats.server, SERVER)
    assert [host.read_sysctl(f"net.ipv{version}.conf.all.forwarding")
            for version in (4, 6)] == ["0", "0"]


def test_closed_port_is_reported(isp):
    with traffic.bound(isp.lans[0], socket.SOCK_DGRAM) as sock:
        sock.connect((SERVER, 9))
        sock.send(b"anyone?")
        with pytest.raises(ConnectionRefusedError):
            sock.recv(1)


@pytest.mark.parametrize("method", ["", "--icmp"])
def test_traceroute_shows_each_router_once(isp, method):
    output = isp.lans[0].run(f"traceroute -n -q 1 -N 1 -m 5 -w 30,0,0 {method} {SERVER}").stdout
    assert re.findall(r"^ *\d+ +(\S+)", output, re.M) == [CE_LANS[0], DUMMY, RELAY_IPV4, SERVER]


# A card with XDP receives no merged packets.
@pytest.mark.parametrize("offload", [False] if XDP_PATH else [False, True])
def test_bulk_data_arrives_intact(isp, offload):
    routers = isp.ces[0], isp.relay
    for router in routers:
        set_features(router, DEV, dict.fromkeys(OFFLOADS, offload))
    with isp.counting(routers[0]) as ce, isp.counting(routers[1]) as relay:
        traffic.tcp(isp.lans[0], isp.server, SERVER, 300_000)
        for discover in traffic.IP_PMTUDISC_DO, traffic.IP_PMTUDISC_DONT:
            traffic.udp_bursts(isp.lans[0], isp.server, SERVER, discover=discover)
    for counters in ce, relay:
        assert not {"rx_dropped", "tx_dropped", "fragmented"} & set(counters)
        # A wire carries no large packet.
        assert not offload or cards.CHOSEN or all(
            counters[f"{way}_bytes"] > 1500 * counters[f"{way}_packets"] for way in ("rx", "tx"))


@pytest.mark.slow
def test_path_mtu_of_a_narrow_ipv6_link_reaches_both_ipv4_ends(isp):
    """Last, since the hosts remember it."""
    isp.core.ip("link set ce0 mtu 1400", f"route replace default via {RELAY_WAN} mtu lock 1400")
    traffic.tcp(isp.lans[0], isp.server, SERVER)
    assert "mtu 1380" in isp.lans[0].ip(f"route get {SERVER}")
