# SPDX-License-Identifier: GPL-2.0
"""Each kind of CE with the flowtable of docs/ce.md."""

import re
import struct

import pytest

from lab import gro, kinds, poll, traffic, translators, wire
from lab.domain import INTERNET, Domain
from lab.genl import FRD, attr, u32
from lab.isp import SERVER
from lab.manual import Page, follow
from lab.messages import change, configure
from lab.offload import offloaded
from lab.provider import replaced
from lab.rfc7915 import embed, from6, message, to6, with_ids_of
from lab.rig import CE_LAN_IPV4, DEV, LAN_HOSTS, neighbour
from lab.sites import SharedRig, free_ports, on
from lab.tap import OWN_MAC

pytestmark = pytest.mark.slow

GUIDE = Page("ce.md")
[RECIPE] = GUIDE.blocks("Flowtable")
RULES = RECIPE.split("EOF\n")[1]

ALICE, DAVE = Domain("map-e").alice, Domain("map-e").dave
BR, B4, PUBLIC = "2001:db8:ffff::1", "2001:db8:1::1", "192.0.2.18"
LW = f"mode lw4o6\nbr {BR}\nlocal {B4}\npath-mtu 1500\n"
TOO_BIG, PORT_UNREACHABLE, FIN, RST = (3, 4), (3, 3), 0x01, 0x04
# However slowly a test runs, nothing expires. Conntrack's timeout includes the flowtable's.
TIMEOUTS = {f"net.netfilter.nf_{name}": seconds for name, seconds in (
    ("flowtable_tcp_timeout", 600), ("flowtable_udp_timeout", 600),
    ("conntrack_udp_timeout", 1200), ("conntrack_udp_timeout_stream", 1200),
    ("conntrack_tcp_timeout_time_wait", 1200), ("conntrack_tcp_timeout_unacknowledged", 1200))}

# A packet with this TOS is dropped in the forward chain, so only the flowtable can carry it.
FAST = 0x20
BARRIER = f"""table ip barrier {{ chain forward {{
    type filter hook forward priority -10; ip dscp {FAST >> 2} drop; }}; }}"""
OWN_SNAT = f"""table ip mine {{ chain out {{
    type nat hook postrouting priority srcnat; oifname {DEV} snat to {PUBLIC}; }}; }}
"""


def tunnel(mode, who):
    domain = Domain(mode)
    owner = getattr(domain, who)
    return domain.ce_conf(owner), owner.ipv6, None, None if mode == "ds-lite" else owner


# The configuration, the CE's IPv6 address, its pref64, and whose addresses its NAT uses.
CES = {
    **{f"{mode}-{name}": tunnel(mode, who) for mode in ("4rd", "map-e", "lw4o6")
       for name, who in (("shared", "alice"), ("whole", "dave"))},
    "b4": tunnel("ds-lite", "alice"),
    **{f"map-t-{name}": (f"{translators.MAP_T}prefix {who.prefix}\npath-mtu 1500\n", who.ipv6,
                         translators.DMR, who)
       for name, who in (("shared", ALICE), ("whole", DAVE))},
    "clat": (translators.CONFS["clat"] + "path-mtu 1500\n",
             embed(translators.CLAT_PREFIX, LAN_HOSTS[0]), translators.PREF64, None),
    "clat-nat": (translators.CONFS["clat-nat"] + "path-mtu 1500\n", translators.CLAT_ADDRESS,
                 translators.PREF64, DAVE._replace(ipv4=translators.CLAT_IPV4)),
}


def settle(ns, *names):
    """Linux may announce a carrier a second late, and that empties the flowtable."""
    poll.until(lambda: ns.ip(*(f"link show {name}" for name in names)).count("state UP")
               == len(names), f"{names} to be up")


