// SPDX-License-Identifier: GPL-2.0
#include "directory.h"

struct frd_directory *frd_directory_copy(const struct frd_directory *old)
{
	struct frd_directory *dir;
	u32 size = FRD_DIRECTORY_MIN;

	while (old && size * 2 < old->filled * 5)
		size *= 2;
	dir = frd_zalloc(sizeof(*dir) + size / FRD_GROUPS_A_SPAN * sizeof(*dir->soonest));
	if (!dir)
		return NULL;
	dir->groups = frd_zalloc(size * sizeof(*dir->groups));
	if (!dir->groups) {
		frd_free(dir);
		return NULL;
	}
	dir->size = size;
	dir->seed = old ? old->seed : frd_random();
	dir->filled = old ? old->filled : 0;
	dir->taken = dir->filled;

	for (u32 i = 0; old && i < old->size; i++) {
		const struct frd_group *group = &old->groups[i];
		struct frd_group *place;

		if (!(i % 4096))
			frd_yield();
		if (!group->block)
			continue;
		place = frd_group_place(dir, group->addr, group->len, group->offset);
		*place = *group;
		frd_directory_expect(dir, place, old->soonest[i / FRD_GROUPS_A_SPAN]);
	}
	return dir;
}
