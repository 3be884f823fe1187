/* SPDX-License-Identifier: GPL-2.0 */
/* Growing and sorting arrays of any type. */
#ifndef FRD_CORE_ARRAY_H
#define FRD_CORE_ARRAY_H

#include "env.h"

/*
 * Makes room for one more item. Returns @array, or a larger copy after freeing @array. If
 * allocation fails, returns NULL and leaves @array intact.
 */
void *frd_array_grow(void *array, u32 count, u32 *capacity, size_t size);

/* Takes one pass if the items are in order already. */
void frd_array_sort(void *array, u32 count, size_t size,
		    int (*order)(const void *a, const void *b));

static inline int frd_compare(u64 a, u64 b)
{
	return (a > b) - (a < b);
}

#endif
