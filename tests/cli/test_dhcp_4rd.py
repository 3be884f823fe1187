# SPDX-License-Identifier: GPL-2.0
"""What `4rdctl dhcp --print` makes of options 97 to 99: RFC 7600's R-27."""

import pytest

import test_dhcp
from lab import s46
from lab.s46 import FOUR_RD, MAP_E, br_rule, map_rule, non_map_rule, option, priority
from test_dhcp import DOMAIN, PREFIX, RULE, lw4o6, map_e, map_t

dhcp = test_dhcp.dhcp

BR_RULE, NAT64_RULE = "2001:db8:ffff:0:300::/80", "2001:db8:0:1::/80"
CE_RULE = map_rule(*DOMAIN, 16)
BASE = {"mode 4rd-u", f"pref64 {BR_RULE}", f"prefix {PREFIX}"}
INSIDE = "2001:db8:ffff:0:300:cb00:7109:0/112"


def four_rd(*options):
    return option(FOUR_RD, br_rule(BR_RULE), *options)


def test_the_bytes_of_figures_7_to_9(dhcp, check):
    done = dhcp("0061 0040 0063 0004 81 b8 05c8"
                "0062 0018 18 28 10 80 c0000200 20010db8000000000000000000000000"
                "0062 0018 00 50 20 00 00000000 20010db8ffff00000300000000000000".replace(" ", ""))
    assert done.statements == BASE | {f"{RULE} 16 offset 0 mesh off", "tclass 184", "path-mtu 1480"}
    assert check(done.out)["valid"] and not done.err


@pytest.mark.parametrize("options, expected", [
    (CE_RULE, {f"{RULE} 16"}),
    (CE_RULE + CE_RULE + br_rule(BR_RULE) + option(1000, b"?"), {f"{RULE} 16"}),
    (map_rule(*DOMAIN, 16, wkp=True), {f"{RULE} 16 offset 0"}),
    (CE_RULE + non_map_rule(1280), {f"{RULE} 16", "path-mtu 1280"}),
    (CE_RULE + non_map_rule(1500, hub=True), {f"{RULE} 16 mesh off", "path-mtu 1500"}),
    (CE_RULE + non_map_rule(65535, tclass=0), {f"{RULE} 16", "path-mtu 65535", "tclass 0"}),
    # Reserved bits, bits past a prefix, and a traffic class without T.
    (option(98, bytes.fromhex("1828107f c00002ff 20010db800ff"), bytes(10))
     + option(99, bytes.fromhex("7eff05dc")), {f"{RULE} 16", "path-mtu 1500"}),
], ids=range(7))
def test_each_flag_gives_its_statement(dhcp, options, expected):
    assert dhcp(four_rd(options)).statements == BASE | expected


@pytest.mark.parametrize("count", [32, 2000])
def test_at_least_32_rules(dhcp, count):
    rules = [(f"2001:db8:{i:x}::/48", f"10.{i // 256}.{i % 256}.0/24") for i in range(count)]
    done = dhcp(four_rd(non_map_rule(1280, hub=True), *(map_rule(*pair, 8) for pair in rules)))
    assert done.statements - BASE == {"path-mtu 1280"} | {
        f"rule {ipv6.replace(':0::', '::')} {ipv4} ea-len 8 mesh off" for ipv6, ipv4 in rules}


def test_a_prefix_inside_the_br_rule_needs_no_other(dhcp):
    assert dhcp(four_rd(), [PREFIX, INSIDE]).statements == {
        "mode 4rd-u", f"pref64 {BR_RULE}", f"prefix {INSIDE}"}
    assert "no rule matches the prefix" in dhcp(four_rd(), status=1).err
    assert "hub-and-spoke" in dhcp(four_rd(non_map_rule(1280, hub=True)), [INSIDE], status=1).err


def test_a_nat64_rule_is_said_to_be_unsupported(dhcp):
    nat64 = br_rule(NAT64_RULE)
    done = dhcp(four_rd(CE_RULE, nat64))
    assert done.statements == BASE | {f"{RULE} 16"} and "NAT64+ is not supported" in done.err
    for options in option(FOUR_RD, nat64), option(FOUR_RD, nat64, CE_RULE), four_rd(nat64):
        assert "NAT64+ is not supported" in dhcp(options, status=1).err


