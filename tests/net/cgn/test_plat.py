# SPDX-License-Identifier: GPL-2.0
"""A PLAT's mappings: who gets which, who may use them, and hairpinning. RFC 6146 and 4787."""

import pytest

from lab import esp, wire
from lab.plat import POOL, PREF64, SERVER, STATIC_HOST, STRANGER, Flow, Plat, subscriber
from lab.rfc7915 import embed, message, ping
from lab.rig import BR_IPV4, DEV, INTERNET_ROUTER

each_protocol = pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping],
                                        ids=["udp", "tcp", "icmp"])


def port_for(build, port):
    return None if build is ping else port


def unmapped(plat, build):
    taken = {session.mapping.outside for session in plat.sessions()}
    outside = next((POOL[0], port) for port in range(9, 999) if (POOL[0], port) not in taken)
    return Flow(build, outside=outside)


@each_protocol
def test_a_mapping_is_the_same_for_every_destination(plat, build):
    flow = plat.open(build)
    assert flow.outside[0] in POOL
    plat.inwards(flow)
    other = plat.outwards(flow.to(STRANGER, port_for(build, 80)), **flow.first())
    plat.inwards(other)
    plat.outwards(flow)
    assert plat.session(flow) and plat.session(other)


def test_a_subscriber_keeps_one_address_and_others_are_spread(plat):
    host = subscriber()
    insides = [(host[:-1] + f"{n:x}", 5000 + n) for n in range(1, 9)]
    assert len({address for build in (wire.udp, wire.tcp, ping)
                for address, _ in plat.open_all(insides, build)}) == 1
    spread = {address for address, _ in plat.open_all((subscriber(), 5000) for _ in range(24))}
    assert 1 < len(spread) and spread <= set(POOL)


@pytest.mark.parametrize("build", [wire.udp, wire.tcp], ids=["udp", "tcp"])
def test_ports_keep_their_range_and_cannot_be_guessed(plat, build):
    host, wanted = subscriber(), [*range(1008, 1056)]
    ports = [port for _, port in plat.open_all(((host, port) for port in wanted), build)]
    assert len(set(ports)) == len(ports)
    assert [port < 1024 for port in ports] == [port < 1024 for port in wanted]
    assert len({b - a for a, b in zip(ports[16:], ports[17:])}) > 24
    if build is wire.udp:
        assert [port % 2 for port in ports] == [port % 2 for port in wanted]


@each_protocol
def test_anyone_may_use_a_mapping_by_default(plat, build):
    flow = plat.open(build)
    visit = plat.inwards(flow.to(STRANGER, port_for(build, 9)), **flow.first())
    assert plat.session(visit).inbound and not plat.session(flow).inbound


@pytest.mark.parametrize("build", [wire.udp, ping], ids=["udp", "icmp"])
def test_filtering_by_address(plat, build):
    flow = plat.open(build)
    visit = flow.to(STRANGER, port_for(build, 9))
    with plat.settings(filtering=1):
        plat.inwards(flow.to(SERVER, port_for(build, 9)))
        # Neither a neighbour in the table nor another mapping of the same host vouches for it.
        plat.outwards(flow.to("198.18.0.3", visit.remote[1]))
        plat.open(build, (flow.inside[0], 5001), visit.remote)
        [error] = plat.drops("drop_nat_filtered", visit.in4())
        assert (error.icmp, error.dst) == ((3, 13), STRANGER)
        assert not plat.drops("drop_nat_filtered", visit.error4())
        assert not plat.session(visit)
        plat.outwards(flow.to(STRANGER, port_for(build, 10)))
        plat.inwards(visit)


def test_a_port_without_a_mapping_is_unreachable(plat):
    plat.inwards(plat.open())
    [error] = plat.drops("drop_nat_unsolicited", unmapped(plat, wire.udp).in4())
    assert (error.icmp, error.src, error.dst) == ((3, 3), POOL[0], SERVER)
    plat.drops("drop_nat_unsolicited", unmapped(plat, ping).in4())


def test_a_host_with_a_static_gets_that_address(small_plat):
    hosts = {subscriber(): address for address in POOL * 2}
    plat = small_plat(f"pool {POOL[0]}/30" + "".join(
        f"; static tcp {host} 25 {hosts[host]} {n}" for n, host in enumerate(hosts, 1)))
    outsides = plat.open_all((host, 5000) for host in hosts)
    assert [address for address, _ in outsides] == [*hosts.values()]


def test_protocols_have_their_own_ports(plat):
    plat.inwards(Flow(wire.udp, (STATIC_HOST, 5353), outside=(POOL[1], 53)))
    assert not plat.drops("drop_nat_no_mapping", wire.tcp((SERVER, 443), (POOL[1], 53)))


