# SPDX-License-Identifier: GPL-2.0
"""A Rig for each mode and role, so that one test can run on all of them.

    near --- entering --> [ device ] --- entered, in the tunnel --> far
    near <-- left ------- [ device ] <-- leaving, in the tunnel --- far

On a BR, near is on the Internet and far is the subscriber alice. On a CE, which is alice's, near
is on the LAN and far is on the Internet.
"""

import contextlib
import functools
import itertools
import struct

import pytest

from lab import genl, wire
from lab.domain import BR, INTERNET, Domain
from lab.fixtures import namespaces
from lab.genl import FRD
from lab.rig import DEV, LAN_HOSTS, Outcome, Rig

KINDS = {"4rd-br": "4rd", "lwaftr": "lw4o6", "map-br": "map-e",
         "4rd-ce": "4rd", "lwb4": "lw4o6", "map-ce": "map-e", "b4": "ds-lite"}
ALL = tuple(KINDS)
BRS, NAT_CES, CES = ALL[:3], ALL[3:6], ALL[3:]
# All but the B4, which knows nothing of ports and hides the tunnel's MTU.
SHARING = BRS + NAT_CES

TOTALS = ("rx_bytes", "tx_bytes", "rx_dropped", "tx_dropped")
free_ports = itertools.count(100)


class Flow:
    """The four forms of a conversation's packets. In the tunnel, near appears as public."""

    def __init__(self, build, near, far, public=None):
        self.near, self.far, self.public = near, far, public or near
        self.entering = functools.partial(build, near, far)
        self.entered = functools.partial(build, self.public, far, ttl=63)
        self.leaving = functools.partial(build, far, self.public)
        self.left = functools.partial(build, far, near, ttl=63)


class SharedRig(Rig):
    """A Rig that many tests use in turn."""

    def exchange(self, *packets, **options):
        """As a Rig's, but with lab.wire's packets, and without the counters that are sums."""
        self.v4.frames(), self.v6.frames()
        with self.counting() as changes:
            self.send(*packets, **options)
        return Outcome(*([wire.parse(packet) for packet in tap.raw()]
                         for tap in (self.v4, self.v6)), changes)

    def send(self, *packets, **options):
        for packet in packets:
            (self.v4 if packet[0] >> 4 == 4 else self.v6).send(packet, **options)

    @contextlib.contextmanager
    def counting(self):
        before, changes = self.counters(), {}
        yield changes
        changes.update((name, value - before[name]) for name, value in self.counters().items()
                       if value != before[name] and name not in TOTALS)

    @contextlib.contextmanager
    def settings(self, **values):
        """Change numeric settings for a while, without starting a process. None is the default."""
        kinds = {genl.UAPI[f"A_SET_{name.upper()}"]: value for name, value in values.items()}
        given = genl.parse(self.genl.get(DEV)[FRD.A_SETTINGS])
        index = genl.u32(FRD.A_IFINDEX, self.genl.ns.ifindex(DEV))
        reset = genl.attr(FRD.A_RESET, struct.pack("Q", sum(1 << kind for kind in kinds)))

        def apply(attrs):
            self.genl.request(FRD.CMD_SET, index, reset, genl.nest(FRD.A_SETTINGS, *attrs))

        apply(genl.u32(*new) for new in kinds.items() if new[1] is not None)
        try:
            yield
        finally:
            apply(genl.attr(*old) for old in given if old[0] in kinds)

    def held(self):
        """The bytes that wait for reassembly."""
        return self.genl.state(DEV, FRD.A_STATE_FRAG_BYTES)


class Site(SharedRig):
    def __init__(self, ns, kind, conf=None, **options):
        self.kind, self.is_br, self.domain = kind, kind in BRS, Domain(KINDS[kind])
        alice = self.domain.alice
        self.local, self.remote = (BR, alice.ipv6) if self.is_br else (alice.ipv6, BR)
        self.conf = conf or (self.domain.br_conf() if self.is_br else self.domain.ce_conf(alice))
        super().__init__(ns, self.conf, **options)
        if kind in NAT_CES:
            # The tests' TCP keeps to no window.
            ns.sysctl({"net.netfilter.nf_conntrack_tcp_be_liberal": 1})

    def wrap(self, inner, remote=None, **header):
        return wire.tunnel(remote or self.remote, self.local, inner, **header)

    def unwrap(self, pieces, remote=None):
        """The IPv4 packet in a tunnel packet, or in its fragments, that the device sent."""
        outer = wire.join(pieces)
        assert (outer.src, outer.dst) == (self.local, remote or self.remote), outer
        return outer.inner

    def enters(self, packet, remote=None):
        """Assert that the packet enters the tunnel, and return it as it is there."""
        return self.unwrap([self.passes(packet)], remote)

    def leaves(self, inner, remote=None, **header):
        """Assert that the packet leaves the tunnel, and return it as it is then."""
        return self.passes(self.wrap(inner, remote, **header))

    def flow(self, build=wire.udp, **opening):
        """A new Flow. A NAT is sent its first packet, which `opening` describes."""
        if self.is_br:
            return Flow(build, (INTERNET, next(free_ports)), self.domain.alice.end)
        near, far = (LAN_HOSTS[0], 40000 + next(free_ports)), (INTERNET, next(free_ports))
        if self.kind not in NAT_CES:
            return Flow(build, near, far)
        public = self.enters(build(near, far, **opening)).source
        assert public[0] == self.domain.alice.ipv4 and public[1] in self.domain.alice.ports
        return Flow(build, near, far, public)

    def check_both_ways(self):
        flow = self.flow()
        assert self.enters(flow.entering()) == flow.entered()
        assert self.leaves(flow.leaving()) == flow.left()

    def same(self, actual, expected):
        """Whether a non-atomic datagram entered as expected, given that a NAT picks its ID."""
        if self.kind in NAT_CES:
            return actual.id in self.domain.alice.ports and actual == expected.but(id=actual.id)
        return actual == expected


def on(*kinds):
    """Run a test with `site` or `own_site` as each of these kinds."""
    return pytest.mark.parametrize("kind", kinds)


@pytest.fixture(scope="session")
def sites():
    """sites(kind) is built once, and again if it has lost the module or its cards."""
    built = {}

    def get(kind, make=Site):
        try:
            built[kind].ns.ifindex(DEV)
        except (KeyError, OSError, ValueError):
            built[kind] = make(netns("dut"), kind)
        return built[kind]

    with namespaces() as netns:
        yield get


@pytest.fixture
def site(sites, kind):
    """Shared by all tests, which leave no setting, path MTU or fragment behind."""
    return sites(kind)


@pytest.fixture
def flush_pmtu(site):
    """Afterwards, flush the path MTUs that `site` has learned."""
    yield
    site.ns.run("ip -6 route flush cache")


@pytest.fixture
def own_site(netns, kind):
    return Site(netns("dut"), kind)
