# SPDX-License-Identifier: GPL-2.0
from lab.fixtures import br_netfilter, module_netns, module_rig, netns, rig  # noqa: F401
from lab.netns import FAST_PATH
from lab.plat import plat, small_plat  # noqa: F401
from lab.sites import forgetting, own_site, site, sites  # noqa: F401
from lab.translators import xlat  # noqa: F401

# These are about configuring a device, choose their own path, or need what has no fast path.
if FAST_PATH:
    collect_ignore_glob = [f"test_{name}*.py" for name in (
        "tool", "netlink", "link", "install", "dhcp", "kea", "ce_guide", "show", "live_batches",
        "live_loads", "prefix_auto", "routes", "fastpath", "nat", "on_demand", "plat_limits",
        "reassembly", "uplink")]
