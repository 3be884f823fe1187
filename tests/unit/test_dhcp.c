// SPDX-License-Identifier: GPL-2.0
/* The bytes are laid out by hand from the figures of RFC 7598, RFC 6334 and RFC 8026. */
#include "provision/dhcp_options.h"
#include "provision/hex.h"
#include "unit.h"

#define BR		"005a001020010db8ffff00000000000000000001"
#define BR2		"005a001020010db8ffff00000000000000000002"
/* ea-len 16, 192.0.2.0/24, 2001:db8::/40 */
#define RULE_FIELDS	"1018c00002002820010db800"
#define RULE		"0059000d00" RULE_FIELDS
#define MAPE		"005e0025" RULE BR
#define MAPE_PORTS(p)	"005e002d0059001500" RULE_FIELDS "005d0004" p BR
/* 2001:db8:ffff::/64 */
#define DMR		"005b00094020010db8ffff0000"
#define MAPT		"005f001e" RULE DMR
/* 192.0.2.18, 2001:db8:12:3400::/56 */
#define BIND_FIELDS	"c00002123820010db8001234"
#define BIND		"005c000c" BIND_FIELDS
#define LW_PORTS(p)	"0060002c" BR "005c0014" BIND_FIELDS "005d0004" p
#define AFTR		"00400008016104622d5f3900"

static u8 bytes[FRD_HEX_MAX];

/* Parses from an allocation of the exact size, so that ASan catches any overread. */
static int read_bytes(struct frd_offer *offer, size_t len)
{
	u8 *copy = memcpy(malloc(len), bytes, len);
	int ret;

	memset(offer, 0, sizeof(*offer));
	ret = frd_options_read(offer, copy, len);
	free(copy);
	return ret;
}

static struct frd_offer accepted(const char *hex)
{
	int len = frd_hex_read(hex, bytes);
	struct frd_offer offer;

	ck_assert_int_ge(len, 0);
	expect(!read_bytes(&offer, len), "%s", offer.message);
	return offer;
}

static const struct {
	const char *text, *bytes;
	int len;
} hexes[] = {
	{ "", "", 0 },
	{ "005eFf", "\x00\x5e\xff", 3 },
	{ "00:5e:ff", "\x00\x5e\xff", 3 },
	{ "0:5e:f", "\x00\x5e\x0f", 3 },
	{ "005", NULL, -1 },
	{ "0x5e", NULL, -1 },
	{ "00 5e", NULL, -1 },
	{ "005e:ff", NULL, -1 },
	{ "0::5e", NULL, -1 },
	{ ":5e", NULL, -1 },
	{ "5e:", NULL, -1 },
};

START_TEST(hex_in_each_form)
{
	ck_assert_int_eq(frd_hex_read(hexes[_i].text, bytes), hexes[_i].len);
	ck_assert(!hexes[_i].bytes || !memcmp(bytes, hexes[_i].bytes, hexes[_i].len));
}
END_TEST

START_TEST(hex_stays_within_its_buffer)
{
	static char text[2 * FRD_HEX_MAX + 3];

	memset(text, 'a', 2 * FRD_HEX_MAX);
	ck_assert_int_eq(frd_hex_read(text, bytes), FRD_HEX_MAX);
	memset(text, 'a', 2 * FRD_HEX_MAX + 2);
	ck_assert_int_eq(frd_hex_read(text, bytes), -1);
}
END_TEST

START_TEST(map_e_has_its_rule_and_first_br)
{
	struct frd_offer offer = accepted("005e0039" BR2 RULE BR);
	const struct frd_rule *rule = offer.services[0].rules.rules;

	ck_assert(offer.count == 1 && offer.services[0].option == 94);
	expect_ipv6(&offer.services[0].br, "2001:db8:ffff::2");
	expect_ipv6(&rule->ipv6, "2001:db8::");
	expect_ipv4(rule->ipv4, "192.0.2.0");
	ck_assert(rule->ipv6_len == 40 && rule->ipv4_len == 24 && rule->ea_len == 16);
	ck_assert(!rule->mesh && !rule->has_offset);
	frd_offer_release(&offer);
}
END_TEST

START_TEST(reserved_bits_are_ignored)
{
	struct frd_offer offer = accepted("005e00250059000dfe1018c00002ff2420010db81f" BR);
	const struct frd_rule *rule = offer.services[0].rules.rules;

	expect_ipv6(&rule->ipv6, "2001:db8:1000::");
	expect_ipv4(rule->ipv4, "192.0.2.0");
	ck_assert(!rule->mesh);
	frd_offer_release(&offer);
}
END_TEST

START_TEST(one_rule_may_come_as_basic_and_as_forwarding)
{
	struct frd_offer offer = accepted("005e0036" RULE "0059000d01" RULE_FIELDS BR);

	ck_assert(offer.services[0].rules.count == 1 && offer.services[0].rules.rules->mesh);
	frd_offer_release(&offer);
}
END_TEST

