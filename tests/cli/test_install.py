# SPDX-License-Identifier: GPL-2.0
"""`make install` leaves tools that work, and all the source that DKMS needs."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[2]
IP = shutil.which("ip", path=f"{os.defpath}:/usr/sbin:/sbin")


def run(*words, **environment):
    return subprocess.run(words, env={"PATH": os.environ["PATH"], **environment}, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300)


def files(folder, *patterns):
    return {path.relative_to(folder): path.read_bytes()
            for pattern in patterns for path in folder.glob(pattern) if path.is_file()}


@pytest.fixture
def make(build, tmp_path):
    def target(name):
        done = run("make", "-C", TOP, "--old-file=tools", f"BUILD={build}", f"DESTDIR={tmp_path}",
                   name)
        assert done.returncode == 0, done.stdout
    return target


def test_installed_tool_accepts_the_example_files(make, tmp_path):
    make("install")
    examples = list(TOP.glob("docs/examples/*.conf"))
    assert examples
    for example in examples:
        done = run(tmp_path / "usr/bin/4rdctl", "check", example)
        assert done.returncode == 0, done.stdout


def test_plugin_is_where_ip_looks(make, tmp_path):
    make("install")
    [plugin] = tmp_path.rglob("link_4rd.so")
    assert f"/{plugin.parent.relative_to(tmp_path)}\0".encode() in Path(IP).read_bytes()
    assert "ea-len" in run(IP, "link", "help", "4rd", IP_LIB_DIR=plugin.parent).stdout


def test_dkms_gets_the_whole_source(make, tmp_path):
    make("install")
    dkms = dict(re.findall(r'^(\w+)="(.*)"', (TOP / "dkms.conf").read_text(), re.M))
    source = tmp_path / "usr/src" / f"{dkms['PACKAGE_NAME']}-{dkms['PACKAGE_VERSION']}"
    assert files(source, "**/*") == files(TOP, "Kbuild", "dkms.conf", "include/**/*.h",
                                          "src/**/*.[ch]")


def test_uninstall_leaves_no_file(make, tmp_path):
    make("install")
    make("uninstall")
    assert not files(tmp_path, "**/*")
