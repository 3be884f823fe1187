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
    def target(name, *options):
        done = run("make", "-C", TOP, "--old-file=tools", f"BUILD={build}", f"DESTDIR={tmp_path}",
                   *options, name)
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


@pytest.mark.parametrize("ip, folder", [
    ("usr/sbin/ip", "/usr/lib64/ip"), ("usr/bin/ip", "/usr/lib/ip"), ("sbin/ip", "/lib/ip"),
    ("bin/ip", "/usr/lib/aarch64-linux-gnu/ip"),
], ids=["Fedora", "Arch", "Alpine", "Debian"])
def test_plugin_follows_the_ip_in_destdir(make, tmp_path, ip, folder):
    (tmp_path / ip).parent.mkdir(parents=True)
    (tmp_path / ip).write_bytes(b"\x7fELF\0%s/ip\0gre/ip\0" + folder.encode() + b"\0IP_LIB_DIR\0")
    make("install-tools")
    assert list(tmp_path.rglob("link_4rd.so")) == [tmp_path / folder[1:] / "link_4rd.so"]
    assert (tmp_path / "usr/lib/4rd/odhcp6c-hook").exists()
    make("uninstall-tools")
    assert list(files(tmp_path, "**/*")) == [Path(ip)]


@pytest.mark.parametrize("multiarch, libraries, folder", [
    ("", "../lib64", "usr/lib64/ip"), ("", "../lib", "usr/lib/ip"),
    ("sparc64-linux-gnu", "../lib64", "usr/lib/sparc64-linux-gnu/ip"),
])
def test_plugin_follows_a_cross_compiler(make, tmp_path, multiarch, libraries, folder):
    compiler = tmp_path / "cc"
    compiler.write_text(f"case $1 in -dumpmachine) echo sparc64-linux;; -print-multiarch) "
                        f"echo {multiarch};; -print-multi-os-directory) echo {libraries};; esac")
    make("install-tools", f"CC=sh {compiler}")
    assert list(tmp_path.rglob("link_4rd.so")) == [tmp_path / folder / "link_4rd.so"]


@pytest.mark.parametrize("named, options, folder", [
    ("/etc/dhclient-exit-hooks.d", [], "etc/dhclient-exit-hooks.d"),
    ('"${ETCDIR}/dhclient-exit-hooks.d"', [], "etc/dhcp/dhclient-exit-hooks.d"),
    ("/etc/dhclient-exit-hooks.d", ["DHCLIENT_DIR=/opt"], "opt/dhclient-exit-hooks.d"),
], ids=["ISC", "Fedora", "given"])
def test_hook_follows_dhclient_script(make, tmp_path, named, options, folder):
    (tmp_path / "sbin").mkdir()
    (tmp_path / "sbin/dhclient-script").write_text(f"source_all {named}; exit\n")
    make("install-tools", *options)
    assert list(tmp_path.rglob("*.d/4rd")) == [tmp_path / folder / "4rd"]
    assert os.access(tmp_path / folder / "4rd", os.X_OK)


def test_hook_follows_dhcpcd(make, tmp_path):
    (tmp_path / "usr/libexec").mkdir(parents=True)
    (tmp_path / "usr/libexec/dhcpcd-run-hooks").write_text("for f in /usr/libexec/dhcpcd-hooks/*")
    make("install-tools")
    assert list(tmp_path.rglob("70-4rd")) == [tmp_path / "usr/libexec/dhcpcd-hooks/70-4rd"]


def test_pppds_plugin_is_where_pppd_looks(make, build, tmp_path):
    if not (build / "ipv4-on-demand.so").exists():
        pytest.skip("this build has no plugin for pppd")
    make("install")
    [plugin] = tmp_path.rglob("ipv4-on-demand.so")
    assert Path("/", plugin.relative_to(tmp_path)).with_name("pppoe.so").exists()
    make("uninstall")

    (tmp_path / "usr/sbin").mkdir()
    (tmp_path / "usr/sbin/pppd").write_text(f"\0/etc/ppp\0/usr/lib64/pppd/{plugin.parent.name}\0")
    make("install-ppp")
    assert list(tmp_path.rglob(plugin.name)) == [
        tmp_path / "usr/lib64/pppd" / plugin.parent.name / plugin.name]


@pytest.mark.parametrize("options, status, said", [
    ([], 0, "Skipped ipv4-on-demand.so"), (["WITH_PPP=y"], 2, "no pppd"),
])
def test_make_without_pppds_headers(tmp_path, options, status, said):
    (tmp_path / "pppd").mkdir()
    (tmp_path / "pppd/pppd.h").write_text("#error no pppd\n")
    done = run("make", "-C", TOP, f"BUILD={tmp_path}", f"CPPFLAGS=-I{tmp_path} -Wfatal-errors",
               *options, "ppp")
    assert done.returncode == status and said in done.stdout, done.stdout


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
