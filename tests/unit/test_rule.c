// SPDX-License-Identifier: GPL-2.0
/* From a prefix to an address and ports, and back to an IPv6 address. */
#include "naive.h"

static const struct example {
	enum frd_mode_id mode;
	enum frd_iid iid;
	const char *rule, *prefix;
	const char *ipv4;
	int ipv4_len, psid, psid_len, port;
	const char *ipv6;
} examples[] = {
	/* RFC 7597 appendix A: examples 1 and 2, then 4, then 5. */
	{ FRD_MODE_MAP_E, FRD_IID_RFC7597,
	  "2001:db8::/40 192.0.2.0/24 ea-len 16", "2001:db8:12:3400::",
	  "192.0.2.18", 32, 0x34, 8, 1232, "2001:db8:12:3400:0:c000:212:34" },
	{ FRD_MODE_MAP_E, FRD_IID_RFC7597,
	  "2001:db8:12:3400::/56 192.0.2.18/32 ea-len 0", "2001:db8:12:3400::",
	  "192.0.2.18", 32, 0, 0, 80, "2001:db8:12:3400:0:c000:212:0" },
	{ FRD_MODE_MAP_E, FRD_IID_RFC7597,
	  "2001:db8:12:3400::/56 192.0.2.18/32 ea-len 0 psid 0x34/8", "2001:db8:12:3400::",
	  "192.0.2.18", 32, 0x34, 8, 64723, "2001:db8:12:3400:0:c000:212:34" },

	/* The rest are worked by hand. The layout and the offset are independent. */
	{ FRD_MODE_MAP_E, FRD_IID_DRAFT03,
	  "2001:db8::/40 192.0.2.0/24 ea-len 16", "2001:db8:12:3400::",
	  "192.0.2.18", 32, 0x34, 8, 1232, "2001:db8:12:3400:c0:2:1200:3400" },
	{ FRD_MODE_MAP_E, FRD_IID_DRAFT03,
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 offset 4", "2001:db8:12:3400::",
	  "192.0.2.18", 32, 0x34, 8, 0x1340, "2001:db8:12:3400:c0:2:1200:3400" },
	/* RFC 7597 section 6: an IPv4 prefix is padded, and a long prefix overwrites. */
	{ FRD_MODE_MAP_E, FRD_IID_RFC7597,
	  "2001:db8::/40 192.0.2.0/24 ea-len 4", "2001:db8:a0::",
	  "192.0.2.160", 28, 0, 0, 80, "2001:db8:a0::c000:2a0:0" },
	{ FRD_MODE_MAP_E, FRD_IID_RFC7597,
	  "2001:db8:0:0:1::/80 192.0.2.0/24 ea-len 16", "2001:db8::1:1234:0:0",
	  "192.0.2.18", 32, 0x34, 8, 1232, "2001:db8::1:1234:212:34" },

	/* The PSID of the 4rd draft's figure 3, with a port from each range. */
	{ FRD_MODE_4RD, FRD_IID_RFC7597,
	  "2001:db8::/40 192.0.2.0/24 ea-len 16", "2001:db8:12:ef00::",
	  "192.0.2.18", 32, 0xef, 8, 0xf780, "2001:db8:12:ef00::" },
	{ FRD_MODE_4RD, FRD_IID_DRAFT03,
	  "2001:db8::/40 192.0.2.0/24 ea-len 16", "2001:db8:12:ef00::",
	  "192.0.2.18", 32, 0xef, 8, 0x7bff, "2001:db8:12:ef00::" },
	{ FRD_MODE_4RD, FRD_IID_RFC7597,
	  "2001:db8::/40 192.0.2.0/24 ea-len 16 suffix 0xa/4", "2001:db8:12:ef00::",
	  "192.0.2.18", 32, 0xef, 8, 0x3de0, "2001:db8:12:efa0::" },
	{ FRD_MODE_4RD, FRD_IID_RFC7597,
	  "2001:db8:1::/48 192.0.2.18/32 psid 0xe/4 ea-len 4", "2001:db8:1:f000::",
	  "192.0.2.18", 32, 0xef, 8, 0x1eff, "2001:db8:1:f000::" },
};

