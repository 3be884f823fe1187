# SPDX-License-Identifier: GPL-2.0
"""Real sockets across a 4rd-u domain, from behind the NATs of two CEs that share an address."""

import re
import socket

import pytest

from lab import poll, traffic
from lab.domain import SHARED
from lab.isp import CE_LANS, DEV, RELAY_IPV4, RELAY_WAN, SERVER, Isp
from lab.netns import XDP_PATH
from lab.offload import set_features
from lab.reversible import ENDS, HUB, MESH, PREFIXES, conf, node
from lab.rfc7600 import DUMMY

OFFLOADS = ("tx-checksum-ip-generic", "tx-tcp-segmentation", "tx-udp-segmentation")


def build(netns, domain, more=""):
    isp = Isp(netns, *(conf(domain, PREFIXES.get(who)) + more for who in (None, "alice", "bob")))
    for ns in isp.core, isp.relay, isp.server, *isp.ces:
        ns.sysctl({"net.ipv4.icmp_ratemask": 0, "net.ipv6.icmp.ratelimit": 0})
    return isp


@pytest.fixture(scope="module")
def isp(module_netns):
    return build(module_netns, MESH)


def converse(isp):
    """Returns the relay's counters while the two CEs talk to each other."""
    for client, who in (isp.lans[0], "alice"), (isp.ces[1], "bob"):
        for talk, size in ((traffic.tcp, 100_000), (traffic.udp, 100), (traffic.udp, 9000),
                           (traffic.ping, 56), (traffic.ping, 4000)):
            address, port = talk(client, isp.server, SERVER, size)
            assert address == SHARED and port in node(who).ports()
    with isp.counting(isp.relay) as relay:
        traffic.tcp(isp.lans[0], isp.ces[1], SHARED, port=ENDS["bob"][1])
        traffic.udp(isp.lans[0], isp.ces[1], SHARED, 4000, ENDS["bob"][1])
    return relay


def test_mesh(isp):
    assert "hairpinned" not in converse(isp)


@pytest.mark.slow
def test_hub_and_spoke_with_a_tunnel_traffic_class(netns):
    relay = converse(build(netns, HUB._replace(pmtu=1280), "tclass 0x28\n"))
    assert relay["hairpinned"] > 10 and "tx_dropped" not in relay


def test_closed_port_is_reported(isp):
    with traffic.bound(isp.lans[0], socket.SOCK_DGRAM) as sock:
        sock.connect((SERVER, 9))
        sock.send(b"anyone?")
        with pytest.raises(ConnectionRefusedError):
            sock.recv(1)


def hops(isp, method=""):
    output = isp.lans[0].run(f"traceroute -n -q 1 -N 1 -m 5 -w 30,0,0 {method} {SERVER}").stdout
    return re.findall(r"^ *\d+ +(\S+)", output, re.M)


@pytest.mark.once
@pytest.mark.parametrize("method", ["", "--icmp"])
def test_traceroute_counts_the_ipv6_router_after_the_br(isp, method):
    """Note 2 of section 4.3. TTL 1 crosses whole; hop limit 2 outlasts the only IPv6 router."""
    assert hops(isp, method) == [CE_LANS[0], RELAY_IPV4, RELAY_IPV4, SERVER]


@pytest.mark.once
def test_traceroute_shows_the_dummy_address_for_an_ipv6_router(isp):
    isp.core.ip("route replace unreachable ::/0")
    try:
        assert hops(isp) == [CE_LANS[0], DUMMY]
    finally:
        isp.core.ip(f"route replace default via {RELAY_WAN}")


# A card with XDP receives no merged packets.
@pytest.mark.parametrize("offload", [False] if XDP_PATH else [False, True])
def test_bulk_data_arrives_intact(isp, offload):
    for router in isp.ces[0], isp.relay:
        set_features(router, DEV, dict.fromkeys(OFFLOADS, offload))
    with isp.counting(isp.ces[0]) as ce, isp.counting(isp.relay) as relay:
        traffic.tcp(isp.lans[0], isp.server, SERVER, 300_000)
        traffic.udp_bursts(isp.lans[0], isp.server, SERVER)
    for counters in ce, relay:
        assert not {"rx_dropped", "tx_dropped", "fragmented"} & set(counters)
        assert not offload or all(counters[f"{way}_bytes"] > 1500 * counters[f"{way}_packets"]
                                  for way in ("rx", "tx"))
    traffic.udp_bursts(isp.lans[0], isp.server, SERVER, discover=traffic.IP_PMTUDISC_DONT)


@pytest.mark.slow
@pytest.mark.once
def test_lan_host_cannot_take_a_tagged_address(isp):
    lan = isp.lans[0]
    lan.sysctl({"net.ipv6.conf.eth0.accept_dad": 1})
    lan.ip(*(f"addr add 2001:db8:12:3401:{iid}/64 dev eth0" for iid in ("300::7", "301::7")))
    poll.until(lambda: ":301:" in lan.ip("addr show dev eth0 -tentative")
               and ":300:" in lan.ip("addr show dev eth0 dadfailed"), "DAD to end")


@pytest.mark.slow
def test_path_mtu_of_a_narrow_ipv6_link_reaches_both_ipv4_ends(isp):
    """Last, since the hosts remember it."""
    isp.core.ip("link set ce0 mtu 1400", f"route replace default via {RELAY_WAN} mtu lock 1400")
    traffic.tcp(isp.lans[0], isp.server, SERVER)
    assert "mtu 1380" in isp.lans[0].ip(f"route get {SERVER}")
    assert "mtu 1380" in isp.server.ip(f"route get {SHARED}")
