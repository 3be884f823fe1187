# SPDX-License-Identifier: GPL-2.0
"""Whether monitor carries a steady stream of mapping events, counted where each log ends.

usage: python3 -m bench.log RATE SECONDS

The one CPU also makes the packets, runs the NAT and is the collector. The last row deletes the
device instead, so that all the events come at once.
"""

import ctypes
import re
import socket
import struct
import sys
import time
from pathlib import Path

from bench.results import record
from bench.sessions import BATCH, PATIENCE, Table, send_all
from bench.translators import Plat
from lab import poll
from lab.collectors import Datagrams
from lab.netns import libc

OUTPUT, ADDRESS, PORT = Path("/run/monitor.out"), "127.0.0.1", 4739
MMSGHDR_SIZE, TEMPLATE_SET = 64, 2


def listen(ns):
    return Datagrams(ns.socket(socket.AF_INET, socket.SOCK_DGRAM), (ADDRESS, PORT))


class File:
    options = "-j --domain 1"    # any option has it say when it listens

    def __init__(self, ns):
        pass

    def attend(self):
        pass

    def count(self):
        with OUTPUT.open("rb") as lines:
            return sum(b'"mapping-' in line for line in lines)


class Ipfix(File):
    """Counts the Data Records of domain 1. nfcapd cannot run here, for lack of System V IPC."""

    options = f"-j --quiet --ipfix {ADDRESS}:{PORT}"

    def __init__(self, ns):
        self.collector, self.sizes = listen(ns), {}
        self.collector.decode = self.records

    def records(self, message):
        count, at = 0, 16
        while at < len(message) and message[15]:
            kind, length = struct.unpack_from("!HH", message, at)
            if kind == TEMPLATE_SET:
                template, _, *fields = struct.unpack_from(f"!{length // 2 - 2}H", message, at + 4)
                self.sizes[template] = sum(fields[1::2])
            else:
                count += (length - 4) // self.sizes[kind]
            at += length
        return count

    def attend(self):
        self.collector.read()

    def count(self):
        return sum(self.collector.read())


class Syslog(File):
    """Counts datagrams without reading them, many to a system call."""

    options = f"-j --quiet --syslog-to {ADDRESS}:{PORT}"

    def __init__(self, ns):
        self.sock = listen(ns).sock
        self.headers, self.received = ctypes.create_string_buffer(MMSGHDR_SIZE * 1024), 0

    def attend(self):
        while (count := libc.recvmmsg(self.sock.fileno(), self.headers, 1024, 0, None)) > 0:
            self.received += count

    def count(self):
        self.attend()
        return self.received - OUTPUT.read_text().count("\n")


def row(name, kind, rate, count, burst=False):
    table = Table(Plat, count, 1)
    datagrams = Plat.datagrams(Plat.client(i, 1) for i in range(BATCH))
    if burst:
        send_all(table.sock, count, datagrams)
    log = kind(table.ns)
    with OUTPUT.open("w") as out:
        monitor = table.ns.spawn(f"4rdctl monitor {log.options}", stdout=out)
    poll.until(OUTPUT.read_text, "monitor to listen", PATIENCE)

    def pace(sent):
        log.attend()
        time.sleep(max(0, start + sent / rate - time.monotonic()))

    start = time.monotonic()
    if burst:
        deletion = table.ns.spawn("ip link del d0")
        poll.until(lambda: log.attend() or deletion.poll() is not None, "the deletion", PATIENCE)
    else:
        send_all(table.sock, count, datagrams, pace)
        assert table.state() == count
    monitor.terminate()
    poll.until(lambda: log.attend() or monitor.poll() is not None, "monitor to end", PATIENCE)
    seconds = time.monotonic() - start
    with OUTPUT.open() as lines:
        lost = sum(int(re.search(r'"count":(\d+)', line)[1]) for line in lines if '"lost"' in line)
    collected = log.count()
    record("log", name, events=count, rate=round(count / seconds), collected=collected, lost=lost)
    assert monitor.returncode == 0 and collected + lost == count and (burst or not lost)
    table.ns.close()
    OUTPUT.unlink()


def main(rate, seconds):
    for name, kind in ("IPFIX", Ipfix), ("syslog over UDP", Syslog), ("JSON", File):
        row(name, kind, rate, rate * seconds)
    row("IPFIX, deleting the device", Ipfix, rate, rate * seconds, burst=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
