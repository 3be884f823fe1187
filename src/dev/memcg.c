// SPDX-License-Identifier: GPL-2.0
/*
 * Memory cgroup accounting for the data path and for work items. These run on behalf of no task,
 * so in a user namespace the cgroup that created the device is charged. Devices in the initial
 * user namespace are limited only by their settings.
 *
 * rhashtable cannot charge its buckets. Their size is proportional to the number of entries,
 * which are charged and are larger.
 */
#include "dev/memcg.h"

#include <linux/memcontrol.h>

static gfp_t frd_memcg_gfp(const struct frd_dev *fd)
{
	/* GFP_ATOMIC allocations may exceed the cgroup's limit. */
	return __GFP_NOWARN | (fd->memcg ? GFP_NOWAIT | __GFP_ACCOUNT : GFP_ATOMIC);
}

void frd_memcg_get(struct frd_dev *fd)
{
	if (frd_in_userns(fd))
		fd->memcg = get_mem_cgroup_from_mm(current->mm);
}

void frd_memcg_put(struct frd_dev *fd)
{
	mem_cgroup_put(fd->memcg);
}

void *__frd_memcg_zalloc(const struct frd_dev *fd, size_t size)
{
	struct mem_cgroup *outer = frd_memcg_enter(fd);
	void *object = kzalloc(size, frd_memcg_gfp(fd));

	frd_memcg_leave(outer);
	return object;
}

/* Memory is charged only as it is allocated, so the data has to be copied. */
int frd_memcg_charge_skb(const struct frd_dev *fd, struct sk_buff *skb)
{
	struct mem_cgroup *outer;
	int ret;

	if (!fd->memcg)
		return 0;
	outer = frd_memcg_enter(fd);
	ret = skb_linearize(skb) ?: pskb_expand_head(skb, 0, 0, frd_memcg_gfp(fd));
	frd_memcg_leave(outer);
	return ret;
}
