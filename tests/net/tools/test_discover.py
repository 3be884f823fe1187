# SPDX-License-Identifier: GPL-2.0
"""pref64 auto: `up`, `discover` and `discover --follow`, against unbound and advertisements."""

import contextlib
import json
import select
import signal
import socket
import subprocess

import pytest

from lab import poll
from lab.isp import interface
from lab.nat64_network import Dns64, Router, Unbound, dns_reply
from lab.netns import veth
from lab.provider import replaced, serve

pytestmark = [pytest.mark.once, pytest.mark.slow]

CLAT = "mode 464xlat\npref64 auto\nlocal 3fff::464\n"
NAME_SERVER, NOT_A_SERVER = "2001:db8:1::1", "2001:db8:1::2"
FIRST, SECOND, BY_DNS = "2001:db8:a::/96", "2001:db8:b::/48", "64:ff9b::/96"
UNFIT = "3fff::/96"  # It holds the address of the CLAT.


class Network:
    """A host with the links wan and lan, each to a router, and no default route."""

    def __init__(self, netns):
        self.host, self.isp = netns("host"), netns("isp")
        self.isp.forward()
        self.isp.ip(veth(self.isp, "access", self.host, "wan"),
                    veth(self.isp, "other", self.host, "lan"), "link set other up",
                    *interface("access", f"{NAME_SERVER}/64"))
        self.host.ip("link set lan up", *interface("wan", f"{NOT_A_SERVER}/64"))
        self.router, self.stranger = Router(self.isp, "access"), Router(self.isp, "other")

    def shown(self):
        return json.loads(self.host.run("4rdctl -j show d0").stdout)[0]

    def follow(self, **pipes):
        return self.host.spawn("4rdctl -j discover d0 --follow", stdout=subprocess.PIPE, bufsize=0,
                               **pipes)


def next_line(pipe):
    assert select.select([pipe], [], [], poll.TIMEOUT)[0], "the follower is silent"
    return pipe.readline().decode()


def said(follower):
    line = json.loads(next_line(follower.stdout))
    return line.get("pref64"), line.get("source")


def said_by_router(follower):
    """DNS is reported first if a busy machine holds the router's reply up for a second."""
    return poll.until(lambda: (line := said(follower))[1] == "ra" and line[0], "an advertisement")


@pytest.fixture(scope="module", autouse=True)
def expiring(module_netns):
    """The shortest lifetime is 8 seconds, which pass while the other tests run."""
    with replaced("/etc/resolv.conf", f"nameserver {NOT_A_SERVER}\nnameserver {NAME_SERVER}\n"):
        net = Network(module_netns)
        net.router.prefixes = {FIRST: 8}
        net.host.up("d0", CLAT + "dev wan")
        follower = net.follow()
        assert said(follower) == (FIRST, "ra")
        yield net, follower


@pytest.fixture(scope="module", autouse=True)
def silent(module_netns, tmp_path_factory, expiring):
    """The same for up's wait. All that is sent into a dummy is lost."""
    host, path = module_netns("host"), tmp_path_factory.mktemp("silent") / "d0.conf"
    host.ip("link add wan type dummy", *interface("wan", "2001:db8:1::3/64"))
    path.write_text(CLAT + "dev wan")
    return host.spawn(f"4rdctl up {path}", stderr=subprocess.PIPE, text=True)


@pytest.fixture(scope="module")
def shared_net(module_netns, tmp_path_factory):
    net = Network(module_netns)
    net.dns = Unbound(net.isp, tmp_path_factory.mktemp("dns"), NAME_SERVER, BY_DNS)
    net.host.up("d0", CLAT)
    poll.until(lambda: discovered(net), "unbound to start")
    return net


@pytest.fixture(scope="module")
def scripted(module_netns):
    net = Network(module_netns)
    net.dns = Dns64(net.isp, NAME_SERVER, [])
    return net


@pytest.fixture
def net(shared_net):
    shared_net.router.prefixes = {}
    return shared_net


def discovered(net):
    return json.loads(net.host.run("4rdctl -j discover d0", status=None).stdout or "{}")


def use_dns(net, prefix):
    net.dns.use(prefix)
    poll.until(lambda: discovered(net).get("pref64") == prefix, f"unbound to give {prefix}")


def test_a_dns64_of_each_length_after_a_server_that_refuses(net):
    net.host.up("d0", CLAT)
    for prefix in ("2001:db8::/32", "2001:db8:100::/40", "2001:db8:122::/48",
                   "2001:db8:122:300::/56", "2001:db8:122:344::/64", "2001:db8:c000:aa::/96"):
        use_dns(net, prefix)
    assert net.shown()["pref64"] == prefix
    found = discovered(net)
    assert found["source"] == "dns" and 0 < found["lifetime"] <= 12


