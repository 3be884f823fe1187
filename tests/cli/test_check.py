# SPDX-License-Identifier: GPL-2.0
"""The grammar, and what check says of a bad statement."""

import itertools
from ipaddress import IPv6Address

import pytest

from samples import BR, CE, LWAFTR, MAP_RELAY, RELAY, RULE


def test_a_valid_file_gets_one_line(ctl):
    done = ctl("check -", input=CE.encode())
    assert (done.out, done.err) == ("-: valid; mode 4rd, role ce, 1 rule, 0 bindings\n", "")


@pytest.mark.parametrize("statements, expected", [
    ("dev Wan0", {"dev": "Wan0"}),
    ("local 2001:DB8::0:1", {"local": "2001:db8::1"}),
    ("iid draft03", {"iid": "draft03"}),
    ("path-mtu 0x5dc", {"path_mtu": 1500}),
    ("hoplimit 010", {"hoplimit": 10}),
    ("tclass 255\nflowlabel 0xfffff", {"tclass": 255, "flowlabel": 0xfffff}),
    ("tclass inherit\nflowlabel auto", {"tclass": "inherit", "flowlabel": "auto"}),
    ("fwmark 51820", {"fwmark": 51820}),
    ("fwmark 0xffffffff", {"fwmark": 2 ** 32 - 1}),
    ("fwmark inherit\nfwmark 0", {"fwmark": "inherit"}),
    ("nat off\nmss-clamp on\nhairpin off", {"nat": False, "mss_clamp": True, "hairpin": False}),
    ("icmp-errors off\nicmp-rate 0\nicmp-inbound on",
     {"icmp_errors": False, "icmp_rate": 0, "icmp_inbound": True}),
    ("frag-id keep\nfrag-timeout 60\nfrag-pieces 1",
     {"frag_id": "keep", "frag_timeout": 60, "frag_pieces": 1}),
    ("frag-memory 70000", {"frag_memory": 70000}),
    ("frag-memory 64k", {"frag_memory": 64 * 1024}),
    ("frag-memory 1024M", {"frag_memory": 1024 ** 3}),
    ("reserve 80\nreserve 8000-8080\nreserve 80", {"reserve": [[80, 80], [8000, 8080]]}),
    ("route 0.0.0.0/1\nroute 128.0.0.0/1", {"route": ["0.0.0.0/1", "128.0.0.0/1"]}),
    ("route 0.0.0.0/0 metric 0\nroute 10.0.0.0/8\nroute 10.0.0.0/9 metric 0xffffffff",
     {"route": ["0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/9"],
      "route_metrics": {"0.0.0.0/0": 0, "10.0.0.0/9": 2 ** 32 - 1}}),
    ("route 0.0.0.0/0 metric 5\nroute 0.0.0.0/0 metric 5",
     {"route": ["0.0.0.0/0"], "route_metrics": {"0.0.0.0/0": 5}}),
    ("route none", {"route": []}),
    ("reserve none\nroute default\nhoplimit default", {}),
    ("hoplimit 16\nhoplimit 0x10", {"hoplimit": 16}),
    (RULE, {}),
])
def test_settings(check, statements, expected):
    plain = {"mode": "4rd", "role": "ce", "br": "2001:db8:ffff::1",
             "prefix": "2001:db8:12:ef00::/56"}
    assert check(CE + statements) == {"file": "a.conf", "valid": True, "errors": [], "rules": 1,
                                      "bindings": 0, "settings": plain | expected}


@pytest.mark.parametrize("word, role", [
    ("lwb4", "ce"), ("b4", "ce"), ("clat", "ce"), ("lwaftr", "br"), ("plat", "br")])
def test_role_aliases(check, word, role):
    conf = CE if role == "ce" else BR
    assert check(f"role {word}\n{conf}")["settings"]["role"] == role


@pytest.mark.parametrize("text", [
    "2001:db8::", "2001:db8:0:0:0:0:0:1", "2001:db8::1:2:3:4:5", "2001:db8:1:2:3:4:5::",
    "::2:3:4:5:6:7:8", "2001:0DB8::00aB", "64:ff9b::192.0.2.33", "2001:db8:1:2:3:4:1.2.3.4"])
def test_ways_to_write_an_ipv6_address(check, text):
    assert IPv6Address(check(f"role br\nbr {text}")["settings"]["br"]) == IPv6Address(text)


