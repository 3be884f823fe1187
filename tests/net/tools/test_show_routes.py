# SPDX-License-Identifier: GPL-2.0
"""The addresses that no route brings in, and the warnings that commands share with `show`."""

import pytest

from lab import s46
from lab.domain import SHARED_RULE
from lab.kinds import causes, shown
from lab.live import LWAFTR
from lab.rig import DEV
from lab.softwire import BR

pytestmark = [pytest.mark.once, pytest.mark.slow]

ROUTER, PREFIX = "10.0.0.2", "2001:db8:12:3400::/56"
CE = f"mode map-e\nbr {BR}\nprefix {PREFIX}\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16\n"
XLAT = "role br\npref64 2001:db8:64::/96\n"
RELAY = f"role br\nbr {BR}\nrule 2001:db8::/40 192.0.2.0/24 ea-len 16\n"


def bound(*addresses):
    return "".join(f"binding {address} b4 2001:db8::1\n" for address in addresses)


@pytest.fixture
def host(netns):
    ns = netns("host")
    ns.forward()
    ns.ip("link add wan up type dummy", "route add ::/0 via fe80::1 dev wan",
          "addr add 10.0.0.1/24 dev wan")
    return ns


def warnings(ns):
    """What show's problems would be as warnings."""
    return "".join("4rdctl: warning: " + problem["message"].replace("\n", "; ") + "\n"
                   for problem in shown(ns)["problems"])


def named(ns):
    return [problem["message"].split("\n")[0].partition(": ")[2]
            for problem in shown(ns)["problems"] if problem["cause"] == "not_routed"]


@pytest.mark.parametrize("conf, gap", [
    (LWAFTR + bound("192.0.2.1", "198.51.100.1"), "198.51.100.1"),
    (RELAY + "rule 2001:db9::/40 198.51.100.0/24 ea-len 16\n", "198.51.100.0/24"),
    (f"mode siit\n{XLAT}eam 198.51.100.8/30 2001:db8:5::/126\n", "198.51.100.8/30"),
    (f"mode 464xlat\n{XLAT}pool 198.51.100.1\nstatic tcp 2001:db8::1 80 198.51.100.1 80\n",
     "198.51.100.1"),
], ids=["binding", "rule", "eam", "pool"])
def test_up_and_show_name_what_is_outside_the_routes(host, conf, gap):
    host.ip(f"route add default via {ROUTER}")
    said = host.up(DEV, conf + "route 192.0.2.0/24").stderr
    assert named(host) == [gap] and said == warnings(host) and "leave by wan" in said
    host.ip(f"route add 198.51.100.0/24 dev {DEV}")
    assert not causes(host)


def test_other_routes_and_rules_take_addresses_away(host):
    assert not host.up(DEV, RELAY).stderr
    host.ip(f"route add 192.0.2.64/26 via {ROUTER}", f"route add 192.0.2.64/28 dev {DEV}",
            "addr add 192.0.2.1/32 dev lo", "rule add to 192.0.2.254/31 blackhole")
    assert named(host) == ["192.0.2.1, 192.0.2.80-192.0.2.127, 192.0.2.254/31"]
    assert "192.0.2.1 is this host's own" in warnings(host)


def test_the_operators_own_routes(host):
    said = host.up(DEV, RELAY + "route none").stderr
    assert causes(host) == ["no_ipv4_route"] and "192.0.2.0/24" in said
    host.ip(f"route add 192.0.2.0/25 dev {DEV}", f"route add 192.0.2.128/25 dev {DEV} table 7")
    assert named(host) == ["192.0.2.128/25"]
    host.ip("rule add fwmark 1 lookup 7")
    assert not causes(host)
    host.ip(f"route add default via {ROUTER}", "rule add iif wan to 192.0.2.7 prohibit")
    assert named(host) == ["192.0.2.7"]


