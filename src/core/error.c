// SPDX-License-Identifier: GPL-2.0
/* Fills in the reason for a refusal. */
#include "error.h"

int frd_fail(struct frd_error *err, const char *what, const char *hint, ...)
{
	va_list args;

	*err = (struct frd_error){ .what = what };
	va_start(args, hint);
	vsnprintf(err->hint, sizeof(err->hint), hint, args);
	va_end(args);
	return -EINVAL;
}

int frd_fail_range(struct frd_error *err, const char *what, const char *unit, u32 min, u32 max,
		   u32 got)
{
	/* The tools store any length above 255 as 255, so that may not be what was typed. */
	if (got == 255)
		return frd_fail(err, what, "expected %s%u to %s%u", unit, min, unit, max);
	return frd_fail(err, what, "expected %s%u to %s%u, got %s%u", unit, min, unit, max,
			unit, got);
}

int frd_fail_setting(struct frd_error *err, enum frd_setting id, const char *what, const char *hint)
{
	frd_fail(err, what, "%s", hint);
	err->setting = id;
	return -EINVAL;
}

int frd_conflict(struct frd_error *err, const char *what, u32 one, u32 other)
{
	frd_fail(err, what, "remove one of the two");
	frd_error_set_tags(err, one > other ? one : other, one > other ? other : one);
	return -EEXIST;
}
