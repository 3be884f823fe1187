# SPDX-License-Identifier: GPL-2.0
"""The units under systemd itself, which boots in a container."""

import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from lab import poll, provider, s46, traffic
from lab.isp import CE_WANS, SERVER, assert_seen_as, interface
from lab.manual import Page
from lab.nat64_network import Dns64, Router
from lab.netns import veth
from lab.provider import Provider, replaced

pytestmark = [pytest.mark.once, pytest.mark.slow]

TOOLS, PREF64 = Path(__file__).parents[3] / "tools/systemd", "2001:db8:64::/96"
CONFS = {"clat0": "mode 464xlat\npref64 auto\nprefix auto\ndev wan\n",
         "b4": "mode ds-lite\nbr 2001:db8:ffff::1\ndev wan\n"}
# In a cgroup of its own, and with no units but these.
BOOT = """
mount -t cgroup2 none /sys/fs/cgroup
mkdir -p /sys/fs/cgroup/units
echo $$ >/sys/fs/cgroup/units/cgroup.procs
umount /sys/fs/cgroup
export container=test SYSTEMD_UNIT_PATH=$1 SYSTEMD_GENERATOR_PATH=/nonexistent
exec unshare --pid --fork --kill-child --mount-proc --cgroup --uts sh -ec '
    mount -t cgroup2 none /sys/fs/cgroup
    mount -t tmpfs none /run
    exec /lib/systemd/systemd --unit=multi-user.target'
"""
# With /sys read-only, it does not wait for udev.
NETWORKD = """[Service]
ExecStart=unshare --mount sh -c "mount -t sysfs -o ro none /sys; exec /lib/systemd/systemd-networkd"
StandardError=append:{folder}/log
"""
# What its hook runs for an AFTR, with as much to write as Debian 13 gives dhcpcd.
DHCPCD = """[Service]
Type=oneshot
RemainAfterExit=yes
ProtectSystem=strict
ExecStart=4rdctl dhcp ce0 --dev wan --prefix 2001:db8:12::/56 --options {options}
ExecStart=sh -c ": >>/run/4rdctl.lock && ! touch /run/other"
StandardError=append:{folder}/log
"""
NETWORKS = {"wan": f"DHCP=ipv6\nAddress={CE_WANS[0]}/64\nKeepConfiguration=static\n"
                   "IPv6AcceptRA=yes\n[DHCPv6]\nDUIDType=link-layer\nIAID=1\nWithoutRA=solicit\n",
            "lan": "DHCPPrefixDelegation=yes\nIPv6AcceptRA=no\n"}


@pytest.fixture
def boot(tmp_path):
    """boot(ns, units, files) starts systemd there, and returns a function that runs systemctl."""
    def start(ns, units, files):
        (tmp_path / "multi-user.target").write_text(
            "[Unit]\nWants=" + " ".join(f"{unit}.service" for unit in units))
        for path, text in files.items():
            Path(path).parent.mkdir(exist_ok=True)
            stack.enter_context(replaced(path, text))
        with ns.entered():
            process = subprocess.Popen(["unshare", "--mount", "sh", "-ec", BOOT, "sh", tmp_path])
        stack.enter_context(process)
        stack.callback(process.kill)

        def systemctl(words):
            init = ns.run(f"pgrep -P {process.pid}").stdout.strip()
            return ns.run(f"nsenter -m -p -t {init} systemctl {words}", status=None).stdout.split()

        return systemctl

    for unit in TOOLS.glob("*.service"):
        (tmp_path / unit.name).write_text(
            unit.read_text() + f"[Service]\nStandardOutput=append:{tmp_path}/log\n")
    (tmp_path / "log").touch()
    for target in "sysinit", "basic", "network-online":
        (tmp_path / f"{target}.target").write_text("[Unit]\n")
    with contextlib.ExitStack() as stack:
        stack.callback(os.unlink, shutil.copy(shutil.which("4rdctl"), "/usr/bin"))
        yield start
    print((tmp_path / "log").read_text())


def test_units_survive_a_late_uplink(netns, boot):
    host, isp = netns("host"), netns("isp")

    def shown():
        devices = json.loads(host.run("4rdctl -j show").stdout)
        return {device["ifname"]: device for device in devices}

    def states():
        return systemctl("is-active 4rd@clat0 4rd@b4 4rd-discover@clat0 4rd-discover@b4")

    systemctl = boot(host, [f"4rd@{name}" for name in CONFS],
                     {f"/etc/4rd/{name}.conf": conf for name, conf in CONFS.items()})
    poll.until(lambda: set(shown()) == set(CONFS), "the devices", 4 * poll.TIMEOUT)
    poll.until(lambda: states() == ["active"] * 3 + ["inactive"], "the units", 2 * poll.TIMEOUT)
    assert all("missing" in device for device in shown().values())

    isp.forward()
    isp.ip(veth(isp, "access", host, "wan"), *interface("access", "2001:db8:1::1/64"))
    Router(isp, "access", {PREF64: 1800})
    host.ip(*interface("wan", "2001:db8:1::2/64", "2001:db8:1::1"))
    poll.until(lambda: not any("missing" in device for device in shown().values()), "carrier")
    assert shown()["clat0"]["pref64"] == PREF64
    assert systemctl("is-system-running") == ["running"]

    other = CONFS["b4"].replace("ffff::1", "ffff::2")
    Path("/etc/4rd/b4.conf").write_text(other)
    for limit, br in ("99%", "ffff::1"), ("100%", "ffff::2"):
        with replaced("/etc/4rd/b4.reload", f"RELOAD_OPTIONS=--max-loss {limit}\n"):
            systemctl("reload 4rd@b4")
        assert br in host.run("4rdctl save b4").stdout
        assert systemctl("is-active 4rd@b4") == ["active"]
    systemctl("stop 4rd@clat0 4rd@b4")
    assert not shown()


