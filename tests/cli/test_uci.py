# SPDX-License-Identifier: GPL-2.0
"""convert --from uci. Defaults and meanings are those of OpenWrt's scripts and its mapcalc."""

import pytest

from foreign import (LW4O6, MAP, OTHER_RULE, RULE, UCI_DSLITE, UCI_LW4O6, UCI_MAP, UCI_RULES,
                     UCI_UPLINK, stanza)

BR = "br 2001:db8:ffff::1"
DOMAIN = "rule 2001:db8::/40 192.0.2.0/24"
FILES = {
    "map-e": (UCI_MAP, ["mode map-e", BR, "prefix auto", "dev eth1", "iid draft03", "path-mtu 1500",
                        f"{DOMAIN} ea-len 16 offset 6"]),
    "rules": (UCI_RULES, ["mode map-e", "prefix auto", "dev eth1", f"{DOMAIN} ea-len 16 {BR}",
                          "rule 2001:db8:100::/40 198.51.100.0/24 ea-len 12 offset 4 mesh on"
                          " br 2001:db8:ffff::2"]),
    "map-t": (UCI_UPLINK + stanza(**MAP | {"maptype": "map-t", "peeraddr": "2001:db8:f::/64"}),
              ["mode map-t", "pref64 2001:db8:f::/64", "prefix auto", "dev eth1",
               f"{DOMAIN} ea-len 16 offset 6"]),
    "lw4o6": (UCI_LW4O6, ["mode lw4o6", BR, "prefix 2001:db8:12:3400::/64", "ipv4 192.0.2.18",
                          "psid 52/8", "offset 0"]),
    "dslite": (UCI_DSLITE, ["mode ds-lite", BR, "hoplimit 32", "route 0.0.0.0/0 metric 7"]),
    "named": (stanza(proto="dslite", peeraddr="aftr.example"), ["mode ds-lite", "br aftr.example"]),
    "ipip6": (stanza(proto="ipip6", peeraddr=BR[3:], ip4ifaddr="192.0.2.7", ip6addr="2001:db8::7",
                     defaultroute=0),
              ["mode lw4o6", BR, "ipv4 192.0.2.7", "local 2001:db8::7", "route none"]),
    "464xlat": (UCI_UPLINK + stanza(proto="464xlat"),
                ["mode 464xlat", "pref64 auto", "prefix auto", "dev eth1"]),
    "fixed 464xlat": (stanza(proto="464xlat", ip6prefix="64:ff9b::/96", ip6addr="2001:db8::c"),
                      ["mode 464xlat", "pref64 64:ff9b::/96", "local 2001:db8::c"]),
}


@pytest.fixture
def uci(imported):
    return lambda text, status=0: imported("uci", text, status)


@pytest.fixture
def edited(uci):
    return lambda base, status=0, **options: uci(UCI_UPLINK + stanza(**base | options), status)


@pytest.mark.parametrize("text, statements", FILES.values(), ids=list(FILES))
def test_each_protocol_and_the_same_with_ours(uci, text, statements):
    assert uci(text).lines == {"role ce", *statements}
    ours = text
    for proto in "map", "dslite", "ipip6", "464xlat":
        ours = ours.replace(f"proto '{proto}'", "proto '4rd'")
    assert ours != text and uci(ours).lines == {"role ce", *statements}


def test_the_ce_of_rfc_7597_example_1(uci, calc):
    rule = RULE.replace("ealen=16,", "pd=2001:db8:12:3400::,pdlen=56,")
    ce = calc(uci(stanza(proto="map", rule=rule)).out)
    assert (ce["ipv4"], ce["psid"], ce["ports"][0]) == ("192.0.2.18", 0x34, [1232, 1235])
    assert ce["ipv6"] == "2001:db8:12:3400:0:c000:212:34"


