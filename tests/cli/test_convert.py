# SPDX-License-Identifier: GPL-2.0
"""What all formats share: detection, encodings, options, order, memory and progress."""

import contextlib
import json
import os
import pty
import random
import re
import select
import subprocess
from pathlib import Path

import pytest

from samples import BINDINGS, CE, CSV, JSON, KIND, LWAFTR, TABLES

SAVES = {
    "plain": lambda text: text,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "empty lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "tabs": lambda text: text.replace(" ", "\t").replace(",", ",\t"),
    "no-break spaces": lambda text: text.replace(",", ", ").replace(" ", "\xa0"),
    "the same in Latin-1": lambda text: text.replace(",", ",\xa0").encode("latin-1"),
    "capitals": str.upper,
}


def bindings(conf):
    return "".join(line for line in conf.splitlines(True) if line.startswith("binding "))


def many(count):
    return [f"binding 10.0.{n >> 14}.{n >> 6 & 255} psid {n & 63}/6 b4 2001:db8::1:{n >> 12:x}:"
            f"{n & 4095:x}\n" for n in range(count)]


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("name", TABLES)
def test_the_same_table(convert, name, save):
    assert convert(SAVES[save](TABLES[name]), "csv").out == CSV


@pytest.mark.parametrize("name, comment", [
    ("conf", "# a, b; {"), ("csv", "# a, b"), ("json", "//"), ("json", "/* a\n*/ //"),
    ("snabb", "//"), ("snabb", "/* a\n} **/ //")])
def test_a_comment_in_a_code_page(convert, name, comment):
    assert convert(f"{comment} Zürich\n{TABLES[name]}".encode("cp1252"), "csv").out == CSV


@pytest.mark.parametrize("name", TABLES)
def test_check_takes_each(ctl, name):
    for option in ("", f"--from {name}", f"--from={name}"):
        assert ctl(f"check {option} -", input=TABLES[name].encode()).out == \
            "-: valid; mode lw4o6, role br, 0 rules, 3 bindings\n"


def test_from_overrides_the_content(ctl):
    assert ctl("check --from conf -", 1, input=CSV.encode()).err.startswith("-:1: unknown word")


@pytest.mark.parametrize("first", ["reserve 80,90", "hoplimit 3;", "wibble # ipv4,b4"])
def test_a_mistake_does_not_make_conf_a_table(errors, first):
    [error] = errors(f"{first}\n{CE}")
    assert error.startswith("a.conf:1: ") and "header" not in error


@pytest.mark.parametrize("words, message", [
    ("convert a", "usage: 4rdctl convert"),
    ("convert --to csv", "usage: 4rdctl convert"),
    ("convert a --to", "--to has no value"),
    ("convert --to snabb a", "expected conf, csv or json"),
    ("convert --from xml --to csv a", "--from cannot be 'xml'"),
    ("convert -j --to csv a", "usage: 4rdctl convert"),
    ("check --to csv a", "usage: 4rdctl check"),
    ("save --from csv d0", "usage: 4rdctl save"),
])
def test_wrong_usage(ctl, words, message):
    assert message in ctl(words, 2).err


def test_j_is_to_json(ctl, convert):
    assert ctl("-j convert -", input=CSV.encode()).out == convert(CSV, "json").out


@pytest.mark.parametrize("content", [
    "", "\ufeff\r\n", "# nothing\n", "ipv4,b4\n,\n", "{}", "softwire-config { }",
    '{"ietf-softwire-br:br-instances": {"binding": {"bind-instance": [{"name": "a"}]}}}'])
def test_a_file_with_nothing_in_it_is_not_loaded(ctl, content):
    assert ctl("load nowhere0 -", 1, input=content.encode()).err.startswith("-: the file has no ")


@pytest.mark.parametrize("to", ["conf", "csv", "json"])
def test_a_large_table_comes_back_in_order(convert, to):
    lines = many(5000) + ["binding 10.1.0.0 psid 0/6 b4 2001:db8::5\n",
                          "binding 10.1.0.0 psid 1/2 offset 6 b4 2001:db8::6\n"]
    written = convert(LWAFTR + "".join(random.Random(1).sample(lines, len(lines))), to).out
    assert bindings(convert(written).out).replace(" br 2001:db8:ffff::1", "") == "".join(lines)


def test_minified_json_across_many_reads(convert):
    document = json.loads(convert(LWAFTR + "".join(many(5000)), "json").out)
    one_line = json.dumps(document, separators=(",\u202f", ":"), ensure_ascii=False)
    assert json.loads(convert(one_line.encode("utf-16"), "json").out) == document


def test_output_that_cannot_be_written(ctl):
    with open("/dev/full", "w") as full:
        assert "No space" in ctl("convert --to csv -", 1, stdout=full, input=JSON.encode()).err


@pytest.mark.parametrize("name", ["conf", "csv", "json"])
def test_memory_is_within_twice_the_table(build, convert, name):
    count = 200000
    text = convert(LWAFTR + "".join(many(count)), name).stdout
    with subprocess.Popen([build / "4rdctl", "convert", "--to", name, "-"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(text.replace(b"\n", b"") if name == "json" else text)
        process.stdin.close()
        # It cannot end while more than a pipe holds is unread.
        process.stdout.read(len(text) - 200000)
        status = Path(f"/proc/{process.pid}/status").read_text()
        assert len(process.stdout.read()) == 200000
    assert int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 < 2 * 32 * count


def test_progress_on_a_terminal(build):
    ours, theirs = pty.openpty()
    with subprocess.Popen([build / "4rdctl", "check", "-"], stdin=subprocess.PIPE, bufsize=0,
                          stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        for _ in range(500):
            process.stdin.write((KIND + BINDINGS).encode() * 100)
            if select.select([ours], [], [], 0.02)[0]:
                break
        assert b"3 bindings" in process.communicate()[0]
    shown = b""
    with contextlib.suppress(OSError), open(ours, "rb", 0) as terminal:
        while more := terminal.read(4096):
            shown += more
    assert re.fullmatch(rb"(\rreading: \d+ megabytes? *)+\r +\r", shown)


def test_no_progress_in_a_log(build):
    with subprocess.Popen([build / "4rdctl", "check", "-"], stdin=subprocess.PIPE, bufsize=0,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        for _ in range(25):
            process.stdin.write((KIND + BINDINGS).encode() * 100)
            select.select([process.stderr], [], [], 0.02)
        assert not process.communicate()[1]


@pytest.mark.parametrize("text, warns", [
    ("mode 464xlat\nlocal 2001:db8::1\npref64 auto", False),
    ("mode ds-lite\nbr 2001:db8::1", False),
    ("mode lw4o6\non-demand 60", False),
    ("mode lw4o6", True),
])
def test_what_a_device_will_learn_is_not_missing(convert, text, warns):
    assert ("can pass no traffic" in convert(text).err) == warns


@pytest.mark.parametrize("to", ["csv", "json"])
def test_a_lease_does_not_become_permanent_in_silence(convert, to):
    text = LWAFTR + "binding 192.0.2.1 b4 2001:db8::1"
    assert convert(text + " lifetime 60", to).err == (
        f"-: warning: lifetime does not carry over to {to.upper()}, "
        "so 1 binding would never expire\n")
    assert not convert(text, to).err
