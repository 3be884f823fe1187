# SPDX-License-Identifier: GPL-2.0
"""The statements of MAP-T, 464XLAT and SIIT."""

import json

import pytest

from samples import CE, RELAY, RULE

PREF64 = "pref64 2001:db8:64::/96"
# Complete, and three or four lines long.
SIIT = f"mode siit\nrole br\n{PREF64}\n"
CLAT = f"mode 464xlat\nlocal 2001:db8::1\n{PREF64}\n"
PLAT = f"mode 464xlat\nrole br\n{PREF64}\npool 192.0.2.0/24\n"
MAP_T = f"mode map-t\nrole br\n{PREF64}\n{RULE}\n"
BARE_CLAT = f"mode 464xlat\n{PREF64}\n"
EAM = "eam 192.0.2.0/24 2001:db8::/120\n"
STATIC = "static tcp 2001:db8::1 80 192.0.2.1 8080\n"


@pytest.mark.parametrize("conf, settings", [
    ("mode 464xlat\nrole br\npref64 64:ff9b::/96\nlowest-ipv6-mtu 1280\nfrag-header on\n"
     "zero-checksum drop\nicmp-source4 192.0.2.9\nicmp-source6 2001:db8::9\nmax-sessions 1000\n"
     "quota 10\nquota-prefix 56\nfiltering address\nudp-timeout 120\ntcp-timeout 7440\n"
     "tcp-trans-timeout 241\nicmp-timeout 61\nuid-option add\npool 192.0.2.0/24\n"
     f"pool 192.0.2.1/32 ports 1-1023\n{STATIC}static icmp 2001:db8::2 0 192.0.2.2 7\n",
     {"mode": "464xlat", "role": "br", "pref64": "64:ff9b::/96", "lowest_ipv6_mtu": 1280,
      "frag_header": True, "zero_checksum": "drop", "icmp_source4": "192.0.2.9",
      "icmp_source6": "2001:db8::9", "max_sessions": 1000, "quota": 10, "quota_prefix": 56,
      "filtering": "address", "udp_timeout": 120, "tcp_timeout": 7440, "tcp_trans_timeout": 241,
      "icmp_timeout": 61, "uid_option": "add"}),
    ("mode 464xlat\nrole ce\nprefix auto\ndev wan\npref64 auto\nbogon-filter off\non-demand 30\n",
     {"mode": "464xlat", "role": "ce", "prefix": "auto", "dev": "wan", "pref64": "auto",
      "bogon_filter": False, "on_demand": 30}),
    (f"mode siit\nrole br\non-demand off\n{EAM}",
     {"mode": "siit", "role": "br", "on_demand": "off"}),
], ids=["plat", "clat", "siit"])
def test_every_word_comes_back(convert, check, conf, settings):
    assert convert(conf).out == conf
    assert check(conf)["settings"] == settings


@pytest.mark.parametrize("written, printed", [
    ("mode siit\neam 192.0.2.9 2001:db8::9\nEAM 192.0.2.9/32 2001:DB8::9/128\n" + EAM,
     f"mode siit\nrole br\n{EAM}eam 192.0.2.9/32 2001:db8::9/128\n"),
    ("role plat\npool none\npool 192.0.2.1 ports 80\nmode 464xlat",
     "mode 464xlat\nrole br\npool 192.0.2.1/32 ports 80-80\n"),
    ("role clat\nmode 464xlat\npref64 auto\npref64 auto", "mode 464xlat\nrole ce\npref64 auto\n"),
], ids=["siit", "plat", "clat"])
def test_defaults_aliases_and_repetitions(convert, written, printed):
    assert convert(written).out == printed


def test_tables_are_counted(ctl, check):
    report = check(PLAT + STATIC)
    assert (report["pools"], report["statics"]) == (1, 1) and "eams" not in report
    assert ctl("check a.conf").out == "a.conf: valid; mode 464xlat, role br, 1 pool, 1 static\n"


