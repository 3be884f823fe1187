# SPDX-License-Identifier: GPL-2.0
"""Kea's hook and lease file keep an lwAFTR's bindings in step with DHCPv6 leases."""

import fcntl
import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from lab import kea, model, poll
from lab.genl import FRD
from lab.live import LWAFTR, Bound, Events, ctl, lines, reset, table
from lab.rig import DEV
from lab.softwire import BR, REMOTE, encapsulates
from lab.wire import udp

pytestmark = [pytest.mark.once, pytest.mark.slow]

LISTED, RULED, ADDRESS = "2001:db8:aa00:100::/56", "2001:db8:12:3400::/56", "2001:db8:c0:1::77"
MAP = f"""# The first is within no rule.
dev {DEV}
lease {LISTED.upper()}  192.0.2.1 psid 1/6  # a comment
lease {ADDRESS} 192.0.2.2
lease 2001:db8:12:3500::/56 192.0.2.3 b4 2001:db8:12:3500::9 psid 3/6
lease 2001:db8:12:3600::/56 192.0.2.3 psid 64/6
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
"""
ROOTS_STATE = Path("/run/4rd-kea")


def bound(prefix, ipv4, psid, psid_len):
    return Bound(ipv4, psid, psid_len, model.with_iid(model.prefix_bits(prefix), ipv4, psid))


BY_LIST, BY_RULE = bound(LISTED, "192.0.2.1", 1, 6), bound(RULED, "192.0.2.18", 0x34, 8)


@pytest.fixture(scope="module")
def hook():
    with kea.installed_hook(MAP) as path:
        yield path


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(LWAFTR + "route 192.0.2.0/24")


@pytest.fixture
def aftr(any_aftr):
    shutil.rmtree(ROOTS_STATE, ignore_errors=True)
    return reset(any_aftr)


def test_bindings_follow_keas_leases(aftr, hook, netns):
    def then(kind, prefix, event, binding):
        seen = len(events())
        clients.ask(kind, prefix)
        return poll.until(lambda: [b.lifetime for e, b in events()[seen:]
                                   if (e, b[:4]) == (event, binding[:4])], f"event {event}")[0]

    homes, events = netns("homes"), Events(aftr.ns)
    server = kea.start(aftr.ns, homes, hook.parent, hook, {LISTED: 3600, RULED: 2})
    clients = kea.Clients(homes)
    clients.ask(kea.SOLICIT, LISTED)
    assert not table(aftr)

    assert then(kea.REQUEST, LISTED, FRD.EVENT_BINDING_ADD, BY_LIST) == 3600
    encapsulates(aftr, udp(REMOTE, (BY_LIST.ipv4, 1024)), BR, BY_LIST.b4)
    assert then(kea.REQUEST, RULED, FRD.EVENT_BINDING_ADD, BY_RULE) == 2
    for kind in kea.RENEW, kea.REBIND:
        then(kind, LISTED, FRD.EVENT_BINDING_REFRESH, BY_LIST)
    then(kea.RELEASE, LISTED, FRD.EVENT_BINDING_DEL, BY_LIST)
    poll.until(lambda: not table(aftr), "the short lease to end")
    assert {b.lifetime for e, b in events() if e == FRD.EVENT_BINDING_REFRESH} <= {3600, 2}
    kea.stop(aftr.ns, server)


def call(aftr, hook, event, **leases):
    """Run the hook as Kea does. Each value is a lease and its valid lifetime."""
    words = [f"{variable}={value}" for name, lease in leases.items() for variable, value
             in kea.variables(name, *lease, HOSTNAME=f"$(touch {hook}.run)").items()]
    return aftr.ns.run(["env", "-i", *words, hook, event]).stderr


def test_each_lease_of_a_commit_is_mapped_by_itself(aftr, hook):
    forever = 0xffffffff
    said = call(aftr, hook, "leases6_committed",
                DELETED_LEASES6_AT0=(LISTED, 0),
                LEASES6_AT0=("2001:db8:12:3600::/56", forever),
                LEASES6_AT1=("2001:db9::/56", forever),
                LEASES6_AT2=(RULED, f"x[$(touch {hook}.run)]"),
                LEASES6_AT3=(ADDRESS, forever),
                LEASES6_AT4=("2001:db8:12:3500::/56", forever))
    assert table(aftr) == [Bound("192.0.2.2", 0, 0, ADDRESS),
                           Bound("192.0.2.3", 3, 6, "2001:db8:12:3500::9")]
    assert len(said.splitlines()) == 1, said
    assert said.startswith("kea-hook: lease 2001:db8:12:3600::/56: ") and "psid" in said
    assert not Path(f"{hook}.run").exists()


def test_an_expired_lease_does_not_take_its_successors_binding(aftr, hook):
    ctl(aftr, "binding add", "-",
        lines(BY_LIST._replace(lifetime=3600), BY_RULE._replace(lifetime=600)))
    for prefix in LISTED, RULED:
        assert not call(aftr, hook, "lease6_expire", LEASE6=(prefix, 3600))
    assert [b.b4 for b in table(aftr)] == [BY_LIST.b4]


def test_only_a_missing_rule_or_binding_goes_unreported(aftr, hook, netns):
    assert not call(aftr, hook, "lease6_expire", LEASE6=(RULED, 3600))
    assert not call(aftr, hook, "leases6_committed", DELETED_LEASES6_AT0=(RULED, 0),
                    LEASES6_AT0=("2001:db9::/56", 3600))
    assert "too short" in call(aftr, hook, "leases6_committed",
                               LEASES6_AT0=("2001:db8:12::/48", 3600))
    said = call(SimpleNamespace(ns=netns("no_device")), hook, "leases6_committed",
                DELETED_LEASES6_AT0=(RULED, 0))
    assert said.startswith(f"kea-hook: lease {RULED}: ") and DEV in said