class Ce(SharedRig):
    def __init__(self, ns, conf, ipv6=B4, pref64=None, owner=None, rules=RULES):
        super().__init__(ns, conf)
        self.ipv6, self.owner, self.translates = ipv6, owner, bool(pref64)
        self.peer = embed(pref64, INTERNET) if pref64 else BR
        self.overhead = 20 if pref64 else 40
        ns.run("nft -f -", rules.replace("ce0", DEV).replace("lan", "v4") + BARRIER)
        if rules:
            ns.sysctl(TIMEOUTS)
        settle(ns, DEV)

    def wrap(self, packet):
        """The IPv6 packet that brings this one from the Internet."""
        if self.translates:
            return to6(packet, self.peer, self.ipv6)
        return wire.tunnel(self.peer, self.ipv6, packet)

    def check_sent(self, pieces, packet):
        """Assert that the CE has forwarded `packet`, which is given as it is after NAT."""
        outer, packet = wire.join(pieces), packet.forwarded()
        assert (outer.src, outer.dst) == (self.ipv6, self.peer)
        if self.translates:
            assert outer.but(label=0) == to6(packet, self.ipv6, self.peer)
        elif packet.flags & wire.DF or not (self.owner and self.owner.psid_len):
            assert outer.inner == packet
        else:
            assert outer.inner == packet.but(id=outer.inner.id)
            assert outer.inner.id in self.owner.ports

    def check_delivered(self, actual, packet):
        packet = packet.forwarded()
        assert actual == (with_ids_of(actual, from6(packet)) if self.translates else packet)


class Flow:
    """An established connection from the LAN. Its packets have FAST unless told otherwise."""

    def __init__(self, ce, build=wire.udp, far=None):
        self.ce, self.build = ce, build
        self.near, self.far = (LAN_HOSTS[0], 40000 + next(free_ports)), far or (INTERNET, 443)
        tcp = build is wire.tcp
        first = ce.passes(self.out(tos=0, **{"control": wire.SYN, "seq": 0} if tcp else {}))
        if not ce.translates:
            self.public = first.inner.source
        else:
            self.public = ce.owner.ipv4 if ce.owner else self.near[0], first.word(40)
        if ce.owner:
            assert self.public[0] == ce.owner.ipv4 and self.public[1] in ce.owner.ports
        ce.passes(self.back(tos=0, **{"control": wire.SYN | wire.ACK, "seq": 0} if tcp else {}))
        ce.passes(self.out(tos=0))

    def out(self, *data, tos=FAST, **header):
        return self.build(self.near, self.far, *data, tos=tos, **header)

    def sent(self, *data, tos=FAST, **header):
        return self.build(self.public, self.far, *data, tos=tos, **header)

    def back(self, *data, tos=FAST, **header):
        return self.ce.wrap(self.build(self.far, self.public, *data, tos=tos, **header))

    def delivered(self, *data, tos=FAST, **header):
        return self.build(self.far, self.near, *data, tos=tos, **header)

    def check_out(self, *data, **header):
        outcome = self.ce.exchange(self.out(*data, **header))
        self.ce.check_sent(outcome.v6, self.sent(*data, **header))

    def check(self, *data, **header):
        self.check_out(*data, **header)
        self.ce.check_delivered(self.ce.passes(self.back(*data, **header)),
                                self.delivered(*data, **header))


ce = kinds.fixture(lambda ns, kind: Ce(ns, *CES[kind]))


@on(*CES)
def test_established_connections_skip_the_forward_chain(ce):
    stranger = wire.udp((LAN_HOSTS[0], 39999), (INTERNET, 443), tos=FAST)
    assert ce.exchange(stranger) == ([], [], {})
    for build, header in (wire.udp, 28), (wire.tcp, 40):
        flow = Flow(ce, build)
        with ce.counting() as counters:
            flow.check(b"odd")
            flow.check(wire.filler(1500 - ce.overhead - header))
            flow.check(b"may be fragmented", flags=0)
            # Ethernet pads a short frame, and only the stack that is skipped would trim it.
            ce.check_sent([ce.passes(flow.out() + bytes(6))], flow.sent())
        assert counters == {"tx_packets": 4, "rx_packets": 3}