@pytest.mark.parametrize("text", [
    "2001:db8", "2001:db8:", ":2001:db8::1", "2001:db8:::1", "2001::db8::1", "2001:db8::12345",
    "2001:db8::g", "1:2:3:4:5:6:7:8:9", "1:2:3:4::5:6:7:8", "1:2:3:4:5:6:7:1.2.3.4",
    "2001:db8::1.2.3", "2001:db8::1.2.3.4:5", "2001:db8::1/128", "2001:db8::1%eth0", "192.0.2.1"])
def test_what_is_no_ipv6_address(errors, text):
    assert errors(f"role br\nbr {text}") == [
        f"a.conf:2: br cannot be '{text}'; expected an IPv6 address like 2001:db8::1"]


@pytest.mark.parametrize("text", [
    "192.0.2", "192.0.2.", "192.0.2.1.1", "192.0.2.256", "192.0.2.010", "0xc0.0.2.1", "192..2.1"])
def test_what_is_no_ipv4_address(errors, text):
    [error] = errors(f"{LWAFTR}binding {text} b4 2001:db8::1")
    assert f"cannot be '{text}'" in error


@pytest.mark.parametrize("lines", [
    ["mode map-e", "role br", BR, f"{RULE} offset 4"],
    ["mode lw4o6", "role br", BR, "binding 192.0.2.1 b4 2001:db8::1"],
])
def test_order_does_not_matter(check, lines):
    reports = [check("\n".join(order)) for order in itertools.permutations(lines)]
    assert all(report == reports[0] for report in reports)


