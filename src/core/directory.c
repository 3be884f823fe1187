// SPDX-License-Identifier: GPL-2.0
/* The writer's side of the binding directory: resizing, overlap checks and expiry. */
#include "directory.h"

struct frd_directory *frd_directory_copy(const struct frd_directory *old)
{
	struct frd_directory *dir;
	u32 size = FRD_DIRECTORY_MIN;

	while (old && size * 2 < old->filled * 5)
		size *= 2;
	dir = frd_zalloc(sizeof(*dir) + size / FRD_CHUNK_GROUPS * sizeof(*dir->expiry));
	if (!dir)
		return NULL;
	dir->groups = frd_zalloc(size * sizeof(*dir->groups));
	if (!dir->groups) {
		frd_free(dir);
		return NULL;
	}
	dir->size = size;
	dir->seed = old ? old->seed : get_random_u32();
	dir->filled = old ? old->filled : 0;
	dir->taken = dir->filled;

	for (u32 i = 0; old && i < old->size; i++) {
		const struct frd_group *group = &old->groups[i];
		struct frd_group *slot;

		if (!(i % 4096))
			cond_resched();
		if (!group->block)
			continue;
		slot = frd_group_slot(dir, group->addr, group->len, group->offset);
		*slot = *group;
		frd_directory_note_expiry(dir, slot, old->expiry[i / FRD_CHUNK_GROUPS]);
	}
	return dir;
}

static const struct frd_entry *frd_group_overlap(const struct frd_group *group,
						 const struct frd_portset *set)
{
	const struct frd_entry *entries = frd_block_entries(group->block);

	if (group->len == set->len && group->offset == set->offset)
		return frd_block_find(group->block, set->psid);

	for (u32 i = 0; i < frd_block_size(group->block); i++) {
		struct frd_portset theirs = {
			entries[i].psid, group->len, group->offset
		};

		if (entries[i].used && frd_portsets_overlap(set, &theirs))
			return &entries[i];
	}
	return NULL;
}

const struct frd_entry *frd_directory_overlap(const struct frd_directory *dir, __be32 addr,
					      const struct frd_portset *set)
{
	const struct frd_entry *entry = NULL;
	const struct frd_group *group;
	u32 at = frd_directory_hash(dir, addr);

	for (; !entry && (group = frd_group_at(dir, at))->addr; at++)
		if (group->addr == addr)
			entry = frd_group_overlap(group, set);
	return entry;
}

/* Returns an expired entry of @group, or NULL. Records the expiry times that it visits. */
static const struct frd_entry *frd_group_expired(struct frd_directory *dir,
						 const struct frd_group *group, u32 now)
{
	const struct frd_entry *entry = frd_block_entries(group->block);

	for (u32 i = 0; i < frd_block_size(group->block); i++, entry++) {
		frd_directory_note_expiry(dir, group, entry->expires);
		if (entry->expires && entry->expires < now)
			return entry;
	}
	return NULL;
}

const struct frd_entry *frd_directory_expired(struct frd_directory *dir, u32 now, u32 *chunk,
					      const struct frd_group **group)
{
	for (; *chunk < dir->size / FRD_CHUNK_GROUPS; ++*chunk) {
		if (!dir->expiry[*chunk] || dir->expiry[*chunk] >= now)
			continue;
		dir->expiry[*chunk] = 0;
		for (u32 i = 0; i < FRD_CHUNK_GROUPS; i++) {
			const struct frd_entry *entry;

			*group = &dir->groups[*chunk * FRD_CHUNK_GROUPS + i];
			entry = frd_group_expired(dir, *group, now);
			if (entry)
				return entry;
		}
		cond_resched();
	}
	return NULL;
}
