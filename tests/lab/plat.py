# SPDX-License-Identifier: GPL-2.0
"""A Rig that is a PLAT, and its state as netlink shows it."""

import copy
import itertools
import socket
import struct
from collections import namedtuple

import pytest

from lab import poll, wire
from lab.genl import FRD, NLM_F_DUMP, UAPI, Genl, attr, nest, parse
from lab.messages import change, configure
from lab.rfc7915 import ERRORS_TO_4, embed, from6, message, ping, to6
from lab.rig import DEV, drops
from lab.translators import ExactRig

PREF64 = "2001:db8:64::/96"
POOL = [f"203.0.113.{n}" for n in range(4, 8)]
PLAT = f"mode 464xlat\nrole br\npath-mtu 1500\npref64 {PREF64}\n"
STATIC_HOST = "2001:db8:5::1"
TABLES = (f"pool {POOL[0]}/30 ports 1-65535\nstatic tcp {STATIC_HOST} 8080 {POOL[1]} 80\n"
          f"static udp {STATIC_HOST} 5353 {POOL[1]} 53\nstatic icmp {STATIC_HOST} 70 {POOL[1]} 7\n")
CONF = PLAT + TABLES
SERVER, STRANGER = "198.18.0.1", "198.18.0.2"
FIN, RST = 0x01, 0x04

PROTOCOLS = {wire.udp: wire.UDP, wire.tcp: wire.TCP, ping: wire.ICMP}
STATES = {value: name[4:].lower() for name, value in UAPI.items() if name.startswith("TCP_")}

Mapping = namedtuple("Mapping", "protocol inside outside inner", defaults=[None])
Block = namedtuple("Block", "subscriber ipv4 first last")
Session = namedtuple("Session", "mapping remote state expires static inbound")
Event = namedtuple("Event", "kind mapping time")
prefixes = itertools.count(1)


def subscriber():
    """An address in a /64 that no test has used."""
    return f"2001:db8:a:{next(prefixes):x}::1"


def number(fields, kind, form):
    return struct.unpack(form, fields[kind])[0] if kind in fields else None


def read_mapping(fields):
    return Mapping(number(fields, FRD.A_SESSION_PROTOCOL, "B"),
                   (socket.inet_ntop(socket.AF_INET6, fields[FRD.A_SESSION_IPV6]),
                    number(fields, FRD.A_SESSION_PORT6, "H")),
                   (socket.inet_ntoa(fields[FRD.A_SESSION_IPV4]),
                    number(fields, FRD.A_SESSION_PORT4, "H")),
                   (inner := fields.get(FRD.A_SESSION_INNER)) and socket.inet_ntoa(inner))


def read_block(fields):
    ipv6 = socket.inet_ntop(socket.AF_INET6, fields[FRD.A_SESSION_IPV6])
    assert len(fields) == 5
    return Block(f"{ipv6}/{number(fields, FRD.A_SESSION_IPV6_LEN, 'B')}",
                 socket.inet_ntoa(fields[FRD.A_SESSION_IPV4]),
                 number(fields, FRD.A_SESSION_PORT4, "H"),
                 number(fields, FRD.A_SESSION_PORT4_LAST, "H"))


def read_event(event):
    fields = dict(parse(event[FRD.A_SESSION]))
    read = read_block if FRD.A_SESSION_PORT4_LAST in fields else read_mapping
    return Event(number(event, FRD.A_EVENT, "I"), read(fields), number(event, FRD.A_TIME, "Q"))


def read_sessions(reply):
    return [Session(read_mapping(fields), (socket.inet_ntoa(fields[FRD.A_SESSION_REMOTE]),
                                           number(fields, FRD.A_SESSION_REMOTE_PORT, "H")),
                    STATES.get(number(fields, FRD.A_SESSION_STATE, "I")),
                    number(fields, FRD.A_SESSION_EXPIRES, "I"),
                    FRD.A_SESSION_STATIC in fields, FRD.A_SESSION_INBOUND in fields)
            for fields in (dict(parse(item)) for _, item in parse(reply[FRD.A_SESSIONS]))]


class Flow:
    """The four forms of a session's packets. An echo's remote port is None."""

    inner = None

    def __init__(self, build, inside=None, remote=None, outside=None):
        self.build, self.inside, self.outside = build, inside or (subscriber(), 5000), outside
        self.remote = remote or (SERVER, None if build is ping else 443)

    mapping = property(lambda self: Mapping(PROTOCOLS[self.build], self.inside, self.outside,
                                            self.inner))
    remote6 = property(lambda self: embed(PREF64, self.remote[0]))

    def to(self, *remote):
        """Another session of the same mapping."""
        other = copy.copy(self)
        other.remote = remote
        return other

    def out6(self, **header):
        return to6(self.build(("0.0.0.0", self.inside[1]), self.remote, **header),
                   self.inside[0], self.remote6)

    def out4(self, ttl=63, **header):
        return from6(self.build(self.outside, self.remote, ttl=ttl, **header))

    def in4(self, **header):
        return self.build(self.remote, self.outside, **header)

    def in6(self, ttl=63, **header):
        return to6(self.build(self.remote, ("0.0.0.0", self.inside[1]), ttl=ttl, **header),
                   self.remote6, self.inside[0])

    def first(self):
        """What the first packet needs to open a session."""
        return {"control": wire.SYN} if self.build is wire.tcp else {}

    def error4(self, src=None):
        """Port Unreachable about a packet that went out."""
        return message(src or self.remote[0], self.outside[0], (3, 3), self.out4())

    def error4_delivered(self, src=None):
        return message(embed(PREF64, src or self.remote[0]), self.inside[0], (1, 4),
                       self.out6(ttl=63), ttl=63)

    def error6(self):
        """The same about one that came in."""
        return message(self.inside[0], self.remote6, (1, 4), self.in6())

    def error6_delivered(self):
        return from6(message(self.outside[0], self.remote[0], (3, 3), from6(self.in4(ttl=63)),
                             ttl=63))

    def probe(self):
        """RFC 6146 section 3.5.2.2."""
        return to6(self.probe4("0.0.0.0"), self.remote6, self.inside[0])

    def probe4(self, dst):
        route = self.remote[0], dst, wire.TCP
        segment = struct.pack("!HH8xBB6x", self.remote[1], self.inside[1], 5 << 4, wire.ACK)
        return wire.ipv4(*route, wire.summed(*route, segment, 16))

    def told(self, error, **header):
        """Assert that an error is for the subscriber, and about out6(). Returns its ICMPv4 kind."""
        assert error.dst == self.inside[0] and wire.intact(error), error
        assert len(error.quote) >= 48 and self.out6(**header)[8:].startswith(error.quote[8:]), error
        return ERRORS_TO_4[error.icmp]


