/* SPDX-License-Identifier: GPL-2.0 */
/* The connections that conntrack has for the client's public address. */
#ifndef FRD_PPP_FLOWS_H
#define FRD_PPP_FLOWS_H

#include "netlink/socket.h"

/* Whether an entry is in the table, and either direction goes to @addr. @tb has its attributes. */
bool frd_flow_uses(const struct nlattr *const *tb, __be32 addr);

/* Whether a flowtable has one of them. Its packets pass no counter. */
bool frd_flows_offloaded(__be32 addr);

/* Returns 0 or a negative errno. */
int frd_flows_forget(__be32 addr);

#endif
