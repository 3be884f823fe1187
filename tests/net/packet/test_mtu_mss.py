# SPDX-License-Identifier: GPL-2.0
"""MSS clamping. Packets are compared whole, so their checksums are too."""

import pytest

from lab import wire
from lab.sites import ALL, BRS, CES, on

NOP, END, SCALE, SACK = b"\x01", b"\x00", b"\x03\x03\x07", b"\x04\x02"

# What comes before and after the option.
LAYOUTS = [(b"", b""), (NOP, SCALE), (SACK, NOP + NOP), (SCALE, END), (NOP * 35, END),
           (NOP * 36, b"")]


def mss(value):
    return b"\x02\x04" + value.to_bytes(2, "big")


def check(site, offered, expected, control=wire.SYN):
    """These options become those, in a SYN that enters and in the SYN-ACK that leaves."""
    flow = site.flow(wire.tcp, control=wire.SYN)
    assert site.enters(flow.entering(control=control, tcp_options=offered)) == flow.entered(
        control=control, tcp_options=expected)
    control |= wire.ACK
    assert site.leaves(flow.leaving(control=control, seq=9, tcp_options=offered)) == flow.left(
        control=control, seq=9, tcp_options=expected)


@on(*ALL)
def test_mss_is_clamped_both_ways_at_any_offset(site):
    with site.settings(mss_clamp=1):
        for before, after in LAYOUTS:
            check(site, before + mss(8960) + after, before + mss(1420) + after)


@on(*CES)
def test_ce_clamps_by_default_to_the_path_mtu(site):
    check(site, mss(1421), mss(1420))
    with site.settings(path_mtu=1280):
        check(site, mss(1460), mss(1200))
    with site.settings(mss_clamp=0):
        check(site, mss(1460), mss(1460))


@on(*BRS)
def test_br_does_not_clamp_by_default(site):
    check(site, mss(1460), mss(1460))


@on("b4", "lwb4")
@pytest.mark.parametrize("options, control", [
    pytest.param(mss(536), wire.SYN, id="smaller"),
    pytest.param(b"", wire.SYN, id="absent"),
    pytest.param(END * 4 + mss(1460), wire.SYN, id="after the end"),
    pytest.param(b"\xfe\x08\x00\x00" + mss(1460), wire.SYN, id="inside another"),
    pytest.param(b"\xfe\x00\x00\x00" + mss(1460), wire.SYN, id="after a length of 0"),
    pytest.param(NOP + mss(1460)[:3], wire.SYN, id="cut short"),
    pytest.param(mss(1460), wire.ACK, id="no SYN"),
])
def test_what_is_left_alone(site, options, control):
    flow = site.flow(wire.tcp, control=control)
    segment = {"control": control, "tcp_options": options}
    assert site.enters(flow.entering(**segment)) == flow.entered(**segment)
