// SPDX-License-Identifier: GPL-2.0
/* Binding lifetimes, and the lookup of one binding or of one address's bindings. */
#include "unit.h"

#define START	1000
#define MANY	6000
#define SPREAD	40	/* the longest lifetime among the MANY bindings */

static struct frd_bindings *table;
static struct frd_error err;

static void start(void)
{
	table = frd_bindings_new();
	table->live = true;
	table->now = START;
}

static int add_timed(const char *text, u32 lifetime)
{
	struct frd_binding binding = binding_of(text, 0);

	binding.lifetime = lifetime;
	return frd_bindings_add(table, &binding, &err);
}

/* The remaining lifetime, or -1 if there is no such binding. */
static long long left(const char *text)
{
	struct frd_binding key = binding_of(text, 0), found;

	return frd_bindings_get(table, &key, &found) ? (long long)found.lifetime : -1;
}

/* One expiry pass, as in the module. Sets @ended[tag] to the time; returns the count. */
static u32 sweep(u32 *ended)
{
	struct frd_binding binding;
	u32 place = 0, count = 0;

	for (; frd_bindings_next_expired(table, &place, &binding); count++) {
		expect(!frd_bindings_del(table, &binding, &err), "%s", err.what);
		if (ended)
			ended[binding.tag] = table->now;
	}
	return count;
}

static u32 sweep_at(u32 now)
{
	table->now = now;
	return sweep(NULL);
}

#define ONE "192.0.2.1 psid 1/6 b4 2001:db8::1"

/* The clock has whole seconds, so ending at START + 10 could cut the lifetime short. */
START_TEST(a_binding_lasts_at_least_its_lifetime)
{
	start();
	ck_assert(!add_timed(ONE, 10));
	ck_assert_int_eq(left(ONE), 10);
	ck_assert(!sweep_at(START + 7));
	ck_assert_int_eq(left(ONE), 3);
	ck_assert(!sweep_at(START + 10));
	ck_assert_msg(left(ONE) == 1, "0 would mean for ever");
	ck_assert(sweep_at(START + 11) == 1 && !table->count && !table->timed);
	frd_bindings_free(table);
}
END_TEST

static const struct {
	u32 first, second;
} refreshes[] = { { 10, 100 }, { 100, 10 }, { 0, 10 }, { 10, 0 }, { 0, 0 } };

START_TEST(repeating_a_binding_sets_its_lifetime_anew)
{
	u32 second = refreshes[_i].second;

	start();
	ck_assert(!add_timed(ONE, refreshes[_i].first) && !sweep_at(START + 5));
	ck_assert(!add_timed(ONE, second));
	ck_assert(left(ONE) == second && table->count == 1 && table->timed == !!second);
	ck_assert(!sweep_at(START + 5 + (second ?: 500)));
	ck_assert_int_eq(sweep_at(table->now + 1), !!second);
	frd_bindings_free(table);
}
END_TEST

START_TEST(a_refused_binding_refreshes_nothing)
{
	start();
	ck_assert(!add_timed(ONE, FRD_LIFETIME_MAX));
	ck_assert_int_eq(add_timed(ONE, FRD_LIFETIME_MAX + 1U), -EINVAL);
	expect_error(&err, "lifetime", "1 to 2147483647");
	ck_assert_int_eq(add_timed("192.0.2.1 psid 1/6 b4 2001:db8::2", 5), -EEXIST);
	ck_assert_int_eq(add_timed(ONE " br 2001:db8::3", 5), -EEXIST);
	ck_assert_int_eq(left(ONE), FRD_LIFETIME_MAX);
	frd_bindings_free(table);
}
END_TEST

/* Adds binding number @n, three to an address. Returns when it expires, or 0 for never. */
static u32 add_numbered(u32 n)
{
	struct frd_binding binding = binding_of(ONE, n);

	binding.ipv4 = htonl(0x0a000000 + n / 3);
	binding.ports.psid = n % 3;
	binding.lifetime = n % 100 ? random_in(1, SPREAD) : 0;
	expect(!frd_bindings_add(table, &binding, &err), "%s", err.what);
	return binding.lifetime ? table->now + binding.lifetime + 1 : 0;
}