@pytest.mark.parametrize("build, port6, port4", [(wire.udp, 5353, 53), (wire.tcp, 8080, 80),
                                                 (ping, 70, 7)], ids=["udp", "tcp", "icmp"])
def test_a_static_opens_from_either_side(plat, build, port6, port4):
    flow = Flow(build, (STATIC_HOST, port6), ("198.18.1.1", port_for(build, 1)), (POOL[1], port4))
    plat.inwards(flow, **flow.first())
    plat.outwards(flow)
    other = plat.outwards(flow.to("198.18.1.2", port_for(build, 1)), **flow.first())
    assert plat.session(flow).static and plat.session(other).static


@each_protocol
def test_errors_follow_their_quote(plat, build):
    flow, router = plat.open(build), "198.18.9.9"
    assert plat.passes(flow.error4(router)) == message(
        embed(PREF64, router), flow.inside[0], (1, 4), flow.out6(ttl=63), ttl=63)
    left = plat.passes(flow.error6())
    assert (left.icmp, left.src, left.dst) == ((3, 3), flow.outside[0], SERVER)
    assert left.quote == flow.in4(ttl=63, flags=0).but(id=left.quote.id)
    plat.inwards(flow)

    stray = unmapped(plat, build)
    assert not plat.drops("drop_nat_no_mapping", stray.error4(), stray.error6(), count=2)
    assert not plat.session(stray)


def test_an_error_makes_no_session_and_from_ipv6_needs_one(plat):
    flow = plat.open()
    other = flow.to(STRANGER, 9)
    plat.passes(other.error4())
    plat.passes(flow.error6())
    assert not plat.drops("drop_nat_no_mapping", other.error6())
    assert not plat.session(other)


def test_a_source_inside_pref64_gets_no_mapping(plat):
    plat.open()
    loop = Flow(wire.udp, (embed(PREF64, POOL[0]), 500))
    assert not plat.drops("drop_source_inside", loop.out6())


def test_a_tcp_header_cut_short_is_not_read(plat):
    flow = plat.connect()
    for packet in flow.in4(), flow.out6():
        plat.passes(packet)
        plat.drops("drop_malformed", packet.but(payload=packet.payload[:12]))


@pytest.mark.parametrize("build", [wire.udp, wire.tcp], ids=["udp", "tcp"])
def test_hairpinning_shows_each_the_others_public_end(plat, build):
    alice, bob = plat.open(build), plat.open(build)
    calling, called = alice.to(*bob.outside), bob.to(*alice.outside)
    assert plat.passes(calling.out6(**alice.first())) == called.in6(**alice.first())
    assert plat.passes(called.out6(**alice.first())) == calling.in6(**alice.first())
    assert plat.session(called).inbound and not plat.session(calling).inbound
    if build is wire.tcp:
        assert plat.session(calling).state == plat.session(called).state == "established"

    # RFC 5508 REQ-7.
    assert plat.passes(called.error6()) == message(
        calling.remote6, alice.inside[0], (1, 4), calling.out6(ttl=63), ttl=63)


def test_hairpinning_to_oneself_and_to_nobody(plat):
    flow = plat.open()
    mirror = flow.to(*flow.outside)
    assert plat.passes(mirror.out6()) == mirror.in6()
    outcome = plat.exchange(flow.to(*unmapped(plat, wire.udp).outside).out6())
    [error] = outcome.v6
    assert not outcome.v4 and outcome.counters["drop_nat_unsolicited"] == 1
    assert (error.icmp, error.dst, error.quote.word(40)) == ((1, 4), *flow.inside)


def test_errors_come_only_from_addresses_of_its_own(plat):
    foreign = "192.0.2.200"
    plat.ns.ip(f"route add {foreign} dev {DEV}")
    errors = [plat.drops(reason, wire.ipv4(SERVER, address, wire.GRE, bytes(8)))
              for reason, address in (("drop_untranslatable", POOL[0]), ("drop_no_owner", foreign))]
    plat.ns.ip(f"route del {foreign}")
    assert [error.src for [error] in errors] == [POOL[0], BR_IPV4]


def test_refusal_in_the_pools_name_is_covered_by_ipsec(netns):
    own, site = Plat(netns("dut")), "198.18.5.5"
    own.ns.ip(esp.state(BR_IPV4, INTERNET_ROUTER),
              esp.policy("out", (POOL[0], site), BR_IPV4, INTERNET_ROUTER))
    [clear] = own.drops("drop_nat_unsolicited", wire.udp((SERVER, 7), (POOL[0], 9)))
    [sealed] = own.drops("drop_nat_unsolicited", wire.udp((site, 7), (POOL[0], 9)))
    assert sealed.proto == esp.ESP
    for error in clear, esp.unseal(sealed.payload):
        assert (error.src, error.icmp) == (POOL[0], (3, 3))
