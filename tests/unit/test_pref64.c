// SPDX-License-Identifier: GPL-2.0
#include "core/pref64.h"
#include "unit.h"

/* RFC 6052 section 2.4, tables 1 and 2: all stand for 192.0.2.33. */
static const struct {
	const char *prefix;
	unsigned int len;
	const char *addr;
} vectors[] = {
	{ "2001:db8::", 32, "2001:db8:c000:221::" },
	{ "2001:db8:100::", 40, "2001:db8:1c0:2:21::" },
	{ "2001:db8:122::", 48, "2001:db8:122:c000:2:2100::" },
	{ "2001:db8:122:300::", 56, "2001:db8:122:3c0:0:221::" },
	{ "2001:db8:122:344::", 64, "2001:db8:122:344:c0:2:2100::" },
	{ "2001:db8:122:344::", 96, "2001:db8:122:344::192.0.2.33" },
	{ "64:ff9b::", 96, "64:ff9b::192.0.2.33" },
};

START_TEST(the_rfcs_addresses_go_both_ways)
{
	struct in6_addr prefix = ipv6_of(vectors[_i].prefix), addr;
	unsigned int len = vectors[_i].len;
	struct frd_error err;

	ck_assert_int_eq(frd_pref64_check(&prefix, len, &err), 0);
	frd_pref64_embed(&prefix, len, ipv4_of("192.0.2.33"), &addr);
	expect_ipv6(&addr, vectors[_i].addr);
	expect_ipv4(frd_pref64_extract(&addr, len), "192.0.2.33");
	ck_assert_int_eq(frd_pref64_is_well_known(&prefix, len), _i == ARRAY_SIZE(vectors) - 1);
}
END_TEST

/* Figure 1, a byte at a time. What follows the IPv4 address is ignored on the way back. */
START_TEST(any_address_steps_over_the_ninth_byte)
{
	struct in6_addr prefix = ipv6_of(vectors[_i].prefix);
	unsigned int len = vectors[_i].len;

	seed(_i);
	for (int round = 0; round < 1000; round++) {
		struct in6_addr wanted = prefix, got;
		__be32 ipv4 = random_bits(32);
		unsigned int at = len / 8;

		for (int i = 0; i < 4; i++) {
			at += at == 8;
			wanted.s6_addr[at++] = ((u8 *)&ipv4)[i];
		}
		frd_pref64_embed(&prefix, len, ipv4, &got);
		expect(IN6_ARE_ADDR_EQUAL(&got, &wanted), "embedding %08x", ntohl(ipv4));
		while (at < 16)
			wanted.s6_addr[at++] = random_bits(8);
		expect(frd_pref64_extract(&wanted, len) == ipv4, "extracting %08x", ntohl(ipv4));
	}
}
END_TEST

START_TEST(only_six_lengths_are_valid)
{
	struct in6_addr prefix = ipv6_of("2000::");
	struct frd_error err;

	for (unsigned int len = 0; len < 256; len++)
		ck_assert_int_eq(!frd_pref64_check(&prefix, len, &err),
				 len == 32 || len == 40 || len == 48 || len == 56 || len == 64 ||
				 len == 96);
}
END_TEST

/* The ends of the blocks of RFC 1918, 3927, 6598, 6890 and 1112, and their neighbours. */
static const struct {
	const char *first, *last;
} not_global[] = {
	{ "10.0.0.0", "10.255.255.255" }, { "100.64.0.0", "100.127.255.255" },
	{ "127.0.0.0", "127.255.255.255" }, { "169.254.0.0", "169.254.255.255" },
	{ "172.16.0.0", "172.31.255.255" }, { "192.0.0.0", "192.0.0.255" },
	{ "192.168.0.0", "192.168.255.255" }, { "224.0.0.0", "0.255.255.255" },
};

START_TEST(private_and_reserved_blocks_are_not_global)
{
	u32 first = ntohl(ipv4_of(not_global[_i].first));
	u32 last = ntohl(ipv4_of(not_global[_i].last));

	ck_assert(frd_addr4_global(htonl(first - 1)) && frd_addr4_global(htonl(last + 1)));
	for (u32 n = first; n != last + 1; n += 256)
		expect(!frd_addr4_global(htonl(n)) && !frd_addr4_global(htonl(n + 255)), "%08x", n);
}
END_TEST

Suite *pref64_suite(void)
{
	Suite *s = suite_create("pref64");

	add_rows(s, the_rfcs_addresses_go_both_ways, vectors);
	add_rows(s, any_address_steps_over_the_ninth_byte, vectors);
	add_test(s, only_six_lengths_are_valid);
	add_rows(s, private_and_reserved_blocks_are_not_global, not_global);
	return s;
}
