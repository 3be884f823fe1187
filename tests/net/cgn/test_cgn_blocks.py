# SPDX-License-Identifier: GPL-2.0
"""Port blocks, and deterministic mapping: RFC 6888 REQ-14 and RFC 7422."""

from ipaddress import ip_network

import pytest

from lab import poll, wire
from lab.genl import FRD
from lab.plat import POOL, STATIC_HOST, Block, Log, subscriber
from lab.rfc7915 import ping

pytestmark = pytest.mark.once

ADD, DEL = FRD.EVENT_BLOCK_ADD, FRD.EVENT_BLOCK_DEL


def ends(ipv4, first, last):
    return [(ipv4, port) for port in range(first, last + 1)]


def fill(cgn, host, count, first=1, build=wire.udp):
    return sorted(cgn.open_all(((host, port) for port in range(first, first + count)), build))


def prefix(host, length=64):
    return str(ip_network((host, length), strict=False))


def test_one_event_for_a_block_of_every_protocol(small_cgn):
    cgn = small_cgn(f"pool {POOL[0]}/30 ports 2001-2100; port-block 5; quota-prefix 56")
    with Log(cgn.ns) as log, cgn.counting() as counters:
        used = [fill(cgn, f"2001:db8:b:1{n}0::1", 5, build=build)
                for n, build in enumerate((wire.udp, wire.tcp, ping))]
        [(kind, block)] = log.changes()
    assert (kind, block.subscriber, block.last) == (ADD, "2001:db8:b:100::/56", block.first + 4)
    assert block.ipv4 in POOL and block.first in range(2001, 2100, 5)
    assert used == [ends(*block[1:])] * 3
    assert counters == {"rx_packets": 15, "nat_mappings": 15, "nat_blocks": 1}
    assert cgn.count("blocks") == 1


def test_further_blocks_are_on_the_same_address_until_it_is_full(small_cgn):
    cgn, host = small_cgn(f"pool {POOL[0]}/31 ports 2000-2010; port-block 3"), subscriber()
    blocks = []
    with Log(cgn.ns) as log:
        for first in 1, 4, 7:
            used = fill(cgn, host, 3, first)
            blocks += log.changes()
            assert blocks[-1] == (ADD, Block(prefix(host), *used[0], used[0][1] + 2))
            assert used == ends(*blocks[-1][1][1:])
        own = used[0][0]
        assert sorted(block[1:3] for _, block in blocks) == [(own, 2000), (own, 2003), (own, 2006)]
        cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp, (host, 10)))
        cgn.inwards(cgn.open(wire.tcp, (host, 10)), control=wire.SYN | wire.ACK)
        assert not log.take()

    others = cgn.open_all((subscriber(), 1) for _ in range(3))
    assert sorted((ipv4 != own, (port - 2000) // 3) for ipv4, port in others) == [
        (True, 0), (True, 1), (True, 2)]
    cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.tcp))
    assert (cgn.count("blocks"), cgn.count("subscribers")) == (6, 4)


def test_a_subscriber_has_at_most_256_blocks(small_aftr):
    aftr, host = small_aftr(f"pool {POOL[0]}/32; port-block 1"), subscriber()
    assert len(set(fill(aftr, host, 256))) == aftr.count("blocks") == 256
    aftr.refuses("drop_nat_quota", aftr.Flow(wire.udp, (host, 257)))
    aftr.open()


def test_a_block_leaves_out_a_statics_port(small_aftr):
    aftr = small_aftr(f"pool {POOL[0]}/32 ports 2000-2007; port-block 4; "
                      f"static udp {STATIC_HOST} 53 {POOL[0]} 2001")
    flows = [aftr.Flow(wire.udp, ("2001:db8:b::1", port)) for port in range(1, 9)]
    used = {packet.source for packet in aftr.exchange(*(flow.out6() for flow in flows)).v4}
    assert set(ends(POOL[0], 2004, 2007)) <= used and (POOL[0], 2001) not in used
    with Log(aftr.ns) as log:
        aftr.inwards(aftr.Flow(wire.udp, (STATIC_HOST, 53), outside=(POOL[0], 2001)))
        assert not log.take()


