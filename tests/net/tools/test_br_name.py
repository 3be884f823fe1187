# SPDX-License-Identifier: GPL-2.0
"""A relay that is known by its name: from a file, and from a DS-Lite lease."""

import json
import signal
import socket
import subprocess
from ipaddress import IPv6Address
from pathlib import Path

import pytest

from lab import poll, s46
from lab.isp import DEV, LAN_HOSTS, RELAY_WAN, SERVER, interface
from lab.netns import veth
from lab.provider import AFTR_NAME, NAME_SERVER, PREFIX, Provider

pytestmark = [pytest.mark.once, pytest.mark.slow]

DEAD = "2001:db8:c0:ff::3"
B4 = f"mode ds-lite\nprefix {PREFIX}\nbr {AFTR_NAME}\n"


@pytest.fixture(scope="module")
def shared_isp(module_netns, tmp_path_factory):
    isp = Provider(module_netns, tmp_path_factory.mktemp("isp"))
    isp.core.ip("addr add fe80::53/64 dev ce0")
    isp.start_name_server(("fe80::53", 53, 0, isp.core.ifindex("ce0")))
    return isp


@pytest.fixture
def isp(shared_isp):
    shared_isp.aftr_addresses, shared_isp.aftr_ttl = [RELAY_WAN], 0
    Path("/etc/resolv.conf").write_text(f"nameserver {NAME_SERVER}\n")
    yield shared_isp
    shared_isp.ce.kill_all()
    shared_isp.ce.run(f"4rdctl down {DEV}", status=None)


def shown(isp):
    return json.loads(isp.ce.run(f"4rdctl -j show {DEV}").stdout)[0]


def wait_for_br(isp, address):
    poll.until(lambda: shown(isp).get("br") == address, f"br {address}")


def lease(isp, *words, options=b"", status=0):
    return isp.ce.run(["4rdctl", "dhcp", DEV, "--prefix", PREFIX, "--dev", "wan", *words,
                       "--options", (options + s46.aftr_name(AFTR_NAME)).hex()], status=status)


def test_a_file_waits_for_the_name_and_keeps_the_address(isp):
    isp.aftr_addresses = []
    assert "has no br yet" in isp.ce.up(DEV, B4).stderr
    assert "br is a name" in shown(isp)["missing"] and "NO-CARRIER" in isp.ce.ip(f"link show {DEV}")
    assert "cannot find" in isp.ce.run(f"4rdctl discover {DEV}", status=1).stderr

    isp.aftr_addresses = [RELAY_WAN]
    assert json.loads(isp.ce.run(f"4rdctl -j discover {DEV}").stdout) == {
        "ifname": DEV, "br": RELAY_WAN, "name": AFTR_NAME}
    assert isp.curl()[0] == LAN_HOSTS[0]
    saved = isp.ce.run(f"4rdctl save {DEV}").stdout
    assert f"br {AFTR_NAME}\n" in saved and RELAY_WAN not in saved

    for answers in [], [DEAD, RELAY_WAN]:
        isp.aftr_addresses = answers
        assert ("keeps br" in isp.ce.run(f"4rdctl load {DEV} -", saved).stderr) == (not answers)
        assert shown(isp)["br"] == RELAY_WAN


def test_an_address_and_a_name_replace_each_other(isp):
    isp.ce.up(DEV, B4)
    for command, setting, address in [
            (f"4rdctl set {DEV} br {DEAD}", DEAD, DEAD),
            (f"4rdctl set {DEV} br {AFTR_NAME}", AFTR_NAME, RELAY_WAN),
            (f"4rdctl set {DEV} hoplimit 9", AFTR_NAME, RELAY_WAN),
            (f"ip link set {DEV} type 4rd br other.example", "other.example", None),
            (f"4rdctl set {DEV} br default", None, None)]:
        isp.ce.run(command)
        assert (shown(isp)["settings"].get("br"), shown(isp).get("br")) == (setting, address)


