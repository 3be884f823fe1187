# SPDX-License-Identifier: GPL-2.0
"""The setting xdp in files, and 4rdctl built with and without BPF."""

import pytest

from conftest import BUILD
from test_without_yajl import TOP, make, run  # noqa: F401

DOMAIN = "br 2001:db8:ffff::1\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16\n"
RELAY = "mode 4rd\nrole br\n" + DOMAIN


def names(word, count):
    return "".join(f"{word} {word[0]}{number}\n" for number in range(count))


@pytest.mark.parametrize("statements, expected", [
    ("xdp b\nxdp a\nxdp b", {"xdp": ["b", "a"]}),
    ("xdp a\nfastpath b", {"xdp": ["a"], "fastpath": ["b"]}),
    ("xdp none\nfastpath a", {"fastpath": ["a"]}),
    (names("xdp", 16) + names("fastpath", 16),
     {"xdp": [f"x{n}" for n in range(16)], "fastpath": [f"f{n}" for n in range(16)]}),
], ids=["repeated", "beside fastpath", "none", "both full"])
def test_the_list_is_read_and_written(check, convert, statements, expected):
    for text in RELAY + statements, convert(RELAY + statements).out:
        assert check(text)["settings"] == {"mode": "4rd", "role": "br", "br": "2001:db8:ffff::1",
                                           **expected}


def test_siit_is_a_relay_without_saying_so(check):
    assert check("mode siit\npref64 2001:db8:64::/96\nxdp a")["settings"]["xdp"] == ["a"]


@pytest.mark.parametrize("text, line, message", [
    (DOMAIN + "prefix 2001:db8:12:ef00::/56\nxdp a", 4, "xdp is only for a relay"),
    (RELAY + "xdp", 5, "xdp has no value"),
    (RELAY + "xdp sixteen-letters-", 5, "1 to 15 bytes"),
    (RELAY + "xdp a\nxdp none", 6, "xdp was already given differently"),
    (RELAY + names("xdp", 17), 21, "too many xdp statements"),
], ids=["ce", "no name", "long name", "none too", "too many"])
def test_refusals(errors, text, line, message):
    [error] = errors(text)
    assert error.startswith(f"a.conf:{line}: ") and message in error


def test_only_4rdctl_with_bpf_links_libbpf(make, tmp_path):  # noqa: F811
    ctl = tmp_path / "4rdctl"
    for options, linked in (["WITH_BPF=n"], False), ([], True), (["CLANG=false"], False):
        make(*options)
        assert ("libbpf" in run("readelf", "--dynamic", ctl).stdout) == linked
        assert ": valid;" in run(ctl, "check", "-", input=RELAY + "xdp a").stdout
    assert "libbpf" not in run("readelf", "--dynamic", BUILD / "link_4rd.so").stdout
    assert "expected y or n" in make("WITH_BPF=yes", status=2).stderr


@pytest.mark.parametrize("target, order", [("aarch64", "little"), ("mips", "big")])
def test_the_program_has_the_targets_byte_order_and_no_btf(tmp_path, target, order):
    program = tmp_path / "obj/tools/bpf/xdp.bpf.o"
    run("make", "-C", TOP, f"BUILD={tmp_path}", f"CC=clang -target {target}-linux-gnu",
        "CFLAGS=-g", "WERROR=1", program)
    described = run("readelf", "--file-header", "--sections", program).stdout
    assert f"{order} endian" in described and "xdp.frags" in described
    assert ".BTF" not in described