def source_of(packet):
    return (packet.src, packet.echo_id) if packet.proto == wire.ICMP else packet.source


class Plat(ExactRig):
    """`tables` are the statements after those of the mode."""

    kind, Flow, HEAD = "plat", Flow, PLAT

    def __init__(self, ns, kind=None, tables=TABLES, **options):
        self.conf = self.complete(tables)
        super().__init__(ns, self.conf, **options)

    @classmethod
    def complete(cls, words):
        return cls.HEAD + words.replace("; ", "\n").rstrip() + "\n"

    def configure(self, conf):
        if conf != self.conf:
            self.up(conf)
            self.conf = conf

    def use(self, words):
        """Load these statements after those of the mode."""
        self.configure(self.complete(words))

    def start(self, words):
        """The same, and with no session or held port."""
        self.use(words)
        self.clear()
        return self

    def clear(self):
        """End all sessions, by having another pref64 for a moment."""
        for prefix in "2001:db8:65::/96", PREF64:
            configure(self, pref64=prefix)

    def outwards(self, flow, **header):
        """Assert that a packet passes, and learn the mapping from it if that is new."""
        left = self.passes(flow.out6(**header))
        flow.outside = flow.outside or source_of(left)
        assert left == self.as_chosen(left, flow.out4(**header))
        return flow

    def inwards(self, flow, **header):
        self.becomes(flow.in4(**header), flow.in6(**header))
        return flow

    def becomes(self, packet, expected):
        left = self.passes(packet)
        assert left == self.as_chosen(left, expected), f"\n   got {left!r}\nwanted {expected!r}"

    def open(self, build=wire.udp, *ends):
        flow = self.Flow(build, *ends)
        return self.outwards(flow, **flow.first())

    def connect(self, *ends):
        return self.inwards(self.open(wire.tcp, *ends), control=wire.SYN | wire.ACK)

    def open_all(self, insides, build=wire.udp):
        """Assert that each gets a mapping, and return their outsides."""
        flows = [self.Flow(build, inside) for inside in insides]
        outcome = self.exchange(*(flow.out6(**flow.first()) for flow in flows))
        assert not drops(outcome) and len(outcome.v4) == len(flows), outcome.counters
        return [source_of(packet) for packet in outcome.v4]

    def refuses(self, reason, flow):
        """Assert that a new session is dropped, and its subscriber told: RFC 6146 3.5.1.1."""
        packet = flow.out6(**flow.first())
        [error] = self.drops(reason, packet)
        assert (error.icmp, error.dst, error.quote) == ((1, 3), flow.inside[0], packet)

    def sessions(self, *like):
        return [session for reply in change(self, FRD.CMD_SESSION_GET, *like, flags=NLM_F_DUMP)
                for session in read_sessions(reply)]

    def session(self, flow):
        """Its session, or None."""
        like = nest(FRD.A_SESSION, attr(FRD.A_SESSION_IPV6, wire.pack6(flow.inside[0])))
        found = [s for s in self.sessions(like)
                 if (s.mapping, s.remote) == (flow.mapping, flow.remote)]
        assert len(found) <= 1
        return found[0] if found else None

    def count(self, what):
        return self.genl.state(DEV, UAPI[f"A_STATE_{what.upper()}"])

    def expire(self, flow, timeout):
        """Shorten a timeout until the session is gone. Others of its kind may go too."""
        with self.settings(**{timeout: 1}):
            poll.until(lambda: not self.session(flow), "the session to end")


class Log:
    """The mapping events from now on."""

    def __init__(self, ns):
        self.genl = Genl(ns)
        self.genl.subscribe("mappings")

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.genl.sock.close()

    def take(self):
        return [*map(read_event, self.genl.events())]

    def changes(self):
        """As take(), without the times."""
        return [event[:2] for event in self.take()]


@pytest.fixture
def plat(sites):
    """Shared by all tests, each with subscribers of its own. It starts with CONF."""
    rig = sites("plat", Plat)
    rig.configure(CONF)
    return rig


@pytest.fixture
def small_plat(sites):
    """small_plat(words) is another, with no session and these statements after PLAT's."""
    return sites("small-plat", Plat).start
