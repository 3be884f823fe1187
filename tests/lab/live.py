# SPDX-License-Identifier: GPL-2.0
"""An lwAFTR's table, read and changed without a process where the tool is not under test."""

import json
import socket
import struct
from collections import namedtuple

from lab.genl import FRD, NLM_F_DUMP, Genl, nest, parse
from lab.messages import binding, change, settings
from lab.rig import DEV
from lab.softwire import BR

LWAFTR = f"mode lw4o6\nrole br\nbr {BR}\n"

Bound = namedtuple("Bound", "ipv4 psid psid_len b4 lifetime", defaults=[None])


def read_binding(payload):
    fields = dict(parse(payload))

    def number(kind, form, default=0):
        return struct.unpack(form, fields[kind])[0] if kind in fields else default

    return Bound(socket.inet_ntoa(fields[FRD.A_BINDING_IPV4]), number(FRD.A_BINDING_PSID, "H"),
                 number(FRD.A_BINDING_PSID_LEN, "B"),
                 socket.inet_ntop(socket.AF_INET6, fields[FRD.A_BINDING_B4]),
                 number(FRD.A_BINDING_LIFETIME, "I", None))


def table(rig):
    return sorted(read_binding(item)
                  for reply in change(rig, FRD.CMD_BINDING_GET, flags=NLM_F_DUMP)
                  for _, item in parse(reply[FRD.A_BINDINGS]))


def stage(genl, *parts):
    """Begin a load, with one message for each list of Bound."""
    genl.request(FRD.CMD_LOAD_BEGIN, settings(mode=FRD.MODE_LW4O6, role=FRD.ROLE_BR, br=BR))
    for part in parts:
        genl.request(FRD.CMD_LOAD_ADD,
                     nest(FRD.A_BINDINGS, *(binding(*b[:4], kind=FRD.A_LIST_ITEM) for b in part)))


def reset(rig, *bound):
    stage(rig.genl, bound)
    change(rig, FRD.CMD_LOAD_COMMIT)
    return rig


def lines(*bound):
    """As a listing has them."""
    return "".join(f"binding {b.ipv4}{f' psid {b.psid}/{b.psid_len}' * bool(b.psid_len)} b4 {b.b4}"
                   f"{f' lifetime {b.lifetime}' * bool(b.lifetime)}\n" for b in bound)


def many_bindings(count, site=1):
    """The listing of so many subscribers, 64 to an address. Each site has the same addresses."""
    return "".join(f"binding 10.0.{n >> 14}.{n >> 6 & 255} psid {n & 63}/6 "
                   f"b4 2001:db8:{site}::{n + 1:x}\n" for n in range(count))


def ctl(rig, command, words="", stdin="", status=0):
    return rig.ns.run(f"4rdctl {command} {DEV} {words}", stdin, status)


def ctl_json(rig, command, words="", **options):
    return json.loads(ctl(rig, f"-j {command}", words, **options).stdout)


class Events:
    """The events about bindings from now on, as (FRD.EVENT_*, Bound)."""

    def __init__(self, ns):
        self.genl, self.log = Genl(ns), []
        self.genl.subscribe()

    def __call__(self):
        self.log += [(struct.unpack("I", event[FRD.A_EVENT])[0], read_binding(event[FRD.A_BINDING]))
                     for event in self.genl.events() if FRD.A_BINDING in event]
        return self.log
