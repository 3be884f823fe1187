/* SPDX-License-Identifier: GPL-2.0 */
/* A carrier NAT's pools of public addresses, and its static bindings (RFC 6146 section 3.1). */
#ifndef FRD_CORE_POOL_H
#define FRD_CORE_POOL_H

#include "portset.h"
#include "lpm.h"

#define FRD_POOL_FIRST_PORT	1024
/* On an address of the host. It is above Linux's ephemeral ports, and those of mosh. */
#define FRD_HOST_FIRST_PORT	61001
#define FRD_POOL_HOSTS_MAX	64

/*
 * 0.0.0.0/0 is `pool auto`. @ports defaults to 1024-65535; see frd_pool_ports(). @tag identifies
 * the pool in an error.
 */
struct frd_pool {
	__be32 ipv4;
	u32 tag;
	struct frd_port_range ports;
	u8 len;
	bool has_ports;
};

/*
 * @protocol is IPPROTO_TCP, IPPROTO_UDP or IPPROTO_ICMP. @ipv4 is 0 under `pool auto`. @inner is
 * the host behind an AFTR's B4, and 0 on a PLAT.
 */
struct frd_static {
	struct in6_addr ipv6;
	__be32 ipv4, inner;
	u32 tag;
	u16 port6, port4;
	u8 protocol;
};

/* A pool address that is assigned to an interface. */
struct frd_pool_host {
	__be32 ipv4;
	int ifindex;
};

/*
 * The pool and static tables. records.c edits and sorts them; after frd_pools_index() they are
 * read-only. All zero is empty. Once indexed, pools are sorted by address, and no two share an
 * address and port. No two statics of one protocol share an IPv4 or IPv6 transport address. A
 * static's IPv4 address is in a pool, but its port may be outside the pool's range.
 * The module sets @hosts. Under `pool auto`, the pool is the first of them, if there is one.
 */
struct frd_pools {
	struct frd_pool *items;
	struct frd_lpm_node *lpm;
	struct frd_static *statics, *statics_by6;
	u32 count, capacity;
	u32 static_count, static_capacity;
	u32 host_count;
	struct frd_pool_host hosts[FRD_POOL_HOSTS_MAX];
};

static inline bool frd_pool_is_auto(const struct frd_pool *pool)
{
	return !pool->len && !pool->ipv4;
}

static inline bool frd_pools_are_auto(const struct frd_pools *set)
{
	return set->count && frd_pool_is_auto(set->items);
}

static inline u32 frd_pool_size(const struct frd_pool *pool)
{
	return frd_pool_is_auto(pool) ? 1 : 1U << (32 - pool->len);
}

static inline bool frd_same_hosts(const struct frd_pools *a, const struct frd_pools *b)
{
	return a->host_count == b->host_count &&
	       !memcmp(a->hosts, b->hosts, a->host_count * sizeof(*a->hosts));
}

static inline __be32 frd_static_ipv4(const struct frd_pools *set, const struct frd_static *entry)
{
	return entry->ipv4 ?: set->hosts[0].ipv4;
}

int frd_pool_check(const struct frd_pool *pool, struct frd_error *err);
int frd_static_check(const struct frd_static *entry, struct frd_error *err);
int frd_pool_order(const void *a, const void *b);
int frd_static_order(const void *a, const void *b);

/*
 * Match for deletion. In @like, omitted pool ports, a zero static IPv4 address and port, and a
 * zero inner address are wildcards.
 */
bool frd_pool_matches(const struct frd_pool *pool, const struct frd_pool *like);
bool frd_static_matches(const struct frd_static *entry, const struct frd_static *like);

int frd_pools_index(struct frd_pools *set, struct frd_error *err);

/* Iterate over the pools that contain @addr. Both return NULL at the end. */
const struct frd_pool *frd_pools_first(const struct frd_pools *set, __be32 addr);
const struct frd_pool *frd_pools_next(const struct frd_pools *set, const struct frd_pool *pool);

/* The number of addresses, and each of them. One that is in two pools counts twice. */
u32 frd_pools_size(const struct frd_pools *set);
__be32 frd_pools_nth(const struct frd_pools *set, u32 n);

/* The ports that @pool has of its address @addr. */
struct frd_port_range frd_pool_ports(const struct frd_pools *set, const struct frd_pool *pool,
				     __be32 addr);

/* These return NULL if nothing matches. Ports are in host byte order. */
const struct frd_pool_host *frd_pools_host(const struct frd_pools *set, __be32 addr);
const struct frd_pool *frd_pools_find(const struct frd_pools *set, __be32 addr, u16 port);
const struct frd_static *frd_static_by4(const struct frd_pools *set, u8 protocol, __be32 addr,
					u16 port);
const struct frd_static *frd_static_by6(const struct frd_pools *set, u8 protocol,
					const struct in6_addr *addr, __be32 inner, u16 port);
const struct frd_static *frd_static_of_host(const struct frd_pools *set,
					    const struct in6_addr *addr);

#endif
