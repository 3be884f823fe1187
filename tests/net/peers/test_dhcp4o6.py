# SPDX-License-Identifier: GPL-2.0
"""From a DHCP 4o6 lease to a LAN host's traffic: against Kea, and a server that has RFC 8539."""

import json
import os
import re
import signal
import socket
import struct
import subprocess
from ipaddress import ip_address
from pathlib import Path

import pytest

from lab import dhcp4o6 as d4
from lab import kea, model, poll, s46, traffic
from lab.isp import CE_WANS, RELAY_WAN, SERVER, Isp, assert_seen_as
from lab.manual import Page, follow
from lab.provider import HOOKS, NEXT_PREFIX, PREFIX, replaced

pytestmark = [pytest.mark.once, pytest.mark.slow]

PAGE = Page("dhcp4o6.md")
DEV, BR, KEA, ADDRESS = "ce-wan", "2001:db8:ffff::1", "2001:db8:c0:1::1", "192.0.2.18"
UPLINK, CONF = "2001:db8:c0:1::/64", Path(f"/etc/4rd/{DEV}.conf")
TOOL = f"{os.environ.get('FRD_BUILD')}/4rdctl"
# Each line is valid alone.
BAD_FILE = b"nat off\nuid-option add\n"


def tunnel_address(prefix, psid, ipv4=ADDRESS):
    return str(model.with_iid(model.prefix_bits(prefix), ipv4, psid))


def shown(ce):
    """The device as `show` has it, or {} if there is none."""
    return next(iter(json.loads(ce.run("4rdctl -j show").stdout)), {})


def bindings(isp):
    return isp.relay.run("4rdctl binding list aftr0").stdout


def crosses(isp, home, ipv4, *ports):
    """One datagram each way, which nothing sends again."""
    assert_seen_as(traffic.udp(isp.lans[home], isp.server, SERVER), ipv4, *ports)


def provider(netns, homes):
    isp = Isp(netns, None, *[None] * homes)
    isp.relay.up("aftr0", f"mode lw4o6\nrole br\nbr {BR}\nroute 192.0.2.0/24\n")
    for ce in isp.ces:
        ce.cleanup.callback(ce.kill_all)
    return isp


def kea_settings(index):
    return json.loads("{" + PAGE.blocks("Kea", "json")[index] + "}")


def start_kea(isp, folder, unicast, subnet, hook=None):
    """Both of Kea's servers on the core, as the manual has them, with one address to lease."""
    six, four = kea_settings(0), kea_settings(1)
    links = [f"ce{i}" for i in range(len(isp.ces))]
    if not unicast:
        del six["option-data"][0]["data"]
        subnet = {**subnet, "4o6-subnet": "fe80::/64"}
    six["option-data"].append({"name": "preference", "data": "255", "always-send": True})
    six["subnet6"] = [kea.subnet(n, PREFIX, {"interface": link}) for n, link in enumerate(links, 1)]
    four["subnet4"][0].update({"pools": [{"pool": f"{ADDRESS}/32"}], **subnet})
    four = kea.config(links, hook, four)["Dhcp6"]
    del four["server-id"]
    four["interfaces-config"]["dhcp-socket-type"] = "udp"
    four["lease-database"].update(persist=True, name=f"{folder}/leases")
    four["loggers"][0]["name"] = "kea-dhcp4"
    if hook:
        echo, = kea_settings(2)["hooks-libraries"]
        four["hooks-libraries"].append(
            {**echo, "library": str(Path(kea.RUN_SCRIPT).with_name(Path(echo["library"]).name))})
    isp.core.ip(*(f"addr add 10.0.{n}.1/24 dev {link}" for n, link in enumerate(links)))
    folder.chmod(0o750)
    server = kea.spawn(isp.core, folder, {"Dhcp4": four}, server="kea-dhcp4")
    kea.spawn(isp.core, folder,
              kea.config([f"ce0/{KEA}", *links[1:]], None, {"renew-timer": 2, **six}))
    sockets = Path(f"/proc/{server.pid}/net/udp6")
    poll.until(lambda: sockets.read_text().count(f":{four['dhcp4o6-port']:X} ") == 2, "Kea")


