# SPDX-License-Identifier: GPL-2.0
"""draft-despres-intarea-4rd-00: the mapping of section 4, and the checks of sections 6 and 7."""

from collections import namedtuple
from pathlib import Path

import pytest

from lab import model
from lab.messages import configure
from lab.softwire import BR, REMOTE, bare_ce, decapsulates, encapsulates
from lab.wire import tunnel, udp

LENGTHS = range(1, 16)
DOMAIN = f"""
br {BR}
rule 2001:db8::/40      192.0.2.0/24   ea-len 16
rule 2001:db8:1000::/40 203.0.113.0/24 ea-len 4
rule 2001:db8:1100::/40 198.19.0.0/16  ea-len 16
rule 2001:db8:1200::/40 100.64.1.0/24  ea-len 12 suffix 0xa/4
rule 2001:db8:1300::/48 100.64.2.1/32  ea-len 4 psid 2/2
rule 2001:db8:1400::/48 100.64.2.1/32  ea-len 2 psid 3/2
rule 2001:db8:1500::/40 192.0.2.128/25 ea-len 7
rule 2001:db8:ff::/48   100.64.3.0/24  ea-len 8
rule 2001:db8:1600::/40 100.64.4.0/24  ea-len 8 mesh off
""" + "".join(f"rule 2001:db8:2{n:x}00::/40 198.18.{n}.0/24 ea-len {8 + n}\n" for n in LENGTHS)

# A CE, an end that it owns, and the nearest that it does not. Worked out from section 4.4.
Ce = namedtuple("Ce", "prefix ipv6 own foreign")
CES = {
    "ipv4 prefix": Ce("2001:db8:1050::/44", "2001:db8:1050::",
                      ("203.0.113.95", 80), ("203.0.113.96", 80)),
    "whole address": Ce("2001:db8:1101:200::/56", "2001:db8:1101:200::",
                        ("198.19.1.2", 80), ("198.19.1.3", 80)),
    "shared address": Ce("2001:db8:12:ef00::/56", "2001:db8:12:ef00::",
                         ("192.0.2.18", 0xF7FF), ("192.0.2.18", 0xF800)),
    "suffix": Ce("2001:db8:1207:3000::/52", "2001:db8:1207:3a00::",
                 ("100.64.1.7", 0x1300), ("100.64.1.7", 0x12FF)),
    "34-bit domain prefix": Ce("2001:db8:1300:5000::/52", "2001:db8:1300:5000::",
                               ("100.64.2.1", 0b1_10_0101_000000000),
                               ("100.64.2.1", 0b1_10_0100_111111111)),
    "another on that address": Ce("2001:db8:1400:4000::/50", "2001:db8:1400:4000::",
                                  ("100.64.2.1", 0b01_11_01_0000000000),
                                  ("100.64.2.1", 0b01_10_01_0000000000)),
    "longest ipv4 match": Ce("2001:db8:1502::/47", "2001:db8:1502::",
                             ("192.0.2.129", 0xF780), ("192.0.2.1", 0xF780)),
    "longest ipv6 match": Ce("2001:db8:ff:900::/56", "2001:db8:ff:900::",
                             ("100.64.3.9", 80), ("100.64.3.10", 80)),
}
SHARED = CES["shared address"]
NEIGHBOUR = Ce("2001:db8:12:f000::/56", "2001:db8:12:f000::", SHARED.foreign, SHARED.own)
STRANGER = "2001:db8:bad::1"
FIGURE_3 = [(0xF780, 0xF7FF), (0x7BC0, 0x7BFF), (0x3DE0, 0x3DFF), (0x1EF0, 0x1EFF)]

each_ce = pytest.mark.parametrize("who", CES.values(), ids=list(CES))


@pytest.fixture(scope="module")
def br(module_rig):
    return module_rig("role br" + DOMAIN)


@pytest.fixture(scope="module")
def any_ce(module_rig):
    return bare_ce(module_rig, f"prefix {SHARED.prefix}" + DOMAIN)


