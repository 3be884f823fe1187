# SPDX-License-Identifier: GPL-2.0
import re

from lab import cards, kinds, oracle, reversible
from lab.aftr import Cgn, aftr, cgn, small_aftr, small_cgn  # noqa: F401
from lab.fixtures import br_netfilter, module_netns, module_rig, netns, rig  # noqa: F401
from lab.gro import feeders  # noqa: F401
from lab.netns import FAST_PATH, XDP_PATH
from lab.plat import plat, small_plat  # noqa: F401
from lab.reversible import edge  # noqa: F401
from lab.sites import flush_pmtu, own_site, site, sites  # noqa: F401
from lab.translators import xlat  # noqa: F401
from lab.xdp import own_relay, relay  # noqa: F401

# These are about configuring a device, choose their own path, or need what has no fast path.
if FAST_PATH or XDP_PATH:
    collect_ignore_glob = [f"*/test_{name}*.py" for name in (
        "tool", "netlink", "link", "dhcp", "kea", "ce_guide", "show", "binding_batches",
        "concurrent_loads", "prefix_auto", "route_cache", "fastpath", "nat", "on_demand",
        "cgn_limits", "reassembly", "uplink", "xdp", "flowtable")]
# These have no relay, need the IP firewall, or give a relay's veths unfinished checksums.
if XDP_PATH:
    collect_ignore_glob += ["ce/*", "manual/*", "peers/*", "tools/*", *(
        f"*/test_{name}.py" for name in ("clat", "ds_lite", "minimal_build", "offloads_bulk",
                                         "oracle_netfilter"))]
# What make test-cards runs. The limits' tests flood with frames that no wire would carry.
ON_CARDS = r"(offloads\w*|fragments|reassembly|aftr_sizes)\.py|_gro_|sockets.*bulk_data"


def param(item, *names):
    params = item.callspec.params if hasattr(item, "callspec") else {}
    return next((str(params[name]) for name in names if name in params), "").partition("+")[0]


def pytest_collection_modifyitems(items):
    """Only a relay has XDP. Only one site at a time has the cards, and they are slow to move."""
    if XDP_PATH:
        items[:] = [item for item in items
                    if param(item, "kind", "name") not in (*kinds.CES, *oracle.CES, reversible.CE)]
    if cards.CHOSEN:
        items[:] = sorted((item for item in items if re.search(ON_CARDS, item.nodeid)),
                          key=lambda item: param(item, "kind", "isp"))
