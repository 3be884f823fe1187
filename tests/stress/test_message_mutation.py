# SPDX-License-Identifier: GPL-2.0
"""Mutated netlink messages: a refusal changes nothing, and what is taken can be loaded again."""

import random
import struct

import pytest

from image import TABLES, Image
from lab import wire
from lab.genl import FRD, NLA_F_NESTED, NLM_F_DUMP, UAPI, Refused, attr, nest, u32
from lab.messages import binding, sessions, settings, subscribers, u8, u16
from lab.rig import DEV
from lab.rtnl import Rtnl, of_kind
from scale import SEED, STRESS, sized
from subjects import ALL, CGNS, FAST, OTHER_SETTINGS, Subject

KINDS = ALL if STRESS else (ALL[SEED % len(ALL)], "plat")
MESSAGES = sized(250, 26_000 / len(KINDS))

COMMANDS = [number for name, number in UAPI.items() if name.startswith("CMD_")]
SETTINGS = [number for name, number in UAPI.items() if name.startswith("A_SET_")]
NUMBERS = [0, 1, 2, 3, 6, 7, 8, 15, 16, 17, 24, 31, 32, 33, 40, 48, 56, 63, 64, 65, 96, 127, 128,
           129, 255, 256, 1279, 1280, 65535, 65536, 1 << 20, 1 << 31, (1 << 64) - 1]
NLM_F_ECHO = 8
# Stands for a change through rtnetlink.
LINK = None


def tree(data):
    """A list of [type, bytes or such a list]."""
    nodes, at = [], 0
    while at < len(data):
        length, kind = struct.unpack_from("HH", data, at)
        payload = data[at + 4:at + length]
        nodes.append([kind, tree(payload) if kind & NLA_F_NESTED else payload])
        at += (length + 3) & ~3
    return nodes


def flat(nodes):
    return b"".join(attr(kind, flat(value) if isinstance(value, list) else value)
                    for kind, value in nodes)


def places(nodes):
    for i, (_, value) in enumerate(nodes):
        yield nodes, i
        if isinstance(value, list):
            yield from places(value)


def number(rng, size):
    return rng.choice(NUMBERS).to_bytes(16, "little")[:size]


def flipped(rng, data):
    at = rng.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1:]


def spoil(rng, nodes):
    siblings, i = rng.choice(list(places(nodes)))
    node, how = siblings[i], rng.randrange(12)
    kind, value = node
    if how == 0:
        siblings.append([kind, value])
    elif how == 1 and len(siblings) > 1:
        del siblings[i]
    elif how == 2:
        node[0] = rng.choice([kind ^ NLA_F_NESTED, kind + 1, rng.choice(SETTINGS)])
    elif how == 3:
        node[1] = number(rng, rng.choice([0, 1, 2, 4, 8, 16]))
    elif isinstance(value, list):
        value.append([rng.choice(SETTINGS), number(rng, 4)] if kind & 255 == FRD.A_SETTINGS else
                     [rng.randrange(16), number(rng, 1 << rng.randrange(3))])
    elif value:
        node[1] = flipped(rng, value) if how < 8 else number(rng, len(value))


def mutation(rng, data):
    nodes = tree(data)
    for _ in range(rng.choice([1, 1, 2, 3]) if nodes else 0):
        spoil(rng, nodes)
    data = flat(nodes)
    if data and not rng.randrange(10):
        data = rng.choice([flipped(rng, data), data[:rng.randrange(len(data)) & ~3]])
    return data


