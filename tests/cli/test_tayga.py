# SPDX-License-Identifier: GPL-2.0
"""convert --from tayga. Defaults and meanings are those of Tayga's manual and source."""

import pytest

from foreign import TAYGA_NAT64, TAYGA_SIIT


@pytest.fixture
def tayga(imported):
    return lambda text, status=0: imported("tayga", text, status)


def test_maps_make_a_siit(tayga):
    done = tayga(TAYGA_SIIT)
    assert done.lines == {
        "mode siit", "role br", "pref64 2001:db8:64::/96", "icmp-source4 198.51.100.9",
        "lowest-ipv6-mtu 1280", "path-mtu 1500", "zero-checksum drop",
        "eam 203.0.113.7/32 2001:db8:a::7/128", "eam 203.0.113.32/28 2001:db8:b::/124",
        "eam 203.0.113.64/32 2001:db8:c::1/128"}
    for text in ("in:2: warning: tun-device does not", "in:3: warning: ipv4-addr becomes",
                 "added lowest-ipv6-mtu", "added path-mtu", "added zero-checksum", "with route"):
        assert text in done.err


def test_a_dynamic_pool_makes_a_plat(tayga):
    done = tayga(TAYGA_NAT64)
    assert {"mode 464xlat", "role br", "pool 10.64.0.0/22"} <= done.lines
    assert "in:4: warning: dynamic-pool becomes a PLAT's pool" in done.err
    assert "in:5: warning: data-dir does not carry over" in done.err
    assert "both map and dynamic-pool" in tayga(TAYGA_NAT64 + "map 10.9.9.9 2001:db8::9", 1).err
    assert "no prefix or map" in tayga(TAYGA_NAT64.replace("prefix", "#"), 1).err


@pytest.mark.parametrize("directive, statement", [
    ("ipv6-addr 2001:db8::9", "icmp-source6 2001:db8::9"),
    ("OFFLINK-MTU 9000", "lowest-ipv6-mtu 9000"),
    ("offlink-mtu 9000", "path-mtu 9000"),
    ("strict-frag-hdr 1", "frag-header on"),
    ("strict-frag-hdr false", "frag-header off"),
    ("udp-cksum-mode calculate", "zero-checksum fill"),
    ("udp-cksum-mode drop", "zero-checksum drop"),
    ("tun-route 203.0.113.0/24", "route 203.0.113.0/24"),
    ("tun-route 203.0.113.7", "route 203.0.113.7/32"),
])
def test_what_carries_over(tayga, directive, statement):
    assert statement in tayga(TAYGA_SIIT + directive).lines


@pytest.mark.parametrize("directive", [
    "udp-cksum-mode fwd", "tun-up yes", "tun-ip 192.0.2.1/24", "tun-route 64:ff9b::/96",
    "workers 4", "log drop reject", "wkpf-strict no"])
def test_what_is_lost_is_named(tayga, directive):
    done = tayga(TAYGA_SIIT.replace("2001:db8:64::", "64:ff9b::") + directive)
    assert f"in:8: warning: {directive.split()[0]} does not carry over" in done.err


@pytest.mark.parametrize("directive, message", [
    ("map-file more.map", "put that file's lines"),
    ("map 192.0.2.1 2001:db8:d::/64", "of the same size"),
    ("map 192.0.2.1/24 2001:db8:d::/120", "bits set past its length"),
    ("map 192.0.2.1", "has 1 value; expected 2"),
    ("map 203.0.113.7 2001:db8:d::1", "line 5"),
    ("mpa 192.0.2.1 2001:db8:d::1", "did you mean map?"),
    ("prefix 2001:db8:65::/96", "already given (line 4)"),
    ("log drop map 192.0.2.1 2001:db8:d::1", "log cannot be 'map'"),
    ("strict-frag-hdr maybe", "expected on or off"),
    ("udp-cksum-mode keep", "expected drop, calc or fwd"),
])
def test_refusals(tayga, directive, message):
    [error] = tayga(TAYGA_SIIT + directive, 1).errors
    assert error.startswith("in:8: ") and message in error
