# SPDX-License-Identifier: GPL-2.0
"""Tables of MAP rules."""

import pytest

from lab.manual import Page
from samples import BR, MAP_RELAY, RULE, RULES, RULES_CSV

KIND = "mode map-e\nrole br\n"
HEADER = "ipv6_prefix,ipv4_prefix,ea_len"
ROW = "2001:db8::/40,192.0.2.0/24,16"


def test_rules_are_no_bindings(ctl, convert):
    assert convert(RULES_CSV).out == KIND + RULES
    assert convert(*Page("formats.md").blocks("MAP rules", "csv")).out == f"{KIND}{RULE} offset 6\n"
    assert ctl("check -", input=RULES_CSV.encode()).out == \
        "-: valid; mode map-e, role br, 2 rules, 0 bindings\n"


@pytest.mark.parametrize("text, conf", [
    (f"{HEADER}\n{ROW}", f"{KIND}{RULE}"),
    (f"Rule IPv6 Prefix;Rule IPv4 Prefix;EA-bits length\n{ROW.replace(',', ';')}", KIND + RULE),
    ("ealen,prefix4len,prefix6len,ipv4prefix,ipv6prefix\n16,24,40,192.0.2.0,2001:db8::",
     KIND + RULE),
    (f"{HEADER},psid_len,psid,region\n{ROW},8,0,North", KIND + RULE),
    (f"{HEADER},offset,Ports per user,Ratio\n{ROW},0,256,256", f"{KIND}{RULE} offset 0"),
    (f"{HEADER},FMR\n{ROW},TRUE", f"{KIND}{RULE} mesh on"),
    (f"{HEADER},mesh\n{ROW},0", f"{KIND}{RULE} mesh off"),
    (f"{HEADER}\n#2001:db9::/40,198.51.100.0/24,16\n{ROW}", KIND + RULE),
    (f"{HEADER},psid\n2001:db8::/56,192.0.2.1/32,0,52/8",
     f"{KIND}rule 2001:db8::/56 192.0.2.1/32 ea-len 0 psid 52/8"),
    (f"{HEADER},br\n{ROW},2001:db8:ffff::1", MAP_RELAY + RULE),
    (f"{HEADER},br\n{ROW},2001:db8::1\n2001:db9::/40,198.51.100.0/24,8,2001:db8::2",
     f"mode map-e\nrole ce\n{RULE} br 2001:db8::1\n"
     "rule 2001:db9::/40 198.51.100.0/24 ea-len 8 br 2001:db8::2"),
    (f"{HEADER},DMR\n{ROW},2001:db8:64::/96",
     f"mode map-t\nrole br\npref64 2001:db8:64::/96\n{RULE}"),
])
def test_ways_to_give_a_rule(convert, text, conf):
    assert convert(text + "\n").out == conf + "\n"


@pytest.mark.parametrize("text, error", [
    ("ipv4,b4,ea_len\n192.0.2.1,2001:db8::1,0", "1: the header has no ipv6_prefix column"),
    (RULES_CSV.replace("ea_len", "embedded"), "2: column 'prefix4len' is not understood"),
    (f"{HEADER}\n{ROW[:-2]}", "2: ea_len is missing"),
    (f"{HEADER}\n{ROW.replace('/24', '')}", "2: ipv4_prefix cannot be '192.0.2.0'"),
    (f"{HEADER}\n{ROW.replace('/40', '')}", "2: ipv6_prefix cannot be '2001:db8::'"),
    (f"{HEADER},prefix4len\n{ROW},22", "2: prefix4len cannot be '22'"),
    (f"{HEADER},psid_len\n{ROW},6", "2: psid_len cannot be '6'; expected 8"),
    (f"{HEADER},psid\n{ROW},52", "2: psid cannot be '52'"),
    (f"{HEADER},mesh\n{ROW},-", "2: mesh cannot be '-'"),
    (f"{HEADER},Excluded ports\n{ROW},0-4095", "2: column 'Excluded ports' is not understood"),
    (f"{HEADER},offset\n{ROW}\n", "2: offset is missing: the row has fewer cells"),
    (f"{HEADER}\n{ROW[:-2]}24", "2: ea-len makes the PSID too long"),
    (f"{HEADER}\n{ROW}\n{ROW[:-2]}14", "3: another rule has the same IPv6 prefix (line 2)"),
    (f"{HEADER},br\n{ROW},2001:db8::1\n{ROW},2001:db8::2", "3: another rule has the same"),
], ids=lambda value: value[-30:])
def test_the_cause_is_named(errors, text, error):
    [found] = errors(text)
    assert found.startswith(f"a.conf:{error}")


@pytest.mark.parametrize("mode, relay", [("map-e", BR), ("map-t", "pref64 2001:db8:64::/96")])
def test_a_relay_comes_back(convert, mode, relay):
    conf = (f"mode {mode}\nrole br\n{relay}\n{RULE} offset 4 mesh on\n"
            "rule 2001:db9::/56 198.51.100.1/32 ea-len 0 offset 6 psid 52/8\n")
    word, address = relay.split()
    done = convert(conf, "csv")
    assert done.out == (f"{HEADER},offset,psid,psid_len,mesh,{word}\n{ROW},4,,8,on,{address}\n"
                        f"2001:db9::/56,198.51.100.1/32,0,6,52,8,,{address}\n")
    assert (convert(done.out).out, done.err) == (conf, "")


def test_a_psid_cannot_be_split(convert):
    done = convert(f"{MAP_RELAY}rule 2001:db8::/40 192.0.2.1/32 ea-len 2 psid 1/2", "csv", 1)
    assert "-:4: CSV cannot split a PSID" in done.err and not done.out
