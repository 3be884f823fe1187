# SPDX-License-Identifier: GPL-2.0
"""What the fast path takes and what it leaves. The rest of the suite shows that the two agree."""

import contextlib
import ctypes
import os
import socket
import struct
from errno import ENOSYS

import pytest

from lab import poll, wire
from lab.genl import FRD, parse
from lab.netns import check, libc
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER
from lab.sites import BRS, Site, on
from lab.tap import OWN_MAC, Tap

ETH_P_ALL = 3
SYS_BPF, BPF_PROG_LOAD, BPF_LINK_CREATE, BPF_PROG_TYPE_SCHED_CLS = 321, 5, 28, 3
BPF_TCX_INGRESS, BPF_TCX_EGRESS = 46, 47
# r0 = TCX_DROP; exit
DROP_ALL = struct.pack("BBhi BBhi", 0xb7, 0, 0, 2, 0x95, 0, 0, 0)


def taken(site):
    state = dict(parse(site.genl.get(DEV)[FRD.A_STATE]))
    return struct.unpack("Q", state[FRD.A_STATE_FAST_PACKETS])[0]


@contextlib.contextmanager
def taking(site, count):
    before = taken(site)
    yield
    assert taken(site) - before == count


def fast_site(netns, kind):
    site = Site(netns("dut"), kind)
    site.set("fastpath v4 fastpath v6")
    return site


@pytest.fixture(scope="module")
def aftr(module_netns):
    return fast_site(module_netns, "lwaftr")


@on(*BRS, "b4", "4rd-ce")
def test_ordinary_packets_are_taken_unless_they_need_nat(netns, kind):
    site = fast_site(netns, kind)
    with taking(site, 0 if kind == "4rd-ce" else 2):
        site.check_both_ways()
    site.set("fastpath none")
    with taking(site, 0):
        site.check_both_ways()


def test_forwarding_hooks_are_skipped_and_ingress_filters_are_not(netns):
    site = fast_site(netns, "lwaftr")
    site.ns.run("nft -f -", """table inet t { chain f {
        type filter hook forward priority 0; drop; }; }""")
    site.check_both_ways()
    site.ns.run("nft -f -", """table netdev t { chain i {
        type filter hook ingress device v4 priority 0; drop; }; }""")
    flow = site.flow()
    assert site.exchange(flow.entering()) == ([], [], {})
    site.set("fastpath none")
    assert site.exchange(site.wrap(flow.leaving())).v4 == []


def test_unusual_packets_take_the_device_path(aftr):
    flow = aftr.flow()
    with taking(aftr, 0):
        options = bytes([1, 1, 1, 0])
        assert aftr.enters(flow.entering(options=options)) == flow.entered(options=options)
        assert [p.icmp for p in aftr.exchange(flow.entering(ttl=1)).v4] == [(11, 0)]
        assert aftr.exchange(flow.entering().corrupt(10)) == ([], [], {})
        pieces = wire.split(flow.entering(wire.filler(100), flags=0), 64)
        assert aftr.unwrap([aftr.passes(*pieces)]) == flow.entered(wire.filler(100), flags=0)
        [reply] = aftr.exchange(wire.echo(INTERNET_ROUTER, BR_IPV4, 1)).v4
        assert reply.icmp == (wire.ECHO_REPLY, 0)


def test_a_capture_on_the_device_sees_everything(aftr):
    with aftr.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as capture, taking(aftr, 0):
        capture.bind((DEV, ETH_P_ALL))
        capture.settimeout(poll.TIMEOUT)
        flow = aftr.flow()
        assert aftr.enters(flow.entering()) == capture.recv(2000)


@contextlib.contextmanager
def tcx_dropping(ns, hook):
    def bpf(command, request):
        return libc.syscall(SYS_BPF, command, request.ljust(128, b"\0"), 128)

    code, licence = ctypes.create_string_buffer(DROP_ALL), ctypes.create_string_buffer(b"GPL")
    program = bpf(BPF_PROG_LOAD, struct.pack("IIQQ", BPF_PROG_TYPE_SCHED_CLS, 2,
                                             *map(ctypes.addressof, (code, licence))))
    if program < 0 and ctypes.get_errno() == ENOSYS:
        pytest.skip("this kernel has no BPF")
    request = struct.pack("III", program, ns.ifindex(DEV), hook)
    with ns.entered():
        link = bpf(BPF_LINK_CREATE, request)
    check(min(link, 0))
    yield
    os.close(link)
    os.close(program)


