// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

/* The model: a list that is searched from end to end. */
static struct frd_rule rules[FRD_RULES_MAX];
static struct bits keys[FRD_RULES_MAX];
static u32 count;

static struct frd_error err;

static int add(struct frd_ruleset *set, const char *text, u32 tag, bool replace)
{
	struct frd_rule rule = rule_of(text, tag);

	return frd_ruleset_add(set, &rule, replace, &err);
}

static int build(struct frd_ruleset *set, enum frd_mode_id mode)
{
	return frd_ruleset_index(set, &frd_modes[mode], &err);
}

/* The tag of the rule that owns an address and port, or minus the reason for none. */
static int owner_of(const struct frd_ruleset *set, const char *addr, int port)
{
	const struct frd_rule *rule;
	enum frd_owner owner;
	struct frd_ce ce;

	owner = frd_ruleset_find(set, FRD_IID_RFC7597, ipv4_of(addr), port, &rule, &ce);
	return owner == FRD_OWNER_FOUND ? (int)rule->tag : -(int)owner;
}

#define OUTSIDE	(-FRD_OWNER_NO_ADDR)
#define NOBODY	(-FRD_OWNER_NO_PSID)

/* @len bits that mostly begin like an earlier key, so that prefixes nest deeply. */
static struct bits random_key(unsigned int len, unsigned int shortest_in_common)
{
	struct bits key = {};

	if (count && random_in(0, 15)) {
		unsigned int most = random_in(shortest_in_common, 2 * len + shortest_in_common);

		key = keys[random_in(0, count - 1)];
		key = bits_cut(key, 0, strnlen(key.s, most));
	}
	return bits_cut(bits_join(key, random_string(128 - strlen(key.s))), 0, len);
}

static bool key_is_new(const struct bits *key)
{
	for (u32 i = 0; i < count; i++)
		if (bits_start_with(&keys[i], key) && bits_start_with(key, &keys[i]))
			return false;
	return true;
}

static void add_random_rule(struct frd_ruleset *set, enum frd_mode_id mode)
{
	struct bits key = random_key(random_in(random_in(0, 24), 42), 0);
	unsigned int len = strlen(key.s), max = 47;
	struct frd_rule rule = {
		.ipv6 = bits_to_ipv6(bits_of(0x2000 + count, 16)),
		.ipv6_len = 16,
		.ipv4 = bits_to_ipv4(key),
		.ipv4_len = len < 32 ? len : 32,
		.psid_len = len < 32 ? 0 : len - 32,
		.tag = count,
	};

	if (!key_is_new(&key))
		return;
	if (mode == FRD_MODE_MAP_E) {
		/* Rules that share an address must have the same offset. */
		rule.offset = ntohl(rule.ipv4) % 7;
		rule.has_offset = true;
		max = 48 - rule.offset;
	}
	rule.psid = bits_value(key, 32, rule.psid_len);
	rule.ea_len = random_in(0, max - len);
	expect(!frd_ruleset_add(set, &rule, false, &err), "%s", err.what);
	keys[count] = key;
	rules[count++] = rule;
}

static enum frd_owner expect_longest_match(const struct frd_ruleset *set, enum frd_mode_id mode,
					   __be32 addr, int port)
{
	const struct frd_rule *best = NULL, *found;
	bool split = false, excluded = false;
	struct bits bits = bits_of_ipv4(addr);
	enum frd_iid iid = random_bits(1);
	enum frd_owner wanted, owner;
	struct frd_ce naive, ce;

	for (u32 i = 0; i < count; i++) {
		const struct frd_rule *rule = &rules[i];

		if (rule->psid_len ? rule->ipv4 != addr : !bits_start_with(&bits, &keys[i]))
			continue;
		if (rule->psid_len) {
			int psid = naive_psid(port, rule->psid_len, naive_offset(rule, mode));

			split = true;
			excluded |= psid < 0;
			if (psid != rule->psid)
				continue;
		}
		if (!best || strlen(keys[i].s) > strlen(keys[best->tag].s))
			best = rule;
	}

	wanted = best || split ? FRD_OWNER_NO_PSID : FRD_OWNER_NO_ADDR;
	if (best && !(split && port == FRD_NO_PORT) &&
	    naive_ce_of_port(best, mode, iid, addr, port, &naive))
		wanted = FRD_OWNER_FOUND;
	owner = frd_ruleset_find(set, iid, addr, port, &found, &ce);

	/*
	 * No specification says whether a less specific rule gets the ports that a rule for
	 * part of the address excludes from all its sets. They may be unassigned.
	 */
	expect(owner == wanted || (excluded && owner == FRD_OWNER_NO_PSID),
	       "%s port %d: %d, not %d", bits.s, port, owner, wanted);
	if (owner == FRD_OWNER_FOUND)
		expect(found->tag == best->tag && same_ce(&ce, &naive),
		       "%s port %d: rule %u, not %u", bits.s, port, found->tag, best->tag);
	return owner;
}

