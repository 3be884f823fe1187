# SPDX-License-Identifier: GPL-2.0
"""One byte, word or line of another tool's file is damaged: it is refused, or only that differs."""

import json
import random
import re
import subprocess

import pytest

from foreign import UCI_UPLINK
from test_damage import DAMAGES, SEED, damage_byte, damage_cell, damage_row

PREF64, BR = "2001:db8:64::/96", "2001:db8:ffff::1"


# Each of these gives a file as pieces: some text, and a pattern for the one statement it makes.
def tayga(rng):
    return [("tun-device a\n", ""), ("ipv4-addr 198.51.100.9\n", "icmp-source4 .*"),
            (f"prefix {PREF64}\n", "pref64 .*"), ("log drop\n", ""),
            *((f"map 192.0.{n}.16{v4} 2001:db8:{n}::10{v6}\n", rf"eam 192\.0\.{n}\..*")
              for n in range(1, 6) for v4, v6 in [rng.choice([("", ""), ("/28", "/124")])])]


def jool(rng, *tables):
    pieces = [('{"instance": "a", "framework": "netfilter",\n', ""),
              (f'"global": {{"pool6": "{PREF64}"}}', "pref64 .*")]
    for name, entries in tables:
        pieces += [(f',\n"{name}": [', ""),
                   *((", " * bool(n) + json.dumps(entry | {"comment": "x"},
                                                  indent=rng.choice([None, 1])), pattern)
                     for n, (entry, pattern) in enumerate(entries)), ("]", "")]
    return [*pieces, ("}\n", "")]


def jool_siit(rng):
    return jool(rng, ("eamt", [({"ipv6 prefix": f"2001:db8:{n}::10/124",
                                 "ipv4 prefix": f"192.0.{n}.16/28"}, rf"eam 192\.0\.{n}\..*")
                               for n in range(1, 6)]))


def jool_nat64(rng):
    return jool(
        rng,
        ("pool4", [({"protocol": name, "prefix": f"192.0.{n}.16/28", "port range": "2000-2999"},
                    rf"pool 192\.0\.{n}\..*") for n in (1, 2) for name in ("TCP", "UDP", "ICMP")]),
        ("bib", [({"protocol": "TCP", "ipv6 address": f"2001:db8::{n}#80",
                   "ipv4 address": f"192.0.1.17#250{n}"}, f"static tcp 2001:db8::{n} .*")
                 for n in (1, 2, 3)]))


def uci(rng):
    """The options of a rule make one statement between them."""
    options = {"proto": ("map", ""), "peeraddr": (BR, "br .*"), "ipaddr": ("192.0.2.0", "rule .*"),
               "ip4prefixlen": (24, "rule .*"), "ip6prefix": ("2001:db8::", "rule .*"),
               "ip6prefixlen": (40, "rule .*"), "ealen": (16, "rule .*"), "psidlen": (8, ""),
               "offset": (4, "rule .*"), "legacymap": (1, "iid .*"), "mtu": (1460, "path-mtu .*"),
               "zone": ("wan", ""), "ttl": (9, "hoplimit .*")}
    quote = rng.choice(["'", '"', ""])
    return [(UCI_UPLINK, "dev .*"), ("config interface isp\n", ""),
            *((f"\toption {name} {quote}{value}{quote}\n", pattern)
              for name, (value, pattern) in rng.sample(list(options.items()), len(options)))]


def uci_rules(rng):
    return [(f"{UCI_UPLINK}config interface isp\noption proto map\noption rule '", "dev .*"),
            *((f"fmr,ealen={rng.choice([8, 16])},prefix4len=24,prefix6len=40,offset=4,br={BR},"
               f"ipv4prefix=192.0.{n}.0,ipv6prefix=2001:db8:{n}00::, ", f"rule 2001:db8:{n}00:.*")
              for n in range(1, 5)), ("'\n", "")]


def read(build, source, data):
    done = subprocess.run([build / "4rdctl", "convert", "--from", source, "-"], input=data,
                          capture_output=True, timeout=120)
    assert done.returncode in (0, 1), data
    if done.returncode:
        assert not done.stdout and re.search(rb"^-:(\d+:)? (?!warning)", done.stderr, re.M), data
        return None
    return set(done.stdout.decode(errors="replace").splitlines())


@pytest.mark.parametrize("make", [tayga, jool_siit, jool_nat64, uci, uci_rules])
def test_damage_stays_in_its_item(build, make):
    rng, refused, source = random.Random(SEED + make.__name__), 0, make.__name__.split("_")[0]
    for number in range(DAMAGES):
        if number % 15 == 0:
            texts, patterns = zip(*((text.encode(), pattern) for text, pattern in make(rng)))
            whole = read(build, source, b"".join(texts))
            assert all(sum(bool(re.fullmatch(pattern, line)) for line in whole) == 1
                       for pattern in patterns if pattern)
        at = rng.randrange(len(texts))
        has_words = re.search(rb"\w", texts[at])
        damage = rng.choice([damage_byte, damage_row] + [damage_cell] * bool(has_words))
        damaged = damage(rng, texts[at], patterns[at])
        data = b"".join([*texts[:at], damaged, *texts[at + 1:]])
        found = read(build, source, data)
        refused += found is None
        if found is None:
            continue
        # A line ending belongs to both its lines: without it, the second may join a comment.
        joined = b"#" in damaged and not damaged.endswith(b"\n") and source != "jool"
        touched = "|".join(patterns[at:at + 1 + joined])
        assert all(re.fullmatch(touched, line) for line in whole - found), data
        assert len(found - whole) <= bool(touched), data
    assert 0 < refused < DAMAGES
