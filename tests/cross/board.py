# SPDX-License-Identifier: GPL-2.0
"""A router in QEMU. Its console runs init.c's commands, and each of its cards ends in a socket."""

import re
import select
import socket
import struct
import subprocess
from pathlib import Path

from lab import poll, rfc7915, wire

# For the boot or a command. It is spent only by a test that fails.
TIMEOUT = 120
MACHINES = {
    "arm64": ("qemu-system-aarch64 -M virt -cpu cortex-a53", "ttyAMA0", "virtio-net-pci"),
    "mips": ("qemu-system-mips -M malta -cpu 24Kf", "ttyS0", "pcnet"),
}
OWN_MAC = bytes.fromhex("020000000099")
ARP, IPV4, IPV6 = b"\x08\x06", b"\x08\x00", b"\x86\xdd"
SOLICITATION, ADVERTISEMENT = (135, 0), (136, 0)
SOLICITED_OVERRIDE = 0x60000000


class Cable:
    """The far end of a card, where one neighbour has the address `own`."""

    def __init__(self, number, own):
        self.socket, self.far = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.settimeout(poll.TIMEOUT)
        self.name, self.mac, self.own = f"eth{number}", bytes([2, 0, 0, 0, 0, number + 1]), own

    def send_frame(self, kind, body):
        self.socket.send((self.mac + OWN_MAC + kind + body).ljust(60, b"\0"))

    def send(self, *packets):
        for packet in packets:
            self.send_frame(IPV4 if isinstance(packet, wire.Packet4) else IPV6, packet)

    def answer_arp(self, request):
        if request[24:28] == socket.inet_aton(self.own):
            self.send_frame(ARP, request[:6] + struct.pack("!H", 2) + OWN_MAC + request[24:28]
                            + request[8:18])

    def answer_solicitation(self, packet):
        if socket.inet_ntop(socket.AF_INET6, packet.payload[8:24]) == self.own:
            self.send(rfc7915.message(self.own, packet.src, ADVERTISEMENT,
                                      wire.pack6(self.own) + b"\x02\x01" + OWN_MAC,
                                      SOLICITED_OVERRIDE, ttl=255))

    def receive(self):
        """The next unicast packet that is not about neighbours."""
        while True:
            frame = self.socket.recv(65536)
            if frame[12:14] == ARP:
                self.answer_arp(frame[14:])
            elif (packet := wire.parse(frame[14:])).icmp == SOLICITATION:
                self.answer_solicitation(packet)
            elif frame[:6] == OWN_MAC:
                return packet


class Board:
    def __init__(self, arch, folder: Path, cables):
        machine, console, card = MACHINES[arch]
        command = [*machine.split(), "-nodefaults", "-no-user-config", "-display", "none",
                   "-no-reboot", "-m", "256", "-serial", "stdio", "-kernel", folder / "kernel",
                   "-initrd", folder / "initramfs.cpio",
                   "-append", f"console={console} loglevel=5 panic=-1 oops=panic PATH=/bin"]
        for cable in cables:
            command += ["-netdev", f"dgram,id={cable.name},local.type=fd,"
                        f"local.str={cable.far.fileno()}",
                        "-device", f"{card},netdev={cable.name},mac={cable.mac.hex(':')},romfile="]
        self.log, self.folder = "", folder
        self.qemu = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                     bufsize=0, pass_fds=[cable.far.fileno() for cable in cables])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.qemu.kill()
        self.qemu.wait()
        (self.folder / "console.log").write_text(self.log)

    def wait(self):
        """The output and exit status of the last command, or of the boot."""
        text = ""
        while not (end := re.search(r"== status (\d+)\n", text)):
            ready = select.select([self.qemu.stdout], [], [], TIMEOUT)[0]
            more = self.qemu.stdout.read(4096) if ready else b""
            assert more, "the guest has stopped:\n" + text
            text += more.decode(errors="replace").replace("\r", "")
        self.log += text
        return text[:end.start()], int(end[1])

    def run(self, command, *words, status=0):
        """`command` is split at spaces."""
        self.qemu.stdin.write("\t".join([*command.split(), *words]).encode() + b"\n")
        output, actual = self.wait()
        assert actual == status, f"{command}: {output}"
        return output
