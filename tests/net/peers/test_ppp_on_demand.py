# SPDX-License-Identifier: GPL-2.0
"""The pppd plugin at both ends of real PPPoE, with whichever pppd is installed."""

import os
import re
import signal
import socket
import time
from errno import EHOSTUNREACH
from pathlib import Path

import pytest

from lab import poll, ppp, traffic
from lab.manual import Page, follow
from lab.ppp import ETC, WEB, Download, in_use, is_free, readable, receive, script

pytestmark = [pytest.mark.once, pytest.mark.slow]
extra = pytest.mark.skipif(not os.environ.get("FRD_PPP_ALL"), reason="make test-ppp runs it")

LOCAL, SHARED, OTHER, FIXED = "192.0.0.6", "198.51.100.10", "198.51.100.11", "198.51.100.200"
CONFIGURE_REQUEST, CONFIGURE_ACK, TERMINATE_REQUEST = 1, 2, 5
IDLE = poll.SLOWDOWN

PAGE = Page("ppp.md")
HOME = PAGE.blocks("At the home") + PAGE.spans("At the home", "pppd ")
SERVER = PAGE.blocks("At the access server") + PAGE.spans("At the access server", "pppoe-server ")
SECRETS = PAGE.spans("At the access server", "bob |carol ") + ["dave * secret 203.0.113.0/24"]
EMPTY, REJECTED, NO_ADDRESS, SILENT = map(re.escape,
                                          PAGE.spans("When the server refuses", "the peer"))


@pytest.fixture(scope="module")
def network(module_netns, tmp_path_factory):
    with ppp.installed(SECRETS):
        yield ppp.Access(module_netns, tmp_path_factory.mktemp("ppp"), SERVER, HOME)


@pytest.fixture
def access(network):
    network.configure()
    yield network
    (ETC / "ip-pre-up").unlink(missing_ok=True)


@pytest.fixture
def home(access):
    return access.homes[0]


def address_option(address):
    """RFC 1332 section 3.3."""
    return bytes([3, 6]) + socket.inet_aton(address)


def for_longer_than(seconds, step):
    end = time.monotonic() + seconds
    poll.until(lambda: step() and time.monotonic() > end, f"{seconds} s to pass")


@poll.repeat_if_stalled
def test_two_homes_use_one_address_in_turn_under_an_ipv6_download(access, tmp_path):
    first, second = access.homes
    events = ppp.Log(tmp_path / "events")
    access.configure(" ".join(
        f"ip-{word}-script {script(tmp_path / word, f'echo {word} $5 >>{events.path}')}"
        for word in ("up", "down")))
    # The server sets its side up late, and drops IPv4 until then.
    script(ETC / "ip-pre-up", '[ -z "$PEERNAME" ] || exec sleep 0.2')

    def datagram(ns):
        return access.source_of(traffic.bound(ns, socket.SOCK_DGRAM))

    def connection(ns):
        return traffic.tcp(ns, access.isp, WEB, 1000)[0]

    turns = [(datagram, "lan"), (datagram, "router"), (connection, "lan")]
    options = f"ipv4-on-demand {IDLE} ipcp-restart 100"
    with first.call(options), second.call(options), Download(first) as one, Download(second) as two:
        assert is_free(SHARED) and not access.log.find(r"\[IPCP")
        for done, (send, sender) in enumerate(turns):
            for index, home in enumerate(access.homes):
                start = time.monotonic()
                assert send(getattr(home, sender)) == SHARED
                access.log.wait(f"returned {SHARED}", 2 * done + index + 1)
                assert time.monotonic() - start >= IDLE
                one.goes_on()
                two.goes_on()
        assert len(access.log.find(f"took {SHARED}")) == len(access.log.find("CodeRej")) == 6
        assert len(events.wait(f"down {SHARED}", 6)) == len(events.find(f"up {SHARED}")) == 6
        for home in access.homes:
            assert home.addresses() == [LOCAL]
            assert len(home.log.find("Connect:")) == 1 and not home.log.find(r"\[LCP TermReq")


