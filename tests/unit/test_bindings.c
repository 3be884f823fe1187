// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

#define TAG 17

static struct frd_bindings *table;
static struct frd_error err;

static void start(bool live)
{
	table = frd_bindings_new();
	table->live = live;
}

static int add(const char *text, u32 tag)
{
	struct frd_binding binding = binding_of(text, tag);

	return frd_bindings_add(table, &binding, &err);
}

static int del(const char *text)
{
	struct frd_binding binding = binding_of(text, 0);

	return frd_bindings_del(table, &binding, &err);
}

static const struct frd_entry *find(__be32 addr, int port)
{
	const struct frd_entry *entry;

	return frd_bindings_find(table, addr, port, &entry) == FRD_OWNER_FOUND ? entry : NULL;
}

/* A binding for all ports of address number @n, with BR number @br, or no BR if that is 0. */
static struct frd_binding subscriber(u32 n, u32 br)
{
	struct frd_binding binding = {
		.b4.s6_addr32 = { htonl(0x20010db8), 0, 0, htonl(n) },
		.br.s6_addr32 = { br ? htonl(0x20010db8) : 0, 0, htonl(br), 0 },
		.ipv4 = htonl(0x0a000000 + n),
		.tag = n,
	};

	return binding;
}

static int insert(struct frd_binding binding)
{
	return frd_bindings_add(table, &binding, &err);
}

static int erase(struct frd_binding binding)
{
	return frd_bindings_del(table, &binding, &err);
}

static bool holds(struct frd_binding binding)
{
	const struct frd_entry *entry = find(binding.ipv4, 80);

	return entry && IN6_ARE_ADDR_EQUAL(&entry->b4, &binding.b4) &&
	       IN6_ARE_ADDR_EQUAL(frd_bindings_br(table, entry, &in6addr_any), &binding.br);
}

static const struct refusal {
	const char *what, *hint;
	const char *bad, *good;
} refusals[] = {
	{ "IPv4 address", "0/8", "0.0.0.0 b4 2001:db8::1", "1.0.0.0 b4 2001:db8::1" },
	{ "IPv4 address", "224/4", "224.0.0.1 b4 2001:db8::1", "223.0.0.1 b4 2001:db8::1" },
	{ "b4 is missing", "unicast", "192.0.2.1", "192.0.2.1 b4 2001:db8::1" },
	{ "b4", "unicast", "192.0.2.1 b4 fe80::1", "192.0.2.1 b4 fd80::1" },
	{ "br is not", "unicast",
	  "192.0.2.1 b4 2001:db8::1 br ff02::1", "192.0.2.1 b4 2001:db8::1 br 2001:db8::2" },
	{ "offset", "0 to 15",
	  "192.0.2.1 offset 16 b4 2001:db8::1", "192.0.2.1 offset 15 b4 2001:db8::1" },
	{ "offset", "0 to 15",
	  "192.0.2.1 psid 1/4 offset 255 b4 2001:db8::1", "192.0.2.1 psid 1/4 b4 2001:db8::1" },
	{ "psid is too long", "/0 to /12",
	  "192.0.2.1 psid 1/13 offset 4 b4 2001:db8::1",
	  "192.0.2.1 psid 1/12 offset 4 b4 2001:db8::1" },
	{ "psid is too large", "0 to 255",
	  "192.0.2.1 psid 464/8 b4 2001:db8::1", "192.0.2.1 psid 464/9 b4 2001:db8::1" },
};

START_TEST(bad_bindings_are_refused)
{
	start(false);
	ck_assert_int_eq(add(refusals[_i].bad, TAG), -EINVAL);
	expect_error(&err, refusals[_i].what, refusals[_i].hint);
	ck_assert(err.has_tag && err.tag == TAG && !table->count);
	ck_assert_int_eq(del(refusals[_i].bad), -ENOENT);
	ck_assert_int_eq(add(refusals[_i].good, TAG), 0);
	frd_bindings_free(table);
}
END_TEST

START_TEST(a_new_psid_length_takes_effect_live)
{
	__be32 addr = ipv4_of("192.0.2.1");

	start(true);
	ck_assert_int_eq(add("192.0.2.1 psid 1/6 b4 2001:db8::1", 1), 0);
	ck_assert_int_eq(add("192.0.2.1 psid 7/8 b4 2001:db8::2", 2), -EEXIST);
	expect_error(&err, "ports overlap", "psid");
	ck_assert(err.has_other && err.tag == 2 && err.other == 1);
	ck_assert_ptr_null(find(addr, 2048));

	ck_assert_int_eq(add("192.0.2.1 psid 8/8 b4 2001:db8::2", 2), 0);
	expect_ipv6(&find(addr, 2047)->b4, "2001:db8::1");
	expect_ipv6(&find(addr, 2048)->b4, "2001:db8::2");
	ck_assert_ptr_null(find(addr, 2304));
	frd_bindings_free(table);
}
END_TEST

