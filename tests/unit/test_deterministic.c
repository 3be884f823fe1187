// SPDX-License-Identifier: GPL-2.0
/* RFC 7422's ranges, and the list of subscribers that they are counted in. */
#include "unit.h"

#define AFTR	"mode ds-lite; role br; br 2001:db8:ffff::1;"
#define FIXED	AFTR "deterministic on;"
/* Section 2.3 has 14 subscribers. */
#define EXAMPLE	FIXED "pool 192.0.2.1; port-block 4032; subscribers 2001:db8:0:c::/63;" \
	"subscribers 2001:db8::/61; subscribers 2001:db8:0:8::/62"

static const u16 example[] = {
	1024, 5056, 9088, 13120, 17152, 21184, 25216, 29248, 33280, 37312, 41344, 45376, 49408,
	53440, 57472,
};

START_TEST(the_table_of_rfc_7422)
{
	struct in6_addr prefix = ipv6_of("2001:db8::"), host = ipv6_of("2001:db8::77"), owner;
	struct frd_config cfg = resolved(EXAMPLE);
	struct frd_port_range ports;
	__be32 addr = 0;

	for (u32 i = 0; i + 1 < ARRAY_SIZE(example); i++) {
		prefix.s6_addr[7] = i;
		host.s6_addr[7] = i;
		ck_assert(frd_deterministic_range(&cfg, &host, &addr, &ports));
		expect_ipv4(addr, "192.0.2.1");
		ck_assert(ports.first == example[i] && ports.last == example[i + 1] - 1);
		ck_assert(frd_deterministic_owner(&cfg, addr, ports.last, &owner));
		ck_assert(frd_addr6_equal(&owner, &prefix));
	}
	host.s6_addr[7]++;
	ck_assert(!frd_deterministic_range(&cfg, &host, &addr, &ports));
	ck_assert(!frd_deterministic_owner(&cfg, addr, 1023, &owner));
	ck_assert(!frd_deterministic_owner(&cfg, addr, 57472, &owner));
	ck_assert(!frd_deterministic_owner(&cfg, ipv4_of("192.0.2.2"), 2001, &owner));
	ck_assert_uint_eq(cfg.deterministic.overflow, 57472);
	frd_config_release(&cfg);
}
END_TEST

/* Of 32 slots, marks some aligned runs of 1 to 4, and writes a statement for each. */
static u32 random_runs(char *text, bool *used, void (*write)(char *to, u32 first, u32 bits))
{
	u32 count = 0;

	for (u32 first = 0; first < 32; first += 4) {
		u32 bits = random_in(0, 2);

		if (first && random_bits(1))
			continue;
		memset(used + first, true, 1 << bits);
		count += 1 << bits;
		write(strchr(text, '\0'), first, bits);
	}
	return count;
}

static void write_pool(char *to, u32 first, u32 bits)
{
	sprintf(to, "pool 192.0.2.%u/%u ports 65436-65535;", first, 32 - bits);
}

/* The numbers straddle the middle of the address. */
static void write_subscribers(char *to, u32 first, u32 bits)
{
	sprintf(to, "subscribers 2001:db8:0:%x:%x::/%u;", first >> 1, first << 15 & 0xffff,
		65 - bits);
}

static struct in6_addr subscriber_in(u32 slot)
{
	struct in6_addr prefix = ipv6_of("2001:db8::");

	prefix.s6_addr[7] = slot >> 1;
	prefix.s6_addr[8] = slot << 7;
	return prefix;
}

static u32 next_used(const bool *used, u32 slot)
{
	while (slot < 32 && !used[slot])
		slot++;
	return slot;
}

START_TEST(ranges_are_dealt_out_in_order)
{
	bool addresses[32] = {}, subscribers[32] = {};
	u32 pool, ratio, size, slot;
	struct frd_config cfg;
	char text[1024];

	seed(_i);
	size = random_in(0, 3);
	sprintf(text, FIXED "quota-prefix 65; port-block %u;", size);
	pool = random_runs(text, addresses, write_pool);
	ratio = (random_runs(text, subscribers, write_subscribers) + pool - 1) / pool;
	size = size ?: 100 / ratio;
	cfg = resolved(text);

	slot = next_used(subscribers, 0);
	for (u32 at = 0; at < 32; at++) {
		for (u32 n = 0; n < 100; n++) {
			bool owned = addresses[at] && slot < 32 && n < ratio * size;
			struct in6_addr wanted = subscriber_in(slot), got;
			__be32 addr = htonl(0xc0000200 + at), back;
			struct frd_port_range ports;

			expect(frd_deterministic_owner(&cfg, addr, 65436 + n, &got) == owned,
			       "%s: %u:%u", text, at, n);
			if (!owned)
				continue;
			expect(frd_addr6_equal(&got, &wanted) &&
			       frd_deterministic_range(&cfg, &wanted, &back, &ports) &&
			       back == addr && ports.first == 65436 + n - n % size &&
			       ports.last + 1U == ports.first + size, "%s: %u:%u", text, at, n);
			if (n % size == size - 1)
				slot = next_used(subscribers, slot + 1);
		}
	}
	ck_assert_uint_eq(slot, 32);
	frd_config_release(&cfg);
}
END_TEST

