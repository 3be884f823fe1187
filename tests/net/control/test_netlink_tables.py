# SPDX-License-Identifier: GPL-2.0
"""The tables of translation, through netlink, 4rdctl and ip."""

import json
import struct
from errno import E2BIG, EEXIST, EINVAL, ENOENT
from ipaddress import ip_address, ip_interface
from pathlib import Path
from types import SimpleNamespace

import pytest

from lab import poll
from lab.genl import FRD, NLM_F_DUMP, UAPI, Genl, Refused, attr, nest, parse
from lab.messages import address, change, pool, settings, static, u8
from lab.rig import DEV

PREF64 = "2001:db8:64::/96"
SIIT = settings(mode=FRD.MODE_SIIT, pref64=PREF64)
PLAT = settings(mode=FRD.MODE_464XLAT, role=FRD.ROLE_BR, pref64=PREF64)


def eam(ipv4, ipv6=None):
    attrs = []
    for side, text in ("IPV4", ipv4), ("IPV6", ipv6):
        if text:
            attrs += [address(UAPI[f"A_EAM_{side}"], ip_interface(text).ip),
                      u8(UAPI[f"A_EAM_{side}_LEN"], ip_interface(text).network.prefixlen)]
    return nest(FRD.A_LIST_ITEM, *attrs)


def clear(*tables):
    return attr(FRD.A_CLEAR, struct.pack("Q", sum(1 << table for table in tables)))


def tables(box):
    """Eams, pools and statics, each item as the functions above would write it."""
    return [[nest(FRD.A_LIST_ITEM, item)
             for reply in change(box, UAPI[f"CMD_{name}_GET"], flags=NLM_F_DUMP)
             for _, item in parse(reply[UAPI[f"A_{name}S"]])] for name in ("EAM", "POOL", "STATIC")]


POOL, STATIC = pool("192.0.2.0", 24), static(6, "2001:db8::1", 80, "192.0.2.1", 8080)
EAM = eam("192.0.2.0/24", "2001:db8::/120")


@pytest.fixture(scope="module")
def any_box(module_netns):
    ns = module_netns()
    ns.ip("link add wan up type dummy", f"link add {DEV} up type 4rd")
    return SimpleNamespace(ns=ns, genl=Genl(ns))


@pytest.fixture
def box(any_box):
    """A PLAT with one pool and one static."""
    any_box.genl.request(FRD.CMD_LOAD_BEGIN, PLAT)
    any_box.genl.request(FRD.CMD_LOAD_ADD, nest(FRD.A_STATICS, STATIC))
    any_box.genl.request(FRD.CMD_LOAD_ADD, nest(FRD.A_POOLS, POOL))
    change(any_box, FRD.CMD_LOAD_COMMIT)
    return any_box


def test_one_message_edits_the_tables_or_changes_the_mode(box):
    low, echo = pool("192.0.1.7", 32, 1, 99), static(1, "2001:db8::2", 0, "192.0.1.7", 0)
    change(box, FRD.CMD_SET, nest(FRD.A_POOLS, low, POOL), nest(FRD.A_STATICS, echo))
    change(box, FRD.CMD_SET, settings(quota=9))
    assert tables(box) == [[], [low, POOL], [echo, STATIC]]
    change(box, FRD.CMD_SET, nest(FRD.A_POOLS_DEL, pool("192.0.1.7", 32)),
           nest(FRD.A_STATICS_DEL, static(1, "2001:db8::2", 0)))
    assert tables(box) == [[], [POOL], [STATIC]]

    change(box, FRD.CMD_SET, attr(FRD.A_RESET, struct.pack("Q", 1 << FRD.A_SET_QUOTA)), SIIT,
           clear(FRD.A_POOLS, FRD.A_STATICS), nest(FRD.A_EAMS, EAM))
    assert tables(box) == [[EAM], [], []]
    other = eam("192.0.2.0/24", "2001:db8:1::/64")
    change(box, FRD.CMD_SET, nest(FRD.A_EAMS_DEL, eam("192.0.2.0/24")), nest(FRD.A_EAMS, other))
    assert tables(box) == [[other], [], []] and box.genl.state(DEV, FRD.A_STATE_EAMS) == 1


