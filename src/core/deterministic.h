/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Deterministic port ranges: RFC 7422, algorithm 0. Subscribers are numbered in order of address,
 * and take the ranges of the pool's first address, then those of its second, and so on.
 */
#ifndef FRD_CORE_DETERMINISTIC_H
#define FRD_CORE_DETERMINISTIC_H

#include "portset.h"

struct frd_config;

/**
 * struct frd_deterministic - how the pool is divided; all zero if it is not
 * @subscribers: the number of prefixes of length quota-prefix in `subscribers`
 * @ratio: the subscribers that share an address; the RFC's C
 * @size: the ports of each
 * @overflow: the first port after an address's ranges; may be 65536
 */
struct frd_deterministic {
	u32 subscribers, ratio, size, overflow;
};

/* Derives @cfg->deterministic from the settings and the indexed pools, or refuses them. */
int frd_deterministic_init(struct frd_config *cfg, struct frd_error *err);

/* The address and ports of the subscriber that has @host. Returns false if there is none. */
bool frd_deterministic_range(const struct frd_config *cfg, const struct in6_addr *host,
			     __be32 *ipv4, struct frd_port_range *ports);

/* The reverse: the subscriber's prefix, of length quota-prefix. Statics are not considered. */
bool frd_deterministic_owner(const struct frd_config *cfg, __be32 ipv4, u16 port,
			     struct in6_addr *prefix);

#endif
