# SPDX-License-Identifier: GPL-2.0
"""The OpenWrt package's scripts under busybox ash, and its recipe under make.

Shell functions stand in for netifd, and print what it would be told. 4rdctl is real, but prints
the configuration in place of applying it. tests/net/peers/test_netifd.py has the real daemons.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from lab import s46

TOP = Path(__file__).parents[2]
PACKAGE = TOP / "packaging/openwrt/4rd"
NETIFD = PACKAGE / "files/lib/netifd"
PREFIX, ADDRESS, BR = "2001:db8:12:3400::/56", "2001:db8:c0:1::2", "2001:db8:ffff::1"
MAP = dict(peeraddr=BR, ipaddr="192.0.2.0", ip4prefixlen=24, ip6prefix="2001:db8::",
           ip6prefixlen=40, ealen=16)
RULE = f"ealen=16,prefix4len=24,prefix6len=40,ipv4prefix=192.0.2.0,ipv6prefix=2001:db8::,br={BR},"
BR_RULE = "2001:db8:ffff:0:300::/80"
FOUR_RD = dict(MAP, maptype="4rd-u", peeraddr=BR_RULE)
OPTION_97 = (s46.br_rule(BR_RULE) + s46.map_rule("2001:db8::/40", "192.0.2.0/24", 16)).hex()
SHOWN = dict(state="up", mode="map-e", ipv4="192.0.2.18", own_psid=52, psid_len=8,
             ipv6="2001:db8:12:3400:0:c000:212:34")
TELLS = """proto_init_update proto_add_ipv4_address proto_add_ipv4_route proto_add_data
    proto_close_data proto_send_update proto_notify_error proto_run_command json_init json_add_array
    proto_add_host_dependency json_add_object json_add_string json_add_boolean json_close_object
    json_close_array proto_setup_failed logger""".split()
TOOL = """#!/bin/sh
case $1 in
dhcp) exec "$REAL" "$@" --print >"$FRD_RUN_DIR/made" ;;
up) "$REAL" check "$2" >/dev/null && cp "$2" "$FRD_RUN_DIR/made" ;;
down) rm "$FRD_RUN_DIR/made" ;;
esac
"""


def assignments(values):
    return "".join(f"{name}={shlex.quote(str(value))}\n" for name, value in values.items())


def ash(script, **environment):
    """Run it among the stand-ins, and return what they were told, a line each."""
    stand_ins = "".join(f'{name}() {{ echo {name} "$@"; }}\n' for name in TELLS)
    done = subprocess.run(["busybox", "ash", "-c", stand_ins + script], cwd=NETIFD / "proto",
                          env={**os.environ, **environment}, text=True, capture_output=True)
    assert "not found" not in done.stderr and "ash:" not in done.stderr, done.stderr
    return [line.strip() for line in done.stdout.splitlines()]


class Netifd:
    def __init__(self, folder, build):
        self.folder, self.made = folder, folder / "made"
        (folder / "4rdctl").write_text(TOOL)
        (folder / "4rdctl").chmod(0o755)
        self.environment = dict(PATH=f"{folder}:{os.environ['PATH']}", REAL=build / "4rdctl",
                                FRD_RUN_DIR=folder, FRD_CONFIG_DIR=folder, INCLUDE_ONLY="1")

    def run(self, options, action="4rd_setup wan", shown=SHOWN, **uplink):
        uplink = {"uplink_device": "eth1", "uplink_address": ADDRESS, "preferred": PREFIX, **uplink}
        return ash(assignments({**options, "SHOWN": assignments(shown),
                                "UPLINK": assignments(uplink)}) + """
            json_get_vars() { :; }
            network_find_wan6() { uplink=wan6; }
            ubus() { :; }
            ip() { echo '    inet 192.0.0.2/32 scope global 4rd-wan'; }
            jsonfilter() {
                case $* in
                *uplink_device*) echo "$UPLINK" ;;
                *) [ ! -e "$FRD_RUN_DIR/made" ] || echo "$SHOWN" ;;
                esac
            }
            . ./4rd.sh
            proto_""" + action, **self.environment)

    def statements(self, options, **uplink):
        told = self.run(options, **uplink)
        assert self.made.exists(), told
        return set(self.made.read_text().splitlines())


@pytest.fixture
def netifd(tmp_path, build):
    return Netifd(tmp_path, build)


def without(options, name):
    return {key: value for key, value in options.items() if key != name}


# The first is RFC 7597's example 1. With offset 4, PSID 0x34 starts at 0x1340.
@pytest.mark.parametrize("options, ipv6, first_port", [
    (MAP, "2001:db8:12:3400:0:c000:212:34", 1232),
    (without(MAP, "ealen"), "2001:db8:12:3400:0:c000:212:34", 1232),
    (dict(MAP, psidlen=8, offset=4), "2001:db8:12:3400:0:c000:212:34", 0x1340),
    (dict(MAP, psidlen=8, psid=0x3400), "2001:db8:12:3400:0:c000:212:34", 1232),
    (dict(MAP, legacymap=1), "2001:db8:12:3400:c0:2:1200:3400", 0x1340),
    (dict(MAP, legacymap=1, offset=6), "2001:db8:12:3400:c0:2:1200:3400", 1232),
    (dict(MAP, type="map-t", peeraddr="2001:db8:ffff::/64", ttl=9),
     "2001:db8:12:3400:0:c000:212:34", 1232),
    (dict(rule=RULE), "2001:db8:12:3400:0:c000:212:34", 1232),
    (dict(rule=RULE + "pd=2001:db8:12:3500::,pdlen=56"), "2001:db8:12:3500:0:c000:212:35", 1236),
    (dict(maptype="lw4o6", peeraddr=BR, ipaddr="192.0.2.18", ip6prefix="2001:db8:12::",
          ip6prefixlen=48, psidlen=6, psid=3), "2001:db8:12:3400:0:c000:212:3", 3072),
])
def test_map_options_give_the_address_and_ports(netifd, calc, options, ipv6, first_port):
    words = [line for line in netifd.statements(options) if line[0] != "#"]
    # An offset, psid or br that followed the rule would belong to it.
    ce = calc(" ".join(sorted(words, key=lambda line: line.startswith("rule"))))
    assert (ce["ipv4"], ce["ipv6"], ce["ports"][0][0]) == ("192.0.2.18", ipv6, first_port)


@pytest.mark.parametrize("options, uplink, expected", [
    (dict(MAP, mtu=1460, ttl=9), {}, ["path-mtu 1500", "hoplimit 9"]),
    (dict(MAP, mtu=1200), {}, ["path-mtu 1280"]),
    (MAP, dict(preferred=""), ["prefix auto"]),
    (MAP, dict(preferred="2001:db9::/56", deprecated=PREFIX), [f"prefix {PREFIX}"]),
    (dict(rule="fmr,ealen=8,prefix4len=24,prefix6len=48,ipv4prefix=203.0.113.0,"
               f"ipv6prefix=2001:db9::,br=2001:db9::1 {RULE}"), {}, [f"br {BR}"]),
    (dict(peeraddr=BR), {}, ["mode ds-lite", f"br {BR}", f"local {ADDRESS}"]),
    (dict(peeraddr=BR), dict(uplink_address=""), [f"prefix {PREFIX}"]),
    (dict(peeraddr=BR, ip6addr="2001:db8::9"), {}, ["local 2001:db8::9"]),
    (dict(peeraddr=BR, ip4ifaddr="192.0.2.9"), {}, ["mode lw4o6", "ipv4 192.0.2.9"]),
    ({}, {}, ["mode 464xlat", "pref64 auto", "local 2001:db8:12:3400::464:c1a7:1"]),
    (dict(ip6prefix="64:ff9b::/96"), dict(preferred=""), ["pref64 64:ff9b::/96", "prefix auto"]),
    (dict(ip6addr="2001:db8::9"), {}, ["mode 464xlat", "local 2001:db8::9"]),
    (dict(lease=1), dict(lease_MAPE=RULE, lease_clat=0), ["mode map-e", f"prefix {PREFIX}"]),
    (dict(lease=1), dict(lease_clat=1), ["mode 464xlat", "pref64 auto"]),
    (dict(lease=1), dict(lease_OPTION_97=OPTION_97, lease_clat=1), ["mode 4rd-u"]),
    (dict(lease=1), dict(lease_OPTION_97=OPTION_97, lease_MAPE=RULE, lease_clat=1), ["mode map-e"]),
    (dict(FOUR_RD, offset=0, mesh=0), {},
     ["mode 4rd-u", f"pref64 {BR_RULE}", f"prefix {PREFIX}",
      "rule 2001:db8::/40 192.0.2.0/24 ea-len 16 offset 0 mesh off"]),
    (FOUR_RD, dict(preferred=""), ["prefix auto", "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"]),
])
def test_options_become_statements(netifd, options, uplink, expected):
    assert netifd.statements(options, **uplink) >= {"dev eth1", "route none", *expected}


@pytest.mark.parametrize("options, uplink, cause", [
    (without(MAP, "peeraddr"), {}, "MISSING_OPTION option peeraddr"),
    (dict(MAP, maptype="map-x"), {}, "INVALID_OPTION option maptype cannot be 'map-x'"),
    (without(FOUR_RD, "ealen"), {}, "MISSING_OPTION option ealen"),
    (dict(FOUR_RD, peeraddr="2001:db8:ffff::/64"), {}, "ends in the 4rd tag"),
    (dict(MAP, mtu="1+1"), {}, "INVALID_OPTION option mtu cannot be '1+1'"),
    (dict(peeraddr=f"{BR}\nhoplimit 1"), {}, "INVALID_OPTION option peeraddr cannot be"),
    (dict(peeraddr="aftr#1.example"), {}, "INVALID_OPTION option peeraddr cannot be"),
    (dict(MAP, ealen="16,offset=4"), {}, "INVALID_OPTION option ealen cannot be '16,offset=4'"),
    (dict(rule="*"), {}, "INVALID_OPTION option rule cannot be '*'"),
    (dict(MAP, ealen="l6"), {}, "the stanza is malformed: 'ealen=l6'"),
    (dict(MAP, psidlen=8, psid=53), {}, "PSID 53, but the prefix gives 52"),
    (MAP, dict(preferred="2001:db9::/56"), "no rule matches the prefix"),
    (MAP, dict(uplink_device=""), "NO_WAN_LINK"),
    (dict(ip6prefix="64:ff9b::/97"), {}, "pref64"),
    (dict(lease=1), dict(lease_clat=0), "NO_SERVICE"),
    (dict(lease=1), dict(lease_MAPE=RULE + "offset=99,psidlen=0,psid=0", lease_clat=1),
     "option 93"),
    (dict(lease=1), {}, "NO_LEASE"),
])
def test_a_refusal_reaches_netifd_with_its_cause(netifd, options, uplink, cause):
    told = netifd.run(options, shown={}, **uplink)
    assert "proto_init_update 4rd-wan 0" in told and "proto_add_data" not in told
    assert re.search(f"proto_notify_error wan .*{re.escape(cause)}", " ".join(told))


def test_netifd_is_told_of_the_inner_address_the_route_and_the_zone(netifd):
    told = netifd.run(dict(MAP, zone="wan", tunlink="wan6"))
    assert told[:4] == ["proto_add_host_dependency wan  wan6", "proto_init_update 4rd-wan 1 1",
                        "proto_add_ipv4_address 192.0.0.2 32", "proto_add_ipv4_route 0.0.0.0 0"]
    assert {"json_add_string zone wan", "json_add_string psid 52/8", "json_add_string proto 4",
            f"json_add_string dest_ip {SHOWN['ipv6']}"} <= set(told)
    assert "json_add_string type nat" not in told and told[-1] == "proto_send_update wan"
    assert "json_add_string zone -" not in netifd.run(dict(MAP, zone="-"))


def test_a_clat_waits_for_its_prefix_with_one_task(netifd):
    waiting = dict(state="no-carrier", missing="no pref64", pref64="auto")
    told = netifd.run({}, shown=waiting)
    assert told[1] == "proto_run_command wan /lib/netifd/4rd/follow wan 4rd-wan"
    assert told[-1] == "proto_notify_error wan WAITING no pref64"
    told = netifd.run({}, "4rd_renew wan", dict(waiting, state="up", mode="464xlat"))
    assert told[0] == "proto_init_update 4rd-wan 1 1"
    assert "proto_add_ipv4_route 0.0.0.0 0   2048" in told and "json_add_string proto 4" not in told


def test_the_devices_own_file_is_added_and_teardown_leaves_nothing(netifd):
    (netifd.folder / "4rd-wan.conf").write_text("reserve 1232\n")
    assert "reserve 1232" in netifd.statements(MAP)
    netifd.run(MAP, "4rd_teardown wan")
    assert not netifd.made.exists() and not (netifd.folder / "wan").exists()


def test_a_renewal_keeps_the_device_after_a_mistake_but_not_without_the_uplink(netifd):
    assert netifd.statements(MAP)
    assert netifd.run(dict(MAP, mtu="x"), "4rd_renew wan")[0] == "proto_init_update 4rd-wan 1 1"
    assert netifd.run(MAP, "4rd_renew wan", uplink_device="")[-1] == "proto_setup_failed wan"
    assert not netifd.made.exists()


def test_long_names_give_different_devices(netifd):
    names = {netifd.run(MAP, f"map_setup a_long_name_{n}")[1].split()[1] for n in (1, 2)}
    assert [len(name) for name in names] == [15, 15]


def hook(state, stanza="", status="up=1", **environment):
    return ash(f"""
        json_dump() {{ :; }}
        fw3() {{ echo wan; }}
        ubus() {{ case $* in *status) echo "$*" ;; *) echo ubus "$@" ;; esac; }}
        jsonfilter() {{ ! grep -q 'wan6 status' || echo '{status}'; }}
        config_load() {{ :; }}
        config_foreach() {{ "$1" stanza; }}
        config_get() {{ eval "$1=\\${{stanza_$3:-$4}}"; }}
        config_get_bool() {{ config_get "$@"; }}
        {stanza}
        set -- eth1 {state}
        . ../4rd/lease.sh""", INTERFACE="wan6", **environment)


@pytest.mark.parametrize("state, more, name", [
    ("bound", {}, "wan6_4"),
    ("updated", dict(IFACE_MAP="v4"), "v4"),
    ("bound", dict(IFACE_MAP="0", IFACE_DSLITE="ds"), "ds"),
    ("bound", dict(IFACE_MAP="0", IFACE_DSLITE="0", IFACE_464XLAT="0"), None),
    ("bound", dict(DYNAMIC="0"), None),
    ("bound", dict(stanza="stanza_proto=4rd"), None),
    ("bound", dict(stanza="stanza_proto=4rd stanza_disabled=1"), "wan6_4"),
    ("bound", dict(stanza="stanza_proto=map stanza_tunlink=other"), "wan6_4"),
    ("bound", dict(status="up=0"), None),
    ("unbound", {}, None),
])
def test_which_interface_a_lease_adds(state, more, name):
    told = hook(state, MAPE=RULE, AFTR="aftr.example", PREFIXES=PREFIX, **more)
    added = [line.split()[-1] for line in told if line.startswith("json_add_string name")]
    assert added == [name] * bool(name)
    assert ("ubus call network add_dynamic" in told) == bool(name)


@pytest.mark.parametrize("more, name, option", [
    ({}, "map", OPTION_97), (dict(AFTR="aftr.example"), "ds", OPTION_97),
    (dict(IFACE_MAP="0"), "wan6_4", "")], ids=["alone", "last", "off"])
def test_option_97_follows_iface_map(more, name, option):
    told = hook("bound", OPTION_97=OPTION_97, PREFIXES=PREFIX,
                **{"IFACE_MAP": "map", "IFACE_DSLITE": "ds", **more})
    assert {f"json_add_string name {name}",
            f"json_add_string OPTION_97 {option}".strip()} <= set(told)


def test_a_router_advertisement_does_not_revive_a_lost_lease():
    options = {f"json_add_string MAPE {RULE}", "json_add_string zone wan"}
    assert options <= set(hook("ra-updated", MAPE=RULE, PREFIXES=PREFIX))
    assert "json_add_string MAPE" in hook("ra-updated", MAPE=RULE)
    assert "json_add_object softwire" not in hook("ra-updated", status="up=1 known=1", MAPE=RULE)


@pytest.fixture
def recipe(tmp_path):
    """Run one of the recipe's blocks, by a feed's link and with the few macros that it needs."""
    (tmp_path / "feed").symlink_to(PACKAGE.parent)
    (tmp_path / "kernel.mk").touch()
    (tmp_path / "package.mk").write_text(
        "Build/Compile/Default = $(MAKE) -n -C $(PKG_BUILD_DIR) $(1)\n"
        f"block:\n\t$(call $(BLOCK),{tmp_path}/root)\n"
        "value:\n\t$(info $($(BLOCK)))\n")
    (tmp_path / "rules.mk").write_text(
        f"INCLUDE_DIR = {tmp_path}\nPKG_BUILD_DIR = {tmp_path}/work\nCP = cp -fpR\n"
        "INSTALL_DIR = install -d\nINSTALL_BIN = install\nINSTALL_DATA = install -m644\n"
        "KERNEL_MAKE = echo kbuild\n")
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}
    return lambda block, goal="block": subprocess.check_output(
        ["make", "-s", "-C", tmp_path / "feed/4rd", f"TOPDIR={tmp_path}", f"BLOCK={block}", goal],
        text=True, env=environment)


def test_the_recipe_installs_every_file(recipe, tmp_path):
    def files(top):
        return {path.relative_to(top): os.access(path, os.X_OK) for path in top.rglob("*")}

    recipe("Package/4rd/install")
    assert files(tmp_path / "root") == files(PACKAGE / "files")


def test_the_recipe_builds_this_version_with_switches_that_exist(recipe, ctl, tmp_path):
    assert recipe("PKG_VERSION", "value").strip() in ctl("--version").out.split()
    recipe("Build/Prepare")
    kbuild, commands = recipe("Build/Compile").split("\n", 1)
    parts = re.search(r"frd_options := (.*)", (tmp_path / "work/Kbuild").read_text())[1].split()
    assert {*re.findall(r"CONFIG_4RD_(\w+)=n", kbuild)} < {*parts} - {"NAT"}
    libraries = set(re.findall(r"\s-l(\w+)", commands)) - {"resolv"}
    assert libraries and libraries == set(re.findall(r"\+lib(\w+)",
                                                     recipe("Package/4rdctl", "value")))
