# SPDX-License-Identifier: GPL-2.0
"""Snabb's own configurations through `4rdctl convert`, against their parsed form in confs.json."""

import csv
import json
import math
import os
import subprocess
from ipaddress import ip_address
from pathlib import Path

import pytest

SNABB = Path(os.environ["CORPUS"]) / "snabb"
PARSED = json.loads((SNABB / "confs.json").read_text())
NAMES = sorted({path.name for path in SNABB.glob("data/*.conf")} | set(PARSED))
SWITCH = {True: "on", False: "off"}


def convert(text, to):
    return subprocess.run(["4rdctl", "convert", "--to", to, "-"], input=text, text=True,
                          capture_output=True, check=True)


@pytest.mark.parametrize("through", ["conf", "csv", "json"])
@pytest.mark.parametrize("name", NAMES)
def test_bindings(name, through):
    def table(rows, keys):
        return sorted(tuple(ip_address(row[key]) for key in keys[:3])
                      + tuple(int(row[key]) for key in keys[3:]) for row in rows)

    converted = convert((SNABB / "data" / name).read_text(), through).stdout
    rows = csv.DictReader(convert(converted, "csv").stdout.splitlines())
    assert table(rows, ["ipv4", "b4", "br", "psid", "psid_len", "offset"]) == table(
        PARSED[name]["bindings"],
        ["ipv4", "b4_ipv6", "br_address", "psid", "psid_length", "reserved_ports_bit_count"])


@pytest.mark.parametrize("name", NAMES)
def test_settings(name):
    parsed = PARSED[name]
    external, internal = sides = parsed["external"], parsed["internal"]
    done = convert((SNABB / "data" / name).read_text(), "conf")
    found = {"hairpin": "on", "icmp-inbound": "on", "icmp-errors": "on", "flowlabel": "0"} | dict(
        line.split() for line in done.stdout.splitlines() if not line.startswith("binding "))
    assert found == {
        "mode": "lw4o6", "role": "br", "path-mtu": str(internal["mtu"]),
        "flowlabel": str(parsed["flow_label"]),
        "hairpin": SWITCH[parsed["hairpinning"]],
        "icmp-inbound": SWITCH[external["allow_incoming_icmp"]],
        "icmp-errors": SWITCH[any(side["generate_icmp_errors"] for side in sides)],
        "icmp-rate": str(max(math.ceil(side["error_rate_packets"] / side["error_rate_period"])
                             for side in sides)),
        "frag-pieces": str(max(side["max_fragments_per_packet"] for side in sides)),
    }
    assert "instance in softwire-config does not carry over" in done.stderr
    assert ("allow-incoming-icmp in internal" in done.stderr) != internal["allow_incoming_icmp"]
