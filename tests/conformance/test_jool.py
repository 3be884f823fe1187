# SPDX-License-Identifier: GPL-2.0
"""Replay the graybox cases of Jool (NICMx/Jool, GPL-2.0) from $CORPUS/jool.

What leaves must equal what Jool's suite expects, byte for byte apart from the offsets that the
case ignores and any IPv4 ID that it gives as 0, unless the case is in DIFFERENCES.
"""

import fcntl
import json
import os
import struct
from collections import namedtuple
from pathlib import Path

import pytest

from lab import poll, rfc7915, wire
from lab.netns import XDP_PATH
from lab.rig import BR_IPV4, CORE_ROUTER, DEV, drops, neighbour
from lab.sites import SharedRig

JOOL = Path(os.environ["CORPUS"], "jool")
CASES = {case["name"]: case for case in json.loads((JOOL / "cases.json").read_text())["cases"]}
SIOCSIFMTU = 0x8922
WELL_KNOWN, NAT64_ROUTER = "64:ff9b::/96", "192.0.2.5"

# Each suite's statements, and what it adds to a Rig's network. Only the links limit a packet.
COMMON = {"role": "br", "path-mtu": 9000, "lowest-ipv6-mtu": 1280, "zero-checksum": "drop"}
SUITES = {
    "siit": ({"mode": "siit", "pref64": "2001:db8:100::/40", "icmp-source4": "203.0.113.8",
              "eam": ["1.0.0.0/24 2001:db8:3::/120", "10.0.0.0/24 2001:db8:2::/120"],
              "route": ["192.0.2.0/24", "1.0.0.0/24", "10.0.0.0/24"]},
             ["addr add 2001:db8:1c0:2:1::/64 dev v6 nodad", neighbour("2001:db8:1c0:2:21::", "v6"),
              f"route add 2001:db8:3::/120 via {CORE_ROUTER}"]),
    "nat64": ({"mode": "464xlat", "pref64": WELL_KNOWN, "pool": "192.0.2.2/32 ports 1-3000",
               "static": ["tcp 2001:db8::5 2000 192.0.2.2 2000", "icmp 2001:db8::5 1 192.0.2.2 1",
                          "udp 2001:db8::5 2000 192.0.2.2 2000",
                          "udp 2001:db8:1::5 1001 192.0.2.2 1000",
                          "udp 2001:db8::5 1003 192.0.2.2 1002"]},
              ["addr add 2001:db8::1/96 dev v6 nodad", neighbour("2001:db8::5", "v6")]),
}
# Jool's settings in our words. None takes a statement out.
SETTINGS = {
    "lowest-ipv6-mtu": lambda value: {"lowest-ipv6-mtu": value},
    "amend-udp-checksum-zero": lambda _: {"zero-checksum": "fill"},
    "zeroize-traffic-class": lambda _: {"tclass": 0},
    "rfc6791v4-prefix": lambda _: {"icmp-source4": BR_IPV4},
    "rfc6791v6-prefix": lambda value: {"icmp-source6": value},
    "pool6": lambda _: {"pref64": None},
    "extra_eamt": lambda more: {"eam": SUITES["siit"][0]["eam"] + more},
    "source-icmpv6-errors-better": lambda _: {},
}

# These are answered when a stored SYN times out, on this side.
LATE = {"nat64/manual/so/46": "v4", "nat64/manual/so/66": "v6"}

SENTENCES = {
    "quoted TTL": ("RFC 1812 4.3.2.3", "the router is not required to undo any modifications to "
                   "the IP header that are normally performed in forwarding"),
    "atomic error": ("RFC 6864 4.1", "Originating sources MAY set the IPv4 ID field of atomic "
                     "datagrams to any value."),
    "error's source": ("RFC 1812 4.3.2.4", "the IP source address in an ICMP message originated by "
                       "the router MUST be one of the IP addresses associated with the physical "
                       "interface"),
    "IPv4's error": ("RFC 1812 4.3.2.3", "the ICMP datagram SHOULD contain as much of the original "
                     "datagram as possible without the length of the ICMP datagram exceeding 576 "
                     "bytes"),
    "largest datagram": ("RFC 1191 4", "The size in octets of the largest datagram that could be "
                         "forwarded"),
    "or fragment": ("RFC 7915 1.4", "the translator MUST send a Packet Too Big error message or "
                    "fragment the packet"),
    "zero checksum": ("RFC 7915 4.5", "the first fragment of a fragmented UDP IPv4 packet and the "
                      "checksum field is zero, the translator SHOULD drop the packet"),
    "two source routes": ("RFC 1812 5.2.4.1", "It is an error for more than one source route "
                          "option to appear in a datagram."),
    "network 0": ("RFC 1812 5.3.7", "A router SHOULD NOT forward any packet that has an invalid IP "
                  "source address or a source address on network 0."),
    "network 127": ("RFC 1812 5.3.7", "A router SHOULD NOT forward, except over a loopback "
                    "interface, any packet that has a source address on network 127."),
    "hairpin": ("RFC 6146 3.8", "The packet is treated as if it was received on the outgoing "
                "interface."),
    "router's address": ("RFC 7915 4.1", "Source Address: Mapped to an IPv6 address based on the "
                         "algorithms presented in Section 6."),
}