@pytest.fixture
def ce(any_ce):
    configure(any_ce, prefix=SHARED.prefix)
    return any_ce


def ce_with_psid(length, psid):
    """The prefix, the IPv6 address and the ports of a CE on 198.18.LENGTH.77."""
    bits = model.ce_prefix_bits(f"2001:db8:2{length:x}00::/40", f"198.18.{length}.0/24", 8 + length,
                                f"198.18.{length}.77", psid, length)
    return f"{model.address(bits)}/{len(bits)}", model.address(bits), model.ports_4rd(psid, length)


@each_ce
def test_br_finds_and_checks_the_ce(br, who):
    encapsulates(br, udp(REMOTE, who.own), BR, who.ipv6)
    decapsulates(br, udp(who.own, REMOTE), who.ipv6, BR)
    br.drops("drop_source_spoofed", tunnel(who.ipv6, BR, udp(who.foreign, REMOTE)))


@each_ce
def test_ce_derives_what_it_owns_from_its_prefix(ce, who):
    configure(ce, prefix=who.prefix)
    encapsulates(ce, udp(who.own, REMOTE), who.ipv6, BR)
    decapsulates(ce, udp(REMOTE, who.own), BR, who.ipv6)
    ce.drops("drop_not_from_us", udp(who.foreign, REMOTE))
    ce.drops("drop_not_for_us", tunnel(BR, who.ipv6, udp(REMOTE, who.foreign)))


@pytest.mark.parametrize("first, last", FIGURE_3)
def test_figure_3(br, first, last):
    for port, owner in (first - 1, "ee"), (first, "ef"), (last, "ef"), (last + 1, "f0"):
        encapsulates(br, udp(REMOTE, ("192.0.2.18", port)), BR, f"2001:db8:12:{owner}00::")


@pytest.mark.parametrize("length", LENGTHS)
def test_every_psid_length(br, ce, length):
    address, psid = f"198.18.{length}.77", 0x5A5B >> (15 - length)
    prefix, ipv6, ports = ce_with_psid(length, psid)
    configure(ce, prefix=prefix)
    for port in model.edges(ports):
        encapsulates(br, udp(REMOTE, (address, port)), BR, ipv6)
    own = address, ports[0]
    encapsulates(ce, udp(own, REMOTE), ipv6, BR)
    decapsulates(br, udp(own, REMOTE), ipv6, BR)
    decapsulates(ce, udp(REMOTE, own), BR, ipv6)

    foreign = address, model.ports_4rd(psid ^ 1, length)[0]
    ce.drops("drop_not_from_us", udp(foreign, REMOTE))
    br.drops("drop_source_spoofed", tunnel(ipv6, BR, udp(foreign, REMOTE)))


@pytest.mark.parametrize("length, lowest", [(1, 4096), (12, 4096), (13, 8192), (14, 16384),
                                            (15, 32768)])
def test_ports_below_the_lowest_head_are_nobodys(br, length, lowest):
    address, (_, ipv6, _) = f"198.18.{length}.77", ce_with_psid(length, 0)
    encapsulates(br, udp(REMOTE, (address, lowest)), BR, ipv6)
    br.drops("drop_no_owner", udp(REMOTE, (address, lowest - 1)))
    br.drops("drop_source_unowned", tunnel(ipv6, BR, udp((address, lowest - 1), REMOTE)))


def test_ports_outside_a_long_domain_prefix_are_nobodys(br):
    encapsulates(br, udp(REMOTE, ("100.64.2.1", 0xC000)), BR, "2001:db8:1300::")
    br.drops("drop_no_owner", udp(REMOTE, ("100.64.2.1", 0xBFFF)))


@pytest.mark.parametrize("inside", [SHARED.foreign, CES["whole address"].own])
def test_br_refuses_a_domain_source_from_the_internet(br, inside):
    """Section 6.2.1 step 2."""
    encapsulates(br, udp(REMOTE, SHARED.own), BR, SHARED.ipv6)
    br.drops("drop_source_inside", udp(inside, SHARED.own))


