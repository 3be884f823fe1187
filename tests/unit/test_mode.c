// SPDX-License-Identifier: GPL-2.0
/* A mode's flags that change the core's behaviour are tested with the code that reads them. */
#include "unit.h"

START_TEST(modes_have_the_grammars_names)
{
	ck_assert_str_eq(frd_modes[FRD_MODE_4RD].name, "4rd");
	ck_assert_str_eq(frd_modes[FRD_MODE_LW4O6].name, "lw4o6");
	ck_assert_str_eq(frd_modes[FRD_MODE_MAP_E].name, "map-e");
	ck_assert_str_eq(frd_modes[FRD_MODE_DS_LITE].name, "ds-lite");
	for (int id = 0; id < __FRD_MODE_MAX; id++)
		ck_assert_msg(frd_modes[id].name, "mode %d has no row", id);
}
END_TEST

/* RFC 7596 section 6.2 allows the error; RFC 7597 section 8.1 forbids it. */
START_TEST(only_an_lwaftr_reports_a_bad_source)
{
	ck_assert(frd_modes[FRD_MODE_LW4O6].report_refusals);
	ck_assert(!frd_modes[FRD_MODE_MAP_E].report_refusals);
	ck_assert(!frd_modes[FRD_MODE_4RD].report_refusals);
}
END_TEST

Suite *mode_suite(void)
{
	Suite *s = suite_create("mode");

	add_test(s, modes_have_the_grammars_names);
	add_test(s, only_an_lwaftr_reports_a_bad_source);
	return s;
}