static const struct {
	const char *hex;
	struct frd_portset ports;
} port_sets[] = {
	{ LW_PORTS("06083400"), { 0x34, 8, 6 } },
	{ LW_PORTS("00060400"), { 1, 6, 0 } },
	{ LW_PORTS("00101234"), { 0x1234, 16, 0 } },
	{ LW_PORTS("0f018000"), { 1, 1, 15 } },
	{ LW_PORTS("0400ffff"), { 0, 0, 4 } },
};

START_TEST(psid_is_aligned_left)
{
	struct frd_offer offer = accepted(port_sets[_i].hex);
	const struct frd_rule *bind = &offer.services[0].bind;

	expect_ipv4(bind->ipv4, "192.0.2.18");
	expect_ipv6(&bind->ipv6, "2001:db8:12:3400::");
	ck_assert(bind->has_offset && bind->offset == port_sets[_i].ports.offset);
	ck_assert(bind->psid == port_sets[_i].ports.psid);
	ck_assert(bind->psid_len == port_sets[_i].ports.len);
}
END_TEST

START_TEST(only_the_first_aftr_name_counts)
{
	struct frd_offer offer = accepted(AFTR "00400004027a7a00");

	ck_assert_str_eq(offer.aftr_name, "a.b-_9");
	ck_assert_uint_eq(offer.count, 1);
	offer = accepted("00400006016100016200");
	ck_assert_str_eq(offer.aftr_name, "a");
}
END_TEST

/* RFC 1035 section 3.1 allows 255 bytes. */
START_TEST(aftr_name_has_a_greatest_length)
{
	int len = 255 + _i;
	struct frd_offer offer;

	memset(bytes, 'a', 4 + len);
	memcpy(bytes, (u8[]){ 0, 64, len >> 8, len }, 4);
	for (int at = 0; at < 192; at += 64)
		bytes[4 + at] = 63;
	bytes[4 + 192] = len - 194;
	bytes[4 + len - 1] = 0;
	ck_assert_int_eq(read_bytes(&offer, 4 + len), -_i);
	ck_assert(_i ? !!strstr(offer.message, "too long") : strlen(offer.aftr_name) == 253);
}
END_TEST

START_TEST(priority_skips_unknown_codes)
{
	struct frd_offer offer = accepted("006f000a00570060ffff00400058");

	ck_assert(offer.has_priority && offer.ranked == 3);
	ck_assert(offer.priority[0] == 96 && offer.priority[1] == 64 && offer.priority[2] == 88);
}
END_TEST

START_TEST(other_options_are_skipped)
{
	struct frd_offer offer = accepted("00170002abcd" RULE BR "00600018ffff0000" BR);

	ck_assert(offer.count == 1 && offer.services[0].option == 96);
}
END_TEST

static const struct {
	const char *good, *bad, *option, *why;
} refusals[] = {
	{ MAPE, MAPE "00", "the options", "inside a header" },
	{ MAPE, "005e00", "option 94", "header" },
	{ MAPE, "005e0026" RULE BR, "option 94", "only 37 remain" },
	{ MAPE, "005e0026" RULE BR "00", "option 94", "header" },
	{ MAPE, "005e0011" RULE, "option 94", "no option 90" },
	{ MAPE, "005e0014" BR, "option 94", "no option 89" },
	{ MAPE, "005e0035" RULE BR BIND, "option 94", "not contain option 92" },
	{ MAPE, "005e002a" RULE BR "005b000100", "option 94", "not contain option 91" },
	{ MAPE, "005e002d" RULE BR "005d000400000000", "option 94", "not contain option 93" },
	{ MAPE, "005e001a005900020010" BR, "option 89", "before its IPv4" },
	{ MAPE, "005e001f00590007001018c0000200" BR, "option 89", "before its IPv6" },
	{ MAPE, "005e00250059000d001018c00002002920010db800" BR, "option 89", "inside its" },
	{ MAPE, "005e00250059000d001018c00002008120010db800" BR, "option 89", "129 bits" },
	{ MAPE, "005e00250059000d001021c00002002820010db800" BR, "option 89", "longer" },
	{ MAPE, "005e00250059000d003118c00002002820010db800" BR, "option 89", "0 to 48" },
	{ MAPE, "005e00250059000d001318c00002002820010db800" BR, "option 89", "0 to 18, got 19" },
	{ MAPE, "005e0036" RULE "0059000d000f18c00002002820010db800" BR, "option 89", "same" },
	{ MAPT, "005f0011" RULE, "option 95", "no option 91" },
	{ MAPT, "005f000d" DMR, "option 95", "no option 89" },
	{ MAPT, "005f0032" RULE DMR BR, "option 95", "not contain option 90" },
	{ MAPT, "005f002b" RULE DMR DMR, "option 91", "twice" },
	{ MAPT, "005f0015" RULE "005b0000", "option 91", "length is 0" },
	{ MAPT, "005f001e" RULE "005b00096020010db8ffff0000", "option 91", "length is 9" },
	{ MAPT, "005f001e" RULE "005b00093820010db8ffff0000", "option 91", "length is 9" },
	{ MAPT, "005f001e" RULE "005b0009ff20010db8ffff0000", "option 91", "length is 9" },
	{ MAPE_PORTS("06080000"), MAPE_PORTS("06070000"), "option 93", "7 bits, but 8" },
	{ LW_PORTS("0f000000"), LW_PORTS("10000000"), "option 93", "0 to 15" },
	{ LW_PORTS("060a0000"), LW_PORTS("060b0000"), "option 93", "16-bit port" },
	{ LW_PORTS("06083400"), LW_PORTS("06080034"), "option 93", "after its first 8" },
	{ LW_PORTS("06083400"), "0060002b" BR "005c0013" BIND_FIELDS "005d0003060834",
	  "option 93", "length is 3" },
	{ LW_PORTS("06083400"), "00600034" BR "005c001c" BIND_FIELDS
	  "005d000406083400005d000406083400", "option 93", "twice" },
	{ "00600024" BR BIND, "00600034" BR BIND BIND, "option 92", "twice" },
	{ "00600024" BR BIND, "00600024" BR "005c000c7f0000013820010db8001234", "option 92",
	  "unicast" },
	{ "00600024" BR BIND, "00600024" BR "005c000cc000021238ff020000000000", "option 92",
	  "routable" },
	{ "00600024" BR BIND, "00600025" BR RULE, "option 96", "not contain option 89" },
	{ "00600014" BR, "00600008005a000420010db8", "option 90", "expected 16" },
	{ "00600014" BR, "00600014005a0010ff020000000000000000000000000001", "option 90",
	  "routable" },
	{ "0040000402616100", "00400003016100", "option 64", "at least 4" },
	{ "0040000402616100", "0040000403616161", "option 64", "inside the name" },
	{ "0040000402616100", "0040000409616100", "option 64", "inside the name" },
	{ "0040000402616100", "0040000400000000", "option 64", "0 bytes" },
	{ "0040000402616100", "004000040161c000", "option 64", "compressed" },
	{ "0040000402616100", "0040000402612400", "option 64", "0x24" },
	{ "0040000402616100", "0040000402612e00", "option 64", "0x2e" },
	{ "006f0002005e", "006f0000", "option 111", "length is 0" },
	{ "006f0002005e", "006f0003005e00", "option 111", "length is 3" },
	{ "006f0004005e0060", "006f0004005e005e", "option 111", "94 twice" },
	{ "006f0002005e", "006f0002005e006f00020060", "option 111", "twice" },
};