def test_sockets_outlive_a_change_of_address(access, home):
    access.configure(f"ipv4-pool {OTHER}")
    with home.call(f"ipv4-on-demand {IDLE}"):
        sockets = [home.udp(home.lan), home.udp(home.router)]
        for address, taken in (SHARED, OTHER), (OTHER, SHARED):
            poll.until(lambda: is_free(taken), "the address to return")
            with in_use(taken):
                for sock in sockets:
                    sock.send(b"first")
                assert [receive(access.web)[1][0] for _ in sockets] == [address] * 2


def test_64_packets_wait_in_order_and_are_answered(access, home):
    with home.call("ipcp-restart 100"):
        sock = home.udp()
        follow(home.router, "nft flush ruleset", HOME[0])
        with access.unanswering():
            for number in range(70):
                sock.send(b"%d" % number)
            home.log.wait("opening IPCP")
        arrived = [receive(access.web) for _ in range(64)]
        assert [data for data, _ in arrived] == [b"%d" % number for number in range(64)]
        [seen] = {seen for _, seen in arrived}
        assert seen[0] == access.source_of(sock, b"next") == SHARED
        access.web.sendto(b"answer", seen)
        assert receive(sock)[0] == b"answer"


@extra
@poll.repeat_if_stalled
def test_a_settling_time_replaces_the_probe(access, home):
    with home.call("ipv4-settle 1500"):
        start = time.monotonic()
        assert access.source_of(home.udp()) == SHARED
        assert time.monotonic() - start >= 1.5 and not access.log.find("CodeRej")


@poll.repeat_if_stalled
def test_ipv4_in_either_direction_keeps_the_address(access, home):
    with home.call(f"ipv4-on-demand {IDLE}"):
        sock, sink = home.udp(), traffic.bound(home.router, socket.SOCK_DGRAM)
        for_longer_than(IDLE + 0.7, lambda: access.source_of(sock))
        for_longer_than(IDLE + 0.7, lambda: (
            access.web.sendto(b"in", (SHARED, sink.getsockname()[1])), receive(sink)))
        assert not home.log.find("idle")
        home.log.wait(f"idle for {IDLE} s; giving {SHARED} back")


@extra
@poll.repeat_if_stalled
def test_a_connection_in_a_flowtable_keeps_the_address(access, home):
    def echo():
        sock.send(b"there")
        access.web.sendto(b"back", receive(access.web)[1])
        return receive(sock)

    with home.call(f"ipv4-on-demand {IDLE}"):
        sock = home.udp()
        home.router.run("nft -f -", """table ip fast {
            flowtable flows { hook ingress priority 0; devices = { lan, ppp0 }; }
            chain through { type filter hook forward priority 0; flow add @flows; }; }""")
        for_longer_than(IDLE + 1, echo)
        assert not home.log.find("idle") and "OFFLOAD" in home.router.run("conntrack -L").stdout
        home.router.run("nft delete table ip fast")
        home.log.wait(f"idle for {IDLE} s")


@extra
@pytest.mark.parametrize("option, order", [("", ["lan", "ppp0"]),
                                           ("replacedefaultroute", ["ppp0", "lan"])])
def test_the_default_route_beside_another(access, option, order):
    home = access.homes[1]
    home.router.ip("route replace default dev lan metric 7")
    with home.call(f"defaultroute-metric 7 {option}"):
        routes = home.router.ip("route show default", "route del default dev lan")
        assert re.findall(r"dev (\S+) .*metric 7", routes) == order


def test_an_empty_pool_gets_the_back_off(access, home):
    with home.call():
        sock, start = home.udp(), time.monotonic()
        with in_use(SHARED):
            assert home.error() == home.error(home.router) == EHOSTUNREACH
        assert home.log.find(f"{EMPTY}; refusing IPv4 packets for 2 s")
        assert access.log.find("the pool has no free address")
        poll.until(lambda: sock.send(b"again") and readable(access.web), "IPv4")
        assert time.monotonic() - start >= 2
        assert receive(access.web)[1][0] == SHARED