@pytest.mark.parametrize("conf, statement, what, fits", [
    (CE, "prefx 2001:db8::/56", "unknown word 'prefx'", "did you mean prefix?"),
    (CE, "hpolimit 3", "unknown word", "did you mean hoplimit?"),
    (CE, "mtu 1500", "unknown word", "did you mean path-mtu?"),
    (CE, "wibble", "unknown word 'wibble'", "4rdctl help set"),
    (CE, "hoplimit", "hoplimit has no value", "1 to 255"),
    (CE, "hoplimit 0", "out of range", "1 to 255"),
    (CE, "hoplimit 4294967297", "out of range", "1 to 255"),
    (CE, "hoplimit 18446744073709551617", "cannot be", "1 to 255"),
    (CE, "hoplimit 1k", "cannot be '1k'", "1 to 255"),
    (CE, "hoplimit 0x", "cannot be '0x'", "1 to 255"),
    (CE, "hoplimit 3 nat off", "'nat' follows a whole statement", "one on each line"),
    (CE, "tclass 256", "out of range", "inherit or 0 to 255"),
    (CE, "flowlabel 0x100000", "out of range", "auto or 0 to 1048575"),
    (CE, "fwmark 0x100000000", "out of range", "inherit or 0 to 4294967295"),
    (CE, "fwmark 1/0xff", "cannot be '1/0xff'", "inherit or 0 to 4294967295"),
    (CE, "route 0.0.0.0/0 metric 4294967296", "metric cannot be", "0 to 4294967295"),
    (CE, "route 0.0.0.0/0 metric", "metric has no value", "0 to 4294967295"),
    (CE, "route none metric 5", "'metric' follows a whole statement", "one on each line"),
    (CE, "path-mtu 1279", "out of range", "1280 to 65535"),
    (CE, "frag-memory 63k", "out of range", "65536 to 1073741824"),
    (CE, "frag-memory 17592186044417m", "out of range", "65536 to 1073741824"),
    (CE, "nat yes", "nat cannot be 'yes'", "on or off"),
    (CE, "mode 6rd", "mode cannot be '6rd'", "4rd or lw4o6 or map-e or ds-lite"),
    (CE, "dev sixteen-letters-", "dev cannot be", "1 to 15 bytes"),
    (CE, "local fe80::1", "not a routable address", "global unicast"),
    (CE, "reserve 0", "not a range of ports", "1 to 65535"),
    (CE, "reserve 90-80", "not a range of ports", "the lower first"),
    (CE, "reserve 80-65536", "cannot be", "1 to 65535"),
    (CE, "route 192.0.2.1/24", "bits set past its length", "first 24"),
    (CE, "route 192.0.2.0/256", "too long", "/0 to /32"),
    (CE, "route 192.0.2.0", "cannot be", "like 192.0.2.0/24"),
    (CE, "ipv4 192.0.2.1", "only for an lwB4", "mode lw4o6"),
    (CE, "icmp-refusals on", "only for an lwB4", "mode lw4o6"),
    (CE, "binding 192.0.2.1 b4 2001:db8::1", "only an lwAFTR", "mode lw4o6 with role br"),
    (RELAY, "prefix 2001:db8::1/56", "bits set past its length", "first 56"),
    (RELAY, "prefix 2001:db8::/129", "out of range", "0 to 128"),
    (RELAY, "prefix 2001:db8::/56", "only for a CE", "role ce"),
    (RELAY, "nat on", "nat needs a CE", "nat off"),
    (RELAY, "rule 192.0.2.0/24 2001:db8::/40 ea-len 8", "IPv6 prefix cannot be", "2001:db8::/40"),
    (RELAY, "rule 2001:db8::/40 192.0.2.0/24", "has no ea-len", "add ea-len N"),
    (RELAY, "rule 2001:db8::/40 192.0.2.0/24 ealen 8", "no word 'ealen'", "did you mean ea-len?"),
    (RELAY, "rule 2001:db8::/40 192.0.2.0/24 ea-len 24", "PSID too long", "expected 0 to 23"),
    (RELAY, "rule 2001:db8::/40 192.0.2.0/24 ea-len 272", "PSID too long", "expected 0 to 23"),
    (RELAY, "rule 2001:db8::/56 192.0.2.0/24 ea-len 9", "too long for the rule", "0 to 8, got 9"),
    (RELAY, f"{RULE} ea-len 8", "ea-len twice", "once"),
    (RELAY, f"{RULE} hoplimit 8", "no word 'hoplimit'", "psid, suffix, mesh or br"),
    (RELAY, f"{RULE} offset 6", "no meaning in mode 4rd", "map-e"),
    (RELAY, f"{RULE} suffix 16/4", "too large", "0 to 15"),
    (MAP_RELAY, f"{RULE} offset 262", "out of range", "0 to 15"),
    (MAP_RELAY, f"{RULE} suffix 1/4", "only for mode 4rd", "leave it out"),
    (LWAFTR, RULE, "this mode has no rules", "mode 4rd, 4rd-u, map-e or map-t"),
    (LWAFTR, "binding 192.0.2.1 psid 464/8 b4 2001:db8::1", "psid is too large", "0 to 255"),
    (LWAFTR, "binding 192.0.2.1 psid 65537/16 b4 2001:db8::1", "too large", "0 to 65535"),
    (LWAFTR, "binding 192.0.2.1 psid 1/264 b4 2001:db8::1", "too long", "/0 to /16"),
    (LWAFTR, "binding 192.0.2.1 psid 1 b4 2001:db8::1", "psid cannot be '1'", "52/8"),
    (LWAFTR, "binding 192.0.2.1 psid 1/6", "has no b4", "add b4 IPV6"),
    (LWAFTR, "binding 192.0.2.1 b4 2001:db8::1 br ::", "br cannot be '::'", "global unicast"),
    *((LWAFTR, f"binding 192.0.2.1 b4 2001:db8::1 lifetime {seconds}", "lifetime cannot be",
       "1 to 2147483647") for seconds in (0, 2 ** 31, 2 ** 32 + 1, "1h")),
    (LWAFTR, "binding 224.0.0.1 b4 2001:db8::1", "not unicast", "224/4"),
])
def test_a_bad_statement(errors, conf, statement, what, fits):
    [error] = errors(conf + statement)
    assert error.startswith("a.conf:4: ")
    said, _, advice = error.partition("; ")
    assert what in said and fits in advice


@pytest.mark.parametrize("seconds", [1, 2 ** 31 - 1])
def test_a_binding_may_have_a_lifetime(check, seconds):
    assert check(f"{LWAFTR}binding 192.0.2.1 lifetime {seconds} b4 2001:db8::1")["bindings"] == 1


