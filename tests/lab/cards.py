# SPDX-License-Identifier: GPL-2.0
"""Links through real drivers: the cards of `tests/vm/run --cards`.

Each driver has two near cards, numbered 0 and 2. The far cards, 1 and 3, are always virtio-net,
since QEMU's e1000e reads the headers of what it sends, and drops what it cannot parse.

With FRD_CARDS=DRIVER, a Rig has them in place of its taps, and an Isp between its routers.
"""

import contextlib
import fcntl
import functools
import itertools
import os
import re
import select
import socket
import struct
import subprocess
import termios
from pathlib import Path

import pytest

from lab import poll
from lab.cables import Cable, settle, wait_until_running
from lab.links import SOL_PACKET
from lab.offload import ETHERNET, changeable, features, set_features
from lab.tap import NO_OFFLOAD

DRIVERS = ("virtio_net", "e1000e")
CHOSEN = os.environ.get("FRD_CARDS")

CHECKSUM, TSO = "tx-checksum-ip-generic", ("tx-tcp-segmentation", "tx-tcp6-segmentation")
PACKET_VNET_HDR, SIOCGIFMTU = 15, 0x8921
PCI_CAPABILITY_LIST, PCI_CAP_ID_MSIX, MSIX_FUNCTION_MASK = 0x34, 0x11, 0x40
# IEEE 802's second for local use.
ETH_P_MARKER = 0x88b6
ETH_P_LOOPBACK, RING = 0x9000, 256

holders, markers = {}, itertools.count()


@functools.cache
def find(driver):
    """The name and the PCI folder of each of its cards, in the order of their slots."""
    subprocess.run(["modprobe", "-q", driver])
    found = sorted((link.parent.resolve(), link.parents[1].name)
                   for link in Path("/sys/class/net").glob("*/device/driver")
                   if link.resolve().name == driver)
    # The next driver's cards would take the name of one that is lent.
    for n, (_, name) in enumerate(found):
        subprocess.run(["ip", "link", "set", name, "name", f"{driver}-{n}"], check=True)
    return [(f"{driver}-{n}", path if (path / "config").exists() else path.parent)
            for n, (path, _) in enumerate(found)]


def qemu_has_tso():
    """Before 8.0, QEMU's e1000e makes IP fragments when it is asked for TCP segments."""
    machine = Path("/sys/class/dmi/id/product_version")
    return machine.exists() and int(re.search(r"-(\d+)\.\d+$", machine.read_text())[1]) >= 8


