# SPDX-License-Identifier: GPL-2.0
"""dhcp --request --print, in a user namespace where the test is the server and the other client."""

import contextlib
import json
import select
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time

import pytest

from conftest import BUILD
from lab import poll, s46

MAC, BR, PREFIX = "02:00:00:00:00:02", "2001:db8:ffff::1", "2001:db8:12:3400::/56"
NEXT_PREFIX = "2001:db8:13:3500::/56"
# RFC 8415 sections 7.3, 11.4 and 21.
ADVERTISE, REPLY, INFORMATION_REQUEST = 2, 7, 11
CLIENT_ID, SERVER_ID, ORO, ELAPSED_TIME, STATUS_CODE, IA_PD = 1, 2, 6, 8, 13, 25
DUID = bytes.fromhex("00030001" + MAC.replace(":", ""))
CLIENT, SERVER = s46.option(CLIENT_ID, DUID), s46.option(SERVER_ID, b"\0\4" + bytes(16))

LINKS = f"""
link add access index 1000 type veth peer name wan index 1100 address {MAC}
link add lan index 1200 type veth peer name host index 1300
link set access up
link set wan up
link set lan up
link set host up
link set lo up
"""
INSIDE = f"""
import socket, struct, subprocess
open("/proc/sys/net/ipv6/conf/default/accept_dad", "w").write("0")
subprocess.run(["ip", "-batch", "-"], input={LINKS!r}, text=True, check=True)
server, client = (socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) for _ in range(2))
server.bind(("::", 547))
server.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                  socket.inet_pton(socket.AF_INET6, "ff02::1:2") + struct.pack("I", 1000))
client.bind(("::", 546))
parent = socket.socket(fileno=0)
socket.send_fds(parent, [b"."], [server.fileno(), client.fileno()])
parent.recv(1)
"""


def map_e(br=BR):
    return s46.option(s46.MAP_E, s46.br(br), s46.rule("2001:db8::/40", "192.0.2.0/24", 16))


def lw4o6(prefix):
    return s46.option(s46.LW4O6, s46.br(BR), s46.bind("192.0.2.18", prefix))


