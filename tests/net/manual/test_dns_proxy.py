# SPDX-License-Identifier: GPL-2.0
"""docs/ce.md's DNS proxy on an lwB4: RFC 6333 sections 5.5 and 6.4, and RFC 5625."""

import contextlib
import itertools
import socket
import struct
from pathlib import Path

import pytest

from lab import poll, provider, s46, traffic, wire
from lab.genl import Genl
from lab.isp import CE_LANS, CE_WANS, SERVER
from lab.manual import DOCS, Page, follow
from lab.provider import Provider, replaced, serve

pytestmark = [pytest.mark.once, pytest.mark.slow]

GUIDE = Page("ce.md")
SERVERS = "2001:db8:c0:1::53", "2001:db8:c0:1::54"
RESPONSE, RECURSE, AUTHENTIC, UNCHECKED = 0x8080, 0x100, 0x20, 0x10
UNKNOWN, RRSIG = 65280, 46
# EDNS0, for 4,096 bytes and with DNSSEC OK.
OPT = struct.pack("!BHHIH", 0, 41, 4096, 0x8000, 0)
# Far over 512 bytes, and of a type that no proxy knows.
RECORDS = b"".join(struct.pack("!HHHIH", 0xc00c, kind, 1, 0, size) + wire.filler(size)
                   for kind, size in ((UNKNOWN, 3000), (RRSIG, 100)))
serial = itertools.count()


def answer_to(query):
    id, flags = struct.unpack_from("!HH", query)
    return (struct.pack("!6H", id, flags | RESPONSE | AUTHENTIC, 1, 2, 0, 1)
            + query[12:query.index(0, 12) + 5] + RECORDS + OPT)


def receive(stream):
    with stream.makefile("rb") as file:
        return file.read(*struct.unpack("!H", file.read(2)))


def start_name_server(ns, address, heard):
    """heard gets each query without its ID, with the server's address and the socket's type."""
    def on_udp():
        query, client = udp.recvfrom(512)
        heard[query[2:]] = address, udp.type
        udp.sendto(answer_to(query), client)

    def on_tcp():
        with tcp.accept()[0] as stream:
            query = receive(stream)
            heard[query[2:]] = address, tcp.type
            stream.sendall(struct.pack("!H", len(answer_to(query))) + answer_to(query))

    ns.ip(f"addr add {address}/64 dev ce0 nodad")
    udp, tcp = (ns.socket(socket.AF_INET6, kind)
                for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM))
    for sock in udp, tcp:
        sock.bind((address, 53))
    tcp.listen()
    serve(ns, udp, on_udp)
    serve(ns, tcp, on_tcp)


def ask(ns, proxy, kind, timeout=poll.TIMEOUT):
    """A new query, and its answer."""
    query = (struct.pack("!6H", 7, RECURSE | UNCHECKED, 1, 0, 0, 1)
             + s46.labels(f"host{next(serial)}.isp.example") + struct.pack("!HH", UNKNOWN, 1) + OPT)
    stream = kind == socket.SOCK_STREAM
    with ns.socket(socket.AF_INET6 if ":" in proxy else socket.AF_INET, kind) as sock:
        sock.settimeout(timeout)
        sock.connect((proxy, 53))
        sock.send(struct.pack("!H", len(query)) * stream + query)
        return query, receive(sock) if stream else sock.recv(4096)


def test_the_lan_is_answered_by_dhcpv6s_servers_over_ipv6(netns, tmp_path):
    def asked_of(server):
        with contextlib.suppress(ConnectionRefusedError, TimeoutError):
            query, _ = ask(isp.lan, CE_LANS[0], socket.SOCK_DGRAM, 1)
            return heard.get(query[2:]) == (server, socket.SOCK_DGRAM)

    isp, heard = Provider(netns, tmp_path), {}
    genl = Genl(isp.ce)
    start, release = GUIDE.blocks("DHCPv6")
    include, lease, _ = start.splitlines()
    copy, restart = GUIDE.blocks("DNS proxy")[0].splitlines()
    conf, folder = Path("/etc/dhcp/dhclient.conf"), tmp_path / "dnsmasq.d"
    isp.ce.cleanup.enter_context(replaced(conf, conf.read_text()))
    folder.mkdir()
    follow(isp.ce, include, copy.replace("/usr/share/doc/4rd-tools", str(DOCS))
           .replace("/etc/dnsmasq.d", str(folder)))
    # This is how Debian's unit starts it.
    assert restart == "systemctl restart dnsmasq"
    isp.ce.spawn(f"dnsmasq -k -x '' -C /dev/null -7 {folder}")

    for server in SERVERS:
        start_name_server(isp.core, server, heard)
        isp.offer(provider.lw4o6(*provider.LW_PORT_SETS[0]), name_server=server)
        follow(isp.ce, lease)
        poll.until(lambda: asked_of(server), f"dnsmasq to ask {server}")
        for kind in socket.SOCK_DGRAM, socket.SOCK_STREAM:
            query, answer = ask(isp.lan, CE_LANS[0], kind)
            assert answer == answer_to(query) and heard[query[2:]] == (server, kind)
            pytest.raises(ConnectionRefusedError, ask, isp.core, CE_WANS[0], kind)
        assert genl.counters("ce-wan")["tx_packets"] == 0
        traffic.udp(isp.lan, isp.server, SERVER)
        assert genl.counters("ce-wan")["tx_packets"] == 1
        follow(isp.ce, release)
