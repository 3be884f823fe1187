# SPDX-License-Identifier: GPL-2.0
"""The 4rdctl of a home router, made from a copy of the build's objects, beside the whole one."""

import shutil

import pytest

from conftest import BUILD
from test_without_yajl import CONF, TOP, run

LEFT_OUT = "is left out of this 4rdctl, which was built for a CE with WITH_RELAY=n"
CE = TOP / "docs/examples/map-t-ce.conf"
WHOLE = BUILD / "4rdctl"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    shutil.copytree(BUILD / "obj", folder / "obj")
    run("make", "-C", TOP, f"BUILD={folder}", "WITH_RELAY=n", folder / "4rdctl")
    return folder / "4rdctl"


@pytest.mark.parametrize("words", [
    ["check", CE], ["-j", "check", CE], ["convert", "--to", "conf", CE],
    ["calc", *"rule 2001:db8::/40 192.0.2.0/24 ea-len 16 to 192.0.2.18 port 7930".split()],
    *(["help", name] for name in ("up", "dhcp", "discover", "show", "stats", "explain")),
])
def test_what_a_ce_uses_stays(small, words):
    assert run(small, *words).stdout == run(WHOLE, *words).stdout != ""


@pytest.mark.parametrize("name", ["binding", "diff", "eam", "kea", "pool", "sessions", "static"])
def test_a_relays_command_says_that_it_is_left_out(small, name):
    assert run(small, name, "ce0", status=1).stderr == f"4rdctl: {name} {LEFT_OUT}\n"
    assert f"\n  {name} " in run(WHOLE, "help").stdout
    assert f"\n  {name} " not in run(small, "help").stdout


@pytest.mark.parametrize("option", ["--ipfix=127.0.0.1", "--quiet"])
def test_the_logs_options_are_left_out(small, option):
    assert run(small, "monitor", option, status=1).stderr == f"4rdctl: {option} {LEFT_OUT}\n"
    assert "absent0: no such device" in run(small, "monitor", "absent0", status=1).stderr


@pytest.mark.parametrize("option, words", [("--max-loss", ("load", "ce0", "missing.conf")),
                                           ("--restore", ("up", "missing.conf"))])
def test_a_relays_option_is_refused_and_not_ignored(small, option, words):
    assert f"{option} {LEFT_OUT}" in run(small, *words, f"{option}=0", status=1).stderr
    assert "missing.conf" in run(small, *words, status=1).stderr


@pytest.mark.parametrize("name", ["csv", "json"])
def test_a_relays_format_says_that_it_is_left_out(small, name):
    words, conf = ("convert", "--to", name, "-"), "br 2001:db8::2\n" + CONF
    text = run(WHOLE, *words, input=conf).stdout
    assert f"writing {name.upper()} {LEFT_OUT}" in run(small, *words, input=conf, status=1).stderr
    assert "1 binding" in run(WHOLE, "check", "-", input=text).stdout
    refusal = run(small, "check", "-", input=text, status=1).stderr
    assert f"reading {name.upper()} {LEFT_OUT}" in refusal


def test_the_code_and_its_libraries_are_gone(small):
    for name in ("frd_cmd_sessions", "frd_diff_make", "frd_csv_read", "frd_snabb_read",
                 "frd_vlan_offload_set", "frd_session_file_read", "frd_sessions_add",
                 "frd_sink_ipfix", "frd_sink_syslog", "frd_queue_add"):
        assert name in run("nm", WHOLE).stdout and name not in run("nm", small).stdout
    assert "frd_kea_" in run("nm", WHOLE).stdout and "frd_kea_" not in run("nm", small).stdout
    libraries = run("readelf", "--dynamic", small).stdout
    assert "libmnl" in libraries and "yajl" not in libraries and "bpf" not in libraries


def test_the_switch_is_y_or_n():
    assert "expected y or n" in run("make", "-C", TOP, "WITH_RELAY=no", "help", status=2).stderr
