# SPDX-License-Identifier: GPL-2.0
"""The generic netlink family: refusals, events and counters."""

import json
import struct
from errno import EEXIST, EINVAL, ENODEV, ENOENT, EOPNOTSUPP, ERANGE

import pytest

from lab.genl import COUNTERS, FRD, NLM_F_DUMP, Genl, Refused, attr, nest, parse, u32
from lab.messages import address, binding, change, configure, rule, settings, snapshot, u8
from lab.rig import DEV
from lab.softwire import BR, REMOTE, encapsulates
from lab.wire import tunnel, udp

CE, OWN = "2001:db8:12:ef00::", ("192.0.2.18", 0xF780)
NEW_RULE = "2001:db8:100::/40", "203.0.113.0/24"
B4 = "2001:db8:1::1"
EXCLUSIVE = attr(FRD.A_EXCLUSIVE, b"")


def rules(*items):
    return nest(FRD.A_RULES, *items)


def setting(*attrs):
    """Beside a good one, which must not take effect either."""
    return nest(FRD.A_SETTINGS, u32(FRD.A_SET_ICMP_RATE, 5), *attrs)


# The error, words of its message, and the attributes of a FRD_CMD_SET.
BAD_VALUES = {
    "mode": (EINVAL, "mode", settings(mode=99)),
    "hoplimit": (EINVAL, "hoplimit", settings(icmp_rate=5, hoplimit=0)),
    "path-mtu": (EINVAL, "path-mtu", settings(path_mtu=1279)),
    "multicast br": (EINVAL, "br", settings(br="ff02::1")),
    "ce's word": (EINVAL, "prefix", settings(prefix="2001:db8::/56")),
    "nat on a br": (EINVAL, "nat", settings(nat=1)),
    "rules in lw4o6": (EINVAL, "rules", settings(mode=FRD.MODE_LW4O6)),
    "absent dev": (ENODEV, "dev", setting(attr(FRD.A_SET_DEV, b"absent\0"))),
    "ea-len": (EINVAL, "ea-len", setting() + rules(rule(*NEW_RULE, 24))),
    "host bits": (EINVAL, "IPv4 prefix", rules(rule(NEW_RULE[0], "203.0.113.1/24", 8))),
    "offset in 4rd": (EINVAL, "offset", rules(rule(*NEW_RULE, 16, u8(FRD.A_RULE_OFFSET, 6)))),
    "second of two rules": (EINVAL, "ea-len", rules(
        rule(*NEW_RULE, 8), rule("2001:db8:200::/40", "198.18.0.0/24", 255))),
    "absent rule": (ENOENT, "no rule", nest(FRD.A_RULES_DEL, rule(*NEW_RULE, 8))),
}
# The kernel's own policy checks word these.
MALFORMED = {
    "unknown attribute": setting() + u32(200, 1),
    "unknown setting": setting(u32(200, 1)),
    "reply's attribute": setting() + nest(FRD.A_STATE),
    "short number": setting(attr(FRD.A_SET_HOPLIMIT, b"\1")),
    "short address": setting(attr(FRD.A_SET_BR, bytes(15))),
    "long address": setting(attr(FRD.A_SET_BR, bytes(17))),
    "unterminated name": setting(attr(FRD.A_SET_DEV, b"v6")),
    "long name": setting(attr(FRD.A_SET_DEV, b"n" * 16 + b"\0")),
    "attribute past its nest": setting(struct.pack("HHI", 64, FRD.A_SET_HOPLIMIT, 1)),
    "attribute past the message": setting() + struct.pack("HH", 64, FRD.A_RESET),
    "zero length": setting(struct.pack("HH", 0, FRD.A_SET_HOPLIMIT)),
    "another command's attribute": binding("192.0.2.1", 1, 6, B4),
    "empty rule": rules(nest(FRD.A_LIST_ITEM)),
    "half a rule": rules(nest(FRD.A_LIST_ITEM, address(FRD.A_RULE_IPV6, "2001:db8:100::"))),
    "stranger in a list": rules(rule(*NEW_RULE, 8), u32(2, 0)),
    "cut list": rules(rule(*NEW_RULE, 8)[:-4]),
}


@pytest.fixture(scope="module")
def br(module_rig):
    return module_rig(f"role br\nbr {BR}\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16")


@pytest.fixture(scope="module")
def aftr(module_rig):
    return module_rig(f"mode lw4o6\nrole br\nbr {BR}\nbinding 192.0.2.1 psid 1/6 b4 {B4}")


def refusal(rig, command, *attrs, **options):
    """Assert that a request is refused with a message and changes nothing; return the error."""
    before, listener = snapshot(rig), Genl(rig.ns)
    listener.subscribe()
    with pytest.raises(Refused) as caught:
        change(rig, command, *attrs, **options)
    assert caught.value.extack
    assert snapshot(rig) == before and not listener.events()
    return caught.value


@pytest.mark.parametrize("code, words, attrs", BAD_VALUES.values(), ids=list(BAD_VALUES))
def test_bad_value_is_named(br, code, words, attrs):
    error = refusal(br, FRD.CMD_SET, attrs)
    assert error.errno == code and words in error.extack


