# SPDX-License-Identifier: GPL-2.0
"""The figures as Markdown tables, and the chart."""

import re
from html import escape

PEER = "ip6_tunnel, one peer"
# The rows that are compared with another peer.
PEERS = {"AFTR of ip6_tunnel and SNAT": "AFTR",
         "ip6_tunnel and SNAT": r".*NAT$", "ip6_tunnel and SNAT, flowtable": r".*flowtable$",
         "Jool SIIT": "Jool SIIT|siit|map-t|4rd-u|CLAT", "Jool NAT64": "Jool NAT64|PLAT"}
SIDES = ("ipv4", "ipv6")


def markdown(title, heads, rows):
    cells = [heads, *([f"{c:,}" if isinstance(c, (int, float)) else c for c in row]
                      for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = (" | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
             for row in cells)
    return f"{title}\n\n" + "\n".join(f"| {line} |" for line in lines)


def ratio(value, to):
    return f"{value / to:.2f}" if to else ""


def peer_of(row, named):
    return named.get(next((name for name, pattern in PEERS.items()
                           if re.match(pattern, row["row"])), PEER), {})


def cost(rows):
    named = {row["row"]: row for row in rows}

    def cells(row):
        peer = peer_of(row, named)
        for side in SIDES:
            yield row[f"{side} 64"]
            yield ratio(row[f"{side} 64"], peer.get(f"{side} 64"))
            yield from (row.get(f"{side} {kind}", "") for kind in (550, 1460, "gro", "fragment"))

    heads = [head for side in "46" for head in (f"v{side} in: 64", "ratio", "550", "1460", "GRO",
                                                "frag")]
    return markdown("Instructions a packet (emulated). The ratio is to ip6_tunnel, with SNAT for "
                    "an AFTR or a CE with NAT; for a translator it is to Jool's SIIT or NAT64.",
                    ["", *heads], ([row["row"], *cells(row)] for row in rows))


def xdp(rows):
    return markdown("Instructions a packet with XDP (emulated), beyond a bare redirect.",
                    ["", "v4 in", "v6 in", "bare, v4", "bare, v6"],
                    ([row["row"], *(row[side + kind] for kind in ("", " bare") for side in SIDES)]
                     for row in rows))


def table(rows):
    return markdown("A binding table: bytes of kernel memory and instructions (emulated), "
                    "for each binding.",
                    ["layout", "bindings", "bytes", "load", "reload", "add", "delete"],
                    (["64 an address" if row["row"].isdigit() else row["row"].replace("-", " "),
                      *(row[key] for key in ("count", "bytes", "load", "reload", "add", "delete"))]
                     for row in rows))


def native(rows):
    def small(row):
        twin = "lwAFTR, 1,024" + (", fast path" if row["row"].endswith("path") else "")
        return next((r["pps"] for r in rows if r["row"] == twin and "lwAFTR" in row["row"]), None)

    return markdown("Packets a second, 550 bytes, IPv4 in (native, one CPU).",
                    ["", "median", "lowest", "highest", "to 1,024 bindings"],
                    ([row["row"], row["pps"], row["low"], row["high"],
                      ratio(row["pps"], small(row))] for row in rows))


def xdp_rate(rows):
    pps = {(row["row"], row["size"]): row["pps"] for row in rows}
    return markdown("An lwAFTR's packets for each second of CPU time, 550 bytes, both directions "
                    "summed (native).",
                    ["", "bindings", "median", "lowest", "highest", "to Snabb", "to 1,024"],
                    ([*(row[key] for key in ("row", "size", "pps", "low", "high")),
                      ratio(row["pps"], pps.get(("Snabb", row["size"]))),
                      ratio(row["pps"], pps.get((row["row"], 1024)))] for row in rows))


def cpus(rows):
    one = {row["row"]: row["pps"] for row in rows if row["cpus"] == 1}
    return markdown("Packets a second, 550 bytes, IPv4 in (emulated).",
                    ["", "one CPU", "two CPUs", "ratio"],
                    ([row["row"], one[row["row"]], row["pps"], ratio(row["pps"], one[row["row"]])]
                     for row in rows if row["cpus"] == 2))


def first_packet(rows):
    named = {row["row"]: row for row in rows}

    def cells(row, kind):
        (whole, steady), peer = row[kind], peer_of(row, named)
        peers_whole, peers_steady = peer.get(kind, (None, None))
        return [row["row"], whole, ratio(whole, peers_whole), steady, ratio(steady, peers_steady),
                row["later"], whole - row["later"]]

    return "\n\n".join(
        markdown(f"Instructions (emulated) for a packet that makes a new {kind}.",
                 [f"a new {kind}", "first packet", "ratio", "without growth", "ratio",
                  "later packet", "difference"], (cells(row, kind) for row in rows))
        for kind in ("mapping", "session"))


def sessions(rows):
    return markdown("Bytes of kernel memory for a session with a mapping of its own, and for a "
                    "held port, by the number that a subscriber has.",
                    ["", "session, of ten", "session, alone", "held, of ten", "held, alone"],
                    ([row["row"], *row["bytes"], "", ""][:5] for row in rows))


def teardown(rows):
    return markdown("Ending a PLAT's sessions, and `ip link set` on another device meanwhile "
                    "(native, one CPU).",
                    ["", "sessions", "s to return", "s to finish", "calls", "median ms",
                     "longest ms"],
                    ([row[key] for key in ("row", "sessions", "command", "done", "calls", "median",
                                           "longest")] for row in rows))


def log(rows):
    return markdown("Mapping events through monitor (native, one CPU).",
                    ["", "events", "a second", "collected", "reported lost"],
                    ([row[key] for key in ("row", "events", "rate", "collected", "lost")]
                     for row in rows))


def restore(rows):
    return markdown("Saving and restoring a PLAT's sessions (native, one CPU).",
                    ["sessions", "s to save", "s to restore", "bytes of file", "KiB of the tool"],
                    ([row[key] for key in ("row", "save", "restore", "bytes", "tool_kib")]
                     for row in rows))


def kea(rows):
    return markdown("Kea's hook. Times are those spent on a CPU.",
                    ["", "lines", "events a second", "ms an event", "s to index", "s to restore"],
                    ([row[key] for key in ("row", "lines", "rate", "event", "first", "restore")]
                     for row in rows))


SECTIONS = {"cost": cost, "xdp": xdp, "first-packet": first_packet, "table": table,
            "sessions": sessions, "teardown": teardown, "log": log, "restore": restore,
            "native": native, "xdp-rate": xdp_rate, "cpus": cpus, "kea": kea}


def chart(rows):
    """A bar for each direction of the peers and of an lwAFTR with a million bindings."""
    rows = [row for row in rows if row["row"] in ("plain forwarding", PEER) or
            row["row"].startswith("lwAFTR, 1,048,576")]
    scale = 420 / max(row[f"{side} 64"] for row in rows for side in SIDES)
    parts = ['<rect width="100%" height="100%" fill="white"/>',
             '<text x="10" y="22" font-weight="bold">Instructions for a 64-byte packet '
             '(emulated); fewer is better</text>']
    for i, row in enumerate(rows):
        top = 40 + 48 * i
        parts.append(f'<text x="10" y="{top + 23}">{escape(row["row"])}</text>')
        for j, (side, colour) in enumerate(zip(SIDES, ("#2b6cb0", "#dd8a1c"))):
            value, y = row[f"{side} 64"], top + 19 * j
            parts += [f'<rect x="210" y="{y}" width="{value * scale:.0f}" height="17" '
                      f'fill="{colour}"/>',
                      f'<text x="{216 + value * scale:.0f}" y="{y + 13}">{value:,} '
                      f'IPv{side[-1]} in</text>']
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="740" height="{44 + 48 * len(rows)}" '
            'font-family="sans-serif" font-size="13">\n' + "\n".join(parts) + "\n</svg>\n")
