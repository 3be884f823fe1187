// SPDX-License-Identifier: GPL-2.0
/* Who would be cut off by a load. */
#include "grammar/draft.h"
#include "grammar/loss.h"
#include "unit.h"

#define BR	"br 2001:db8:ffff::1; "
#define AFTR	"mode lw4o6; role br; " BR
#define MAP	"mode map-e; role br; " BR
#define RULE	"rule 2001:db8::/40 192.0.2.0/24 ea-len 16"
#define CE	"mode map-e; " BR RULE "; "
#define LWB4	"mode lw4o6; " BR "ipv4 192.0.2.18; psid 52/8; prefix auto; dev wan"
#define SIIT	"mode siit; pref64 2001:db8:64::/96; "
#define EAM	"eam 192.0.2.0/24 2001:db8:1::/120"
#define PLAT	"mode 464xlat; role br; pref64 2001:db8:64::/96; "
#define CGN	"mode ds-lite; role br; " BR
#define POOL	"pool 192.0.2.0/30; "
#define U	"mode 4rd-u; role br; pref64 2001:db8:ffff:0:300::/80; "
#define R8	"route 203.0.113.0/24"
#define HOMES	"subscribers 2001:db8:1::/56"
#define FIXED	CGN POOL "deterministic on; " HOMES
#define STATIC	"static tcp 2001:db8::1 80 192.0.2.1 8080"
#define A	"binding 192.0.2.1 psid 2/6 b4 2001:db8::a"
#define B	"binding 192.0.2.2 b4 2001:db8::b"