@on(*CES)
def test_large_packets_and_fragments(ce, kind):
    flow, data = Flow(ce), wire.filler(1472)
    # These exceed the device's MTU, and so take the ordinary path, except on a B4.
    flow.check_out(data, flags=0, tos=FAST * (kind == "b4"))
    if kind == "b4":
        flow.check_out(data)
    else:
        error = ce.passes(flow.out(data, tos=0))
        assert (error.icmp, error.mtu) == (TOO_BIG, 1500 - ce.overhead)
    if ce.owner:
        whole = flow.out(wire.filler(1200), flags=0, tos=0)
        left = ce.exchange(*wire.split(whole, 800)).v6
        ce.check_sent(left, flow.sent(wire.filler(1200), flags=0, tos=0))
    flow.check()


@on(*CES)
def test_icmp_errors_reach_the_host(ce, kind):
    flow, data = Flow(ce), wire.filler(1400)
    sent = ce.passes(flow.out())
    error = ce.passes(message(ce.peer, ce.ipv6, (1, 4), sent) if ce.translates else
                      ce.wrap(wire.error(INTERNET, PORT_UNREACHABLE, sent.inner)))
    assert (error.icmp, error.dst, error.quote.source) == (PORT_UNREACHABLE, flow.near[0],
                                                           flow.near)
    # The flowtable knows only the device's MTU, so it is the device that refuses this packet.
    ce.ns.ip(f"route add {ce.peer} via 2001:db8:cafe::2 mtu 1400")
    try:
        if kind == "b4":
            flow.check_out(data)
        else:
            [error] = ce.drops("drop_too_big", flow.out(data))
            assert (error.icmp, error.mtu) == (TOO_BIG, 1400 - ce.overhead)
            assert (error.dst, error.quote.source) == (flow.near[0], flow.near)
            assert wire.intact(error)
            flow.check_out(data, flags=0)
    finally:
        ce.ns.ip(f"route del {ce.peer}")


@on(*CES)
def test_segmentation_offload(ce):
    flow, data = Flow(ce, wire.tcp), wire.filler(3900)
    pieces = [(data[at:at + 1300], 1 + at) for at in range(0, len(data), 1300)]
    burst, vnet = offloaded(flow.out(data), 1300)
    left = ce.exchange(burst, vnet=vnet).v6
    assert len(left) == len(pieces)
    for i, (actual, (piece, seq)) in enumerate(zip(left, pieces)):
        ce.check_sent([actual], flow.sent(piece, seq=seq, id=flow.out().id + i))


@on("map-e-shared", "b4", "map-t-shared", "clat")
def test_gro(ce):
    feeder = gro.Feeder(ce)
    feeder.choose("plain")
    settle(ce.ns, "gro", "feed")
    flow, data = Flow(ce, wire.tcp), wire.filler(1300)
    left, counters = feeder.exchange([flow.back(data, seq=1 + 1300 * i, id=i) for i in range(4)])
    assert counters["rx_packets"] < len(left) == 4
    for i, actual in enumerate(left):
        ce.check_delivered(actual, flow.delivered(data, seq=1 + 1300 * i, id=i))


@on("lw4o6-shared", "map-t-shared")
def test_mss_is_clamped(ce):
    def offer(mss):
        return {"control": wire.SYN, "tcp_options": struct.pack("!BBH", 2, 4, mss)}

    # Even in a SYN that reuses the ports of a connection in the flowtable.
    flow = Flow(ce, wire.tcp)
    ce.check_sent([ce.passes(flow.out(**offer(1460)))], flow.sent(**offer(1460 - ce.overhead)))


@on("4rd-shared", "map-e-whole")
def test_uid_option_has_the_inside_host(ce):
    flows = Flow(ce), Flow(ce, wire.tcp)
    with ce.settings(uid_option=FRD.UID_ADD):
        for flow in flows:
            # The setting changes the device's MTU, which empties the flowtable.
            ce.passes(flow.out(tos=0))
            ce.check_sent([ce.passes(flow.out())],
                          flow.sent(options=bytes.fromhex("de0c0100 10010004 c0a80102")))


def forward_port(ce, port):
    ce.ns.run("nft -f -", f"""table ip forwards {{ chain prerouting {{
        type nat hook prerouting priority dstnat
        iifname {DEV} udp dport {port} dnat to {LAN_HOSTS[1]}:80; }}; }}""")
    return LAN_HOSTS[1], 80


