/* SPDX-License-Identifier: GPL-2.0 */
/* Longest prefix match for IPv4 or IPv6, by binary search of a sorted array. */
#ifndef FRD_CORE_SPANS_H
#define FRD_CORE_SPANS_H

#include "addr.h"

/**
 * struct frd_span - one prefix, as a range of addresses
 * @first: the lowest address
 * @last: the highest address
 * @outer: the longest other prefix that contains this one, or NULL; may be a duplicate
 * @item: the index of the prefix in the caller's table
 */
struct frd_span {
	struct frd_u128 first, last;
	const struct frd_span *outer;
	u32 item;
};

/* An IPv4 key occupies the top 32 of the 128 bits. */
static inline struct frd_u128 frd_span_key4(__be32 addr)
{
	return (struct frd_u128){ (u64)ntohl(addr) << 32, 0 };
}

static inline struct frd_span frd_span_of(struct frd_u128 prefix, unsigned int len, u32 item)
{
	struct frd_u128 mask = frd_mask6(len);

	return (struct frd_span){ prefix, { prefix.hi | ~mask.hi, prefix.lo | ~mask.lo },
				  .item = item };
}

static inline bool frd_u128_below(struct frd_u128 a, struct frd_u128 b)
{
	return a.hi < b.hi || (a.hi == b.hi && a.lo < b.lo);
}

/* Sorts by address, then the shorter prefix first, then by @item; and sets @outer. */
void frd_spans_index(struct frd_span *spans, u32 count);

/* Whether @span has the same prefix as its @outer. */
bool frd_span_repeats(const struct frd_span *span);

/* The longest prefix that contains @key, or NULL. Follow @outer for the shorter matches. */
static inline const struct frd_span *frd_spans_find(const struct frd_span *span, u32 count,
						    struct frd_u128 key)
{
	if (!count)
		return NULL;
	for (; count > 1; count -= count / 2)
		if (!frd_u128_below(key, span[count / 2].first))
			span += count / 2;
	if (frd_u128_below(key, span->first))
		return NULL;
	while (span && frd_u128_below(span->last, key))
		span = span->outer;
	return span;
}

#endif
