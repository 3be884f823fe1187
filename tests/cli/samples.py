# SPDX-License-Identifier: GPL-2.0
"""Configurations that are complete and valid."""

RULE = "rule 2001:db8::/40 192.0.2.0/24 ea-len 16"
BR = "br 2001:db8:ffff::1"

# Three lines each, so a statement added to one is on line 4.
CE = f"{BR}\nprefix 2001:db8:12:ef00::/56\n{RULE}\n"
RELAY = f"mode 4rd\nrole br\n{BR}\n"
MAP_RELAY = f"mode map-e\nrole br\n{BR}\n"
LWAFTR = f"mode lw4o6\nrole br\n{BR}\n"
