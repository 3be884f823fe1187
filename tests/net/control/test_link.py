# SPDX-License-Identifier: GPL-2.0
"""The link kind, through Debian's own `ip`."""

import json
import socket
from pathlib import Path

import pytest

from lab import model, poll, traffic
from lab.genl import FRD, NLM_F_DUMP, Genl
from lab.isp import SERVER, Isp
from lab.messages import configure
from lab.rig import DEV
from lab.softwire import BR, REMOTE, decapsulates, encapsulates
from lab.wire import tunnel, udp

MODULE = Path("/sys/module/4rd")
RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"
CE_WORDS = f"br {BR} prefix 2001:db8:12:ef00::/56 {RULE}"


def link(ns, dev):
    return json.loads(ns.run(f"ip -d -j link show {dev}").stdout)[0]


def test_stock_ip_loads_the_module_and_makes_4rd0(netns):
    ns = netns()
    if MODULE.exists():
        ns.run("rmmod 4rd")
    ns.run("env IP_LIB_DIR=/nonexistent ip link add type 4rd")
    assert MODULE.exists()

    ns.ip("link set 4rd0 up")
    shown = link(ns, "4rd0")
    assert shown["linkinfo"]["info_kind"] == "4rd" and "LOWER_UP" not in shown["flags"]
    assert "prefix" in shown["linkinfo"]["info_data"]["state"]["missing"]
    ns.ip(f"link set 4rd0 type 4rd {CE_WORDS}")
    assert "LOWER_UP" in link(ns, "4rd0")["flags"]


def test_a_saved_relay_outlives_the_module(netns, tmp_path):
    ns, saved = netns(), tmp_path / "aftr0.conf"
    binding = "binding 192.0.2.1 psid 1/6 b4 2001:db8::1"
    ns.up("aftr0", f"mode lw4o6\nrole br\nbr {BR}\nroute 192.0.2.0/24\n{binding} lifetime 999")
    saved.write_text(ns.run("4rdctl save aftr0").stdout)
    ns.run("4rdctl down aftr0")
    ns.run("rmmod 4rd")
    assert not MODULE.exists()

    ns.run(f"4rdctl up {saved}")
    assert "LOWER_UP" in link(ns, "aftr0")["flags"]
    assert "192.0.2.0/24 dev aftr0" in ns.ip("route show")
    assert ns.run("4rdctl binding list aftr0").stdout.startswith(f"{binding} lifetime 9")


def test_ip_shows_what_it_made(netns):
    ns = netns()
    ns.run(f"ip link add ce0 type 4rd {CE_WORDS}")
    assert CE_WORDS in ns.run("ip -d link show ce0").stdout

    shown = link(ns, "ce0")
    data = shown["linkinfo"]["info_data"]
    assert shown["mtu"] == 1280 - 40
    assert (data["br"], data["prefix"]) == (BR, "2001:db8:12:ef00::/56")
    assert data["rules"] == [{"ipv6": "2001:db8::/40", "ipv4": "192.0.2.0/24", "ea_len": 16}]
    assert data["state"].items() >= {
        "ipv6": "2001:db8:12:ef00::", "ipv4": "192.0.2.18", "psid": 0xEF, "psid_len": 8,
        "ports": [[0x1EF0, 0x1EFF], [0x3DE0, 0x3DFF], [0x7BC0, 0x7BFF], [0xF780, 0xF7FF]]}.items()


@pytest.mark.once
def test_a_large_configuration_leaves_the_links_readable(netns):
    """libc lists interfaces with a buffer of one page, and each link must fit in it."""
    ns = netns()
    ns.ip("link add br0 type 4rd")
    ns.run("4rdctl load br0 -", f"mode map-e\nrole br\nbr {BR}\n" + "".join(
        f"rule 2001:db8:{n + 1:x}::/48 10.0.{n}.0/24 ea-len 8 offset 4 mesh on\n"
        f"route 10.0.{n}.0/24\n" for n in range(256)))
    with ns.entered():
        assert "br0" in dict(socket.if_nameindex()).values()
    data = link(ns, "br0")["linkinfo"]["info_data"]
    assert data["state"]["rules"] == 256 and 16 < len(data["rules"]) <= 32
    assert data["state"]["routes"] == 256 and "(256 routes)" in ns.run("ip -d link").stdout


