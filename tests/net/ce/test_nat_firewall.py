# SPDX-License-Identifier: GPL-2.0
"""A CE's NAT with what a home router's firewall has besides: a drop policy, helpers, offload."""

import re
import socket

import pytest

from lab import poll, traffic, wire
from lab.domain import SHARED, Domain
from lab.isp import CE_LANS, DEV, LAN_HOSTS, SERVER
from lab.manual import Page, follow
from lab.sites import Site

pytestmark = pytest.mark.slow

DOMAIN = Domain("4rd")
ALICE = DOMAIN.alice

FIREWALL = f"""
table inet home {{
    ct helper ftp {{ type "ftp" protocol tcp; }}
    chain helpers {{
        type filter hook prerouting priority 0
        tcp dport 21 ct helper set "ftp"
    }}
    chain input {{
        type filter hook input priority 0; policy drop
        ct state established,related accept
        iifname {{ lo, lan }} accept
        meta l4proto {{ 4, 58 }} accept
    }}
    chain forward {{
        type filter hook forward priority 0; policy drop
        ct state established,related counter accept
        iifname lan accept
    }}
    chain leftover {{
        type nat hook postrouting priority srcnat
        oifname {DEV} masquerade
    }}
}}"""


@pytest.fixture(scope="module")
def isp(module_netns):
    isp = DOMAIN.isp(module_netns)
    isp.ces[0].run("nft -f -", FIREWALL)
    return isp


def is_ours(end):
    return end[0] == SHARED and end[1] in ALICE.ports


def test_default_drop_lets_out_and_keeps_out(isp):
    [ce], [lan] = isp.ces, isp.lans
    for client in lan, ce:
        assert is_ours(traffic.tcp(client, isp.server, SERVER, 3000))
        assert is_ours(traffic.ping(client, isp.server, SERVER))

    with traffic.bound(ce, socket.SOCK_DGRAM, ("", ALICE.ports[0])) as listener, \
            isp.counting(ce) as counters:
        arrived = isp.counters(ce)["rx_packets"] + 1
        traffic.bound(isp.server, socket.SOCK_DGRAM).sendto(b"outside", (SHARED, ALICE.ports[0]))
        poll.until(lambda: isp.counters(ce)["rx_packets"] >= arrived, "the stranger's packet")
        traffic.bound(lan, socket.SOCK_DGRAM).sendto(b"inside", (CE_LANS[0], ALICE.ports[0]))
        assert listener.recv(99) == b"inside"
    assert not [name for name in counters if name.startswith("drop_")]


class Control:
    """Both ends of an FTP control connection."""

    def __init__(self, isp):
        with traffic.bound(isp.server, socket.SOCK_STREAM, ("", 21)) as listener:
            listener.listen()
            self.client = traffic.bound(isp.lans[0], socket.SOCK_STREAM)
            self.client.connect((SERVER, 21))
            self.server = listener.accept()[0]
        self.server.settimeout(poll.TIMEOUT)
        self.answer("220 ready")
        assert self.ask("USER a") == "USER a"

    @staticmethod
    def carry(sender, receiver, line):
        sender.sendall(f"{line}\r\n".encode())
        return receiver.recv(200).decode().removesuffix("\r\n")

    def ask(self, line):
        return self.carry(self.client, self.server, line)

    def answer(self, line):
        assert self.carry(self.server, self.client, line) == line

    def finish(self):
        """Both sides must still agree on sequence numbers."""
        self.answer("200 fine")
        assert self.ask("QUIT") == "QUIT"
        self.answer("221 bye")
        self.server.close()


def commas(address, port):
    return f"{address.replace('.', ',')},{port >> 8},{port & 255}"


def transfer(listener, ns, end):
    """Connect, pass some data, and return the connection's source as the listener saw it."""
    with traffic.bound(ns, socket.SOCK_STREAM) as caller:
        caller.connect(end)
        called, seen = listener.accept()
        with called:
            called.settimeout(poll.TIMEOUT)
            traffic.stream(called, caller, traffic.payload(3000))
    return seen


def test_passive_ftp(isp):
    control = Control(isp)
    with traffic.bound(isp.server, socket.SOCK_STREAM) as listener:
        listener.listen()
        port = listener.getsockname()[1]
        control.answer(f"227 Entering Passive Mode ({commas(SERVER, port)})")
        assert is_ours(transfer(listener, isp.lans[0], (SERVER, port)))
    assert "helper=ftp" in isp.ces[0].run("conntrack -L -p tcp --dport 21").stdout
    control.finish()


