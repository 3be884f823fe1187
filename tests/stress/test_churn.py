# SPDX-License-Identifier: GPL-2.0
"""Everything changes and vanishes while each CPU sends traffic without a pause.

    mutate --- tap v4 [ source ] --- macvlan v4 [ home, with the device ]
    mutate --- tap v6 [        ] --- macvlan v6 [                       ]

A round loads another mode and then its own, changes settings, sees traffic pass both ways, and
then recovers from one event, such as the loss of an interface. A macvlan has no XDP, so for that
path each is a veth, with a bridge between its peer and the tap.
"""

import contextlib
import os
import random
import struct
import subprocess

import pytest

from image import Image
from lab import bpf, poll
from lab.genl import FRD, Genl, Refused, attr, nest, u32
from lab.messages import binding, settings
from lab.netns import XDP_PATH, Netns, check, libc
from lab.offload import face_xdp, set_features
from lab.rig import BR_IPV4, DEV
from lab.rtnl import IFF_NOARP, IFF_UP, IFLA_IFNAME, IFLA_LINK, IFLA_NET_NS_FD, Rtnl, of_kind
from lab.tap import OWN_MAC
from scale import SEED, STRESS, sized
from subjects import ALL, CGNS, FAST, NATS, OTHER_SETTINGS, RELAYS, XDP, Subject

V4, V6, DEVICE, IDLE = 101, 102, 103, 104
SYS_DELETE_MODULE, SYS_FINIT_MODULE = 176, 313
IFLA_ADDRESS, IFLA_MASTER, VETH_INFO_PEER = 1, 10, 1
PASSTHRU = of_kind("macvlan", u32(1, 8))
ON_V6 = nest(FRD.A_SETTINGS, attr(FRD.A_SET_DEV, b"v6\0"))
STRANGER = Image(settings(mode=FRD.MODE_DS_LITE, br="2001:db8::1", local="2001:db8::2"), [])
STRIPS = settings(mode=FRD.MODE_LW4O6, role=FRD.ROLE_BR, br="2001:db8::1", uid_option=FRD.UID_STRIP)


