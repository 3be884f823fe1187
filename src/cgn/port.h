/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_PORT_H
#define FRD_CGN_PORT_H

#include "cgn/session.h"

#define FRD_PORTS 65536

/**
 * struct frd_port_search - the search for a new mapping's outside address and port
 * @cgn: the carrier NAT's state
 * @cfg: the configuration
 * @mapping: the new mapping, whose outside is set to each candidate in turn
 * @tuple: its first session
 * @probes: the number of candidates tried; starts at 0
 */
struct frd_port_search {
	struct frd_cgn *cgn;
	const struct frd_config *cfg;
	struct frd_mapping *mapping;
	const struct frd_tuple *tuple;
	u32 probes;
};

static inline u32 frd_protocol_index(u8 protocol)
{
	return protocol == IPPROTO_TCP ? 0 : protocol == IPPROTO_UDP ? 1 : 2;
}

void frd_ports_init(struct frd_cgn *cgn);

/* Call after frd_ports_free_bitmaps(cgn, true), once no block is left. */
void frd_ports_destroy(struct frd_cgn *cgn);

/* Returns @paired if it is in a pool, else the address that @host's subscriber hashes to, or 0. */
__be32 frd_address_choose(const struct frd_cgn *cgn, const struct frd_config *cfg, __be32 paired,
			  const struct in6_addr *host);

/* Claims @port of the mapping's address. Returns -EEXIST if it is in use, or -EBUSY by the host. */
int frd_port_try(struct frd_port_search *search, u16 port);

/* The three functions below return -EEXIST if no port is free. */

/* Calls @claim for @paired, or if that is in no pool, for some addresses until one has room. */
int frd_each_address(struct frd_port_search *search, __be32 paired,
		     int (*claim)(struct frd_port_search *search, __be32 addr));

/* Claims a port of @addr that is in @range and in a pool. */
int frd_port_in_range(struct frd_port_search *search, __be32 addr, struct frd_port_range range);

/*
 * Claims a port of @paired, or of any address if @paired is 0. @syn_addr is the destination of
 * a held SYN, or 0. If that is the first address tried, the inside port is tried first, so that
 * a simultaneous open succeeds.
 */
int frd_port_choose(struct frd_port_search *search, __be32 paired, __be32 syn_addr);

/* Call after removing a mapping from the table. */
void frd_port_release(struct frd_cgn *cgn, const struct frd_outside *outside);

/* Frees all port bitmaps, or only the empty ones. May sleep. */
void frd_ports_free_bitmaps(struct frd_cgn *cgn, bool all);

#endif
