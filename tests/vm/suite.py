#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Run test suites one after another, and end with one total.

From the environment: BUILD, T (which tests), PATHS (device, fast) and VMFLAGS (options for ./run).
"""

import argparse
import os
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

RUNNER = Path(__file__).resolve().with_name("run")
BUILD = Path(os.environ.get("BUILD", "build")).resolve()
SELECTION = os.environ.get("T", "")

PYTEST_TESTS_FAILED = 1
PYTEST_NONE_SELECTED = 5


def begin(title, report):
    """Announce a suite, and make sure that an old report cannot pass for its own."""
    print(f"== {title}", flush=True)
    report.parent.mkdir(parents=True, exist_ok=True)
    report.unlink(missing_ok=True)


def run_libcheck(binary, selector):
    report = BUILD / "results" / "unit.tap"
    begin(" ".join(["unit tests", *(f"{k}={v}" for k, v in selector.items())]), report)
    env = {**os.environ, **selector, "CK_TAP_LOG_FILE_NAME": str(report)}
    status = subprocess.call([binary], env=env)
    lines = report.read_text(errors="replace").splitlines() if report.exists() else []
    failed = sum(line.startswith("not ok ") for line in lines)
    return Counter(passed=sum(line.startswith("ok ") for line in lines),
                   failed=failed or int(status != 0))


def run_unit(binary):
    if not SELECTION:
        return run_libcheck(binary, {})
    return (+run_libcheck(binary, {"CK_RUN_CASE": SELECTION})
            or run_libcheck(binary, {"CK_RUN_SUITE": SELECTION}))


def outcome(case):
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "passed" if case.find("skipped") is None else "skipped"


def run_pytest(title, wrapper, folder, report):
    begin(title, report)
    status = subprocess.call([*wrapper, "/usr/bin/python3", "-m", "pytest", folder, "-ra",
                              "-p", "no:cacheprovider", "--tb=short", "-k", SELECTION,
                              f"--junitxml={report}"])
    try:
        counts = Counter(map(outcome, ElementTree.parse(report).iter("testcase")))
    except (OSError, ElementTree.ParseError):
        counts, status = Counter(), status or -1

    # A kernel warning, a crash or a timeout is a failure that the report does not hold.
    explained = (status == 0 or (status == PYTEST_TESTS_FAILED and counts["failed"])
                 or (status == PYTEST_NONE_SELECTED and SELECTION))
    if not explained:
        print(f"FAILED {title}: exit status {status}", flush=True)
        counts["failed"] += 1
    return counts


def run_on_host(folder):
    wrapper = ["env", f"PATH={BUILD}:{os.environ['PATH']}", f"FRD_BUILD={BUILD}",
               f"IP_LIB_DIR={BUILD}", "PYTHONDONTWRITEBYTECODE=1"]
    return run_pytest(folder, wrapper, folder, BUILD / "results" / f"{Path(folder).name}.xml")


def run_in_guest(folder, kernel, corpus, path):
    results = BUILD / "results" / Path(kernel).name / f"{Path(folder).name}-{path}"
    wrapper = [RUNNER, "--kernel", kernel, "--results", results]
    if path == "fast":
        wrapper += ["--env", "FRD_FAST_PATH=1"]
    if corpus:
        wrapper += ["--show", corpus, "--env", f"CORPUS={corpus.resolve()}"]
    wrapper += shlex.split(os.environ.get("VMFLAGS", ""))
    return run_pytest(f"{folder} on {kernel}, {path} path", wrapper, folder,
                      results / "junit.xml")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unit", metavar="BINARY", help="libcheck tests")
    parser.add_argument("--host", metavar="DIR", help="pytest tests to run here")
    parser.add_argument("--guest", metavar="DIR", help="pytest tests to run on each kernel")
    parser.add_argument("--corpus", metavar="DIR", type=Path, help="CORPUS for the guest")
    parser.add_argument("kernels", nargs="*")
    args = parser.parse_args()
    if args.guest and not args.kernels:
        parser.error("--guest needs a kernel")

    total = Counter()
    if args.unit and Path(args.unit).exists():
        total += run_unit(args.unit)
    if args.host and Path(args.host).exists():
        total += run_on_host(args.host)
    for kernel in args.kernels:
        both = args.corpus or kernel == args.kernels[-1]
        usual = ["device", "fast"] if both else ["device"]
        for path in os.environ.get("PATHS", "").split() or usual:
            total += run_in_guest(args.guest, kernel, args.corpus, path)

    if not total:
        print(f"no test matches '{SELECTION}'")
    if total["skipped"]:
        print(f"{total['skipped']} skipped")
    print(f"{total['passed']} passed, {total['failed']} failed")
    return 1 if total["failed"] or not total["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
