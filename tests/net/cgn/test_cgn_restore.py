# SPDX-License-Identifier: GPL-2.0
"""FRD_CMD_SESSION_ADD, as include/uapi/4rd.h describes it."""

import os
import struct
from errno import EINVAL, EPERM, ERANGE

import pytest

from lab import messages, wire
from lab.genl import COUNTERS, FRD, NLM_F_DUMP, Refused, attr, nest, parse, u32
from lab.messages import change, u8, u16
from lab.plat import POOL, STATIC_HOST, STRANGER, Block, Log, number, subscriber
from lab.rfc7915 import ping
from lab.rig import DEV

pytestmark = pytest.mark.once

TABLES = f"pool {POOL[0]}/31; static tcp {STATIC_HOST} 8080 {POOL[0]} 2080"


def fields(flow, **more):
    return messages.session(*flow.mapping[:3], flow.remote, flow.inner, **more)


def send(cgn, sessions):
    """How many were added, and how many were left out for each reason."""
    [reply] = change(cgn, FRD.CMD_SESSION_ADD, sessions)
    counts = {COUNTERS[kind]: struct.unpack("Q", value)[0]
              for kind, value in parse(reply[FRD.A_COUNTERS]) if kind}
    return number(reply, FRD.A_ADDED, "I"), {name: n for name, n in counts.items() if n}


def add(cgn, *flows):
    return send(cgn, messages.sessions(*map(fields, flows)))


def flow_at(cgn, ipv4, port, inside=None):
    return cgn.Flow(wire.udp, inside, outside=(ipv4, port))


def is_left_out(cgn, flow):
    before = cgn.count("sessions")
    added, reasons = add(cgn, flow)
    assert cgn.count("sessions") == before + added and added + sum(reasons.values()) == 1
    return not added


def test_a_dump_is_restored_even_while_the_device_is_down(small_cgn):
    cgn = small_cgn(TABLES)
    udp, echo, tcp, opening = cgn.open(), cgn.open(ping), cgn.connect(), cgn.open(wire.tcp)
    visit = cgn.inwards(udp.to(STRANGER, 9))
    fixed = cgn.inwards(cgn.Flow(wire.tcp, (STATIC_HOST, 8080), outside=(POOL[0], 2080)),
                        control=wire.SYN)
    cgn.outwards(fixed, control=wire.SYN | wire.ACK)
    before = sorted(cgn.sessions())
    [dump] = change(cgn, FRD.CMD_SESSION_GET, flags=NLM_F_DUMP)
    cgn.clear()

    cgn.ns.ip(f"link set {DEV} down")
    try:
        with Log(cgn.ns) as log:
            for _ in range(2):
                assert send(cgn, nest(FRD.A_SESSIONS, dump[FRD.A_SESSIONS])) == (6, {})
            assert sorted(log.changes()) == sorted((FRD.EVENT_MAPPING_ADD, flow.mapping)
                                                   for flow in (udp, echo, tcp, opening))
    finally:
        cgn.up(cgn.conf)
    for old, new in zip(before, sorted(cgn.sessions()), strict=True):
        assert new == old._replace(expires=new.expires)
        assert old.expires / 2 < new.expires <= old.expires
    for flow in udp, echo, tcp, visit, fixed:
        cgn.outwards(cgn.inwards(flow))
    assert cgn.open(wire.udp, (udp.inside[0], 1)).outside[0] == udp.outside[0]


def test_the_time_left_is_kept_up_to_the_timeout(small_aftr):
    aftr = small_aftr(TABLES)
    short, long = flow_at(aftr, POOL[0], 3000), flow_at(aftr, POOL[0], 3002)
    send(aftr, messages.sessions(fields(short, expires=100), fields(long, expires=(1 << 32) - 1)))
    assert add(aftr, short) == (1, {})
    assert 50 < aftr.session(short).expires <= 100 and 150 < aftr.session(long).expires <= 300


def test_one_malformed_session_refuses_them_all(small_cgn):
    cgn = small_cgn(TABLES)
    good = fields(flow_at(cgn, POOL[0], 3000))
    twin = fields(cgn.Flow(wire.tcp, outside=(POOL[0], 3002)))
    spoilt = [{name: b""} for name in twin if name != "inner"] + [
        dict(protocol=u8(FRD.A_SESSION_PROTOCOL, wire.GRE)),
        dict(state=u32(FRD.A_SESSION_STATE, FRD.TCP_TRANS + 1)),
        dict(ipv6=attr(FRD.A_SESSION_IPV6, bytes(4))),
        dict(remote=u16(FRD.A_SESSION_REMOTE, 1))]
    for fault in spoilt:
        with pytest.raises(Refused) as refusal:
            send(cgn, messages.sessions(good, twin | fault))
            pytest.fail(f"accepted {fault}")
        assert refusal.value.errno in (EINVAL, ERANGE) and refusal.value.extack, fault
        assert not cgn.count("sessions")
    assert send(cgn, messages.sessions(good, twin)) == (2, {})