def bindings(aftr):
    return [binding._replace(lifetime=None) for binding in table(aftr)]


def test_a_late_release_and_a_reboot_with_kea_running(aftr, hook, netns):
    def finished():
        return not Path(f"/proc/{late.read_text().strip()}/cwd").exists()

    # The run of the Release stands still until the pipe is closed.
    slow, gate, late = (hook.with_name(name) for name in ("slow", "gate", "late"))
    os.mkfifo(gate)
    slow.write_text(f'#!/bin/sh\n[ -z "$DELETED_LEASES6_AT0_ADDRESS" ] || '
                    f'{{ echo $$ >{late}; read -r _ <{gate}; }}\nexec {hook} "$@"\n')
    slow.chmod(0o755)
    homes, events, leases = netns("homes"), Events(aftr.ns), hook.with_name("leases.csv")
    server = kea.start(aftr.ns, homes, hook.parent, slow, {LISTED: 3600, RULED: 600}, {
        "lease-database": {"type": "memfile", "name": str(leases), "lfc-interval": 1}})
    clients = kea.Clients(homes)
    clients.ask(kea.SOLICIT, LISTED)
    for kind, prefix in ((kea.REQUEST, RULED), (kea.REQUEST, LISTED), (kea.RELEASE, LISTED),
                         (kea.REQUEST, LISTED)):
        seen = len(events())
        clients.ask(kind, prefix)
        # Kea 2.6 may also report a released lease as expired, which deletes the binding.
        poll.until(lambda: kind == kea.RELEASE or any(
            event != FRD.EVENT_BINDING_DEL for event, _ in events()[seen:]), "the binding")
    poll.until(lambda: late.exists() and late.read_text(), "the Release's run")
    gate.write_text("")
    poll.until(finished, "the Release's run to end")
    assert bindings(aftr) == [BY_LIST, BY_RULE]
    assert (kea.RUNTIME / "4rd").owner() == "_kea"

    poll.until(leases.with_suffix(".csv.2").exists, "a cleanup of the lease file")
    reset(aftr)
    assert aftr.ns.run(f"4rdctl kea restore {leases}").stdout == \
        f"{DEV}: 2 leases bound, 0 refused; 0 bindings removed\n"
    assert bindings(aftr) == [BY_LIST, BY_RULE]
    assert 0 < table(aftr)[1].lifetime <= 600 < table(aftr)[0].lifetime <= 3600
    encapsulates(aftr, udp(REMOTE, (BY_LIST.ipv4, 1024)), BR, BY_LIST.b4)
    assert not ROOTS_STATE.exists()
    kea.stop(aftr.ns, server)


def test_an_overtaken_expiry_leaves_the_binding(aftr, hook):
    with aftr.ns.entered():
        runs = [kea.fork([hook], event(RULED, seconds)) for event, seconds in
                ((kea.expired, 7200), (kea.granted, 600), (kea.expired, 600))]
    for run, expected in (runs[1], [BY_RULE]), (runs[0], [BY_RULE]), (runs[2], []):
        assert run.communicate() == ("", "")
        assert bindings(aftr) == expected


def test_restore_changes_only_what_belongs_to_a_lease(aftr, hook, tmp_path):
    permanent = Bound("192.0.2.2", 0, 0, "2001:db8:ffff::2")
    foreign = Bound("192.0.2.9", 0, 0, "2001:db9::9")
    of_an_older_map = bound(LISTED, "192.0.2.1", 2, 6)
    ctl(aftr, "binding add", "-", lines(
        permanent, *(b._replace(lifetime=900) for b in (foreign, of_an_older_map, BY_RULE))))
    before, end, path = bindings(aftr), int(time.time()) + 3600, tmp_path / "leases.csv"
    rows = [kea.lease_row(lease, end) for lease in (LISTED, RULED, ADDRESS, "2001:db9::/56")]
    path.write_text(kea.lease_file(*rows, "damage\n"))
    assert f"{path}:6: " in aftr.ns.run(f"4rdctl kea restore {path}", status=1).stderr
    assert bindings(aftr) == before

    path.write_text(kea.lease_file(*rows, kea.lease_row(RULED, end, 0)))
    done = aftr.ns.run(f"4rdctl -j kea restore {path}")
    assert json.loads(done.stdout) == {"ifname": DEV, "bound": 1, "refused": 1, "removed": 2}
    assert f"{path}:4: warning: lease {ADDRESS} is not bound" in done.stderr
    assert bindings(aftr) == [BY_LIST, permanent, foreign]


def test_restore_reads_the_lease_file_only_once_the_hook_has_ended(aftr, hook, tmp_path):
    path = tmp_path / "leases.csv"
    path.write_text(kea.lease_file())
    ROOTS_STATE.mkdir(0o700)
    folder = os.open(ROOTS_STATE, os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_EX)
    restore = aftr.ns.spawn(f"4rdctl kea restore {path}", stdout=subprocess.DEVNULL)
    poll.until(lambda: re.search(rf"-> FLOCK .* {restore.pid} ", Path("/proc/locks").read_text()),
               "restore to wait")
    path.write_text(kea.lease_file(kea.lease_row(RULED, 0, kea.FOREVER)))
    os.close(folder)
    assert restore.wait() == 0 and table(aftr) == [BY_RULE]
