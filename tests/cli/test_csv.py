# SPDX-License-Identifier: GPL-2.0
"""Binding tables as spreadsheets and databases export them."""

import re

import pytest

from samples import BINDINGS, CE, CSV, KIND, LWAFTR

HEADER, ROWS = CSV.split("\n", 1)
SHORT = "ipv4,psid,psid_len,b4\n"


@pytest.mark.parametrize("text", [
    CSV.replace(",", ";"), CSV.replace(",", "\t"), CSV.replace(",", " | "),
    "sep=;\n" + CSV.replace(",", ";"),
    re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    'Binding table,,,\n"Zürich, 5"" rack"\n,,,\n' + CSV,
    CSV.replace("\n", "\n,,,,,\n"),
    CSV.replace("\n", ",\n"),
    CSV + CSV,
    CSV + "#192.0.2.9,0,0,0,2001:db8::9,\n",
    "# " + CSV,
    CSV.replace(",8,", ",8.0,").replace("52", "0x34"),
    "IPv4 Address,PSID,PSID Length,PSID-Offset,B4 IPv6 address,BR\n" + ROWS,
    "ipv4,psid,psid-length,reserved-ports-bit-count,b4-ipv6,br-address\n" + ROWS,
    "binding-ipv4-addr,psid,psid-len,psid-offset,binding-ipv6info,br-ipv6-addr\n" + ROWS,
    "".join(",".join(reversed(row.split(","))) + "\n" for row in CSV.split()),
])
def test_the_same_table(convert, text):
    done = convert(text)
    assert (done.out, done.err) == (KIND + BINDINGS, "")


@pytest.mark.parametrize("columns, cells, words", [
    ("b4", "2001:db8::1", "b4 2001:db8::1"),
    ("psid,b4", "52/8,2001:db8::1", "psid 52/8 b4 2001:db8::1"),
    ("psid,psid_len,b4", ",,2001:db8::1/128", "b4 2001:db8::1"),
    ("psid,k,a,b4", "1,4,6,2001:db8::1", "psid 1/4 offset 6 b4 2001:db8::1"),
    ("ports,b4", "1024-2047,2001:db8::1", "psid 1/6 b4 2001:db8::1"),
    ("port start,port end,b4", "13312,13567,2001:db8::1", "psid 52/8 b4 2001:db8::1"),
    # RFC 7596 section 5.1
    ("psid,b4", "52/8,2001:db8:1::/56", "psid 52/8 b4 2001:db8:1::c000:201:34"),
])
def test_ways_to_give_a_binding(convert, columns, cells, words):
    done = convert(f"ipv4,{columns}\n192.0.2.1,{cells}\n")
    assert done.out == f"{KIND}binding 192.0.2.1 {words}\n"
    assert "no br address is known for 1 binding" in done.err


def test_check_needs_no_br(ctl):
    assert not ctl("check -", input=b"ipv4,b4\n192.0.2.1,2001:db8::1\n").err


def test_other_columns_are_skipped_and_may_span_lines(convert):
    text = 'note,ipv4,b4\n"two,\n""lines""",192.0.2.1,2001:db8::1\n'
    assert convert(text, "csv").err == "-:1: warning: column 'note' does not carry over\n"
    assert "\n-:4: ipv4 cannot be 'x'" in convert(text + ",x,\n", status=1).err


@pytest.mark.parametrize("text, error", [
    (ROWS, "1: no header comes before this row; expected one like ipv4,psid,psid_len,b4"),
    (ROWS + HEADER, "1: no header comes before this row"),
    ("ipv4,psid,customer\n192.0.2.1,1,a\n", "1: the header has no b4 column"),
    ("ipv4,b4,ipv6\n", "1: columns 'b4' and 'ipv6' both mean b4"),
    (SHORT + "192.0.2.1,1,,2001:db8::1", "2: psid_len is missing"),
    (SHORT + "192.0.2.1,,6,2001:db8::1", "2: psid is missing"),
    (SHORT + "192.0.2.1,1,6", "2: b4 is missing"),
    (SHORT + "192.0.2.1,64,6,2001:db8::1", "2: psid is too large for its length; expected 0 to 63"),
    (SHORT + "192.0.2.1,1/5,6,2001:db8::1", "2: psid_len cannot be '6'"),
    (SHORT + "192.0.2.1,1.000,16,2001:db8::1", "2: psid cannot be '1.000'"),
    (SHORT + "192.0.2.1,1,6,2001:db8::1/64", "2: b4 cannot be '2001:db8::1/64'"),
    (SHORT + "192.0.2.1,1,024,16,2001:db8::1", "2: the row has 5 cells"),
    (SHORT + '"192.0.2.1,1,6,2001:db8::1\n\n', "2: a quote is not closed"),
    (SHORT + "x" * 5000, "2: the row is too long"),
    ("ipv4,ports,b4\n192.0.2.1,1000-1999,2001:db8::1", "2: ports 1000-1999 are not a port set"),
    ("ipv4,ports,b4\n192.0.2.1,1024,2001:db8::1", "2: ports cannot be '1024'"),
    (",ipv4,b4\n#7,192.0.2.1,2001:db8::1", "2: the row starts with # but holds a binding"),
    (CSV + "192.0.2.1,106,9,0,2001:db8::9,",
     "5: the ports overlap those of another binding of this address (line 3)"),
], ids=lambda value: value[:40])
def test_the_cause_is_named(errors, text, error):
    [found] = errors(text)
    assert found.startswith(f"a.conf:{error}")


def test_many_errors_in_one_run(errors):
    assert len(errors(SHORT + "x,1,6,2001:db8::1\n" * 7)) == 7
    assert errors(SHORT + "x,1,6,2001:db8::1\n" * 70)[-1] == "4rdctl: stopped after 20 errors"


def test_writing_warns_of_each_setting_but_br(convert):
    done = convert(LWAFTR + "hairpin off\nroute none\nbinding 192.0.2.1 b4 2001:db8::1", "csv")
    assert done.out == f"{HEADER}\n192.0.2.1,0,0,0,2001:db8::1,2001:db8:ffff::1\n"
    assert done.err == ("-:4: warning: hairpin does not carry over to CSV\n"
                        "-:5: warning: route does not carry over to CSV\n")


def test_only_an_lwaftr_has_a_table(convert):
    done = convert(CE, "csv", 1)
    assert "CSV holds only bindings" in done.err and not done.out


@pytest.mark.parametrize("column, cell", [("ports", "1232-1235"), ("first_port", "1232")])
def test_ports_give_away_a_missing_offset(convert, column, cell):
    """The ports are the first of PSID 52/8 with offset 6, in RFC 7597 appendix A."""
    table = f"ipv4,psid,b4,{column},offset\n192.0.2.1,52/8,2001:db8::1,{cell},"
    assert convert(table, "csv").err.startswith(f"-:2: warning: {column} disagrees with the PSID")
    assert not convert(table + "6", "csv").err
