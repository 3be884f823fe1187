# SPDX-License-Identifier: GPL-2.0
"""A Rig for each stateless translator, so that one test can run on all of them.

    near --- entering, IPv4 --> [ device ] --- entered, IPv6 --> far
    near <-- left, IPv4 ------- [ device ] <-- leaving, IPv6 --- far

On a relay, near is on the Internet, and far is an IPv6 host or the subscriber alice. On a CE, near
is on the LAN and far is on the Internet.
"""

import contextlib
import fcntl
import struct

import pytest

from lab import wire
from lab.domain import INTERNET, SHARED_RULE, WHOLE_RULE, Domain
from lab.rfc7915 import embed, from6, message, ping, to6, with_ids_of
from lab.rig import CORE_ROUTER, LAN_HOSTS
from lab.sites import SharedRig, free_ports

SIOCSIFMTU = 0x8922

PREF64, DMR = "2001:db8:64::/96", "2001:db8:ffff::/64"
CLAT_PREFIX, CLAT_ADDRESS, CLAT_IPV4 = "2001:db8:46::/96", "2001:db8:46::1", "192.0.0.1"
# The SIIT's IPv6 hosts have these addresses, inside PREF64.
SERVERS, SERVER = "192.0.2.0/24", "192.0.2.33"
# The source of errors from routers that have no IPv4 address: RFC 7600.
DUMMY = "192.0.0.8"

MAP = Domain("map-e")
MAP_T = f"mode map-t\npref64 {DMR}\n" + "".join(
    "rule {} {} ea-len {}\n".format(*rule) for rule in (SHARED_RULE, WHOLE_RULE))
CONFS = {
    "siit": f"mode siit\nrole br\npref64 {PREF64}\nroute {SERVERS}\n",
    "map-t-br": f"{MAP_T}role br\n",
    "clat": f"mode 464xlat\npref64 {PREF64}\nprefix {CLAT_PREFIX}\n",
    "map-t-ce": f"{MAP_T}prefix {MAP.alice.prefix}\n",
    "clat-nat": f"mode 464xlat\npref64 {PREF64}\nlocal {CLAT_ADDRESS}\n",
}
ALL = tuple(CONFS)
RELAYS, NO_NAT, NATS = ALL[:2], ALL[:3], ALL[3:]


class Flow:
    """The four forms of a conversation's packets. Each takes the arguments of `build`.

    near6 and far6 are the ends' IPv6 addresses, and public is near after any NAT.
    """

    def __init__(self, build, near, far, near6, far6, public=None):
        self.build, self.near, self.far, self.public = build, near, far, public or near
        self.near6, self.far6 = near6, far6

    def entering(self, *data, **header):
        return self.build(self.near, self.far, *data, **header)

    def entered(self, *data, ttl=63, **header):
        return to6(self.build(self.public, self.far, *data, ttl=ttl, **header),
                   self.near6, self.far6)

    def leaving(self, *data, **header):
        return to6(self.build(self.far, self.public, *data, **header), self.far6, self.near6)

    def left(self, *data, ttl=63, **header):
        return from6(self.build(self.far, self.near, *data, ttl=ttl, **header))

    def returned(self, *data, ttl=63, **header):
        """What entered, as it is quoted in an error that left."""
        return from6(self.entering(*data, ttl=ttl, **header))

    def error_entering(self, kind, quote, rest=0):
        """near's error about a packet that left."""
        return message(self.near[0], self.far[0], kind, quote, rest)

    def error_entered(self, kind, quote, rest=0):
        return message(self.near6, self.far6, kind, quote, rest, ttl=63)

    def error_leaving(self, kind, quote, rest=0, src=None):
        """far's error, or a router's, about a packet that entered."""
        return message(src or self.far6, self.near6, kind, quote, rest)

    def error_left(self, kind, quote, rest=0, src=None):
        return from6(message(src or self.far[0], self.near[0], kind, quote, rest, ttl=63))


