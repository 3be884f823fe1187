# SPDX-License-Identifier: GPL-2.0
"""Addresses that may not cross: RFC 3927 section 2.7 and RFC 6052 section 3.1."""

import pytest

from lab import kinds, plat, translators, wire
from lab.domain import INTERNET
from lab.rfc7600 import to_ipv4
from lab.rfc7915 import embed, to6
from lab.rig import CORE_ROUTER, DEV, LAN_HOSTS
from lab.sites import on

LINK_LOCAL, TWIN = "169.254.7.7", "169.253.7.7"
WELL_KNOWN = "64:ff9b::/96"
RELAYS = (*kinds.RELAYS, "4rd-u-br")

device = kinds.fixture()


def readdressed(packet, **address):
    """With a checksum that conntrack accepts."""
    return translators.zero_checksum(packet).but(**address)


def from_far_side(device, kind, leaving, address):
    """`leaving`, with this in place of the Internet's address."""
    field = "dst" if kind in RELAYS else "src"
    if kind in kinds.REVERSIBLE:
        return device.flow().other.tunnel(to_ipv4(leaving).but(**{field: address}))
    if kind in kinds.TUNNELS:
        return leaving.but(payload=leaving.inner.but(**{field: address}))
    pref64 = translators.DMR if kind.startswith("map-t") else translators.PREF64
    return leaving.but(**{field: embed(pref64, address)})


@on(*kinds.ALL, *kinds.REVERSIBLE)
def test_link_local_address_on_the_internets_side(device, kind):
    entering, leaving = kinds.conversation(device)
    field = "src" if kind in RELAYS else "dst"
    with device.settings(**({"bogon_filter": 0} if kind.startswith("clat") else {})):
        for packet in (lambda address: readdressed(entering(), **{field: address}),
                       lambda address: from_far_side(device, kind, leaving(), address)):
            assert "drop_bogon" not in device.exchange(packet(TWIN)).counters
            assert all(error.icmp for error in device.drops("drop_bogon", packet(LINK_LOCAL)))
        device.passes(readdressed(entering(), **{field: TWIN}))


@on(*kinds.CES, "4rd-u-ce")
def test_link_local_source_on_the_lan(device, kind):
    entering, _ = kinds.conversation(device)
    assert not device.drops("drop_bogon", readdressed(entering(), src=LINK_LOCAL))
    device.passes(readdressed(entering(), src=LAN_HOSTS[1]))


def test_link_local_address_of_an_eam(netns):
    siit = translators.Translator(netns("dut"), "edge", translators.CONFS["siit"] + "".join(
        f"eam {address}/32 2001:db8:7::{i}/128\nroute {address}/32\n"
        for i, address in enumerate((TWIN, LINK_LOCAL))))
    remote = INTERNET, 7
    for i, address in enumerate((TWIN, LINK_LOCAL)):
        back = to6(wire.udp((address, 7), remote), f"2001:db8:7::{i}",
                   embed(translators.PREF64, INTERNET))
        outcome = siit.exchange(wire.udp(remote, (address, 7)), back)
        assert outcome.counters == ({"drop_bogon": 2, "icmp_sent": 2} if i else
                                    {"rx_packets": 1, "tx_packets": 1})


@on("siit")
def test_error_from_a_link_local_router_gets_another_source(device):
    flow = device.flow()
    error = device.passes(flow.error_leaving((3, 0), flow.entered(),
                                             src=embed(translators.PREF64, LINK_LOCAL)))
    assert (error.src, error.icmp) == (translators.DUMMY, (11, 0))


@pytest.mark.parametrize("conf, near6", [
    (f"role br\npool {plat.POOL[0]}", "2001:db8:a::1"),
    (f"local {translators.CLAT_ADDRESS}", None), (f"prefix {translators.CLAT_PREFIX}", None)],
    ids=["plat", "clat-nat", "clat"])
def test_benchmark_address_under_the_well_known_prefix(netns, conf, near6):
    """The sender is told: RFC 7915 sections 4.4 and 5.4."""
    device = translators.Translator(netns("dut"), "own",
                                    f"mode 464xlat\npref64 {WELL_KNOWN}\n{conf}")

    def to(address):
        packet = wire.udp((LAN_HOSTS[0], 7), (address, 7))
        return to6(packet, near6, embed(WELL_KNOWN, address)) if near6 else packet

    for address in "198.20.0.1", INTERNET:
        device.passes(to(address))
    for address in "198.18.0.1", "10.0.0.1":
        [error] = device.drops("drop_bogon", to(address))
        assert (error.dst, error.icmp) == ((near6, (1, 1)) if near6 else (LAN_HOSTS[0], (3, 13)))


def test_routed_address_without_an_eam(netns):
    siit = translators.Translator(netns("dut"), "edge", translators.CONFS["siit"]
                                  + "eam 192.0.2.1/32 2001:db8:7::1/128\n")
    siit.ns.ip(f"route add 2001:db8:7::1 via {CORE_ROUTER}")
    assert siit.passes(wire.udp((INTERNET, 7), ("192.0.2.1", 7))).dst == "2001:db8:7::1"
    [error] = siit.drops("drop_no_owner", wire.udp((INTERNET, 7), ("192.0.2.2", 7)))
    assert (error.dst, error.icmp) == (INTERNET, (3, 13))
    assert "drop_no_owner" in siit.ns.run(
        f"4rdctl -j explain {DEV} from {INTERNET} to 192.0.2.2", status=None).stdout
