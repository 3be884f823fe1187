/* SPDX-License-Identifier: GPL-2.0 */
/* An array that grows. */
#ifndef FRD_VEC_H
#define FRD_VEC_H

#include "core/env.h"

/* All zero is empty. */
struct frd_vec {
	void *items;
	size_t count, capacity;
};

/* Appends a copy. Returns 0 or -ENOMEM. */
int frd_vec_append(struct frd_vec *vec, const void *item, size_t size);

#define frd_vec_add(vec, item) frd_vec_append(vec, item, sizeof((item)[0]))

void frd_vec_sort(struct frd_vec *vec, size_t size, int (*order)(const void *, const void *));
void frd_vec_free(struct frd_vec *vec);

#endif
