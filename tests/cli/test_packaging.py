# SPDX-License-Identifier: GPL-2.0
"""The unit, hooks, man pages and completion, as `make install-tools` leaves them."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from conftest import BUILD

TOP = Path(__file__).resolve().parents[2]
PAGES = {"4rdctl": "usr/share/man/man8/4rdctl.8", "4rd.conf": "usr/share/man/man5/4rd.conf.5"}


def run(*words, **options):
    done = subprocess.run(words, env={"PATH": os.environ["PATH"], "LANG": "C.UTF-8"}, text=True,
                          capture_output=True, timeout=120, **options)
    assert done.returncode == 0 and not done.stderr, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """With an unusual BINDIR, to show that the files follow it."""
    root = tmp_path_factory.mktemp("root")
    run("make", "-C", TOP, "--old-file=tools", f"BUILD={BUILD}", f"DESTDIR={root}",
        "BINDIR=/opt/bin", "install-tools")
    return root


def tags(root, page):
    """The lines that head the page's entries, without their markup."""
    lines = re.findall(r"^\.T[PQ]\n(.*)", (root / PAGES[page]).read_text(), re.M)
    return [re.sub(r'^\.[BIR]+ |\\f[BIRP]|"|\\', "", line) for line in lines]


def has_entry(entries, words):
    return any(re.match(rf"(-\w, +)?{re.escape(words)}(?![\w-])", entry) for entry in entries)


def test_what_runs_without_a_path_knows_where_the_tool_is(root):
    for path in ("usr/lib/systemd/system/4rd@.service", "usr/lib/4rd/odhcp6c-hook",
                 "etc/dhcp/dhclient-exit-hooks.d/4rd"):
        assert "/opt/bin/4rdctl " in (root / path).read_text()
    assert os.access(root / "usr/lib/4rd/odhcp6c-hook", os.X_OK)
    assert (root / "etc/dhcp/dhclient-4rd.conf").is_file()
    [hook] = root.glob("**/dhcpcd-hooks/70-4rd")
    assert "/opt/bin/4rdctl " in hook.read_text() and "/usr/bin/" not in hook.read_text()
    assert (root / "usr/lib/4rd/dhcpcd-4rd.conf").is_file()
    assert (root / "usr/lib/systemd/system/dhcpcd.service.d/4rd.conf").is_file()


def test_the_alert_rules_are_installed(root):
    assert "FrdNoCarrier" in (root / "usr/share/4rd/alerts.yml").read_text()


@pytest.mark.parametrize("path", ["usr/lib/4rd/kea-hook", "usr/share/kea/scripts/4rd-hook"])
def test_keas_hook_is_where_each_version_looks(root, path):
    assert "=/opt/bin/4rdctl\n" in (root / path).read_text() and os.access(root / path, os.X_OK)


def test_systemd_accepts_the_unit(root, tmp_path):
    text = (root / "usr/lib/systemd/system/4rd@.service").read_text()
    unit = tmp_path / "4rd@ce0.service"
    verify = ("systemd-analyze", "verify", "--man=no", unit)
    unit.write_text(text.replace("/opt/bin", f"{root}/opt/bin"))
    assert not run(*verify)
    unit.write_text(text.replace("/opt/bin", f"{root}/nowhere"))
    with pytest.raises(AssertionError, match="not executable"):
        run(*verify)


@pytest.mark.parametrize("daemon", ["4rd-on-demand", "4rd-discover", "4rd-dhcp", "4rd-clat",
                                    "4rd-kea", "4rd-upnp"])
def test_systemd_accepts_a_daemons_unit(root, tmp_path, daemon):
    for name in "4rd", daemon:
        text = (root / f"usr/lib/systemd/system/{name}@.service").read_text()
        unit = tmp_path / f"{name}@ce0.service"
        unit.write_text(text.replace("/opt/bin", f"{root}/opt/bin")
                        .replace("=/usr/lib/", f"={root}/usr/lib/"))
    assert not run("systemd-analyze", "verify", "--man=no", unit)


def test_systemd_accepts_the_logs_unit_and_devices_wait_for_it(root, tmp_path):
    units = root / "usr/lib/systemd/system"
    unit = tmp_path / "4rd-log.service"
    unit.write_text((units / unit.name).read_text().replace("/opt/bin", f"{root}/opt/bin"))
    assert not run("systemd-analyze", "verify", "--man=no", unit)
    assert f"\nAfter={unit.name}\n" in (units / "4rd@.service").read_text()


@pytest.mark.parametrize("page", PAGES)
def test_man_has_no_warning(root, page):
    assert "SEE ALSO" in run("man", "--warnings=w", "-l", root / PAGES[page])


def test_every_command_and_option_is_in_the_manual(root, ctl):
    entries, overview = tags(root, "4rdctl"), ctl("--help").out
    commands = re.findall(r"^  ([a-z][a-z-]*(?: [a-z]+\b)?)", overview, re.M)
    helps = [ctl(f"help {command.split()[0]}").out for command in commands]
    options = re.findall(r"(?<!\S)\[?(--[a-z][a-z-]*)", overview + "".join(helps))
    assert {"dhcp", "rule add", "--print", "--prometheus"} <= {*commands, *options}
    assert not [words for words in commands + options if not has_entry(entries, words)]


