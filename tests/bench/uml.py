# SPDX-License-Identifier: GPL-2.0
"""User-Mode Linux, where the kernel's code runs natively and cache misses are real."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", "build")).resolve()
TABLES = BUILD / "bench" / "tables"
PYTHON = ["/usr/bin/python3", "-B", "-m"]
ENVIRONMENT = [f"PYTHONPATH={TOP}/tests", f"FRD_TABLES={TABLES}"]

# Its memory is a file in TMPDIR. A real kernel maps its memory with huge pages, so this does too.
HUGE_MEMORY = ["unshare", "--mount", "sh", "-c",
               'mount -t tmpfs -o huge=always,size=6G tmpfs /dev/shm && TMPDIR=/dev/shm exec "$@"',
               "sh"]


@contextlib.contextmanager
def running(folder, *job, **streams):
    """Yield its process, and then wait for it. It has no network device, so nothing can leave."""
    tree = subprocess.check_output([TOP / "tests/vm/build-kernel", TOP / "tests/bench/uml.config",
                                    "ARCH=um"], text=True).strip()
    subprocess.run(["make", "-s", "-C", TOP, "module", "bench-card", f"KDIR={tree}", "ARCH=um"],
                   check=True)
    release = Path(tree, "include/config/kernel.release").read_text().strip()
    (folder / "done").unlink(missing_ok=True)
    if os.geteuid():
        print("  without root, User-Mode Linux gets no huge pages")
    command = [*HUGE_MEMORY * (os.geteuid() == 0), f"{tree}/linux", "mem=5G", "rootfstype=hostfs",
               "rootflags=/", "ro", "quiet", "con=null",
               f"con0={'fd:0' if streams else 'null'},fd:1", f"uml_dir={folder}", f"FRD_TOP={TOP}",
               f"init={TOP}/tests/bench/uml-init", f"FRD_MODULE={BUILD}/{release}/4rd.ko",
               f"FRD_BUILD={BUILD}", f"FRD_RESULTS={folder}", f"FRD_JOB={','.join(job)}",
               *ENVIRONMENT]
    with subprocess.Popen(command, start_new_session=True, text=True,
                          **streams or {"stdin": subprocess.DEVNULL}) as process:
        try:
            yield process
            # Its input stays open, since closing that would hang up on the job.
            if process.stdout:
                process.stdout.read()
            process.wait()
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    if not (folder / "done").exists():
        raise SystemExit("the benchmark failed under User-Mode Linux")


def run(folder, *job):
    with running(folder, *job):
        pass
