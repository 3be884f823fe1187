/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_PORT_H
#define FRD_CGN_PORT_H

#include "cgn/session.h"

/**
 * struct frd_port_search - the search for a new mapping's outside
 * @cgn: the PLAT
 * @pools: its pools
 * @mapping: whose outside is set to each candidate in turn
 * @claim: takes the candidate, or says -EEXIST
 * @probes: how many were tried; starts at 0
 */
struct frd_port_search {
	struct frd_cgn *cgn;
	const struct frd_pools *pools;
	struct frd_mapping *mapping;
	int (*claim)(struct frd_cgn *cgn, struct frd_mapping *mapping);
	u32 probes;
};

void frd_ports_init(struct frd_cgn *cgn);

/* Follows the last frd_ports_free_bitmaps() of all. */
void frd_ports_destroy(struct frd_cgn *cgn);

/* The address of one of @host's statics, or 0. */
__be32 frd_address_of_statics(const struct frd_pools *pools, const struct in6_addr *host);

/* @paired if that is in a pool, else the one that @hash picks; 0 without a pool. */
__be32 frd_address_choose(const struct frd_pools *pools, __be32 paired, u32 hash);

/*
 * Claims a port of @paired, or if that is 0, of any address. If the first to be
 * tried is @awaited, so is the inside's own port. Returns -EEXIST if none is free.
 */
int frd_port_choose(struct frd_port_search *search, __be32 paired, u32 hash, __be32 awaited);

/* Whether @pools allows a mapping that an earlier configuration made. */
bool frd_mapping_allowed(const struct frd_mapping *mapping, const struct frd_pools *pools);

/* Follows a mapping's removal from the table. */
void frd_port_release(struct frd_cgn *cgn, const struct frd_outside *outside);

/* Frees what is known of all addresses, or only of the empty ones. May sleep. */
void frd_ports_free_bitmaps(struct frd_cgn *cgn, bool all);

#endif