def test_a_message_deletes_at_most_64_of_a_table(box):
    eams = [eam(f"192.0.2.{i}/32", f"2001:db8::{i}/128") for i in range(65)]
    change(box, FRD.CMD_SET, SIIT, clear(FRD.A_POOLS, FRD.A_STATICS), nest(FRD.A_EAMS, *eams))
    with pytest.raises(Refused, match="too many deletions") as caught:
        change(box, FRD.CMD_SET, nest(FRD.A_EAMS_DEL, *eams))
    assert caught.value.errno == E2BIG and tables(box)[0] == eams
    change(box, FRD.CMD_SET, nest(FRD.A_EAMS_DEL, *eams[:64]))
    assert tables(box)[0] == eams[64:]


def test_refusals_change_nothing(box):
    to_siit = SIIT + clear(FRD.A_POOLS, FRD.A_STATICS)
    generation = box.genl.state(DEV, FRD.A_STATE_GENERATION)
    for errno, message, attrs in (
            (EINVAL, "only a PLAT or an AFTR has a pool", SIIT),
            (EINVAL, "no eams", nest(FRD.A_EAMS, EAM)),
            (EINVAL, "reserved bit", clear(FRD.A_BINDINGS)),
            (EINVAL, "in no pool", nest(FRD.A_POOLS_DEL, POOL)),
            (ENOENT, "no such pool", nest(FRD.A_POOLS_DEL, pool("192.0.2.0", 24, 1, 2))),
            (EEXIST, "same ports", nest(FRD.A_POOLS, pool("192.0.2.9", 32))),
            (EINVAL, "length is out of range", nest(FRD.A_POOLS, pool("198.18.0.0", 200))),
            (EINVAL, "protocol", nest(FRD.A_STATICS, static(58, "2001:db8::2", 1, "192.0.2.1", 1))),
            (EINVAL, "required attribute", nest(FRD.A_STATICS, static(6, "2001:db8::2", 1))),
            (EINVAL, "required attribute", to_siit + nest(FRD.A_EAMS, eam("192.0.2.0/24"))),
            (EEXIST, "same IPv6 prefix",
             to_siit + nest(FRD.A_EAMS, EAM, eam("192.0.3.0/24", "2001:db8::/120"))),
            (EINVAL, "br is only for a tunnel", settings(br="2001:db8::1")),
            (EINVAL, "pref64 auto", settings(pref64_auto=1))):
        with pytest.raises(Refused, match=message) as caught:
            change(box, FRD.CMD_SET, attrs)
        assert caught.value.errno == errno, message
    assert tables(box) == [[], [POOL], [STATIC]]
    assert box.genl.state(DEV, FRD.A_STATE_GENERATION) == generation


@pytest.mark.once
def test_the_commands_of_a_table(box):
    def ctl(words, **options):
        return box.ns.run(f"4rdctl {words}", **options)

    ctl(f"pool add {DEV} 192.0.2.9 ports 1-99")
    assert "(the device's static tcp 2001:db8::1 80 192.0.2.1 8080)" in ctl(
        f"static add {DEV} tcp 2001:db8::2 80 192.0.2.1 8080", status=1).stderr
    saved = json.loads(ctl(f"-j save {DEV}").stdout)
    assert saved["pools"] == [{"ipv4": "192.0.2.0/24", "ports": [1024, 65535]},
                              {"ipv4": "192.0.2.9/32", "ports": [1, 99]}]
    assert saved["statics"] == [{"protocol": "tcp", "ipv6": "2001:db8::1", "port6": 80,
                                 "ipv4": "192.0.2.1", "port4": 8080}]
    ctl(f"static del {DEV} tcp 2001:db8::1 80")
    assert tables(box) == [[], [POOL, pool("192.0.2.9", 32, 1, 99)], []]
    ctl(f"set {DEV} mode siit pool none eam 192.0.2.0/24 2001:db8::/120")
    assert ctl(f"eam list {DEV}").stdout == "eam 192.0.2.0/24 2001:db8::/120\n"


