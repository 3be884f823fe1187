// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

#define TAG 17

/* Each bad rule is followed by the nearest good one. */
static const struct refusal {
	enum frd_mode_id mode;
	const char *what, *hint;
	const char *bad, *good;
} refusals[] = {
	{ FRD_MODE_MAP_E, "IPv6 prefix is too long", "/128",
	  "2001:db8::/129 192.0.2.1/32 ea-len 0",
	  "2001:db8::/128 192.0.2.1/32 ea-len 0" },
	{ FRD_MODE_4RD, "IPv6 prefix is too long", "/64",
	  "2001:db8::/65 192.0.2.1/32 ea-len 0",
	  "2001:db8::/64 192.0.2.1/32 ea-len 0" },
	{ FRD_MODE_4RD, "IPv4 prefix is too long", "psid",
	  "2001:db8::/40 192.0.2.1/33 ea-len 4",
	  "2001:db8::/40 192.0.2.1/32 ea-len 4 psid 0/1" },
	{ FRD_MODE_4RD, "IPv6 prefix has bits set", "first 40",
	  "2001:db8:80::/40 192.0.2.0/24 ea-len 16",
	  "2001:db8:100::/40 192.0.2.0/24 ea-len 16" },
	{ FRD_MODE_4RD, "IPv4 prefix has bits set", "first 24",
	  "2001:db8::/40 192.0.2.128/24 ea-len 16",
	  "2001:db8::/40 192.0.2.128/25 ea-len 16" },

	{ FRD_MODE_4RD, "offset has no meaning", "map-e",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 offset 6",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16" },
	{ FRD_MODE_MAP_E, "offset is out of range", "0 to 15",
	  "2001:db8::/40 192.0.2.0/24 ea-len 8 offset 16",
	  "2001:db8::/40 192.0.2.0/24 ea-len 8 offset 15" },
	/* Offset 255 is FRD_OFFSET_4RD, but must not select the 4rd draft's port sets. */
	{ FRD_MODE_MAP_E, "offset is out of range", "0 to 15",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 offset 255",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 offset 0" },

	{ FRD_MODE_MAP_E, "suffix is only for mode 4rd", "leave it out",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 suffix 1/4",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16" },
	{ FRD_MODE_4RD, "suffix is too long", "24 bits",
	  "2001:db8::/40 192.0.2.0/24 ea-len 0 suffix 1/25",
	  "2001:db8::/40 192.0.2.0/24 ea-len 0 suffix 1/24" },
	{ FRD_MODE_4RD, "suffix is too large", "0 to 15",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 suffix 16/4",
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 suffix 15/4" },

	{ FRD_MODE_4RD, "psid needs a rule", "/32",
	  "2001:db8::/40 192.0.2.0/31 ea-len 1 psid 1/4",
	  "2001:db8::/40 192.0.2.0/32 ea-len 1 psid 1/4" },
	{ FRD_MODE_MAP_E, "psid needs", "ea-len 8,",
	  "2001:db8::/40 192.0.2.0/24 ea-len 7 psid 1/4",
	  "2001:db8::/40 192.0.2.0/24 ea-len 8 psid 1/4" },
	{ FRD_MODE_MAP_E, "psid needs", "or no psid",
	  "2001:db8::/40 192.0.2.0/24 ea-len 9 psid 1/4",
	  "2001:db8::/40 192.0.2.0/24 ea-len 9" },
	{ FRD_MODE_MAP_E, "psid is too large", "0 to 255",
	  "2001:db8::/56 192.0.2.1/32 ea-len 0 psid 464/8",
	  "2001:db8::/56 192.0.2.1/32 ea-len 0 psid 255/8" },
	{ FRD_MODE_MAP_E, "psid is too long", "/0 to /10",
	  "2001:db8::/56 192.0.2.1/32 ea-len 0 psid 1/11",
	  "2001:db8::/56 192.0.2.1/32 ea-len 0 psid 1/11 offset 5" },
	{ FRD_MODE_4RD, "psid is too long", "/0 to /15",
	  "2001:db8::/56 192.0.2.1/32 ea-len 0 psid 1/16",
	  "2001:db8::/56 192.0.2.1/32 ea-len 0 psid 1/15" },

	{ FRD_MODE_4RD, "ea-len makes the PSID too long", "0 to 23,",
	  "2001:db8::/32 192.0.2.0/24 ea-len 24",
	  "2001:db8::/32 192.0.2.0/24 ea-len 23" },
	{ FRD_MODE_4RD, "ea-len makes the PSID too long", "0 to 5,",
	  "2001:db8::/32 192.0.2.1/32 ea-len 6 psid 1/10",
	  "2001:db8::/32 192.0.2.1/32 ea-len 5 psid 1/10" },
	{ FRD_MODE_MAP_E, "ea-len makes the PSID too long", "0 to 18,",
	  "2001:db8::/32 192.0.2.0/24 ea-len 19",
	  "2001:db8::/32 192.0.2.0/24 ea-len 18" },
	{ FRD_MODE_MAP_E, "ea-len makes the PSID too long", "0 to 48,",
	  "2001:db8::/32 0.0.0.0/0 ea-len 49 offset 0",
	  "2001:db8::/32 0.0.0.0/0 ea-len 48 offset 0" },
	{ FRD_MODE_4RD, "ea-len is too long for the rule's IPv6", "0 to 16,",
	  "2001:db8::/48 192.0.2.0/24 ea-len 17",
	  "2001:db8::/48 192.0.2.0/24 ea-len 16" },
	{ FRD_MODE_4RD, "ea-len is too long for the rule's IPv6", "0 to 12,",
	  "2001:db8::/48 192.0.2.0/24 ea-len 13 suffix 1/4",
	  "2001:db8::/48 192.0.2.0/24 ea-len 12 suffix 1/4" },
	{ FRD_MODE_MAP_E, "ea-len is too long for the rule's IPv6", "0 to 8,",
	  "2001:db8::/120 192.0.2.0/24 ea-len 9",
	  "2001:db8::/120 192.0.2.0/24 ea-len 8" },
};

START_TEST(bad_rules_are_refused)
{
	const struct refusal *row = &refusals[_i];
	struct frd_rule bad = rule_of(row->bad, TAG), good = rule_of(row->good, TAG);
	struct frd_error err;

	ck_assert_msg(!frd_rule_prepare(&good, &frd_modes[row->mode], &err), "%s", err.what);
	ck_assert_int_eq(frd_rule_prepare(&bad, &frd_modes[row->mode], &err), -EINVAL);
	expect_error(&err, row->what, row->hint);
	ck_assert(err.has_tag && err.tag == TAG && !err.has_other);
}
END_TEST

/*
 * The bounds are those of the 4rd draft's figure 1 and RFC 7597 section 5.2. If both are
 * exceeded, the range in the hint must satisfy both.
 */
static void try_every_ea_len(struct frd_rule rule, enum frd_mode_id mode, int max6, int max4)
{
	struct frd_error err;
	int longest = -1;

	for (int len = 0; len <= 255; len++) {
		bool fits = rule.ipv6_len + len <= max6 && rule.ipv4_len + len <= max4;
		char hint[48];

		/* 255 is not shown, since the tools store any larger number as 255. */
		snprintf(hint, sizeof(hint), len < 255 ? "expected 0 to %d, got %d" :
			 "expected 0 to %d", longest, len);
		rule.ea_len = len;
		expect(!frd_rule_prepare(&rule, &frd_modes[mode], &err) == fits &&
		       (fits || !strcmp(err.hint, hint)),
		       "/%u /%u ea-len %d", rule.ipv6_len, rule.ipv4_len, len);
		if (fits)
			longest = len;
	}
}

START_TEST(the_hint_gives_the_longest_valid_ea_len)
{
	seed(1);
	for (int round = 0; round < 200; round++) {
		struct frd_rule rule = { .ipv4_len = random_in(0, 32) };

		rule.ipv6_len = random_in(0, 64);
		try_every_ea_len(rule, FRD_MODE_4RD, 64, 47);

		rule.ipv6_len = random_in(0, 128);
		rule.offset = random_in(0, 15);
		rule.has_offset = true;
		try_every_ea_len(rule, FRD_MODE_MAP_E, 128, 32 + 16 - rule.offset);
	}
}
END_TEST

Suite *rule_refusals_suite(void)
{
	Suite *s = suite_create("rule_refusals");

	add_rows(s, bad_rules_are_refused, refusals);
	add_test(s, the_hint_gives_the_longest_valid_ea_len);
	return s;
}
