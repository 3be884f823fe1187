# SPDX-License-Identifier: GPL-2.0
"""Faults that users reported against other translators. Each docstring says where."""

import itertools
import socket
import struct

import pytest

from lab import multipart, poll, wire
from lab.domain import INTERNET
from lab.gro import GRO, alike
from lab.rfc7915 import cut, embed, with_id
from lab.rig import BR_IPV4
from lab.sites import on
from lab.translators import ALL, DMR, MAP, PREF64, SERVER, Flow, Translator, zero_checksum

SO_TIMESTAMP = 29
DATA = wire.filler(12000)


@pytest.fixture(scope="module")
def siit(module_netns):
    """Its tests may leave things behind."""
    return Translator(module_netns("dut"), "siit")


@on("siit", "map-t-br", "map-t-ce")
@pytest.mark.parametrize("gro", GRO)
def test_gro_merged_stream_with_df_set_or_clear(xlat, feeders, gro):
    """Jool 331 and 375; OpenWrt 15857."""
    def burst(form, size, **header):
        return [form(DATA[i * size:][:size], id=100 + i, **header,
                     **({"seq": 1 + i * size} if build is wire.tcp else {})) for i in range(6)]

    feeder = feeders(xlat, gro)
    for build in wire.udp, wire.tcp:
        flow = xlat.flow(build)
        for flags, size in (wire.DF, 1440), (0, 1200):
            sent, counters = feeder.exchange(burst(flow.entering, size, flags=flags))
            assert alike(sent, gro) == alike(burst(flow.entered, size), gro)
            assert set(counters) == {"tx_packets"}
            assert counters["tx_packets"] == 1 or gro == "fraglist" or xlat.kind == "map-t-ce"
            left, counters = feeder.exchange(burst(flow.leaving, size))
            assert [with_id(packet, 0) for packet in left] == burst(flow.left, size)
            assert all(not wire.checksum(packet[:20]) for packet in left)
            assert counters == {"rx_packets": 1} or gro == "fraglist"


def test_translated_traffic_leaves_through_fq(netns):
    """Jool 400. fq takes a time of arrival for a departure in the far future."""
    siit = Translator(netns("dut"), "siit")
    siit.ns.run("tc -batch -", "qdisc replace dev v4 root fq\nqdisc replace dev v6 root fq\n")
    stamping = siit.ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    stamping.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
    flow, left = siit.flow(), []
    siit.send(flow.entering(), flow.leaving(), flow.entering(DATA[:2000], flags=0),
              flow.error_entering((3, 3), flow.left()), flow.leaving(ttl=1))
    poll.until(lambda: left.extend(siit.v4.packets() + siit.v6.packets()) or len(left) == 6,
               "every packet to leave")
    assert flow.entered() in left and with_id(left[0], 0) == flow.left()


@on("siit", "clat")
@pytest.mark.parametrize("size, extension, stated", [
    pytest.param(128, multipart.MPLS, 0, id="no length"),
    pytest.param(128, multipart.MPLS, 72, id="length of the unpadded datagram"),
    pytest.param(72, multipart.MPLS, 72, id="field below 128 bytes"),
    pytest.param(72, b"", 72, id="short field and no extension"),
    pytest.param(128, b"", 128, id="no extension"),
    pytest.param(72, b"", 128, id="length past the end"),
    pytest.param(128, multipart.MPLS, 8, id="length inside the header"),
    pytest.param(128, b"\xff" * 5, 128, id="extension that is none"),
])
def test_sloppy_rfc_4884_extensions_do_not_stop_traceroute(xlat, size, extension, stated):
    """Jool 396. The probe must be recognised, and the length must now be a valid one."""
    flow = xlat.flow()
    [four], [six], _ = xlat.exchange(
        multipart.error(flow.error_entering, (11, 0), flow.left(DATA[:32]), size, extension,
                        stated=stated),
        multipart.error(flow.error_leaving, (3, 0), flow.entered(DATA[:32]), size, extension,
                        stated=stated))
    assert (six.icmp, six.quote[:80]) == ((3, 0), flow.leaving(DATA[:32], ttl=63))
    assert (four.icmp, with_id(four.quote, 0)[:52]) == ((11, 0), flow.returned(DATA[:32])[:52])
    for error in four, six:
        field, rest = multipart.parse(error)
        assert wire.intact(error) and (len(field) >= 128 or not rest)


@on("siit", "map-t-br", "clat")
def test_icmpv6_error_that_quotes_a_fragment_or_an_atomic_fragment(xlat):
    """nat46 76. A later fragment has no port to find a shared address by."""
    flow, data = xlat.flow(), DATA[:900]
    pieces = [pair for size in (400, 1000)
              for pair in zip(cut(flow.entered(data), size, 0x70007),
                              cut(flow.returned(data), size, 7))
              if xlat.kind != "map-t-br" or not pair[1].offset]
    xlat.translates(*((flow.error_leaving((3, 1), six[:48 + size]),
                       flow.error_left((11, 1), four[:20 + size]))
                      for six, four in pieces for size in (8, 9, 500)))


@on(*ALL)
def test_udp_with_a_zero_checksum_from_either_side(xlat):
    """nat46 18; Jool 446."""
    flow = xlat.flow()
    for data in b"", DATA[:1001]:
        xlat.translates((zero_checksum(flow.entering(data)), flow.entered(data)),
                        (zero_checksum(flow.leaving(data)), zero_checksum(flow.left(data))))


@on("map-t-br")
def test_map_t_fragments_after_the_first_reach_the_right_psid(xlat):
    """nat46 35."""
    flow, data = xlat.flow(), struct.pack("!H", MAP.bob.ports[0]) * 1796
    for pieces in itertools.permutations(cut(flow.entering(data), 1200, 7)):
        assert wire.join(xlat.exchange(*pieces).v6) == flow.entered(data)


@on("map-t-br")
def test_two_map_t_rules_that_share_one_default_rule(xlat):
    """VPP 3572."""
    for who in MAP.alice, MAP.dave, MAP.carol:
        xlat.check_both_ways(Flow(wire.udp, (INTERNET, 7), who.end, embed(DMR, INTERNET), who.ipv6))


def test_traffic_from_the_translators_own_host(siit):
    """Jool 393. The way from IPv6 has the hop that forwards it as IPv4."""
    own6 = embed(PREF64, "192.0.2.1")
    siit.ns.ip(f"addr add {own6}/128 dev lo")
    four, six = (siit.ns.socket(family, socket.SOCK_DGRAM)
                 for family in (socket.AF_INET, socket.AF_INET6))

    four.bind((BR_IPV4, 7))
    flow = Flow(wire.udp, (BR_IPV4, 7), (SERVER, 9), embed(PREF64, BR_IPV4), embed(PREF64, SERVER))
    for data in DATA[:99], DATA[:3000]:
        four.sendto(data, flow.far)
        assert wire.join(siit.v6.packets()) == flow.entered(data, ttl=64)
        siit.send(*wire.split(flow.leaving(data), 1448))
        assert four.recv(4000, socket.MSG_DONTWAIT) == data

    six.bind((own6, 9))
    flow = Flow(wire.udp, (INTERNET, 7), ("192.0.2.1", 9), embed(PREF64, INTERNET), own6)
    for data in DATA[:99], DATA[:3000]:
        six.sendto(data, (flow.near6, 7))
        assert wire.join(siit.v4.packets()).but(id=0) == flow.left(data).but(flags=0)
        siit.send(*cut(flow.entering(data), 1480, 7))
        assert six.recv(4000, socket.MSG_DONTWAIT) == data