class Churn:
    def __init__(self, subject, rng):
        self.subject, self.rng, self.source = subject, rng, Rtnl(subject.ns)
        self.image = Image.of(subject.genl, subject.ns.ifindex(DEV))
        self.source.delete(subject.ns.ifindex(DEV))
        self.away = Netns("away")
        self.hold_uid_key()
        self.build_home()

    def close(self):
        self.home.close()
        self.away.close()

    def hold_uid_key(self):
        """uid-option's first user and its last patch the data path: see hooks_in_use()."""
        self.source.add(IDLE, "idle", of_kind("4rd", STRIPS))

    def build_home(self):
        self.home = Netns("home")
        self.home.sysctl({"net.ipv4.ip_forward": 1})
        self.rtnl, self.genl = Rtnl(self.home), Genl(self.home)
        for index, name in (V4, "v4"), (V6, "v6"):
            poll.until(lambda: self.plug(index, name), "the last namespace to let go of its links")
        self.create()

    def plug(self, index, name):
        with contextlib.suppress(Refused):
            self.source.add(index, name, u32(IFLA_LINK, self.subject.ns.ifindex(name)), PASSTHRU,
                            on=IFF_UP | IFF_NOARP, into=self.home)
            self.route(index)
            return True

    def route(self, index):
        if index == V4 and self.subject.kind == "aftr-host":
            self.rtnl.address(f"{BR_IPV4}/24", index)
        self.rtnl.route("::/0" if index == V6 else
                        "0.0.0.0/0" if self.subject.is_relay else self.subject.lan, index)

    def create(self):
        self.rtnl.add(DEVICE, DEV, of_kind("4rd"))
        self.start()

    def start(self):
        self.rtnl.link(DEVICE, on=IFF_UP)
        self.rtnl.route("192.0.0.0/5" if self.subject.is_relay else "0.0.0.0/0", DEVICE)

    def change(self, command, *attrs):
        self.genl.request(command, u32(FRD.A_IFINDEX, DEVICE), *attrs)

    def reconfigure(self):
        self.image.load(self.genl, DEVICE)
        self.rng.choice([STRANGER, self.image]).load(self.genl, DEVICE)
        self.image.load(self.genl, DEVICE)
        for change in self.rng.sample([FAST, ON_V6, settings(frag_memory=1 << 16),
                                       settings(**OTHER_SETTINGS[self.subject.kind])], 3):
            self.change(FRD.CMD_SET, change)
        if self.subject.kind == "lwaftr":
            for command in FRD.CMD_BINDING_ADD, FRD.CMD_BINDING_DEL:
                self.change(command, binding(self.subject.domain.alice.ipv4, 9, 8, "2001:db8::9"))
        elif self.subject.kind in CGNS:
            # rtnetlink does not wait for the sessions to end.
            self.rtnl.link(DEVICE, of_kind("4rd", settings(port_block=self.rng.choice([0, 2, 64]))))

    def see_traffic(self):
        def passed():
            counters = self.genl.counters(DEV)
            # This carrier NAT has not the mappings that the seeds were made for.
            return (counters["rx_packets"], counters["tx_packets"]
                    + counters["tx_dropped"] * (self.subject.kind in CGNS))

        before = passed()
        poll.until(lambda: all(map(int.__gt__, passed(), before)), "traffic both ways")

    def leave(self):
        self.rtnl.link(DEVICE, on=IFF_UP, into=self.away)

    def underlay_vanishes(self):
        index, name = self.rng.choice([(V6, "v6"), (V6, "v6"), (V4, "v4")])
        self.rtnl.delete(index)
        assert self.plug(index, name)

    def device_moves(self):
        self.leave()
        there = Rtnl(self.away)
        with there.sock:
            there.link(DEVICE, into=self.home)
        self.start()

    def device_is_deleted(self):
        self.rtnl.delete(DEVICE)
        self.create()

    def its_namespace_dies(self):
        self.leave()
        self.away.close()
        self.away = Netns("away")
        self.create()

    def its_underlay_dies(self):
        if self.rng.getrandbits(1):
            self.leave()
        self.home.close()
        self.build_home()
        with self.away.entered():
            poll.until(lambda: DEV not in open("/proc/thread-self/net/dev").read(),
                       "the device to go with its underlay")

    def module_is_unloaded(self):
        poll.until(lambda: not libc.syscall(SYS_DELETE_MODULE, b"4rd", os.O_NONBLOCK), "rmmod")
        with open(os.environ["FRD_MODULE"]) as module:
            check(libc.syscall(SYS_FINIT_MODULE, module.fileno(), b"", 0))
        self.genl = Genl(self.home)
        self.hold_uid_key()
        self.create()


class XdpChurn(Churn):
    def __init__(self, subject, rng):
        """A program's first interface and its last patch the kernel: see hooks_in_use()."""
        ns = subject.ns
        ns.ip("link add idle4 type veth peer name idle6", *(
            line for name in ("v4", "v6") for line in (
                f"link set {name} address 02:00:00:00:00:09",
                f"link add br-{name} up type bridge mcast_snooping 0",
                f"link set {name} master br-{name}")))
        subject.set("xdp none")
        subject.set("xdp idle4 xdp idle6")
        self.programs = {V4: bpf.attached(ns, "idle4"), V6: bpf.attached(ns, "idle6")}
        super().__init__(subject, rng)

    def plug(self, index, name):
        ns = self.subject.ns
        peer = struct.pack("4xi8x", index + 100) + attr(IFLA_IFNAME, f"to-{name}\0".encode())
        with contextlib.suppress(Refused), open(ns.path) as source:
            self.rtnl.add(index, name, attr(IFLA_ADDRESS, bytes.fromhex(OWN_MAC.replace(":", ""))),
                          of_kind("veth", attr(VETH_INFO_PEER,
                                               peer + u32(IFLA_NET_NS_FD, source.fileno()))),
                          on=IFF_UP | IFF_NOARP)
            face_xdp(ns, f"to-{name}")
            set_features(self.home, name, {"rx-vlan-hw-parse": False,
                                           "rx-vlan-stag-hw-parse": False})
            self.source.link(index + 100, u32(IFLA_MASTER, ns.ifindex(f"br-{name}")), on=IFF_UP)
            bpf.attach(self.rtnl, index, self.programs[index])
            self.route(index)
            return True

    def reconfigure(self):
        super().reconfigure()
        if self.subject.kind == "aftr":
            # Adding the option suspends XDP.
            self.change(FRD.CMD_SET, settings(uid_option=FRD.UID_KEEP))
        self.change(FRD.CMD_SET, XDP)
        for index, program in self.programs.items():
            poll.until(lambda: self.hand_over(index, program), "the last device to let go")

    def hand_over(self, index, program):
        with contextlib.suppress(Refused):
            self.change(FRD.CMD_XDP_ATTACH, u32(FRD.A_XDP_IFINDEX, index),
                        u32(FRD.A_XDP_PROG_FD, program))
            return True

    def see_traffic(self):
        before = self.genl.xdp_packets(DEV)
        super().see_traffic()
        poll.until(lambda: self.genl.xdp_packets(DEV) > before, "traffic through XDP")


