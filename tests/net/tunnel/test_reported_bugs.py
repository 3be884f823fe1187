# SPDX-License-Identifier: GPL-2.0
"""Faults that users reported against other implementations. Each docstring says where."""

import contextlib
import errno
import itertools
import re
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import genl, model, poll, traffic, wire
from lab.domain import BR, INTERNET, NOBODY, SHARED, Domain
from lab.genl import FRD
from lab.isp import SERVER as ISP_SERVER
from lab.rig import CORE_ROUTER, DEV
from lab.sites import ALL, BRS, NAT_CES, SHARING, on

SERVER = (INTERNET, 7)
ENCAPSULATION_LIMIT = bytes([wire.IPIP, 0, 4, 1, 4, 1, 1, 0])
BINDINGS = genl.nest(FRD.A_BINDINGS, *(
    genl.nest(FRD.A_LIST_ITEM, genl.attr(FRD.A_BINDING_IPV4, bytes([192, 0, 2, i])),
              genl.attr(FRD.A_BINDING_B4, wire.pack6(f"2001:db8:{i:x}::1"))) for i in range(256)))


@on(*ALL)
def test_encapsulation_limit_is_accepted_and_never_sent(site):
    """Snabb 1441."""
    flow = site.flow()
    packet = site.wrap(ENCAPSULATION_LIMIT + flow.leaving()).but(proto=wire.OPTIONS)
    assert site.passes(packet) == flow.left()
    assert site.passes(flow.entering()).proto == wire.IPIP


@on(*BRS)
def test_later_fragment_that_looks_like_another_subscribers_port(site):
    """Igalia/snabb 457."""
    alice, bob = site.domain.alice, site.domain.bob
    data = struct.pack("!H", bob.ports[0]) * 596
    down = wire.udp(SERVER, alice.end, data, flags=0)
    up = wire.udp(alice.end, SERVER, data, flags=0)
    for order in itertools.permutations(range(3)):
        pieces = wire.split(down, 400)
        assert site.unwrap([site.passes(*(pieces[i] for i in order))]) == down.forwarded()
        pieces = wire.split(up, 400)
        assert site.passes(*(site.wrap(pieces[i]) for i in order)) == up.forwarded()


@on(*BRS)
def test_br_checks_the_source_port_upstream(site):
    """VPP 3267."""
    inside, outside = site.domain.alice.ports[0], site.domain.bob.ports[0]
    site.leaves(wire.udp((SHARED, inside), (INTERNET, outside)))
    site.drops("drop_source_spoofed", site.wrap(wire.udp((SHARED, outside), (INTERNET, inside))))


@on(*NAT_CES)
def test_ce_without_nat_checks_the_source_port_upstream(site):
    """VPP 3267."""
    inside, outside = site.domain.alice.ports[0], site.domain.bob.ports[0]
    with site.settings(nat=0):
        site.enters(wire.udp((SHARED, inside), (INTERNET, outside)))
        site.drops("drop_not_from_us", wire.udp((SHARED, outside), (INTERNET, inside)))


@on(*BRS)
def test_tunnel_error_reaches_a_hairpinned_source_through_its_own_tunnel(site):
    """Igalia/snabb 165 and 266."""
    alice, bob, carol = site.domain.alice, site.domain.bob, site.domain.carol
    sent = site.leaves(wire.udp(alice.end, bob.end))
    outcome = site.exchange(wire.error6(CORE_ROUTER, (3, 0), sent))
    error = site.unwrap(outcome.v6, alice.ipv6)
    assert (error.dst, error.icmp, error.quote) == (SHARED, (3, 1), sent.inner) and not outcome.v4
    assert not site.drops("drop_icmp_mismatch",
                          wire.error6(CORE_ROUTER, (3, 0), sent.but(dst=carol.ipv6)))


@on(*SHARING)
def test_packet_too_big_of_1400_becomes_1360(site, flush_pmtu):
    """VPP's source."""
    flow = site.flow()
    sent = site.passes(flow.entering(bytes(1400)))
    outcome = site.exchange(wire.error6(CORE_ROUTER, (2, 0), sent, 1400))
    [error] = outcome.v4
    assert (error.dst, error.icmp, error.mtu) == (flow.near[0], (3, 4), 1360)
    assert error.quote.source == flow.near and wire.intact(error)
    assert outcome.counters == {"tunnel_errors": 1, "icmp_sent": 1}


@pytest.mark.parametrize("kind, command, named, fits", [
    ("map-br", "rule add d0 2001:db8:200::/40 198.19.0.0/24 ea-len {}", "ea-len", (19, 18)),
    ("4rd-br", "rule add d0 2001:db8:200::/48 198.19.0.0/24 ea-len {}", "ea-len", (17, 16)),
    ("lwaftr", "binding add d0 192.0.2.9 psid {}/8 b4 2001:db8:9::1", "psid", (464, 255)),
], ids=["port bits", "prefix bits", "psid"])
def test_refusal_names_the_field_and_the_expected_range(own_site, command, named, fits):
    """VPP 1482, and OpenWrt's users."""
    bad, limit = fits
    complaint = own_site.ns.run("4rdctl " + command.format(bad), status=1).stderr
    assert named in complaint and re.search(rf"expected 0 to {limit}\b.*, got {bad}\b", complaint)
    own_site.ns.run("4rdctl " + command.format(limit))


