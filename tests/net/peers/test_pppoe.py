# SPDX-License-Identifier: GPL-2.0
"""A CE or CLAT on Debian's pppd: PPPoE with IPv6 alone, and a new ppp0 for each call."""

import contextlib
import socket

import pytest

from lab import poll, traffic
from lab.isp import DEV
from lab.manual import Page
from lab.mixed_isp import WEB, MixedIsp

pytestmark = [pytest.mark.once, pytest.mark.slow]

[CLIENT_OPTIONS] = Page("vpn.md").spans("PPPoE", "plugin")
SERVER_OPTIONS = "noauth noip noccp +ipv6 mtu 1492 mru 1492"


@pytest.fixture(scope="module")
def isp(module_netns):
    isp = MixedIsp(module_netns)
    # No udev has made /dev/ppp.
    isp.core.run("modprobe -a pppoe ppp_async")
    for index, router in enumerate(isp.ces):
        router.sysctl({"net.ipv6.conf.wan.disable_ipv6": 1})
        isp.core.sysctl({f"net.ipv6.conf.ce{index}.disable_ipv6": 1})
    return isp


@contextlib.contextmanager
def running(ns, command):
    """In a session of its own, since pppd passes a signal on to its process group."""
    process = ns.spawn(command, start_new_session=True)
    try:
        yield
    finally:
        process.terminate()
        process.wait(poll.TIMEOUT)


def interfaces(ns):
    with ns.entered():
        return [name for _, name in socket.if_nameindex()]


def has_link_local(ns, dev):
    """pppd adds that address when IPV6CP has finished."""
    with ns.entered(), open("/proc/thread-self/net/if_inet6") as addresses:
        return any(line.startswith("fe80") and line.split()[-1] == dev for line in addresses)


@contextlib.contextmanager
def call(home):
    core, router = home.isp.core, home.router
    with running(router, f"pppd {CLIENT_OPTIONS} nodetach"):
        poll.until(lambda: has_link_local(core, "ppp0") and has_link_local(router, "ppp0"),
                   "the call")
        core.ip(f"route add {home.kind.prefix} dev ppp0")
        yield
    poll.until(lambda: "ppp0" not in interfaces(core) + interfaces(router), "both ends to hang up")


def has_carrier(router):
    return "LOWER_UP" in router.ip(f"link show {DEV}")


@pytest.mark.parametrize("kind, mtu", [("shared", 1452), ("clat", 1472)])
def test_up_before_the_first_call_and_a_redial(isp, tmp_path, kind, mtu):
    home = isp.home(kind, "dev ppp0")
    assert "ppp0" not in interfaces(home.router) and not has_carrier(home.router)

    (tmp_path / "options").write_text(SERVER_OPTIONS)
    with running(isp.core, f"pppoe-server -F -I {home.line} -O {tmp_path}/options"):
        for _ in "dial", "redial":
            with call(home):
                poll.until(lambda: has_carrier(home.router), "the carrier")
                assert f"mtu {mtu} " in home.router.ip(f"link show {DEV}")
                home.has_plain_ipv4()
                assert traffic.udp(home.lan, isp.web, WEB, mtu - 28)[0] == home.public
            poll.until(lambda: not has_carrier(home.router), "the carrier to go")
