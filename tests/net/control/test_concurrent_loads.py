# SPDX-License-Identifier: GPL-2.0
"""Whatever else is going on, a reader sees one whole table and a load leaves one."""

import contextlib
import fcntl
import re
import socket
import struct
import threading
from errno import EINVAL, ESTALE
from pathlib import Path

import pytest

from lab import poll
from lab.genl import FRD, NLM_F_DUMP, NLM_F_REQUEST, NLMSG_DONE, Genl, Refused, parse, u32
from lab.live import LWAFTR, Bound, many_bindings, ctl, lines, read_binding, reset, stage, table
from lab.messages import binding, change
from lab.rig import DEV
from lab.softwire import BR, REMOTE, decapsulates, encapsulates
from lab.wire import udp

OLD, NEW, OTHER = (Bound(f"192.0.2.{n}", 1, 6, f"2001:db8::{n}") for n in (1, 2, 3))
HEAD = LWAFTR + "route none\n"


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(HEAD)


@pytest.fixture
def aftr(any_aftr):
    return reset(any_aftr, OLD)


def start_load(aftr, path, listing):
    path.write_text(HEAD + listing)
    return aftr.ns.spawn(f"4rdctl load {DEV} {path}")


def test_a_slow_reader_sees_the_table_as_it_was_when_it_asked(aftr):
    ctl(aftr, "load", "-", HEAD + many_bindings(3000))
    reader = Genl(aftr.ns)
    body = struct.pack("BBH", FRD.CMD_BINDING_GET, 1, 0) + u32(FRD.A_IFINDEX, aftr.ns.ifindex(DEV))
    reader.sock.send(struct.pack("IHHII", 16 + len(body), reader.family,
                                 NLM_F_REQUEST | NLM_F_DUMP, 0, 0) + body)
    change(aftr, FRD.CMD_BINDING_ADD, binding(*NEW[:4]))
    reset(aftr, OTHER)
    items = []
    while struct.unpack_from("4xH", data := reader.sock.recv(1 << 16)) != (NLMSG_DONE,):
        [length] = struct.unpack_from("I", data)
        items += parse(dict(parse(data[20:length]))[FRD.A_BINDINGS])
    assert len(items) == 3000 and read_binding(items[-1][1]).b4.startswith("2001:db8:1::")
    assert len({item for _, item in items}) == 3000 and table(aftr) == [OTHER]


@contextlib.contextmanager
def churning(aftr):
    """Keep adding the next address of 10.1/16 and then deleting the one before it."""
    def at(n):
        return binding(socket.inet_ntoa(struct.pack("!I", 0x0a010000 + n)), 0, 0, OLD.b4)

    def churn():
        while not done.wait(0.002):
            genl.request(FRD.CMD_BINDING_ADD, index, at(steps[0] + 1))
            genl.request(FRD.CMD_BINDING_DEL, index, at(steps[0]))
            steps[0] += 1

    genl, index = Genl(aftr.ns), u32(FRD.A_IFINDEX, aftr.ns.ifindex(DEV))
    done, steps, thread = threading.Event(), [0], threading.Thread(target=churn)
    genl.request(FRD.CMD_BINDING_ADD, index, at(0))
    thread.start()
    try:
        poll.until(lambda: steps[0], "the first step")
        yield steps
    finally:
        done.set()
        thread.join()


def test_a_listing_is_a_snapshot_of_a_busy_table(aftr):
    ctl(aftr, "load", "-", HEAD + many_bindings(3000))
    with churning(aftr) as steps:
        for _ in range(3):
            listing = ctl(aftr, "binding list").stdout
            assert listing.startswith(many_bindings(3000))
            first, *rest = (int.from_bytes(socket.inet_aton(line.split()[1]), "big")
                            for line in listing.splitlines()[3000:])
            assert rest in ([], [first + 1])
    assert steps[0]


