# SPDX-License-Identifier: GPL-2.0
"""convert --from jool. Defaults and meanings are those of Jool 4.1's source."""

import json

import pytest

from foreign import JOOL_CE, JOOL_NAT64, JOOL_SIIT


@pytest.fixture
def jool(imported):
    return lambda text, status=0: imported("jool", text, status)


def changed(text, section=None, **members):
    data = json.loads(text)
    (data[section] if section else data).update(members)
    return json.dumps(data, indent=1)


def pool4(*entries):
    return changed(JOOL_NAT64, bib=[], pool4=[
        dict(zip(("protocol", "prefix", "port range"), entry.split())) for entry in entries])


def test_siit(jool):
    assert jool(JOOL_SIIT).lines == {
        "mode siit", "role br", "pref64 2001:db8:64::/96", "lowest-ipv6-mtu 1400", "path-mtu 1500",
        "zero-checksum fill", "icmp-source4 198.51.100.9", "eam 203.0.113.7/32 2001:db8:a::7/128",
        "eam 203.0.113.32/28 2001:db8:b::/124"}


def test_nat64(jool):
    done = jool(JOOL_NAT64)
    assert done.lines == {
        "mode 464xlat", "role br", "pref64 2001:db8:64::/96", "lowest-ipv6-mtu 1280",
        "path-mtu 1500", "filtering address", "udp-timeout 150", "tcp-timeout 10801",
        "pool 203.0.113.8/30 ports 2000-2999", "pool 198.51.100.77/32 ports 61001-65535",
        "static tcp 2001:db8:a::7 8443 203.0.113.9 2443",
        "static udp 2001:db8:a::8 53 203.0.113.10 2053"}
    assert "carry over" not in done.err
    for default in ("added lowest-ipv6-mtu 1280", "added path-mtu 1500", "Jool has no quota",
                    "port-hold"):
        assert default in done.err


def test_an_empty_pool4_is_the_hosts_address(jool):
    done = jool(pool4())
    assert done.having("pool") == {"pool auto"} and "default route" in done.err
    several = changed(JOOL_NAT64, pool4=[])
    [error] = jool(several, 1).errors
    assert "both 203.0.113.9 and 203.0.113.10" in error
    done = jool(several.replace("203.0.113.10", "203.0.113.9"))
    assert done.having("static") == {"static tcp 2001:db8:a::7 8443 auto 2443",
                                     "static udp 2001:db8:a::8 53 auto 2053"}
    assert "203.0.113.9 becomes auto" in done.err


def test_map_t(jool):
    own, other = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16 offset 6", (
        "rule 2001:db8:100::/40 198.51.100.0/24 ea-len 12 offset 4")
    assert jool(JOOL_CE).lines >= {"mode map-t", "role ce", "prefix 2001:db8:12:3400::/56", own,
                                   f"{other} mesh on", "pref64 2001:db8:ffff::/64"}
    meshed = changed(JOOL_CE, fmrt=[json.loads(JOOL_CE)["global"]["bmr"]])
    assert jool(meshed).having("rule") == {f"{own} mesh on"}
    relay = jool(changed(JOOL_CE, "global", bmr=None, **{"map-t-type": "BR"}))
    assert "role br" in relay.lines and relay.having("rule") == {other}


def test_the_kind_of_translator_is_never_guessed(jool, imported):
    bare = '{"instance": "a", "framework": "netfilter", "global": {"pool6": "2001:db8:64::/96"}}'
    assert "give --from jool:siit" in jool(bare, 1).err
    done = imported("jool:siit", bare)
    assert {"mode siit", "zero-checksum drop"} <= done.lines and "added zero-checksum" in done.err
    assert "mode siit" in jool(changed(bare, denylist4=["192.0.2.1"])).lines
    assert {"mode 464xlat", "pool auto"} <= imported("jool:nat64", bare).lines
    assert "expected siit, nat64 or mapt" in imported("jool:sit", bare, 1).err
    assert "is for Jool's nat64" in imported("jool:siit", JOOL_NAT64, 1).err
    assert "is for Jool's nat64" in jool(changed(JOOL_SIIT, "global", **{"f-args": 8}), 1).err