# The longer an event takes, the rarer it is.
EVENTS = {Churn.underlay_vanishes: 7, Churn.device_moves: 4, Churn.device_is_deleted: 4,
          Churn.its_namespace_dies: 2, Churn.its_underlay_dies: 2, Churn.module_is_unloaded: 1}
if STRESS:
    RUNS = [(kind, "device") for kind in ALL if not XDP_PATH] + [(kind, "xdp") for kind in RELAYS]
elif XDP_PATH:
    RUNS = [("lwaftr", "xdp"), ("plat", "xdp")]
else:
    RUNS = [(kind, "device") for kind in ("lwaftr", NATS[SEED % len(NATS)], "plat", "aftr-host")]
ROUNDS = sized(len(EVENTS) // len(RUNS), 1000 / len(RUNS))


def flood(subject, seeds):
    taps, floods = (subject.v4.fd, subject.v6.fd), []
    for cpu in os.sched_getaffinity(0):
        process = subject.ns.spawn(f"mutate {SEED + cpu} {taps[0]} {taps[1]}", pass_fds=taps,
                                   stdin=subprocess.PIPE)
        os.sched_setaffinity(process.pid, {cpu})
        with process.stdin:
            process.stdin.write(seeds)
        floods.append(process)
    return floods


@pytest.fixture(scope="module", autouse=True)
def hooks_in_use(module_netns):
    """A hook's first user and its last patch the kernel, which QEMU may miss on a busy CPU."""
    chains = "".join(f"chain {hook}s {{ type filter hook {hook} priority 0; }}\n"
                     for hook in ("prerouting", "input", "forward", "output", "postrouting"))
    module_netns().run("nft -f -", f"table inet idle {{\n{chains}}}\ntable netdev idle {{\n"
                       "chain first { type filter hook ingress device lo priority 0; }\n}\n")


@pytest.mark.parametrize("kind, path", RUNS)
def test_churn(netns, kind, path):
    subject = Subject(netns("source"), kind, xdp=path == "xdp")
    rng = random.Random(f"{SEED} {kind}")
    if STRESS:
        deck = [event for event, weight in EVENTS.items() for _ in range(weight)]
        events = [event for _ in range(0, ROUNDS, len(deck))
                  for event in rng.sample(deck, len(deck))][:ROUNDS]
    else:
        events = list(EVENTS)[RUNS.index((kind, path))::len(RUNS)]
    seeds = subject.seeds()

    with contextlib.closing((XdpChurn if path == "xdp" else Churn)(subject, rng)) as churn:
        floods = flood(subject, seeds)
        for event in events:
            churn.reconfigure()
            churn.see_traffic()
            event(churn)
        churn.reconfigure()
        churn.see_traffic()
    assert all(process.poll() is None for process in floods)
