# SPDX-License-Identifier: GPL-2.0
"""How 4rdctl attaches and removes the XDP program, and what it leaves alone."""

import ctypes
import json
import os
import platform
import socket
import struct
from pathlib import Path

import pytest

from lab import poll
from lab.manual import Page, follow

pytestmark = [pytest.mark.once, pytest.mark.slow]

RELAY = "role br\nbr 2001:db8:ffff::1\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16\n"
STRIPPING = ("rx-vlan-offload", "rx-vlan-stag-hw-parse")
SYS_BPF = {"x86_64": 321, "aarch64": 280}
BPF_PROG_LOAD, BPF_OBJ_PIN, BPF_PROG_TYPE_XDP = 5, 6, 6


class Host:
    """A namespace with the veths wan and lan, whose other ends are elsewhere."""

    def __init__(self, netns, folder):
        self.ns, self.peer, self.folder = netns("host"), netns("peer"), folder
        self.ns.forward()
        self.add("wan", "lan")

    def add(self, *names):
        self.ns.ip(*(f"link add {dev} up type veth peer name {dev} netns {self.peer.name}"
                     for dev in names))
        self.peer.ip(*(f"link set {dev} up" for dev in names))

    def ctl(self, words, stdin="", status=0):
        return self.ns.run(f"4rdctl {words}", stdin, status)

    def up(self, more, name="d0", status=0):
        (self.folder / f"{name}.conf").write_text(RELAY + more)
        return self.ctl(f"up {self.folder}/{name}.conf", status=status).stderr

    def links(self):
        return json.loads(self.ns.run("ip -j -d link").stdout)

    def programs(self):
        """The ID of each interface's program."""
        return {link["ifname"]: link["xdp"]["prog"]["id"] for link in self.links() if "xdp" in link}

    def strips(self, dev):
        [features] = json.loads(self.ns.run(f"ethtool --json -k {dev}").stdout)
        return [name for name in STRIPPING if features[name]["active"]]

    def show(self, name="d0"):
        return json.loads(self.ctl(f"-j show {name}").stdout)[0]

    def active(self, name="d0"):
        return self.show(name)["xdp_active"]

    def problems(self):
        return {found["cause"]: found["message"] for found in self.show()["problems"]}

    def state(self):
        """All that a refusal must leave as it was."""
        links = self.links()
        return ({link["ifname"]: link.get("xdp") for link in links}, self.strips("wan"),
                [self.ctl(f"save {link['ifname']}").stdout for link in links
                 if link.get("linkinfo", {}).get("info_kind") == "4rd"])

    def refuses(self, more, name="d0"):
        before = self.state()
        [error] = self.up(more, name, status=1).splitlines()
        assert self.state() == before
        return error


@pytest.fixture
def host(netns, tmp_path):
    return Host(netns, tmp_path)


def bpf(command, attributes):
    buffer = ctypes.create_string_buffer(attributes, 128)
    result = ctypes.CDLL(None, use_errno=True).syscall(SYS_BPF[platform.machine()], command,
                                                       buffer, len(buffer))
    assert result >= 0, os.strerror(ctypes.get_errno())
    return result


@pytest.fixture
def foreign(host, tmp_path):
    """The path of a pinned program that passes every frame, and has the name of 4rdctl's."""
    code = ctypes.create_string_buffer(struct.pack("BBhi" * 2, 0xb7, 0, 0, 2, 0x95, 0, 0, 0))
    licence = ctypes.create_string_buffer(b"GPL")
    fd = bpf(BPF_PROG_LOAD, struct.pack("IIQQ24x16s", BPF_PROG_TYPE_XDP, 2, ctypes.addressof(code),
                                        ctypes.addressof(licence), b"frd_xdp"))
    folder = Path(tmp_path, "bpf")
    folder.mkdir()
    host.ns.run(f"mount -t bpf bpf {folder}")
    path = ctypes.create_string_buffer(bytes(folder / "pass"))
    bpf(BPF_OBJ_PIN, struct.pack("QI", ctypes.addressof(path), fd))
    os.close(fd)
    yield folder / "pass"
    host.ns.run(f"umount {folder}")


