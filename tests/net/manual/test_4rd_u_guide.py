# SPDX-License-Identifier: GPL-2.0
"""docs/4rd-u.md and its example files, and the commands on a live device of that mode."""

import contextlib
import json
import os
import signal
import socket

import pytest

from lab import poll, s46, traffic
from lab.isp import SERVER, Isp, assert_seen_as, example
from lab.manual import Page, follow
from lab.provider import PREFIX, Provider, replaced

pytestmark = pytest.mark.once

GUIDE = Page("4rd-u.md")
BR, CE = "4rd-u-br", "4rd-u-ce"
BR_RULE, DOMAIN = "2001:db8:ffff:0:300::/80", ("2001:db8::/40", "192.0.2.0/24", 16)
# Each CNP is the complement of the sum of the first five groups.
CE6, SERVER6 = "2001:db8:12:3400:300:c000:212:9b34", "2001:db8:ffff:0:300:c633:6402:cf46"
PORT = 0x1340


@pytest.fixture(scope="module")
def shared_isp(module_netns):
    isp = Isp(module_netns, None, None)
    isp.ce, isp.lan = isp.ces[0], isp.lans[0]
    isp.delegate(PREFIX, 0)
    return isp


@pytest.fixture
def isp(shared_isp):
    assert not shared_isp.relay.up(BR, example(BR)).stderr
    yield shared_isp
    shared_isp.relay.run(f"4rdctl down {BR}")
    shared_isp.ce.run(f"4rdctl down {CE}")


def ask(host, command):
    return json.loads(host.run(f"4rdctl -j {command}").stdout)


def test_a_relay_and_a_home_router(isp):
    section = "A relay and a home router"
    with replaced(f"/etc/4rd/{CE}.conf", example(CE)):
        said = follow(isp.ce, *GUIDE.blocks(section))
    assert said.startswith(*GUIDE.blocks(section, "text")) and "problem" not in said
    assert_seen_as(traffic.tcp(isp.lan, isp.server, SERVER, 3000), "192.0.2.18", 0x34, 8, 4)

    there = ask(isp.relay, f"explain {BR} from {SERVER} port 7 to 192.0.2.18 port {PORT}")
    assert (there["verdict"], there["local"], there["remote"]) == ("pass", SERVER6, CE6)
    back = f"explain {BR} from {CE6} port %d to %s port 7"
    good = ask(isp.relay, back % (PORT, SERVER6))
    assert (good["verdict"], good["ipv4_from"], good["ipv4_to"]) == ("pass", "192.0.2.18", SERVER)
    assert ask(isp.relay, back % (PORT + 16, SERVER6))["counter"] == "drop_source_spoofed"
    assert "wrong CNP" in ask(isp.relay, back % (PORT, SERVER6[:-1] + "7"))["why"]

    saved = isp.relay.run(f"4rdctl save {BR}").stdout
    isp.relay.run(f"4rdctl diff {BR} -", saved)
    load = f"4rdctl load --max-loss 0 {BR} -"
    refused = isp.relay.run(load, saved.replace("ffff:0", "ffff:1"), status=1)
    assert "cut off 65536 of" in refused.stderr
    table = "ipv6_prefix,ipv4_prefix,ea_len,mesh\n%s,%s,%d,off\n" % DOMAIN
    isp.relay.run(load, table)
    assert "mesh is missing" in isp.relay.run(load, table.replace("off", ""), status=1).stderr
    shown = isp.relay.run(f"ip -d link show {BR}").stdout
    assert "mode 4rd-u" in shown and f"pref64 {BR_RULE}" in shown and "mesh off" in shown


