# SPDX-License-Identifier: GPL-2.0
"""DHCP 4o6 with --print, where the test is the server; and Kea's DHCPv4 events."""

import json
import select
import socket
import struct

import pytest

import test_dhcp_request
from lab import dhcp4o6 as d4
from lab import poll, s46
from test_dhcp_request import DUID, MAC, NEXT_PREFIX, PREFIX, SERVER, delegated
from test_kea_events import Hook

link = test_dhcp_request.link

BR, OTHER_BR = "2001:db8:ffff::1", "2001:db8:ffff::2"
LW4O6, MULTICAST = s46.option(s46.LW4O6, s46.br(OTHER_BR)), d4.servers()
DS_LITE = s46.aftr_name("aftr.example")
MAP_E = s46.option(s46.MAP_E, s46.br(BR), s46.rule("2001:db8::/40", "192.0.2.0/24", 16))


class Run:
    def __init__(self, link, *options, words=f"--prefix {PREFIX}", config=""):
        self.link = link
        given = f"--options {b''.join(options).hex()}" if options else ""
        self.process = link.spawn(f"dhcp ce0 --print --dev wan --config - {given} {words}".split(),
                                  config)

    def query(self):
        data, self.link.sender = self.link.server.recvfrom(2048)
        self.asked = d4.query(data)
        return self.asked

    def offer(self, *outer, **fields):
        self.send(d4.response(d4.message(self.asked.xid, d4.OFFER, **fields), *outer))

    def send(self, data):
        self.link.server.sendto(data, self.link.sender)

    def settings(self):
        out, err = self.process.communicate(timeout=poll.TIMEOUT)
        assert self.process.returncode == 0, err
        return json.loads(out)["settings"]

    def complaint(self):
        assert select.select([self.process.stderr], [], [], poll.TIMEOUT)[0]
        return self.process.stderr.readline().decode()


def leased(link, *outer, options=(MULTICAST,), more=None, **arguments):
    run = Run(link, *options, **arguments)
    run.query()
    run.offer(*outer, more=more)
    return run.settings()


def test_request_discovers_beside_the_other_client_and_takes_no_lease(link):
    link.ip(delegated(PREFIX))
    process = link.start()
    ident, _ = link.request()
    link.send(ident, SERVER, s46.option(1, DUID), MULTICAST)
    while (data := link.server.recvfrom(2048))[0][0] != d4.QUERY:
        pass
    query, sender = d4.query(data[0]), data[1]
    assert sender[0].startswith("fe80:") and sender[1] == 546
    assert (query.kind, query.unicast, query.chaddr.hex(":")) == (d4.DISCOVER, False, MAC)
    assert query.outer == {d4.ORO: struct.pack("!HH", 90, 137)}
    assert query.options[d4.CLIENT_ID][0] == 255 and query.options[d4.CLIENT_ID][5:] == DUID
    assert d4.PORTPARAMS in query.options[d4.WANTED]
    offer = d4.response(d4.message(query.xid, d4.OFFER, more={d4.PORTPARAMS: d4.ports(52, 8, 4)}),
                        s46.br(BR))
    link.server.sendto(offer, sender)
    settings = json.loads(process.communicate(timeout=poll.TIMEOUT)[0])["settings"]
    assert settings.items() >= {"mode": "lw4o6", "br": BR, "prefix": PREFIX, "dev": "wan",
                                "ipv4": "192.0.2.18", "psid": 52, "psid_len": 8,
                                "offset": 4}.items()
    assert [link.client.recv(2048) for _ in range(2)][1] == offer
    while select.select([link.server], [], [], 0)[0]:
        assert d4.query(link.server.recv(2048)).kind == d4.DISCOVER


def test_each_distinct_server_gets_the_query(link):
    servers = [f"fe80::{n}" for n in range(1, 10)]
    link.ip(*(f"addr add {server}/64 dev access nodad" for server in servers))
    link.server.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
    run = Run(link, d4.servers(servers[0], *servers), s46.option(1, b"\0\4mine"))
    # Two rounds, so that a query too many would show.
    got = [link.server.recvmsg(2048, 64) for _ in range(16)]
    assert sorted(info[0][2][15] for _, info, _, _ in got) == sorted(2 * [*range(1, 9)])
    assert d4.query(got[0][0]).options[d4.CLIENT_ID][5:] == b"\0\4mine"
    run.process.terminate()
    assert "interrupted" in run.complaint()


