// SPDX-License-Identifier: GPL-2.0
/* The bytes follow the figures of RFC 8781 and RFC 1035, and the table of RFC 6052. */
#include "provision/dns64.h"
#include "provision/hex.h"
#include "provision/ra.h"
#include "unit.h"

#define RA		"86000000400007080000000000000000"
#define MTU		"05010000000005dc"
#define PREF64(field)	"2602" field "20010db80122034400000001"

#define QUESTION	"08697076346f6e6c79046172706100001c0001"
/* Flags, and how many answers and authorities there are. */
#define REPLY(f, an, ns) "1234" f "0001000" an "000" ns "0000" QUESTION
#define AAAA(ttl, addr)	"c00c001c0001" ttl "0010" addr
#define WKP		"0064ff9b0000000000000000c00000aa"
#define SOA(ttl, min)	"c00c00060001" ttl "0016000000000001000000020000000300000004" min

static u8 bytes[FRD_HEX_MAX];

/* Parses from an allocation of the exact size, so that ASan catches any overread. */
static int read_ra(size_t len, struct frd_pref64 *found)
{
	u8 *copy = memcpy(malloc(len), bytes, len);
	int count = frd_ra_read(copy, len, found);

	free(copy);
	return count;
}

static bool read_dns(size_t len, struct frd_pref64 *found)
{
	u8 *copy = memcpy(malloc(len), bytes, len);
	const struct frd_pref64_filter any = {};
	bool answered = frd_dns64_read(copy, len, &any, found);

	free(copy);
	return answered;
}

static size_t hex(const char *text)
{
	int len = frd_hex_read(text, bytes);

	ck_assert_int_ge(len, 0);
	return len;
}

static const struct {
	const char *hex;
	int count;
	const char *prefix;
	u32 len, lifetime;
} adverts[] = {
	{ RA PREF64("0708"), 1, "2001:db8:122:344:0:1::", 96, 1800 },
	{ RA PREF64("0009"), 1, "2001:db8:122:344::", 64, 8 },
	{ RA PREF64("fffa"), 1, "2001:db8:122:300::", 56, 65528 },
	{ RA PREF64("0003"), 1, "2001:db8:122::", 48, 0 },
	{ RA MTU PREF64("000c") MTU, 1, "2001:db8:100::", 40, 8 },
	{ RA PREF64("000d") PREF64("0008"), 2, "2001:db8::", 32, 8 },
	{ RA PREF64("000e") PREF64("000f") PREF64("000d"), 1, "2001:db8::", 32, 8 },
	{ RA MTU, .count = 0 },
	{ RA "2601000820010db8", .count = 0 },
	{ RA "2603000820010db801220344000000010000000000000000", .count = 0 },
	{ RA "26020008ff0200000000000000000000", .count = 0 },
	{ RA "26020008000000000000000000000000", .count = 0 },
	{ RA "2602000820010db801220344ff000000", .count = 0 },
	{ RA PREF64("0008") "0500000000000000", .count = -1 },
	{ RA PREF64("0008") "0502000000000000", .count = -1 },
	{ RA PREF64("0008") "05", .count = -1 },
	{ "86010000400007080000000000000000" PREF64("0008"), .count = -1 },
	{ "85000000400007080000000000000000" PREF64("0008"), .count = -1 },
	{ "860000004000070800000000000000", .count = -1 },
};

START_TEST(an_advertisement_gives_its_prefixes)
{
	struct frd_pref64 found[FRD_RA_PREFIXES_MAX];

	ck_assert_int_eq(read_ra(hex(adverts[_i].hex), found), adverts[_i].count);
	if (!adverts[_i].prefix)
		return;
	expect_ipv6(&found->prefix, adverts[_i].prefix);
	ck_assert(found->len == adverts[_i].len && found->lifetime == adverts[_i].lifetime);
}
END_TEST

START_TEST(prefixes_per_advertisement_are_limited)
{
	struct frd_pref64 found[FRD_RA_PREFIXES_MAX];
	size_t len = hex(RA PREF64("0008"));

	for (int i = 0; i < FRD_RA_PREFIXES_MAX; i++, len += 16)
		memcpy(bytes + len, bytes + 16, 16);
	ck_assert_int_eq(read_ra(len, found), FRD_RA_PREFIXES_MAX);
}
END_TEST

static void advertise(struct frd_ra_table *table, u8 router, u8 prefix, u32 lifetime, u64 now)
{
	struct frd_pref64 found = { ipv6_of("2001:db8::"), lifetime, 96 };
	struct in6_addr from = ipv6_of("fe80::");

	from.s6_addr[15] = router;
	found.prefix.s6_addr[5] = prefix;
	frd_ra_update(table, &from, &found, now);
}

