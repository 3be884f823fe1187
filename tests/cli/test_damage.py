# SPDX-License-Identifier: GPL-2.0
"""One byte, cell or row of a valid file is damaged: it is refused, or only that row differs.

A header's names are not replaced, doubled or cut in half, since each makes another name.
DAMAGES is the number of files for each format, and SEED chooses other ones.
"""

import json
import os
import random
import re
import subprocess

import pytest

from samples import LWAFTR

DAMAGES = int(os.environ.get("DAMAGES", 150))
SEED = os.environ.get("SEED", "1")

MARKS = b"\"'\\,;|\t \n\r#/*{}[]:@+-.=0189afx\0\xa0\xe9"
CELLS = ["", "null", "[]", "{}", "0", "010", "-1", "1e1", "65536", "#N/A", '"', '""', "/*", "//",
         "52/8", "1024-2047", "192.0.2.99", "2001:db8::99", "プランA"]
NOTES = ["", "big customer", '"Smith, J"', '"5"" rack"', '"two\nlines"', '12"', "7", "O'Neil"]


def bindings(rng):
    """Each with its line in conf. Most have their own address, so no overlap hides a fault."""
    for n in range(1, 7):
        length = rng.choice([0, 4, 6, 8]) if n > 2 else 6
        row = {"ipv4": f"192.0.2.{max(n, 2)}", "psid": n * 9 % 2 ** length, "psid_len": length,
               "offset": rng.choice([0, 4]) if length and n > 2 else 6 * bool(length),
               "b4": f"2001:db8:{n}::1{n}", "br": f"2001:db8:fff{n % 2}::2"}
        yield row, ("binding {ipv4}" + " psid {psid}/{psid_len}" * bool(length)
                    + " offset {offset}" * bool(row["offset"]) + " b4 {b4} br {br}").format(**row)


def rules(rng):
    for n in range(1, 7):
        row = {"ipv6_prefix": f"2001:db8:{n}00::/40", "ipv4": f"198.51.{n}.0", "prefix4len": 24,
               "ea_len": rng.choice([8, 14, 16]), "psid_offset": rng.choice([0, 4]),
               "br": f"2001:db8:ffff::{n}"}
        yield row, ("rule {ipv6_prefix} {ipv4}/24 ea-len {ea_len} offset {psid_offset} "
                    "br {br}").format(**row)


# Each of these gives a file as pieces: some text, and the conf line that it stands for or None.
def conf(rng):
    return [(LWAFTR, None)] + [(line + rng.choice(["", "  # Smith"]) + "\n", line)
                               for _, line in bindings(rng)]


def table(rng, rows):
    columns = rng.sample([*rows[0][0], "note"], len(rows[0][0]) + 1)
    separator = rng.choice(",,;\t")
    return [(separator.join(columns) + "\n", None)] + [
        (separator.join(str((row | {"note": rng.choice(NOTES)})[name]) for name in columns) + "\n",
         line) for row, line in rows]


def rfc8676(rng):
    end = rng.choice(["", "\n", "\n/* next */\n"])
    return [('{"ietf-softwire-br:br-instances": {"binding": {"bind-instance": [{"name": "a",\n'
             '"binding-table": {"binding-entry": [' + end, None),
            *((", " * bool(n) + json.dumps({
                "binding-ipv6info": row["b4"], "binding-ipv4-addr": row["ipv4"],
                "port-set": {"psid-offset": row["offset"], "psid-len": row["psid_len"],
                             "psid": row["psid"]}, "br-ipv6-addr": row["br"]}) + end, line)
              for n, (row, line) in enumerate(bindings(rng))),
            ("]}}]}}}\n", None)]


def snabb(rng):
    return [('softwire-config {\nname "a";\nbinding-table {\n', None),
            *(("softwire {{ ipv4 {ipv4}; padding 0; psid {psid}; b4-ipv6 {b4}; br-address '{br}';\n"
               "port-set {{ psid-length {psid_len}; reserved-ports-bit-count {offset}; }} }}"
               .format(**row) + rng.choice(["\n", " // O'Neil\n", " /* next */\n"]), line)
              for row, line in bindings(rng)),
            ("}\n}\n", None)]


FORMATS = {"conf": conf, "csv": lambda rng: table(rng, list(bindings(rng))),
           "rules": lambda rng: table(rng, list(rules(rng))), "json": rfc8676, "snabb": snabb}


def damage_byte(rng, data, is_row):
    at = rng.randrange(len(data))
    byte = bytes([rng.choice([*MARKS, data[at] ^ 1 << rng.randrange(8), rng.randrange(256)])])
    return data[:at] + rng.choice([b"", byte, byte + data[at:at + 1]]) + data[at + 1:]


def damage_cell(rng, data, is_row):
    cell = rng.choice(list(re.finditer(rb'("[^"]*"|[^\s,;{}\[\]"]+|[{}])([,;\t ]?)', data)))
    text, mark = cell.groups()
    other = rng.choice(CELLS).encode() if is_row else b""
    twice = cell[0] * 2 if mark or is_row else text
    return data[:cell.start()] + rng.choice([
        b"", mark, text, twice, mark + cell[0], b'"' + cell[0], text + b'"' + mark,
        other + mark, other + mark]) + data[cell.end():]


def damage_row(rng, data, is_row):
    cut = rng.randrange(len(data))
    halves = [data[:cut] + b"\n", data[cut:]] if is_row else []
    return rng.choice([b"", data * 2, data.rstrip(b"\n"), *halves])


def read(build, data):
    done = subprocess.run([build / "4rdctl", "convert", "--to", "conf", "-"], input=data,
                          capture_output=True, timeout=120)
    assert done.returncode in (0, 1), data
    if done.returncode:
        assert not done.stdout and re.search(rb"^-:(\d+:)? (?!warning)", done.stderr, re.M), data
        return None
    return set(re.findall(r"^(?:binding|rule) .*", done.stdout.decode(), re.M))


@pytest.mark.parametrize("name", FORMATS)
def test_damage_stays_in_its_row(build, name):
    rng, refused = random.Random(SEED + name), 0
    for number in range(DAMAGES):
        if number % 15 == 0:
            texts, lines = zip(*((text.encode(), line) for text, line in FORMATS[name](rng)))
            whole = set(lines) - {None}
            assert read(build, b"".join(texts)) == whole, b"".join(texts)
        at = rng.choice([0, *range(len(texts))])
        damaged = rng.choice([damage_byte, damage_cell, damage_row])(rng, texts[at], lines[at])
        data = b"".join([*texts[:at], damaged, *texts[at + 1:]])
        found = read(build, data)
        refused += found is None
        # A line ending belongs to both its rows: without it, the second may join a comment.
        joined = name in ("conf", "csv", "rules") and not damaged.endswith((b"\n", b"\r"))
        touched = set(lines[at:at + 1 + (joined and b"#" in damaged)]) - {None}
        if found is not None:
            assert whole - found <= touched and len(found - whole) <= bool(lines[at]), data
    assert 0 < refused < DAMAGES


@pytest.mark.parametrize("name", ["json", "snabb"])
def test_a_file_with_a_closing_mark_cannot_be_cut_short(build, name):
    rng = random.Random(SEED)
    data = "".join(text for text, _ in FORMATS[name](rng)).encode().rstrip()
    assert len(read(build, data)) == 6
    for length in rng.sample(range(len(data)), min(DAMAGES // 5, len(data))):
        assert read(build, data[:length]) is None, data[:length]
