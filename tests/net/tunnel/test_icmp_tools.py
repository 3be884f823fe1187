# SPDX-License-Identifier: GPL-2.0
"""Ping, traceroute and tracepath from a LAN host, across a CE and a relay."""

import re

import pytest

from lab.domain import MODES, Domain
from lab.isp import CE_LANS, RELAY_IPV4, SERVER

pytestmark = [pytest.mark.once, pytest.mark.slow]

HOPS = [CE_LANS[0], RELAY_IPV4, SERVER]


@pytest.fixture(scope="module", params=MODES)
def mode(request):
    return request.param


@pytest.fixture(scope="module")
def isp(module_netns, mode):
    isp = Domain(mode).isp(module_netns)
    # Only the core knows of this narrow link, so the CE has to learn it.
    isp.core.ip("route replace default via 2001:db8:c0:ff::2 mtu lock 1400")
    return isp


def test_ping(isp):
    assert "2 received" in isp.lans[0].run(f"ping -n -A -c 2 -W 30 {SERVER}").stdout


@pytest.mark.parametrize("method", ["", "--icmp"])
def test_traceroute(isp, method):
    output = isp.lans[0].run(f"traceroute -n -q 1 -N 1 -m 5 -w 30,0,0 {method} {SERVER}").stdout
    assert re.findall(r"^ *\d+ +(\S+)", output, re.M) == HOPS


def test_tracepath(isp, mode):
    output = isp.lans[0].run(f"tracepath -n -m 5 {SERVER}").stdout
    assert list(dict.fromkeys(re.findall(r"^ *\d+: +([\d.]+)(?!.*pmtu)", output, re.M))) == HOPS
    assert f"Resume: pmtu {1500 if mode == 'ds-lite' else 1360} hops 3" in output
