// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

static struct bits flipped(struct bits bits, unsigned int at)
{
	bits.s[at] = bits.s[at] == '0' ? '1' : '0';
	return bits;
}

static struct frd_u128 number(struct bits bits)
{
	return (struct frd_u128){ bits_value(bits, 0, 64), bits_value(bits, 64, 64) };
}

static bool equals_bits(struct frd_u128 n, struct bits bits)
{
	return n.hi == number(bits).hi && n.lo == number(bits).lo;
}

START_TEST(addresses_are_big_endian_numbers)
{
	struct in6_addr addr = ipv6_of("8001:203:8405:607:8809:a0b:8c0d:e0f");
	struct frd_u128 n = frd_u128_from(&addr);

	ck_assert_uint_eq(n.hi, 0x8001020384050607);
	ck_assert_uint_eq(n.lo, 0x88090a0b8c0d0e0f);
	frd_u128_to(&addr, (struct frd_u128){ 0x20010db800010002, 0xf003000400050006 });
	expect_ipv6(&addr, "2001:db8:1:2:f003:4:5:6");
}
END_TEST

START_TEST(masks_of_every_length)
{
	struct bits ones = {};

	for (unsigned int len = 0; len <= 128; ones.s[len++] = '1') {
		expect(equals_bits(frd_mask6(len), ones), "IPv6 /%u", len);
		if (len <= 32)
			expect(frd_mask4(len) == bits_to_ipv4(ones), "IPv4 /%u", len);
		if (len <= 64)
			expect(frd_low_bits(~0ULL, len) == bits_value(ones, 0, len), "%u", len);
	}
}
END_TEST

START_TEST(fields_of_every_length_and_place)
{
	seed(1);
	for (unsigned int end = 0; end <= 128; end++) {
		for (unsigned int len = 0; len <= 64 && len <= end; len++) {
			struct bits all = random_string(128), holed = all;
			u64 field = bits_value(all, end - len, len);
			struct frd_u128 n;

			expect(frd_u128_get(number(all), len, end) == field,
			       "get %u bits ending at %u", len, end);
			memset(holed.s + end - len, '0', len);
			n = number(holed);
			frd_u128_put(&n, field, end);
			expect(equals_bits(n, all), "put %u bits ending at %u", len, end);
		}
	}
}
END_TEST

START_TEST(every_bit_tells_addresses_apart)
{
	struct in6_addr zero = {};

	ck_assert(frd_addr6_any(&zero));
	for (unsigned int at = 0; at < 128; at++) {
		struct in6_addr addr = bits_to_ipv6(flipped(bits_of_ipv6(&zero), at)), twin = addr;

		expect(!frd_addr6_any(&addr), "bit %u", at);
		expect(!frd_addr6_equal(&addr, &zero), "bit %u", at);
		expect(frd_addr6_equal(&addr, &twin), "bit %u", at);
	}
}
END_TEST

START_TEST(prefixes_end_at_their_length)
{
	seed(2);
	for (unsigned int len = 0; len <= 128; len++) {
		struct bits bits = bits_cut(random_string(len), 0, 128);
		struct in6_addr prefix = bits_to_ipv6(bits);

		expect(frd_prefix6_masked(&prefix, len), "/%u", len);
		for (unsigned int at = 0; at < 128; at++) {
			struct in6_addr other = bits_to_ipv6(flipped(bits, at));

			expect(frd_prefix6_has(&prefix, len, &other) == (at >= len),
			       "/%u, bit %u", len, at);
			expect(frd_prefix6_masked(&other, len) == (at < len),
			       "/%u, bit %u", len, at);
		}
	}
}
END_TEST

START_TEST(usable_ipv6_addresses)
{
	static const char *const bad[] = {
		"::", "::1", "::ffff:0.0.0.0", "::ffff:192.0.2.1", "fe80::", "febf:ffff::1",
		"ff00::", "ff02::1", "ffff::",
	};
	static const char *const good[] = {
		"2001:db8::", "2001:db8::1", "2001:db8::ffff:192.0.2.1", "64:ff9b::1", "fd00::1",
		"fe7f:ffff::1", "fec0::", "feff::1",
	};
	struct in6_addr addr;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		addr = ipv6_of(bad[i]);
		ck_assert_msg(!frd_addr6_usable(&addr), "%s", bad[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		addr = ipv6_of(good[i]);
		ck_assert_msg(frd_addr6_usable(&addr), "%s", good[i]);
	}
}
END_TEST

START_TEST(unicast_ipv4_addresses)
{
	static const char *const bad[] = {
		"0.0.0.0", "0.255.255.255", "127.0.0.0", "127.255.255.255", "224.0.0.0",
		"239.255.255.255", "255.255.255.255",
	};
	static const char *const good[] = {
		"1.0.0.0", "126.255.255.255", "128.0.0.0", "192.0.2.255", "223.255.255.255",
		"240.0.0.0", "255.255.255.254",
	};

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		ck_assert_msg(!frd_addr4_unicast(ipv4_of(bad[i])), "%s", bad[i]);
	for (size_t i = 0; i < ARRAY_SIZE(good); i++)
		ck_assert_msg(frd_addr4_unicast(ipv4_of(good[i])), "%s", good[i]);
}
END_TEST

START_TEST(interface_id_under_every_prefix_length)
{
	seed(_i);
	for (unsigned int len = 0; len <= 128; len++) {
		struct bits prefix = random_string(len);
		u32 ipv4 = random_bits(32), psid = random_bits(16);
		struct in6_addr wanted = naive_address(prefix, _i, htonl(ipv4), psid);
		struct frd_u128 n = number(prefix);

		frd_add_iid(&n, len, _i, ipv4, psid);
		expect(equals_bits(n, bits_of_ipv6(&wanted)), "/%u", len);
	}
}
END_TEST

Suite *addr_suite(void)
{
	Suite *s = suite_create("addr");

	add_test(s, addresses_are_big_endian_numbers);
	add_test(s, masks_of_every_length);
	add_test(s, fields_of_every_length_and_place);
	add_test(s, every_bit_tells_addresses_apart);
	add_test(s, prefixes_end_at_their_length);
	add_test(s, usable_ipv6_addresses);
	add_test(s, unicast_ipv4_addresses);
	add_loop(s, interface_id_under_every_prefix_length, FRD_IID_RFC7597, FRD_IID_DRAFT03);
	return s;
}