@pytest.mark.parametrize("user, server, message, loans", [
    ("carol", "", REJECTED, 0),
    ("alice", "ipcp-max-failure 0", NO_ADDRESS, 1),
], ids=["Protocol-Reject", "Configure-Reject"])
def test_a_refusal_is_named_and_ipv6_stays(access, home, user, server, message, loans):
    access.configure(server)
    with home.call(f"user {user}"), Download(home) as download:
        home.udp().send(b"first")
        home.log.wait(f"{message}; refusing IPv4 packets for 2 s")
        assert home.addresses() == [LOCAL]
        access.log.wait(f"returned {SHARED}", loans)
        assert len(access.log.find(f"took {SHARED}")) == loans
        download.goes_on()


@pytest.mark.parametrize("user", ["carol", "alice"])
def test_the_server_drops_ipv4_until_ipcp_opens(access, home, user):
    with home.call(f"user {user}"), Download(home) as download:
        access.isp.sysctl({f"net.ipv4.conf.{dev}.rp_filter": 0 for dev in ("all", "ppp0")})
        home.say(ppp.datagram(OTHER, b"closed"))
        download.goes_on()
        download.goes_on()
        assert not readable(access.web)
        if user == "alice":
            assert access.source_of(home.udp()) == SHARED
            home.say(ppp.datagram(OTHER, b"open"))
            assert receive(access.web) == (b"open", (OTHER, 7))


def test_a_home_cannot_use_anothers_address(access):
    home, owner = access.homes
    with owner.call("user bob"), home.call(f"{FIXED}: ipcp-accept-local"):
        sink = traffic.bound(owner.router, socket.SOCK_DGRAM)
        assert access.source_of(owner.udp()) == FIXED
        assert access.source_of(home.udp()) == SHARED
        assert home.log.find(rf"sent \[IPCP ConfReq .*<addr {FIXED}>")
        for source in FIXED, SHARED:
            home.say(ppp.datagram(source, b"whose"))
        assert receive(access.web)[1][0] == SHARED
        traffic.bound(home.lan, socket.SOCK_DGRAM).sendto(b"across", (FIXED, sink.getsockname()[1]))
        assert receive(sink)[1][0] == SHARED


@extra
def test_loans_are_limited(access, home):
    def borrow():
        done = len(access.log.find(r"rcvd \[IPCP TermReq"))
        home.say(ppp.control(CONFIGURE_REQUEST, address_option("0.0.0.0")))
        home.say(ppp.control(TERMINATE_REQUEST))
        access.log.wait(r"rcvd \[IPCP TermReq", done + 1)
        return len(access.log.find("took"))

    with home.call():
        home.freeze()
        start = time.monotonic()
        assert [borrow() for _ in range(5)] == [1, 2, 3, 4, 5]
        poll.until(lambda: borrow() and access.log.find("Too many requests"), "a refusal")
        loans = borrow()
        poll.until(lambda: borrow() > loans, "another loan")
        assert loans + 1 <= 5 + time.monotonic() - start + 0.01


@extra
@poll.repeat_if_stalled
@pytest.mark.parametrize("opened", [False, True], ids=["at-first", "again"])
def test_a_home_that_never_agrees_loses_the_address(access, home, opened):
    def requests():
        return access.log.find(r"sent \[IPCP ConfReq id=(\w+) <addr (\S+)>\]")

    def acknowledge():
        for ident, own in requests()[earlier + len(acknowledged):]:
            acknowledged.append(ident)
            home.say(ppp.control(CONFIGURE_ACK, address_option(own), int(ident, 16)))
        return access.log.find(f"returned {SHARED}")

    access.configure(f"novj ipcp-restart {IDLE} ipcp-max-configure 2")
    with home.call():
        if opened:
            sock = home.udp()
            for_longer_than(2 * IDLE + 0.5, lambda: access.source_of(sock))
        home.freeze()
        earlier, acknowledged, start = len(requests()), [], time.monotonic()
        home.say(ppp.control(CONFIGURE_REQUEST, address_option(FIXED)))
        poll.until(acknowledge, "the address to return")
        assert time.monotonic() - start >= 2 * IDLE and is_free(SHARED)
        assert len(acknowledged) >= 2 and not access.log.find("bad configure-ack")
        assert access.log.find(f"has not agreed to {SHARED} in time")
        assert not access.log.find(f"remote IP address {FIXED}")


