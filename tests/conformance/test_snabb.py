# SPDX-License-Identifier: GPL-2.0
"""Replay the lwAFTR test cases of Snabb (snabbco/snabb, Apache-2.0) from $CORPUS/snabb.

What leaves must equal what Snabb's leaves, byte for byte once FREE_FIELDS are blanked, unless the
case is in DIFFERENCES.
"""

import functools
import itertools
import json
import os
import struct
from collections import namedtuple
from pathlib import Path

import pytest

from lab import wire
from lab.rig import BR_IPV4
from lab.sites import Site

SNABB = Path(os.environ["CORPUS"], "snabb")
CASES = {case["index"]: case for case in json.loads((SNABB / "cases.json").read_text())}
CONFS = json.loads((SNABB / "confs.json").read_text())
SNABB_IPV4 = "10.10.10.10"

# What neither side's choice makes wrong; normal() and expected() deal with each.
FREE_FIELDS = {
    "outer hop limit": ("RFC 2473 6.3", "The tunnel hop limit default value for routers is the "
                        "default IPv6 Hop Limit value"),
    "outer flow label": ("RFC 6437 3", "It is therefore RECOMMENDED that source hosts support the "
                         "flow label by setting the flow label field for all packets of a given "
                         "flow to the same value"),
    "fragment ID": ("RFC 6864 4.1", "The IPv4 ID field MUST NOT be used for purposes other than "
                    "fragmentation and reassembly."),
    "ID of an atomic error": ("RFC 6864 4.1", "Originating sources MAY set the IPv4 ID field of "
                              "atomic datagrams to any value."),
    "TTL after decapsulation": ("RFC 1812 5.3.1", "When a router forwards a packet, it MUST reduce "
                                "the TTL by at least one."),
    "source of an ICMP error": ("RFC 2473 8.3", "A valid unicast IPv4 address of the outgoing "
                                "interface."),
    "precedence of an ICMP error": ("RFC 1812 4.3.2.5", "All other ICMP error messages [...] "
                                    "SHOULD have their precedence value set to 6"),
    "quoted TTL": ("RFC 1812 4.3.2.3", "the router is not required to undo any modifications to "
                   "the IP header that are normally performed in forwarding"),
}


def hairpinned(case):
    """The echo goes to the binding that its identifier names, on the destination address."""
    [packet] = read(case["in_v6"])
    inner = packet.inner
    [binding] = [b for b in CONFS[case["conf"]]["bindings"] if b["ipv4"] == inner.dst
                 and b["psid"] == inner.echo_id >> 16 - b["psid_length"]]
    return [], [wire.tunnel(binding["br_address"], binding["b4_ipv6"], inner.forwarded())]


def routed_on(case):
    """It is not addressed to the lwAFTR, whose host is an IPv6 router as well."""
    return [], [packet.but(ttl=packet.ttl - 1) for packet in read(case["in_v6"])]


def nothing(case):
    return [], []


Difference = namedtuple("Difference", "section sentence result")
BY_IDENTIFIER = Difference("RFC 7596 8.1", "the lwAFTR MUST take the value of the ICMP Identifier "
                           "field as the source port", hairpinned)
DIFFERENCES = {
    32: Difference("RFC 2473 3.3", "Upon receiving an IPv6 packet destined to an IPv6 address of a "
                   "tunnel exit-point node, its IPv6 protocol layer processes the tunnel headers.",
                   routed_on),
    44: BY_IDENTIFIER,
    45: BY_IDENTIFIER,
    66: Difference("RFC 8201 4", "If a node receives a Packet Too Big message reporting a next-hop "
                   "MTU that is less than the IPv6 minimum link MTU, it must discard it.", nothing),
    69: Difference("RFC 2473 8.3", '"parameter problem" - pointing to a valid Tunnel '
                   "[Encapsulation] Limit destination header with the Tun Encap Lim field set to a "
                   "value zero", nothing),
}

# Why the module must drop, where it does. Too big a packet, or an expired one, is the stack's.
DROPS = {
    24: {"drop_frag_pieces": 2},
    **dict.fromkeys([28, 29, 30, 31, 62], {"drop_no_owner": 1}),
    **dict.fromkeys([35, 36, 37, 38], {"drop_source_unowned": 1}),
    60: {"drop_checksum": 1},
    61: {"drop_icmp_policy": 1},
    66: {"drop_icmp_mismatch": 1},
}


