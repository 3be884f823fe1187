/* SPDX-License-Identifier: GPL-2.0 */
/* Why a configuration is refused, in words for the kernel and the tools alike. */
#ifndef FRD_CORE_ERROR_H
#define FRD_CORE_ERROR_H

#include "env.h"

/**
 * struct frd_error - why a configuration is refused or incomplete
 * @what: a constant sentence, so that it can be an extended ack
 * @fits: what would be accepted instead, with this case's numbers; may be ""
 * @setting: the setting at fault, or 0
 * @has_tag: whether a table's record is at fault
 * @has_other: whether it conflicts with another
 * @tag: the tag of the one at fault
 * @other: the tag of the other
 */
struct frd_error {
	const char *what;
	char fits[96];
	enum frd_setting setting;
	bool has_tag, has_other;
	u32 tag, other;
};

/* Starts @err afresh and returns -EINVAL. */
__printf(3, 4)
int frd_fail(struct frd_error *err, const char *what, const char *fits, ...);

/* As frd_fail(), for a number outside @min to @max. @unit is "/" for a length, or "". */
int frd_fail_range(struct frd_error *err, const char *what, const char *unit, u32 min, u32 max,
		   u32 got);

static inline void frd_blame(struct frd_error *err, u32 tag)
{
	err->has_tag = true;
	err->tag = tag;
}

static inline void frd_blame_both(struct frd_error *err, u32 tag, u32 other)
{
	frd_blame(err, tag);
	err->has_other = true;
	err->other = other;
}

/* As frd_fail(), with @id as the setting at fault. */
int frd_refuse(struct frd_error *err, enum frd_setting id, const char *what, const char *fits);

/* Two records cannot stand together. Blames the one with the higher tag; returns -EEXIST. */
int frd_conflict(struct frd_error *err, const char *what, u32 one, u32 other);

static inline int frd_no_memory(struct frd_error *err)
{
	*err = (struct frd_error){ .what = "out of memory" };
	return -ENOMEM;
}

#endif
