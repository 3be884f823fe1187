# SPDX-License-Identifier: GPL-2.0
"""4rdctl's commands and the ip plugin, on a device that `up` does not manage."""

import json
import socket
import subprocess

import pytest

from lab import poll
from lab.genl import Genl

pytestmark = [pytest.mark.once, pytest.mark.slow]

HEADER = "# 4rd configuration, format version 1\n"
BR = "br 2001:db8:ffff::1"
RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"
CE = f"{BR}\nprefix 2001:db8:12:ef00::/56\n{RULE}\n"
LWAFTR = f"mode lw4o6\nrole br\n{BR}\n"

# As save prints them.
SAVED = {
    "empty": "mode 4rd\nrole ce\n",
    "every setting": """mode lw4o6
role ce
br 2001:db8:ffff::1
prefix 2001:db8:1::/56
local 2001:db8:1::9
ipv4 192.0.2.1
psid 3/6
offset 4
iid draft03
dev lo
path-mtu 1400
hoplimit 64
tclass inherit
flowlabel 5
nat on
reserve 80
reserve 8000-8080
mss-clamp off
frag-id keep
hairpin off
icmp-errors off
icmp-rate 0
icmp-inbound off
frag-memory 96k
frag-timeout 9
frag-pieces 7
route 10.0.0.0/8
route 10.0.0.0/9
""",
    "4rd rules": f"""mode 4rd
role br
{BR}
route none
{RULE} suffix 5/4 mesh off
rule 2001:db8:100::/48 198.51.100.1/32 ea-len 2 psid 1/2
""",
    "most rules": f"mode map-e\nrole br\n{BR}\n" + "".join(
        f"rule 2001:db8:{n + 1:x}::/48 10.0.{n >> 8}.{n & 255}/32 ea-len 0 offset 0 psid 1/1 "
        "mesh on\n" for n in range(4096)),
    "many bindings": LWAFTR + "".join(
        f"binding 10.0.0.{n >> 6} psid {n & 63}/6 offset 4 b4 2001:db8::{n + 1:x} br 2001:db9::1\n"
        for n in range(3000)),
}


class Device:
    def __init__(self, ns):
        self.ns = ns
        ns.ip("link add d0 type 4rd")

    def ctl(self, words, stdin="", status=0):
        return self.ns.run(f"4rdctl {words}", stdin, status)

    def json(self, words):
        return json.loads(self.ctl(f"-j {words}").stdout)

    def load(self, conf, status=0):
        return self.ctl("load d0 -", conf, status)

    def save(self):
        return self.ctl("save d0").stdout


@pytest.fixture
def dev(netns):
    return Device(netns())


@pytest.mark.parametrize("name", SAVED)
def test_save_prints_what_was_loaded_in_one_order(dev, name):
    dev.load("\n".join(reversed(SAVED[name].splitlines())))
    assert dev.save() == HEADER + SAVED[name]


def test_a_refused_load_changes_nothing(dev):
    dev.load(CE)
    before = dev.save()
    assert dev.load(LWAFTR + "hoplimit 0\n", 1).stderr.startswith("-:4: ")
    assert dev.load(LWAFTR + "dev d0\n", 1).stderr.startswith("-:4: d0: dev names no")
    assert dev.save() == before


def test_a_device_is_configured_a_word_at_a_time(dev):
    assert "prefix is not set" in dev.ctl(f"set d0 {BR}").stderr
    assert "no rule matches" in dev.ctl("set d0 prefix 2001:db8:12:ef00::/56").stderr
    assert "no-carrier: no rule matches" in dev.ctl("show").stdout
    assert not dev.ctl(f"set d0 {RULE}").stderr
    [shown] = dev.json("show d0")
    assert (shown["state"], shown["ipv4"], shown["psid"]) == ("down", "192.0.2.18", 0xef)


