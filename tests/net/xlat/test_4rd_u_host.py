# SPDX-License-Identifier: GPL-2.0
"""4rd-u with what all modes share: GRO, IPv4 on demand and 4rdctl explain."""

import pytest

from lab import poll, wire
from lab.genl import FRD
from lab.gro import GRO, Feeder, alike
from lab.live import ctl_json
from lab.messages import configure
from lab.netns import FAST_PATH, XDP_PATH
from lab.reversible import BR, CE, ENDS, PREFIXES, Edge, conf, edge_of, node
from lab.rfc7600 import to_ipv4
from lab.rig import DEV, LAN_HOSTS, drops
from lab.sites import on

SERVER = ENDS[None]


@on(BR, CE)
@pytest.mark.skipif(XDP_PATH, reason="XDP comes before GRO")
def test_what_gro_merges_comes_apart_as_it_was(netns, kind):
    edge = Edge(netns("dut"), kind)
    feeder = Feeder(edge)
    if FAST_PATH:
        edge.set("fastpath gro")
    for gro in GRO:
        feeder.choose(gro)
        for flags in wire.DF, 0:
            flow = edge.flow()
            for before, after in (flow.entering, flow.entered), (flow.leaving, flow.left):
                burst, expected = ([form(bytes([n]) * 1000, id=0x3400 + n, flags=flags)
                                    for n in range(8)] for form in (before, after))
                left, _ = feeder.exchange(burst)
                if flags and after == flow.left:
                    # GSO counts on from table 3's ID of 0. RFC 6864 gives these IDs no meaning.
                    left = [packet.but(id=0) for packet in left]
                assert alike(left, gro) == alike([*map(edge.as_chosen, left, expected)], gro), \
                    (gro, flags)


@pytest.mark.skipif(XDP_PATH, reason="XDP comes before GRO")
def test_gro_may_take_a_payload_for_an_extension_header(netns):
    """IPv4's protocols 43 and 60, with what IPv6 would read as TCP behind such a header."""
    hub = Edge(netns("dut"), f"{BR}+hub")
    feeder = Feeder(hub)
    feeder.choose(None)
    if FAST_PATH:
        hub.set("fastpath gro")
    for [(proto, header)] in wire.CHAINS["spent routing"], [(wire.OPTIONS, wire.PADDING)]:
        for to in SERVER, ENDS["erin"]:
            run = [wire.tcp(ENDS["dave"], to, bytes([n]) * 1000, seq=1000 * n) for n in range(8)]
            tunnels = [hub.peer("dave").tunnel(wire.extended(packet, [(proto, header)]))
                       for packet in run]
            expected = [hub.node.exit(tunnel).forwarded() for tunnel in tunnels]
            assert feeder.exchange(tunnels)[0] == (
                expected if to == SERVER else [*map(hub.node.tunnel, expected)]), (proto, to)


@pytest.mark.once
def test_first_packet_waits_for_the_prefix(netns):
    ce = Edge(netns("dut"), CE)
    text = conf(ce.node.domain, PREFIXES["alice"]).replace(f"prefix {PREFIXES['alice']}\n", "")
    ce.up(text + "on-demand 3600\n")
    packet = wire.udp((LAN_HOSTS[0], 5000), SERVER)
    assert ce.exchange(packet) == ([], [], {"demand_held": 1})
    ce.set(f"prefix {PREFIXES['alice']}")
    [sent] = map(wire.parse, ce.v6.raw())
    public = node(None).exit(sent).source
    assert sent == ce.node.tunnel(wire.udp(public, SERVER, ttl=63))
    ce.translates((node(None).tunnel(wire.udp(SERVER, public)),
                   wire.udp(SERVER, packet.source, id=0, ttl=63)))
    configure(ce, on_demand=1)
    poll.until(lambda: ce.genl.state(DEV, FRD.A_STATE_DEMAND) == FRD.DEMAND_IDLE, "idleness")


@pytest.mark.once
@pytest.mark.parametrize("kind, packet, counter", [
    (BR, wire.udp(SERVER, ENDS["alice"]), None),
    (BR, wire.udp(SERVER, (ENDS["alice"][0], 7)), "drop_no_owner"),
    (BR, wire.udp(ENDS["dave"], ENDS["alice"]), "drop_source_inside"),
    (BR, node("alice").tunnel(wire.udp(ENDS["alice"], SERVER)), None),
    (BR, node("bob").tunnel(wire.udp(ENDS["bob"], SERVER)).corrupt(40), "drop_source_spoofed"),
    (f"{CE}+alice", wire.udp(ENDS["alice"], ENDS["carol"]), None),
    (f"{CE}+alice", wire.udp(ENDS["bob"], SERVER), "drop_not_from_us"),
    (f"{CE}+alice", node(None).tunnel(wire.udp(SERVER, ENDS["alice"])), None),
], ids=lambda value: "packet" if isinstance(value, bytes) else value)
def test_explain_agrees_with_the_device(sites, kind, packet, counter):
    edge, leaves = edge_of(sites, kind), packet[0] >> 4 == 6
    inner = to_ipv4(packet) if leaves else packet
    said = ctl_json(edge, "explain", f"udp from {packet.src} port {inner.word(20)} "
                    f"to {packet.dst} port {inner.word(22)}")
    done = edge.exchange(packet)
    assert (said["verdict"], said.get("counter")) == ("drop" if counter else "pass", counter)
    assert drops(done) == ({counter: 1} if counter else {})
    if not counter and not leaves:
        assert [(sent.src, sent.dst) for sent in done.v6] == [(said["local"], said["remote"])]
