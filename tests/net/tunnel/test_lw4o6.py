# SPDX-License-Identifier: GPL-2.0
"""RFC 7596: the lwAFTR's bindings and the lwB4's port set."""

import pytest

from lab import model, wire
from lab.genl import FRD
from lab.messages import binding, change, configure
from lab.rfc7915 import message
from lab.rig import DEV
from lab.softwire import BR, REMOTE, bare_ce, decapsulates, encapsulates, unwrap
from lab.wire import tunnel, udp

OTHER_BR = "2001:db8:ffff::2"
ONE, TWO, WHOLE = ("192.0.2.1", 1024), ("192.0.2.1", 2048), ("192.0.2.2", 80)
B4 = {ONE: "2001:db8:1::1", TWO: "2001:db8:1::2", WHOLE: "2001:db8:1::3"}

# (psid, length, offset): every length, and every offset with the longest PSID that it allows.
SETS = [(0xA5A7 >> (16 - length), length, offset) for length, offset in
        [*((n, 0) for n in range(1, 17)), *((16 - a, a) for a in range(1, 16)), (8, 4), (6, 6)]]
# These share 192.0.2.3 without overlapping.
MIXED = [(0, 6, 0), (1, 2, 6), (0x80, 8, 6), (0x30, 6, 6), (0x0400, 16, 0)]

AFTR = f"""
mode lw4o6
role br
br {BR}
route 192.0.2.0/24
binding 192.0.2.1 psid 1/6 b4 {B4[ONE]}
binding 192.0.2.1 psid 2/6 b4 {B4[TWO]}
binding 192.0.2.2 b4 {B4[WHOLE]} br {OTHER_BR}
""" + "".join(f"binding 192.0.2.3 psid {psid}/{length} offset {offset} b4 2001:db8:3::{i + 1}\n"
              for i, (psid, length, offset) in enumerate(MIXED))

PREFIX, LWB4_IPV6 = "2001:db8:12:3400::/56", "2001:db8:12:3400:0:c000:201:1"
LWB4 = f"mode lw4o6\nbr {BR}\nprefix {PREFIX}\nipv4 192.0.2.1\npsid 1/6"


@pytest.fixture(scope="module")
def aftr(module_rig):
    return module_rig(AFTR)


@pytest.fixture(scope="module")
def any_lwb4(module_rig):
    return bare_ce(module_rig, LWB4)


@pytest.fixture
def lwb4(any_lwb4):
    configure(any_lwb4, prefix=PREFIX, ipv4="192.0.2.1", psid=1, psid_len=6, offset=0,
              icmp_refusals=0, icmp_errors=1)
    return any_lwb4


def sample(psid, length, offset):
    """A set's lowest and highest port, and one just outside it."""
    ports = model.ports_map(psid, length, offset)
    return sorted({ports[0], ports[-1]}), ports[0] - 1


@pytest.mark.parametrize("psid, length, offset", SETS)
def test_any_length_and_offset_takes_effect_live(aftr, lwb4, psid, length, offset):
    address, (ports, outside) = "192.0.2.4", sample(psid, length, offset)
    b4 = model.with_iid(model.prefix_bits(PREFIX), address, psid)
    configure(lwb4, ipv4=address, psid=psid, psid_len=length, offset=offset)
    change(aftr, FRD.CMD_BINDING_ADD, binding(address, psid, length, b4, offset))
    try:
        for port in ports:
            encapsulates(aftr, udp(REMOTE, (address, port)), BR, b4)
            encapsulates(lwb4, udp((address, port), REMOTE), b4, BR)
        decapsulates(aftr, udp((address, ports[0]), REMOTE), b4, BR)
        aftr.drops("drop_source_unowned", tunnel(b4, BR, udp((address, outside), REMOTE)))
        lwb4.drops("drop_not_from_us", udp((address, outside), REMOTE))
    finally:
        change(aftr, FRD.CMD_BINDING_DEL, binding(address, psid, length, b4, offset))
    aftr.drops("drop_no_owner", udp(REMOTE, (address, ports[0])))