def valid_messages(subject, image):
    """Each is a command, its attributes besides the device, and its flags."""
    alice = subject.domain.alice
    bound = binding(alice.ipv4, 9, 8, "2001:db8::9")
    packet = nest(FRD.A_PACKET, attr(FRD.A_PACKET_SADDR, bytes([203, 0, 113, 9])),
                  attr(FRD.A_PACKET_DADDR, bytes([192, 0, 2, 18])), u8(FRD.A_PACKET_PROTOCOL, 17),
                  u16(FRD.A_PACKET_SPORT, 80), u16(FRD.A_PACKET_DPORT, alice.end[1]),
                  u16(FRD.A_PACKET_LENGTH, 1400))
    session = nest(FRD.A_SESSION, u8(FRD.A_SESSION_PROTOCOL, 17), u8(FRD.A_SESSION_IPV6_LEN, 64),
                   attr(FRD.A_SESSION_IPV6, bytes(16)))
    changes = [image.settings, image.settings, FAST, settings(**OTHER_SETTINGS[subject.kind]),
               attr(FRD.A_RESET, number(random.Random(SEED), 8)), attr(FRD.A_CLEAR, bytes(8))]
    restored = sessions(*map(subject.session, range(3), (wire.UDP, wire.TCP, wire.ICMP)))
    if subject.kind in CGNS:
        served = subscribers("2001:db8:1::/62", "2001:db8:2::/62")
        changes += [served, settings(port_block=16), settings(deterministic=1),
                    nest(FRD.A_SETTINGS, served[4:], u32(FRD.A_SET_DETERMINISTIC, 1))]
    for table in image.tables:
        [(kind, items)] = tree(table)
        if kind & 255 != FRD.A_BINDINGS:
            # A table's number is followed by that of its deletions.
            changes += [table, table, flat([[kind + 1, items]])]
    return [*((command, change, 0) for change in changes for command in (FRD.CMD_SET, LINK)),
            *((command, bound, NLM_F_ECHO)
              for command in (FRD.CMD_BINDING_ADD, FRD.CMD_BINDING_DEL)),
            *((command, b"", NLM_F_DUMP) for command in TABLES),
            (FRD.CMD_BINDING_GET, nest(FRD.A_BINDING, attr(FRD.A_BINDING_B4, bytes(16)))
             + u16(FRD.A_PORT, 80), NLM_F_DUMP),
            (FRD.CMD_SESSION_GET, session, NLM_F_DUMP),
            *[(FRD.CMD_SESSION_ADD, restored, 0)] * (8 if subject.kind in CGNS else 1),
            (FRD.CMD_DEMAND, u32(FRD.A_STEP, FRD.STEP_ACQUIRE) + u32(FRD.A_TIMEOUT, 1), 0),
            *[(FRD.CMD_EXPLAIN, packet, 0)] * 3,
            *[(FRD.CMD_LOAD_ADD, b"".join(image.tables), 0)] * 4,
            *[(FRD.CMD_LOAD_BEGIN, image.settings, 0)] * 2,
            (FRD.CMD_LOAD_COMMIT, u32(FRD.A_PARTS, 1), 0)]


class Sender:
    def __init__(self, subject):
        self.genl, self.rtnl, self.index = subject.genl, Rtnl(subject.ns), subject.ns.ifindex(DEV)
        self.device = u32(FRD.A_IFINDEX, self.index)
        self.image = Image.of(self.genl, self.index)

    def send(self, command, data, flags):
        """A part of a load goes between the other parts, which are valid."""
        if command is LINK:
            self.rtnl.link(self.index, of_kind("4rd", data))
        elif command == FRD.CMD_LOAD_BEGIN:
            Image(data, self.image.tables).load(self.genl, self.index)
        elif command == FRD.CMD_LOAD_ADD:
            Image(self.image.settings, [data]).load(self.genl, self.index)
        else:
            self.genl.request(command, self.device, data, flags=flags)

    def generation(self):
        return self.genl.state(DEV, FRD.A_STATE_GENERATION)


@pytest.mark.parametrize("kind", KINDS)
def test_mutated_messages(netns, kind):
    subject, rng = Subject(netns("dut"), kind), random.Random(f"{SEED} {kind}")
    traffic = [packet for item in subject.datagrams() if isinstance(item, list) for packet in item]
    sender = Sender(subject)
    messages = valid_messages(subject, sender.image)
    refused, changed, generation = 0, 0, sender.generation()

    # A short run goes on until it has seen both outcomes.
    for turn in range(MESSAGES + 1000):
        if turn >= MESSAGES and refused and changed:
            break
        command, data, flags = rng.choice(messages)
        if not rng.randrange(20):
            command, flags = rng.choice(COMMANDS), rng.choice([0, NLM_F_DUMP])
        data = mutation(rng, data)
        before = None if turn % 8 else Image.of(subject.genl, sender.index)
        try:
            sender.send(command, data, flags)
        except Refused:
            refused += 1
            assert sender.generation() == generation, (command, data.hex())
            assert not before or Image.of(subject.genl, sender.index) == before, data.hex()
            continue
        if sender.generation() == generation:
            continue
        changed += 1
        for packet in rng.sample(traffic, 6):
            (subject.v4 if packet[0] >> 4 == 4 else subject.v6).send(packet)
        # A binding that expired would pass for a change by the next message.
        if not changed % 8 or (command in (FRD.CMD_BINDING_ADD, FRD.CMD_LOAD_ADD)
                               and subject.genl.state(DEV, FRD.A_STATE_TIMED)):
            Image.of(subject.genl, sender.index).load(subject.genl, sender.index)
            sender.image.load(subject.genl, sender.index)
        generation = sender.generation()

    assert refused and changed
    sender.image.load(subject.genl, sender.index)
    assert Image.of(subject.genl, sender.index) == sender.image
