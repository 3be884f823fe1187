# SPDX-License-Identifier: GPL-2.0
"""calc for the translating modes. The addresses are those of RFC 6052, RFC 7599 and RFC 7757."""

import pytest

MAP_T = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16 pref64 2001:db8:ffff::/64"
EAMS = ("eam 192.0.2.1/32 2001:db8:aaaa::/128 eam 192.0.2.16/28 2001:db8:cccc::/124 "
        "eam 192.0.2.128/26 2001:db8:dddd::/64 pref64 64:ff9b::/96")
CLAT = "mode 464xlat prefix 2001:db8:aaaa::/96 pref64 2001:db8:1234::/96"


@pytest.mark.parametrize("words, ipv4, ipv6", [
    ("pref64 2001:db8::/32", "192.0.2.33", "2001:db8:c000:221::"),
    ("pref64 2001:db8:122:300::/56", "192.0.2.33", "2001:db8:122:3c0:0:221::"),
    ("pref64 64:ff9b::/96", "192.0.2.33", "64:ff9b::c000:221"),
    (MAP_T, "10.2.3.4", "2001:db8:ffff:0:a:203:400:0"),
    (MAP_T, "192.0.2.18 port 1232", "2001:db8:12:3400:0:c000:212:34"),
    (EAMS, "192.0.2.1", "2001:db8:aaaa::"),
    (EAMS, "192.0.2.24", "2001:db8:cccc::8"),
    (EAMS, "192.0.2.152", "2001:db8:dddd:0:6000::"),
    (EAMS, "192.0.2.225", "64:ff9b::c000:2e1"),
    (CLAT, "192.168.1.2", "2001:db8:aaaa::c0a8:102"),
    (CLAT, "198.51.100.1", "2001:db8:1234::c633:6401"),
    ("mode 464xlat local 2001:db8::7 pref64 64:ff9b::/96", "192.0.0.1", "2001:db8::7"),
])
def test_each_form_gives_the_other(calc, words, ipv4, ipv6):
    answer = calc(f"{words} to {ipv4}")
    assert (answer["ipv4"], answer["ipv6"]) == (ipv4.split()[0], ipv6)
    assert calc(f"{words} to {ipv6}") == answer


@pytest.mark.parametrize("words, ipv4, ipv6, psid", [
    ("mode map-t rule 2001:db8::/40 192.0.2.0/24 ea-len 16 prefix 2001:db8:12:3400::/56",
     "192.0.2.18", "2001:db8:12:3400:0:c000:212:34", 0x34),
    (CLAT, "192.0.0.1", "2001:db8:aaaa::c000:1", 0),
    ("mode 464xlat local 2001:db8::7 ipv4 192.0.0.4 pref64 auto", "192.0.0.4", "2001:db8::7", 0),
])
def test_a_ce_of_its_own(calc, words, ipv4, ipv6, psid):
    answer = calc(words)
    assert (answer["ipv4"], answer["ipv6"], answer["psid"]) == (ipv4, ipv6, psid)


@pytest.mark.parametrize("words, message", [
    ("pref64 64:ff9b::/96 to 10.0.0.1", "not global"),
    ("pref64 64:ff9b::/96 to 64:ff9b::10.0.0.1", "not global"),
    ("pref64 64:ff9b::/96 to 2001:db8::1", "no IPv4 form"),
    ("eam 192.0.2.1/32 2001:db8::1/128 to 192.0.2.2", "no IPv6 form"),
    (f"{MAP_T} to 192.0.2.18", "add port N"),
    ("mode 464xlat role plat pref64 64:ff9b::/96 pool 192.0.2.0/24 to 192.0.2.1", "in a pool"),
    ("mode 464xlat prefix auto dev wan", "only a live device"),
    ("pref64 64:ff9b::/96 to 1::2::3", "'1::2::3'"),
])
def test_no_answer(ctl, words, message):
    assert message in ctl(f"calc {words}", 1).err
