# SPDX-License-Identifier: GPL-2.0
"""monitor's formats, queue and losses, with log_feed.c in place of the kernel."""

import contextlib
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

from conftest import BUILD
from lab import poll
from lab.collectors import RFC_5424, Datagrams, Ipfix, Nfcapd
from lab.genl import FRD, attr, nest

TOP = Path(__file__).resolve().parents[2]
STAMP, MS = "2026-12-20T04:30:00.123Z", 1797741000123
NS = MS * 1_000_000 + 456_789
NLMSG_OVERRUN = 4
HOST, B4, PUBLIC = "2001:db8:a:1::1", "2001:db8:b4::7", "203.0.113.7"


def event(kind, **fields):
    def pack(name, value):
        return ip_address(value).packed if isinstance(value, str) else \
            struct.pack("B" if name in ("protocol", "ipv6_len") else "H", value)

    body = (struct.pack("BBH", FRD.CMD_EVENT, 1, 0) + attr(FRD.A_IFINDEX, struct.pack("I", 9)) +
            attr(FRD.A_IFNAME, b"nat0\0") + attr(FRD.A_EVENT, struct.pack("I", kind)) +
            attr(FRD.A_TIME, struct.pack("Q", NS)) +
            nest(FRD.A_SESSION, *(attr(getattr(FRD, f"A_SESSION_{name.upper()}"), pack(name, value))
                                  for name, value in fields.items())))
    return struct.pack("IHHII", 16 + len(body), 40, 0, 0, 0) + body


def mappings(ports):
    return [event(FRD.EVENT_MAPPING_ADD, **NAT64 | {"port4": port}) for port in ports]


def overrun(count):
    return struct.pack("IHHIII", 20, NLMSG_OVERRUN, 0, 0, 0, count)


NAT64 = dict(protocol=6, ipv6=HOST, port6=5000, ipv4=PUBLIC, port4=41873)
DS_LITE = dict(protocol=17, ipv6=B4, inner="192.168.1.2", port6=5001, ipv4=PUBLIC, port4=41874)
BLOCK = dict(ipv6="2001:db8:a:100::", ipv6_len=56, ipv4=PUBLIC, port4=1536, port4_last=2047)
EVENTS = [event(kind, **fields) for kinds, fields in (
    ((FRD.EVENT_MAPPING_ADD, FRD.EVENT_MAPPING_DEL), NAT64),
    ((FRD.EVENT_MAPPING_ADD, FRD.EVENT_MAPPING_DEL), DS_LITE),
    ((FRD.EVENT_BLOCK_ADD, FRD.EVENT_BLOCK_DEL), BLOCK)) for kind in kinds]
LINES = [f"{STAMP} nat0 {what}-{verb}: {words}" for what, words in (
    ("mapping", f"tcp {HOST} 5000 {PUBLIC} 41873"),
    ("mapping", f"udp {B4} 5001 {PUBLIC} 41874 inner 192.168.1.2"),
    ("block", f"2001:db8:a:100::/56 {PUBLIC} 1536-2047")) for verb in ("add", "del")]


class Feed:
    def __init__(self, stack, folder, options, stdout=None):
        self.out, self.err = folder / "out", folder / "err"
        self.sock, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.sock.settimeout(poll.TIMEOUT)
        with theirs, self.out.open("w") as out, self.err.open("w") as err:
            self.process = stack.enter_context(subprocess.Popen(
                [BUILD / "unit/log-feed", *options.split()], stdin=theirs, stdout=stdout or out,
                stderr=err))
        stack.callback(self.process.kill)
        stack.enter_context(self.sock)

    def send(self, *messages):
        for message in messages:
            self.sock.send(message)
        return self

    def lines(self):
        return self.out.read_text().split("\n")[:-1]

    def losses(self):
        return [row for row in map(json.loads, self.lines()) if row["event"] == "lost"]

    def end(self, *collectors, status=0):
        self.sock.close()
        poll.until(lambda: ([each.read() for each in collectors],
                            self.process.poll() is not None)[1], "the end")
        assert self.process.returncode == status, self.err.read_text()
        return self.lines()


@pytest.fixture(scope="module")
def program():
    subprocess.run(["make", "-s", "-C", TOP, f"BUILD={os.path.relpath(BUILD, TOP)}", "log-feed"],
                   env={"PATH": os.environ["PATH"]}, check=True, timeout=1800)


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def feed(program, stack, tmp_path):
    return lambda options="", **streams: Feed(stack, tmp_path, options, **streams)


@pytest.fixture
def udp(stack):
    """A collector on the loopback address, whose .to is its address as an option takes it."""
    def listen(kind, host="127.0.0.1"):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        collector = kind(stack.enter_context(socket.socket(family, socket.SOCK_DGRAM)), (host, 0))
        collector.port = collector.sock.getsockname()[1]
        collector.to = f"[{host}]:{collector.port}" if ":" in host else f"{host}:{collector.port}"
        return collector
    return listen


