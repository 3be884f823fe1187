# SPDX-License-Identifier: GPL-2.0
"""FRD_CMD_XDP_ATTACH, and the life of a program whose device or interface goes away."""

import struct
import subprocess
from errno import EBADF, EINVAL, ENODEV

import pytest

from lab import bpf, wire
from lab.genl import FRD, Refused, attr, nest, u32
from lab.messages import change, settings
from lab.rig import CORE_ROUTER, DEV, INTERNET_ROUTER, neighbour
from lab.rtnl import Rtnl
from lab.sites import on
from lab.xdp import Side

# sizeof(struct frd_xdp_state)
STATE_SIZE = 16 + (1 << 16) // 8
pytestmark = on("lwaftr")


def attach(relay, ifindex, program):
    change(relay.site, FRD.CMD_XDP_ATTACH, u32(FRD.A_XDP_IFINDEX, ifindex),
           u32(FRD.A_XDP_PROG_FD, program))


def refusal(request, *args):
    with pytest.raises(Refused) as refused:
        request(*args)
    assert refused.value.extack
    return refused.value.errno


def active(relay):
    return relay.site.genl.state(DEV, FRD.A_STATE_XDP_ACTIVE)


def check_plain_routing(relay):
    """Packets of the sorts that the program redirects, for somewhere else."""
    ipv4 = wire.udp(("203.0.113.9", 7), ("198.19.0.9", 7))
    ipv6 = wire.tunnel("2001:db8:7::1", "2001:db8:8::1", ipv4)
    relay.drain()
    relay.send(ipv4, ipv6)
    assert [packet for *_, packet in relay.drain() if not packet.icmp] == [ipv4.forwarded(),
                                                                           ipv6.but(ttl=63)]


def test_the_device_goes_down_and_up(own_relay):
    check_plain_routing(own_relay)
    own_relay.ns.ip(f"link set {DEV} down")
    assert not active(own_relay)
    check_plain_routing(own_relay)
    own_relay.ns.ip(f"link set {DEV} up", f"route replace 192.0.2.0/24 dev {DEV}")
    own_relay.forwards()


@pytest.mark.parametrize("how", ["deleted", "moved", "unloaded"])
def test_the_device_goes_away(own_relay, netns, how):
    """Another interface then gets its index, and must get no frame."""
    relay, index = own_relay, own_relay.ns.ifindex(DEV)
    relay.forwards()
    if how == "unloaded":
        subprocess.run(["rmmod", "4rd"], check=True)
        subprocess.run(["modprobe", "4rd"], check=True)
    else:
        relay.ns.ip(f"link del {DEV}" if how == "deleted" else
                    f"link set {DEV} netns {netns().name}")
    check_plain_routing(relay)
    relay.ns.ip(f"link add heir index {index} up type dummy")
    check_plain_routing(relay)


def test_the_setting_is_removed(own_relay):
    """By netlink, which leaves the programs attached."""
    relay, program = own_relay, bpf.attached(own_relay.ns, "v4")
    change(relay.site, FRD.CMD_SET, attr(FRD.A_RESET, struct.pack("Q", 1 << FRD.A_SET_XDP)),
           settings())
    relay.forwards(by_xdp=0)
    change(relay.site, FRD.CMD_SET, nest(FRD.A_SETTINGS, nest(FRD.A_SET_XDP, nest(
        FRD.A_LIST_ITEM, attr(FRD.A_FASTPATH_IFNAME, b"v4\0")))))
    relay.forwards(by_xdp=0)
    attach(relay, relay.ns.ifindex("v4"), program)
    relay.forwards(by_xdp=1)


def test_an_interface_is_renamed_or_loses_its_program(own_relay):
    relay = own_relay
    relay.ns.ip("link set v6 down", "link set v6 name other", "link set other up",
                "addr add 2001:db8:cafe::1/64 dev other nodad", neighbour(CORE_ROUTER, "other"),
                f"route add ::/0 via {CORE_ROUTER}")
    assert active(relay) == 1
    relay.forwards(by_xdp=1)
    relay.ns.ip("link set v4 xdp off")
    assert not active(relay)
    relay.forwards(by_xdp=0)


