# SPDX-License-Identifier: GPL-2.0
"""A device's configuration as netlink attributes, which can be compared and loaded again."""

from collections import namedtuple

from lab.genl import FRD, NLM_F_DUMP, UAPI, attr, nest, parse, u32

TABLES = {UAPI[f"CMD_{name}_GET"]: UAPI[f"A_{name}S"]
          for name in ("RULE", "BINDING", "EAM", "POOL", "STATIC")}


def without_counters(kind, item):
    return b"".join(attr(*field) for field in parse(item)
                    if kind != FRD.A_BINDINGS or field[0] <= FRD.A_BINDING_LIFETIME)


class Image(namedtuple("Image", "settings tables")):
    @classmethod
    def of(cls, genl, ifindex):
        device, tables = u32(FRD.A_IFINDEX, ifindex), []
        for command, kind in TABLES.items():
            items = sorted(without_counters(kind, item)
                           for reply in genl.request(command, device, flags=NLM_F_DUMP)
                           for _, item in parse(reply.get(kind, b"")))
            if items:
                tables.append(nest(kind, *(nest(FRD.A_LIST_ITEM, item) for item in items)))
        [reply] = genl.request(FRD.CMD_GET, device)
        return cls(nest(FRD.A_SETTINGS, reply[FRD.A_SETTINGS]), tables)

    def load(self, genl, ifindex):
        genl.request(FRD.CMD_LOAD_BEGIN, self.settings)
        genl.request(FRD.CMD_LOAD_ADD, *self.tables)
        genl.request(FRD.CMD_LOAD_COMMIT, u32(FRD.A_IFINDEX, ifindex))