@pytest.mark.parametrize("options, rest", [
    ({"offset": None}, "ea-len 16"),
    ({"offset": None, "legacymap": 1}, "ea-len 16 offset 4"),
    ({"offset": 0, "legacymap": 1}, "ea-len 16 offset 0"),
    ({"ealen": "020", "psidlen": None}, "ea-len 16 offset 6"),
    ({"ipaddr": "192.0.2.18", "ip6prefix": "2001:db8:12:3400::"}, "ea-len 16 offset 6"),
    ({"psid": 0x3400}, "ea-len 8 offset 6 psid 52/8"),
    ({"maptype": None, "type": "map-e"}, "ea-len 16 offset 6"),
])
def test_a_rule_is_what_mapcalc_makes_of_it(edited, options, rest):
    assert edited(MAP, **options).having("rule") == {f"{DOMAIN} {rest}"}


@pytest.mark.parametrize("pd, address", [
    ("2001:db8:12:3400::,pdlen=56", "2001:db8:12:3400:0:c000:212:34"),
    ("2001:db8:12::,pdlen=48", "2001:db8:12::c000:212:34"),
])
def test_a_psid_beside_ea_bits_that_have_room_for_it(uci, edited, calc, pd, address):
    rule = RULE.replace("ealen=16,", f"ealen=16,psidlen=8,psid=13312,pd={pd},")
    done = uci(stanza(proto="map", rule=rule))
    ce = calc(done.out)
    assert (ce["ipv6"], ce["psid"]) == (address, 0x34) and "no psid" not in done.err
    assert "write ea-len 16 and no psid" in edited(MAP, psid=13312).err


def test_ttl_0_is_the_default(edited):
    assert edited(MAP, ttl=1).having("hoplimit") == {"hoplimit 1"}
    assert not edited(MAP, ttl=0).having("hoplimit")


def test_our_protocol_also_takes_a_plain_psid(edited):
    assert "psid 52/8" in edited(LW4O6, proto="4rd", psid=52).lines


def test_the_psid_of_a_lease(uci):
    done = uci(UCI_RULES.replace("ealen=16", "ealen=16,psidlen=8,psid=0"))
    assert f"{DOMAIN} ea-len 16 {BR}" in done.lines and "taken from the EA bits" in done.err
    for psid in 13312, 52:
        rule = ("type=lw4o6,prefix6len=128,ipv6prefix=2001:db8::9,ipv4prefix=192.0.2.18,"
                f"psidlen=8,psid={psid},br=2001:db8:ffff::1")
        done = uci(stanza(proto="map", maptype="lw4o6", rule=rule))
        assert {"psid 52/8", "local 2001:db8::9"} <= done.lines


@pytest.mark.parametrize("base, options, culprit, message", [
    (LW4O6, {"psid": 52}, "psid ", "is PSID 0 to OpenWrt"),
    (LW4O6, {"psid": None}, "'isp'", "psid is missing"),
    (LW4O6, {"psidlen": None}, "'isp'", "psidlen is missing"),
    (LW4O6, {"psidlen": 0}, "psid ", "since psidlen is 0"),
    (LW4O6, {"ip4prefixlen": 24}, "ip4prefixlen", "32 in lw4o6"),
    (MAP, {"ealen": None}, "'isp'", "ealen is missing"),
    (MAP, {"psidlen": 6}, "psidlen", "leave 8 bits"),
    (MAP, {"ip4prefixlen": None}, "psidlen", "leave 16 bits"),
    (MAP, {"offset": "4x"}, "offset", "expected 0 to 16"),
    (MAP, {"legacymap": "yes"}, "legacymap", "expected 0 or 1"),
    (MAP, {"maptype": "mape"}, "maptype", "map-e, map-t, lw4o6 or 4rd-u"),
    (MAP, {"ip6prefix": "2001:db8::/40"}, "ip6prefix ", "without a length"),
    (MAP, {"peeraddr": None}, "'isp'", "peeraddr is missing"),
    (MAP, {"rule": RULE + "ofset=4"}, "option rule", "'ofset'"),
    (MAP, {"rule": RULE[:-1] + OTHER_RULE[3:]}, "option rule", "repeated"),
    (MAP, {"rule": RULE.replace("map-e", "lw4o6")}, "option rule", "the same as maptype"),
    (MAP, {"proto": "4rd", "lease": 1}, "lease", "use 4rdctl dhcp"),
    (MAP, {"zone": "wan\noption psid 0"}, "zone", "is a quote missing?"),
])
def test_refusals(uci, base, options, culprit, message):
    text = stanza(**base | options)
    [error] = uci(text, 1).errors
    line = text[:text.index(culprit)].count("\n") + 1
    assert error.startswith(f"in:{line}: ") and message in error