static int chosen(struct frd_ra_table *table, u64 now)
{
	const struct frd_ra_entry *entry = frd_ra_oldest(table, now);

	return entry ? entry->found.prefix.s6_addr[5] : -1;
}

START_TEST(the_oldest_prefix_stays_until_it_expires)
{
	struct frd_ra_table table = {};

	advertise(&table, 1, 1, 8, 0);
	advertise(&table, 1, 2, 80, 0);
	advertise(&table, 1, 1, 8, 5000);
	ck_assert_int_eq(chosen(&table, 12999), 1);
	ck_assert_int_eq(chosen(&table, 13000), 2);
	ck_assert_int_eq(chosen(&table, 80000), -1);
}
END_TEST

START_TEST(a_router_withdraws_only_its_own_advertisement)
{
	struct frd_ra_table table = {};

	advertise(&table, 1, 1, 80, 0);
	advertise(&table, 2, 1, 80, 0);
	advertise(&table, 1, 1, 0, 1);
	ck_assert_int_eq(chosen(&table, 1), 1);
	advertise(&table, 2, 1, 0, 2);
	ck_assert_int_eq(chosen(&table, 2), -1);
}
END_TEST

START_TEST(a_flood_does_not_push_the_prefix_out)
{
	struct frd_ra_table table = {};

	for (int prefix = 1; prefix < 100; prefix++)
		advertise(&table, prefix, prefix, 8, 0);
	advertise(&table, 1, 1, 80, 0);
	ck_assert_uint_eq(table.count, FRD_RA_PREFIXES_MAX);
	ck_assert_int_eq(chosen(&table, 9000), 1);
}
END_TEST

static const struct {
	const char *address, *prefix;
	u32 len;
} addresses[] = {
	{ "2001:db8:c000:aa::", "2001:db8::", 32 },
	{ "2001:db8:1c0:0:aa::", "2001:db8:100::", 40 },
	{ "2001:db8:122:c000:0:ab00::", "2001:db8:122::", 48 },
	{ "2001:db8:122:3c0:0:aa::", "2001:db8:122:300::", 56 },
	{ "2001:db8:122:344:c0:0:aa00:0", "2001:db8:122:344::", 64 },
	{ "2001:db8:122:344::192.0.0.171", "2001:db8:122:344::", 96 },
	/* The prefix holds a well-known address too. */
	{ "2001:db8:c000:aa::192.0.0.170", "2001:db8:c000:aa::", 96 },
	{ "2001:db8:c000:aa:c0:0:ab00:0", "2001:db8:c000:aa::", 64 },
	/* With a suffix. */
	{ "2001:db8:122:344:c0:0:aa00:1", "2001:db8:122:344::", 64 },
	{ "2001:db8:c000:aa:c0:0:aa00:1", "::", 0 },
	{ "2001:db8::192.0.0.172", "::", 0 },
	{ "::ffff:192.0.0.170", "::", 0 },
	{ "fe80::192.0.0.170", "::", 0 },
};

START_TEST(the_well_known_address_shows_the_length)
{
	struct in6_addr addr = ipv6_of(addresses[_i].address);
	size_t len = hex(REPLY("8180", "1", "0") AAAA("00000e10", WKP));
	struct frd_pref64 found;

	memcpy(bytes + len - sizeof(addr), &addr, sizeof(addr));
	ck_assert(read_dns(len, &found));
	ck_assert_uint_eq(found.len, addresses[_i].len);
	expect_ipv6(&found.prefix, addresses[_i].prefix);
}
END_TEST

static const struct {
	const char *hex;
	bool answered;
	u32 len, ttl;
} replies[] = {
	{ REPLY("8180", "1", "0") AAAA("00000e10", WKP), true, 96, 3600 },
	{ REPLY("8180", "1", "0") AAAA("80000000", WKP), true, 96, 0 },
	{ REPLY("8180", "3", "0") "01610000050001000000090002c00c"
	  AAAA("00000002", "20010db8000000000000000000000001") AAAA("00000003", WKP),
	  true, 96, 3 },
	{ "12348180000100010000000008495056344f4e4c59044152504100001c0001"
	  AAAA("00000004", WKP), true, 96, 4 },
	{ REPLY("8180", "0", "1") SOA("00000020", "00000010"), true, 0, 16 },
	{ REPLY("8183", "0", "1") SOA("00000020", "00000030"), true, 0, 32 },
	{ REPLY("8180", "0", "0"), true, 0, 60 },
	{ REPLY("8183", "1", "0") AAAA("00000001", WKP), true, 0, 60 },
	{ REPLY("8182", "0", "0"), false, 0, 0 },
	{ "123481850000000000000000", false, 0, 0 },
	{ REPLY("8380", "0", "0"), false, 0, 0 },
	{ REPLY("8380", "1", "0") AAAA("00000001", WKP), true, 96, 1 },
	{ REPLY("8380", "2", "0") AAAA("00000001", WKP) "c0", true, 96, 1 },
	{ REPLY("8180", "1", "0") AAAA("00000001", WKP) "00", true, 96, 1 },
	{ REPLY("8180", "1", "0") "c0", false, 0, 0 },
	{ REPLY("8180", "1", "0") "c00c001c0001000000010010c0", false, 0, 0 },
	{ REPLY("8180", "1", "0") "4000001c0001000000010010" WKP, false, 0, 0 },
	/* A name that points to itself, which must not be followed. */
	{ REPLY("8180", "1", "0") "c01f001c0001000000010010" WKP, true, 96, 1 },
	{ "1234", false, 0, 0 },
};

