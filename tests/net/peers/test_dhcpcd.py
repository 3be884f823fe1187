# SPDX-License-Identifier: GPL-2.0
"""From Kea's lease, through dhcpcd and its hook, to a LAN host's traffic."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

import pytest

from lab import poll, provider, traffic
from lab.isp import SERVER, assert_seen_as
from lab.manual import Page, follow
from lab.provider import HOOKS, LW_PORT_SETS, NEXT_PREFIX, Provider, replaced

pytestmark = [pytest.mark.once, pytest.mark.slow]

# The link is configured already, and there is no udev. Debian's own hooks would only take time.
CONF = "duid ll\nipv6only\nnoipv6rs\nnodelay\nnodev\nnohook resolv.conf, hostname, timesyncd.conf\n"
WITNESS = 'echo "$interface $reason valid=$new_dhcp6_ia_pd1_prefix1_vltime "'


@pytest.fixture
def isp(netns, tmp_path):
    isp, log = Provider(netns, tmp_path), tmp_path / "events"
    log.touch()
    hook = (HOOKS / "dhcpcd-hook").read_text().replace("/usr/bin", os.environ["FRD_BUILD"])
    Path("/usr/lib/4rd").mkdir(exist_ok=True)
    for path, text in {"/usr/lib/dhcpcd/dhcpcd-hooks/70-4rd": hook, "/etc/dhcpcd.conf": CONF,
                       "/usr/lib/4rd/dhcpcd-4rd.conf": (HOOKS / "dhcpcd-4rd.conf").read_text(),
                       "/etc/dhcpcd.exit-hook": f"{WITNESS} >>{log}\n"}.items():
        isp.ce.cleanup.enter_context(replaced(path, text))
    isp.log = log
    return isp


def kill_group(process):
    """Its helpers and hooks could outlast a test that fails."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def test_bind_renew_change_expire_and_release(isp):
    @contextlib.contextmanager
    def then(event):
        since = len(isp.log.read_text())
        yield
        poll.until(lambda: event in isp.log.read_text()[since:], event, 2 * poll.TIMEOUT)

    def shown():
        return isp.ce.run("4rdctl show").stdout

    def release():
        client.send_signal(signal.SIGALRM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            return client.wait(3) is not None

    def seen_as(ipv4, *ports):
        poll.until(lambda: f"ipv4      {ipv4}," in shown(), ipv4, 2 * poll.TIMEOUT)
        assert_seen_as(traffic.udp(isp.lan, isp.server, SERVER), ipv4, *ports)

    *configure, start = Page("ce.md").blocks("dhcpcd")[0].splitlines()
    follow(isp.ce, *configure)
    isp.offer(provider.ds_lite() + provider.map_e(), renew=1)
    with then("BOUND6"):
        client = isp.ce.spawn(start.replace("-b", "-B"), start_new_session=True)
        isp.ce.cleanup.callback(kill_group, client)
    index = isp.ce.ifindex("ce-wan")
    with then("RENEW6"):
        seen_as("192.0.2.18", 0x34, 8, 6)

    isp.offer(provider.map_e(), renew=1, prefix=NEXT_PREFIX)
    seen_as("192.0.2.19", 0x35, 8, 6)
    assert isp.ce.ifindex("ce-wan") == index

    with then("valid=3 "):
        isp.offer(provider.map_e(), renew=1, prefix=NEXT_PREFIX, valid=3)
    with then("EXPIRE6"):
        isp.core.run("nft -f -", "table ip6 deaf { chain input { "
                     "type filter hook input priority 0; udp dport 547 drop; }; }")
    poll.until(lambda: not shown(), "the device to go")

    isp.offer(provider.lw4o6(*LW_PORT_SETS[0]))
    with then("BOUND6"):
        isp.core.run("nft delete table ip6 deaf")
    seen_as(*LW_PORT_SETS[0], 6, 0)
    # dhcpcd misses a signal that comes while it waits for a hook.
    poll.until(release, "dhcpcd to end", 2 * poll.TIMEOUT)
    assert "RELEASE6" in isp.log.read_text() and not shown()
    assert "ce-wan" not in isp.log.read_text()
