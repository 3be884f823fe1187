# SPDX-License-Identifier: GPL-2.0
"""calc, against the specifications' examples and against arithmetic done here."""

import random
from ipaddress import IPv4Address, IPv6Address, IPv6Network

import pytest

from samples import RULE

ALL_PORTS = [[0, 65535]]


def ranges(ports):
    result = []
    for port in sorted(ports):
        if result and result[-1][1] == port - 1:
            result[-1][1] = port
        else:
            result.append([port, port])
    return result


def expand(port_ranges):
    return [port for first, last in port_ranges for port in range(first, last + 1)]


def bits(value, length):
    return format(value, f"0{length}b") if length else ""


def ports_starting(heads, psid, length):
    """Every port whose bits start with one of the heads and then the PSID."""
    starts = [head + bits(psid, length) for head in heads]
    return expand(sorted([int(start.ljust(16, "0"), 2), int(start.ljust(16, "1"), 2)]
                         for start in starts if len(start) <= 16))


def test_figure_3_of_the_4rd_draft(calc):
    assert calc(f"prefix 2001:db8:12:ef00::/56 {RULE}") == {
        "ipv4": "192.0.2.18", "ipv4_len": 32, "psid": 0xef, "psid_len": 8,
        "ipv6": "2001:db8:12:ef00::",
        "ports": [[0x1ef0, 0x1eff], [0x3de0, 0x3dff], [0x7bc0, 0x7bff], [0xf780, 0xf7ff]]}


def test_text_has_the_keys_of_the_json(ctl):
    assert ctl(f"calc prefix 2001:db8:12:ef00::/56 {RULE}").out.splitlines() == [
        "ipv4 192.0.2.18", "psid 239", "psid_len 8", "ipv6 2001:db8:12:ef00::",
        "ports 7920-7935 15840-15871 31680-31743 63360-63487"]


@pytest.mark.parametrize("length", range(1, 16))
def test_4rd_for_each_psid_length(calc, length):
    rng = random.Random(length)
    host, psid = rng.randrange(256), rng.randrange(1 << length)
    address = IPv6Address(int((bits(0x20010db8, 32) + bits(host, 8) + bits(psid, length))
                              .ljust(128, "0"), 2))
    rule = f"rule 2001:db8::/32 192.0.2.0/24 ea-len {8 + length}"
    ports = ports_starting(["1", "01", "001", "0001"], psid, length)

    ce = calc(f"{rule} prefix {address}/{40 + length}")
    assert (ce["ipv4"], ce["psid"], ce["psid_len"]) == (f"192.0.2.{host}", psid, length)
    assert (ce["ipv6"], expand(ce["ports"])) == (str(address), ports)
    assert calc(f"{rule} to 192.0.2.{host} port {rng.choice(ports)}") == ce


@pytest.mark.parametrize("offset, length", [(0, 1), (0, 16), (1, 15), (4, 8), (6, 10), (15, 1)])
@pytest.mark.parametrize("iid", ["rfc7597", "draft03"])
def test_map_e_for_offsets_and_layouts(calc, offset, length, iid):
    rng = random.Random(offset * 100 + length)
    host, psid = rng.randrange(256), rng.randrange(1 << length)
    prefix = (bits(0x20010db8, 32) + bits(host, 8) + bits(psid, length)).ljust(64, "0")
    fields = bits(int(IPv4Address("192.0.2.0")) + host, 32) + bits(psid, 16)
    interface = "0" * 16 + fields if iid == "rfc7597" else "0" * 8 + fields + "0" * 8
    network = IPv6Network((int(prefix, 2) << 64, 40 + length))
    words = (f"mode map-e iid {iid} "
             f"rule 2001:db8::/32 192.0.2.0/24 ea-len {8 + length} offset {offset}")
    ports = ports_starting([bits(a, offset) for a in range(1, 1 << offset)] or [""], psid, length)

    ce = calc(f"{words} prefix {network}")
    assert IPv6Address(ce["ipv6"]) == IPv6Address(int(prefix + interface, 2))
    assert (ce["psid"], ce["ports"]) == (psid, ranges(ports))
    assert calc(f"{words} to 192.0.2.{host} port {rng.choice(ports)}") == ce


@pytest.mark.parametrize("words", [
    f"{RULE} prefix 2001:db8:12:3400::/56",
    f"{RULE} to 192.0.2.18 port 1232",
    "rule 2001:db8:12:3400::/56 192.0.2.18/32 ea-len 0 psid 0x34/8 prefix 2001:db8:12:3400::/56",
], ids=["example 1", "example 2", "example 5"])
def test_rfc_7597_appendix_a(calc, words):
    ce = calc(f"mode map-e {words}")
    assert (ce["ipv4"], ce["psid"], ce["psid_len"]) == ("192.0.2.18", 0x34, 8)
    assert ce["ipv6"] == "2001:db8:12:3400:0:c000:212:34"
    assert len(ce["ports"]) == 63
    assert ce["ports"][:2] == [[1232, 1235], [2256, 2259]]
    assert ce["ports"][-1] == [64720, 64723]