START_TEST(a_reply_is_an_answer_or_a_failure)
{
	struct frd_pref64 found = { .len = 40, .lifetime = 7 };

	ck_assert_int_eq(read_dns(hex(replies[_i].hex), &found), replies[_i].answered);
	if (replies[_i].answered)
		ck_assert(found.len == replies[_i].len && found.lifetime == replies[_i].ttl);
	else
		ck_assert(found.len == 40 && found.lifetime == 7);
}
END_TEST

static bool is_longer(void *data, const struct frd_pref64 *found)
{
	return found->len > *(u8 *)data;
}

/* The answer has a /32, a /48 and a /96, with the TTLs 1, 2 and 3. */
static const struct {
	const char *current;
	u8 current_len, refused_up_to, len, ttl;
} choices[] = {
	{ "::", 0, 0, 32, 1 },
	{ "2001:db8:122::", 48, 0, 48, 2 },
	{ "64:ff9b::", 96, 0, 96, 3 },
	{ "2001:db8:123::", 48, 0, 32, 1 },
	{ "::", 0, 32, 48, 2 },
	{ "2001:db8:122::", 48, 48, 96, 3 },
	{ "64:ff9b::", 96, 96, 0, 60 },
};

START_TEST(of_several_the_current_prefix_stays_and_refused_ones_are_skipped)
{
	size_t len = hex(REPLY("8180", "3", "0")
			 AAAA("00000001", "20010db8c00000aa0000000000000000")
			 AAAA("00000002", "20010db80122c0000000aa0000000000")
			 AAAA("00000003", WKP));
	u8 limit = choices[_i].refused_up_to;
	struct frd_pref64_filter filter = {
		{ ipv6_of(choices[_i].current), 0, choices[_i].current_len }, is_longer, &limit,
	};
	struct frd_pref64 found;

	ck_assert(frd_dns64_read(bytes, len, &filter, &found));
	ck_assert_uint_eq(found.len, choices[_i].len);
	ck_assert_uint_eq(found.lifetime, choices[_i].ttl);
}
END_TEST

START_TEST(damaged_messages_give_only_valid_prefixes)
{
	const char *whole = _i ? RA MTU PREF64("0708") PREF64("0009") :
		REPLY("8180", "1", "1") AAAA("00000e10", WKP) SOA("00000020", "00000010");
	struct frd_pref64 found[FRD_RA_PREFIXES_MAX];
	struct frd_error err;

	seed(1);
	for (int round = 0; round < 20000; round++) {
		int len = frd_hex_read(whole, bytes), count;

		bytes[random_in(0, len - 1)] = random_bits(random_in(1, 8));
		len = round % 4 ? len : (int)random_in(1, len);
		count = _i ? read_ra(len, found) : read_dns(len, found) && found->len;
		while (count-- > 0)
			expect(!frd_pref64_check(&found[count].prefix, found[count].len, &err),
			       "round %d: %s", round, err.what);
	}
}
END_TEST

Suite *discover_suite(void)
{
	Suite *suite = suite_create("discover");

	add_rows(suite, an_advertisement_gives_its_prefixes, adverts);
	add_test(suite, prefixes_per_advertisement_are_limited);
	add_test(suite, the_oldest_prefix_stays_until_it_expires);
	add_test(suite, a_router_withdraws_only_its_own_advertisement);
	add_test(suite, a_flood_does_not_push_the_prefix_out);
	add_rows(suite, the_well_known_address_shows_the_length, addresses);
	add_rows(suite, a_reply_is_an_answer_or_a_failure, replies);
	add_rows(suite, of_several_the_current_prefix_stays_and_refused_ones_are_skipped, choices);
	add_loop(suite, damaged_messages_give_only_valid_prefixes, 0, 1);
	return suite;
}
