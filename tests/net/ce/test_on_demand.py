# SPDX-License-Identifier: GPL-2.0
"""An lwB4 with on-demand, one packet at a time. Mostly the test stands in for the service."""

import errno
import itertools
import socket
import struct
import subprocess
import time

import pytest

from lab import poll, traffic, wire
from lab.genl import FRD, Genl, Refused, attr, parse, u32
from lab.live import ctl, ctl_json
from lab.messages import change, configure, settings
from lab.offload import offloaded
from lab.rig import DEV, LAN_HOSTS
from lab.sites import SharedRig
from lab.softwire import BR, REMOTE
from lab.wire import echo, tcp, tunnel, udp

B4, PUBLIC, PORTS = "2001:db8:1::1", "192.0.2.18", range(1024, 2048)
DORMANT = f"mode lw4o6\nbr {BR}\nlocal {B4}\ndev v6\non-demand 3600\n"
ACQUIRE = f"4rdctl set {DEV} ipv4 {PUBLIC} psid 1/6"
RELEASE = f"4rdctl set {DEV} ipv4 default psid default"
HOST_UNREACHABLE = 3, 1

insides = ((LAN_HOSTS[0], port) for port in itertools.count(5000))


class Ce(SharedRig):
    def __init__(self, ns):
        super().__init__(ns, DORMANT)
        self.listener = Genl(ns)
        self.listener.subscribe()

    def state(self):
        return self.genl.state(DEV, FRD.A_STATE_DEMAND)

    def reach(self, state):
        poll.until(lambda: self.state() == state, f"state {state}")

    def heard(self):
        events = [struct.unpack("I", e[FRD.A_EVENT])[0] for e in self.listener.events()]
        return [event for event in events if event != FRD.EVENT_CONFIG]

    def step(self, step, seconds=600):
        change(self, FRD.CMD_DEMAND, u32(FRD.A_STEP, step), u32(FRD.A_TIMEOUT, seconds))

    def lease(self, ipv4=PUBLIC):
        configure(self, ipv4=ipv4, psid=1, psid_len=6)

    def unlease(self, **values):
        mask = sum(1 << n for n in (FRD.A_SET_IPV4, FRD.A_SET_PSID, FRD.A_SET_PSID_LEN))
        change(self, FRD.CMD_SET, attr(FRD.A_RESET, struct.pack("Q", mask)), settings(**values))

    def hold(self, *packets, **options):
        assert self.exchange(*packets, **options) == ([], [], {"demand_held": len(packets)})

    def sent(self):
        return [packet.inner for packet in self.v6.packets()]

    def idle(self):
        self.lease()
        configure(self, on_demand=1)
        self.reach(FRD.DEMAND_IDLE)


@pytest.fixture(scope="module")
def any_ce(module_netns):
    return Ce(module_netns("dut"))


@pytest.fixture
def ce(any_ce):
    any_ce.unlease(on_demand=0, nat=1)
    configure(any_ce, on_demand=3600)
    any_ce.heard(), any_ce.v4.frames(), any_ce.v6.frames()
    return any_ce


def assert_mapped(packet, data=b"data", address=PUBLIC):
    assert packet == udp((address, packet.source[1]), REMOTE, data).forwarded()
    assert packet.source[1] in PORTS


def test_first_packets_leave_in_order_with_the_address_that_comes(ce):
    inside, ping = next(insides), echo(LAN_HOSTS[0], REMOTE[0], 7)
    ce.hold(udp(inside, REMOTE, b"one"), ping, udp(inside, REMOTE, b"two"), ping)
    assert ce.heard() == [FRD.EVENT_DEMAND]
    ce.lease()
    one, first, two, second = ce.sent()
    assert_mapped(one, b"one")
    assert two == udp(one.source, REMOTE, b"two").forwarded()
    assert first == second == echo(PUBLIC, REMOTE[0], first.echo_id).forwarded()
    assert ce.passes(tunnel(BR, B4, udp(REMOTE, one.source))) == udp(REMOTE, inside).forwarded()


