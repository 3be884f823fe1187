# SPDX-License-Identifier: GPL-2.0
"""`snabb lwaftr bench`, from a binary that the user supplies, on subjects.py's table."""

import contextlib
import os
import signal
import struct
import subprocess
import time
from ipaddress import ip_address
from pathlib import Path

from bench import card, subjects
from bench.uml import TABLES
from lab import poll
from lab.tap import OWN_MAC, PEER_MAC

# Snabb keeps each packet of its input in 10 KiB of huge pages, and has a million such buffers at
# most. So its traffic goes to only this many of the subscribers, in each direction.
FLOWS = 60_000
PACKET_BYTES, BINDING_BYTES, SPARE_BYTES, HUGE_PAGE = 11 << 10, 1024, 256 << 20, 2 << 20
HUGE_PAGES = Path("/proc/sys/vm/nr_hugepages")
TURN_SECONDS, WARM_UP = 0.6, 1 << 23

# Its shared memory and its mount of hugetlbfs end with these namespaces.
APART = ["unshare", "--mount", "--net", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "sh"]


def write_config(path, size):
    with open(path, "w") as out:
        out.write("softwire-config {\nbinding-table {\n")
        for i in range(size):
            ipv4, _, b4 = subjects.lw4o6_subscriber(i)
            out.write(f"softwire {{ ipv4 {ip_address(ipv4)}; psid {i % subjects.SHARERS}; "
                      f"b4-ipv6 {ip_address(b4)}; br-address 2001:db8:ffff::1; "
                      f"port-set {{ psid-length {subjects.PSID_LEN}; }} }}\n")
        link = f"mac {OWN_MAC}; next-hop {{ mac {PEER_MAC}; }}"
        out.write(f"""}}
            external-interface {{ mtu 1460; }}
            internal-interface {{ mtu 1500; }}
            instance {{ device test; queue {{ id 0;
                external-interface {{ ip 198.51.100.1; {link} }}
                internal-interface {{ ip 2001:db8:cafe::1; {link} }}
            }} }} }}\n""")


def write_pcap(path, batch):
    with open(path, "wb") as out:
        out.write(struct.pack("I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for i, frame in enumerate(map(card.ethernet, batch)):
            # Snabb's reader hashes a few bytes of each frame, and crawls unless the last ones vary.
            out.write(struct.pack("4I", 0, 0, len(frame), len(frame)) + frame[:-4] +
                      struct.pack("I", i))


class Lwaftr:
    """It is stopped between its turns."""

    def __init__(self, process, packet_size):
        self.process, self.packet_size = process, packet_size
        self.links = poll.until(self.find_links, "Snabb to start", timeout=3600)
        self.worker = int(self.links.parent.name)
        poll.until(lambda: self.counter("* -> sinkv6.input", "txpackets") > WARM_UP // 2,
                   "Snabb to forward", timeout=600)
        os.killpg(process.pid, signal.SIGSTOP)

    def find_links(self):
        assert self.process.poll() is None, "Snabb failed; see its log"
        found = Path(f"/proc/{self.process.pid}/root/run/snabb").glob(
            "[0-9]*/links/* -> sinkv6.input/txpackets.counter")
        return next((path.parents[1] for path in found), None)

    def counter(self, link, name):
        path, = self.links.glob(f"{link}/{name}.counter")
        return struct.unpack("Q", path.read_bytes())[0]

    def counters(self):
        return [self.counter(link, name) for link, name in (
            ("repeaterv4.output -> *", "rxpackets"), ("repeaterv6.output -> *", "rxpackets"),
            ("* -> sinkv4.input", "txpackets"), ("* -> sinkv6.input", "txpackets"),
            ("* -> sinkv4.input", "txbytes"), ("* -> sinkv6.input", "txbytes"))]

    def forward(self):
        """Give it a turn, and return how many packets it delivered."""
        before = self.counters()
        os.kill(self.worker, signal.SIGCONT)
        time.sleep(TURN_SECONDS)
        os.kill(self.worker, signal.SIGSTOP)
        in4, in6, out4, out6, bytes4, bytes6 = (b - a for a, b in zip(before, self.counters()))
        # It publishes its counters now and then, and not all at one instant.
        for ratio in (out6 / in4, out4 / in6, bytes4 / out4 / (14 + self.packet_size),
                      bytes6 / out6 / (54 + self.packet_size)):
            assert abs(ratio - 1) < 0.05, "Snabb did not forward every packet"
        return out4 + out6


@contextlib.contextmanager
def running(binary, folder, size, traffic, packet_size):
    if os.geteuid():
        raise SystemExit("Snabb needs root, for its huge pages")
    # It takes minutes to compile a large table, and keeps the result beside it.
    files = [TABLES / f"snabb-{size}.conf", *(folder / f"snabb-{size}-{v}.pcap" for v in "46")]
    if not files[0].exists():
        write_config(TABLES / "partial", size)
        (TABLES / "partial").rename(files[0])
    for path, batch in zip(files[1:], traffic):
        write_pcap(path, batch)

    # Snabb takes huge pages for its packets by itself, but for its table only if some are free.
    before = int(HUGE_PAGES.read_text())
    needed = 2 * min(size, FLOWS) * PACKET_BYTES + size * BINDING_BYTES + SPARE_BYTES
    with contextlib.ExitStack() as stack:
        stack.callback(HUGE_PAGES.write_text, str(before))
        HUGE_PAGES.write_text(str(before + needed // HUGE_PAGE))
        log = stack.enter_context(open(folder / f"snabb-{size}.log", "w+"))
        process = stack.enter_context(subprocess.Popen(
            [*APART, "stdbuf", "-oL", binary, "lwaftr", "bench", *files], stdin=subprocess.DEVNULL,
            stdout=log, stderr=log, start_new_session=True))
        stack.callback(end, process)
        lwaftr = Lwaftr(process, packet_size)
        assert "hugetlb mmap failed" not in Path(log.name).read_text(), "too few huge pages"
        yield lwaftr


def end(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
