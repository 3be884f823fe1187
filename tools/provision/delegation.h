/* SPDX-License-Identifier: GPL-2.0 */
/* The prefix that another DHCPv6 client was delegated, from its routes and addresses. */
#ifndef FRD_DELEGATION_H
#define FRD_DELEGATION_H

#include "lease.h"
#include "netlink/link.h"

enum frd_prefix_source {
	FRD_SOURCE_ROUTE,	/* a client's unreachable route, which covers a whole delegation */
	FRD_SOURCE_LAN,		/* a /64 of another interface, which may be part of one */
	FRD_SOURCE_UPLINK,	/* a /64 of the uplink */
};

/* The best come first. There is no padding, so two can be compared whole. */
struct frd_delegations {
	u32 count;
	struct frd_delegation {
		struct in6_addr addr;
		u16 len, source;
	} items[FRD_PREFIXES_MAX];
};

/* @old is the last result, or all zero. */
int frd_delegations_find(struct frd_kernel *k, const struct frd_link *uplink,
			 const struct frd_delegations *old, struct frd_delegations *found);

/* Gives @lease, which has no prefix yet, those that its offer can use. */
void frd_delegations_give(const struct frd_delegations *found, struct frd_lease *lease);

#endif
