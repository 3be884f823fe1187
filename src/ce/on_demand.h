/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_ON_DEMAND_H
#define FRD_CE_ON_DEMAND_H

#include <linux/netfilter.h>
#include <linux/skbuff.h>
#include <linux/workqueue.h>
#include <net/genetlink.h>

#include "core/config.h"
#include "core/demand.h"

struct frd_dev;

/**
 * struct frd_gate - where a CE's packets wait for an address
 * @lock: for the next three fields
 * @demand: says whether the gate is open
 * @queue: the packets, as they entered POSTROUTING
 * @bytes: their memory
 * @work: lets time pass for @demand
 * @hook: registered while the device runs with on-demand; RTNL
 */
struct frd_gate {
	spinlock_t lock; /* see above */
	struct frd_demand demand;
	struct sk_buff_head queue;
	u32 bytes;
	struct delayed_work work;
	struct nf_hook_ops hook;
};

void frd_demand_init(struct frd_dev *fd);

/* Takes what a running device needs for @cfg. Needs RTNL. */
int frd_demand_prepare(struct frd_dev *fd, const struct frd_config *cfg);

/* Follows the device's configuration, and whether it runs. Needs RTNL. */
void frd_demand_sync(struct frd_dev *fd);

int frd_cmd_demand(struct sk_buff *skb, struct genl_info *info);

#endif
