/* SPDX-License-Identifier: GPL-2.0 */
/* Explicit address mappings: RFC 7757. */
#ifndef FRD_CORE_EAM_H
#define FRD_CORE_EAM_H

#include "error.h"
#include "lpm.h"

/* The caller chooses @tag, which identifies the mapping in an error. */
struct frd_eam {
	struct in6_addr ipv6;
	__be32 ipv4;
	u32 tag;
	u8 ipv4_len, ipv6_len;
};

/*
 * The EAM table. records.c edits and sorts it; after frd_eams_index() it is read-only. All
 * zero is empty. @lpm holds @count IPv4 prefixes, followed by @count IPv6 prefixes.
 */
struct frd_eams {
	struct frd_eam *items;
	struct frd_lpm_node *lpm;
	u32 count, capacity;
};

int frd_eam_check(const struct frd_eam *eam, struct frd_error *err);
int frd_eam_order(const void *a, const void *b);

/* Matches for deletion. An all-zero IPv6 prefix in @like is a wildcard. */
bool frd_eam_matches(const struct frd_eam *eam, const struct frd_eam *like);

int frd_eams_index(struct frd_eams *set, struct frd_error *err);

const struct frd_eam *frd_eams_search4(const struct frd_eams *set, __be32 addr,
				       struct in6_addr *to);
const struct frd_eam *frd_eams_search6(const struct frd_eams *set, const struct in6_addr *addr,
				       __be32 *to);

/* Translate an address by longest match (section 3.3). Return the mapping used, or NULL. */
static inline const struct frd_eam *frd_eams_to6(const struct frd_eams *set, __be32 addr,
						 struct in6_addr *to)
{
	return set->count ? frd_eams_search4(set, addr, to) : NULL;
}

static inline const struct frd_eam *frd_eams_to4(const struct frd_eams *set,
						 const struct in6_addr *addr, __be32 *to)
{
	return set->count ? frd_eams_search6(set, addr, to) : NULL;
}

#endif
