# SPDX-License-Identifier: GPL-2.0
"""What only an AFTR does with whole packets: RFC 6333 section 6."""

import struct

import pytest

from lab import traffic, wire
from lab.aftr import AFTR_IPV4, B4_IPV4, HOME, Aftr, Flow
from lab.domain import BR
from lab.genl import FRD
from lab.isp import CE_WANS, LAN_HOSTS, SERVER, Isp
from lab.live import ctl_json
from lab.plat import POOL, STATIC_HOST, Log, subscriber
from lab.rfc7915 import ESP, dccp, ping, sctp, udp_lite
from lab.rig import drops
from lab.translators import zero_checksum

each_protocol = pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping],
                                        ids=["udp", "tcp", "icmp"])


def offering(mss, control=wire.SYN | wire.ACK):
    return {"control": control, "tcp_options": struct.pack("!BBH", 2, 4, mss)}


@each_protocol
def test_homes_may_use_the_same_address_and_port(aftr, build):
    """Section 6.6. The second B4 is the first's subscriber, and so has its public address."""
    b4 = subscriber()
    flows = [Flow(build, (b4, 5000)), Flow(build, (b4[:-1] + "2", 5000)),
             Flow(build, (b4, 5000), inner="192.168.1.3"), Flow(build)]
    with Log(aftr.ns) as log:
        for flow in flows:
            aftr.outwards(flow, **flow.first())
        assert log.changes() == [(FRD.EVENT_MAPPING_ADD, flow.mapping) for flow in flows]
    assert len({flow.outside for flow in flows}) == 4
    assert len({flow.outside[0] for flow in flows[:3]}) == 1
    for flow in flows:
        aftr.translates((flow.in4(), flow.in6()), (flow.out6(), flow.out4()))
        assert aftr.session(flow)


def test_a_static_is_for_one_host_of_one_home(aftr):
    fixed = aftr.outwards(Flow(wire.udp, (STATIC_HOST, 5353), outside=(POOL[1], 53)))
    for other in (Flow(wire.udp, fixed.inside, inner="192.168.1.3"),
                  Flow(wire.udp, (subscriber(), 5353))):
        assert aftr.inwards(aftr.outwards(other)).outside != fixed.outside
    aftr.inwards(fixed)


@pytest.mark.once
def test_inner_sources_must_be_private_or_a_statics(small_aftr):
    public = "198.20.0.1"
    aftr = small_aftr(f"pool {POOL[0]}/32; static udp {STATIC_HOST} 53 {POOL[0]} 53 inner {public}")
    for inner in ("10.0.0.0", "10.255.255.255", "172.16.0.0", "172.31.255.255", "192.168.0.0",
                  "192.168.255.255", "100.64.0.0", "100.127.255.255", B4_IPV4, "192.0.0.7"):
        aftr.inwards(aftr.outwards(Flow(wire.udp, inner=inner)))
    aftr.inwards(aftr.outwards(Flow(wire.udp, (STATIC_HOST, 53), None, (POOL[0], 53),
                                    inner=public)))
    for inner in ("9.255.255.255", "11.0.0.0", "172.15.255.255", "172.32.0.0", "192.167.255.255",
                  "192.169.0.0", "100.63.255.255", "100.128.0.0", "192.0.0.8", POOL[0], public):
        aftr.drops("drop_source_unowned", Flow(wire.udp, (subscriber(), 53), inner=inner).out6())
    assert aftr.count("sessions") == 11


def test_spoofed_and_looping_packets_open_nothing(aftr):
    flow = aftr.open()
    before = aftr.count("mappings")
    assert not aftr.drops("drop_source_inside", wire.udp((POOL[1], 7), flow.outside))
    assert not aftr.drops("drop_loop", Flow(wire.udp, (BR, 7)).out6())
    for address in "224.0.0.9", "255.255.255.255", "127.0.0.1":
        assert not aftr.drops("drop_not_unicast", Flow(wire.udp, None, (address, 7)).out6())
    assert aftr.count("mappings") <= before
    aftr.inwards(flow)


