# SPDX-License-Identifier: GPL-2.0
"""Fails each allocation in turn that is made under the module. kmemleak finds what is left."""

import contextlib
import itertools
import os
import re
from errno import ENOMEM
from pathlib import Path

import pytest

from image import Image
from lab import poll, wire
from lab.aftr import HOME
from lab.domain import INTERNET
from lab.genl import FRD, Refused, nest
from lab.messages import binding, change, configure, sessions
from lab.rfc7600 import to_ipv4
from lab.rfc7915 import cut
from lab.rig import DEV, Outcome, drops
from lab.rtnl import IFF_UP, Rtnl, of_kind
from lab.tap import NO_OFFLOAD
from subjects import ALL, CGNS, FAST, OTHER_SETTINGS, Subject, syn

FAULTS = [Path("/sys/kernel/debug", name) for name in ("failslab", "fail_page_alloc")]

pytestmark = pytest.mark.skipif(not FAULTS[0].exists(), reason="needs make test-debug's kernel")


def set_faults(**values):
    for folder, (name, value) in itertools.product(FAULTS, values.items()):
        (folder / name.replace("_", "-")).write_text(str(value))


@pytest.fixture(scope="module")
def in_turn(module_netns):
    """Yields contexts in which the first allocation fails, then the second, until none does.

    Then all again, with every later allocation failing too: that is what defeats kvmalloc().
    """
    module_netns().ip("link add type 4rd")
    size, start = re.search(r"^4rd (\d+) .* (0x\w+)", Path("/proc/modules").read_text(),
                            re.M).groups()
    own, after = re.search(r"^(\w+) T kmemleak_alloc\n(\w+)", Path("/proc/kallsyms").read_text(),
                           re.M).groups()
    set_faults(verbose=0, ignore_gfp_wait="N", task_filter="Y", times=-1, probability=100,
               require_start=start, require_end=int(start, 16) + int(size),
               reject_start=f"0x{own}", reject_end=f"0x{after}")
    (FAULTS[1] / "min-order").write_text("0")
    nth, rest = (os.open(f"/proc/thread-self/{name}", os.O_RDWR)
                 for name in ("fail-nth", "make-it-fail"))
    spare = []

    @contextlib.contextmanager
    def failing(n, onward):
        os.write(nth, b"%d" % n)
        os.write(rest, b"%d" % onward)
        try:
            yield
        finally:
            os.write(rest, b"0")
            spare.append(int(os.pread(nth, 16, 0)))
            os.write(nth, b"0")

    def turns():
        for onward in False, True:
            for n in itertools.count(1):
                yield failing(n, onward)
                if spare.pop():
                    break

    yield turns
    set_faults(probability=0)
    os.close(nth)
    os.close(rest)


def refused(failing, action):
    try:
        with failing:
            action()
    except Refused as error:
        assert error.errno == ENOMEM, error
        return True
    return False


def exchange(subject, failing, *packets):
    """As a Rig's, which would fail in reading the counters."""
    before = subject.counters()
    with failing:
        (subject.v4 if packets[0][0] >> 4 == 4 else subject.v6).send(*packets)
    return Outcome(subject.v4.packets(), subject.v6.packets(),
                   {name: n - before[name] for name, n in subject.counters().items()
                    if n != before[name]})


def works(subject):
    flow = subject.conversation(wire.udp, subject.peers()[0])
    return subject.crossed(flow.leaving()).payload[8:] == b"data"


def many_bindings(addresses):
    return nest(FRD.A_BINDINGS, *(binding(f"10.0.0.{n}", psid, 4, f"2001:db8:{n:x}::{psid:x}",
                                          kind=FRD.A_LIST_ITEM)
                                  for n in range(1, addresses + 1) for psid in range(1, n % 4 + 2)))


@pytest.mark.parametrize("old, new", [("4rd-br", "lwaftr"), ("lwaftr", "4rd-ce"), ("b4", "siit"),
                                      ("map-t-br", "plat"), ("plat", "map-t-br"),
                                      ("plat", "aftr"), ("aftr", "aftr-host"), ("aftr-host", "b4"),
                                      ("4rd-u-br", "4rd-u-ce")])
def test_load(netns, in_turn, old, new):
    subject, model = Subject(netns("dut"), old), Subject(netns("model"), new)
    change(model, FRD.CMD_SET, FAST)
    if new == "lwaftr":
        Image(Image.of(model.genl, model.ns.ifindex(DEV)).settings,
              [many_bindings(20)]).load(model.genl, model.ns.ifindex(DEV))
    device = subject.genl, subject.ns.ifindex(DEV)
    before, after = Image.of(*device), Image.of(model.genl, model.ns.ifindex(DEV))
    refusals = 0

    for failing in in_turn():
        if refused(failing, lambda: after.load(*device)):
            refusals += 1
            assert Image.of(*device) == before and works(subject)
        else:
            assert Image.of(*device) == after
            before.load(*device)
    assert refusals


@pytest.mark.parametrize("address", ["192.0.2.18", "10.0.0.1"])
def test_one_binding(netns, in_turn, address):
    subject, item = Subject(netns("dut"), "lwaftr"), binding(address, 9, 8, "2001:db8::9")
    device = subject.genl, subject.ns.ifindex(DEV)
    without = Image.of(*device)
    change(subject, FRD.CMD_BINDING_ADD, item)
    within, refusals = Image.of(*device), 0

    for command, before, after in ((FRD.CMD_BINDING_ADD, without, within),
                                   (FRD.CMD_BINDING_DEL, within, without)):
        for failing in in_turn():
            before.load(*device)
            failed = refused(failing, lambda: change(subject, command, item))
            assert Image.of(*device) == (before if failed else after)
            refusals += failed
    assert refusals and works(subject)