static void expect_example(const struct frd_ce *ce, const struct example *example)
{
	expect_ipv4(ce->ipv4, example->ipv4);
	ck_assert_int_eq(ce->ipv4_len, example->ipv4_len);
	ck_assert_int_eq(ce->ports.psid, example->psid);
	ck_assert_int_eq(ce->ports.len, example->psid_len);
	expect_ipv6(&ce->ipv6, example->ipv6);
}

START_TEST(worked_examples)
{
	const struct example *example = &examples[_i];
	struct in6_addr prefix = ipv6_of(example->prefix);
	struct frd_rule rule = rule_of(example->rule, 1);
	__be32 addr = ipv4_of(example->ipv4);
	struct frd_ce ce, back, naive;
	struct frd_error err;

	/* The properties below are only as good as the model, so it is checked too. */
	ck_assert(naive_ce_of_port(&rule, example->mode, example->iid, addr, example->port,
				   &naive));
	expect_example(&naive, example);

	ck_assert_int_eq(frd_rule_prepare(&rule, &frd_modes[example->mode], &err), 0);
	frd_rule_ce_of_prefix(&rule, example->iid, &prefix, &ce);
	expect_example(&ce, example);
	ck_assert(frd_rule_ce_of_port(&rule, example->iid, addr, example->port, &back));
	expect_example(&back, example);
}
END_TEST

static const char *describe(const struct frd_rule *rule)
{
	static char text[200];
	char ipv6[INET6_ADDRSTRLEN], ipv4[INET_ADDRSTRLEN];

	snprintf(text, sizeof(text), "%s/%u %s/%u ea-len %u offset %u psid %u/%u suffix %llu/%u",
		 inet_ntop(AF_INET6, &rule->ipv6, ipv6, sizeof(ipv6)), rule->ipv6_len,
		 inet_ntop(AF_INET, &rule->ipv4, ipv4, sizeof(ipv4)), rule->ipv4_len,
		 rule->ea_len, rule->offset, rule->psid, rule->psid_len,
		 rule->suffix, rule->suffix_len);
	return text;
}

/* Gives a rule that has only lengths random values, and maps a random CE both ways. */
static void round_trip(struct frd_rule rule, enum frd_mode_id mode, enum frd_iid iid)
{
	struct bits domain = random_string(rule.ipv6_len), ea = random_string(rule.ea_len);
	struct bits host = random_string(128 - rule.ipv6_len - rule.ea_len);
	struct in6_addr prefix = bits_to_ipv6(bits_join(bits_join(domain, ea), host));
	struct frd_ce wanted, ce;
	static u16 ports[PORTS];
	struct frd_error err;
	__be32 addr;
	int port;

	rule.ipv6 = bits_to_ipv6(domain);
	rule.ipv4 = bits_to_ipv4(random_string(rule.ipv4_len));
	rule.psid = random_bits(rule.psid_len);
	rule.suffix = random_bits(rule.suffix_len);
	wanted = naive_ce(&rule, mode, iid, ea);

	expect(!frd_rule_prepare(&rule, &frd_modes[mode], &err), "%s: %s", describe(&rule),
	       err.what);
	frd_rule_ce_of_prefix(&rule, iid, &prefix, &ce);
	expect(same_ce(&ce, &wanted), "%s: from EA bits %s", describe(&rule), ea.s);

	addr = wanted.ipv4 | htonl(random_bits(32 - wanted.ipv4_len));
	port = wanted.ports.len ? ports[random_in(0, naive_ports(&wanted.ports, ports) - 1)] :
				  (int)random_bits(16);
	memset(&ce, 0xff, sizeof(ce));
	expect(frd_rule_ce_of_port(&rule, iid, addr, port, &ce) && same_ce(&ce, &wanted),
	       "%s: back from port %d", describe(&rule), port);

	/* Any other port belongs to another CE, or to none. */
	for (int i = 0; i < 3; i++) {
		bool owned;

		port = i ? (int)random_bits(random_in(10, 16)) : FRD_NO_PORT;
		owned = naive_ce_of_port(&rule, mode, iid, addr, port, &wanted);
		expect(frd_rule_ce_of_port(&rule, iid, addr, port, &ce) == owned &&
		       (!owned || same_ce(&ce, &wanted)), "%s: port %d", describe(&rule), port);
	}
}

