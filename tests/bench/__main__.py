# SPDX-License-Identifier: GPL-2.0
"""Run the benchmarks, each in the guest that suits it, and print their figures."""

import argparse
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote

from bench import report, results, subjects, uml, xdp_rate
from bench.uml import BUILD, ENVIRONMENT, PYTHON, TABLES, TOP

ICOUNT = ["--cpus", "1", "--qemu", "-icount shift=0,sleep=off"]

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


def run(section, folder, args):
    sizes = [table(count, count) for count in args.sizes]
    if section == "cost":
        in_qemu(folder, args.kernel, ICOUNT + ["--env", "FRD_BRIEF=1"] * args.brief, *PYTHON,
                "bench.cost", args.rows, *sizes)
    elif section == "xdp":
        in_qemu(folder, args.kernel, ICOUNT, *PYTHON, "bench.xdp_cost", args.rows,
                *(n for n in sizes if 1 < int(n) <= subjects.MILLION))
    elif section == "first-packet":
        in_qemu(folder, args.kernel, ICOUNT, *PYTHON, "bench.first_packet", args.rows)
    elif section == "table":
        in_qemu(folder, args.kernel, ICOUNT, *PYTHON, "bench.table",
                *(f"{n}:{n}" for n in sizes if int(n) > 1),
                *(f"{table(name, LAYOUT_COUNT, **layout)}:{LAYOUT_COUNT}"
                  for name, layout in LAYOUTS.items()))
    elif section == "sessions":
        uml.run(folder, *PYTHON, "bench.sessions", quote(args.rows or "."))
    elif section == "teardown":
        # A boot for each: in fragmented memory, the hash tables exceed the host's max_map_count.
        for change in "shrink", "delete":
            uml.run(folder, *PYTHON, "bench.teardown", str(args.sessions), change)
    elif section == "log":
        uml.run(folder, *PYTHON, "bench.log", "50000", "10")
    elif section == "restore":
        for count in sorted({min(1_000_000, args.sessions), args.sessions}):
            uml.run(folder, *PYTHON, "bench.restore", str(count))
    elif section == "kea":
        subprocess.run([*PYTHON, "bench.kea_hook", "--results", folder], check=True)
        in_qemu(folder, args.kernel, [], *PYTHON, "bench.kea_hook", "--device")
    elif section == "native":
        uml.run(folder, *PYTHON, "bench.rate", section, "1000000",
                *(n for n in sizes if int(n) > 1))
    elif section == "xdp-rate":
        xdp_rate.run(folder, [size for size in args.sizes if size >= 1024], args.snabb)
    else:
        in_qemu(folder, args.kernel, ["--cpus", "2"], "sh", "-c", 'modprobe pktgen && "$@"', "sh",
                *PYTHON, "bench.rate", section, "30000", table(subjects.MILLION, subjects.MILLION))


def main():
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--kernel", required=True)
    parser.add_argument("--rows", default="",
                        help="a pattern for the rows of cost, xdp, first-packet and sessions")
    parser.add_argument("--brief", action="store_true", help="only 64-byte packets in cost")
    parser.add_argument("--sizes", type=lambda text: [int(n) for n in text.split(",")],
                        default=[1, 1024, subjects.MILLION, 10_000_000], help="of binding tables")
    parser.add_argument("--sessions", type=int, default=10_000_000,
                        help="for teardown and restore")
    parser.add_argument("--sections", type=lambda text: text.split(","),
                        default=list(report.SECTIONS), help=f"of {','.join(report.SECTIONS)}")
    parser.add_argument("--snabb", type=lambda text: Path(text).resolve(strict=True),
                        help="a Snabb binary, for the section xdp-rate")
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
