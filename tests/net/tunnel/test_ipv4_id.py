# SPDX-License-Identifier: GPL-2.0
"""The ID field and the reserved flag: RFC 6864, draft-briscoe-intarea-ipv4-id-reuse-00."""

import pytest

from lab import wire
from lab.domain import INTERNET, Domain
from lab.genl import FRD
from lab.rig import LAN_HOSTS
from lab.sites import ALL, KINDS, NAT_CES, SHARING, Site, on
from lab.wire import DF, RESERVED

DATA = wire.filler(1192)


@on(*NAT_CES)
def test_shared_address_goes_through_its_port_set_for_ids(site):
    flow, ports = site.flow(), site.domain.alice.ports
    sent = site.exchange(*[flow.entering(flags=0)] * len(ports)).v6
    assert sorted(packet.inner.id for packet in sent) == ports
    assert site.same(sent[0].inner, flow.entered(flags=0))


@on(*NAT_CES)
def test_frag_id_keep(site):
    flow = site.flow()
    with site.settings(frag_id=FRD.FRAG_ID_KEEP):
        assert site.enters(flow.entering(flags=0, id=7)) == flow.entered(flags=0, id=7)


@on(*NAT_CES)
def test_without_nat_the_pieces_of_a_datagram_get_one_id(site):
    flow = site.flow()
    packet = flow.entered(DATA, flags=0)
    with site.settings(nat=0):
        sent = site.exchange(*wire.split(packet, 400)).v6
    assert site.same(wire.join([piece.inner for piece in sent]), packet.forwarded())


@on(*NAT_CES)
def test_whole_address_keeps_the_id(netns, kind):
    domain = Domain(KINDS[kind])
    site = Site(netns("ce"), kind, domain.ce_conf(domain.dave))
    site.local = domain.dave.ipv6
    near, far = (LAN_HOSTS[0], 5000), (INTERNET, 7)
    assert site.enters(wire.udp(near, far, flags=0, id=7)).id == 7

    # With no port to look for, only the stack's NAT joins and splits these.
    for flags in RESERVED, DF, RESERVED | DF:
        sent = site.exchange(*wire.split(wire.udp(near, far, DATA, flags=flags), 400)).v6
        assert wire.join([piece.inner for piece in sent]) == wire.udp(
            (domain.dave.ipv4, 5000), far, DATA, flags=flags, ttl=63)


@on(*ALL)
def test_atomic_datagram_keeps_its_id_and_reserved_flag(site):
    flow = site.flow()
    for header in [{"id": id, "flags": flags} for id in (0, 7, 0xffff)
                   for flags in (DF, DF | RESERVED)]:
        outcome = site.exchange(*[flow.entering(**header), site.wrap(flow.leaving(**header))] * 2)
        assert [packet.inner for packet in outcome.v6] == [flow.entered(**header)] * 2
        assert outcome.v4 == [flow.left(**header)] * 2
        assert outcome.counters == {"tx_packets": 2, "rx_packets": 2}


@on(*SHARING)
def test_atomic_datagram_is_no_part_of_a_reassembly_with_its_id(site):
    flow = site.flow()
    first, last = wire.split(flow.leaving(DATA, flags=0, id=7), 600)
    outcome = site.exchange(*map(site.wrap, [first, flow.leaving(id=7), last]))
    assert outcome.v4 == [flow.left(id=7), flow.left(DATA, flags=0, id=7)]


@on(*ALL)
def test_atomic_datagram_survives_outer_fragments(site):
    flow, header = site.flow(), {"id": 0xbeef, "flags": DF | RESERVED}
    assert site.passes(*wire.split(site.wrap(flow.leaving(DATA, **header)), 400)) == flow.left(
        DATA, **header)
    if site.kind == "b4":
        sent = site.exchange(flow.entering(bytes(1472), **header)).v6
        assert site.unwrap(sent) == flow.entered(bytes(1472), **header)


@on(*ALL)
@pytest.mark.parametrize("flags, size, piece", [
    pytest.param(RESERVED, 100, 1440, id="whole"),
    pytest.param(RESERVED, 3000, 4000, id="fragmented here"),
    pytest.param(RESERVED, 1000, 400, id="reassembled"),
    pytest.param(RESERVED, 3000, 1200, id="reassembled and fragmented"),
    pytest.param(RESERVED | DF, 3000, 1200, id="fragments with DF"),
])
def test_reserved_flag_survives_on_a_non_atomic_datagram(site, flags, size, piece):
    """wire.join() checks that every piece has the flags of the first."""
    flow, data = site.flow(), wire.filler(size)
    sent = site.exchange(*wire.split(flow.entering(data, flags=flags), piece)[::-1]).v6
    inner = [site.unwrap(sent)] if sent[0].proto == wire.FRAGMENT else [p.inner for p in sent]
    assert site.same(wire.join(inner), flow.entered(data, flags=flags))

    pieces = wire.split(flow.leaving(data, flags=flags), piece)[::-1]
    assert wire.join(site.exchange(*map(site.wrap, pieces)).v4) == flow.left(data, flags=flags)