def leases(folder):
    """The rows of Kea's lease file: the client identifier, and whether it was granted."""
    rows = [row.split(",") for row in (folder / "leases").read_text().splitlines()[1:]]
    return [(row[2], row[3] != "0" and row[9] == "0") for row in rows]


def sniff(ce):
    sock = ce.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_UDP)
    sock.settimeout(poll.TIMEOUT)
    return sock


def first_ack(sock):
    """Its DHCPv6 options, and its DHCPv4 options."""
    while True:
        if (data := sock.recv(2048)[8:])[0] == d4.RESPONSE:
            outer = d4.split(data[4:], "!HH")
            inner = d4.split(outer[d4.DHCPV4_MSG][d4.BOOTP.size:], "BB")
            if inner[d4.TYPE][0] == d4.ACK:
                return outer, inner


def test_two_homes_use_one_address_of_keas_in_turn(netns, tmp_path):
    """The first has only its uplink's /64, and the second only a delegated prefix."""
    isp = provider(netns, 2)
    isp.ces[1].ip(f"addr del {CE_WANS[1]}/64 dev wan", "addr add fe80::2/64 dev wan nodad",
                  "route replace default via 2001:db8:c0:2::1 dev wan onlink",
                  f"route add unreachable {PREFIX} proto dhcp",
                  f"addr add {PREFIX.replace('/56', '1/64')} dev lan nodad")
    isp.core.ip(f"route add {PREFIX} via fe80::2 dev ce1")
    # As if the first had been renumbered.
    isp.relay.run(f"4rdctl binding add aftr0 {ADDRESS} psid 1/1 b4 2001:db8:dead::1 lifetime 999")
    sniffer = sniff(isp.ces[0])
    lease_map = PAGE.blocks("The lwAFTR's bindings", "text")[0].replace("b4-len 56", "b4-len 64")
    hook = isp.core.cleanup.enter_context(
        kea.installed_hook(lease_map, f"nsenter --net={isp.relay.path}"))
    start_kea(isp, tmp_path, True, {}, hook)
    write, command = PAGE.blocks("On demand")[0].splitlines()
    follow(isp.ces[0], write.replace("300", "1"))
    isp.core.cleanup.callback(CONF.unlink)
    # The hook is slow under emulation, and the lwAFTR would refuse a packet that overtook it.
    clients = [ce.spawn(f"{command} --settle 3000") for ce in isp.ces]
    for ce in isp.ces:
        poll.until(lambda: shown(ce).get("demand") == "dormant", "a dormant device")
    assert not leases(tmp_path)

    with isp.relay.socket(socket.AF_INET6) as listener, isp.ces[0].socket(socket.AF_INET6) as near:
        listener.bind((RELAY_WAN, 80))
        listener.listen()
        near.connect((RELAY_WAN, 80))
        for home in 0, 1:
            crosses(isp, home, ADDRESS, 1, 1, 0)
            poll.until(lambda: not bindings(isp), "the release")
        with listener.accept()[0] as far:
            traffic.stream(near, far, b"IPv6 was never away")
    assert str(ip_address(first_ack(sniffer)[1][d4.SADDR])) == tunnel_address(UPLINK, 1)
    holders = [client for client, granted in leases(tmp_path) if granted]
    assert len(holders) == len(set(holders)) == 2
    for client, ce in zip(clients, isp.ces):
        client.terminate()
        assert client.wait(poll.TIMEOUT) == 0
        assert shown(ce)["demand"] == "dormant"
        poll.until(lambda: not ce.pids(), "the background process to end")


def dhclient(isp, folder):
    for path, text in {"/etc/dhcp/dhclient-exit-hooks.d/4rd":
                       (HOOKS / "dhclient-hook").read_text().replace("/usr/bin/4rdctl", TOOL),
                       "/etc/dhcp/dhclient-exit-hooks.d/witness": f"echo $reason >>{folder}/events",
                       folder / "dhclient": ""}.items():
        isp.core.cleanup.enter_context(replaced(path, text))
    # dhclient-script deletes permanent addresses.
    isp.ces[0].ip(f"addr change {CE_WANS[0]}/64 dev wan nodad valid_lft 9999 preferred_lft 9999")
    return isp.ces[0].spawn(f"dhclient -6 -P -d -D LLT -cf {HOOKS}/dhclient-4rd.conf --no-pid "
                            f"-lf {folder}/dhclient -e FRD_RUN_DIR={folder} wan",
                            start_new_session=True)


