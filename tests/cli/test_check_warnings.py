# SPDX-License-Identifier: GPL-2.0
"""What `4rdctl check` warns of in a valid file."""

import random
import re
from ipaddress import ip_address, ip_network

import pytest

from lab import model

LWAFTR = "mode lw4o6\nrole br\nbr 2001:db8:ffff::1\n"
XLAT = "role br\npref64 2001:db8:64::/96\n"
CE = ("mode map-e\nbr 2001:db8:ffff::1\nprefix 2001:db8:12:3400::/56\n"
      "rule 2001:db8::/40 192.0.2.0/24 ea-len 16\n")


@pytest.fixture
def warnings(ctl):
    return lambda conf: ctl("check -", input=conf.encode()).err


@pytest.mark.parametrize("conf, gap", [
    (LWAFTR + "binding 198.51.100.1 psid 1/6 b4 2001:db8::1", "198.51.100.1"),
    ("role br\nbr 2001:db8::1\nrule 2001:db9::/40 198.51.100.0/24 ea-len 16", "198.51.100.0/24"),
    (f"mode siit\n{XLAT}eam 198.51.100.8/30 2001:db8:5::/126", "198.51.100.8/30"),
    (f"mode 464xlat\n{XLAT}pool 198.51.100.1\nstatic tcp 2001:db8::1 80 198.51.100.1 80",
     "198.51.100.1"),
], ids=["binding", "rule", "eam", "pool"])
def test_an_address_outside_the_routes(warnings, conf, gap):
    assert warnings(f"{conf}\nroute 192.0.2.0/24").startswith(
        f"-: warning: no route statement brings in {gap}; add route")
    for routes in "", "route none", "route 0.0.0.0/0", "route 198.51.100.0/24":
        assert not warnings(f"{conf}\n{routes}")


@pytest.mark.parametrize("seed", range(20))
def test_the_gaps_are_exact(warnings, seed):
    rng, block = random.Random(seed), ip_network("223.255.255.0/24")

    def prefixes(count, shortest):
        return {rng.choice(list(block.subnets(new_prefix=rng.randint(shortest, 32))))
                for _ in range(count)}

    eams, routes = prefixes(4, 24), prefixes(4, 25)
    said = warnings(f"mode siit\n{XLAT}" + "".join(f"route {to}\n" for to in routes) + "".join(
        f"eam {eam} 2001:db8:{n + 1}::/{96 + eam.prefixlen}\n" for n, eam in enumerate(eams)))
    named = []
    for first, length, last in re.findall(r"(223[\d.]+)(/\d+)?(?:-([\d.]+))?", said):
        end = ip_address(last) if last else ip_network(first + length)[-1]
        named += map(ip_address, range(int(ip_address(first)), int(end) + 1))
    assert named == sorted(set().union(*eams) - set().union(*routes))


def test_many_gaps_are_counted(warnings):
    said = warnings(LWAFTR + "route 192.0.2.0/24\n" + "".join(
        f"binding 10.0.0.{n} psid {psid}/1 b4 2001:db8::1\n" for n in range(20) for psid in (0, 1)))
    assert "10.0.0.6, 10.0.0.7 and 12 more;" in said


@pytest.mark.parametrize("ports", ["80", "1231", "1232", "1235", "1236", "8080", "1-1232", "1-1231",
                                   "1236-2255", "1236-2256", "1235-1300", "65535"])
def test_a_reserve_needs_one_of_the_ces_ports(warnings, ports):
    first, _, last = ports.partition("-")
    ours = set(model.ports_map(0x34, 8, 6)) & set(range(int(first), int(last or first) + 1))
    said = warnings(f"{CE}reserve 2257\nreserve {ports}")
    assert said.startswith(f"-: warning: reserve {ports} is outside") if not ours else not said


def test_a_reserve_is_not_judged_without_a_port_set(warnings):
    assert "8400-8403" in warnings(f"{CE}reserve 8080")
    assert not warnings(CE.replace("ea-len 16", "ea-len 8").replace(":3400::/56", "::/48")
                        + "reserve 8080")
    assert not warnings(CE.replace("2001:db8:12:3400::/56", "auto\ndev wan") + "reserve 8080")
