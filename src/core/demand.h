/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When a CE with on-demand acquires an IPv4 address, and when it releases
 * it: draft-fleischhauer-ipv4-addr-saving-05 sections 3.2 and 3.3.
 *
 *      +------------ BACKOFF <---------------+ no address
 *      v      packet    ^ no service         |
 *   DORMANT --------> WANTED --------> ACQUIRING --------> ACTIVE <--+
 *      ^                ^ a packet waits                    |  ^     | it is
 *      |                |                                   v  |     | still
 *      +----------- RELEASING <---------------------------- IDLE     | there
 *                       +--------------------------------------------+
 *
 * In ACQUIRING and RELEASING a user-space service is running its command, and the
 * state changes only when that ends or times out. In the other states, adding or
 * removing the address takes effect at once. Times are in milliseconds.
 */
#ifndef FRD_CORE_DEMAND_H
#define FRD_CORE_DEMAND_H

#include "error.h"

#define FRD_DEMAND_WAIT_MS		10000	/* for user space to start acquiring */
#define FRD_DEMAND_SAMPLE_MS		500
#define FRD_DEMAND_BACKOFF_MS		2000
#define FRD_DEMAND_BACKOFF_DOUBLINGS	6

/**
 * struct frd_demand - one device's state; all zero is off
 * @state: the current state
 * @idle_ms: how long an address may go unused: the on-demand setting
 * @doublings: exponent of the next back-off
 * @deadline: when @state times out, if it has a timeout
 * @traffic: the packet counter at the last tick
 * @has_address: whether the configuration is complete
 * @needed: whether a packet came during RELEASING
 */
struct frd_demand {
	enum frd_demand_state state;
	u32 idle_ms, doublings;
	u64 deadline, traffic;
	bool has_address, needed;
};

/* @idle_seconds is 0 for off. */
void frd_demand_configure(struct frd_demand *d, u32 idle_seconds, bool has_address, u64 now);

/* Reports a packet that needs an address while the state does not let it pass. */
void frd_demand_packet(struct frd_demand *d, u64 now);

/* Handles timeouts. @traffic is a counter of the packets in both directions. */
void frd_demand_tick(struct frd_demand *d, u64 traffic, u64 now);

/* Milliseconds until frd_demand_tick() must next be called, or 0 for never. */
u32 frd_demand_due(const struct frd_demand *d, u64 now);

/* User space starts an acquire or release of at most @seconds, or reports its end. */
int frd_demand_step(struct frd_demand *d, enum frd_demand_step step, u32 seconds, u64 now,
		    struct frd_error *err);

static inline bool frd_demand_passes(enum frd_demand_state state)
{
	return state == FRD_DEMAND_OFF || state == FRD_DEMAND_ACTIVE || state == FRD_DEMAND_IDLE;
}

#endif
