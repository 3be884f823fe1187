# SPDX-License-Identifier: GPL-2.0
"""Which sessions outlive a change to a carrier NAT, and the events of those that do not."""

import time

import pytest

from lab import poll, wire
from lab.genl import FRD
from lab.messages import settings
from lab.plat import POOL, STATIC_HOST, Log, Plat, subscriber
from lab.rig import DEV
from lab.rtnl import Rtnl, of_kind

pytestmark = pytest.mark.once

ONE, ANOTHER = (f"pool {address}/32" for address in POOL[:2])
EAST, WEST = "2001:db8:e::1", "2001:db8:f::1"
BOTH = "subscribers 2001:db8:e::/63; subscribers 2001:db8:f::/63"


def mappings(cgn):
    return {session.mapping for session in cgn.sessions()}


def test_sessions_end_only_with_their_pool_or_static(small_cgn):
    static = f"static udp {STATIC_HOST} 1 {POOL[0]} 1"
    cgn = small_cgn(f"{ONE}; {static}")
    kept, fixed = cgn.connect(), cgn.open(wire.udp, (STATIC_HOST, 1))
    ousted, moved = cgn.open(), cgn.open()

    cgn.use(f"{ONE}; {ANOTHER}; {static}; udp-timeout 600")
    cgn.ns.ip(f"link set {DEV} down", f"link set {DEV} up")
    assert mappings(cgn) == {flow.mapping for flow in (kept, fixed, ousted, moved)}

    with Log(cgn.ns) as log:
        cgn.use("{}; static udp {} 2 {} {}; static udp {} {} {} 3".format(
            ONE, STATIC_HOST, *ousted.outside, *moved.inside, POOL[0]))
        assert mappings(cgn) == {kept.mapping}
        assert set(log.changes()) == {(FRD.EVENT_MAPPING_DEL, flow.mapping)
                                      for flow in (ousted, moved)}
    cgn.inwards(kept)
    cgn.inwards(cgn.Flow(wire.udp, (STATIC_HOST, 2), outside=ousted.outside))
    assert cgn.open(wire.udp, moved.inside).outside == (POOL[0], 3)
    cgn.drops("drop_nat_unsolicited", fixed.in4())

    cgn.use(ANOTHER)
    assert not mappings(cgn)
    assert cgn.open(wire.tcp, kept.inside).outside[0] == POOL[1]
    cgn.clear()
    assert not mappings(cgn)


def test_which_changes_end_every_session(small_aftr):
    """Each step changes the one before it in one respect."""
    ports, all_of_them = f"{ONE} ports 2000-2999", [EAST, WEST]
    aftr = small_aftr(ports)
    statements = dict(pool=ports)
    for change, left in [
            (dict(other="port-hold 5; max-held-ports 9; mapping-rate 900"), all_of_them),
            (dict(prefix="quota-prefix 63"), all_of_them),
            (dict(served="subscribers 2001:db8:e::/63"), [EAST]),
            (dict(served=BOTH), [EAST]),
            (dict(block="port-block 10"), []),
            (dict(pool=f"{ONE} ports 2000-3999; {ANOTHER} ports 2000-3999"), all_of_them),
            (dict(served=f"{BOTH}; subscribers 2001:db8:d::/63"), all_of_them),
            (dict(pool=f"{ONE} ports 1995-3999; {ANOTHER} ports 1995-3999"), all_of_them),
            (dict(prefix="quota-prefix 64"), []),
            (dict(block="port-block 20"), []),
            (dict(deterministic="deterministic on"), []),
            (dict(block=""), []),
            (dict(other="quota 7"), all_of_them),
            (dict(served=BOTH), []),
            (dict(pool=f"{ONE} ports 1995-3999"), []),
            (dict(prefix="quota-prefix 63"), []),
            (dict(deterministic=""), [])]:
        served = [EAST] if change == dict(served=BOTH) and left else all_of_them
        flows = {host: aftr.open(wire.udp, (host, 5000)) for host in served}
        statements.update(change)
        aftr.use("; ".join(statements.values()))
        assert mappings(aftr) == {flows[host].mapping for host in left}, change
        assert not aftr.count("held_ports")
        for host in left:
            aftr.inwards(flows[host])


