# SPDX-License-Identifier: GPL-2.0
"""Mutated packets into every mode and role. `mutate` checks the counting, Verdicts the tables."""

import socket
import subprocess
import zlib

import pytest

from lab import poll, wire
from lab.genl import FRD
from lab.messages import change, configure
from lab.netns import FAST_PATH, XDP_PATH
from lab.plat import Plat
from lab.rfc7915 import cut
from lab.rig import DEV
from scale import SEED, sized
from subjects import AFTRS, ALL, CLIENT, FAST, NATS, OTHER_SETTINGS, RELAYS, Subject
from verdicts import Verdicts, observations

ETH_P_ALL, SOL_PACKET, PACKET_IGNORE_OUTGOING = 3, 263, 23

# A device with NAT has no fast path.
KINDS = {"device": ALL, "fast": [kind for kind in ALL if kind not in NATS], "xdp": RELAYS}
PATH = "xdp" if XDP_PATH else "fast" if FAST_PATH else "device"
RUNS = [(kind, PATH) for kind in KINDS[PATH]]
# Each kind runs twice on each of its paths. A few hundred are needed to reach both verdicts.
PACKETS = max(250, sized(0, 10_000_000 / sum(map(len, KINDS.values())) / 2))


def mutate(subject, seeds, seed):
    taps = subject.v4.fd, subject.v6.fd
    words = seed, *taps, PACKETS, subject.genl.family, subject.ns.ifindex(DEV)
    with subject.ns.entered():
        done = subprocess.run(["mutate", *map(str, words)], input=seeds, capture_output=True,
                              pass_fds=taps)
    complaint = done.returncode and done.stderr.decode() + "mutate failed"
    return list(observations(done.stdout)), complaint


@pytest.mark.parametrize("kind, path", RUNS)
def test_mutated_packets(netns, kind, path, record_testsuite_property):
    subject = Subject(netns("dut"), kind, xdp=path == "xdp")
    seeds, verdicts = subject.seeds(), Verdicts(subject)
    verdicts.clients.add(wire.pack6(CLIENT))
    configure(subject, frag_memory=1 << 16)
    # The host's errors about fragments that it gives up on would be laid to a later packet.
    subject.ns.sysctl({"net.ipv4.ipfrag_time": 86400, "net.ipv6.ip6frag_time": 86400})
    if path == "fast":
        change(subject, FRD.CMD_SET, FAST)
    elif path == "xdp":
        subject.set("xdp v4 xdp v6")
    unmutated = subject.genl.xdp_packets(DEV)

    versions = set()
    for settings in {}, OTHER_SETTINGS[kind]:
        configure(subject, **settings)
        seed = zlib.crc32(f"{SEED} {kind} {path} {settings}".encode())
        seen, complaint = mutate(subject, seeds, seed)
        if kind in AFTRS:
            # The stack may have dropped the packet that opened a session.
            verdicts.clients |= {wire.pack6(session.mapping.inside[0])
                                 for session in Plat.sessions(subject)}
        forbidden = [packet for packet in seen if not verdicts.allowed(packet)]
        if forbidden or complaint:
            pytest.fail("\n".join([str(settings), *map(repr, forbidden[:5]), complaint or ""]))
        versions |= {packet.version for packet in seen}

    counters = subject.genl.all_counters(DEV)
    record_testsuite_property(f"{kind} {path}", {name: n for name, n in counters.items() if n})
    poll.until(subject.drops_add_up, "each drop to have one reason")
    assert versions == {4, 6} and counters["rx_dropped"] and counters["tx_dropped"]
    assert (counters["xdp_packets"] > unmutated) == (path == "xdp")
    if subject.node:
        # The mutator must mostly get past the checks of the flow label and the addresses.
        assert counters["rx_packets"] > sum(counters[f"drop_{reason}"] for reason in (
            "checksum", "source_spoofed", "source_unowned")), counters


def test_a_capture_keeps_the_fragments_that_were_reassembled(netns):
    subject = Subject(netns("dut"), "plat")
    flow = subject.conversation(wire.udp, subject.peers()[0])
    pieces = cut(flow.leaving(wire.filler(2000)), 1232, 1)
    capture = subject.ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    capture.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
    capture.bind(("v6", ETH_P_ALL))
    subject.v6.send(*pieces)
    assert wire.join(subject.v4.packets()).payload[8:] == wire.filler(2000)
    assert [capture.recv(2000) for _ in pieces] == pieces
