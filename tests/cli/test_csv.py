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
    assert convert(table, status=1).err.startswith(f"-:2: {column} '{cell}' disagrees with psid")
    assert not convert(table + "6", "csv").err


@pytest.mark.parametrize("columns, right, wrong", [
    ("psid,psid_len,first_port,last_port", "1,6,1024,2047", "0,0,1024,2047"),
    ("psid,first_port,last_port", "0/0,1,65535", "0/0,0,1023"),
    ("psid,ports", "1/6,1024-2047", "0/0,1024-2047"),
    ("psid,ports", "1/6,1024-2047", "1/6,1024-1535"),
    ("psid,ports", "1/6,1024-2047", "1/6,1024-2047 4096-5119"),
    ("psid,ports", "1/6,1024", "1/6,512"),
    ("psid,offset,ports", "52/8,6,1232-64723", "52/8,4,1232-64723"),
    ("psid,offset,ports", "52/8,6,1232-1235 2256-2259", "52/8,6,1232-1239 2256-2263"),
    ("ports,last_port", "1024-2047,2047", "1024-2047,3071"),
])
def test_ports_must_be_those_of_the_psid(check, errors, columns, right, wrong):
    table = f"ipv4,b4,{columns}\n192.0.2.1,2001:db8::1,"
    assert check(table + right)["bindings"] == 1
    [error] = errors(table + wrong)
    assert error.startswith("a.conf:2: ") and "disagrees with psid" in error


@pytest.mark.parametrize("later", ['"quoted"', '12"', '""', "plain"])
@pytest.mark.parametrize("form", ["{},{},{}\n", "{2},{0},{1}\n", "{0},{2},{1}\n"])
def test_a_quote_does_not_swallow_rows(check, errors, form, later):
    def table(note):
        return form.format("ipv4", "b4", "note") + "".join(
            form.format(f"192.0.2.{n}", f"2001:db8::{n}", text)
            for n, text in enumerate([note, "", later], 1))
    assert check(table('"big customer"'))["bindings"] == 3
    [error] = errors(table('"big customer'))
    assert error.startswith("a.conf:2: a quote is not closed")


@pytest.mark.parametrize("column, cell", [
    ("プランA", "6"), ("Ké", "2"), ("PSID長", "8"), ("Name", '"Bob" Smith'), ("VLAN", "100"),
    ("Paid", "1"), ("OLT port", "3"), ("Support", "24/7"), ("Contract", "2020-2023"),
    ("Delegated prefix", "2001:db8::/56"), ("DNS", "2001:db8::53"), ("", "call first"),
    ("Note", '"moved from\n192.0.2.7"'),
])
def test_a_harmless_column(convert, column, cell):
    done = convert(f"ipv4,PSID,b4,{column}\n192.0.2.1,52/8,2001:db8::1,{cell}\n")
    assert done.out == f"{KIND}binding 192.0.2.1 psid 52/8 b4 2001:db8::1\n"
    assert (f"column '{column}'" in done.err) == bool(column)


@pytest.mark.parametrize("header", [
    "ipv4,psid,PSID Length (k),PSID Offset (a),b4", "IPv4アドレス,ＰＳＩＤ,PSID–len,offset,B4アドレス",
    'ipv4,psid,"PSID\nlength","PSID\noffset",b4'])
def test_more_ways_to_name_a_column(convert, header):
    assert "psid 52/8 offset 6 b4" in convert(f"{header}\n192.0.2.1,52,8,6,2001:db8::\n").out


@pytest.mark.parametrize("columns, cells", [
    ("prefix_len", "56"), ("Netmask", "255.255.255.0"), ("prefixLength", "/56"), ("ofset", "6"),
    ("psid,Port offset", "52/8,6"), ("psid,PSIDオフセット", "52/8,6"), ("psid,", "52/8,6"),
    ("PSID,PSID長", "52,8"), ("PSID (hex)", "34"), ("From port", "1024"), ("Sharing ratio", "64"),
    ("psid,From port", "0/0,1024"), ("Puertos", "1024-2047"), ("番号", "52/8"),
    ("BR v6", "2001:db8::2"), ("Range", "1024 - 2047"), ("Range", "1024..2047"),
    ("Range", "1024:2047"), ("Range", "1024–2047"), ("Range", "0 to 1023"),
])
def test_a_column_that_may_matter(errors, columns, cells):
    *warnings, error = errors(f"ipv4,b4,{columns}\n192.0.2.1,2001:db8::,{cells}\n")
    assert error.startswith("a.conf:2: column ") and "could change the binding" in error
    assert columns.split(",")[-1] in error


