// SPDX-License-Identifier: GPL-2.0
#include "unit.h"

/* RFC 7757 figure 1. */
#define FIGURE_1 "mode siit; eam 192.0.2.1 2001:db8:aaaa::;"				\
	"eam 192.0.2.2/32 2001:db8:bbbb::b/128; eam 192.0.2.16/28 2001:db8:cccc::/124;"	\
	"eam 192.0.2.128/26 2001:db8:dddd::/64; eam 192.0.2.192/29 2001:db8:eeee:8::/62;" \
	"eam 192.0.2.224/31 64:ff9b::/127"

/* Appendix B, figure 7. The last row has no EAM, and is translated by RFC 6052. */
static const struct {
	const char *ipv4, *ipv6;
	u32 eam;
} figure_7[] = {
	{ "192.0.2.1", "2001:db8:aaaa::", 1 },
	{ "192.0.2.2", "2001:db8:bbbb::b", 2 },
	{ "192.0.2.16", "2001:db8:cccc::", 3 },
	{ "192.0.2.24", "2001:db8:cccc::8", 3 },
	{ "192.0.2.31", "2001:db8:cccc::f", 3 },
	{ "192.0.2.128", "2001:db8:dddd::", 4 },
	{ "192.0.2.152", "2001:db8:dddd:0:6000::", 4 },
	{ "192.0.2.183", "2001:db8:dddd:0:dc00::", 4 },
	{ "192.0.2.191", "2001:db8:dddd:0:fc00::", 4 },
	{ "192.0.2.195", "2001:db8:eeee:9:8000::", 5 },
	{ "192.0.2.225", "64:ff9b::1", 6 },
	{ "192.0.2.248", "64:ff9b::c000:2f8", 0 },
};

START_TEST(appendix_b_goes_both_ways)
{
	struct in6_addr ipv6 = ipv6_of(figure_7[_i].ipv6), got6;
	__be32 ipv4 = ipv4_of(figure_7[_i].ipv4), got4;
	struct frd_config cfg = resolved(FIGURE_1);
	const struct frd_eam *eam = frd_eams_to6(&cfg.eams, ipv4, &got6);

	ck_assert_ptr_eq(frd_eams_to4(&cfg.eams, &ipv6, &got4), eam);
	ck_assert_uint_eq(eam ? eam->tag - 1 : 0, figure_7[_i].eam);
	if (eam) {
		expect_ipv6(&got6, figure_7[_i].ipv6);
		expect_ipv4(got4, figure_7[_i].ipv4);
	}
	frd_config_release(&cfg);
}
END_TEST

/* Section 5, figure 2. */
START_TEST(overlapping_mappings_need_not_be_symmetric)
{
	struct frd_config cfg = resolved("mode siit; eam 0.0.0.0/0 2001:db8:ff00::/40;"
					 "eam 198.51.100.64/32 2001:db8::abcd/128");
	struct in6_addr ipv6 = ipv6_of("2001:db8:ffc6:3364:4000::");
	__be32 ipv4;

	ck_assert(frd_eams_to4(&cfg.eams, &ipv6, &ipv4));
	expect_ipv4(ipv4, "198.51.100.64");
	ck_assert(frd_eams_to6(&cfg.eams, ipv4, &ipv6));
	expect_ipv6(&ipv6, "2001:db8::abcd");
	frd_config_release(&cfg);
}
END_TEST

static bool bit_of(const void *bytes, unsigned int at)
{
	return ((const u8 *)bytes)[at / 8] >> (7 - at % 8) & 1;
}

static void copy_bits(void *to, unsigned int at, const void *from, unsigned int start,
		      unsigned int count)
{
	for (u8 *bytes = to; count--; at++, start++)
		bytes[at / 8] = (bytes[at / 8] & ~(0x80 >> at % 8)) |
				bit_of(from, start) << (7 - at % 8);
}

static bool starts_with(const void *addr, const void *prefix, unsigned int len)
{
	while (len && bit_of(addr, len - 1) == bit_of(prefix, len - 1))
		len--;
	return !len;
}

/* Section 3.3, a bit at a time and over every mapping. Returns the tag, or 0. */
static u32 naive_eam(const struct frd_eam *eams, u32 count, bool from6, const void *addr, void *to)
{
	const struct frd_eam *best = NULL;
	int longest = -1;

	for (const struct frd_eam *eam = eams; eam < eams + count; eam++) {
		int len = from6 ? eam->ipv6_len : eam->ipv4_len;

		if (len > longest &&
		    starts_with(addr, from6 ? (void *)&eam->ipv6 : &eam->ipv4, len)) {
			best = eam;
			longest = len;
		}
	}
	if (!best)
		return 0;
	memcpy(to, from6 ? (void *)&best->ipv4 : &best->ipv6, from6 ? 4 : 16);
	copy_bits(to, from6 ? best->ipv4_len : best->ipv6_len, addr,
		  from6 ? best->ipv6_len : best->ipv4_len, 32 - best->ipv4_len);
	return best->tag;
}

