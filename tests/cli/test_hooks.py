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
              "map_t": (95, b"\1"), "lw4o6": (96, BODY), "4rd": (97, bytes(928)),
              "priority": (111, b"\0\x60")}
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


@pytest.fixture
def dhcpcd(hook):
    """Returns the arguments from the state on. A prefix is its text, pltime and vltime."""
    def run(reason, *prefixes, enabled="on", **options):
        lease = {"server_id": "0003", "ia_pd1_iaid": "1", **options}
        for n, (prefix, preferred, valid) in enumerate(prefixes, 1):
            values = *prefix.split("/"), str(preferred), str(valid)
            lease.update((f"ia_pd1_prefix{n}{suffix}", value) for suffix, value
                         in zip(("", "_length", "_pltime", "_vltime"), values))
        args = hook("dhcpcd-hook", reason=reason, interface="wan", frd_hook=enabled,
                    **{f"new_dhcp6_{name}": value for name, value in lease.items()
                       if value is not None})
        assert not args or args[:4] == ["dhcp", "ce-wan", "--dev", "wan"]
        return args and args[4:]
    return run


def test_dhcpcd_puts_the_headers_back(dhcpcd):
    bodies = {"aftr_name1": (64, s46.labels("a.example")), "map_e1": (94, bytes(300)),
              "map_e2": (94, b""), "map_t1": (95, b"\1"), "lw4o61": (96, BODY),
              "4rd1": (97, bytes(928)), "priority1": (111, b"\0\x60")}
    args = dhcpcd("BOUND6", (OLD, 9, 9), name_servers="2001:db8::53 fe80::1%wan",
                  **{f"frd_{name}_body": body.hex() for name, (_, body) in bodies.items()})
    options = b"".join(s46.option(*pair) for pair in bodies.values())
    assert args == ["bound", "--options", options.hex(), "--prefix", OLD,
                    "--dns", "2001:db8::53", "--dns", "fe80::1%wan"]


def test_dhcpcds_deprecated_and_withdrawn_prefixes(dhcpcd):
    assert dhcpcd("RENEW6", (OLD, 0, 9), (NEW, 9, 9))[4::2] == [NEW, OLD]
    assert dhcpcd("RENEW6", (OLD, 0, 0), (NEW, 9, 9))[4::2] == [NEW]
    assert dhcpcd("RENEW6", (OLD, 0, 0)) == ["unbound"]


def test_dhcpcds_reasons(dhcpcd):
    for reason in "BOUND6", "RENEW6", "REBIND6", "REBOOT6", "INFORM6", "DELEGATED6", "TIMEOUT6":
        assert dhcpcd(reason) == ["bound", "--options", ""]
    assert dhcpcd("EXPIRE6") == ["unbound"]
    assert dhcpcd("RELEASE6") == dhcpcd("STOP6") == ["stopped"]
    assert dhcpcd("DELEGATED6", server_id=None) is None
    assert dhcpcd("BOUND") is dhcpcd("ROUTERADVERT") is dhcpcd("TEST") is None
    assert dhcpcd("BOUND6", enabled="") is dhcpcd("EXPIRE6", enabled="") is None


@pytest.mark.parametrize("value", ["$(touch x)", "'; touch x; '", "*", "%n -j"])
def test_dhcpcds_values_stay_data(dhcpcd, tmp_path, value):
    args = dhcpcd("BOUND6", frd_map_e1_body=value, name_servers="*")
    assert [args[2][8:], *args[3:]] == [value, "--dns", "*"] and not (tmp_path / "x").exists()


def test_a_refusal_is_logged_and_dhcpcds_other_hooks_go_on(hook, tmp_path):
    hook("dhcpcd-hook", "kept", after='[ "$?$IFS$value$1" = "0 \t\nkept" ]', reason="BOUND6",
         interface="wan", frd_hook="on", new_dhcp6_server_id="0003", SAY="it is malformed")
    assert "it is malformed" in (tmp_path / "logger.log").read_text()


def test_option_88_comes_with_the_clients_duid(hook, dhcpcd):
    server = ":".join(["20", "1", "d", "b8", *"00000000000", "1"])
    lease = {"reason": "BOUND6", "interface": "wan", "new_dhcp6_client_id": "0:4:5"}
    assert hook("dhclient-hook", **lease) is None
    assert hook("dhclient-hook", **lease, new_dhcp6_frd_4o6=server)[6:] == [
        f"0:58:0:10:{server}:0:1:0:3:0:4:5"]
    assert dhcpcd("BOUND6", client_id="000405")[2] == ""
    assert dhcpcd("BOUND6", client_id="000405", frd_4o6="")[2] == "00580000" "00010003000405"
