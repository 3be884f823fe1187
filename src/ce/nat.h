/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_NAT_H
#define FRD_CE_NAT_H

#include "dev/stats.h"

/* Turns on conntrack and the NAT hooks for a device, once. Needs RTNL. */
int frd_nat_hold(struct frd_dev *fd);

/*
 * Flushes the mappings that @cfg makes stale, and lets go of the hooks if it has
 * no use for them. @cfg is NULL when the device stops. Needs RTNL.
 */
void frd_nat_changed(struct frd_dev *fd, const struct frd_config *old,
		     const struct frd_config *cfg);

/* Counts a drop from a hook, where bottom halves may be on, and returns NF_DROP. */
unsigned int frd_nat_drop(const struct frd_dev *fd, enum frd_direction dir,
			  const struct sk_buff *skb, enum frd_counter reason);

/* Ends a connection that reached the device unmapped, so that it starts anew. */
void frd_nat_forget(const struct sk_buff *skb);

#endif