/* A pass may miss bindings if the directory shrinks meanwhile; later passes find them. */
START_TEST(expiry_survives_the_directory_growing_and_shrinking)
{
	static u32 due[MANY], ended[MANY];
	u64 largest = 0;
	u32 n = 0;

	seed(_i);
	start();
	for (; table->now <= START + 10 + SPREAD; table->now++) {
		for (u32 i = 0; i < MANY / 10 && n < MANY; i++, n++)
			due[n] = add_numbered(n);
		if (frd_bindings_bytes(table) > largest)
			largest = frd_bindings_bytes(table);
		while (sweep(ended))
			;
	}
	for (n = 0; n < MANY; n++)
		expect(ended[n] == due[n], "%u ended at %u, not %u", n, ended[n], due[n]);
	ck_assert(table->count == MANY / 100 && !table->timed);
	ck_assert_uint_lt(frd_bindings_bytes(table), largest / 16);
	frd_bindings_free(table);
}
END_TEST

START_TEST(get_goes_by_the_address_and_port_set)
{
	struct frd_binding key = binding_of("192.0.2.1 psid 1/6 offset 4 b4 2001:db8::9", 0), found;

	start();
	ck_assert(!add_timed("192.0.2.1 psid 1/6 offset 4 b4 2001:db8::1 br 2001:db8::2", 7));
	ck_assert(!add_timed("192.0.2.2 b4 2001:db8::1", 8));
	ck_assert(frd_bindings_get(table, &key, &found));
	expect_ipv6(&found.b4, "2001:db8::1");
	expect_ipv6(&found.br, "2001:db8::2");
	ck_assert_int_eq(left("192.0.2.1 psid 1/6"), -1);
	ck_assert_int_eq(left("192.0.2.1 psid 2/6 offset 4"), -1);
	ck_assert_int_eq(left("192.0.2.1 psid 1/7 offset 4"), -1);
	ck_assert_int_eq(left("192.0.2.3 psid 1/6 offset 4"), -1);
	ck_assert_int_eq(left("192.0.2.2 offset 4"), 8);
	frd_bindings_free(table);
}
END_TEST

/* Address @n has n % 5 bindings, each with another PSID length and so in another group. */
START_TEST(a_walk_can_keep_to_one_address)
{
	struct frd_binding binding = binding_of(ONE, 0);

	start();
	for (u32 n = 0; n < 500; n++) {
		binding.ipv4 = htonl(0x0a000000 + n);
		for (binding.ports.len = 1; binding.ports.len <= 4; binding.ports.len++) {
			expect(!frd_bindings_add(table, &binding, &err), "%s", err.what);
			if (binding.ports.len > n % 5)
				expect(!frd_bindings_del(table, &binding, &err), "%s", err.what);
		}
	}
	for (u32 n = 0; n < 600; n++) {
		struct frd_bindings_cursor cursor = { .only = htonl(0x0a000000 + n) };
		u32 lengths = 0;

		while (frd_bindings_next(table, &cursor, &binding)) {
			expect(binding.ipv4 == cursor.only, "a stranger at %u", n);
			lengths += 1 << (binding.ports.len - 1);
		}
		expect(lengths == (n < 500 ? (1U << n % 5) - 1 : 0), "%#x at %u", lengths, n);
	}
	frd_bindings_free(table);
}
END_TEST

Suite *lifetimes_suite(void)
{
	Suite *s = suite_create("lifetimes");

	add_test(s, a_binding_lasts_at_least_its_lifetime);
	add_rows(s, repeating_a_binding_sets_its_lifetime_anew, refreshes);
	add_test(s, a_refused_binding_refreshes_nothing);
	add_loop(s, expiry_survives_the_directory_growing_and_shrinking, 1, 3);
	add_test(s, get_goes_by_the_address_and_port_set);
	add_test(s, a_walk_can_keep_to_one_address);
	return s;
}
