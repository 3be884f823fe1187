/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A group is the bindings of one address that have one PSID length and offset.
 * The directory is an open-addressed table hashed on the address alone, so one
 * probe sequence visits all of an address's groups. A group keeps its place
 * when it empties, until the directory is next rebuilt.
 */
#ifndef FRD_CORE_DIRECTORY_H
#define FRD_CORE_DIRECTORY_H

#include "block.h"
#include "portset.h"

#define FRD_DIRECTORY_MIN	16
#define FRD_GROUPS_A_SPAN	16

struct frd_group {
	__be32 addr;		/* 0 ends a probe; stored last */
	u8 len, offset;
	u16 count_less_one;
	unsigned long block;	/* 0 when empty */
};

struct frd_directory {
	struct frd_group *groups;
	u32 size, seed;
	u32 taken, filled;	/* groups with an address; with a block */
	u32 soonest[];		/* for each span, 0 or no later than its first expiry */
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

/* The group with this key, or else the free place where it belongs. */
static inline struct frd_group *frd_group_place(const struct frd_directory *dir,
						__be32 addr, u8 len, u8 offset)
{
	for (u32 at = frd_directory_hash(dir, addr);; at++) {
		struct frd_group *group = frd_group_at(dir, at);

		if (!group->addr || (group->addr == addr && group->len == len &&
				     group->offset == offset))
			return group;
	}
}

/* Notes that an entry of @group expires at @expires, unless that is 0. */
static inline void frd_directory_expect(struct frd_directory *dir,
					const struct frd_group *group, u32 expires)
{
	u32 *soonest = &dir->soonest[(group - dir->groups) / FRD_GROUPS_A_SPAN];

	if (expires && (!*soonest || expires < *soonest))
		*soonest = expires;
}

/* A directory for the groups of @old, if any, that is a fifth to two fifths full. */
struct frd_directory *frd_directory_copy(const struct frd_directory *old);

/* Any entry that owns one of these ports. */
const struct frd_entry *frd_directory_overlap(const struct frd_directory *dir, __be32 addr,
					      const struct frd_portset *set);

/* An entry that expired before @now, and its @group. The search goes on from *@span. */
const struct frd_entry *frd_directory_expired(struct frd_directory *dir, u32 now, u32 *span,
					      const struct frd_group **group);

#endif