/* The lengths of a rule whose CEs have @ce_len bits, @domain_len of them in common. */
static struct frd_rule lengths(unsigned int domain_len, unsigned int ce_len)
{
	return (struct frd_rule){
		.ipv4_len = domain_len < 32 ? domain_len : 32,
		.psid_len = domain_len < 32 ? 0 : domain_len - 32,
		.ea_len = ce_len - domain_len,
	};
}

static void round_trip_4rd(struct frd_rule rule)
{
	rule.ipv6_len = random_in(0, 64 - rule.ea_len);
	if (random_bits(1))
		rule.suffix_len = random_in(0, 64 - rule.ea_len - rule.ipv6_len);
	round_trip(rule, FRD_MODE_4RD, FRD_IID_RFC7597);
}

static void round_trip_map(struct frd_rule rule, u8 offset, unsigned int ipv6_len)
{
	rule.has_offset = true;
	rule.offset = offset;
	rule.ipv6_len = ipv6_len;
	round_trip(rule, FRD_MODE_MAP_E, FRD_IID_RFC7597);
	round_trip(rule, FRD_MODE_MAP_E, FRD_IID_DRAFT03);
}

START_TEST(draft_prefixes_and_whole_addresses_round_trip)
{
	seed(1);
	for (int ce_len = 0; ce_len <= 32; ce_len++)
		for (int domain_len = 0; domain_len <= ce_len; domain_len++)
			round_trip_4rd(lengths(domain_len, ce_len));
}
END_TEST

/* Domain 4rd prefixes run up to the CE's own: past 32 bits, and to ea-len 0. */
START_TEST(draft_shared_addresses_round_trip)
{
	seed(_i);
	for (int round = 0; round < 4; round++)
		for (int domain_len = 0; domain_len <= 32 + _i; domain_len++)
			round_trip_4rd(lengths(domain_len, 32 + _i));
}
END_TEST

START_TEST(draft_suffixes_of_every_length_round_trip)
{
	seed(2);
	for (int suffix_len = 1; suffix_len <= 64; suffix_len++) {
		struct frd_rule rule = lengths(suffix_len <= 48 ? 24 : 40, 40);

		rule.suffix_len = suffix_len;
		rule.ipv6_len = 64 - suffix_len - rule.ea_len;
		round_trip(rule, FRD_MODE_4RD, FRD_IID_RFC7597);
	}
}
END_TEST

START_TEST(map_prefixes_and_whole_addresses_round_trip)
{
	seed(3);
	for (int ce_len = 0; ce_len <= 32; ce_len++) {
		for (int domain_len = 0; domain_len <= ce_len; domain_len++) {
			struct frd_rule rule = lengths(domain_len, ce_len);

			round_trip_map(rule, ce_len % 16, random_in(0, 64 - rule.ea_len));
		}
	}
}
END_TEST

START_TEST(map_shared_addresses_round_trip)
{
	seed(_i);
	for (int psid_len = 1; psid_len <= 16 - _i; psid_len++) {
		int ce_len = 32 + psid_len, some = random_in(1, 31);
		int domain_lens[] = { 0, some, 32, random_in(32, ce_len), ce_len };
		struct frd_rule rule;

		for (size_t i = 0; i < ARRAY_SIZE(domain_lens); i++) {
			rule = lengths(domain_lens[i], ce_len);
			round_trip_map(rule, _i, random_in(0, 64 - rule.ea_len));
		}

		/* The address from the EA bits, and the PSID from DHCP. */
		rule = lengths(some, 32);
		rule.psid_len = psid_len;
		round_trip_map(rule, _i, random_in(0, 64 - rule.ea_len));
	}
}
END_TEST

