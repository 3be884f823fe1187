# SPDX-License-Identifier: GPL-2.0
"""A rule's own br, a br that is a name, and a local that is an interface ID."""

import json

import pytest

A, B = "2001:db8:ffff::1", "2001:db8:ffff::2"
RULE_A = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"
RULE_B = "rule 2001:db8:100::/40 203.0.113.0/24 ea-len 16"
CE = "mode map-e\nprefix 2001:db8:12:3400::/56\n"
RELAY = f"mode map-e\nrole br\nbr {A}\n"


@pytest.mark.parametrize("bad, good, complaint", [
    (f"{CE}{RULE_A}\n{RULE_B} br {B}", f"{CE}{RULE_A} br {A}\n{RULE_B}", "br is not set"),
    (f"mode map-e\nprefix auto\ndev wan\n{RULE_A}",
     f"mode map-e\nprefix auto\ndev wan\n{RULE_A} br {A}", "br is not set"),
    (f"{CE}{RULE_A} br fe80::1", f"{CE}{RULE_A} br {A}", "not a routable"),
    (f"{CE}{RULE_A} br {A} br {B}", f"{CE}{RULE_A} br {A}\nbr {B}", "has br twice"),
    (f"{CE}{RULE_A} br {A}\n{RULE_A} br {B}", f"{CE}{RULE_A} br {A}\n{RULE_A} br {A}", "line 3"),
    (f"{CE}{RULE_A} br 2001:db8:12:3400:0:c000:212:34", f"{CE}{RULE_A} br {A}", "own address"),
    (f"{RELAY}{RULE_A} br {B}", f"{RELAY}{RULE_A} br {A}", "not this relay's br"),
    (f"mode map-t\nrole br\npref64 64:ff9b::/96\n{RULE_A} br {A}",
     f"mode map-t\nrole br\npref64 64:ff9b::/96\n{RULE_A}", "only for a tunnel"),
    (f"mode map-e\nrole br\nbr a.example\n{RULE_A}", RELAY + RULE_A, ":3: a relay's br cannot"),
    ("mode 464xlat\nlocal 2001:db8::1\npref64 64:ff9b::/96\nbr a.example",
     "mode 464xlat\nlocal 2001:db8::1\npref64 64:ff9b::/96", ":4: br is only for a tunnel"),
    ("mode ds-lite\nbr a.example\nbr b.example", "mode ds-lite\nbr a.example\nbr a.example",
     "given differently"),
    (f"mode ds-lite\nbr a.example\nbr {A}", "mode ds-lite\nbr a.example.", "given differently"),
    ("mode ds-lite\nbr 192.0.2.1", "mode ds-lite\nbr 192.0.2.example", "IPv6 address"),
    ("mode ds-lite\nbr a..example", "mode ds-lite\nbr a-b_c.example", "host name"),
    ("mode ds-lite\nbr a;b.example", "mode ds-lite\nbr A.EXAMPLE", "host name"),
    (f"mode ds-lite\nbr {'a' * 64}.example", f"mode ds-lite\nbr {'a' * 63}.example", "host name"),
    (f"mode ds-lite\nbr {'a.' * 63}bc", f"mode ds-lite\nbr {'a.' * 63}b", "at most 127"),
    (f"mode ds-lite\nbr {A}\nlocal ::1", f"mode ds-lite\nbr {A}\nlocal ::1\nprefix 2001:db8::/56",
     "a prefix to join it to"),
    (f"{CE}br {A}\n{RULE_A}\nlocal ::", f"{CE}br {A}\n{RULE_A}\nlocal ::1", "not a routable"),
])
def test_refusals(errors, check, bad, good, complaint):
    assert complaint in "\n".join(errors(bad))
    assert check(good)["valid"]


@pytest.mark.parametrize("words, address", [
    ("mode ds-lite prefix 2001:db8:5:100::/56 local ::feed", "2001:db8:5:100::feed"),
    ("mode lw4o6 ipv4 192.0.2.1 prefix 2001:db8:5:1::/64 local ::1:2:3:4", "2001:db8:5:1:1:2:3:4"),
    ("mode ds-lite prefix 2001:db8::7:0:0:0/80 local ::1:2:3:4", "2001:db8::7:2:3:4"),
    (f"mode map-e {RULE_A} prefix 2001:db8:12:3400::/56 local ::1", "2001:db8:12:3400::1"),
    ("mode map-e rule ::/0 192.0.2.8/29 ea-len 0 prefix 2001:db8::/56 local ::1", "2001:db8::1"),
    ("mode 464xlat prefix 2001:db8:5::/64 local ::464", "2001:db8:5::464"),
    ("mode ds-lite prefix 2001:db8:5:100::/56 local 2001:db8:6::feed", "2001:db8:6::feed"),
])
def test_an_interface_id_is_joined_to_the_prefix(calc, words, address):
    assert calc(words)["ipv6"] == address


@pytest.mark.parametrize("words, of_a_rule", [
    (f"{RULE_A} br {A}", False),
    (f"{RULE_A} br {A} {RULE_B} br {A}", False),
    (f"{RULE_A} br {A} {RULE_B} br {B}", True),
    (f"br {B} {RULE_A} br {A}", True),
    (f"{RULE_A} br {A} br {B}", True),
    (f"{RULE_A} br {A} mesh on", True),
    (f"br a.example {RULE_A} br {A}", True),
    (RULE_A.replace("ea-len", f"br {A} ea-len"), True),
])
def test_whose_br_it_is_on_a_command_line(ctl, words, of_a_rule):
    """MAP-T refuses either, and says which it was."""
    refusal = ctl(f"calc mode map-t prefix 2001:db8:12:3400::/56 {words}", 1).err
    assert ("the rule's br is only" in refusal) == of_a_rule and "only for a tunnel" in refusal
    assert ctl(f"calc mode map-e prefix 2001:db8:12:3400::/56 {words}").out


def test_json_keeps_the_relay_of_each_rule(convert):
    conf = f"mode map-e\nrole ce\n{RULE_A} br {A}\n{RULE_B} br {B}\n"
    text = convert(conf + "prefix 2001:db8:12:3400::/56", "json").out
    [interface] = json.loads(text)["ietf-interfaces:interfaces"]["interface"]
    rules = interface["ietf-softwire-ce:algo-instances"]["algo-instance"]
    assert [rule["br-ipv6-addr"] for rule in rules] == [A, B]
    assert convert(text).out == conf
    assert convert(text.replace(B, A)).out == f"mode map-e\nrole ce\nbr {A}\n{RULE_A}\n{RULE_B}\n"


def test_a_name_is_written_as_it_was_given(convert, check):
    conf = "mode lw4o6\nrole ce\nbr aftr.example\nlocal 2001:db8::1\nipv4 192.0.2.1\n"
    assert convert(conf).out == conf and check(conf)["settings"]["br"] == "aftr.example"
    assert "br does not carry over" in convert(conf, "json").err


def test_an_interface_id_is_never_an_address(convert, ctl):
    lwb4 = f"mode lw4o6\nbr {A}\nipv4 192.0.2.1\nlocal ::feed\n"
    assert '"2001:db8:1::feed"' in convert(lwb4 + "prefix 2001:db8:1::/56", "json").out
    done = convert(lwb4 + "prefix auto\ndev wan", "json")
    assert "feed" not in done.out and "local does not carry over" in done.err
    assert "add a prefix" in ctl("check -", input=lwb4.encode()).err
    assert not ctl("check -", input=f"{lwb4}prefix 2001:db8:1::/56".encode()).err
