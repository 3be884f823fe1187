// SPDX-License-Identifier: GPL-2.0
/* Builds the longest-prefix-match index: sorts the prefixes and links each to its parent. */
#include "spans.h"

#include "array.h"

static int frd_u128_compare(struct frd_u128 a, struct frd_u128 b)
{
	return frd_compare(a.hi, b.hi) ?: frd_compare(a.lo, b.lo);
}

static int frd_span_order(const void *a, const void *b)
{
	const struct frd_span *x = a, *y = b;

	return frd_u128_compare(x->first, y->first) ?: frd_u128_compare(y->last, x->last) ?:
	       frd_compare(x->item, y->item);
}

void frd_spans_index(struct frd_span *spans, u32 count)
{
	const struct frd_span *outer = NULL;

	frd_array_sort(spans, count, sizeof(*spans), frd_span_order);
	for (u32 i = 0; i < count; i++) {
		while (outer && frd_u128_below(outer->last, spans[i].first))
			outer = outer->outer;
		spans[i].outer = outer;
		outer = &spans[i];
	}
}

bool frd_span_repeats(const struct frd_span *span)
{
	return span->outer && !frd_u128_compare(span->first, span->outer->first) &&
	       !frd_u128_compare(span->last, span->outer->last);
}