static const struct {
	const char *old, *new;
	u64 subscribers, lost;
} loads[] = {
	{ AFTR A "; " B, AFTR A "; " B, 2, 0 },
	{ AFTR A, AFTR A "; " B, 1, 0 },
	{ AFTR A "; " B, AFTR B, 2, 1 },
	{ AFTR A, AFTR "binding 192.0.2.1 psid 2/6 b4 2001:db8::b", 1, 1 },
	{ AFTR A, AFTR "binding 192.0.2.1 psid 3/6 b4 2001:db8::a", 1, 1 },
	{ AFTR A, AFTR "binding 192.0.2.1 psid 2/6 offset 4 b4 2001:db8::a", 1, 1 },
	/* Ports 2048 to 3071: within a larger set, in two halves, and only one half. */
	{ AFTR A, AFTR "binding 192.0.2.1 psid 1/5 b4 2001:db8::a", 1, 0 },
	{ AFTR A, AFTR "binding 192.0.2.1 b4 2001:db8::a", 1, 0 },
	{ AFTR A, AFTR "binding 192.0.2.1 psid 4/7 b4 2001:db8::a; "
		       "binding 192.0.2.1 psid 5/7 b4 2001:db8::a", 1, 0 },
	{ AFTR A, AFTR "binding 192.0.2.1 psid 4/7 b4 2001:db8::a", 1, 1 },
	{ AFTR B, AFTR "binding 192.0.2.2 psid 0/1 b4 2001:db8::b; "
		       "binding 192.0.2.2 psid 1/1 b4 2001:db8::b", 1, 1 },
	{ AFTR A, AFTR A " lifetime 5", 1, 0 },
	{ AFTR A, AFTR A " br 2001:db8:ffff::1", 1, 0 },
	{ AFTR A "; " B, "mode lw4o6; role br; br 2001:db8::2; " A " br 2001:db8:ffff::1; " B,
	  2, 1 },
	{ AFTR A "; " B, AFTR "route 192.0.2.2/31; " A "; " B, 2, 1 },
	{ AFTR "route 192.0.2.2/31; " A, AFTR "route 192.0.2.4/31; " A, 1, 0 },
	{ AFTR A "; " B, MAP RULE, 2, 2 },

	{ MAP RULE, MAP RULE " offset 6 mesh on", 65536, 0 },
	{ MAP RULE, MAP "hairpin off", 65536, 65536 },
	{ MAP RULE, MAP RULE " offset 4", 65536, 65536 },
	{ MAP RULE, MAP "iid draft03; " RULE, 65536, 65536 },
	{ MAP RULE, "mode map-e; role br; br 2001:db8::2; " RULE, 65536, 65536 },
	{ MAP RULE, "mode 4rd; role br; " BR RULE, 65536, 65536 },
	{ MAP RULE, MAP "rule 2001:db8::/41 192.0.2.0/25 ea-len 15", 65536, 32768 },
	{ MAP RULE, MAP "rule 2001:db8::/41 192.0.2.0/25 ea-len 15; "
			"rule 2001:db8:80::/41 192.0.2.128/25 ea-len 15", 65536, 0 },
	/* An added rule takes 16 addresses, or a quarter of one. */
	{ MAP RULE, MAP RULE "; rule 2001:db8:100::/48 192.0.2.16/28 ea-len 4", 65536, 16 * 256 },
	{ MAP RULE, MAP RULE "; rule 2001:db8:100::/48 192.0.2.9/32 ea-len 0 psid 1/2", 65536, 64 },
	{ MAP RULE "; rule 2001:db8:100::/48 192.0.2.16/28 ea-len 4", MAP RULE,
	  240 * 256 + 16, 16 },
	{ MAP "rule 2001:db8::/40 192.0.2.0/24 ea-len 4",
	  MAP "rule 2001:db8::/40 192.0.2.0/24 ea-len 4; "
	      "rule 2001:db8:100::/48 192.0.2.9/32 ea-len 0", 16, 1 },
	{ MAP RULE, MAP "route 192.0.2.0/26; " RULE, 65536, 49152 },
	{ U RULE, U RULE " offset 4 mesh off", 65536, 0 },
	{ U RULE, U RULE " offset 0", 65536, 65536 },
	{ U RULE, U "rule 2001:db8::/41 192.0.2.0/25 ea-len 15", 65536, 32768 },
	{ U RULE, "mode 4rd-u; role br; pref64 2001:db8:ffff:1:300::/80; " RULE, 65536, 65536 },
	/* CEs under the BR mapping rule lose their route, or a rule takes their addresses. */
	{ U R8, U "route 203.0.112.0/23", 256, 0 },
	{ U R8, U "route 203.0.113.0/26", 256, 192 },
	{ U R8, U R8 "; rule 2001:db8::/40 203.0.113.16/28 ea-len 4", 256, 16 },
	{ U RULE "; route 192.0.0.0/8; " R8, U RULE "; route 192.0.2.0/24", 65536 + 256, 256 },
	{ MAP "rule 2001:db8::/32 10.0.0.0/8 ea-len 32",
	  MAP "rule 2001:db8::/33 10.0.0.0/9 ea-len 31", 1ULL << 32, 1ULL << 31 },
	{ "mode map-e; role br; " RULE, MAP "hairpin off", 0, 0 },

	{ SIIT EAM, SIIT "eam 192.0.2.0/25 2001:db8:1::/121; eam 192.0.2.128/25 2001:db8:1::80/121",
	  256, 0 },
	{ SIIT EAM, AFTR A, 256, 256 },
	{ SIIT EAM, SIIT EAM "; eam 192.0.2.7/32 2001:db8:2::/128", 256, 1 },
	{ SIIT EAM, SIIT "eam 192.0.2.0/24 2001:db8:1::/112", 256, 256 },
	{ SIIT EAM, "mode siit; pref64 2001:db8:65::/96; " EAM, 256, 256 },
	{ SIIT "route 192.0.0.0/16; " EAM, SIIT "route 192.0.0.0/16", 256, 256 },
	{ SIIT "route 192.0.2.0/24", SIIT "route 192.0.2.0/25", 256, 128 },

	{ PLAT "pool 192.0.2.0/30", PLAT "pool 192.0.2.0/31", 4, 2 },
	{ PLAT "pool 192.0.2.0/30; " STATIC, PLAT "quota 9", 5, 5 },
	{ PLAT "pool 192.0.2.0/30; " STATIC, SIIT EAM, 5, 5 },
	{ PLAT "pool 192.0.2.0/30", PLAT "pool 192.0.2.0/30 ports 1024-65534", 4, 4 },
	{ PLAT "pool 192.0.2.0/30 ports 1-9; pool 192.0.2.1/32 ports 10-19",
	  PLAT "pool 192.0.2.0/29 ports 1-4; pool 192.0.2.0/30 ports 5-19", 4, 0 },
	{ PLAT "pool 192.0.2.1/32; " STATIC, PLAT "pool 192.0.2.0/24; " STATIC, 2, 0 },
	{ PLAT "pool 192.0.2.1/32; " STATIC,
	  PLAT "pool 192.0.2.1/32; static tcp 2001:db8::2 80 192.0.2.1 8080", 2, 1 },

	{ CGN POOL "quota 9", CGN POOL "port-hold 0; mapping-rate 9; quota-prefix 56", 4, 0 },
	{ CGN POOL "quota 9", PLAT POOL "quota 9", 4, 4 },
	{ CGN POOL "quota 9", "mode ds-lite; role br; " POOL "br 2001:db8::2", 4, 4 },
	{ CGN POOL STATIC " inner 10.0.0.1", CGN POOL STATIC " inner 10.0.0.1", 5, 0 },
	{ CGN POOL STATIC " inner 10.0.0.1", CGN POOL STATIC " inner 10.0.0.2", 5, 1 },
	{ CGN POOL "quota 9", CGN POOL HOMES, 4, 4 },
	{ CGN POOL "quota 9", CGN POOL "subscribers ::/0", 4, 0 },
	{ CGN POOL HOMES, CGN POOL "quota 9", 256, 0 },
	{ CGN POOL HOMES, CGN POOL "subscribers 2001:db8::/32", 256, 0 },
	{ CGN POOL HOMES, CGN POOL "subscribers 2001:db8:1::/57; subscribers 2001:db8:1:80::/58; "
			  "subscribers 2001:db8:1:ff::/65; subscribers 2001:db8:2::/48", 256, 64 },
	{ CGN POOL HOMES, CGN "pool 192.0.2.0/31; pool 192.0.2.2; " HOMES, 256, 64 },
	{ CGN POOL HOMES, CGN "pool 192.0.2.0/31; subscribers 2001:db8:1::/57", 256, 192 },
	{ CGN POOL "subscribers 2001:db8::1/128", CGN "pool 192.0.2.0/31", 1, 1 },
	{ CGN POOL "quota-prefix 128; subscribers ::/0", CGN POOL "subscribers ::/1",
	  1ULL << 48, 1ULL << 47 },
	/* These end every session. */
	{ CGN POOL "port-block 8", CGN POOL "port-block 16", 4, 4 },
	{ CGN POOL "port-block 8", CGN POOL "port-block 8; quota-prefix 56", 4, 4 },
	{ CGN POOL "port-block 8", CGN "pool 192.0.2.0/29; port-block 8", 4, 0 },
	{ FIXED, FIXED "; quota 9", 256, 0 },
	{ FIXED, FIXED "; pool 192.0.2.9", 256, 256 },
	{ FIXED, FIXED "; subscribers 2001:db8:2::/64", 256, 256 },
	{ FIXED, CGN POOL HOMES, 256, 256 },

	{ CE "prefix 2001:db8:12:3400::/56", CE "prefix 2001:db8:12:3400::/64; hoplimit 9", 1, 0 },
	{ CE "prefix 2001:db8:12:3400::/56", CE "prefix 2001:db8:12:3500::/56", 1, 1 },
	{ CE "prefix 2001:db8:12:3400::/56", CE "hoplimit 9", 1, 1 },
	{ CE "hoplimit 9", CE "prefix 2001:db8:12:3400::/56", 0, 0 },
	{ CE "prefix auto; dev wan", CE "prefix auto; dev wan; hoplimit 9", 1, 0 },
	{ CE "prefix auto; dev wan", CE "prefix 2001:db8:12:3400::/56", 1, 0 },
	{ CE "prefix auto; dev wan", CE "prefix auto; dev lan", 1, 1 },
	{ CE "prefix auto; dev wan", CE "prefix auto; dev wan; iid draft03", 1, 1 },
	{ CE "prefix 2001:db8:12:3400::/56",
	  "mode map-e; prefix 2001:db8:12:3400::/56; " RULE " br 2001:db8:ffff::1", 1, 0 },
	{ CE "prefix 2001:db8:12:3400::/56",
	  "mode map-e; prefix 2001:db8:12:3400::/56; " BR RULE " br 2001:db8::2", 1, 1 },
	{ LWB4, LWB4 "; hoplimit 9", 1, 0 },
	{ LWB4, LWB4 "; iid draft03", 1, 1 },
	{ "mode ds-lite; " BR "dev wan", "mode ds-lite; " BR "dev wan; hoplimit 9", 1, 0 },
	{ "mode ds-lite; " BR "dev wan", "mode ds-lite; br 2001:db8::2; dev wan", 1, 1 },
};

