# SPDX-License-Identifier: GPL-2.0
"""A Rig that is an AFTR, and fixtures for the tests that it shares with a PLAT.

A flow's `inside` is the B4 and the inner host's port. Unless a test says otherwise, every home
has its host at HOME.
"""

import re

import pytest

from lab import plat, wire
from lab.domain import BR
from lab.genl import FRD, parse
from lab.rfc7915 import ANY_ID, message, with_ids_of
from lab.rig import DEV

# RFC 6333 section 5.7.
AFTR_IPV4, B4_IPV4 = "192.0.0.1", "192.0.0.2"
HOME = "192.168.1.2"


class Flow(plat.Flow):
    def __init__(self, *ends, inner=HOME, **named):
        super().__init__(*ends, **named)
        self.inner = inner

    private = property(lambda self: (self.inner, self.inside[1]))

    def from_b4(self, packet, **header):
        return wire.tunnel(self.inside[0], BR, packet, **header)

    def to_b4(self, packet):
        return wire.tunnel(BR, self.inside[0], packet, tos=packet.tos)

    def out6(self, **header):
        return self.from_b4(self.build(self.private, self.remote, **header))

    def out4(self, ttl=63, **header):
        packet = self.build(self.outside, self.remote, ttl=ttl, **header)
        return packet if packet.flags & wire.DF else packet.but(id=ANY_ID)

    def in6(self, ttl=63, **header):
        return self.to_b4(self.build(self.remote, self.private, ttl=ttl, **header))

    def error4_delivered(self, src=None):
        return self.to_b4(wire.error(src or self.remote[0], (3, 3), self.out6(ttl=63).inner,
                                     ttl=63))

    def error6(self):
        return self.from_b4(wire.error(self.inner, (3, 3), self.in6().inner))

    def error6_delivered(self):
        return message(self.outside[0], self.remote[0], (3, 3), self.in4(ttl=63), ttl=63)

    def probe(self):
        return self.to_b4(self.probe4(self.inner))

    def told(self, error, **header):
        inner, sent = error.inner, self.out6(**header).inner
        assert (error.src, error.dst, inner.dst) == (BR, self.inside[0], self.inner), error
        quote = inner.quote
        assert wire.intact(inner) and len(quote) >= 28, inner
        assert sent.but(ttl=quote.ttl).startswith(quote), inner
        return inner.icmp


class Aftr(plat.Plat):
    kind, Flow, HEAD = "aftr", Flow, f"mode ds-lite\nrole br\nbr {BR}\n"

    @classmethod
    def complete(cls, words):
        return re.sub(r"^static (?!.* inner ).*", rf"\g<0> inner {HOME}", super().complete(words),
                      flags=re.M)

    @staticmethod
    def as_chosen(actual, expected):
        if isinstance(actual, wire.Packet6) and isinstance(expected, wire.Packet6):
            return expected.but(label=actual.label)
        return with_ids_of(actual, expected)

    def clear(self):
        """End all sessions, by having another port-block for a moment."""
        given = dict(parse(self.genl.get(DEV)[FRD.A_SETTINGS]))
        with self.settings(port_block=int(not plat.number(given, FRD.A_SET_PORT_BLOCK, "I"))):
            pass

    def refuses(self, reason, flow, kind=(3, 1)):
        """Assert that a new session is dropped, and its host told: RFC 6888 REQ-11."""
        [error] = self.drops(reason, flow.out6(**flow.first()))
        assert (flow.told(error, **flow.first()), error.inner.src) == (kind, AFTR_IPV4)


def shared(sites, Cgn):
    rig = sites(Cgn.kind, Cgn)
    rig.use(plat.TABLES)
    return rig


@pytest.fixture(params=[plat.Plat, Aftr], ids=["plat", "aftr"])
def Cgn(request):
    """Runs a test on each carrier NAT."""
    return request.param


@pytest.fixture
def cgn(sites, Cgn):
    """As `plat`."""
    return shared(sites, Cgn)


@pytest.fixture
def small_cgn(sites, Cgn):
    """As `small_plat`."""
    return sites(f"small-{Cgn.kind}", Cgn).start


@pytest.fixture
def aftr(sites):
    return shared(sites, Aftr)


@pytest.fixture
def small_aftr(sites):
    return sites("small-aftr", Aftr).start
