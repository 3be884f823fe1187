// SPDX-License-Identifier: GPL-2.0
/* A carrier NAT's pools and statics, and the editing code that they share with EAMs. */
#include "grammar/capacity.h"
#include "unit.h"

#define PLAT "mode 464xlat; role br; pref64 64:ff9b::/96;"
#define STATICS PLAT "pool 192.0.2.0/30; static tcp 2001:db8::2 80 192.0.2.1 80;"	\
	"static udp 2001:db8::2 80 192.0.2.1 80; static tcp 2001:db8::1 80 192.0.2.1 81;" \
	"static icmp 2001:db8::1 0 192.0.2.0 0"

START_TEST(random_pools_agree_with_a_naive_search)
{
	struct frd_config cfg = resolved(PLAT);
	u32 base = ntohl(ipv4_of("192.0.2.0"));
	u8 owners[64][16] = {};
	struct frd_error err;

	/* @owners marks each pool's ports. An overlapping pool is added, refused and removed. */
	seed(_i);
	for (u32 tag = 1; tag < 60; tag++) {
		struct frd_record record = { .kind = FRD_RECORD_POOL };
		u32 bits = random_in(0, 5), first = random_bits(6) >> bits << bits;
		u32 low = random_in(1, 12), high = random_in(low, low + 2);
		u32 before = cfg.pools.count;
		bool taken = false;
		int ret;

		for (u32 at = first; at < first + (1 << bits); at++)
			for (u32 port = low; port <= high; port++)
				taken |= owners[at][port];
		record.pool = (struct frd_pool){ htonl(base + first), 0, { low, high }, 32 - bits,
						 true };
		ck_assert_int_eq(frd_record_add(&cfg, &record, tag, &err), 0);
		ret = frd_config_resolve(&cfg, &err);
		if (cfg.pools.count == before) {
			/* The pool was a duplicate, and either tag may have been kept. */
			ck_assert(taken && !ret);
			continue;
		}
		ck_assert_int_eq(ret, taken ? -EEXIST : 0);
		if (taken)
			ck_assert(!frd_record_del(&cfg, &record, &err));
		for (u32 at = first; !taken && at < first + (1 << bits); at++)
			memset(&owners[at][low], low, high - low + 1);
	}
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);

	for (u32 at = 0; at < 64; at++) {
		const struct frd_pool *pool = frd_pools_first(&cfg.pools, htonl(base + at));
		int ports = 0;

		for (; pool; pool = frd_pools_next(&cfg.pools, pool))
			ports += pool->ports.last - pool->ports.first + 1;
		for (u32 port = 0; port < 16; port++) {
			pool = frd_pools_find(&cfg.pools, htonl(base + at), port);
			expect((pool ? pool->ports.first : 0) == owners[at][port],
			       "%u:%u", at, port);
			ports -= !!pool;
		}
		expect(!ports, "the pools of %u", at);
	}
	ck_assert(!frd_pools_first(&cfg.pools, htonl(base - 1)));
	ck_assert(!frd_pools_first(&cfg.pools, htonl(base + 64)));
	frd_config_release(&cfg);
}
END_TEST

START_TEST(the_default_ports_start_at_1024)
{
	struct frd_config cfg = resolved(PLAT "pool 192.0.2.1");
	__be32 addr = ipv4_of("192.0.2.1");

	ck_assert(frd_pools_find(&cfg.pools, addr, 1024));
	ck_assert(frd_pools_find(&cfg.pools, addr, 65535));
	ck_assert(!frd_pools_find(&cfg.pools, addr, 1023));
	frd_config_release(&cfg);
}
END_TEST

static void assign(struct frd_config *cfg, const char *addr)
{
	cfg->pools.hosts[cfg->pools.host_count++].ipv4 = ipv4_of(addr);
}

