# SPDX-License-Identifier: GPL-2.0
"""What `4rdctl dhcp --print` makes of a lease. No test here chooses DS-Lite, which asks DNS."""

import json
from ipaddress import ip_network

import pytest

from lab import s46
from lab.s46 import AFTR_NAME, LW4O6, MAP_E, MAP_T, bind, br, option, ports, priority, rule

BR, PREFIX = "2001:db8:ffff::1", "2001:db8:12:3400::/56"
DOMAIN = ("2001:db8::/40", "192.0.2.0/24")
RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len"
ENV_MAP_E = ("type=map-e,ealen=16,prefix4len=24,prefix6len=40,ipv4prefix=192.0.2.0,"
             f"ipv6prefix=2001:db8::,{{}}br={BR}, ")
DMR = "2001:db8:ffff::/64"
ENV_MAP_T = ENV_MAP_E.replace("map-e", "map-t").replace(f"br={BR}", f"dmr={DMR}")
ENV_LW = ("type=lw4o6,prefix4len=32,prefix6len=56,ipv4prefix=192.0.2.18,"
          f"ipv6prefix=2001:db8:12:3400::,{{}}br={BR}, ")


def map_e(*options, ea_len=16):
    return option(MAP_E, rule(*DOMAIN, ea_len, *options), br(BR))


def map_t(dmr=DMR):
    return option(MAP_T, rule(*DOMAIN, 16), s46.dmr(dmr))


def lw4o6(*options, prefix=PREFIX):
    return option(LW4O6, br(BR), bind("192.0.2.18", prefix, *options))


def briefly(value):
    return "bytes" if isinstance(value, bytes) else value[:40]


OFFERS = {MAP_E: map_e(), LW4O6: lw4o6(), AFTR_NAME: s46.aftr_name("aftr.example"),
          MAP_T: map_t()}


@pytest.fixture
def dhcp(ctl, tmp_path):
    """The result has the printed .statements too. Other keywords are the environment."""
    def run(options=None, prefixes=(PREFIX,), words="", local="", status=0, **env):
        (tmp_path / "local.conf").write_text(local)
        words = f"dhcp ce0 --print --config local.conf {words}".split()
        if options is not None:
            words += ["--options", options.hex() if isinstance(options, bytes) else options]
            words += [word for prefix in prefixes for word in ("--prefix", prefix)]
        done = ctl(words, status, env=env)
        assert not (status and done.out)
        done.statements = {line for line in done.out.splitlines() if line[0] != "#"} - {"role ce"}
        return done
    return run


@pytest.mark.parametrize("spell", [bytes.hex, lambda data: data.hex(":").upper(), s46.unpadded])
def test_hex_in_each_form(dhcp, check, spell):
    done = dhcp(spell(map_e(ports(4))))
    assert done.statements == {"mode map-e", f"br {BR}", f"prefix {PREFIX}", f"{RULE} 16 offset 4"}
    assert check(done.out)["valid"]


def test_json_is_that_of_save(dhcp):
    printed = json.loads(dhcp(map_e(ports(0)), words="-j").out)
    assert printed["settings"]["prefix"] == PREFIX and printed["rules"][0]["offset"] == 0


@pytest.mark.parametrize("options, words", [
    (map_e(), "16"),
    (map_e(ports(0)), "16 offset 0"),
    (map_e(ports(6, 0x34, 8)), "16 offset 6"),
    (map_e(ports(6, 0, 8)), "16 offset 6"),
    (map_e(ports(4, 5, 6), ea_len=8), "8 offset 4 psid 5/6"),
    (map_e(ports(4, 5, 6), ea_len=4), "4 offset 4"),
    (option(MAP_E, br(BR), rule(*DOMAIN, 16, forwarding=True)), "16 mesh on"),
], ids=briefly)
def test_port_parameters_of_a_rule(dhcp, options, words):
    prefix = ip_network(PREFIX).supernet(new_prefix=40 + int(words.split()[0]))
    assert f"{RULE} {words}" in dhcp(options, [str(prefix)]).statements


def test_a_psid_that_contradicts_the_prefix(dhcp):
    assert "PSID 53, but the prefix gives 52" in dhcp(map_e(ports(6, 53, 8)), status=1).err
    dhcp(map_e(ports(6, 53, 8)), ["2001:db8:12:3500::/56"])


