# SPDX-License-Identifier: GPL-2.0
"""The DHCPv6 clients' hooks, with a stand-in for 4rdctl that notes its arguments."""

import subprocess
from pathlib import Path

import pytest

from lab import s46

HOOKS = Path(__file__).parents[2] / "tools/hooks"
OLD, NEW = "2001:db8:1::/56", "2001:db8:2::/56"
BODY = s46.br("2001:db8::1")


@pytest.fixture
def hook(tmp_path):
    """Returns the arguments that 4rdctl got, or None."""
    for name in "4rdctl", "logger":
        (tmp_path / name).write_text('#!/bin/sh\nprintf "%s\\n" "$@" >"$0.log"\n'
                                     '[ -z "$SAY" ] || { echo "$SAY" >&2; exit 1; }\n')
        (tmp_path / name).chmod(0o755)

    def run(name, *args, after="", **env):
        log = tmp_path / "4rdctl.log"
        log.unlink(missing_ok=True)
        script = (HOOKS / name).read_text().replace("/usr/bin/4rdctl", f"{tmp_path}/4rdctl")
        subprocess.run(["/bin/sh", "-c", script + after, name, *args], check=True, cwd=tmp_path,
                       env={"PATH": f"{tmp_path}:/usr/bin:/bin", "FRD_RUN_DIR": tmp_path / "run",
                            **env})
        return log.read_text().splitlines() if log.exists() else None
    return run


@pytest.fixture
def dhclient(hook):
    """Returns the state and the prefixes."""
    def run(reason, prefix="", body=BODY, **env):
        age = "old" if reason in ("EXPIRE6", "RELEASE6", "STOP6") else "new"
        args = hook("dhclient-hook", reason=reason, interface="wan", **env,
                    **{f"{age}_ip6_prefix": prefix, f"{age}_dhcp6_frd_lw4o6": s46.unpadded(body)})
        return args and [args[2], *args[8::2]]
    return run


def test_odhcp6c(hook):
    assert hook("odhcp6c-hook", "wan", "bound") == ["dhcp", "ce-wan", "bound", "--dev", "wan"]
    assert hook("odhcp6c-hook", "enx001122334455", "bound")[1] == "ce-enx001122334"
    assert hook("odhcp6c-hook", "wan", "stopped", FRD_DEV="ce0")[1:3] == ["ce0", "stopped"]


def test_dhclient_puts_the_headers_back(hook):
    bodies = {"aftr_name": (64, s46.labels("a.example")), "map_e": (94, bytes(300)),
              "map_t": (95, b"\1"), "lw4o6": (96, BODY), "priority": (111, b"\0\x60")}
    args = hook("dhclient-hook", reason="BOUND6", interface="wan", new_ip6_prefix=OLD,
                **{f"new_dhcp6_frd_{name}": s46.unpadded(body)
                   for name, (_, body) in bodies.items()})
    options = s46.unpadded(b"".join(s46.option(*pair) for pair in bodies.values()))
    assert args == ["dhcp", "ce-wan", "bound", "--dev", "wan", "--options", options,
                    "--prefix", OLD]


def test_an_old_prefix_expires_beside_its_successor(dhclient):
    assert dhclient("BOUND6", OLD) == ["bound", OLD]
    for prefix in NEW, OLD, NEW, "":
        assert dhclient("RENEW6", prefix) == ["bound", NEW, OLD]
    assert dhclient("EXPIRE6", OLD) == ["bound", NEW]
    assert dhclient("EXPIRE6") == ["bound", NEW]
    assert dhclient("EXPIRE6", NEW) == ["unbound"]


def test_deprecated_and_withdrawn_prefixes(dhclient):
    dhclient("BOUND6", NEW)
    assert dhclient("RENEW6", OLD, new_preferred_life="0") == ["bound", NEW, OLD]
    assert dhclient("RENEW6", OLD, new_max_life="0") == ["bound", NEW]
    assert dhclient("RENEW6", NEW, new_max_life="0") == ["unbound"]


@pytest.mark.parametrize("reason", ["RELEASE6", "STOP6"])
def test_stopping(dhclient, reason):
    dhclient("BOUND6", OLD)
    assert dhclient(reason, OLD) == ["unbound"]


def test_a_new_client_holds_nothing(dhclient):
    dhclient("BOUND6", OLD)
    assert dhclient("PREINIT6") is None
    assert dhclient("BOUND6", NEW) == ["bound", NEW]


def test_it_acts_only_once_a_lease_has_had_options(dhclient):
    assert dhclient("BOUND", OLD) is None
    assert dhclient("BOUND6", OLD, body=b"") is None
    assert dhclient("EXPIRE6", OLD, body=b"") is None
    dhclient("BOUND6", OLD)
    assert dhclient("RENEW6", OLD, body=b"") == ["bound", OLD]


@pytest.mark.parametrize("value", ["$(touch x)", "`touch x`", "'; touch x; '", "*", "%n -j"])
def test_values_stay_data(hook, tmp_path, value):
    args = hook("dhclient-hook", reason="BOUND6", interface="wan", new_dhcp6_frd_aftr_name=value)
    assert args[6:] == [f"0:40:0:1:{value}"] and not (tmp_path / "x").exists()


def test_a_refusal_is_logged_and_dhclient_script_goes_on(hook, tmp_path):
    hook("dhclient-hook", "kept", after='[ "$?$IFS$dev$1" = "0 \t\nkept" ]', reason="BOUND6",
         interface="wan", new_dhcp6_frd_lw4o6="0", SAY="it is malformed")
    assert "it is malformed" in (tmp_path / "logger.log").read_text()
