// SPDX-License-Identifier: GPL-2.0
/* The bytes are written from the drawing in docs/uid-option.md. */
#include "core/uid.h"
#include "provision/hex.h"
#include "unit.h"

#define HOST		"c0a80102"
#define HOST6		"20010db8000000000000000000000001"
#define OURS(sequence)	"10" sequence "0004" HOST
#define THEIRS(sequence) "10" sequence "00040a0000" sequence
#define FRESH		"de0c0100" OURS("01")
#define ALERT		"94040000"
/* Record Route, of 27 and of 31 bytes. */
#define ROUTE_27	"071b04" HOST6 "0000000000000000"
#define ROUTE_31	"071f04" HOST6 "000000000000000000000000"

enum {
	ADDED = FRD_UID_RECORDED | FRD_UID_CHANGED,
	REMOVED = FRD_UID_FOUND | FRD_UID_CHANGED,
	APPENDED = ADDED | FRD_UID_FOUND,
};

static struct frd_ip_options options_of(const char *hex)
{
	static u8 bytes[FRD_HEX_MAX];
	struct frd_ip_options options = { .len = frd_hex_read(hex, bytes) };

	ck_assert_uint_le(options.len, FRD_OPTIONS_MAX);
	memcpy(options.bytes, bytes, options.len);
	return options;
}

static void expect_edit(const char *before, const char *source, const char *after, u32 outcome)
{
	struct frd_ip_options got = options_of(before), wanted = options_of(after);
	struct frd_ip_options address = options_of(source);

	ck_assert_uint_eq(frd_uid_edit(&got, address.len ? address.bytes : NULL, address.len),
			  outcome);
	ck_assert_uint_eq(got.len, wanted.len);
	ck_assert_mem_eq(got.bytes, wanted.bytes, got.len);
}

static const struct {
	const char *before, *source, *after;
	u32 outcome;
} edits[] = {
	{ "", HOST, FRESH, ADDED },
	{ "", HOST6, "de18010020010010" HOST6, ADDED },
	{ ALERT, HOST, ALERT FRESH, ADDED },
	/* An AFTR's entry has an IPv4 host and an IPv6 tunnel, and may follow the home's own. */
	{ "", HOST HOST6, "de1c010012011014" HOST HOST6, ADDED },
	{ "de0c0100" THEIRS("01"), HOST HOST6, "de240200" THEIRS("01") "12021014" HOST HOST6,
	  APPENDED },
	{ "de140200" THEIRS("01") THEIRS("02"), HOST HOST6,
	  "de240200" THEIRS("02") "12031014" HOST HOST6, APPENDED },
	{ "de1c010012011014" HOST HOST6, "", "", REMOVED },
	/* What follows the end of the list is padding, whatever it looks like. */
	{ "0100de02", HOST, "01" FRESH "000000", ADDED },
	{ ROUTE_27 "00", HOST, ROUTE_27 FRESH "00", ADDED },
	{ ROUTE_31 "00", HOST, ROUTE_31 "00", 0 },

	{ "de0c0100" THEIRS("01") ALERT, HOST, "de140200" THEIRS("01") OURS("02") ALERT, APPENDED },
	{ "de1c0300" THEIRS("05") THEIRS("06") THEIRS("07") ALERT, HOST,
	  "de240400" THEIRS("05") THEIRS("06") THEIRS("07") OURS("08") ALERT, APPENDED },
	/* An MPLS VPN ID is padded, and a reserved type is stepped over. */
	{ "de1c02003301070c" HOST "0102030405060700f0020004" HOST, HOST,
	  "de2403003301070c" HOST "0102030405060700f0020004" HOST OURS("03"), APPENDED },

	/* At a 60-byte header the oldest entries are dropped, and finally the whole option. */
	{ "de240400" THEIRS("01") THEIRS("02") THEIRS("03") THEIRS("04"), HOST,
	  "de240400" THEIRS("02") THEIRS("03") THEIRS("04") OURS("05"), APPENDED },
	{ "de240400" THEIRS("01") THEIRS("02") THEIRS("03") THEIRS("04"), HOST6,
	  "de280300" THEIRS("03") THEIRS("04") "20050010" HOST6, APPENDED },
	{ "de28010022011020" HOST6 HOST6, HOST, "de0c0100" OURS("02"), APPENDED },
	{ ROUTE_27 FRESH "00", HOST6, ROUTE_27 "00", REMOVED },

	{ "", "", "", 0 },
	{ ALERT, "", ALERT, 0 },
	{ FRESH, "", "", REMOVED },
	{ "01" FRESH ALERT "000000", "", "01" ALERT "000000", REMOVED },

	/* Option lists with invalid lengths. */
	{ "de010000", HOST, "de010000", FRD_UID_FOUND | FRD_UID_MALFORMED },
	{ "de0c0100", "", "de0c0100", FRD_UID_FOUND | FRD_UID_MALFORMED },
	{ "010101de", HOST, "010101de", FRD_UID_FOUND | FRD_UID_MALFORMED },
	{ "94080000", HOST, "94080000", 0 },
};