def test_the_domain_and_prefix_that_match_are_used(dhcp):
    other = option(MAP_E, rule("2001:db8:100::/40", "203.0.113.0/24", 16), br("2001:db8::9"))
    done = dhcp(other + map_e(), ["2001:db8:f00::/56", PREFIX])
    assert done.statements == dhcp(map_e()).statements
    assert "no rule matches the prefix" in dhcp(other, status=1).err
    assert "no prefix was delegated" in dhcp(map_e(), [], status=1).err
    assert "/56 or longer" in dhcp(map_e(), ["2001:db8:12::/48"], status=1).err


def test_many_rules(dhcp):
    rules = [rule(f"2001:db8:{i:x}::/48", f"10.0.{i}.0/24", 8) for i in range(256)]
    assert len(dhcp(option(MAP_E, *rules, br(BR))).statements) == 3 + 256


@pytest.mark.parametrize("bound, delegated, expected", [
    (PREFIX, [PREFIX], f"prefix {PREFIX}"),
    (PREFIX, [], f"prefix {PREFIX}"),
    ("2001:db8::/40", ["2001:db8:f00::/56", PREFIX], f"prefix {PREFIX}"),
    ("::/0", [PREFIX], f"prefix {PREFIX}"),
    ("2001:db8:12:3401::/64", [PREFIX], "prefix 2001:db8:12:3401::/64"),
    ("2001:db8:12:3400::7/128", [PREFIX], "local 2001:db8:12:3400::7"),
])
def test_the_binding_chooses_the_tunnel_address(dhcp, bound, delegated, expected):
    assert dhcp(lw4o6(ports(0, 1, 6), prefix=bound), delegated).statements == {
        "mode lw4o6", f"br {BR}", "ipv4 192.0.2.18", "psid 1/6", "offset 0", expected}


@pytest.mark.parametrize("offered, ranking, mode", [
    ([AFTR_NAME, LW4O6, MAP_E], None, "map-e"),
    ([AFTR_NAME, LW4O6], None, "lw4o6"),
    ([MAP_E, LW4O6, AFTR_NAME], [LW4O6, AFTR_NAME, MAP_E], "lw4o6"),
    ([MAP_E, LW4O6], [88, 999, AFTR_NAME, LW4O6, MAP_E], "lw4o6"),
    ([LW4O6, MAP_T, MAP_E], None, "map-e"),
    ([LW4O6, MAP_T], None, "map-t"),
    ([MAP_E, MAP_T], [MAP_T, MAP_E], "map-t"),
    ([MAP_T, LW4O6], [LW4O6, MAP_T], "lw4o6"),
])
def test_priority(dhcp, offered, ranking, mode):
    done = dhcp(b"".join(map(OFFERS.get, offered)) + (priority(*ranking) if ranking else b""))
    assert f"mode {mode}" in done.statements and not done.err


@pytest.mark.parametrize("dmr", [DMR, "2001:db8:ff00::/40", "64:ff9b::/96"])
def test_map_t_has_pref64_in_place_of_br(dhcp, check, dmr):
    done = dhcp(map_t(dmr), local="br 2001:db8::9\npref64 auto")
    assert done.statements == {"mode map-t", f"pref64 {dmr}", f"prefix {PREFIX}", f"{RULE} 16"}
    assert check(done.out)["valid"]
    assert dhcp(map_e(), local=done.out).statements == dhcp(map_e()).statements


def test_a_default_rule_that_cannot_hold_ipv4_is_passed_over(dhcp):
    done = dhcp(map_t("2001:db8:ffff::/80") + lw4o6())
    assert "mode lw4o6" in done.statements and "no RFC 6052 prefix" in done.err


@pytest.mark.parametrize("options, message", [
    (b"", "no IPv4 service"),
    (option(MAP_T, rule(*DOMAIN, 16)), "no option 91 (S46_DMR)"),
    (option(LW4O6, br(BR)), "gives no IPv4 address"),
    (map_e() + priority(LW4O6), "lists none"),
    (map_e() + lw4o6(option(93, b"\6\x08")), "option 93 (S46_PORTPARAMS) is malformed"),
    (map_e()[:-1], "option 94 (S46_CONT_MAPE) is malformed"),
    (map_e().hex() + "0", "--options cannot be"),
], ids=briefly)
def test_no_configuration(dhcp, options, message):
    assert message in dhcp(options, status=1).err
    dhcp(map_e() + lw4o6(ports(6, 0, 8)) + priority(LW4O6))