static const u32 sizes[] = { 1, 3, 30, 300, FRD_RULES_MAX };

static void compare_with_linear_search(enum frd_mode_id mode, u32 size)
{
	struct frd_ruleset set = {};
	u32 found = 0;

	for (count = 0; count < size;)
		add_random_rule(&set, mode);
	ck_assert_msg(!build(&set, mode), "%s", err.what);

	for (int probe = 0; probe < 1500; probe++) {
		struct bits key = random_key(48, probe % 2 ? 48 : 0);
		struct bits head = bits_of(1, random_in(1, 5));
		__be32 addr = bits_to_ipv4(key);
		int port;

		if (mode == FRD_MODE_MAP_E)
			head = random_string(ntohl(addr) % 7);
		port = bits_value(bits_join(head, bits_cut(key, 32, 16)), 0, 16);
		if (probe % 15 == 0)
			port = FRD_NO_PORT;
		found += expect_longest_match(&set, mode, addr, port) == FRD_OWNER_FOUND;
	}
	ck_assert_uint_gt(found, 100);
	frd_ruleset_free(&set);
}

START_TEST(draft_longest_match_agrees_with_linear_search)
{
	seed(_i);
	compare_with_linear_search(FRD_MODE_4RD, sizes[_i]);
}
END_TEST

START_TEST(map_longest_match_agrees_with_linear_search)
{
	seed(100 + _i);
	compare_with_linear_search(FRD_MODE_MAP_E, sizes[_i]);
}
END_TEST

START_TEST(ipv6_longest_match_agrees_with_linear_search)
{
	struct frd_ruleset set = {};

	seed(_i);
	for (count = 0; count < sizes[_i];) {
		struct bits key = random_key(random_in(0, 128), 0);
		struct frd_rule rule = {
			.ipv6 = bits_to_ipv6(key), .ipv6_len = strlen(key.s), .tag = count,
		};

		if (!key_is_new(&key))
			continue;
		expect(!frd_ruleset_add(&set, &rule, false, &err), "%s", err.what);
		keys[count++] = key;
	}

	for (int probe = 0; probe < 500; probe++) {
		struct bits key = random_key(random_in(0, 128), 0);
		struct in6_addr prefix = bits_to_ipv6(key);
		const struct frd_rule *rule = frd_ruleset_match6(&set, &prefix, strlen(key.s));
		int best = -1;

		for (u32 i = 0; i < count; i++)
			if (bits_start_with(&key, &keys[i]) &&
			    (best < 0 || strlen(keys[i].s) > strlen(keys[best].s)))
				best = i;
		expect((rule ? (int)rule->tag : -1) == best, "%s: not rule %d", key.s, best);
	}
	frd_ruleset_free(&set);
}
END_TEST