@pytest.fixture
def unix(stack, tmp_path):
    def listen():
        (tmp_path / "log").unlink(missing_ok=True)
        return Datagrams(stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)),
                         str(tmp_path / "log"))
    return listen


def refuse(collector):
    """Keep the port, but have the host answer that nobody listens: it hears only itself."""
    collector.sock.connect(collector.sock.getsockname())


def relent(collector):
    collector.forget_templates()
    collector.sock.close()
    collector.sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    Datagrams(collector.sock, ("127.0.0.1", collector.port))


def ports(collector):
    return [record["postNAPTSourceTransportPort"] for record in collector.having("natEvent")]


def test_text(feed):
    start, *lines, stop = feed().send(*EVENTS).end()
    assert lines == LINES and start.endswith("Z * start") and stop.endswith("Z * stop")


def test_json(feed):
    rows = [json.loads(line) for line in feed("-j").send(*EVENTS).end()[1:-1]]
    common = dict(time=STAMP, time_ns=NS, ifname="nat0")
    assert rows[3] == dict(common, event="mapping-del", mapping=DS_LITE | {"protocol": "udp"})
    assert rows[4] == dict(common, event="block-add", block=dict(
        subscriber="2001:db8:a:100::/56", ipv4=PUBLIC, ports=[1536, 2047]))


def test_an_event_of_a_later_module_is_skipped(feed):
    later = [event(FRD.EVENT_BLOCK_DEL + n, **BLOCK) for n in (1, 2, 256)]
    assert feed().send(*later, EVENTS[5]).end()[1:-1] == LINES[5:]


def test_ipfix_has_the_elements_of_rfc_8158(feed, udp):
    collector = udp(Ipfix)
    lines = feed(f"--quiet --ipfix {collector.to} --domain 77").send(*EVENTS).end(collector)
    assert [line.split()[2] for line in lines] == ["start", "stop"]
    common = dict(observationTimeMilliseconds=MS, flowStartMilliseconds=MS, flowEndMilliseconds=MS,
                  natInstanceID=9, postNATSourceIPv4Address=PUBLIC)
    nat64 = dict(sourceIPv6Address=HOST, protocolIdentifier=6, sourceTransportPort=5000,
                 postNAPTSourceTransportPort=41873)
    ds_lite = dict(sourceIPv4Address="192.168.1.2", sourceIPv6Address=B4, protocolIdentifier=17,
                   sourceTransportPort=5001, postNAPTSourceTransportPort=41874)
    block = dict(sourceIPv6Address="2001:db8:a:100::", sourceIPv6PrefixLength=56,
                 portRangeStart=1536, portRangeEnd=2047, postNAPTSourceTransportPort=1536)
    assert collector.having("natEvent") == [
        dict(common, **fields, natEvent=number) for number, fields in
        ((10, nat64), (11, nat64), (8, ds_lite), (9, ds_lite), (16, block), (17, block))]
    assert {message.domain for message in collector.read()} == {0, 77}
    assert collector.not_sent() == 0 and not collector.gaps(77) + collector.gaps(0)


def test_ipfix_fills_datagrams_that_fit_any_ipv6_path(feed, udp):
    collector = udp(Ipfix)
    log = feed(f"--quiet --ipfix={collector.to}")
    log.process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, log.process.pid, os.WSTOPPED)
    log.send(*EVENTS * 4, *mappings(range(26))).process.send_signal(signal.SIGCONT)
    log.end(collector)
    sizes = [message.size for message in collector.read() if message.domain and message.records]
    assert len(ports(collector)) == 50 and not collector.gaps()
    assert all(1100 < size <= 1280 - 40 - 8 for size in sizes[:-1]), sizes


@pytest.mark.parametrize("seconds, again", [(0, True), (3600, False)])
def test_a_template_is_repeated_only_after_its_interval(feed, udp, seconds, again):
    collector = udp(Ipfix)
    log = feed(f"--ipfix {collector.to} --templates {seconds}").send(*mappings([1]))
    poll.until(lambda: ports(collector), "the first event")
    collector.forget_templates()
    log.send(*mappings([2])).end()
    assert ports(collector) == [1, 2][:1 + again]


def test_by_default_a_collector_that_starts_late_soon_gets_the_template(feed, udp):
    collector = udp(Ipfix)
    log = feed(f"--ipfix {collector.to}").send(*mappings([1]))
    poll.until(lambda: ports(collector), "the first event")
    collector.forget_templates()
    poll.until(lambda: log.send(*mappings([2])) and 2 in ports(collector), "the template")


