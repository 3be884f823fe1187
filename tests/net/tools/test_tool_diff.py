# SPDX-License-Identifier: GPL-2.0
"""diff, the counts that load prints, and --max-loss. tests/unit/test_loss.c has who is lost."""

import contextlib
import json
import os
import struct
import subprocess
from pathlib import Path

import pytest

from lab.genl import FRD
from lab.live import LWAFTR, Bound, ctl, ctl_json, lines, many_bindings, reset, table
from lab.messages import binding, change
from lab.netns import libc
from lab.rig import DEV

pytestmark = pytest.mark.once

A, B, C, D = (Bound("192.0.2.1", n, 6, f"2001:db8::{n}") for n in (1, 2, 3, 4))
PTRACE_TRACEME, PTRACE_DETACH, PTRACE_SYSCALL, SYS_SENDTO = 0, 17, 24, "44"


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(LWAFTR)


@pytest.fixture
def aftr(any_aftr):
    return reset(any_aftr, A, B, C)


def counts(added=0, changed=0, removed=0):
    return {"added": added, "changed": changed, "removed": removed}


def test_diff_shows_what_load_then_does(aftr):
    moved = B._replace(b4=D.b4)
    conf = LWAFTR + "hoplimit 9\n" + lines(D, moved, A)
    last = ("d0: settings 1 added, 0 changed, 0 removed; bindings 1 added, 1 changed, 1 removed; "
            "2 of 3 subscribers lost\n")
    assert ctl(aftr, "diff", "-", conf).stdout == (
        f"+ hoplimit 9\n< {lines(B)}> {lines(moved)}- {lines(C)}+ {lines(D)}{last}")
    report = ctl_json(aftr, "diff", "-", stdin=conf)
    changes = report.pop("changes")
    assert [(c["in"], c["change"], c.get("old", {}).get("b4"), c.get("new", {}).get("b4"))
            for c in changes] == [("settings", "added", None, None),
                                  ("bindings", "changed", B.b4, D.b4),
                                  ("bindings", "removed", C.b4, None),
                                  ("bindings", "added", None, D.b4)]
    assert changes[0]["new"] == {"hoplimit": 9} and table(aftr) == [A, B, C]
    assert report == {"ifname": DEV, "subscribers": 3, "lost": 2, "settings": counts(1),
                      "bindings": counts(1, 1, 1),
                      **dict.fromkeys(("rules", "eams", "pools", "statics"), counts())}
    assert ctl_json(aftr, "load", "-", stdin=conf) == report and table(aftr) == [A, moved, D]
    done = ctl(aftr, "load", "-", conf)
    assert (done.stdout, done.stderr) == ("d0: no change; 0 of 3 subscribers lost\n", "")


def test_a_lifetime_may_tick_and_a_csv_inherits_the_settings(aftr):
    def conf(*lifetimes):
        return LWAFTR + "hoplimit 9\n" + lines(*(b._replace(lifetime=left)
                                                 for b, left in zip((A, B, C), lifetimes)))

    ctl(aftr, "load", "-", conf(9000, 9000, 9000))
    report = ctl_json(aftr, "diff", "- --max-loss 0", stdin=conf(9001, 5, None))
    assert [(c["change"], c["new"]["b4"]) for c in report["changes"]] == [
        ("changed", B.b4), ("changed", C.b4)]
    report = ctl_json(aftr, "diff", "-", stdin=f"ipv4,psid,psid_len,b4\n{A.ipv4},1,6,{A.b4}\n")
    assert (report["settings"], report["bindings"]) == (counts(), counts(0, 1, 2))


PLAT = "mode 464xlat\nrole br\npref64 64:ff9b::/96\n"
MAP = "mode map-e\nrole br\nbr 2001:db8:ffff::1\n"


@pytest.mark.parametrize("same, listing, lost", [
    (MAP + "route 192.0.2.0/24\n", """- hoplimit 9
< route 10.0.0.0/8
> route 10.0.0.0/8 metric 5
< rule 2001:db8::/40 192.0.2.0/24 ea-len 16
> rule 2001:db8::/40 192.0.2.0/24 ea-len 16 mesh on
- rule 2001:db8:100::/40 10.0.0.0/24 ea-len 10
+ rule 2001:db8:200::/40 10.0.1.0/24 ea-len 8
""", "1024 of 66560"),
    ("mode siit\n", """< eam 192.0.2.0/30 2001:db8::/126
> eam 192.0.2.0/30 2001:db8:1::/126
+ eam 192.0.2.9/32 2001:db8::9/128
""", "4 of 4"),
    (PLAT + "pool 192.0.2.1/32\n", """- pool 192.0.2.2/31
< static tcp 2001:db8::1 80 192.0.2.1 80
> static tcp 2001:db8::2 80 192.0.2.1 80
""", "3 of 4"),
    ("mode ds-lite\nbr 2001:db8::1\nlocal 2001:db8::2\n", "+ dev lo\n", "0 of 1"),
    ("mode ds-lite\nbr 2001:db8::1\nlocal 2001:db8::2\n", "+ dev typo\n", "1 of 1"),
], ids=["rules", "eams", "plat", "dev", "absent dev"])
def test_every_table(netns, same, listing, lost):
    def conf(signs):
        return same + "".join(line[2:] for line in listing.splitlines(True) if line[0] in signs)

    ns = netns()
    ns.ip("link add d0 type 4rd")
    ns.run("4rdctl load d0 -", conf("-<"))
    shown, _, last = ns.run("4rdctl diff d0 -", conf("+>")).stdout.partition("d0: ")
    assert shown == listing and f"; {lost} subscriber" in last