START_TEST(an_address_of_the_host_starts_at_61001_unless_ports_are_given)
{
	struct frd_config cfg = resolved(PLAT "pool 192.0.2.0/31; pool 192.0.2.8 ports 1024-65535");
	__be32 host = ipv4_of("192.0.2.1");

	assign(&cfg, "192.0.2.1");
	assign(&cfg, "192.0.2.8");
	ck_assert(frd_pools_find(&cfg.pools, host, 61001));
	ck_assert(!frd_pools_find(&cfg.pools, host, 61000));
	ck_assert(frd_pools_find(&cfg.pools, ipv4_of("192.0.2.0"), 1024));
	ck_assert(frd_pools_find(&cfg.pools, ipv4_of("192.0.2.8"), 1024));
	ck_assert_uint_eq(frd_pools_size(&cfg.pools), 3);
	expect_ipv4(frd_pools_nth(&cfg.pools, 1), "192.0.2.1");
	expect_ipv4(frd_pools_nth(&cfg.pools, 2), "192.0.2.8");
	ck_assert_uint_eq(frd_pools_capacity(&cfg, 1000), 64 + 4 + 64);
	frd_config_release(&cfg);
}
END_TEST

START_TEST(pool_auto_is_the_hosts_address_once_there_is_one)
{
	struct frd_config cfg = resolved(PLAT "pool auto; static tcp 2001:db8::2 80 auto 8080");
	__be32 host = ipv4_of("192.0.2.1"), other = ipv4_of("192.0.2.2");
	const struct frd_pools *set = &cfg.pools;

	ck_assert(!frd_pools_size(set) && !frd_pools_first(set, host) && !frd_pools_first(set, 0));
	ck_assert(!frd_static_by4(set, IPPROTO_TCP, host, 8080));
	assign(&cfg, "192.0.2.1");
	ck_assert(frd_pools_size(set) == 1 && frd_pools_nth(set, 0) == host);
	ck_assert(frd_pools_find(set, host, 61001) && !frd_pools_find(set, host, 61000));
	ck_assert(frd_config_serves(&cfg, host) && !frd_config_serves(&cfg, other));
	ck_assert(frd_static_by4(set, IPPROTO_TCP, host, 8080) == set->statics);
	ck_assert(!frd_static_by4(set, IPPROTO_TCP, other, 8080));
	ck_assert(frd_static_ipv4(set, set->statics) == host);
	frd_config_release(&cfg);
}
END_TEST

#define HOMES "mode ds-lite; role br; pool 192.0.2.1;"			\
	"static tcp 2001:db8::2 80 192.0.2.1 80 inner 10.0.0.2;"	\
	"static tcp 2001:db8::2 80 192.0.2.1 81 inner 10.0.0.1;"	\
	"static tcp 2001:db8::1 80 192.0.2.1 82 inner 10.0.0.1"

START_TEST(an_aftrs_static_is_found_by_b4_and_host)
{
	struct in6_addr b4 = ipv6_of("2001:db8::2"), stranger = ipv6_of("2001:db8::3");
	struct frd_config cfg = resolved(HOMES);
	const struct frd_pools *set = &cfg.pools;

	ck_assert(frd_static_by6(set, IPPROTO_TCP, &b4, ipv4_of("10.0.0.1"), 80)->port4 == 81);
	ck_assert(frd_static_by6(set, IPPROTO_TCP, &b4, ipv4_of("10.0.0.2"), 80)->port4 == 80);
	ck_assert(!frd_static_by6(set, IPPROTO_TCP, &b4, ipv4_of("10.0.0.3"), 80));
	ck_assert(frd_static_of_host(set, &b4) && !frd_static_of_host(set, &stranger));
	frd_config_release(&cfg);
}
END_TEST

static const struct {
	const char *words;
	u32 by6, by4;
} ends[] = {
	{ "tcp 2001:db8::2 80 192.0.2.1 80", 5, 5 },
	{ "udp 2001:db8::2 80 192.0.2.1 80", 6, 6 },
	{ "tcp 2001:db8::1 80 192.0.2.1 81", 7, 7 },
	{ "icmp 2001:db8::1 0 192.0.2.0 0", 8, 8 },
	{ "tcp 2001:db8::1 80 192.0.2.1 80", 7, 5 },
	{ "udp 2001:db8::1 80 192.0.2.1 81", 0, 0 },
	{ "tcp 2001:db8::2 81 192.0.2.2 80", 0, 0 },
};