@pytest.mark.once
def test_a_tcx_program_on_the_device_sees_everything(aftr):
    if tuple(map(int, os.uname().release.split(".")[:2])) < (6, 6):
        pytest.skip("tcx came with Linux 6.6")
    flow = aftr.flow()
    with tcx_dropping(aftr.ns, BPF_TCX_EGRESS):
        assert aftr.exchange(flow.entering()).v6 == []
    with tcx_dropping(aftr.ns, BPF_TCX_INGRESS):
        assert aftr.exchange(aftr.wrap(flow.leaving())).v4 == []
    with taking(aftr, 2):
        aftr.check_both_ways()


@pytest.mark.parametrize("setting, value, usual", [
    ("net.ipv4.conf.v4.forwarding", 0, 1), ("net.ipv4.conf.v4.rp_filter", 1, 0)])
def test_the_stacks_own_checks_hold(aftr, setting, value, usual):
    # The way back to this source is not by the interface that it comes from.
    packet = wire.udp(("198.18.0.5", 7), aftr.domain.alice.end)
    aftr.ns.sysctl({setting: value})
    refused = aftr.exchange(packet)
    aftr.ns.sysctl({setting: usual})
    assert (refused.v6, refused.counters) == ([], {})
    assert aftr.enters(packet) == packet.forwarded()


def test_martian_sources_are_refused_once_the_route_is_cached(netns):
    site = fast_site(netns, "lwaftr")

    def passes(source):
        site.check_both_ways()
        return len(site.exchange(wire.udp((source, 7), site.domain.alice.end)).v6)

    assert [passes(source) for source in (BR_IPV4, "127.0.0.1", "0.0.0.0", "224.0.0.9")] == [0] * 4
    for source, change in (("198.18.0.5", "addr add 198.18.0.5/32 dev lo"),
                           ("198.18.1.5", "route add local 198.18.1.0/24 dev lo")):
        assert passes(source) == 1
        site.ns.ip(change)
        assert passes(source) == 0


def test_ipv4_is_spread_over_multiple_paths(netns):
    site = fast_site(netns, "lwaftr")
    other = INTERNET_ROUTER.rsplit(".", 1)[0] + ".99"
    site.ns.ip(f"neigh add {other} lladdr 02:00:00:00:00:99 dev v4",
               f"route add 198.18.0.0/16 nexthop via {INTERNET_ROUTER} nexthop via {other}")
    alice = site.domain.alice
    with taking(site, 40):
        site.send(*(site.wrap(wire.udp(alice.end, (f"198.18.0.{i}", 7))) for i in range(1, 41)))
    assert len({frame[:6] for _, frame in site.v4.frames()}) == 2


def test_changes_are_followed_at_once(netns):
    site = fast_site(netns, "lwaftr")
    flow, alice, other = site.flow(), site.domain.alice, "02:00:00:00:00:99"
    site.check_both_ways()

    site.ns.ip(f"neigh change {CORE_ROUTER} lladdr {other} dev v6",
               f"neigh change {INTERNET_ROUTER} lladdr {other} dev v4")
    with taking(site, 2):
        site.send(flow.entering(), site.wrap(flow.leaving()))
    assert [frame[:6].hex(":") for _, frame in site.v4.frames() + site.v6.frames()] == [other] * 2

    site.ns.ip("link set v6 mtu 1400", "link set v4 mtu 1300")
    [error] = site.drops("drop_too_big", flow.entering(bytes(1400)))
    assert (error.icmp, error.mtu) == ((3, 4), 1360)
    assert site.unwrap(site.exchange(site.wrap(flow.leaving(bytes(1300)))).v6).mtu == 1300

    site.ns.ip(f"route prepend blackhole {alice.ipv4}", f"route add blackhole {flow.near[0]}")
    assert site.exchange(flow.entering(), site.wrap(flow.leaving()))[:2] == ([], [])
    site.ns.ip(f"route del {flow.near[0]}", f"route del blackhole {alice.ipv4}")
    site.check_both_ways()

    site.ns.run(f"4rdctl binding del {DEV} {alice.ipv4} psid {alice.psid}/8")
    with taking(site, 2):
        site.drops("drop_no_owner", flow.entering())
        site.drops("drop_source_unowned", site.wrap(flow.leaving()))


def test_an_interface_is_followed_by_its_name(netns):
    site = fast_site(netns, "lwaftr")
    assert "fastpath names no interface" in site.ns.run(
        f"4rdctl set {DEV} fastpath extra", status=1).stderr
    site.ns.ip("link add extra type dummy")
    site.set("fastpath extra")
    site.ns.ip("link del extra")
    tap = Tap(site.ns, "extra")
    site.ns.ip(f"link set extra address {OWN_MAC} up")
    flow = site.flow()
    for count in 1, 0:
        with taking(site, count):
            tap.send(flow.entering())
        assert site.unwrap(site.v6.packets()) == flow.entered()
        if count:
            site.ns.ip("link set extra down", "link set extra name renamed up")
