# SPDX-License-Identifier: GPL-2.0
"""How many of Kea's events the hook applies in a second, with a large map.

With --device it needs the module. Without, it runs anywhere, and bindings are only printed.
"""

import argparse
import contextlib
import itertools
import os
import random
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from bench.results import record
from bench.uml import BUILD, TABLES, TOP
from lab import kea
from lab.netns import Netns

CTL = Path(os.environ.get("FRD_BUILD", BUILD), "4rdctl")
AT_ONCE = 4


def lease(n):
    return f"2001:db8:{(n >> 8) + 1:x}:{n & 255:x}00::/56".replace(":000:", ":")


def files(count):
    """A folder with the map and the lease file, both in no order. A guest finds it made."""
    folder = TABLES / f"kea-{count}"
    if not folder.exists():
        numbers = random.Random(1).sample(range(count), count)
        partial = TABLES / "kea-partial"
        partial.mkdir(parents=True, exist_ok=True)
        (partial / "map").write_text("dev bench0\n" + "".join(
            f"lease {lease(n)} 10.{n >> 22}.{n >> 14 & 255}.{n >> 6 & 255} psid {n & 63}/6\n"
            for n in numbers))
        (partial / "leases").write_text(
            kea.lease_file(*(kea.lease_row(lease(n), 1 << 33) for n in numbers)))
        partial.rename(folder)
    return folder


def timed(work):
    """Its seconds, and those that its processes spent on a CPU."""
    def clocks():
        return time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = clocks()
    work()
    return [after - start for start, after in zip(before, clocks())]


def events(count):
    """Each lease is granted, and then released."""
    rng = random.Random(2)
    while True:
        prefix = lease(rng.randrange(count))
        yield from (kea.granted(prefix), kea.released(prefix))


def serve(hook, stream, seconds, ended):
    """As Kea does, start one run without waiting for the last."""
    running, deadline = [], time.monotonic() + seconds
    for name, variables in stream:
        running.append(subprocess.Popen([hook, name], env=variables, stdout=subprocess.DEVNULL))
        if len(running) == AT_ONCE:
            ended.append(running.pop(0).wait())
        if time.monotonic() > deadline:
            break
    ended += [process.wait() for process in running]
    assert not any(ended)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--device", action="store_true")
    parser.add_argument("--hook", type=Path, default=TOP / "tools/hooks/kea-hook",
                        help="another version of the hook, to compare")
    parser.add_argument("--results", help="the folder for the figures")
    args = parser.parse_args()

    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if args.device:
            ns = stack.enter_context(contextlib.closing(Netns("bench")))
            ns.up("bench0", "mode lw4o6\nrole br\nbr 2001:db8:ffff::1\nroute 10.0.0.0/8\n")
            stack.enter_context(ns.entered())
        shutil.copy(files(args.lines) / "map", folder)
        options = f"--map {folder}/map --state {folder}/state {'--print' * (not args.device)}"
        hook = folder / "hook"
        hook.write_text(args.hook.read_text().replace("/usr/bin/4rdctl", str(CTL))
                        .replace("/etc/4rd/kea-hook.map", f"{folder}/map")
                        .replace("kea hook", f"kea hook {options}"))
        hook.chmod(0o755)

        stream, ended = events(args.lines), []
        _, first = timed(lambda: serve(hook, itertools.islice(stream, 1), 0, []))
        wall, cpu = timed(lambda: serve(hook, stream, args.seconds, ended))
        _, restore = timed(lambda: subprocess.run(
            [CTL, "kea", "restore", files(args.lines) / "leases", *options.split()],
            check=True, stdout=subprocess.DEVNULL))
        record("kea", "emulated, with the module" if args.device else "native, with --print",
               args.results, lines=args.lines, rate=round(len(ended) / wall, 1),
               event=round(cpu / len(ended) * 1000, 2), first=round(first, 2),
               restore=round(restore, 2))


if __name__ == "__main__":
    main()