@pytest.mark.parametrize("options, code", [
    (map_e()[4:], 89), (lw4o6()[4:], 90), (s46.dmr(DMR), 91), (bind("192.0.2.18", PREFIX), 92),
    (option(23, bytes(16)) + ports(6), 93), (bytes(4), 0), (option(9, map_e()), 9),
    (option(0x5e00, b"x"), 0x5e00),
], ids=lambda value: "" if isinstance(value, bytes) else None)
def test_what_is_no_list_of_options_is_no_offer_of_nothing(dhcp, options, code):
    err = dhcp(options, status=1).err
    assert err.startswith(f"4rdctl: option {code} ") and "no IPv4 service" not in err
    assert "no IPv4 service" in dhcp(option(23, bytes(16)), status=1).err
    done = dhcp(options + map_e())
    assert "mode map-e" in done.statements and f"warning: option {code} " in done.err


def test_local_settings_stay_and_the_rest_is_replaced(dhcp):
    kept = {"dev eth1", "reserve 1232", "iid draft03", "path-mtu 1492", "route 10.0.0.0/8"}
    stale = ["mode lw4o6", "br 2001:db8::9", "prefix 2001:db8:9::/48", "ipv4 192.0.2.9",
             "psid 1/2", "offset 3", "rule 2001:db8:9::/48 10.0.0.0/8 ea-len 0"]
    done = dhcp(map_e(), local="\n".join([*kept, *stale]), words="--dev eth0")
    assert done.statements == kept | dhcp(map_e()).statements
    assert "dev eth0" in dhcp(map_e(), words="--dev eth0").statements


def test_the_local_prefix_serves_when_none_is_delegated(dhcp):
    assert dhcp(map_e(), [], local=f"prefix {PREFIX}").statements == dhcp(map_e()).statements


@pytest.mark.parametrize("good, bad, message", [
    ("hoplimit 1", "hoplimit 0", "local.conf:1: "), ("role ce", "role br", "only a CE")])
def test_bad_local_settings(dhcp, good, bad, message):
    dhcp(map_e(), local=good)
    assert message in dhcp(map_e(), local=bad, status=1).err


@pytest.mark.parametrize("fields, expected", [
    ("offset=6,psidlen=8,psid=13312,", {"psid 52/8", "offset 6"}),
    ("offset=6,psidlen=8,psid=52,", {"psid 52/8", "offset 6"}),
    ("offset=0,psidlen=6,psid=1024,later=1,", {"psid 1/6", "offset 0"}),
    ("offset=0,psidlen=16,psid=52,", {"psid 52/16", "offset 0"}),
    ("", set()),
])
def test_odhcp6c_psid_in_either_alignment(dhcp, fields, expected):
    assert dhcp(LW4O6=ENV_LW.format(fields)).statements == expected | dhcp(lw4o6()).statements


def test_odhcp6c_rules_prefixes_and_priority(dhcp):
    second = ENV_MAP_E.format("").replace("2.0,", "3.0,").replace("db8::,", "db8:100::,")
    env = {"MAPE": "fmr," + ENV_MAP_E.format("offset=0,psidlen=0,psid=0,") + second,
           "LW4O6": ENV_LW.format(""), "AFTR": "aftr.example",
           "MAPT": ENV_MAP_T.format("") + ENV_MAP_T.format("").replace("2.0,", "3.0,").replace(
               "db8::,", "db8:100::,"),
           "PREFIXES": "2001:db8:1::/56,0,0,0,0 2001:db8:2::/56,0,60,0,0 "
                       f"{PREFIX},30,60,10,20,class=00000002"}
    assert dhcp(**env).statements == {
        "mode map-e", f"br {BR}", f"prefix {PREFIX}", f"{RULE} 16 offset 0 mesh on",
        "rule 2001:db8:100::/40 192.0.3.0/24 ea-len 16"}
    done = dhcp(**env, OPTION_111="005f0060005e")
    assert done.statements == {"mode map-t", f"pref64 {DMR}", f"prefix {PREFIX}", f"{RULE} 16",
                               "rule 2001:db8:100::/40 192.0.3.0/24 ea-len 16"}
    env["PREFIXES"] = "2001:db8:1::/56,0,0 2001:db8:2::/56,0,60"
    assert "prefix 2001:db8:2::/56" in dhcp(**env).statements


