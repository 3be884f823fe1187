# SPDX-License-Identifier: GPL-2.0
"""The IPv6 route look-up sees what the stack's own would: the mark, and the link's MTU."""

import contextlib
import struct

import pytest

from lab import kinds, poll, wire
from lab.rfc7915 import message
from lab.rig import DEV
from lab.sites import on
from lab.tap import Tap

MARK = 0xca6c
MSS_1460 = b"\x02\x04" + (1460).to_bytes(2, "big")
# Each of these tests builds a device of its own.
REVERSIBLE = [pytest.param(kind, marks=pytest.mark.slow) for kind in kinds.REVERSIBLE]


def with_vpn(ns, kind):
    """wg-quick's rules: all that lacks the mark goes into the VPN, unless it has a longer route."""
    site = kinds.build(ns, kind)
    site.vpn = Tap(ns, "vpn")
    ns.ip("link set vpn arp off up", "route add ::/0 dev vpn table 99")
    ns.run(f"ip -6 rule add not fwmark {MARK} table 99")
    return site


device = kinds.fixture(with_vpn)


@contextlib.contextmanager
def marking(device):
    """DSCP 1 gets the mark as it arrives, on either path."""
    device.ns.run("nft -f -", f"""table netdev own {{ chain own {{
        type filter hook ingress device v4 priority 0; ip dscp 1 meta mark set {MARK}; }}; }}""")
    yield
    device.ns.run("nft delete table netdev own")


def exits(device, *packets):
    """How many left by the uplink, and how many by the VPN."""
    device.vpn.raw()
    return len(device.exchange(*packets).v6), len(device.vpn.raw())


def opened(device):
    with device.settings(fwmark=MARK):
        return kinds.conversation(device)[0]


@on(*kinds.ALL, *REVERSIBLE)
def test_look_up_sees_the_packets_mark(device):
    entering = opened(device)
    with marking(device), device.settings(tclass=0):
        assert exits(device, *[entering(tos=4), entering(), entering()] * 4) == (4, 8)


@on(*kinds.ALL, *REVERSIBLE)
def test_fwmark_replaces_it(device):
    entering = opened(device)
    with marking(device):
        with device.settings(fwmark=MARK):
            assert exits(device, entering(), entering(tos=4)) == (2, 0)
        with device.settings(fwmark=1):
            assert exits(device, entering(), entering(tos=4)) == (0, 2)


@on("map-ce", "clat-nat")
def test_firewall_sees_fwmark(device):
    entering = opened(device)
    device.ns.run("nft -f -", """table ip6 own { chain own {
        type filter hook output priority 0; meta mark 2 drop; }; }""")
    for mark, count in (1, 1), (2, 0):
        with device.settings(fwmark=mark):
            assert exits(device, entering()) == (0, count)
    device.ns.run("nft delete table ip6 own")


def mss_of(packet):
    return struct.unpack("!H", packet[-2:])[0]


@on(*kinds.CES)
@pytest.mark.parametrize("dev", ["", "v6"], ids=["any", "dev"])
def test_mss_follows_an_advertised_mtu(netns, kind, dev):
    """RFC 4861 section 4.6.4."""
    site = kinds.build(netns("dut"), kind)
    overhead = 80 if kind in kinds.TUNNELS else 60
    site.ns.sysctl({"net.ipv6.conf.v6.accept_ra": 2})
    if dev:
        site.set("dev v6 path-mtu default")
    for mtu in 1400, 1500:
        site.v6.send(message("fe80::2", "ff02::1", (134, 0),
                             bytes(8) + struct.pack("!BBxxI", 5, 1, mtu), ttl=255))

        def clamped():
            entering, leaving = kinds.conversation(site, wire.tcp, control=wire.SYN)
            return {mss_of(site.passes(packet)) for packet in (
                entering(control=wire.SYN, tcp_options=MSS_1460),
                leaving(control=wire.SYN | wire.ACK, tcp_options=MSS_1460))} == {mtu - overhead}

        # A lower one holds at once, and a higher one when the device's own MTU has followed.
        assert clamped() if mtu == 1400 else poll.until(clamped, "the MSS to rise")


@on(*kinds.ALL, *REVERSIBLE)
def test_sender_hears_of_a_missing_route(netns, kind):
    site = kinds.build(netns("dut"), kind)
    entering, _ = kinds.conversation(site)
    remote = site.passes(entering()).dst
    site.ns.ip(f"route add unreachable {remote}")
    [error] = site.drops("drop_no_route", entering())
    assert (error.dst, error.icmp) == (entering().src, (3, 1))


@pytest.mark.parametrize("kind, sizes", [("b4", [996, 252]), ("lwaftr", [1228]),
                                         ("map-ce", [1228])])
def test_mtu_of_an_ipv4_route_without_df(netns, kind, sizes):
    """The stack fragments by RFC 791. On a shared address, the device reassembles for the port."""
    site = kinds.build(netns("dut"), kind)
    packet = kinds.conversation(site)[0](wire.filler(1200), flags=0)
    assert len(site.passes(packet).inner) == 1228
    site.ns.ip(f"route replace {packet.dst} dev {DEV} mtu 1000")
    outcome = site.exchange(packet)
    pieces = [sent.inner for sent in outcome.v6]
    assert [*map(len, pieces)] == sizes and wire.join(pieces).payload[8:] == wire.filler(1200)
    assert outcome.counters.get("reassembled", 0) == (len(sizes) == 1)
