# SPDX-License-Identifier: GPL-2.0
"""Mutated packets into every mode and role. `mutate` checks the counting, Verdicts the tables."""

import subprocess
import zlib

import pytest

from lab.genl import FRD
from lab.messages import change, configure
from lab.netns import FAST_PATH
from lab.rig import DEV
from lab.wire import pack6
from scale import SEED, STRESS, sized
from subjects import ALL, CLIENT, FAST, NATS, OTHER_SETTINGS, Subject
from verdicts import Verdicts, sightings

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
    return list(sightings(done.stdout)), done.returncode and done.stderr.decode() + "mutate failed"


@pytest.mark.parametrize("kind, fast", RUNS,
                         ids=[f"{kind}-{'fast' if fast else 'device'}" for kind, fast in RUNS])
def test_mutated_packets(netns, kind, fast, record_testsuite_property):
    subject = Subject(netns("dut"), kind)
    seeds, verdicts = subject.seeds(), Verdicts(subject)
    verdicts.clients.add(pack6(CLIENT))
    configure(subject, frag_memory=1 << 16)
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
    drops = sum(n for name, n in counters.items() if name.startswith("drop_"))
    assert drops == counters["rx_dropped"] + counters["tx_dropped"] > 0
    assert versions == {4, 6}
