# SPDX-License-Identifier: GPL-2.0
"""A carrier NAT's mappings: who gets which, who may use them, and hairpinning. RFC 4787."""

import pytest

from lab import esp, wire
from lab.plat import POOL, PREF64, SERVER, STATIC_HOST, STRANGER, Plat, subscriber
from lab.rfc7915 import embed, ping
from lab.rig import BR_IPV4, DEV, INTERNET_ROUTER

each_protocol = pytest.mark.parametrize("build", [wire.udp, wire.tcp, ping],
                                        ids=["udp", "tcp", "icmp"])


def port_for(build, port):
    return None if build is ping else port


def unmapped(cgn, build):
    taken = {session.mapping.outside for session in cgn.sessions()}
    outside = next((POOL[0], port) for port in range(9, 999) if (POOL[0], port) not in taken)
    return cgn.Flow(build, outside=outside)


@each_protocol
def test_a_mapping_is_the_same_for_every_destination(cgn, build):
    flow = cgn.open(build)
    assert flow.outside[0] in POOL
    cgn.inwards(flow)
    other = cgn.outwards(flow.to(STRANGER, port_for(build, 80)), **flow.first())
    cgn.inwards(other)
    cgn.outwards(flow)
    assert cgn.session(flow) and cgn.session(other)


def test_a_subscriber_keeps_one_address_and_others_are_spread(cgn):
    host = subscriber()
    insides = [(host[:-1] + f"{n:x}", 5000 + n) for n in range(1, 9)]
    assert len({address for build in (wire.udp, wire.tcp, ping)
                for address, _ in cgn.open_all(insides, build)}) == 1
    spread = {address for address, _ in cgn.open_all((subscriber(), 5000) for _ in range(24))}
    assert 1 < len(spread) and spread <= set(POOL)


@pytest.mark.parametrize("build", [wire.udp, wire.tcp], ids=["udp", "tcp"])
def test_ports_keep_their_range_and_cannot_be_guessed(cgn, build):
    host, wanted = subscriber(), [*range(1008, 1056)]
    ports = [port for _, port in cgn.open_all(((host, port) for port in wanted), build)]
    assert len(set(ports)) == len(ports)
    assert [port < 1024 for port in ports] == [port < 1024 for port in wanted]
    assert len({b - a for a, b in zip(ports[16:], ports[17:])}) > 24
    if build is wire.udp:
        assert [port % 2 for port in ports] == [port % 2 for port in wanted]


@each_protocol
def test_anyone_may_use_a_mapping_by_default(cgn, build):
    flow = cgn.open(build)
    visit = cgn.inwards(flow.to(STRANGER, port_for(build, 9)), **flow.first())
    assert cgn.session(visit).inbound and not cgn.session(flow).inbound


@pytest.mark.parametrize("build", [wire.udp, ping], ids=["udp", "icmp"])
def test_filtering_by_address(cgn, build):
    flow = cgn.open(build)
    visit = flow.to(STRANGER, port_for(build, 9))
    with cgn.settings(filtering=1):
        cgn.inwards(flow.to(SERVER, port_for(build, 9)))
        # Neither a neighbour in the table nor another mapping of the same host vouches for it.
        cgn.outwards(flow.to("198.18.0.3", visit.remote[1]))
        cgn.open(build, (flow.inside[0], 5001), visit.remote)
        [error] = cgn.drops("drop_nat_filtered", visit.in4())
        assert (error.icmp, error.dst) == ((3, 13), STRANGER)
        assert not cgn.drops("drop_nat_filtered", visit.error4())
        assert not cgn.session(visit)
        cgn.outwards(flow.to(STRANGER, port_for(build, 10)))
        cgn.inwards(visit)


def test_a_port_without_a_mapping_is_unreachable(cgn):
    cgn.inwards(cgn.open())
    [error] = cgn.drops("drop_nat_unsolicited", unmapped(cgn, wire.udp).in4())
    assert (error.icmp, error.src, error.dst) == ((3, 3), POOL[0], SERVER)
    cgn.drops("drop_nat_unsolicited", unmapped(cgn, ping).in4())


def test_a_host_with_a_static_gets_that_address(small_plat):
    hosts = {subscriber(): address for address in POOL * 2}
    cgn = small_plat(f"pool {POOL[0]}/30" + "".join(
        f"; static tcp {host} 25 {hosts[host]} {n}" for n, host in enumerate(hosts, 1)))
    outsides = cgn.open_all((host, 5000) for host in hosts)
    assert [address for address, _ in outsides] == [*hosts.values()]


def test_protocols_have_their_own_ports(small_cgn):
    cgn = small_cgn(f"pool {POOL[0]}/30; static udp {STATIC_HOST} 5353 {POOL[1]} 53")
    cgn.inwards(cgn.Flow(wire.udp, (STATIC_HOST, 5353), outside=(POOL[1], 53)))
    assert not cgn.drops("drop_nat_no_mapping", wire.tcp((SERVER, 443), (POOL[1], 53)))


@pytest.mark.parametrize("build, port6, port4", [(wire.udp, 5353, 53), (wire.tcp, 8080, 80),
                                                 (ping, 70, 7)], ids=["udp", "tcp", "icmp"])
