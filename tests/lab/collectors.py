# SPDX-License-Identifier: GPL-2.0
"""Collectors for monitor's log: python-ipfix as a decoder, syslog sockets, and nfdump's."""

import contextlib
import os
import re
import socket
import struct
import subprocess
from collections import namedtuple
from datetime import datetime, timezone
from pathlib import Path

from lab import poll

Message = namedtuple("Message", "domain sequence size records")
SO_RCVBUFFORCE = 33
RFC_5424 = re.compile(r'<(?P<pri>\d+)>1 (?P<time>\S+Z) [!-~]+ 4rdctl \d+ (?P<msgid>[a-z-]+) '
                      r'\[meta sequenceId="(?P<id>\d+)"\] (?P<text>[ -~]+)')


class Datagrams:
    """A bound socket, and all that it has received."""

    def __init__(self, sock, address):
        self.sock, self.received = sock, []
        try:
            sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        except PermissionError:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 20)
        sock.bind(address)
        sock.setblocking(False)

    def decode(self, data):
        return data.decode()

    def read(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.received.append(self.decode(self.sock.recv(65536)))
        return self.received


def plain(value):
    if isinstance(value, datetime):
        return round(value.replace(tzinfo=timezone.utc).timestamp() * 1000)
    return value if isinstance(value, int) else str(value)


class Ipfix(Datagrams):
    """It skips records whose template it has not been sent."""

    def __init__(self, *where):
        from ipfix import ie, message
        ie.use_iana_default()
        ie.for_spec("natInstanceID(463)<unsigned32>[4]")
        self.decoder = message.MessageBuffer()
        super().__init__(*where)

    def forget_templates(self):
        self.read()
        self.decoder = type(self.decoder)()

    def decode(self, data):
        version, length, _, sequence, domain = struct.unpack_from("!HHIII", data)
        assert (version, length) == (10, len(data))
        self.decoder.from_bytes(data)
        return Message(domain, sequence, length,
                       [{name: plain(value) for name, value in record.items()}
                        for record in self.decoder.namedict_iterator()])

    def having(self, element):
        return [record for message in self.read() for record in message.records
                if element in record]

    def not_sent(self):
        found = self.having("notSentFlowTotalCount")
        return found[-1]["notSentFlowTotalCount"] if found else None

    def gaps(self, domain=1):
        """The records that RFC 7011 section 3.1 says are missing, from the first message on."""
        messages = [message for message in self.read() if message.domain == domain]
        return [b.sequence - a.sequence - len(a.records) for a, b in zip(messages, messages[1:])
                if b.sequence != a.sequence + len(a.records)]


class Nfcapd:
    """nfdump's collector. start() makes a process of a command line."""

    def __init__(self, start, folder, host, port):
        self.folder, self.port, self.is_ipv6 = folder, port, ":" in host
        folder.mkdir(exist_ok=True)
        self.process = start(f"nfcapd -{6 if self.is_ipv6 else 4} -b {host} -p {port} -w {folder} "
                             "-B 16000000")
        poll.until(lambda: self.waiting() is not None, "nfcapd to listen")
        # By then it has its signal handlers too.
        poll.until(lambda: any(folder.glob("nfcapd.current*")), "nfcapd to open its file")

    def waiting(self):
        """The bytes in its socket, or None if it has none yet."""
        table = Path(f"/proc/{self.process.pid}/net/udp{'6' * self.is_ipv6}").read_text()
        found = re.search(rf"\d: \w+:{self.port:04X} \S+ \S+ \w+:(\w+) ", table)
        return found and int(found[1], 16)

    def stop(self):
        poll.until(lambda: self.waiting() == 0, "nfcapd to read")
        # A signal that comes just before its recvfrom() goes unnoticed.
        poll.until(lambda: self.process.terminate() or self.process.poll() is not None,
                   "nfcapd to end")

    def dump(self, *words):
        return subprocess.run(["nfdump", "-R", self.folder, *words], text=True, check=True,
                              capture_output=True, env={"TZ": "UTC", "PATH": os.environ["PATH"]},
                              timeout=poll.TIMEOUT).stdout

    def records(self, *words):
        """Each as a list of (name, the value's first word), since names repeat."""
        return [re.findall(r"^ +(\w[\w ]*?) *= +([\w.:]*\w:{0,2}?)(?:: | |$)", text, re.M)
                for text in self.dump("-o", "raw", "-6", *words).split("Flow Record")[1:]]

    def is_debian_12s(self):
        return "1.7.1" in self.dump("-V")

    def sequence_failures(self):
        return int(re.search(r"Sequence failures: (\d+)", self.dump("-I"))[1])
