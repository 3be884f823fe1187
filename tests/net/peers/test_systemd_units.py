# SPDX-License-Identifier: GPL-2.0
"""The units under systemd itself, which boots in a container before there is a line."""

import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from lab import poll
from lab.isp import interface
from lab.nat64_network import Router
from lab.netns import veth
from lab.provider import replaced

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


@pytest.fixture
def boot(tmp_path):
    """boot(ns) starts systemd there, and returns a function that runs systemctl."""
    def start(ns):
        with ns.entered():
            process = subprocess.Popen(["unshare", "--mount", "sh", "-ec", BOOT, "sh", tmp_path])
        stack.enter_context(process)
        stack.callback(process.kill)

        def systemctl(words):
            init = ns.run(f"pgrep -P {process.pid}").stdout.strip()
            return ns.run(f"nsenter -m -p -t {init} systemctl {words}", status=None).stdout.split()

        return systemctl

    for unit in TOOLS.glob("*.service"):
        shutil.copy(unit, tmp_path)
    for target in "sysinit", "basic", "network-online":
        (tmp_path / f"{target}.target").write_text("[Unit]\n")
    (tmp_path / "multi-user.target").write_text(
        "[Unit]\nWants=" + " ".join(f"4rd@{name}.service" for name in CONFS))
    with contextlib.ExitStack() as stack:
        stack.callback(os.unlink, shutil.copy(shutil.which("4rdctl"), "/usr/bin"))
        for name, conf in CONFS.items():
            stack.enter_context(replaced(f"/etc/4rd/{name}.conf", conf))
        yield start


def test_units_survive_a_late_uplink(netns, boot):
    host, isp = netns("host"), netns("isp")

    def shown():
        devices = json.loads(host.run("4rdctl -j show").stdout)
        return {device["ifname"]: device for device in devices}

    def states():
        return systemctl("is-active 4rd@clat0 4rd@b4 4rd-discover@clat0 4rd-discover@b4")

    systemctl = boot(host)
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