def test_what_was_found_outlasts_a_network_that_no_longer_says(net):
    net.host.up("d0", CLAT)
    use_dns(net, BY_DNS)
    saved = net.host.run("4rdctl save d0").stdout
    assert "pref64 auto\n" in saved and BY_DNS not in saved
    use_dns(net, None)
    assert "the name server is no DNS64" in net.host.run("4rdctl discover d0", status=1).stderr
    assert f"keeps pref64 {BY_DNS}" in net.host.up("d0", CLAT).stderr
    net.host.run("4rdctl load d0 -", saved)
    assert f"pref64    {BY_DNS}, discovered" in net.host.run("4rdctl show d0").stdout

    net.host.run(f"4rdctl set d0 pref64 {FIRST}")
    assert "pref64 is not auto" in net.host.run("4rdctl discover d0", status=1).stderr
    assert "pref64 is not auto" in net.host.run("4rdctl discover d0 --follow").stderr
    assert "has no pref64 yet" in net.host.up("d0", CLAT).stderr
    shown = net.shown()
    assert shown["state"] == "no-carrier" and shown["problems"][0]["cause"] == "no_pref64"


def test_up_asks_the_router_of_the_default_route_and_prefers_it_to_dns(net):
    net.host.up("d0", CLAT)
    use_dns(net, BY_DNS)
    net.router.prefixes = {FIRST: 0, SECOND: 600, "2001:db8:c::/64": 600}
    net.host.ip(f"route add default via {NAME_SERVER}")
    done = net.host.up("d0", CLAT)
    shown = net.shown()
    net.host.ip(f"route del default via {NAME_SERVER}")
    assert (done.stderr, shown["pref64"], shown["state"], shown["problems"]) == \
        ("", SECOND, "up", [])


def test_a_prefix_that_the_device_cannot_take(scripted):
    net, conf = scripted, CLAT + "dev wan"
    net.router.prefixes, net.dns.prefixes = {UNFIT: 600, FIRST: 600}, [UNFIT]
    assert f"{UNFIT} cannot be used" in net.host.up("d0", conf).stderr
    net.router.prefixes = {UNFIT: 600}
    assert f"{UNFIT} cannot be used" in net.host.run("4rdctl discover d0", status=1).stderr
    assert net.shown()["pref64"] == FIRST

    net.dns.prefixes = [UNFIT, BY_DNS]
    follower = net.follow(stderr=subprocess.PIPE)
    assert said(follower) == (BY_DNS, "dns")
    net.router.advertise({UNFIT: 600, SECOND: 600})
    assert said(follower) == (SECOND, "ra")
    follower.terminate()
    assert follower.communicate(timeout=poll.TIMEOUT)[1].count(b"cannot be used") == 1
    assert follower.returncode == 0


def test_only_an_answer_takes_the_prefix_from_a_new_follower(scripted):
    net = scripted
    net.router.prefixes, net.dns.prefixes = {}, [FIRST]
    net.host.up("d0", CLAT + "dev wan")
    net.dns.prefixes = None
    follower = net.follow(stderr=subprocess.PIPE)
    assert f"keeps pref64 {FIRST}" in next_line(follower.stderr)
    assert net.shown()["pref64"] == FIRST
    net.dns.prefixes = [SECOND, FIRST]
    assert said(follower) == (FIRST, "dns")

    # Each answer is good for an hour. An advertisement only saves waiting for the next look.
    net.dns.prefixes = [SECOND]
    with replaced("/etc/resolv.conf", f"nameserver {NAME_SERVER}\n"):
        net.router.advertise({})
        assert said(follower) == (SECOND, "dns")
        net.dns.prefixes = []
    net.router.advertise({})
    assert said(follower) == (None, None) and net.shown()["state"] == "no-carrier"
    follower.terminate()
    assert follower.wait(poll.TIMEOUT) == 0


def test_the_name_server_is_asked_in_the_vrf_of_the_uplink(scripted):
    net = scripted
    net.router.prefixes, net.dns.prefixes = {}, [BY_DNS]
    net.host.ip("link add outer up type vrf table 10", "link set wan master outer",
                *interface("wan", f"{NOT_A_SERVER}/64"))
    net.host.up("d0", CLAT + "dev wan")
    poll.until(lambda: discovered(net).get("pref64") == BY_DNS, "an answer in the VRF")

    Dns64(net.host, "127.0.0.53", [SECOND])
    with replaced("/etc/resolv.conf", "nameserver 127.0.0.53\n"):
        poll.until(lambda: discovered(net).get("pref64") == SECOND, "a stub outside the VRF")


@pytest.fixture
def asked(netns):
    """A follower whose name server is link-local, and a socket on which the test is that server."""
    net = Network(netns)
    net.isp.ip("addr add fe80::53/64 dev access nodad")
    server = net.isp.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    server.bind(("fe80::53", 53, 0, net.isp.ifindex("access")))
    server.settimeout(poll.TIMEOUT)
    net.host.run(f"ip link add d0 type 4rd {' '.join(CLAT.split())}")
    with replaced("/etc/resolv.conf", "nameserver fe80::53%wan\n"):
        yield net, net.follow(), server


