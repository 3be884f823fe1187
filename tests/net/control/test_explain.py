# SPDX-License-Identifier: GPL-2.0
"""4rdctl explain says what the device then does to the real packet."""

import functools
from collections import namedtuple

import pytest

from lab import model, wire
from lab.live import LWAFTR, ctl, ctl_json
from lab.rig import DEV, LAN_HOSTS, drops
from lab.softwire import BR, REMOTE, bare_ce

pytestmark = pytest.mark.once

BR2, STRANGER = "2001:db8:ffff::2", "2001:db8:bad::1"
SHARED, WHOLE, LAN = "192.0.2.18", "192.0.2.19", (LAN_HOSTS[0], 5000)
RULE = "2001:db8::/40", "192.0.2.0/24", 16
DOMAIN = f"br {BR}\npath-mtu 1500\nrule {RULE[0]} {RULE[1]} ea-len {RULE[2]}"

Subscriber = namedtuple("Subscriber", "end ipv6 prefix")


def subscriber(mode, psid):
    bits = model.ce_prefix_bits(*RULE, SHARED, psid, 8)
    prefix = f"{model.address(bits)}/56"
    if mode == "4rd":
        return Subscriber((SHARED, model.ports_4rd(psid, 8)[0]), model.address(bits), prefix)
    port = model.ports_map(psid, 8, 6 if mode == "map-e" else 0)[0]
    return Subscriber((SHARED, port), model.with_iid(bits, SHARED, psid), prefix)


LW, LW2, FRD, FRD2, MAP, MAP2 = (subscriber(mode, psid) for mode in ("lw4o6", "4rd", "map-e")
                                 for psid in (0x34, 0x35))
CONFS = {
    "lwaftr": f"{LWAFTR}route 192.0.2.0/24\nbinding {SHARED} psid 0x34/8 b4 {LW.ipv6}\n"
              f"binding {WHOLE} b4 {LW2.ipv6} br {BR2}\nbinding 192.0.2.20 b4 2001:db8:dead::1",
    "4rd br": f"role br\nicmp-inbound off\n{DOMAIN}",
    "map-e ce": f"mode map-e\nprefix {MAP.prefix}\n{DOMAIN} mesh on",
    "4rd ce with nat": f"prefix {FRD.prefix}\n{DOMAIN}",
    "b4": f"mode ds-lite\nbr {BR}\nlocal {LW.ipv6}",
}

# outcome is a drop's counter, or the far end of a packet that passes. The underlay's MTU is 1400.
Case = namedtuple("Case", "device outcome source destination protocol tunnel length df",
                  defaults=["udp", None, 40, False])
CASES = [
    Case("lwaftr", LW.ipv6, REMOTE, LW.end, "tcp"),
    Case("lwaftr", LW.ipv6, (REMOTE[0], LW.end[1]), LW.end, "icmp"),
    Case("lwaftr", "drop_no_owner", REMOTE, LW2.end),
    Case("lwaftr", LW2.ipv6, REMOTE, (WHOLE, 0), "proto 47"),
    Case("lwaftr", "drop_no_port", REMOTE, LW.end, "proto 47"),
    Case("lwaftr", "drop_no_route", REMOTE, ("192.0.2.20", 80)),
    Case("lwaftr", LW.ipv6, REMOTE, LW.end, length=1360, df=True),
    Case("lwaftr", "drop_too_big", REMOTE, LW.end, length=1361, df=True),
    Case("lwaftr", LW.ipv6, REMOTE, LW.end, length=1361),
    Case("lwaftr", LW.ipv6, LW.end, REMOTE, tunnel=(LW.ipv6, BR)),
    Case("lwaftr", "drop_source_spoofed", LW.end, REMOTE, tunnel=(STRANGER, BR)),
    Case("lwaftr", "drop_source_unowned", LW2.end, REMOTE, tunnel=(LW.ipv6, BR)),
    Case("lwaftr", "drop_wrong_br", LW.end, REMOTE, tunnel=(LW.ipv6, BR2)),
    Case("4rd br", FRD.ipv6, REMOTE, FRD.end, "sctp"),
    Case("4rd br", "drop_icmp_policy", (REMOTE[0], FRD.end[1]), FRD.end, "icmp"),
    Case("4rd br", "drop_source_inside", FRD2.end, FRD.end),
    Case("4rd br", FRD.ipv6, FRD.end, REMOTE, tunnel=(FRD.ipv6, BR)),
    Case("4rd br", "drop_loop", FRD.end, REMOTE, tunnel=(BR, BR)),
    Case("map-e ce", BR, MAP.end, REMOTE),
    Case("map-e ce", MAP2.ipv6, MAP.end, MAP2.end),
    Case("map-e ce", "drop_not_from_us", MAP2.end, REMOTE),
    Case("map-e ce", MAP2.ipv6, MAP2.end, MAP.end, tunnel=(MAP2.ipv6, MAP.ipv6)),
    Case("map-e ce", "drop_not_for_us", REMOTE, MAP2.end, tunnel=(BR, MAP.ipv6)),
    Case("4rd ce with nat", BR, LAN, REMOTE),
    Case("b4", BR, LAN, REMOTE, length=1500, df=True),
]