@pytest.mark.parametrize("entries, pool, warning", [
    (["TCP 192.0.2.0/31 0-65535", "UDP 192.0.2.0/31 1-65535", "ICMP 192.0.2.0/31 0-65535"],
     ["192.0.2.0/31 ports 1-65535"], None),
    (["tcp 192.0.2.0/31 7-9", "udp 192.0.2.0 7-9", "udp 192.0.2.1 7-9", "icmp 192.0.2.0/31 7-9"],
     ["192.0.2.0/32 ports 7-9", "192.0.2.1/32 ports 7-9"], None),
    (["TCP 192.0.2.1 1000-3000", "UDP 192.0.2.1 2000-4000"], ["192.0.2.1/32 ports 2000-3000"],
     "ports 1000-3000 do not all carry over"),
    (["TCP 192.0.2.1", "UDP 192.0.2.1", "TCP 192.0.2.1 80"], ["192.0.2.1/32 ports 61001-65535"],
     "ports 80-80 do not all carry over"),
    (["TCP 192.0.2.1", "UDP 192.0.2.1"], ["192.0.2.1/32 ports 61001-65535"], "gives ICMP fewer"),
])
def test_a_pool_has_only_ports_that_jool_had(jool, entries, pool, warning):
    done = jool(pool4(*entries))
    assert done.having("pool") == {f"pool {text}" for text in pool}
    assert warning in done.err if warning else "pool4's" not in done.err and "ICMP" not in done.err


@pytest.mark.parametrize("entries", [
    ["TCP 192.0.2.1"], ["TCP 192.0.2.1 1-9", "UDP 192.0.2.1 10-19"],
    ["TCP 192.0.2.0/31", "UDP 192.0.2.1"],
])
def test_no_address_is_lost(jool, entries):
    assert "no port in common" in jool(pool4(*entries), 1).err


@pytest.mark.parametrize("text, name, usual, other", [
    (JOOL_SIIT, "manually-enabled", True, False),
    (JOOL_SIIT, "logging-debug", False, True),
    (JOOL_SIIT, "zeroize-traffic-class", False, True),
    (JOOL_SIIT, "override-tos", False, True),
    (JOOL_SIIT, "eam-hairpin-mode", "intrinsic", "simple"),
    (JOOL_SIIT, "rfc6791v4-prefix", "192.0.2.8/32", "192.0.2.8/29"),
    (JOOL_NAT64, "drop-externally-initiated-tcp", False, True),
    (JOOL_NAT64, "drop-icmpv6-info", False, True),
    (JOOL_NAT64, "source-icmpv6-errors-better", True, False),
    (JOOL_NAT64, "f-args", 11, 8),
    (JOOL_NAT64, "handle-rst-during-fin-rcv", False, True),
    (JOOL_NAT64, "logging-bib", False, True),
    (JOOL_NAT64, "logging-session", False, True),
    (JOOL_NAT64, "maximum-simultaneous-opens", 10, 0),
    (JOOL_NAT64, "ss-enabled", False, True),
    (JOOL_NAT64, "icmp-timeout", "24:00:00", "24:00:00.001"),
], ids=lambda value: str(value)[:30].split()[0])
def test_what_is_lost_is_named(jool, text, name, usual, other):
    assert name not in jool(changed(text, "global", **{name: usual})).err
    assert name in jool(changed(text, "global", **{name: other})).err


def test_other_settings(jool):
    done = jool(changed(changed(JOOL_SIIT, denylist4=["192.0.2.0/25"], framework="iptables"),
                        "global", **{"eam-hairpin-mode": "off", "zeroize-traffic-class": True,
                                     "override-tos": True, "mtu-plateaus": [1492, 576],
                                     "pool6": "64:ff9b::/96"}))
    assert {"hairpin off", "tclass 0"} <= done.lines
    for name in "denylist4", "framework", "mtu-plateaus", "private IPv4 addresses":
        assert name in done.err


@pytest.mark.parametrize("old, new, line, message", [
    ('"mark": 0', '"mark": 3', 13, "mark cannot be"),
    ('"port range": "2000-2999", "mark"', '"port:range": "2000-2999", "mark"', 13, "no member"),
    ('"2000-2999", "mark"', 'null, "mark"', 13, "cannot be null"),
    ('"2000-2999", "mark"', '"2999-2000", "mark"', 13, "not a range"),
    ('"ICMP", "prefix": "198.51.100.77"', '"SCTP", "prefix": "198.51.100.77"', 16, "TCP, UDP or"),
    ('"ICMP", "prefix": "198.51.100.77"', '"ICMP"', 16, "prefix is missing"),
    ("203.0.113.9#2443", "203.0.113.9:2443", 19, "ADDRESS#PORT"),
    ("203.0.113.9#2443", "203.0.113.99#2443", 19, "in no pool"),
    ('"global"', '"globals"', 4, "did you mean global"),
    ('"2:30"', '"2m30"', 7, "[[HH:]MM:]SS"),
    ('"2001:db8:64::/96"', '"default"', 5, "pool6 cannot be"),
])
def test_refusals(jool, old, new, line, message):
    [error] = jool(JOOL_NAT64.replace(old, new), 1).errors
    assert error.startswith(f"in:{line}: ") and message in error
