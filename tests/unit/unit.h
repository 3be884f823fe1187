/* SPDX-License-Identifier: GPL-2.0 */
/* Helpers shared by all the unit tests. */
#ifndef FRD_UNIT_H
#define FRD_UNIT_H

#include <check.h>

#include "core/decide.h"

/* For long loops: ck_assert() makes a system call even when it passes. */
#define expect(ok, ...) ((ok) ? (void)0 : ck_abort_msg(__VA_ARGS__))

/* Each test is a libcheck case of its own name, so that T=NAME runs it alone. */
TCase *new_case(Suite *suite, const char *name);
#define add_loop(suite, test, first, last) \
	tcase_add_loop_test(new_case(suite, #test), test, first, (last) + 1)
#define add_test(suite, test)		add_loop(suite, test, 0, 0)
#define add_rows(suite, test, rows)	add_loop(suite, test, 0, ARRAY_SIZE(rows) - 1)

Suite *addr_suite(void);
Suite *bindings_suite(void);
Suite *bindings_model_suite(void);
Suite *block_suite(void);
Suite *config_suite(void);
Suite *config_refusals_suite(void);
Suite *counters_suite(void);
Suite *decide_suite(void);
Suite *dhcp_suite(void);
Suite *dhcp4_suite(void);
Suite *demand_suite(void);
Suite *deterministic_suite(void);
Suite *discover_suite(void);
Suite *eam_suite(void);
Suite *error_suite(void);
Suite *inform_suite(void);
Suite *lifetimes_suite(void);
Suite *loss_suite(void);
Suite *mode_suite(void);
Suite *pool_suite(void);
Suite *portset_suite(void);
Suite *pref64_suite(void);
Suite *reversible_suite(void);
Suite *rule_suite(void);
Suite *rule_refusals_suite(void);
Suite *ruleset_suite(void);
Suite *session_suite(void);
Suite *settings_suite(void);
Suite *uid_suite(void);

/* Random numbers that are the same on every machine and in every run. */
void seed(unsigned int n);
u64 random_bits(unsigned int len);
u32 random_in(u32 low, u32 high);

/* After @n more, the core's allocations fail, until this is called with NEVER. */
void fail_allocations_after(int n);
#define NEVER (-1)

/* How much of the heap is in use. gcc has the function, but not the header for it. */
size_t __sanitizer_get_current_allocated_bytes(void);
#define allocated_bytes() __sanitizer_get_current_allocated_bytes()

void expect_ipv4(__be32 got, const char *wanted);
void expect_ipv6(const struct in6_addr *got, const char *wanted);

/* @err's message must contain @what, and its hint must contain @hint. */
void expect_error(const struct frd_error *err, const char *what, const char *hint);

/*
 * These parse configuration statements. Unlike the tool's parser they validate nothing, so a
 * bad value reaches the core.
 */
__be32 ipv4_of(const char *text);
struct in6_addr ipv6_of(const char *text);
struct frd_rule rule_of(const char *text, u32 tag);
struct frd_binding binding_of(const char *text, u32 tag);
struct frd_record record_of(const char *table, const char *text);

/* Statements end at a semicolon, and are tagged from 1. Does not resolve. */
void configure(struct frd_config *cfg, const char *text);

/* A configuration that must be accepted. */
struct frd_config resolved(const char *text);

#endif
