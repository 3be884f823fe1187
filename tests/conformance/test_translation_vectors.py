# SPDX-License-Identifier: GPL-2.0
"""The MAP-T and RFC 6052 vectors of $CORPUS/vectors.json, offline and in the module."""

import json
import os
from ipaddress import ip_address
from pathlib import Path

import pytest

from lab import wire
from lab.domain import INTERNET
from lab.rfc7915 import to6
from lab.rig import LAN_HOSTS
from lab.translators import DMR, Translator
from test_vectors import calc, check, published_ranges

VECTORS = json.loads(Path(os.environ["CORPUS"], "vectors.json").read_text())


def vectors(mode, op):
    return pytest.mark.parametrize("vector", [
        pytest.param(vector, id=vector["id"]) for vector in VECTORS
        if (vector["mode"], vector["op"]) == (mode, op)])


def domain(given):
    rule = "rule {ipv6} {ipv4} ea-len {ea_len} offset {offset}".format(**given["rule"])
    if "psid" in given:
        rule += " psid {psid}/{psid_len}".format(**given)
    return ["mode map-t", f"pref64 {given.get('dmr', DMR)}", f"iid {given['iid']}", rule]


@pytest.fixture(scope="module")
def br(module_netns):
    return Translator(module_netns("br"), "map-t-br")


@pytest.fixture(scope="module")
def ce(module_netns):
    return Translator(module_netns("ce"), "map-t-ce")


@vectors("map-t", "derive")
def test_derive(ce, br, vector):
    given, expected = vector["inputs"], vector["expected"]
    words = [*domain(given), f"prefix {given['delegated']}"]
    own = calc(ce.ns, *words)
    check(own, expected)

    ce.up("\n".join(words))
    br.up("\n".join([*domain(given), "role br"]))
    sent = ce.passes(wire.udp((LAN_HOSTS[0], 5000), (INTERNET, 7)))
    assert (sent.src, br.passes(sent).src) == (expected["ce_ipv6"], own["ipv4"])
    for pair in published_ranges(expected):
        for port in pair:
            assert br.passes(wire.udp((INTERNET, 7), (own["ipv4"], port))).dst == sent.src


@vectors("map-t", "lookup")
def test_lookup(br, vector):
    given, expected = vector["inputs"], dict(vector["expected"])
    peer6 = expected.pop("peer_ipv6")
    check(calc(br.ns, *domain(given), "to {ipv4} port {port}".format(**given)), expected)
    assert calc(br.ns, *domain(given), f"to {given['peer_ipv4']}")["ipv6"] == peer6

    br.up("\n".join([*domain(given), "role br"]))
    own, peer = (given["ipv4"], given["port"]), (given["peer_ipv4"], given["peer_port"])
    down = br.passes(wire.udp(peer, own))
    assert (down.src, down.dst) == (peer6, expected["ce_ipv6"])
    up = br.passes(to6(wire.udp(own, peer), down.dst, peer6))
    assert (up.src, up.dst) == (own[0], peer[0])


@vectors("rfc6052", "embed")
def test_embed(ce, vector):
    given, ipv6 = vector["inputs"], str(ip_address(vector["expected"]["ipv6"]))
    pref64 = f"pref64 {given['prefix']}"
    assert calc(ce.ns, pref64, "to", given["ipv4"])["ipv6"] == ipv6
    assert calc(ce.ns, pref64, "to", ipv6)["ipv4"] == given["ipv4"]

    ce.up(f"mode 464xlat\n{pref64}\nprefix 3fff::/96")
    assert ce.passes(wire.udp((LAN_HOSTS[0], 5000), (given["ipv4"], 7))).dst == ipv6
