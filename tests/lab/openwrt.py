# SPDX-License-Identifier: GPL-2.0
"""A CE that runs OpenWrt's ubusd, netifd, odhcp6c and firewall4, from the folder $FRD_OPENWRT.

That folder and the package's files are laid over /usr and /etc in a mount namespace, where sh is
busybox. There is no procd, and no dnsmasq: netifd writes /etc/resolv.conf.
"""

import contextlib
import json
import os
import shutil
import socket
import struct
import subprocess
from ipaddress import ip_network
from pathlib import Path

from lab import poll
from lab.isp import CE_LANS
from lab.nat64_network import ROUTER_ADVERTISEMENT, ROUTER_SOLICITATION, advertisement
from lab.provider import serve

ROOT = os.environ.get("FRD_OPENWRT")
FILES = Path(__file__).parents[2] / "packaging/openwrt/4rd/files"
# A reload of firewall4 takes many seconds under emulation, and each event queues one.
PATIENCE = 2 * poll.TIMEOUT

BOOT = """
    for dir in usr etc; do
        mkdir work-$dir
        mount -t overlay -o lowerdir=/$dir,upperdir=$PWD/$dir,workdir=$PWD/work-$dir over /$dir
    done
    mount -t sysfs sysfs /sys
    mount -t tmpfs tmpfs /run
    mkdir /run/ubus
    export PATH=/usr/sbin:/usr/bin
    ubusd &
    until ubus -S list; do sleep 0.1; done
    uci set firewall.@defaults[0].flow_offloading=1
    uci commit
    fw4 -q start
    netifd -S -r /etc/resolv.conf &
    wait $!
"""


def section(name, **options):
    return f"config interface '{name}'\n" + "".join(
        f"\toption {key} '{value}'\n" for key, value in options.items())


def network(*stanzas):
    """/etc/config/network, with these further stanzas. 25.12 renamed ifaceid to ip6ifaceid."""
    return "\n".join([
        section("loopback", device="lo", proto="static", ipaddr="127.0.0.1/8"),
        section("lan", device="lan", proto="static", ipaddr=f"{CE_LANS[0]}/24", ip6assign=64),
        section("wan6", device="wan", proto="dhcpv6", reqaddress="none", ifaceid="::2",
                ip6ifaceid="::2", reqopts="97 111"), *stanzas])


class Advertiser:
    """The ISP's default router on `dev`, with a prefix for SLAAC, and .pref64 if that is set."""

    def __init__(self, ns, dev, prefix):
        def answer():
            if struct.unpack_from("B", self.sock.recv(2048)) == (ROUTER_SOLICITATION,):
                with contextlib.suppress(OSError):
                    self.advertise()

        self.prefix, self.pref64 = ip_network(prefix), {}
        self.all_nodes = "ff02::1", 0, 0, ns.ifindex(dev)
        self.sock = ns.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, dev.encode())
        self.sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
        serve(ns, self.sock, answer)

    def advertise(self):
        """RFC 4861 sections 4.2 and 4.6.2: managed, for 30 minutes; on-link and autonomous."""
        header = struct.pack("!BBHBBH8x", ROUTER_ADVERTISEMENT, 0, 0, 64, 0xc0, 1800)
        prefix = struct.pack("!BBBBII4x16s", 3, 4, 64, 0xc0, 3600, 3600,
                             self.prefix.network_address.packed)
        pref64 = advertisement(self.pref64)[len(header):]
        self.sock.sendto(header + prefix + pref64, self.all_nodes)


class Router:
    """Boots in ns with this /etc/config/network, and gets a lease. .log is its console."""

    def __init__(self, ns, folder, config):
        self.ns, self.bound = ns, folder / "bound"
        self.log = Path(os.environ.get("FRD_RESULTS", folder), "openwrt.log")
        for source in Path(ROOT), FILES:
            for top in source.iterdir():
                merged = "usr" if top.name in ("bin", "lib", "sbin") else ""
                shutil.copytree(top, folder / merged / top.name, symlinks=True, dirs_exist_ok=True)
        (folder / "usr/bin/sh").symlink_to(shutil.which("busybox"))
        with contextlib.suppress(FileExistsError):
            (folder / "usr/bin/4rdctl").symlink_to(Path(os.environ["FRD_BUILD"], "4rdctl"))
        (folder / "etc/init.d/firewall").write_text("#!/bin/sh\n")
        (folder / "etc/config/network").write_text(config)
        (folder / "etc/resolv.conf").touch()
        (folder / "etc/4rd").mkdir()
        (folder / "etc/odhcp6c.user.d/99-witness").write_text(f'[ $2 != bound ] || :>{self.bound}')
        (folder / "boot").write_text(BOOT)
        with self.log.open("w") as log:
            self.init = ns.spawn("unshare --mount --pid --kill-child --mount-proc sh -e boot",
                                 cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        self.until(lambda: self.init.poll() or self.bound.exists(), "the first lease")
        assert not self.init.poll(), self.log.read_text()

    def sh(self, script, stdin="", status=0):
        spaces = f"/proc/{self.init.pid}/ns"
        return self.ns.run(["nsenter", f"--mount={spaces}/mnt", f"--pid={spaces}/pid_for_children",
                            "/bin/sh", "-ec", script], stdin, status).stdout

    def write(self, path, text):
        Path(f"/proc/{self.init.pid}/root{path}").write_text(text)

    def configure(self, config):
        self.write("/etc/config/network", config)
        self.sh("ubus call network reload")

    def lease_again(self):
        """The state "bound" takes the uplink down for a moment, and may come after it is up."""
        self.bound.unlink()
        self.sh("/sbin/ifup wan6")
        self.until(self.bound.exists, "a new lease")

    def status(self, name):
        """As ifstatus prints it, or {} if there is no such interface."""
        return json.loads(self.sh(f"ubus -S call network.interface.{name} status", status=None)
                          or "{}")

    def until(self, condition, what):
        try:
            return poll.until(condition, what, PATIENCE)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log.read_text()[-4000:]}") from None

    def wait_for(self, name, **data):
        """Until the interface is up with this in its data, and the firewall knows. Its status."""
        def ready():
            status = self.status(name)
            mine = status.get("data", {}).get("4rd", {})
            return status.get("up") and data.items() <= mine.items() and status

        def admitted():
            rules = self.sh("nft list table inet fw4")
            return f'"{status["l3_device"]}"' in rules and all(
                rule.get("dest_ip", "") in rules for rule in status["data"]["firewall"])

        status = self.until(ready, f"{name} to be up with {data}")
        self.until(admitted, "the firewall to reload")
        return status
