# SPDX-License-Identifier: GPL-2.0
"""From Kea's lease, through dhclient and its hook, to a LAN host's traffic."""

import contextlib
import json
import os
import re
import signal
import socket
from pathlib import Path

import pytest

from lab import genl, poll, provider, s46, traffic
from lab.isp import LAN_HOSTS, RELAY_WAN, SERVER, assert_seen_as
from lab.provider import (HOOKS, LW_PORT_SETS, MAP_BR, NAME_SERVER, NEXT_PREFIX, PREFIX, Provider,
                          replaced)

pytestmark = [pytest.mark.once, pytest.mark.slow]

DEV = "ce-wan"
LW4O6 = provider.lw4o6(*LW_PORT_SETS[0])
MAP_E = s46.option(s46.MAP_E, s46.br(MAP_BR), s46.rule("2001:db8::/40", "192.0.2.0/24", 16))


@pytest.fixture(scope="module")
def shared_isp(module_netns, tmp_path_factory):
    return Provider(module_netns, tmp_path_factory.mktemp("isp"))


@pytest.fixture
def isp(shared_isp):
    yield shared_isp
    shared_isp.ce.run(f"4rdctl dhcp {DEV} stopped")


class Client:
    """dhclient on the CE. A hook that runs after ours notes each event."""

    def __init__(self, isp, folder, stack):
        self.log = folder / "events"
        self.log.touch()
        (folder / "leases").touch()
        (folder / "conf").write_text('include "/etc/dhcp/dhclient-4rd.conf";\n')
        stack.enter_context(replaced("/etc/dhcp/dhclient-exit-hooks.d/witness",
                                     f'echo "$reason valid=$new_max_life " >>{self.log}\n'))
        process = isp.ce.spawn(f"dhclient -6 -P -d -cf {folder}/conf -lf {folder}/leases "
                               f"--no-pid -e FRD_RUN_DIR={folder} wan", start_new_session=True)
        # With its group, or a hook that is still running could outlast the test.
        stack.callback(process.wait)
        stack.callback(os.killpg, process.pid, signal.SIGKILL)
        self.wait_for("BOUND6", since=0)

    def wait_for(self, event, since=None):
        since = len(self.log.read_text()) if since is None else since
        poll.until(lambda: event in self.log.read_text()[since:], event)


@pytest.fixture
def lease(isp, tmp_path):
    def start(options, **terms):
        isp.offer(options, **terms)
        return Client(isp, tmp_path, stack)

    with contextlib.ExitStack() as stack:
        yield start


def settings(isp):
    return json.loads(isp.ce.run(f"4rdctl -j save {DEV}").stdout)["settings"]


def exists(isp):
    with contextlib.suppress(OSError):
        return isp.ce.ifindex(DEV)


def mappings(isp):
    return isp.ce.run(f"conntrack -L -s {LAN_HOSTS[0]}").stdout


@contextlib.contextmanager
def events(ns):
    """Yield a function that takes the module's events, if there are any."""
    listener = genl.Genl(ns)
    with listener.sock:
        listener.subscribe()
        yield listener.events


def dhcp(isp, options, status=0):
    return isp.ce.run(["4rdctl", "dhcp", DEV, "--options", options.hex(), "--prefix", PREFIX],
                      status=status)


def test_lw4o6_through_renewal_and_a_new_psid(isp, lease):
    client = lease(LW4O6, renew=2)
    assert_seen_as(isp.curl(), *LW_PORT_SETS[0], 6, 0)

    listener = traffic.bound(isp.server, socket.SOCK_STREAM)
    listener.listen()
    near = traffic.bound(isp.lan, socket.SOCK_STREAM)
    near.connect((SERVER, listener.getsockname()[1]))
    index = exists(isp)
    with near, listener.accept()[0] as far, events(isp.ce) as heard:
        client.wait_for("RENEW6")
        # The server speaks first, since the client could make a lost mapping again.
        traffic.stream(far, near, b"still")
        traffic.stream(near, far, b"there")
        assert not heard()

    assert mappings(isp)
    isp.offer(provider.lw4o6(*LW_PORT_SETS[1]))
    poll.until(lambda: not mappings(isp), "the old mappings to go")
    assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), *LW_PORT_SETS[1], 6, 0)
    assert exists(isp) == index