@pytest.mark.parametrize("kind", ["lwaftr", "plat", "aftr-host"])
def test_reading(netns, in_turn, kind):
    subject = Subject(netns("dut"), kind)
    device, images = (subject.genl, subject.ns.ifindex(DEV)), []
    whole = Image.of(*device)
    assert sum(refused(failing, lambda: images.append(Image.of(*device))) for failing in in_turn())
    assert images and all(image == whole for image in images)


@pytest.mark.parametrize("kind", ["4rd-ce", "plat", "aftr-host"])
def test_new_device(netns, in_turn, kind, request):
    model, ns = Subject(netns("model"), kind), netns("dut")
    image, rtnl, refusals = Image.of(model.genl, model.ns.ifindex(DEV)), Rtnl(ns), 0
    data = of_kind("4rd", image.settings, *image.tables)
    # Deeper down are the hundreds of files that sysfs makes for any device.
    set_faults(stacktrace_depth=12)
    request.addfinalizer(lambda: set_faults(stacktrace_depth=32))

    for failing in in_turn():
        try:
            with failing:
                rtnl.add(9, DEV, data, on=IFF_UP)
        except Refused:
            # sysfs and the stack's notifiers have error codes of their own.
            refusals += 1
            pytest.raises(OSError, ns.ifindex, DEV)
        else:
            rtnl.delete(9)
    assert refusals


@pytest.mark.parametrize("kind", ["lwaftr", "map-t-br", "plat", "aftr", "4rd-u-br"])
def test_reassembly(netns, in_turn, kind):
    subject, data, ids = Subject(netns("dut"), kind), wire.filler(100), itertools.count(1)
    flow = subject.conversation(wire.udp, subject.peers()[0])
    shapes = [lambda: cut(flow.entering(data), 48, next(ids)),
              lambda: cut(flow.leaving(data), 48, next(ids))]
    if subject.node:
        # It reassembles only what comes to a shared address out of order.
        shapes = [lambda: cut(flow.entering(data), 48, next(ids))[::-1]]
    elif not subject.translates:
        shapes.append(lambda: map(flow.across, cut(flow.leaving(data).inner, 48, next(ids))))

    for pieces in shapes:
        losses = 0
        for failing in in_turn():
            outcome = exchange(subject, failing, *pieces())
            left = outcome.v4 + outcome.v6
            assert subject.node or all(packet.endswith(data) for packet in left)
            assert left or drops(outcome) or outcome.counters.get("rx_packets"), outcome
            losses += "drop_no_memory" in outcome.counters
            if subject.node:
                assert wire.join([*map(to_ipv4, subject.exchange(*pieces()).v6)]).endswith(data)
            else:
                assert subject.passes(*pieces()).endswith(data)
        assert losses
    subject.ns.ip(f"link set {DEV} down")
    assert subject.genl.state(DEV, FRD.A_STATE_FRAG_BYTES) == 0


def totals(subject):
    """One number, while each subscriber has one session."""
    return {subject.genl.state(DEV, kind) for kind in (
        FRD.A_STATE_SESSIONS, FRD.A_STATE_MAPPINGS, FRD.A_STATE_SUBSCRIBERS,
        *[FRD.A_STATE_BLOCKS] * (subject.kind == "aftr-host"))}


@pytest.mark.parametrize("kind", CGNS)
@pytest.mark.parametrize("build", [wire.udp, syn])
def test_sessions(netns, in_turn, kind, build):
    subject, losses, clients = Subject(netns("dut"), kind), 0, 0

    for failing in in_turn():
        clients += 1
        packet = subject.from_client(build((HOME, 40000), (INTERNET, 80)),
                                     f"2001:db8:1:{clients:x}::1")
        outcome = exchange(subject, failing, packet)
        assert outcome.counters.get("rx_packets") or drops(outcome) == {"drop_no_memory": 1}
        losses += totals(subject) == {clients - 1}
        assert totals(subject) in ({clients - 1}, {clients})
        subject.crossed(packet)
        assert totals(subject) == {clients}
    assert losses


@pytest.mark.parametrize("kind", CGNS)
def test_restoring_sessions(netns, in_turn, kind):
    subject, losses, clients = Subject(netns("dut"), kind), 0, 0

    for failing in in_turn():
        clients += 1
        item = sessions(subject.session(clients))
        refused(failing, lambda: change(subject, FRD.CMD_SESSION_ADD, item))
        losses += totals(subject) == {clients - 1}
        assert totals(subject) in ({clients - 1}, {clients})
        change(subject, FRD.CMD_SESSION_ADD, item)
        assert totals(subject) == {clients}
    assert losses


@pytest.mark.parametrize("kind", ALL)
def test_every_packet(netns, in_turn, kind):
    subject = Subject(netns("dut"), kind)
    datagrams = list(subject.datagrams())
    configure(subject, **OTHER_SETTINGS[kind])
    for item in datagrams:
        pieces, vnet = ([item[0]], item[1]) if isinstance(item, tuple) else (item, NO_OFFLOAD)
        for failing in in_turn():
            with failing:
                (subject.v4 if pieces[0][0] >> 4 == 4 else subject.v6).send(*pieces, vnet=vnet)

    assert subject.counters()["drop_no_memory"]
    poll.until(subject.drops_add_up, "each drop to have one reason")
    subject.v4.frames(), subject.v6.frames()
    assert works(subject)