class Link:
    def __init__(self, stack):
        self.stack = stack
        ours, theirs = socket.socketpair()
        with theirs:
            holder = stack.enter_context(subprocess.Popen(
                ["unshare", "-Urn", sys.executable, "-c", INSIDE], stdin=theirs,
                env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}))
        fds = socket.recv_fds(stack.enter_context(ours), 1, 2)[1]
        self.server, self.client = (stack.enter_context(socket.socket(fileno=fd)) for fd in fds)
        for sock in self.server, self.client:
            sock.settimeout(poll.TIMEOUT)
        self.enter = ["nsenter", "-U", "-n", "--preserve-credentials", "-t", str(holder.pid)]

    def ip(self, *lines):
        subprocess.run([*self.enter, "ip", "-batch", "-"], input="\n".join(lines) + "\n",
                       text=True, check=True, env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"})

    def start(self, words="", iface="wan", action=("--print",)):
        return self.spawn(["dhcp", "--request", iface, *action, "--config", "/dev/null",
                           *words.split()])

    def spawn(self, words, stdin=""):
        with tempfile.TemporaryFile() as file:
            file.write(stdin.encode())
            file.seek(0)
            process = self.stack.enter_context(subprocess.Popen(
                [*self.enter, BUILD / "4rdctl", "-j", *words], stdin=file, stdout=subprocess.PIPE,
                stderr=subprocess.PIPE, bufsize=0))
        self.stack.callback(process.kill)
        return process

    def request(self):
        """The next request's transaction ID, and its options by code."""
        message, self.sender = self.server.recvfrom(2048)
        assert message[0] == INFORMATION_REQUEST
        options, rest = {}, message[4:]
        while rest:
            code, length = struct.unpack_from("!HH", rest)
            options[code], rest = rest[4:4 + length], rest[4 + length:]
        return message[1:4], options

    def send(self, ident, *options, kind=REPLY):
        message = bytes([kind]) + ident + b"".join(options)
        self.server.sendto(message, self.sender)
        return message

    def serve(self, process, options, pipe="stdout"):
        """Answers with these until the process prints a line, and returns that."""
        pipe = getattr(process, pipe)

        def step():
            if pipe in select.select([self.server, pipe], [], [], poll.TIMEOUT)[0]:
                return [pipe.readline().decode()]
            ident, asked = self.request()
            self.send(ident, SERVER, s46.option(CLIENT_ID, asked[CLIENT_ID]), options)

        return poll.until(step, "a line")[0]

    def settings(self, process, options):
        line = self.serve(process, options)
        assert line, process.stderr.read()
        return json.loads(line)["settings"]


@pytest.fixture
def link():
    if subprocess.run(["unshare", "-Urn", "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a user namespace")
    with contextlib.ExitStack() as stack:
        yield Link(stack)


def delegated(prefix):
    return f"route add unreachable {prefix} proto dhcp"


def test_it_repeats_the_request_and_takes_only_its_own_reply(link):
    link.ip(delegated(PREFIX))
    start, process = time.monotonic(), link.start()
    ident, first = link.request()
    assert link.sender[0].startswith("fe80:") and link.sender[1] == 546
    assert first == {CLIENT_ID: DUID, ELAPSED_TIME: bytes(2),
                     ORO: struct.pack("!10H", 23, 32, 64, 83, 94, 95, 96, 97, 111, 88)}

    wrong = map_e("2001:db8:bad::1")
    sent = [link.send(bytes([ident[0] ^ 1]) + ident[1:], SERVER, CLIENT, wrong),
            link.send(ident, SERVER, CLIENT, wrong, kind=ADVERTISE),
            link.send(ident, CLIENT, wrong),
            link.send(ident, SERVER, wrong),
            link.send(ident, SERVER, s46.option(CLIENT_ID, DUID + b"\0"), wrong),
            link.send(ident, SERVER, CLIENT, wrong, b"\0"),
            link.send(ident, SERVER, CLIENT, s46.option(STATUS_CODE, b"\0\1"), wrong)]
    again, second = link.request()
    elapsed = int.from_bytes(second[ELAPSED_TIME], "big") / 100
    assert again == ident and 0.9 <= elapsed <= time.monotonic() - start

    sent.append(link.send(ident, CLIENT, s46.option(STATUS_CODE, b"\0\0fine"), SERVER, map_e()))
    settings = json.loads(process.communicate(timeout=poll.TIMEOUT)[0])["settings"]
    assert (settings["br"], settings["prefix"], settings["dev"]) == (BR, PREFIX, "wan")
    assert process.returncode == 0
    assert [link.client.recv(2048) for _ in sent] == sent


def test_a_given_duid_and_prefix(link):
    link.ip(delegated(PREFIX))
    process = link.start(f"--duid 00:02:00:00:ab:11:07 --prefix {NEXT_PREFIX}")
    assert link.request()[1][CLIENT_ID] == bytes.fromhex("00020000ab1107")
    assert link.settings(process, map_e())["prefix"] == NEXT_PREFIX


def address(text, dev="lan", more=""):
    return f"addr add {text}/64 dev {dev} {more}"


@pytest.mark.parametrize("host, options, expected", [
    # NetworkManager leaves only a subnet. Another network's is passed over.
    ([address("2001:db8:12:3405::1"), address("fd00::1"), address("2001:db8:77::2", "wan")],
     map_e(), PREFIX),
    ([address("2001:db8:12:3400::2", "wan")], map_e(), "2001:db8:12:3400::/64"),
    ([delegated(PREFIX), address("2001:db8:12:3401::1", more="preferred_lft 0"),
      delegated(NEXT_PREFIX)], map_e(), NEXT_PREFIX),
    ([delegated(PREFIX), delegated(NEXT_PREFIX), address("2001:db8:13:3501::1")],
     map_e(), NEXT_PREFIX),
    ([address("2001:db8:12:3405::1")], lw4o6(PREFIX), PREFIX),
    ([address("2001:db8:12:3400::1")], lw4o6("2001:db8::/32"), "2001:db8:12:3400::/64"),
    ([delegated(PREFIX)], lw4o6("2001:db8::/32"), PREFIX),
], ids=["lan", "uplink", "deprecated", "stale_route", "binding", "hint", "hint_and_route"])
def test_it_finds_the_prefix(link, host, options, expected):
    link.ip(*host)
    assert link.settings(link.start(), options)["prefix"] == expected


def test_what_is_no_delegation(link):
    link.ip(f"route add unreachable {PREFIX}", f"route add {NEXT_PREFIX} dev lan proto dhcp",
            address("2001:db8:14:3601::2", "wan"))
    process = link.start()
    assert "no prefix was delegated" in link.serve(process, map_e(), "stderr")
    assert process.wait(poll.TIMEOUT) == 1


def test_a_reply_that_offers_nothing_is_reported(link):
    process = link.start(action=())
    assert "wan: the reply has none of options 64" in link.serve(process, b"", "stderr")
    assert process.wait(poll.TIMEOUT) == 0


def test_two_lengths_of_one_prefix_do_not_take_turns(link):
    longer = PREFIX.replace("/56", "/60")
    link.ip(delegated(PREFIX))
    process = link.start("--follow")
    assert link.settings(process, map_e())["prefix"] == PREFIX
    link.ip(delegated(longer))
    poll.until(lambda: link.settings(process, map_e())["prefix"] == longer, longer)
    link.ip("route add unreachable 2001:db8:77::/48")
    process.send_signal(signal.SIGHUP)
    assert link.settings(process, map_e())["prefix"] == longer


def test_follow(link):
    def until(name, value, options):
        return poll.until(lambda: (now := link.settings(process, options))[name] == value and now,
                          f"{name} {value}")

    link.ip("link set access down", delegated(PREFIX))
    process = link.start("--follow")
    link.ip("link set access up")
    until("prefix", PREFIX, map_e())
    link.ip(delegated(NEXT_PREFIX))
    until("prefix", NEXT_PREFIX, map_e())

    # The other client renews. Its options are not believed, since we cannot check its reply.
    link.send(b"its", SERVER, s46.option(IA_PD, bytes(12)), map_e("2001:db8:bad::1"))
    assert "option 94" in link.serve(process, s46.option(s46.MAP_E, b"\0"), "stderr")
    until("br", "2001:db8:ffff::2", map_e("2001:db8:ffff::2"))
    process.send_signal(signal.SIGHUP)
    assert until("br", BR, map_e())["prefix"] == NEXT_PREFIX
    process.terminate()
    assert process.wait(poll.TIMEOUT) == 0


@pytest.mark.parametrize("iface, message", [("wan9", "no such interface"), ("wan", "is down")])
def test_an_interface_that_cannot_send(link, iface, message):
    link.ip("link set wan down")
    process = link.start(iface=iface)
    assert message in process.communicate(timeout=poll.TIMEOUT)[1].decode()
    assert process.returncode == 1


@pytest.mark.parametrize("words, message", [
    ("dhcp --request", "--request takes one value"),
    ("dhcp --request a/b", "--request cannot be 'a/b'"),
    ("dhcp ce0 bound --request none0", "takes no STATE"),
    ("dhcp --request none0 --options 00", "takes no --options"),
    ("dhcp --request none0 --duid 0003", "expected 3 to 130 bytes"),
    ("dhcp --request none0 --duid " + "00" * 131, "expected 3 to 130 bytes"),
    ("dhcp ce0 --options 00 --duid 000300", "--duid goes only with --request"),
    ("dhcp ce0 --options 00 --follow", "--follow goes only with --request"),
    ("clat a/b", "DEV cannot be 'a/b'"),
])
def test_wrong_usage(ctl, words, message):
    assert message in ctl(words, 2).err
