# SPDX-License-Identifier: GPL-2.0
"""Netlink is open only to CAP_NET_ADMIN in the device's namespace."""

import contextlib
import os
import subprocess
from errno import EPERM

import pytest

from lab.genl import FRD, NLM_F_DUMP, UAPI, Genl, Refused, attr, nest, u32
from lab.messages import binding, settings, snapshot
from lab.rig import DEV
from lab.softwire import BR

NOBODY = 65534
AFTR = settings(mode=FRD.MODE_LW4O6, role=FRD.ROLE_BR, br=BR)
BINDING = binding("192.0.2.1", 1, 6, "2001:db8:1::1")
PACKET = nest(FRD.A_PACKET, attr(FRD.A_PACKET_SADDR, bytes([203, 0, 113, 9])),
              attr(FRD.A_PACKET_DADDR, bytes([192, 0, 2, 1])),
              attr(FRD.A_PACKET_PROTOCOL, bytes([17])))

# Every command, in an order in which each can succeed, but for those of other modes.
REQUESTS = [
    (FRD.CMD_GET, b"", 0), (FRD.CMD_GET, b"", NLM_F_DUMP), (FRD.CMD_SET, AFTR, 0),
    (FRD.CMD_BINDING_ADD, BINDING, 0), (FRD.CMD_RULE_GET, b"", NLM_F_DUMP),
    (FRD.CMD_BINDING_GET, b"", NLM_F_DUMP), (FRD.CMD_BINDING_DEL, BINDING, 0),
    (FRD.CMD_LOAD_BEGIN, AFTR, 0), (FRD.CMD_LOAD_ADD, b"", 0), (FRD.CMD_LOAD_COMMIT, b"", 0),
    (FRD.CMD_EXPLAIN, PACKET, 0), (FRD.CMD_EAM_GET, b"", NLM_F_DUMP),
    (FRD.CMD_POOL_GET, b"", NLM_F_DUMP), (FRD.CMD_STATIC_GET, b"", NLM_F_DUMP),
    (FRD.CMD_SESSION_GET, b"", NLM_F_DUMP), (FRD.CMD_DEMAND, b"", 0),
    (FRD.CMD_XDP_ATTACH, b"", 0), (FRD.CMD_SESSION_ADD, b"", 0),
]
OF_OTHER_MODES = (FRD.CMD_SESSION_GET, FRD.CMD_DEMAND, FRD.CMD_XDP_ATTACH, FRD.CMD_SESSION_ADD)


@contextlib.contextmanager
def unprivileged():
    os.seteuid(NOBODY)
    try:
        yield
    finally:
        os.seteuid(0)


@pytest.fixture(scope="module")
def aftr(module_rig):
    return module_rig(f"mode lw4o6\nrole br\nbr {BR}")


@pytest.fixture(scope="module")
def container(aftr):
    """The PID of a process with user and network namespaces of its own."""
    process = aftr.ns.spawn("unshare --map-root-user --net cat",
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    process.stdin.write(b"\n")
    assert process.stdout.read(1)
    return process.pid


def test_every_command_needs_cap_net_admin(aftr):
    assert {command for command, *_ in REQUESTS} == {
        number for name, number in UAPI.items()
        if name.startswith("CMD_") and name not in ("CMD_UNSPEC", "CMD_EVENT", "CMD_MAX")}
    device = u32(FRD.A_IFINDEX, aftr.ns.ifindex(DEV))
    for command, attrs, flags in REQUESTS:
        before = snapshot(aftr)
        if command not in (FRD.CMD_LOAD_BEGIN, FRD.CMD_LOAD_ADD):
            attrs = device + attrs
        with unprivileged(), pytest.raises(Refused) as caught:
            aftr.genl.request(command, attrs, flags=flags)
        assert caught.value.errno == EPERM and snapshot(aftr) == before
        try:
            aftr.genl.request(command, attrs, flags=flags)
        except Refused as error:
            assert command in OF_OTHER_MODES and error.errno != EPERM


def test_event_group_needs_cap_net_admin(aftr):
    listener = Genl(aftr.ns)
    with unprivileged(), pytest.raises(PermissionError):
        listener.subscribe()
    listener.subscribe()


@pytest.mark.parametrize("command", [f"set {DEV} hoplimit 9", f"save {DEV}", "monitor"])
def test_root_of_a_user_namespace_has_no_privilege_outside_it(aftr, command):
    before = snapshot(aftr)
    complaint = aftr.ns.run(f"unshare --map-root-user 4rdctl {command}", status=1, timeout=30)
    assert "CAP_NET_ADMIN" in complaint.stderr and snapshot(aftr) == before


def test_root_of_a_user_namespace_runs_its_own_devices(aftr, container):
    script = (f"ip link add own up type 4rd mode lw4o6 role br br {BR} && "
              "4rdctl binding add own 192.0.2.1 b4 2001:db8:1::1 && 4rdctl save own")
    saved = aftr.ns.run(f"nsenter -t {container} --user --net sh -c '{script}'").stdout
    assert "binding 192.0.2.1 b4 2001:db8:1::1" in saved


def test_container_may_read_but_not_change_a_device_on_the_hosts_underlay(aftr, container):
    inside = f"nsenter -t {container} --user --net"
    aftr.ns.ip(f"link add lent type 4rd mode lw4o6 role br br {BR}",
               f"link set lent netns {container}")
    for command in ("4rdctl binding add lent 192.0.2.1 b4 2001:db8:1::1", "4rdctl load lent -",
                    "ip link set lent type 4rd br 2001:db8:bad::1"):
        done = aftr.ns.run(f"{inside} {command}", "br 2001:db8:bad::1\n", status=None)
        assert done.returncode and "CAP_NET_ADMIN" in done.stderr
    saved = aftr.ns.run(f"{inside} 4rdctl save lent").stdout
    assert BR in saved and "binding" not in saved