def test_set_appends_replaces_and_resets(dev):
    dev.load(CE + "reserve 80\nroute 10.0.0.0/8\nhoplimit 9\n")
    for words, expected in [
        ("reserve 22 route 9.0.0.0/8",
         {"reserve": [[22, 22], [80, 80]], "route": ["9.0.0.0/8", "10.0.0.0/8"], "hoplimit": 9}),
        ("reserve none reserve 443 route none hoplimit default",
         {"reserve": [[443, 443]], "route": [], "hoplimit": None}),
        ("reserve none route default prefix default",
         {"reserve": None, "route": None, "prefix": None}),
    ]:
        dev.ctl(f"set d0 {words}")
        settings = dev.json("save d0")["settings"]
        assert {key: settings.get(key) for key in expected} == expected


def test_set_with_bindings_is_all_or_nothing(dev):
    first, second = "binding 192.0.2.1 b4 2001:db8::1", "binding 192.0.2.2 b4 2001:db8::2"
    dev.ctl(f"set d0 {LWAFTR} {first}")
    clash = "binding 192.0.2.1 psid 1/1 b4 2001:db8::3"
    assert "overlap" in dev.ctl(f"set d0 hoplimit 9 {second} {clash}", status=1).stderr
    dev.ctl(f"set d0 {second} dev nowhere0", status=1)
    assert dev.save() == f"{HEADER}{LWAFTR}{first}\n"
    assert not dev.ctl(f"set d0 {second} br 2001:db8::9 hoplimit 9").stderr
    assert dev.save() == f"{HEADER}{LWAFTR}hoplimit 9\n{first}\n{second} br 2001:db8::9\n"


def test_set_takes_more_rules_than_one_message_holds(dev):
    lines = SAVED["most rules"].splitlines(keepends=True)[:703]
    dev.ns.run(["4rdctl", "set", "d0", *"".join(lines).split()])
    assert dev.save() == HEADER + "".join(lines)


def test_rules(dev):
    other = "2001:db8::/40 198.51.100.0/24 ea-len 8"
    dev.load(f"mode map-e\nrole br\n{BR}\n")
    dev.ctl(f"rule add d0 {RULE}")
    assert "same IPv6 prefix" in dev.ctl(f"rule add d0 {other}", status=1).stderr
    assert "differs" in dev.ctl(f"rule del d0 {other}", status=1).stderr
    assert dev.ctl("rule list d0").stdout == RULE + "\n"
    assert "the device's rule 2001:db8::/40" in dev.ctl("set d0 mode lw4o6", status=1).stderr
    dev.ctl(f"set d0 rule {other}")
    assert dev.json("rule list d0") == [
        {"ipv6": "2001:db8::/40", "ipv4": "198.51.100.0/24", "ea_len": 8}]
    dev.ctl(f"rule del d0 {other} offset 6")
    assert "no rule has" in dev.ctl("rule del d0 2001:db8::/40", status=1).stderr
    assert dev.json("rule list d0") == []


def test_bindings(dev):
    binding = "192.0.2.1 psid 1/6 b4 2001:db8::1"
    assert "only an lwAFTR" in dev.ctl(f"binding add d0 {binding}", status=1).stderr
    dev.load(LWAFTR)
    dev.ctl(f"binding add d0 {binding}")
    assert "overlap" in dev.ctl("binding add d0 192.0.2.1 b4 2001:db8::2", status=1).stderr
    assert "no such binding" in dev.ctl(f"binding del d0 {binding}1", status=1).stderr
    assert dev.json("binding list d0") == [
        {"ipv4": "192.0.2.1", "psid": 1, "psid_len": 6, "offset": 0, "b4": "2001:db8::1"}]
    dev.ctl("binding del d0 192.0.2.1 psid 1/6")
    assert dev.ctl("binding list d0").stdout == ""


def test_a_listing_is_whole_while_others_change_the_table(dev):
    dev.load(SAVED["many bindings"])
    dev.ns.spawn("sh -c 'while ip link set d0 type 4rd hoplimit 9; do sleep 0.2; done'")
    poll.until(lambda: "hoplimit" in dev.json("show d0")[0]["settings"], "a change")
    for _ in range(5):
        assert dev.ctl("binding list d0").stdout == SAVED["many bindings"].removeprefix(LWAFTR)


