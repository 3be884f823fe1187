# SPDX-License-Identifier: GPL-2.0
"""A BR and a CE of RFC 7600, with as many subscribers as MAP-T's."""

from ipaddress import ip_address

from bench.packets import Flow, TAG
from bench.subjects import DOMAIN, MILLION, POOL, RULE, SERVER, SHARERS, Customer, add_device
from bench.translators import Translator

BR_RULE = "3fff:64:0:0:300::/80"
COMMON = f"mode 4rd-u\npref64 {BR_RULE}\npath-mtu 1500\n{RULE}\n"


def address(prefix, ipv4):
    return prefix | TAG << 48 | ipv4 << 16 | -(prefix | TAG << 48) % 0xFFFF


def subscriber(i):
    ipv4 = POOL + i // SHARERS
    return ipv4, 0x8000 | i % SHARERS << 6 | 5, address(DOMAIN | i << 76, ipv4)


SERVER6 = address(int(ip_address(BR_RULE[:-3])), SERVER)


class Relay(Translator):
    """With a Tunnel Traffic Class, every packet has a Fragment header."""

    def __init__(self, tclass=False):
        super().__init__()
        self.tclass = tclass
        self.add_device(f"{COMMON}role br\n" + "tclass 32\n" * tclass)

    def from_ipv4(self, random):
        ipv4, port, _ = subscriber(random.randrange(MILLION))
        return Flow(SERVER, 53, ipv4, port, summed=True), "out6", 14 + 20 + 8 * self.tclass

    def from_ipv6(self, random):
        i = random.randrange(MILLION)
        _, port, ipv6 = subscriber(i)
        return Flow(ipv6, port, SERVER6, 53, summed=True, id_bits=i % SHARERS << 10,
                    frag_hdr=self.tclass), "out4", 14


class Ce(Customer):
    def __init__(self):
        super().__init__(subscriber(65)[2])
        add_device(self.ns, f"{COMMON}prefix 2001:db8:4:1000::/52\n")
        self.route()

    def from_ipv4(self, random):
        return super().from_ipv4(random)[0]._replace(summed=True), "out6", 14 + 20

    def from_ipv6(self, random):
        port = super().from_ipv6(random)[0].dport
        return Flow(SERVER6, 53, self.address, port, summed=True), "out4", 14
