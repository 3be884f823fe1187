# SPDX-License-Identifier: GPL-2.0
"""A file of saved sessions is read exactly, or refused whole before any device is looked for."""

import gzip
import json
import os
import random

import pytest

from lab.session_file import (DS_LITE, ICMP, INBOUND, PREF64, STATIC, UDP, UNCONFIRMED, Record,
                              sealed, write)
from test_damage import DAMAGES, SEED

RECORDS = [Record(), Record(protocol=UDP, flags=STATIC | INBOUND, port6=0x0a0d, expires=299),
           Record(protocol=ICMP, flags=0, remote_port=0, port4=7, expires=1 << 31)]
VALID = write(*RECORDS)
AFTR = write(Record(inner="192.168.1.2"), mode=DS_LITE)
PLAT_CONF = f"mode 464xlat\nrole br\npref64 {PREF64}\npool 203.0.113.0/24\n"
AFTR_CONF = "mode ds-lite\nrole br\nbr 2001:db8::1\npool 203.0.113.0/24\n"
# What a valid file gets, since the device is looked for next.
NO_DEVICE = "nowhere0: no such device"


@pytest.fixture
def restore(ctl):
    return lambda data, more="": ctl(f"sessions nowhere0 --restore - {more}", 1, input=data).err


def test_a_plats_file_is_listed(ctl, tmp_path):
    (tmp_path / "a").write_bytes(VALID)
    assert ctl("sessions --read a").out.splitlines() == [
        "tcp 2001:db8:a::1 5000 203.0.113.4 40000 remote 198.18.0.1 443 state established "
        "expires 7000",
        "udp 2001:db8:a::1 2573 203.0.113.4 40000 remote 198.18.0.1 443 expires 299 static inbound",
        "icmp 2001:db8:a::1 5000 203.0.113.4 7 remote 198.18.0.1 expires 2147483648"]


def test_an_aftrs_file_is_listed(ctl):
    assert ctl("sessions --read -", input=AFTR).out.startswith(
        "tcp 2001:db8:a::1 5000 203.0.113.4 40000 inner 192.168.1.2 remote 198.18.0.1 443 ")
    assert json.loads(ctl("-j sessions --read=-", input=AFTR).out) == [{
        "protocol": "tcp", "ipv6": "2001:db8:a::1", "port6": 5000, "inner": "192.168.1.2",
        "ipv4": "203.0.113.4", "port4": 40000, "remote": "198.18.0.1", "remote_port": 443,
        "state": "established", "expires": 7000, "static": False, "inbound": False}]


@pytest.mark.parametrize("count", [0, 1, 204, 205, 20000])
def test_a_file_may_have_any_number(ctl, count):
    data = write(*(Record(port6=port) for port in range(count)))
    listed = json.loads(ctl("-j sessions --read -", input=data).out)
    assert [session["port6"] for session in listed] == list(range(count))


