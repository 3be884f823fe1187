# SPDX-License-Identifier: GPL-2.0
"""Run the benchmarks, each in the guest that suits it, and print their figures."""

import argparse
import os
import shutil
import subprocess
from pathlib import Path

from bench import report, results, subjects

TOP = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", "build")).resolve()
TABLES = BUILD / "bench" / "tables"
PYTHON = ["/usr/bin/python3", "-B", "-m"]
ICOUNT = ["--cpus", "1", "--qemu", "-icount shift=0,sleep=off"]
ENVIRONMENT = [f"PYTHONPATH={TOP}/tests", f"FRD_TABLES={TABLES}"]

# For the memory that a binding takes, the layouts that suit the table least.
LAYOUTS = {"whole-addresses": dict(sharers=1, psid_len=0),
           "7-scattered-psids": dict(sharers=7, psid_len=16, stride=9001)}
LAYOUT_COUNT = (1 << 17) + 1


def table(name, count, **layout):
    path = TABLES / f"{name}.conf"
    if not path.exists():
        TABLES.mkdir(parents=True, exist_ok=True)
        subjects.write_table(TABLES / "partial", count, **layout)
        (TABLES / "partial").rename(path)
    return str(name)


def in_qemu(folder, kernel, options, *job):
    variables = [word for setting in ENVIRONMENT for word in ("--env", setting)]
    subprocess.run([TOP / "tests/vm/run", "--kernel", kernel, "--results", folder, "--memory", "4G",
                    "--timeout", "7200", "--no-slub-debug", *variables, *options, *job], check=True)


def in_uml(folder, *job):
    """It is given no network device, so nothing can leave it."""
    tree = subprocess.check_output([TOP / "tests/vm/build-kernel", TOP / "tests/bench/uml.config",
                                    "ARCH=um"], text=True).strip()
    subprocess.run(["make", "-s", "-C", TOP, "module", f"KDIR={tree}", "ARCH=um"], check=True)
    release = Path(tree, "include/config/kernel.release").read_text().strip()
    subprocess.run([f"{tree}/linux", "mem=3G", "rootfstype=hostfs", "rootflags=/", "ro", "quiet",
                    "con=null", "con0=null,fd:1", f"uml_dir={folder}", f"FRD_TOP={TOP}",
                    f"init={TOP}/tests/bench/uml-init", f"FRD_MODULE={BUILD}/{release}/4rd.ko",
                    f"FRD_BUILD={BUILD}", f"FRD_RESULTS={folder}", f"FRD_JOB={','.join(job)}",
                    *ENVIRONMENT], stdin=subprocess.DEVNULL, start_new_session=True)
    if not (folder / "done").exists():
        raise SystemExit("the benchmark failed under User-Mode Linux")


def run(section, folder, args):
    sizes = [table(count, count) for count in args.sizes]
    if section == "cost":
        in_qemu(folder, args.kernel, ICOUNT + ["--env", "FRD_BRIEF=1"] * args.brief, *PYTHON,
                "bench.cost", args.rows, *sizes)
    elif section == "table":
        in_qemu(folder, args.kernel, ICOUNT, *PYTHON, "bench.table",
                *(f"{n}:{n}" for n in sizes if int(n) > 1),
                *(f"{table(name, LAYOUT_COUNT, **layout)}:{LAYOUT_COUNT}"
                  for name, layout in LAYOUTS.items()))
    elif section == "sessions":
        in_uml(folder, *PYTHON, "bench.sessions", "1000000")
    elif section == "native":
        in_uml(folder, *PYTHON, "bench.rate", section, "1000000",
               *(n for n in sizes if int(n) > 1))
    else:
        in_qemu(folder, args.kernel, ["--cpus", "2"], "sh", "-c", 'modprobe pktgen && "$@"', "sh",
                *PYTHON, "bench.rate", section, "30000", table(subjects.MILLION, subjects.MILLION))


def main():
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--kernel", required=True)
    parser.add_argument("--rows", default="", help="a pattern for the rows of the section cost")
    parser.add_argument("--brief", action="store_true", help="only 64-byte packets in those rows")
    parser.add_argument("--sizes", type=lambda text: [int(n) for n in text.split(",")],
                        default=[1, 1024, subjects.MILLION, 10_000_000], help="of binding tables")
    parser.add_argument("--sections", type=lambda text: text.split(","),
                        default=list(report.SECTIONS), help=f"of {','.join(report.SECTIONS)}")
    parser.add_argument("--chart", type=Path, help="write the chart of the section cost here")
    args = parser.parse_args()

    figures = {}
    for section in args.sections:
        if section not in report.SECTIONS:
            parser.error(f"no section is called {section}")
        folder = BUILD / "bench" / section
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        print(f"== {section}", flush=True)
        run(section, folder, args)
        figures[section] = results.read(folder)
    for section, rows in figures.items():
        print("\n" + report.SECTIONS[section](rows))
    if args.chart:
        args.chart.write_text(report.chart(figures["cost"]))


main()