@pytest.mark.parametrize("name, good, bad, message", [
    ("LW4O6", "psid=52", "psid=13313", "option 93"),
    ("LW4O6", "psid=52", "psid=65536", "'psid=65536'"),
    ("LW4O6", "offset=6", "offset=", "'offset='"),
    ("LW4O6", "offset=6,", "", "no offset="),
    ("LW4O6", "offset=6", "offset=6,offset=4", "'offset=4'"),
    ("LW4O6", f"br={BR},", "", "no option 90"),
    ("MAPE", "ealen=16,", "", "no ealen="),
    ("MAPE", "ealen=16", "ealen=272", "'ealen=272'"),
    ("MAPE", "prefix6len=40", "prefix6len=129", "option 89"),
    ("MAPE", "192.0.2.0", "$(reboot)", "option 94"),
    ("AFTR", "aftr.", "aftr;", "option 64"),
    ("AFTR", "aftr.", "aftr..", "option 64"),
    ("OPTION_111", "005e", "005e00", "option 111"),
    ("OPTION_111", "005e", "map-e", "option 111"),
    ("PREFIXES", "/56", "/5x", "PREFIXES"),
])
def test_odhcp6c_malformed(dhcp, name, good, bad, message):
    env = {"MAPE": ENV_MAP_E.format(""), "LW4O6": ENV_LW.format("offset=6,psidlen=8,psid=52,"),
           "MAPT": ENV_MAP_T.format(""),
           "AFTR": "aftr.example", "OPTION_111": "005e", "PREFIXES": f"{PREFIX},30,60"}
    dhcp(**env)
    env[name] = env[name].replace(good, bad)
    err = dhcp(**env, status=1).err
    assert message in err and "malformed" in err


@pytest.mark.parametrize("good, bad, message", [
    ("/64", "", "'dmr=2001:db8:ffff::'"),
    ("/64", "/129", "option 95"),
    ("/64,", "/64,dmr=2001:db8::/32,", "option 91"),
    (f"dmr={DMR},", "", "no option 91"),
])
def test_odhcp6c_malformed_map_t_is_ignored(dhcp, good, bad, message):
    env = {"MAPT": ENV_MAP_T.format(""), "PREFIXES": PREFIX}
    assert "mode map-t" in dhcp(**env, LW4O6=ENV_LW.format("")).statements
    env["MAPT"] = env["MAPT"].replace(good, bad)
    done = dhcp(**env, LW4O6=ENV_LW.format(""))
    assert done.statements == dhcp(lw4o6()).statements
    assert "option 95 (S46_CONT_MAPT) is ignored" in done.err and message in done.err
    assert "no usable service remains" in dhcp(**env, status=1).err


@pytest.mark.parametrize("good", [map_e(), map_t(), lw4o6()], ids=briefly)
def test_a_malformed_map_t_container_is_ignored(dhcp, good):
    bad = option(MAP_T, rule(*DOMAIN, 8), s46.dmr("2001:db8:bad::/48"), br(BR))
    for options in (bad + good, good + bad):
        done = dhcp(options)
        assert done.statements == dhcp(good).statements
        assert "warning: option 95 (S46_CONT_MAPT) is ignored" in done.err
    assert "no usable service remains" in dhcp(bad + good + priority(AFTR_NAME), status=1).err


@pytest.mark.parametrize("state, prefixes, outcome", [
    *((state, PREFIX, "up") for state in "bound informed updated rebound ra-updated".split()),
    ("ra-updated", "", "wait"), ("started", PREFIX, "wait"),
    ("unbound", PREFIX, "down"), ("stopped", PREFIX, "down"),
])
def test_odhcp6c_states(dhcp, state, prefixes, outcome):
    done = dhcp(words=state, status=int(outcome == "down"), LW4O6=ENV_LW.format(""),
                PREFIXES=prefixes)
    assert bool(done.out) == (outcome == "up")


@pytest.mark.parametrize("words, message", [
    ("", "needs --options"),
    ("bound", "needs --options"),
    ("bond", "unknown state 'bond'"),
    ("bound again", "follows DEV and STATE"),
    ("--options", "takes one value"),
    ("--options 00 --options 00", "takes one value"),
    ("--wibble", "unknown option"),
    ("--options 00 --prefix 2001:db8::1/56", "--prefix cannot be"),
    ("--options 00 --dev a/b", "--dev cannot be"),
])
def test_wrong_usage(dhcp, words, message):
    assert message in dhcp(words=words, status=2).err
