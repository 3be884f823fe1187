/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping the host's addresses in step with a device. */
#ifndef FRD_ADDRESSES_H
#define FRD_ADDRESSES_H

#include "netlink/rtnl.h"

/**
 * struct frd_addresses - one transaction on the host's addresses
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

/* Starts a transaction, with no address marked as wanted. Release @a even after a failure. */
int frd_addresses_load(struct frd_addresses *a, struct frd_kernel *k,
		       const struct frd_link *link);
void frd_addresses_release(struct frd_addresses *a);

/* Returns an all-zero link if there is no such interface. */
const struct frd_link *frd_addresses_link(const struct frd_addresses *a, u32 ifindex);

/* The `dev` interface. Its index is 0 if `dev` is not set or does not exist. */
const struct frd_link *frd_underlay(const struct frd_addresses *a, const struct frd_settings *s);

/* The next of the host's addresses that is in @pools, or the first if @last is NULL; else NULL. */
const struct frd_address *frd_addresses_in_pool(const struct frd_addresses *a,
						const struct frd_pools *pools,
						const struct frd_address *last);

/* Whether the host has an IPv4 subnet, whose other hosts might use the device. */
bool frd_addresses_have_lan(const struct frd_addresses *a);

/* Where a CE's packets go: br, or an address in pref64. */
struct in6_addr frd_remote_address(const struct frd_settings *s);

/* Adds the missing addresses that a resolved @cfg needs, or the BR addresses in @table. */
int frd_addresses_add(struct frd_addresses *a, const struct frd_config *cfg);
int frd_addresses_add_brs(struct frd_addresses *a, const struct frd_settings *s,
			  const struct frd_bindings *table);

/* Deletes what this transaction added. */
void frd_addresses_undo(struct frd_addresses *a);

/* Deletes the addresses that `up` added and that no device uses. */
int frd_addresses_prune(struct frd_addresses *a);

#endif
