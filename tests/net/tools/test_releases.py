# SPDX-License-Identifier: GPL-2.0
"""Each release's 4rdctl and ip plugin, and the files that they save, with today's module.

The release's tools come first in PATH, so the lab uses them too.
"""

import json
import os
import re
import select
import subprocess
from pathlib import Path

import pytest

from lab import kinds, poll, s46, wire
from lab.aftr import Aftr
from lab.domain import BR, INTERNET, Domain
from lab.genl import FRD
from lab.messages import configure
from lab.nat64_network import Dns64
from lab.plat import POOL, STATIC_HOST, Plat
from lab.provider import replaced
from lab.rig import DEV, LAN_HOSTS, UNDERLAY_IPV6, Rig
from lab.softwire import REMOTE

pytestmark = [pytest.mark.once, pytest.mark.slow]

BUILD = Path(os.environ["FRD_BUILD"])
RELEASES = re.findall(r"^\w+", (Path(__file__).parents[2] / "saved/releases").read_text(), re.M)
TODAY = f"{BUILD}/4rdctl"
# All that the first release knew, but for the PLAT, which has a test of its own.
KINDS = ("4rd-br", "4rd-ce", "lwaftr", "lwb4", "map-br", "map-ce", "b4", "map-t-br", "map-t-ce",
         "clat", "clat-nat", "siit")
LW = Domain("lw4o6")
covered = set()


def covers(*commands):
    covered.update(commands)
    return lambda test: test


@pytest.fixture(scope="module", params=RELEASES, ids=lambda commit: commit[:7])
def commands(request):
    """The first words of the release's commands."""
    tree = BUILD / "releases" / request.param
    if not (tree / "built").exists():
        pytest.skip(f"tests/vm/releases has not built {request.param[:7]}; it needs git's history")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{tree}/build", prepend=":")
        patch.setenv("IP_LIB_DIR", f"{tree}/build")
        usage = subprocess.check_output(["4rdctl", "help"], text=True)
        yield set(re.findall(r"^  ([a-z][a-z-]*) ", usage, re.M))


@pytest.fixture(scope="module")
def relay(module_netns, commands):
    return Plat(module_netns("relay"))


@pytest.fixture(scope="module")
def home(module_netns, commands):
    return Rig(module_netns("home"), LW.ce_conf(LW.alice))


def ctl(rig, words, stdin="", tool="4rdctl", status=0):
    return rig.ns.run(f"{tool} {words}", stdin, status).stdout


def ctl_json(rig, words, **options):
    return json.loads(ctl(rig, f"-j {words}", **options))


