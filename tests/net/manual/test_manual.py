# SPDX-License-Identifier: GPL-2.0
"""The commands of README.md and of the pages that have no test file of their own."""

import itertools
import json
import re
import socket
import subprocess
from pathlib import Path

import pytest

from cli.samples import BINDINGS, SNABB
from lab import kea, model, poll, traffic
from lab.genl import FRD, Genl, u32
from lab.isp import CE_WANS, SERVER, Isp, assert_seen_as, example
from lab.manual import Page, first_line, follow
from lab.messages import settings
from lab.provider import replaced

pytestmark = pytest.mark.once

RELAY, FORMATS, PLAT = Page("relay.md"), Page("formats.md"), Page("plat.md")
AFTR_CONF = Path("/etc/4rd/aftr0.conf")
B4 = "2001:db8:1::5"
# The example lwB4's address, PSID, PSID length and offset.
LWB4 = "192.0.2.18", 1, 6, 0


@pytest.fixture(scope="module")
def isp(module_netns):
    isp = Isp(module_netns, None, example("lwb4-1"))
    isp.ce, isp.lan = isp.ces[0], isp.lans[0]
    isp.relay.sysctl({"net.ipv6.conf.all.forwarding": 0})
    return isp


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    (folder / "subscribers.csv").write_text(*FORMATS.blocks("CSV", "csv"))
    (folder / "snabb.conf").write_text(SNABB)
    return folder


@pytest.fixture(scope="module")
def relay(isp):
    isp.relay.sysctl({"net.ipv4.ip_forward": 0})
    with replaced(AFTR_CONF, example("lwaftr")):
        assert "aftr0.conf: valid" in follow(isp.relay, *RELAY.blocks("Bring one up"))
        assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), *LWB4)
        yield isp.relay


def test_readme(netns):
    ns = netns()
    ns.ip("link add wan up type dummy", "addr add 2001:db8:c0:1::2/64 dev wan",
          "route add ::/0 dev wan")
    path, conf, up = re.search(r"\$ cat (\S+)\n(.*?) *\$ sudo (.*?)\n", Page("../README.md").text,
                               re.S).groups()
    with replaced(path, conf):
        shown = follow(ns, up, "4rdctl show ce0", "4rdctl down ce0",
                       " ".join(["ip link add ce0 type 4rd", *conf.split()]), "4rdctl show ce0")
    # The prefix's 16 bits after the rule's are 0x12 and 0xef.
    assert shown.count("192.0.2.18, nat on") == shown.count("psid      239/8") == 2
    first = model.ports_map(0xef, 8, 6)[0]
    assert shown.count(f"ports     {first}-{first + 3} ") == shown.count("dev       wan") == 2


def test_draining_and_upgrading(isp, relay, folder):
    (folder / "bird.conf").write_text(example("bird/relay"))
    Path("/run/bird").mkdir(exist_ok=True)
    bird = relay.spawn(f"bird -f -c {folder}/bird.conf", stderr=subprocess.DEVNULL)
    poll.until(Path("/run/bird/bird.ctl").exists, "BIRD")
    # Other files' devices would go with the module. tests/install and tests/stress unload it.
    upgrade = RELAY.blocks("Upgrade the module")[0].replace("modprobe -r", "modprobe -n -r")
    said = follow(relay, "4rdctl up aftr0", *RELAY.blocks("Drain one"), upgrade)
    bird.terminate()
    assert re.findall(r"(\w+): (dis|en)abled", said) == [
        ("pools", "dis"), ("anycast", "dis"), ("pools", "en"), ("anycast", "en")]
    assert re.search(r"^rx_packets +\d+$", said, re.M)
    assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), *LWB4)


def test_changing_the_table_and_looking(relay, folder):
    *questions, monitor = RELAY.spans("Look", "4rdctl")
    counts, by_port, by_rule, by_b4, down, up, _, usage, metrics = follow(
        relay, "\necho ==\n".join([*RELAY.blocks("Change the table"), *questions]),
        folder=folder).split("==\n")
    assert re.fullmatch(r"aftr0: bindings 1 added, .* subscribers lost\n", counts)
    for listing in by_port, by_b4:
        assert re.fullmatch(rf"binding 192.0.2.1 psid 5/6 b4 {B4} lifetime 86\d+\n", listing)
    # RFC 7597 appendix A, example 2.
    assert "ipv6 2001:db8:12:3400:0:c000:212:34\n" in by_rule
    assert down.startswith("pass: into the tunnel") and f"remote    {B4}\n" in down
    assert up.startswith("pass: out of the tunnel")
    assert [(row["psid"], row["rx_bytes"]) for row in json.loads(usage)] == [(5, 0), (6, 0), (7, 0)]
    assert 'frd_bindings{device="aftr0"} 3\n' in metrics

    genl, index, rates = Genl(relay), u32(FRD.A_IFINDEX, relay.ifindex("aftr0")), itertools.count(1)
    event = json.loads(first_line(
        relay, monitor, lambda: genl.request(FRD.CMD_SET, index, settings(icmp_rate=next(rates)))))
    assert (event["ifname"], event["event"]) == ("aftr0", "config")