@pytest.mark.parametrize("outer, options, config, br", [
    ([s46.br("ff02::1"), s46.br(BR), s46.br("2001:db8::9")], [LW4O6], "br 2001:db8::3", BR),
    ([], [LW4O6], "br 2001:db8::3", OTHER_BR),
    ([], [], "br 2001:db8::3", "2001:db8::3"),
])
def test_the_relay_is_the_responses_or_option_96s_or_the_files(link, outer, options, config, br):
    settings = leased(link, *outer, options=[MULTICAST, *options], config=config)
    assert settings["br"] == br and "psid" not in settings


@pytest.mark.parametrize("hint, key, value", [
    (b"", "prefix", PREFIX),
    (d4.hint("2001:db8:13::/48"), "prefix", NEXT_PREFIX),
    (d4.hint("2001:db8:13:3507::/64"), "prefix", "2001:db8:13:3507::/64"),
    (d4.hint("2001:db8:13:3500::7/128"), "local", "2001:db8:13:3500::7"),
    (d4.hint("fd00::/8"), "prefix", "fd00::/56"),
    (d4.hint("2001:db9::/32"), "prefix", PREFIX),
    (s46.option(137, b"\x2f\x20\x01\x0d\xb8\x00\x13"), "prefix", PREFIX),
    (s46.option(137, b"\x39\x20\x01\x0d\xb8\x00\x13\x35\x7f"), "prefix", "2001:db8:13:3500::/57"),
    (s46.option(137, b"\x30\x20\x01\x0d\xb8\x00\x13\x00"), "prefix", PREFIX),
    (s46.option(137, b"\x81" + bytes(17)), "prefix", PREFIX),
])
def test_the_hint_chooses_the_prefix(link, hint, key, value):
    words = f"--prefix fd00::/56 --prefix {PREFIX} --prefix {NEXT_PREFIX}"
    assert leased(link, s46.br(BR), hint, words=words)[key] == value


def test_odhcp6c_passes_the_servers_and_its_duid(link, monkeypatch):
    for name, value in {"OPTION_88": "", "OPTION_1": "000405", "RDNSS": "", "PREFIXES": PREFIX,
                        "LW4O6": ""}.items():
        monkeypatch.setenv(name, value)
    run = Run(link, words="")
    assert run.query().options[d4.CLIENT_ID][5:] == b"\0\4\5"
    run.offer(s46.br(BR))
    assert run.settings().items() >= {"br": BR, "prefix": PREFIX}.items()


def test_it_waits_for_a_prefix(link):
    run = Run(link, MULTICAST, words="")
    link.ip("addr add 2001:db8:7::2/64 dev wan nodad")
    run.query()
    run.offer(s46.br(BR))
    assert run.settings()["prefix"] == "2001:db8:7::/64"


def test_it_waits_for_a_source_of_the_servers_scope(link):
    link.ip("route add 2001:db8:7::/64 dev wan",
            "neigh add 2001:db8:7::1 lladdr ff:ff:ff:ff:ff:ff dev wan",
            "route add local 2001:db8:7::1 dev access table local")
    run = Run(link, d4.servers("2001:db8:7::1", "ff02::1:2"))
    first, second = run.query(), run.query()
    assert link.sender[0].startswith("fe80:") and first.secs < second.secs
    link.ip("addr add 2001:db8:7::2/64 dev wan nodad")
    poll.until(lambda: run.query() and link.sender[0] == "2001:db8:7::2", "a unicast query")


def test_options_may_overflow_into_file_and_sname(link):
    run = Run(link, MULTICAST)
    run.query()
    message = d4.message(run.asked.xid, d4.OFFER, more={d4.OVERLOAD: b"\3", d4.PORTPARAMS: b"\0"},
                         file=b"\x9f\1\6\xff", sname=b"\x9f\2\x14\0\xff")
    # With every flag set.
    run.send(b"\x15\xff\xff\xff" + d4.response(message, s46.br(BR))[4:])
    assert run.settings().items() >= {"psid": 5, "psid_len": 6}.items()


