# SPDX-License-Identifier: GPL-2.0
"""Batches, filters and packets are checked before any device is looked for."""

import pytest

ACCEPTED = "4rdctl: nowhere0: no such device"
ENDS = "from 192.0.2.1 to 192.0.2.2"


@pytest.mark.parametrize("command, bad, message, good", [
    ("binding list", "port 80", "address cannot be 'port'", "192.0.2.1 port 80"),
    ("binding list", "0.0.0.0", "leave it out", ""),
    ("binding list", "b4 ::", "b4 cannot be", "b4 2001:db8::1"),
    ("binding list", "192.0.2.1 port 65536", "0 to 65535", "192.0.2.1 port 65535"),
    ("binding list", "192.0.2.1 psid 1/6", "cannot be 'psid'", "192.0.2.1 port 1 b4 2001:db8::1"),
    ("explain", "from 192.0.2.1", "both from IPV4 and to IPV4", ENDS),
    ("explain", f"tcp udp {ENDS}", "proto twice", f"{ENDS} UDPLite"),
    ("explain", f"gre {ENDS}", "cannot be 'gre'", f"proto 47 {ENDS}"),
    ("explain", f"proto 256 {ENDS}", "0 to 255", f"proto 255 {ENDS}"),
    ("explain", f"proto 47 {ENDS} port 1", "has no ports", f"proto 33 {ENDS} port 1"),
    ("explain", f"{ENDS} id 1", "only icmp", f"icmp {ENDS} id 1"),
    ("explain", f"icmp {ENDS} port 2 id 1", "one ID", f"icmp {ENDS} port 1 id 1"),
    ("explain", f"{ENDS} local 2001:db8::1", "add tunnel",
     f"{ENDS} tunnel 2001:db8::2 local 2001:db8::1"),
    ("explain", f"{ENDS} iif a/b", "iif cannot be", f"{ENDS} iif wan"),
    ("explain", f"{ENDS} length 19", "20 to 65535", f"{ENDS} length 20 df"),
])
def test_words(ctl, command, bad, message, good):
    assert message in ctl(f"{command} nowhere0 {bad}", 1).err
    assert ctl(f"{command} nowhere0 {good}", 1).err.startswith(ACCEPTED)


def test_a_batch_reports_each_bad_line(ctl):
    good = b"binding 192.0.2.1 psid 1/6 b4 2001:db8::1\n\n192.0.2.2 b4 2001:db8::2 lifetime 9\n"
    bad = b"192.0.2.3\n192.0.2.1 b4 2001:db8::3\nhoplimit 9\n"
    no_b4, overlap, setting = ctl("binding add nowhere0 -", 1, input=good + bad).err.splitlines()
    assert no_b4.startswith("-:4: the binding has no b4") and setting.startswith("-:6: ")
    assert overlap.startswith("-:5: the ports overlap") and "(line 1)" in overlap
    assert ctl("binding add nowhere0 -", 1, input=good).err.startswith(ACCEPTED)
    assert ctl("binding del nowhere0 -", 1, input=b"192.0.2.3\n").err.startswith(ACCEPTED)


def test_a_batch_of_nonsense_is_cut_short(ctl):
    errors = ctl("binding del nowhere0 -", 1, input=b"x\n" * 99).err.splitlines()
    assert len(errors) == 21 and "stopped after 20" in errors[-1]
