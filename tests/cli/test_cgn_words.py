# SPDX-License-Identifier: GPL-2.0
"""The statements of the AFTR, and those that it shares with the PLAT."""

import pytest

AFTR = "mode ds-lite\nrole br\nbr 2001:db8:ffff::1\n"
PLAT = "mode 464xlat\nrole br\npref64 64:ff9b::/96\n"
POOL = "pool 192.0.2.0/30\n"
AUTO = "pool auto\n"
SUBSCRIBERS = "subscribers 2001:db8:100::/56\n"
STATIC = "static tcp 2001:db8::1 80 192.0.2.1 8080"
LIMITS = "port-block 512\nport-hold 0\nmax-held-ports 9\nmapping-rate 100000\ndeterministic on\n"


@pytest.mark.parametrize("conf, settings", [
    (f"{AFTR}{LIMITS}{SUBSCRIBERS}subscribers 2001:db8:200::/60\n{POOL}{STATIC} inner 10.0.0.1\n",
     {"mode": "ds-lite", "role": "br", "br": "2001:db8:ffff::1", "port_block": 512, "port_hold": 0,
      "max_held_ports": 9, "mapping_rate": 100000, "deterministic": True,
      "subscribers": ["2001:db8:100::/56", "2001:db8:200::/60"]}),
    (f"{PLAT}port-block off\nmapping-rate off\n{AUTO}static udp 2001:db8::1 53 auto 53\n",
     {"mode": "464xlat", "role": "br", "pref64": "64:ff9b::/96", "port_block": "off",
      "mapping_rate": "off"}),
    (f"{AFTR}pool auto ports 2000-9999\nstatic icmp 2001:db8:1111:2222:3333:4444:5555:6666 65535 "
     "auto 65535 inner 192.168.100.100\n",
     {"mode": "ds-lite", "role": "br", "br": "2001:db8:ffff::1"}),
], ids=["aftr", "plat auto", "aftr auto"])
def test_every_word_comes_back(convert, check, conf, settings):
    assert convert(conf).out == conf
    assert check(conf)["settings"] == settings


def test_aliases_order_and_repetitions(convert):
    later = "subscribers 2001:db8:200::/60\n"
    assert convert(AFTR.replace("role br", "role AFTR") + later + SUBSCRIBERS + later).out == \
        AFTR + SUBSCRIBERS + later
    assert convert(AFTR + "subscribers none").out == AFTR


def test_an_aftr_has_pools_and_no_rules(ctl, check):
    report = check(f"{AFTR}{POOL}{STATIC} inner 10.0.0.1")
    assert (report["pools"], report["statics"]) == (1, 1)
    assert ctl("check a.conf").out == "a.conf: valid; mode ds-lite, role br, 1 pool, 1 static\n"


@pytest.mark.parametrize("base, bad, good, what, fits", [
    *((AFTR.replace("role br", "role ce"), f"{word} {value}", f"{word} default",
       f"{word} is only for a PLAT or an AFTR", "role br")
      for word, value in (("port-block", 8), ("port-hold", 1), ("max-held-ports", 1),
                          ("mapping-rate", 1), ("deterministic", "off"), ("quota", 1),
                          ("subscribers", "2001:db8::/32"))),
    (AFTR, "port-block 0", "port-block 1", "out of range", "off or 1 to 65535"),
    (AFTR, "port-block 65536", "port-block 65535", "out of range", "off or 1 to 65535"),
    (AFTR, "port-hold 86401", "port-hold 86400", "out of range", "0 to 86400"),
    (AFTR, "mapping-rate 100001", "mapping-rate 1", "out of range", "off or 1 to 100000"),
    (AFTR, "max-held-ports 16777217", "max-held-ports 0", "out of range", "0 to 16777216"),
    (AFTR, "pref64 64:ff9b::/96", "hoplimit 9", "only for a translator", "464xlat"),
    (AFTR, "nat on", "uid-option add", "needs a CE", "nat off"),

    (AFTR, "subscribers 2001:db8::", SUBSCRIBERS, "cannot be", "an IPv6 prefix"),
    (AFTR, "subscribers 2001:db8::1/64", SUBSCRIBERS, "bits set", "first 64"),
    (AFTR, "subscribers 2001:db8::/129", "subscribers 2001:db8::/128", "too long", "/128"),
    (AFTR + SUBSCRIBERS, "subscribers 2001:db8::/32", "subscribers 2001:db9::/32", "overlaps",
     "shorter"),
    (AFTR + SUBSCRIBERS, "subscribers none", SUBSCRIBERS, "given differently", "remove one"),

    (PLAT, "pool 0.0.0.0/0", AUTO, "cannot be /0", "auto"),
    (PLAT + AUTO, POOL, AUTO, "must be the only pool (line 4)", "remove one"),
    (PLAT, "pool auto ports 9-8", "pool auto ports 8-9", "not a range", "lower first"),
    (PLAT + AUTO, STATIC, STATIC.replace("192.0.2.1", "auto"), "in no pool", "expected auto"),
    (PLAT + AUTO, STATIC.replace("192.0.2.1", "0.0.0.0"), STATIC.replace("192.0.2.1", "auto"),
     "cannot be '0.0.0.0'", "unicast"),
    (PLAT + POOL, STATIC.replace("192.0.2.1", "auto"), STATIC, "in no pool", "add pool auto"),
    (PLAT + POOL, f"{STATIC} inner 10.0.0.1", STATIC, "only for an AFTR", "leave it out"),
    (AFTR + POOL, STATIC, f"{STATIC} inner 10.0.0.1", "needs inner", "behind the B4"),
    *((AFTR + POOL, f"{STATIC} inner {inner}", f"{STATIC} inner 198.51.100.1", what, fits)
      for inner, what, fits in (("", "has no value", "IPv4"), ("0.0.0.0", "cannot be", "unicast"),
                                ("224.0.0.1", "not routable", "behind the B4"),
                                ("169.254.0.1", "not routable", "behind the B4"))),
    (f"{AFTR}{POOL}{STATIC} inner 10.0.0.1\n", f"{STATIC}1 inner 10.0.0.1".replace("8080", "90"),
     f"{STATIC}1 inner 10.0.0.2".replace("8080", "90"), "same IPv6 address and port", "remove one"),

    (AFTR + POOL, "deterministic on", "deterministic off", "needs subscribers", "add subscribers"),
    (AFTR + AUTO + SUBSCRIBERS, "deterministic on", "port-block 8", "pool auto", "name the"),
    (f"{AFTR}{POOL}{SUBSCRIBERS}quota-prefix 55\n", "deterministic on", "deterministic off",
     "longer than quota-prefix", "one subscriber's prefix"),
    (f"{AFTR}{POOL}{SUBSCRIBERS}pool 192.0.2.9 ports 1024-65534\n", "deterministic on",
     "deterministic off", "same ports in every pool", "ports A-B"),
    (f"{AFTR}{POOL}{SUBSCRIBERS}port-block 1009\n", "deterministic on", "deterministic off",
     "too small", "at most 252 subscribers of length /64"),
], ids=lambda value: value.strip().split("\n")[-1][:24])
def test_what_does_not_fit(errors, check, base, bad, good, what, fits):
    [error] = errors(base + bad)
    said, advice = error.split("; ")
    assert said.startswith(f"a.conf:{len(base.splitlines()) + 1}: ")
    assert what in said and fits in advice
    assert check(base + good)["valid"]


