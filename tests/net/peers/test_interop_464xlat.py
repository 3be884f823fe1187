# SPDX-License-Identifier: GPL-2.0
"""464XLAT with another project at one end: our CLATs with Jool's NAT64, tayga with our PLAT.

The core passes only CORE_MTU bytes, which no translator is told.
"""

import errno
import functools
import socket
from collections import namedtuple
from pathlib import Path

import pytest

from lab import peers, poll, traffic
from lab.isp import CE_WANS, LAN_HOSTS, RELAY_WAN, SERVER, Isp

PREF64, POOL, PORTS = "2001:db8:64::/96", "192.0.2.1", range(20000, 30000)
COMMON = f"mode 464xlat\npref64 {PREF64}\npath-mtu 1500\nlowest-ipv6-mtu 1280\n"
CLAT_PREFIXES = "2001:db8:46::/96", "2001:db8:47::1"
CORE_MTU = 1400
IP_MTU, IP_PMTUDISC_DO = 14, 2
TRANSFERS = {"tcp": (traffic.tcp, 100_000), "udp": (traffic.udp, 100),
             "large": (traffic.udp, 1400), "fragments": (traffic.udp, 4000),
             "ping": (traffic.ping, 56)}

# ours is the router that has this module's device.
Pair = namedtuple("Pair", "isp lan ours")


def narrow_core(isp):
    routes = [("default", RELAY_WAN), *zip(CLAT_PREFIXES, CE_WANS[:len(isp.ces)])]
    isp.core.ip(*(f"route replace {prefix} via {via} mtu lock {CORE_MTU}"
                  for prefix, via in routes))


def with_jool(netns):
    if not peers.jool_can_run():
        pytest.skip("Debian's Jool needs Debian's 6.1")
    isp = Isp(netns, None, f"{COMMON}mss-clamp off\nprefix {CLAT_PREFIXES[0]}",
              f"{COMMON}mss-clamp off\nlocal {CLAT_PREFIXES[1]}")
    peers.start_jool(isp.relay, "jool", "quick", PREF64)
    for protocol in "tcp", "udp", "icmp":
        peers.jool(isp.relay, f"jool pool4 add --{protocol} {POOL} {PORTS[0]}-{PORTS[-1]}")
    narrow_core(isp)
    return [Pair(isp, lan, ce) for lan, ce in zip(isp.lans, isp.ces)]


def with_tayga(netns):
    isp = Isp(netns, f"{COMMON}role plat\npool {POOL}/32 ports {PORTS[0]}-{PORTS[-1]}", None)
    [ce] = isp.ces
    conf = Path("/tmp", f"{ce.name}.tayga")
    conf.write_text(f"tun-device clat\nprefix {PREF64}\nipv4-addr 192.0.0.2\n"
                    f"ipv6-addr 2001:db8:46::2\nmap {LAN_HOSTS[0]} 2001:db8:46::1\n")
    ce.ip("tuntap add clat mode tun", "link set clat up", "route add default dev clat",
          f"route add {CLAT_PREFIXES[0]} dev clat")
    ce.spawn(f"{peers.TAYGA} --nodetach --config {conf}")
    poll.until(lambda: "state UP" in ce.ip("link show clat"), "tayga")
    narrow_core(isp)
    return [Pair(isp, isp.lans[0], isp.relay)]


@pytest.fixture(scope="module")
def networks(module_netns):
    return functools.cache(lambda build: build(module_netns))


PAIRS = {"clat-jool": (with_jool, 0), "clat with nat-jool": (with_jool, 1),
         "tayga-plat": (with_tayga, 0)}


@pytest.fixture(params=PAIRS)
def pair(request, networks):
    build, index = PAIRS[request.param]
    return networks(build)[index]


def crosses(pair, transfer, size):
    with pair.isp.counting(pair.ours) as counters:
        address, port = transfer(pair.lan, pair.isp.server, SERVER, size)
    assert address == POOL and port in PORTS
    assert counters["rx_packets"] and counters["tx_packets"]
    assert not [name for name in counters if "drop" in name]


@pytest.mark.parametrize("transfer, size", TRANSFERS.values(), ids=list(TRANSFERS))
def test_traffic(pair, transfer, size):
    crosses(pair, transfer, size)


@pytest.mark.parametrize("pair", list(PAIRS)[:2], indirect=True)
def test_fragmented_ping(pair):
    """tayga does not translate it."""
    crosses(pair, traffic.ping, 4000)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_path_mtu_discovery(pair, direction):
    hosts = pair.lan, pair.isp.server
    for host in hosts:
        host.sysctl({"net.ipv4.route.flush": 1})
    near, far = (traffic.bound(host, socket.SOCK_DGRAM) for host in hosts)
    near.connect((SERVER, far.getsockname()[1]))
    near.send(b"open")
    far.connect(far.recvfrom(100)[1])

    sender, receiver = (near, far) if direction == "up" else (far, near)
    sender.setsockopt(socket.IPPROTO_IP, traffic.IP_MTU_DISCOVER, IP_PMTUDISC_DO)
    fitting = traffic.payload(CORE_MTU - 40 - 8)
    sender.send(fitting + b"!")
    with pytest.raises(OSError) as error:
        sender.recv(1)
    assert error.value.errno == errno.EMSGSIZE
    assert sender.getsockopt(socket.IPPROTO_IP, IP_MTU) == CORE_MTU - 20
    sender.send(fitting)
    assert receiver.recv(2000) == fitting


def test_closed_port_is_reported(pair):
    with traffic.bound(pair.lan, socket.SOCK_DGRAM) as sock, pytest.raises(ConnectionRefusedError):
        sock.connect((SERVER, 9))
        sock.send(b"anyone?")
        sock.recv(1)
