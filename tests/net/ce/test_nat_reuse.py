# SPDX-License-Identifier: GPL-2.0
"""A closed connection gives up its port when there is no other."""

import socket

import pytest

from lab import poll, traffic, wire
from lab.domain import Domain
from lab.isp import SERVER
from lab.rig import LAN_HOSTS
from lab.softwire import BR, REMOTE

PUBLIC, B4 = "192.0.2.18", "2001:db8:1::1"
FOUR_PORTS = f"mode lw4o6\nbr {BR}\nlocal {B4}\nipv4 {PUBLIC}\npsid 1000/14\n"
FIN, RST = 0x01, 0x04


def segment(source, destination, control, seq, ack):
    packet = wire.tcp(source, destination, control=control, seq=seq)
    body = packet.payload[:8] + ack.to_bytes(4, "big") + wire.patched(packet.payload[12:], 4, 0)
    return packet.but(payload=wire.summed(packet.src, packet.dst, wire.TCP, body, 16))


class Connection:
    def __init__(self, ce, port, seq):
        self.ce, self.inside, self.seq = ce, (LAN_HOSTS[0], port), seq
        self.public = self.out(wire.SYN, 0, 0).inner.source
        self.back(wire.SYN | wire.ACK, 0, 1)
        self.out(wire.ACK, 1, 1)

    def out(self, control, seq, ack):
        return self.ce.passes(segment(self.inside, REMOTE, control, self.seq + seq, ack))

    def back(self, control, seq, ack):
        packet = segment(REMOTE, self.public, control, seq, self.seq + ack)
        assert self.ce.passes(wire.tunnel(BR, B4, packet)).word(22) == self.inside[1]

    def close(self):
        self.out(FIN | wire.ACK, 1, 1)
        self.back(FIN | wire.ACK, 1, 2)
        self.out(wire.ACK, 2, 2)

    def reset(self):
        self.out(RST | wire.ACK, 1, 1)


@pytest.mark.parametrize("end", [Connection.close, Connection.reset])
def test_only_a_closed_connections_port_is_taken(rig, end):
    ce = rig(FOUR_PORTS)
    ce.ns.sysctl({"net.netfilter.nf_conntrack_tcp_timeout_close": 600})
    held = [Connection(ce, 1000 + i, 5000) for i in range(4)]
    fifth = (LAN_HOSTS[0], 2000), REMOTE
    ce.drops("drop_nat_exhausted", segment(*fifth, wire.SYN, 9000, 0))
    end(held[2])
    ce.drops("drop_nat_exhausted", segment(*fifth, wire.ACK, 9000, 1))
    assert Connection(ce, 2000, 1).public == held[2].public
    for connection in held[:2] + held[3:]:
        connection.back(wire.ACK, 1, 1)


def test_port_whose_sequence_numbers_are_lower_goes_first(rig):
    """RFC 1122 section 4.2.2.13: the server's TIME_WAIT takes only such a SYN."""
    ce = rig(FOUR_PORTS)
    ce.ns.sysctl({"net.netfilter.nf_conntrack_tcp_timeout_time_wait": 600})
    closed = [Connection(ce, 1000 + i, 1000 * (i + 1)) for i in range(4)]
    for connection in closed:
        connection.close()
    assert [Connection(ce, 2000 + i, 1000 * (i + 1) + 500).public for i in range(4)] == [
        connection.public for connection in closed]


@pytest.mark.slow
def test_5000_short_connections_on_252_ports(netns):
    domain = Domain("map-e")
    isp = domain.isp(netns)
    [ce], [lan] = isp.ces, isp.lans
    # However slowly this runs, no port comes free by itself.
    ce.sysctl({"net.netfilter.nf_conntrack_tcp_timeout_time_wait": 3600})
    seen = set()
    with traffic.bound(isp.server, socket.SOCK_STREAM, ("", 80)) as listener, \
            isp.counting(ce) as counters, lan.entered():
        listener.listen()
        for i in range(5000):
            with socket.socket() as near:
                near.settimeout(poll.TIMEOUT)
                near.connect((SERVER, 80))
                far, peer = listener.accept()
                seen.add(peer[1])
                # Whichever closes first is left in TIME_WAIT.
                first, second = (near, far) if i % 8 else (far, near)
                first.close()
                assert second.recv(1) == b""
                second.close()
    assert seen == set(domain.alice.ports) and len(seen) == 252
    assert not [name for name in counters if name.startswith("drop_")]
