# SPDX-License-Identifier: GPL-2.0
"""A relay runs Tayga or Jool, and another the same file converted. Hosts must see no difference."""

import json
import socket
from pathlib import Path

import pytest

from lab import peers, poll, traffic
from lab.isp import Isp

PREF64, HOSTS = "2001:db8:64::/96", ("2001:db8:a::7", "2001:db8:a::25")
SERVER6 = "2001:db8:64::c633:6402"
TAYGA = f"""tun-device siit0
ipv4-addr 203.0.113.1
prefix {PREF64}
map 203.0.113.7 {HOSTS[0]}
map 203.0.113.64/28 2001:db8:a::20/124
"""
POOL4 = [{"protocol": name, "prefix": "203.0.113.9/32", "port range": "62000-62000"}
         for name in ("TCP", "UDP", "ICMP")] + [
    {"protocol": "UDP", "prefix": "203.0.113.9/32", "port range": "53-53"}]
BIB = {"protocol": "UDP", "ipv6 address": f"{HOSTS[0]}#5000", "ipv4 address": "203.0.113.9#53"}


def network(netns):
    isp = Isp(netns, None, None)
    isp.delegate("2001:db8:a::/64", 0)
    isp.ces[0].ip(*(f"addr add {host} dev wan nodad" for host in HOSTS))
    return isp


def converted(netns, name, text):
    isp = network(netns)
    isp.up(isp.relay, isp.relay.run(f"4rdctl convert --from {name} -", text).stdout)
    return isp


def seen(isp):
    """For each IPv6 host, the sources of its datagram and of a reply that needs fragments."""
    sources = []
    for host in HOSTS:
        with traffic.bound(isp.server, socket.SOCK_DGRAM, ("", 7)) as far, \
                isp.ces[0].socket(socket.AF_INET6, socket.SOCK_DGRAM) as near:
            near.settimeout(traffic.TIMEOUT)
            near.bind((host, 5000))
            near.sendto(b"hello", (SERVER6, 7))
            source = far.recvfrom(100)[1]
            far.setsockopt(socket.IPPROTO_IP, traffic.IP_MTU_DISCOVER, traffic.IP_PMTUDISC_DONT)
            far.sendto(traffic.payload(1400), source)
            reply, origin = near.recvfrom(2000)
            assert reply == traffic.payload(1400)
            sources.append((source, origin[:2]))
    reassembled = isp.ces[0].run("grep Ip6ReasmOKs /proc/net/snmp6").stdout.split()[1]
    return sources, int(reassembled)


@pytest.mark.once
@pytest.mark.slow
def test_tayga(netns):
    isp = network(netns)
    conf = Path("/tmp", f"{isp.relay.name}.tayga")
    conf.write_text(TAYGA)
    isp.relay.ip("tuntap add siit0 mode tun", "link set siit0 up",
                 "route add 203.0.113.0/24 dev siit0", f"route add {PREF64} dev siit0")
    isp.relay.spawn(f"{peers.TAYGA} --nodetach --config {conf}")
    poll.until(lambda: "state UP" in isp.relay.ip("link show siit0"), "tayga")
    assert seen(isp) == seen(converted(netns, "tayga", TAYGA)) == (
        [(("203.0.113.7", 5000), (SERVER6, 7)), (("203.0.113.69", 5000), (SERVER6, 7))], 2)


@pytest.mark.slow
def test_jool(netns):
    if not peers.jool_can_run():
        pytest.skip("Debian's Jool needs Debian's 6.1")
    isp = network(netns)
    peers.start_jool(isp.relay, "jool", "quick", PREF64)
    for entry in POOL4:
        protocol, prefix, ports = entry.values()
        peers.jool(isp.relay, f"jool pool4 add --{protocol.lower()} {prefix} {ports}")
    peers.jool(isp.relay, f"jool bib add --udp {BIB['ipv6 address']} {BIB['ipv4 address']}")
    text = json.dumps({"instance": "default", "framework": "netfilter", "global": {"pool6": PREF64},
                       "pool4": POOL4, "bib": [BIB]})
    assert seen(isp) == seen(converted(netns, "jool", text)) == (
        [(("203.0.113.9", 53), (SERVER6, 7)), (("203.0.113.9", 62000), (SERVER6, 7))], 2)