def test_what_conflicts_is_left_out(small_cgn):
    cgn = small_cgn(f"{TABLES}; subscribers 2001:db8::/44")
    live = flow_at(cgn, POOL[0], 3000)
    assert add(cgn, live) == (1, {})
    other_kind = flow_at(cgn, POOL[0], 3008)
    other_kind.inner = None if live.inner else "10.0.0.1"
    for why, flow in {
            "no pool": flow_at(cgn, POOL[2], 3000),
            "not a port of the pool": flow_at(cgn, POOL[0], 1023),
            "another's port": flow_at(cgn, *live.outside),
            "another's port, and a new remote": flow_at(cgn, *live.outside).to(STRANGER, 1),
            "mapped elsewhere": flow_at(cgn, POOL[0], 3002, live.inside),
            "a static's port": cgn.Flow(wire.tcp, outside=(POOL[0], 2080)),
            "a static's host": cgn.Flow(wire.tcp, (STATIC_HOST, 8080), outside=(POOL[0], 3004)),
            "no subscriber": flow_at(cgn, POOL[0], 3006, ("2001:db8:10::1", 1)),
            "the other kind's": other_kind}.items():
        assert is_left_out(cgn, flow), why
    second = live.to(STRANGER, 1)
    assert add(cgn, flow_at(cgn, POOL[2], 3000), second)[0] == 1
    cgn.inwards(cgn.inwards(live).to(*second.remote))


def test_limits_hold_but_not_the_rate(small_aftr):
    aftr, host = small_aftr(f"{TABLES}; quota 2; max-sessions 3; mapping-rate 1"), subscriber()
    flows = [flow_at(aftr, POOL[0], 3000 + n, (host, n)) for n in (1, 2, 3)]
    flows += [flow_at(aftr, POOL[1], 3000 + n) for n in (1, 2)]
    assert add(aftr, *flows) == (3, {"drop_nat_quota": 1, "drop_nat_max_sessions": 1})
    assert {session.mapping for session in aftr.sessions()} == {flows[n].mapping for n in (0, 1, 3)}


def test_a_restored_port_takes_its_block(small_aftr):
    aftr, host = small_aftr(f"pool {POOL[0]}/32 ports 2000-2009; port-block 4"), "2001:db8:b::1"
    with Log(aftr.ns) as log:
        assert add(aftr, *(flow_at(aftr, POOL[0], n, (host, n)) for n in (2005, 2006))) == (2, {})
        assert log.changes() == [(FRD.EVENT_BLOCK_ADD,
                                  Block("2001:db8:b::/64", POOL[0], 2004, 2007))]
    assert is_left_out(aftr, flow_at(aftr, POOL[0], 2007))
    assert is_left_out(aftr, flow_at(aftr, POOL[0], 2008))
    assert sorted(aftr.open_all([(host, 1), (host, 2)])) == [(POOL[0], 2004), (POOL[0], 2007)]
    assert not is_left_out(aftr, flow_at(aftr, POOL[0], 2003))


def test_a_deterministic_port_goes_only_to_its_owner(small_aftr):
    aftr = small_aftr(f"pool {POOL[0]}/32 ports 2000-2009; deterministic on; "
                      "subscribers 2001:db8:d::/63")
    assert is_left_out(aftr, flow_at(aftr, POOL[0], 2005, ("2001:db8:d::1", 1)))
    assert not is_left_out(aftr, flow_at(aftr, POOL[0], 2005, ("2001:db8:d:1::1", 1)))


def test_it_needs_privilege_and_a_carrier_nat(small_aftr):
    aftr = small_aftr(TABLES)
    flow = flow_at(aftr, POOL[0], 3000)
    os.seteuid(65534)
    try:
        with pytest.raises(Refused) as refusal:
            add(aftr, flow)
    finally:
        os.seteuid(0)
    assert refusal.value.errno == EPERM and not aftr.sessions()

    aftr.ns.ip("link add plain type 4rd")
    with pytest.raises(Refused, match="PLAT"):
        change(aftr, FRD.CMD_SESSION_ADD, messages.sessions(fields(flow)), dev="plain")
    aftr.ns.ip("link del plain")
    assert add(aftr, flow) == (1, {})
