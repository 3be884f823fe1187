# SPDX-License-Identifier: GPL-2.0
"""The example files carry real sockets' traffic across a small ISP."""

import socket
from collections import namedtuple

import pytest

from lab import model, traffic
from lab.isp import LAN_HOSTS, SERVER, Isp, example

SHARED = "192.0.2.18"

Domain = namedtuple("Domain", "files ports through_relay")
DOMAINS = {
    "4rd": Domain(("4rd-br", "4rd-ce1", "4rd-ce2"),
                  [model.ports_4rd(psid, 8) for psid in (0x34, 0x35)], False),
    "lw4o6": Domain(("lwaftr", "lwb4-1", "lwb4-2"),
                    [model.ports_map(psid, 6, 0) for psid in (1, 2)], True),
}


@pytest.fixture(scope="module", params=DOMAINS)
def domain(request):
    return DOMAINS[request.param]


@pytest.fixture(scope="module")
def isp(module_netns, domain):
    isp = Isp(module_netns, *map(example, domain.files))
    # In mode 4rd, this makes the first CE's address the subnet-router anycast of its LAN too.
    isp.ces[0].ip("addr add 2001:db8:12:3400::1/64 dev lan nodad")
    return isp


@pytest.fixture(autouse=True)
def nothing_is_dropped(isp):
    with isp.counting(isp.relay) as relay, isp.counting(isp.ces[0]) as first, \
            isp.counting(isp.ces[1]) as second:
        yield
    assert not [name for name in (*relay, *first, *second) if "drop" in name]


@pytest.mark.parametrize("transfer", [traffic.tcp, traffic.udp, traffic.ping])
def test_lans_and_routers_reach_the_server_from_their_own_ports(isp, domain, transfer):
    for lan, ce, ports in zip(isp.lans, isp.ces, domain.ports):
        for client in lan, ce:
            address, port = transfer(client, isp.server, SERVER)
            assert address == SHARED and port in ports


@pytest.mark.parametrize("transfer, size", [(traffic.udp, 4000), (traffic.udp, 65507),
                                            (traffic.ping, 4000)])
def test_fragmented_datagram_crosses_both_ways(isp, transfer, size):
    with isp.counting(isp.relay) as relay:
        transfer(isp.lans[0], isp.server, SERVER, size)
    assert (relay["rx_packets"], relay["tx_packets"]) == (1, 1)
    assert (relay["reassembled"], relay["fragmented"]) == (2, 1)


@pytest.mark.skipif(not traffic.has_udp_lite(), reason="this kernel has no UDP-Lite")
def test_udp_lite(isp, domain):
    # Conntrack verifies UDP-Lite's checksum with UDP's protocol number, and so tracks none.
    isp.ces[0].sysctl({"net.netfilter.nf_conntrack_checksum": 0})
    address, port = traffic.udp(isp.lans[0], isp.server, SERVER, protocol=socket.IPPROTO_UDPLITE)
    assert address == SHARED and port in domain.ports[0]


@pytest.mark.parametrize("transfer", [traffic.tcp, traffic.udp])
def test_ce_to_ce_on_one_address(isp, domain, transfer):
    with isp.counting(isp.relay) as relay:
        address, port = transfer(isp.lans[0], isp.ces[1], SHARED, port=domain.ports[1][0])
    assert address == SHARED and port in domain.ports[0]
    assert "hairpinned" in relay if domain.through_relay else not relay


def test_server_reaches_each_router_on_its_reserved_port(isp, domain):
    for ce, ports in zip(isp.ces, domain.ports):
        assert traffic.tcp(isp.server, ce, SHARED, 1000, port=ports[0])[0] == SERVER


def test_closed_port_is_reported_to_the_lan_host(isp):
    with traffic.bound(isp.lans[1], socket.SOCK_DGRAM, (LAN_HOSTS[1], 0)) as sock:
        sock.connect((SERVER, 9))
        sock.send(b"anyone?")
        with pytest.raises(ConnectionRefusedError):
            sock.recv(1)
