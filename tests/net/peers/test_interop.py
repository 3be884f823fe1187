# SPDX-License-Identifier: GPL-2.0
"""The kernel's own ip6_tunnel at the other end, with its default encapsulation limit.

ces[0] is an ip6_tunnel B4 of the relay's lwAFTR. ces[1] is an lwB4 whose AFTR is an ip6_tunnel on
the same relay, so there the two drivers share protocol 4.
"""

import socket

import pytest

from lab import poll, traffic
from lab.isp import CE_WANS, SERVER, Isp

LWAFTR, TUNNEL_AFTR = "2001:db8:ffff::1", "2001:db8:ffff::2"
LWB4 = "2001:db8:12:3400:0:cb00:7101:2"
PUBLIC = [("192.0.2.1", range(1024, 2048)), ("203.0.113.1", range(2048, 3072))]
TRANSFERS = {"tcp": (traffic.tcp, 100_000), "udp": (traffic.udp, 100),
             "fragments": (traffic.udp, 4000), "ping": (traffic.ping, 56)}


def ip6_tunnel(local, remote, route):
    return [f"link add t0 up type ip6tnl mode ipip6 local {local} remote {remote} dev wan",
            f"route add {route} dev t0"]


@pytest.fixture(scope="module")
def isp(module_netns):
    isp = Isp(module_netns,
              f"mode lw4o6\nrole br\nbr {LWAFTR}\nbinding 192.0.2.1 psid 1/6 b4 {CE_WANS[0]}", None,
              f"mode lw4o6\nbr {TUNNEL_AFTR}\ndev wan\nprefix 2001:db8:12:3400::/56\n"
              "ipv4 203.0.113.1\npsid 2/6")
    isp.relay.ip(f"addr add {TUNNEL_AFTR} dev wan nodad",
                 *ip6_tunnel(TUNNEL_AFTR, LWB4, "203.0.113.1"),
                 # This one would take every packet of protocol 4 that it was offered.
                 "link add greedy up type ip6tnl mode ipip6 external")
    isp.ces[0].ip(*ip6_tunnel(CE_WANS[0], LWAFTR, "default"), "addr add 192.0.2.1 dev t0")
    # One rule for each protocol: lockdep objects to how nf_tables itself handles a set.
    isp.ces[0].run("nft -f -", """
        table ip b4 {
            chain uplink {
                type nat hook postrouting priority srcnat
                iifname lan ip protocol tcp snat to 192.0.2.1:1024-2047
                iifname lan ip protocol udp snat to 192.0.2.1:1024-2047
                iifname lan ip protocol icmp snat to 192.0.2.1:1024-2047
            }
        }""")
    return isp


@pytest.mark.parametrize("transfer, size", TRANSFERS.values(), ids=list(TRANSFERS))
@pytest.mark.parametrize("side", [0, 1], ids=["as b4", "as aftr"])
def test_ip6_tunnel(isp, side, transfer, size):
    ours, other = (isp.relay, isp.ces[1]) if side == 0 else (isp.ces[1], isp.relay)
    with isp.counting(ours) as counters, isp.counting(other) as bystander:
        address, port = transfer(isp.lans[side], isp.server, SERVER, size)
    assert address == PUBLIC[side][0] and port in PUBLIC[side][1]
    assert counters["rx_packets"] and counters["tx_packets"]
    assert not [name for name in (*counters, *bystander) if "drop" in name]


def test_ip6_tunnel_b4_is_held_to_its_ports(isp):
    assert traffic.udp(isp.ces[0], isp.server, SERVER, source=("", 2047)) == ("192.0.2.1", 2047)
    with traffic.bound(isp.ces[0], socket.SOCK_DGRAM, ("", 2048)) as sock:
        sock.sendto(b"forged", (SERVER, 9))
    poll.until(lambda: isp.counters(isp.relay)["drop_source_unowned"] == 1, "the drop")
