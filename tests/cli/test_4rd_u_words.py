# SPDX-License-Identifier: GPL-2.0
"""calc, check and convert in mode 4rd-u. The domains are those of RFC 7600's appendices."""

import struct
from ipaddress import IPv6Address, ip_address, ip_network

import pytest

BR_RULE = "2001:db8:0:1:300::/80"
RULES = ("rule 2001:db8::/37 192.8.0.0/15 ea-len 19\n"
         "rule 2001:db8:800::/38 192.4.0.0/16 ea-len 18\n"
         "rule 2001:db8:c00::/38 192.2.0.0/16 ea-len 18\n")
C1 = f"mode 4rd-u\npref64 {BR_RULE}\n{RULES}"
CE, BR = C1 + "prefix 2001:db8:bbb:bb00::/56\n", C1 + "role br\n"
ADDRESS = "2001:db8:bbb:bb00:300:c004:eeee:88b"
D = f"mode 4rd-u\npref64 {BR_RULE}\n"


def address(prefix, ipv4):
    """R-9, steps 3 and 4. In one's complement, a number is its remainder by 0xffff."""
    head = ip_network(prefix).network_address.packed[:8] + b"\3\0"
    cnp = -int.from_bytes(head, "big") % 0xffff
    return str(IPv6Address(head + ip_address(ipv4).packed + struct.pack("!H", cnp)))


@pytest.mark.parametrize("words", [
    "prefix 2001:db8:bbb:bb00::/56", "prefix 2001:db8:bbb:bb00::/60", "to 192.4.238.238 port 7777",
    f"to {ADDRESS}", "to 2001:db8:bbb:bb42::1"])
def test_appendices_c1_and_c2(calc, words):
    assert ADDRESS == address("2001:db8:bbb:bb00::/56", "192.4.238.238")
    assert calc(C1 + words) == {
        "ipv6": ADDRESS, "ipv4": "192.4.238.238", "ipv4_len": 32, "psid": 3, "psid_len": 2,
        "ports": [[y << 12 | 0xc00, y << 12 | 0xfff] for y in range(1, 16)]}


@pytest.mark.parametrize("domain", [C1, D, f"pref64 {BR_RULE} {RULES}", f"pref64 {BR_RULE} "],
                         ids=range(4))
@pytest.mark.parametrize("ipv4", ["198.51.100.2", "10.255.0.1"])
def test_the_br_rule_both_ways(calc, domain, ipv4):
    there = calc(f"{domain}to {ipv4}")
    assert (there["ipv4"], there["ipv6"]) == (ipv4, address(BR_RULE, ipv4))
    assert calc(f"{domain}to {there['ipv6']}") == there


def test_appendix_d(calc, check, errors):
    inside = D + "prefix 2001:db8:0:1:300:c633:6409:0/112\n"
    ce = calc(inside)
    assert (ce["ipv4"], ce["ipv6"], ce["ports"]) == (
        "198.51.100.9", address(BR_RULE, "198.51.100.9"), [[0, 65535]])
    assert check(inside)["valid"] and check(D + "role br\nroute 198.51.100.0/24\n")["valid"]
    assert "expected a /112" in errors(D + "prefix 2001:db8:0:1:300:c633::/96\n")[0]


def test_well_known_ports_belong_to_a_ce_only_with_offset_0(ctl, calc):
    domain = "mode 4rd-u rule 2001:db8:800::/38 192.4.0.0/16 ea-len 18"
    assert "belongs to nobody" in ctl(f"calc {domain} to 192.4.238.238 port 4095", 1).err
    assert "add port N" in ctl(f"calc {domain} to 192.4.238.238", 1).err
    ce = calc(f"{domain} offset 0 to 192.4.238.238 port 80")
    assert (ce["ipv6"], ce["ports"]) == (address("2001:db8:bbb:b800::/56", "192.4.238.238"),
                                         [[0, 16383]])


def test_a_ce_with_an_ipv4_prefix(ctl, calc):
    domain = D + "rule 2001:db8:100::/40 198.18.0.0/16 ea-len 8\n"
    assert calc(domain + "to 198.18.7.9")["ipv4"] == "198.18.7.0/24"
    assert not ctl(f"calc {domain} to {address('2001:db8:107::/48', '198.18.7.9')}").err


