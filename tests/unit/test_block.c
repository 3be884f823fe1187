// SPDX-License-Identifier: GPL-2.0
#include "naive.h"

static bool present[PORTS];

static struct frd_entry entry_of(u16 psid)
{
	return (struct frd_entry){ .tag = ~psid, .psid = psid, .used = true };
}

static unsigned long rebuilt(unsigned long old, u32 count, const struct frd_entry *add,
			     const struct frd_entry *skip)
{
	unsigned long block = frd_block_rebuild(old, count, add, skip);

	expect(block, "no block for %u entries", count);
	frd_free(frd_block_entries(old));
	return block;
}

static unsigned long with(unsigned long block, u32 count, u16 psid)
{
	struct frd_entry entry = entry_of(psid);

	present[psid] = true;
	if (frd_block_insert(block, count, &entry))
		return block;
	return rebuilt(block, count + 1, &entry, NULL);
}

static void expect_contents(unsigned long block)
{
	for (u32 psid = 0; psid < PORTS; psid++) {
		const struct frd_entry *entry = frd_block_find(block, psid);

		expect(!!entry == present[psid] && (!entry || entry->tag == ~psid),
		       "psid %u", psid);
	}
}

static void discard(unsigned long block)
{
	frd_free(frd_block_entries(block));
	memset(present, 0, sizeof(present));
}

START_TEST(a_null_block_is_empty)
{
	struct frd_entry entry = entry_of(0);

	ck_assert_uint_eq(frd_block_size(0), 0);
	ck_assert_ptr_null(frd_block_find(0, 0));
	ck_assert(!frd_block_insert(0, 0, &entry));
}
END_TEST

START_TEST(a_full_address_is_a_plain_array)
{
	for (u32 size = 1; size <= PORTS; size *= 4) {
		unsigned long block = 0;

		/* An odd stride visits every PSID, out of order. */
		for (u32 i = 0; i < size; i++)
			block = with(block, i, i * 40503 % size);
		ck_assert_uint_eq(frd_block_size(block), size);
		for (u32 psid = 0; psid < size; psid++)
			expect(frd_block_entries(block)[psid].psid == psid, "psid %u", psid);
		expect_contents(block);
		discard(block);
	}
}
END_TEST

/* Strides that are powers of two would all collide if the hash only masked. */
START_TEST(sparse_blocks_stay_small_and_quick)
{
	for (u32 stride = 2; stride <= 4096; stride *= 2) {
		u32 count = PORTS / stride < 100 ? PORTS / stride : 100, steps = 0;
		unsigned long block = 0;

		for (u32 i = 0; i < count; i++)
			block = with(block, i, i * stride);
		ck_assert_uint_lt(frd_block_size(block), 3 * count);
		for (u32 at = 0; at < frd_block_size(block); at++) {
			const struct frd_entry *entry = &frd_block_entries(block)[at];

			if (entry->used)
				steps += frd_block_distance(block, entry->psid, at);
		}
		ck_assert_msg(steps <= 4 * count, "stride %u: %u steps", stride, steps);
		expect_contents(block);
		discard(block);
	}
}
END_TEST

START_TEST(random_entries_come_and_go)
{
	unsigned long block = 0;
	u16 psids[300];
	u32 count = 0;

	seed(_i);
	while (count < ARRAY_SIZE(psids)) {
		u16 psid = random_bits(9 + _i);

		if (present[psid])
			continue;
		block = with(block, count, psid);
		psids[count++] = psid;
	}
	expect_contents(block);

	while (--count) {
		block = rebuilt(block, count, NULL, frd_block_find(block, psids[count]));
		present[psids[count]] = false;
		expect(!frd_block_find(block, psids[count]), "psid %u stays", psids[count]);
		for (u32 i = 0; i < count; i++)
			expect(frd_block_find(block, psids[i]), "psid %u is lost", psids[i]);
		expect(frd_block_size(block) < 3 * count, "%u entries", count);
	}
	expect_contents(block);
	discard(block);
}
END_TEST

Suite *block_suite(void)
{
	Suite *s = suite_create("block");

	add_test(s, a_null_block_is_empty);
	add_test(s, a_full_address_is_a_plain_array);
	add_test(s, sparse_blocks_stay_small_and_quick);
	add_loop(s, random_entries_come_and_go, 0, 7);
	return s;
}
