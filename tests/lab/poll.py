# SPDX-License-Identifier: GPL-2.0
"""Waiting for something, without guessing how long it takes."""

import os
import time

# Generous, because it is spent only by a test that fails.
TIMEOUT = 30 * int(os.environ.get("FRD_SLOWDOWN", 1))


def until(condition, what, timeout=TIMEOUT):
    """Return the first true value of condition()."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value
