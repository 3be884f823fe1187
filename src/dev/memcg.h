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

/* Between these two, the device's cgroup pays for what has __GFP_ACCOUNT. */
static inline struct mem_cgroup *frd_memcg_enter(const struct frd_dev *fd)
{
	return set_active_memcg(fd->memcg);
}

static inline void frd_memcg_leave(struct mem_cgroup *outer)
{
	set_active_memcg(outer);
}

/* For state that a packet makes. It does not sleep; kfree() undoes the charge. */
void *frd_memcg_zalloc(const struct frd_dev *fd, size_t size);

/* For a packet that is to be held, and has no socket. It may move the headers. */
int frd_memcg_charge_skb(const struct frd_dev *fd, struct sk_buff *skb);

#endif
