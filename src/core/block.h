/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A block holds the bindings that share an address, PSID length and offset. It is a Robin Hood
 * hash table of 2^order entries, with no header. The hash is the identity for PSIDs below the
 * table's size, so PSIDs assigned from 0 upwards form a plain array, and a sparse block stays
 * small. The order is kept in the low bits of the block's pointer, so that one store replaces
 * both.
 */
#ifndef FRD_CORE_BLOCK_H
#define FRD_CORE_BLOCK_H

#include "env.h"

/*
 * One binding, in half a cache line. @br is an index into frd_bindings.brs plus 1, or 0 for
 * the device's br setting. @expires is 0 for never; RCU readers do not use it, so the writer
 * may update it in place.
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

/* The home slot of @psid: its hash, before masking to the block's size. */
static inline u32 frd_block_home(unsigned long block, u32 psid)
{
	return psid + ((psid >> (block & FRD_BLOCK_ORDER_MASK)) * 0x9e3779b1 >> 16);
}

/* The probe distance of the entry at index @at from its home slot. */
static inline u32 frd_block_distance(unsigned long block, u32 psid, u32 at)
{
	return (at - frd_block_home(block, psid)) & (frd_block_size(block) - 1);
}

static __always_inline const struct frd_entry *frd_block_find(unsigned long block, u16 psid)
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
 * Inserts @entry in place, so @block must have no RCU readers. @count is the number of entries
 * already in it. Returns false if the block is too full.
 */
bool frd_block_insert(unsigned long block, u32 count,
		      const struct frd_entry *entry);

/*
 * Allocates a block of @count entries: those of @old, plus @add and minus @skip, either of
 * which may be NULL. Returns 0 if allocation fails.
 */
unsigned long frd_block_rebuild(unsigned long old, u32 count,
				const struct frd_entry *add,
				const struct frd_entry *skip);

#endif