START_TEST(edits_follow_the_draft)
{
	expect_edit(edits[_i].before, edits[_i].source, edits[_i].after, edits[_i].outcome);
}
END_TEST

static const char *const malformed[] = {
	"de020000",
	"de040000",
	"de0c0200" THEIRS("01"),
	"de0c0100" THEIRS("00"),
	"de0c0100" THEIRS("ff"),
	"de0c010020010004" HOST,
	"de0c010020010010" HOST,
	"de0c010011010004" HOST,
	"de0c0100f00100fc" HOST,
	"de0e0100" THEIRS("01") "00000000",
	"de140200" THEIRS("02") THEIRS("01"),
	FRESH FRESH,
};

START_TEST(a_malformed_option_is_replaced_or_removed)
{
	expect_edit(malformed[_i], HOST, FRESH, APPENDED | FRD_UID_MALFORMED);
	expect_edit(malformed[_i], "", "", REMOVED | FRD_UID_MALFORMED);
}
END_TEST

/* Mutates options under ASan, favouring byte values that the parser treats specially. */
START_TEST(no_damage_makes_an_edit_overflow_or_write_nonsense)
{
	static const u8 likely[] = { 0, 1, 2, 4, 8, 12, 16, 20, 0x20, 0xf0, 0xde };
	static const u8 sizes[] = { 4, 4, 16, sizeof(struct frd_uid_tunnel) };
	const struct frd_uid_tunnel source = { ipv4_of("10.0.0.1"), ipv6_of("2001:db8::1") };

	seed(1);
	for (int i = 0; i < 50000; i++) {
		struct frd_ip_options options = {};
		u32 size = sizes[random_bits(2)], len, outcome;

		for (int n = random_in(1, 4); n; n--)
			frd_uid_edit(&options, &source, sizes[random_bits(2)]);
		for (int n = random_in(0, 3); n; n--)
			options.bytes[random_in(0, options.len - 1)] =
				likely[random_in(0, sizeof(likely) - 1)];
		len = options.len;
		outcome = frd_uid_edit(&options, &source, size);
		expect(options.len <= 40 && options.len <= len + 8 + size && !(options.len % 4),
		       "%u bytes became %u", len, options.len);
		if (outcome & FRD_UID_RECORDED)
			expect(frd_uid_edit(&options, NULL, 0) == REMOVED, "round %d", i);
	}
}
END_TEST

START_TEST(mtu_stays_within_what_ipv4_allows)
{
	ck_assert_uint_eq(frd_uid_mtu(1400, 12), 1388);
	ck_assert_uint_eq(frd_uid_mtu(70, 24), 68);
	ck_assert_uint_eq(frd_uid_mtu(0, 12), 0);
}
END_TEST

Suite *uid_suite(void)
{
	Suite *s = suite_create("uid");

	add_rows(s, edits_follow_the_draft, edits);
	add_rows(s, a_malformed_option_is_replaced_or_removed, malformed);
	add_test(s, no_damage_makes_an_edit_overflow_or_write_nonsense);
	add_test(s, mtu_stays_within_what_ipv4_allows);
	return s;
}
