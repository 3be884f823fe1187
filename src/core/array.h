/* SPDX-License-Identifier: GPL-2.0 */
/* Arrays that grow, and their order. */
#ifndef FRD_CORE_ARRAY_H
#define FRD_CORE_ARRAY_H

#include "env.h"

/* Returns @array, or its larger successor, with room for one more item; or NULL. */
void *frd_array_grow(void *array, u32 count, u32 *capacity, size_t size);

/* Takes one pass if the items are in order already. */
void frd_array_sort(void *array, u32 count, size_t size,
		    int (*order)(const void *a, const void *b));

static inline int frd_compare(u64 a, u64 b)
{
	return (a > b) - (a < b);
}

#endif
