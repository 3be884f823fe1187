# SPDX-License-Identifier: GPL-2.0
"""Finding a subscriber, its counters, and the device's for Prometheus."""

import os
import re
from pathlib import Path

import pytest

from lab.genl import FRD
from lab.live import LWAFTR, Bound, ctl, ctl_json, lines, reset
from lab.messages import binding, change, configure
from lab.softwire import BR, REMOTE
from lab.wire import tunnel, udp

pytestmark = pytest.mark.once

# With no offset, PSID n of 6 bits has the 1024 ports from 1024 n.
ALICE, BOB = Bound("192.0.2.1", 1, 6, "2001:db8::a"), Bound("192.0.2.1", 2, 6, "2001:db8::b")
ALICE_TOO = Bound("192.0.2.2", 0, 0, ALICE.b4)
EVERYONE = ALICE, BOB, ALICE_TOO
USAGE = "rx_packets", "rx_bytes", "tx_packets", "tx_bytes"
UNUSED = (0, 0, 0, 0)


@pytest.fixture(scope="module")
def any_aftr(module_rig):
    return module_rig(LWAFTR + "route 192.0.2.0/24")


@pytest.fixture
def aftr(any_aftr):
    return reset(any_aftr, *EVERYONE)


@pytest.mark.parametrize("words, found", [
    ("192.0.2.1", [ALICE, BOB]),
    ("192.0.2.1 port 2047", [ALICE]),
    ("192.0.2.1 port 2048", [BOB]),
    ("192.0.2.1 port 0", []),
    ("192.0.2.2 port 0", [ALICE_TOO]),
    ("192.0.2.3", []),
    (f"b4 {ALICE.b4}", [ALICE, ALICE_TOO]),
    (f"192.0.2.1 b4 {BOB.b4}", [BOB]),
    (f"192.0.2.1 port 1024 b4 {BOB.b4}", []),
])
def test_filters(aftr, words, found):
    done = ctl(aftr, "binding list", words, status=0 if found else 1)
    assert (done.stdout, done.stderr) == (lines(*found), "")


def test_only_a_search_fails_for_finding_nothing(aftr):
    reset(aftr)
    assert ctl_json(aftr, "binding list") == []
    assert ctl_json(aftr, "binding list", f"b4 {BOB.b4}", status=1) == []


def usage(aftr):
    return [tuple(b[key] for key in USAGE if key in b) for b in ctl_json(aftr, "binding list")]


def send_traffic(aftr):
    """Returns what that comes to. Each packet has 28 bytes of headers."""
    alice, bob = (ALICE.ipv4, 1024), (BOB.ipv4, 2048)
    aftr.passes(tunnel(ALICE.b4, BR, udp(alice, REMOTE, bytes(100))))
    aftr.passes(udp(REMOTE, alice, bytes(10)))
    aftr.passes(udp(REMOTE, alice, bytes(20)))
    aftr.passes(tunnel(BOB.b4, BR, udp(bob, (ALICE_TOO.ipv4, 80), bytes(2))))
    aftr.drops("drop_source_spoofed", tunnel(BOB.b4, BR, udp(alice, REMOTE)))
    return [(1, 128, 2, 86), (1, 30, 0, 0), (0, 0, 1, 30)]


def test_counters_outlive_a_reload_but_not_their_binding(aftr):
    configure(aftr, binding_counters=1)
    alice, bob, alice_too = send_traffic(aftr)
    assert usage(aftr) == [alice, bob, alice_too]
    assert ctl(aftr, "binding list", "192.0.2.1 port 1024").stdout == (
        f"{lines(ALICE)[:-1]} # rx_packets 1 rx_bytes 128 tx_packets 2 tx_bytes 86\n")
    saved = ctl(aftr, "save").stdout
    assert saved.endswith(lines(*EVERYONE)) and "rx_" not in ctl(aftr, "-j save").stdout

    ctl(aftr, "load", "-", saved.replace(lines(ALICE_TOO), "route 192.0.2.0/24\n"))
    change(aftr, FRD.CMD_BINDING_DEL, binding(*BOB[:4]))
    ctl(aftr, "binding add", "-", lines(*EVERYONE))
    assert usage(aftr) == [alice, UNUSED, UNUSED]


def test_nothing_is_counted_or_kept_while_off(aftr):
    configure(aftr, binding_counters=1)
    send_traffic(aftr)
    configure(aftr, binding_counters=0)
    send_traffic(aftr)
    assert usage(aftr) == [()] * 3
    configure(aftr, binding_counters=1)
    assert usage(aftr) == [UNUSED] * 3


def test_prometheus_format(aftr):
    """The rules of `promtool check metrics`, which can be given the file that this leaves."""
    aftr.ns.ip("link add d1 type 4rd")
    text = aftr.ns.run("4rdctl stats --prometheus").stdout
    Path(os.environ["FRD_RESULTS"], "metrics.txt").write_text(text)
    families = re.findall(r"# HELP (\w+) \S.*\n# TYPE \1 (counter|gauge)\n((?:\1\{.*\n)+)", text)
    assert sum(2 + samples.count("\n") for *_, samples in families) == text.count("\n")
    assert len({name for name, *_ in families}) == len(families)
    for name, kind, samples in families:
        assert re.fullmatch("[a-z_]+", name) and name.endswith("_total") == (kind == "counter")
        series = re.findall(r'^\w+(\{device="d[01]"(?:,reason="\w+")?\}) \d+$', samples, re.M)
        assert len(set(series)) == samples.count("\n")
    assert 'frd_bindings{device="d0"} 3\n' in text
