# SPDX-License-Identifier: GPL-2.0
"""A generic netlink client written from include/uapi/4rd.h alone, with no code of 4rdctl's."""

import contextlib
import os
import re
import socket
import struct
from pathlib import Path
from types import SimpleNamespace

NETLINK_GENERIC = 16
SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, NETLINK_CAP_ACK, NETLINK_EXT_ACK = 270, 1, 10, 11
NLMSG_ERROR, NLMSG_DONE = 2, 3
NLM_F_REQUEST, NLM_F_ACK, NLM_F_DUMP = 1, 4, 0x300
NLA_F_NESTED = 0x8000
NLMSGERR_ATTR_MSG, NLMSGERR_ATTR_COOKIE = 1, 3
GENL_ID_CTRL, CTRL_CMD_GETFAMILY, CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME = 0x10, 3, 1, 2
CTRL_ATTR_MCAST_GROUPS, CTRL_ATTR_MCAST_GRP_NAME, CTRL_ATTR_MCAST_GRP_ID = 7, 1, 2


def read_header():
    """The header's enumerators and numeric macros, without their FRD_ prefix."""
    text = (Path(__file__).parents[2] / "include/uapi/4rd.h").read_text()
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    names = {name: int(value, 0)
             for name, value in re.findall(r"#define FRD_(\w+)\s+(\d\w*)\s", text)}
    for body in re.findall(r"enum[ \w]*{(.*?)}", text, flags=re.S):
        names.update((name, i) for i, name in enumerate(re.findall(r"\bFRD_(\w+)", body)))
    return names


UAPI = read_header()
FRD = SimpleNamespace(**UAPI)
COUNTERS = {value: name[2:].lower() for name, value in UAPI.items()
            if name.startswith("C_") and value}


def attr(kind, payload):
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def u32(kind, value):
    return attr(kind, struct.pack("I", value))


def nest(kind, *attrs):
    return attr(kind | NLA_F_NESTED, b"".join(attrs))


def parse(data):
    """A list of (type, payload)."""
    attrs, at = [], 0
    while at < len(data):
        length, kind = struct.unpack_from("HH", data, at)
        attrs.append((kind & ~NLA_F_NESTED, data[at + 4:at + length]))
        at += (length + 3) & ~3
    return attrs


class Refused(OSError):
    """The kernel said no; .extack is its message, and .refusal the (setting, item) it names."""

    def __init__(self, code, extack, cookie=None):
        super().__init__(code, f"{os.strerror(code)}: {extack}")
        self.extack = extack
        self.refusal = cookie and struct.unpack("II", cookie)


class Genl:
    def __init__(self, ns, port=0):
        self.ns = ns
        self.sock = ns.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
        self.sock.bind((port, 0))
        self.sock.setsockopt(SOL_NETLINK, NETLINK_CAP_ACK, 1)
        self.sock.setsockopt(SOL_NETLINK, NETLINK_EXT_ACK, 1)
        self.family = GENL_ID_CTRL
        [reply] = self.request(CTRL_CMD_GETFAMILY, attr(CTRL_ATTR_FAMILY_NAME, b"4rd\0"))
        [self.family] = struct.unpack("H", reply[CTRL_ATTR_FAMILY_ID])
        groups = [dict(parse(group)) for _, group in parse(reply[CTRL_ATTR_MCAST_GROUPS])]
        self.groups = {group[CTRL_ATTR_MCAST_GRP_NAME][:-1].decode():
                       struct.unpack("I", group[CTRL_ATTR_MCAST_GRP_ID])[0] for group in groups}
        self.group = self.groups["events"]

    def subscribe(self, group="events"):
        """Join an event group. The socket is then good for events() alone."""
        self.sock.setsockopt(SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, self.groups[group])

    def events(self):
        """Drain the events that have come, each as a dictionary of attributes."""
        events = []
        with contextlib.suppress(BlockingIOError):
            while True:
                events.append(dict(parse(self.sock.recv(1 << 16, socket.MSG_DONTWAIT)[20:])))
        return events

    def request(self, command, *attrs, flags=0):
        """Return each reply as a dictionary of attributes, or raise Refused."""
        body = struct.pack("BBH", command, 1, 0) + b"".join(attrs)
        self.sock.send(struct.pack("IHHII", 16 + len(body), self.family,
                                   NLM_F_REQUEST | NLM_F_ACK | flags, 0, 0) + body)
        replies = []
        while True:
            data = self.sock.recv(1 << 16)
            while data:
                length, kind = struct.unpack_from("IH", data)
                payload, data = data[16:length], data[(length + 3) & ~3:]
                if kind not in (NLMSG_ERROR, NLMSG_DONE):
                    replies.append(dict(parse(payload[4:])))
                elif code := -struct.unpack_from("i", payload)[0]:
                    extack = dict(parse(payload[20 if kind == NLMSG_ERROR else 4:]))
                    raise Refused(code, extack.get(NLMSGERR_ATTR_MSG, b"\0")[:-1].decode(),
                                  extack.get(NLMSGERR_ATTR_COOKIE))
                else:
                    return replies

    def get(self, dev):
        return self.request(FRD.CMD_GET, u32(FRD.A_IFINDEX, self.ns.ifindex(dev)))[0]

    def all_counters(self, dev):
        return {COUNTERS[kind]: struct.unpack("Q", value)[0]
                for kind, value in parse(self.get(dev)[FRD.A_COUNTERS]) if kind}

    def counters(self, dev):
        """With xdp_packets as 0, so that a test sees the same on every path."""
        return {**self.all_counters(dev), "xdp_packets": 0}

    def xdp_packets(self, dev):
        return self.all_counters(dev)["xdp_packets"]

    def state(self, dev, kind):
        """One of the u32 FRD_A_STATE_* attributes."""
        return struct.unpack("I", dict(parse(self.get(dev)[FRD.A_STATE]))[kind])[0]