def test_show_tells_of_rewritten_flow_labels(isp):
    isp.ce.up(CE, example(CE))
    isp.core.run("nft -f -", "table ip6 labels { chain forward { "
                 "type filter hook forward priority 0; ip6 flowlabel set 0; }; }")
    with traffic.bound(isp.lan, socket.SOCK_DGRAM) as sock:
        sock.sendto(b"?", (SERVER, 7))
        found = poll.until(lambda: ask(isp.relay, f"show {BR}")[0]["problems"], "a problem")
    isp.core.run("nft delete table ip6 labels")
    assert [problem["cause"] for problem in found] == ["flow_labels"]
    assert "flow labels" in ask(isp.ce, f"show {CE}")[0]["problems"][0]["message"]
    traffic.udp(isp.lan, isp.server, SERVER)
    assert not ask(isp.relay, f"show {BR}")[0]["problems"]


def test_whole_addresses_without_a_rule(isp):
    section = "Whole addresses without a rule"
    assert not isp.ce.up(CE, *GUIDE.blocks(section, "conf")).stderr
    isp.delegate("2001:db8:ffff:0:300:cb00:7109:0/112", 0)
    routes, ipv6_route = GUIDE.blocks(section)[0].splitlines()
    follow(isp.relay, routes)
    lost = ask(isp.relay, f"explain {BR} from {SERVER} to 203.0.113.9")
    assert "needs a longer IPv6 route" in lost["why"]
    follow(isp.relay, ipv6_route)
    assert traffic.udp(isp.lan, isp.server, SERVER)[0] == "203.0.113.9"

    isp.relay.run(f"4rdctl down {BR}")
    alone = f"mode 4rd-u\nrole br\npref64 {BR_RULE}\nroute 203.0.113.0/24\n"
    assert not isp.relay.up(BR, alone).stderr
    assert traffic.udp(isp.lan, isp.server, SERVER)[0] == "203.0.113.9"


@pytest.mark.slow
def test_option_97_from_kea(netns, tmp_path):
    def saved():
        return set(isp.ce.run("4rdctl save ce-wan", status=None).stdout.splitlines())

    isp = Provider(netns, tmp_path)
    isp.relay.run("4rdctl down map0")
    isp.relay.up(BR, example(BR))
    # R-24's 32 rules, and every flag.
    others = [s46.map_rule(f"2001:db9:{i}::/48", f"10.0.{i}.0/24", 10, True) for i in range(30)]
    body = b"".join([s46.br_rule(BR_RULE), s46.map_rule(*DOMAIN), *others,
                     s46.non_map_rule(1400, hub=True, tclass=32)])
    isp.offer([{"code": 97, "csv-format": False, "data": body.hex()}])
    (tmp_path / "leases").touch()
    with contextlib.ExitStack() as stack:
        client = isp.ce.spawn(f"dhclient -6 -P -d -cf /etc/dhcp/dhclient-4rd.conf --no-pid -lf "
                              f"{tmp_path}/leases -e FRD_RUN_DIR={tmp_path} wan",
                              start_new_session=True)
        stack.callback(client.wait)
        stack.callback(os.killpg, client.pid, signal.SIGKILL)
        poll.until(lambda: "default dev ce-wan" in isp.ce.ip("route") and "tclass 32" in saved(),
                   "the lease")
        poll.until(lambda: ask(isp.ce, "show ce-wan")[0]["state"] == "up", "the device")
    first = saved()
    assert "path-mtu 1400" in first and sum("offset 0 mesh off" in line for line in first) == 30

    # The page's own entry has neither H nor T. The third lease has no option 99 at all.
    entry = json.loads(*GUIDE.blocks("Option 97", "json"))
    isp.ce.run("4rdctl set ce-wan reserve 4928")
    for data, expected in (entry["data"], {"path-mtu 1500"}), (entry["data"][:-16], set()):
        isp.offer([{**entry, "data": data}])
        isp.ce.run(f"4rdctl dhcp --request wan --prefix {PREFIX}")
        assert {line for line in saved() if line[0] != "#"} - {"role ce"} == expected | {
            "mode 4rd-u", f"pref64 {BR_RULE}", f"prefix {PREFIX}", "dev wan", "reserve 4928",
            "rule %s %s ea-len %d" % DOMAIN}
    assert_seen_as(isp.curl(), "192.0.2.18", 0x34, 8, 4)
