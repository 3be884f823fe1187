# SPDX-License-Identifier: GPL-2.0
"""Debian's Jool and tayga, from where tests/vm/peers leaves them."""

import json
import os
from pathlib import Path

PEERS = Path(__file__).parents[2] / "build/kernels/peers"
TAYGA = PEERS / "usr/sbin/tayga"


def jool_can_run():
    """Debian's Jool does not build on later kernels."""
    release = os.uname().release
    return release.startswith("6.1.") and release.endswith("-amd64")


def start_jool(ns, name, flavour, **config):
    """Give a namespace an instance of "jool", the NAT64, or of "jool_siit"."""
    if not Path("/sys/module", name).exists():
        ns.run("modprobe -a x_tables nf_defrag_ipv4 nf_defrag_ipv6")
        for module in "jool_common", name:
            if not Path("/sys/module", module).exists():
                ns.run(["insmod", PEERS / f"{flavour}-{os.uname().release}/{module}.ko"])
    path = Path("/tmp", f"{ns.name}.json")
    path.write_text(json.dumps({"instance": "default", "framework": "netfilter", **config}))
    jool(ns, name, "file", "handle", path)


def jool(ns, name, *words):
    return ns.run([PEERS / "usr/bin" / name, *words]).stdout
