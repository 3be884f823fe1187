# SPDX-License-Identifier: GPL-2.0
"""How much to run. STRESS is a share of the full size; SEED picks another run of that size."""

import math
import os

STRESS = float(os.environ.get("STRESS") or 0)
SEED = int(os.environ.get("SEED") or 1)


def sized(short, full):
    return math.ceil(full * STRESS) if STRESS else short
