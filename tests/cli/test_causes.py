# SPDX-License-Identifier: GPL-2.0
"""Common mistakes: the message quotes the word at fault, and names the likely cause."""

import pytest

from samples import BR, CE, MAP_RELAY, RULE


@pytest.mark.parametrize("conf", [
    f"{BR}\n{RULE}", f"mode map-e\n{BR}\n{RULE}", f"mode map-t\npref64 2001:db8:64::/96\n{RULE}",
    f"mode lw4o6\n{BR}", f"mode lw4o6\n{BR}\nbinding 192.0.2.1 b4 2001:db8::1",
    "mode 464xlat\npref64 2001:db8:64::/96\npool 192.0.2.0/24"])
def test_a_relay_without_its_role(check, errors, conf):
    [error] = errors(conf)
    assert error.endswith("'role' is not given, so this is a CE; for a relay, add role br")
    assert "for a relay" not in errors("role ce\n" + conf)[0]
    check("role br\n" + conf)


def test_a_ce_with_a_psid_length_for_ea_len(check, errors):
    [error] = errors(CE.replace("ea-len 16", "ea-len 8"))
    assert "if 'ea-len 8' is the PSID's length" in error and error.endswith(": ea-len 16")
    check(CE)


def test_a_relay_with_a_psid_length_for_ea_len(ctl):
    conf = MAP_RELAY + RULE[:-2]
    assert ctl("check -", input=f"{conf}6".encode()).err == (
        "-:4: warning: 'ea-len 6' gives each CE a /30; if it is the PSID's length, "
        "write ea-len 14\n")
    assert not ctl("check -", input=f"{conf}14".encode()).err


@pytest.mark.parametrize("right, wrong, cause", [
    ("ea-len 16", "ea-len=16", "no =, between a word and its value"),
    ("hoplimit 9", "hoplimit=9", "no =, between a word and its value"),
    ("1500", "=1500", "no =, between a word and its value"),
    ("ea-len", "ea–len", "type a plain - for the dash"),
    ("path-mtu", "path–mtu", "type a plain - for the dash"),
    ("map-e", "map–e", "type a plain - for the dash"),
    ("80-90", "80−90", "type a plain - for the dash"),
    ("wan", '"wan"', "leave out the quotes"),
    ("wan", "'wan'", "leave out the quotes"),
    ("wan", "“wan”", "leave out the quotes"),
    ("1500", '"1500"', "leave out the quotes"),
    ("1500", "1500;", "leave out the mark at its end"),
    ("ea-len", "bits ea-len", "expected ea-len, offset, psid, suffix, mesh"),
])
def test_another_programs_syntax(check, errors, right, wrong, cause):
    conf = f"mode map-e\n{CE}dev wan\npath-mtu 1500\nhoplimit 9\nreserve 80-90\n"
    check(conf)
    error = errors(conf.replace(right, wrong))[0]
    assert f"'{wrong.split()[0]}'" in error and cause in error


def test_a_device_in_place_of_a_file(ctl):
    assert ctl("check ce0", 1).err == ("ce0: No such file or directory; if 'ce0' is a device, "
                                       "give its file, such as /etc/4rd/ce0.conf\n")