START_TEST(a_static_is_found_by_either_end)
{
	struct frd_static key = record_of("static", ends[_i].words).fixed;
	struct frd_config cfg = resolved(STATICS);
	const struct frd_static *found;

	found = frd_static_by6(&cfg.pools, key.protocol, &key.ipv6, key.inner, key.port6);
	ck_assert_uint_eq(found ? found->tag : 0, ends[_i].by6);
	found = frd_static_by4(&cfg.pools, key.protocol, key.ipv4, key.port4);
	ck_assert_uint_eq(found ? found->tag : 0, ends[_i].by4);
	frd_config_release(&cfg);
	ck_assert(!frd_static_by4(&cfg.pools, key.protocol, key.ipv4, key.port4));
}
END_TEST

#define RANGES	PLAT "pool 192.0.2.0/24 ports 1-9; pool 192.0.2.0/24; pool 192.0.2.0/25 ports 10"
#define EAMS	"mode siit; eam 192.0.2.0/24 2001:db8::/120; eam 192.0.2.0/25 2001:db8::/121"

static const struct {
	const char *config, *table, *words;
	u32 deleted;
} deletions[] = {
	{ RANGES, "pool", "192.0.2.0/24", 2 },
	{ RANGES, "pool", "192.0.2.0/24 ports 1024-65535", 1 },
	{ RANGES, "pool", "192.0.2.0/24 ports 1-8", 0 },
	{ RANGES, "pool", "192.0.2.0/26", 0 },
	{ EAMS, "eam", "192.0.2.0/24", 1 },
	{ EAMS, "eam", "192.0.2.0/24 2001:db8::/120", 1 },
	{ EAMS, "eam", "192.0.2.0/24 2001:db8::/121", 0 },
	{ STATICS, "static", "tcp 2001:db8::2 80", 1 },
	{ STATICS, "static", "tcp 2001:db8::2 80 192.0.2.1 80", 1 },
	{ STATICS, "static", "tcp 2001:db8::2 80 192.0.2.1 81", 0 },
	{ HOMES, "static", "tcp 2001:db8::2 80", 2 },
	{ HOMES, "static", "tcp 2001:db8::2 80 inner 10.0.0.1", 1 },
	{ HOMES, "static", "tcp 2001:db8::2 80 192.0.2.1 80", 1 },
	{ HOMES, "static", "tcp 2001:db8::2 80 192.0.2.1 80 inner 10.0.0.1", 0 },
	{ PLAT "pool auto ports 9-10", "pool", "auto", 1 },
	{ RANGES, "pool", "auto", 0 },
};

START_TEST(a_deletion_must_agree_with_all_that_it_gives)
{
	struct frd_record like = record_of(deletions[_i].table, deletions[_i].words);
	struct frd_config cfg = resolved(deletions[_i].config);
	u32 before = frd_records_total(&cfg);
	struct frd_error err;

	ck_assert_int_eq(frd_record_del(&cfg, &like, &err), deletions[_i].deleted ? 0 : -ENOENT);
	ck_assert_uint_eq(before - frd_records_total(&cfg), deletions[_i].deleted);
	ck_assert_int_eq(frd_record_del(&cfg, &like, &err), -ENOENT);
	frd_config_release(&cfg);
}
END_TEST

START_TEST(any_allocation_may_fail)
{
	struct frd_config from = resolved(_i ? STATICS : EAMS);
	int ret = -ENOMEM, allowed;
	struct frd_error err;

	for (allowed = 0; ret == -ENOMEM; allowed++) {
		struct frd_config to = { .settings = from.settings };

		fail_allocations_after(allowed);
		ret = frd_records_copy(&to, &from, &err) ?: frd_config_resolve(&to, &err);
		fail_allocations_after(NEVER);
		ck_assert(ret || frd_records_total(&to) == frd_records_total(&from));
		frd_config_release(&to);
	}
	ck_assert(!ret && allowed > 2);
	frd_config_release(&from);
}
END_TEST

Suite *pool_suite(void)
{
	Suite *s = suite_create("pool");

	add_loop(s, random_pools_agree_with_a_naive_search, 0, 9);
	add_test(s, the_default_ports_start_at_1024);
	add_test(s, an_address_of_the_host_starts_at_61001_unless_ports_are_given);
	add_test(s, pool_auto_is_the_hosts_address_once_there_is_one);
	add_test(s, an_aftrs_static_is_found_by_b4_and_host);
	add_rows(s, a_static_is_found_by_either_end, ends);
	add_rows(s, a_deletion_must_agree_with_all_that_it_gives, deletions);
	add_loop(s, any_allocation_may_fail, 0, 1);
	return s;
}