@pytest.mark.parametrize("ea_len, prefix, ipv4, ipv4_len", [
    (8, "2001:db8:12::/48", "192.0.2.18", 32),
    (4, "2001:db8:10::/44", "192.0.2.16/28", 28),
])
def test_a_whole_address_or_a_prefix_has_every_port(calc, ea_len, prefix, ipv4, ipv4_len):
    rule = f"rule 2001:db8::/40 192.0.2.0/24 ea-len {ea_len}"
    ce = calc(f"{rule} prefix {prefix}")
    assert ce == {"ipv4": ipv4, "ipv4_len": ipv4_len, "psid": 0, "psid_len": 0,
                  "ipv6": prefix.split("/")[0], "ports": ALL_PORTS}
    assert calc(f"{rule} to 192.0.2.18") == ce


def test_a_suffix_is_right_aligned(calc):
    assert calc(f"{RULE} suffix 0x5/4 to 192.0.2.18 port 7920")["ipv6"] == "2001:db8:12:ef50::"


def test_the_longest_rule_wins(calc):
    rules = f"{RULE} rule 2001:db8:100::/48 192.0.2.128/25 ea-len 7"
    assert calc(f"{rules} to 192.0.2.129")["ipv6"] == "2001:db8:100:200::"
    assert calc(f"{rules} to 192.0.2.1 port 7920")["ipv6"] == "2001:db8:1:ef00::"


def test_an_lwb4_constructs_its_address(calc):
    words = "mode lw4o6 role lwb4 ipv4 192.0.2.1 psid 1/6 prefix 2001:db8:1::/56"
    ce = calc(words)
    assert (ce["ipv6"], ce["ports"]) == ("2001:db8:1::c000:201:1", [[1024, 2047]])
    assert calc(f"{words} local 2001:db8::9")["ipv6"] == "2001:db8::9"


def test_a_b4_has_no_public_address(calc):
    assert calc("mode ds-lite local 2001:db8::9") == {"ipv6": "2001:db8::9"}


@pytest.mark.parametrize("head", ["", "mode lw4o6", "role ce", "mode lw4o6 role br"])
def test_bindings_answer_whatever_the_role(calc, head):
    table = (f"{head} binding 192.0.2.1 psid 1/6 b4 2001:db8::1 "
             "binding 192.0.2.1 psid 1/1 b4 2001:db8::2 br 2001:db8:ffff::1 "
             "binding 192.0.2.2 b4 2001:db8::3")
    assert calc(f"{table} to 192.0.2.1 port 40000") == {
        "ipv4": "192.0.2.1", "ipv4_len": 32, "psid": 1, "psid_len": 1, "ipv6": "2001:db8::2",
        "ports": [[32768, 65535]]}
    assert calc(f"to 192.0.2.1 port 1024 {table}")["ipv6"] == "2001:db8::1"
    assert calc(f"{table} to 192.0.2.2")["ports"] == ALL_PORTS


@pytest.mark.parametrize("psid", ["52/8", "0x34/8", "052/08", "0X34/0x8"])
def test_numbers_are_decimal_or_hex_and_never_octal(calc, psid):
    assert calc(f"mode lw4o6 ipv4 192.0.2.1 local 2001:db8::1 psid {psid}")["psid"] == 52


def test_a_rules_options_bind_to_it(calc):
    ce = calc("mode map-e prefix 2001:db8::/56 "
              "rule 2001:db8::/56 192.0.2.1/32 psid 3/2 offset 0 ea-len 0 mesh on hoplimit 9")
    assert ce["ports"] == [[49152, 65535]]


@pytest.mark.parametrize("words, message", [
    (RULE, "prefix is not set"),
    (f"{RULE} prefix 2001:db8:100::/56", "no rule matches the prefix"),
    (f"{RULE} prefix 2001:db8:12::/48", "expected /56 or longer, got /48"),
    (f"{RULE} role br", "add to IPV4"),
    ("mode lw4o6 local 2001:db8::1", "ipv4 is not set"),
    ("mode ds-lite", "add prefix"),
    (f"{RULE} to 192.0.2.18", "is shared; add port N"),
    (f"{RULE} to 192.0.2.18 port 4095", "port 4095 of 192.0.2.18 belongs to nobody"),
    (f"{RULE} to 198.51.100.1 port 5000", "198.51.100.1 belongs to nobody"),
    (f"{RULE} to 192.0.2.18 port 65536", "expected 0 to 65535"),
    (f"{RULE} to", "to has no value"),
    (f"{RULE} to 192.0.2.1 to 192.0.2.2", "twice"),
    ("binding 192.0.2.1 psid 1/6 b4 2001:db8::1 to 192.0.2.1 port 80", "belongs to nobody"),
    ("mode 4rd binding 192.0.2.1 b4 2001:db8::1 to 192.0.2.1", "only an lwAFTR has bindings"),
    (f"{RULE} rule 2001:db8:100::/40 192.0.2.0/24 ea-len 8 to 192.0.2.1",
     "rule 2001:db8:100::/40: another rule has the same IPv4 prefix (rule 2001:db8::/40)"),
    ("hoplimit 1 hoplimit 2", "already given differently (hoplimit 1)"),
    ("dev \x1b1 dev b", r"already given differently (dev \x1b1)"),
    ("hoplimit -1", "expected 1 to 255"),
])
def test_refusals(ctl, words, message):
    done = ctl(f"calc {words}", 1)
    assert message in done.err and done.err.count("\n") == 1 and not done.out


def test_on_demand_does_not_stand_for_an_address(ctl, calc):
    words = "mode lw4o6 on-demand 60 local 2001:db8::1"
    assert "ipv4 is not set" in ctl(f"calc {words}", 1).err
    assert calc(f"{words} ipv4 192.0.2.1")["ipv4"] == "192.0.2.1"