@pytest.mark.once
def test_a_relays_link_shows_no_rule_for_one_subscriber(netns):
    ns, own = netns(), "rule 2001:db8:100::/56 198.51.100.1/32 ea-len 0"
    shown = ns.run("ip -d -batch -", f"""
        link add br0 type 4rd mode map-e role br br {BR} {own} {RULE}
        link add ce0 type 4rd mode map-e br {BR} prefix 2001:db8:100::/56 {own}
        link show type 4rd\n""").stdout
    relay, _, ce = shown.partition("ce0")
    assert f"{RULE} (1 more rule)" in relay and own not in relay and own in ce


def test_ip_passes_on_the_kernels_refusal(netns):
    ns = netns()
    ns.ip(f"link add ce0 type 4rd {CE_WORDS}")
    assert "prefix is only for a CE" in ns.run("ip link set ce0 type 4rd role br", status=2).stderr


def test_devices_made_by_ip_alone_carry_traffic(netns):
    isp = Isp(netns, None, None)
    isp.delegate("2001:db8:12:ef00::/56", 0)
    isp.relay.ip(f"link add br0 up type 4rd role br br {BR} {RULE}",
                 "route add 192.0.2.0/24 dev br0")
    isp.ces[0].ip(f"link add ce0 up type 4rd {CE_WORDS}", "route add default dev ce0")
    for transfer in traffic.tcp, traffic.udp, traffic.ping:
        address, port = transfer(isp.lans[0], isp.server, SERVER)
        assert address == "192.0.2.18" and port in model.ports_4rd(0xEF, 8)


@pytest.mark.parametrize("br_of", [lambda i: f"2001:db8:fffe::{i + 1}", lambda i: BR],
                         ids=["own br", "one br"])
def test_many_devices_in_one_namespace(rig, br_of):
    first, numbers = rig(f"role br\nbr {BR}\n{RULE}"), range(16)
    first.ns.ip(*(line for i in numbers for line in (
        f"link add br{i} up type 4rd role br br {br_of(i)} "
        f"rule 2001:db8:1{i:x}00::/40 198.18.{i}.0/24 ea-len 8",
        f"route add 198.18.{i}.0/24 dev br{i}")))
    for i in numbers:
        ce, end = f"2001:db8:1{i:x}01::", (f"198.18.{i}.1", 80)
        down = first.passes(udp(REMOTE, end))
        assert (down.src, down.dst) == (br_of(i), ce)
        assert first.passes(tunnel(ce, br_of(i), udp(end, REMOTE))).src == end[0]
        counters = first.genl.counters(f"br{i}")
        assert (counters["rx_packets"], counters["tx_packets"]) == (1, 1)
    assert not any(first.counters().values())


def test_namespaces_with_the_same_addresses_are_apart(rig):
    end = "192.0.2.18", 80
    rigs = [rig(f"role br\nbr {BR}\nrule 2001:db8:{i}00::/40 192.0.2.0/24 ea-len 8")
            for i in (1, 2, 3)]
    configure(rigs[0], hoplimit=9)
    rigs.pop(0).ns.close()
    for i, br in enumerate(rigs, 2):
        encapsulates(br, udp(REMOTE, end), BR, f"2001:db8:{i}12::")
        decapsulates(br, udp(end, REMOTE), f"2001:db8:{i}12::", BR)
        br.drops("drop_source_spoofed", tunnel(f"2001:db8:{5 - i}12::", BR, udp(end, REMOTE)))
        assert br.passes(udp(REMOTE, end)).ttl == 64


def test_device_stops_taking_packets_when_down_or_deleted(rig):
    br = rig(f"role br\nbr {BR}\n{RULE}")
    packet = tunnel("2001:db8:12:ef00::", BR, udp(("192.0.2.18", 0xF780), REMOTE))
    for command, passed in (f"set {DEV} down", 0), (f"set {DEV} up", 1), (f"del {DEV}", 0):
        br.ns.ip(f"link {command}")
        br.v6.send(packet)
        assert len(br.v4.raw()) == passed


def test_device_goes_with_its_underlays_namespace(netns):
    underlay, ns = netns(), netns()
    underlay.ip(f"link add ce0 type 4rd {CE_WORDS}", f"link set ce0 netns {ns.name}")
    genl = Genl(ns)
    assert len(genl.request(FRD.CMD_GET, flags=NLM_F_DUMP)) == 1
    underlay.close()
    poll.until(lambda: not genl.request(FRD.CMD_GET, flags=NLM_F_DUMP), "the device to go")
