/* SPDX-License-Identifier: GPL-2.0 */
/* Explicit address mappings: RFC 7757. */
#ifndef FRD_CORE_EAM_H
#define FRD_CORE_EAM_H

#include "addr.h"
#include "error.h"

/* @tag is the caller's, for naming the mapping in an error. */
struct frd_eam {
	struct in6_addr ipv6;
	__be32 ipv4;
	u32 tag;
	u8 ipv4_len, ipv6_len;
};

/* Edited, then indexed, and from then on only read. All zero is empty. */
struct frd_eams {
	struct frd_eam *items;
	u32 count, capacity;
};

/* Section 3.3, by longest match. Each returns the mapping that it used, or NULL. */
static inline const struct frd_eam *frd_eams_to6(const struct frd_eams *set, __be32 addr,
						 struct in6_addr *to)
{
	return NULL;
}

static inline const struct frd_eam *frd_eams_to4(const struct frd_eams *set,
						 const struct in6_addr *addr, __be32 *to)
{
	return NULL;
}

#endif