def test_the_limit_on_subscribers(check, errors):
    full = AFTR + "".join(f"subscribers 2001:db8:{n + 1:x}::/48\n" for n in range(64))
    assert len(check(full)["settings"]["subscribers"]) == 64
    assert errors(full + "subscribers 2001:db9::/48") == [
        "a.conf:68: too many subscribers statements; expected at most 64"]


def test_a_pool_without_a_role_names_the_role(errors, check):
    b4 = AFTR.replace("role br\n", "")
    [error] = errors(b4 + POOL)
    assert "for a relay, add role br" in error and check(b4)["valid"]


@pytest.mark.parametrize("to, error", [("json", "RFC 8676 has no mode"), ("csv", "CSV holds only")])
@pytest.mark.parametrize("conf", [AFTR + POOL + LIMITS + SUBSCRIBERS, PLAT + AUTO],
                         ids=["aftr", "plat"])
def test_formats_that_cannot_hold_it(convert, conf, to, error):
    done = convert(conf, to, 1)
    assert error in done.err and not done.out and convert(conf).out


FIXED = f"{AFTR}{POOL}{SUBSCRIBERS}deterministic on\n"


@pytest.mark.parametrize("conf, summary, keys", [
    (f"{AFTR}{POOL}port-block 1000", "256 port blocks", {"max_blocks": 4 * 64}),
    (f"{PLAT}{AUTO}port-block 1000", "4 port blocks", {"max_blocks": 4}),
    (FIXED, "256 subscribers with 1008 ports each, 64 to an address",
     {"ranges": {"subscribers": 256, "per_address": 64, "ports": 1008}}),
    (FIXED + "port-block 500", "64 to an address; 260 overflow blocks",
     {"ranges": {"subscribers": 256, "per_address": 64, "ports": 500}, "max_blocks": 4 * 65}),
], ids=["blocks", "auto", "ranges", "overflow"])
def test_check_says_how_the_pool_is_divided(ctl, check, conf, summary, keys):
    assert {key: value for key, value in check(conf).items()
            if key in ("ranges", "max_blocks")} == keys
    done = ctl("check a.conf")
    assert done.out.endswith(f" {summary}\n") and not done.err


@pytest.mark.parametrize("base, doubtful, sound, warning", [
    (FIXED, "quota 1007", "quota 1008", "less than the 1008 ports of a deterministic range"),
    (FIXED, "quota 3025", "quota 3024", "cannot be reached, since a subscriber has at most 1008"),
    (FIXED + "port-block 1008\n", "quota 3025", "quota 3024", "at most 1008 ports"),
    (FIXED + "port-block 10\n", "quota 7711", "quota 7710", "at most 2570 ports"),
    (f"{AFTR}{POOL}port-block 512\n", "quota 511", "quota 512", "512 ports of a block"),
    (f"{AFTR}{POOL}port-block 2\n", "quota 1537", "quota 1536", "at most 512 ports"),
    (PLAT + AUTO, "quota 4536", "quota 4535", "more than the pool's 4535 ports"),
    (f"{AFTR}{POOL}port-block 100\n", "pool 192.0.2.8/29 ports 1-99",
     "pool 192.0.2.8/29 ports 1-100", "so pool 192.0.2.8/29 is unused"),
    (f"{PLAT}port-block 4536\nquota 4536\n", "pool 192.0.2.0/31 ports 61001-65535",
     "pool auto ports 61000-65535", "port-block 4536 is more than the ports of one address"),
], ids=range(9))
def test_warnings(ctl, base, doubtful, sound, warning):
    [said] = ctl("check -", input=(base + doubtful).encode()).err.splitlines()
    assert said.startswith(f"-:{len(base.splitlines()) + 1}: warning: ") and warning in said
    assert not ctl("check -", input=(base + sound).encode()).err


def test_pool_auto_needs_no_route_statement(ctl):
    route = PLAT + "route 198.51.100.0/24\n"
    assert not ctl("check -", input=(route + AUTO).encode()).err
    assert "brings in 192.0.2.0/30" in ctl("check -", input=(route + POOL).encode()).err