START_TEST(deleting_must_match_a_given_b4_and_br)
{
	start(true);
	ck_assert_int_eq(add("192.0.2.1 psid 1/6 b4 2001:db8::1 br 2001:db8::a", 1), 0);
	ck_assert_int_eq(del("192.0.2.1"), -ENOENT);
	ck_assert_int_eq(del("192.0.2.1 psid 1/6 offset 1"), -ENOENT);
	ck_assert_int_eq(del("192.0.2.1 psid 1/6 b4 2001:db8::2"), -ENOENT);
	ck_assert_int_eq(del("192.0.2.1 psid 1/6 br 2001:db8::b"), -ENOENT);
	expect_error(&err, "no such binding", "psid");
	ck_assert_int_eq(del("192.0.2.1 psid 1/6 b4 2001:db8::1 br 2001:db8::a"), 0);
	ck_assert_uint_eq(table->count, 0);
	frd_bindings_free(table);
}
END_TEST

/* The block has a free slot for the fourth binding, but a live block may have RCU readers. */
START_TEST(only_a_live_table_copies_on_write)
{
	uintptr_t before;

	start(_i);
	ck_assert_int_eq(add("192.0.2.1 psid 0/2 b4 2001:db8::1", 1), 0);
	ck_assert_int_eq(add("192.0.2.1 psid 1/2 b4 2001:db8::2", 2), 0);
	ck_assert_int_eq(add("192.0.2.1 psid 2/2 b4 2001:db8::3", 3), 0);
	before = (uintptr_t)find(ipv4_of("192.0.2.1"), 0);
	ck_assert_int_eq(add("192.0.2.1 psid 3/2 b4 2001:db8::4", 4), 0);
	ck_assert_int_eq((uintptr_t)find(ipv4_of("192.0.2.1"), 0) != before, _i);
	frd_bindings_free(table);
}
END_TEST

START_TEST(the_directory_grows_and_shrinks)
{
	const u32 count = 20000;
	u64 empty;

	start(_i);
	empty = frd_bindings_bytes(table);
	for (u32 n = 0; n < count; n++)
		expect(!insert(subscriber(n, 0)) && holds(subscriber(n / 2, 0)), "adding %u", n);
	for (u32 n = 0; n < 2 * count; n++)
		expect(holds(subscriber(n, 0)) == (n < count), "finding %u", n);
	for (u32 n = 0; n < count; n++)
		expect(holds(subscriber((n + count) / 2, 0)) && !erase(subscriber(n, 0)) &&
		       !holds(subscriber(n, 0)), "deleting %u", n);
	ck_assert_uint_eq(frd_bindings_bytes(table), empty);
	frd_bindings_free(table);
}
END_TEST

/* The tombstones of deleted addresses must not fill the directory or make it grow. */
START_TEST(address_churn_does_not_grow_the_directory)
{
	const u32 stay = 100;

	start(true);
	for (u32 n = 0; n < 20000; n++) {
		expect(!insert(subscriber(n, 0)), "adding %u", n);
		if (n >= stay)
			expect(!erase(subscriber(n - stay, 0)), "deleting %u", n - stay);
		expect(frd_bindings_bytes(table) <= 128 * stay, "after %u", n);
	}
	ck_assert_uint_eq(table->count, stay);
	frd_bindings_free(table);
}
END_TEST

START_TEST(br_addresses_are_limited_and_their_slots_reused)
{
	start(_i);
	for (u32 n = 1; n <= 1024; n++)
		expect(!insert(subscriber(n, n)), "br %u", n);
	ck_assert_int_eq(insert(subscriber(2000, 2000)), -ENOSPC);
	expect_error(&err, "br addresses", "1024");
	ck_assert(err.has_tag && err.tag == 2000 && !holds(subscriber(2000, 2000)));

	/* Neither the device's own address nor a known one needs a slot. */
	ck_assert_int_eq(insert(subscriber(3000, 0)), 0);
	ck_assert_int_eq(insert(subscriber(3001, 500)), 0);

	ck_assert_int_eq(erase(subscriber(500, 500)), 0);
	ck_assert_int_eq(insert(subscriber(2000, 2000)), -ENOSPC);
	ck_assert_int_eq(erase(subscriber(3001, 500)), 0);
	ck_assert_int_eq(insert(subscriber(2000, 2000)), 0);
	ck_assert_int_eq(insert(subscriber(500, 500)), -ENOSPC);

	ck_assert(holds(subscriber(2000, 2000)) && holds(subscriber(3000, 0)));
	for (u32 n = 1; n <= 1024; n++)
		expect(holds(subscriber(n, n)) == (n != 500), "br %u", n);
	frd_bindings_free(table);
}
END_TEST

/* A table that was really this full would take half a gigabyte. */
START_TEST(bindings_are_limited)
{
	start(false);
	table->count = FRD_BINDINGS_MAX - 1;
	ck_assert_int_eq(insert(subscriber(1, 0)), 0);
	ck_assert_int_eq(insert(subscriber(2, 0)), -ENOSPC);
	expect_error(&err, "too many bindings", "16777216");
	ck_assert(err.has_tag && err.tag == 2);
	ck_assert_int_eq(insert(subscriber(1, 0)), 0);
	frd_bindings_free(table);
}
END_TEST