@extra
def test_a_session_that_carries_nothing_ends(access):
    empty, quiet = access.homes
    with in_use(SHARED), quiet.call("ipv4-on-demand 0 ipcp-restart 1 ipcp-max-configure 2",
                                    until="IPCP: timeout"), Download(quiet) as download:
        start = time.monotonic()
        with empty.call("ipv4-on-demand 0 noipv6 ipcp-restart 1000", until="No IPv4 address"):
            empty.log.wait(r"rcvd \[LCP TermReq.*No network protocols", timeout=60 + poll.TIMEOUT)
            assert time.monotonic() - start >= 60
        assert len(access.log.find("neither IPv4 nor IPv6 is up")) == 1
        download.goes_on()
        # It has no plugin, so it has given IPCP up.
        assert len(quiet.log.find(r"sent \[IPCP ConfReq")) == 2 and not quiet.addresses()


@extra
def test_a_server_that_closes_at_once_gets_a_growing_back_off(access, home):
    with home.call("user dave"):
        sock = home.udp()
        poll.until(lambda: sock.send(b"again") and home.log.find("for 4 s"), "a second refusal")
        assert home.log.find("refuses IPCP: Unauthorized remote IP address; .* for (.) s") == [
            "2", "4"]


def test_silence_gets_the_back_off(access, home):
    with home.call("ipcp-restart 1 ipcp-max-configure 1"):
        with access.unanswering():
            start = time.monotonic()
            assert home.error() == EHOSTUNREACH and time.monotonic() - start >= 0.99
            assert home.log.find(f"{SILENT}; refusing IPv4 packets for 2 s")
        # The late answer finds the home closed.
        access.log.wait(f"returned {SHARED}")


def test_the_server_closes_first_and_then_is_killed(access, home):
    with home.call("holdoff 0"):
        sock = home.udp()
        assert access.source_of(sock) == SHARED
        for_longer_than(1, lambda: access.source_of(sock))
        home.hear(ppp.control(TERMINATE_REQUEST, b"Maintenance"))
        access.log.wait(f"returned {SHARED}")
        assert home.addresses() == [LOCAL]
        assert access.source_of(sock) == SHARED and not home.log.find("refusing")

        assert not is_free(SHARED)
        [pid] = access.pppds()
        os.kill(pid, signal.SIGKILL)
        home.log.wait("IPCP waits", 2)
        assert is_free(SHARED) and home.addresses() == [LOCAL]
        assert access.source_of(sock) == SHARED


@poll.repeat_if_stalled
def test_a_server_that_starts_ipcp_itself(access, home):
    access.configure("ipcp-restart 1", pool=False)
    with home.call(f"user bob ipv4-on-demand {IDLE} ipcp-restart 1"):
        home.log.wait(r"sent \[IPCP TermAck")
        assert home.addresses() == [LOCAL]
        assert access.source_of(home.udp()) == FIXED
        access.log.wait("IPCP terminated by peer")
        assert access.source_of(home.udp()) == FIXED
        assert len(home.log.find("Connect:")) == 1


@pytest.mark.parametrize("client, server, address", [
    ("ipv4-on-demand 0", "", SHARED), ("ipv4-on-demand 0 user bob", "", FIXED),
    pytest.param("user bob", "noipv6", FIXED, marks=extra),
], ids=["off", "off-and-fixed", "no-ipv6"])
def test_a_plain_session(access, home, client, server, address):
    access.configure(server, pool=not server)
    with home.call(client, until="local  IP address"):
        access.log.wait("remote IP address")
        assert access.source_of(home.udp()) == address and home.addresses() == [address]
        assert is_free(SHARED) == (address == FIXED)
        assert bool(home.log.find("the peer has no IPv6; IPv4 stays up")) == bool(server)


def test_a_script_keeps_the_pool(access, home, tmp_path):
    calls, answer = ppp.Log(tmp_path / "calls"), tmp_path / "answer"
    path = script(tmp_path / "pool", f"echo $PEERNAME $* >>{calls.path}; . {answer}")
    access.configure(f"ipv4-pool-script {path}", pool=False)
    with home.call(f"ipv4-on-demand {IDLE}"):
        answer.write_text(rf"printf '\n {OTHER} \r\n'")
        assert access.source_of(home.udp()) == OTHER
        access.log.wait(f"returned {OTHER}")
        assert calls.find(".+") == ["alice acquire", f"alice release {OTHER}"]
        answer.write_text("echo 127.0.0.1")
        assert home.error() == EHOSTUNREACH
        assert access.log.find("printed '127.0.0.1'; expected a unicast IPv4 address")


