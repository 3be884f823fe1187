// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

static u16 ports[PORTS];

static void expect_range(const struct frd_portset *set, u32 i, int first, int last)
{
	struct frd_port_range range = frd_portset_range(set, i);

	ck_assert_int_eq(range.first, first);
	ck_assert_int_eq(range.last, last);
	ck_assert(frd_portset_has(set, first) && frd_portset_has(set, last));
	ck_assert(!frd_portset_has(set, first - 1));
	ck_assert(last == 65535 || !frd_portset_has(set, last + 1));
}

START_TEST(draft_figure_3)
{
	struct frd_portset set = { 0xef, 8, FRD_OFFSET_4RD };

	ck_assert_uint_eq(frd_portset_ranges(&set), 4);
	expect_range(&set, 0, 0x1ef0, 0x1eff);
	expect_range(&set, 1, 0x3de0, 0x3dff);
	expect_range(&set, 2, 0x7bc0, 0x7bff);
	expect_range(&set, 3, 0xf780, 0xf7ff);
	ck_assert_uint_eq(frd_portset_size(&set), 16 + 32 + 64 + 128);
}
END_TEST

START_TEST(rfc7597_appendix_a_ports)
{
	struct frd_portset set = { 0x34, 8, 6 };

	ck_assert_uint_eq(frd_portset_ranges(&set), 63);
	expect_range(&set, 0, 1232, 1235);
	expect_range(&set, 1, 2256, 2259);
	expect_range(&set, 61, 63696, 63699);
	expect_range(&set, 62, 64720, 64723);
}
END_TEST

START_TEST(rfc7597_appendix_b2_ports)
{
	struct frd_portset first = { 0, 8, 6 }, second = { 0, 6, 0 };

	ck_assert_uint_eq(frd_portset_ranges(&first), 63);
	expect_range(&first, 0, 1024, 1027);
	expect_range(&first, 1, 2048, 2051);
	expect_range(&first, 61, 63488, 63491);
	expect_range(&first, 62, 64512, 64515);

	ck_assert_uint_eq(frd_portset_ranges(&second), 1);
	expect_range(&second, 0, 0, 1023);
}
END_TEST

static const char *describe(const struct frd_portset *set)
{
	static char text[32];

	snprintf(text, sizeof(text), "psid %u/%u offset %u", set->psid, set->len, set->offset);
	return text;
}

/* Checks a set's size, ranges and numbering, and marks its ports in @owners. */
static void claim_ports(const struct frd_portset *set, u32 ranges, u32 size, int *owners)
{
	u32 n = 0;

	expect(naive_ports(set, ports) == size, "%s: naive size", describe(set));
	expect(frd_portset_size(set) == size, "%s: size", describe(set));
	expect(frd_portset_ranges(set) == ranges, "%s: ranges", describe(set));
	for (u32 i = 0; i < ranges; i++) {
		struct frd_port_range range = frd_portset_range(set, i);

		for (int port = range.first; port <= range.last; port++, n++) {
			expect(n < size && port == ports[n], "%s: range %u", describe(set), i);
			expect(frd_portset_port(set, n) == port, "%s: index %u", describe(set), n);
			expect(owners[port] < 0, "%s: port %d is taken", describe(set), port);
			owners[port] = set->psid;
		}
	}
	expect(n == size, "%s: the ranges hold %u ports", describe(set), n);
}

/* The sets of one length are equal, disjoint, and cover @lowest to 65535 exactly. */
static void expect_partition(u8 len, u8 offset, u32 ranges, int lowest)
{
	static int owners[PORTS];

	memset(owners, 0xff, sizeof(owners));
	for (u32 psid = 0; psid < 1U << len; psid++)
		claim_ports(&(struct frd_portset){ psid, len, offset }, ranges,
			    (PORTS - lowest) >> len, owners);

	for (int port = 0; port < PORTS; port++) {
		struct frd_portset mine = { port < lowest ? 0 : owners[port], len, offset };
		struct frd_portset neighbour = { mine.psid ^ 1 << port % len, len, offset };

		expect((owners[port] >= 0) == (port >= lowest) &&
		       frd_port_psid(port, len, offset) == owners[port] &&
		       frd_portset_has(&mine, port) == (port >= lowest) &&
		       !frd_portset_has(&neighbour, port),
		       "length %u offset %u: port %d", len, offset, port);
	}
	ck_assert_int_eq(frd_port_psid(FRD_NO_PORT, len, offset), -1);
}

START_TEST(draft_sets_share_out_the_ordinary_ports)
{
	expect_partition(_i, FRD_OFFSET_4RD, 4, 4096);
}
END_TEST

/* 4rd section 4.3: with each further bit, the longest head no longer fits. */
static const struct {
	u8 len;
	u32 ranges;
	int lowest;
} long_psids[] = {
	{ 13, 3, 0x2000 },
	{ 14, 2, 0x4000 },
	{ 15, 1, 0x8000 },
};

START_TEST(long_draft_psids_leave_ports_unassigned)
{
	struct frd_portset set = { 5, long_psids[_i].len, FRD_OFFSET_4RD };
	struct frd_port_range smallest = frd_portset_range(&set, 0);

	ck_assert_int_eq(smallest.first, smallest.last);
	expect_partition(set.len, set.offset, long_psids[_i].ranges, long_psids[_i].lowest);
}
END_TEST