@pytest.mark.once
def test_a_ce_that_up_made_becomes_a_clat_in_one_set(box):
    box.ns.up("ce0", "mode map-e\nbr 2001:db8:ffff::1\nprefix 2001:db8:12:3400::/56\n"
                     "rule 2001:db8::/40 192.0.2.0/24 ea-len 16")
    box.ns.run("4rdctl set ce0 mode 464xlat br default rule none pref64 64:ff9b::/96")
    state = dict(parse(box.genl.get("ce0")[FRD.A_STATE]))
    assert state[FRD.A_STATE_IPV6] == ip_address("2001:db8:12:3400::").packed
    assert FRD.A_STATE_MISSING not in state and not any(state[FRD.A_STATE_RULES])
    assert "192.0.0.1/32" in box.ns.ip("addr show ce0")


def test_a_table_of_many_messages_is_loaded_and_saved(box):
    conf = "mode siit\nrole br\n" + "".join(
        f"eam 198.18.{i >> 8}.{i & 255}/32 2001:db8::{0xffff - i:x}/128\n" for i in range(1500))
    box.ns.run(f"4rdctl load {DEV} -", conf)
    assert box.ns.run(f"4rdctl save {DEV}").stdout.partition("\n")[2] == conf
    assert "(1500 more eams)" in box.ns.run(f"ip -d link show {DEV}").stdout


def test_ip_carries_the_tables_and_keeps_single_hosts_private(box):
    words = f"mode 464xlat role br pref64 {PREF64} quota 9 pool 192.0.2.0/24 ports 1-9"
    shown = box.ns.run("ip -d -batch -", f"""
        link add plat0 type 4rd {words} static udp 2001:db8::1 1 192.0.2.1 2
        link add siit0 type 4rd mode siit eam 192.0.2.1 2001:db8::2 eam 10.0.0.0/8 fd00::/104
        link show plat0\n""").stdout
    assert f"{words} (1 static)" in shown and "2001:db8::1" not in shown
    data = json.loads(box.ns.run("ip -d -j link show siit0").stdout)[0]["linkinfo"]["info_data"]
    assert data["role"] == "br" and data["state"]["eams"] == 2
    assert data["eams"] == [{"ipv4": "10.0.0.0/8", "ipv6": "fd00::/104"}]


def test_a_clat_finds_its_address_and_is_told_its_prefix(box):
    def state(kind):
        return dict(parse(box.genl.get(DEV)[FRD.A_STATE])).get(kind)

    def becomes(text):
        poll.until(lambda: state(FRD.A_STATE_IPV6) == ip_address(text).packed, text)

    box.ns.ip("addr add 2001:db8:1::5/64 dev wan", "addr add 2001:db8:1::6/64 dev wan",
              "addr add 2001:db8:2::1/127 dev wan")
    box.ns.run(f"4rdctl set {DEV} role clat pool none static none prefix auto dev wan pref64 auto")
    becomes("2001:db8:1:0:464:c1a7:0:5")
    assert b"pref64 is auto" in state(FRD.A_STATE_MISSING)
    change(box, FRD.CMD_SET, settings(pref64="64:ff9b::/96"))
    assert not state(FRD.A_STATE_MISSING)
    assert box.ns.run(f"4rdctl save {DEV}").stdout.endswith("dev wan\npref64 auto\n")

    box.ns.ip("addr add 2001:db8:3::7/64 dev wan")
    becomes("2001:db8:3:0:464:c1a7:0:7")


@pytest.mark.once
def test_what_the_first_release_saved_loads_whole(box):
    paths = sorted((Path(__file__).parents[2] / "saved").glob("*.conf"))
    assert paths
    for path in paths:
        assert not box.ns.run(f"4rdctl load {DEV} {path}").stderr
        assert box.ns.run(f"4rdctl save {DEV}").stdout == path.read_text()
