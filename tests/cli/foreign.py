# SPDX-License-Identifier: GPL-2.0
"""Files as Jool, Tayga and OpenWrt read them."""

JOOL_SIIT = """{
  "comment": {"by": ["noc", null]},
  "instance": "edge",
  "framework": "netfilter",
  "global": {
    "pool6": "2001:db8:64::/96",
    "lowest-ipv6-mtu": 1400,
    "amend-udp-checksum-zero": true,
    "rfc6791v4-prefix": "198.51.100.9",
    "rfc6791v6-prefix": null
  },
  "eamt": [
    {"ipv6 prefix": "2001:db8:a::7", "ipv4 prefix": "203.0.113.7", "comment": "web"},
    {"comment": "mail",
     "ipv4 prefix": "203.0.113.32/28",
     "ipv6 prefix": "2001:db8:b::/124"}
  ]
}
"""
JOOL_NAT64 = """{
  "instance": "cgn",
  "framework": "netfilter",
  "global": {
    "pool6": "2001:db8:64::/96",
    "address-dependent-filtering": true,
    "udp-timeout": "2:30",
    "tcp-est-timeout": "3:00:01"
  },
  "pool4": [
    {"protocol": "TCP", "prefix": "203.0.113.8/30", "port range": "2000-2999"},
    {"protocol": "UDP", "prefix": "203.0.113.8/30", "port range": "2000-2999"},
    {"protocol": "ICMP", "prefix": "203.0.113.8/30", "port range": "2000-2999", "mark": 0},
    {"protocol": "TCP", "prefix": "198.51.100.77"},
    {"protocol": "UDP", "prefix": "198.51.100.77"},
    {"protocol": "ICMP", "prefix": "198.51.100.77"}
  ],
  "bib": [
    {"protocol": "TCP", "ipv6 address": "2001:db8:a::7#8443", "ipv4 address": "203.0.113.9#2443"},
    {"protocol": "UDP", "ipv6 address": "2001:db8:a::8#53", "ipv4 address": "203.0.113.10#2053"}
  ]
}
"""
JOOL_CE = """{
  "instance": "home",
  "framework": "netfilter",
  "global": {
    "map-t-type": "CE",
    "pool6": "2001:db8:ffff::/64",
    "end-user-ipv6-prefix": "2001:db8:12:3400::/56",
    "bmr": {"IPv6 Prefix": "2001:db8::/40", "IPv4 Prefix": "192.0.2.0/24", "EA-bits length": 16}
  },
  "fmrt": [
    {"ipv6 prefix": "2001:db8:100::/40", "ipv4 prefix": "198.51.100.0/24", "ea-bits length": 12,
     "a": 4}
  ]
}
"""

TAYGA_SIIT = """# The data centre's edge
tun-device siit0
ipv4-addr 198.51.100.9
prefix 2001:db8:64::/96
map 203.0.113.7 2001:db8:a::7   # web
map 203.0.113.32/28 2001:db8:b::/124
map 203.0.113.64 2001:db8:c::1
"""
TAYGA_NAT64 = """tun-device nat64
ipv4-addr 10.64.0.1
prefix 2001:db8:64::/96
dynamic-pool 10.64.0.0/22
data-dir /srv/tayga
"""

UCI_UPLINK = """config interface 'wan6'
\toption device 'eth1'
\toption proto 'dhcpv6'

config device
\toption name 'br-lan'
\tlist ports 'lan1'

"""


def stanza(name="isp", **options):
    return f"config interface '{name}'\n" + "".join(
        f"\toption {key} '{value}'\n" for key, value in options.items() if value is not None)


# RFC 7597 appendix A's domain.
MAP = {"proto": "map", "maptype": "map-e", "peeraddr": "2001:db8:ffff::1", "ipaddr": "192.0.2.0",
       "ip4prefixlen": 24, "ip6prefix": "2001:db8::", "ip6prefixlen": 40, "ealen": 16,
       "psidlen": 8, "offset": 6, "tunlink": "wan6"}
LW4O6 = {"proto": "map", "maptype": "lw4o6", "peeraddr": "2001:db8:ffff::1", "ipaddr": "192.0.2.18",
         "ip6prefix": "2001:db8:12:3400::", "ip6prefixlen": 64, "psidlen": 8, "psid": 0x3400}
RULE = ("type=map-e,ealen=16,prefix4len=24,prefix6len=40,ipv4prefix=192.0.2.0,"
        "ipv6prefix=2001:db8::,br=2001:db8:ffff::1,")
OTHER_RULE = ("fmr,type=map-e,ealen=12,prefix4len=24,prefix6len=40,ipv4prefix=198.51.100.0,"
              "ipv6prefix=2001:db8:100::,offset=4,br=2001:db8:ffff::2,")
UCI_MAP = UCI_UPLINK + stanza(**MAP, mtu=1460, legacymap=1)
UCI_RULES = UCI_UPLINK + stanza(proto="map", rule=f"{RULE} {OTHER_RULE}", tunlink="wan6")
UCI_LW4O6 = UCI_UPLINK + stanza(**LW4O6)
UCI_DSLITE = UCI_UPLINK + stanza(proto="dslite", peeraddr="2001:db8:ffff::1", ttl=32, metric=7)
