/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How many subscribers one configuration serves that another would not. A subscriber is a
 * binding, a CE that the rules provide for, an address that SIIT maps, a carrier NAT's static or
 * else its public address or a prefix of its `subscribers`, or a CE itself. It is lost unless it
 * keeps its addresses, its ports and its relay.
 */
#ifndef FRD_LOSS_H
#define FRD_LOSS_H

#include "core/config.h"

/**
 * struct frd_loss - a comparison; the caller fills in the first five
 * @old: resolved; its bindings are not read
 * @new: resolved
 * @self: the IPv6 address that @old has on its host, if it follows the host's prefix
 * @managed: the route statements decide what reaches the device
 * @all: nobody is served any longer; frd_loss_count() finds other reasons for that
 * @subscribers: how many @old has
 * @lost: how many of those
 * @last: the address of the last binding
 * @last_unrouted: whether that address loses its route
 */
struct frd_loss {
	const struct frd_config *old, *new;
	struct in6_addr self;
	bool managed, all;
	u64 subscribers, lost;
	__be32 last;
	bool last_unrouted;
};

/* Counts all but the bindings, and comes before them. Returns 0 or -ENOMEM. */
int frd_loss_count(struct frd_loss *loss);

/* Counts one old binding. @same is the new one with its address and port set, or NULL. */
void frd_loss_count_binding(struct frd_loss *loss, const struct frd_binding *old,
			    const struct frd_binding *same);

#endif
