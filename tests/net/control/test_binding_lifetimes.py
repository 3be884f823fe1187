# SPDX-License-Identifier: GPL-2.0
"""RFC 7596 section 6.1: a binding may have a lifetime, which can be refreshed."""

import json
import re
import subprocess
import time

import pytest

from lab import poll
from lab.genl import FRD
from lab.live import LWAFTR, Bound, many_bindings, ctl, ctl_json, lines, reset, table
from lab.messages import change, configure
from lab.softwire import BR, REMOTE, encapsulates
from lab.wire import udp

pytestmark = [pytest.mark.once, pytest.mark.slow]

BRIEF, RENEWED, FREED, LASTING = (Bound("192.0.2.1", n, 6, f"2001:db8::{n}") for n in range(1, 5))


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(LWAFTR + "route 192.0.2.0/24")


@pytest.fixture
def aftr(any_aftr):
    return reset(any_aftr, LASTING)


def test_expiry_and_refresh_with_their_events(aftr, tmp_path):
    def events():
        return [json.loads(line) for line in log.read_text().splitlines()]

    log = tmp_path / "log"
    with log.open("w") as out:
        monitor = aftr.ns.spawn("4rdctl -j monitor", stdout=out, stdin=subprocess.DEVNULL)
    poll.until(lambda: configure(aftr, hoplimit=9) or events(), "the monitor to listen")

    start = poll.last_tick()
    ctl(aftr, "binding add", "-", lines(
        *(b._replace(lifetime=2) for b in (RENEWED, FREED, BRIEF)),
        RENEWED._replace(lifetime=1000), FREED, LASTING))
    sent = aftr.exchange(udp(REMOTE, ("192.0.2.1", 1024))).v6
    # On a busy machine its time may be up already.
    assert [packet.dst for packet in sent] == [BRIEF.b4] or time.monotonic() - start >= 2
    poll.until(lambda: events()[-1]["event"] == "binding-expire", "the expiry")
    assert time.monotonic() - start >= 2
    monitor.kill()

    assert [(e["event"], e["binding"]["b4"], e["binding"].get("lifetime"))
            for e in events() if "binding" in e] == [
        ("binding-add", RENEWED.b4, 2), ("binding-add", FREED.b4, 2), ("binding-add", BRIEF.b4, 2),
        ("binding-refresh", RENEWED.b4, 1000), ("binding-refresh", FREED.b4, None),
        ("binding-expire", BRIEF.b4, None)]
    aftr.drops("drop_no_owner", udp(REMOTE, ("192.0.2.1", 1024)))
    encapsulates(aftr, udp(REMOTE, ("192.0.2.1", 2048)), BR, RENEWED.b4)

    saved = ctl(aftr, "save").stdout
    left = int(re.search(r"lifetime (\d+)", saved)[1])
    assert 1000 - (time.monotonic() - start) - 1 <= left <= 998
    assert saved.endswith(lines(RENEWED._replace(lifetime=left), FREED, LASTING))


def test_a_loaded_table_expires(aftr):
    """Every word is there, so that these are the longest bindings that a message must hold."""
    brief = many_bindings(1600).replace("\n", " offset 4 br 2001:db8:ffff::2 lifetime 1\n")
    ctl(aftr, "load", "-", LWAFTR + "route 192.0.2.0/24\n" + brief
        + lines(RENEWED._replace(lifetime=2 ** 31 - 1), LASTING))
    change(aftr, FRD.CMD_SET)
    poll.until(lambda: aftr.genl.state("d0", FRD.A_STATE_BINDINGS) == 2, "the expiry")
    assert [b.b4 for b in table(aftr)] == [RENEWED.b4, LASTING.b4]
    renewed, lasting = ctl_json(aftr, "binding list")
    assert 2 ** 31 - 100 < renewed["lifetime"] < 2 ** 31 - 1 and "lifetime" not in lasting


def test_up_keeps_the_leases_that_its_file_leaves_room_for(aftr, tmp_path):
    ctl(aftr, "binding add", "-", lines(RENEWED._replace(lifetime=1000), FREED._replace(
        lifetime=1000)))
    taken = FREED._replace(b4="2001:db8::99")
    (tmp_path / "d0.conf").write_text(LWAFTR + "route 192.0.2.0/24\n" + lines(taken))
    aftr.ns.run(f"4rdctl up {tmp_path}/d0.conf")
    lease, static = ctl_json(aftr, "binding list")
    assert lease["b4"] == RENEWED.b4 and 900 < lease["lifetime"] <= 1000
    assert static["b4"] == taken.b4 and "lifetime" not in static
