# SPDX-License-Identifier: GPL-2.0
"""A carrier NAT on the host's own address, which it shares with the host's sockets and NAT."""

import contextlib
import json
import socket

import pytest

from lab import poll, traffic, wire
from lab.aftr import Aftr
from lab.genl import FRD, parse
from lab.netns import XDP_PATH
from lab.offload import offloaded
from lab.plat import RST, SERVER, STATIC_HOST, STRANGER, Log, Plat, subscriber
from lab.rfc7915 import cut, ping
from lab.rig import BR_IPV4, DEV, INTERNET_ROUTER, neighbour
from lab.tap import OWN_MAC, Tap

OWN, NEXT = BR_IPV4, "198.51.100.77"
PORTS = range(61001, 65536)
AUTO = f"pool auto; static tcp {STATIC_HOST} 8080 auto 80"
REMOTE, LAN_HOST = (SERVER, 443), "192.168.7.2"
IP_MTU = 14
PORT_UNREACHABLE, TOO_BIG, TIME_EXCEEDED = (3, 3), (3, 4), (11, 0)


@pytest.fixture
def start(sites, Cgn):
    """start(words) is as small_cgn(words), on a host with a strict rp_filter."""
    def build(ns, _):
        ns.sysctl({f"net.ipv4.conf.{name}.rp_filter": 1 for name in ("all", "default")})
        return Cgn(ns, tables=AUTO)

    return sites(f"host-{Cgn.kind}", build).start


@pytest.fixture
def host(start):
    return start(AUTO)


@pytest.fixture
def sockets():
    """sockets(cgn, type, port) is one of the host's, until the test ends."""
    with contextlib.ExitStack() as stack:
        yield lambda cgn, kind, port, address="", protocol=0: stack.enter_context(
            traffic.bound(cgn.ns, kind, (address, port), protocol))


def pool_host(cgn):
    packed = dict(parse(cgn.genl.get(DEV)[FRD.A_STATE])).get(FRD.A_STATE_POOL_HOST)
    return packed and socket.inet_ntoa(packed)


def for_the_host(cgn, *packets):
    """Assert that the device has no part in these, and return the host's answers."""
    answers, *rest = cgn.exchange(*packets)
    assert rest == [[], {}], rest
    return answers


def check_both_ways(cgn, address=OWN):
    for build in wire.udp, wire.tcp, ping:
        flow = cgn.open(build)
        assert flow.outside[0] == address and flow.outside[1] in PORTS
        cgn.translates((flow.in4(), flow.in6()), (flow.out6(), flow.out4()))


@pytest.mark.parametrize("words", [AUTO, f"pool {OWN}/32"], ids=["auto", "named"])
def test_subscribers_get_the_ports_above_the_hosts(start, words):
    cgn = start(words)
    assert pool_host(cgn) == OWN
    check_both_ways(cgn)
    ports = [port for _, port in cgn.open_all((subscriber(), port) for port in range(1000, 1040))]
    assert set(ports) <= set(PORTS) and min(ports) < 63000 and max(ports) > 63500


def test_xdp_carries_its_sessions(host):
    flow, before = host.open(), host.genl.xdp_packets(DEV)
    host.translates((flow.in4(), flow.in6()), (flow.out6(), flow.out4()))
    assert host.genl.xdp_packets(DEV) - before == 2 * XDP_PATH


def test_statics_and_strangers_reach_a_subscriber(host):
    fixed = host.Flow(wire.tcp, (STATIC_HOST, 8080), outside=(OWN, 80))
    host.outwards(host.inwards(fixed, control=wire.SYN), control=wire.SYN | wire.ACK)
    host.outwards(host.inwards(host.open().to(STRANGER, 9)))


