// SPDX-License-Identifier: GPL-2.0
/* Fills and copies the blocks of the binding table. */
#include "block.h"

static_assert(sizeof(struct frd_entry) == 32, "the order needs five bits");

bool frd_block_insert(unsigned long block, u32 count,
		      const struct frd_entry *entry)
{
	struct frd_entry *entries = frd_block_entries(block), moving = *entry;
	u32 size = frd_block_size(block), at = frd_block_home(block, entry->psid);

	/* A colliding entry is refused once the block is 3/4 full, to keep probes short. */
	if (count == size ||
	    (entries[at & (size - 1)].used && count >= size - size / 4))
		return false;

	for (;; at++) {
		struct frd_entry *here = &entries[at & (size - 1)];
		struct frd_entry evicted = *here;

		if (evicted.used &&
		    frd_block_distance(block, evicted.psid, at) >=
		    frd_block_distance(block, moving.psid, at))
			continue;
		*here = moving;
		if (!evicted.used)
			return true;
		moving = evicted;
	}
}

static bool frd_block_fill(unsigned long block, unsigned long old,
			   const struct frd_entry *add,
			   const struct frd_entry *skip)
{
	const struct frd_entry *entries = frd_block_entries(old);
	u32 count = 0;

	for (u32 i = 0; i < frd_block_size(old); i++)
		if (entries[i].used && &entries[i] != skip &&
		    !frd_block_insert(block, count++, &entries[i]))
			return false;
	return !add || frd_block_insert(block, count, add);
}

unsigned long frd_block_rebuild(unsigned long old, u32 count,
				const struct frd_entry *add,
				const struct frd_entry *skip)
{
	unsigned int order = 0;

	while (1U << order < count)
		order++;
	/* If the first size is too full, the next is at most half full and cannot fail. */
	for (;; order++) {
		void *entries = frd_zalloc(sizeof(struct frd_entry) << order);
		unsigned long block = (unsigned long)entries | order;

		if (!entries)
			return 0;
		if (frd_block_fill(block, old, add, skip))
			return block;
		frd_free(entries);
	}
}