def test_follow_asks_at_the_ttl_and_on_sighup(isp):
    isp.aftr_addresses = [DEAD]
    isp.ce.up(DEV, B4)
    follower = isp.ce.spawn(f"4rdctl discover {DEV} --follow", stdout=subprocess.PIPE, text=True)
    assert follower.stdout.readline() == f"{DEV}: br {DEAD} from {AFTR_NAME}\n"
    isp.aftr_addresses = [RELAY_WAN]
    assert RELAY_WAN in follower.stdout.readline()
    assert isp.curl()[0] == LAN_HOSTS[0]

    isp.aftr_ttl, isp.aftr_addresses = 9999, ["2001:db8:c0:ff::4"]
    wait_for_br(isp, "2001:db8:c0:ff::4")
    isp.aftr_addresses = [DEAD]
    follower.send_signal(signal.SIGHUP)
    wait_for_br(isp, DEAD)
    isp.ce.run(f"4rdctl set {DEV} br {RELAY_WAN}")
    assert follower.wait(poll.TIMEOUT) == 0


def test_a_name_server_in_the_uplinks_vrf(isp, netns):
    ce = netns("ce")
    isp.core.ip(veth(isp.core, "ce9", ce, "wan"), *interface("ce9", "2001:db8:c0:9::1/64"))
    ce.ip("link add red up type vrf table 9", "link set wan master red",
          *interface("wan", "2001:db8:c0:9::2/64"), "route add ::/0 via 2001:db8:c0:9::1 vrf red")
    assert "has no br yet" in ce.up(DEV, B4).stderr
    ce.up(DEV, B4 + "dev wan")
    assert json.loads(ce.run(f"4rdctl -j show {DEV}").stdout)[0]["br"] == RELAY_WAN


def test_the_leases_name_servers_come_before_the_hosts(isp):
    Path("/etc/resolv.conf").write_text("nameserver ::1\n")
    assert "cannot find the AFTR" in lease(isp, "--print", status=1).stderr
    for words, options in [(["--dns", NAME_SERVER], b""), (["--dns", "fe80::53%wan"], b""),
                           ([], s46.option(23, IPv6Address("2001:db8:c0:ff::1").packed,
                                           IPv6Address(NAME_SERVER).packed))]:
        assert f"br {RELAY_WAN}\n" in lease(isp, "--print", *words, options=options).stdout
    assert f"br {RELAY_WAN}\n" in isp.ce.run(
        ["env", f"RDNSS={NAME_SERVER}", f"AFTR={AFTR_NAME}", f"PREFIXES={PREFIX},60,60",
         "4rdctl", "dhcp", DEV, "--print"]).stdout

    Path("/etc/resolv.conf").write_text(f"nameserver {NAME_SERVER}\n")
    assert f"br {RELAY_WAN}\n" in lease(isp, "--print", "--dns", "2001:db8:c0:ff::1").stdout


def test_a_lease_is_followed_by_one_process_until_the_device_goes(isp):
    Path("/etc/resolv.conf").write_text("nameserver ::1\n")
    isp.aftr_addresses = []
    lease(isp, "--dns", NAME_SERVER, status=1)
    assert "br is a name" in shown(isp)["missing"]
    isp.aftr_addresses = [DEAD]
    wait_for_br(isp, DEAD)

    [first] = isp.ce.pids()
    lease(isp, "--dns", NAME_SERVER)
    poll.until(lambda: first not in isp.ce.pids(), "the first follower to go")
    assert len(isp.ce.pids()) == 1
    isp.aftr_addresses = [RELAY_WAN]
    wait_for_br(isp, RELAY_WAN)
    assert shown(isp)["settings"]["br"] == RELAY_WAN and isp.curl()[0] == LAN_HOSTS[0]
    isp.ce.run(f"4rdctl dhcp {DEV} unbound")
    poll.until(lambda: not isp.ce.pids(), "the follower to end")


def test_a_silent_aftr_is_left_for_one_that_answers_even_without_dns(isp):
    isp.aftr_ttl, isp.aftr_addresses = 9999, [DEAD, RELAY_WAN]
    lease(isp, "--dns", NAME_SERVER)
    assert shown(isp)["br"] == DEAD
    isp.aftr_addresses = []
    with isp.lan.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        poll.until(lambda: sock.sendto(b"x", (SERVER, 9)) and shown(isp)["br"] == RELAY_WAN,
                   "the other AFTR", 3 * poll.TIMEOUT)
    assert isp.curl()[0] == LAN_HOSTS[0]
