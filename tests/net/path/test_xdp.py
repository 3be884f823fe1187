# SPDX-License-Identifier: GPL-2.0
"""Which packets XDP forwards, and that the others meet the stack as if it were off."""

import contextlib
import json
import socket

import pytest

from lab import kinds, poll, reversible, wire
from lab.genl import FRD
from lab.links import ETH_P_ALL
from lab.offload import offloaded
from lab.rfc7915 import cut, ping
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, INTERNET_ROUTER, UNDERLAY_IPV6
from lab.sites import on
from lab.tap import PEER_MAC
from lab.translators import zero_checksum
from lab.xdp import Relay, Veth, Virtio, comparable, mac

HEADERS = {wire.udp: 28, wire.tcp: 40}
# Enough for a subject that the kind of address table has no part in.
SOME = ("lwaftr", "map-t-br", "plat", "aftr")
RELAYS = (*kinds.RELAYS, reversible.BR)


@pytest.fixture
def on_veth(sites, kind):
    return sites(f"{kind}+xdp+veth", lambda ns, name: Relay(ns, name, Veth))


def check_sizes(relay):
    """The last size of each protocol fills the IPv6 link."""
    for build, headers in HEADERS.items():
        flow = relay.flow(build)
        for size in 0, 1, 17, 18, 511, 1260 - headers, 1261 - headers, \
                1500 - relay.overhead - headers:
            relay.forwards(flow(data=wire.filler(size)))
        relay.forwards(flow(data=b""), padding=b"\xa5" * 18)


def check_mixed_bulks(relay):
    """Every third pair has a bad IPv4 checksum and an echo in its place."""
    flows = [relay.flow(build) for build in (wire.udp, wire.tcp) * 2]
    echoes = relay.flow(ping)
    pairs = []
    for i in range(48):
        usual = flows[i % 4](data=wire.filler(i))
        pairs += usual if i % 3 else [(usual[0][0].corrupt(10), None), *echoes(data=bytes(i))]
    relay.forwards(pairs, by_xdp=64)


@on(*RELAYS)
def test_packets_of_every_size(relay):
    check_sizes(relay)


@on(*RELAYS)
def test_on_veth(on_veth):
    check_sizes(on_veth)
    check_mixed_bulks(on_veth)


@on(*RELAYS)
def test_on_virtio_net(netns, kind):
    relay = Relay(netns("dut"), kind, Virtio)
    check_sizes(relay)
    check_mixed_bulks(relay)


