/* SPDX-License-Identifier: GPL-2.0 */
/* Explicit address mappings: RFC 7757. */
#ifndef FRD_CORE_EAM_H
#define FRD_CORE_EAM_H

#include "error.h"
#include "spans.h"

/* @tag is the caller's, for naming the mapping in an error. */
struct frd_eam {
	struct in6_addr ipv6;
	__be32 ipv4;
	u32 tag;
	u8 ipv4_len, ipv6_len;
};

/*
 * Edited and sorted by records.c, then indexed, and from then on only read. All
 * zero is empty. @spans has the IPv4 prefixes, and after them the IPv6 ones.
 */
struct frd_eams {
	struct frd_eam *items;
	struct frd_span *spans;
	u32 count, capacity;
};

int frd_eam_check(const struct frd_eam *eam, struct frd_error *err);
int frd_eam_order(const void *a, const void *b);

/* @like may leave its IPv6 prefix all zero. */
bool frd_eam_matches(const struct frd_eam *eam, const struct frd_eam *like);

int frd_eams_index(struct frd_eams *set, struct frd_error *err);

const struct frd_eam *frd_eams_search4(const struct frd_eams *set, __be32 addr,
				       struct in6_addr *to);
const struct frd_eam *frd_eams_search6(const struct frd_eams *set, const struct in6_addr *addr,
				       __be32 *to);

/* Section 3.3, by longest match. Each returns the mapping that it used, or NULL. */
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
