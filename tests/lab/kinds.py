# SPDX-License-Identifier: GPL-2.0
"""Every mode and role behind one interface, for tests of how they meet the rest of the stack."""

import json
import re

import pytest

from lab import aftr, plat, reversible, sites, translators, wire
from lab.domain import Domain
from lab.rig import DEV

CGNS = {"plat": plat.Plat, "aftr": aftr.Aftr}
TUNNELS = sites.ALL + ("aftr",)
TRANSLATORS = translators.ALL + ("plat",)
ALL = TUNNELS + TRANSLATORS
RELAYS = sites.BRS + translators.RELAYS + tuple(CGNS)
CES = tuple(kind for kind in ALL if kind not in RELAYS)
CLATS = ("clat", "clat-nat")
# 4rd-u shares most of a translator's code, so only the tests in which it differs name these.
REVERSIBLE = reversible.BR, reversible.CE


def conf(kind):
    """That of what build() makes, without path-mtu."""
    if kind in CGNS:
        text = CGNS[kind].complete(plat.TABLES)
    elif kind in TUNNELS:
        domain = Domain(sites.KINDS[kind])
        text = domain.br_conf() if kind in RELAYS else domain.ce_conf(domain.alice)
    elif kind in REVERSIBLE:
        text = reversible.CONFS[kind]
    else:
        text = translators.CONFS[kind]
    return re.sub(r"path-mtu \d+\n", "", text)


def shown(ns):
    return json.loads(ns.run(f"4rdctl -j show {DEV}").stdout)[0]


def causes(ns, key="problems"):
    return [finding["cause"] for finding in shown(ns)[key]]


def build(ns, kind, **options):
    if kind in CGNS:
        return CGNS[kind](ns, **options)
    if kind in REVERSIBLE:
        return reversible.Edge(ns, kind, **options)
    return (sites.Site if kind in TUNNELS else translators.Translator)(ns, kind, **options)


def conversation(site, build=wire.udp, **opening):
    """Two functions that make a new flow's packets: the IPv4 that enters, the IPv6 that leaves."""
    if isinstance(site, plat.Plat):
        flow = site.open(build)
        return flow.in4, flow.out6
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