def dhcpcd(isp, folder):
    # Its DUID and lease must not pass from one test to the next.
    subprocess.run(["mount", "-t", "tmpfs", "none", "/var/lib/dhcpcd"], check=True)
    isp.core.cleanup.callback(subprocess.run, ["umount", "-l", "/var/lib/dhcpcd"], check=True)
    for path, text in {
        "/usr/lib/dhcpcd/dhcpcd-hooks/70-4rd":
            (HOOKS / "dhcpcd-hook").read_text().replace("/usr/bin/4rdctl", TOOL),
        "/etc/dhcpcd.exit-hook": f"echo $reason >>{folder}/events",
        "/etc/dhcpcd.conf": (HOOKS / "dhcpcd-4rd.conf").read_text() + (
            "duid llt\nipv6only\nnoipv6rs\nnodelay\nnodev\n"
            "nohook resolv.conf, hostname, timesyncd.conf\ninterface wan\nia_pd 1 lan/1\n"),
    }.items():
        isp.core.cleanup.enter_context(replaced(path, text))
    return isp.ces[0].spawn("dhcpcd -B wan", start_new_session=True)


@pytest.mark.parametrize("client, unicast, ports", [(dhclient, True, (1, 1, 0)),
                                                    (dhcpcd, False, (0, 0, 0))])
def test_a_hook_gets_renews_and_releases_keas_lease(netns, tmp_path, client, unicast, ports):
    isp = provider(netns, 1)
    ce, events = isp.ces[0], tmp_path / "events"
    isp.delegate(PREFIX, 0)
    isp.relay.run(f"4rdctl binding add aftr0 {ADDRESS} {'psid 1/1' * ports[1]} "
                  f"b4 {tunnel_address(PREFIX, ports[0])}")
    whole = {} if ports[1] else {"option-data": []}
    start_kea(isp, tmp_path, unicast, {"renew-timer": 2, **whole})
    events.touch()
    sniffer, process = sniff(ce), client(isp, tmp_path)
    poll.until(lambda: leases(tmp_path) and shown(ce), "the device")
    index = ce.ifindex(DEV)
    poll.until(lambda: "RENEW6" in events.read_text(), "a renewal of the prefix")
    count = len(leases(tmp_path))
    poll.until(lambda: len(leases(tmp_path)) > count, "a renewal of the address")
    crosses(isp, 0, ADDRESS, *ports)
    assert ce.ifindex(DEV) == index
    outer, inner = first_ack(sniffer)
    assert set(outer) == {d4.DHCPV4_MSG} and d4.SADDR not in inner
    # Type 255, an IAID, and the client's own DUID-LLT, which 4rdctl would not make.
    (ident, granted), = set(leases(tmp_path))
    assert granted and ident.startswith("ff:") and ident[15:].startswith("00:01:00:01:")

    os.killpg(process.pid, signal.SIGKILL)
    ce.run(f"4rdctl dhcp {DEV} stopped")
    poll.until(lambda: not leases(tmp_path)[-1][1], "the release")
    assert not shown(ce)