@pytest.mark.parametrize("attrs", MALFORMED.values(), ids=list(MALFORMED))
def test_malformed_message_changes_nothing(br, attrs):
    assert refusal(br, FRD.CMD_SET, attrs).errno in (EINVAL, ERANGE)
    encapsulates(br, udp(REMOTE, OWN), BR, CE)


def test_well_formed_message_takes_effect(br):
    before = snapshot(br)
    change(br, FRD.CMD_SET, setting(), rules(rule(*NEW_RULE, 8)), EXCLUSIVE)
    assert dict(parse(snapshot(br)[0]))[FRD.A_SET_ICMP_RATE] == struct.pack("I", 5)
    assert len(snapshot(br)[1]) == 2
    assert refusal(br, FRD.CMD_SET, rules(rule(*NEW_RULE, 9)), EXCLUSIVE).errno == EEXIST
    change(br, FRD.CMD_SET, attr(FRD.A_RESET, struct.pack("Q", 1 << FRD.A_SET_ICMP_RATE)),
           nest(FRD.A_RULES_DEL, rule(*NEW_RULE, 8)))
    assert snapshot(br) == before


@pytest.mark.parametrize("command, words, attrs", [
    (FRD.CMD_BINDING_ADD, "overlap", binding("192.0.2.1", 0, 5, "2001:db8:1::2")),
    (FRD.CMD_BINDING_ADD, "psid", binding("192.0.2.2", 464, 8, B4)),
    (FRD.CMD_BINDING_ADD, "psid", binding("192.0.2.2", 0, 11, B4, offset=6)),
    (FRD.CMD_BINDING_ADD, "b4", binding("192.0.2.2", 1, 6, "::")),
    (FRD.CMD_BINDING_ADD, "missing", b""),
    (FRD.CMD_BINDING_ADD, "missing", nest(FRD.A_BINDING)),
    (FRD.CMD_BINDING_DEL, "no such binding", binding("192.0.2.1", 2, 6, B4)),
], ids=["overlap", "464/8", "too long", "no b4", "none", "empty", "absent"])
def test_bad_binding_is_named(aftr, command, words, attrs):
    assert words in refusal(aftr, command, attrs).extack


def test_only_an_lwaftr_takes_bindings(br):
    assert "lwAFTR" in refusal(br, FRD.CMD_BINDING_ADD, binding("192.0.2.1", 1, 6, B4)).extack


@pytest.mark.parametrize("command, flags", [(FRD.CMD_GET, 0), (FRD.CMD_SET, 0),
                                            (FRD.CMD_RULE_GET, NLM_F_DUMP),
                                            (FRD.CMD_BINDING_GET, NLM_F_DUMP)])
def test_wrong_device_is_named(br, command, flags):
    loopback = u32(FRD.A_IFINDEX, 1)
    for code, attrs in (EINVAL, b""), (ENODEV, u32(FRD.A_IFINDEX, 9999)), (EOPNOTSUPP, loopback):
        with pytest.raises(Refused) as caught:
            br.genl.request(command, attrs, flags=flags)
        assert caught.value.errno == code and "device" in caught.value.extack


def test_events_tell_each_change_in_its_own_namespace(aftr, br):
    here, elsewhere = Genl(aftr.ns), Genl(br.ns)
    here.subscribe()
    elsewhere.subscribe()
    configure(aftr, hoplimit=64)
    for command in FRD.CMD_BINDING_ADD, FRD.CMD_BINDING_DEL:
        change(aftr, command, binding("192.0.2.9", 1, 6, B4))

    events = here.events()
    assert [struct.unpack("I", event[FRD.A_EVENT])[0] for event in events] == \
        [FRD.EVENT_CONFIG, FRD.EVENT_BINDING_ADD, FRD.EVENT_BINDING_DEL]
    assert {event[FRD.A_IFNAME] for event in events} == {DEV.encode() + b"\0"}
    assert dict(parse(events[1][FRD.A_BINDING]))[FRD.A_BINDING_IPV4] == bytes([192, 0, 2, 9])
    assert not elsewhere.events()


def test_every_view_of_the_counters_agrees(rig):
    br = rig(f"role br\nbr {BR}\nicmp-errors off\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16")
    up, down = udp(OWN, REMOTE, bytes(12)), udp(REMOTE, OWN, bytes(22))
    br.exchange(tunnel(CE, BR, up), down, down, *[tunnel(B4, BR, up)] * 3,
                *[udp(REMOTE, (OWN[0], 80))] * 4)
    counters = br.counters()
    assert counters.keys() == set(COUNTERS.values())
    assert {name: n for name, n in counters.items() if n and name != "icmp_suppressed"} == {
        "rx_packets": 1, "rx_bytes": 40, "tx_packets": 2, "tx_bytes": 100,
        "rx_dropped": 3, "drop_source_spoofed": 3, "tx_dropped": 4, "drop_no_owner": 4}

    assert json.loads(br.ns.run(f"4rdctl -j show {DEV}").stdout)[0]["counters"] == counters
    lines = br.ns.run(f"ethtool -S {DEV}").stdout.splitlines()[1:]
    assert {name.strip(): int(n) for name, n in (line.split(":") for line in lines)} == counters
    stats = json.loads(br.ns.run(f"ip -s -j link show {DEV}").stdout)[0]["stats64"]
    for way in "rx", "tx":
        for name in "packets", "bytes", "dropped":
            assert stats[way][name] == counters[f"{way}_{name}"]
