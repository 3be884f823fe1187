# SPDX-License-Identifier: GPL-2.0
"""kea restore --print: Kea's lease file, and damage to it or to the map."""

import json
import os
import random
import re
import subprocess
import threading
import time

import pytest

from lab import kea
from lab.kea import lease_file, lease_row

COMMAND = "kea restore leases --print --map a.map"
FAR = 1 << 33


def lease(n):
    return f"2001:db8:{n:x}00::/56"


def row(n, seconds=3600, expire=FAR, **more):
    return lease_row(lease(n), expire, seconds, **more)


@pytest.fixture
def restore(ctl, tmp_path):
    """Write the lease files, by suffix, and return the lifetime of each bound lease's number."""
    def run(current, options="", status=0, **others):
        files = {f".{suffix.lstrip('_')}": text for suffix, text in others.items()}
        for suffix, text in {"": current, **files}.items():
            if text is not None:
                (tmp_path / f"leases{suffix}").write_text(text)
                (tmp_path / f"leases{suffix}").chmod(0o640)
        done = ctl(f"-j {COMMAND} {options}", status)
        run.err = done.err
        assert not (status and done.out)
        return {int(binding["ipv4"].split(".")[3]): binding.get("lifetime")
                for binding in json.loads(done.out or "[]")}

    (tmp_path / "a.map").write_text("dev a\nrule 2001:db8::/32 192.0.2.0/24 ea-len 8\n"
                                    "lease 2001:db8::7 192.0.2.207\n")
    return run


@pytest.mark.parametrize("header, rows", [(14, 14), (15, 15), (17, 17), (18, 18), (17, 18)])
def test_each_schema_and_an_upgrade(restore, header, rows):
    assert restore(lease_file(row(1, columns=header), row(2, columns=rows),
                              lease_row("2001:db8::7", FAR, 60, columns=rows),
                              lease_row("2001:db9::/56", FAR, columns=rows),
                              columns=header)) == {1: 3600, 2: 3600, 207: 60}
    assert not restore.err


def test_the_last_row_decides(restore):
    ends = [dict(seconds=0), dict(expire=1000), *(dict(state=state) for state in (1, 2, 3, 4))]
    for end in ends:
        assert restore(lease_file(row(1), row(2, **end), row(1, **end), row(2, 60))) == {2: 60}


def test_what_is_left_of_a_lifetime(restore):
    start = int(time.time())
    left = restore(lease_file(row(1, 7200, start + 3600), row(2, kea.FOREVER, 0)))
    assert 3600 - (time.time() - start) - 1 <= left[1] <= 3601 and left[2] is None


def test_each_step_of_a_cleanup(restore, tmp_path):
    previous, copy = lease_file(row(1), row(2), row(3)), lease_file(row(1, 0), row(2, 60))
    assert restore(None, _2=previous, _1=copy) == {2: 60, 3: 3600}
    assert restore("", output="unfinished") == {2: 60, 3: 3600}
    assert restore(lease_file(row(3, 90))) == {2: 60, 3: 90}
    assert restore(None, completed=lease_file(row(2, 50), row(3)), _2="unread") == {2: 50, 3: 90}
    (tmp_path / "leases.1").unlink()
    (tmp_path / "leases.completed").rename(tmp_path / "leases.2")
    assert restore(None) == {2: 50, 3: 90}


def test_no_lease_is_missed_during_cleanups(restore, tmp_path):
    def put(suffix, *rows):
        (tmp_path / "new").write_text(lease_file(*rows))
        (tmp_path / "new").chmod(0o640)
        (tmp_path / "new").rename(f"{path}{suffix}")

    def clean():
        while not done.is_set():
            os.rename(path, f"{path}.1")
            put("")
            put(".completed", row(1))
            os.unlink(f"{path}.2")
            os.unlink(f"{path}.1")
            os.rename(f"{path}.completed", f"{path}.2")

    path, done, cleaner = tmp_path / "leases", threading.Event(), threading.Thread(target=clean)
    restore(lease_file(row(1)), _2=lease_file())
    cleaner.start()
    try:
        assert all(restore(None) == {1: 3600} for _ in range(50))
    finally:
        done.set()
        cleaner.join()


@pytest.mark.parametrize("tail", [row(1, 0)[:9], row(1, 0)[:-6], "\0" * 99])
def test_an_unfinished_row_is_left_out(restore, tail):
    assert restore(lease_file(row(1), tail)) == {1: 3600}
    assert restore.err == "leases:3: warning: the unfinished row is left out\n"
    assert restore(lease_file(row(1), row(1, 0)[:-1])) == {}


