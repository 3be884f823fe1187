# SPDX-License-Identifier: GPL-2.0
"""Bulk TCP and UDP across a CE and a relay, with each offload on and off."""

import functools
import socket
from collections import namedtuple

import pytest

from lab import cards, traffic
from lab.domain import MODES, SHARED, Domain
from lab.isp import DEV, SERVER
from lab.offload import changeable, set_features
from lab.traffic import udp_bursts

SO_TIMESTAMP = 29
TCP_BYTES = 300_000

CHECKSUM = ("tx-checksum-ip-generic",)
SEGMENTATION = ("tx-tcp-segmentation", "tx-udp-segmentation")
GRO = ("rx-gro", "rx-udp-gro-forwarding")
FRAGLIST = ("rx-gro", "rx-gro-list")
SENDING = CHECKSUM + SEGMENTATION + ("tx-scatter-gather", "tx-scatter-gather-fraglist")

# What is on in the routers' interfaces and in the devices, and whether large packets then cross
# the devices whole. What GRO merges here is left to chance; test_offloads_gro.py makes sure.
Profile = namedtuple("Profile", "links device whole")
PROFILES = {
    "gso": Profile(SENDING, SENDING, True),
    "none": Profile((), (), False),
    "checksum": Profile(CHECKSUM, CHECKSUM, False),
    "device without": Profile(SENDING, (), False),
    "gro": Profile(GRO, SENDING, None),
    "fraglist": Profile(FRAGLIST, SENDING, None),
}


@pytest.fixture(scope="module")
def isps(module_netns):
    # Only one at a time has the cards.
    @functools.lru_cache(1 if cards.CHOSEN else None)
    def build(mode):
        domain = Domain(mode)
        isp = domain.isp(module_netns, domain.alice, *[domain.bob] * (mode == "lw4o6"))
        isp.routers = isp.ces[:1] if mode == "ds-lite" else [isp.ces[0], isp.relay]
        # Left to itself, TCP makes its packets as small as the machine is slow.
        for host in isp.lans[0], isp.server:
            host.sysctl({"net.ipv4.tcp_min_tso_segs": 16})
        return isp
    return build


@pytest.fixture(params=MODES)
def isp(isps, request):
    return isps(request.param)


def equip(isp, profile):
    def only(ns, devs, chosen, among):
        for dev in devs:
            names = changeable(ns, dev, among) if cards.CHOSEN else among
            set_features(ns, dev, {name: name in chosen for name in names})

    only(isp.ces[0], ["lan", "wan"], profile.links, SENDING + GRO + FRAGLIST)
    # A fraglist crashes ip6_tunnel, which stands in for the AFTR.
    only(isp.relay, ["inet", "wan"], profile.links,
         SENDING + GRO + FRAGLIST * (isp.relay in isp.routers))
    only(isp.core, ["ce0", "relay"], profile.links, SENDING)
    # UDP_SEGMENT needs checksum offload on the sender's own interface.
    for host in isp.lans[0], isp.server:
        only(host, ["eth0"], profile.links, SEGMENTATION)
    for router in isp.routers:
        only(router, [DEV], profile.device, SENDING)


def measure(isp, transfer):
    """For each device, whether its average packet in and out was too large for any link."""
    before = [isp.counters(router) for router in isp.routers]
    transfer()
    large = []
    for router, old in zip(isp.routers, before):
        new = {name: value - old[name] for name, value in isp.counters(router).items()}
        assert not new["rx_dropped"] + new["tx_dropped"] + new["icmp_sent"], new
        large.append([new[f"{way}_bytes"] > 1500 * new[f"{way}_packets"] for way in ("tx", "rx")])
    return large


def check_transfers(isp, profile):
    lan, server = isp.lans[0], isp.server
    # A wire carries no large packet.
    if cards.CHOSEN and profile.whole:
        profile = profile._replace(whole=None)
    for transfer in (lambda: udp_bursts(lan, server, SERVER),
                     lambda: traffic.tcp(lan, server, SERVER, TCP_BYTES)):
        for entered, left in measure(isp, transfer):
            assert profile.whole in (None, entered)
            # An AFTR of another kind sends what it likes.
            assert profile.whole in (None, left) or (left and len(isp.routers) == 1)
    measure(isp, lambda: udp_bursts(lan, server, SERVER, discover=traffic.IP_PMTUDISC_DONT))
    measure(isp, lambda: traffic.udp(lan, server, SERVER, 9000))


@pytest.mark.parametrize("name", PROFILES)
def test_bulk_data_arrives_intact(isp, name):
    equip(isp, PROFILES[name])
    check_transfers(isp, PROFILES[name])
    # These end in the CE's own sockets, and are never forwarded.
    traffic.tcp(isp.ces[0], isp.server, SERVER)
    if PROFILES[name].device:
        udp_bursts(isp.ces[0], isp.server, SERVER)


@pytest.mark.parametrize("name", ["gso", "gro", "fraglist"])
def test_bulk_data_is_hairpinned_intact(isps, name):
    isp = isps("lw4o6")
    equip(isp, PROFILES[name])
    port = Domain("lw4o6").bob.ports[list(PROFILES).index(name)]
    with isp.counting(isp.relay) as relay:
        udp_bursts(isp.lans[0], isp.ces[1], SHARED, port)
        traffic.tcp(isp.lans[0], isp.ces[1], SHARED, TCP_BYTES, port)
    assert relay["hairpinned"] == relay["tx_packets"] and "tx_dropped" not in relay


def test_bulk_data_passes_fq(isp):
    """fq takes a time of arrival that is left on a packet for a departure in the far future."""
    queues = [(isp.ces[0], ["lan", "wan", DEV]),
              (isp.relay, ["inet", "wan", *[DEV] * (isp.relay in isp.routers)])]
    equip(isp, PROFILES["gso"])
    try:
        for ns, devs in queues:
            ns.run("tc -batch -", "".join(f"qdisc add dev {dev} root fq\n" for dev in devs))
        with traffic.bound(isp.relay, socket.SOCK_DGRAM) as stamping:
            stamping.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
            check_transfers(isp, PROFILES["gso"])
    finally:
        for ns, devs in queues:
            ns.run("tc -batch -", "".join(f"qdisc del dev {dev} root\n" for dev in devs))
