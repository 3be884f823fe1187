# SPDX-License-Identifier: GPL-2.0
"""Every mode and role behind one interface, for tests of how they meet the rest of the stack."""

import pytest

from lab import plat, sites, translators, wire

TUNNELS = sites.ALL
TRANSLATORS = translators.ALL + ("plat",)
ALL = TUNNELS + TRANSLATORS
RELAYS = sites.BRS + translators.RELAYS + ("plat",)
CES = tuple(kind for kind in ALL if kind not in RELAYS)


def build(ns, kind):
    if kind == "plat":
        return plat.Plat(ns)
    return (sites.Site if kind in TUNNELS else translators.Translator)(ns, kind)


def conversation(site, build=wire.udp, **opening):
    """Two functions that make a new flow's packets: the IPv4 that enters, the IPv6 that leaves."""
    if isinstance(site, plat.Plat):
        talk = site.open(build)
        return talk.in4, talk.out6
    flow = site.flow(build, **opening)
    if isinstance(site, sites.Site):
        return flow.entering, lambda **header: site.wrap(flow.leaving(**header))
    return flow.entering, flow.leaving


def fixture(make=build):
    """A fixture that gives a file's tests one make(ns, kind) for each `kind`."""
    built = {}

    @pytest.fixture
    def shared(module_netns, kind):
        if kind not in built:
            built[kind] = make(module_netns("dut"), kind)
        return built[kind]

    return shared