def test_active_ftp(isp):
    control = Control(isp)
    for extended in True, False:
        with traffic.bound(isp.lans[0], socket.SOCK_STREAM) as listener:
            listener.listen()
            port = listener.getsockname()[1]
            seen = control.ask(f"EPRT |1|{LAN_HOSTS[0]}|{port}|" if extended else
                               f"PORT {commas(LAN_HOSTS[0], port)}")
            numbers = [int(n) for n in re.findall(r"\d+", seen)][extended:]
            offered = ".".join(map(str, numbers[:4])), int.from_bytes(
                bytes(numbers[4:]), "big") if not extended else numbers[4]
            assert is_ours(offered), seen
            assert transfer(listener, isp.server, offered)[0] == SERVER
        control.answer("226 done")

    # A command for another host opens nothing.
    other = f"PORT {commas('192.168.1.99', 2000)}"
    assert control.ask(other) == other
    assert not isp.ces[0].run("conntrack -L expect").stdout
    control.finish()


def test_flowtable(isp):
    [ce], [lan] = isp.ces, isp.lans
    ce.run("nft -f -", f"""table inet quick {{
        flowtable flows {{ hook ingress priority 0; devices = {{ lan, {DEV} }}; }}
        chain forward {{
            type filter hook forward priority -1
            tcp dport 80 flow add @flows
            counter
        }}
    }}""")
    with isp.counting(ce) as counters:
        assert is_ours(traffic.tcp(lan, isp.server, SERVER, 1_000_000, port=80))
    forwarded = re.search(r"counter packets \d+ bytes (\d+)",
                          ce.run("nft list chain inet quick forward").stdout)[1]
    ce.run("nft delete table inet quick")
    assert min(counters["rx_bytes"], counters["tx_bytes"]) > 1_000_000 > 10 * int(forwarded)


@pytest.mark.parametrize("mode", ["map-e", "lw4o6"])
@pytest.mark.parametrize("who", ["alice", "dave"], ids=["shared", "whole"])
def test_lan_reaches_a_forwarded_port_with_the_manuals_rules(netns, mode, who):
    guide, owner = Page("ce.md"), getattr(Domain(mode), who)
    isp = Domain(mode).isp(netns, owner)
    [ce], [lan] = isp.ces, isp.lans
    port = owner.ports[1231 if who == "dave" else 0]
    scripts = guide.blocks("Firewall")[0], "nft" + guide.blocks("Port forwards")[0].split("nft")[1]
    follow(ce, *(script.replace("ce0", DEV).replace("1232", str(port)) for script in scripts))
    for client in isp.server, lan:
        traffic.tcp(client, lan, owner.ipv4, 3000, port=80, public_port=port)


def test_host_with_no_lan(netns):
    isp = DOMAIN.isp(netns)
    [host] = isp.ces
    host.ip("link del lan")
    host.sysctl({"net.ipv4.ip_forward": 0})
    for exchange in traffic.tcp, traffic.udp, traffic.ping:
        assert is_ours(exchange(host, isp.server, SERVER, 3000))


def test_inbound_packets_cannot_use_up_the_ports(netns):
    site = Site(netns("dut"), "4rd-ce")
    resolver = "203.0.113.53", 53
    site.send(*(site.wrap(wire.udp(resolver, (SHARED, port))) for port in ALICE.ports))
    assert int(site.ns.read_sysctl("net.netfilter.nf_conntrack_count")) >= len(ALICE.ports)
    inside = LAN_HOSTS[0], 5000
    public = site.enters(wire.udp(inside, resolver)).source
    assert site.leaves(wire.udp(resolver, public)) == wire.udp(resolver, inside, ttl=63)


def test_a_helper_sees_a_datagram_of_df_fragments(netns):
    site = Site(netns("dut"), "4rd-ce")
    site.ns.run("modprobe nf_nat_tftp")
    site.ns.run("nft -f -", """table ip home { ct helper tftp { type "tftp" protocol udp; }
        chain helpers { type filter hook prerouting priority 0; udp dport 69 ct helper set "tftp"; }
        }""")
    inside, request = (LAN_HOSTS[0], 5000), b"\0\1" + b"n" * 800 + b"\0octet\0"
    pieces = wire.split(wire.udp(inside, (SERVER, 69), request, flags=wire.DF), 400)
    public = wire.join([sent.inner for sent in site.exchange(*pieces).v6]).source
    # TFTP answers from another port, which only the helper's expectation lets in.
    data = SERVER, 3000
    assert site.leaves(wire.udp(data, public)) == wire.udp(data, inside, ttl=63)