def offer(xid, **fields):
    return d4.message(xid, d4.OFFER, **{"address": "192.0.2.66", **fields})


@pytest.mark.parametrize("reply, complaint", [
    (lambda xid: d4.response(offer(xid)), "192.0.2.66 has no br: expected option 90"),
    (lambda xid: d4.response(offer(xid), s46.br("::")), "option 90 is not one routable address"),
    (lambda xid: d4.response(offer(xid), s46.br(BR))[:-1], "DHCPv6 option 87 is cut short"),
    (lambda xid: b"\x15\0\0\0" + s46.br(BR), "no whole DHCPv4 message"),
    (lambda xid: d4.response(offer(xid)[:239], s46.br(BR)), "no whole DHCPv4 message"),
    (lambda xid: d4.response(offer(xid), s46.br(BR), s46.option(87, offer(xid))), "87 twice"),
    (lambda xid: d4.response(offer(xid).replace(d4.COOKIE, bytes(4)), s46.br(BR)), "cookie"),
    (lambda xid: d4.response(offer(xid, address="169.254.0.7"), s46.br(BR)),
     "169.254.0.7 is not routable"),
    (lambda xid: d4.response(offer(xid, address="0.0.0.0"), s46.br(BR)), "0.0.0.0 is not routable"),
])
def test_a_bad_offer_is_named_and_the_next_is_taken(link, reply, complaint):
    run = Run(link, MULTICAST)
    run.send(reply(run.query().xid))
    assert complaint in run.complaint()
    run.offer(s46.br(BR))
    assert run.settings()["ipv4"] == "192.0.2.18"


@pytest.mark.parametrize("options", [[LW4O6, DS_LITE], [MAP_E, s46.priority(88, 94)],
                                     [MAP_E, LW4O6, s46.priority(96, 94)]])
def test_it_is_chosen(link, options):
    assert leased(link, s46.br(BR), options=[*options, MULTICAST])["mode"] == "lw4o6"


@pytest.mark.parametrize("options", [[MULTICAST], [MULTICAST, s46.priority(94, 88)],
                                     [LW4O6, s46.priority(96, 88, 94)]])
def test_it_is_not_chosen(ctl, options):
    done = ctl(f"dhcp ce0 --print --prefix {PREFIX} --options {b''.join([MAP_E, *options]).hex()}")
    assert "mode map-e" in done.out and ("no option 88" in done.err) == (LW4O6 in options)


@pytest.mark.parametrize("option, words, complaint", [
    (s46.option(88, bytes(15)), "--dev wan", "is malformed: its length is 15"),
    (d4.servers("fe80::1", "::1"), "--dev wan", "::1 cannot be a server"),
    (MULTICAST, "", "needs the uplink"),
    (MULTICAST, "--dev lo", "lo has no Ethernet address"),
])
def test_the_next_service_is_chosen_if_it_cannot_be_used(link, option, words, complaint):
    options = LW4O6 + option + MAP_E + s46.priority(96, 88, 94)
    process = link.spawn(f"dhcp ce0 --print --config - --prefix {PREFIX} "
                         f"--options {options.hex()} {words}".split(), "")
    out, err = process.communicate(timeout=poll.TIMEOUT)
    assert process.returncode == 0 and complaint in err.decode()
    assert json.loads(out)["settings"].items() >= {"mode": "map-e", "prefix": PREFIX}.items()


def test_a_second_option_88_is_ignored(link):
    run = Run(link, MULTICAST, d4.servers("2001:db8::1"))
    assert "it comes twice" in run.complaint()
    assert run.query().kind == d4.DISCOVER


