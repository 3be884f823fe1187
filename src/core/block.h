/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A block holds the bindings that differ only in their PSID.
 *
 * It is a Robin Hood hash table of 2^order entries with no header, whose hash
 * is the identity on PSIDs below its size. So an address that is filled from
 * the bottom is a plain array, and a sparse one stays small. The order rides in
 * the low bits of the pointer, which lets one store replace both.
 */
#ifndef FRD_CORE_BLOCK_H
#define FRD_CORE_BLOCK_H

#include "env.h"

/*
 * Half a cache line. @br is 0 for the device's own, else an index plus 1.
 * @expires, which is 0 for never, is the writer's and may change in place.
 */
struct frd_entry {
	struct in6_addr b4;
	u32 tag;
	u32 expires;
	u16 psid;
	u16 br;
	bool used;
	u8 unused[3];
};

#define FRD_BLOCK_ORDER_MASK (sizeof(struct frd_entry) - 1)

static inline struct frd_entry *frd_block_entries(unsigned long block)
{
	return (struct frd_entry *)(block & ~FRD_BLOCK_ORDER_MASK);
}

static inline u32 frd_block_size(unsigned long block)
{
	return block ? 1U << (block & FRD_BLOCK_ORDER_MASK) : 0;
}

/* Where @psid would like to be, before masking. */
static inline u32 frd_block_home(unsigned long block, u32 psid)
{
	return psid + ((psid >> (block & FRD_BLOCK_ORDER_MASK)) * 0x9e3779b1 >> 16);
}

/* How far the entry at index @at is from its home. */
static inline u32 frd_block_distance(unsigned long block, u32 psid, u32 at)
{
	return (at - frd_block_home(block, psid)) & (frd_block_size(block) - 1);
}

static inline const struct frd_entry *frd_block_find(unsigned long block,
						     u16 psid)
{
	u32 size = frd_block_size(block), at = frd_block_home(block, psid);

	for (u32 step = 0; step < size; step++, at++) {
		const struct frd_entry *entry;

		entry = &frd_block_entries(block)[at & (size - 1)];
		if (!entry->used)
			break;
		if (entry->psid == psid)
			return entry;
		if (frd_block_distance(block, entry->psid, at) < step)
			break;
	}
	return NULL;
}

/*
 * Adds to a block that holds @count entries and has no readers. False if it is
 * too full.
 */
bool frd_block_insert(unsigned long block, u32 count,
		      const struct frd_entry *entry);

/*
 * A new block for @count entries: those of @old, with @add and without @skip,
 * either of which may be NULL. Returns 0 if memory is short.
 */
unsigned long frd_block_rebuild(unsigned long old, u32 count,
				const struct frd_entry *add,
				const struct frd_entry *skip);

#endif
