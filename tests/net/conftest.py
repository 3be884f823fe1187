# SPDX-License-Identifier: GPL-2.0
from lab.fixtures import module_netns, module_rig, netns, rig  # noqa: F401
from lab.sites import forgetting, own_site, site, sites  # noqa: F401
