# SPDX-License-Identifier: GPL-2.0
"""A PLAT's TCP states and timeouts: RFC 6146 section 3.5.2, RFC 5382.

A session is made under a long timeout, which is then shortened, so that a slow machine changes
nothing. Two tests cannot avoid a race with a timer, and start again after a stall.
"""

import itertools
import struct
import time

import pytest

from lab import poll, wire
from lab.plat import FIN, POOL, RST, SERVER, STATIC_HOST, STRANGER, Flow, subscriber
from lab.rfc7915 import ping
from lab.wire import ACK, SYN

pytestmark = pytest.mark.once

TRANSITORY, ESTABLISHED = 240, 7200


def expect(plat, flow, state, lifetime):
    session = plat.session(flow)
    assert session.state == state and lifetime / 2 < session.expires <= lifetime


def test_open_from_ipv6_and_close_from_either_side(plat):
    for first, second, state in ((plat.outwards, plat.inwards, "v6_fin"),
                                 (plat.inwards, plat.outwards, "v4_fin")):
        flow = plat.open(wire.tcp)
        expect(plat, flow, "v6_init", TRANSITORY)
        plat.inwards(flow, control=SYN | ACK)
        expect(plat, flow, "established", ESTABLISHED)
        first(flow, control=FIN | ACK)
        second(flow)
        expect(plat, flow, state, ESTABLISHED)
        second(flow, control=FIN | ACK)
        first(flow)
        expect(plat, flow, "both_fin", TRANSITORY)

    plat.outwards(flow, control=SYN)
    plat.inwards(flow, control=SYN | ACK)
    expect(plat, flow, "established", ESTABLISHED)


def test_open_from_ipv4(plat):
    flow = Flow(wire.tcp, (STATIC_HOST, 8080), ("198.18.2.1", 999), (POOL[1], 80))
    expect(plat, plat.inwards(flow, control=SYN), "v4_init", TRANSITORY)
    expect(plat, plat.outwards(flow, control=SYN | ACK), "established", TRANSITORY)
    expect(plat, plat.inwards(flow, control=SYN), "established", TRANSITORY)
    expect(plat, plat.inwards(flow), "established", ESTABLISHED)


@poll.repeat_if_stalled
def test_inbound_packets_alone_do_not_keep_a_mapping(small_plat):
    plat = small_plat(f"pool {POOL[0]}/32")
    unanswered, wanted = plat.open(), plat.open()
    visit, ports = plat.inwards(wanted.to(STRANGER, 1)), itertools.count(1)

    def is_gone():
        plat.send(visit.out6(), unanswered.to(STRANGER, next(ports) % 8 + 1).in4())
        return plat.count("mappings") < 2

    with plat.settings(udp_timeout=3):
        poll.until(is_gone, "the mapping to end")
    assert {session.mapping for session in plat.sessions()} == {wanted.mapping}


def test_a_reset_that_is_not_accepted_is_undone(plat):
    flow = plat.connect()
    expect(plat, plat.inwards(flow, control=RST), "trans", TRANSITORY)
    expect(plat, plat.outwards(flow), "established", ESTABLISHED)
    plat.outwards(flow, control=FIN | ACK)
    expect(plat, plat.outwards(flow, control=RST), "trans", TRANSITORY)


def test_only_a_syn_makes_state(plat):
    flow = Flow(wire.tcp)
    assert not plat.drops("drop_nat_no_mapping", flow.out6(), flow.out6(control=SYN | RST), count=2)
    other = plat.outwards(flow, control=SYN).to(STRANGER, 80)
    plat.inwards(plat.outwards(other))
    assert not plat.session(other)
    with plat.settings(filtering=1):
        assert not plat.drops("drop_nat_filtered", other.in4())
        plat.inwards(flow.to(SERVER, 444), control=SYN)


def test_an_idle_connection_is_probed_before_it_ends(small_plat):
    plat = small_plat(f"pool {POOL[0]}/32")
    alive, dead, probes = plat.connect(), plat.connect(), []
    with plat.counting() as counters, plat.settings(tcp_timeout=1):
        poll.until(lambda: probes.extend(plat.v6.packets()) or len(probes) == 2, "the probes")
    assert counters == {"nat_probes": 2}
    for flow in alive, dead:
        route = flow.remote6, flow.inside[0], wire.TCP
        segment = struct.pack("!HH8xBB6x", flow.remote[1], flow.inside[1], 5 << 4, ACK)
        assert wire.ipv6(*route, wire.summed(*route, segment, 16)) in probes
        expect(plat, flow, "trans", TRANSITORY)

    plat.outwards(alive)
    plat.expire(dead, "tcp_trans_timeout")
    assert not plat.drops("drop_nat_no_mapping", dead.in4())
    expect(plat, plat.inwards(alive), "established", ESTABLISHED)


@pytest.mark.slow
@poll.repeat_if_stalled
def test_held_syns_and_timeouts(small_plat):
    """The rest is done while the SYNs wait their six seconds."""
    plat = small_plat(f"pool {POOL[0]}/32; filtering address")
    mapped = plat.connect()
    port = 2000 if mapped.outside[1] > 3000 else 4000
    refused = [Flow(wire.tcp, outside=(POOL[0], port)), mapped.to(STRANGER, 1)]
    # One is answered from a mapping, and one by a subscriber that has none yet.
    answered = [mapped.to("198.18.0.3", 1),
                Flow(wire.tcp, (subscriber(), port + 1), outside=(POOL[0], port + 1))]
    udp, echo = plat.open(), plat.open(ping)
    refreshed = [plat.outwards(udp.to(SERVER, n)) for n in (1, 2)]
    start = poll.last_tick()
    syns = [flow.in4(control=SYN) for flow in answered + refused]
    assert not plat.drops("drop_nat_syn_held", *syns, *syns, count=8)
    for flow in answered:
        expect(plat, plat.outwards(flow, control=SYN), "established", ESTABLISHED)
    assert plat.count("held_syns") == 2

    # Packets either way refresh a session, and errors do not.
    poll.until(lambda: all(plat.session(flow).expires < 298 for flow in refreshed), "time to pass")
    plat.send(udp.error4(), udp.error6(), refreshed[0].out6(), refreshed[1].in4())
    left = [plat.session(flow).expires for flow in refreshed]
    assert min(left) >= plat.session(udp).expires + 2

    plat.expire(echo, "icmp_timeout")
    assert plat.session(udp)
    for flow in udp, *refreshed:
        plat.expire(flow, "udp_timeout")
    assert (plat.count("sessions"), plat.count("mappings"), plat.count("subscribers")) == (3, 2, 2)

    errors = []
    poll.until(lambda: errors.extend(p for p in plat.v4.packets() if p.icmp and p.src == POOL[0] and
                                     p.quote.proto == wire.TCP) or len(errors) >= 2, "the refusals")
    assert time.monotonic() - start >= 6 and not plat.count("held_syns")
    assert sorted((e.icmp, e.dst, e.quote.payload) for e in errors) == sorted(
        ((3, 3), syn.src, syn.payload) for syn in syns[2:])
    plat.drops("drop_nat_unsolicited", udp.in4())
