# SPDX-License-Identifier: GPL-2.0
"""4rdctl with and without libyajl. Each is linked from a copy of the build's objects."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from conftest import BUILD

TOP = Path(__file__).resolve().parents[2]
CONF = "mode lw4o6\nrole br\nbinding 192.0.2.1 b4 2001:db8::1 br 2001:db8::2\n"


def run(*words, status=0, **options):
    done = subprocess.run(words, env={"PATH": os.environ["PATH"]}, text=True, capture_output=True,
                          timeout=600, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture
def make(tmp_path):
    shutil.copytree(BUILD / "obj", tmp_path / "obj")

    def link(*options, status=0):
        return run("make", "-C", TOP, f"BUILD={tmp_path}", *options, tmp_path / "4rdctl",
                   status=status)
    return link


@pytest.mark.parametrize("without, with_yajl", [
    (["WITH_YAJL=n"], []),
    (["PKG_CONFIG=false"], ["PKG_CONFIG=false", "WITH_YAJL=y"]),
], ids=["found", "not found"])
def test_only_reading_json_needs_yajl(make, tmp_path, without, with_yajl):
    ctl = tmp_path / "4rdctl"
    make(*without)
    assert "yajl" not in run("readelf", "--dynamic", ctl).stdout
    assert json.loads(run(ctl, "-j", "--version").stdout)["version"]
    text = run(ctl, "convert", "--to", "json", "-", input="br 2001:db8::2\n" + CONF).stdout
    assert "ietf-softwire-br:br-instances" in json.loads(text)
    [error] = run(ctl, "check", "-", input=text, status=1).stderr.splitlines()
    assert "built without libyajl" in error and "make WITH_YAJL=y" in error

    make(*with_yajl)
    assert "1 binding" in run(ctl, "check", "-", input=text).stdout


def test_the_switch_is_y_or_n(make):
    assert "expected y or n" in make("WITH_YAJL=yes", status=2).stderr