def test_show_and_stats(dev):
    dev.load("mode map-e\n" + CE)
    dev.ns.ip("link set d0 up", "addr add 10.0.0.1/24 dev d0")
    dev.ctl("set d0 nat off")
    dev.ns.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"", ("10.0.0.2", 9))
    counters = Genl(dev.ns).counters("d0")
    assert counters["drop_not_from_us"] == 1
    assert dev.json("stats d0") == counters and dev.json("stats") == {"d0": counters}
    text = dev.ctl("stats d0").stdout
    assert {name: int(n) for name, n in map(str.split, text.splitlines())} == counters
    assert ('frd_drops_total{device="d0",reason="not_from_us"} 1\n'
            in dev.ctl("stats --prometheus").stdout)
    shown = dev.ctl("").stdout
    assert "1980-1983 3004-3007 4028-4031 ... 65468-65471" in shown
    assert "drop_not_from_us 1" in shown and "drop_loop" not in shown


def test_no_devices_is_no_error(netns):
    ns = netns()
    assert [ns.run(f"4rdctl {words}").stdout for words in ("", "-j", "stats -j")] == [
        "", "[]\n", "{}\n"]


def test_odd_names_stay_text(netns):
    ns = netns()
    ns.run(["ip", "link", "add", b'a"\\\xff', "type", "4rd"])
    assert list(json.loads(ns.run("4rdctl -j stats").stdout)) == ['a"\\\ufffd']
    assert r'frd_rules{device="a\"\\\\xff"} 0' in ns.run("4rdctl stats --prometheus").stdout


@pytest.mark.parametrize("words", ["show", "set d0 hoplimit 9", "load d0 -", "monitor"])
def test_without_privilege(dev, words):
    command = f"setpriv --bounding-set=-all --inh-caps=-all 4rdctl {words}"
    assert "permission denied" in dev.ns.run(command, "hoplimit 9\n", status=1).stderr


def test_monitor(dev, tmp_path):
    def events():
        return [json.loads(line) for line in log.read_text().splitlines()]

    log = tmp_path / "log"
    with log.open("w") as out:
        dev.ns.spawn("4rdctl -j monitor", stdout=out, stdin=subprocess.DEVNULL)
    poll.until(lambda: dev.load(LWAFTR) and events(), "the monitor to listen")
    dev.ctl("binding add d0 192.0.2.1 b4 2001:db8::1")
    dev.ctl("binding del d0 192.0.2.1")
    poll.until(lambda: events()[-1]["event"] == "binding-del", "the last event")
    config, added, deleted = events()[-3:]
    assert (config["ifname"], config["event"], added["event"]) == ("d0", "config", "binding-add")
    assert added["binding"] == deleted["binding"] and added["binding"]["b4"] == "2001:db8::1"


def test_ip_adds_sets_and_shows(netns):
    ns = netns()
    ns.run(f"ip link add ce0 type 4rd {CE}")
    ns.run("ip link set ce0 type 4rd hoplimit 9 reserve 80")
    assert (f"4rd mode 4rd role ce {BR} prefix 2001:db8:12:ef00::/56 hoplimit 9 reserve 80 {RULE} "
            in ns.run("ip -d link show ce0").stdout)
    data = json.loads(ns.run("ip -j -d link show ce0").stdout)[0]["linkinfo"]["info_data"]
    saved = json.loads(ns.run("4rdctl -j save ce0").stdout)
    assert data.pop("state")["ports"][0] == [7920, 7935]
    assert data == saved["settings"] | {"rules": saved["rules"]}


def test_ip_says_how_many_rules_it_leaves_out(dev):
    dev.load(SAVED["most rules"])
    assert "(4096 more rules)" in dev.ns.run("ip -d link show d0").stdout


@pytest.mark.parametrize("words, message", [
    (f"{LWAFTR} binding 192.0.2.1 b4 2001:db8::1", "use 4rdctl"),
    (" ".join(SAVED["most rules"].splitlines()[:30]), "use 4rdctl"),
    (f"{RULE} offset 4", "no meaning in mode 4rd; leave it out"),
    ("hoplimt 3", "did you mean hoplimit?"),
], ids=["bindings", "too long", "bad rule", "bad word"])
def test_ip_refuses(netns, words, message):
    ns = netns()
    assert message in ns.run(f"ip link add d0 type 4rd {words}", status=1).stderr
    assert not ns.run("4rdctl").stdout
