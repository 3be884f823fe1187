// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "core/counters.h"
#include "unit.h"

#define COUNTER(id, name) { FRD_C_##id, #id, name },

static const struct {
	enum frd_counter id;
	const char *constant, *name;
} counters[] = {
	FRD_COUNTER_NAMES(COUNTER)
};

/* Which also makes the names unique, and fit for Prometheus. */
START_TEST(every_counter_is_named_after_its_constant)
{
	for (int id = 1; id < __FRD_C_MAX; id++)
		ck_assert_msg(frd_counter_names[id], "counter %d has no name", id);
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++) {
		char wanted[64] = "";

		for (int at = 0; counters[i].constant[at]; at++)
			wanted[at] = tolower(counters[i].constant[at]);
		ck_assert_str_eq(frd_counter_names[counters[i].id], wanted);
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

	add_test(s, every_counter_is_named_after_its_constant);
	add_test(s, totals_of_drops_are_not_reasons);
	return s;
}