START_TEST(a_malformed_option_is_named)
{
	struct frd_offer offer = accepted(refusals[_i].good);
	bool map_t = !strcmp(refusals[_i].good, MAPT);
	const char *option = refusals[_i].option, *said = map_t ? offer.ignored : offer.message;

	frd_offer_release(&offer);
	ck_assert_int_eq(read_bytes(&offer, frd_hex_read(refusals[_i].bad, bytes)), map_t ? 0 : -1);
	ck_assert(!map_t || !offer.count);
	expect(!strncmp(said, option, strlen(option)) && strstr(said, refusals[_i].why),
	       "%s", said);
	frd_offer_release(&offer);
}
END_TEST

START_TEST(containers_are_limited)
{
	size_t len = frd_hex_read("00600014" BR, bytes);
	struct frd_offer offer;

	for (int i = 1; i <= FRD_SERVICES_MAX; i++)
		memcpy(bytes + len * i, bytes, len);
	ck_assert_int_eq(read_bytes(&offer, len * FRD_SERVICES_MAX), 0);
	ck_assert_int_eq(read_bytes(&offer, len * FRD_SERVICES_MAX + len), -1);
}
END_TEST

START_TEST(damaged_options_are_read_safely)
{
	const char *whole = MAPE_PORTS("06083400") LW_PORTS("00060400") MAPT AFTR
			    "006f0004005e0040";
	struct frd_offer offer;

	seed(1);
	for (int round = 0; round < 50000; round++) {
		int len = frd_hex_read(whole, bytes), ret;

		for (u32 changes = random_in(1, 3); changes; changes--)
			bytes[random_in(0, len - 1)] = random_bits(random_in(1, 8));
		ret = read_bytes(&offer, round % 4 ? (u32)len : random_in(1, len));
		expect(!ret == !offer.message[0], "round %d: %d, %s", round, ret, offer.message);
		frd_offer_release(&offer);
	}
}
END_TEST

Suite *dhcp_suite(void)
{
	Suite *suite = suite_create("dhcp");

	add_rows(suite, hex_in_each_form, hexes);
	add_test(suite, hex_stays_within_its_buffer);
	add_test(suite, map_e_has_its_rule_and_first_br);
	add_test(suite, reserved_bits_are_ignored);
	add_test(suite, one_rule_may_come_as_basic_and_as_forwarding);
	add_rows(suite, psid_is_aligned_left, port_sets);
	add_test(suite, only_the_first_aftr_name_counts);
	add_loop(suite, aftr_name_has_a_greatest_length, 0, 1);
	add_test(suite, priority_skips_unknown_codes);
	add_test(suite, other_options_are_skipped);
	add_rows(suite, a_malformed_option_is_named, refusals);
	add_test(suite, containers_are_limited);
	add_test(suite, damaged_options_are_read_safely);
	return suite;
}