/* Scattered addresses with long PSIDs need the most nodes that an index can have. */
START_TEST(the_rule_after_the_4096th_is_refused)
{
	struct frd_rule rule = rule_of("2001:db8::/64 0.0.0.0/32 ea-len 0 psid 1/16 offset 0", 0);
	struct frd_ruleset set = {};
	const struct frd_rule *found;
	struct frd_ce ce;

	for (rule.tag = 0; rule.tag <= 4096; rule.tag++) {
		rule.ipv6.s6_addr16[3] = htons(rule.tag);
		rule.ipv4 = htonl(rule.tag << 20);
		expect(frd_ruleset_add(&set, &rule, false, &err) == (rule.tag < 4096 ? 0 : -ENOSPC),
		       "rule %u", rule.tag);
	}
	expect_error(&err, "too many rules", "4096");
	ck_assert(err.has_tag && err.tag == 4096);
	ck_assert_int_eq(frd_ruleset_add(&set, &(struct frd_rule){}, true, &err), -ENOSPC);
	rule = set.rules[0];
	ck_assert_int_eq(frd_ruleset_add(&set, &rule, true, &err), 0);

	ck_assert_int_eq(build(&set, FRD_MODE_MAP_E), 0);
	for (u32 i = 0; i < 4096; i++)
		expect(frd_ruleset_find(&set, FRD_IID_RFC7597, htonl(i << 20), 1, &found, &ce) ==
		       FRD_OWNER_FOUND && found->tag == i, "rule %u", i);
	frd_ruleset_free(&set);
}
END_TEST

START_TEST(rules_are_named_by_their_ipv6_prefix)
{
	struct frd_rule name = rule_of("2001:db8::/40 0.0.0.0/0", 0);
	struct frd_ruleset set = {};

	ck_assert_int_eq(add(&set, "2001:db8::/40 192.0.2.0/24 ea-len 8", 1, false), 0);
	ck_assert_int_eq(add(&set, "2001:db8::/40 192.0.2.0/24 ea-len 8", 2, false), 0);
	ck_assert_int_eq(add(&set, "2001:db8::/40 203.0.113.0/24 ea-len 8", 3, false), -EEXIST);
	expect_error(&err, "same IPv6 prefix", "remove");
	ck_assert(err.has_other && err.tag == 3 && err.other == 2);
	ck_assert_int_eq(add(&set, "2001:db8::/41 198.51.100.0/24 ea-len 8", 4, false), 0);
	ck_assert_int_eq(add(&set, "2001:db8::/40 203.0.113.0/24 ea-len 8", 5, true), 0);
	ck_assert_uint_eq(set.count, 2);
	ck_assert_int_eq(build(&set, FRD_MODE_4RD), 0);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", 80), OUTSIDE);
	ck_assert_int_eq(owner_of(&set, "203.0.113.1", 80), 5);

	ck_assert_int_eq(frd_ruleset_del(&set, &name, &err), 0);
	ck_assert_int_eq(frd_ruleset_del(&set, &name, &err), -ENOENT);
	expect_error(&err, "no rule has that IPv6 prefix", "existing rule");
	ck_assert_int_eq(build(&set, FRD_MODE_4RD), 0);
	ck_assert_int_eq(owner_of(&set, "203.0.113.1", 80), OUTSIDE);
	ck_assert_int_eq(owner_of(&set, "198.51.100.1", 80), 4);

	name.ipv6_len = 41;
	ck_assert_int_eq(frd_ruleset_del(&set, &name, &err), 0);
	ck_assert_int_eq(build(&set, FRD_MODE_4RD), 0);
	ck_assert_int_eq(owner_of(&set, "198.51.100.1", 80), OUTSIDE);
	frd_ruleset_free(&set);
}
END_TEST