def test_other_protocols_are_unreachable(aftr):
    def bare(proto):
        return lambda source, destination: wire.ipv4(source[0], destination[0], proto, bytes(16))

    outside = aftr.open().outside
    for build in sctp, dccp, udp_lite, bare(wire.GRE), bare(ESP):
        flow = Flow(build, outside=outside)
        aftr.refuses("drop_untranslatable", flow, (3, 2))
        [error] = aftr.drops("drop_untranslatable", flow.in4())
        assert (error.src, error.icmp, error.quote) == (outside[0], (3, 2), flow.in4().forwarded())
    timestamp = Flow(ping).out6(kind=13)
    assert not aftr.exchange(timestamp).v4


def test_udp_checksums_of_zero_and_of_all_ones(aftr):
    """RFC 768: 0 means none, and a sum of 0 is sent as all ones."""
    flow = aftr.open()
    aftr.translates((zero_checksum(flow.in4()), flow.to_b4(zero_checksum(flow.in6().inner))),
                    (flow.from_b4(zero_checksum(flow.out6().inner)), zero_checksum(flow.out4())))
    for before, after in (flow.in4, flow.in6), (flow.out6, flow.out4):
        for form in before, after:
            data = form(data=bytes(2))[-4:-2]
            assert form(data=data)[-4:-2] == b"\xff\xff"
            aftr.translates((before(data=data), after(data=data)))


@each_protocol
def test_damage_is_not_repaired(aftr, build):
    flow = aftr.open(build)
    aftr.translates((flow.out6(data=b"good"), flow.out4(data=b"good")))
    assert not aftr.exchange(flow.out6().corrupt(40 + 10)).v4
    if build is not ping:
        aftr.translates((flow.out6(data=b"good")[:-4] + b"evil",
                         wire.Packet4(flow.out4(data=b"good")[:-4] + b"evil")))


def test_options_and_extension_headers(aftr):
    flow, options = aftr.open(), bytes([1, 1, 1, 0])
    aftr.translates((flow.in4(options=options), flow.in6(options=options)),
                    (flow.out6(options=options), flow.out4(options=options)))
    aftr.translates(*((wire.extended(flow.out6(), chain), flow.out4())
                      for chain in wire.CHAINS.values()))


def test_mss_is_clamped_only_on_request(aftr):
    flow = aftr.open(wire.tcp)
    for clamp, mss in (None, 1460), (1, 1420):
        with aftr.settings(mss_clamp=clamp):
            aftr.translates((flow.out6(**offering(1460, wire.SYN)),
                             flow.out4(**offering(mss, wire.SYN))),
                            (flow.in4(**offering(1460)), flow.in6(**offering(mss))))


def test_it_answers_ping_at_the_well_known_address(aftr):
    flow = Flow(ping, None, (AFTR_IPV4, None), inner=B4_IPV4)
    reply = aftr.passes(flow.out6())
    wanted = flow.in6(ttl=reply.inner.ttl, id=reply.inner.id, flags=reply.inner.flags)
    assert reply == aftr.as_chosen(reply, wanted)


def uid(flow, *earlier):
    """As docs/uid-option.md draws it, with the draft's tunnel identifier: section 3.2."""
    entries = [bytes([0x10, n, 0, 4]) + host for n, host in enumerate(earlier, 1)]
    entries.append(bytes([0x12, len(earlier) + 1, 16, 20, *map(int, flow.inner.split("."))])
                   + wire.pack6(flow.inside[0]))
    return bytes([222, 4 + len(b"".join(entries)), len(entries), 0]) + b"".join(entries)


@pytest.fixture
def adding(aftr):
    """A TCP flow of `aftr`, which has uid-option add."""
    flow = aftr.open(wire.tcp)
    with aftr.settings(uid_option=FRD.UID_ADD):
        yield flow


def test_the_uid_option_names_the_host_and_its_b4(aftr, adding):
    flow, host = adding, bytes([10, 0, 0, 9])
    from_ce = bytes([222, 12, 1, 0, 0x10, 1, 0, 4]) + host
    assert len(uid(flow)) == 28
    aftr.translates((flow.out6(), flow.out4(options=uid(flow))), (flow.in4(), flow.in6()),
                    (flow.out6(options=from_ce), flow.out4(options=uid(flow, host))), uid_added=2)
    bulky = bytes([158, 16]) + bytes(14)
    aftr.translates((flow.out6(options=bulky), flow.out4(options=bulky)), uid_no_room=1)

    data = wire.filler(3000)
    pieces = aftr.exchange(*map(flow.from_b4, wire.split(flow.out6(data=data, flags=0).inner,
                                                         1200))).v4
    assert len(pieces) > 1 and {piece.options for piece in pieces} == {uid(flow)}
    assert wire.join(pieces) == flow.out4(data=data, flags=0, options=uid(flow)).but(
        id=pieces[0].id)


