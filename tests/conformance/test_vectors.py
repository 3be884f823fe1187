# SPDX-License-Identifier: GPL-2.0
"""The 4rd and MAP-E mapping vectors of $CORPUS/vectors.json, offline and in the module."""

import json
import os
from pathlib import Path

import pytest

from lab import genl, model, wire
from lab.domain import BR, INTERNET
from lab.genl import FRD
from lab.rig import LAN_HOSTS
from lab.sites import Site

VECTORS = {vector["id"]: vector
           for vector in json.loads(Path(os.environ["CORPUS"], "vectors.json").read_text())
           if vector["mode"] in ("4rd", "map-e") and vector["op"] != "dhcp"}
COMPLAINTS = {"prefix-too-short": "too short", "prefix-outside-rule": "no rule"}


def vectors(chosen):
    return pytest.mark.parametrize("vector", [
        pytest.param(vector, id=name) for name, vector in VECTORS.items() if chosen(vector)])


ces = vectors(lambda vector: vector["op"] != "lookup" and "error" not in vector["expected"])


def domain(vector):
    """The statements that a CE and its BR share. A bare port set is given a rule to carry it."""
    given = vector["inputs"]
    rule = given.get("rule") or {"ipv6": "2001:db8::/40", "ipv4": "192.0.2.1/32",
                                 "ea_len": given["psid_len"], "offset": given.get("offset")}
    words = "rule {ipv6} {ipv4} ea-len {ea_len}".format(**rule)
    if rule["offset"] is not None:
        words += f" offset {rule['offset']}"
    if "rule" in given and "psid" in given:
        words += " psid {psid}/{psid_len}".format(**given)
    return [f"mode {vector['mode']}", f"br {given.get('br', BR)}", words,
            *([f"iid {given['iid']}"] if "iid" in given else [])]


def prefix(vector):
    given = vector["inputs"]
    if "delegated" in given:
        return f"prefix {given['delegated']}"
    bits = model.prefix_bits("2001:db8::/40") + model.bits(given["psid"], given["psid_len"])
    return f"prefix {model.address(bits)}/{len(bits)}"


def calc(ns, *words, status=0):
    done = ns.run(" ".join(["4rdctl -j calc", *words]), status=status)
    return done.stderr if status else json.loads(done.stdout)


def check(result, expected):
    """Every key of `expected` must be one that is compared here."""
    ranges = result["ports"]
    known = {**result, "ce_ipv6": result["ipv6"], "port_ranges": ranges,
             "range_count": len(ranges), "port_count": sum(b - a + 1 for a, b in ranges),
             "first_range": ranges[0], "first_ranges": ranges[:2],
             "last_range": ranges[-1], "last_ranges": ranges[-2:]}
    assert {key: known[key] for key in expected} == expected


def published_ranges(expected):
    return [*(expected[key] for key in ("first_range", "last_range") if key in expected),
            *(pair for key in ("port_ranges", "first_ranges", "last_ranges")
              for pair in expected.get(key, []))]


@pytest.fixture(scope="module")
def br(module_netns):
    return Site(module_netns("br"), "map-br")


@pytest.fixture(scope="module")
def ce(module_netns):
    return Site(module_netns("ce"), "map-ce")


@ces
def test_calc_derives(ce, vector):
    check(calc(ce.ns, *domain(vector), prefix(vector)), vector["expected"])


@ces
def test_module_derives(ce, br, vector):
    """The CE says who it is; the BR must then find it at each published port and no neighbour."""
    expected, server = vector["expected"], (INTERNET, 7)
    ce.up("\n".join([*domain(vector), prefix(vector)]))
    br.up("\n".join([*domain(vector), "role br"]))
    sent = ce.passes(wire.udp((LAN_HOSTS[0], 5000), server))
    ipv4 = sent.inner.src
    assert (sent.src, ipv4) == (expected.get("ce_ipv6", sent.src), expected.get("ipv4", ipv4))
    assert sent.dst == vector["inputs"].get("br", BR)
    assert br.passes(sent) == sent.inner.forwarded()

    for first, last in published_ranges(expected) or [(1, 65535)]:
        for port in first, last:
            down = br.passes(wire.udp(server, (ipv4, port)))
            assert down.dst == sent.src and "rx_packets" in ce.exchange(down).counters
        for port in {first - 1, last + 1} - {-1, 0, 65536}:
            packet = wire.udp(server, (ipv4, port))
            assert sent.src not in [down.dst for down in br.exchange(packet).v6]
            ce.drops("drop_not_for_us", wire.tunnel(sent.dst, sent.src, packet))


@vectors(lambda vector: vector["op"] == "lookup")
def test_lookup(br, vector):
    given, expected = vector["inputs"], dict(vector["expected"])
    relay = expected.pop("peer_ipv6")
    check(calc(br.ns, *domain(vector), "to {ipv4} port {port}".format(**given)), expected)

    br.up("\n".join([*domain(vector), "role br"]))
    own, peer = (given["ipv4"], given["port"]), (given["peer_ipv4"], given["peer_port"])
    sent = br.passes(wire.udp(peer, own))
    assert (sent.src, sent.dst) == (relay, expected["ce_ipv6"])
    reply = wire.udp(own, peer)
    assert br.passes(wire.tunnel(sent.dst, relay, reply)) == reply.forwarded()


@vectors(lambda vector: "error" in vector["expected"])
def test_refusal(ce, vector):
    complaint = COMPLAINTS[vector["expected"]["error"]]
    words = [*domain(vector), prefix(vector)]
    assert complaint in calc(ce.ns, *words, status=1)

    # The module takes an incomplete configuration, and says what is wrong with it.
    ce.ns.ip(f"link add spare type 4rd {' '.join(words)}")
    state = dict(genl.parse(ce.genl.get("spare")[FRD.A_STATE]))
    ce.ns.ip("link del spare")
    assert complaint in state[FRD.A_STATE_MISSING].decode() and FRD.A_STATE_IPV4 not in state