def test_an_aftr_is_followed_from_dhcpcds_sandbox(netns, boot, tmp_path):
    def has_br(address):
        poll.until(lambda: f"br {address}\n" in host.run("4rdctl save ce0", status=None).stdout,
                   address, 4 * poll.TIMEOUT)

    host, hosts = netns("host"), "2001:db8:ffff::{} aftr.example\n"
    host.ip("link add wan up type veth peer name access")
    (tmp_path / "dhcpcd.service").write_text(
        DHCPCD.format(options=s46.aftr_name("aftr.example").hex(), folder=tmp_path))
    (tmp_path / "dhcpcd.service.d").mkdir()
    shutil.copy(TOOLS / "dhcpcd-4rd.conf", tmp_path / "dhcpcd.service.d")
    systemctl = boot(host, ["dhcpcd"], {"/etc/hosts": hosts.format(1)})
    has_br("2001:db8:ffff::1")
    poll.until(lambda: systemctl("is-active dhcpcd") == ["active"], "the unit")
    Path("/etc/hosts").write_text(hosts.format(2))
    assert not systemctl("kill --signal=HUP dhcpcd")
    has_br("2001:db8:ffff::2")


def start_radvd(ns, folder):
    """Returns whether it advertises PREF64, which it can from version 2.20."""
    version = ns.run("radvd --version", status=None).stderr.split()[1]
    can = [int(part) for part in version.split(".")[:2]] >= [2, 20]
    (folder / "radvd.conf").write_text(
        "interface ce0 { AdvSendAdvert on; AdvOtherConfigFlag on; prefix 2001:db8:c0:1::/64 {};"
        + f"nat64prefix {PREF64} {{}};" * can + "};")
    ns.spawn(f"radvd -n -m stderr -C {folder}/radvd.conf -p {folder}/radvd.pid")
    return can


def test_beside_networkd_a_clat_is_the_last_choice(netns, boot, tmp_path):
    def only(name, ipv4):
        def shown():
            return [(device["ifname"], device.get("ipv4"), device["state"])
                    for device in json.loads(isp.ce.run("4rdctl -j show").stdout)]

        poll.until(lambda: shown() == [(name, ipv4, "up")], f"{name} alone", 4 * poll.TIMEOUT)
        return traffic.udp(isp.ce, isp.server, SERVER)

    isp = Provider(netns, tmp_path)
    isp.relay.up("plat0", f"mode 464xlat\nrole plat\npref64 {PREF64}\npool 203.0.113.64/32\n")
    isp.ce.ip("route del ::/0")
    isp.offer([], renew=2)
    Dns64(isp.core, "2001:db8:c0:ff::1", [] if start_radvd(isp.core, tmp_path) else [PREF64])
    (tmp_path / "networkd.service").write_text(NETWORKD.format(folder=tmp_path))
    [dhcp] = Page("ce.md").blocks("systemd-networkd and NetworkManager")
    [clat] = Page("translation.md").spans("A CLAT that comes and goes", "systemctl")
    units = [command.split()[-1] for command in (dhcp, clat)]
    systemctl = boot(isp.ce, ["networkd", *units], {
        "/etc/resolv.conf": "nameserver 2001:db8:c0:ff::1\n",
        **{f"/etc/systemd/network/{name}.network": f"[Match]\nName={name}\n[Network]\n{text}"
           for name, text in NETWORKS.items()}})
    assert only("clat0", "192.0.0.1")[0] == "203.0.113.64"

    isp.offer(provider.map_e(), renew=2)
    systemctl(f"reload {units[0]}")
    assert_seen_as(only("ce-wan", "192.0.2.18"), "192.0.2.18", 0x34, 8, 6)
    # Only a renewal brings this, so networkd still has its lease and its packets.
    isp.offer(provider.map_e(), renew=2, prefix=provider.NEXT_PREFIX)
    assert_seen_as(only("ce-wan", "192.0.2.19"), "192.0.2.19", 0x35, 8, 6)

    systemctl(f"stop {units[0]}")
    assert only("clat0", "192.0.0.1")[0] == "203.0.113.64"
    systemctl(f"stop {units[1]}")
    assert not isp.ce.run("4rdctl show").stdout
    assert systemctl("is-system-running") == ["running"]
