# SPDX-License-Identifier: GPL-2.0
"""Waiting for something, without guessing how long it takes."""

import contextlib
import functools
import os
import threading
import time

SLOWDOWN = int(os.environ.get("FRD_SLOWDOWN", 1))
# Generous, because it is spent only by a test that fails.
TIMEOUT = 30 * SLOWDOWN
CLOCK_MONOTONIC_COARSE = 6


def until(condition, what, timeout=TIMEOUT):
    """Return the first true value of condition()."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def last_tick():
    """time.monotonic() at the last timer tick, as the start of anything that counts in jiffies.

    On a busy machine the tick comes late, and such a timer starts that much in the past.
    """
    return time.clock_gettime(CLOCK_MONOTONIC_COARSE)


@contextlib.contextmanager
def stalls():
    """Yield a list that, once the block has ended, has each pause of more than a second in it."""
    found, done = [], threading.Event()

    def watch(last):
        ended = False
        while not ended:
            ended, now = done.wait(0.1), time.monotonic()
            if now - last > 1:
                found.append(now - last)
            last = now

    thread = threading.Thread(target=watch, args=[time.monotonic()])
    thread.start()
    try:
        yield found
    finally:
        done.set()
        thread.join()


def repeat_if_stalled(test):
    """For a test that must act before a kernel timer fires, and that makes its own state.

    It starts again, twice at most, if it failed and the machine stood still meanwhile.
    """
    @functools.wraps(test)
    def repeating(*args, **fixtures):
        for _ in range(2):
            try:
                with stalls() as found:
                    return test(*args, **fixtures)
            except AssertionError:
                if not found:
                    raise
        return test(*args, **fixtures)

    return repeating
