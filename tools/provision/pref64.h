/* SPDX-License-Identifier: GPL-2.0 */
/* A discovered NAT64 prefix, from a router advertisement or from DNS. */
#ifndef FRD_PROVISION_PREF64_H
#define FRD_PROVISION_PREF64_H

#include "core/pref64.h"

/* Valid for @lifetime seconds. A @len of 0 means no prefix. */
struct frd_pref64 {
	struct in6_addr prefix;
	u32 lifetime;
	u8 len;
};

/* A device's @current prefix, and which prefixes it accepts: any, if @accepts is NULL. */
struct frd_pref64_filter {
	struct frd_pref64 current;
	bool (*accepts)(void *data, const struct frd_pref64 *found);
	void *data;
};

static inline bool frd_pref64_equal(const struct frd_pref64 *a, const struct frd_pref64 *b)
{
	return a->len == b->len && frd_addr6_equal(&a->prefix, &b->prefix);
}

/* Clears the bits past the prefix length. Returns whether the result is a valid pref64. */
static inline bool frd_pref64_normalize(struct frd_pref64 *found)
{
	struct frd_error err;

	memset(found->prefix.s6_addr + found->len / 8, 0, sizeof(found->prefix) - found->len / 8);
	return !frd_pref64_check(&found->prefix, found->len, &err);
}

#endif