@pytest.mark.parametrize("rows, line", [
    (["1024,2047"], 2), ([",", "0,65535", "0,1023"], 4),
    (["100,2047", "1024,2047"], None), (["16,31"], None), (["16:31,0.1023"], None),
])
def test_a_range_in_two_unknown_columns(check, rows, line):
    table = "ipv4,b4,From,To\n" + "".join(
        f"192.0.2.{n},2001:db8::{n},{row}\n" for n, row in enumerate(rows, 1))
    if line:
        [error] = check(table, 1)["errors"]
        assert error["line"] == line and "column 'From' is not understood" in error["message"]
    else:
        assert check(table)["bindings"] == len(rows)


def test_a_long_row_under_the_widest_header(check):
    table = "x," * 254 + "ipv4,b4\n" + "," * 254 + "192.0.2.1,2001:db8::1"
    assert check(table + "\n")["bindings"] == 1
    assert "the row has 257 cells" in check(table + ",7\n", 1)["errors"][0]["message"]


@pytest.mark.parametrize("columns, right, wrong", [
    ("psid,psid_len", [",,"], [""]),
    ("psid,br", [",52/8,"], [",52/8"]),
    ("psid,note", [",52/8", ",53/8,a"], [",52/8,a", ","]),
    ("psid,note", [",52/8,,", ",53/8,,"], [",52/8,", ",,53/8,"]),
    ("psid,offset,vlan", [",1/8,6,10", ",2/8,6,"], [",1/8,6,4", ",2/8,4"]),
])
def test_cells_stay_in_their_columns(check, columns, right, wrong):
    def table(rows):
        return f"ipv4,b4,{columns}\n" + "".join(
            f"192.0.2.{n},2001:db8::{n}{row}\n" for n, row in enumerate(rows, 1))
    assert check(table(right))["bindings"] == len(right)
    [error] = check(table(wrong), 1)["errors"]
    assert error["line"] == len(wrong) + 1 and "the row has " in error["message"]


@pytest.mark.parametrize("right, wrong, error", [
    ("#192.0.2.2,2001:db8::2,\n", "#N/A,2001:db8::2,\n", "'#N/A' is a spreadsheet's error"),
    ("####,,\n", "#REF!,#REF!,\n", "'#REF!' is a spreadsheet's error"),
    ("IPv4,B4,note\n", "ipv4,b4,psid\n", "this header differs from the first"),
    ("ipv4,b4,note\n", "ipv4,b4,prefix_len\n", "this header differs from the first"),
    ("192.0.2.2,2001:db8::22\n", "192.0.2.2,2001:db8::2", "a cell is missing"),
])
def test_a_row_is_not_skipped_or_cut(check, right, wrong, error):
    table = "ipv4,b4,note\n192.0.2.1,2001:db8::1,\n"
    check(table + right)
    [found] = check(table + wrong, 1)["errors"]
    assert found["line"] == 3 and found["message"].startswith(error)


def test_a_quote_does_not_swallow_a_rows_start(check, errors):
    table = 'psid,note,ipv4,b4\n1/8,"cut{}\n2/8,12",192.0.2.2,2001:db8::2\n'
    assert check(table.format('",192.0.2.1,2001:db8::1'))["bindings"] == 2
    assert errors(table.format(""))[0].startswith("a.conf:2: a quote is not closed")


def test_a_quote_does_not_swallow_a_row_on_its_own_line(check, errors):
    table = 'ipv4,b4,note\n192.0.2.1,2001:db8::1,"192.0.2.2,2001:db8::2{}"\n'
    assert check(table.format(""))["bindings"] == 1
    assert errors(table.format(",12"))[0].startswith("a.conf:2: a quote is not closed")


def test_only_row_numbers_need_no_name(check, errors):
    table = ",ipv4,psid,b4\n6,192.0.2.1,52/8,2001:db8::1\n{},192.0.2.1,53/8,2001:db8::2\n"
    assert check(table.format(7))["bindings"] == 2
    assert errors(table.format(6))[0].startswith("a.conf:3: column 1, which has no name, is not")


def test_half_a_name_is_not_skipped(check, errors):
    assert "column 'offs' is not" in errors("ipv4,psid,b4,offs,t\n192.0.2.1,1/8,2001:db8::1,6\n")[0]
    table = "set,ipv4,psid,b4\n6,192.0.2.1,52/8,2001:db8::1\n"
    check("North\n" + table)
    assert errors("off\n" + table)[0].startswith("a.conf:3: column 'set' is not understood")


def test_a_row_does_not_join_the_header(check, errors):
    table = "ipv4,b4,note\n192.0.2.1,2001:db8::1\n192.0.2.2,2001:db8::2\n"
    assert check(table)["bindings"] == 2
    assert errors(table.replace("\n", "", 1))[0].startswith("a.conf:1: the header holds an address")
