/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The order of Kea's events. Kea forks once for each, under a mutex, and does not wait for the
 * child. So the runs end in any order, but their processes were made in the right one. An event
 * sets a lease's whole state, so one that has been overtaken is simply dropped.
 */
#ifndef FRD_KEA_ORDER_H
#define FRD_KEA_ORDER_H

#include "core/bindings.h"
#include "lease.h"

/**
 * struct frd_kea_stamp - when an event happened
 * @started: when Kea forked, in clock ticks since boot
 * @cltt: the lease's client last transaction time, or 0 if Kea did not say
 * @pid: the child, which orders the forks of one tick
 */
struct frd_kea_stamp {
	u64 started, cltt;
	u32 pid;
};

enum frd_kea_turn {
	FRD_KEA_FIRST,		/* no other event of the lease is remembered */
	FRD_KEA_NEXT,
	FRD_KEA_OVERTAKEN,
};

/* The record of each lease's latest event. Without one, @fd is -1. @self has no CLTT. */
struct frd_kea_order {
	int fd;
	struct frd_kea_stamp self;
};

/* @state is the locked folder, or -1. Warns of a failure, after which all events are first. */
void frd_kea_order_open(struct frd_kea_order *order, int state);

/* Says where this process's event stands, and records it unless it has been overtaken. */
enum frd_kea_turn frd_kea_order_take(const struct frd_kea_order *order,
				     const struct frd_kea_lease *lease, u64 cltt);

/* Records that this process's event gives @lease the ports of @binding. */
void frd_kea_order_claim(const struct frd_kea_order *order, const struct frd_binding *binding,
			 const struct frd_kea_lease *lease);

/*
 * For an event that frees the ports of @binding: finds a lease that a later event, which has
 * run already, gave them to, and that still holds.
 */
bool frd_kea_order_successor(const struct frd_kea_order *order, const struct frd_binding *binding,
			     struct frd_kea_lease *lease);

#endif
