# SPDX-License-Identifier: GPL-2.0
"""Debian's Jool and tayga, from where tests/vm/peers leaves them."""

import os
from pathlib import Path

PEERS = Path(__file__).parents[2] / "build/kernels/peers"
TAYGA = PEERS / "usr/sbin/tayga"


def jool_can_run():
    """Debian's Jool does not build on later kernels."""
    release = os.uname().release
    return release.startswith("6.1.") and release.endswith("-amd64")


def start_jool(ns, name, flavour, pref64):
    """Give a namespace an instance of "jool", the NAT64, or of "jool_siit".

    Not by `jool file handle`, on which 4.1.9's module writes to freed memory.
    """
    if not Path("/sys/module", name).exists():
        ns.run("modprobe -a x_tables nf_defrag_ipv4 nf_defrag_ipv6")
        for module in "jool_common", name:
            if not Path("/sys/module", module).exists():
                ns.run(["insmod", PEERS / f"{flavour}-{os.uname().release}/{module}.ko"])
    jool(ns, f"{name} instance add --netfilter --pool6 {pref64}")


def jool(ns, command):
    name, *words = command.split()
    return ns.run([PEERS / "usr/bin" / name, *words]).stdout
