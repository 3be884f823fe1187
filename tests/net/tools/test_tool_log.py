# SPDX-License-Identifier: GPL-2.0
"""monitor as a carrier NAT's log, and docs/logging.md. tests/cli/test_log.py has the formats."""

import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from lab import poll, wire
from lab.collectors import RFC_5424, Datagrams, Ipfix, Nfcapd
from lab.manual import DOCS, Page, follow
from lab.plat import PLAT, SERVER, Flow, Plat, source_of, subscriber
from lab.provider import replaced
from lab.rig import DEV

pytestmark = pytest.mark.once
PAGE = Page("logging.md")
POOL = "pool 203.0.113.7/32\n"
RANGES = "deterministic on\nsubscribers 2001:db8:a::/48\nquota-prefix 56\npool 203.0.113.0/28\n"


class Monitor:
    """It has told systemd that it listens."""

    def __init__(self, ns, folder, words):
        self.path = folder / "log"
        systemd = Datagrams(ns.socket(socket.AF_UNIX, socket.SOCK_DGRAM), "\0notify")
        with self.path.open("w") as out:
            self.process = ns.spawn(f"4rdctl -j {words}", stdout=out,
                                    env=os.environ | {"NOTIFY_SOCKET": "@notify"})
        assert poll.until(systemd.read, "monitor to listen") == ["READY=1"]
        systemd.sock.close()

    def rows(self, *events):
        rows = map(json.loads, self.path.read_text().split("\n")[:-1])
        return [row for row in rows if row["event"].startswith(events)]

    def wait(self, event, count=1):
        poll.until(lambda: len(self.rows(event)) >= count, f"{count} of {event}")
        return self.rows(event)

    def stop(self):
        self.process.terminate()
        self.process.send_signal(signal.SIGCONT)
        assert self.process.wait(poll.TIMEOUT) == 0

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)


@pytest.fixture(scope="module")
def nat(module_netns):
    return Plat(module_netns("nat"))


@pytest.fixture
def monitor(nat, tmp_path):
    started = []
    yield lambda words: started.append(Monitor(nat.ns, tmp_path, words)) or started[-1]
    for each in started:
        each.process.kill()


def test_blocks_and_an_aftrs_mappings(nat, monitor):
    nat.configure(f"{PLAT}{POOL}port-block 500\nquota-prefix 48\n")
    log = monitor(f"monitor {DEV}")
    port = nat.open().outside[1]
    first = port - (port - 1024) % 500
    nat.configure(f"mode ds-lite\nrole br\nbr 2001:db8:ffff::1\n{POOL}")
    assert [(row["event"], row["block"]) for row in log.wait("block", 2)] == [
        (event, dict(subscriber="2001:db8:a::/48", ipv4="203.0.113.7", ports=[first, first + 499]))
        for event in ("block-add", "block-del")]

    left = nat.passes(wire.tunnel("2001:db8:b4::7", "2001:db8:ffff::1",
                                  wire.udp(("192.168.1.2", 5001), (SERVER, 53))))
    log.stop()
    [added] = log.rows("mapping", "start", "stop", "lost")
    assert added["mapping"] == dict(protocol="udp", ipv6="2001:db8:b4::7", inner="192.168.1.2",
                                    port6=5001, ipv4="203.0.113.7", port4=source_of(left)[1])


@pytest.mark.parametrize("late", [False, True])
def test_a_device_that_becomes_a_carrier_nat(nat, monitor, late):
    """The monitor joins the mappings' group only then, and says so if that was too late."""
    # Its counters would tell of earlier mappings.
    nat.ns.ip(f"link del {DEV}")
    nat.configure("mode siit\npref64 2001:db8:64::/96\n")
    log = monitor(f"monitor {DEV}")
    if late:
        log.freeze()
    nat.configure(PLAT + POOL)
    if late:
        nat.open()
        log.process.send_signal(signal.SIGCONT)
    # It writes an event only after acting on it.
    log.wait("config")
    port = nat.open().outside[1]
    log.stop()
    assert [row["mapping"]["port4"] for row in log.rows("mapping-add")] == [port]
    assert [row["exact"] for row in log.rows("lost")] == [False] * late


def test_an_overrun_is_counted_exactly_and_sigterm_flushes(nat, monitor):
    nat.configure(PLAT + POOL)
    log = monitor("monitor --buffer 1024")
    log.freeze()
    host, before = subscriber(), nat.counters()["nat_events_lost"]
    for port in range(2000, 2500):
        nat.v6.send(bytes(Flow(wire.udp, (host, port)).out6()))
    log.stop()
    [lost] = log.rows("lost")
    assert lost["exact"] and lost["count"] == 500 - len(log.rows("mapping-add"))
    assert lost["count"] == nat.counters()["nat_events_lost"] - before
    assert log.rows("")[-1]["event"] == "stop"