@pytest.mark.parametrize("options, words, status, complaint", [
    (s46.option(88, bytes(15)), "", 1, "(DHCP4_O_DHCP6_SERVER) is malformed: its length is 15"),
    (d4.servers("::1"), "", 1, "::1 cannot be a server"),
    (MULTICAST, "", 1, "needs the uplink; add --dev"),
    (MULTICAST, "--dev none0", 1, "none0: no such interface"),
    (MULTICAST, "--dev lo", 1, "lo has no Ethernet address"),
    (MULTICAST, "--settle 10001", 2, "0 to 10000"),
    (MULTICAST, "--settle", 2, "--settle"),
])
def test_refusals(link, options, words, status, complaint):
    process = link.spawn(["dhcp", "ce0", "--print", "--config", "-", "--options", options.hex(),
                          *words.split()], "")
    assert complaint in process.communicate(timeout=poll.TIMEOUT)[1].decode()
    assert process.returncode == status


POOLS = """dev aftr0
dhcp4o6 192.0.2.0/24 b4-len 56 psid 3/6 offset 4
dhcp4o6 192.0.2.9 b4-len 128
"""


def event(name, lease, address, source="2001:db8:12:3401::1"):
    return name, {f"{lease}_ADDRESS": address, f"{lease}_VALID_LIFETIME": "60",
                  f"{lease}_STATE": "default", "QUERY4_REMOTE_ADDR": source}


@pytest.mark.parametrize("happening, out, err", [
    (event("leases4_committed", "LEASES4_AT0", "192.0.2.7"),
     "add binding 192.0.2.7 psid 3/6 offset 4 b4 2001:db8:12:3400:0:c000:207:3 lifetime 60\n", ""),
    (event("leases4_committed", "LEASES4_AT0", "192.0.2.9"),
     "add binding 192.0.2.9 b4 2001:db8:12:3401::1 lifetime 60\n", ""),
    (event("leases4_committed", "DELETED_LEASES4_AT0", "192.0.2.9"), "del binding 192.0.2.9\n", ""),
    (event("lease4_expire", "LEASE4", "192.0.2.7", ""),
     "del binding 192.0.2.7 psid 3/6 offset 4\n", ""),
    (event("leases4_committed", "LEASES4_AT0", "192.0.3.7"), "", ""),
    (event("lease4_renew", "LEASE4", "192.0.2.7"), "", ""),
    (event("leases4_committed", "LEASES4_AT0", "192.0.2.7", "fe80::2"), "", "no global IPv6"),
    (event("leases4_committed", "LEASES4_AT0", "192.0.2.7", "10.0.0.1"), "", "lease 192.0.2.7:"),
])
def test_keas_dhcpv4_events(tmp_path, happening, out, err):
    hook = Hook(tmp_path)
    hook.map.write_text(POOLS)
    assert hook.run(happening) == out
    assert err in hook.err and bool(err) == bool(hook.err)


@pytest.mark.parametrize("line, complaint", [
    ("192.0.2.0/24 b4-len 64", None),
    ("192.0.2.1/24 b4-len 64", "no valid prefix"),
    ("192.0.2.0/24 psid 1/6", "b4-len must follow"),
    ("192.0.2.0/24 b4-len 129", "1 to 128"),
    ("192.0.2.0/24 b4-len 64 psid 64/6", "psid"),
    ("192.0.2.0/24 b4-len 64 b4 ::1", "b4"),
])
def test_the_maps_statement_is_checked(ctl, tmp_path, line, complaint):
    (tmp_path / "map").write_text(f"dev aftr0\ndhcp4o6 {line}\n")
    assert (complaint or "") in ctl("kea check map", int(bool(complaint))).err


@pytest.mark.parametrize("line, warned", [
    ("lease 2001:db8:1::/56 192.0.2.255", True),
    ("lease 2001:db8:1::/56 192.0.3.0", False),
    ("rule 2001:db8::/40 192.0.2.128/25 ea-len 16", True),
    ("rule 2001:db8::/40 192.0.0.0/22 ea-len 16", True),
    ("rule 2001:db8::/40 192.0.3.0/24 ea-len 16", False),
])
def test_an_address_that_is_also_a_pools_is_named(ctl, tmp_path, line, warned):
    (tmp_path / "map").write_text(f"{POOLS}{line}\n")
    err = ctl("kea check map").err
    assert "map:4: warning: the pool of line 2 has" in err if warned else not err