def test_lengths_and_offsets_mix_on_one_address(aftr):
    for i, ports in enumerate(MIXED):
        for port in sample(*ports)[0]:
            encapsulates(aftr, udp(REMOTE, ("192.0.2.3", port)), BR, f"2001:db8:3::{i + 1}")
            decapsulates(aftr, udp(("192.0.2.3", port), REMOTE), f"2001:db8:3::{i + 1}", BR)
    aftr.drops("drop_no_owner", udp(REMOTE, ("192.0.2.3", 0x0401)))


def test_new_length_joins_a_bound_address_live(aftr):
    end, words = ("192.0.2.1", 4096), "192.0.2.1 psid 32/9 b4 2001:db8:1::9"
    aftr.drops("drop_no_owner", udp(REMOTE, end))
    aftr.ns.run(f"4rdctl binding add {DEV} {words}")
    encapsulates(aftr, udp(REMOTE, end), BR, "2001:db8:1::9")
    encapsulates(aftr, udp(REMOTE, ONE), BR, B4[ONE])
    aftr.ns.run(f"4rdctl binding del {DEV} {words}")
    aftr.drops("drop_no_owner", udp(REMOTE, end))


@pytest.mark.parametrize("end, br, wrong_br", [(ONE, BR, OTHER_BR), (WHOLE, OTHER_BR, BR)])
def test_binding_has_its_own_br(aftr, end, br, wrong_br):
    encapsulates(aftr, udp(REMOTE, end), br, B4[end])
    decapsulates(aftr, udp(end, REMOTE), B4[end], br)
    aftr.drops("drop_wrong_br", tunnel(B4[end], wrong_br, udp(end, REMOTE)))


@pytest.mark.parametrize("reason, b4, source, destination", [
    ("drop_source_spoofed", B4[TWO], ONE, REMOTE),
    ("drop_source_spoofed", "2001:db8:bad::1", ONE, REMOTE),
    ("drop_source_spoofed", B4[ONE], TWO, (REMOTE[0], ONE[1])),
    ("drop_source_unowned", B4[ONE], (ONE[0], 1023), (REMOTE[0], ONE[1])),
    ("drop_source_unowned", B4[ONE], ("192.0.2.99", ONE[1]), REMOTE),
])
def test_lwaftr_checks_address_port_and_b4_together(aftr, reason, b4, source, destination):
    decapsulates(aftr, udp(ONE, REMOTE), B4[ONE], BR)
    [error] = aftr.drops(reason, tunnel(b4, BR, udp(source, destination)))
    assert (error.dst, *error.icmp) == (b4, 1, 5)


@pytest.mark.parametrize("end", [(ONE[0], 1023), (ONE[0], 3072), ("192.0.2.99", ONE[1])])
def test_lwaftr_refuses_what_no_binding_owns(aftr, end):
    encapsulates(aftr, udp(REMOTE, ONE), BR, B4[ONE])
    [error] = aftr.drops("drop_no_owner", udp((REMOTE[0], ONE[1]), end))
    assert (error.dst, *error.icmp) == (REMOTE[0], 3, 1)


@pytest.mark.parametrize("end, br", [(TWO, BR), (WHOLE, OTHER_BR)])
def test_hairpin(aftr, end, br):
    packet = udp(ONE, end)
    outcome = aftr.exchange(tunnel(B4[ONE], BR, packet))
    assert [*map(unwrap, outcome.v6), *outcome.v4] == [(br, B4[end], packet.forwarded())]
    assert outcome.counters == {"hairpinned": 1, "rx_packets": 1, "rx_bytes": len(packet),
                                "tx_packets": 1, "tx_bytes": len(packet)}
    aftr.drops("drop_source_spoofed", tunnel(B4[TWO], BR, packet))


def test_without_hairpin_the_packet_leaves_by_the_ipv4_side_and_may_return(rig):
    aftr, packet = rig(AFTR + "hairpin off"), udp(ONE, TWO)
    outcome = aftr.exchange(tunnel(B4[ONE], BR, packet))
    assert (outcome.v4, outcome.v6) == ([packet.forwarded()], [])
    assert "hairpinned" not in outcome.counters
    encapsulates(aftr, packet.forwarded(), BR, B4[TWO])


