// SPDX-License-Identifier: GPL-2.0
/* Grows and sorts arrays of any type. */
#include "array.h"

void *frd_array_grow(void *array, u32 count, u32 *capacity, size_t size)
{
	u32 wanted = count ? 2 * count : 4;
	void *bigger;

	if (count < *capacity)
		return array;
	bigger = frd_zalloc(wanted * size);
	if (!bigger)
		return NULL;
	if (count)
		memcpy(bigger, array, count * size);
	frd_free(array);
	*capacity = wanted;
	return bigger;
}

void frd_array_sort(void *array, u32 count, size_t size,
		    int (*order)(const void *a, const void *b))
{
	const char *item = array;

	for (u32 i = 1; i < count; i++, item += size) {
		if (order(item, item + size) > 0) {
			frd_sort(array, count, size, order);
			break;
		}
	}
	cond_resched();
}