def test_mss_and_mtu_leave_room_for_the_uid_option(aftr, adding):
    flow, router = adding, "198.18.9.9"
    aftr.translates((flow.in4(**offering(1400)), flow.in6(**offering(1372))))
    largest = wire.filler(1500 - 28 - 40)
    sent = aftr.passes(flow.out6(data=largest))
    assert sent == flow.out4(data=largest, options=uid(flow)) and len(sent) == 1500
    [own] = aftr.exchange(flow.out6(data=largest + b"!")).v6
    heard = aftr.passes(wire.error(router, (3, 4), sent[:548], 1400))
    for error, mtu in (own.inner, 1472), (heard.inner, 1372):
        assert (error.icmp, error.dst, error.mtu) == ((3, 4), HOME, mtu)
        assert error.quote.source == flow.private and wire.intact(error)


def test_strip_removes_the_uid_option(aftr):
    flow = aftr.open()
    with aftr.settings(uid_option=FRD.UID_STRIP):
        aftr.translates((flow.out6(options=uid(flow)), flow.out4()),
                        (flow.in4(options=uid(flow)), flow.in6()), uid_stripped=2)


@pytest.mark.once
def test_explain_agrees_with_the_device_and_opens_nothing(small_aftr):
    aftr = small_aftr(f"pool {POOL[0]}/32; quota 1; subscribers 2001:db8:a::/48")
    known = aftr.open()

    def up(flow):
        return ("udp from {} port {} to {} port {} tunnel {}".format(
            *flow.private, *flow.remote, flow.inside[0]), flow, flow.out6())

    def down(flow):
        return "udp from {} port {} to {} port {}".format(*flow.remote, *flow.outside), flow, \
            flow.in4()

    for reason, (words, flow, packet) in [
            (None, up(known)), (None, up(Flow(wire.udp))), (None, down(known)),
            ("drop_nat_quota", up(Flow(wire.udp, known.inside, inner="10.0.0.1"))),
            ("drop_source_unowned", up(Flow(wire.udp, inner="198.20.0.1"))),
            ("drop_source_unowned", up(Flow(wire.udp, ("2001:db8:b::1", 1)))),
            ("drop_nat_unsolicited", down(Flow(wire.udp, outside=(POOL[0], 9))))]:
        before = aftr.counters(), aftr.count("sessions")
        said = ctl_json(aftr, "explain", words)
        assert (aftr.counters(), aftr.count("sessions")) == before
        assert said.get("counter") == reason, said
        assert reason or (said["verdict"], said["local"], said["remote"]) == (
            "pass", BR, flow.inside[0]), said
        assert drops(aftr.exchange(packet)) == ({reason: 1} if reason else {})


def test_sockets_work_through_our_b4_and_through_ip6_tunnel(netns):
    """ip6_tunnel sends a Tunnel Encapsulation Limit. Both homes have a host at the same address."""
    isp = Isp(netns, Aftr.complete(f"pool {POOL[0]}/32"),
              f"mode ds-lite\nbr {BR}\nlocal {CE_WANS[0]}\n", None)
    isp.ces[1].ip(f"link add b4 up type ip6tnl mode ipip6 local {CE_WANS[1]} remote {BR}",
                  "route add default dev b4", f"route add {HOME} via {LAN_HOSTS[1]}")
    isp.lans[1].ip(f"addr add {HOME}/32 dev eth0")
    seen = []
    with isp.counting(isp.relay) as counters:
        for lan in isp.lans:
            seen += [traffic.tcp(lan, isp.server, SERVER, source=(HOME, 5000)),
                     traffic.udp(lan, isp.server, SERVER, 4000, source=(HOME, 5000)),
                     traffic.ping(lan, isp.server, SERVER, 3000)]
            traffic.udp_bursts(lan, isp.server, SERVER)
    assert {address for address, _ in seen} == {POOL[0]}
    assert seen[0] != seen[3] and seen[1] != seen[4]
    assert counters["nat_mappings"] == 8 and not [name for name in counters if "drop" in name]