def test_guarding_against_a_bad_file(relay, folder):
    load = RELAY.blocks("Change the table")[0].splitlines()[0]
    said = follow(relay, load, *RELAY.blocks("Guard against a bad file"), folder=folder)
    assert said.count("aftr0: no change; 0 of ") == 2


def test_keas_map(relay):
    leases = [f"LEASES6_AT{i}_{word}" for i, prefix in enumerate(("99:100", "12:3400"))
              for word in (f"ADDRESS=2001:db8:{prefix}::", "PREFIX_LEN=56", "TYPE=IA_PD",
                           "VALID_LIFETIME=600")]
    with kea.installed_hook(*RELAY.blocks("From Kea's leases", "text")) as hook:
        listing = follow(relay, f"{' '.join(leases)} {hook} leases6_committed",
                         "4rdctl binding list aftr0")
    assert "192.0.2.7 psid 3/6 b4 2001:db8:99:100:0:c000:207:3 " in listing
    assert "192.0.2.146 psid 52/8 offset 6 b4 2001:db8:12:3400:0:c000:292:34 " in listing


def test_formats(relay, folder):
    verdict, counts, data = follow(relay, *FORMATS.blocks("File formats"),
                                   folder=folder).split("\n", 2)
    assert verdict.startswith("subscribers.csv: valid") and counts.endswith(" lost")
    [instance] = json.loads(data)["ietf-softwire-br:br-instances"]["binding"]["bind-instance"]
    [entry] = instance["binding-table"]["binding-entry"]
    assert (entry["binding-ipv4-addr"], entry["port-set"]["psid"]) == ("192.0.2.1", 52)

    with replaced(AFTR_CONF, ""):
        follow(relay, *RELAY.blocks("Moving from Snabb"), folder=folder)
        assert AFTR_CONF.read_text().endswith(BINDINGS)


def test_the_fast_path(netns):
    ns = netns()
    [command] = re.findall(r"4rdctl set .*", Page("performance.md").sections["The fast path"])
    ns.ip("link add eth0 type veth peer eth1", "link add aftr0 type 4rd")
    assert "fastpath  eth0 eth1, 0 packets" in follow(ns, command, "4rdctl show")


def test_plat(isp):
    def alike(line):
        """Without the time, the random port and the seconds that are left."""
        line = re.sub(r"^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z", "TIME", line.strip())
        return re.sub(r"203\.0\.113\.\d+ \d+|7[12]\d\d$", "N", line)

    def connect(port):
        sock = isp.ce.socket(socket.AF_INET6)
        sock.settimeout(poll.TIMEOUT)
        sock.bind((subscriber, port))
        sock.connect((f"2001:db8:64::{server}", 443))

    [session] = PLAT.blocks("Sessions and the log", "console")
    sessions, listed, monitor, logged = session.replace("$ ", "").splitlines()
    subscriber, server, relay = "2001:db8:a:1::1", "198.18.0.1", isp.relay
    isp.ce.ip(f"addr add {subscriber}/128 dev lo")
    isp.core.ip(f"route add {subscriber} via {CE_WANS[0]}")
    isp.server.ip(f"addr add {server}/32 dev lo")
    traffic.bound(isp.server, socket.SOCK_STREAM, (server, 443)).listen(1024)
    relay.sysctl({"net.ipv4.ip_forward": 0})
    with replaced("/etc/4rd/plat0.conf", ""):
        follow(relay, *PLAT.blocks("The PLAT"))

    connect(5000)
    assert alike(follow(relay, sessions)) == alike(listed)
    said = follow(relay, *PLAT.spans("Sessions and the log", "4rdctl"))
    assert "FILTER" in said and "sessions  1 of 1048576" in said
    ports = itertools.count(5001)
    line = first_line(relay, monitor, lambda: connect(next(ports)))
    assert re.sub(r" 5\d{3} N", " 5000 N", alike(line)) == alike(logged)
