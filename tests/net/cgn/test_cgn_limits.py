# SPDX-License-Identifier: GPL-2.0
"""What a carrier NAT does when something runs out. RFC 6888."""

import time

import pytest

from lab import poll, wire
from lab.genl import FRD
from lab.plat import POOL, SERVER, STATIC_HOST, STRANGER, Log, Plat, subscriber
from lab.rfc7915 import ping


def test_quota_of_mappings(cgn):
    host = subscriber()
    with cgn.settings(quota=3):
        flow = cgn.open(wire.udp, (host, 1))
        cgn.open(wire.tcp, (host, 2))
        cgn.open(ping, (host[:-1] + "2", 3))
        cgn.refuses("drop_nat_quota", cgn.Flow(wire.udp, (host[:-1] + "3", 4)))
        cgn.outwards(flow.to(STRANGER, 1))
        cgn.open()


def test_quota_prefix_says_who_is_one_subscriber(cgn):
    old = cgn.open(wire.udp, ("2001:db8:b:ff::1", 1))
    with cgn.settings(quota=1, quota_prefix=56):
        cgn.open(wire.udp, ("2001:db8:b:100::1", 1))
        cgn.refuses("drop_nat_quota", cgn.Flow(wire.udp, ("2001:db8:b:1ff::1", 1)))
        cgn.open(wire.udp, ("2001:db8:b:200::1", 1))
        cgn.inwards(cgn.outwards(old.to(STRANGER, 1)))


def test_outbound_and_inbound_sessions_are_limited_apart(cgn):
    with cgn.settings(quota=1):
        flow = cgn.open()
        for port in range(1, 5):
            cgn.inwards(flow.to(STRANGER, port))
        assert not cgn.drops("drop_nat_inbound_limit", flow.to(STRANGER, 5).in4())
        for port in range(1, 4):
            cgn.outwards(flow.to(SERVER, port))
        cgn.refuses("drop_nat_session_quota", flow.to(SERVER, 4))
        cgn.inwards(cgn.outwards(flow))


def test_inbound_sessions_get_half_of_max_sessions(small_cgn):
    cgn = small_cgn(f"pool {POOL[0]}/32; max-sessions 6")
    flow = cgn.open()
    for port in range(1, 4):
        cgn.inwards(flow.to(STRANGER, port))
    assert not cgn.drops("drop_nat_inbound_limit", flow.to(STRANGER, 4).in4())
    cgn.open(), cgn.open()
    cgn.refuses("drop_nat_max_sessions", cgn.Flow(wire.udp))
    assert (cgn.count("sessions"), cgn.count("mappings")) == (6, 3)
    with cgn.settings(max_sessions=7):
        cgn.open()


def test_every_port_is_found_but_a_statics_and_again_once_free(small_plat):
    cgn = small_plat(f"pool {POOL[0]}/32 ports 900-1199; pool {POOL[0]}/32 ports 2000-2000; "
                     f"static udp {STATIC_HOST} 1 {POOL[0]} 1100; port-hold 0")
    host, free = subscriber(), sorted({*range(900, 1200), 2000} - {1100})
    for _ in range(2):
        with cgn.settings(udp_timeout=1):
            poll.until(lambda: not cgn.count("sessions"), "the sessions to end")
        ports = [port for _, port in cgn.open_all((host, 5000 + 2 * n) for n in range(len(free)))]
        assert sorted(ports) == free
        # Range goes before parity.
        kinds = [(port < 1024, port % 2) for port in ports]
        assert kinds == sorted(kinds)
        cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp))
    cgn.open(wire.tcp)


def test_a_full_address_refuses_its_own_subscriber_but_not_a_new_one(small_cgn):
    cgn = small_cgn(f"pool {POOL[0]}/30 ports 2000-2001")
    host = subscriber()
    cgn.open_all([(host, 1), (host, 2)])
    cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp, (host, 3)))
    cgn.open_all((subscriber(), 1) for _ in range(6))
    cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp))
    assert cgn.count("subscribers") == 7