def test_an_event_does_not_wait_for_others(feed, udp):
    collector = udp(Ipfix)
    log = feed(f"--ipfix {collector.to}").send(EVENTS[0])
    poll.until(lambda: ports(collector) and LINES[0] in log.lines(), "the event")


def test_syslog_both_ways_beside_ipfix(feed, udp, unix, tmp_path):
    local, remote, ipfix = unix(), udp(Datagrams), udp(Ipfix)
    log = feed(f"--syslog-to {tmp_path}/log --syslog-to {remote.to} --ipfix {ipfix.to}")
    lines = log.send(*EVENTS).end(local)
    assert local.read() == [f"<30>4rdctl[{log.process.pid}]: {line}" for line in lines]
    assert [RFC_5424.fullmatch(text).groupdict() for text in remote.read()] == [
        dict(pri="30", time=line.split()[0], msgid=line.split()[2].rstrip(":"), id=str(n),
             text=line) for n, line in enumerate(lines, 1)]
    assert lines[1:-1] == LINES and len(ports(ipfix)) == 6


def test_the_kernels_loss_shows_in_every_log(feed, udp):
    ipfix, syslog = udp(Ipfix), udp(Datagrams)
    log = feed(f"-j --ipfix {ipfix.to} --syslog-to {syslog.to}")
    log.send(EVENTS[0], overrun(70), EVENTS[1], overrun(1)).end()
    assert [(row["count"], row["total"], row["exact"]) for row in log.losses()] == \
        [(70, 70, True), (1, 71, True)]
    assert ipfix.gaps() == [70, 1] and ipfix.not_sent() == 71 and len(ports(ipfix)) == 2
    said = [RFC_5424.fullmatch(text) for text in syslog.read()]
    assert [(line["pri"], line["id"], line["text"].split(" ", 1)[1]) for line in said
            if line["msgid"] == "lost"] == [("28", "73", "* lost: 70 events, 70 in all"),
                                            ("28", "76", "* lost: 1 event, 71 in all")]


def test_a_stuck_reader_of_stdout_holds_up_no_collector(feed, udp):
    collector = udp(Ipfix)
    log = feed(f"-j --buffer 1024 --ipfix {collector.to}", stdout=subprocess.PIPE)
    for first in range(0, 3000, 500):
        log.send(*mappings(range(first, first + 500)))
        poll.until(lambda: len(ports(collector)) == first + 500, "the collector's events")
    log.sock.close()
    rows = [json.loads(line) for line in log.process.stdout]
    [gap] = [at for at, row in enumerate(rows) if row["event"] == "lost"]
    before, after = (rows[at]["mapping"]["port4"] for at in (gap - 1, gap + 1))
    assert rows[gap]["count"] == after - before - 1 == 3000 - (len(rows) - 3) and rows[gap]["exact"]
    assert log.process.wait() == 0 and collector.not_sent() == 0


@pytest.mark.parametrize("count, lost", [(1000, False), (2000, True)])
def test_a_slow_syslog_daemon_loses_only_what_is_counted(feed, unix, tmp_path, count, lost):
    daemon = unix()
    log = feed(f"-j --buffer 1024 --syslog-to {tmp_path}/log").send(*mappings(range(count)))
    poll.until(lambda: sum("mapping" in line for line in log.lines()) == count, "stdout")
    log.end(daemon)
    missing = count - sum("mapping-add" in text for text in daemon.read())
    assert bool(missing) == lost
    assert sum(map(int, re.findall(r"lost: (\d+) events?,", "".join(daemon.read())))) == missing
    assert sum(row["count"] for row in log.losses()) == missing
    assert all(row["collector"].startswith("syslog /") for row in log.losses())


def test_a_syslog_daemon_may_restart(feed, unix, tmp_path):
    old = unix()
    log = feed(f"--syslog-to {tmp_path}/log")
    poll.until(old.read, "start")
    old.sock.close()
    log.send(*EVENTS)
    poll.until(lambda: "events wait for it" in log.err.read_text(), "the warning")
    new = unix()
    poll.until(lambda: len(new.read()) == 6, "the events")
    assert [text.split(" ", 1)[1] for text in new.read()] == LINES
    assert log.end(new)[1:-1] == LINES


def test_events_wait_for_a_collector_that_is_away(feed, udp, stack):
    collector = udp(Ipfix)
    log = feed(f"-j --ipfix {collector.to} --templates 3600").send(*mappings([1]))
    poll.until(lambda: ports(collector), "the first event")
    refuse(collector)
    log.send(*mappings([2]))
    [loss] = poll.until(log.losses, "the refusal")
    assert (loss["count"], loss["exact"], loss["collector"]) == (1, False, f"ipfix {collector.to}")
    log.send(*mappings(range(3, 100)))
    relent(collector)
    stack.enter_context(collector.sock)
    poll.until(lambda: 99 in ports(collector), "the rest")
    log.end()
    assert ports(collector) == [1, *range(3, 100)]
    assert collector.gaps() == [1] and collector.not_sent() == 1