@extra
@pytest.mark.parametrize("ending, message", [
    ("exit 3", "failed with status 3"),
    ("trap '' ALRM TERM; sleep 1000 & echo $! >$0.pid; wait", "took over 10 s"),
], ids=["status", "timeout"])
def test_a_failed_acquire_is_released(access, home, tmp_path, ending, message):
    def is_dead(pid):
        try:
            return not Path(f"/proc/{pid}/cmdline").read_text()
        except OSError:
            return True

    calls, children = ppp.Log(tmp_path / "calls"), ppp.Log(tmp_path / "pool.pid")
    path = script(tmp_path / "pool", f"echo $PPPD_PID $* >>{calls.path}; "
                  f"[ $1 = acquire ] || exit 0; echo {OTHER}; {ending}")
    access.configure(f"ipv4-pool-script {path}", pool=False)
    with home.call("ipcp-restart 100"):
        assert home.error() == EHOSTUNREACH
        assert access.log.find(f"acquire {message}") and home.log.find(EMPTY)
        [pppd] = access.pppds()
        assert calls.find(".+") == [f"{pppd} acquire", f"{pppd} release {OTHER}"]
        poll.until(lambda: all(map(is_dead, children.find(".+"))), "the script's child to die")


@extra
@pytest.mark.parametrize("framed, address", [("255.255.255.254", SHARED), (FIXED, FIXED)])
def test_radius_chooses_and_accounts(access, home, tmp_path, framed, address):
    radius = ppp.Radius(access.isp, tmp_path)
    access.configure(f"plugin radius.so radius-config-file {radius.conf}")
    with home.call(f"ipv4-on-demand {IDLE} ipcp-restart 30 pap-restart 30", until="PAP AuthReq"):
        radius.answer(bytes([8, 6]) + socket.inet_aton(framed))
        home.log.wait("IPCP waits")
        home.udp().send(b"first")
        assert radius.record() == ("start", address)
        assert receive(access.web)[1][0] == address
        assert radius.record() == ("stop", address)


@pytest.mark.parametrize("options, message", [
    ("ipv4-on-demand 604800 ipv4-settle 10000", None),
    ("ipv4-on-demand 604801", "between 0 and 604800"),
    ("ipv4-on-demand 9 noip", "remove noip"),
    ("ipv4-on-demand 9 noipv6", "add +ipv6"),
    ("ipv4-on-demand 9 demand", "use persist instead"),
    ("ipv4-on-demand 9 ipv4-pool 192.0.2.1", "give only one"),
    ("ipv4-pool 10.0.0.0-10.0.255.254 ipv4-pool 192.0.2.1", None),
    ("ipv4-pool 10.0.0.0-10.0.255.255 ipv4-pool 192.0.2.1", "at most 65536"),
    ("ipv4-pool 192.0.2.0/24", "'192.0.2.0/24': expected an IPv4 address, or FIRST-LAST"),
    ("ipv4-pool 192.0.2.9-192.0.2.8", "below the first"),
    ("ipv4-pool 223.255.255.255-224.0.0.0", "expected unicast"),
    ("ipv4-pool-script /nowhere", "the full path of a program"),
])
def test_options(network, options, message):
    done = network.homes[0].router.run(
        f"pppd plugin pppoe.so nic-wan plugin {ppp.PLUGIN} noauth +ipv6 dryrun {options}",
        status=2 if message else 0)
    assert (message or options.split()[-1]) in done.stdout + done.stderr


def test_only_root_gives_the_options(network):
    def dial(options, status):
        return network.homes[0].router.run(
            f"setpriv --reuid=nobody --regid=dip --clear-groups {HOME[1]} dryrun {options}",
            status=status)

    dial("", 0)
    assert "requires root privilege" in dial("ipv4-pool-script /bin/true", 2).stderr
