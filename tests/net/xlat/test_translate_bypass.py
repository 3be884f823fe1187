# SPDX-License-Identifier: GPL-2.0
"""Ways around the translator's checks, and its place among the host's other machinery."""

import socket
import struct

import pytest

from lab import wire
from lab.domain import INTERNET
from lab.offload import ETHERNET, NEEDS_CSUM, offloaded
from lab.plat import POOL
from lab.rfc7915 import embed, to6
from lab.rig import DEV, LAN_HOSTS
from lab.sites import on
from lab.translators import CLAT_PREFIX, MAP, PREF64, Translator


@on("siit", "map-t-br")
@pytest.mark.parametrize("way", ["entering", "leaving"])
def test_unfinished_checksum_may_not_land_on_a_port_or_an_ip_header(xlat, way):
    flow = xlat.flow()
    packet, header = offloaded(getattr(flow, way)())
    ports = ETHERNET + (20 if way == "entering" else 40)
    for start, at in (ports, 0), (ports, 2), (ports - 4, 0):
        outcome = xlat.exchange(packet, vnet=struct.pack("BBHHHH", NEEDS_CSUM, 0, 0, 0, start, at))
        assert (outcome.v4, outcome.v6, outcome.counters["drop_malformed"]) == ([], [], 1)
    outcome = xlat.exchange(packet, vnet=header)
    assert len(outcome.v4 + outcome.v6) == 1


@on("map-t-br")
def test_subscriber_may_not_complain_about_anothers_packet(xlat):
    flow = xlat.flow()

    def error(src):
        return flow.error_leaving((1, 4), flow.entered(), src=src)

    assert xlat.drops("drop_icmp_mismatch", error(MAP.bob.ipv6)) == []
    for src in MAP.alice.ipv6, MAP.bob.prefix.split("/")[0] + "1":
        assert xlat.passes(error(src)).icmp == (3, 3)


def test_plat_refuses_its_own_pool_as_a_source_from_outside(plat):
    flow = plat.open(wire.udp)
    assert plat.drops("drop_source_inside", wire.udp((POOL[1], 7), flow.outside)) == []
    plat.inwards(flow)


@on("clat")
def test_no_broadcast_reaches_the_lan_without_the_bogon_filter(xlat):
    def to(address):
        return to6(wire.udp((INTERNET, 7), (address, 7)), embed(PREF64, INTERNET),
                   embed(CLAT_PREFIX, address))

    with xlat.settings(bogon_filter=0):
        for address in "255.255.255.255", "224.0.0.1":
            assert xlat.drops("drop_not_unicast", to(address)) == []
        assert xlat.passes(to(LAN_HOSTS[0])).dst == LAN_HOSTS[0]


@on("siit")
def test_fragment_may_not_reach_past_the_longest_datagram(xlat):
    def last_piece(offset):
        return xlat.flow().entering(bytes(1000)).but(flags=0, offset=offset)

    assert xlat.drops("drop_frag_invalid", last_piece(65000)) == []
    assert xlat.passes(last_piece(64000))[0] >> 4 == 6


def test_host_talks_to_itself_through_a_queueing_discipline(netns):
    xlat = Translator(netns("dut"), "siit")
    ipv4, ipv6 = "198.18.0.1", embed(PREF64, "192.0.2.99")
    xlat.ns.ip(f"addr add {ipv4}/32 dev lo", f"addr add {ipv6}/128 dev lo")
    xlat.ns.run(f"tc qdisc add dev {DEV} root fq")
    with xlat.ns.socket(socket.AF_INET, socket.SOCK_STREAM) as server, \
            xlat.ns.socket(socket.AF_INET6, socket.SOCK_STREAM) as client:
        server.bind((ipv4, 80))
        server.listen()
        client.settimeout(20)
        client.bind((ipv6, 0))
        client.connect((embed(PREF64, ipv4), 80))
        with server.accept()[0] as peer:
            peer.settimeout(20)
            for _ in range(8):
                client.sendall(wire.filler(8000))
                with peer.makefile("rb") as stream:
                    assert stream.read(8000) == wire.filler(8000)
