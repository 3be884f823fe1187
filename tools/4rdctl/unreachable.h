/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The unreachable routes behind a relay's own. Without carrier its own are passed
 * over, and a default route would send the packets back to where they came from.
 */
#ifndef FRD_UNREACHABLE_H
#define FRD_UNREACHABLE_H

#include "addresses.h"

/* Such a route has no interface, so the device's index is added to this metric. */
#define FRD_UNREACHABLE_METRIC 0x80000000

/* An IPv4 prefix is the first word of @prefix, and the rest is zero. */
struct frd_unreachable {
	struct in6_addr prefix;
	u32 table, metric;
	u8 family, len;
};

/* Gives @link each of @routes that it lacks, and fills in their table and metric. */
int frd_unreachables_add(struct frd_kernel *k, const struct frd_link *link, struct frd_vec *routes);

/* Deletes those of @a->link that are not among its @wanted, and those of devices that have gone. */
int frd_unreachables_prune(const struct frd_addresses *a, struct frd_vec *wanted);

#endif
