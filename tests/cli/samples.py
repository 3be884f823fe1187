# SPDX-License-Identifier: GPL-2.0
"""Configurations that are complete and valid."""

RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"
BR = "br 2001:db8:ffff::1"

# Three lines each, so a statement added to one is on line 4.
CE = f"{BR}\nprefix 2001:db8:12:ef00::/56\n{RULE}\n"
RELAY = f"mode 4rd\nrole br\n{BR}\n"
MAP_RELAY = f"mode map-e\nrole br\n{BR}\n"
LWAFTR = f"mode lw4o6\nrole br\n{BR}\n"

# One table in each format. The first binding is that of RFC 8676 appendix A.1.
KIND = "mode lw4o6\nrole br\n"
BINDINGS = """binding 192.0.2.1 psid 52/8 b4 2001:db8::1 br 2001:db8:1::2
binding 192.0.2.1 psid 53/8 b4 2001:db8::2 br 2001:db8:1::2
binding 192.0.2.2 b4 2001:db8::a br 2001:db8:1::3
"""
CSV = """ipv4,psid,psid_len,offset,b4,br
192.0.2.1,52,8,0,2001:db8::1,2001:db8:1::2
192.0.2.1,53,8,0,2001:db8::2,2001:db8:1::2
192.0.2.2,0,0,0,2001:db8::a,2001:db8:1::3
"""
JSON = """{"ietf-softwire-br:br-instances": {"binding": {"bind-instance": [{
  "name": "mybinding-instance",
  "binding-table": {"binding-entry": [
    {"binding-ipv6info": "2001:db8::1", "binding-ipv4-addr": "192.0.2.1",
     "port-set": {"psid": 52, "psid-len": 8}, "br-ipv6-addr": "2001:db8:1::2"},
    {"port-set": {"psid-len": 8, "psid": 53}, "br-ipv6-addr": "2001:db8:1::2",
     "binding-ipv4-addr": "192.0.2.1", "binding-ipv6info": "2001:db8::2"},
    {"binding-ipv6info": "2001:db8::a", "binding-ipv4-addr": "192.0.2.2",
     "port-set": {"psid": 0, "psid-len": 0}, "br-ipv6-addr": "2001:db8:1::3"}]}
}]}}}
"""
SNABB = """softwire-config {
  binding-table {
    softwire { ipv4 192.0.2.1; psid 52; b4-ipv6 2001:db8::1; br-address 2001:db8:1::2;
               port-set { psid-length 8; } }
    softwire { port-set { psid-length 8; } psid 53; ipv4 192.0.2.1;
               b4-ipv6 2001:db8::2; br-address 2001:db8:1::2; }
    softwire { ipv4 192.0.2.2; psid 0; b4-ipv6 2001:db8::a; br-address 2001:db8:1::3;
               port-set { psid-length 0; } }
  }
}
"""
TABLES = {"conf": KIND + BINDINGS, "csv": CSV, "json": JSON, "snabb": SNABB}

RULES = f"{RULE} offset 4\nrule 2001:db9::/40 198.51.100.0/24 ea-len 14 offset 6\n"
RULES_CSV = """ipv6_prefix,ipv4,prefix4len,ea_len,psid_offset
2001:db8::/40,192.0.2.0,24,16,4
2001:db9::/40,198.51.100.0,24,14,6
"""