class Server:
    """On the core. It answers Information-requests by itself, and the test answers the queries."""

    def __init__(self, isp):
        self.sock = isp.core.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.sock.bind(("::", 547))
        self.sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, ip_address(
            "ff02::1:2").packed + struct.pack("I", isp.core.ifindex("ce0")))
        self.sock.settimeout(poll.TIMEOUT)
        self.offer = d4.servers(KEA)

    def expect(self, kind, offering=False, **fields):
        """The next such query. Others may be retransmissions, on a busy machine."""
        def step():
            data, self.client = self.sock.recvfrom(2048)
            if data[0] == 11:
                duid = s46.option(1, d4.split(data[4:], "!HH")[1])
                self.sock.sendto(b"\7" + data[1:4] + duid + s46.option(2, b"\0\4" + bytes(16))
                                 + self.offer, self.client)
                return None
            self.query = d4.query(data)
            self.query.source = self.client[0]
            self.query.tunnel = str(ip_address(self.query.options.get(d4.SADDR, bytes(16))))
            if offering and self.query.kind == d4.DISCOVER:
                self.answer(d4.OFFER)
            return {"kind": kind, **fields}.items() <= vars(self.query).items() and self.query

        return poll.until(step, f"a query of type {kind} with {fields}")

    def answer(self, kind, more=None):
        asked = self.query.options
        more = {d4.CLIENT_ID: asked[d4.CLIENT_ID], d4.SADDR: asked.get(d4.SADDR),
                d4.PORTPARAMS: d4.ports(5, 6), **(more or {})}
        self.sock.sendto(d4.response(d4.message(self.query.xid, kind, ADDRESS, more), s46.br(BR),
                                     d4.hint("2001:db8::/40")), self.client)

    def lease(self, more=None, **fields):
        self.expect(d4.DISCOVER, unicast=False, **fields)
        self.answer(d4.OFFER)
        self.expect(d4.REQUEST, offering=True, unicast=False, ciaddr="0.0.0.0")
        self.answer(d4.ACK, more)
        return self.query


def test_a_lease_follows_the_prefix_and_the_source_until_it_is_lost(netns):
    def tunnel_is(address):
        poll.until(lambda: shown(ce).get("ipv6") == address, address)

    def logged(text):
        poll.until(lambda: text in log.read_text(), text)

    isp = provider(netns, 1)
    ce, server, log = isp.ces[0], Server(isp), Path("/tmp", f"{isp.core.name}.log")
    first, second = tunnel_address(PREFIX, 5), tunnel_address(NEXT_PREFIX, 5)
    ce.ip("route add unreachable 2001:db9::/56 proto dhcp",
          f"route add unreachable {PREFIX} proto dhcp")
    isp.delegate(NEXT_PREFIX, 0)
    isp.relay.run(f"4rdctl binding add aftr0 {ADDRESS} psid 5/6 b4 {second}")
    ce.ip(f"link add {DEV} type veth peer name obstacle")
    with log.open("w") as file:
        client = ce.spawn("4rdctl dhcp --request wan --follow", stderr=file)
    assert server.lease(source=CE_WANS[0]).tunnel == first
    logged("not a 4rd device")
    ce.ip(f"link del {DEV}")
    tunnel_is(first)

    ce.ip(f"route add unreachable {NEXT_PREFIX} proto dhcp", f"route del unreachable {PREFIX}")
    server.expect(d4.REQUEST, unicast=True, ciaddr=ADDRESS, tunnel=second)
    server.answer(d4.ACK, {d4.PORTPARAMS: b"\0\6\0"})
    logged("a DHCPv4-response is refused: DHCPv4 option 159 has length 3; expected 4")
    assert shown(ce)["ipv6"] == first
    server.answer(d4.ACK)
    tunnel_is(second)
    crosses(isp, 0, ADDRESS, 5, 6, 0)

    ce.ip("addr add 2001:db8:c0:1::3/64 dev wan nodad", f"addr del {CE_WANS[0]}/64 dev wan")
    server.lease({d4.T1: d4.seconds(1), d4.T2: d4.seconds(3)}, source="2001:db8:c0:1::3")
    server.expect(d4.REQUEST, unicast=False, ciaddr=ADDRESS)
    assert shown(ce)["ipv6"] == second
    server.answer(d4.NAK, {d4.MESSAGE: b"moved\x1b"})
    logged("DHCPNAK: 'moved")
    poll.until(lambda: not shown(ce), "the device to go")

    server.lease({d4.LEASE_TIME: d4.seconds(2)})
    logged("the lease has expired")
    poll.until(lambda: not shown(ce), "the device to go")
    server.lease()
    tunnel_is(second)

    # RFC 7341 section 9: a reply without option 88 ends it.
    server.offer = b""
    client.send_signal(signal.SIGHUP)
    released = server.expect(d4.RELEASE, unicast=True, ciaddr=ADDRESS)
    assert released.options[d4.PORTPARAMS] == d4.ports(5, 6)
    poll.until(lambda: not shown(ce) and ce.pids() == [client.pid], "the client to stop")
    assert "\x1b" not in log.read_text()


