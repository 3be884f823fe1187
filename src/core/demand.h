/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When a CE with on-demand wants an address, and when it has no more use for
 * one: draft-fleischhauer-ipv4-addr-saving-05 sections 3.2 and 3.3.
 *
 *      +------------ BACKOFF <---------------+ no address
 *      v      packet    ^ no service         |
 *   DORMANT --------> WANTED --------> ACQUIRING --------> ACTIVE <--+
 *      ^                ^ a packet waits                    |  ^     | it is
 *      |                |                                   v  |     | still
 *      +----------- RELEASING <---------------------------- IDLE     | there
 *                       +--------------------------------------------+
 *
 * ACQUIRING and RELEASING are the service's turn. In the other states, an
 * address that comes or goes takes effect at once. Times are in milliseconds.
 */
#ifndef FRD_CORE_DEMAND_H
#define FRD_CORE_DEMAND_H

#include "error.h"

#define FRD_DEMAND_WAIT_MS		10000	/* for a service to take its turn */
#define FRD_DEMAND_SAMPLE_MS		500
#define FRD_DEMAND_BACKOFF_MS		2000
#define FRD_DEMAND_BACKOFF_DOUBLINGS	6

/**
 * struct frd_demand - one device's state; all zero is off
 * @state: where it is
 * @idle_ms: the setting
 * @doublings: of the next back-off
 * @deadline: when @state ends by itself, if it does
 * @traffic: the last sample of the packets that have passed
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

/* A packet that cannot pass has come. */
void frd_demand_packet(struct frd_demand *d, u64 now);

/* Lets time pass. @traffic must change with each packet in either direction. */
void frd_demand_tick(struct frd_demand *d, u64 traffic, u64 now);

/* How soon frd_demand_tick() is next due, or 0 if it is not. */
u32 frd_demand_due(const struct frd_demand *d, u64 now);

/* The service begins a turn of at most @seconds, or ends it. */
int frd_demand_step(struct frd_demand *d, enum frd_demand_step step, u32 seconds, u64 now,
		    struct frd_error *err);

static inline bool frd_demand_passes(enum frd_demand_state state)
{
	return state == FRD_DEMAND_OFF || state == FRD_DEMAND_ACTIVE || state == FRD_DEMAND_IDLE;
}

#endif
