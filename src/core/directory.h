/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A group is the bindings that share an address, PSID length and offset. The directory is an
 * open-addressed table of groups, hashed on the address alone, so one probe sequence visits
 * all of an address's groups. An emptied group keeps its slot as a tombstone until the
 * directory is next rebuilt.
 */
#ifndef FRD_CORE_DIRECTORY_H
#define FRD_CORE_DIRECTORY_H

#include "block.h"
#include "portset.h"

#define FRD_DIRECTORY_MIN	16
#define FRD_CHUNK_GROUPS	16

struct frd_group {
	__be32 addr;		/* 0 in a free slot; written last, for RCU readers */
	u8 len, offset;
	u16 count_less_one;
	unsigned long block;	/* 0 when empty */
};

struct frd_directory {
	struct frd_group *groups;
	u32 size, seed;
	u32 taken, filled;	/* slots in use, with and without the tombstones */
	u32 expiry[];		/* per chunk: a lower bound on its expiry times, or 0 */
};

static inline u32 frd_directory_hash(const struct frd_directory *dir, __be32 addr)
{
	u32 hash = (ntohl(addr) ^ dir->seed) * 0x9e3779b1;

	hash = (hash ^ hash >> 15) * 0x85ebca6b;
	return hash ^ hash >> 16;
}

static inline struct frd_group *frd_group_at(const struct frd_directory *dir, u32 at)
{
	return &dir->groups[at & (dir->size - 1)];
}

static inline u32 frd_group_count(const struct frd_group *group)
{
	return group->block ? group->count_less_one + 1 : 0;
}

/* The group with this key, or else the free slot in which to insert it. */
static inline struct frd_group *frd_group_slot(const struct frd_directory *dir,
					       __be32 addr, u8 len, u8 offset)
{
	for (u32 at = frd_directory_hash(dir, addr);; at++) {
		struct frd_group *group = frd_group_at(dir, at);

		if (!group->addr || (group->addr == addr && group->len == len &&
				     group->offset == offset))
			return group;
	}
}

/* Prefetches the entry that a look-up is likely to read. @at is the hash of @addr. */
static __always_inline void frd_directory_prefetch(const struct frd_directory *dir, u32 at,
						   __be32 addr, u16 port)
{
	const struct frd_group *group;
	unsigned long block;
	__be32 found;
	u32 psid;

	do {
		group = frd_group_at(dir, at++);
		found = frd_read_acquire(&group->addr);
	} while (found != addr && found);
	block = found ? frd_read_acquire(&group->block) : 0;
	if (!block)
		return;
	psid = (u16)(port << group->offset) >> (16 - group->len);
	at = frd_block_home(block, psid) & (frd_block_size(block) - 1);
	__builtin_prefetch(&frd_block_entries(block)[at]);
}

/* Lowers the expiry bound of @group's chunk to @expires, unless that is 0 for never. */
static inline void frd_directory_note_expiry(struct frd_directory *dir,
					     const struct frd_group *group, u32 expires)
{
	u32 *expiry = &dir->expiry[(group - dir->groups) / FRD_CHUNK_GROUPS];

	if (expires && (!*expiry || expires < *expiry))
		*expiry = expires;
}

/* Rehashes @old, which may be NULL, into a new directory that is at most 2/5 full. */
struct frd_directory *frd_directory_copy(const struct frd_directory *old);

/* An entry of @addr whose ports overlap @set, or NULL. */
const struct frd_entry *frd_directory_overlap(const struct frd_directory *dir, __be32 addr,
					      const struct frd_portset *set);

/* An entry that expired before @now, and its @group. The search resumes at *@chunk. */
const struct frd_entry *frd_directory_expired(struct frd_directory *dir, u32 now, u32 *chunk,
					      const struct frd_group **group);

#endif