@on(*(kind for kind in CES if CES[kind][3]))
def test_port_forward(ce):
    public, client = (ce.owner.ipv4, ce.owner.ports[-1]), (INTERNET, 5000)
    server = forward_port(ce, public[1])
    for tos in 0, FAST:
        ce.check_delivered(ce.passes(ce.wrap(wire.udp(client, public, tos=tos))),
                           wire.udp(client, server, tos=tos))
        ce.check_sent([ce.passes(wire.udp(server, client, tos=tos))],
                      wire.udp(public, client, tos=tos))


@on("4rd-shared", "lw4o6-shared")
def test_hairpin(ce, kind):
    def turned(packet):
        """An lwB4 leaves the hairpin to its relay."""
        left = ce.passes(packet)
        return ce.passes(ce.wrap(left.inner)) if kind == "lw4o6-shared" else left

    public, client = (ce.owner.ipv4, ce.owner.ports[-2]), (LAN_HOSTS[0], 5000)
    server = forward_port(ce, public[1])
    seen = turned(wire.udp(client, public)).source
    assert seen[0] == public[0] and seen[1] in ce.owner.ports
    for tos in 0, FAST:
        assert turned(wire.udp(server, seen, tos=tos)) == wire.udp(public, client, tos=tos, ttl=62)
        assert turned(wire.udp(client, public, tos=tos)) == wire.udp(seen, server, tos=tos, ttl=62)


def lwb4(netns, words="", psid="1/6", **options):
    return Ce(netns("dut"), f"{LW}ipv4 {PUBLIC}\npsid {psid}\n{words}", **options)


def test_new_address_or_port_set_ends_the_flows(netns):
    ce = lwb4(netns)
    for changes, ipv4, psid in ({"psid": 2}, PUBLIC, 2), ({"ipv4": "192.0.2.19"}, "192.0.2.19", 2):
        flow = Flow(ce)
        flow.check()
        configure(ce, **changes)
        assert ce.exchange(flow.out()) == ([], [], {})
        assert not ce.exchange(flow.back()).v4
        flow.public = ce.passes(flow.out(tos=0)).inner.source
        assert (flow.public[0], flow.public[1] >> 10) == (ipv4, psid)
        ce.passes(flow.back(tos=0))
        flow.check()


def test_connection_with_a_foreign_source_is_mapped_anew(netns):
    ce = lwb4(netns, "nat off\n", psid="0/0", rules=RULES + OWN_SNAT)
    flow = Flow(ce)
    configure(ce, nat=1, ipv4="192.0.2.19")
    ce.drops("drop_not_from_us", flow.out())
    assert ce.passes(flow.out(tos=0)).inner.src == "192.0.2.19"


def test_only_a_closed_connections_port_is_taken(netns):
    ce = lwb4(netns, psid="1000/14")
    held = [Flow(ce, wire.tcp) for _ in range(4)]
    fifth = wire.tcp((LAN_HOSTS[1], 1), held[0].far, control=wire.SYN)
    ce.drops("drop_nat_exhausted", fifth)
    closing, reset = held.pop(2), held.pop(0)
    closing.check()
    ce.passes(closing.out(control=FIN | wire.ACK, tos=0))
    ce.passes(closing.back(control=FIN | wire.ACK, tos=0))
    ce.passes(closing.out(seq=2, tos=0))
    held.append(Flow(ce, wire.tcp))
    assert held[-1].public == closing.public

    # A reset from outside may be forged. The host ignores it, or answers with an ACK.
    reset.check(b"0123456789")
    ce.passes(reset.back(control=RST, seq=500, tos=0))
    ce.drops("drop_nat_exhausted", fifth)
    ce.passes(reset.out(seq=11, tos=0))
    ce.drops("drop_nat_exhausted", fifth)
    reset.check(b"0123456789", seq=11)
    ce.passes(reset.out(control=RST, seq=21, tos=0))
    held.append(Flow(ce, wire.tcp))
    assert held[-1].public == reset.public
    for flow in held:
        flow.check()