/* As the tool reads them; statements end at a semicolon. */
static struct frd_config parsed(const char *text)
{
	char *copy = strdup(text), *rest = copy, *statement, *row[16];
	struct frd_draft draft = { .path = "text", .row = row };
	struct frd_words words;

	while ((statement = strsep(&rest, ";"))) {
		int count = 0;

		while ((row[count] = strtok_r(NULL, " ", &statement)))
			count++;
		frd_words_init(&words, count, row);
		frd_draft_read_statement(&draft, &words);
	}
	free(copy);
	frd_draft_resolve(&draft);
	expect(!draft.problem_count, "'%s': %s", text, draft.problems[0].message);
	return draft.change.cfg;
}

static struct frd_loss compare(const struct frd_config *old, const struct frd_config *new)
{
	/* The CE of RFC 7597 appendix A, example 1. */
	struct frd_loss loss = { .old = old, .new = new, .managed = true,
				 .self = ipv6_of("2001:db8:12:3400:0:c000:212:34") };
	struct frd_bindings_cursor cursor = {};
	struct frd_binding binding, same;

	expect(!frd_loss_count(&loss), "out of memory");
	while (old->bindings && frd_bindings_next(old->bindings, &cursor, &binding)) {
		bool found = new->bindings && frd_bindings_get(new->bindings, &binding, &same);

		frd_loss_count_binding(&loss, &binding, found ? &same : NULL);
	}
	return loss;
}

