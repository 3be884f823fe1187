// SPDX-License-Identifier: GPL-2.0
#include <sanitizer/lsan_interface.h>

#include "unit.h"

/* Far more than any test needs, since the machine may be busy. */
#define TIMEOUT_SECONDS 60

static size_t heap_before;

/*
 * A leak check takes longer than most tests, so it runs only after a test that leaves the heap
 * larger than it found it.
 */
const char *__lsan_default_options(void)
{
	return "leak_check_at_exit=0";
}

static void note_heap(void)
{
	heap_before = allocated_bytes();
}

static void check_heap(void)
{
	size_t heap = allocated_bytes();

	if (heap > heap_before) {
		__lsan_do_recoverable_leak_check();
		ck_abort_msg("%zu bytes were not freed", heap - heap_before);
	}
}

TCase *new_case(Suite *suite, const char *name)
{
	TCase *tcase = tcase_create(name);

	tcase_set_timeout(tcase, TIMEOUT_SECONDS);
	tcase_add_checked_fixture(tcase, note_heap, check_heap);
	suite_add_tcase(suite, tcase);
	return tcase;
}

int main(void)
{
	Suite *const suites[] = {
		addr_suite(),
		error_suite(),
		counters_suite(),
		loss_suite(),
		mode_suite(),
		portset_suite(),
		rule_suite(),
		rule_refusals_suite(),
		ruleset_suite(),
		block_suite(),
		bindings_suite(),
		bindings_model_suite(),
		lifetimes_suite(),
		session_suite(),
		pref64_suite(),
		eam_suite(),
		pool_suite(),
		deterministic_suite(),
		settings_suite(),
		config_suite(),
		config_refusals_suite(),
		decide_suite(),
		reversible_suite(),
		dhcp_suite(),
		dhcp4_suite(),
		inform_suite(),
		discover_suite(),
		demand_suite(),
		uid_suite(),
	};
	SRunner *runner = srunner_create(NULL);
	int failed;

	for (size_t i = 0; i < ARRAY_SIZE(suites); i++)
		srunner_add_suite(runner, suites[i]);
	srunner_run_all(runner, CK_ENV);
	failed = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
