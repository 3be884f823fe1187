# SPDX-License-Identifier: GPL-2.0
"""Options, help and exit status."""

import json
import os
import re
import subprocess

import pytest

from samples import RULE

COMMANDS = """show up down dhcp set rule binding load save convert check calc explain stats
              monitor""".split()
CALC = f"calc prefix 2001:db8:12:ef00::/56 {RULE}"


def test_help_lists_every_command(ctl):
    text = ctl("--help").out
    assert text == ctl("-h").out == ctl("help").out
    assert set(COMMANDS) <= set(re.findall(r"^  (\w+)", text, re.M))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(ctl, command):
    text = ctl(f"help {command}").out
    assert text.startswith(f"usage: 4rdctl {command} ") and text == ctl(f"{command} --help").out


def test_ip_has_the_same_statements_but_for_bindings(ctl, build):
    def statements(text):
        return set(re.findall(r"^  \S.*", text, re.M))

    ip = subprocess.run(["ip", "link", "help", "4rd"], text=True, capture_output=True,
                        env={"IP_LIB_DIR": build, "PATH": "/usr/sbin:/usr/bin:/sbin:/bin"})
    [only_ours] = statements(ctl("help set").out) ^ statements(ip.stdout)
    assert only_ours.startswith("  binding ")


def test_version(ctl):
    version = json.loads(ctl("--version -j").out)["version"]
    assert re.match(r"\d+\.\d+", version) and ctl("--version").out == f"4rdctl {version}\n"


@pytest.mark.parametrize("place", range(len(CALC.split()) + 1))
def test_j_goes_anywhere(ctl, place):
    words = CALC.split()
    words.insert(place, "-j")
    assert json.loads(ctl(words).out)["psid"] == 239


@pytest.mark.parametrize("words, message", [
    ("shwo", "did you mean show?"),
    ("help wibble", "unknown command 'wibble'"),
    ("--wibble", "unknown option '--wibble'"),
    ("show a b", "usage: 4rdctl show"),
    ("set d0", "usage: 4rdctl set"),
    ("load d0", "usage: 4rdctl load"),
    ("save", "usage: 4rdctl save"),
    ("check", "usage: 4rdctl check"),
    ("check a b", "usage: 4rdctl check"),
    ("calc", "usage: 4rdctl calc"),
    ("rule", "usage: 4rdctl rule add"),
    ("rule add d0", "usage: 4rdctl rule add"),
    ("binding flush d0", "4rdctl binding list DEV"),
    ("binding list", "4rdctl binding list DEV"),
    ("show --prometheus", "only with stats"),
    ("diff d0", "usage: 4rdctl diff"),
    ("load d0 - --max-loss", "--max-loss has no value"),
    *((f"load d0 - --max-loss={value}", f"--max-loss cannot be '{value}'") for value in (
        "", "-1", "1.5", "%", "1%%", ".5%", "1.%", "100.0001%", "0.00001%", "1e3", "9" * 16)),
    ("set d0 nat on --max-loss 1", "only with load, up and diff"),
    ("show --watch", "only with stats"),
    ("stats --watch --prometheus", "not with --prometheus"),
    ("stats --interval 1", "only with stats --watch"),
    *((f"stats --watch --interval {value}", "expected 0.1 to 3600")
      for value in ("0", "0.099", "3600.001", "1s")),
    ("stats -j --prometheus", "not with -j"),
])
def test_wrong_usage_is_status_2(ctl, words, message):
    done = ctl(words, 2)
    assert message in done.err and not done.out


@pytest.mark.parametrize("words, message", [
    ("set nowhere0 hoplimit 0", "hoplimit is out of range"),
    ("set nowhere0 dev a#b", "dev cannot be"),
    ("load nowhere0 -", "-:1: unknown word"),
    ("rule add nowhere0 2001:db8::/40", "IPv4 prefix has no value"),
    ("rule del nowhere0 2001:db8::", "IPv6 prefix cannot be"),
    (f"rule add nowhere0 {RULE} nat on", "a rule has no word 'nat'"),
    ("binding add nowhere0 192.0.2.1 psid 464/8 b4 2001:db8::1", "0 to 255 for 8 bits, got 464"),
    ("binding del nowhere0 192.0.2.1 psid 1/17", "expected /0 to /16, got /17"),
    ("diff nowhere0 -", "-:1: unknown word"),
    *((f"load nowhere0 - --max-loss {value}", "-:1: unknown word")
      for value in ("0", "9" * 15, "0%", "0.0001%", "100%")),
    *((f"stats nowhere0 --watch --interval={value}", "nowhere0: no such device")
      for value in ("0.1", "3600")),
    ("save nowhere0", "nowhere0: no such device"),
    ("show a-name-that-is-too-long", "no such device"),
    ("stats lo", "lo: not a 4rd device"),
])
def test_refusals_that_need_no_module(ctl, words, message):
    assert message in ctl(words, 1, input=b"nonsense\n").err


def test_a_file_may_look_like_an_option(ctl):
    assert ctl("check -- -j", 1).err.startswith("-j: No such file")


def test_output_that_cannot_be_written_is_a_failure(ctl):
    with open("/dev/full", "w") as full:
        assert "No space left" in ctl(CALC, 1, stdout=full).err
    assert "cannot write" in ctl("-j", 1, preexec_fn=lambda: os.close(1)).err
    read_end, write_end = os.pipe()
    os.close(read_end)
    assert not ctl(CALC, 1, stdout=write_end).err
    os.close(write_end)


def test_a_name_cannot_steer_the_terminal(ctl):
    assert ctl(["show", "a\x1b[2J\nb"], 1).err.startswith(r"4rdctl: a\x1b[2J\x0ab: no such device")
