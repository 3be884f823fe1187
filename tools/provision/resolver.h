/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Periodic queries for ipv4only.arpa, through c-ares: getaddrinfo() would block, and hide the
 * TTL. Times are in milliseconds.
 */
#ifndef FRD_RESOLVER_H
#define FRD_RESOLVER_H

#include <poll.h>
#include <resolv.h>
#include <sys/stat.h>

#include "dns64.h"

/* UDP and TCP for each server. */
#define FRD_RESOLVER_FDS (2 * MAXNS)

/**
 * struct frd_resolver - the state of the queries; all zero is ready to send the first
 * @channel: the c-ares channel of the pending query, or NULL between queries
 * @servers: the IPv6 name servers of @channel, for their scope IDs
 * @vrf: the VRF that @channel's sockets are bound to, or 0
 * @filter: chooses among a reply's prefixes, during frd_resolver_run()
 * @done: the query has ended, and @channel can be destroyed
 * @due: when the next query is sent; 0 until the first has ended
 * @failures: queries that have failed since the last answer
 * @answered: whether there has been an answer
 * @found: the last answer, which stays valid while no server replies
 * @file: resolv.conf at the time of the last query; all zero if there was none
 */
struct frd_resolver {
	struct ares_channeldata *channel;
	struct sockaddr_in6 servers[MAXNS];
	u32 vrf;
	const struct frd_pref64_filter *filter;
	bool done;
	u64 due;
	u32 failures;
	bool answered;
	struct frd_pref64 found;
	struct stat file;
};

/* Cancels the pending query and clears all state. */
void frd_resolver_reset(struct frd_resolver *dns);

/* Whether resolv.conf has changed since the last query. */
bool frd_resolver_outdated(const struct frd_resolver *dns);

/* Fills @fds with the sockets to wait for, and returns how many there are. */
u32 frd_resolver_fds(const struct frd_resolver *dns, struct pollfd fds[FRD_RESOLVER_FDS]);

/* Reads replies, and sends a query if one is due, in @vrf if not 0. Returns when to call again. */
u64 frd_resolver_run(struct frd_resolver *dns, const struct frd_pref64_filter *filter, u32 vrf,
		     u64 now);

#endif