/* Few bits are set, so that prefixes nest, and addresses fall into them. */
static void sparse_address(void *addr, unsigned int bits)
{
	u8 *bytes = memset(addr, 0, bits / 8);

	bytes[0] = 0x20;
	for (int i = random_in(0, 4); i; i--)
		bytes[random_in(1, bits / 8 - 1)] |= 1 << random_bits(3);
}

static bool random_eam(struct frd_eam *eam, const struct frd_eam *others, u32 count)
{
	struct in6_addr addr;

	*eam = (struct frd_eam){ .ipv4_len = random_in(0, 32), .tag = count + 1 };
	eam->ipv6_len = random_in(3, 96 + eam->ipv4_len);
	sparse_address(&addr, 32);
	copy_bits(&eam->ipv4, 0, &addr, 0, eam->ipv4_len);
	sparse_address(&addr, 128);
	copy_bits(&eam->ipv6, 0, &addr, 0, eam->ipv6_len);
	for (const struct frd_eam *other = others; other < others + count; other++)
		if ((other->ipv4 == eam->ipv4 && other->ipv4_len == eam->ipv4_len) ||
		    (other->ipv6_len == eam->ipv6_len &&
		     IN6_ARE_ADDR_EQUAL(&other->ipv6, &eam->ipv6)))
			return false;
	return true;
}

START_TEST(random_tables_agree_with_a_naive_search)
{
	struct frd_config cfg = resolved("mode siit");
	u32 count = 1 + _i * _i, found = 0;
	struct frd_eam eams[count];
	struct frd_error err;

	seed(_i);
	for (u32 i = 0; i < count; i++) {
		struct frd_record record = { .kind = FRD_RECORD_EAM };

		while (!random_eam(&record.eam, eams, i))
			;
		eams[i] = record.eam;
		expect(!frd_record_add(&cfg, &record, i + 1, &err), "%s", err.what);
	}
	expect(!frd_config_resolve(&cfg, &err), "%s", err.what);

	for (int round = 0; round < 2000; round++) {
		struct in6_addr addr, got = {}, wanted = {};
		bool from6 = round % 2;
		const struct frd_eam *eam;

		sparse_address(&addr, from6 ? 128 : 32);
		if (round % 4 == 1)
			copy_bits(&addr, 0, &eams[round % count].ipv6, 0,
				  eams[round % count].ipv6_len);
		eam = from6 ? frd_eams_to4(&cfg.eams, &addr, got.s6_addr32) :
			      frd_eams_to6(&cfg.eams, addr.s6_addr32[0], &got);
		expect((eam ? eam->tag : 0) == naive_eam(eams, count, from6, &addr, &wanted) &&
		       IN6_ARE_ADDR_EQUAL(&got, &wanted), "round %d", round);
		found += !!eam;
	}
	ck_assert_uint_ge(found, 500);
	frd_config_release(&cfg);
}
END_TEST

/* The odd factor scrambles the order, and is a bijection. */
static struct frd_record numbered_eam(u32 number)
{
	struct frd_record record = record_of("eam", "32.0.0.0 2001:db8::");

	record.eam.ipv4 |= htonl(number * 40503 % (1 << 24));
	record.eam.ipv6.s6_addr32[3] = number;
	return record;
}

START_TEST(a_full_table_accepts_only_duplicates)
{
	struct frd_config cfg = resolved("mode siit");
	struct frd_record record;
	struct in6_addr ipv6;
	struct frd_error err;
	__be32 ipv4;

	/* Adds each EAM twice, and then one more than the limit. */
	for (u32 i = 0; i <= 2 * 65536; i++) {
		record = numbered_eam(i < 2 * 65536 ? i % 65536 : 65536);
		expect(frd_record_add(&cfg, &record, i, &err) == (i < 2 * 65536 ? 0 : -ENOSPC),
		       "%u", i);
	}
	expect_error(&err, "too many eams", "65536");
	ck_assert_int_eq(frd_config_resolve(&cfg, &err), 0);

	for (u32 i = 0; i < 65536; i++) {
		record = numbered_eam(i);
		expect(frd_eams_to6(&cfg.eams, record.eam.ipv4, &ipv6) && ipv6.s6_addr32[3] == i &&
		       frd_eams_to4(&cfg.eams, &ipv6, &ipv4) && ipv4 == record.eam.ipv4, "%u", i);
	}
	frd_config_release(&cfg);
}
END_TEST

Suite *eam_suite(void)
{
	Suite *s = suite_create("eam");

	add_rows(s, appendix_b_goes_both_ways, figure_7);
	add_test(s, overlapping_mappings_need_not_be_symmetric);
	add_loop(s, random_tables_agree_with_a_naive_search, 0, 12);
	add_test(s, a_full_table_accepts_only_duplicates);
	return s;
}
