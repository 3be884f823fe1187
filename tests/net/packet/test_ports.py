# SPDX-License-Identifier: GPL-2.0
"""Where a packet's port is found, for each protocol that has one."""

import struct
from pathlib import Path

import pytest

from lab import model, traffic, wire
from lab.softwire import BR, REMOTE, bare_ce, decapsulates, encapsulates
from lab.wire import ECHO, ECHO_REPLY, GRE, SYN, UDP, ipv4, tunnel, udp

DCCP, SCTP, UDP_LITE = 33, 132, 136
UNREACHABLE, TIME_EXCEEDED, PARAMETER_PROBLEM, TIMESTAMP = 3, 11, 12, 13

DOMAIN = f"""
br {BR}
rule 2001:db8::/40 192.0.2.0/24 ea-len 16
rule 2001:db8:100::/40 203.0.113.0/24 ea-len 8
"""
CE, OWN = "2001:db8:12:ef00::", ("192.0.2.18", 0xF780)
NEIGHBOUR, FOREIGN = "2001:db8:12:f000::", ("192.0.2.18", 0xF800)
WHOLE_CE, WHOLE = "2001:db8:101::", ("203.0.113.1", 0xF780)


def summed(source, destination, protocol, after_ports):
    route = source[0], destination[0], protocol
    segment = struct.pack("!HH", source[1], destination[1]) + after_ports
    return ipv4(*route, wire.summed(*route, segment, 6))


def tcp(source, destination):
    return wire.tcp(source, destination, control=SYN)


def udp_lite(source, destination):
    return summed(source, destination, UDP_LITE, bytes(4) + b"data")


def dccp(source, destination):
    request = struct.pack("!BBHB7xI", 5, 0, 0, 1, 42)
    return summed(source, destination, DCCP, request)


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    return struct.pack("<I", crc ^ 0xFFFFFFFF)


def sctp(source, destination):
    header = struct.pack("!HHI", source[1], destination[1], 0)
    init = struct.pack("!BBHIIHHI", 1, 0, 20, 1, 1500, 1, 1, 1)
    return ipv4(source[0], destination[0], SCTP, header + crc32c(header + bytes(4) + init) + init)


def query(kind):
    """Its one identifier is the port of whichever end is the subscriber."""
    return lambda source, destination: wire.echo(
        source[0], destination[0], (destination if source == REMOTE else source)[1], kind)


def error(kind, about):
    """It quotes the least that RFC 792 allows of a packet that went the other way."""
    return lambda source, destination: wire.error(source[0], (kind, 0),
                                                  about(destination, source)[:28])


TRANSPORTS = {"tcp": tcp, "udp": udp, "udp-lite": udp_lite, "sctp": sctp, "dccp": dccp}
WITH_PORTS = {
    **TRANSPORTS, "echo": query(ECHO), "echo reply": query(ECHO_REPLY),
    **{f"quoted {name}": error(UNREACHABLE, build) for name, build in TRANSPORTS.items()},
    "quoted echo": error(UNREACHABLE, query(ECHO)),
    "time exceeded": error(TIME_EXCEEDED, udp),
    "parameter problem": error(PARAMETER_PROBLEM, udp),
}


def gre(source, destination):
    return ipv4(source[0], destination[0], GRE, udp(source, destination).payload)


WITHOUT_PORTS = {
    "gre": gre, "timestamp": query(TIMESTAMP), "quoted gre": error(UNREACHABLE, gre),
    "truncated udp": lambda source, destination: ipv4(source[0], destination[0], UDP, b"\xf7\x80"),
}


def each(table):
    return pytest.mark.parametrize("build", table.values(), ids=list(table))


@pytest.fixture(scope="module")
def br(module_rig):
    return module_rig("role br" + DOMAIN)


@pytest.fixture(scope="module")
def ce(module_rig):
    return bare_ce(module_rig, f"prefix {CE}/56" + DOMAIN)


@pytest.fixture(scope="module")
def nat(module_rig):
    nat = module_rig(f"prefix {CE}/56" + DOMAIN)
    # Conntrack verifies UDP-Lite's checksum with UDP's protocol number, and so tracks none.
    nat.ns.sysctl({"net.netfilter.nf_conntrack_checksum": 0})
    return nat


@each(WITH_PORTS)
def test_br_reads_the_port(br, build):
    encapsulates(br, build(REMOTE, OWN), BR, CE)
    encapsulates(br, build(REMOTE, FOREIGN), BR, NEIGHBOUR)
    decapsulates(br, build(OWN, REMOTE), CE, BR)
    br.drops("drop_source_spoofed", tunnel(CE, BR, build(FOREIGN, REMOTE)))


@each(WITH_PORTS)
def test_ce_reads_the_port(ce, build):
    encapsulates(ce, build(OWN, REMOTE), CE, BR)
    ce.drops("drop_not_from_us", build(FOREIGN, REMOTE))
    decapsulates(ce, build(REMOTE, OWN), BR, CE)
    ce.drops("drop_not_for_us", tunnel(BR, CE, build(REMOTE, FOREIGN)))


@each(WITHOUT_PORTS)
def test_only_a_whole_address_does_without_a_port(br, build):
    encapsulates(br, build(REMOTE, WHOLE), BR, WHOLE_CE)
    decapsulates(br, build(WHOLE, REMOTE), WHOLE_CE, BR)
    br.drops("drop_no_port", build(REMOTE, OWN))
    br.drops("drop_no_port", tunnel(CE, BR, build(OWN, REMOTE)))


def test_port_follows_ipv4_options(br):
    encapsulates(br, udp(REMOTE, OWN, options=b"\1\1\1\0"), BR, CE)


@each(TRANSPORTS)
def test_nat_maps_the_port_and_errors_about_it(nat, build):
    inside = "192.168.1.2", 1000
    tracked = {UDP_LITE: traffic.has_udp_lite(),
               DCCP: Path("/proc/sys/net/netfilter/nf_conntrack_dccp_loose").exists()}
    if not tracked.get(build(inside, REMOTE)[9], True):
        nat.drops("drop_no_port", build(inside, REMOTE))
        return
    sent = nat.passes(build(inside, REMOTE)).inner
    assert sent.src == OWN[0] and sent.source[1] in model.ports_4rd(0xEF, 8)
    assert sent == build(sent.source, REMOTE).forwarded()

    received = nat.passes(tunnel(BR, CE, wire.error(REMOTE[0], (UNREACHABLE, 0), sent)))
    assert (received.dst, received.quote.source) == (inside[0], inside)
