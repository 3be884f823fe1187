# SPDX-License-Identifier: GPL-2.0
"""A NAT whose flows are in an nftables flowtable."""

import re

DAY = 86400
# The counter leaves out reassembled datagrams, since a flowtable takes no fragments.
RULES = """table ip fast
delete table ip fast
table ip fast {
    flowtable flows { hook ingress priority filter; devices = { "in", d0 }; }
    chain forward {
        type filter hook forward priority filter
        ip length <= 1500 counter flow add @flows
    }
}"""


class Offloaded:
    """Wraps a subjects.Customer or an aftr.TunnelAftr.

    A flowtable expects replies to leave by the interface that requests arrive on, but here they
    are two interfaces. So each direction starts with an empty flowtable, and fills it first.
    """

    def __init__(self, router):
        self.router, self.side = router, None
        self.ns.sysctl({"net.netfilter.nf_flowtable_udp_timeout": DAY,
                        "net.netfilter.nf_conntrack_udp_timeout": 2 * DAY,
                        "net.netfilter.nf_conntrack_udp_timeout_stream": 2 * DAY})

    def __getattr__(self, name):
        return getattr(self.router, name)

    def turn_to(self, side):
        if side != self.side:
            if self.side:
                self.check()
            self.ns.run("nft -f -", RULES)
            self.revisit(side)
            self.side = side
        return side

    def from_ipv4(self, random):
        return self.turn_to(self.router.from_ipv4)(random)

    def from_ipv6(self, random):
        return self.turn_to(self.router.from_ipv6)(random)

    def check(self):
        """Only a flow's first two packets may have passed the forward chain."""
        listed = self.ns.run("nft list chain ip fast forward").stdout
        assert int(re.search(r"packets (\d+)", listed)[1]) <= 2 * self.flows, listed
