# SPDX-License-Identifier: GPL-2.0
"""A CE on another processor. Each packet that leaves it must equal one that is built here.

tests/cross/run names the architecture in FRD_ARCH, and the kernel's folder in FRD_IMAGE.
"""

import itertools
import json
import os
import re
import struct
from pathlib import Path

import pytest

from board import Board, Cable
from lab import model, rfc7915, wire

ARCH, IMAGE = os.environ["FRD_ARCH"], Path(os.environ["FRD_IMAGE"])
WARNINGS = [line for line in (Path(__file__).parents[1] / "vm/warnings").read_text().splitlines()
            if not line.startswith("#")]
UNALIGNED = "/sys/kernel/debug/mips/unaligned_"

HOST, SERVER, GATEWAY = "192.168.1.2", "198.51.100.7", "2001:db8:1::1"
BR, PREF64 = "2001:db8:ffff::1", "2001:db8:ffff::/64"
# RFC 7597 appendix A, example 1.
RULE, PREFIX = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16", "2001:db8:12:3400::/56"
PUBLIC, PSID = "192.0.2.18", 0x34
LOCAL = model.with_iid(model.prefix_bits(PREFIX), PUBLIC, PSID)
# Each mode's statements, and the offset of its PSID.
MODES = {
    "map-e": ([RULE, f"br {BR}"], 6),
    "lw4o6": (["role lwb4", f"br {BR}", f"ipv4 {PUBLIC}", f"psid {PSID}/8"], 0),
    "map-t": ([RULE, f"pref64 {PREF64}"], 6),
}
# In no mode's port set, and each one a new flow.
private_ports = (port for port in itertools.count(40000) if port >> 2 & 0xff != PSID)


class Router:
    def __init__(self, board, lan, wan, mode):
        self.run, self.lan, self.wan = board.run, lan, wan
        self.translates = mode == "map-t"
        self.ports = model.ports_map(PSID, 8, MODES[mode][1])

    def from_ipv6(self, packet):
        if not self.translates:
            assert (packet.src, packet.dst) == (LOCAL, BR)
            return packet.inner
        assert (packet.src, packet.dst) == (LOCAL, rfc7915.embed(PREF64, SERVER))
        assert not wire.checksum(
            wire.pseudo_header(packet.src, packet.dst, packet.proto, len(packet.payload))
            + packet.payload), packet
        return rfc7915.to4(packet, PUBLIC, SERVER)

    def to_ipv6(self, packet):
        if self.translates:
            return rfc7915.to6(packet, rfc7915.embed(PREF64, SERVER), LOCAL)
        return wire.tunnel(BR, LOCAL, packet)

    def outbound(self, *packets):
        """What the relay would make of them."""
        self.lan.send(*packets)
        return whole(lambda: self.from_ipv6(whole(self.wan.receive)))

    def inbound(self, *packets):
        self.wan.send(*packets)
        return whole(self.lan.receive)

    def connect(self, build, data=b"data", size=1480):
        """Start a flow from the LAN, and return its private and public ends."""
        private = HOST, next(private_ports)
        left = self.outbound(*wire.split(build(private, server(build), data, flags=0), size))
        public = PUBLIC, left.echo_id if build is rfc7915.ping else left.source[1]
        assert public[1] in self.ports
        assert_forwarded(left, build(public, server(build), data))
        return private, public

    def counters(self):
        return json.loads(self.run("4rdctl -j show ce"))[0]["counters"]


def server(build):
    return SERVER, None if build is rfc7915.ping else 443


def whole(receive):
    """One datagram, reassembled."""
    pieces = [receive()]
    while True:
        last = pieces[-1]
        if isinstance(last, wire.Packet4):
            assert not wire.checksum(last[:last.hlen]) and last.word(2) == len(last), last
            more = last.flags & wire.MF
        else:
            more = last.proto == wire.FRAGMENT and last[43] & 1
        if not more:
            return wire.join(pieces)
        pieces.append(receive())


def assert_forwarded(actual, expected):
    """The payload has the ports and the transport's checksum. A translator chooses ID and DF."""
    assert actual == expected.forwarded().but(id=actual.id, flags=actual.flags)


def handshake(source, destination, data, **header):
    control = wire.SYN | wire.ACK * (source[0] == SERVER)
    return wire.tcp(source, destination, data, control, **header)


def unaligned(board):
    """The kernel's count, which is MIPS's alone. It may first print where the last ones were."""
    return int(board.run(f"read {UNALIGNED}instructions").split()[-1]) if ARCH == "mips" else 0


