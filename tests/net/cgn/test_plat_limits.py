# SPDX-License-Identifier: GPL-2.0
"""What a PLAT does when something runs out, and when its configuration changes. RFC 6888."""

from lab import poll, wire
from lab.genl import FRD
from lab.plat import PLAT, POOL, SERVER, STATIC_HOST, STRANGER, Flow, Log, Plat, subscriber
from lab.rfc7915 import ping
from lab.rig import DEV


def test_quota_of_mappings(plat):
    host = subscriber()
    with plat.settings(quota=3):
        flow = plat.open(wire.udp, (host, 1))
        plat.open(wire.tcp, (host, 2))
        plat.open(ping, (host[:-1] + "2", 3))
        plat.refuses("drop_nat_quota", Flow(wire.udp, (host[:-1] + "3", 4)))
        plat.outwards(flow.to(STRANGER, 1))
        plat.open()


def test_quota_prefix_says_who_is_one_subscriber(plat):
    old = plat.open(wire.udp, ("2001:db8:b:ff::1", 1))
    with plat.settings(quota=1, quota_prefix=56):
        plat.open(wire.udp, ("2001:db8:b:100::1", 1))
        plat.refuses("drop_nat_quota", Flow(wire.udp, ("2001:db8:b:1ff::1", 1)))
        plat.open(wire.udp, ("2001:db8:b:200::1", 1))
        plat.inwards(plat.outwards(old.to(STRANGER, 1)))


def test_outbound_and_inbound_sessions_are_limited_apart(plat):
    with plat.settings(quota=1):
        flow = plat.open()
        for port in range(1, 5):
            plat.inwards(flow.to(STRANGER, port))
        assert not plat.drops("drop_nat_inbound_limit", flow.to(STRANGER, 5).in4())
        for port in range(1, 4):
            plat.outwards(flow.to(SERVER, port))
        plat.refuses("drop_nat_session_quota", flow.to(SERVER, 4))
        plat.inwards(plat.outwards(flow))


def test_inbound_sessions_get_half_of_max_sessions(small_plat):
    plat = small_plat(f"pool {POOL[0]}/32; max-sessions 6")
    flow = plat.open()
    for port in range(1, 4):
        plat.inwards(flow.to(STRANGER, port))
    assert not plat.drops("drop_nat_inbound_limit", flow.to(STRANGER, 4).in4())
    plat.open(), plat.open()
    plat.refuses("drop_nat_max_sessions", Flow(wire.udp))
    assert (plat.count("sessions"), plat.count("mappings")) == (6, 3)
    with plat.settings(max_sessions=7):
        plat.open()


def test_every_port_is_found_but_a_statics_and_again_once_free(small_plat):
    plat = small_plat(f"pool {POOL[0]}/32 ports 900-1199; pool {POOL[0]}/32 ports 2000-2000; "
                      f"static udp {STATIC_HOST} 1 {POOL[0]} 1100")
    host, free = subscriber(), sorted({*range(900, 1200), 2000} - {1100})
    for _ in range(2):
        with plat.settings(udp_timeout=1):
            poll.until(lambda: not plat.count("sessions"), "the sessions to end")
        ports = [port for _, port in plat.open_all((host, 5000 + 2 * n) for n in range(len(free)))]
        assert sorted(ports) == free
        # Range goes before parity.
        kinds = [(port < 1024, port % 2) for port in ports]
        assert kinds == sorted(kinds)
        plat.refuses("drop_nat_exhausted", Flow(wire.udp))
    plat.open(wire.tcp)


def test_a_full_address_refuses_its_own_subscriber_but_not_a_new_one(small_plat):
    plat = small_plat(f"pool {POOL[0]}/30 ports 2000-2001")
    host = subscriber()
    plat.open_all([(host, 1), (host, 2)])
    plat.refuses("drop_nat_exhausted", Flow(wire.udp, (host, 3)))
    plat.open_all((subscriber(), 1) for _ in range(6))
    plat.refuses("drop_nat_exhausted", Flow(wire.udp))
    assert plat.count("subscribers") == 7


def test_a_syn_flood_is_held_apart_and_bounded(netns):
    plat = Plat(netns("dut"))
    syn = wire.tcp((STRANGER, 0), (POOL[0], 9), control=wire.SYN)
    with plat.settings(max_sessions=1, icmp_errors=0), plat.counting() as counters:
        plat.send(*(wire.patched(syn, 20, port) for port in range(1, 1200)))
        assert 0 < plat.count("held_syns") <= 1024
        plat.connect()
    assert counters["drop_nat_syn_held"] + counters["drop_nat_syn_limit"] == 1199
    assert counters["drop_nat_syn_limit"]


def test_sessions_end_only_with_their_configuration(netns):
    plat = Plat(netns("dut"))
    pools = [f"pool {address}/32\n" for address in POOL[:2]]
    static = f"static udp {STATIC_HOST} 1 {POOL[0]} 1\n"
    plat.configure(PLAT + pools[0] + static)
    kept, fixed = plat.connect(), plat.open(wire.udp, (STATIC_HOST, 1))
    ousted, moved = plat.open(), plat.open()

    def mappings():
        return {session.mapping for session in plat.sessions()}

    plat.configure(PLAT + "".join(pools) + static + "udp-timeout 600\n")
    plat.ns.ip(f"link set {DEV} down", f"link set {DEV} up")
    assert mappings() == {flow.mapping for flow in (kept, fixed, ousted, moved)}

    with Log(plat.ns) as log:
        plat.configure(PLAT + pools[0] +
                       "static udp {} 2 {} {}\n".format(STATIC_HOST, *ousted.outside) +
                       "static udp {} {} {} 3\n".format(*moved.inside, POOL[0]))
        assert mappings() == {kept.mapping}
        assert {event[:2] for event in log.take()} == {
            (FRD.EVENT_MAPPING_DEL, flow.mapping) for flow in (ousted, moved)}
        plat.inwards(kept)
        plat.inwards(Flow(wire.udp, (STATIC_HOST, 2), outside=ousted.outside))
        assert plat.open(wire.udp, moved.inside).outside == (POOL[0], 3)
        plat.drops("drop_nat_unsolicited", fixed.in4())

        plat.configure(PLAT + pools[1])
        assert not mappings()
        assert plat.open(wire.tcp, kept.inside).outside[0] == POOL[1]
        plat.clear()
        assert not mappings()

        for ending in f"4rdctl set {DEV} pool none mode siit", f"ip link del {DEV}":
            plat.up(PLAT + pools[1])
            flow = plat.open()
            log.take()
            plat.ns.run(ending)
            assert [event[:2] for event in log.take()] == [(FRD.EVENT_MAPPING_DEL, flow.mapping)]