@pytest.mark.slow
def test_the_deterministic_record(nat, monitor):
    command, logged, calc, *answer = PAGE.blocks("Looking up a port", "console")[0].splitlines()
    nat.configure(PLAT + RANGES)
    syslog = Datagrams(nat.ns.socket(socket.AF_INET, socket.SOCK_DGRAM), ("127.0.0.1", 514))
    log = monitor(command[9:].replace("plat2", DEV) + " --syslog-to 127.0.0.1")
    [record] = log.wait("deterministic")
    assert logged.endswith(f" deterministic: {record['words']}") and record["words"] in calc
    # 256 subscribers on 16 addresses have 4032 ports each: number 7 * 16 + 10 has 41344-45375.
    assert follow(nat.ns, calc[2:]).splitlines() == answer and answer[2].endswith("a:7a00::/56")
    address, port = nat.open(wire.udp, ("2001:db8:a:7a00::1", 5000)).outside
    assert address == "203.0.113.7" and 41344 <= port <= 45375

    nat.configure(PLAT + RANGES + "udp-timeout 200\n")
    log.wait("config")
    statics = [f"static tcp 2001:db8:5::1 {port} 203.0.113.1 {port}" for port in range(100, 140)]
    nat.configure(PLAT + RANGES + "\n".join(statics))
    parts = log.wait("deterministic", 4)[1:]
    assert [(row["part"], row["parts"]) for row in parts] == [(1, 3), (2, 3), (3, 3)]
    assert " ".join(row["words"] for row in parts) == " ".join([record["words"], *statics])
    nat.ns.ip(f"link del {DEV}")
    assert log.wait("deterministic", 5)[4]["words"] == "deterministic off"
    log.stop()
    texts = [RFC_5424.fullmatch(text)["text"] for text in syslog.read()]
    assert any(text.endswith(f"deterministic: part 2/3: {parts[1]['words']}") for text in texts)
    assert not log.rows("mapping")


@pytest.mark.slow
def test_the_log_outlives_the_device_and_the_module(netns, tmp_path):
    nat = Plat(netns("nat"))
    ipfix = Ipfix(nat.ns.socket(socket.AF_INET, socket.SOCK_DGRAM), ("127.0.0.1", 4739))
    log = Monitor(nat.ns, tmp_path, f"monitor {DEV} --ipfix 127.0.0.1")

    def open_one():
        nat.genl = type(nat.genl)(nat.ns)
        return nat.open().inside[0]

    hosts = [open_one()]
    nat.ns.ip(f"link del {DEV}")
    nat.up(PLAT + POOL)
    hosts.append(open_one())
    nat.ns.run("rmmod 4rd")
    log.wait("mapping-del", 2)
    assert not Path("/sys/module/4rd").exists()

    nat.up(PLAT + RANGES)
    log.wait("deterministic")
    nat.up(PLAT + POOL)
    log.wait("deterministic", 2)
    hosts.append(open_one())
    log.wait("mapping-add", 3)
    assert not log.rows("lost")

    log.freeze()
    nat.ns.run("rmmod 4rd")
    nat.up(PLAT + POOL)
    open_one()
    log.stop()
    [lost] = log.rows("lost")
    assert (lost["count"], lost["exact"]) == (1, False) and ipfix.not_sent() == 1
    assert [(record["sourceIPv6Address"], record["natEvent"])
            for record in ipfix.having("natEvent")] == [(h, n) for h in hosts for n in (10, 11)]
    assert [record["natPoolName"] for record in ipfix.having("natPoolName")] == \
        [row["words"] for row in log.rows("deterministic")]


@pytest.mark.slow
def test_the_units_command_feeds_nfdump_and_syslog(netns, tmp_path):
    nat = Plat(netns("nat"))
    nat.configure(f"{PLAT}pool 203.0.113.7/32 ports 41873-41873\n")
    nat.ns.ip("addr add 2001:db8:c::9/128 dev lo")
    write, enable = PAGE.blocks("Running the log")[0].splitlines()
    unit = (DOCS.parent / f"tools/systemd/{enable.split()[-1]}.service").read_text()
    path = Path(re.search(r"^EnvironmentFile=-(.*)", unit, re.M)[1])
    with replaced(path, ""):
        follow(nat.ns, write)
        options = path.read_text().strip().removeprefix("OPTIONS=")
    command = re.search(r"^ExecStart=/usr/bin/4rdctl (.*)", unit, re.M)[1]

    nfcapd = Nfcapd(lambda words: nat.ns.spawn(words, stderr=subprocess.DEVNULL),
                    tmp_path / "flows", "2001:db8:c::9", 4739)
    syslog = Datagrams(nat.ns.socket(socket.AF_UNIX, socket.SOCK_DGRAM), "/dev/log")
    try:
        log = Monitor(nat.ns, tmp_path, command.replace("$OPTIONS", options))
        host = nat.open().inside[0]
        log.stop()
    finally:
        os.unlink("/dev/log")
    nfcapd.stop()
    old, new = PAGE.blocks("Looking up a port")[0].splitlines()
    lookup = (old if nfcapd.is_debian_12s() else new).replace("/var/cache/nfdump",
                                                              str(nfcapd.folder))
    assert re.search(rf"src addr += +{host}\n", follow(nat.ns, lookup))
    assert syslog.read()[1].endswith(f" {DEV} mapping-add: udp {host} 5000 203.0.113.7 41873")
    assert [row["event"] for row in log.rows("")] == ["start", "stop"]
