# SPDX-License-Identifier: GPL-2.0
from lab.fixtures import br_netfilter, module_netns, module_rig, netns, rig  # noqa: F401
from lab.netns import FAST_PATH
from lab.plat import plat, small_plat  # noqa: F401
from lab.sites import flush_pmtu, own_site, site, sites  # noqa: F401
from lab.translators import xlat  # noqa: F401

# These are about configuring a device, choose their own path, or need what has no fast path.
if FAST_PATH:
    collect_ignore_glob = [f"*/test_{name}*.py" for name in (
        "tool", "netlink", "link", "dhcp", "kea", "ce_guide", "show", "binding_batches",
        "concurrent_loads", "prefix_auto", "route_cache", "fastpath", "nat", "on_demand",
        "plat_limits", "reassembly", "uplink")]