@pytest.mark.parametrize("damaged, cause", [
    (row(2)[:40] + row(3), "cells; expected 18"),
    (row(2, columns=17), "the row has 17 cells"),
    (row(2, address="2001:db8:::"), "address cannot be '2001:db8:::'"),
    (row(2, "1e3"), "valid_lifetime cannot be '1e3'"),
    (row(2, expire=""), "expire cannot be ''"),
    (row(2, state=5), "state cannot be '5'"),
    (row(2, lease_type=3), "lease_type"),
    (row(2, prefix_len=129), "prefix_len"),
    (row(2, hostname="\0"), "NUL"),
])
def test_a_damaged_row(restore, damaged, cause):
    restore(lease_file(row(4)), _1=lease_file(row(1), damaged), status=1)
    assert restore.err.startswith("leases.1:3: ") and cause in restore.err
    assert restore(None, "--skip-damaged") == {1: 3600, 4: 3600}
    assert restore.err.startswith("leases.1:3: warning: ") and cause in restore.err


def test_a_clients_text_is_only_text(restore):
    assert restore(lease_file(row(1, hostname='"a&#x2cb'), row(2, user_context='{ "a": "' * 9999),
                              row(3, hostname='é"'))) == dict.fromkeys((1, 2, 3), 3600)


def test_what_is_no_lease_file(restore, tmp_path):
    restore(None, status=1)
    assert "leases: No such file" in restore.err
    restore("address,hwaddr,client_id,valid_lifetime\n", status=1)
    assert restore.err.startswith("leases:1: column 2 is not duid; expected a DHCPv6 lease file")
    restore("", status=1)
    assert "leases: the file is empty" in restore.err
    restore(lease_file(row(1)).replace("\n", "\r"), status=1)
    assert restore.err.startswith("leases:1: the line is not just a header")
    assert restore("\ufeff" + lease_file(row(1)).replace("\n", "\r\n")) == {1: 3600}
    (tmp_path / "leases").chmod(0o666)
    restore(None, status=1)
    assert "any user can write it" in restore.err
    os.mkfifo(tmp_path / "leases.1")
    restore(lease_file(), status=1)
    assert "leases.1: not a regular file" in restore.err


def test_a_lease_that_the_hook_would_refuse(restore):
    assert restore(lease_file(row(1), lease_row("2001:db8:200::/32", FAR),
                              lease_row("2001:db8::7", FAR), row(207))) == {1: 3600, 207: 3600}
    assert re.findall(r"leases:(\d): warning: lease \S+ is not bound: a.map:2: ", restore.err) == \
        ["3", "5"]


def damage(rng, lines, separator):
    """Damage one byte, cell or row. Return the text, and the numbers of the lines touched."""
    at = rng.randrange(len(lines))
    line, cells = lines[at], lines[at].split(separator)
    i, cell = rng.randrange(len(line)), rng.randrange(len(cells))
    byte = bytes([rng.choice([rng.randrange(256), *b'019af:./,"# \n'])])
    line = rng.choice([
        line[:i] + byte + line[i + 1:], line[:i] + byte + line[i:], line[:i] + line[i + 1:],
        separator.join(cells[:cell] + cells[cell + 1:]),
        separator.join(cells[:cell + 1] + cells[cell:]),
        line[:i] + b"\n", line * 2, b""])
    return (b"".join(lines[:at] + [line] + lines[at + 1:]),
            {at} if line.endswith(b"\n") or not line else {at, at + 1})


@pytest.mark.parametrize("name, separator", [("a.map", b" "), ("leases", b",")])
def test_damage_is_refused_or_stays_in_its_line(build, tmp_path, name, separator):
    """Line N of each file is about subscriber N. No two are within one byte of each other."""
    def run():
        done = subprocess.run([build / "4rdctl", *COMMAND.split()], cwd=tmp_path,
                              capture_output=True)
        assert done.returncode == 0 or (done.returncode == 1 and not done.stdout and re.match(
            rf"{name}:(\d+: | dev is missing)".encode(), done.stderr)), done
        return None if done.returncode else set(done.stdout.splitlines())

    numbers = [0x11 * n for n in range(1, 7)]
    files = {"leases": lease_file(*map(row, numbers)), "a.map": "dev a\n" + "".join(
        f"lease {lease(n)} 10.{n}.{n}.1 psid {n}/8 offset 4\n" for n in numbers)}
    for file, text in files.items():
        (tmp_path / file).write_text(text)
        (tmp_path / file).chmod(0o640)
    whole, rng, refused = run(), random.Random(17), 0
    assert len(whole) == len(numbers)
    for _ in range(400):
        text, touched = damage(rng, files[name].encode().splitlines(True), separator)
        (tmp_path / name).write_bytes(text)
        if (bound := run()) is None:
            refused += 1
            continue
        lost = {int(line.split(b".")[1]) // 0x11 for line in whole - bound}
        assert lost <= touched and len(bound - whole) <= len(lost), text
    assert 0 < refused < 400