@pytest.fixture(scope="module")
def booted():
    lan, wan = Cable(0, HOST), Cable(1, GATEWAY)
    with Board(ARCH, IMAGE, [lan, wan]) as board:
        board.wait()
        board.run("mount proc /proc")
        for module in (IMAGE / "modules").read_text().split():
            board.run("insmod", module)
        if ARCH == "mips":
            board.run("mount debugfs /sys/kernel/debug")
            before = unaligned(board)
            board.run("misalign")
            assert unaligned(board) == before + 1
            # Prints where each one was.
            board.run(f"write {UNALIGNED}action 2")
        for command in ("write /proc/sys/net/ipv4/ip_forward 1",
                        "write /proc/sys/net/ipv6/conf/all/forwarding 1",
                        "write /proc/sys/net/ipv6/conf/eth1/accept_dad 0",
                        "up lo", "up eth0", "up eth1", "address eth0 192.168.1.1",
                        "address eth1 2001:db8:1::2", f"gateway eth1 {GATEWAY}"):
            board.run(command)
        yield board, lan, wan
        board.run("rmmod 4rd")
        assert ARCH != "mips" or unaligned(board) == before + 1
    assert not re.search("|".join(WARNINGS), board.log, re.M), board.log


@pytest.fixture(scope="module", params=MODES)
def router(request, booted):
    board = booted[0]
    board.run("write /ce.conf", f"mode {request.param}", f"prefix {PREFIX}", "dev eth1",
              "path-mtu 1500", *MODES[request.param][0])
    board.run("4rdctl up /ce.conf")
    yield Router(*booted, request.param)
    board.run("4rdctl down ce")


@pytest.fixture(autouse=True)
def no_unaligned_access(request, booted):
    failed, before = request.session.testsfailed, unaligned(booted[0])
    yield
    if request.session.testsfailed > failed:
        print(booted[0].run("4rdctl show"))
    assert unaligned(booted[0]) == before, f"{IMAGE}/console.log says where"


@pytest.mark.parametrize("build", [wire.udp, handshake, rfc7915.ping], ids=["udp", "tcp", "ping"])
@pytest.mark.parametrize("size", [0, 1, 1399])
def test_both_ways(router, build, size):
    data = wire.filler(size)
    private, public = router.connect(build, data)
    assert_forwarded(router.inbound(router.to_ipv6(build(server(build), public, data))),
                     build(server(build), private, data))


@pytest.mark.parametrize("order", [1, -1], ids=["in order", "reversed"])
def test_fragments(router, order):
    data = wire.filler(3001)
    private, public = router.connect(wire.udp, data)
    reply = wire.udp(server(wire.udp), public, data, flags=0)
    ways = [wire.split(router.to_ipv6(reply), 1232)]
    if not router.translates:
        ways.append([router.to_ipv6(piece) for piece in wire.split(reply, 1232)])
    for pieces in ways:
        assert_forwarded(router.inbound(*pieces[::order]),
                         wire.udp(server(wire.udp), private, data))


@pytest.mark.parametrize("before", range(4))
def test_mss_is_clamped_at_any_offset(router, before):
    def syn(source, mss):
        options = (b"\x01" * before + struct.pack("!BBH", 2, 4, mss)).ljust(8, b"\x01")
        return wire.tcp(source, (SERVER, 443), control=wire.SYN, tcp_options=options)

    left = router.outbound(syn((HOST, next(private_ports)), 1460))
    # 1500, less the IPv6 and TCP headers, and in a tunnel the IPv4 one.
    assert_forwarded(left, syn((PUBLIC, left.source[1]), 1440 if router.translates else 1420))


def test_an_error_reaches_the_host(router):
    private, public = router.connect(wire.udp)
    sent = wire.udp(public, server(wire.udp), ttl=63)
    if router.translates:
        remote = rfc7915.embed(PREF64, SERVER)
        error = router.inbound(wire.error6(remote, (1, 4), rfc7915.to6(sent, LOCAL, remote)))
    else:
        error = router.inbound(router.to_ipv6(wire.error(SERVER, (3, 3), sent)))
    assert (error.src, error.dst, error.icmp) == (SERVER, HOST, (3, 3)) and wire.intact(error)
    assert_forwarded(error.quote, wire.udp(private, server(wire.udp)))


def test_flows_get_different_ports_and_are_counted(router):
    before = router.counters()
    assert len({router.connect(wire.udp)[1] for _ in range(100)}) == 100
    assert router.counters()["tx_packets"] - before["tx_packets"] == 100


def test_a_port_of_another_ce_is_dropped(router):
    private, public = router.connect(wire.udp)
    foreign = PUBLIC, next(port for port in range(public[1], 65536) if port not in router.ports)
    before = router.counters()
    replies = [router.to_ipv6(wire.udp(server(wire.udp), end)) for end in (foreign, public)]
    assert_forwarded(router.inbound(*replies), wire.udp(server(wire.udp), private))
    moved = {name: count - before[name] for name, count in router.counters().items()}
    assert {name: count for name, count in moved.items() if count} == {
        "rx_packets": 1, "rx_bytes": 32, "rx_dropped": 1, "drop_not_for_us": 1}


def test_the_tool_reads_the_device(router):
    shown = router.run("4rdctl show ce")
    assert PUBLIC in shown and LOCAL in shown and f"{PSID}/8" in shown
    assert f"prefix {PREFIX}\n" in router.run("4rdctl save ce")
    port = router.ports[-1]
    explained = router.run(f"4rdctl explain ce from {PUBLIC} port {port} to {SERVER} port 443")
    assert (rfc7915.embed(PREF64, SERVER) if router.translates else BR) in explained
