// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "core/counters.h"
#include "unit.h"

START_TEST(every_counter_has_its_own_name_fit_for_prometheus)
{
	for (int id = 1; id < __FRD_C_MAX; id++) {
		const char *name = frd_counter_names[id];

		ck_assert_msg(name, "counter %d has no name", id);
		for (const char *at = name; *at; at++)
			ck_assert(islower(*at) || isdigit(*at) || *at == '_');
		for (int other = 1; other < id; other++)
			ck_assert_str_ne(name, frd_counter_names[other]);
	}
}
END_TEST

START_TEST(totals_of_drops_are_not_reasons)
{
	ck_assert(frd_counter_is_drop(FRD_C_DROP_UNCONFIGURED));
	ck_assert(frd_counter_is_drop(FRD_C_DROP_NAT_UNSOLICITED));
	ck_assert(!frd_counter_is_drop(FRD_C_RX_DROPPED));
	ck_assert(!frd_counter_is_drop(FRD_C_TX_DROPPED));
	ck_assert(!frd_counter_is_drop(FRD_C_NAT_MAPPINGS));
}
END_TEST

Suite *counters_suite(void)
{
	Suite *s = suite_create("counters");

	add_test(s, every_counter_has_its_own_name_fit_for_prometheus);
	add_test(s, totals_of_drops_are_not_reasons);
	return s;
}