def test_the_hosts_sockets_are_left_alone(host, sockets):
    for port in 5000, 62000:
        udp = sockets(host, socket.SOCK_DGRAM, port)
        assert not for_the_host(host, wire.udp(REMOTE, (OWN, port)))
        assert udp.recvfrom(99) == (b"data", REMOTE)
        assert not for_the_host(host, *cut(wire.udp(REMOTE, (OWN, port), wire.filler(3000)),
                                           1200, 7))
        assert udp.recv(9999) == wire.filler(3000)

        listener = sockets(host, socket.SOCK_STREAM, port)
        listener.listen()
        [answer] = for_the_host(host, wire.tcp(REMOTE, (OWN, port), control=wire.SYN))
        assert (answer.source, answer.payload[13]) == ((OWN, port), wire.SYN | wire.ACK)
        listener.close()
        host.send(wire.tcp(REMOTE, (OWN, port), control=RST, seq=2))


def test_a_closed_port_is_refused_by_whoever_has_it(host):
    [error] = for_the_host(host, wire.udp(REMOTE, (OWN, PORTS[0] - 1)))
    [reset] = for_the_host(host, wire.tcp(REMOTE, (OWN, PORTS[0] - 1), control=wire.SYN))
    assert reset.payload[13] & RST
    [ours] = host.drops("drop_nat_unsolicited", wire.udp(REMOTE, (OWN, PORTS[0])))
    assert {(packet.src, packet.icmp) for packet in (error, ours)} == {(OWN, PORT_UNREACHABLE)}
    [other] = for_the_host(host, wire.ipv4(SERVER, OWN, 253, bytes(8)))
    assert other.icmp == (3, 2)


def test_new_mappings_skip_the_hosts_ports(start, sockets):
    cgn = start("pool auto ports 62001-62005")
    cgn.ns.sysctl({"net.ipv4.ip_local_reserved_ports": 62001})
    try:
        for build, kind in (wire.udp, socket.SOCK_DGRAM), (wire.tcp, socket.SOCK_STREAM):
            with cgn.ns.socket(socket.AF_INET6, kind) as dual:
                dual.bind(("", 62002))
                for sock in dual, sockets(cgn, kind, 62003), sockets(cgn, kind, 62005, OWN):
                    if build is wire.tcp:
                        sock.listen()
                # In UDP, the odd ports are tried first.
                assert cgn.open(build, (subscriber(), 5001)).outside == (OWN, 62004)
                cgn.refuses("drop_nat_exhausted", cgn.Flow(build))
            assert cgn.open(build).outside == (OWN, 62002)
    finally:
        cgn.ns.sysctl({"net.ipv4.ip_local_reserved_ports": "\n"})


def test_a_later_socket_wins_over_a_session(host, sockets):
    flow = host.inwards(host.open())
    with sockets(host, socket.SOCK_DGRAM, flow.outside[1]) as sock:
        for each in flow, flow.to(STRANGER, 9):
            assert not for_the_host(host, each.in4())
            assert sock.recvfrom(99) == (b"data", each.remote)
        host.refuses("drop_nat_exhausted", flow.to(STRANGER, 9))
    host.inwards(flow)


def test_ping_stays_with_the_host(host, sockets):
    flow = host.open(ping)
    raw = sockets(host, socket.SOCK_RAW, 0, protocol=wire.ICMP)
    for identifier in 7, flow.outside[1]:
        [reply] = for_the_host(host, wire.echo(SERVER, OWN, identifier))
        assert reply.payload == wire.echo(OWN, SERVER, identifier, wire.ECHO_REPLY).payload
        assert raw.recv(99) == wire.echo(SERVER, OWN, identifier)
    for source, identifier in (SERVER, 7), (SERVER, flow.outside[1] ^ 2), (STRANGER, 62000):
        reply = wire.echo(source, OWN, identifier, wire.ECHO_REPLY)
        assert not for_the_host(host, reply) and raw.recv(99) == reply
    host.inwards(flow)


def test_errors_about_the_hosts_packets_reach_its_sockets(host, sockets):
    for n, port in enumerate((5000, 62000), 1):
        sock = sockets(host, socket.SOCK_DGRAM, port)
        sock.connect((f"198.18.7.{n}", 7))
        host.v4.frames()
        sock.send(bytes(1200))
        [sent] = host.v4.packets()
        assert not for_the_host(host, wire.error(sent.dst, PORT_UNREACHABLE, sent[:548]))
        pytest.raises(ConnectionRefusedError, sock.recv, 1)
        assert not for_the_host(host, wire.error(INTERNET_ROUTER, TOO_BIG, sent[:548], 1300))
        assert sock.getsockopt(socket.IPPROTO_IP, IP_MTU) == 1300


@pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping], ids=["udp", "tcp", "icmp"])
def test_errors_about_a_subscribers_packets_reach_it(host, build):
    flow, full = host.open(build), dict(data=bytes(1400))
    host.translates((flow.error4(STRANGER), flow.error4_delivered(STRANGER)),
                    (flow.error6(), flow.error6_delivered()))
    heard = host.passes(wire.error(STRANGER, TOO_BIG, flow.out4(**full)[:548], 1300))
    assert flow.told(heard, **full) == TOO_BIG
    host.outwards(flow, **full)

    # Those that the host itself makes.
    nothing, [expired], _ = host.exchange(flow.out6(ttl=1))
    assert (flow.told(expired), nothing) == (TIME_EXCEEDED, [])
    with host.link_mtu(v4=1400):
        nothing, [own], _ = host.exchange(flow.out6(**full))
    assert (flow.told(own, **full), nothing) == (TOO_BIG, [])
    assert [error.inner.mtu if host.kind == "aftr" else error.word(46) - 20
            for error in (heard, own)] == [1300, 1400]


def test_a_remote_host_hears_why_its_packet_went_no_further(host):
    flow, full = host.open(), dict(data=bytes(1472))
    [error], nothing, _ = host.exchange(flow.in4(ttl=1))
    assert (error.src, error.icmp, error.quote) == (OWN, TIME_EXCEEDED, flow.in4(ttl=1))
    assert not nothing
    errors, pieces, _ = host.exchange(flow.in4(**full))
    if host.kind == "plat":
        assert [(e.src, e.icmp, e.mtu) for e in errors + pieces] == [(OWN, TOO_BIG, 1480)]
    else:
        assert wire.join(pieces).inner == flow.in6(**full).inner and not errors


def test_the_devices_own_mtu_holds(host):
    flow, mtu = host.open(), json.loads(host.ns.run(f"ip -j link show {DEV}").stdout)[0]["mtu"]
    host.ns.ip(f"link set {DEV} mtu 1400")
    try:
        host.inwards(flow, data=bytes(1372))
        [error], nothing, _ = host.exchange(flow.in4(data=bytes(1373)))
        assert (error.src, error.icmp, error.mtu, nothing) == (OWN, TOO_BIG, 1400, [])
    finally:
        host.ns.ip(f"link set {DEV} mtu {mtu}")


def test_an_outbound_ipsec_policy_holds(host):
    flow = host.open()
    host.ns.run(f"ip xfrm policy add src {STRANGER} dst {OWN} dir out action block")
    try:
        assert not for_the_host(host, flow.to(STRANGER, 9).in4())
        host.inwards(flow)
    finally:
        host.ns.run("ip xfrm policy flush")


@pytest.mark.once
def test_big_tcp_reaches_the_subscriber(host):
    flow, data = host.connect(), wire.filler(1000) * 70
    headers, vnet = offloaded(flow.in4(data=b""), 1000)
    big = wire.patched(wire.patched(headers, 2, 0), 10, 0)
    big = wire.patched(big, 10, wire.checksum(big[:20]))
    host.v4.frames(), host.v6.frames()
    host.v4.send(bytes(big) + data, vnet=vnet)
    assert not host.v4.raw()
    assert b"".join(packet[-1000:] for packet in host.v6.raw()) == data


def test_fragments_cross_both_ways(host):
    flow, header = host.open(), dict(data=wire.filler(3000), flags=0)
    down = wire.join(host.exchange(*reversed(cut(flow.in4(**header), 1200, 0x1234))).v6)
    assert down == host.as_chosen(down, flow.in6(**header))
    up = wire.join(host.exchange(*cut(flow.out6(**header), 1200, 9)).v4)
    assert up == flow.out4(**header).but(id=up.id, flags=0)


