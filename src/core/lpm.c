// SPDX-License-Identifier: GPL-2.0
/* Builds the longest-prefix-match index: sorts the prefixes and links each to its parent. */
#include "lpm.h"

#include "array.h"

static int frd_u128_compare(struct frd_u128 a, struct frd_u128 b)
{
	return frd_compare(a.hi, b.hi) ?: frd_compare(a.lo, b.lo);
}

static int frd_lpm_order(const void *a, const void *b)
{
	const struct frd_lpm_node *x = a, *y = b;

	return frd_u128_compare(x->first, y->first) ?: frd_u128_compare(y->last, x->last) ?:
	       frd_compare(x->item, y->item);
}

void frd_lpm_build(struct frd_lpm_node *lpm, u32 count)
{
	const struct frd_lpm_node *parent = NULL;

	frd_array_sort(lpm, count, sizeof(*lpm), frd_lpm_order);
	for (u32 i = 0; i < count; i++) {
		while (parent && frd_u128_below(parent->last, lpm[i].first))
			parent = parent->parent;
		lpm[i].parent = parent;
		parent = &lpm[i];
	}
}

bool frd_lpm_is_duplicate(const struct frd_lpm_node *node)
{
	return node->parent && !frd_u128_compare(node->first, node->parent->first) &&
	       !frd_u128_compare(node->last, node->parent->last);
}
