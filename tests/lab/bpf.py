# SPDX-License-Identifier: GPL-2.0
"""BPF programs of a few instructions. Each descriptor is closed with the namespace."""

import ctypes
import os
import struct

from lab.genl import nest, parse, u32
from lab.netns import check, libc
from lab.rtnl import Rtnl

SYS_BPF = 321
MAP_CREATE, PROG_LOAD, PROG_GET_FD_BY_ID = 0, 5, 13
MAP_HASH, MAP_ARRAY, MAP_PERCPU_ARRAY = 1, 2, 6
PROG_SCHED_CLS, PROG_XDP = 3, 6
IFLA_XDP, IFLA_XDP_FD, IFLA_XDP_PROG_ID = 43, 1, 4
XDP_PASS, HELPER_REDIRECT = 2, 23


def instruction(code, registers=0, value=0):
    return struct.pack("BBhI", code, registers, 0, value)


def move(register, value):
    return instruction(0xb7, register, value)


EXIT = instruction(0x95)


def passing(*maps):
    """A program that refers to these maps, and passes every frame."""
    loads = b"".join(instruction(0x18, 0x11, fd) + bytes(8) for fd in maps)
    return loads + move(0, XDP_PASS) + EXIT


def redirecting(ifindex):
    return move(1, ifindex) + move(2, 0) + instruction(0x85, 0, HELPER_REDIRECT) + EXIT


def call(ns, command, request):
    fd = libc.syscall(SYS_BPF, command, request.ljust(128, b"\0"), 128)
    check(min(fd, 0))
    ns.cleanup.callback(os.close, fd)
    return fd


def new_map(ns, value_size, kind=MAP_ARRAY, entries=1):
    return call(ns, MAP_CREATE, struct.pack("4I", kind, 4, value_size, entries))


def load(ns, code, kind=PROG_XDP, name="test"):
    buffers = ctypes.create_string_buffer(code), ctypes.create_string_buffer(b"GPL")
    return call(ns, PROG_LOAD, struct.pack("IIQQ24x16s", kind, len(code) // 8,
                                           *map(ctypes.addressof, buffers), name.encode()))


def attach(rtnl, ifindex, program):
    rtnl.link(ifindex, nest(IFLA_XDP, u32(IFLA_XDP_FD, program)))


def attached(ns, dev):
    """An interface's XDP program."""
    _, attrs = Rtnl(ns).get(ns.ifindex(dev))
    return call(ns, PROG_GET_FD_BY_ID, dict(parse(attrs[IFLA_XDP]))[IFLA_XDP_PROG_ID])