def test_subscribers_reach_each_other(host):
    alice, bob = host.open(), host.open()
    calling, called = alice.to(*bob.outside), bob.to(*alice.outside)
    host.becomes(calling.out6(), called.in6())
    host.becomes(called.out6(), calling.in6())
    host.becomes(called.error6(), calling.error4_delivered())
    with host.settings(hairpin=0):
        host.expect([calling.out6()], [], {"rx_packets": 1, "drop_source_inside": 1})


def test_subscribers_may_ping_the_host_but_not_use_its_services(host, sockets):
    asking, pinging = host.open().to(OWN, 53), host.Flow(ping, None, (OWN, None))
    sock = sockets(host, socket.SOCK_DGRAM, 53)
    host.expect([asking.out6()], [], {"rx_packets": 1, "drop_source_inside": 1})
    host.send(wire.udp(REMOTE, (OWN, 53)))
    assert sock.recvfrom(99) == (b"data", REMOTE)
    reply = host.passes(pinging.out6())
    assert (reply.dst, reply[-12:]) == (pinging.inside[0], pinging.in6()[-12:])


@contextlib.contextmanager
def firewall(cgn, rules):
    cgn.ns.run("nft -f -", f"table ip own {{\n{rules}\n}}")
    try:
        yield
    finally:
        cgn.ns.run("nft delete table ip own")


class Lan:
    """A masqueraded LAN beside the carrier NAT."""

    def __init__(self, cgn):
        self.cgn, self.tap = cgn, Tap(cgn.ns, "lan0")
        cgn.ns.ip(f"link set lan0 address {OWN_MAC} up", "addr add 192.168.7.1/24 dev lan0",
                  neighbour(LAN_HOST, "lan0"))
        cgn.ns.run("nft -f -", """table ip own { chain out {
            type nat hook postrouting priority srcnat; oifname v4 masquerade; }; }""")

    def exchange(self, port, remote=REMOTE):
        """Assert that a packet gets there and back, and return its public port."""
        self.cgn.v4.frames()
        self.tap.send(wire.udp((LAN_HOST, port), remote))
        [left] = self.cgn.v4.packets()
        assert left == wire.udp((OWN, left.source[1]), remote, ttl=63)
        assert not for_the_host(self.cgn, wire.udp(remote, left.source))
        assert self.tap.packets() == [wire.udp(remote, (LAN_HOST, port), ttl=63)]
        return left.source[1]


def test_a_masqueraded_lan_shares_the_address(netns):
    cgn = Aftr(netns("dut"), tables="pool auto ports 62000-62001")
    lan = Lan(cgn)
    flow = cgn.inwards(cgn.open())
    assert flow.outside == (OWN, 62000)
    for _ in range(2):
        assert [lan.exchange(5000), lan.exchange(62001), lan.exchange(62000, (STRANGER, 7))] == [
            5000, 62001, 62000]
        assert lan.exchange(62000) != 62000
        cgn.outwards(cgn.inwards(flow))


@pytest.mark.once
def test_conntrack_keeps_a_subscriber_from_a_connection_of_the_lan(netns):
    """The fast path and XDP skip conntrack."""
    cgn = Plat(netns("dut"), tables="pool auto ports 62000-62000")
    cgn.set("fastpath none xdp none")
    lan, flow = Lan(cgn), cgn.Flow(wire.udp)
    assert lan.exchange(62000) == 62000
    flow.outside = cgn.passes(flow.out6()).source
    assert lan.exchange(62000) == 62000 != flow.outside[1]
    cgn.outwards(cgn.inwards(flow))


