# SPDX-License-Identifier: GPL-2.0
"""binding add and del from standard input: all or nothing."""

import json
import signal

import pytest

from lab import poll
from lab.genl import FRD
from lab.live import LWAFTR, Bound, many_bindings, ctl, lines, reset, table
from lab.rig import DEV

pytestmark = pytest.mark.once

OLD, TIMED = Bound("192.0.2.1", 1, 6, "2001:db8::1"), Bound("192.0.2.1", 2, 6, "2001:db8::2")
NEW = Bound("192.0.2.9", 0, 0, "2001:db8::9")
CLASH = Bound("192.0.2.1", 0, 1, "2001:db8::3")


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(LWAFTR)


@pytest.fixture
def aftr(any_aftr):
    return reset(any_aftr, OLD)


def host(aftr):
    """The routes into the device, and the addresses of lo."""
    routes, [lo] = map(json.loads, aftr.ns.run(
        "ip -j -batch -", f"route show dev {DEV}\naddr show lo\n").stdout.splitlines())
    return {r["dst"] for r in routes}, {a["local"] for a in lo["addr_info"]}


def count(aftr):
    return aftr.genl.state(DEV, FRD.A_STATE_BINDINGS)


def test_a_refused_addition_is_undone(aftr):
    good = ("\ufeff# today's\r\n" + lines(OLD._replace(lifetime=500), TIMED)
            + f"{NEW.ipv4} b4 {NEW.b4} br 2001:db8:ffff::2\n")
    reset(aftr, OLD, CLASH._replace(psid=1))
    ctl(aftr, "binding add", lines(TIMED._replace(lifetime=1000)))
    before = host(aftr)
    complaint = ctl(aftr, "binding add", "-", good + "192.0.2.1 psid 63/6 b4 2001:db8::4\n", 1)
    assert complaint.stderr.startswith(f"-:5: {DEV}: the ports overlap")
    assert [(b.b4, b.lifetime and b.lifetime > 900) for b in table(aftr)] == [
        (CLASH.b4, None), (OLD.b4, None), (TIMED.b4, True)]
    assert host(aftr) == before

    assert not ctl(aftr, "binding add", "-", good + "192.0.2.1 psid 31/6 b4 2001:db8::4\n").stderr
    assert [bool(b.lifetime) for b in table(aftr)] == [False, True, False, False, False]
    assert host(aftr) == (before[0] | {NEW.ipv4}, before[1] | {"2001:db8:ffff::2"})


def test_a_refused_deletion_is_undone(aftr):
    ctl(aftr, "binding add", lines(TIMED._replace(lifetime=1000)))
    good = "192.0.2.1 psid 2/6\n" + lines(OLD)
    assert ctl(aftr, "binding del", "-", good + lines(NEW), 1).stderr.startswith(
        f"-:3: {DEV}: no such binding")
    old, timed = table(aftr)
    assert old == OLD and timed[:4] == TIMED[:4] and 900 < timed.lifetime <= 1000
    ctl(aftr, "binding del", "-", good)
    assert not table(aftr)


def test_nothing_is_sent_until_all_is_valid(aftr):
    generation = aftr.genl.state(DEV, FRD.A_STATE_GENERATION)
    ctl(aftr, "binding add", "-", lines(NEW) + "192.0.2.10\n", 1)
    ctl(aftr, "binding add", "-", "")
    assert aftr.genl.state(DEV, FRD.A_STATE_GENERATION) == generation


def test_a_large_batch_gets_few_routes_and_outlasts_a_signal(aftr, tmp_path):
    before, path = host(aftr)[0], tmp_path / "batch"
    path.write_text(many_bindings(2048))
    with path.open() as batch:
        adder = aftr.ns.spawn(f"4rdctl binding add {DEV} -", stdin=batch)
    poll.until(lambda: count(aftr) > 1, "the batch to start")
    adder.terminate()
    assert adder.wait(poll.TIMEOUT) in (0, -signal.SIGTERM) and count(aftr) == 2049
    assert host(aftr)[0] == before | {"10.0.0.0/27"}
    ctl(aftr, "binding del", "-", many_bindings(2048))
    assert table(aftr) == [OLD]
