# SPDX-License-Identifier: GPL-2.0
"""Each CE that does NAT, by tunnel or by translation, as the IPv4 Internet sees it."""

import contextlib
import functools
import json

from lab import sites, translators, wire
from lab.domain import INTERNET
from lab.rfc7915 import to6
from lab.rig import DEV

ALL = sites.NAT_CES + translators.NATS
SHARING = ALL[:-1]


class Home:
    """The far end of every packet is INTERNET."""

    def __init__(self, ns, kind):
        self.ns, self.tunnels = ns, kind in sites.NAT_CES
        self.site = (sites.Site if self.tunnels else translators.Translator)(ns, kind)
        self.flow = self.site.flow()
        self.public = self.flow.public[0]
        self.ports = (self.site.domain.alice.ports if self.tunnels else
                      translators.MAP.alice.ports if kind in SHARING else range(1, 65536))

    @functools.cached_property
    def address(self):
        """The one that is assigned to the device."""
        [link] = json.loads(self.ns.run(f"ip -4 -j addr show {DEV}").stdout)
        return link["addr_info"][0]["local"]

    def seen(self, sent):
        """The IPv4 form of a packet from the device. Translation changes its checksum."""
        if self.tunnels:
            return sent.inner
        assert (sent.src, sent.dst) == (self.flow.near6, self.flow.far6)
        return wire.ipv4(self.public, INTERNET, sent.proto, sent.payload)

    def wrap(self, packet):
        """The IPv6 form of a packet from INTERNET to the public address."""
        if self.tunnels:
            return self.site.wrap(packet)
        return to6(packet, self.flow.far6, self.flow.near6)

    def sends(self, packet):
        """Assert that a packet makes one leave for the Internet, and return that."""
        return self.seen(self.site.passes(packet))

    def owns(self, end):
        return end[0] == self.public and end[1] in self.ports

    @contextlib.contextmanager
    def rules(self, *rules, chain="type nat hook postrouting priority srcnat"):
        self.ns.run("nft -f -", "\n".join(["table ip own { chain own {", chain, *rules, "}", "}"]))
        try:
            yield
        finally:
            self.ns.run("nft delete table ip own")
