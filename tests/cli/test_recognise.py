# SPDX-License-Identifier: GPL-2.0
"""Another tool's file is named, and is read only by convert or with --from."""

import json

import pytest

import foreign
import samples

READABLE = {"jool": ("Jool's", foreign.JOOL_NAT64), "tayga": ("Tayga's", foreign.TAYGA_SIIT),
            "uci": ("OpenWrt's", foreign.UCI_MAP)}


@pytest.mark.parametrize("name", READABLE)
def test_the_advice_works(ctl, tmp_path, name):
    title, text = READABLE[name]
    (tmp_path / "old").write_text(text)
    for command in "check old", "load nothing0 old", "up ./old":
        [error] = ctl(command, 1).err.splitlines()
        assert f"looks like {title}" in error and f"convert --from {name}" in error
    converted = ctl(error.split(": 4rdctl ")[1]).out
    assert ": valid" in ctl("check -", input=converted.encode()).out
    assert ": valid" in ctl(f"check --from {name} old").out
    done = ctl("convert --to conf old")
    assert done.out == converted and f"looks like {title}" in done.err


def test_a_name_that_a_shell_would_read_is_not_in_the_command(ctl, tmp_path):
    (tmp_path / "a;b").write_text(foreign.TAYGA_SIIT)
    [error] = json.loads(ctl("-j check a;b", 1).out)["errors"]
    assert error["message"].endswith("--to conf FILE")


@pytest.mark.parametrize("text, title", [
    ("#!/bin/sh\nmodprobe jool\nsudo jool -i a instance add --netfilter\n", "Jool's commands"),
    ("map add domain ip4-pfx 192.0.2.0/24 ip6-pfx 2001:db8::/40 ea-bits-len 16\n", "VPP's"),
    ('// Kea\n{\n"Dhcp6": {"subnet6": []}}\n', "Kea's configuration"),
    ("address,duid,valid_lifetime,expire\n2001:db8::,00:01,600,9\n", "Kea's lease file"),
    ("softwire-config {\n binding-table {\n  psid-map { addr 192.0.2.1; }\n}}\n", "Snabb's"),
    ("aftr_ipv4_ip = 192.0.2.1,\naftr_ipv6_ip = 2001:db8::1,\n", "Snabb's"),
    ("network.isp=interface\nnetwork.isp.proto='map'\n", "uci show"),
    ("echo add clat >/proc/net/nat46/control\n", "nat46"),
    ("ip -6 tunnel add t0 mode ip4ip6 remote 2001:db8::1\n", "ip6_tunnel"),
    ("plat-prefix=64:ff9b::/96\n", "clatd's"),
])
def test_files_that_cannot_be_converted(errors, convert, text, title):
    [error] = errors(text)
    assert title in error and "which convert cannot read" in error
    assert title in convert(text, status=1).err


def test_our_own_files_are_not_mistaken(check, errors):
    check(samples.CE + "# was: jool instance add\nhoplimit 9 # map add domain x\n")
    check(samples.JSON.replace("{", '{"acme:x": {"framework": 1},', 1))
    check("Jool instance add list\n" + samples.CSV)
    assert "unknown word" in errors("mode siit\nipv4-addr 192.0.2.1\n")[0]


def test_only_some_formats_have_parts(ctl):
    assert "jool, tayga or uci" in ctl("convert --from tayga:x -", 2).err
    assert "expected conf, csv or json" in ctl("convert --to jool -", 2).err
