# SPDX-License-Identifier: GPL-2.0
"""The DS-Lite B4: RFC 6333."""

import socket

import pytest

from lab import model, poll, traffic, wire
from lab.domain import BR, INTERNET, STRANGER, Domain
from lab.isp import LAN_HOSTS, SERVER
from lab.rig import DEV, UNDERLAY_IPV6
from lab.sites import Site, on

B4_IPV4 = "192.0.0.2"
CONF = f"mode ds-lite\nbr {BR}\n"
OUTBOUND = wire.udp((LAN_HOSTS[0], 5000), (INTERNET, 7))


@on("b4")
@pytest.mark.parametrize("proto", [wire.UDP, wire.TCP, wire.GRE, 50, 253])
def test_any_protocol_crosses_untranslated(site, proto):
    out = wire.ipv4(LAN_HOSTS[0], INTERNET, proto, bytes(40), flags=0)
    back = out.but(src=out.dst, dst=out.src)
    outcome = site.exchange(out, site.wrap(back))
    assert site.unwrap(outcome.v6) == out.forwarded() and outcome.v4 == [back.forwarded()]
    assert outcome.counters == {"tx_packets": 1, "rx_packets": 1}


@on("b4")
def test_only_the_aftr_is_heard(site):
    flow = site.flow()
    site.leaves(flow.leaving())
    assert not site.drops("drop_source_spoofed", site.wrap(flow.leaving(), STRANGER))


@on("b4")
def test_own_packets_come_from_the_well_known_address(site):
    """Section 5.7."""
    site.v6.frames()
    site.ns.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"data", (INTERNET, 7))
    assert site.unwrap([*map(wire.parse, site.v6.raw())]).src == B4_IPV4
    [answer] = site.exchange(site.wrap(wire.echo("192.0.0.1", B4_IPV4, 9))).v6
    assert (answer.inner.src, answer.inner.icmp) == (B4_IPV4, (wire.ECHO_REPLY, 0))


@on("b4")
def test_it_is_no_nat(site):
    assert "nat" in site.ns.run(f"4rdctl set {DEV} nat on", status=1).stderr
    site.check_both_ways()


def test_tunnel_address_is_local_or_in_the_prefix_or_the_hosts(netns):
    site = Site(netns("b4"), "b4", CONF + "local 2001:db8:1::b4\nprefix 2001:db8:2::/56\n")
    assert site.passes(OUTBOUND).src == "2001:db8:1::b4"

    site.up(CONF + "prefix 2001:db8:2::/56\n")
    assert site.passes(OUTBOUND).src == model.with_iid(model.prefix_bits("2001:db8:2::/56"),
                                                       B4_IPV4)

    def sends_from(address):
        return [packet.src for packet in site.exchange(OUTBOUND).v6] == [address]

    site.up(CONF)
    poll.until(lambda: sends_from(UNDERLAY_IPV6), "the host's address")
    site.local = "2001:db8:cafe::99"
    site.ns.ip(f"addr add {site.local}/64 dev v6 nodad", f"addr del {UNDERLAY_IPV6}/64 dev v6")
    poll.until(lambda: sends_from(site.local), "the host's new address")
    site.check_both_ways()


def test_sockets_work_through_ip6_tunnel_as_the_aftr(netns):
    isp = Domain("ds-lite").isp(netns)
    with isp.counting(isp.ces[0]) as counters:
        assert traffic.tcp(isp.lans[0], isp.server, SERVER)[0] == LAN_HOSTS[0]
        assert traffic.udp(isp.lans[0], isp.server, SERVER, 4000)[0] == LAN_HOSTS[0]
        assert traffic.tcp(isp.ces[0], isp.server, SERVER)[0] == B4_IPV4
    assert not [name for name in counters if "drop" in name or "nat" in name]