def test_max_loss(aftr):
    ctl(aftr, "load", "-", LWAFTR + many_bindings(1000))
    short, routes = LWAFTR + many_bindings(995), aftr.ns.ip("route")
    generation = aftr.genl.state(DEV, FRD.A_STATE_GENERATION)
    for command, limit in ("load", "4"), ("load", "0.49%"), ("diff", "4"):
        done = ctl(aftr, command, f"- --max-loss {limit}", short + "route 10.0.0.0/8", 1)
        assert "would cut off 5 of 1000 subscribers, and --max-loss allows 4" in done.stderr
    assert ctl_json(aftr, "load", "- --max-loss 99%", stdin=MAP, status=1)["lost"] == 1000
    assert aftr.genl.state(DEV, FRD.A_STATE_GENERATION) == generation
    assert aftr.ns.ip("route") == routes
    assert "5 of 1000" in ctl(aftr, "load", "- --max-loss 0.5%", short).stdout
    assert "5 of 995" in ctl(aftr, "load", "- --max-loss 5", LWAFTR + many_bindings(990)).stdout
    assert aftr.genl.state(DEV, FRD.A_STATE_BINDINGS) == 990


def test_up_with_max_loss_keeps_leases(aftr, tmp_path):
    path = tmp_path / f"{DEV}.conf"
    path.write_text(LWAFTR + lines(A, B))
    ctl(aftr, "binding add", lines(D._replace(lifetime=9000)))
    assert "1 of 4" in aftr.ns.run(f"4rdctl up {path} --max-loss 0", status=1).stderr
    assert len(table(aftr)) == 4
    done = aftr.ns.run(f"4rdctl -j up {path} --max-loss 1")
    assert json.loads(done.stdout)["bindings"] == counts(removed=1)
    assert [b.b4 for b in table(aftr)] == [A.b4, B.b4, D.b4]
    new = path.rename(tmp_path / "d1.conf")
    new.write_text(MAP)
    aftr.ns.run(["sh", "-ec", f"4rdctl up {new} --max-loss 0; 4rdctl down {new}"])


def test_a_load_succeeds_even_if_its_counts_cannot_be_written(aftr):
    done = aftr.ns.run(["sh", "-c", f"4rdctl load {DEV} - >/dev/full"], LWAFTR + lines(A))
    assert not done.stderr and table(aftr) == [A]


def requests(process):
    """Step a traced child. Yield the family and command of each request, before it is sent."""
    entering = False
    while True:
        libc.ptrace(PTRACE_SYSCALL, process.pid, None, None)
        found = os.waitid(os.P_PID, process.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
        if found.si_code != os.CLD_TRAPPED:
            return
        entering = not entering
        number, *args = Path(f"/proc/{process.pid}/syscall").read_text().split()
        if entering and number == SYS_SENDTO:
            with open(f"/proc/{process.pid}/mem", "rb", 0) as memory:
                yield struct.unpack("4xH10xB", os.pread(memory.fileno(), 17, int(args[1], 16)))


@contextlib.contextmanager
def traced_load(aftr, path):
    process = aftr.ns.spawn(f"4rdctl load {DEV} {path} --max-loss 0", stdout=subprocess.DEVNULL,
                            preexec_fn=lambda: libc.ptrace(PTRACE_TRACEME, 0, None, None))
    os.waitpid(process.pid, 0)
    yield process, (command for family, command in requests(process) if family == aftr.genl.family)
    process.wait()


@pytest.mark.slow
@pytest.mark.parametrize("moment, newcomer_is_in_the_file", [
    ("LOAD_BEGIN", False), ("LOAD_COMMIT", False), ("LOAD_COMMIT", True)])
def test_a_subscriber_who_comes_after_the_comparison(aftr, tmp_path, moment,
                                                     newcomer_is_in_the_file):
    (tmp_path / "conf").write_text(LWAFTR + lines(A, B, C, *[D] * newcomer_is_in_the_file))
    with traced_load(aftr, tmp_path / "conf") as (process, commands):
        assert getattr(FRD, f"CMD_{moment}") in commands
        change(aftr, FRD.CMD_BINDING_ADD, binding(*D[:4]))
        later = list(commands)
    assert process.returncode == (not newcomer_is_in_the_file) and table(aftr) == [A, B, C, D]
    assert (FRD.CMD_LOAD_COMMIT in later) == newcomer_is_in_the_file


@pytest.mark.slow
def test_subscribers_who_keep_leaving_do_not_hold_a_load_up(aftr, tmp_path):
    leaving = [A._replace(psid=n) for n in range(20)]
    reset(aftr, *leaving)
    (tmp_path / "conf").write_text(LWAFTR + lines(*leaving))
    with traced_load(aftr, tmp_path / "conf") as (process, commands):
        for command in commands:
            if command == FRD.CMD_RULE_GET:
                change(aftr, FRD.CMD_BINDING_DEL, binding(*leaving.pop()[:4]))
    assert process.returncode == 0 and len(leaving) == 19 and len(table(aftr)) == 20