def test_a_block_is_freed_when_its_last_port_is_no_longer_held(small_aftr):
    aftr = small_aftr(f"pool {POOL[0]}/32 ports 2000-2003; port-block 2")
    with Log(aftr.ns) as log:
        busy, idle = aftr.connect(), aftr.open()
        aftr.open(wire.udp, busy.inside)
        _, (_, block) = log.changes()
        with aftr.settings(udp_timeout=1):
            poll.until(lambda: aftr.count("mappings") == 1, "the UDP mappings to end")
        aftr.refuses("drop_nat_exhausted", aftr.Flow(wire.tcp))
        assert (aftr.count("blocks"), aftr.count("held_ports"), log.take()) == (2, 2, [])

        with aftr.settings(port_hold=1):
            poll.until(lambda: not aftr.count("held_ports"), "the ports to be released")
        assert poll.until(log.changes, "the event") == [(DEL, block)] and aftr.count("blocks") == 1
        heir = aftr.open(wire.udp)
        assert log.changes() == [(ADD, block._replace(subscriber=prefix(heir.inside[0])))]
    assert block.subscriber == prefix(idle.inside[0])
    aftr.inwards(busy)


def test_deterministic_ranges_follow_the_order_of_addresses(small_cgn):
    """Seven subscribers on three addresses: three to each, with 3 of its 11 ports."""
    cgn = small_cgn(f"deterministic on; quota-prefix 56; pool {POOL[3]}/32 ports 2000-2010; "
                    f"pool {POOL[0]}/31 ports 2000-2010; subscribers 2001:db8:f::/54; "
                    "subscribers 2001:db8:d:ff00::/56; subscribers 2001:db8:e:200::/55")
    table = {"d:ffff": (POOL[0], 2000), "e:200": (POOL[0], 2003), "e:3ff": (POOL[0], 2006),
             "f:0": (POOL[1], 2000), "f:180": (POOL[1], 2003), "f:200": (POOL[1], 2006),
             "f:3ff": (POOL[3], 2000)}
    with Log(cgn.ns) as log:
        for group, (ipv4, first) in reversed(table.items()):
            host = str(ip_network(f"2001:db8:{group}::/64")[1])
            for build in wire.udp, wire.tcp, ping:
                assert fill(cgn, host, 3, build=build) == ends(ipv4, first, first + 2), group
            cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp, (host, 4)))
        cgn.drops("drop_source_unowned", cgn.Flow(wire.udp, ("2001:db8:f:400::1", 1)).out6())
        cgn.inwards(cgn.open(wire.udp, (host, 1)))
        cgn.clear()
        assert not log.take()


def test_the_example_of_rfc_7422(small_aftr):
    """Section 2.3, with 14 prefixes in place of its 14 addresses."""
    aftr = small_aftr(f"deterministic on; port-block 4032; pool {POOL[0]}/32; "
                      "subscribers 2001:db8:d::/61; subscribers 2001:db8:d:8::/62; "
                      "subscribers 2001:db8:d:c::/63")
    for number, first, last in (1, 1024, 5055), (2, 5056, 9087), (14, 53440, 57471):
        host = str(ip_network(f"2001:db8:d:{number - 1:x}::/64")[1])
        ports = [port for _, port in fill(aftr, host, 24, 5000)]
        assert first <= ports[0] and ports[-1] <= last
        # Section 2, step 3: at random within the range.
        assert ports[-1] - ports[0] > 1000


def test_a_port_of_a_deterministic_range_is_not_held(small_aftr):
    """RFC 6888 REQ-8 b."""
    aftr = small_aftr(f"deterministic on; pool {POOL[0]}/32 ports 2000-2000; "
                      "subscribers 2001:db8:d::/64")
    aftr.expire(aftr.open(wire.udp, ("2001:db8:d::1", 1)), "udp_timeout")
    assert not aftr.count("held_ports")
    assert aftr.open(wire.udp, ("2001:db8:d::1", 2)).outside == (POOL[0], 2000)


def test_only_overflow_blocks_are_logged(small_cgn):
    cgn = small_cgn(f"deterministic on; port-block 3; pool {POOL[0]}/31 ports 2000-2009; "
                    "subscribers 2001:db8:d::/62")
    greedy, neighbour, elsewhere = (f"2001:db8:d:{n}::1" for n in (3, 2, 1))
    with Log(cgn.ns) as log:
        assert fill(cgn, greedy, 3) == ends(POOL[1], 2003, 2005) and not log.take()
        assert fill(cgn, greedy, 3, 4) == ends(POOL[1], 2006, 2008)
        block = Block(prefix(greedy), POOL[1], 2006, 2008)
        assert log.changes() == [(ADD, block)]
        cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp, (greedy, 7)))

        assert fill(cgn, neighbour, 3) == ends(POOL[1], 2000, 2002)
        cgn.refuses("drop_nat_exhausted", cgn.Flow(wire.udp, (neighbour, 4)))
        assert fill(cgn, elsewhere, 3) == ends(POOL[0], 2003, 2005)
        cgn.clear()
        assert log.changes() == [(DEL, block)]
