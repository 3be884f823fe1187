# SPDX-License-Identifier: GPL-2.0
from lab.fixtures import module_netns, netns  # noqa: F401
from lab.netns import FAST_PATH, XDP_PATH

# The others choose their own path.
if FAST_PATH or XDP_PATH:
    collect_ignore_glob = [f"test_{name}.py" for name in (
        "allocations", "confinement", "message_mutation", *["churn"] * FAST_PATH)]