START_TEST(map_prefixes_past_64_bits_round_trip)
{
	seed(4);
	for (int end = 65; end <= 128; end++) {
		for (int ea_len = 0; ea_len <= 48; ea_len += 8) {
			int ce_len = random_in(ea_len, 48);

			round_trip_map(lengths(ce_len - ea_len, ce_len), 0, end - ea_len);
		}
	}
}
END_TEST

START_TEST(defaults_follow_the_mode)
{
	struct frd_rule rule = rule_of("2001:db8::/40 192.0.2.0/24 ea-len 16", 1);
	struct frd_error err;

	ck_assert_int_eq(frd_rule_prepare(&rule, &frd_modes[FRD_MODE_4RD], &err), 0);
	ck_assert(rule.mesh && rule.offset == FRD_OFFSET_4RD);
	ck_assert_int_eq(frd_rule_prepare(&rule, &frd_modes[FRD_MODE_MAP_E], &err), 0);
	ck_assert(!rule.mesh && rule.offset == 6);

	rule = rule_of("2001:db8::/40 192.0.2.0/24 ea-len 16 offset 0 mesh on", 1);
	ck_assert_int_eq(frd_rule_prepare(&rule, &frd_modes[FRD_MODE_MAP_E], &err), 0);
	ck_assert(rule.mesh && rule.offset == 0);
	rule = rule_of("2001:db8::/40 192.0.2.0/24 ea-len 16 mesh off", 1);
	ck_assert_int_eq(frd_rule_prepare(&rule, &frd_modes[FRD_MODE_4RD], &err), 0);
	ck_assert(!rule.mesh);
}
END_TEST

START_TEST(rules_differ_by_any_given_word)
{
	static const char *const texts[] = {
		"2001:db8::/40 192.0.2.0/24 ea-len 8",
		"2001:db9::/40 192.0.2.0/24 ea-len 8",
		"2001:db8::/41 192.0.2.0/24 ea-len 8",
		"2001:db8::/40 192.0.3.0/24 ea-len 8",
		"2001:db8::/40 192.0.2.0/25 ea-len 8",
		"2001:db8::/40 192.0.2.0/24 ea-len 9",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 psid 0/1",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 psid 1/1",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 suffix 0/1",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 suffix 1/1",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 offset 0",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 offset 6",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 mesh off",
		"2001:db8::/40 192.0.2.0/24 ea-len 8 mesh on",
	};
	struct frd_rule a, b;
	struct frd_error err;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(texts); j++) {
			a = rule_of(texts[i], 1);
			b = rule_of(texts[j], 2);
			expect(frd_rule_equal(&a, &b) == (i == j), "%s; %s", texts[i], texts[j]);
		}
	}

	a = rule_of(texts[0], 1);
	b = a;
	ck_assert_int_eq(frd_rule_prepare(&b, &frd_modes[FRD_MODE_4RD], &err), 0);
	ck_assert_msg(frd_rule_equal(&a, &b), "a default is no difference");
}
END_TEST

Suite *rule_suite(void)
{
	Suite *s = suite_create("rule");

	add_rows(s, worked_examples, examples);
	add_test(s, draft_prefixes_and_whole_addresses_round_trip);
	add_loop(s, draft_shared_addresses_round_trip, 1, 15);
	add_test(s, draft_suffixes_of_every_length_round_trip);
	add_test(s, map_prefixes_and_whole_addresses_round_trip);
	add_loop(s, map_shared_addresses_round_trip, 0, 15);
	add_test(s, map_prefixes_past_64_bits_round_trip);
	add_test(s, defaults_follow_the_mode);
	add_test(s, rules_differ_by_any_given_word);
	return s;
}