def test_set_with_a_binding_loses_nobody_elses_change(aftr):
    """A binding brought back or lost would stay behind, or fail the other writer."""
    with churning(aftr) as steps:
        done = ctl(aftr, "set", lines(NEW), status=None)
    assert done.returncode == 0 or "kept changing" in done.stderr
    latest = Bound(f"10.1.{steps[0] >> 8}.{steps[0] & 255}", 0, 0, OLD.b4)
    assert table(aftr) == [latest, OLD] + [NEW] * (done.returncode == 0)
    ctl(aftr, "set", lines(NEW))
    assert table(aftr) == [latest, OLD, NEW]


def test_two_loads_at_once_leave_one_table(aftr, tmp_path):
    listings = many_bindings(3000, site=1), many_bindings(2900, site=2)
    loaders = [start_load(aftr, tmp_path / str(n), text) for n, text in enumerate(listings)]
    assert [loader.wait(poll.TIMEOUT) for loader in loaders] == [0, 0]
    assert ctl(aftr, "binding list").stdout in listings


def test_no_packet_is_lost_to_a_reload(aftr, tmp_path):
    """The binding comes last in each file, so a table that was only partly there would lack it."""
    end, routed = (OLD.ipv4, 1024), LWAFTR + "route 192.0.2.0/24\n"
    ctl(aftr, "load", "-", routed + lines(OLD))
    for site in 1, 2, 3:
        (tmp_path / "conf").write_text(routed + many_bindings(3000, site) + lines(OLD))
        loader, status = aftr.ns.spawn(f"4rdctl load {DEV} {tmp_path}/conf"), None
        while status is None:
            encapsulates(aftr, udp(REMOTE, end), BR, OLD.b4)
            decapsulates(aftr, udp(end, REMOTE), OLD.b4, BR)
            status = loader.poll()
        assert status == 0 and len(table(aftr)) == 3001
    ctl(aftr, "load", "-", HEAD)


def test_interleaved_loads_do_not_mix(aftr):
    rival = Genl(aftr.ns)
    stage(rival, [NEW])
    reset(aftr, OTHER)
    assert table(aftr) == [OTHER]
    rival.request(FRD.CMD_LOAD_COMMIT, u32(FRD.A_IFINDEX, aftr.ns.ifindex(DEV)))
    assert table(aftr) == [NEW]


def test_a_load_that_is_killed_leaves_the_old_table(aftr, tmp_path):
    """The loader stages its table and then waits for the tool's lock, which is held here."""
    with open("/run/4rdctl.lock", "w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        loader = start_load(aftr, tmp_path / "a.conf", many_bindings(2000))
        poll.until(lambda: re.search(rf"-> .* {loader.pid} ", Path("/proc/locks").read_text()),
                   "the load to be staged")
        loader.kill()
        loader.wait()
    assert table(aftr) == [OLD]
    assert start_load(aftr, tmp_path / "a.conf", many_bindings(2000)).wait(poll.TIMEOUT) == 0
    assert aftr.genl.state(DEV, FRD.A_STATE_BINDINGS) == 2000


@pytest.mark.parametrize("parts", [1, 3])
def test_a_commit_counts_its_parts(aftr, parts):
    stage(aftr.genl, [NEW], [OTHER])
    with pytest.raises(Refused, match="did not arrive") as caught:
        change(aftr, FRD.CMD_LOAD_COMMIT, u32(FRD.A_PARTS, parts))
    assert caught.value.errno == EINVAL and table(aftr) == [OLD]
    stage(aftr.genl, [NEW], [OTHER])
    change(aftr, FRD.CMD_LOAD_COMMIT, u32(FRD.A_PARTS, 2))
    assert table(aftr) == [NEW, OTHER]


def test_a_commit_names_the_generation_that_it_replaces(aftr):
    def generation():
        return u32(FRD.A_GENERATION, aftr.genl.state(DEV, FRD.A_STATE_GENERATION))

    stale = generation()
    stage(aftr.genl, [NEW])
    change(aftr, FRD.CMD_BINDING_ADD, binding(*OTHER[:4]))
    with pytest.raises(Refused, match="changed meanwhile") as caught:
        change(aftr, FRD.CMD_LOAD_COMMIT, stale)
    assert caught.value.errno == ESTALE and table(aftr) == [OLD, OTHER]
    stage(aftr.genl, [NEW])
    change(aftr, FRD.CMD_LOAD_COMMIT, generation())
    assert table(aftr) == [NEW]
