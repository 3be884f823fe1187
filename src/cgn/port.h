/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_PORT_H
#define FRD_CGN_PORT_H

#include "cgn/session.h"

/**
 * struct frd_port_search - the search for a new mapping's outside address and port
 * @cgn: the NAT64 state
 * @pools: the address pools and static mappings
 * @mapping: the new mapping, whose outside is set to each candidate in turn
 * @claim: reserves the candidate, or returns -EEXIST if it is in use
 * @probes: the number of candidates tried; starts at 0
 */
struct frd_port_search {
	struct frd_cgn *cgn;
	const struct frd_pools *pools;
	struct frd_mapping *mapping;
	int (*claim)(struct frd_cgn *cgn, struct frd_mapping *mapping);
	u32 probes;
};

void frd_ports_init(struct frd_cgn *cgn);

/* Call after frd_ports_free_bitmaps(cgn, true). */
void frd_ports_destroy(struct frd_cgn *cgn);

/* The IPv4 address of one of @host's static mappings, or 0. */
__be32 frd_address_of_statics(const struct frd_pools *pools, const struct in6_addr *host);

/* Returns @paired if it is in a pool, else the address that @hash selects; 0 without a pool. */
__be32 frd_address_choose(const struct frd_pools *pools, __be32 paired, u32 hash);

/*
 * Claims a port of @paired, or of any address if @paired is 0. @syn_addr is the destination of
 * a held SYN, or 0. If that is the first address tried, the inside port is tried first, so that
 * a simultaneous open succeeds. Returns -EEXIST if no port is free.
 */
int frd_port_choose(struct frd_port_search *search, __be32 paired, u32 hash, __be32 syn_addr);

/* Whether @pools allows a mapping that an earlier configuration made. */
bool frd_mapping_allowed(const struct frd_mapping *mapping, const struct frd_pools *pools);

/* Call after removing a mapping from the table. */
void frd_port_release(struct frd_cgn *cgn, const struct frd_outside *outside);

/* Frees all port bitmaps, or only the empty ones. May sleep. */
void frd_ports_free_bitmaps(struct frd_cgn *cgn, bool all);

#endif