REFUSALS = {
    "it is empty": [b""],
    "not saved sessions": [gzip.compress(VALID), PLAT_CONF.encode(), b"Welcome\n" + VALID,
                           *(VALID.decode("latin-1").encode(encoding)
                             for encoding in ("utf-8", "utf-8-sig", "utf-16"))],
    "change of line ends": [VALID.replace(b"\n", b"\r\n"), VALID.replace(b"\r\n", b"\n")],
    "format version 2; expected version 1": [write(version=2)],
    "cut short": [VALID[:size] for size in (3, 39, 40, 48, 80, 88, len(VALID) - 1)] + [
        VALID + b"\n", VALID + VALID, sealed(VALID[:40] + VALID[80:-4])],
    "checksum is wrong": [VALID[:40] + VALID[80:120] + VALID[40:80] + VALID[120:]],
    "neither a PLAT's nor an AFTR's": [write(mode=1), write(mode=255),
                                       sealed(VALID[:15] + b"\1" + VALID[16:-4])],
    "invalid pref64": [write(pref64="2001:db8::/95"), write(mode=DS_LITE, pref64=PREF64)],
    "session 2 has an invalid protocol": [write(Record(), Record(protocol=58))],
    "invalid state": [write(Record(flags=0)), write(Record(protocol=UDP))],
    "invalid flag": [write(Record(flags=flags)) for flags in (3 | 8, 3 | 128, 3 | UNCONFIRMED)],
    "invalid inner address": [write(Record(inner="10.0.0.1")), write(Record(), mode=DS_LITE)],
    "invalid address": [write(Record(ipv6="ff02::1")), write(Record(ipv4="0.0.0.0")),
                        write(Record(remote="127.0.0.1"))],
    "invalid remote port": [write(Record(protocol=ICMP, flags=0))],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_the_cause(restore, message):
    assert NO_DEVICE in restore(VALID)
    for data in REFUSALS[message]:
        [line] = restore(data).splitlines()
        assert line.startswith("4rdctl: standard input: ") and message in line


def damaged(rng, data):
    at, size = rng.randrange(len(data)), rng.choice([1, 1, 4, 40, 80])
    at -= at % 40 * rng.randrange(2)
    before, piece, after = data[:at], data[at:at + size], data[at + size:]
    return before + rng.choice([
        bytes([piece[0] ^ 1 << rng.randrange(8)]) + piece[1:] + after, b"", after,
        piece * 2 + after, bytes(len(piece)) + after, rng.randbytes(len(piece)) + after,
        after + piece])


def test_any_damage_refuses_the_whole_file(ctl):
    rng = random.Random(SEED)
    for _ in range(DAMAGES):
        records = [rng.choice(RECORDS)._replace(port4=rng.randrange(1 << 16))
                   for _ in range(rng.randrange(6))]
        data = write(*records)
        data = sealed(data[:32] + rng.randbytes(8) + data[40:-4])
        assert len(ctl("sessions --read -", input=data).out.splitlines()) == len(records)
        other = damaged(rng, data)
        done = ctl("sessions --read -", int(other != data), input=other)
        assert other == data or (not done.out and "standard input: " in done.err)


def test_what_is_not_a_file(ctl):
    for path, message in ("missing", "No such file"), (".", "Is a dir"), ("/dev/zero", "not saved"):
        assert f"{path}: {message}" in ctl(f"sessions --read {path}", 1).err


@pytest.mark.parametrize("conf, data, message", [
    (PLAT_CONF, VALID, "lo: not a 4rd device"),
    (AFTR_CONF, AFTR, "lo: not a 4rd device"),
    (PLAT_CONF, VALID[:-1], "cut short"),
    (PLAT_CONF, AFTR, "it is for mode ds-lite, but lo has mode 464xlat"),
    (AFTR_CONF, VALID, "it is for mode 464xlat, but lo has mode ds-lite"),
    (PLAT_CONF, write(pref64="2001:db8:65::/96"), f"pref64 2001:db8:65::/96, but lo has {PREF64}"),
    (PLAT_CONF, write(pref64="2001:db8:64::/64"), f"pref64 2001:db8:64::/64, but lo has {PREF64}"),
    ("mode ds-lite\nbr 2001:db8::1\nlocal 2001:db8::2\n", AFTR, "only a PLAT or an AFTR"),
], ids=lambda value: "")
def test_up_checks_the_file_before_it_looks_at_the_device(ctl, tmp_path, conf, data, message):
    (tmp_path / "lo.conf").write_text(conf)
    assert message in ctl("up lo.conf --restore -", 1, input=data).err


def test_a_file_from_the_future_gets_a_warning(restore):
    assert "ahead of this host's clock" in restore(write(age=-9000))
    assert "warning" not in restore(write(age=-9000), "--age 0") + restore(write(age=9000))


def test_a_terminal_is_not_saved_to(ctl):
    ours, theirs = os.openpty()
    assert "binary" in ctl("sessions nowhere0 --save -", 1, stdout=theirs).err
    assert NO_DEVICE in ctl("sessions nowhere0 --save -", 1).err
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("words, message", [
    ("sessions", "usage: 4rdctl sessions DEV"),
    ("sessions --save a", "usage: 4rdctl sessions DEV"),
    ("sessions d0 --save", "--save has no value"),
    ("sessions d0 --save -j", "--save cannot be '-j'"),
    ("sessions d0 --restore=", "--restore cannot be ''"),
    ("sessions d0 --restore a --restore b", "given twice"),
    ("sessions d0 --save a --restore a", "only one of"),
    ("sessions d0 --read a", "neither a device"),
    ("sessions d0 tcp --restore a", "takes no filter"),
    ("-j sessions d0 --save -", "takes no -j"),
    ("sessions d0 --age 1", "only with --restore"),
    *((f"sessions d0 --restore a --age {age}", "expected 0 to 2147483647 seconds")
      for age in ("-1", "1.5", "1m", "2147483648")),
    ("up d0 --save a", "only with sessions"),
    ("up d0 --restore a --max-loss 0", "not with --max-loss"),
    ("load d0 a --restore b", "only with sessions and up"),
])
def test_wrong_usage(ctl, words, message):
    assert message in ctl(words, 2).err


@pytest.mark.parametrize("words, message", [
    ("ipv6 2001:db8::1 inner 10.0.0.1 port 1", NO_DEVICE),
    ("ipv6 2001:db8::1 port 1 inner 10.0.0.1 port 1", "give it once"),
    ("inner 2001:db8::1", "inner cannot be"),
    ("inner 10.0.0.1 inner 10.0.0.2", "'inner'"),
])
def test_the_inner_filter(ctl, words, message):
    assert message in ctl(f"sessions nowhere0 {words}", 1).err