class ExactRig(SharedRig):
    """A SharedRig that compares whole packets."""

    # An expected packet, with what the device was free to choose taken from the actual one.
    as_chosen = staticmethod(with_ids_of)

    def expect(self, sent, expected, counters=None, **options):
        """Assert all that leaves when these are sent, IPv4 first, and the counters that move.

        By default, each packet that leaves counts as one that passed.
        """
        outcome = self.exchange(*sent, **options)
        left = outcome.v4 + outcome.v6
        expected = sorted(expected, key=lambda packet: packet[0] >> 4)
        for i, (actual, wanted) in enumerate(zip(left, expected)):
            wanted = self.as_chosen(actual, wanted)
            assert actual == wanted, \
                f"packet {i}, {outcome.counters}\n   got {actual!r}\nwanted {wanted!r}"
        assert len(left) == len(expected), outcome
        if counters is None:
            counters = passed(expected)
        assert outcome.counters == counters, f"{outcome.counters} instead of {counters}"
        return left

    def translates(self, *pairs, **counters):
        """Each pair is a packet and what it becomes, or None. Further counters may move."""
        expected = [after for _, after in pairs if after]
        return self.expect([before for before, _ in pairs], expected,
                           {**passed(expected), **counters})

    @contextlib.contextmanager
    def link_mtu(self, **mtus):
        """Give v4 or v6 another MTU for a while."""
        def change(name, mtu):
            fcntl.ioctl(self.ns.control, SIOCSIFMTU, struct.pack("16si20x", name.encode(), mtu))

        with contextlib.ExitStack() as stack:
            for name, mtu in mtus.items():
                stack.callback(change, name, 1500)
                change(name, mtu)
            yield


class Translator(ExactRig):
    def __init__(self, ns, kind, conf=None, **options):
        self.kind, self.conf = kind, "path-mtu 1500\n" + (conf or CONFS.get(kind))
        super().__init__(ns, self.conf, **options)
        if kind == "siit":
            ns.ip(f"route add {embed(PREF64, SERVERS[:-3])}/120 via {CORE_ROUTER}")
        if kind in NATS:
            # The tests' TCP keeps to no window.
            ns.sysctl({"net.netfilter.nf_conntrack_tcp_be_liberal": 1})

    def flow(self, build=wire.udp, **opening):
        """A new Flow. A NAT is sent its first packet, which `opening` describes."""
        pref64 = DMR if self.kind.startswith("map-t") else PREF64
        remote = INTERNET, None if build is ping else next(free_ports)
        if self.kind == "siit":
            return Flow(build, remote, (SERVER, 40000), embed(pref64, INTERNET),
                        embed(pref64, SERVER))
        if self.kind == "map-t-br":
            return Flow(build, remote, MAP.alice.end, embed(pref64, INTERNET), MAP.alice.ipv6)
        near6, public = {"clat": (embed(CLAT_PREFIX, LAN_HOSTS[0]), None),
                         "clat-nat": (CLAT_ADDRESS, CLAT_IPV4),
                         "map-t-ce": (MAP.alice.ipv6, MAP.alice.ipv4)}[self.kind]
        flow = Flow(build, (LAN_HOSTS[0], 40000 + next(free_ports)), remote, near6,
                    embed(pref64, INTERNET))
        if public:
            flow.public = public, self.passes(flow.entering(**opening)).word(
                44 if build is ping else 40)
        return flow

    def check_both_ways(self, flow=None):
        flow = flow or self.flow()
        self.translates((flow.entering(), flow.entered()), (flow.leaving(), flow.left()))


def zero_checksum(udp):
    return udp.but(payload=wire.patched(udp.payload, 6, 0))


def passed(packets):
    names = ["rx_packets" if packet[0] >> 4 == 4 else "tx_packets" for packet in packets]
    return {name: names.count(name) for name in set(names)}


@pytest.fixture
def xlat(sites, kind):
    """Shared by all tests, which leave no setting, path MTU or fragment behind."""
    return sites(kind, Translator)
