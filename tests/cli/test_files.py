# SPDX-License-Identifier: GPL-2.0
"""Files as editors and other systems leave them."""

import json
import os
import subprocess

import pytest

from samples import CE, LWAFTR

TEXT = f"# Zürich, 東京, 🙂\n{CE}\ndev wan0  # the uplink\nreserve 8000-8080\n"

VARIANTS = {
    "UTF-8 BOM": TEXT.encode("utf-8-sig"),
    "two files with BOMs": "# one\n".encode("utf-8-sig") + TEXT.encode("utf-8-sig"),
    **{f"{encoding}{' BOM' * len(bom)}": (bom + TEXT).encode(encoding)
       for encoding in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
       for bom in ("", "\ufeff")},
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.rstrip(),
    "tabs": TEXT.replace(" ", "\t"),
    "indented": TEXT.replace("\n", "  \n\t "),
    "no-break spaces": TEXT.replace(" ", "\xa0"),
    "narrow and wide spaces": TEXT.replace(" ", "\u202f\u3000"),
    "zero-width spaces": TEXT.replace("\n", "\u200b\n"),
    "capitals": TEXT.upper().replace("WAN0", "wan0"),
    "comment without a space": TEXT.replace("  #", "#"),
    "Latin-1": TEXT.replace(" ", "\xa0").encode("latin-1", "replace"),
    "Shift JIS": TEXT.encode("shift_jis", "replace"),
    "longest line": "#" * 4096 + "\r\n" + TEXT,
}


@pytest.mark.parametrize("name", VARIANTS)
def test_the_same_result(check, name):
    assert check(VARIANTS[name]) == check(TEXT)


@pytest.mark.parametrize("newline, encoding", [
    ("\n", "utf-8"), ("\r\n", "utf-8"), ("\r", "utf-8"), ("\r\n", "utf-16")])
def test_lines_are_counted_across_many_reads(check, errors, newline, encoding):
    lines = LWAFTR.splitlines() + [
        f"binding 10.0.{n >> 14}.{n >> 6 & 255} psid {n & 63}/6 b4 2001:db8::{n:x} #{'東' * (n % 9)}"
        for n in range(50000)]
    assert check(newline.join(lines).encode(encoding))["bindings"] == 50000
    [error] = errors(newline.join(lines + ["nonsense"]).encode(encoding))
    assert error.startswith("a.conf:50004: ")


def test_a_pipe_that_gives_a_byte_at_a_time(build, check):
    with subprocess.Popen([build / "4rdctl", "-j", "check", "-"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for byte in TEXT.encode("utf-16"):
            process.stdin.write(bytes([byte]))
            os.sched_yield()
        assert json.loads(process.communicate()[0])["settings"] == check(TEXT)["settings"]


@pytest.mark.parametrize("content, error", [
    (CE + "hoplimit 3\0 4\n", "a.conf:4: the line holds a NUL byte"),
    (CE + "# \0\n", "a.conf:4: the line holds a NUL byte"),
    (bytes(100000), "a.conf:1: the line holds a NUL byte"),
    (CE + "#" * 4097 + "\n", "a.conf:4: the line is too long; expected at most 4096 bytes"),
    (CE + "x " * 1000000, "a.conf:4: the line is too long; expected at most 4096 bytes"),
    (CE + "hoplimit 3" + " x" * 100, "a.conf:4: 'x' follows a whole statement"),
    (CE.encode("utf-16")[:-1], "a.conf: the file looks like UTF-16 but ends inside a character"),
    (CE + "reserve 80–90", "a.conf:4: reserve cannot be '80–90' (U+2013 is not ASCII)"),
    (CE.encode() + b"\x1b[2J\xff", r"a.conf:4: unknown word '\x1b[2J\xff'"),
    (CE + "é" * 1000, f"a.conf:4: unknown word '{'é' * 32}...'"),
], ids=lambda value: value[:60] if isinstance(value, str) and value[:6] == "a.conf" else "")
def test_the_cause_is_named(errors, content, error):
    [found] = errors(content)
    assert found.startswith(error)


@pytest.mark.parametrize("text", [f"{LWAFTR}binding 192.0.2.1 b4 2001:db8::12",
                                  "ipv4,b4\n192.0.2.1,2001:db8::12"])
def test_a_file_that_a_full_disk_has_cut_short(check, errors, text):
    text = "\n" * (8192 - len(text)) + text
    assert check(text + "34")["bindings"] == check(text[1:] + "\n")["bindings"] == 1
    [error] = errors(text)
    assert error.startswith(f"a.conf:{len(text.splitlines())}: the file ends inside this line")


def test_what_cannot_be_read(ctl):
    assert ctl("check .", 1).err == ".: this is a directory; expected a file\n"
    assert ctl("check b.conf", 1).err == "b.conf: No such file or directory\n"
    assert ctl("check -", 1, preexec_fn=lambda: os.close(0)).err == "-: Bad file descriptor\n"


@pytest.mark.parametrize("name, shown", [
    (b'a"b\\c', 'a"b\\c'),
    (b"\x01\x1b\x7f", "\x01\x1b\x7f"),
    ("ü東🙂".encode(), "ü東🙂"),
    (b"a\xff\xc0\x80\xed\xb0\x80\xe6", "a" + "\ufffd" * 7),
    (b"007", "007"),
    (b"true", "true"),
])
def test_names_stay_text_in_json(ctl, tmp_path, name, shown):
    (tmp_path / os.fsdecode(name)).write_bytes(CE.encode() + b"dev " + name)
    report = json.loads(ctl(["-j", "check", name]).stdout.decode())
    assert report["file"] == report["settings"]["dev"] == shown