@pytest.mark.parametrize("right, wrong, fault", [
    (ADDRESS, ADDRESS[:-1] + "c", "CNP"),
    (ADDRESS, ADDRESS.replace("eeee", "eeef"), "subnet or IPv4 address"),
    (address(BR_RULE, "198.51.100.2"), "2001:db8:0:1:300:c633:6402:0", "CNP"),
])
def test_calc_corrects_an_address(ctl, right, wrong, fault):
    assert not ctl(f"calc {C1} to {right}").err
    done = ctl(f"calc {C1} to {wrong}")
    assert f"ipv6 {right}\n" in done.out and f"wrong {fault}; expected {right}" in done.err


@pytest.mark.parametrize("good, bad, message", [
    (BR_RULE, "2001:db8:0:1::/80", "a /80 that ends in the 4rd tag"),
    (BR_RULE, "2001:db8:0:1::/64", "a /80 that ends in the 4rd tag"),
    (BR_RULE, "2001:db8:0:1:300::/112", "a /80 that ends in the 4rd tag"),
    (BR_RULE, "2001:db8:0:1:300::1/80", "bits set past its length"),
    (BR_RULE, "auto", "pref64"),
    (f"pref64 {BR_RULE}", "", "add pref64 IPV6/80"),
    (f"pref64 {BR_RULE}", f"rule {BR_RULE} 0.0.0.0/0 ea-len 32", "as pref64 IPV6/80"),
    ("ea-len 19", "ea-len 19 mesh off", "must agree on mesh"),
    ("ea-len 19", "ea-len 19 offset 6", "expected 4, or 0"),
    ("mode 4rd-u", "mode 4rd-u\nbr 2001:db8::1", "br is only for a tunnel"),
    ("mode 4rd-u", "mode 4rd-u\nflowlabel 7", "mode 4rd-u has no flowlabel"),
    *(("4rd-u", mode, "mode 4rd-u") for mode in ("4rd", "map-e", "map-t")),
])
def test_refusals(check, errors, good, bad, message):
    assert check(CE)["valid"]
    assert message in errors(CE.replace(good, bad))[0]


@pytest.mark.parametrize("lines", [
    f"pref64 {BR_RULE}", f"br {BR_RULE}", f"rule {BR_RULE} 0.0.0.0/0 ea-len 32", "",
    "rule 2001:db9::/40 192.0.2.0/24 ea-len 16 offset 4"])
def test_mode_4rd_with_the_rfcs_parameters_is_told_of_4rd_u(check, errors, lines):
    draft = f"mode 4rd\nrole br\n{RULES}"
    assert check(draft + "br 2001:db8:ffff::1\n")["valid"]
    assert "mode 4rd-u" in errors(f"{draft}{lines}\n")[0]


def test_a_br_with_the_tag_is_warned_of_in_mode_4rd(ctl):
    text = f"role br\n{RULES}br 2001:db8:0:1:%s\n"
    assert not ctl("check -", input=(text % ":1").encode()).err
    assert "which is mode 4rd-u" in ctl("check -", input=(text % "300::").encode()).err


def test_errors_and_help_list_the_mode(ctl, errors):
    assert "4rd-u" in errors("mode rfc7600\n")[0] and "|4rd-u " in ctl("help set").out
    assert "4rd-u" in errors(f"mode siit\n{RULES}")[0]


@pytest.mark.parametrize("text", [CE + "tclass 35\n", BR], ids=["ce", "br"])
def test_only_conf_holds_the_mode(convert, text):
    assert set(convert(text).out.splitlines()) >= set(text.splitlines())
    for to in "csv", "json":
        done = convert(text, to, status=1)
        assert "mode 4rd-u" in done.err and not done.out


def test_a_table_with_a_br_rule_is_not_taken_for_map_t(convert):
    table = "ipv6_prefix,ipv4_prefix,ea_len,pref64\n2001:db8::/40,192.0.2.0/24,16,{}\n"
    assert "mode map-t" in convert(table.format("2001:db8:ffff::/64")).out
    assert "mode 4rd-u" in convert(table.format(BR_RULE), status=1).err


def test_an_openwrt_stanza(imported):
    options = dict(proto="4rd", maptype="4rd-u", peeraddr=BR_RULE, ipaddr="192.4.0.0", mesh=0,
                   ip4prefixlen=16, ip6prefix="2001:db8:800::", ip6prefixlen=38, ealen=18)
    done = imported("uci", "config interface 'wan'\n" + "".join(
        f"\toption {name} '{value}'\n" for name, value in options.items()))
    assert done.lines >= {"mode 4rd-u", f"pref64 {BR_RULE}",
                          "rule 2001:db8:800::/38 192.4.0.0/16 ea-len 18 mesh off"}