@pytest.mark.parametrize("extra, message", [
    ("option offset 4", "offset was already given"),
    ("list ttl 4", "is a list"),
    ("option ttl '4", "never closed"),
    ("option ttl 4 5", "too many words"),
    ("opton ttl 4", "no statement"),
    ("option t-l 4", "no valid name"),
    ("config interface isp", "join the two"),
    ("#" * (1 << 20), "at most 1 MiB"),
], ids=lambda value: value[:20])
def test_bad_syntax(uci, extra, message):
    [error] = uci(UCI_MAP + extra, 1).errors
    assert error.startswith(f"in:{len(UCI_MAP.splitlines()) + 1}: ") and message in error


def test_quotes_and_comments(uci):
    text = ("package network\nconfig x\n option key 'a\n#b'\\''c' # it's\n"
            "config interface \"isp\"\n"
            " option proto ds\"li\"te; o peeraddr 2001:db8:\\\nffff::1#x\n"
            " option ip6addr ''\n")
    assert uci(text).lines == {"mode ds-lite", "role ce", BR}


@pytest.mark.parametrize("uplink, tunlink, dev, guessed", [
    (stanza("wan", proto="pppoe", device="eth1") + stanza("wan6", device="@wan"), "wan6",
     "pppoe-wan", False),
    (stanza("wan", proto="pppoe", device="eth1"), "wan_6", "pppoe-wan", False),
    (stanza("up", ifname="eth0.2"), "up", "eth0.2", False),
    (stanza("up", type="bridge", ifname="eth0 eth1"), "up", "br-up", False),
    (stanza("up", device="@up"), "up", "up", True),
    (UCI_UPLINK, None, "eth1", True),
    ("", None, "wan", True),
])
def test_the_uplink(uci, uplink, tunlink, dev, guessed):
    done = uci(uplink + stanza(**MAP | {"tunlink": tunlink}))
    assert done.having("dev") == {f"dev {dev}"} and ("is a guess" in done.err) == guessed


def test_what_is_lost_is_named(edited):
    done = edited(MAP, zone="wan", encaplimit=4, weakif="lan")
    for text in "zone does not", "encaplimit does not", "weakif does not", "default mtu is 1280":
        assert text in done.err
    assert "carry over" not in edited(MAP, encaplimit="ignore").err
    assert "ipaddr does not carry over" in edited(MAP, rule=RULE).err


def test_several_interfaces(uci, imported):
    both = UCI_MAP + stanza("spare", proto="dslite", peeraddr="2001:db8::2")
    [error] = uci(both, 1).errors
    assert "'spare' and 'isp'" in error and "--from uci:NAME" in error
    assert "mode ds-lite" in imported("uci:spare", both).lines
    assert "mode map-e" in imported("uci:isp", both).lines
    assert "no interface 'wan6' with proto" in imported("uci:wan6", both, 1).err
    for off in "option disabled 1", "option auto 0":
        done = uci(both + off)
        assert "mode map-e" in done.lines and "'spare' is left out" in done.err
    assert "has no interface with proto" in uci(UCI_UPLINK, 1).err
