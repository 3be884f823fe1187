# SPDX-License-Identifier: GPL-2.0
"""Real sockets' traffic between two namespaces, without starting a process.

tcp() and udp() send a payload there and back, check it, and return the client's address and port
as the server saw them. The server listens on `port` (default: any), and the client sends to
`address` and `public_port` (default: the same), from `source` (default: any).
"""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

from lab.poll import TIMEOUT

IP_MTU_DISCOVER, IP_PMTUDISC_DONT, IP_PMTUDISC_DO, UDP_SEGMENT = 10, 0, 2, 103
SEGMENT, SEGMENTS = 1200, 20
ECHO_REQUEST, ECHO_REPLY = 8, 0


def has_udp_lite():
    try:
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM, socket.IPPROTO_UDPLITE).close()
    except OSError:
        return False
    return True


def payload(size):
    return random.Random(size).randbytes(size)


def bound(ns, kind, address=("", 0), protocol=0):
    """An IPv4 socket whose calls fail rather than hang."""
    sock = ns.socket(socket.AF_INET, kind, protocol)
    sock.settimeout(TIMEOUT)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
    sock.bind(address)
    return sock


def stream(sender, receiver, data):
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(sender.sendall, data)
        with receiver.makefile("rb") as file:
            intact = file.read(len(data)) == data
        sending.result()
    assert intact, "the stream arrived changed"


def tcp(client, server, address, size=100_000, port=0, public_port=None, source=("", 0)):
    with bound(server, socket.SOCK_STREAM, ("", port)) as listener, \
            bound(client, socket.SOCK_STREAM, source) as near:
        listener.listen()
        near.connect((address, public_port or listener.getsockname()[1]))
        far, seen = listener.accept()
        with far:
            far.settimeout(TIMEOUT)
            stream(near, far, payload(size))
            stream(far, near, payload(size))
    return seen


def udp(client, server, address, size=100, port=0, public_port=None, source=("", 0), protocol=0):
    """DF is clear, so a datagram of any size should cross."""
    data = payload(size)
    with bound(server, socket.SOCK_DGRAM, ("", port), protocol) as far, \
            bound(client, socket.SOCK_DGRAM, source, protocol) as near:
        for sock in near, far:
            sock.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
        near.sendto(data, (address, public_port or far.getsockname()[1]))
        there, seen = far.recvfrom(1 << 16)
        far.sendto(there, seen)
        intact = near.recv(1 << 16) == data
    assert intact, "the datagram arrived changed"
    return seen


def burst(sender, receiver, to, discover=IP_PMTUDISC_DO):
    """Send many datagrams in one call, check each, and return where they came from."""
    data = payload(SEGMENT * SEGMENTS - 1)
    sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, discover)
    sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, SEGMENT)
    sender.sendto(data, to)
    received = [receiver.recvfrom(1 << 16) for _ in range(SEGMENTS)]
    intact = sorted(datagram for datagram, _ in received) == sorted(
        data[at:at + SEGMENT] for at in range(0, len(data), SEGMENT))
    assert intact, "the datagrams arrived changed"
    return received[0][1]


def udp_bursts(client, server, address, port=0, **options):
    with bound(client, socket.SOCK_DGRAM) as near, \
            bound(server, socket.SOCK_DGRAM, ("", port)) as far:
        seen = burst(near, far, (address, far.getsockname()[1]), **options)
        burst(far, near, seen, **options)


def ping(client, server, address, size=56):
    """Return the echo request's source address and identifier, as the server saw them."""
    data = payload(size)
    client.sysctl({"net.ipv4.ping_group_range": "0 0"})
    with bound(server, socket.SOCK_RAW, protocol=socket.IPPROTO_ICMP) as witness, \
            bound(client, socket.SOCK_DGRAM, protocol=socket.IPPROTO_ICMP) as near:
        near.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT)
        near.sendto(bytes([ECHO_REQUEST]) + bytes(7) + data, (address, 0))
        reply = near.recv(1 << 16)
        assert reply[0] == ECHO_REPLY and reply[8:] == data
        while True:
            packet, (source, _) = witness.recvfrom(1 << 16)
            if packet[20] == ECHO_REQUEST:
                return source, int.from_bytes(packet[24:26], "big")
