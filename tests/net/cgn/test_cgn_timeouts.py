# SPDX-License-Identifier: GPL-2.0
"""A carrier NAT's TCP states and timeouts: RFC 6146 section 3.5.2, RFC 5382.

A session is made under a long timeout, which is then shortened, so that a slow machine changes
nothing. Two tests cannot avoid a race with a timer, and start again after a stall.
"""

import itertools
import time

import pytest

from lab import poll, wire
from lab.plat import FIN, POOL, RST, SERVER, STATIC_HOST, STRANGER, subscriber
from lab.rfc7915 import ping
from lab.wire import ACK, SYN

pytestmark = [pytest.mark.once, pytest.mark.slow]

TRANSITORY, ESTABLISHED = 240, 7200


def expect(cgn, flow, state, lifetime):
    session = cgn.session(flow)
    assert session.state == state and lifetime / 2 < session.expires <= lifetime


def test_open_from_ipv6_and_close_from_either_side(cgn):
    for first, second, state in ((cgn.outwards, cgn.inwards, "v6_fin"),
                                 (cgn.inwards, cgn.outwards, "v4_fin")):
        flow = cgn.open(wire.tcp)
        expect(cgn, flow, "v6_init", TRANSITORY)
        cgn.inwards(flow, control=SYN | ACK)
        expect(cgn, flow, "established", ESTABLISHED)
        first(flow, control=FIN | ACK)
        second(flow)
        expect(cgn, flow, state, ESTABLISHED)
        second(flow, control=FIN | ACK)
        first(flow)
        expect(cgn, flow, "both_fin", TRANSITORY)

    cgn.outwards(flow, control=SYN)
    cgn.inwards(flow, control=SYN | ACK)
    expect(cgn, flow, "established", ESTABLISHED)


def test_open_from_ipv4(cgn):
    flow = cgn.Flow(wire.tcp, (STATIC_HOST, 8080), ("198.18.2.1", 999), (POOL[1], 80))
    expect(cgn, cgn.inwards(flow, control=SYN), "v4_init", TRANSITORY)
    expect(cgn, cgn.outwards(flow, control=SYN | ACK), "established", TRANSITORY)
    expect(cgn, cgn.inwards(flow, control=SYN), "established", TRANSITORY)
    expect(cgn, cgn.inwards(flow), "established", ESTABLISHED)


@poll.repeat_if_stalled
def test_inbound_packets_alone_do_not_keep_a_mapping(small_plat):
    cgn = small_plat(f"pool {POOL[0]}/32")
    unanswered, wanted = cgn.open(), cgn.open()
    visit, ports = cgn.inwards(wanted.to(STRANGER, 1)), itertools.count(1)

    def is_gone():
        cgn.send(visit.out6(), unanswered.to(STRANGER, next(ports) % 8 + 1).in4())
        return cgn.count("mappings") < 2

    with cgn.settings(udp_timeout=3):
        poll.until(is_gone, "the mapping to end")
    assert {session.mapping for session in cgn.sessions()} == {wanted.mapping}


def test_a_reset_that_is_not_accepted_is_undone(cgn):
    flow = cgn.connect()
    expect(cgn, cgn.inwards(flow, control=RST), "trans", TRANSITORY)
    expect(cgn, cgn.outwards(flow), "established", ESTABLISHED)
    cgn.outwards(flow, control=FIN | ACK)
    expect(cgn, cgn.outwards(flow, control=RST), "trans", TRANSITORY)


def test_only_a_syn_makes_state(cgn):
    flow = cgn.Flow(wire.tcp)
    assert not cgn.drops("drop_nat_no_mapping", flow.out6(), flow.out6(control=SYN | RST), count=2)
    other = cgn.outwards(flow, control=SYN).to(STRANGER, 80)
    cgn.inwards(cgn.outwards(other))
    assert not cgn.session(other)
    with cgn.settings(filtering=1):
        assert not cgn.drops("drop_nat_filtered", other.in4())
        cgn.inwards(flow.to(SERVER, 444), control=SYN)


def test_an_idle_connection_is_probed_before_it_ends(small_cgn):
    cgn = small_cgn(f"pool {POOL[0]}/32")
    alive, dead, probes = cgn.connect(), cgn.connect(), []
    with cgn.counting() as counters, cgn.settings(tcp_timeout=1):
        poll.until(lambda: probes.extend(cgn.v6.packets()) or len(probes) == 2, "the probes")
    assert counters == {"nat_probes": 2}
    for flow in alive, dead:
        [probe] = [packet for packet in probes if packet.dst == flow.inside[0]]
        wanted = flow.probe()
        if cgn.kind == "aftr":
            wanted = flow.to_b4(wanted.inner.but(id=probe.inner.id, flags=probe.inner.flags))
        assert probe == cgn.as_chosen(probe, wanted)
        expect(cgn, flow, "trans", TRANSITORY)

    cgn.outwards(alive)
    cgn.expire(dead, "tcp_trans_timeout")
    assert not cgn.drops("drop_nat_no_mapping", dead.in4())
    expect(cgn, cgn.inwards(alive), "established", ESTABLISHED)


@pytest.mark.slow
@poll.repeat_if_stalled
def test_held_syns_and_timeouts(small_cgn):
    """The rest is done while the SYNs wait their six seconds."""
    cgn = small_cgn(f"pool {POOL[0]}/32; filtering address")
    mapped = cgn.connect()
    port = 2000 if mapped.outside[1] > 3000 else 4000
    refused = [cgn.Flow(wire.tcp, outside=(POOL[0], port)), mapped.to(STRANGER, 1)]
    # One is answered from a mapping, and one by a subscriber that has none yet.
    answered = [mapped.to("198.18.0.3", 1),
                cgn.Flow(wire.tcp, (subscriber(), port + 1), outside=(POOL[0], port + 1))]
    udp, echo = cgn.open(), cgn.open(ping)
    refreshed = [cgn.outwards(udp.to(SERVER, n)) for n in (1, 2)]
    start = poll.last_tick()
    syns = [flow.in4(control=SYN) for flow in answered + refused]
    assert not cgn.drops("drop_nat_syn_held", *syns, *syns, count=8)
    for flow in answered:
        expect(cgn, cgn.outwards(flow, control=SYN), "established", ESTABLISHED)
    assert cgn.count("held_syns") == 2

    # Packets either way refresh a session, and errors do not.
    poll.until(lambda: all(cgn.session(flow).expires < 298 for flow in refreshed), "time to pass")
    cgn.send(udp.error4(), udp.error6(), refreshed[0].out6(), refreshed[1].in4())
    left = [cgn.session(flow).expires for flow in refreshed]
    assert min(left) >= cgn.session(udp).expires + 2

    cgn.expire(echo, "icmp_timeout")
    assert cgn.session(udp)
    for flow in udp, *refreshed:
        cgn.expire(flow, "udp_timeout")
    assert (cgn.count("sessions"), cgn.count("mappings"), cgn.count("subscribers")) == (3, 2, 2)

    errors = []
    poll.until(lambda: errors.extend(p for p in cgn.v4.packets() if p.icmp and p.src == POOL[0] and
                                     p.quote.proto == wire.TCP) or len(errors) >= 2, "the refusals")
    assert time.monotonic() - start >= 6 and not cgn.count("held_syns")
    assert sorted((e.icmp, e.dst, e.quote.payload) for e in errors) == sorted(
        ((3, 3), syn.src, syn.payload) for syn in syns[2:])
    cgn.drops("drop_nat_unsolicited", udp.in4())
