/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a message from the network without leaving it. */
#ifndef FRD_BYTES_H
#define FRD_BYTES_H

#include "core/env.h"

/* What is left of it. Only frd_bytes_take() advances it. */
struct frd_bytes {
	const u8 *at;
	size_t left;
};

/* Copies and steps over @len bytes, if there are so many. @to may be NULL. */
static inline bool frd_bytes_take(struct frd_bytes *bytes, void *to, size_t len)
{
	if (len > bytes->left)
		return false;
	if (to)
		memcpy(to, bytes->at, len);
	bytes->at += len;
	bytes->left -= len;
	return true;
}

static inline bool frd_bytes_take_u16(struct frd_bytes *bytes, u16 *value)
{
	__be16 field = 0;
	bool there = frd_bytes_take(bytes, &field, sizeof(field));

	*value = ntohs(field);
	return there;
}

#endif
