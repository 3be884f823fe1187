# SPDX-License-Identifier: GPL-2.0
"""kea hook --print: the map, its index, and the order of events."""

import itertools
import json
import os
import struct

import pytest

from conftest import BUILD
from lab import kea, poll
from lab.kea import expired, granted, released

LISTED, RULED, ADDRESS = "2001:db8:99:100::/56", "2001:db8:12:3400::/56", "2001:db8:c0::7"
MAP = f"""dev aftr0
lease {LISTED} 192.0.2.7 psid 3/6  # one subscriber
lease {ADDRESS} 198.51.100.1 br 2001:db8:ffff::2
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
offset 6
"""
BY_LIST = "binding 192.0.2.7 psid 3/6 b4 2001:db8:99:100:0:c000:207:3"
# The CE of RFC 7597 appendix A, example 1.
BY_RULE = "binding 192.0.2.18 psid 52/8 offset 6 b4 2001:db8:12:3400:0:c000:212:34"
ADD, DEL = f"add {BY_LIST} lifetime 3600\n", f"del {BY_LIST}\n"


class Hook:
    def __init__(self, folder):
        self.map, self.state = folder / "a.map", folder / "state"
        self.index = self.state / "index"
        self.map.write_text(MAP)

    def fork(self, event, *more):
        return kea.fork([BUILD / "4rdctl", "kea", "hook", "--print", "--map", self.map,
                         f"--state={self.state}", *more], event)

    def run(self, event, *more, status=0):
        process = self.fork(event, *more)
        out, self.err = process.communicate()
        assert process.returncode == status, self.err
        return out

    def indexed(self, status=0):
        """A map gets no index in the clock tick in which it was written."""
        self.index.unlink(missing_ok=True)
        poll.until(lambda: (self.run(granted(LISTED), status=status), self.index.exists())[1],
                   "the index")
        return self.index.stat().st_mtime_ns


@pytest.fixture
def hook(tmp_path):
    return Hook(tmp_path)


@pytest.mark.parametrize("event, expected", [
    (granted(LISTED), ADD),
    (granted(RULED, 60), f"add {BY_RULE} lifetime 60\n"),
    (granted(RULED, kea.FOREVER), f"add {BY_RULE}\n"),
    (granted(ADDRESS, 9),
     f"add binding 198.51.100.1 b4 {ADDRESS} br 2001:db8:ffff::2 lifetime 9\n"),
    (granted(LISTED, STATE="default"), ADD),
    (granted(LISTED, STATE="declined"), DEL),
    (granted(LISTED, 0), DEL),
    (released(LISTED), DEL),
    (expired(LISTED), DEL),
    (granted("2001:db9::/56"), ""),
    (granted("2001:db8:12:3400::1"), ""),
    (("lease6_release", expired(LISTED)[1]), ""),
])
def test_an_event_from_the_map_and_from_its_index(hook, event, expected):
    assert (hook.run(event), hook.err) == (expected, "")
    hook.indexed()
    assert (hook.run(event), hook.err) == (expected, "")


def test_json(hook):
    printed = json.loads(hook.run(granted(LISTED), "-j"))
    assert (printed["action"], printed["ipv4"], printed["psid"]) == ("add", "192.0.2.7", 3)


