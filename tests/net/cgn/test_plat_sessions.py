# SPDX-License-Identifier: GPL-2.0
"""A PLAT's sessions and mapping events, through netlink and 4rdctl."""

import errno
import json
import os
import re
import select
import signal
import socket
import struct
import subprocess
import time
from datetime import datetime

import pytest

from lab import poll, wire
from lab.genl import (FRD, NLM_F_DUMP, NLM_F_REQUEST, NLMSG_DONE, SOL_NETLINK, Genl, Refused, attr,
                      nest, parse, u32)
from lab.live import ctl, ctl_json
from lab.plat import POOL, SERVER, STATIC_HOST, STRANGER, Flow, Log, read_sessions, subscriber
from lab.rfc7915 import ping
from lab.rig import DEV

pytestmark = pytest.mark.once

NETLINK_BROADCAST_ERROR = 4
ONE_ADDRESS = f"pool {POOL[0]}/32; static udp {STATIC_HOST} 5353 {POOL[0]} 53"


def words(flow):
    return "{} {} {} {}".format(*flow.inside, *flow.outside)


def keys(protocol, flow):
    return dict(protocol=protocol, ipv6=flow.inside[0], port6=flow.inside[1],
                ipv4=flow.outside[0], port4=flow.outside[1])


def test_sessions_as_text_and_json(small_plat):
    plat = small_plat(ONE_ADDRESS)
    assert ctl_json(plat, "sessions") == []
    tcp, echo = plat.connect(), plat.open(ping)
    fixed = plat.inwards(Flow(wire.udp, (STATIC_HOST, 5353), (STRANGER, 9), (POOL[0], 53)))
    text = re.sub(r"expires \d+", "expires N", ctl(plat, "sessions").stdout)
    assert sorted(text.splitlines()) == [
        f"icmp {words(echo)} remote {SERVER} expires N",
        f"tcp {words(tcp)} remote {SERVER} 443 state established expires N",
        f"udp {words(fixed)} remote {STRANGER} 9 expires N static inbound"]

    rows = sorted(ctl_json(plat, "sessions"), key=lambda row: row["protocol"])
    assert all(most / 4 < row.pop("expires") <= most for row, most in zip(rows, (60, 7200, 300)))
    plain = dict(remote=SERVER, static=False, inbound=False)
    assert rows == [
        keys("icmp", echo) | plain,
        keys("tcp", tcp) | plain | dict(remote_port=443, state="established"),
        keys("udp", fixed) | dict(remote=STRANGER, remote_port=9, static=True, inbound=True)]

    whole = "tcp ipv6 {} port {} ipv4 {} port {} remote {} port {}".format(
        *tcp.inside, *tcp.outside, *tcp.remote)
    assert ctl(plat, "sessions", whole).stdout.startswith(f"tcp {words(tcp)} ")
    assert len(ctl_json(plat, "sessions", "ipv6 2001:db8:a::/48")) == 2
    assert ctl_json(plat, "sessions", "udp ipv6 2001:db8:a::/48", status=1) == []


def test_each_field_of_a_filter_counts(plat):
    flow = plat.open()
    fields = {FRD.A_SESSION_PROTOCOL: bytes([wire.UDP]),
              FRD.A_SESSION_IPV6: wire.pack6(flow.inside[0]),
              FRD.A_SESSION_PORT6: struct.pack("H", flow.inside[1]),
              FRD.A_SESSION_IPV4: socket.inet_aton(flow.outside[0]),
              FRD.A_SESSION_PORT4: struct.pack("H", flow.outside[1]),
              FRD.A_SESSION_REMOTE: socket.inet_aton(SERVER),
              FRD.A_SESSION_REMOTE_PORT: struct.pack("H", 443)}

    def found(like):
        return len(plat.sessions(nest(FRD.A_SESSION, *(attr(*field) for field in like.items()))))

    assert found(fields) == 1
    for kind, value in fields.items():
        assert not found(fields | {kind: value[:-1] + bytes([value[-1] ^ 1])})
    for bad in {FRD.A_SESSION_IPV6_LEN: b"\x81"}, {FRD.A_SESSION_IPV6: bytes(4)}:
        with pytest.raises(Refused):
            found(fields | bad)


def test_only_a_plat_has_sessions(netns):
    ns = netns()
    ns.ip(f"link add {DEV} type 4rd")
    assert "only a PLAT" in ns.run(f"4rdctl sessions {DEV}", status=1).stderr
    assert FRD.A_STATE_SESSIONS not in dict(parse(Genl(ns).get(DEV)[FRD.A_STATE]))