@pytest.mark.parametrize("base, bad, good, what, fits", [
    (f"mode siit\n{PREF64}\n", "role ce", "role br", "no role ce", "role br"),
    (MAP_T, "br 2001:db8::1", "br default", "br is only for a tunnel", "default"),
    (SIIT, "hoplimit 9", "tclass 8", "hoplimit is only for a tunnel", "default"),
    *((RELAY, f"{word} {value}", f"{word} default", f"{word} is only for a translator", "map-t")
      for word, value in (("pref64", "64:ff9b::/96"), ("lowest-ipv6-mtu", 1280),
                          ("frag-header", "on"), ("zero-checksum", "drop"),
                          ("icmp-source4", "192.0.2.1"), ("icmp-source6", "2001:db8::1"))),
    *((CLAT, f"{word} {value}", f"{word} default", f"{word} is only for a PLAT", "role br")
      for word, value in (("max-sessions", 9), ("quota", 9), ("quota-prefix", 56),
                          ("filtering", "none"), ("udp-timeout", 9), ("tcp-timeout", 9),
                          ("tcp-trans-timeout", 9), ("icmp-timeout", 9))),
    (PLAT, "bogon-filter on", "quota 9", "only for a CLAT", "role ce"),
    (f"mode siit\n{EAM}", "pref64 auto", PREF64, "pref64 auto is only for a CLAT", "pref64 IPV6/L"),
    (CLAT, "pref64 auto", PREF64, "given differently (line 3)", "remove one"),
    (f"mode siit\n{EAM}", "pref64 2001:db8::/80", "pref64 2001:db8::/64", "RFC 6052", "/96"),
    (f"mode siit\n{EAM}", "pref64 2001:db8:0:0:100::/96", "pref64 2001:db8:0:0:ff::/96",
     "bits 64 to 71", "clear"),
    (BARE_CLAT, "prefix 2001:db8:1::/60", "prefix 2001:db8:1::/64", "RFC 6052", "local IPV6"),
    (BARE_CLAT, "prefix 2001:db8::/40", "prefix 2001:db8::/48", "overlaps pref64", "own prefix"),
    (BARE_CLAT, "local 2001:db8:64::1", "local 2001:db8:65::1", "inside pref64", "own prefix"),
    (BARE_CLAT + "prefix 2001:db8::/96\n", "nat on", "nat off", "stateless", "local IPV6"),
    (CLAT, "uid-option add", "uid-option keep", "no IPv4 options", "encapsulates"),
    (CE + "nat off\n", "uid-option add", "uid-option keep", "needs a NAT", "nat on"),
    (RELAY, "uid-option add", "uid-option strip", "needs a NAT", "PLAT"),
    (CE, "uid-option strip", "uid-option add", "for a relay", "role br"),
    (RELAY, "on-demand 5", "on-demand off", "only for a CE", "role ce"),
    (CE, "on-demand 0", "on-demand 1", "out of range", "off or 1 to 604800"),

    (PLAT, EAM, "eam none", "no eams", "mode siit"),
    (SIIT, "pool 192.0.2.0/24", "pool none", "only a PLAT", "mode 464xlat"),
    (CLAT, STATIC, "static none", "only a PLAT", "role br"),
    (SIIT, RULE, "rule none", "no rules", "map-t"),
    (SIIT + EAM, "eam none", "pool none", "none comes after", "before"),
    (SIIT, "eam 192.0.2.0/33 2001:db8::", "eam 192.0.2.0/32 2001:db8::", "too long", "/32"),
    (SIIT, "eam 192.0.2.0/24 2001:db8::/121", EAM, "fewer addresses", "/0 to /120, got /121"),
    (SIIT, "eam 192.0.2.1/24 2001:db8::/120", EAM, "IPv4 prefix has bits", "first 24"),
    (SIIT, "eam 192.0.2.0/24 2001:db8::1/120", EAM, "IPv6 prefix has bits", "first 120"),
    (SIIT, "eam 127.0.0.1 2001:db8::", "eam 0.0.0.0/0 2001:db8::/96", "not unicast", "127/8"),
    (SIIT, "eam 192.0.2.1 fe80::1", "eam 192.0.2.1 fd00::1", "not routable", "global"),
    (SIIT, "eam 2001:db8:: 192.0.2.1", EAM, "IPv4 prefix cannot be", "192.0.2.1"),
    (SIIT, "eam 192.0.2.1", EAM, "IPv6 prefix has no value", "2001:db8::1"),
    (SIIT + EAM, "eam 192.0.2.0/24 2001:db7::/120", "eam 192.0.2.0/25 2001:db7::/120",
     "same IPv4 prefix (line 4)", "remove one"),
    (SIIT + EAM, "eam 192.0.1.0/24 2001:db8::/120", "eam 192.0.1.0/24 2001:db8::/119",
     "same IPv6 prefix (line 4)", "remove one"),
    (PLAT, "pool 198.18.0.0/15", "pool 198.18.0.0/17", "out of range", "/16 to /32"),
    (PLAT, "pool 198.18.0.0/16", "pool 198.18.0.0/17", "too many addresses", "65536"),
    (PLAT, "pool 198.18.0.1/24", "pool 198.18.0.1", "bits set", "first 24"),
    (PLAT, "pool 224.0.0.0/24", "pool 223.0.0.0/24", "not unicast", "224/4"),
    (PLAT, "pool 198.18.0.1 ports 9-8", "pool 198.18.0.1 ports 8-9", "not a range", "lower first"),
    (PLAT, "pool 198.18.0.1 ports 0-8", "pool 198.18.0.1 ports 1-8", "not a range", "1 to 65535"),
    (PLAT, "pool 192.0.2.7 ports 1-1024", "pool 192.0.2.7 ports 1-1023", "ports (line 4)", "one"),
    ("mode 464xlat\nrole br\npref64 64:ff9b::/96\n", "pool 100.64.0.0/24", "pool 192.0.2.0/24",
     "private pool", "pref64 of your own"),
    (PLAT, STATIC.replace("tcp", "sctp"), STATIC, "cannot be 'sctp'", "tcp, udp or icmp"),
    (PLAT, STATIC.replace("8080", "0"), STATIC, "port 0", "1 to 65535"),
    (PLAT, STATIC.replace("8080", "65536"), STATIC, "IPv4 port cannot be", "65535"),
    (PLAT, STATIC.replace(".2.1", ".3.1"), STATIC, "in no pool", "a pool that contains it"),
    (PLAT, STATIC.replace("db8:", "db8:64:"), STATIC, "inside pref64", "IPv6 host"),
    (PLAT, STATIC.replace("2001:db8", "ff02"), STATIC, "not routable", "global"),
    (PLAT + STATIC, STATIC.replace(" 80 ", " 79 "), STATIC.replace("tcp", "udp"),
     "IPv4 address and port (line 5)", "remove one"),
    (PLAT + STATIC, STATIC.replace("8080", "79"), STATIC,
     "IPv6 address and port (line 5)", "remove one"),
], ids=lambda value: value.strip().split("\n")[-1][:24])
def test_what_does_not_fit(errors, check, base, bad, good, what, fits):
    [error] = errors(base + bad)
    said, advice = error.split("; ")
    assert said.startswith(f"a.conf:{len(base.splitlines()) + 1}: ")
    assert what in said and fits in advice
    assert check(base + good)["valid"]


