# SPDX-License-Identifier: GPL-2.0
"""stats --watch, and the metrics that the alert rules read."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from lab import poll
from lab.live import LWAFTR
from lab.manual import Page, first_line, follow
from lab.softwire import REMOTE
from lab.wire import udp

pytestmark = pytest.mark.once

PAGE = Page("monitoring.md")
RULES = Path(__file__).parents[3] / "tools/prometheus/alerts.yml"
PASSES, DROPPED = (bytes(udp(REMOTE, ("192.0.2.1", port))) for port in (1024, 2048))


@pytest.fixture(scope="module")
def aftr(module_rig):
    return module_rig(LWAFTR + "binding 192.0.2.1 psid 1/6 b4 2001:db8::a")


class Watch:
    """Its output goes to a pipe, or else to a terminal."""

    def __init__(self, ns, words="", pair=os.pipe):
        self.fd, theirs = pair()
        self.text = ""
        self.process = ns.spawn(f"env TERM=vt100 4rdctl stats --watch --interval 0.1 {words}",
                                stdout=theirs, stderr=subprocess.PIPE)
        os.close(theirs)

    def until(self, pattern):
        """Return the text up to the end of the line that matches."""
        def read():
            if not (found := re.search(rf"{pattern}.*\n", self.text)):
                self.text += os.read(self.fd, 1 << 16).decode()
            return found

        end = poll.until(read, pattern).end()
        passed, self.text = self.text[:end], self.text[end:]
        return passed

    def stop(self, number=None):
        """With a signal, or by closing the output."""
        if number:
            self.process.send_signal(number)
            self.process.wait(poll.TIMEOUT)
        os.close(self.fd)
        assert self.process.wait(poll.TIMEOUT) == 0 and not self.process.stderr.read()


def test_the_rates_add_up_to_what_was_sent(aftr):
    watch = Watch(aftr.ns, "-j d0")
    assert json.loads(watch.until(""))["state"] == "new"
    aftr.exchange(*[PASSES] * 7, *[DROPPED] * 3)
    sums = dict.fromkeys(aftr.counters(), 0)
    while sums["drop_no_owner"] < 3 or sums["tx_dropped"] < 3 or sums["tx_packets"] < 7:
        row = json.loads(watch.until(""))
        assert row["seconds"] >= 0.1 and (row["ifname"], row["state"]) == ("d0", "up")
        for name in sums:
            sums[name] += round(row["rates"][name] * row["seconds"])
    watch.stop(signal.SIGINT)
    assert (sums["tx_packets"], sums["drop_no_owner"], sums["rx_packets"]) == (7, 3, 0)


def test_a_pipe_gets_lines_and_a_terminal_a_table(aftr):
    pipe, screen = Watch(aftr.ns), Watch(aftr.ns, pair=os.openpty)
    assert re.fullmatch(r"[-\d]+T[:.\d]+Z d0 new\n", pipe.until(""))
    assert pipe.until("").endswith(
        " d0 up: rx 0 packets/s 0 bit/s, tx 0 packets/s 0 bit/s, dropped 0/s\n")
    assert screen.until("d0: up").startswith("\033[H\033[J")
    aftr.exchange(DROPPED)
    assert "\033" not in pipe.until(r", drop_no_owner [\d.]+/s")
    screen.until(r"drop_no_owner +0 +1\r")
    pipe.stop()
    screen.stop(signal.SIGTERM)


def test_devices_come_and_go(netns):
    ns = netns()
    ns.ip("link add d0 type 4rd")
    every, named = Watch(ns), Watch(ns, "d0")
    every.until("d0 no-carrier"), named.until("d0 no-carrier")
    ns.ip("link del d0", "link add d0 type 4rd", "link add d1 type 4rd")
    for watch in every, named:
        watch.until("d0 gone"), watch.until("d0 new"), watch.until("d0 no-carrier")
    every.until("d1 no-carrier")
    ns.ip("link del d1", "link del d0")
    assert "d1" not in named.until("d0 gone")
    named.stop(), every.stop()


@pytest.fixture(scope="module")
def metrics(aftr, tmp_path_factory):
    """As the manual has them written, beside a device that is down and one without carrier."""
    aftr.ns.ip("link add d1 type 4rd", "link add d2 up type 4rd",
               "link add plat0 type 4rd mode 464xlat role br max-sessions 77 xdp v4")
    folder = tmp_path_factory.mktemp("metrics")
    follow(aftr.ns, PAGE.blocks("Prometheus")[0].replace("/var/lib/prometheus/node-exporter",
                                                         str(folder)))
    return (folder / "4rd.prom").read_text()


def test_every_metric_and_reason_of_the_rules_exists(metrics):
    rules = RULES.read_text()
    reasons = "|".join(re.findall(r'reason=~?"(.*?)"', rules)).split("|")
    wanted = [*(f'{name}{{device="d0"' for name in re.findall(r"frd_\w+", rules)),
              *(f'frd_drops_total{{device="d0",reason="{reason}"}}' for reason in reasons)]
    assert len(wanted) > 20 and not [series for series in wanted if f"\n{series}" not in metrics]


def test_gauges(metrics):
    def gauge(name):
        found = dict(re.findall(rf'^frd_{name}{{device="(\w+)"}} (\d+)', metrics, re.M))
        return [int(found[device]) for device in ("d0", "d1", "d2", "plat0")]

    assert gauge("up") == [1, 0, 1, 0] and gauge("carrier") == [1, 0, 0, 0]
    assert gauge("max_sessions") == [0, 0, 0, 77]
    assert gauge("xdp_interfaces") == [0, 0, 0, 1] and gauge("xdp_active_interfaces") == [0] * 4


@pytest.mark.slow
def test_promtool_accepts_the_metrics(aftr, metrics):
    assert metrics and not aftr.ns.run("promtool check metrics", metrics).stderr


def test_the_manuals_watch(aftr):
    [command] = PAGE.blocks("Live rates")
    assert first_line(aftr.ns, command.replace("aftr0", "d0"), lambda: None).endswith(" d0 new\n")