def first_prefix(follower, server, replies):
    """Answers each query with replies(query), until the follower reports a prefix."""
    def step():
        ready = select.select([server, follower.stdout], [], [], poll.TIMEOUT)[0]
        if server in ready:
            query, sender = server.recvfrom(512)
            for reply in replies(query):
                server.sendto(reply, sender)
        return follower.stdout in ready and said(follower)[0]

    return poll.until(step, "a prefix")


def test_a_lost_query_is_repeated_and_only_its_own_reply_counts(asked):
    _, follower, server = asked
    # Recursion Desired is set. Checking Disabled is clear, or a DNS64 would not synthesize.
    assert server.recv(512)[2:] == \
        bytes.fromhex("0100 0001 0000 0000 0000") + b"\x08ipv4only\x04arpa\0\0\x1c\0\x01"
    assert first_prefix(follower, server, lambda query: [
        dns_reply(bytes([query[0] ^ 1]) + query[1:], [FIRST]),
        dns_reply(query.replace(b"ipv4", b"ipv6"), [FIRST]),
        dns_reply(query, [BY_DNS])]) == BY_DNS


def test_a_truncated_reply_is_fetched_over_tcp(asked):
    def answer():
        with listener.accept()[0] as client, contextlib.suppress(OSError):
            reply = dns_reply(client.recv(512)[2:], [BY_DNS])
            client.sendall(len(reply).to_bytes(2, "big") + reply)

    net, follower, server = asked
    listener = net.isp.socket(socket.AF_INET6, socket.SOCK_STREAM)
    listener.bind(server.getsockname())
    listener.listen()
    serve(net.isp, listener, answer)
    assert first_prefix(follower, server, lambda query: [dns_reply(query, [], 0x8380)]) == BY_DNS


@pytest.mark.parametrize("flags, tail", [(0x8380, b""), (0x8180, b"\0")], ids=["tc", "extra_byte"])
def test_a_whole_record_counts_in_a_flawed_reply(asked, flags, tail):
    _, follower, server = asked
    assert first_prefix(follower, server,
                        lambda query: [dns_reply(query, [BY_DNS], flags) + tail]) == BY_DNS


def test_one_discovery_sends_five_queries(asked):
    net, follower, server = asked
    follower.kill()
    follower.wait()

    def count():
        while select.select([server], [], [], 0)[0]:
            server.recv(512)
        net.host.run("4rdctl discover d0", status=1)
        return sum(bool(select.select([server], [], [], 0)[0] and server.recv(512))
                   for _ in range(9))

    poll.until(lambda: count() == 5, "a run that the machine does not hold up for a second")


def test_a_link_local_server_is_asked_on_each_of_its_interfaces(asked):
    net, _, server = asked
    with replaced("/etc/resolv.conf", "nameserver fe80::53%lan\nnameserver fe80::53%wan\n"):
        assert first_prefix(net.follow(), server,
                            lambda query: [dns_reply(query, [BY_DNS])]) == BY_DNS


def test_follow(net):
    net.host.up("d0", CLAT)
    use_dns(net, BY_DNS)
    net.router.prefixes = {FIRST: 600}
    net.host.up("d0", CLAT + "dev wan")
    follower = net.follow()
    assert said_by_router(follower) == FIRST

    # Each of these would withdraw it, so the next line shows that none was believed.
    forged = {FIRST: 0, "2001:db8:bad::/96": 600}
    net.stranger.advertise(forged)
    net.router.advertise(forged, hop_limit=254)
    net.router.advertise(forged, source=NAME_SERVER)
    net.router.advertise(forged, padding=2)
    net.router.advertise({FIRST: 0, SECOND: 600}, padding=1)
    assert said(follower) == (SECOND, "ra") and net.shown()["pref64"] == SECOND

    net.router.advertise({SECOND: 0})
    assert [said(follower), said(follower)] == [(None, None), (BY_DNS, "dns")]
    net.dns.use(SECOND)
    assert said(follower) == (SECOND, "dns")

    # Another network, behind the same interface.
    net.isp.ip("link set access down")
    poll.until(lambda: "NO-CARRIER" in net.host.ip("link show wan"), "the carrier to go")
    net.isp.ip(*interface("access", f"{NAME_SERVER}/64"))
    poll.until(lambda: said(follower) == (FIRST, "ra"), "the new network's prefix")

    # Each change of carrier brings a solicitation, so a reply with FIRST may still be on its way.
    net.router.prefixes = {SECOND: 600}
    poll.until(lambda: follower.send_signal(signal.SIGHUP) or net.shown()["pref64"] == SECOND,
               "SIGHUP to start the search afresh")
    assert said_by_router(follower) == SECOND
    net.host.run("4rdctl down d0")
    assert follower.wait(poll.TIMEOUT) == 0


def test_up_gives_up_on_a_silent_network(silent):
    assert "no router was heard on wan, and no name server answers" in \
        silent.communicate(timeout=poll.TIMEOUT)[1]
    assert silent.returncode == 0


def test_a_prefix_that_is_not_renewed_expires(expiring):
    net, follower = expiring
    assert said(follower) == (None, None)
    assert net.shown()["state"] == "no-carrier"
    follower.terminate()
    assert follower.wait(poll.TIMEOUT) == 0
