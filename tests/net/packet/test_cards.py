# SPDX-License-Identifier: GPL-2.0
"""What real drivers do for the device's packets. `make test-cards` runs more tests through them."""

import contextlib
import functools
import re
import socket
import struct

import pytest

from lab import cards, kinds, wire
from lab.cables import PACKET_AUXDATA
from lab.cards import CHECKSUM, TSO, Card
from lab.links import ETH_P_ALL, SOL_PACKET
from lab.offload import ETHERNET, features, offloaded

pytestmark = [pytest.mark.once, pytest.mark.slow]

# A relay and a CE of each method. A CE with NAT would have no fast path.
KINDS = ("lwaftr", "b4", "map-t-br", "clat")
COUNT, SIZE = 8, 1400
DATA = wire.filler(COUNT * SIZE)
TP_STATUS_CSUMNOTREADY = 8
FIREWALL = "table inet t {\nchain c { type filter hook prerouting priority 0; policy drop; }\n}\n"


@contextlib.contextmanager
def given_to_driver(site, dev):
    """Yield a list that gets each IP packet's length, and whether its checksum was left undone."""
    given = []
    with site.ns.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0) as sock:
        sock.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        sock.bind((dev, ETH_P_ALL))
        yield given
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, [(_, _, auxdata)], _, address = sock.recvmsg(1, 64)
                status, length = struct.unpack_from("II", auxdata)
                if address[2] == socket.PACKET_OUTGOING and not frame[0] & 1:
                    given.append((length - ETHERNET, bool(status & TP_STATUS_CSUMNOTREADY)))


def verified_by_card(site, dev):
    counters = site.ns.run(f"ethtool -S {dev}").stdout
    return int(re.search(r"rx_csum_offload_good: (\d+)", counters)[1])


def forms(site, build):
    """For each direction: what makes the packet that is sent, and the one that must come of it."""
    flow = site.flow(build)
    if site.kind in kinds.TRANSLATORS:
        return (flow.entering, flow.entered), (flow.leaving, flow.left)
    return ((flow.entering, lambda *data, **header: wire.tunnel(site.local, site.remote,
                                                                flow.entered(*data, **header))),
            (lambda *data, **header: site.wrap(flow.leaving(*data, **header)), flow.left))


def comparable(packet):
    if packet[0] >> 4 == 6:
        return packet.but(label=0)
    assert not wire.checksum(packet[:packet.hlen])
    return packet.but(id=0)


def check_tcp(site, before, after):
    """GRO makes one packet of the segments, and either the card or GSO makes them again."""
    def segments(form):
        return [form(DATA[i * SIZE:][:SIZE], seq=1 + i * SIZE, id=100 + i) for i in range(COUNT)]

    sent, expected = segments(before), segments(after)
    inward, out, counter = ((site.v4, "v6", "tx_packets") if sent[0][0] >> 4 == 4 else
                            (site.v6, "v4", "rx_packets"))
    with given_to_driver(site, out) as given, site.counting() as counters:
        inward.send(*sent)
    assert [*map(comparable, getattr(site, out).packets())] == [*map(comparable, expected)]
    assert counters == {counter: 1}

    # Neither driver has offloads for what is inside a tunnel.
    offloads = features(site.ns, out) if expected[0].proto == wire.TCP else ()
    if offloads and set(TSO) <= offloads:
        assert given == [(len(expected[0]) - SIZE + len(DATA), True)]
    else:
        assert given == [(len(packet), CHECKSUM in offloads) for packet in expected]


def check_short_packet(site, before, after):
    """The wire may pad it, and its checksum was left to the sender's card."""
    packet, vnet = offloaded(before(b"1"))
    outcome = site.exchange(packet, vnet=vnet)
    assert [*map(comparable, outcome.v4 + outcome.v6)] == [comparable(after(b"1"))]


def check_fragments(site, before, after):
    whole = before(DATA[:1200], flags=0)
    pieces = wire.split(whole, 400)[::-1]
    (site.v4 if whole[0] >> 4 == 4 else site.v6).send(*pieces)
    left = site.v4.packets() + site.v6.packets()
    if left[0].proto == wire.IPIP:
        left = [packet.inner for packet in left]
    if left[0][0] >> 4 == 6:
        left.sort(key=lambda packet: packet.word(42))
    expected = after(DATA[:1200], flags=0)
    assert wire.join(left).payload == (expected.inner if expected.proto == wire.IPIP else
                                       expected).payload


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("driver", cards.DRIVERS)
def test_merged_and_segmented_again(netns, driver, kind):
    site = kinds.build(netns("dut"), kind, link=functools.partial(Card, driver=driver))
    offloads = features(site.ns, "v4")
    # QEMU gives virtio-net offloads only if a tap of the host is behind it.
    assert (CHECKSUM in offloads) == (driver == "e1000e")
    assert (set(TSO) <= offloads) == (driver == "e1000e" and cards.qemu_has_tso())
    verified = driver == "e1000e" and verified_by_card(site, "v4")
    streams, datagrams = forms(site, wire.tcp), forms(site, wire.udp)

    for way in datagrams:
        check_fragments(site, *way)
    for path in "device", "fast":
        if path == "fast":
            site.set("fastpath v4 fastpath v6")
            site.ns.run("nft -f -", FIREWALL)
        for way in streams:
            check_tcp(site, *way)
        for way in datagrams:
            check_short_packet(site, *way)
    assert driver != "e1000e" or verified_by_card(site, "v4") >= verified + 2 * COUNT
