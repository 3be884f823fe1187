# SPDX-License-Identifier: GPL-2.0
"""GSO, checksum offload and awkward buffers, one packet at a time.

The taps offer no offload, so what leaves has been finished in software and can be checked whole.
"""

import socket
import struct

import pytest

from lab import wire
from lab.offload import ETHERNET, offloaded
from lab.rig import CORE_ROUTER, DEV
from lab.sites import ALL, NAT_CES, SHARING, on

ETH_P_ALL = 3
DATA = wire.filler(20000)


def send(site, packet, segment_size=0):
    packet, vnet = offloaded(packet, segment_size)
    return site.exchange(packet, vnet=vnet)


def segments(form, size, **header):
    return [form(DATA[at:at + size], seq=1 + at, id=100 + i, **header)
            for i, at in enumerate(range(0, len(DATA), size))]


def mss(value):
    return {"control": wire.SYN, "tcp_options": struct.pack("!3BH3x", 1, 2, 4, value)}


@on(*ALL)
def test_gso_packet_crosses_the_device_whole(site):
    flow = site.flow(wire.tcp)
    outcome = send(site, flow.entering(DATA, id=100, tos=wire.ECT0), 1420)
    assert outcome.counters == {"tx_packets": 1}
    assert [site.unwrap([packet]) for packet in outcome.v6] == segments(flow.entered, 1420,
                                                                        tos=wire.ECT0)
    assert len({(packet.tos, packet.label) for packet in outcome.v6}) == 1


@on(*ALL)
def test_gso_packet_without_df(site):
    """Only a shared address has to cut it up, to give each segment an ID."""
    flow = site.flow(wire.tcp)
    outcome = send(site, flow.entering(DATA, id=100, flags=0), 1420)
    sent, expected = [packet.inner for packet in outcome.v6], segments(flow.entered, 1420, flags=0)
    assert len({packet.id for packet in sent}) == len(expected)
    assert all(map(site.same, sent, expected))
    assert outcome.counters == {"tx_packets": len(expected) if site.kind in NAT_CES else 1}


@pytest.mark.parametrize("kind, flags", [*((kind, 0) for kind in ALL), ("b4", wire.DF)])
def test_segments_that_do_not_fit_are_each_fragmented(site, flags):
    flow = site.flow(wire.tcp)
    outcome = send(site, flow.entering(DATA, id=100, flags=flags), 1460)
    expected = segments(flow.entered, 1460, flags=flags)
    sent = [site.unwrap(outcome.v6[at:at + 2]) for at in range(0, len(outcome.v6), 2)]
    assert len(sent) == len(expected) and all(map(site.same, sent, expected))
    assert outcome.counters == {"tx_packets": len(expected), "fragmented": len(expected) - 1}


@on("lwaftr", "map-ce")
def test_path_mtu_is_held_against_the_segments(site, flush_pmtu):
    flow = site.flow(wire.tcp)
    site.exchange(wire.error6(CORE_ROUTER, (2, 0), site.passes(flow.entering()), 1400))
    assert send(site, flow.entering(DATA), 1320).counters == {"tx_packets": 1}
    outcome = send(site, flow.entering(DATA), 1321)
    assert [(error.icmp, error.mtu) for error in outcome.v4] == [((3, 4), 1360)]
    assert outcome.counters == {"drop_too_big": 1, "icmp_sent": 1}


@on(*ALL)
@pytest.mark.parametrize("build", [wire.udp, wire.tcp])
def test_unfinished_checksum_is_finished(site, build):
    flow = site.flow(build)
    for data, flags in (DATA[:101], wire.DF), (DATA[:3001], 0):
        sent = site.unwrap(send(site, flow.entering(data, flags=flags)).v6)
        assert sent == flow.entered(data, flags=flags, id=sent.id)
        left = send(site, site.wrap(flow.leaving(data, flags=flags))).v4
        assert wire.join(left) == flow.left(data, flags=flags)


@on(*ALL)
def test_mss_is_clamped_under_an_unfinished_checksum(site):
    flow = site.flow(wire.tcp, control=wire.SYN)
    with site.settings(mss_clamp=1):
        assert site.unwrap(send(site, flow.entering(**mss(1460))).v6) == flow.entered(**mss(1420))
        assert send(site, site.wrap(flow.leaving(**mss(1460)))).v4 == [flow.left(**mss(1420))]


@on(*SHARING)
def test_headers_may_lie_outside_the_linear_area(site):
    """Of a frame larger than a page, a tap keeps only hdr_len bytes linear."""
    vnet = struct.pack("BBHHHH", 0, 0, ETHERNET, 0, 0, 0)
    flow, header = site.flow(), {"flags": 0, "options": b"\x01" * 40}
    sent = site.exchange(flow.entering(DATA, **header), vnet=vnet).v6
    assert site.same(site.unwrap(sent), flow.entered(DATA, **header))
    inner = flow.leaving(DATA, flags=0)
    for pieces in ([site.wrap(inner)], wire.split(site.wrap(inner), 8000),
                   map(site.wrap, wire.split(inner, 8000))):
        assert wire.join(site.exchange(*pieces, vnet=vnet).v4) == flow.left(DATA, flags=0)


@on("lwaftr", "4rd-ce", "b4")
def test_listeners_copy_is_not_written_to(site):
    """A packet socket shares each buffer with the device, until someone changes it."""
    flow, loose = site.flow(wire.tcp, control=wire.SYN), site.flow()
    pieces = wire.split(site.wrap(loose.leaving(DATA[:900])), 400)
    syn = site.wrap(flow.leaving(tos=wire.ECT0, **mss(1460)), tos=wire.CE)
    with site.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as wan, \
            site.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0) as device, \
            site.settings(mss_clamp=1):
        wan.bind(("v6", ETH_P_ALL))
        device.bind((DEV, ETH_P_ALL))

        def heard(sock):
            while True:
                packet, (_, _, kind, _, _) = sock.recvfrom(2000, socket.MSG_DONTWAIT)
                if kind == socket.PACKET_HOST or sock is device:
                    return packet

        assert site.enters(flow.entering(**mss(1460))) == flow.entered(**mss(1420))
        assert heard(device) == flow.entered(**mss(1460))
        assert site.same(site.enters(loose.entering(flags=0)), loose.entered(flags=0))
        assert heard(device) == loose.entered(flags=0)
        assert site.passes(syn) == flow.left(tos=wire.CE, **mss(1420))
        assert site.passes(*pieces) == loose.left(DATA[:900])
        assert [heard(wan) for _ in range(4)] == [syn, *pieces]