@pytest.mark.parametrize("conf, first, second", [
    (CE, "hoplimit 3", "hoplimit 4"),
    (CE, "hoplimit 64", "hoplimit default"),
    (CE, "route none", "route 10.0.0.0/8"),
    (CE, "reserve 80", "reserve none"),
    (RELAY, RULE, "rule 2001:db8::/40 198.51.100.0/24 ea-len 16"),
    (RELAY, RULE, "rule 2001:db8:100::/40 192.0.2.0/24 ea-len 16"),
    (LWAFTR, "binding 192.0.2.1 psid 1/6 b4 2001:db8::1", "binding 192.0.2.1 b4 2001:db8::2"),
    (LWAFTR, "binding 192.0.2.1 b4 2001:db8::1", "binding 192.0.2.1 b4 2001:db8::2"),
    ("mode lw4o6\nlocal 2001:db8::1\nipv4 192.0.2.1\n", "psid 1/6", "psid 1/7"),
])
def test_a_conflict_names_both_lines(check, conf, first, second):
    [error] = check(f"{conf}{first}\n\n{second}\n", 1)["errors"]
    assert (error["line"], error["other_line"]) == (6, 4)
    assert "(line 4)" in error["message"]


@pytest.mark.parametrize("conf, error", [
    ("", "a.conf: the file has no statements"),
    (f"prefix 2001:db8:12:ef00::/56\n{RULE}", "a.conf: br is not set"),
    (f"{BR}\nprefix 2001:db8:12:ef00::/56", "a.conf:2: no rule matches the prefix"),
    ("role ce\nmode siit\npref64 64:ff9b::/96", "a.conf:1: mode siit has no role ce"),
    ("mode lw4o6\nrole br\nbinding 192.0.2.1 b4 2001:db8::1 br 2001:db8::2\n"
     + "".join(f"binding 192.0.2.{n} b4 2001:db8::1\n" for n in range(2, 99)),
     "a.conf:4: neither the binding nor the device has a br address"),
], ids=["empty", "no br", "no rule", "no such role", "first binding without br"])
def test_a_file_that_does_not_add_up(errors, conf, error):
    [found] = errors(conf)
    assert found.startswith(error)


def test_many_errors_come_in_one_run_and_in_order(check):
    report = check(RELAY + "rule 2001:db8::/40 192.0.2.0/24 ea-len 30\n"
                   "hoplimit 0\n"
                   "local 2001:db8::1\n"
                   f"{RULE.replace('db8', 'db9')} offset 4\n"
                   "binding 192.0.2.1 b4 2001:db8::1\n"
                   "nonsense\n", 1)
    assert not report["valid"]
    assert [error["line"] for error in report["errors"]] == [4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize("conf", [
    f"mode mape\nrole br\n{BR}\n{RULE} offset 4",
    "br 2001:db8::x\nmode lw4o6\nrole br\nbinding 192.0.2.1 b4 2001:db8::1",
])
def test_one_mistake_is_one_error(errors, conf):
    [error] = errors(conf)
    assert error.startswith("a.conf:1: ")


def test_errors_are_capped(errors):
    *listed, last = errors("nonsense\n" * 1000)
    assert len(listed) == 20 and last == "4rdctl: stopped after 20 errors"


@pytest.mark.parametrize("conf, statement, limit", [
    (CE, "reserve {0}", 64),
    (CE, "route 10.{1}.{2}.0/24", 256),
    (RELAY, "rule 2001:db8:{0:x}::/48 10.{1}.{2}.0/24 ea-len 8", 4096),
    (LWAFTR, "binding 10.0.{1}.{2} b4 2001:db8::1 br 2001:db8:1::{0:x}", 1024),
], ids=["reserves", "routes", "rules", "br addresses"])
def test_limits(check, errors, conf, statement, limit):
    lines = [statement.format(n, *divmod(n, 256)) for n in range(1, limit + 2)]
    check(conf + "\n".join(lines[:-1]))
    [error] = errors(conf + "\n".join(lines))
    assert error.startswith(f"a.conf:{limit + 4}: too many") and error.endswith(f"at most {limit}")


def test_a_mark_is_saved_in_hex(convert):
    assert "\nfwmark 0xca6c\n" in convert(CE + "fwmark 51820").out
    assert "\nfwmark inherit\n" in convert(CE + "fwmark 0").out


@pytest.mark.parametrize("first", ["", "metric 1"])
def test_a_route_has_one_metric(errors, first):
    [error] = errors(CE + f"route 0.0.0.0/0 {first}\nroute 0.0.0.0/0 metric 0")
    assert error.startswith("a.conf:5: this route was already given with another metric")