def test_what_is_left_at_the_end_is_counted(feed, udp):
    collector = udp(Datagrams)
    log = feed(f"-j --syslog-to {collector.to}")
    poll.until(collector.read, "start")
    refuse(collector)
    log.send(*mappings(range(100))).end(status=1)
    assert f"syslog {collector.to}: its log lacks the last 100 events" in log.err.read_text()
    assert log.losses()[-1]["total"] == sum(row["count"] for row in log.losses()) == 100


def test_rate_spreads_a_burst(feed, udp):
    collector = udp(Datagrams)
    start = poll.last_tick()
    feed(f"--rate 1000 --syslog-to {collector.to}").send(*mappings(range(400))).end(collector)
    assert len(collector.read()) == 402 and poll.last_tick() - start > 0.3


@pytest.mark.parametrize("lost", [0, 5])
def test_nfdump_reads_it(feed, udp, stack, tmp_path, lost):
    def start(command):
        process = stack.enter_context(subprocess.Popen(command.split()))
        stack.callback(process.kill)
        return process

    spare = udp(Datagrams)
    spare.sock.close()
    nfcapd = Nfcapd(start, tmp_path / "flows", "127.0.0.1", spare.port)
    feed(f"--ipfix {spare.to}").send(*EVENTS, *[overrun(lost)] * bool(lost)).end()
    nfcapd.stop()

    records = nfcapd.records()
    assert [dict(record)["nat event"] for record in records] == "10 11 8 9 16 17".split()
    for record, fields in zip(records[::2], (NAT64, DS_LITE, BLOCK)):
        assert {("first", str(MS)), ("src addr", fields["ipv6"]), ("src xlt ip", PUBLIC),
                ("src xlt port", str(fields["port4"]))} <= set(record)
    assert ("src port", "5000") in records[0] and ("src mask", "56") in records[4]
    if not nfcapd.is_debian_12s():
        assert ("src addr", "192.168.1.2") in records[2] and ("pblock end", "2047") in records[4]
    assert nfcapd.sequence_failures() == bool(lost)
    nat = "x" if nfcapd.is_debian_12s() else "nat "
    for window, found in ("04:29:00-2026/12/20.04:31:00", 2), ("04:31:00-2026/12/20.04:33:00", 0):
        assert len(nfcapd.records("-t", f"2026/12/20.{window}",
                                  f"src {nat}ip {PUBLIC} and src {nat}port 41874")) == found


def test_an_ipv6_collector(feed, udp):
    try:
        collector = udp(Ipfix, "::1")
    except OSError:
        pytest.skip("this host has no IPv6")
    feed(f"--ipfix {collector.to}").send(EVENTS[0]).end()
    assert ports(collector) == [41873]


def test_a_missing_socket_is_refused(feed, tmp_path):
    log = feed(f"--syslog-to {tmp_path}/log")
    assert not log.end(status=2) and "No such file or directory" in log.err.read_text()


@pytest.mark.parametrize("words, message", [
    ("--ipfix", "--ipfix has no value"),
    *((f"--ipfix={value}", f"--ipfix cannot be '{value}'; expected HOST") for value in (
        "", ":1", "127.0.0.1:", "127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:1x", "127.0.0.1:+1",
        "[::1", "[::1]1", "[]:1", "/log", "--quiet")),
    ("--ipfix 127.1", "'127.1' is not an IPv4 address"),
    ("--ipfix 1::2::3", "cannot find '1::2::3'"),
    ("--syslog-to /" + "x" * 107, "expected at most 107 bytes"),
    ("--ipfix ::1 --ipfix [::1]:4739", "given twice"),
    (" ".join(f"--ipfix 127.0.0.1:{n}" for n in range(1, 10)), "expected at most 8"),
    ("--domain 0", "1 to 4294967295"),
    ("--templates 3601", "0 to 3600"),
    ("--buffer 1023", "1024 to 16777216"),
    ("--rate 99", "100 to 10000000"),
    ("--syslog=x", "unknown option '--syslog=x'"),
    ("d0 d1", "usage: 4rdctl monitor"),
])
def test_wrong_usage(ctl, words, message):
    assert message in ctl(f"monitor {words}", 2).err


def test_valid_options_get_as_far_as_the_device(ctl):
    words = "--ipfix ::1 --ipfix [::1]:65535 --domain 4294967295 --buffer 1024 --rate=100 --quiet"
    assert "absent0: no such device" in ctl(f"monitor {words} absent0", 1).err
