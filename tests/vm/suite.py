#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Run test suites, and end with one total. Guests run one after another, beside the host's suites;
only those of --checking run side by side.

From the environment: BUILD, T (which tests), PATHS (device, fast, xdp; for conformance also
alternate), DRIVERS, RESUME, STRESS and SEED (see tests/stress/scale.py) and VMFLAGS (options
for ./run).
"""

import argparse
import itertools
import os
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

RUNNER = Path(__file__).resolve().with_name("run")
BUILD = Path(os.environ.get("BUILD", "build")).resolve()
SELECTION = os.environ.get("T", "")
PATHS = os.environ.get("PATHS", "").split()
ALL_PATHS = ["device", "fast", "xdp"]
NETWORK = ["tests/net", "tests/stress"]
DRIVERS = os.environ.get("DRIVERS", "").split() or ["virtio_net", "e1000e"]

PYTEST_TESTS_FAILED = 1
PYTEST_NONE_SELECTED = 5

# The kernel patches itself by way of int3. Without KVM, a CPU may keep a translation of that.
STALE_BREAKPOINT = b" int3: 0000 [#1]"

# KASAN does slub_debug's work, and kmemleak needs room. Under these checks, ACPI's routing of
# interrupts times out on QEMU's default machine, and pci=noacpi would leave only one CPU.
CHECKING_GIB = 3
CHECKING = ["--qemu", "-machine q35", "--no-slub-debug", "--memory", f"{CHECKING_GIB}G",
            "--timeout", "14400", "--env", "FRD_SLOWDOWN=5"]
CHURN, PACKETS = "tests/stress/test_churn.py", "tests/stress/test_packet_mutation.py"


def call(title, report, command, output, env=None):
    """Announce and run a suite, making sure that an old report cannot pass for its own."""
    print(f"== {title}", file=output, flush=True)
    report.parent.mkdir(parents=True, exist_ok=True)
    report.unlink(missing_ok=True)
    return subprocess.call(command, env=env, stdout=output, stderr=output)


def run_libcheck(binary, selector, output):
    report = BUILD / "results" / "unit.tap"
    status = call(" ".join(["unit tests", *(f"{k}={v}" for k, v in selector.items())]), report,
                  [binary], output,
                  {**os.environ, **selector, "CK_TAP_LOG_FILE_NAME": str(report)})
    lines = report.read_text(errors="replace").splitlines() if report.exists() else []
    failed = sum(line.startswith("not ok ") for line in lines)
    return Counter(passed=sum(line.startswith("ok ") for line in lines),
                   failed=failed or int(status != 0))


def run_unit(binary, output):
    if not SELECTION:
        return run_libcheck(binary, {}, output)
    return (+run_libcheck(binary, {"CK_RUN_CASE": SELECTION}, output)
            or run_libcheck(binary, {"CK_RUN_SUITE": SELECTION}, output))


def outcome(case):
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "passed" if case.find("skipped") is None else "skipped"


def run_pytest(title, wrapper, tests, report, output=sys.stdout):
    status = call(title, report, [*wrapper, "/usr/bin/python3", "-m", "pytest", *tests, "-ra",
                                  "-p", "no:cacheprovider", "--tb=short", "-k", SELECTION,
                                  f"--junitxml={report}"], output)
    try:
        counts = Counter(map(outcome, ElementTree.parse(report).iter("testcase")))
    except (OSError, ElementTree.ParseError):
        counts, status = Counter(), status or -1

    # A kernel warning, a crash or a timeout is a failure that the report does not hold.
    explained = (status == 0 or (status == PYTEST_TESTS_FAILED and counts["failed"])
                 or (status == PYTEST_NONE_SELECTED and SELECTION))
    if not explained:
        print(f"FAILED {title}: exit status {status}", file=output, flush=True)
        counts["failed"] += 1
    return counts


def run_on_host(folder, output):
    wrapper = ["env", f"PATH={BUILD}:{os.environ['PATH']}", f"FRD_BUILD={BUILD}",
               f"IP_LIB_DIR={BUILD}", "PYTHONDONTWRITEBYTECODE=1"]
    return run_pytest(folder, wrapper, [folder], BUILD / "results" / f"{Path(folder).name}.xml",
                      output)


def path_variables(path):
    return {} if path == "device" else {f"FRD_{path.upper()}_PATH": "1"}


def run_in_guest(name, tests, kernel, path, options=(), output=sys.stdout):
    results = BUILD / "results" / Path(kernel).name / f"{name}-{path}"
    wrapper = [RUNNER, "--kernel", kernel, "--results", results, "--cards", *options,
               "--env", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1",
               *(f"--env={name}={value}" for name, value in path_variables(path).items()),
               *shlex.split(os.environ.get("VMFLAGS", ""))]
    run = partial(run_pytest, f"{name} on {Path(kernel).name}, {path} path", wrapper, tests,
                  results / "junit.xml", output)
    counts, console = run(), results / "console.log"
    if counts["failed"] and console.exists() and STALE_BREAKPOINT in console.read_bytes():
        print("QEMU ran a breakpoint that the kernel had removed; once more", file=output,
              flush=True)
        return run()
    return counts


def compile_tests(tests=NETWORK, **variables):
    """Leave bytecode where ./guest looks for it. Any error shows again in the guest."""
    env = {**os.environ, "PYTHONPYCACHEPREFIX": str(BUILD / "pycache"), "FRD_BUILD": str(BUILD),
           "PYTHONDONTWRITEBYTECODE": "", **variables}
    return subprocess.run(["/usr/bin/python3", "-m", "pytest", "--collect-only", "-p",
                           "no:cacheprovider", *tests], env=env, capture_output=True).returncode


def run_pass(kernel, path, marks):
    yield run_in_guest("net", ["tests/net", "-m", marks], kernel, path)
    # With both CPUs busy while the kernel patches itself, QEMU's threads may hang the guest.
    yield run_in_guest("stress", ["tests/stress", "-m", marks], kernel, path, ["--one-thread"])


def run_network(kernel):
    """make test. Only its first pass has the tests marked `once`, and T finds the `slow` too."""
    first, *others = PATHS or ["device"]
    compile_tests()
    yield from run_pass(kernel, first, "" if SELECTION else "not slow")
    for path in others:
        yield from run_pass(kernel, path, "not once")


def run_rest(kernels):
    """make test-all: what run_network() leaves out when it is given the newest of these."""
    *older, newest = kernels
    paths = PATHS or ["device"]
    compile_tests()
    if not SELECTION:
        yield run_in_guest("slow", ["tests/net", "-m", "slow"], newest, paths[0])
    for kernel, path in itertools.product(older, paths):
        yield from run_pass(kernel, path, "not once")
    if not PATHS:
        for path in "fast", "xdp":
            yield from run_pass(newest, path, "not once and not slow")


def run_conformance(kernels, corpus):
    options = ["--show", corpus, "--env", f"CORPUS={corpus.resolve()}"]
    passes = [(kernel, path) for kernel in kernels for path in PATHS or ALL_PATHS]
    if PATHS == ["alternate"]:
        passes = [(kernels[0], "device"), (kernels[-1], "fast"), (kernels[-1], "xdp")]
    for kernel, path in passes:
        yield run_in_guest("conformance", ["tests/conformance"], kernel, path, options)


def run_cards(kernel):
    compile_tests()
    for driver, path in itertools.product(DRIVERS, PATHS or ["device", "fast"]):
        yield run_in_guest(driver, ["tests/net"], kernel, path, ["--env", f"FRD_CARDS={driver}"])


def run_checking_guest(tree, name, path, tests, options):
    """Each line starts with the time and the guest's name. No guest boots to run nothing."""
    size = {variable: os.environ.get(variable) or "1" for variable in ("STRESS", "SEED")}
    stamp = BUILD / "results" / Path(tree).name / f"{name}-{path}" / "passed"
    run = f"{SELECTION!r} {size}"
    if os.environ.get("RESUME") and stamp.exists() and stamp.read_text().endswith(run):
        print(f"{name}-{path}: passed in an earlier run", flush=True)
        return Counter(passed=int(stamp.read_text().split()[0]))
    if compile_tests([*tests, "-k", SELECTION], **size,
                     **path_variables(path)) == PYTEST_NONE_SELECTED:
        return Counter()
    options = [*CHECKING, *options, *(f"--env={name}={value}" for name, value in size.items())]
    label = f'while IFS= read -r line; do printf "%(%T)T {name}-{path}: %s\\n" -1 "$line"; done'
    stamp.unlink(missing_ok=True)
    with subprocess.Popen(["bash", "-c", label], stdin=subprocess.PIPE, text=True) as labeller:
        counts = run_in_guest(name, tests, tree, path, options, labeller.stdin)
    if not counts["failed"]:
        stamp.write_text(f"{counts['passed']} {run}")
    return counts