def nothing(sent, jools):
    return []


def own_error(mtu=None, src=None):
    """Jool's ICMPv4 error, with DF set and about the packet as it was forwarded."""
    return lambda sent, jools: [wire.error(src or jools.src, jools.icmp, sent.forwarded()[:548],
                                           mtu or jools.mtu, id=0, tos=0xc0)]


def by_ipv4_stack(src):
    """Jool's ICMPv6 error as it is when it has been ICMPv4, whose 576 bytes become 616."""
    return lambda sent, jools: [rfc7915.message(src, jools.dst, jools.icmp, jools.quote[:568],
                                                jools.word(46), tos=0xc0)]


def cut_again(sent, jools):
    """1,376 bytes of payload fit the IPv4 link's 1,400."""
    ends = "192.0.2.33", "198.51.100.2"
    old, new = (wire.checksum(wire.pseudo_header(*pair, wire.TCP, 0))
                for pair in ((sent.src, sent.dst), ends))
    segment = wire.patched(sent[48:], 16, (sent.word(48 + 16) - old + new) % 0xffff)
    piece = wire.ipv4(*ends, wire.TCP, segment, sent.word(46), wire.MF, ttl=63)
    return [piece.piece(0, 1376), piece.piece(1376, len(piece.payload))]


def from_router(sent, jools):
    return [rfc7915.message(rfc7915.embed(WELL_KNOWN, NAT64_ROUTER), jools.dst, jools.icmp,
                            jools.quote, ttl=63)]


def hairpinned(sent, jools):
    """The error is the pool address's, about the SYN as it was after one pass."""
    return [rfc7915.message(sent.dst, sent.src, jools.icmp, sent.but(ttl=63), tos=0xc0)]


# result(the packet sent, Jool's answer) is all that leaves instead.
Difference = namedtuple("Difference", "sentences result")
OWN_ERROR = ["quoted TTL", "atomic error"]
DIFFERENCES = {
    "siit/7915/aat2": Difference(["two source routes"], nothing),
    "siit/7915/cat2": Difference([*OWN_ERROR, "largest datagram"], own_error(mtu=1280 - 28)),
    "siit/7915/cgt1": Difference(["IPv4's error"], by_ipv4_stack("2001:db8:1c6:3364:1::")),
    "siit/7915/cgt2": Difference(["or fragment"], cut_again),
    "siit/7915/ect1": Difference(["zero checksum"], nothing),
    "siit/7915/hat1": Difference(["network 127"], nothing),
    "siit/7915/hat2": Difference(["network 0"], nothing),
    "nat64/manual/issue132/test#2": Difference(["router's address"], from_router),
    "nat64/manual/icmp-error/ptb64-test": Difference(
        ["IPv4's error"], by_ipv4_stack(rfc7915.embed(WELL_KNOWN, BR_IPV4))),
    "nat64/manual/icmp-error/ptb46-test": Difference([*OWN_ERROR, "error's source"],
                                                     own_error(src=BR_IPV4)),
    "nat64/manual/so/66": Difference(["quoted TTL", "hairpin"], hairpinned),
    **dict.fromkeys(["siit/7915/cat1", "siit/7915/eat1", "siit/7915/ect1#2", "nat64/manual/so/46",
                     "nat64/manual/icmp-error/bibless-test"], Difference(OWN_ERROR, own_error())),
}