@on("lwaftr")
def test_binding_with_a_new_psid_length_takes_effect_live(own_site):
    """Igalia/snabb 795."""
    site, b4, end = own_site, "2001:db8:9::2", (SHARED, model.ports_map(5, 3, 0)[-1])
    site.drops("drop_no_owner", wire.udp(SERVER, end))
    site.ns.run(f"4rdctl binding add {DEV} {SHARED} psid 5/3 b4 {b4}")
    site.enters(wire.udp(SERVER, end), b4)
    site.leaves(wire.udp(end, SERVER), b4)
    site.check_both_ways()


@contextlib.contextmanager
def repeating(*actions):
    """Call each action over and over, in a thread of its own, for the length of the block."""
    done = threading.Event()

    def repeat(action):
        while not done.is_set():
            action()

    with ThreadPoolExecutor(len(actions)) as pool:
        threads = [pool.submit(repeat, action) for action in actions]
        try:
            yield
        finally:
            done.set()
    for thread in threads:
        thread.result()


def flooding(ns, *destinations):
    """Whole datagrams and fragmented ones, which may fail once the path has gone."""
    sock = traffic.bound(ns, socket.SOCK_DGRAM)
    sock.setsockopt(socket.IPPROTO_IP, traffic.IP_MTU_DISCOVER, traffic.IP_PMTUDISC_DONT)

    def flood():
        for destination, size in itertools.product(destinations, (100, 9000)):
            with contextlib.suppress(OSError):
                sock.sendto(bytes(size), destination)
    return flood


@pytest.mark.parametrize("mode, what", [("lw4o6", "device"), ("4rd", "namespace")])
def test_deletion_under_traffic(netns, mode, what):
    """nat46 28 and 29. A leak shows when the module is unloaded, after the last test."""
    domain = Domain(mode)
    isp = domain.isp(netns)
    # This leaves a fragment waiting in the relay.
    raw = isp.server.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)
    raw.sendto(wire.udp((ISP_SERVER, 7), domain.alice.end, bytes(99)).piece(0, 16), (SHARED, 0))

    with repeating(flooding(isp.server, domain.alice.end, NOBODY),
                   flooding(isp.lans[0], (ISP_SERVER, 7))):
        for router, link in (isp.relay, "relay"), (isp.ces[0], "ce0"):
            start = isp.counters(router)["fragmented"]
            poll.until(lambda: isp.counters(router)["fragmented"] > start + 5, "traffic")
            if what == "device":
                router.ip(f"link del {DEV}")
            else:
                router.close()
                poll.until(lambda: link not in interfaces(isp.core), "the namespace to go")


def interfaces(ns):
    with ns.entered():
        return [name for _, name in socket.if_nameindex()]


def load(client, index, committing=lambda: None):
    """Load an lwAFTR with a few hundred bindings, as `4rdctl load` would."""
    client.request(FRD.CMD_LOAD_BEGIN, genl.nest(
        FRD.A_SETTINGS, genl.u32(FRD.A_SET_MODE, FRD.MODE_LW4O6),
        genl.u32(FRD.A_SET_ROLE, FRD.ROLE_BR), genl.attr(FRD.A_SET_BR, wire.pack6(BR))))
    client.request(FRD.CMD_LOAD_ADD, BINDINGS)
    committing()
    client.request(FRD.CMD_LOAD_COMMIT, genl.u32(FRD.A_IFINDEX, index))


@pytest.mark.parametrize("what", ["device", "underlay namespace"])
def test_deletion_during_a_load(netns, what):
    """nat46 28 and 29. One load is held just before its commit, and others race."""
    home, underlay = netns("home"), netns("underlay")
    underlay.ip(f"link add {DEV} netns {home.name} type 4rd")
    home.ip(f"link set {DEV} up")
    index, patient, racer = home.ifindex(DEV), genl.Genl(home), genl.Genl(home)
    load(patient, index)
    results = []

    def race():
        try:
            results.append(load(racer, index))
        except genl.Refused as refusal:
            results.append(refusal)

    def delete():
        poll.until(lambda: results, "a load to finish")
        if what == "device":
            home.ip(f"link del {DEV}")
        else:
            underlay.close()
        poll.until(lambda: DEV not in interfaces(home), "the device to go")
        poll.until(lambda: results[-1], "a load to be refused")

    with repeating(race), pytest.raises(genl.Refused) as refused:
        load(patient, index, delete)
    assert refused.value.errno == errno.ENODEV and results[0] is None
