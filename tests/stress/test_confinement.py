# SPDX-License-Identifier: GPL-2.0
"""What root in a user namespace can take, and what any user can read.

tests/net/control/test_netlink_access.py has who may send each command.
"""

import contextlib
import itertools
import subprocess
from pathlib import Path

import pytest

from lab import poll, wire
from lab.domain import BR, INTERNET
from lab.genl import FRD
from lab.netns import MNT_DETACH, MS_BIND, check, libc
from lab.rfc7915 import embed, to6
from lab.rig import DEV, Rig, drops
from lab.translators import PREF64
from subjects import CONFS

CGROUPS = Path("/run/cgroups")
MIB = 1 << 20
names = itertools.count()


class Container(Rig):
    """Its root makes the device, in a cgroup that holds nothing else."""

    def __init__(self, ns, conf):
        process = ns.spawn("unshare --map-root-user --net cat", stdin=subprocess.PIPE,
                           stdout=subprocess.PIPE, bufsize=0)
        process.stdin.write(b"\n")
        assert process.stdout.read(1)
        check(libc.umount2(bytes(ns.path), MNT_DETACH))
        check(libc.mount(b"/proc/%d/ns/net" % process.pid, bytes(ns.path), None, MS_BIND, None))
        ns.control = ns.socket(ns.control.family, ns.control.type)

        self.cgroup = CGROUPS / f"container{next(names)}"
        self.cgroup.mkdir()
        self.inside = f"nsenter -t {process.pid} --user --net"
        self.run(ns, f"ip link add {DEV} type 4rd")
        super().__init__(ns, conf)

    def run(self, ns, command, **options):
        return ns.run(["sh", "-c", f"echo 0 >{self.cgroup}/cgroup.procs && "
                                   f"exec {self.inside} {command}"], **options)

    def charged(self):
        return int((self.cgroup / "memory.current").read_text())

    @contextlib.contextmanager
    def out_of_memory(self):
        (self.cgroup / "memory.max").write_text("0")
        yield
        (self.cgroup / "memory.max").write_text("max")


@pytest.fixture(scope="module", autouse=True)
def cgroups():
    CGROUPS.mkdir()
    check(libc.mount(b"none", bytes(CGROUPS), b"cgroup2", 0, None))
    (CGROUPS / "cgroup.subtree_control").write_text("+memory")


@pytest.fixture
def aftr(netns):
    """Not shared: what one test left would be freed during the next, and hide its charges."""
    return Container(netns("container"), CONFS["lwaftr"] + "frag-timeout 60\n")


def datagram(n, size=100):
    """In two pieces, and from a site of its own."""
    whole = wire.tunnel(f"2001:db8:{n + 1:x}::1", BR, wire.filler(2 * size))
    return wire.split(whole, (size + 7) & ~7)


def test_fragments_stop_at_the_cgroups_limit(aftr):
    with aftr.out_of_memory():
        assert drops(aftr.exchange(datagram(0, 7000)[0])) == {"drop_no_memory": 1}
    assert aftr.exchange(*datagram(0, 7000)).counters["reassembled"] == 1


def test_fragments_are_charged_and_capped(aftr):
    before = aftr.charged()
    outcome = aftr.exchange(*(datagram(n, 7000)[0] for n in range(700)))
    held = aftr.genl.state(DEV, FRD.A_STATE_FRAG_BYTES)
    assert list(drops(outcome)) == ["drop_frag_memory"] and 3 * MIB < held <= 4 * MIB
    assert aftr.charged() - before > 0.8 * held


def test_the_host_has_no_such_cap(netns):
    rig = Rig(netns("dut"), CONFS["lwaftr"] + "frag-timeout 60\n")
    assert not drops(rig.exchange(*(datagram(n, 7000)[0] for n in range(700))))
    assert rig.genl.state(DEV, FRD.A_STATE_FRAG_BYTES) > 4 * MIB


def test_sessions_stop_at_the_cgroups_limit(netns):
    plat = Container(netns("container"), CONFS["plat"])
    packets = [to6(wire.udp((INTERNET, 40000 + n), (INTERNET, 80)), "2001:db8:1::1",
                   embed(PREF64, INTERNET)) for n in range(100)]
    with plat.out_of_memory():
        assert list(drops(plat.exchange(*packets))) == ["drop_no_memory"]
    assert len(plat.exchange(*packets).v4) == len(packets)


def test_bindings_are_charged(aftr):
    before, count = aftr.charged(), 1 << 14
    aftr.run(aftr.ns, f"4rdctl load {DEV} -", stdin=f"mode lw4o6\nrole br\nbr {BR}\n" + "".join(
        f"binding 10.0.{n >> 8}.{n & 255} b4 2001:db8::{n + 1:x}\n" for n in range(count)))
    # No table can be smaller than its addresses.
    assert aftr.charged() - before > count * 20


def test_what_an_expiry_copies_is_charged(aftr):
    """The table is loaded from outside the cgroup, and each address loses one binding."""
    before, count = aftr.charged(), 1 << 15
    aftr.ns.run(f"4rdctl load {DEV} -", f"mode lw4o6\nrole br\nbr {BR}\n" + "".join(
        f"binding 10.0.0.{n >> 8} psid {n & 255}/8 b4 2001:db8::{n + 1:x}"
        + ("\n" if n & 255 else " lifetime 1\n") for n in range(count)))
    poll.until(lambda: not aftr.genl.state(DEV, FRD.A_STATE_TIMED), "the expiries")
    assert aftr.charged() - before > count * 8


def test_any_user_sees_links_but_no_subscriber(netns):
    ns, subscriber = netns(), "2001:db8:5:b::1"
    ns.up("aftr", CONFS["lwaftr"] + f"binding 10.0.0.1 b4 {subscriber}\nroute none")
    ns.up("plat", CONFS["plat"] + f"static tcp {subscriber} 80 192.0.2.17 8080\n")
    script = "ip -d link; 4rdctl binding list aftr; 4rdctl static list plat; 4rdctl sessions plat"
    assert ns.run(["sh", "-c", script]).stdout.count(subscriber) == 2
    seen = ns.run(["setpriv", "--reuid=65534", "sh", "-c", script], status=1)
    assert BR in seen.stdout and subscriber not in seen.stdout
    assert seen.stderr.count("CAP_NET_ADMIN") == 3