def run_checking(tree):
    """Churn needs two of the host's CPUs at once. The others take one each, the longest first."""
    run, paths = partial(run_checking_guest, tree), PATHS or ["device"]
    for path in paths:
        if path != "fast":
            yield run("churn", path, [CHURN, "-v"], [])
    packets = [("packets", path, [PACKETS, "-v"], ["--cpus", "1"]) for path in PATHS or ALL_PATHS]
    net = [(f"net-{folder.name}", path, [f"tests/net/{folder.name}"], ["--one-thread"])
           for path in paths for folder in sorted(Path("tests/net").glob("[a-z]*/"))
           if folder.is_dir()]
    rest = [("stress", path, ["tests/stress", "--ignore", CHURN, "--ignore", PACKETS, "-v"],
             ["--one-thread"]) for path in paths]
    gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 30
    with ThreadPoolExecutor(min(len(os.sched_getaffinity(0)),
                                gib // (CHECKING_GIB + 1) or 1)) as pool:
        yield from pool.map(lambda guest: run(*guest), packets + net + rest)


def run_host_suites(args, output):
    counts = Counter()
    if args.unit and Path(args.unit).exists():
        counts += run_unit(args.unit, output)
    if args.host:
        counts += run_on_host(args.host, output)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unit", metavar="BINARY", help="libcheck tests")
    parser.add_argument("--host", metavar="DIR", help="pytest tests to run here")
    guests = parser.add_mutually_exclusive_group()
    guests.add_argument("--net", action="store_true", help="tests/net, and tests/stress in short")
    guests.add_argument("--rest", action="store_true", help="what --net leaves out")
    guests.add_argument("--corpus", metavar="DIR", type=Path, help="tests/conformance on this")
    guests.add_argument("--cards", metavar="KERNEL", help="offloads and fragments, on real drivers")
    guests.add_argument("--checking", metavar="TREE", help="tests/net and all of tests/stress")
    parser.add_argument("kernels", nargs="*", help="oldest first")
    args = parser.parse_args()
    if (args.net or args.rest or args.corpus) and not args.kernels:
        parser.error("--net, --rest and --corpus need a kernel")

    passes = (run_network(args.kernels[-1]) if args.net else
              run_rest(args.kernels) if args.rest else
              run_conformance(args.kernels, args.corpus) if args.corpus else
              run_cards(args.cards) if args.cards else
              run_checking(args.checking) if args.checking else None)
    with ThreadPoolExecutor() as pool, tempfile.TemporaryFile("a+", errors="replace") as later:
        host = pool.submit(run_host_suites, args, later if passes else sys.stdout)
        total = sum(passes or [], Counter()) + host.result()
        later.seek(0)
        print(later.read(), end="")

    if not total:
        print(f"no test matches '{SELECTION}'")
    if total["skipped"]:
        print(f"{total['skipped']} skipped")
    print(f"{total['passed']} passed, {total['failed']} failed")
    return 1 if total["failed"] or not total["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
