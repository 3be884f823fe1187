/* SPDX-License-Identifier: GPL-2.0 */
/* Longest prefix match for IPv4 or IPv6, by binary search of a sorted array. */
#ifndef FRD_CORE_LPM_H
#define FRD_CORE_LPM_H

#include "addr.h"

/**
 * struct frd_lpm_node - one prefix, as a range of addresses
 * @first: the lowest address
 * @last: the highest address
 * @parent: the longest other prefix that contains this one, or NULL; may be a duplicate
 * @item: the index of the prefix in the caller's table
 */
struct frd_lpm_node {
	struct frd_u128 first, last;
	const struct frd_lpm_node *parent;
	u32 item;
};

/* An IPv4 key occupies the top 32 of the 128 bits. */
static inline struct frd_u128 frd_lpm_key4(__be32 addr)
{
	return (struct frd_u128){ (u64)ntohl(addr) << 32, 0 };
}

static inline struct frd_lpm_node frd_lpm_node_of(struct frd_u128 prefix, unsigned int len,
						  u32 item)
{
	struct frd_u128 mask = frd_mask6(len);

	return (struct frd_lpm_node){ prefix, { prefix.hi | ~mask.hi, prefix.lo | ~mask.lo },
				      .item = item };
}

static inline bool frd_u128_below(struct frd_u128 a, struct frd_u128 b)
{
	return a.hi < b.hi || (a.hi == b.hi && a.lo < b.lo);
}

/* Sorts by address, then the shorter prefix first, then by @item; and sets @parent. */
void frd_lpm_build(struct frd_lpm_node *lpm, u32 count);

/* Whether @node has the same prefix as its @parent. */
bool frd_lpm_is_duplicate(const struct frd_lpm_node *node);

/* The longest prefix that contains @key, or NULL. Follow @parent for the shorter matches. */
static inline const struct frd_lpm_node *frd_lpm_lookup(const struct frd_lpm_node *node, u32 count,
							struct frd_u128 key)
{
	if (!count)
		return NULL;
	for (; count > 1; count -= count / 2)
		if (!frd_u128_below(key, node[count / 2].first))
			node += count / 2;
	if (frd_u128_below(key, node->first))
		return NULL;
	while (node && frd_u128_below(node->last, key))
		node = node->parent;
	return node;
}

#endif
