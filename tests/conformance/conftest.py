# SPDX-License-Identifier: GPL-2.0
from lab.fixtures import module_netns  # noqa: F401
