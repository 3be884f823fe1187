# SPDX-License-Identifier: GPL-2.0
"""How a CE's NAT chooses ports, one packet at a time."""

import itertools

import pytest

from lab import model
from lab.genl import FRD, nest
from lab.messages import change, configure, rule, settings
from lab.rig import LAN_HOSTS
from lab.softwire import BR, REMOTE
from lab.wire import ipv4, tunnel, udp

PUBLIC, B4 = "192.0.2.18", "2001:db8:1::1"
FOUR_PORTS = [4000, 4001, 4002, 4003]
LWB4 = f"mode lw4o6\nbr {BR}\nlocal {B4}\nipv4 {PUBLIC}\npsid 1000/14\n"
INSIDE = LAN_HOSTS[0], 1000

# Tests that share a CE talk to different servers, so that no mapping is in another's way.
servers = ((REMOTE[0], port) for port in itertools.count(1))


@pytest.fixture(scope="module")
def any_lwb4(module_rig):
    return module_rig(LWB4)


@pytest.fixture
def lwb4(any_lwb4):
    configure(any_lwb4, ipv4=PUBLIC, psid=1000, psid_len=14)
    return any_lwb4


@pytest.fixture(scope="module")
def ce(module_rig):
    return module_rig(f"br {BR}\nprefix 2001:db8::/56\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16")


def outside(rig, inside, server):
    """Send a datagram and answer it. Return the end that the server saw."""
    sent = rig.passes(udp(inside, server))
    seen = sent.inner.source
    assert sent.inner == udp(seen, server).forwarded()
    assert rig.passes(tunnel(BR, sent.src, udp(server, seen))) == udp(server, inside).forwarded()
    return seen


def fill(rig, count, server):
    return sorted(outside(rig, (LAN_HOSTS[i % 2], 1000 + i), server)[1] for i in range(count))


def become(ce, ipv4_prefix, ea_len, prefix):
    change(ce, FRD.CMD_SET, settings(prefix=prefix),
           nest(FRD.A_RULES, rule("2001:db8::/40", ipv4_prefix, ea_len)))


@pytest.mark.parametrize("length", range(1, 16))
def test_every_4rd_psid_length(ce, length):
    psid = 0x5A5B >> (15 - length)
    bits = model.ce_prefix_bits("2001:db8::/40", "192.0.2.0/24", 8 + length, PUBLIC, psid, length)
    become(ce, "192.0.2.0/24", 8 + length, f"{model.address(bits)}/{len(bits)}")
    ports, server = model.ports_4rd(psid, length), next(servers)
    if length < 13:
        address, port = outside(ce, INSIDE, server)
        assert address == PUBLIC and port in ports
    else:
        assert fill(ce, len(ports), server) == ports
        ce.drops("drop_nat_exhausted", udp((LAN_HOSTS[0], 2000), server))


def test_whole_address_keeps_the_port_where_it_can(ce):
    become(ce, "192.0.2.0/24", 8, "2001:db8:12::/48")
    server = next(servers)
    assert outside(ce, INSIDE, server) == (PUBLIC, INSIDE[1])
    assert outside(ce, (LAN_HOSTS[1], INSIDE[1]), server)[1] != INSIDE[1]


def test_hosts_within_an_ipv4_prefix_are_not_translated(ce):
    become(ce, "192.0.2.0/24", 4, "2001:db8:10::/44")
    server, host = next(servers), ("192.0.2.20", 1000)
    assert ce.passes(udp(host, server)).inner == udp(host, server).forwarded()
    assert outside(ce, INSIDE, server)[0] == "192.0.2.16"


def test_portless_protocol_needs_a_whole_address(lwb4):
    packet = ipv4(LAN_HOSTS[0], REMOTE[0], 253, b"experiment")
    lwb4.drops("drop_no_port", packet)
    configure(lwb4, psid=0, psid_len=0)
    assert lwb4.passes(packet).inner.src == PUBLIC


def test_endpoint_keeps_its_port_towards_every_server(lwb4):
    """RFC 4787 REQ-1."""
    configure(lwb4, psid=1, psid_len=6)
    before = lwb4.counters()["nat_mappings"]
    assert len({outside(lwb4, INSIDE, next(servers)) for _ in range(4)}) == 1
    assert lwb4.counters()["nat_mappings"] == before + 4


def test_each_server_has_the_whole_set(lwb4):
    for server in next(servers), next(servers):
        assert fill(lwb4, 4, server) == FOUR_PORTS
        lwb4.drops("drop_nat_exhausted", udp((LAN_HOSTS[0], 2000), server))


def test_reserved_ports_are_never_taken(rig):
    lwb4 = rig(LWB4 + "reserve 4000-4001\nreserve 4003")
    assert fill(lwb4, 1, REMOTE) == [4002]
    lwb4.drops("drop_nat_exhausted", udp((LAN_HOSTS[0], 4003), REMOTE))


@pytest.mark.parametrize("values, address, ports", [
    ({"psid": 1001}, PUBLIC, range(4004, 4008)),
    ({"ipv4": "192.0.2.19"}, "192.0.2.19", FOUR_PORTS),
])
def test_change_of_address_or_psid_flushes_the_mappings(lwb4, values, address, ports):
    """RFC 7596 section 5.1."""
    server = next(servers)
    outside(lwb4, INSIDE, server)
    configure(lwb4, **values)
    assert lwb4.ns.read_sysctl("net.netfilter.nf_conntrack_count") == "0"
    seen = outside(lwb4, INSIDE, server)
    assert seen[0] == address and seen[1] in ports


def test_other_changes_keep_the_mappings(lwb4):
    server = next(servers)
    seen = outside(lwb4, INSIDE, server)
    configure(lwb4, hoplimit=32)
    assert lwb4.passes(tunnel(BR, B4, udp(server, seen))) == udp(server, INSIDE).forwarded()


def test_displaced_endpoint_keeps_the_port_that_it_got(lwb4):
    crowded, empty = next(servers), next(servers)
    insides = [(LAN_HOSTS[0], 3000 + i) for i in range(4)]
    # Four endpoints on four ports: most likely some did not get their first choice.
    first = [outside(lwb4, inside, crowded) for inside in insides]
    assert [outside(lwb4, inside, empty) for inside in reversed(insides)] == first[::-1]


def test_choice_is_keyed(rig):
    def ports(ce):
        return [outside(ce, (LAN_HOSTS[0], 1000 + i), REMOTE)[1] for i in range(8)]

    one, other = (ports(rig(LWB4.replace("1000/14", "1/2"))) for _ in range(2))
    assert one != other and one != sorted(one)