/* The second rule clashes with the first; the third, in its place, does not. */
static const struct clash {
	int ret;
	const char *what, *hint;
	const char *first, *bad, *good;
} clashes[] = {
	{ -EEXIST, "same IPv4 prefix", "remove",
	  "2001:db8:1::/48 192.0.2.0/25 ea-len 8",
	  "2001:db8:2::/48 192.0.2.0/25 ea-len 9",
	  "2001:db8:2::/48 192.0.2.0/26 ea-len 9" },
	{ -EEXIST, "same IPv4 prefix", "remove",
	  "2001:db8:1::/48 192.0.2.1/32 ea-len 0 psid 5/10",
	  "2001:db8:2::/48 192.0.2.1/32 ea-len 0 psid 5/10",
	  "2001:db8:2::/48 192.0.2.1/32 ea-len 0 psid 4/10" },
	/* RFC 7597 section 5.1: the offset is the same for all who share an address. */
	{ -EINVAL, "different offsets", "offset 6, got 4",
	  "2001:db8:1::/48 192.0.2.1/32 ea-len 0 psid 1/8",
	  "2001:db8:2::/48 192.0.2.1/32 ea-len 0 psid 2/8 offset 4",
	  "2001:db8:2::/48 192.0.2.2/32 ea-len 0 psid 2/8 offset 4" },
};

START_TEST(ambiguous_rules_are_refused)
{
	const struct clash *row = &clashes[_i];
	struct frd_ruleset set = {};

	ck_assert(!add(&set, row->first, 1, false) && !add(&set, row->bad, 2, false));
	ck_assert_int_eq(build(&set, FRD_MODE_MAP_E), row->ret);
	expect_error(&err, row->what, row->hint);
	ck_assert(err.has_other && err.tag == 2 && err.other == 1);

	ck_assert_int_eq(add(&set, row->good, 2, true), 0);
	ck_assert_int_eq(build(&set, FRD_MODE_MAP_E), 0);
	frd_ruleset_free(&set);
}
END_TEST

START_TEST(an_address_split_between_rules)
{
	struct frd_ruleset set = {};

	ck_assert(!add(&set, "2001:db8:1::/48 192.0.2.1/32 ea-len 4 psid 0xe/4", 1, false));
	ck_assert(!add(&set, "2001:db8:2::/48 192.0.2.1/32 ea-len 0 psid 0xef/8", 2, false));
	ck_assert_int_eq(build(&set, FRD_MODE_4RD), 0);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", 0x1edf), 1);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", 0x1ef0), 2);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", 0xf780), 2);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", 0x1f00), NOBODY);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", 0x0ef0), NOBODY);
	ck_assert_int_eq(owner_of(&set, "192.0.2.1", FRD_NO_PORT), NOBODY);
	ck_assert_int_eq(owner_of(&set, "192.0.2.0", 0x1ef0), OUTSIDE);
	frd_ruleset_free(&set);
}
END_TEST

/* Makes each allocation fail in turn. */
START_TEST(a_copy_is_independent_or_fails_with_enomem)
{
	struct frd_ruleset set = {}, copy = {};
	int ret, allowed = 0;

	seed(1);
	for (count = 0; count < 20;)
		add_random_rule(&set, FRD_MODE_4RD);
	do {
		frd_ruleset_free(&copy);
		fail_allocations_after(allowed++);
		ret = frd_ruleset_copy(&copy, &set, &err) ?: build(&copy, FRD_MODE_4RD);
		fail_allocations_after(NEVER);
		ck_assert(!ret || (ret == -ENOMEM && !strcmp(err.what, "out of memory")));
	} while (ret);
	ck_assert_int_gt(allowed, 2);

	frd_ruleset_free(&set);
	ck_assert_uint_eq(copy.count, count);
	for (u32 i = 0; i < count; i++)
		expect_longest_match(&copy, FRD_MODE_4RD, rules[i].ipv4, 0x8000);
	frd_ruleset_free(&copy);
}
END_TEST

Suite *ruleset_suite(void)
{
	Suite *s = suite_create("ruleset");

	add_rows(s, draft_longest_match_agrees_with_linear_search, sizes);
	add_rows(s, map_longest_match_agrees_with_linear_search, sizes);
	add_rows(s, ipv6_longest_match_agrees_with_linear_search, sizes);
	add_test(s, the_rule_after_the_4096th_is_refused);
	add_test(s, rules_are_named_by_their_ipv6_prefix);
	add_rows(s, ambiguous_rules_are_refused, clashes);
	add_test(s, an_address_split_between_rules);
	add_test(s, a_copy_is_independent_or_fails_with_enomem);
	return s;
}
