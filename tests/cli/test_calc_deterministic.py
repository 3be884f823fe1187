# SPDX-License-Identifier: GPL-2.0
"""calc for a PLAT or AFTR: RFC 7422's two functions."""

import json
import random
import re
from ipaddress import ip_network

import pytest

from lab.manual import Page

# Section 2.3, with a /64 for each of its 14 inside addresses.
EXAMPLE = ("pool 192.0.2.1 deterministic on port-block 4032 subscribers 2001:db8::/61 "
           "subscribers 2001:db8:0:8::/62 subscribers 2001:db8:0:c::/63")
TABLE = [[1024, 5055], [5056, 9087], [9088, 13119], [13120, 17151], [17152, 21183], [21184, 25215],
         [25216, 29247], [29248, 33279], [33280, 37311], [37312, 41343], [41344, 45375],
         [45376, 49407], [49408, 53439], [53440, 57471]]
AFTR = "mode ds-lite role aftr br 2001:db8:ffff::1"
PLAT = "mode 464xlat role plat pref64 64:ff9b::/96"
WEB = "static tcp 2001:db8:9::1 80 192.0.2.1"


def answer(ipv4, ports, subscriber=None):
    return {"ipv4": str(ipv4), "ports": [list(ports)], "overflow": not subscriber, "statics": []} \
        | ({"subscriber": str(subscriber)} if subscriber else {})


@pytest.mark.parametrize("kind", ["", AFTR, PLAT, "br 2001:db8:ffff::1", "pref64 64:ff9b::/96"])
def test_the_example_of_rfc_7422(calc, kind):
    words = f"{kind} {EXAMPLE} to"
    for subscriber, ports in zip(ip_network("2001:db8::/60").subnets(4), TABLE):
        wanted = answer("192.0.2.1", ports, subscriber)
        assert calc(f"{words} {subscriber[7]}") == calc(f"{words} {subscriber}") == wanted
        assert [calc(f"{words} 192.0.2.1 port {port}") for port in ports] == [wanted] * 2
    assert calc(f"{words} 192.0.2.1 port 2001")["subscriber"] == "2001:db8::/64"
    assert calc(f"{words} 192.0.2.1 port 58204") == answer("192.0.2.1", [57472, 61503])
    assert calc(f"{words} 192.0.2.1 port 65535") == answer("192.0.2.1", [61504, 65535])