@pytest.fixture(scope="module")
def devices(module_rig):
    @functools.cache
    def device(name):
        make = functools.partial(module_rig, mtu4=1600, mtu6=1400)
        rig = bare_ce(make, CONFS[name]) if name == "map-e ce" else make(CONFS[name])
        if name == "lwaftr":
            rig.ns.ip("route add unreachable 2001:db8:dead::/48")
        return rig
    return device


def words_of(case):
    def end(address, port):
        return address if case.protocol == "proto 47" else f"{address} port {port}"

    return (f"{case.protocol} from {end(*case.source)} to {end(*case.destination)} "
            f"length {case.length}{' df' * case.df}"
            + (" tunnel {} local {}".format(*case.tunnel) if case.tunnel else ""))


def packet_of(case):
    (src, sport), (dst, _) = ends = case.source, case.destination
    flags = wire.DF * case.df
    if case.protocol == "icmp":
        packet = wire.echo(src, dst, sport, flags=flags)
    elif case.protocol == "tcp":
        packet = wire.tcp(*ends, flags=flags)
    else:
        packet = wire.udp(*ends, wire.filler(case.length - 28), flags=flags).but(
            proto={"udp": 17, "sctp": 132, "proto 47": 47}[case.protocol])
    return wire.tunnel(*case.tunnel, packet) if case.tunnel else packet


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.device} {case.outcome}")
def test_it_agrees_with_the_device(devices, case):
    rig = devices(case.device)
    before = rig.counters()
    said = ctl_json(rig, "explain", words_of(case))
    assert rig.counters() == before
    done = rig.exchange(packet_of(case))

    assert said["direction"] == ("rx" if case.tunnel else "tx")
    if case.outcome.startswith("drop_"):
        assert (said["verdict"], said["counter"]) == ("drop", case.outcome)
        assert drops(done) == {case.outcome: 1} and "does not know" not in said["why"]
        assert case.outcome != "drop_too_big" or done.v4[0].mtu == said["mtu"] == 1360
        return
    assert (said["verdict"], said["remote"], drops(done)) == ("pass", case.outcome, {})
    if case.tunnel:
        assert len(done.v4) == 1 and not done.v6
    else:
        assert {(p.src, p.dst) for p in done.v6} == {(said["local"], said["remote"])}
        assert (said["dev"], said["fragmented"]) == ("v6", len(done.v6) > 1)
        assert said["nat"] == ("nat_mappings" in done.counters)


def test_df_is_held_to_the_devices_own_mtu(devices):
    case = Case("b4", None, LAN, REMOTE, length=1501, df=True)
    said = ctl_json(devices("b4"), "explain", words_of(case))
    [error] = devices("b4").exchange(packet_of(case)).v4
    assert said["counter"] == "drop_too_big" and said["mtu"] == error.mtu == 1500


def test_it_names_the_owner(devices):
    said = ctl(devices("lwaftr"), "explain", f"from {WHOLE} to {REMOTE[0]} tunnel {STRANGER}")
    assert said.stdout == (
        "drop: drop_source_spoofed: the far end may not send from this address and port\n"
        f"  local     {BR2}\n  remote    {STRANGER}\n  owner     {LW2.ipv6}\n"
        f"  by        binding {WHOLE} b4 {LW2.ipv6} br {BR2}\n")
    said = ctl_json(devices("4rd br"), "explain", f"from {REMOTE[0]} to {SHARED} port {FRD.end[1]}")
    assert (said["owner"], said["rule"]) == (FRD.ipv6, dict(zip(("ipv6", "ipv4", "ea_len"), RULE)))


def test_a_port_is_asked_for_only_where_it_matters(devices):
    words = f"icmp from {REMOTE[0]} to {SHARED}"
    assert "port that was not given" in ctl(devices("lwaftr"), "explain", words).stdout
    assert ctl(devices("lwaftr"), "explain", f"{words} id {LW.end[1]}").stdout.startswith("pass")
    assert ctl(devices("4rd ce with nat"), "explain",
               f"from {LAN[0]} to {REMOTE[0]}").stdout.startswith("pass: into the tunnel\n  nat ")


def test_a_device_that_is_not_ready_says_why(netns):
    ns = netns()
    for command, why in (f"add {DEV} type 4rd", "is down"), (f"set {DEV} up", "is not set"):
        ns.ip(f"link {command}")
        said = ns.run(f"4rdctl explain {DEV} from {LAN[0]} to {REMOTE[0]}").stdout
        assert said.startswith("drop: drop_unconfigured: ") and why in said