def borrow(driver, number, ns, name, mtu=1500, offloads=True):
    """Bring a card up in a namespace, and return its PCI folder. Its last holder is closed."""
    virtio = find("virtio_net")
    own = virtio[:4:2] if driver == "virtio_net" else find(driver)
    if len(virtio) < 6 or not own:
        assert not CHOSEN, f"the guest has no {driver} cards, or its kernel lacks the driver"
        pytest.skip(f"the guest has no {driver} cards, or its kernel lacks the driver")
    far = virtio[1:4:2] if driver == "virtio_net" else virtio[4:]
    card, pci = (far if number % 2 else own)[number // 2]
    if card in holders:
        holders[card].close()
    holders[card] = ns
    subprocess.run(["ip", "link", "set", card, "netns", ns.name, "name", name], check=True)
    ns.cleanup.callback(holders.pop, card)
    ns.cleanup.callback(ns.ip, f"link set {name} xdp off", f"link set {name} netns 1 name {card}")
    wanted = {"rx-gro": offloads, "rx-gro-list": False, "rx-udp-gro-forwarding": False,
              "tx-scatter-gather": True, CHECKSUM: offloads,
              **dict.fromkeys(TSO, offloads and qemu_has_tso())}
    set_features(ns, name, {feature: wanted[feature] for feature in changeable(ns, name, wanted)})
    ns.ip(f"link set {name} mtu {mtu} promisc {'off' if offloads else 'on'} up")
    return pci


def join(links, mtu):
    """Use the chosen driver for two links, each given as (far_ns, far_name, ns, name)."""
    ends = [end for link in links for end in (link[2:], link[:2])]
    for number, end in enumerate(ends):
        borrow(CHOSEN, number, *end, mtu)
    for end in ends:
        wait_until_running(*end)


class Card(Cable):
    """As a Tap, even in that write() returns when all that it causes can be read.

    The far card has no offloads, so the wire carries finished frames. The near card receives
    those of one write() in one NAPI poll, so GRO merges all that it can.
    """

    def __init__(self, ns, name, flags=0, driver=CHOSEN):
        first = {"v4": 0, "v6": 2}[name]
        self.pci = borrow(driver, first, ns, name)
        borrow(driver, first + 1, ns, f"to-{name}", 9000, offloads=False)
        # The first write() waits for both links at once.
        super().__init__(ns, name, wait=False)
        self.mtu, self.sender = None, self.packet_socket(self.peer, 0)
        self.sender.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
        self.near, self.far = (self.packet_socket(dev, ETH_P_MARKER) for dev in (name, self.peer))
        # The default qdisc would let a marker overtake other flows.
        for dev in name, self.peer:
            self.rtnl.root_qdisc(ns.ifindex(dev), "pfifo")
        self.all = vars(ns).setdefault("cards", [])
        self.all.append(self)

    def packet_socket(self, dev, protocol):
        sock = self.ns.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        sock.bind((dev, protocol))
        return sock

    @staticmethod
    def flush(source, sink):
        """Return once a new frame has crossed the link, and so have all before it."""
        def arrived():
            with contextlib.suppress(OSError):
                source.send(marker)
            while select.select([sink], [], [], 0.2)[0]:
                with contextlib.suppress(OSError):
                    if sink.recv(len(marker)) == marker:
                        return True

        marker = b"\xff" * 12 + struct.pack("!HQ38x", ETH_P_MARKER, next(markers))
        poll.until(arrived, "a frame to cross the link")

    def follow_mtu(self):
        """A new MTU resets an e1000e, which then has no carrier for a while."""
        request = struct.pack("16s24x", self.name.encode())
        mtu, = struct.unpack_from("i", fcntl.ioctl(self.ns.control, SIOCGIFMTU, request), 16)
        if mtu != self.mtu:
            self.mtu = mtu
            self.wait_for_carrier()
            self.flush(self.near, self.far)
            if set(TSO) <= features(self.ns, self.name):
                self.turn_ring()
            self.flush(self.far, self.near)

    def turn_ring(self):
        """GRO chains an e1000e's first buffers in a frag_list, which TSO cannot take."""
        for _ in range(RING):
            self.far.send(b"\xff" * 12 + struct.pack("!H500x", ETH_P_LOOPBACK))

    @contextlib.contextmanager
    def interrupts_masked(self):
        """Frames gather in the receive ring meanwhile."""
        if not (self.pci / "msi_irqs").exists():
            pytest.skip("this kernel has no MSI-X")
        with open(self.pci / "config", "r+b", buffering=0) as file:
            config = file.read(256)
            at = config[PCI_CAPABILITY_LIST]
            while config[at] != PCI_CAP_ID_MSIX:
                at = config[at + 1]
            os.pwrite(file.fileno(), bytes([config[at + 3] | MSIX_FUNCTION_MASK]), at + 3)
            try:
                yield
            finally:
                os.pwrite(file.fileno(), config[at + 3:at + 4], at + 3)

    def write(self, *frames, vnet=NO_OFFLOAD):
        for card in self.all:
            card.follow_mtu()
        is_gso = vnet[1]
        if not is_gso and max(map(len, frames)) > ETHERNET + self.mtu:
            pytest.skip("only a tap takes a frame that is longer than its MTU")
        with self.interrupts_masked():
            for frame in frames:
                self.sender.send(vnet + frame)
            poll.until(lambda: not any(fcntl.ioctl(self.sender, termios.TIOCOUTQ, bytes(4))),
                       "the far card to send")
        self.flush(self.far, self.near)
        settle()
        for card in self.all:
            self.flush(card.near, card.far)