def dealt(addresses, subscribers, ports, block):
    """Hands out ranges one after another, and then what is left as blocks."""
    share = -(-len(subscribers) // len(addresses))
    size, waiting = block or len(ports) // share, iter(subscribers)
    for address in addresses:
        for n in range(len(ports) // size if block else share):
            owner = next(waiting, None) if n < share else None
            if owner or n >= share:
                yield answer(address, [ports[n * size], ports[(n + 1) * size - 1]], owner)


@pytest.mark.parametrize("seed", range(12))
def test_random_plans_agree_with_a_model(ctl, calc, seed):
    rng = random.Random(seed)
    length, block = rng.choice([48, 56, 64, 66, 128]), rng.choice([0, 1, 7])
    pools = [ip_network(f"192.0.2.{8 * n}/{rng.randint(30, 32)}") for n in rng.sample(range(9), 3)]
    nets = [ip_network(f"2001:db{n}::/{length - rng.randint(0, 4)}")
            for n in rng.sample(range(9), 3)]
    first = rng.choice([1, 1024, 65536 - 120])
    ports = range(first, first + 120)
    words = f"deterministic on quota-prefix {length} port-block {block or 'off'} " + " ".join(
        [f"pool {pool} ports {first}-{ports[-1]}" for pool in pools]
        + [f"subscribers {net}" for net in nets])
    addresses = sorted(address for pool in pools for address in pool)
    subscribers = sorted(one for net in nets for one in net.subnets(new_prefix=length))
    model = list(dealt(addresses, subscribers, ports, block))

    owned = [row for row in model if not row["overflow"]]
    assert [calc(f"{words} to {one[-1]}") for one in subscribers] == owned
    for address in addresses[0], addresses[-1], rng.choice(addresses):
        for port in first, ports[-1], *rng.sample(ports, 8):
            rows = [row for row in model if row["ipv4"] == str(address)
                    and row["ports"][0][0] <= port <= row["ports"][0][1]]
            done = ctl(f"-j calc {words} to {address} port {port}", 0 if rows else 1)
            assert [json.loads(done.out)] == rows if rows else "belongs to nobody" in done.err


def test_a_static_is_named_beside_the_range(ctl, calc):
    words = f"{AFTR} {EXAMPLE} {WEB} 2001 inner 10.0.0.9 {WEB} 80 inner 10.0.0.8 to 192.0.2.1 port"
    static = {"protocol": "tcp", "ipv6": "2001:db8:9::1", "port6": 80, "ipv4": "192.0.2.1",
              "port4": 2001, "inner": "10.0.0.9"}
    assert calc(f"{words} 2001") == calc(f"{words} 2002") | {"statics": [static]}
    assert ctl(f"calc {words} 80").out == f"ipv4 192.0.2.1\nports 80-80\n{WEB} 80 inner 10.0.0.8\n"


def test_without_deterministic_only_a_static_is_known(ctl, calc):
    words = f"{PLAT} pool 192.0.2.1 port-block 64 {WEB} 2001 to 192.0.2.1 port"
    assert [static["ipv6"] for static in calc(f"{words} 2001")["statics"]] == ["2001:db8:9::1"]
    assert "sessions and the log" in ctl(f"calc {words} 2002", 1).err


def test_a_plat_still_translates_servers(calc):
    assert calc(f"{PLAT} {EXAMPLE} to 198.51.100.1")["ipv6"] == "64:ff9b::c633:6401"
    assert calc(f"{PLAT} {EXAMPLE} to 64:ff9b::c633:6401")["ipv4"] == "198.51.100.1"


@pytest.mark.parametrize("words, message", [
    (f"{EXAMPLE} to 192.0.2.1", "add port N"),
    (f"{EXAMPLE} to 192.0.2.1 port 1023", "port 1023 of 192.0.2.1 belongs to nobody"),
    (f"{EXAMPLE} to 192.0.2.2 port 2001", "no pool holds it"),
    (f"{EXAMPLE} to 2001:db8:0:e::1", "outside subscribers"),
    (f"{EXAMPLE} to 2001:db8::/63", "holds several subscribers"),
    (f"{EXAMPLE} to 2001:db8::/129", "a subscriber's prefix"),
    (f"{EXAMPLE} quota-prefix 65 to 2001:db8::1", "too small"),
    (f"{AFTR} pool 192.0.2.1 to 2001:db8::1", "deterministic is off"),
    (f"{AFTR} pool auto to 192.0.2.1 port 62000", "only a live device"),
    (f"{AFTR} deterministic on subscribers 2001:db8::/64 to 2001:db8::1", "add pool"),
    ("pref64 64:ff9b::/96 to 64:ff9b::/96", "give an address"),
    ("missing.conf to 192.0.2.1", "missing.conf: No such file"),
    ("192.0.2.1 port 2001", "unknown word '192.0.2.1'"),
])
def test_no_answer(ctl, words, message):
    done = ctl(f"calc {words}", 1)
    assert message in done.err and not done.out


def test_the_manuals_example(ctl, tmp_path):
    [text] = Page("configuration.md").blocks("Deterministic ports", "text")
    (_, conf), *runs = re.findall(r"^\$ (.*)\n([^$]*)", text, re.M)
    (tmp_path / "aftr0.conf").write_text(conf)
    assert len(runs) == 3
    for command, output in runs:
        words = command.removeprefix("4rdctl ")
        assert ctl(words).out == output
        assert ctl(words.replace("aftr0.conf", "-"), input=conf.encode()).out == output
    assert "follows a file" in ctl("calc aftr0.conf quota 9 to 2001:db8:100::1", 1).err
    assert ctl("calc - to 192.0.2.1", 1, input=b"mode ds-lite\nquota\n").err.startswith("-:2: ")


def test_a_file_serves_for_any_mode(ctl, calc, tmp_path):
    statements = ["mode map-e", "prefix 2001:db8:12:3400::/56",
                  "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"]
    (tmp_path / "ce.conf").write_text("\n".join(statements))
    (tmp_path / "a.csv").write_text("ipv4,psid,psid_len,b4\n192.0.2.1,1,6,2001:db8::7\n")
    assert calc("ce.conf") == calc(" ".join(statements))
    assert calc("a.csv to 192.0.2.1 port 1024")["ipv6"] == "2001:db8::7"