def test_a_bulk_for_many_subscribers_and_next_hops(netns):
    """The table is large enough to be prefetched. Neighbours in a bulk differ in everything."""
    relay = Relay(netns("dut"), "lwaftr", Veth)
    site, hosts = relay.site, range(10, 14)
    bindings = [(f"198.18.{1 + i // 4096}.{i // 64 % 64}", i % 64, f"2001:db8:cafe::{i % 4 + 10}")
                for i in range(1 << 14)]
    site.ns.run(f"4rdctl binding add {DEV} -",
                "".join(f"{ipv4} psid {psid}/6 b4 {b4}\n" for ipv4, psid, b4 in bindings))
    site.ns.ip(f"route replace 198.18.0.0/16 dev {DEV}", *(
        f"neigh add {net}{host} lladdr 02:00:00:00:00:{host} dev {dev}" for host in hosts
        for net, dev in (("198.51.100.", "v4"), ("2001:db8:cafe::", "v6"))))

    sent, expected, unowned = [], [], 0
    for i, (ipv4, psid, b4) in enumerate(bindings[1::263]):
        host = hosts[i // 2 % 4]
        near, far = (f"198.51.100.{host}", 7), (ipv4, psid << 10 | 1000)
        entering, leaving = wire.udp(near, far), wire.udp(far, near)
        sent += entering, site.wrap(leaving, b4)
        expected += [(int(b4[-2:]), wire.tunnel(site.local, b4, entering.forwarded())),
                     (host, leaving.forwarded())]
        if not i % 5:
            sent.append(site.wrap(leaving, "2001:db8:cafe::99"))
            unowned += 1
    with relay.counting() as counters:
        relay.send(*sent)
        left = relay.collect(len(expected))
    assert sorted((int(header[5:6].hex()), comparable(packet)) for _, header, packet in left
                  ) == sorted((host, comparable(packet)) for host, packet in expected)
    assert counters["xdp_packets"] == len(expected)
    assert sum(n for name, n in counters.items() if name.startswith("drop_")) == unowned


def variants(packet, transport):
    """The packet with each byte of its headers changed in turn, and cut at each."""
    inner = 0 if packet[0] >> 4 == 4 else 40 if packet.proto == wire.IPIP else None
    for at in range(1, transport + 14):
        yield packet[:at]
        for value in {packet[at] ^ 1, packet[at] ^ 0x20, 0xff if packet[at] < 2 else 0}:
            changed = packet[:at] + bytes([value]) + packet[at + 1:]
            if inner is not None and at - inner not in (10, 11):
                changed = wire.patched(changed, inner + 10, 0)
                changed = wire.patched(changed, inner + 10, wire.checksum(changed[inner:][:20]))
            yield changed


@on(*RELAYS)
def test_changed_headers_fare_as_on_the_device_path(netns, kind):
    """Without errors, whose rate is limited, and fragments, which leave state behind."""
    relay = Relay(netns("dut"), kind, xdp=None)
    packets = [variant for build in HEADERS for packet, _ in relay.pairs(build, data=bytes(9))
               for variant in variants(packet, len(packet) - 9 - HEADERS[build] + 20)]
    inner = 40 * (kind in kinds.TUNNELS)
    packets = [p for p in packets for at in [6 if p[0] >> 4 == 4 else inner and inner + 6]
               if not at or not int.from_bytes(p[at:at + 2], "big") & 0x3fff]
    keeps_ids = inner and kind != "aftr" or kind == reversible.BR
    relay.site.set("icmp-errors off")

    def outcome():
        before = relay.site.counters()
        left, counters = relay.outcome(*packets)
        left = [(link, header, packet if keeps_ids or link == "v6" else comparable(packet))
                for link, header, packet in left if not packet.icmp]
        return left, {name: value - before[name] for name, value in relay.site.counters().items()
                      if not name.startswith("icmp_")}, counters["xdp_packets"]

    if kind in kinds.CGNS:
        outcome()
    *expected, _ = outcome()
    relay.site.set("xdp v4 xdp v6")
    *actual, by_xdp = outcome()
    assert actual == expected
    assert by_xdp > len(expected[0]) // 2 > 50


@on(*RELAYS)
def test_traffic_class_and_ecn(relay):
    flow = relay.flow()
    for tos in 0xb8, wire.ECT0, wire.ECT1, wire.CE:
        (entering, entered), (leaving, left) = flow(tos=tos)
        relay.forwards([(entering, entered.but(tos=tos)), (leaving.but(tos=tos), left)])
    if relay.kind in kinds.TUNNELS:
        _, (leaving, left) = flow(tos=wire.ECT0)
        relay.forwards([(leaving.but(tos=wire.CE), left.but(tos=wire.CE))])
        _, (leaving, _) = flow()
        relay.forwards([(leaving.but(tos=wire.CE), None)],
                       counters={"drop_ecn": 1})


@on(reversible.BR)
def test_4rd_u_with_and_without_a_fragment_header(relay):
    for who in "alice", "dave", "grace":
        flow = relay.site.flow(to=who)

        def pairs(*data, **header):
            return [(flow.entering(*data, **header), flow.entered(*data, **header)),
                    (flow.leaving(*data, **header), flow.left(*data, **header))]

        for size in 40, 41, 1444:
            relay.forwards(pairs(wire.filler(size), flags=0, tos=0xb9) + pairs(wire.filler(size)))
        relay.forwards([(flow.entering(ttl=2), flow.entered(ttl=1)),
                        (flow.leaving(ttl=255), flow.left(ttl=254))])
    with relay.site.domain(traffic_class=0x2b):
        relay.forwards(relay.pairs(tos=0xb9))


@on(reversible.BR)
def test_4rd_u_leaves_forgeries_and_fragments_to_the_stack(relay):
    _, (leaving, _) = pairs = relay.pairs(data=bytes(100), flags=0)
    for at, reason in (2, "checksum"), (38, "checksum"), (22, "source_spoofed"), \
            (46, "source_spoofed"), (48, "source_spoofed"):
        relay.forwards([(leaving.corrupt(at), None)], counters={f"drop_{reason}": 1})
    relay.forwards([(piece, *relay.site.modelled(piece)) for piece in cut(pairs[0][0], 64, 7)],
                   by_xdp=0)
    relay.forwards(pairs)


@on(*SOME)
def test_echoes_options_and_extension_headers_take_the_stack(relay):
    relay.forwards(relay.pairs(ping), by_xdp=0)
    flow = relay.flow()
    entering, (leaving, left) = flow(options=bytes([1, 1, 1, 0]))[0], flow()[1]
    relay.forwards([entering, (wire.extended(leaving, wire.CHAINS["long options"]), left)],
                   by_xdp=0)
    relay.forwards(flow())


@on(*SOME)
def test_fragments_take_the_stack(relay):
    pairs = relay.pairs(data=wire.filler(100), flags=0)
    for whole, expected in pairs:
        left, counters = relay.outcome(*cut(whole, 64, 0x1234))
        assert wire.join([packet for *_, packet in left]).payload == expected.payload
        assert not counters["xdp_packets"]
    relay.forwards(pairs)


@on(*SOME)
def test_the_last_hop_draws_an_error(relay):
    flow = relay.flow()
    for packet, _ in flow(ttl=1):
        [(_, _, error)], counters = relay.outcome(packet)
        assert (error.inner if error.proto == wire.IPIP else error).icmp in ((11, 0), (3, 0))
        assert not counters["xdp_packets"]
    relay.forwards([(before, after) for (before, _), (_, after) in zip(flow(ttl=2), flow(ttl=1))])


@on("lwaftr", "map-t-br", "plat", reversible.BR)
def test_one_byte_too_big_draws_an_error(relay):
    flow, mtu = relay.flow(), 1500 - relay.overhead
    [(_, _, error)], counters = relay.outcome(flow(data=bytes(mtu - 27))[0][0])
    assert (error.icmp, error.mtu, counters["xdp_packets"]) == ((3, 4), mtu, 0)
    relay.forwards(flow(data=bytes(mtu - 28)))


@on("lwaftr", "4rd-br", "map-br")
def test_drops_and_hairpins_take_the_stack(relay):
    site, alice, bob = relay.site, relay.site.domain.alice, relay.site.domain.bob
    forged = site.wrap(wire.udp(bob.end, (INTERNET_ROUTER, 7)))
    assert relay.outcome(forged)[1] == site.exchange(forged).counters | {"xdp_packets": 0}
    assert not site.exchange(forged).v4
    inner = wire.udp(alice.end, bob.end)
    [(_, _, left)], counters = relay.outcome(site.wrap(inner))
    assert (left.dst, left.inner, counters["xdp_packets"]) == (bob.ipv6, inner.forwarded(), 0)
    relay.forwards()


@on("map-t-br")
def test_a_missing_udp_checksum_is_left_to_the_stack(relay):
    entering, entered = relay.pairs()[0]
    [(_, _, left)], counters = relay.outcome(zero_checksum(entering))
    assert (comparable(left), counters["xdp_packets"]) == (entered, 0)
    relay.forwards([(entering, entered)])


@on(*kinds.CGNS)
def test_the_stack_opens_a_session_and_xdp_uses_it(relay):
    flow = relay.site.Flow(wire.udp)
    for by_xdp in 0, 1:
        with relay.counting() as counters:
            relay.site.outwards(flow)
        assert counters["xdp_packets"] == by_xdp


@on(*kinds.CGNS)
def test_a_tcp_session_follows_its_flags(relay):
    site = relay.site
    flow = site.connect()
    relay.forwards([(flow.in4(), flow.in6()), (flow.out6(), flow.out4())])
    assert site.session(flow).state == "established"
    site.outwards(flow, control=wire.ACK | 1)
    site.inwards(flow, control=wire.ACK | 1)
    assert site.session(flow).state == "both_fin"


@on("lwaftr", "map-t-br", reversible.BR)
def test_a_syn_is_clamped_by_the_stack(relay):
    flow = relay.flow(wire.tcp)
    large, clamped = (flow(control=wire.SYN, tcp_options=bytes([2, 4]) + mss.to_bytes(2, "big"))
                      for mss in (1460, 1460 - relay.overhead))
    with relay.site.settings(mss_clamp=1):
        left, counters = relay.outcome(*(packet for packet, _ in large))
        assert ({comparable(packet) for *_, packet in left}, counters["xdp_packets"]) == (
            {comparable(packet) for _, packet in clamped}, 0)
        relay.forwards(flow())
    with relay.site.settings(mss_clamp=0):
        relay.forwards(large)


@on("lwaftr")
def test_a_subscribers_own_counters_include_xdp(own_relay):
    site = own_relay.site
    site.set("binding-counters on")
    pairs = own_relay.pairs()
    own_relay.forwards(pairs * 2 + pairs[:1])
    [binding] = [b for b in json.loads(site.ns.run(f"4rdctl -j binding list {DEV}").stdout)
                 if b["b4"] == site.remote]
    size = len(pairs[0][0])
    assert [binding[f"{way}_{unit}"] for way in ("tx", "rx") for unit in ("packets", "bytes")
            ] == [3, 3 * size, 2, 2 * size]


@on(*SOME)
def test_frames_for_other_hosts_and_with_a_forged_tag_are_ignored(relay):
    for packet, _ in (pairs := relay.pairs()):
        side = relay.sides[packet[0] >> 4]
        frame = side.arriving(packet)
        tag = relay.ns.ifindex(side.link.name).to_bytes(4, "little") + bytes(8) + b"\x88\xb5\0\0"
        with relay.counting() as counters:
            side.link.write(mac("02:00:00:00:00:77") + frame[6:], tag + frame,
                            frame[:12] + tag[12:] + frame)
        assert (relay.drain(), counters) == ([], {"xdp_packets": 0})
    relay.forwards(pairs)


@on(*SOME, reversible.BR)
def test_generic_xdp_leaves_frames_to_the_stack(relay):
    """A tap runs generic XDP on a frame with an unfinished checksum."""
    for before, after in (pairs := relay.pairs()):
        packet, vnet = offloaded(before)
        relay.forwards([(packet, after)], by_xdp=0, vnet=vnet)
    relay.forwards(pairs)


@on("lwaftr", "map-t-br")
def test_multi_buffer_frames_take_the_stack(netns, kind):
    relay = Relay(netns("dut"), kind, lambda *link: Veth(*link, mtu=9000), mtu4=9000, mtu6=9000)
    relay.site.set("path-mtu 9000")
    flow = relay.flow()
    relay.forwards(flow(data=wire.filler(8000)), by_xdp=0)
    relay.forwards(flow(data=wire.filler(3000)))


@contextlib.contextmanager
def capture(relay):
    with relay.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as sock:
        sock.bind((DEV, ETH_P_ALL))
        yield


def commands(start, end):
    @contextlib.contextmanager
    def meanwhile(relay):
        relay.ns.run(start)
        try:
            yield
        finally:
            relay.ns.run(end)
    return meanwhile


def chain(hook, dev):
    return commands(f"nft 'table netdev t {{ chain c {{ type filter hook {hook} device {dev} "
                    "priority 0; }; }'", "nft delete table netdev t")


@on("lwaftr")
@pytest.mark.parametrize("obstacle, by_xdp", [
    pytest.param(capture, 0, id="capture"),
    pytest.param(commands(f"tc qdisc add dev {DEV} root fq", f"tc qdisc del dev {DEV} root"), 0,
                 id="qdisc"),
    pytest.param(commands("tc qdisc replace dev v4 root fq",
                          "tc qdisc replace dev v4 root noqueue"), 1, id="egress qdisc"),
    pytest.param(chain("ingress", "v4"), 1, id="ingress chain"),
    pytest.param(chain("egress", "v4"), 1, id="egress chain"),
    pytest.param(commands("ip xfrm policy add dst 198.19.0.0/24 dir out action block",
                          "ip xfrm policy flush"), 0, id="ipsec"),
])
def test_what_must_see_every_packet_suspends_xdp(relay, obstacle, by_xdp):
    with obstacle(relay):
        relay.forwards(by_xdp=by_xdp)
    relay.forwards()


@on("lwaftr")
@pytest.mark.parametrize("hook, version", [("ingress", 4), ("egress", 6)])
def test_a_tc_filter_sees_every_packet(own_relay, hook, version):
    entering, _ = own_relay.pairs()
    own_relay.ns.run("tc -batch -", f"qdisc add dev v{version} clsact\nfilter add dev v{version} "
                     f"{hook} matchall action mirred egress redirect dev lo\n")
    left, counters = own_relay.outcome(entering[0])
    assert (left, counters["xdp_packets"]) == ([], 0)
    own_relay.ns.run(f"tc qdisc del dev v{version} clsact")
    own_relay.forwards([entering])


@on("lwaftr")
def test_the_ip_firewall_is_skipped(relay):
    rules = "table inet t { chain c { type filter hook prerouting priority 0; drop; }; }"
    with commands(f"nft '{rules}'", "nft delete table inet t")(relay):
        relay.forwards()
        relay.ignores(*(packet for packet, _ in relay.pairs(ping)))


@on("lwaftr", "map-t-br")
def test_the_hosts_own_tcp_and_neighbour_discovery(netns, kind):
    """The far ends of the veths move to a host with a real stack, which offloads nothing."""
    relay, host = Relay(netns("dut"), kind, Veth), netns("host")
    late = "198.51.100.77"
    relay.ns.ip("neigh flush dev v4 nud all", "neigh flush dev v6 nud all",
                f"addr add {late}/24 dev v4",
                *(f"link set to-v{v} netns {host.name} address {PEER_MAC}" for v in (4, 6)))
    host.ip(f"addr add {INTERNET_ROUTER}/24 dev to-v4", "link set to-v4 up",
            f"addr add {CORE_ROUTER}/64 dev to-v6 nodad", "link set to-v6 up")
    listener = relay.ns.socket(socket.AF_INET6, socket.SOCK_STREAM)
    listener.bind(("", 179))
    listener.listen()
    before = relay.site.genl.all_counters(DEV)
    for address in f"::ffff:{BR_IPV4}", f"::ffff:{late}", UNDERLAY_IPV6:
        client = host.socket(socket.AF_INET6, socket.SOCK_STREAM)
        client.settimeout(poll.TIMEOUT)
        client.connect((address, 179))
        with listener.accept()[0] as server:
            client.sendall(wire.filler(20000))
            assert server.recv(20000, socket.MSG_WAITALL) == wire.filler(20000)
            server.send(b"!")
            assert client.recv(1) == b"!"
    assert relay.site.genl.all_counters(DEV) == before
    assert relay.site.genl.state(DEV, FRD.A_STATE_XDP_ACTIVE) == 3
