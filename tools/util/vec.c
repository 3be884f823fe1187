// SPDX-License-Identifier: GPL-2.0
#include "vec.h"

int frd_vec_append(struct frd_vec *vec, const void *item, size_t size)
{
	if (vec->count == vec->capacity) {
		size_t capacity = vec->capacity + vec->capacity / 2 + 16;
		void *items = reallocarray(vec->items, capacity, size);

		if (!items)
			return -ENOMEM;
		vec->items = items;
		vec->capacity = capacity;
	}
	memcpy((char *)vec->items + vec->count++ * size, item, size);
	return 0;
}

void frd_vec_sort(struct frd_vec *vec, size_t size, int (*order)(const void *, const void *))
{
	if (vec->count)
		qsort(vec->items, vec->count, size, order);
}

void frd_vec_free(struct frd_vec *vec)
{
	free(vec->items);
	*vec = (struct frd_vec){};
}
