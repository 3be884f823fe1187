# SPDX-License-Identifier: GPL-2.0
"""The module without any of its optional parts, as `make module-minimal` builds it."""

import os
import subprocess
from errno import EOPNOTSUPP
from pathlib import Path

import pytest

from lab import poll, wire
from lab.genl import FRD, NLM_F_DUMP, Refused, u32
from lab.messages import settings, snapshot
from lab.rig import DEV

FULL = Path(os.environ.get("FRD_MODULE", "/"))
MINIMAL = FULL.parent.parent / "minimal" / FULL.parent.name / "4rd.ko"

pytestmark = [pytest.mark.once, pytest.mark.slow,
              pytest.mark.skipif(not MINIMAL.exists(), reason="needs make module-minimal")]

BR, B4 = "2001:db8:ffff::1", "2001:db8:1::1"
SUBSCRIBER, SERVER = ("192.0.2.1", 1024), ("203.0.113.9", 80)
AFTR = f"mode lw4o6\nrole br\nbr {BR}\nbinding 192.0.2.1 psid 1/6 b4 {B4}\n"
LWB4 = f"mode lw4o6\nbr {BR}\nlocal {B4}\nipv4 192.0.2.1\npsid 1/6\n"


def unload():
    poll.until(lambda: not Path("/sys/module/4rd").exists()
               or not subprocess.run(["rmmod", "4rd"]).returncode, "the module to unload")


@pytest.fixture(scope="module", autouse=True)
def minimal_module():
    unload()
    subprocess.run(["modprobe", "tunnel6"], check=True)
    subprocess.run(["insmod", MINIMAL], check=True)
    yield
    unload()
    subprocess.run(["modprobe", "4rd"], check=True)


def test_it_does_not_need_conntrack():
    depends = subprocess.check_output(["modinfo", "-F", "depends", MINIMAL], text=True)
    assert depends.strip() in ("tunnel6", "")


def test_a_relay_works(rig):
    aftr = rig(AFTR)
    left = aftr.passes(wire.udp(SERVER, SUBSCRIBER))
    assert (left.src, left.dst, left.inner.dst) == (BR, B4, SUBSCRIBER[0])
    assert aftr.passes(wire.tunnel(B4, BR, wire.udp(SUBSCRIBER, SERVER))).source == SUBSCRIBER


def test_a_relay_confirms_the_connection_of_what_it_fragments(rig):
    """The device fragments a packet with the reserved flag itself, ahead of conntrack's hook."""
    aftr = rig(AFTR, mtu4=1280)
    aftr.ns.run("nft -f -", "table ip t { chain c { type filter hook forward priority 0; "
                            "ct state new counter; }; }\n")
    packet = wire.udp(SUBSCRIBER, SERVER, wire.filler(1400), flags=0x8000)
    left = aftr.exchange(wire.tunnel(B4, BR, packet)).v4
    assert [fragment.flags & 0x8000 for fragment in left] == [0x8000] * 2
    assert "src=192.0.2.1 dst=203.0.113.9" in aftr.ns.run("conntrack -L").stdout


@pytest.mark.parametrize("conf, statement, option", [
    (AFTR, "fastpath v4", "FASTPATH"),
    (LWB4 + "nat off\n", "on-demand 60", "ON_DEMAND"),
    (LWB4, "nat on", "NAT"),
    ("mode 464xlat\npref64 64:ff9b::/96\npool 192.0.2.0/30\n", "role br", "CGN"),
    (f"mode ds-lite\nbr {BR}\npool 192.0.2.0/30\n", "role aftr", "CGN"),
], ids=lambda value: value if value.isupper() else "")
def test_a_statement_for_a_missing_part_is_refused(rig, tmp_path, conf, statement, option):
    dut, path = rig(AFTR), tmp_path / "new.conf"
    before = snapshot(dut)
    path.write_text(f"{conf}{statement}\n")
    said = dut.ns.run(f"4rdctl load {DEV} {path}", status=1).stderr
    assert f"{path}:{conf.count(chr(10)) + 1}: " in said and f"CONFIG_4RD_{option}" in said
    assert snapshot(dut) == before


@pytest.mark.parametrize("command, flags, option", [
    (FRD.CMD_SESSION_GET, NLM_F_DUMP, "CGN"),
    (FRD.CMD_SESSION_ADD, 0, "CGN"),
    (FRD.CMD_DEMAND, 0, "ON_DEMAND"),
])
def test_a_command_for_a_missing_part_names_the_switch(rig, command, flags, option):
    dut = rig(AFTR)
    with pytest.raises(Refused) as refused:
        dut.genl.request(command, u32(FRD.A_IFINDEX, dut.ns.ifindex(DEV)), flags=flags)
    assert refused.value.errno == EOPNOTSUPP and f"CONFIG_4RD_{option}" in refused.value.extack


def test_a_ce_must_turn_its_default_nat_off(rig, netns):
    ce = rig(LWB4 + "nat off\n")
    ce.ns.ip("route add 192.0.2.1 via 192.168.1.2")
    assert ce.passes(wire.udp(SUBSCRIBER, SERVER)).dst == BR
    with pytest.raises(Refused) as refused:
        ce.genl.request(FRD.CMD_SET, u32(FRD.A_IFINDEX, ce.ns.ifindex(DEV)), settings(nat=1))
    assert (refused.value.errno, refused.value.refusal) == (EOPNOTSUPP, (FRD.A_SET_NAT, 0))

    ns = netns()
    ns.run("ip link add ce0 type 4rd")
    words = LWB4.replace("\n", " ")
    assert "needs nat off" in ns.run(f"ip link set ce0 type 4rd {words}", status=2).stderr
    ns.run(f"ip link set ce0 type 4rd {words} nat off")