@pytest.mark.parametrize("prefix, psid, length, ipv6", [
    (PREFIX, 1, 6, LWB4_IPV6),
    ("2001:db8:a::/48", 0x34, 8, "2001:db8:a::c000:201:34"),
    ("2001:db8:a:b::/64", 0xBEEF, 16, "2001:db8:a:b:0:c000:201:beef"),
    ("2001:db8:a:b::/64", 0, 0, "2001:db8:a:b:0:c000:201:0"),
])
def test_lwb4_constructs_its_address(lwb4, prefix, psid, length, ipv6):
    """Section 5.1, figure 3."""
    configure(lwb4, prefix=prefix, psid=psid, psid_len=length)
    own = "192.0.2.1", model.ports_map(psid, length, 0)[-1]
    encapsulates(lwb4, udp(own, REMOTE), ipv6, BR)
    decapsulates(lwb4, udp(REMOTE, own), BR, ipv6)


def test_lwb4_takes_a_given_address(rig):
    lwb4 = bare_ce(rig, f"{LWB4}\nlocal {B4[ONE]}")
    encapsulates(lwb4, udp(ONE, REMOTE), B4[ONE], BR)
    decapsulates(lwb4, udp(REMOTE, ONE), BR, B4[ONE])


def test_lwb4_reaches_its_neighbour_through_the_lwaftr(lwb4):
    encapsulates(lwb4, udp(ONE, TWO), LWB4_IPV6, BR)
    decapsulates(lwb4, udp(TWO, ONE), BR, LWB4_IPV6)


@pytest.mark.parametrize("reason, ipv6, source, destination", [
    ("drop_source_spoofed", B4[TWO], TWO, ONE),
    ("drop_not_for_us", BR, (REMOTE[0], ONE[1]), TWO),
    ("drop_not_for_us", BR, REMOTE, ("192.0.2.2", ONE[1])),
])
def test_lwb4_checks_a_tunnel_packet(lwb4, reason, ipv6, source, destination):
    decapsulates(lwb4, udp(REMOTE, ONE), BR, LWB4_IPV6)
    assert not lwb4.drops(reason, tunnel(ipv6, LWB4_IPV6, udp(source, destination)))


@pytest.mark.parametrize("destination", [TWO, ("192.0.2.2", ONE[1])])
def test_lwb4_reports_what_is_not_for_it_if_asked(lwb4, destination):
    """RFC 7596 section 5.2. RFC 1812 section 4.3.2.3 limits the error to 576 bytes."""
    configure(lwb4, icmp_refusals=1)
    decapsulates(lwb4, udp(REMOTE, ONE), BR, LWB4_IPV6)
    packet = udp(REMOTE, destination, wire.filler(1000), flags=0)
    for pieces in [packet], wire.split(packet, 600) if destination == TWO else [packet]:
        [sent] = lwb4.drops("drop_not_for_us", *(tunnel(BR, LWB4_IPV6, piece) for piece in pieces))
        source, relay, error = unwrap(sent)
        assert (source, relay, error.src, error.dst) == (LWB4_IPV6, BR, ONE[0], REMOTE[0])
        assert (error.icmp, error.quote) == ((3, 13), packet[:548]) and wire.intact(error)


def test_lwb4s_refusal_obeys_the_rules_for_errors(lwb4):
    def answers(packet, reason="drop_not_for_us", sender=BR):
        return len(lwb4.drops(reason, tunnel(sender, LWB4_IPV6, packet)))

    configure(lwb4, icmp_refusals=1)
    stray = udp(REMOTE, WHOLE, wire.filler(100), flags=0)
    assert answers(stray) == 1
    assert answers(stray, "drop_source_spoofed", B4[TWO]) == 0
    assert answers(stray.piece(48, 200)) == 0
    assert answers(message(REMOTE[0], TWO[0], (3, 3), udp(TWO, REMOTE))) == 0
    configure(lwb4, icmp_errors=0)
    assert answers(stray) == 0