/* An odd stride gives distinct PSIDs; a large one makes them collide in a block. */
static const struct layout {
	u32 per_address, psid_len, stride, brs, max_bytes;
} layouts[] = {
	{ 64, 6, 1, 0, 40 },
	{ 64, 6, 37, 0, 40 },
	{ 63, 6, 1, 0, 40 },
	{ 1, 0, 1, 0, 128 },
	{ 1, 16, 1, 16, 128 },
	{ 2, 16, 40503, 0, 128 },
	{ 4, 16, 40503, 16, 128 },
	{ 7, 16, 4097, 0, 128 },
	{ 13, 12, 257, 0, 128 },
	{ 97, 16, 40503, 0, 128 },
	{ 1025, 16, 1, 0, 128 },
};

static struct frd_binding laid_out(const struct layout *layout, u32 n)
{
	struct frd_binding binding = subscriber(n / layout->per_address,
						layout->brs ? 1 + n % layout->brs : 0);

	binding.ports.len = layout->psid_len;
	binding.ports.psid = n * layout->stride % (1 << layout->psid_len);
	return binding;
}

/* Checks every size from 4,000 up and back down, so that no worst case is skipped. */
START_TEST(memory_for_each_binding_is_bounded)
{
	const struct layout *layout = &layouts[_i];
	const u32 some = 4000, most = 14000;

	start(false);
	for (u32 step = 0; step < 2 * most - some; step++) {
		u64 bytes, count;

		expect(!(step < most ? insert(laid_out(layout, step)) :
				       erase(laid_out(layout, step - most))), "%s", err.what);
		bytes = frd_bindings_bytes(table);
		count = step < most ? step + 1 : 2 * most - step - 1;
		expect(bytes >= sizeof(struct frd_entry) * count &&
		       (count < some || bytes <= layout->max_bytes * count),
		       "%llu bytes for %llu bindings", bytes, count);
	}
	frd_bindings_free(table);
}
END_TEST

/* The memory bounds above rely on frd_bindings_bytes() being accurate. */
START_TEST(reported_memory_is_what_was_allocated)
{
	size_t before = allocated_bytes(), unreported;

	start(true);
	unreported = allocated_bytes() - before - frd_bindings_bytes(table);
	for (u32 step = 0; step < 1500; step++) {
		struct frd_binding binding = laid_out(&layouts[6], step % 1000);

		expect(!(step < 1000 ? insert(binding) : erase(binding)), "%s", err.what);
		expect(allocated_bytes() - before == frd_bindings_bytes(table) + unreported,
		       "step %u", step);
	}
	ck_assert_uint_le(unreported, 128);
	frd_bindings_free(table);
}
END_TEST

/* Makes each allocation fail in turn, until the change succeeds. */
static u32 retry_nomem(int (*change)(struct frd_binding), struct frd_binding binding)
{
	int port = binding.ports.psid;
	bool was_there = find(binding.ipv4, port);
	u32 count = table->count, failures;

	for (failures = 0;; failures++) {
		int ret;

		fail_allocations_after(failures);
		ret = change(binding);
		fail_allocations_after(NEVER);
		if (!ret)
			break;
		expect(ret == -ENOMEM && table->count == count &&
		       !!find(binding.ipv4, port) == was_there, "a failure changed the table");
	}
	expect(!!find(binding.ipv4, port) != was_there, "a success changed nothing");
	return failures;
}

START_TEST(running_out_of_memory_changes_nothing)
{
	u32 adding = 0, deleting = 0;
	int allowed = 0;

	do {
		fail_allocations_after(allowed++);
		table = frd_bindings_new();
		fail_allocations_after(NEVER);
	} while (!table);
	ck_assert_int_gt(allowed, 1);

	table->live = _i;
	for (u32 n = 0; n < 400; n++)
		adding += retry_nomem(insert, laid_out(&layouts[6], n));
	for (u32 n = 0; n < 400; n++)
		deleting += retry_nomem(erase, laid_out(&layouts[6], n));
	ck_assert(adding && deleting && !table->count);
	frd_bindings_free(table);
}
END_TEST

Suite *bindings_suite(void)
{
	Suite *s = suite_create("bindings");

	add_rows(s, bad_bindings_are_refused, refusals);
	add_test(s, a_new_psid_length_takes_effect_live);
	add_test(s, deleting_must_match_a_given_b4_and_br);
	add_loop(s, only_a_live_table_copies_on_write, false, true);
	add_loop(s, the_directory_grows_and_shrinks, false, true);
	add_test(s, address_churn_does_not_grow_the_directory);
	add_loop(s, br_addresses_are_limited_and_their_slots_reused, false, true);
	add_test(s, bindings_are_limited);
	add_rows(s, memory_for_each_binding_is_bounded, layouts);
	add_test(s, reported_memory_is_what_was_allocated);
	add_loop(s, running_out_of_memory_changes_nothing, false, true);
	return s;
}
