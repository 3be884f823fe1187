# SPDX-License-Identifier: GPL-2.0
"""The AFTRs that are measured: this module's, and one made of ip6_tunnel and conntrack."""

from ipaddress import ip_address
from pathlib import Path

from bench import packets, subjects
from bench.packets import Flow
from bench.subjects import BR, DOMAIN, LAN_HOST, SERVER, add_ip6_tunnel
from bench.translators import DAY, NAT64_POOL, SAMPLE, SESSIONS_EACH, Stateful

PEER = "AFTR of ip6_tunnel and SNAT"
SHARED_SPACE = int(ip_address("100.64.0.0"))
# Twice the most entries that a benchmark makes, so that conntrack's chains are short.
BUCKETS = 1 << 19


class DsLite(Stateful):
    """A client is a B4, a host behind it and a port."""

    @staticmethod
    def datagrams(clients, server=SERVER):
        return packets.empty_tunnelled(clients, BR, server, 53)

    def from_ipv4(self, random):
        return super().from_ipv4(random)[0], "out6", 14 + 40

    def from_ipv6(self, random):
        b4, host, port = self.pick(random)[1]
        return Flow(host, port, SERVER, 53, (b4, BR), summed=True), "out4", 14


class Aftr(DsLite):
    WORDS = f"mode ds-lite\nrole br\n{subjects.COMMON}"

    def __init__(self, words=""):
        super().__init__()
        self.add_device(f"{self.WORDS}pool {NAT64_POOL}\nudp-timeout {DAY}\n{words}")

    @staticmethod
    def client(i, each=SESSIONS_EACH):
        return DOMAIN | i // each << 64 | 1, LAN_HOST, 40000 + i % each


class TunnelAftr(DsLite):
    """Conntrack does not know a packet's B4, so there is one B4, and no two hosts are alike."""

    flows = SAMPLE

    def __init__(self):
        super().__init__()
        add_ip6_tunnel(self.ns, BR, DOMAIN | 1)
        self.ns.ip("route add 100.64.0.0/10 dev d0")
        self.ns.run("nft -f -", f"""table ip nat {{ chain out {{
            type nat hook postrouting priority srcnat
            oif out4 snat to {NAT64_POOL}
            }}; }}""")
        for name in "buckets", "max":
            Path(f"/proc/sys/net/netfilter/nf_conntrack_{name}").write_text(str(BUCKETS))
        self.ns.sysctl({"net.netfilter.nf_conntrack_udp_timeout": DAY,
                        "net.netfilter.nf_conntrack_udp_timeout_stream": DAY})

    @staticmethod
    def client(i):
        return DOMAIN | 1, SHARED_SPACE + i // SESSIONS_EACH, 40000 + i % SESSIONS_EACH

    def prepare(self, send):
        """A flow's first reply changes its entry, and is not to be measured."""
        super().prepare(send)
        self.send = send
        self.revisit(self.from_ipv4)

    def revisit(self, side):
        if side == self.from_ipv6:
            self.send(self.datagrams(client for _, client in self.sample))
        else:
            self.send([packets.datagram(Flow(SERVER, 53, *public), 64)
                       for public, _ in self.sample])

    def sessions(self):
        return int(self.ns.read_sysctl("net.netfilter.nf_conntrack_count"))
