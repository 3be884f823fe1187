/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping the host's addresses in step with a device. */
#ifndef FRD_ADDRESSES_H
#define FRD_ADDRESSES_H

#include "netlink/rtnl.h"

/**
 * struct frd_addresses - one round of changes
 * @k: the kernel
 * @link: the device
 * @links: every interface
 * @subnets: what is on-link, once @subnets_known
 * @all: every address: the @found that were there, then those added
 * @found: see @all
 * @subnets_known: see @subnets
 */
struct frd_addresses {
	struct frd_kernel *k;
	const struct frd_link *link;
	struct frd_vec links, subnets, all;
	size_t found;
	bool subnets_known;
};

/* Starts a round in which nothing is wanted yet. Release it even after a failure. */
int frd_addresses_survey(struct frd_addresses *a, struct frd_kernel *k,
			 const struct frd_link *link);
void frd_addresses_release(struct frd_addresses *a);

/* An interface that is not there is all zero. */
const struct frd_link *frd_addresses_link(const struct frd_addresses *a, u32 ifindex);

/* The `dev` interface. One that is not given or not there has index 0. */
const struct frd_link *frd_underlay(const struct frd_addresses *a, const struct frd_settings *s);

/* One of the host's addresses that is in a pool, and so could not reach the device; or NULL. */
const struct frd_address *frd_addresses_in_pool(const struct frd_addresses *a,
						const struct frd_pools *pools);

/* Whether the host has an IPv4 subnet, whose other hosts might use the device. */
bool frd_addresses_have_lan(const struct frd_addresses *a);

/* Where a CE's packets go: br, or an address in pref64. */
struct in6_addr frd_far_end(const struct frd_settings *s);

/* Adds what is lacking of all that a resolved @cfg needs, or of the brs in @table. */
int frd_addresses_want(struct frd_addresses *a, const struct frd_config *cfg);
int frd_addresses_want_brs(struct frd_addresses *a, const struct frd_settings *s,
			   const struct frd_bindings *table);

/* Deletes what this round added. */
void frd_addresses_undo(struct frd_addresses *a);

/* Deletes what `up` made earlier and no device wants any more. */
int frd_addresses_prune(struct frd_addresses *a);

#endif