@pytest.mark.parametrize("local, domain, expected", [
    ("path-mtu 1492\ntclass 8", b"", {"path-mtu 1492", "tclass 8"}),
    ("path-mtu 1492\ntclass 8", non_map_rule(1500), {"path-mtu 1492", "tclass 8"}),
    ("path-mtu 1492\ntclass 8", non_map_rule(1400, tclass=32), {"path-mtu 1400", "tclass 32"}),
    ("reserve 4928\nhoplimit 9\niid draft03\nlocal ::1\nflowlabel 7\nfrag-header on", b"",
     {"reserve 4928"}),
], ids=range(4))
def test_the_users_own_settings(dhcp, local, domain, expected):
    assert dhcp(four_rd(CE_RULE, domain), local=local).statements == \
        BASE | {f"{RULE} 16"} | expected


@pytest.mark.parametrize("other", [map_e(), map_t(), lw4o6(), map_e() + priority(FOUR_RD, MAP_E)],
                         ids=range(4))
def test_every_other_service_comes_first(dhcp, other):
    done = dhcp(four_rd(CE_RULE, non_map_rule(1300, tclass=8)) + other)
    assert done.statements == dhcp(other).statements and not done.err


def test_a_priority_list_must_name_it(dhcp):
    assert "mode 4rd-u" in dhcp(four_rd(CE_RULE) + priority(MAP_E, FOUR_RD)).statements
    assert "lists none" in dhcp(four_rd(CE_RULE) + priority(MAP_E), status=1).err
    unusable = option(s46.LW4O6, s46.br("2001:db8::1"))
    assert "mode 4rd-u" in dhcp(unusable + four_rd(CE_RULE)).statements


MALFORMED = [
    (four_rd(option(98, CE_RULE[4:24])), 98, "its length is 20; expected 24, as in RFC 7600's"),
    (four_rd(option(98, CE_RULE[4:], b"\0")), 98, "its length is 25; expected 24\n"),
    (four_rd(CE_RULE[:-1]), 98, "its length is 24, but only 23 remain"),
    (four_rd(CE_RULE, b"\0"), 97, "it ends inside an option's header"),
    (four_rd(option(98, b"\x21", CE_RULE[5:])), 98, "a prefix is longer than its address"),
    (four_rd(option(98, b"\x18\x81", CE_RULE[6:])), 98, "a prefix is longer than its address"),
    (four_rd(map_rule("2001:db8::/40", "224.0.0.0/24", 16)), 98, "224.0.0.0 is not a unicast"),
    (four_rd(map_rule(*DOMAIN, 21)), 98, "ea-len makes the PSID too long"),
    (four_rd(map_rule("2001:db8::/56", DOMAIN[1], 9)), 98, "ea-len is too long"),
    (four_rd(CE_RULE, map_rule(*DOMAIN, 8)), 98, ""),
    (four_rd(map_rule(BR_RULE, "0.0.0.0/0", 31)), 98, "the rule for 0.0.0.0/0 has a /80 and"),
    (four_rd(br_rule("2001:db8::/64")), 98, "the rule for 0.0.0.0/0 has a /64"),
    (four_rd(br_rule("ff02::300:0:0:0/80")), 98, "pref64 is not routable"),
    (four_rd(br_rule("2001:db8::300:0:0:0/80")), 97, "it has two BR mapping rules"),
    (option(FOUR_RD, CE_RULE), 97, "it has no BR mapping rule"),
    (option(FOUR_RD), 97, "it has no BR mapping rule"),
    (four_rd(CE_RULE, non_map_rule(1279)), 99, "the domain's PMTU is 1279"),
    (four_rd(CE_RULE, non_map_rule(1280) * 2), 99, "it comes twice"),
    (four_rd(CE_RULE, option(99, b"\0\0\5")), 99, "its length is 3; expected 4"),
]


@pytest.mark.parametrize("options, code, fault", MALFORMED, ids=range(len(MALFORMED)))
def test_a_malformed_option_is_named_and_spares_the_others(dhcp, options, code, fault):
    name = {97: "4RD", 98: "4RD_MAP_RULE", 99: "4RD_NON_MAP_RULE"}[code]
    err = dhcp(options, status=1).err
    assert f"option 97 (4RD) is ignored: option {code} ({name}) is malformed: {fault}" in err
    assert "nothing is changed" in err
    for good in map_e(), four_rd(CE_RULE):
        assert dhcp(options + good).statements == dhcp(good).statements


def test_a_body_without_its_container(dhcp):
    assert "belongs inside option 97" in dhcp(four_rd(CE_RULE)[4:], status=1).err


def test_odhcp6c_passes_it_in_hex(dhcp):
    body = four_rd(CE_RULE)[4:].hex()
    assert dhcp(OPTION_97=body, PREFIXES=PREFIX).statements == BASE | {f"{RULE} 16"}
    assert "is not hex" in dhcp(OPTION_97=body + "x", PREFIXES=PREFIX, status=1).err
    assert "no IPv4 service" in dhcp(OPTION_97="", PREFIXES=PREFIX, status=1).err
