/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DEV_STATS_H
#define FRD_DEV_STATS_H

#include <linux/u64_stats_sync.h>

#include "dev/device.h"

/* FRD_RX is from IPv6 to IPv4, and FRD_TX the reverse. Each value is its drop counter. */
enum frd_direction {
	FRD_RX = FRD_C_RX_DROPPED,
	FRD_TX = FRD_C_TX_DROPPED,
};

/*
 * Fast path packets are counted in the unused slot 0 and reported in FRD_A_STATE, so that the
 * counters proper are the same with and without the fast path.
 */
#define FRD_C_FAST_PACKETS FRD_C_NONE

struct frd_stats {
	struct u64_stats_sync syncp;
	u64_stats_t counters[__FRD_C_MAX];
};

/* Counting needs bottom halves to be off. */
static inline void frd_count_add(const struct frd_dev *fd,
				 enum frd_counter counter, unsigned int n)
{
	struct frd_stats *stats = this_cpu_ptr(fd->stats);

	u64_stats_update_begin(&stats->syncp);
	u64_stats_add(&stats->counters[counter], n);
	u64_stats_update_end(&stats->syncp);
}

static inline void frd_count(const struct frd_dev *fd, enum frd_counter counter)
{
	frd_count_add(fd, counter, 1);
}

static inline void frd_count_passed(const struct frd_dev *fd,
				    enum frd_direction dir, unsigned int len)
{
	frd_count(fd, dir == FRD_RX ? FRD_C_RX_PACKETS : FRD_C_TX_PACKETS);
	frd_count_add(fd, dir == FRD_RX ? FRD_C_RX_BYTES : FRD_C_TX_BYTES, len);
}

/* Counts and traces a drop, but does not free @skb, which may be NULL. */
void frd_count_drop(const struct frd_dev *fd, enum frd_direction dir,
		    const struct sk_buff *skb, enum frd_counter reason);

static inline void frd_drop(const struct frd_dev *fd, enum frd_direction dir,
			    struct sk_buff *skb, enum frd_counter reason)
{
	frd_count_drop(fd, dir, skb, reason);
	kfree_skb(skb);
}

/* Counts a drop in a netfilter hook, where bottom halves may be on, and returns NF_DROP. */
unsigned int frd_hook_drop(const struct frd_dev *fd, enum frd_direction dir,
			   const struct sk_buff *skb, enum frd_counter reason);

u64 frd_counter_read(const struct frd_dev *fd, enum frd_counter counter);
void frd_get_stats64(struct net_device *dev, struct rtnl_link_stats64 *stats);

extern const struct ethtool_ops frd_ethtool_ops;

#endif
