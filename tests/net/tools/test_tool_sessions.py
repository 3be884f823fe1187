# SPDX-License-Identifier: GPL-2.0
"""sessions --save and --restore, against files that the test writes and reads by itself."""

import json
import socket
import struct
import time

import pytest

from lab import poll, session_file
from lab.genl import FRD, Genl
from lab.session_file import (DS_LITE, ICMP, INBOUND, PREF64, STATIC, UDP, UNCONFIRMED, XLAT,
                              Record, write)

pytestmark = pytest.mark.once

RTMGRP_IPV4_ROUTE = 0x40
POOL = "role br\npool 203.0.113.4/31\n"
PLAT = f"mode 464xlat\npref64 {PREF64}\n{POOL}"
AFTR = f"mode ds-lite\nbr 2001:db8:ffff::1\n{POOL}"
LONG = "".join(f"{name}-timeout 7200\n" for name in ("udp", "icmp", "tcp-trans"))


class Nat:
    def __init__(self, ns, path):
        self.ns, self.path = ns, path

    def restore(self, data, more=""):
        self.path.write_bytes(data)
        return json.loads(self.ns.run(f"4rdctl -j sessions d0 --restore {self.path} {more}").stdout)

    def save(self, words=""):
        self.ns.run(f"4rdctl sessions d0 {words} --save {self.path}")
        return session_file.read(self.path.read_bytes())


@pytest.fixture
def nat(netns, tmp_path):
    return Nat(netns(), tmp_path / "saved")


def timeless(records):
    return sorted(record._replace(expires=0) for record in records)


def test_every_field_comes_back_with_its_lifetime_aged(nat):
    records = [*(Record(port6=n, port4=2000 + n, flags=n % 7 + 1) for n in range(1, 1100)),
               Record(protocol=UDP, flags=0), Record(protocol=ICMP, flags=0, remote_port=0),
               Record(port6=8080, port4=80, flags=3 | STATIC | INBOUND | UNCONFIRMED)]
    nat.ns.up("d0", f"{PLAT}{LONG}static tcp 2001:db8:a::1 8080 203.0.113.4 80\n")
    start = time.time()
    report = nat.restore(write(*records, Record(expires=1000), age=1000))
    assert (report["restored"], report["left_out"]) == (len(records), {"expired": 1})
    mode, pref64, saved, found = nat.save()
    assert (mode, pref64, timeless(found)) == (XLAT, PREF64, timeless(records))
    assert start <= saved / 1e9 <= time.time()
    assert all(6000 - (time.time() - start) - 3 <= r.expires <= 6000 for r in found)
    assert nat.path.stat().st_mode & 0o777 == 0o600
    assert nat.restore(write(Record(expires=1000), age=1000), "--age 0")["restored"] == 1


def test_what_the_configuration_leaves_out_is_counted(nat):
    nat.ns.up("d0", f"{PLAT}subscribers 2001:db8:a::/48\nquota 2\n")
    kept = [Record(), Record(port6=1, port4=40001)]
    nat.path.write_bytes(write(
        *kept, Record(port6=2, port4=40002), Record(ipv6="2001:db8:b::1", port4=40003),
        Record(ipv6="2001:db8:a:1::1"), *(Record(f"2001:db8:a:{n}::1", ipv4="192.0.2.1")
                                          for n in (2, 3))))
    first, *reasons = nat.ns.run(f"4rdctl sessions d0 --restore {nat.path} --age 5").stdout \
        .splitlines()
    assert first == "d0: restored 2 of 7 sessions, saved 5 seconds ago"
    assert sorted(line.split(",")[0] for line in reasons) == [
        "  left out 1: drop_nat_exhausted", "  left out 1: drop_nat_quota",
        "  left out 1: drop_source_unowned", "  left out 2: drop_no_owner"]
    assert timeless(nat.save()[3]) == timeless(kept)


def test_an_aftr_tells_homes_with_the_same_addresses_apart(nat):
    records = [Record(f"2001:db8:{home}::1", f"192.168.1.{host}", port4=2000 + 10 * home + host)
               for home in (1, 2) for host in (2, 3)]
    nat.ns.up("d0", AFTR)
    nat.path.write_bytes(write(Record()))
    assert "for mode 464xlat" in nat.ns.run(f"4rdctl sessions d0 --restore {nat.path}",
                                            status=1).stderr
    assert nat.restore(write(*records, mode=DS_LITE))["restored"] == 4
    [line] = nat.ns.run("4rdctl sessions d0 ipv6 2001:db8:2::1 inner 192.168.1.3 port 5000") \
        .stdout.splitlines()
    assert line.startswith("tcp 2001:db8:2::1 5000 203.0.113.4 2023 inner 192.168.1.3 remote ")
    mode, pref64, _, found = nat.save("inner 192.168.1.2")
    assert (mode, pref64, timeless(found)) == (DS_LITE, "::/0", timeless(records[::2]))


@pytest.mark.parametrize("exists", [False, True])
def test_up_restores_before_there_is_a_route(nat, tmp_path, exists):
    count = 5000
    if exists:
        nat.ns.ip("link add d0 type 4rd")
    (tmp_path / "d0.conf").write_text(f"{PLAT}quota {count}\n")
    first = bytes(Record())
    nat.path.write_bytes(write(*(first[:28] + struct.pack("!HH", 2000 + n, 2000 + n) + first[32:]
                                 for n in range(count))))
    genl, routes = Genl(nat.ns), nat.ns.socket(socket.AF_NETLINK, socket.SOCK_RAW)
    routes.bind((0, RTMGRP_IPV4_ROUTE))
    routes.settimeout(poll.TIMEOUT)
    up = nat.ns.spawn(f"4rdctl up {tmp_path}/d0.conf --restore {nat.path}")
    routes.recv(1)
    assert genl.state("d0", FRD.A_STATE_SESSIONS) == count
    assert up.wait() == 0 and "203.0.113.4/31 dev d0" in nat.ns.ip("route show")


def test_a_failed_save_leaves_the_last_file(nat, tmp_path):
    nat.ns.up("d0", PLAT)
    data = write(*(Record(port6=n, port4=2000 + n) for n in range(1, 600)))
    nat.restore(data)
    (tmp_path / "link").symlink_to(nat.path)
    save = "4rdctl sessions d0 --save"
    said = nat.ns.run(["sh", "-c", f"cd {tmp_path}; ulimit -c 0; ulimit -f 1; {save} saved; "
                       f"trap '' XFSZ; {save} saved; {save} link"], status=1).stderr
    assert "cannot write saved: File too large" in said and "not a regular file" in said
    assert nat.path.read_bytes() == data
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "saved"]
