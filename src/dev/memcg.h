/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_MEMCG_H
#define FRD_DEV_MEMCG_H

#include <linux/sched/mm.h>

#include "dev/device.h"

void frd_memcg_get(struct frd_dev *fd);
void frd_memcg_put(struct frd_dev *fd);

/* Whether someone other than the host's root may configure the device. */
static inline bool frd_in_userns(const struct frd_dev *fd)
{
	return fd->underlay->user_ns != &init_user_ns;
}

/* Until frd_memcg_leave(), __GFP_ACCOUNT allocations are charged to the device's cgroup. */
static inline struct mem_cgroup *frd_memcg_enter(const struct frd_dev *fd)
{
	return set_active_memcg(fd->memcg);
}

static inline void frd_memcg_leave(struct mem_cgroup *outer)
{
	set_active_memcg(outer);
}

void *__frd_memcg_zalloc(const struct frd_dev *fd, size_t size);

/* A charged allocation for the data path. Does not sleep. Free it with kfree(). */
static __always_inline void *frd_memcg_zalloc(const struct frd_dev *fd, size_t size)
{
	return fd->memcg ? __frd_memcg_zalloc(fd, size) : kzalloc(size, GFP_ATOMIC | __GFP_NOWARN);
}

/* Charges a packet that has no socket and is about to be queued. May reallocate skb->head. */
int frd_memcg_charge_skb(const struct frd_dev *fd, struct sk_buff *skb);

#endif