def test_programs_outlive_up_stay_through_another_and_go_with_down(host):
    assert host.strips("wan") == list(STRIPPING)
    said = host.up("xdp wan\nxdp lan\n").splitlines()
    assert len(said) == 2 and "turned rx-vlan-offload off on wan" in said[0]
    assert host.strips("wan") == []
    first = host.programs()
    assert first.keys() == {"wan", "lan"} and first["wan"] != first["lan"]
    assert {link["xdp"]["mode"] for link in host.links() if "xdp" in link} == {1}
    shown = host.show()
    assert (shown["xdp_active"], shown["xdp_percent"], shown["problems"]) == (["wan", "lan"], 0, [])
    assert "  xdp       wan lan, 0 packets, 0% of all\n" in host.ctl("show d0").stdout
    assert "xdp wan xdp lan " in host.ns.run("ip -d link show d0").stdout

    assert host.up("xdp lan\nxdp wan\nhairpin off\n") == ""
    host.ns.ip("link set d0 down")
    assert host.problems().keys() == {"device_down"}
    assert host.up("xdp wan\nxdp lan\n") == ""
    assert host.programs() == first and host.active() == ["wan", "lan"]

    assert host.ctl("down d0").stderr == ""
    assert host.programs() == {}


def test_set_and_load_attach_and_remove_on_a_device_that_ip_made(host):
    host.ns.ip("link add d0 up type 4rd " + RELAY.replace("\n", " ") + "xdp wan")
    assert "4rdctl set d0 xdp wan" in host.problems()["xdp_not_attached"]
    host.ctl("set d0 xdp wan")
    assert host.active() == ["wan"]
    host.ctl("load d0 -", RELAY + "xdp lan\n")
    assert list(host.programs()) == host.active() == ["lan"]
    host.ctl("set d0 xdp none")
    assert host.programs() == {} and "xdp_active" not in host.show()
    host.up("xdp wan\n")
    host.ctl("down d0")
    assert host.programs() == {} and "xdp" not in host.show()["settings"]


def test_the_program_of_a_deleted_device_is_replaced_or_removed(host):
    host.up("xdp wan\n")
    first = host.programs()
    host.ns.ip("link del d0")
    assert host.programs() == first
    assert "xdp lo: " in host.refuses("xdp wan\nxdp lo\n")
    assert host.up("xdp wan\n") == ""
    assert host.programs()["wan"] != first["wan"] and host.active() == ["wan"]

    host.ns.ip("link add d1 up type 4rd mode siit")
    host.ctl("set d1 xdp lan")
    host.ns.ip("link del d0")
    assert "no such device" in host.ctl("down d0", status=1).stderr
    assert list(host.programs()) == ["lan"]


@pytest.mark.parametrize("mode", ["xdpdrv", "xdpgeneric"])
def test_another_program_is_never_displaced(host, foreign, mode):
    host.up("xdp lan\n")
    host.ns.ip("link set lan xdp off", f"link set lan {mode} pinned {foreign}")
    theirs = host.programs()
    assert "another XDP program" in host.problems()["xdp_not_attached"]
    assert "xdp lan: another XDP program" in host.refuses("xdp wan\nxdp lan\nhairpin off\n")
    host.ctl("set d0 hairpin off")
    assert host.ctl("down d0").stderr == ""
    assert host.programs() == theirs


def test_an_interface_serves_one_device(host):
    host.up("xdp lan\n")
    assert "xdp lan: d0 already uses it" in host.refuses("route none\nxdp wan\nxdp lan\n", "d1")
    host.ns.ip("link add d1 type 4rd mode siit xdp lan")
    host.ctl("set d1 xdp none")
    assert host.active() == ["lan"]


def test_an_interface_without_native_xdp_is_refused(host):
    host.ns.ip("link add dum type dummy", "link add v5 link wan type vlan id 5",
               "link add v6 link v5 type vlan id 6", "link add tlb type bond mode balance-tlb")
    said = host.refuses("xdp wan\nxdp dum\n")
    assert "xdp dum: it has no native XDP" in said and said.endswith("; use fastpath dum")
    host.up("")
    assert "use xdp wan, which covers its VLANs" in host.refuses("xdp v6\n")
    assert "not an Ethernet interface" in host.refuses("xdp lo\n")
    assert host.refuses("xdp tlb\n").endswith("use fastpath tlb")
    before = host.state()
    assert "use fastpath dum" in host.ctl("set d0 hairpin off xdp wan xdp dum", status=1).stderr
    assert "use fastpath dum" in host.ctl("load d0 -", RELAY + "xdp wan\nxdp dum\n", 1).stderr
    assert host.state() == before


def test_the_modules_refusal_takes_the_programs_back(host):
    host.up("xdp lan\n")
    assert "d0.conf:5: d0: xdp names no interface" in host.refuses("xdp wan\nxdp d0\n")
    before = host.state()
    assert "xdp names no interface" in host.ctl("set d0 xdp wan xdp gone", status=1).stderr
    assert host.state() == before and host.active() == ["lan"]