def test_fragments_and_segments_wait_too(ce):
    data = wire.filler(2400)
    burst, vnet = offloaded(tcp(next(insides), REMOTE, data), 1200)
    ce.hold(burst, vnet=vnet)
    assert ce.exchange(*wire.split(udp(next(insides), REMOTE, data), 1208)).counters == \
        {"demand_held": 1}
    ce.lease()
    one, two, *pieces = ce.sent()
    assert (one.src, one.payload[20:] + two.payload[20:]) == (PUBLIC, data)
    whole = wire.join(pieces)
    assert whole == udp((PUBLIC, whole.source[1]), REMOTE, data, id=whole.id).forwarded()


def test_a_firewall_sees_a_related_error_and_keeps_its_notrack(ce):
    untracked = udp((PUBLIC, PORTS[1]), REMOTE)
    ce.ns.run("nft -f -", f"""table ip wall {{
        chain raw {{ type filter hook prerouting priority raw; ip saddr {PUBLIC} notrack; }}
        chain out {{ type filter hook output priority 0; ct state invalid drop; }}
    }}""")
    try:
        ce.hold(untracked)
        with ce.counting() as changes:
            ce.lease()
        assert ce.sent() == [untracked.forwarded()] and changes == {"tx_packets": 1}

        ce.unlease()
        ce.hold(udp(next(insides), REMOTE))
        ce.step(FRD.STEP_ACQUIRE)
        ce.step(FRD.STEP_DONE)
        assert [error.icmp for error in ce.v4.packets()] == [HOST_UNREACHABLE]
    finally:
        ce.ns.run("nft delete table ip wall")


def test_without_nat_a_packet_waits_as_it_is(ce):
    packet = udp((PUBLIC, PORTS[0]), REMOTE)
    configure(ce, nat=0)
    ce.hold(packet)
    ce.lease()
    assert ce.sent() == [packet.forwarded()]


def test_the_routers_own_socket_outlives_the_coming_of_a_whole_address(ce):
    with traffic.bound(ce.ns, socket.SOCK_DGRAM) as sock:
        sock.connect(REMOTE)
        sock.send(b"question")
        ce.step(FRD.STEP_ACQUIRE)
        ce.set(f"ipv4 {PUBLIC}")
        assert not ce.sent()
        ce.step(FRD.STEP_DONE)
        [packet] = ce.sent()
        assert (packet.src, packet.payload[8:]) == (PUBLIC, b"question")
        ce.send(tunnel(BR, B4, udp(REMOTE, packet.source, b"answer")))
        assert sock.recv(100) == b"answer"


def test_a_packet_that_cannot_open_a_connection_asks_for_no_address(ce):
    fin = 0x01
    ce.drops("drop_unconfigured", tcp(next(insides), REMOTE, control=fin | wire.ACK))
    assert ce.state() == FRD.DEMAND_DORMANT
    ce.hold(tcp(next(insides), REMOTE, control=wire.SYN))


def test_the_queue_keeps_the_oldest_64(ce):
    inside = next(insides)
    outcome = ce.exchange(*(udp(inside, REMOTE, bytes([n])) for n in range(66)))
    assert outcome == ([], [], {"demand_held": 64, "drop_demand_full": 2})
    ce.lease()
    assert [packet[-1] for packet in ce.sent()] == list(range(64))


def test_the_queue_keeps_256_kib(ce):
    packet, vnet = offloaded(tcp(next(insides), REMOTE, wire.filler(55000)), 1000)
    counters = ce.exchange(*[packet] * 5, vnet=vnet).counters
    assert 0 < counters["demand_held"] == 5 - counters["drop_demand_full"] < 5


def test_a_failure_is_reported_to_each_sender_and_backs_off(ce):
    packets = [udp(next(insides), REMOTE) for _ in range(2)]

    def refuses_during_the_back_off():
        ce.reach(FRD.DEMAND_DORMANT)
        ce.heard()
        ce.hold(*packets)
        ce.step(FRD.STEP_ACQUIRE, seconds=1)
        errors = []
        poll.until(lambda: errors.extend(ce.v4.packets()) or len(errors) == 2, "the errors")
        assert [(e.icmp, e.quote) for e in errors] == [(HOST_UNREACHABLE, p.forwarded())
                                                       for p in packets]
        assert ce.heard() == [FRD.EVENT_DEMAND, FRD.EVENT_DEMAND_FAILED]
        outcome = ce.exchange(packets[0])
        # On a slow machine the pause may be over. The next is longer.
        if ce.state() == FRD.DEMAND_BACKOFF:
            assert outcome.counters == {"drop_demand_failed": 1, "icmp_sent": 1}
            return not ce.heard()

    poll.until(refuses_during_the_back_off, "a back-off", timeout=120)
    ce.lease()
    assert_mapped(ce.passes(packets[0]).inner)


