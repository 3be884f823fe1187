# SPDX-License-Identifier: GPL-2.0
"""Two CEs take turns at the one lease that Kea has, each with dhclient and 4rdctl on-demand."""

import contextlib
import os
import re
import signal
import socket

import pytest

from lab import kea, model, poll, provider, traffic
from lab.genl import FRD, Genl, u32
from lab.isp import DEV, RELAY_WAN, SERVER
from lab.live import Events
from lab.messages import settings
from lab.provider import PREFIX, Provider

pytestmark = [pytest.mark.once, pytest.mark.slow]

PUBLIC, PSID = "203.0.113.9", 5


@pytest.fixture
def isp(netns, tmp_path):
    at_relay = f"nsenter --net={tmp_path}/relay"
    with kea.installed_hook(f"dev lw0\nlease {PREFIX} {PUBLIC} psid {PSID}/6\n", at_relay) as hook:
        isp = Provider(netns, tmp_path, ces=2, hook=hook)
        (tmp_path / "relay").symlink_to(isp.relay.path)
        isp.offer(provider.lw4o6(PUBLIC, PSID))
        (tmp_path / "conf").write_text('include "/etc/dhcp/dhclient-4rd.conf";\n')
        # Kea does not wait for its hook, and no pause would suit every machine.
        (tmp_path / "acquire").write_text(
            f'"$@" && until {at_relay} 4rdctl binding list lw0 {PUBLIC}; do :; done\n')
        for ce in isp.ces:
            equip(ce, tmp_path)
        yield isp


def equip(ce, folder):
    def end_dhclient():
        with contextlib.suppress(FileNotFoundError, ValueError, ProcessLookupError):
            os.kill(int((own / "pid").read_text()), signal.SIGKILL)

    own = folder / ce.name
    own.mkdir()
    (own / "leases").touch()
    dhclient = (f"dhclient -6 -P -cf {folder}/conf -lf {own}/leases -pf {own}/pid "
                f"-e FRD_RUN_DIR={own} -e FRD_DEV={DEV}")
    ce.up(DEV, "mode lw4o6\ndev wan\non-demand 3600\n")
    ce.cleanup.callback(end_dhclient)
    ce.spawn(f"4rdctl on-demand {DEV} --acquire 'sh {folder}/acquire {dhclient} -1 wan' "
             f"--release '{dhclient} -1 -r wan' --settle 0")


def test_one_address_and_port_set_serves_two_homes_in_turn(isp):
    def ipv6_works():
        for sock in near:
            sock.send(b"six")
            far.sendto(*far.recvfrom(16))
            assert sock.recv(16) == b"six"
        return True

    def ipv6_state():
        return re.sub(r"\d+sec", "", first.ip("addr show dev wan", "route show ::/0"))

    first, second = isp.ces
    far, *near = [ns.socket(socket.AF_INET6, socket.SOCK_DGRAM) for ns in (isp.relay, *isp.ces)]
    far.bind((RELAY_WAN, 7))
    for sock in far, *near:
        sock.settimeout(poll.TIMEOUT)
    for sock in near:
        sock.connect((RELAY_WAN, 7))
    events, genl, index = Events(isp.relay), Genl(first), first.ifindex(DEV)
    ports, before = model.ports_map(PSID, 6, 0), ipv6_state()
    assert ipv6_works() and genl.state(DEV, FRD.A_STATE_DEMAND) == FRD.DEMAND_DORMANT

    # One datagram, which nobody sends again.
    address, port = traffic.udp(isp.lan, isp.server, SERVER)
    assert address == PUBLIC and port in ports and ipv6_works()
    [(event, binding)] = events()
    assert (event, binding[:3]) == (FRD.EVENT_BINDING_ADD, (PUBLIC, PSID, 6))

    genl.request(FRD.CMD_SET, u32(FRD.A_IFINDEX, index), settings(on_demand=1))
    poll.until(lambda: ipv6_works() and events()[-1][0] == FRD.EVENT_BINDING_DEL
               and genl.state(DEV, FRD.A_STATE_DEMAND) == FRD.DEMAND_DORMANT, "the release")
    assert first.ifindex(DEV) == index and ipv6_state() == before

    # As the access router would, on seeing the lease.
    isp.delegate(PREFIX, 1)
    address, port = traffic.tcp(second, isp.server, SERVER, size=100)
    assert address == PUBLIC and port in ports and ipv6_works()
    assert (events()[-1][0], events()[-1][1][:4]) == (FRD.EVENT_BINDING_ADD, binding[:4])
    assert genl.state(DEV, FRD.A_STATE_DEMAND) == FRD.DEMAND_DORMANT