def test_map_e_through_a_new_prefix_and_address(isp, lease):
    client = lease(provider.ds_lite() + LW4O6 + provider.map_e(), renew=3)
    assert_seen_as(isp.curl(), "192.0.2.18", 0x34, 8, 6)
    assert mappings(isp)

    isp.offer(provider.map_e(), prefix=NEXT_PREFIX)
    # That of the old prefix, which Kea withdraws as it gives the new one.
    client.wait_for("EXPIRE6", since=0)
    assert not mappings(isp)
    assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), "192.0.2.19", 0x35, 8, 6)


def test_map_t_by_priority_and_then_map_e(isp, lease):
    dmr = "2001:db8:64::/48"
    isp.relay.up("mapt0", f"mode map-t\nrole br\npref64 {dmr}\npath-mtu 1500\n"
                          "rule 2001:db8::/40 198.18.0.0/24 ea-len 16\n")
    both = provider.map_e() + provider.map_t("198.18.0.0", dmr)
    lease(both + provider.priority(s46.MAP_T, s46.MAP_E), renew=2)
    assert_seen_as(isp.curl(), "198.18.0.18", 0x34, 8, 6)

    isp.offer(both)
    poll.until(lambda: settings(isp)["mode"] == "map-e", "the next renewal")
    assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), "192.0.2.18", 0x34, 8, 6)


def test_ds_lite_by_priority_until_expiry(isp, lease):
    options = provider.map_e() + provider.ds_lite() + provider.priority(s46.AFTR_NAME, s46.MAP_E)
    client = lease(options, renew=3)
    assert isp.curl()[0] == LAN_HOSTS[0]

    isp.offer(options, renew=1, valid=3)
    client.wait_for("valid=3 ", since=0)
    with contextlib.ExitStack() as stack:
        isp.core.run("nft -f -", "table ip6 deaf { chain input { "
                     "type filter hook input priority 0; udp dport 547 drop; }; }")
        stack.callback(isp.core.run, "nft delete table ip6 deaf")
        poll.until(lambda: not exists(isp), "the lease to expire")
        poll.until(lambda: not re.search(r"^default|2001:db8:12:", isp.ce.ip("route", "addr"),
                                         re.M), "its address and route to go")


def test_the_aftr_stays_while_its_name_has_it_or_has_no_answer(isp, monkeypatch):
    other, name = "2001:db8:c0:ff::3", s46.aftr_name(provider.AFTR_NAME)
    Path("/etc/resolv.conf").write_text(f"nameserver {NAME_SERVER}\nsearch isp.example\n")
    for answers, expected in [([other], other), ([RELAY_WAN, other], other), ([], other),
                              ([RELAY_WAN], RELAY_WAN)]:
        monkeypatch.setattr(isp, "aftr_addresses", answers)
        assert ("cannot find the AFTR" in dhcp(isp, name).stderr) == (not answers)
        assert settings(isp)["br"] == expected
    dhcp(isp, b"")
    assert "cannot find the AFTR aftr:" in dhcp(isp, s46.aftr_name("aftr"), 1).stderr
    assert not exists(isp)


def test_only_a_different_and_valid_lease_changes_the_device(isp):
    dhcp(isp, MAP_E)
    isp.ce.run(f"4rdctl set {DEV} reserve 1233 reserve 1232 hoplimit 9")
    with events(isp.ce) as heard:
        dhcp(isp, MAP_E)
        assert "option 94" in dhcp(isp, MAP_E[:-1], 1).stderr
        assert not heard()
        with replaced(f"/etc/4rd/{DEV}.conf", "reserve 1235\nreserve 1234\n"):
            dhcp(isp, MAP_E)
            assert heard()
            dhcp(isp, MAP_E)
            assert not heard()
    now = settings(isp)
    assert now["reserve"] == [[1234, 1234], [1235, 1235]] and "hoplimit" not in now
    dhcp(isp, b"")
    assert not exists(isp)


def test_odhcp6c_hook(isp, tmp_path):
    hook = tmp_path / "hook"
    hook.write_text((HOOKS / "odhcp6c-hook").read_text().replace("/usr/bin",
                                                                 os.environ["FRD_BUILD"]))
    env = ["env", f"PREFIXES={PREFIX},60,60", "LW4O6=type=lw4o6,prefix4len=32,prefix6len=56,"
           "ipv4prefix=203.0.113.7,ipv6prefix=2001:db8:12:3400::,offset=0,psidlen=6,psid=1024,"
           f"br={provider.LW_BR}, "]
    isp.ce.run([*env, "sh", hook, "wan", "bound"])
    assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), *LW_PORT_SETS[0], 6, 0)
    isp.ce.run([*env, "sh", hook, "wan", "unbound"])
    assert not exists(isp)
