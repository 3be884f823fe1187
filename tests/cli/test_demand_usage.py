# SPDX-License-Identifier: GPL-2.0
"""What on-demand refuses before it looks for the device, and what check makes of the settings."""

import pytest

BOTH = ["ce0", "--acquire", "true", "--release", "true"]


@pytest.mark.parametrize("words, complaint", [
    (BOTH[:3], "needs DEV, --acquire and --release"),
    (BOTH[1:], "needs DEV, --acquire and --release"),
    (BOTH[:4], "--release takes one value"),
    (BOTH + ["--acquire", "true"], "--acquire takes one value"),
    (BOTH + ["wan"], "put each command in quotes"),
    (BOTH + ["--wait", "1"], "unknown option"),
    (BOTH + ["--timeout", "0"], "expected 1 to 240"),
    (BOTH + ["--timeout", "241"], "expected 1 to 240"),
    (BOTH + ["--settle", "1s"], "expected 0 to 10000"),
    (BOTH[:4] + [" "], "the release command is empty"),
    (BOTH[:4] + ["true; true"], "without a shell"),
    (BOTH[:4] + ["echo $HOME"], "without a shell"),
    (BOTH[:4] + ["echo" + " word" * 64], "too many words; expected 1 to 64"),
])
def test_wrong_usage(ctl, words, complaint):
    assert complaint in ctl(["on-demand", *words], 2).err


def test_only_with_the_setting_may_a_file_lack_an_address(check):
    assert "ipv4 is not set" in str(check("mode lw4o6\non-demand off\n", 1))
    check("mode lw4o6\non-demand 300\n")


def test_only_a_ce_that_encapsulates_may_add_the_uid_option(check):
    ce = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16\nprefix 2001:db8::/56\nuid-option add\n"
    check(ce + "mode map-e\nbr 2001:db8:ffff::1\n")
    assert "IPv6 has no IPv4 options" in str(check(ce + "mode map-t\npref64 64:ff9b::/96\n", 1))