def test_a_release_yields_to_traffic_and_loses_no_packet(ce):
    def refusal_after_traffic():
        ce.reach(FRD.DEMAND_IDLE)
        start = poll.last_tick()
        ce.send(tunnel(BR, B4, echo(REMOTE[0], PUBLIC, PORTS[0], kind=wire.ECHO_REPLY)))
        try:
            ce.step(FRD.STEP_RELEASE)
        except Refused as refusal:
            return refusal
        # On a busy machine the address may have been idle for another second.
        assert time.monotonic() - start > 0.9
        ce.step(FRD.STEP_DONE)

    inside = next(insides)
    ce.idle()
    assert poll.until(ce.heard, "the event") == [FRD.EVENT_IDLE]
    refusal = poll.until(refusal_after_traffic, "a refusal")
    assert refusal.errno == errno.EBUSY and "no idle address" in str(refusal)

    assert_mapped(ce.passes(udp(inside, REMOTE)).inner)
    ce.reach(FRD.DEMAND_IDLE)
    ce.step(FRD.STEP_RELEASE)
    ce.hold(udp(inside, REMOTE))
    ce.unlease()
    ce.step(FRD.STEP_DONE)
    assert ce.state() == FRD.DEMAND_WANTED
    ce.lease("192.0.2.19")
    assert_mapped(*ce.sent(), address="192.0.2.19")


def test_off_down_or_deletion_lets_go_of_the_packets(ce):
    ce.hold(udp(next(insides), REMOTE))
    with ce.counting() as changes:
        configure(ce, on_demand=0)
    assert changes == {"drop_unconfigured": 1}
    assert FRD.A_STATE_MISSING in dict(parse(ce.genl.get(DEV)[FRD.A_STATE]))

    configure(ce, on_demand=3600)
    poll.until(lambda: ce.exchange(udp(next(insides), REMOTE)).counters.get("demand_held"),
               "the carrier")
    with ce.counting() as changes:
        ce.ns.ip(f"link set {DEV} down")
    assert changes == {"drop_unconfigured": 1}

    ce.up(DORMANT)
    ce.hold(udp(next(insides), REMOTE))
    ce.ns.ip(f"link del {DEV}")
    ce.up(DORMANT)
    assert ce.ns.read_sysctl("net.netfilter.nf_conntrack_count") == "0"


def serve(ce, acquire, options="", release=RELEASE):
    return ce.ns.spawn(f"4rdctl on-demand {DEV} --acquire '{acquire}' --release '{release}' "
                       f"--settle 0 {options}", stderr=subprocess.PIPE, text=True)


def test_a_service_finishes_what_a_dead_one_began_and_releases(ce):
    ce.hold(udp(next(insides), REMOTE))
    ce.step(FRD.STEP_ACQUIRE)
    [shown] = ctl_json(ce, "show")
    assert (shown["state"], shown["demand"], shown["dormant"], shown["problems"]) == \
        ("up", "acquiring", "ipv4 is not set", [])

    service = serve(ce, ACQUIRE)
    assert_mapped(*poll.until(ce.sent, "the packet"))
    configure(ce, on_demand=1)
    ce.reach(FRD.DEMAND_DORMANT)
    service.terminate()
    assert not service.communicate()[1]
    assert "on-demand 1\n" in ctl(ce, "save").stdout


@pytest.mark.parametrize("command, options, complaint", [
    ("false", "", "the acquire command ended with status 1"),
    # The release command has to start and end within this time too.
    ("sleep 600", "--timeout 4", "the acquire command was stopped after 4 seconds"),
])
@pytest.mark.slow
def test_a_command_that_fails_is_named_and_its_sender_told(ce, command, options, complaint):
    ce.hold(udp(next(insides), REMOTE))
    ce.step(FRD.STEP_ACQUIRE)
    service = serve(ce, command, options, release="echo tidied")
    [error] = poll.until(ce.v4.packets, "the error")
    service.terminate()
    assert error.icmp == HOST_UNREACHABLE
    assert service.communicate()[1] == f"tidied\n4rdctl: {DEV}: {complaint}\n"
