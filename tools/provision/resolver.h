/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Queries for ipv4only.arpa or a relay's name, through c-ares: getaddrinfo() would block, hide the
 * TTL, and ask only the host's servers. Times are in milliseconds.
 */
#ifndef FRD_RESOLVER_H
#define FRD_RESOLVER_H

#include <poll.h>
#include <resolv.h>
#include <sys/stat.h>

#include "dns64.h"

/* A round sends so many queries, to the servers in turn. A late reply to any of them counts. */
#define FRD_DNS_QUERIES 5

/* A name's first routable IPv6 addresses, and their TTL in seconds. */
struct frd_dns_addresses {
	struct in6_addr addrs[8];
	u32 count, ttl;
};

/**
 * struct frd_dns_server - a name server, during one round
 * @v4: its address, if the family is AF_INET
 * @v6: its address and scope ID, if the family is AF_INET6
 * @dns: the resolver, for the c-ares callbacks
 * @tcp: its reply over UDP was truncated, and had no prefix
 * @failed: it is unreachable, or has replied with an error
 */
struct frd_dns_server {
	union {
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
	struct frd_resolver *dns;
	bool tcp, failed;
};

/**
 * struct frd_resolver - the state of the queries; all zero is ready to send the first
 * @channels: a c-ares channel for each query of this round
 * @sent: the number of @channels; 0 between rounds
 * @servers: the name servers of this round
 * @server_count: the number of @servers
 * @vrf: the VRF that the sockets are bound to, or 0
 * @filter: chooses among a reply's prefixes, during frd_resolver_run()
 * @name: what frd_resolver_lookup() asks for, or NULL
 * @addresses: where it puts the answer
 * @done: this round has an answer, and @channels can be destroyed
 * @due: when the next query is sent, or the round ends; 0 before the first query
 * @failures: rounds that have failed since the last answer
 * @answered: whether there has been an answer
 * @found: the last answer, which stays valid while no server replies
 * @file: resolv.conf at the start of the last round; all zero if there was none
 */
struct frd_resolver {
	struct ares_channeldata *channels[FRD_DNS_QUERIES];
	u32 sent;
	struct frd_dns_server servers[MAXNS];
	u32 server_count;
	u32 vrf;
	const struct frd_pref64_filter *filter;
	const char *name;
	struct frd_dns_addresses *addresses;
	bool done;
	u64 due;
	u32 failures;
	bool answered;
	struct frd_pref64 found;
	struct stat file;
};

/* Cancels the pending queries and clears all state. */
void frd_resolver_reset(struct frd_resolver *dns);

/* Whether resolv.conf has changed since the last round began. */
bool frd_resolver_outdated(const struct frd_resolver *dns);

/* Fills @fds with the sockets to wait for, and returns how many there are. */
u32 frd_resolver_fds(const struct frd_resolver *dns, struct pollfd fds[FRD_DNS_QUERIES]);

/* Reads replies, and sends a query if one is due, in @vrf if not 0. Returns when to call again. */
u64 frd_resolver_run(struct frd_resolver *dns, const struct frd_pref64_filter *filter, u32 vrf,
		     u64 now);

void frd_dns_addresses_add(struct frd_dns_addresses *to, const struct in6_addr *addr);

/* Runs one round for @name, to @dns->servers or else those of resolv.conf, and adds to @found. */
void frd_resolver_lookup(struct frd_resolver *dns, const char *name, u32 vrf,
			 struct frd_dns_addresses *found);

#endif
