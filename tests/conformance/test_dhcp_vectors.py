# SPDX-License-Identifier: GPL-2.0
"""The DHCPv6 vectors of $CORPUS/vectors.json: option bytes, and what odhcp6c made of them."""

import json
import os
import subprocess
from pathlib import Path

import pytest

VECTORS = {vector["id"]: vector
           for vector in json.loads(Path(os.environ["CORPUS"], "vectors.json").read_text())
           if vector["op"] == "dhcp"}
TOOL = Path(os.environ.get("FRD_BUILD", Path(__file__).parents[2] / "build"), "4rdctl")


def dhcp(*words, **env):
    return subprocess.run([TOOL, "dhcp", "ce0", "--print", "-j", "--config", os.devnull, *words],
                          env=env, text=True, capture_output=True)


@pytest.mark.parametrize("name", VECTORS)
def test_bytes_and_environment_give_what_odhcp6c_read(name):
    vector = VECTORS[name]
    env = vector["expected"]["odhcp6c_env"]
    [entry] = env.values()
    fields = dict(field.partition("=")[::2] for field in entry.strip(", ").split(","))
    prefix = f"{fields['ipv6prefix']}/56"

    for done in (dhcp("--options", vector["inputs"]["option_hex"], "--prefix", prefix),
                 dhcp("bound", PREFIXES=f"{prefix},60,60", **env)):
        assert done.returncode == 0, done.stderr
        printed = json.loads(done.stdout)
        expected = {"mode": fields["type"], "role": "ce", "prefix": prefix,
                    **({"pref64": fields["dmr"]} if "dmr" in fields else {"br": fields["br"]})}
        offset = {"offset": int(fields["offset"])} if "offset" in fields else {}
        if vector["mode"] == "lw4o6":
            length = int(fields["psidlen"])
            expected |= {"ipv4": fields["ipv4prefix"], **offset, "psid_len": length,
                         "psid": int(fields["psid"]) >> 16 - length}
        else:
            assert printed["rules"] == [{
                "ipv6": "{ipv6prefix}/{prefix6len}".format(**fields), **offset,
                "ipv4": "{ipv4prefix}/{prefix4len}".format(**fields),
                "ea_len": int(fields["ealen"]), **({"mesh": True} if "fmr" in fields else {})}]
        assert printed["settings"] == expected
