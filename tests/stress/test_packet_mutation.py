# SPDX-License-Identifier: GPL-2.0
"""Mutated packets into every mode and role. `mutate` checks the counting, Verdicts the tables."""

import socket
import subprocess
import zlib

import pytest

from lab import poll, wire
from lab.genl import FRD
from lab.messages import change, configure
from lab.netns import FAST_PATH
from lab.rfc7915 import cut
from lab.rig import DEV
from scale import SEED, STRESS, sized
from subjects import ALL, CLIENT, FAST, NATS, OTHER_SETTINGS, Subject
from verdicts import Verdicts, observations

ETH_P_ALL, SOL_PACKET, PACKET_IGNORE_OUTGOING = 3, 263, 23

# A device with NAT has no fast path.
RUNS = [(kind, fast) for kind in ALL for fast in ((False, True) if STRESS else (FAST_PATH,))
        if not (fast and kind in NATS)]
PACKETS = sized(250, 1_000_000 / len(RUNS) / 2)


def mutate(subject, seeds, seed):
    taps = subject.v4.fd, subject.v6.fd
    words = seed, *taps, PACKETS, subject.genl.family, subject.ns.ifindex(DEV)
    with subject.ns.entered():
        done = subprocess.run(["mutate", *map(str, words)], input=seeds, capture_output=True,
                              pass_fds=taps)
    complaint = done.returncode and done.stderr.decode() + "mutate failed"
    return list(observations(done.stdout)), complaint


@pytest.mark.parametrize("kind, fast", RUNS,
                         ids=[f"{kind}-{'fast' if fast else 'device'}" for kind, fast in RUNS])
def test_mutated_packets(netns, kind, fast, record_testsuite_property):
    subject = Subject(netns("dut"), kind)
    seeds, verdicts = subject.seeds(), Verdicts(subject)
    verdicts.clients.add(wire.pack6(CLIENT))
    configure(subject, frag_memory=1 << 16)
    # The host's errors about fragments that it gives up on would be laid to a later packet.
    subject.ns.sysctl({"net.ipv4.ipfrag_time": 86400, "net.ipv6.ip6frag_time": 86400})
    if fast:
        change(subject, FRD.CMD_SET, FAST)

    versions = set()
    for settings in {}, OTHER_SETTINGS[kind]:
        configure(subject, **settings)
        seed = zlib.crc32(f"{SEED} {kind} {fast} {settings}".encode())
        seen, complaint = mutate(subject, seeds, seed)
        forbidden = [packet for packet in seen if not verdicts.allowed(packet)]
        if forbidden or complaint:
            pytest.fail("\n".join([str(settings), *map(repr, forbidden[:5]), complaint or ""]))
        versions |= {packet.version for packet in seen}

    counters = subject.counters()
    record_testsuite_property(f"{kind} {fast}", {name: n for name, n in counters.items() if n})
    poll.until(subject.drops_add_up, "each drop to have one reason")
    assert versions == {4, 6} and counters["rx_dropped"] and counters["tx_dropped"]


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
