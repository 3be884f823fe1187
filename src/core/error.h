/* SPDX-License-Identifier: GPL-2.0 */
/* Configuration errors, worded once for both the kernel and the tools. */
#ifndef FRD_CORE_ERROR_H
#define FRD_CORE_ERROR_H

#include "env.h"

/**
 * struct frd_error - why a configuration is refused or incomplete
 * @what: a constant sentence, so that it can be an extended ack
 * @hint: what was expected, or what to do, with the actual values; may be "".
 *	Only the tools print it.
 * @setting: the setting at fault, or 0
 * @has_tag: whether a rule, binding or record is at fault
 * @has_other: whether that item conflicts with another
 * @tag: the caller's identifier for the item at fault, such as a line number
 * @other: the tag of the item that it conflicts with
 */
struct frd_error {
	const char *what;
	char hint[96];
	enum frd_setting setting;
	bool has_tag, has_other;
	u32 tag, other;
};

/* Resets @err, sets its message and returns -EINVAL. */
__printf(3, 4)
int frd_fail(struct frd_error *err, const char *what, const char *hint, ...);

/* As frd_fail(), for a number outside @min to @max. @unit is "/" for a length, or "". */
int frd_fail_range(struct frd_error *err, const char *what, const char *unit, u32 min, u32 max,
		   u32 got);

static inline void frd_error_set_tag(struct frd_error *err, u32 tag)
{
	err->has_tag = true;
	err->tag = tag;
}

static inline void frd_error_set_tags(struct frd_error *err, u32 tag, u32 other)
{
	frd_error_set_tag(err, tag);
	err->has_other = true;
	err->other = other;
}

/* As frd_fail(), with @id as the setting at fault. */
int frd_fail_setting(struct frd_error *err, enum frd_setting id, const char *what,
		     const char *hint);

/* Two records conflict. The one with the higher tag is at fault. Returns -EEXIST. */
int frd_conflict(struct frd_error *err, const char *what, u32 one, u32 other);

static inline int frd_no_memory(struct frd_error *err)
{
	*err = (struct frd_error){ .what = "out of memory" };
	return -ENOMEM;
}

#endif