@pytest.mark.parametrize("reason, ipv6, source, destination", [
    ("drop_loop", BR, SHARED.own, REMOTE),
    ("drop_source_spoofed", STRANGER, SHARED.own, REMOTE),
    ("drop_source_spoofed", SHARED.ipv6 + "1", SHARED.own, REMOTE),
    ("drop_source_spoofed", SHARED.ipv6, SHARED.foreign, (REMOTE[0], SHARED.own[1])),
    ("drop_source_unowned", SHARED.ipv6, ("198.51.100.9", SHARED.own[1]), REMOTE),
    ("drop_not_unicast", SHARED.ipv6, SHARED.own, ("224.0.0.1", 7)),
])
def test_br_checks_a_tunnel_packet(br, reason, ipv6, source, destination):
    """Section 6.2.2 step 2, and section 7."""
    decapsulates(br, udp(SHARED.own, REMOTE), SHARED.ipv6, BR)
    assert not br.drops(reason, tunnel(ipv6, BR, udp(source, destination)))


def test_br_checks_the_suffix(br):
    who = CES["suffix"]
    decapsulates(br, udp(who.own, REMOTE), who.ipv6, BR)
    br.drops("drop_source_spoofed", tunnel("2001:db8:1207:3000::", BR, udp(who.own, REMOTE)))


@pytest.mark.parametrize("who", [NEIGHBOUR, *(c for c in CES.values() if c != SHARED)],
                         ids=lambda who: who.prefix)
def test_ce_to_ce_is_direct(ce, who):
    """Sections 6.2.3 and 6.2.4."""
    encapsulates(ce, udp(SHARED.own, who.own), SHARED.ipv6, who.ipv6)
    decapsulates(ce, udp(who.own, SHARED.own), who.ipv6, SHARED.ipv6)
    ce.drops("drop_source_inside", tunnel(BR, SHARED.ipv6, udp(who.own, SHARED.own)))
    ce.drops("drop_source_spoofed", tunnel(STRANGER, SHARED.ipv6, udp(who.own, SHARED.own)))


@pytest.mark.parametrize("other", [("100.64.4.1", 80), ("192.0.2.18", 80)],
                         ids=["mesh off", "nobody's port"])
def test_ce_uses_the_br_where_it_derives_no_address(ce, other):
    encapsulates(ce, udp(SHARED.own, other), SHARED.ipv6, BR)
    decapsulates(ce, udp(other, SHARED.own), BR, SHARED.ipv6)


@pytest.mark.parametrize("reason, ipv6", [("drop_source_unowned", STRANGER),
                                          ("drop_source_unowned", NEIGHBOUR.ipv6),
                                          ("drop_loop", SHARED.ipv6)])
def test_ce_takes_the_internets_packets_only_from_the_br(ce, reason, ipv6):
    """Section 6.2.4 step 2."""
    decapsulates(ce, udp(REMOTE, SHARED.own), BR, SHARED.ipv6)
    ce.drops(reason, tunnel(ipv6, SHARED.ipv6, udp(REMOTE, SHARED.own)))


def test_ce_sends_nothing_back_into_the_tunnel(rig):
    ce = rig(f"prefix {SHARED.prefix}\nnat off" + DOMAIN)
    packet = tunnel(BR, SHARED.ipv6, udp(REMOTE, SHARED.own))
    assert not ce.drops("drop_loop", packet)
    ce.ns.ip(f"route add {SHARED.own[0]} via 192.168.1.2")
    ce.passes(packet)


def test_ce_address_may_be_the_subnet_router_anycast_of_its_lan(ce):
    who = CES["whole address"]
    configure(ce, prefix=who.prefix)
    ce.ns.ip(f"addr add {who.ipv6}1/64 dev v4 nodad")
    with ce.ns.entered():
        anycast = Path("/proc/thread-self/net/anycast6").read_text()
    assert "20010db8110102000000000000000000" in anycast
    encapsulates(ce, udp(who.own, REMOTE), who.ipv6, BR)
    decapsulates(ce, udp(REMOTE, who.own), BR, who.ipv6)
