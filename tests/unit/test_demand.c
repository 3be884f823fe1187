// SPDX-License-Identifier: GPL-2.0
/* The times are those of docs/on-demand.md, in milliseconds. */
#include "core/demand.h"
#include "unit.h"

#define IDLE_SECONDS 60

static struct frd_demand machine;
static u64 now, traffic;

#define expect_state(name) ck_assert_int_eq(machine.state, FRD_DEMAND_##name)

static void address(bool there)
{
	frd_demand_configure(&machine, IDLE_SECONDS, there, now);
}

static void start(bool there)
{
	machine = (struct frd_demand){};
	now = 1ULL << 40;
	traffic = 0;
	address(there);
}

static int step(enum frd_demand_step which)
{
	struct frd_error err;

	return frd_demand_step(&machine, which, 30, now, &err);
}

/* Calls frd_demand_tick() whenever it is due, until the state changes. Returns the time taken. */
static u64 lasts(void)
{
	enum frd_demand_state state = machine.state;
	u64 since = now;

	while (machine.state == state) {
		u32 due = frd_demand_due(&machine, now);

		expect(due && now - since < 1000000, "state %d never ends", state);
		now += due;
		frd_demand_tick(&machine, traffic, now);
	}
	return now - since;
}

static void begin_release(void)
{
	start(true);
	lasts();
	ck_assert_int_eq(step(FRD_STEP_RELEASE), 0);
}

START_TEST(packets_wait_until_the_acquire_has_ended)
{
	start(false);
	ck_assert_uint_eq(frd_demand_due(&machine, now), 0);
	ck_assert_int_eq(step(FRD_STEP_ACQUIRE), -EBUSY);
	frd_demand_packet(&machine, now);
	ck_assert_int_eq(step(FRD_STEP_RELEASE), -EBUSY);
	ck_assert_int_eq(step(FRD_STEP_ACQUIRE), 0);
	address(true);
	ck_assert(!frd_demand_passes(machine.state));
	ck_assert_int_eq(step(FRD_STEP_DONE), 0);
	expect_state(ACTIVE);
}
END_TEST

START_TEST(failures_back_off_further_until_an_address_comes)
{
	static const u64 seconds[] = { 2, 4, 8, 16, 32, 64, 128, 128, 2 };

	start(false);
	for (u32 i = 0; i < ARRAY_SIZE(seconds); i++) {
		if (i == ARRAY_SIZE(seconds) - 1) {
			address(true);
			address(false);
		}
		frd_demand_packet(&machine, now);
		ck_assert_uint_eq(lasts(), 10000);
		frd_demand_packet(&machine, now);
		expect_state(BACKOFF);
		ck_assert_uint_eq(lasts(), seconds[i] * 1000);
		expect_state(DORMANT);
	}
}
END_TEST

START_TEST(a_dead_services_step_times_out_or_is_restarted)
{
	start(false);
	frd_demand_packet(&machine, now);
	step(FRD_STEP_ACQUIRE);
	now += 29000;
	ck_assert_int_eq(step(FRD_STEP_ACQUIRE), 0);
	ck_assert_uint_eq(lasts(), 30000);
	step(FRD_STEP_DONE);
	expect_state(BACKOFF);
	address(true);
	expect_state(ACTIVE);
}
END_TEST

/* Section 3.3. */
START_TEST(traffic_starts_the_idle_time_again)
{
	start(true);
	ck_assert_int_eq(step(FRD_STEP_RELEASE), -EBUSY);
	now += 59000;
	traffic++;
	ck_assert_uint_eq(lasts(), 60500);
	expect_state(IDLE);
	traffic++;
	ck_assert_uint_eq(lasts(), 500);
	ck_assert_int_eq(step(FRD_STEP_RELEASE), -EBUSY);
}
END_TEST

START_TEST(only_a_new_idle_time_is_a_change_that_restarts_it)
{
	start(true);
	now += 50000;
	address(true);
	ck_assert_uint_eq(lasts(), 10000);
	frd_demand_configure(&machine, 5, true, now);
	ck_assert_uint_eq(lasts(), 5000);
}
END_TEST

START_TEST(a_packet_during_a_release_wants_an_address_again)
{
	begin_release();
	if (_i)
		frd_demand_packet(&machine, now);
	address(false);
	expect_state(RELEASING);
	step(FRD_STEP_DONE);
	ck_assert_int_eq(machine.state, _i ? FRD_DEMAND_WANTED : FRD_DEMAND_DORMANT);
}
END_TEST

START_TEST(a_failed_release_backs_off_too)
{
	begin_release();
	step(FRD_STEP_DONE);
	expect_state(ACTIVE);
	ck_assert_uint_eq(lasts(), 62000);
	step(FRD_STEP_RELEASE);
	step(FRD_STEP_DONE);
	ck_assert_uint_eq(lasts(), 64000);
}
END_TEST

START_TEST(off_ends_any_acquire_or_release)
{
	begin_release();
	frd_demand_configure(&machine, 0, true, now);
	ck_assert(frd_demand_passes(machine.state));
	ck_assert_uint_eq(frd_demand_due(&machine, now), 0);
	ck_assert_int_eq(step(FRD_STEP_RELEASE), -EBUSY);
}
END_TEST

Suite *demand_suite(void)
{
	Suite *s = suite_create("demand");

	add_test(s, packets_wait_until_the_acquire_has_ended);
	add_test(s, failures_back_off_further_until_an_address_comes);
	add_test(s, a_dead_services_step_times_out_or_is_restarted);
	add_test(s, traffic_starts_the_idle_time_again);
	add_test(s, only_a_new_idle_time_is_a_change_that_restarts_it);
	add_loop(s, a_packet_during_a_release_wants_an_address_again, 0, 1);
	add_test(s, a_failed_release_backs_off_too);
	add_test(s, off_ends_any_acquire_or_release);
	return s;
}
