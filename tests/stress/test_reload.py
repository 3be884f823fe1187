# SPDX-License-Identifier: GPL-2.0
"""A download outlives the module. This is not in tests/net, whose files share devices."""

from pathlib import Path

import pytest

from lab import poll
from lab.manual import Page
from lab.nat_hosts import AFTR, PLAT, POOLS, Download, NatHosts
from lab.provider import replaced

pytestmark = pytest.mark.once

PAGE = Page("nat-fleet.md")
[UPGRADE] = PAGE.blocks("Upgrade the module")
CONF = "/etc/4rd/nat0.conf"


@pytest.fixture(scope="module")
def net(module_netns):
    net = NatHosts(module_netns)
    net.route_through(0)
    return net


@pytest.fixture
def start(net):
    def start(conf):
        Path(CONF).write_text(conf)
        net.nats[0].run("4rdctl up nat0")
        return Download(net, tunnel=conf.startswith(AFTR))

    with replaced(CONF, ""):
        yield start
        net.nats[0].run("4rdctl down nat0")


def upgrade(net, while_away):
    unload, load = UPGRADE.split("4rd &&")
    assert "saved" in net.shell(0, unload + "4rd")
    assert not Path("/sys/module/4rd").exists()
    while_away()
    return net.shell(0, load)


def wait_for_the_server(net):
    """Until it has sent again, or probed the window, and that has come to the NAT's host."""
    def received():
        with net.nats[0].entered():
            lines = Path("/proc/thread-self/net/snmp").read_text().splitlines()
        return dict(zip(lines[0].split(), lines[1].split()))["InReceives"]

    before = received()
    poll.until(lambda: received() != before, "the server to send")


@pytest.mark.parametrize("conf", [f"{PLAT}port-block 64\n", AFTR], ids=["plat", "aftr"])
def test_a_download_outlives_the_module(net, start, conf):
    download = start(f"{conf}pool {POOLS[0]}\n")
    assert "restored 1 of 1 session," in upgrade(net, lambda: None)
    download.finish()


def test_the_hosts_own_address_needs_the_rule(net, start):
    section = "On the host's own address"
    download = start(f"{PLAT}pool auto\n")
    net.shell(0, *PAGE.blocks(section))
    assert "restored 1 of 1 session," in upgrade(net, lambda: wait_for_the_server(net))
    net.shell(0, *PAGE.spans(section, "nft"))
    download.finish()

    unguarded = Download(net)
    net.nats[0].ip("link set nat0 down")
    assert isinstance(poll.until(lambda: unguarded.error, "a reset"), ConnectionResetError)
