// SPDX-License-Identifier: GPL-2.0
#include "unit.h"

static const struct frd_error stale = { "old", "old", FRD_A_SET_BR, true, true, 1, 2 };

START_TEST(frd_fail_resets_the_previous_error)
{
	struct frd_error err = stale;

	ck_assert_int_eq(frd_fail(&err, "100% wrong", "%u to %s", 1, "two"), -EINVAL);
	ck_assert_str_eq(err.what, "100% wrong");
	ck_assert_str_eq(err.hint, "1 to two");
	ck_assert(!err.setting && !err.has_tag && !err.has_other);

	err = stale;
	ck_assert_int_eq(frd_no_memory(&err), -ENOMEM);
	ck_assert_str_eq(err.what, "out of memory");
	ck_assert(!err.hint[0] && !err.setting && !err.has_tag && !err.has_other);
}
END_TEST

START_TEST(a_long_hint_is_truncated)
{
	struct frd_error err;

	frd_fail(&err, "wrong", "%500s", "");
	ck_assert_uint_eq(strlen(err.hint), sizeof(err.hint) - 1);
	ck_assert(!err.setting);
}
END_TEST

START_TEST(any_tag_can_be_reported)
{
	struct frd_error err = {};

	frd_error_set_tag(&err, 0);
	ck_assert(err.has_tag && !err.tag && !err.has_other);

	err = (struct frd_error){};
	frd_error_set_tags(&err, 7, 9);
	ck_assert(err.has_tag && err.tag == 7 && err.has_other && err.other == 9);
}
END_TEST

Suite *error_suite(void)
{
	Suite *s = suite_create("error");

	add_test(s, frd_fail_resets_the_previous_error);
	add_test(s, a_long_hint_is_truncated);
	add_test(s, any_tag_can_be_reported);
	return s;
}
