/* SPDX-License-Identifier: GPL-2.0 */
/* Resolving the name of an AFTR, or of another relay. */
#ifndef FRD_AFTR_H
#define FRD_AFTR_H

#include "resolver.h"
#include "util/text.h"

/**
 * struct frd_aftr - a name, where to ask for it, and the last answer
 * @name: the name, which is absolute
 * @servers: the lease's name servers, which are asked before the host's resolver
 * @server_count: the number of @servers
 * @uplink: the interface for a link-local server and for pings, or 0
 * @vrf: the uplink's VRF, or 0
 * @answer: its routable addresses, at least one after a success; a failure leaves them
 * @has_ttl: whether @answer came from a query, and not from getaddrinfo()
 * @why_none: the reason for the last failure
 */
struct frd_aftr {
	const char *name;
	const struct in6_addr *servers;
	u32 server_count, uplink, vrf;
	struct frd_dns_addresses answer;
	bool has_ttl;
	struct frd_message why_none;
};

/* Asks once, which may take five seconds and the host resolver's timeout. Prints nothing. */
int frd_aftr_ask(struct frd_aftr *aftr);

/* How many seconds the last answer holds. This may take a query. */
u32 frd_aftr_ttl(const struct frd_aftr *aftr);

/* The last answer's first address, or @current if it is among them. */
struct in6_addr frd_aftr_choose(const struct frd_aftr *aftr, const struct in6_addr *current);

/*
 * If @current answers no ping and another address of the last answer does, returns that one.
 * Otherwise @current, since another AFTR would know none of the connections.
 */
struct in6_addr frd_aftr_probe(const struct frd_aftr *aftr, const struct in6_addr *current);

#endif