START_TEST(who_is_lost)
{
	struct frd_config old = parsed(loads[_i].old), new = parsed(loads[_i].new);
	struct frd_loss loss = compare(&old, &new);

	ck_assert_uint_eq(loss.subscribers, loads[_i].subscribers);
	ck_assert_uint_eq(loss.lost, loads[_i].lost);
	frd_config_release(&old);
	frd_config_release(&new);
}
END_TEST

#define HOST "pool 192.0.2.1"

static const struct {
	const char *old, *new;
	u64 lost;
} host_loads[] = {
	{ PLAT "pool auto", PLAT "pool auto ports 60000-65535", 0 },
	{ PLAT "pool auto ports 60000-65535", PLAT "pool auto", 1 },
	{ PLAT "pool auto", PLAT HOST, 0 },
	{ PLAT "pool auto", PLAT "pool 192.0.2.2", 1 },
	{ PLAT "pool auto; static tcp 2001:db8::1 80 auto 8080", PLAT HOST "; " STATIC, 0 },
	{ PLAT HOST, PLAT HOST " ports 61001-65535; route none", 0 },
	{ PLAT HOST " ports 1024-65535", PLAT HOST, 1 },
};

START_TEST(an_address_of_the_host_has_other_ports_and_needs_no_route)
{
	struct frd_config old = parsed(host_loads[_i].old), new = parsed(host_loads[_i].new);
	struct frd_loss loss;

	old.pools.hosts[old.pools.host_count++].ipv4 = ipv4_of("192.0.2.1");
	new.pools.hosts[new.pools.host_count++] = old.pools.hosts[0];
	loss = compare(&old, &new);
	ck_assert_uint_eq(loss.subscribers, 1 + old.pools.static_count);
	ck_assert_uint_eq(loss.lost, host_loads[_i].lost);
	frd_config_release(&old);
	frd_config_release(&new);
}
END_TEST

/* Parts of one domain of 192.0.2.0/28 with PSIDs of 3 bits, each in one of two IPv6 prefixes. */
static struct frd_config random_domain(const char *mode)
{
	char text[1024];
	int at = sprintf(text, "mode %s; role br; br 2001:db8:ffff::1", mode);
	u32 lengths = random_in(1, 255);

	for (u32 fixed = 0; fixed < 8; fixed++) {
		u32 n = random_bits(fixed) << (7 - fixed);

		if (!(lengths & 1 << fixed))
			continue;
		at += sprintf(text + at, "; rule 2001:db8:%x:%x::/%u 192.0.2.%u/%u ea-len %u",
			      !random_in(0, 3), n << 9, 48 + fixed, n >> 3,
			      fixed < 4 ? 28 + fixed : 32, 7 - fixed);
		if (fixed > 4)
			at += sprintf(text + at, " psid %u/%u", (n & 7) >> (7 - fixed), fixed - 4);
	}
	return parsed(text);
}

static bool owner(const struct frd_config *cfg, u32 n, struct frd_ce *ce)
{
	struct frd_portset ports = { n & 7, 3, cfg->rules.rules[0].offset };
	const struct frd_rule *rule;

	return !frd_ruleset_find(&cfg->rules, FRD_IID_RFC7597, htonl(0xc0000200 + (n >> 3)),
				 frd_portset_port(&ports, 0), &rule, ce);
}

START_TEST(blocks_of_ces_count_as_each_ce_would)
{
	seed(_i);
	for (int round = 0; round < 1000; round++) {
		const char *mode = _i ? "4rd" : "map-e";
		struct frd_config old = random_domain(mode), new = random_domain(mode);
		struct frd_loss loss = compare(&old, &new);
		u64 subscribers = 0, lost = 0;
		struct frd_ce was, is;

		for (u32 n = 0; n < 128; n++) {
			if (!owner(&old, n, &was))
				continue;
			subscribers++;
			lost += !owner(&new, n, &is) || !frd_addr6_equal(&was.ipv6, &is.ipv6);
		}
		expect(loss.subscribers == subscribers && loss.lost == lost, "round %d", round);
		frd_config_release(&old);
		frd_config_release(&new);
	}
}
END_TEST

Suite *loss_suite(void)
{
	Suite *suite = suite_create("loss");

	add_rows(suite, who_is_lost, loads);
	add_rows(suite, an_address_of_the_host_has_other_ports_and_needs_no_route, host_loads);
	add_loop(suite, blocks_of_ces_count_as_each_ce_would, 0, 1);
	return suite;
}