def test_sessions_and_events_need_privilege(plat):
    plat.sessions()
    os.seteuid(65534)
    try:
        with pytest.raises(PermissionError):
            plat.genl.subscribe("mappings")
        with pytest.raises(Refused) as refusal:
            plat.sessions()
    finally:
        os.seteuid(0)
    assert refusal.value.errno == errno.EPERM


def test_a_dump_under_churn_shows_what_lasts_exactly_once(small_plat):
    plat = small_plat(ONE_ADDRESS)
    host = subscriber()
    plat.open_all(((host, port) for port in range(2, 802, 2)), wire.tcp)
    plat.open_all((host, port) for port in range(1, 801, 4))
    reader = Genl(plat.ns)
    body = struct.pack("BBH", FRD.CMD_SESSION_GET, 1, 0) + u32(FRD.A_IFINDEX, plat.ns.ifindex(DEV))
    reader.sock.send(struct.pack("IHHII", 16 + len(body), reader.family, NLM_F_REQUEST | NLM_F_DUMP,
                                 0, 0) + body)
    # The kernel has written the first message, and goes on from there when that is read.
    with plat.settings(udp_timeout=1):
        poll.until(lambda: plat.count("sessions") == 400, "the UDP sessions to end")
    plat.open_all(((host, port) for port in range(3, 803, 8)), ping)

    seen, data = [], b""
    while (data := data or reader.sock.recv(1 << 16))[4] != NLMSG_DONE:
        length = struct.unpack_from("I", data)[0]
        seen += read_sessions(dict(parse(data[20:length])))
        data = data[length:]
    assert 0 < sum(s.mapping.protocol == wire.UDP for s in seen) < 200
    assert sorted(s.mapping.inside[1] for s in seen if s.state) == [*range(2, 802, 2)]


def test_one_event_for_each_end_of_a_mapping(small_plat):
    plat = small_plat(ONE_ADDRESS)
    others = Genl(plat.ns)
    others.subscribe()
    with Log(plat.ns) as log, others.sock:
        start = time.time_ns()
        flow = plat.open()
        second = plat.outwards(flow.to(STRANGER, 1))
        plat.open(wire.udp, (STATIC_HOST, 5353))
        assert not others.events()
        plat.expire(flow, "udp_timeout")
        plat.expire(second, "udp_timeout")
        made, ended = log.take()
    assert made[:2] == (FRD.EVENT_MAPPING_ADD, flow.mapping)
    assert ended[:2] == (FRD.EVENT_MAPPING_DEL, flow.mapping)
    assert start <= made.time < ended.time - 900_000_000 and ended.time <= time.time_ns()


def test_a_listener_that_falls_behind_is_told_and_counted(plat):
    with Log(plat.ns) as log, plat.counting() as counters:
        log.genl.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        log.genl.sock.setsockopt(SOL_NETLINK, NETLINK_BROADCAST_ERROR, 1)
        plat.open_all((subscriber(), 1) for _ in range(20))
        with pytest.raises(OSError, match=os.strerror(errno.ENOBUFS)):
            log.take()
        heard = log.take()
    assert heard and len(heard) + counters["nat_events_lost"] == 20


@pytest.mark.parametrize("flag", ["", "-j"])
def test_monitor_gives_the_kernels_time(plat, flag):
    monitor = plat.ns.spawn(f"4rdctl {flag} monitor {DEV}", stdout=subprocess.PIPE, bufsize=0)
    poll.until(lambda: plat.open() and select.select([monitor.stdout], [], [], 0.1)[0], "an event")
    monitor.send_signal(signal.SIGSTOP)
    with Log(plat.ns) as log:
        flow = plat.open()
        [event] = log.take()
    monitor.send_signal(signal.SIGCONT)
    line = next(line for line in map(bytes.decode, monitor.stdout) if flow.inside[0] in line)
    monitor.kill()

    if flag:
        row = json.loads(line)
        stamp = row.pop("time")
        assert row == dict(ifname=DEV, event="mapping-add", mapping=keys("udp", flow),
                           time_ns=event.time)
    else:
        stamp, rest = line.split(" ", 1)
        assert rest == f"{DEV} mapping-add: udp {words(flow)}\n"
    assert round(datetime.fromisoformat(stamp).timestamp() * 1000) == event.time // 1_000_000
