# SPDX-License-Identifier: GPL-2.0
"""A CE's NAT between real sockets, and beside the host's firewall."""

import contextlib
import socket

import pytest

from lab import model, poll, traffic
from lab.isp import DEV, LAN_HOSTS, SERVER, Isp

PUBLIC, PREFIX = "192.0.2.18", "2001:db8:12:3400::/56"
BR = "br 2001:db8:ffff::1\npath-mtu 1500\n"
RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16\n"
LW4O6, PSID = "mode lw4o6\n" + BR, "psid 0x34/8"

# The relay, the CE, and its 240 ports: in four ranges, and in fifteen.
FOUR_RANGES = "role br\n" + BR + RULE, f"prefix {PREFIX}\n" + BR + RULE, model.ports_4rd(0x34, 8)
FIFTEEN_RANGES = (LW4O6 + f"role br\nbinding {PUBLIC} {PSID} offset 4 "
                          "b4 2001:db8:12:3400:0:c000:212:34",
                  LW4O6 + f"prefix {PREFIX}\nipv4 {PUBLIC}\n{PSID}\noffset 4\n",
                  model.ports_map(0x34, 8, 4))


@pytest.fixture(scope="module")
def isp(module_netns):
    return Isp(module_netns, *FOUR_RANGES[:2])


def bring_up(isp, relay, ce, ports, more=""):
    isp.up(isp.relay, relay)
    isp.up(isp.ces[0], ce + more)
    return ports


@pytest.mark.parametrize("domain, port", [(FOUR_RANGES, 80), (FIFTEEN_RANGES, 443)],
                         ids=["4rd", "lw4o6"])
def test_240_connections_to_one_server_port(isp, domain, port):
    ports, [ce], [lan] = bring_up(isp, *domain), isp.ces, isp.lans
    with contextlib.ExitStack() as stack, isp.counting(ce) as counters:
        listener = stack.enter_context(traffic.bound(isp.server, socket.SOCK_STREAM, ("", port)))
        listener.listen()
        seen = []
        for _ in range(240):
            near = stack.enter_context(traffic.bound(lan, socket.SOCK_STREAM))
            near.connect((SERVER, port))
            far, peer = listener.accept()
            stack.enter_context(far).send(b"!")
            assert near.recv(1) == b"!"
            seen.append(peer)
        assert sorted(seen) == [(PUBLIC, port) for port in ports]

        refused = isp.counters(ce)["drop_nat_exhausted"]
        with traffic.bound(lan, socket.SOCK_STREAM) as near:
            near.setblocking(False)
            near.connect_ex((SERVER, port))
            poll.until(lambda: isp.counters(ce)["drop_nat_exhausted"] > refused, "the refusal")
    assert counters["nat_mappings"] == 240
    assert traffic.tcp(lan, isp.server, SERVER, 1)[1] in ports


def test_port_forward_beside_masquerade_and_marks(isp, request):
    public, [ce], [lan] = FOUR_RANGES[2][0], isp.ces, isp.lans
    ports = bring_up(isp, *FOUR_RANGES, f"reserve {public}")
    request.addfinalizer(lambda: ce.run("nft delete table ip home"))
    ce.run("nft -f -", f"""
        table ip home {{
            chain forwards {{
                type nat hook prerouting priority dstnat
                iifname {DEV} tcp dport {public} dnat to {LAN_HOSTS[0]}:8080
            }}
            chain uplink {{
                type nat hook postrouting priority srcnat
                oifname {DEV} masquerade
            }}
            chain set_marks {{
                type filter hook prerouting priority mangle
                meta mark set 0xffffffff
            }}
            chain check_marks {{
                type filter hook postrouting priority srcnat + 1
                meta mark != 0xffffffff drop
            }}
        }}""")
    assert traffic.tcp(isp.server, lan, PUBLIC, 1000, port=8080, public_port=public)[0] == SERVER
    address, port = traffic.tcp(lan, isp.server, SERVER, 1000)
    assert address == PUBLIC and port in ports[1:]


def test_lan_reaches_its_own_router_by_the_public_address(isp):
    port = FOUR_RANGES[2][1]
    bring_up(isp, *FOUR_RANGES, f"reserve {port}")
    with isp.counting(isp.relay) as relay:
        traffic.udp(isp.lans[0], isp.ces[0], PUBLIC, port=port)
    assert not relay


def test_conntrack_is_on_in_the_ce_and_never_in_the_br(isp):
    _, port = traffic.udp(isp.lans[0], isp.server, SERVER)
    assert f"dst={PUBLIC}" in isp.ces[0].run(f"conntrack -L -p udp --reply-port-dst {port}").stdout
    assert isp.relay.read_sysctl("net.netfilter.nf_conntrack_count") == "0"