START_TEST(map_sets_share_out_all_but_the_first_block)
{
	for (int len = 1; len <= 16 - _i; len++)
		expect_partition(len, _i, _i ? (1 << _i) - 1 : 1, _i ? PORTS >> _i : 0);
}
END_TEST

START_TEST(no_psid_means_every_port)
{
	static const u8 offsets[] = { 0, 6, 15, FRD_OFFSET_4RD };

	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		struct frd_portset set = { 0, 0, offsets[i] };

		ck_assert_uint_eq(frd_portset_size(&set), PORTS);
		ck_assert_uint_eq(frd_portset_ranges(&set), 1);
		ck_assert_uint_eq(frd_portset_range(&set, 0).first, 0);
		ck_assert_uint_eq(frd_portset_range(&set, 0).last, 65535);
		ck_assert(frd_portset_has(&set, FRD_NO_PORT));
		for (int port = 0; port < PORTS; port++)
			expect(frd_portset_has(&set, port) && frd_portset_port(&set, port) == port,
			       "offset %u: port %d", set.offset, port);
	}
}
END_TEST

/* The set with this length and offset that contains @port, or a random one if none does. */
static struct frd_portset set_near(int port, u8 len, u8 offset)
{
	int psid = naive_psid(port, len, offset);

	return (struct frd_portset){ psid < 0 ? random_bits(len) : (u64)psid, len, offset };
}

/* Returns how many of the sets that it tried overlap @set. */
static u32 try_every_shape_against(const struct frd_portset *set, u32 *tried)
{
	static bool held[PORTS];
	u32 count = naive_ports(set, ports), overlaps = 0;
	int near = ports[random_in(0, count - 1)];

	memset(held, 0, sizeof(held));
	while (count)
		held[ports[--count]] = true;

	for (int offset = 0; offset <= 15; offset++) {
		for (int len = 0; len <= 16 - offset; len++, ++*tried) {
			/* Two random sets would seldom come close to overlapping. */
			int port = near ^ 1 << random_in(0, 15);
			struct frd_portset other = set_near(port, len, offset);
			bool wanted = false;

			for (u32 i = naive_ports(&other, ports); i && !wanted; i--)
				wanted = held[ports[i - 1]];
			expect(frd_portsets_overlap(set, &other) == wanted &&
			       frd_portsets_overlap(&other, set) == wanted,
			       "%s: against psid %u/%u offset %u", describe(set),
			       other.psid, len, offset);
			overlaps += wanted;
		}
	}
	return overlaps;
}

START_TEST(overlap_agrees_with_brute_force)
{
	u32 tried = 0, overlaps = 0;

	seed(1);
	for (int offset = 0; offset <= 15; offset++) {
		for (int len = 0; len <= 16 - offset; len++) {
			struct frd_portset set = { random_bits(len), len, offset };

			overlaps += try_every_shape_against(&set, &tried);
		}
	}
	ck_assert_uint_gt(overlaps, 1000);
	ck_assert_uint_gt(tried - overlaps, 1000);
}
END_TEST

/* The PSID bits agree, but only on ports that the offset excludes. */
START_TEST(excluded_ports_are_no_overlap)
{
	struct frd_portset scattered = { 0x34, 8, 6 };
	struct frd_portset system = { 0, 6, 0 }, next = { 1, 6, 0 };

	ck_assert(!frd_portsets_overlap(&scattered, &system));
	ck_assert(frd_portsets_overlap(&scattered, &next));
}
END_TEST

static const struct {
	struct frd_portset bad, good;
	const char *what, *hint;
} refusals[] = {
	{ { 0, 1, 16 }, { 0, 1, 15 }, "offset", "0 to 15" },
	{ { 0, 17, 0 }, { 0, 16, 0 }, "psid is too long", "/0 to /16" },
	{ { 0, 11, 6 }, { 0, 10, 6 }, "at this offset", "/0 to /10, got /11" },
	{ { 0, 16, FRD_OFFSET_4RD }, { 0, 15, FRD_OFFSET_4RD }, "psid is too long", "/0 to /15" },
	{ { 464, 8, 6 }, { 255, 8, 6 }, "psid is too large", "0 to 255" },
	{ { 256, 8, 6 }, { 256, 9, 6 }, "psid is too large", "for 8 bits" },
	{ { 1, 0, 0 }, { 0, 0, 0 }, "psid is too large", "for 0 bits" },
};

START_TEST(portset_refusals)
{
	struct frd_error err;

	ck_assert_int_eq(frd_portset_check(&refusals[_i].good, &err), 0);
	ck_assert_int_eq(frd_portset_check(&refusals[_i].bad, &err), -EINVAL);
	expect_error(&err, refusals[_i].what, refusals[_i].hint);
}
END_TEST

Suite *portset_suite(void)
{
	Suite *s = suite_create("portset");

	add_test(s, draft_figure_3);
	add_test(s, rfc7597_appendix_a_ports);
	add_test(s, rfc7597_appendix_b2_ports);
	add_loop(s, draft_sets_share_out_the_ordinary_ports, 1, 12);
	add_rows(s, long_draft_psids_leave_ports_unassigned, long_psids);
	add_loop(s, map_sets_share_out_all_but_the_first_block, 0, 15);
	add_test(s, no_psid_means_every_port);
	add_test(s, overlap_agrees_with_brute_force);
	add_test(s, excluded_ports_are_no_overlap);
	add_rows(s, portset_refusals, refusals);
	return s;
}