def test_a_block_that_has_left_the_pool_ends_alone(small_aftr):
    aftr = small_aftr(f"{ONE} ports 2000-2003; port-block 2")
    with Log(aftr.ns) as log:
        flows = aftr.open(), aftr.open()
        kept, cut = sorted((event.mapping for event in log.take()), key=lambda block: block.first)
        aftr.use(f"{ONE} ports 2000-2001; port-block 2")
        assert log.changes() == [(FRD.EVENT_BLOCK_DEL, cut)]
    assert mappings(aftr) == {flow.mapping for flow in flows if flow.outside[1] <= kept.last}
    assert aftr.count("blocks") == 1


def test_blocks_never_overlap_when_the_first_port_moves(small_aftr):
    aftr = small_aftr(f"{ONE} ports 2000-2003; port-block 4")
    with Log(aftr.ns) as log:
        old = aftr.open()
        aftr.use(f"{ONE} ports 1998-2009; port-block 4")
        aftr.exchange(*(aftr.Flow(wire.udp).out6() for _ in range(3)))
        assert [(kind, *block[2:]) for kind, block in log.changes()] == [
            (FRD.EVENT_BLOCK_ADD, 2000, 2003), (FRD.EVENT_BLOCK_ADD, 2006, 2009)]
    aftr.inwards(old)


def test_after_ip_link_set_they_end_by_themselves(small_cgn):
    cgn = small_cgn(ONE)
    flow, new = cgn.open(), cgn.Flow(wire.udp)
    with Log(cgn.ns) as log, cgn.settings(port_block=None):
        Rtnl(cgn.ns).link(cgn.ns.ifindex(DEV), of_kind("4rd", settings(port_block=8)))
        poll.until(lambda: cgn.exchange(new.out6()).v4, "a new session")
        assert [mapping.inside for mapping in mappings(cgn)] == [new.inside]
        ended, taken = log.changes()
    assert ended == (FRD.EVENT_MAPPING_DEL, flow.mapping) and taken[0] == FRD.EVENT_BLOCK_ADD


def test_another_mode_or_role_ends_them(small_aftr):
    aftr = small_aftr(ONE)
    with Log(aftr.ns) as log:
        for conf in (Plat.complete(ONE), "mode siit\npref64 64:ff9b::/96\n",
                     aftr.HEAD.replace("role br", "local 2001:db8:b4::1")):
            aftr.use(ONE)
            flow = aftr.open()
            aftr.configure(conf)
            assert log.changes() == [(kind, flow.mapping) for kind in (FRD.EVENT_MAPPING_ADD,
                                                                       FRD.EVENT_MAPPING_DEL)]


@pytest.mark.parametrize("words, kind", [("", FRD.EVENT_MAPPING_DEL),
                                         ("port-block 8", FRD.EVENT_BLOCK_DEL)],
                         ids=["mappings", "blocks"])
def test_deleting_the_device_logs_them_all_at_that_time(netns, words, kind):
    cgn, ended = Plat(netns("dut"), tables=f"{ONE}; {words}"), []
    with Log(cgn.ns) as log:
        cgn.open_all((subscriber(), 1) for _ in range(20))
        made, start = log.take(), time.time_ns()
        Rtnl(cgn.ns).delete(cgn.ns.ifindex(DEV))
        end = time.time_ns()
        poll.until(lambda: ended.extend(log.take()) or len(ended) >= 20, "the events")
    assert sorted(event[:2] for event in ended) == sorted((kind, event.mapping) for event in made)
    [deleted] = {event.time for event in ended}
    assert start <= deleted <= end