# Why the module must drop, where it does. The IPv4 stack refuses aat2, cgt1, hat and ptb64-test.
DROPS = {
    **dict.fromkeys([f"siit/7915/act{n}" for n in range(1, 7)], "drop_untranslatable"),
    **dict.fromkeys(["siit/7915/cat1", "siit/7915/cat2", "nat64/manual/icmp-error/ptb46-test"],
                    "drop_too_big"),
    **dict.fromkeys(["siit/7915/eat1", "siit/7915/ect1#2"], "drop_zero_checksum"),
    **dict.fromkeys([*LATE, "nat64/manual/so/success"], "drop_nat_syn_held"),
    "siit/7915/ect1": "drop_frag_invalid",
    "nat64/manual/icmp-error/bibless-test": "drop_nat_unsolicited",
}


def read(names):
    return [wire.parse((JOOL / name).read_bytes()) for name in names]


def statements(case):
    words = {**COMMON, **SUITES[case["suite"]][0]}
    for name, value in case["special_config"].items():
        if not name.startswith("mtu:"):
            words.update(SETTINGS[name](value))
    return "".join(f"{word} {value}\n" for word, values in words.items() if values is not None
                   for value in (values if isinstance(values, list) else [values]))


class Graybox(SharedRig):
    def __init__(self, ns, first):
        self.conf = statements(first)
        super().__init__(ns, self.conf)
        ns.ip(*SUITES[first["suite"]][1])

    def replay(self, case):
        if self.conf != statements(case):
            self.conf = statements(case)
            self.up(self.conf)
        for dev in "v4", "v6":
            mtu = int(case["special_config"].get(f"mtu:joolns/to_client_{dev}", 1500))
            fcntl.ioctl(self.ns.control, SIOCSIFMTU, struct.pack("16si20x", dev.encode(), mtu))
        outcome = self.exchange(*read(case["sent"]))
        if "issue132" in case["name"]:
            # The IPv4 host is a router here, and has no route.
            [packet] = outcome.v4
            return self.exchange(wire.error(NAT64_ROUTER, (3, 0), packet, tos=0xc0))
        return outcome


@pytest.fixture(scope="module")
def outcomes(module_netns):
    """All are replayed at once and in order, since sessions carry over from case to case."""
    def replay(suite, names):
        box = Graybox(module_netns(suite), CASES[names[0]])
        return {name: box.replay(CASES[name]) for name in names}, box

    def start(name):
        """In a box of its own, so that nothing else takes the answer."""
        outcome, box = replay("late", [name])
        return outcome[name], getattr(box, LATE[name])

    waiting = {name: start(name) for name in LATE}
    outcomes = {}
    for suite in SUITES:
        results, box = replay(suite, [name for name, case in CASES.items()
                                      if case["suite"] == suite and name not in LATE])
        assert bool(box.genl.xdp_packets(DEV)) == XDP_PATH
        outcomes.update(results)
    for name, (outcome, tap) in waiting.items():
        assert not outcome.v4 + outcome.v6
        outcomes[name] = outcome._replace(**{tap.name: poll.until(tap.packets, name)})
    return outcomes


def blanked(packet, offsets):
    data = bytearray(packet)
    for at in offsets:
        data[at] = 0
    return type(packet)(data)


def test_corpus_is_complete():
    suites = [case["suite"] for case in CASES.values()]
    assert (suites.count("siit"), suites.count("nat64")) == (124, 42)
    assert set(DIFFERENCES) | set(DROPS) <= set(CASES)
    assert {key for row in DIFFERENCES.values() for key in row.sentences} == set(SENTENCES)


@pytest.mark.parametrize("name", CASES)
def test_case(outcomes, name):
    case, outcome = CASES[name], outcomes[name]
    left, expected = outcome.v4 + outcome.v6, read(case["expected"])
    ignored = case["ignored_offsets"]
    if name in DIFFERENCES:
        expected, ignored = DIFFERENCES[name].result(*read(case["sent"]), *expected), []
    assert drops(outcome) == ({DROPS[name]: 1} if name in DROPS else {})
    assert len(left) == len(expected), outcome
    for ours, theirs in zip(left, expected):
        if isinstance(ours, wire.Packet4):
            assert not wire.checksum(ours[:ours.hlen])
            if isinstance(theirs, wire.Packet4) and theirs.id == rfc7915.ANY_ID:
                theirs = rfc7915.with_id(theirs, ours.id)
        if ours.icmp and "csumfail" not in name:
            assert wire.intact(ours)
        assert blanked(ours, ignored) == blanked(theirs, ignored)