@pytest.mark.parametrize("base, most, statement", [
    (SIIT, 65536, lambda i: f"eam 32.{i >> 16}.{i >> 8 & 255}.{i & 255} 2001:db8::{i >> 16}:"
                            f"{i & 65535:x}\n"),
    (PLAT, 255, lambda i: f"pool 198.18.0.1 ports {i + 1}\n"),
    (PLAT, 4096, lambda i: f"static udp 2001:db8::1 {i + 1} 192.0.2.1 {i + 1}\n"),
], ids=["eam", "pool", "static"])
def test_limits(check, errors, base, most, statement):
    full = base + "".join(map(statement, range(most)))
    assert check(full)["valid"]
    [error] = errors(full + statement(most))
    assert error.startswith(f"a.conf:{len(full.splitlines()) + 1}: too many ")


@pytest.mark.parametrize("conf, to, error", [
    (SIIT + EAM, "json", "RFC 8676 has no mode siit"),
    (PLAT, "json", "RFC 8676 has no mode 464xlat"),
    (PLAT, "csv", "CSV holds only bindings"),
    (SIIT.replace("siit", "map-t"), "json", "only as rules"),
    (f"mode map-t\nrole br\n{RULE}", "json", "add pref64"),
], ids=range(5))
def test_formats_that_cannot_hold_it(convert, conf, to, error):
    done = convert(conf, to, 1)
    assert error in done.err and not done.out


def test_map_t_in_rfc_8676(convert):
    algo = {"name": "2001:db8::/40", "dmr-ipv6-prefix": "2001:db8:64::/96", "ea-len": 16,
            "rule-ipv6-prefix": "2001:db8::/40", "rule-ipv4-prefix": "192.0.2.0/24",
            "forwarding": False}
    ports = {"port-set": {"psid-offset": 6, "psid-len": 8, "psid": 0}}
    relay = {"ietf-softwire-br:br-instances": {"algorithm": {"algo-instance": [algo | ports]}}}
    ce = {"ietf-interfaces:interfaces": {"interface": [{
        "name": "4rd", "type": "iana-tunnel-type:aplusp",
        "ietf-softwire-ce:softwire-payload-mtu": 1480, "ietf-softwire-ce:softwire-path-mru": 1500,
        "ietf-softwire-ce:algo-instances": {"algo-instance": [algo]}}]}}
    for conf, document in (MAP_T, relay), (MAP_T.replace("br\n", "ce\npath-mtu 1500\n"), ce):
        written, read = convert(conf, "json"), convert(json.dumps(document))
        assert json.loads(written.out) == document and read.out == conf
        assert "carry over" not in written.err + read.err

    # The model lets a rule leave the prefix out.
    bare = {"ea-len": 8, "rule-ipv6-prefix": "2001:db9::/40", "rule-ipv4-prefix": "198.18.0.0/24"}
    relay["ietf-softwire-br:br-instances"]["algorithm"]["algo-instance"].insert(0, bare)
    assert convert(json.dumps(relay)).out.startswith(f"mode map-t\nrole br\n{PREF64}\n")


@pytest.mark.parametrize("quota, warning", [
    ("quota 210", ""),
    ("quota 211", "-:6: warning: quota 211 is more than the pool's 210 ports"),
    ("", "-: warning: quota 4096 is more than the pool's 210 ports"),
])
def test_a_quota_that_is_more_than_the_pool(ctl, quota, warning):
    pools = "192.0.2.0/31 ports 2000-2099\npool 192.0.2.9 ports 1-10"
    done = ctl("check -", input=(PLAT.replace("192.0.2.0/24", pools) + quota).encode())
    assert done.err.split(",")[0] == warning and "valid" in done.out