def test_a_vrf_with_no_default_route_of_its_own(host):
    host.ip(f"route add default via {ROUTER}", "link add inner up type vrf table 20",
            f"link add {DEV} master inner type 4rd", "link add peer up master inner type dummy")
    assert not host.up(DEV, RELAY).stderr and not causes(host)
    host.ip("route add default dev peer vrf inner")
    assert not causes(host)
    host.ip("rule add pref 9 iif peer to 192.0.2.7 prohibit")
    assert named(host) == ["192.0.2.7"]


def test_each_change_warns(host):
    conf = LWAFTR + "route 192.0.2.0/24\n" + bound("192.0.2.1")
    assert not host.up(DEV, conf).stderr
    assert not host.run(f"4rdctl binding add {DEV} 192.0.2.2 b4 2001:db8::1").stderr
    for command, stdin in [(f"binding add {DEV} -", bound("10.7.0.1")),
                           (f"set {DEV} route 10.8.0.0/16", ""),
                           (f"load {DEV} -", conf + bound("10.7.0.1"))]:
        assert "10.7.0.1" in host.run(f"4rdctl {command}", stdin).stderr


def test_an_eam_may_be_for_a_host_on_the_ipv4_side(host):
    conf = f"mode siit\n{XLAT}eam 10.0.0.7 2001:db8:5::7\nroute 0.0.0.0/0"
    assert not host.up(DEV, conf).stderr and not causes(host)
    [advice] = shown(host)["advice"]
    assert advice["cause"] == "eam_ipv4_side" and "10.0.0.7" in advice["message"]


@pytest.mark.slow
def test_a_large_table_is_sampled_by_show_and_not_by_up(host):
    """With 256 subscribers on an address, port 4096 is PSID 16's."""
    conf = LWAFTR + "route 10.1.0.0/24\nbinding 10.7.0.2 psid 17/8 b4 2001:db8::1\n" + "".join(
        f"binding 10.1.0.{n >> 8} psid {n & 255}/8 b4 2001:db8::1\n" for n in range(65535))
    assert "10.7.0.2" in host.up(DEV, conf).stderr and named(host) == ["10.7.0.2"]
    host.run(f"4rdctl binding add {DEV} 10.7.0.1 psid 16/8 b4 2001:db8::1")
    assert named(host) == ["10.7.0.1"] and causes(host, "advice") == ["routes_sampled"]


def test_up_prints_each_of_shows_problems_once(host):
    conf = CE + "route 0.0.0.0/0\nroute 10.0.0.0/24"
    host.ip("route del ::/0", f"route add default via {ROUTER}")
    host.sysctl({"net.ipv4.ip_forward": 0})
    for _ in range(2):
        assert host.up(DEV, conf).stderr == warnings(host)
    assert causes(host) == ["other_default_route", "other_route", "no_route_to_br",
                            "forwarding_off"]


def test_a_reserved_port_that_is_not_the_ces(host):
    """PSID 0x34 has 1232-1235 and 8400-8403."""
    assert not host.up(DEV, CE + "reserve 1232").stderr
    for said in (host.run(f"4rdctl set {DEV} reserve 8080"), host.up(DEV, CE + "reserve 8080"),
                 host.run(f"4rdctl load {DEV} -", CE + "reserve 8080")):
        assert "warning: reserve 8080 is outside" in said.stderr and "8400-8403" in said.stderr
    assert "reserve_not_ours" in causes(host, "advice")


def test_dhcp_says_why_it_takes_a_device_down(host):
    def dhcp(options, state="", status=0):
        return host.run(f"4rdctl dhcp {DEV} {state} --options '{options.hex()}' --prefix {PREFIX}",
                        status=status).stderr

    body = s46.rule(*SHARED_RULE) + s46.br(BR)
    lease = s46.option(s46.MAP_E, body)
    assert not dhcp(lease)
    assert "option 89" in dhcp(body, status=1) and shown(host)["state"] == "up"
    for options, state, status, why in [
            (b"", "", 0, "none of options"), (lease, "unbound", 0, "lease has ended"),
            (lease + s46.priority(s46.LW4O6), "", 1, "no service that can be used")]:
        dhcp(lease)
        said = dhcp(options, state, status)
        assert f"taking {DEV} down: " in said and why in said
        assert not host.run("4rdctl show").stdout