def assert_kept(old, new, where=""):
    """Today's JSON has all that the release's has, and may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key} is gone"
            assert_kept(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), (where, old, new)
        for items in zip(old, new):
            assert_kept(*items, f"{where}[]")
    else:
        assert old == new, where


def agreed(rig, words, varying=None):
    """The release's JSON, once today's tool has confirmed it."""
    old, new = ctl_json(rig, words), ctl_json(rig, words, tool=TODAY)
    for item in old + new if varying else ():
        item[varying] = type(item[varying])
    assert_kept(old, new)
    return old


def passes_both_ways(site):
    for form in kinds.conversation(site):
        assert site.passes(form())[0] >> 4 != form()[0] >> 4


@covers("help")
def test_this_file_runs_every_command(commands):
    assert "show" in commands and commands <= covered


@covers("up", "show", "save")
@pytest.mark.parametrize("kind", KINDS)
def test_each_mode_passes_traffic_and_is_saved(netns, commands, kind):
    site = kinds.build(netns("dut"), kind)
    passes_both_ways(site)
    [shown] = agreed(site, f"show {DEV}", varying="problems")
    assert shown["state"] == "up" and f"mode {shown['mode']}\n" in site.conf
    assert shown["counters"]["rx_packets"] == 1

    saved = ctl(site, f"save {DEV}")
    assert not site.ns.run(f"{TODAY} load {DEV} -", saved).stderr
    assert ctl(site, f"save {DEV}", tool=TODAY) == saved
    passes_both_ways(site)


@covers("pool", "static", "sessions", "stats", "monitor")
def test_a_plat(relay, commands, tmp_path):
    def event():
        relay.open()
        return select.select([monitor.stdout], [], [], 0.1)[0]

    relay.start(f"pool {POOL[0]}/30")
    ctl(relay, f"pool add {DEV} 203.0.113.8/32 ports 2000-2999")
    ctl(relay, f"static add {DEV} udp {STATIC_HOST} 53 203.0.113.8 2053")
    assert len(agreed(relay, f"pool list {DEV}")) == 2
    assert len(agreed(relay, f"static list {DEV}")) == 1
    assert relay.open(wire.udp, (STATIC_HOST, 53)).outside == ("203.0.113.8", 2053)
    [session] = agreed(relay, f"sessions {DEV}", varying="expires")
    assert STATIC_HOST in str(session)
    if "--save" in ctl(relay, "help sessions"):
        ctl(relay, f"sessions {DEV} --save {tmp_path}/sessions")
        relay.clear()
        ctl(relay, f"sessions {DEV} --restore {tmp_path}/sessions", tool=TODAY)
        assert len(relay.sessions()) == 1
    saved = ctl(relay, f"save {DEV}")
    ctl(relay, f"static del {DEV} udp {STATIC_HOST} 53")
    ctl(relay, f"pool del {DEV} 203.0.113.8/32")
    assert relay.genl.state(DEV, FRD.A_STATE_POOLS) == 1
    ctl(relay, f"load {DEV} -", saved, TODAY)
    assert ctl(relay, f"save {DEV}") == saved

    counters = agreed(relay, f"stats {DEV}")
    assert counters["rx_packets"] and counters.items() <= relay.genl.all_counters(DEV).items()
    old, new = (set(re.findall(r"^frd_\S+", ctl(relay, "stats --prometheus", tool=tool), re.M))
                for tool in ("4rdctl", TODAY))
    assert old and old <= new

    monitor = relay.ns.spawn(f"4rdctl -j monitor {DEV}", stdout=subprocess.PIPE)
    poll.until(event, "the monitor")
    line = json.loads(monitor.stdout.readline())
    monitor.kill()
    assert (line["ifname"], line["event"]) == (DEV, "mapping-add") and line["mapping"]


@covers("binding", "explain", "load", "convert", "check", "diff", "kea")
def test_an_lwaftr(relay, commands, tmp_path):
    relay.configure(LW.br_conf())
    ctl(relay, f"binding add {DEV} 192.0.2.18 psid 9/8 b4 2001:db8::9")
    assert relay.passes(wire.udp((INTERNET, 7), ("192.0.2.18", 9 << 8))).dst == "2001:db8::9"
    packet = f"udp from {INTERNET} port 7 to 192.0.2.18 port {9 << 8}"
    assert "2001:db8::9" in str(agreed(relay, f"explain {DEV} {packet}"))
    ctl(relay, f"binding del {DEV} 192.0.2.18 psid 9/8")
    assert len(agreed(relay, f"binding list {DEV}")) == 4

    saved = ctl(relay, f"save {DEV}")
    assert "valid" in ctl(relay, "check -", saved)
    for form in "csv", "json":
        text = ctl(relay, f"convert --to {form} -", saved)
        ctl(relay, f"load {DEV} -", LW.conf("role br"))
        ctl(relay, f"load {DEV} -", text, TODAY)
        assert relay.passes(wire.udp((INTERNET, 7), LW.bob.end)).dst == LW.bob.ipv6
    if "diff" in commands:
        assert f"- binding {LW.dave.ipv4}" in ctl(relay, f"diff {DEV} -", LW.conf("role br"))
    if "kea" in commands:
        (tmp_path / "map").write_text(f"dev {DEV}\nlease 2001:db8::9 192.0.2.18 psid 9/8\n")
        lease = ("env LEASES6_SIZE=1 DELETED_LEASES6_SIZE=0 LEASES6_AT0_ADDRESS=2001:db8::9 "
                 "LEASES6_AT0_PREFIX_LEN=128 LEASES6_AT0_VALID_LIFETIME=9999 "
                 "LEASES6_AT0_TYPE=IA_NA 4rdctl")
        tmp_path.chmod(0o700)
        ctl(relay, f"kea hook leases6_committed --map {tmp_path}/map --state {tmp_path}",
            tool=lease)
        assert relay.passes(wire.udp((INTERNET, 7), ("192.0.2.18", 9 << 8))).dst == "2001:db8::9"


@covers("rule", "eam", "set", "calc")
def test_rules_and_eams(relay):
    rule = "2001:db8:200::/40 198.19.0.0/24 ea-len 8"
    relay.configure(Domain("4rd").br_conf())
    ctl(relay, f"rule add {DEV} {rule}")
    ctl(relay, f"set {DEV} hoplimit 9")
    sent = relay.passes(wire.udp((INTERNET, 7), ("198.19.0.5", 80)))
    assert (sent.dst, sent.ttl) == ("2001:db8:205::", 9)
    assert sent.dst in str(agreed(relay, f"calc rule {rule} to 198.19.0.5"))
    ctl(relay, f"rule del {DEV} {rule}")
    assert len(agreed(relay, f"rule list {DEV}")) == 2

    relay.configure(kinds.conf("siit"))
    ctl(relay, f"eam add {DEV} 192.0.2.1 2001:db8::1")
    assert relay.passes(wire.udp((INTERNET, 7), ("192.0.2.1", 80))).dst == "2001:db8::1"
    assert len(agreed(relay, f"eam list {DEV}")) == 1
    ctl(relay, f"eam del {DEV} 192.0.2.1")
    assert relay.genl.state(DEV, FRD.A_STATE_EAMS) == 0


@covers("dhcp", "upnp", "on-demand", "down")
def test_a_home_routers_leases(home, commands):
    def public():
        return [packet.inner.source for packet in home.v6.packets()]

    alice = LW.alice
    options = s46.option(s46.LW4O6, s46.br(BR),
                         s46.bind("192.0.2.1", alice.prefix, s46.ports(0, 1, 6)))
    ctl(home, f"dhcp {DEV} --options {options.hex()} --prefix {alice.prefix}")
    home.v4.send(wire.udp((LAN_HOSTS[0], 5000), REMOTE))
    [(address, port)] = public()
    assert address == "192.0.2.1" and port in range(1024, 2048)
    assert "upnp" not in commands or "192.0.2.1" in ctl(home, f"upnp {DEV}")

    home.up(LW.conf(f"local {alice.ipv6}", "on-demand 3600"))
    service = home.ns.spawn(f"4rdctl on-demand {DEV} --settle 0 --release true "
                            f"--acquire '4rdctl set {DEV} ipv4 192.0.2.2'")
    home.v4.send(wire.udp((LAN_HOSTS[0], 5001), REMOTE))
    assert poll.until(public, "the packet that waited")[0][0] == "192.0.2.2"
    service.kill()
    ctl(home, f"down {DEV}")
    pytest.raises(OSError, home.ns.ifindex, DEV)


@covers("discover", "clat")
def test_a_clat_finds_its_prefix(home, commands):
    server = Dns64(home.ns, UNDERLAY_IPV6, ["2001:db8:64::/96"])
    with replaced("/etc/resolv.conf", f"nameserver {UNDERLAY_IPV6}\n"):
        home.up("mode 464xlat\npref64 2001:db8:63::/96\nlocal 2001:db8:46::1\n")
        configure(home, pref64_auto=1)
        ctl(home, f"discover {DEV}")
        assert home.passes(wire.udp((LAN_HOSTS[0], 5002), REMOTE)).dst.startswith("2001:db8:64:")
        if "clat" in commands:
            ctl(home, f"down {DEV}")
            server.prefixes = ["2001:db8:65::/96"]
            ctl(home, f"clat {DEV}")
            assert ctl_json(home, f"show {DEV}")[0]["pref64"] == "2001:db8:65::/96"


def test_the_ip_plugin(relay):
    def data(environment=""):
        [link] = json.loads(relay.ns.run(f"env {environment} ip -d -j link show plug").stdout)
        return link["linkinfo"]["info_data"]

    relay.ns.ip(f"link add plug type 4rd mode map-e role br br {BR} "
                "rule 2001:db8::/40 192.0.2.0/24 ea-len 16", "link set plug type 4rd hoplimit 9")
    old, new = data(), data(f"IP_LIB_DIR={BUILD}")
    relay.ns.ip("link del plug")
    assert_kept(old, new)
    assert "map-e" in str(old) and "'hoplimit': 9" in str(old)


def up_by_todays_tool(relay, conf):
    path = Path("/tmp", relay.ns.name, f"{DEV}.conf")
    path.write_text(conf)
    ctl(relay, f"up {path}", tool=TODAY)
    relay.conf = conf
    return ctl(relay, f"save {DEV}", tool=TODAY)


@pytest.mark.parametrize("Cgn", [Plat, Aftr], ids=["plat", "aftr"])
def test_later_settings_survive_its_changes(relay, Cgn):
    """The first release knew no port blocks or marks, and will not change an AFTR."""
    before = up_by_todays_tool(relay, Cgn.complete(f"pool {POOL[0]}/30; port-block 64; fwmark 7"))
    flow = Cgn.Flow(wire.udp)
    left = relay.passes(flow.out6())
    [shown] = ctl_json(relay, f"show {DEV}")
    assert shown["state"] == "up" and f"mode {shown['mode']}\n" in before
    assert left.src in ctl(relay, f"sessions {DEV}")

    done = relay.ns.run(f"4rdctl set {DEV} icmp-rate 9", status=None)
    assert done.returncode == (Cgn is Aftr and "ds-lite has no role br" in done.stderr)
    after = ctl(relay, f"save {DEV}", tool=TODAY)
    assert after.replace("icmp-rate 9\n", "") == before and (after == before) == done.returncode
    assert relay.passes(flow.out6()).source == left.source


def test_a_later_mode_is_shown_by_its_number(relay):
    """What it saves of that is refused, rather than taken for another mode."""
    before = up_by_todays_tool(relay, "mode 4rd-u\nrole br\npref64 2001:db8:ffff:0:300::/80\n"
                                      "rule 2001:db8::/40 192.0.2.0/24 ea-len 16\n")
    [shown] = ctl_json(relay, f"show {DEV}")
    assert shown["state"] == "up" and shown["mode"] in ("4rd-u", str(FRD.MODE_4RD_U))
    assert "rx_packets" in ctl(relay, f"stats {DEV}")
    ctl(relay, f"load {DEV} -", ctl(relay, f"save {DEV}"), status=int(shown["mode"] != "4rd-u"))
    assert ctl(relay, f"save {DEV}", tool=TODAY) == before
    ctl(relay, f"down {DEV}")
    pytest.raises(OSError, relay.ns.ifindex, DEV)