def test_every_statement_is_in_the_manual(root, ctl):
    entries = tags(root, "4rd.conf")
    lines = re.findall(r"^  ([a-z].*)", ctl("help set").out, re.M)
    words = [line.split()[0] for line in lines] + re.findall(r"\[([a-z]+) ", "".join(lines))
    assert {"binding", "mesh", "path-mtu"} <= set(words)
    assert not [word for word in words if not has_entry(entries, word)]


def test_every_cause_is_in_the_manual(root):
    paths = [*TOP.glob("tools/diagnose/*.c"), TOP / "tools/cmd/explain_route.c"]
    causes = re.findall(r'frd_(?:find|begin|lose)\([\w&>-]+, "(\w+)"',
                        "".join(path.read_text() for path in paths))
    assert causes and set(causes) <= set(tags(root, "4rdctl"))


@pytest.mark.parametrize("line, expected", [
    ("d", "dhcp diff discover down"),
    ("-j sh", "show"),
    ("help mon", "monitor"),
    ("--v", "--version"),
    ("rule ", "add del list"),
    ("show ", "ce0"),
    ("show ce0 ", ""),
    ("binding list ", "ce0"),
    ("binding list ce0 ", ""),
    ("rule add ce0 ::/0 0.0.0.0/0 e", "ea-len"),
    ("set ce0 frag-", "frag-header frag-id frag-memory frag-pieces frag-timeout"),
    ("set ce0 pref64 ", "auto"),
    ("set ce0 static ", "icmp tcp udp"),
    ("pool ", "add del list"),
    ("pool add ce0 192.0.2.0/24 p", "ports"),
    ("static del ce0 t", "tcp"),
    ("set ce0 iid ", "draft03 rfc7597"),
    ("set ce0 nat on mode d", "ds-lite"),
    ("set ce0 hoplimit ", ""),
    ("set ce0 dev w", "wan"),
    ("calc pre", "pref64 prefix"),
    ("calc my", "my file.conf"),
    ("calc deterministic ", "off on"),
    ("set ce0 port-", "port-block port-hold"),
    ("set ce0 pool ", "auto"),
    ("pool add ce0 a", "auto"),
    ("static add ce0 tcp ::1 1 auto 1 in", "inner"),
    ("check my", "my file.conf"),
    ("load ce0 my", "my file.conf"),
    ("up my", "my file.conf"),
    ("convert --to ", "conf csv json"),
    ("convert --to csv my", "my file.conf"),
    ("check --from s", "snabb"),
    ("check --from csv my", "my file.conf"),
    ("dhcp ce0 --dev wan un", "unbound"),
    ("load --m", "--max-loss"),
    ("diff --max-loss 1 ", "ce0"),
    ("stats --interval ", ""),
    ("stats --w", "--watch"),
    ("stats --p", "--prometheus"),
    ("dhcp ce0 --p", "--prefix --print"),
    ("dhcp ce0 --dev w", "wan"),
    ("dhcp --request w", "wan"),
    ("set ce0 xdp ", "ce0 none wan"),
    ("dhcp ce0 un", "unbound"),
    ("monitor --sy", "--syslog --syslog-to"),
    ("monitor --ipfix ", ""),
    ("monitor --ipfix 192.0.2.9 --quiet ", "ce0"),
    ("kea ", "check hook restore"),
    ("kea restore --s", "--skip-damaged --state"),
    ("kea restore --map my", "my file.conf"),
    ("kea check my", "my file.conf"),
    ("wibble ", ""),
])
def test_completion(root, tmp_path, line, expected):
    script = """
        . "$1"
        ip() {
            echo "7: ce0@NONE: <UP> mtu 1460"
            [[ $* = *4rd ]] || echo "8: wan: <UP> mtu 1500"
        }
        COMP_WORDS=("${@:2}") COMP_CWORD=$(($# - 2))
        read -r _ _ function _ < <(complete -p 4rdctl)
        "$function" "$2" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
        printf '%s\\n' "${COMPREPLY[@]}"
    """
    (tmp_path / "my file.conf").touch()
    out = run("bash", "-c", script, "bash", root / "usr/share/bash-completion/completions/4rdctl",
              root / "opt/bin/4rdctl", *line.split(" "), cwd=tmp_path)
    assert " ".join(sorted(out.splitlines())) == expected


def test_debians_copyright_names_each_file_with_another_licence():
    named = " ".join(re.findall(r"^Files: (.*)", (TOP / "debian/copyright").read_text(), re.M))
    others = {str(path.relative_to(TOP)) for top in ("docs", "include", "src", "tools")
              for path in (TOP / top).rglob("*")
              if path.is_file() and re.match(rb".*Identifier: .* (WITH|OR) ", path.read_bytes())}
    assert others == set(named.split()) - {"*"}