@pytest.mark.parametrize("how", ["deleted", "moved"])
def test_an_interface_goes_away(own_relay, netns, how):
    relay = own_relay
    relay.links.remove(relay.site.v4)
    relay.ns.ip("link del v4" if how == "deleted" else f"link set v4 netns {netns().name}",
                "addr add 198.51.100.1/24 dev v6", neighbour(INTERNET_ROUTER, "v6"),
                f"route add default via {INTERNET_ROUTER}")
    assert active(relay) == 2
    relay.sides[4] = relay.sides[6]
    relay.forwards()


def test_wrong_interfaces_and_programs_are_refused(own_relay):
    relay, ns = own_relay, own_relay.ns
    relay.add_tap("unnamed")
    v4, ours = ns.ifindex("v4"), bpf.attached(ns, "v4")
    for attrs in [], [u32(FRD.A_XDP_IFINDEX, v4)], [u32(FRD.A_XDP_PROG_FD, ours)]:
        assert refusal(change, relay.site, FRD.CMD_XDP_ATTACH, *attrs) == EINVAL
    for ifindex in 0, 9999, 2 ** 32 - 1, *map(ns.ifindex, ("lo", DEV, "unnamed")):
        assert refusal(attach, relay, ifindex, ours) == ENODEV
    for fd in 9999, 2 ** 32 - 1:
        assert refusal(attach, relay, v4, fd) == EBADF
    state = bpf.new_map(ns, STATE_SIZE)
    for fd in (relay.site.v4.fd, state, bpf.attached(ns, "v6"), bpf.load(ns, bpf.passing(state)),
               bpf.load(ns, bpf.passing(state), bpf.PROG_SCHED_CLS)):
        assert refusal(attach, relay, v4, fd) == EINVAL
    relay.forwards()
    attach(relay, v4, ours)
    relay.forwards()


def test_wrong_maps_are_refused(own_relay):
    ns, rtnl, v4 = own_relay.ns, Rtnl(own_relay.ns), own_relay.ns.ifindex("v4")

    def offer(*maps):
        program = bpf.load(ns, bpf.passing(*(bpf.new_map(ns, *shape) for shape in maps)))
        bpf.attach(rtnl, v4, program)
        attach(own_relay, v4, program)

    for maps in ([], [[STATE_SIZE - 4]], [[STATE_SIZE + 4]], [[STATE_SIZE, bpf.MAP_HASH]],
                 [[STATE_SIZE, bpf.MAP_PERCPU_ARRAY]], [[STATE_SIZE, bpf.MAP_ARRAY, 2]],
                 [[STATE_SIZE]] * 2):
        assert refusal(offer, *maps) == EINVAL
    offer([STATE_SIZE])
    own_relay.forwards(by_xdp=1)


def test_frames_that_another_program_redirects_are_dropped_and_counted(own_relay):
    relay, (entering, _) = own_relay, own_relay.pairs()[0]
    tap = relay.add_tap("foreign")
    bpf.attach(Rtnl(relay.ns), relay.ns.ifindex("foreign"),
               bpf.load(relay.ns, bpf.redirecting(relay.ns.ifindex(DEV))))
    frame = Side(tap).arriving(entering)
    # The last has a tag, but of an interface that the device does not serve.
    tag = relay.ns.ifindex("foreign").to_bytes(4, "little") + bytes(8) + b"\x88\xb5\0\0"
    with relay.counting() as counters:
        tap.write(frame, frame[:14], tag, tag + frame)
    assert (relay.drain(), counters) == ([], {"drop_not_ipv4": 4, "xdp_packets": 0})
    relay.forwards()