def test_a_bond_has_the_program_and_its_slaves_keep_their_tags(host):
    host.ns.ip("link add b0 up type bond mode balance-xor",
               "link set wan down", "link set lan down", "link set wan master b0",
               "link set lan master b0")
    assert len(host.up("xdp b0\n").splitlines()) == 2
    assert host.active() == ["b0"] and host.strips("wan") == host.strips("lan") == []
    # The kernel's own reason.
    assert "upper device already has a program" in host.refuses("xdp b0\nxdp wan\n")


def test_show_names_each_idle_interface_with_a_cure_that_works(host):
    said = host.up("xdp wan\nxdp lan\nxdp late\n")
    assert "warning: xdp late does not exist; when it does, run 4rdctl set d0 xdp late" in said
    host.ns.ip("link set lan xdp off")
    host.ns.run("ethtool -K wan rxvlan on")
    problems = host.problems()
    assert problems.keys() == {"xdp_absent", "xdp_not_attached", "xdp_vlan_offload"}
    assert host.active() == []

    host.add("late")
    for cause, dev in ("xdp_absent", "late"), ("xdp_not_attached", "lan"), \
            ("xdp_vlan_offload", "wan"):
        assert f"4rdctl set d0 xdp {dev}" in problems[cause]
    host.ctl("set d0 xdp late")
    assert host.active() == ["wan", "lan", "late"]
    assert host.problems() == {}


def test_show_and_stats_count_what_took_xdp(host):
    host.ns.ip("addr add 198.51.100.1/24 dev wan", "route add 2001:db8::/40 via fe80::2 dev lan",
               "neigh add fe80::2 dev lan lladdr 02:00:00:00:00:02")
    host.peer.ip("addr add 198.51.100.2/24 dev wan", "route add default via 198.51.100.1")
    host.peer.run("ethtool -K wan tx off")
    # A veth takes XDP frames only if its peer polls.
    host.peer.run("ethtool -K lan gro on")
    host.up("xdp wan\nxdp lan\n")

    # An echo request takes the stack.
    echo = host.peer.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)
    echo.sendto(struct.pack("!BBHHH", 8, 0, 0xf7ff - 5000, 5000, 0), ("192.0.2.1", 0))
    poll.until(lambda: host.show()["counters"]["tx_packets"] == 1, "the echo request")
    udp = host.peer.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for _ in range(2):
        udp.sendto(b"data", ("192.0.2.1", 5000))
    poll.until(lambda: host.show()["counters"]["tx_packets"] == 3, "the datagrams")

    assert host.show()["xdp_percent"] == 66
    assert "  xdp       wan lan, 2 packets, 66% of all\n" in host.ctl("show d0").stdout
    assert json.loads(host.ctl("-j stats d0").stdout)["xdp_packets"] == 2
    assert 'frd_xdp_packets_total{device="d0"} 2\n' in host.ctl("stats --prometheus").stdout


def test_only_a_change_of_program_needs_cap_sys_admin(host):
    host.up("xdp lan\n")
    limited = "setpriv --bounding-set -all,+net_admin 4rdctl load d0 -"
    assert host.ns.run(limited, RELAY + "xdp lan\nhairpin off\n").stderr == ""
    before = host.state()
    assert "CAP_SYS_ADMIN" in host.ns.run(limited, RELAY + "xdp lan\nxdp wan\n", 1).stderr
    assert host.state() == before


def test_the_longest_lists_fit_in_a_link_message(host):
    lists = {word: [f"{word}{n}".ljust(15, "x") for n in range(16)] for word in ("fastpath", "xdp")}
    host.up("".join(f"{word} {name}\n" for word in lists for name in lists[word]) +
            "".join(f"route 10.{n}.0.0/16\n" for n in range(64)))
    [shown] = [link["linkinfo"]["info_data"] for link in host.links() if link["ifname"] == "d0"]
    assert {word: shown[word] for word in lists} == lists
    causes = [found["cause"] for found in host.show()["problems"]]
    assert causes == ["not_routed"] + ["xdp_absent"] * 16


def test_the_manuals_commands(host):
    host.add("eth0", "eth1")
    host.up("", "aftr0")
    page = Page("xdp.md")
    assert "  xdp       eth0 eth1," in follow(host.ns, *page.blocks("Turn it on"))
    assert host.programs().keys() == {"eth0", "eth1"}
    follow(host.ns, *page.spans("Turn it on", "4rdctl set"))
    assert not host.programs()
