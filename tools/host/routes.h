/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping the routes into a device in step with it. */
#ifndef FRD_ROUTES_H
#define FRD_ROUTES_H

#include "addresses.h"

/*
 * The metric of a CE's routes and of any default route, unless `route` gives another. It is far
 * above what DHCP clients use, and below the unreachable default route that usually ends a VRF.
 */
#define FRD_FALLBACK_METRIC 1000000

/**
 * struct frd_routes - one transaction on a device's routes; starts all zero but for @k and @link
 * @k: the kernel
 * @link: the device
 * @found: the struct frd_fib that were there, in order
 * @added: those that this transaction added
 * @settings: the device's, as they will be
 * @pref64: the IPv6 route that is wanted, if it has a length
 */
struct frd_routes {
	struct frd_kernel *k;
	const struct frd_link *link;
	struct frd_vec found, added;
	const struct frd_settings *settings;
	struct frd_subnet pref64;
};

/* Lists the device's routes, with none marked as wanted. */
int frd_routes_load(struct frd_routes *r);
void frd_routes_release(struct frd_routes *r);

/* Adds the missing routes that a resolved @cfg needs, on a host with the addresses @a. */
int frd_routes_add(struct frd_routes *r, const struct frd_addresses *a,
		   const struct frd_config *cfg);

/* Routes those addresses of @table that do not reach the device. Needs no frd_routes_load(). */
int frd_routes_add_bindings(struct frd_routes *r, const struct frd_settings *s,
			    const struct frd_bindings *table);

/* Deletes what this transaction added. */
void frd_routes_undo(struct frd_routes *r);

/* Deletes the routes of ours that are not wanted. */
int frd_routes_prune(struct frd_routes *r);

/* Sorts struct frd_fib by prefix. */
int frd_fib_order(const void *a, const void *b);

/* Whether one of @fibs in @table, or in any table if that is 0, leads to @addr. */
bool frd_fib_cover(const struct frd_vec *fibs, u32 table, __be32 addr);

/* Whether another route in @table, @link's, wins over its own to @to, and is not meant to. */
bool frd_route_is_shadowed(const struct frd_vec *table, const struct frd_link *link,
			   const struct frd_settings *s, const struct frd_route *to);

/* Makes @r->pref64 our only IPv6 route. Whether there can be one depends on the new MTU. */
int frd_routes_sync_ipv6(struct frd_routes *r);

#endif