def test_by_hand_it_prints_the_offer_or_waits_for_the_lease(netns):
    isp = provider(netns, 1)
    ce, server = isp.ces[0], Server(isp)
    command = PAGE.blocks("At home")[0]
    printing = ce.spawn(command, stdout=subprocess.PIPE, text=True)
    server.expect(d4.DISCOVER)
    server.answer(d4.OFFER)
    lines = printing.communicate(timeout=poll.TIMEOUT)[0].splitlines()
    assert {f"ipv4 {ADDRESS}", "psid 5/6", f"br {BR}", f"prefix {UPLINK}"} <= set(lines)
    assert not shown(ce) and not ce.pids()

    waiting = ce.spawn(command.replace("--print", ""))
    server.lease()
    assert waiting.wait(poll.TIMEOUT) == 0 and shown(ce)["ipv4"] == ADDRESS

    # A later run takes the lease over, even from a process that is waiting for its lock.
    def locks():
        return Path("/proc/locks").read_text()

    index, (first,) = ce.ifindex(DEV), ce.pids()
    later = ce.spawn(f"4rdctl dhcp {DEV} --dev wan --config - --options {server.offer.hex()}",
                     stdin=subprocess.PIPE)
    poll.until(lambda: re.search(rf"^\d+: POSIX.* {later.pid} ", locks(), re.M), "the lock")
    os.kill(first, signal.SIGHUP)
    poll.until(lambda: re.search(rf"-> POSIX.* {first} ", locks()), "the wait for it")
    later.communicate(b"hoplimit 9\n", poll.TIMEOUT)
    assert later.returncode == 0 and ce.ifindex(DEV) == index
    assert "hoplimit 9" in ce.run(f"4rdctl save {DEV}").stdout

    def refused(options, config, complaint, under=""):
        run = ce.spawn(f"{under} 4rdctl dhcp {DEV} --dev wan --config - --prefix {PREFIX} "
                       f"--options {options.hex()}", stdin=subprocess.PIPE, stderr=subprocess.PIPE)
        assert complaint in run.communicate(config, poll.TIMEOUT)[1]
        assert run.returncode == 1 and "hoplimit 9" in ce.run(f"4rdctl save {DEV}").stdout
        assert len(ce.pids()) == 1

    # Neither a service that cannot be applied nor a bad file may cost the lease.
    refused(s46.option(s46.MAP_E, s46.br(BR), s46.rule("2001:db8::/40", "192.0.2.0/24", 16)),
            b"", b"CAP_NET_ADMIN", "setpriv --bounding-set -net_admin")
    refused(server.offer, BAD_FILE, b"keeps its settings")
    server.expect(d4.REQUEST, ciaddr=ADDRESS, tunnel=tunnel_address(PREFIX, 5))
    server.answer(d4.ACK)
    poll.until(lambda: shown(ce)["ipv6"] == tunnel_address(PREFIX, 5), "the new prefix")
    background, = ce.pids()
    os.kill(background, signal.SIGTERM)
    server.expect(d4.RELEASE, ciaddr=ADDRESS)
    poll.until(lambda: not shown(ce) and not ce.pids(), "the client to stop")

    # Nor may a bad file leave a dormant device with no process to serve it.
    ce.run(f"4rdctl dhcp {DEV} --dev wan --config - --options {server.offer.hex()}",
           "on-demand 300\nhoplimit 9\n")
    refused(server.offer, b"on-demand 300\n" + BAD_FILE, b"uid-option")
    isp.lans[0].socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"wake", (SERVER, 9))
    server.lease()
    poll.until(lambda: shown(ce).get("ipv4") == ADDRESS, "the address")