/* 2^31 subscribers and a port each, which is near what 32 bits can number. */
START_TEST(the_largest_plan)
{
	struct frd_config cfg = resolved(FIXED "pool 198.18.0.0/16; subscribers 2001:db8::/33");
	struct in6_addr last = ipv6_of("2001:db8:7fff:ffff::1"), owner;
	struct frd_port_range ports;
	__be32 addr;

	ck_assert(frd_deterministic_range(&cfg, &last, &addr, &ports));
	expect_ipv4(addr, "198.18.255.255");
	ck_assert(ports.first == 1024 + 32767 && ports.last == ports.first);
	ck_assert(frd_deterministic_owner(&cfg, addr, ports.first, &owner));
	expect_ipv6(&owner, "2001:db8:7fff:ffff::");
	frd_config_release(&cfg);
}
END_TEST

static const struct {
	const char *bad, *good, *what;
} plans[] = {
	{ "pool 192.0.2.1", "pool 192.0.2.1; subscribers 2001:db8::/64", "needs subscribers" },
	{ "subscribers 2001:db8::/65", "subscribers 2001:db8::/64", "longer than quota-prefix" },
	{ "subscribers 2001:db8::/64; pool auto", "subscribers 2001:db8::/64", "pool auto" },
	{ "subscribers 2001:db8::/64; pool 192.0.2.1; pool 192.0.2.2 ports 1025-65535",
	  "subscribers 2001:db8::/64; pool 192.0.2.1; pool 192.0.2.2 ports 1024-65535",
	  "same ports" },
	{ "subscribers 2001:db8::/62; pool 192.0.2.1 ports 1-3",
	  "subscribers 2001:db8::/62; pool 192.0.2.1 ports 1-4", "too small" },
	{ "subscribers 2001:db8::/62; pool 192.0.2.0/31; port-block 32257",
	  "subscribers 2001:db8::/62; pool 192.0.2.0/31; port-block 32256", "too small" },
	{ "subscribers ::/0; quota-prefix 128; pool 198.18.0.0/16 ports 1-65535",
	  "subscribers ::/0; quota-prefix 31; pool 198.18.0.0/16 ports 1-65535", "too small" },
};

START_TEST(a_plan_that_cannot_work_is_refused)
{
	for (int good = 0; good < 2; good++) {
		struct frd_config cfg = {};
		struct frd_error err;

		configure(&cfg, FIXED);
		configure(&cfg, good ? plans[_i].good : plans[_i].bad);
		ck_assert_int_eq(frd_config_resolve(&cfg, &err), good ? 0 : -EINVAL);
		if (!good) {
			expect_error(&err, plans[_i].what, "");
			ck_assert_int_eq(err.setting, FRD_A_SET_DETERMINISTIC);
		}
		frd_config_release(&cfg);
	}
}
END_TEST

static int add_subscribers(struct frd_settings *s, const char *addr, u8 len)
{
	struct frd_ipv6_prefix prefix = { ipv6_of(addr), len };
	struct frd_error err;

	return frd_settings_add_subscribers(s, &prefix, &err);
}

static bool serves(const struct frd_settings *s, const char *text)
{
	struct in6_addr addr = ipv6_of(text);

	return frd_settings_serves(s, &addr);
}

START_TEST(subscribers_are_sorted_and_disjoint)
{
	struct frd_settings s = {};

	ck_assert(serves(&s, "2001:db8:2::"));
	ck_assert(!add_subscribers(&s, "2001:db8:3::", 48));
	ck_assert(!add_subscribers(&s, "2001:db8:1::", 48));
	ck_assert(!add_subscribers(&s, "2001:db8:3::", 48));
	ck_assert_int_eq(add_subscribers(&s, "2001:db8:2::", 47), -EINVAL);
	ck_assert_int_eq(add_subscribers(&s, "2001:db8:1:1::", 64), -EINVAL);
	ck_assert_int_eq(add_subscribers(&s, "2001:db8:2::1", 127), -EINVAL);
	ck_assert(!add_subscribers(&s, "2001:db8:2::1", 128));

	ck_assert_uint_eq(s.subscribers_count, 3);
	for (u32 i = 0; i < 3; i++)
		ck_assert_uint_eq(s.subscribers[i].addr.s6_addr[5], i + 1);
	ck_assert(serves(&s, "2001:db8:1:ffff::1") && serves(&s, "2001:db8:2::1"));
	ck_assert(!serves(&s, "2001:db8:2::") && !serves(&s, "2001:db8:4::"));
	frd_settings_reset(&s, BIT_ULL(FRD_A_SET_SUBSCRIBERS));
	ck_assert(serves(&s, "2001:db8:2::"));
}
END_TEST

Suite *deterministic_suite(void)
{
	Suite *s = suite_create("deterministic");

	add_test(s, the_table_of_rfc_7422);
	add_loop(s, ranges_are_dealt_out_in_order, 0, 29);
	add_test(s, the_largest_plan);
	add_rows(s, a_plan_that_cannot_work_is_refused, plans);
	add_test(s, subscribers_are_sorted_and_disjoint);
	return s;
}