def test_a_static_opens_from_either_side(cgn, build, port6, port4):
    flow = cgn.Flow(build, (STATIC_HOST, port6), ("198.18.1.1", port_for(build, 1)),
                    (POOL[1], port4))
    cgn.inwards(flow, **flow.first())
    cgn.outwards(flow)
    other = cgn.outwards(flow.to("198.18.1.2", port_for(build, 1)), **flow.first())
    assert cgn.session(flow).static and cgn.session(other).static


@each_protocol
def test_errors_follow_their_quote(cgn, build):
    flow, router = cgn.open(build), "198.18.9.9"
    cgn.translates((flow.error4(router), flow.error4_delivered(router)),
                   (flow.error6(), flow.error6_delivered()))
    cgn.inwards(flow)

    stray = unmapped(cgn, build)
    assert not cgn.drops("drop_nat_no_mapping", stray.error4(), stray.error6(), count=2)
    assert not cgn.session(stray)


def test_an_error_makes_no_session_and_from_ipv6_needs_one(cgn):
    flow = cgn.open()
    other = flow.to(STRANGER, 9)
    cgn.passes(other.error4())
    cgn.passes(flow.error6())
    assert not cgn.drops("drop_nat_no_mapping", other.error6())
    assert not cgn.session(other)


def test_a_source_inside_pref64_gets_no_mapping(plat):
    plat.open()
    loop = plat.Flow(wire.udp, (embed(PREF64, POOL[0]), 500))
    assert not plat.drops("drop_source_inside", loop.out6())


@pytest.mark.once
def test_only_subscribers_are_served(small_cgn):
    cgn = small_cgn(f"pool {POOL[0]}/32; subscribers 2001:db8:f0::/44; "
                    f"subscribers 2001:db8:7::1/128; static udp {STATIC_HOST} 53 {POOL[0]} 53")
    for host in "2001:db8:f0::", "2001:db8:ff:ffff:ffff:ffff:ffff:ffff", "2001:db8:7::1":
        cgn.inwards(cgn.open(wire.udp, (host, 5000)))
    for host in "2001:db8:ef:ffff:ffff:ffff:ffff:ffff", "2001:db8:100::", "2001:db8:7::2":
        errors = cgn.drops("drop_source_unowned", cgn.Flow(wire.udp, (host, 5000)).out6())
        assert not errors or cgn.kind == "plat"
    assert cgn.count("sessions") == 3
    cgn.inwards(cgn.outwards(cgn.Flow(wire.udp, (STATIC_HOST, 53), outside=(POOL[0], 53))))


def cut_short(packet):
    return packet.but(payload=cut_short(packet.inner) if packet.proto == wire.IPIP else
                      packet.payload[:12])


def test_a_tcp_header_cut_short_is_not_read(cgn):
    flow = cgn.connect()
    for packet in flow.in4(), flow.out6():
        cgn.passes(packet)
        cgn.drops("drop_malformed", cut_short(packet))


@pytest.mark.parametrize("build", [wire.udp, wire.tcp], ids=["udp", "tcp"])
def test_hairpinning_shows_each_the_others_public_end(cgn, build):
    alice, bob = cgn.open(build), cgn.open(build)
    calling, called = alice.to(*bob.outside), bob.to(*alice.outside)
    cgn.becomes(calling.out6(**alice.first()), called.in6(**alice.first()))
    cgn.becomes(called.out6(**alice.first()), calling.in6(**alice.first()))
    assert cgn.session(called).inbound and not cgn.session(calling).inbound
    if build is wire.tcp:
        assert cgn.session(calling).state == cgn.session(called).state == "established"

    # RFC 5508 REQ-7.
    cgn.becomes(called.error6(), calling.error4_delivered())


def test_hairpinning_to_oneself_and_to_nobody(cgn):
    flow = cgn.open()
    mirror, nobody = flow.to(*flow.outside), flow.to(*unmapped(cgn, wire.udp).outside)
    cgn.translates((mirror.out6(), mirror.in6()), rx_packets=1, hairpinned=1)
    outcome = cgn.exchange(nobody.out6())
    [error] = outcome.v6
    assert not outcome.v4 and outcome.counters["drop_nat_unsolicited"] == 1
    assert nobody.told(error) == (3, 3)


def test_without_hairpinning_it_leaves_by_the_ipv4_side(cgn):
    alice, bob = cgn.open(), cgn.open()
    calling, called = alice.to(*bob.outside), bob.to(*alice.outside)
    with cgn.settings(hairpin=0):
        cgn.translates((calling.out6(), calling.out4()), tx_packets=1)
    cgn.becomes(calling.out6(), called.in6())


def test_errors_come_only_from_addresses_of_its_own(cgn):
    foreign = "192.0.2.200"
    cgn.ns.ip(f"route add {foreign} dev {DEV}")
    errors = [cgn.drops(reason, wire.ipv4(SERVER, address, wire.GRE, bytes(8)))
              for reason, address in (("drop_untranslatable", POOL[0]), ("drop_no_owner", foreign))]
    cgn.ns.ip(f"route del {foreign}")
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