@pytest.mark.once
def test_the_forward_chain_decides_and_the_input_chain_does_not(host):
    host.set("fastpath none xdp none")
    host.conf = None
    fixed = host.Flow(wire.tcp, (STATIC_HOST, 8080), outside=(OWN, 80))
    with firewall(host, f"""
            chain to_host {{ type filter hook input priority filter; policy drop; }}
            chain through {{
                type filter hook forward priority filter; policy drop;
                ct state established,related accept
                iifname {DEV} oifname v4 ct state new accept
                iifname v4 oifname {DEV} tcp dport 80 ct state new accept
            }}"""):
        flow = host.inwards(host.open())
        host.becomes(flow.error4(), flow.error4_delivered())
        host.inwards(host.open(ping))
        host.inwards(fixed, control=wire.SYN)
        assert not for_the_host(host, flow.to(STRANGER, 9).in4(), wire.echo(SERVER, OWN, 7))
    host.inwards(flow.to(STRANGER, 9))


def test_nothing_is_forwarded_while_forwarding_is_off(host):
    flow = host.open()
    host.ns.sysctl({"net.ipv4.ip_forward": 0})
    try:
        assert not host.exchange(flow.in4()).v6 and not host.exchange(flow.out6()).v4
        assert for_the_host(host, wire.echo(SERVER, OWN, 7))
    finally:
        host.ns.forward()
    host.outwards(host.inwards(flow))


def test_rp_filter(host):
    names = [f"net.ipv4.conf.{name}.rp_filter" for name in ("all", "v4", DEV)]
    assert [*map(host.ns.read_sysctl, names)] == ["1", "1", "2"]
    for values in (0, 0, 0), (2, 2, 2), (1, 1, 2):
        host.ns.sysctl(dict(zip(names, values)))
        check_both_ways(host)
        alice, bob = host.open(), host.open()
        host.becomes(alice.to(*bob.outside).out6(), bob.to(*alice.outside).in6())
        assert not for_the_host(host, wire.udp((OWN, 7), alice.outside))


@pytest.mark.once
def test_a_wider_pool_is_narrowed_on_the_hosts_address_alone(netns):
    cgn = Plat(netns("dut"), tables="pool 198.51.100.0/31")
    outsides = cgn.open_all((subscriber(), 5000) for _ in range(60))
    assert min(port for address, port in outsides if address == OWN) in PORTS
    assert min(port for address, port in outsides if address != OWN) not in PORTS
    cgn.start(f"pool {OWN}/32 ports 2000-2000")
    assert cgn.inwards(cgn.open()).outside == (OWN, 2000)


@pytest.mark.once
def test_pool_auto_follows_the_default_route(netns, Cgn):
    cgn = Cgn(netns("dut"), tables=AUTO)
    old, via = cgn.open(), f"via {INTERNET_ROUTER} dev v4"
    fixed = cgn.inwards(cgn.Flow(wire.tcp, (STATIC_HOST, 8080), outside=(OWN, 80)),
                        control=wire.SYN)

    def missing():
        return FRD.A_STATE_MISSING in dict(parse(cgn.genl.get(DEV)[FRD.A_STATE]))

    with Log(cgn.ns) as log:
        cgn.ns.ip(f"addr add {NEXT}/32 dev v4", f"route replace default {via} src {NEXT}")
        assert poll.until(log.changes, "the event") == [(FRD.EVENT_MAPPING_DEL, old.mapping)]
    poll.until(lambda: not cgn.sessions() and cgn.exchange(old.out6()).v4, "a new session")
    assert pool_host(cgn) == NEXT
    check_both_ways(cgn, NEXT)
    assert [error.icmp for error in for_the_host(cgn, old.in4())] == [PORT_UNREACHABLE]
    fixed.outside = NEXT, 80
    cgn.inwards(fixed, control=wire.SYN)

    # A load looks at the routes at once.
    cgn.ns.ip("route del default", f"route add {SERVER} {via}")
    cgn.up(cgn.conf + "quota 9\n")
    assert pool_host(cgn) == NEXT and cgn.session(fixed)

    cgn.ns.ip(f"addr del {NEXT}/32 dev v4")
    poll.until(missing, "the carrier to go")
    assert not pool_host(cgn)
    poll.until(lambda: not cgn.exchange(old.out6()).v4, "the packets to stop")
    cgn.ns.ip(f"route add default {via}")
    poll.until(lambda: not missing() and cgn.exchange(old.out6()).v4, "the carrier to return")
    check_both_ways(cgn)