@pytest.mark.parametrize("spelling", ["2001:db8:99:0100::/56", "2001:DB8:99:100:0:0:0:0/56"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_leases_are_compared_as_addresses_in_any_encoding(hook, spelling, encoding):
    hook.map.write_bytes(MAP.replace(LISTED, spelling).replace("\n", "\r\n").encode(encoding))
    assert (hook.run(granted(LISTED)), hook.err) == (ADD, "")


def test_a_rules_own_offset_and_br(hook):
    hook.map.write_text(MAP.replace("ea-len 16", "ea-len 16 offset 4 br 2001:db8:ffff::3"))
    assert hook.run(granted(RULED, kea.FOREVER)) == \
        f"add {BY_RULE.replace('offset 6', 'offset 4')} br 2001:db8:ffff::3\n"


def test_the_last_statement_holds(hook):
    hook.map.write_text(f"offset 4\ndev other\nlease {LISTED} 192.0.2.9\n{MAP}")
    assert hook.run(granted(LISTED)) == ADD
    assert hook.err == f"{hook.map}:5: warning: this replaces the lease of line 3\n"
    assert BY_RULE in hook.run(granted(RULED))


def test_the_index_lasts_until_the_map_is_edited(hook):
    made = hook.indexed()
    assert hook.run(granted(LISTED)) == ADD and hook.index.stat().st_mtime_ns == made
    old = hook.map.stat()
    for psid in range(4, 10):
        hook.map.write_text(MAP.replace("3/6", f"{psid}/6"))
        os.utime(hook.map, ns=(old.st_atime_ns, old.st_mtime_ns))
        assert f"psid {psid}/6" in hook.run(granted(LISTED))


@pytest.mark.parametrize("size", [0, 100, -1])
def test_a_short_index_is_made_again(hook, size):
    hook.indexed()
    whole = hook.index.read_bytes()
    hook.index.write_bytes(whole[:size])
    assert hook.run(granted(LISTED)) == ADD and hook.index.stat().st_size == len(whole)


@pytest.mark.parametrize("line, cause", [
    ("leese 2001:db8:1::/56 192.0.2.1", "unknown word 'leese'"),
    ("lease 2001:db8:1:/56 192.0.2.1", "the lease cannot be '2001:db8:1:/56'"),
    ("lease 2001:db8:1::1/56 192.0.2.1", "bits set past its length"),
    ("lease 2001:db8:1::/129 192.0.2.1", "too long"),
    ("lease 2001:db8:1::/56", "has no value"),
    ("lease 2001:db8:1::/56 192.0.2.1 psdi 1/6", "did you mean psid?"),
    ("rule 2001:db9::/40 198.51.100.0/24 ea-len 40", "ea-len"),
    ("rule 2001:db8::/40 198.51.100.0/24 ea-len 16", "(line 4)"),
    ("offset 16", "expected 0 to 15"),
    ("dev a b", "follows a whole statement"),
    ("\0", "NUL"),
])
def test_a_damaged_map_is_not_used_at_all(hook, ctl, line, cause):
    hook.indexed()
    hook.map.write_text(f"{MAP}{line}\n")
    said = ctl(["kea", "check", hook.map], 1).err
    assert said.startswith(f"{hook.map}:6: ") and cause in said
    assert (hook.run(granted(LISTED), status=1), hook.err) == ("", said)
    hook.indexed(status=1)
    assert (hook.run(granted(LISTED), status=1), hook.err) == ("", said)
    hook.map.write_text(MAP)
    assert hook.run(granted(LISTED)) == ADD


@pytest.mark.parametrize("lease, line, cause", [
    ("2001:db8:12::/48", 4, "too short"),
    ("2001:db8:12:3410::/60", 4, "expected the enclosing /56"),
    ("2001:db8:12:3500::/56", 6, "psid"),
    ("2001:db9:100::/44", 7, "gives an IPv4 prefix"),
])
def test_a_lease_that_cannot_be_bound_is_named(hook, lease, line, cause):
    hook.map.write_text(MAP + "lease 2001:db8:12:3500::/56 192.0.2.1 psid 64/6\n"
                        "rule 2001:db9:100::/40 203.0.113.0/24 ea-len 4\n")
    assert not hook.run(granted(lease)) and cause in hook.err
    assert hook.err.startswith(f"kea-hook: lease {lease}: {hook.map}:{line}: ")
    assert BY_RULE in hook.run(granted(RULED))


def test_check(hook, ctl):
    assert ctl("kea check a.map").out == "a.map: valid; dev aftr0, 2 leases, 1 rule\n"
    assert "dev is missing" in ctl("kea check -", 1, input=b"offset 4\n").err
    assert "No such file" in ctl("kea check b.map", 1).err
    hook.map.write_text(MAP + "lease 2001:db9::1 192.0.2.7 psid 1/5\n")
    assert "a.map:6: warning: the ports overlap those of line 2" in ctl("kea check a.map").err
    hook.map.write_text(MAP + "lease 2001:db9::1 127.0.0.1\n")
    [error] = json.loads(ctl("-j kea check a.map", 1).out)["errors"]
    assert error["line"] == 6 and "not unicast" in error["message"]


@pytest.mark.parametrize("words", ["kea", "kea hook", "kea check a b", "kea check --print",
                                   "kea hook x --skip-damaged", "kea restore --map"])
def test_wrong_usage(ctl, words):
    assert ctl(words, 2).err


@pytest.mark.parametrize("events", [(granted, released, granted), (granted, expired, granted),
                                    (released, granted, released), (expired, granted, expired)])
@pytest.mark.parametrize("order", itertools.permutations(range(3)))
def test_an_overtaken_event_is_dropped(hook, events, order):
    runs = [hook.fork(event(LISTED, CLTT=1000)) for event in events]
    for turn, i in enumerate(order):
        expected = "" if i < max(order[:turn + 1]) else ADD if events[i] is granted else DEL
        assert runs[i].communicate() == (expected, "")


def test_leases_do_not_overtake_one_another(hook):
    first = hook.fork(released(LISTED))
    assert hook.run(granted(RULED))
    assert first.communicate() == (DEL, "")


@pytest.mark.parametrize("first", [0, 1])
def test_an_end_comes_before_a_later_grant_whichever_thread_forks_first(hook, first):
    runs = [hook.fork(granted(LISTED, CLTT=1001)), hook.fork(released(LISTED, CLTT=1000))]
    assert (runs[first].communicate()[0] + runs[1 - first].communicate()[0]) == DEL * first + ADD


def test_the_clock_may_step_back(hook):
    assert [hook.run(event(LISTED, CLTT=cltt)) for event, cltt in (
        (granted, 2000), (granted, 1000), (released, 1000), (granted, 900))] == [ADD, ADD, DEL, ADD]


@pytest.mark.parametrize("still_held", [True, False])
def test_a_late_release_hands_the_ports_to_the_next_lease(hook, still_held):
    hook.map.write_text(MAP + "lease 2001:db9::1 192.0.2.7 psid 3/6\n")
    late = hook.fork(released(LISTED))
    added = hook.run(granted("2001:db9::1"))
    assert added and (still_held or hook.run(released("2001:db9::1")))
    assert late.communicate() == (DEL + added * still_held, "")
    assert hook.run(released(LISTED)) == DEL


@pytest.mark.parametrize("change, expected", [
    (lambda started, pid, wrap: (started, pid + 1), ""),
    (lambda started, pid, wrap: (started, pid - 1), ADD),
    (lambda started, pid, wrap: (started, pid + wrap - 1), ADD),
    (lambda started, pid, wrap: (started + 1, pid - 1), ""),
    (lambda started, pid, wrap: (started + 10 ** 9, pid), ADD),
], ids=["next pid", "last pid", "before the wrap", "next tick", "earlier boot"])
def test_how_processes_are_compared(hook, change, expected):
    def stamp(started, pid):
        return struct.pack("QQI", started, 0, pid)

    def own(process):
        with open(f"/proc/{process.pid}/stat") as stat:
            return int(stat.read().split()[21]), process.pid

    recorded, run = hook.fork(released(LISTED)), hook.fork(granted(LISTED))
    old, order = stamp(*own(recorded)), hook.state / "order"
    assert recorded.communicate() == (DEL, "") and old in order.read_bytes()
    with open("/proc/sys/kernel/pid_max") as wrap:
        order.write_bytes(order.read_bytes().replace(old, stamp(*change(*own(run), int(*wrap)))))
    assert run.communicate() == (expected, "")


@pytest.mark.parametrize("fault", ["open to others", "link"])
def test_a_folder_that_is_not_private_is_not_used(hook, tmp_path, fault):
    hook.indexed()
    assert not hook.err
    hook.index.unlink()
    if fault == "link":
        hook.state.symlink_to(hook.state.rename(tmp_path / "elsewhere"))
    else:
        hook.state.chmod(0o755)
    assert hook.run(granted(LISTED)) == ADD and not hook.index.exists()
    assert "with mode 700, so each event reads the whole map" in hook.err
