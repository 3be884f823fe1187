/* SPDX-License-Identifier: GPL-2.0 */
/* A PLAT's public addresses, and its fixed bindings. */
#ifndef FRD_CORE_POOL_H
#define FRD_CORE_POOL_H

#include "portset.h"
#include "spans.h"

#define FRD_POOL_FIRST_PORT 1024

/* Unless they were given, @ports are 1024 to 65535. @tag names it in an error. */
struct frd_pool {
	__be32 ipv4;
	u32 tag;
	struct frd_port_range ports;
	u8 len;
	bool has_ports;
};

/* @protocol is IPv4's number for TCP, UDP or ICMP. */
struct frd_static {
	struct in6_addr ipv6;
	__be32 ipv4;
	u32 tag;
	u16 port6, port4;
	u8 protocol;
};

/*
 * Edited and sorted by records.c, then indexed, and from then on only read. All
 * zero is empty. Indexed pools are in order of address, and no two share an
 * address and port. No two statics of a protocol share either end, and each has
 * an address of a pool, though maybe none of its ports.
 */
struct frd_pools {
	struct frd_pool *items;
	struct frd_span *spans;
	struct frd_static *statics, *statics_by6;
	u32 count, capacity;
	u32 static_count, static_capacity;
};

int frd_pool_check(const struct frd_pool *pool, struct frd_error *err);
int frd_static_check(const struct frd_static *fixed, struct frd_error *err);
int frd_pool_order(const void *a, const void *b);
int frd_static_order(const void *a, const void *b);

/* @like may leave out a pool's ports, or leave a static's IPv4 end all zero. */
bool frd_pool_matches(const struct frd_pool *pool, const struct frd_pool *like);
bool frd_static_matches(const struct frd_static *fixed, const struct frd_static *like);

int frd_pools_index(struct frd_pools *set, struct frd_error *err);

/* The pools that hold @addr: one of them, then each other, then NULL. */
const struct frd_pool *frd_pools_first(const struct frd_pools *set, __be32 addr);
const struct frd_pool *frd_pools_next(const struct frd_pools *set, const struct frd_pool *pool);

/* These return NULL if there is none. Ports are in host byte order. */
const struct frd_pool *frd_pools_find(const struct frd_pools *set, __be32 addr, u16 port);
const struct frd_static *frd_static_by4(const struct frd_pools *set, u8 protocol, __be32 addr,
					u16 port);
const struct frd_static *frd_static_by6(const struct frd_pools *set, u8 protocol,
					const struct in6_addr *addr, u16 port);

#endif
