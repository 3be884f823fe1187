/* SPDX-License-Identifier: GPL-2.0 */
/* What the readers of advertisements and of DNS answers have in common. */
#ifndef FRD_FOUND_H
#define FRD_FOUND_H

#include "core/pref64.h"

/* A NAT64 prefix that the network gives for @lifetime seconds. A @len of 0 is none. */
struct frd_found {
	struct in6_addr prefix;
	u32 lifetime;
	u8 len;
};

/* What a device has now, and whether it would take another. @takes may be NULL for any. */
struct frd_wish {
	struct frd_found current;
	bool (*takes)(void *data, const struct frd_found *found);
	void *data;
};

static inline bool frd_wish_takes(const struct frd_wish *wish, const struct frd_found *found)
{
	return !wish->takes || wish->takes(wish->data, found);
}

static inline bool frd_found_same(const struct frd_found *a, const struct frd_found *b)
{
	return a->len == b->len && frd_addr6_equal(&a->prefix, &b->prefix);
}

/* Clears the bits past its length, and says whether a device would take it. */
static inline bool frd_found_trim(struct frd_found *found)
{
	struct frd_error err;

	memset(found->prefix.s6_addr + found->len / 8, 0, sizeof(found->prefix) - found->len / 8);
	return !frd_pref64_check(&found->prefix, found->len, &err);
}

#endif