def test_port_of_a_connection_answered_in_the_flowtable_is_not_taken(netns):
    """Without `ct state established`, conntrack may never see a reply."""
    ce = lwb4(netns, psid="1000/14", rules=RULES.replace("ct state established", ""))
    far, public = (INTERNET, 443), (PUBLIC, 4000)
    server = forward_port(ce, public[1])
    for _ in range(2):
        ce.passes(ce.wrap(wire.udp(far, public)))
    assert ce.passes(wire.udp(server, far, tos=FAST)).inner.source == public
    assert {Flow(ce).public[1] for _ in range(3)} == {4001, 4002, 4003}
    ce.drops("drop_nat_exhausted", wire.udp((LAN_HOSTS[0], 1), far))


def test_on_demand_sees_the_traffic_and_holds_it_during_a_release(netns):
    def state():
        return ce.genl.state(DEV, FRD.A_STATE_DEMAND)

    ce = lwb4(netns, "on-demand 1\n")
    flow = Flow(ce)
    poll.until(lambda: state() == FRD.DEMAND_IDLE, "the address to be idle")
    poll.until(lambda: flow.check() or state() == FRD.DEMAND_ACTIVE, "the traffic to be seen")
    poll.until(lambda: state() == FRD.DEMAND_IDLE, "the address to be idle again")
    change(ce, FRD.CMD_DEMAND, u32(FRD.A_STEP, FRD.STEP_RELEASE), u32(FRD.A_TIMEOUT, 600))
    assert ce.exchange(*[flow.out(tos=0)] * 3) == ([], [], {"demand_held": 3})
    configure(ce, ipv4="192.0.2.19")
    change(ce, FRD.CMD_DEMAND, u32(FRD.A_STEP, FRD.STEP_DONE))
    assert [packet.inner.src for packet in ce.v6.packets()] == ["192.0.2.19"] * 3


def test_on_demand_without_nat_asks_for_an_address_again(netns):
    ce = lwb4(netns, "on-demand 3600\nnat off\n", psid="0/0", rules=RULES + OWN_SNAT)
    flow = Flow(ce)
    flow.check()
    change(ce, FRD.CMD_SET, attr(FRD.A_RESET, struct.pack("Q", 1 << FRD.A_SET_IPV4)))
    assert ce.exchange(*[flow.out(tos=0)] * 3) == ([], [], {"demand_held": 3})
    assert ce.genl.state(DEV, FRD.A_STATE_DEMAND) != FRD.DEMAND_DORMANT


def test_bridged_lan(netns):
    ce = lwb4(netns, rules="")
    ce.ns.ip(f"link add lan address {OWN_MAC} up type bridge", "link set v4 master lan",
             "addr flush dev v4", f"addr add {CE_LAN_IPV4}/24 dev lan",
             neighbour(LAN_HOSTS[0], "lan"))
    ce.ns.run("nft -f -", RULES.replace("ce0", DEV))
    settle(ce.ns, "lan")
    Flow(ce, wire.tcp).check(b"data")


@pytest.mark.once
def test_recipe_behind_the_firewall_and_on_a_new_device(netns):
    def forwarded():
        """The bytes that pass the forward chain while a megabyte goes each way."""
        ce.run("nft reset counters")
        traffic.tcp(lan, isp.server, SERVER, 1_000_000)
        return int(re.search(r"bytes (\d+)", ce.run("nft list counters").stdout)[1])

    domain = Domain("map-e")
    isp = domain.isp(netns)
    [ce], [lan] = isp.ces, isp.lans
    [udev] = GUIDE.blocks("Flowtable", "text")
    with replaced("/etc/4rd/flowtable.nft", ""):
        follow(ce, *(script.replace("ce0", DEV) for script in (*GUIDE.blocks("Firewall"), RECIPE)),
               "nft add counter inet home seen",
               "nft insert rule inet home forward counter name seen")
        assert forwarded() < 10_000
        ce.ip(f"link del {DEV}")
        isp.up(ce, domain.ce_conf(domain.alice))
        assert forwarded() > 1_000_000
        ce.run(re.search(r'RUN\+="(.*)"', udev)[1])
        assert forwarded() < 10_000
        traffic.udp(lan, isp.server, SERVER)
        assert "[OFFLOAD]" in follow(ce, *GUIDE.spans("Flowtable", "conntrack"))