def read(name):
    """The IP packets of an Ethernet pcap."""
    data, at, packets = (SNABB / "data" / name).read_bytes() if name else b"", 24, []
    while at < len(data):
        [length] = struct.unpack_from("<I" if data[0] == 0xd4 else ">I", data, at + 8)
        packets.append(wire.parse(data[at + 16 + 14:at + 16 + length]))
        at += 16 + length
    return packets


def statements(conf):
    outside, inside = conf["external"], conf["internal"]
    assert outside["generate_icmp_errors"] == inside["generate_icmp_errors"]
    switch = {True: "on", False: "off"}
    return "\n".join([
        "mode lw4o6", "role br", f"br {inside['ip']}", f"path-mtu {inside['mtu']}",
        f"hairpin {switch[conf['hairpinning']]}",
        f"icmp-errors {switch[outside['generate_icmp_errors']]}",
        f"icmp-inbound {switch[outside['allow_incoming_icmp']]}",
        f"frag-pieces {inside['max_fragments_per_packet']}",
        # Snabb is handed every IPv4 packet, bound or not.
        *(f"route {prefix}" for prefix in routed()),
        *("binding {ipv4} psid {psid}/{psid_length} offset {reserved_ports_bit_count} "
          "b4 {b4_ipv6} br {br_address}".format(**binding) for binding in conf["bindings"]), ""])


@functools.cache
def routed():
    return sorted({f"{packet.dst}/32" for case in CASES.values() for packet in read(case["in_v4"])}
                  | {f"{b['ipv4']}/32" for conf in CONFS.values() for b in conf["bindings"]})


@pytest.fixture(scope="module")
def lwaftrs(module_netns):
    @functools.cache
    def lwaftr(name):
        conf = CONFS[name]
        return Site(module_netns("lwaftr"), "lwaftr", statements(conf),
                    mtu4=conf["external"]["mtu"], mtu6=conf["internal"]["mtu"])
    return lwaftr


def normal(packet, keep_id):
    """Blank the free fields, once the checksums that cover them are seen to be right."""
    if isinstance(packet, wire.Packet6):
        payload = packet.payload
        if packet.proto == wire.IPIP:
            payload = normal(packet.inner, keep_id)
            assert packet.tos == packet.inner.tos
            packet = packet.but(tos=payload.tos)
        return packet.but(ttl=0, label=0, payload=payload)
    assert not wire.checksum(packet[:packet.hlen])
    if packet.src in (SNABB_IPV4, BR_IPV4):
        assert wire.intact(packet) and not wire.checksum(packet.quote[:packet.quote.hlen])
        quote = packet.quote[:8] + bytes(1) + packet.quote[9:10] + bytes(2) + packet.quote[12:]
        return wire.icmp("0.0.0.0", packet.dst, packet.icmp, packet.mtu, quote)
    return packet if keep_id else packet.but(id=0)


def datagrams(packets):
    """Each one reassembled, with the sizes of its pieces."""
    def more(packet):
        if isinstance(packet, wire.Packet4):
            return packet.flags & wire.MF
        return packet.proto == wire.FRAGMENT and packet.word(42) & 1

    ends = [i + 1 for i, packet in enumerate(packets) if not more(packet)]
    assert ends[-1:] == [len(packets)] or not packets
    return [(wire.join(packets[start:end]), [*map(len, packets[start:end])])
            for start, end in itertools.pairwise([0, *ends])]


def expected(case):
    if case["index"] in DIFFERENCES:
        return DIFFERENCES[case["index"]].result(case)
    return ([packet if packet.src == SNABB_IPV4 else packet.forwarded()
             for packet in read(case["out_v4"])], read(case["out_v6"]))


def test_corpus_is_complete():
    assert len(CASES) == 55


@pytest.mark.parametrize("index", CASES)
def test_case(lwaftrs, index):
    case = CASES[index]
    site = lwaftrs(case["conf"])
    outcome = site.exchange(*read(case["in_v4"]), *read(case["in_v6"]))
    v4, v6 = expected(case)

    # Snabb changes the ID of an IPv4 datagram that it joins or splits.
    keep_id = not any(packet.flags & wire.MF for packet in read(case["in_v4"]) + v4)
    for ours, theirs in (outcome.v4, v4), (outcome.v6, v6):
        ours, theirs = ([(normal(packet, keep_id), sizes) for packet, sizes in datagrams(side)]
                        for side in (ours, theirs))
        assert ours == theirs, case["name"]
    assert {name: count for name, count in outcome.counters.items()
            if name.startswith("drop_")} == DROPS.get(index, {})
    assert not site.held()