def test_a_syn_flood_is_held_apart_and_bounded(netns):
    cgn = Plat(netns("dut"))
    syn = wire.tcp((STRANGER, 0), (POOL[0], 9), control=wire.SYN)
    with cgn.settings(max_sessions=1, icmp_errors=0), cgn.counting() as counters:
        cgn.send(*(wire.patched(syn, 20, port) for port in range(1, 1200)))
        assert 0 < cgn.count("held_syns") <= 1024
        cgn.connect()
    assert counters["drop_nat_syn_held"] + counters["drop_nat_syn_limit"] == 1199
    assert counters["drop_nat_syn_limit"]


def test_rate_of_new_mappings(cgn):
    host, rate, ports = subscriber(), 5, iter(range(1, 1 << 16))

    def new():
        return cgn.Flow(wire.udp, (host[:-1] + "2", next(ports)))

    with cgn.settings(mapping_rate=rate):
        start = poll.last_tick()
        first = cgn.open(wire.udp, (host, 1))
        flows = [new() for _ in range(40)]
        outcome = cgn.exchange(*(flow.out6() for flow in flows))
        opened = len(outcome.v4)
        assert rate <= 1 + opened <= rate * (1 + time.monotonic() - start) + 1
        # An AFTR's errors are IPv4, and so count as they enter the tunnel.
        refusals = ["drop_nat_rate", "icmp_sent"] + ["tx_packets"] * (cgn.kind == "aftr")
        assert outcome.counters == {"rx_packets": opened, "nat_mappings": opened,
                                    **dict.fromkeys(refusals, 40 - opened)}
        mapped = {session.mapping.inside for session in cgn.sessions()}
        refused = [flow for flow in flows if flow.inside not in mapped]
        assert [*map(cgn.Flow.told, refused, outcome.v6)] == [(3, 1)] * (40 - opened)

        # Neither sessions nor other subscribers count.
        for port in range(2 * rate):
            cgn.outwards(first.to(STRANGER, 1 + port))
        cgn.open_all((subscriber(), 1) for _ in range(2 * rate))
        poll.until(lambda: cgn.exchange(new().out6()).v4, "the limit to allow another")
    cgn.open_all(new().inside for _ in range(40))


@pytest.mark.once
def test_a_freed_port_is_held_for_its_last_user(small_aftr):
    """REQ-8."""
    cgn = small_aftr(f"pool {POOL[0]}/32 ports 2000-2001")
    back, gone = cgn.open(), cgn.open()
    with cgn.settings(udp_timeout=1):
        poll.until(lambda: not cgn.count("mappings"), "the mappings to end")
    assert cgn.count("held_ports") == 2 and not cgn.sessions()
    cgn.drops("drop_nat_unsolicited", back.in4())
    for other in (cgn.Flow(wire.udp), cgn.Flow(wire.udp, (back.inside[0], 5002)),
                  cgn.Flow(wire.udp, back.inside, inner="10.0.0.1")):
        cgn.refuses("drop_nat_exhausted", other)
    cgn.open(wire.tcp)

    with Log(cgn.ns) as log:
        cgn.inwards(cgn.outwards(back))
        assert log.changes() == [(FRD.EVENT_MAPPING_ADD, back.mapping)]
        assert cgn.count("held_ports") == 1
        with cgn.settings(port_hold=1):
            poll.until(lambda: not cgn.count("held_ports"), "the port to be released")
        assert not log.take()
    assert cgn.open().outside == gone.outside


@pytest.mark.once
def test_which_freed_ports_are_not_held(small_plat):
    pool = f"pool {POOL[0]}/32 ports 2000-2005"
    cgn = small_plat(f"{pool}; max-held-ports 2")

    def expire(**settings):
        with cgn.settings(udp_timeout=1, **settings):
            poll.until(lambda: not cgn.count("mappings"), "the mappings to end")
        return cgn.count("held_ports")

    cgn.open_all((subscriber(), 1) for _ in range(6))
    assert expire() == 2
    cgn.open_all((subscriber(), 1) for _ in range(4))
    cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp))

    # Neither those that a change frees, nor more than its quota for one subscriber.
    cgn.use(f"{pool}; subscribers 2001:db8:b::/64")
    before = cgn.count("held_ports")
    cgn.open_all(("2001:db8:b::1", port) for port in range(1, 5))
    assert expire(quota=3) == before + 3
