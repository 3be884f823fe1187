// SPDX-License-Identifier: GPL-2.0
/* Checks, indexes and searches a carrier NAT's pools and statics. */
#include "pool.h"

#include "array.h"

#define FRD_POOL_LEN_MIN 16

static_assert(FRD_POOL_ADDRESSES_MAX == 1 << (32 - FRD_POOL_LEN_MIN), "one pool may have all");

static int frd_pool_check_prefix(const struct frd_pool *pool, struct frd_error *err)
{
	if (pool->len < FRD_POOL_LEN_MIN || pool->len > 32)
		return frd_fail_range(err, "pool's length is out of range", "/", FRD_POOL_LEN_MIN,
				      32, pool->len);
	if (pool->ipv4 & ~frd_mask4(pool->len))
		return frd_fail(err, "pool has bits set past its length",
				"clear all but the first %u bits", pool->len);
	if (!frd_addr4_unicast(pool->ipv4 | ~frd_mask4(pool->len)))
		return frd_fail(err, "pool is not unicast",
				"expected an address outside 0/8, 127/8 and 224/4");
	return 0;
}

int frd_pool_check(const struct frd_pool *pool, struct frd_error *err)
{
	if (!frd_pool_is_auto(pool) && frd_pool_check_prefix(pool, err))
		return -EINVAL;
	if (!pool->ports.first || pool->ports.first > pool->ports.last)
		return frd_fail(err, "pool's ports are not a range",
				"expected 1 to 65535 with the lower first, got %u-%u",
				pool->ports.first, pool->ports.last);
	return 0;
}

int frd_pool_order(const void *a, const void *b)
{
	const struct frd_pool *x = a, *y = b;

	return frd_compare(ntohl(x->ipv4), ntohl(y->ipv4)) ?: frd_compare(x->len, y->len) ?:
	       frd_compare(x->ports.first, y->ports.first) ?:
	       frd_compare(x->ports.last, y->ports.last);
}

bool frd_pool_matches(const struct frd_pool *pool, const struct frd_pool *like)
{
	if (like->has_ports)
		return !frd_pool_order(pool, like);
	return pool->ipv4 == like->ipv4 && pool->len == like->len;
}

int frd_static_check(const struct frd_static *entry, struct frd_error *err)
{
	if (entry->protocol != IPPROTO_TCP && entry->protocol != IPPROTO_UDP &&
	    entry->protocol != IPPROTO_ICMP)
		return frd_fail(err, "static's protocol is not supported",
				"expected tcp, udp or icmp");
	if (!frd_addr6_usable(&entry->ipv6))
		return frd_fail(err, "static's IPv6 address is not routable",
				"expected a global unicast address");
	if (entry->inner &&
	    (!frd_addr4_unicast(entry->inner) || frd_addr4_link_local(entry->inner)))
		return frd_fail(err, "static's inner address is not routable",
				"expected the address of a host behind the B4");
	if (entry->protocol != IPPROTO_ICMP && (!entry->port6 || !entry->port4))
		return frd_fail(err, "static has port 0", "expected 1 to 65535");
	return 0;
}

static int frd_static_order4(const void *a, const void *b)
{
	const struct frd_static *x = a, *y = b;

	return frd_compare(ntohl(x->ipv4), ntohl(y->ipv4)) ?:
	       frd_compare(x->protocol, y->protocol) ?: frd_compare(x->port4, y->port4);
}

static int frd_static_order6(const void *a, const void *b)
{
	const struct frd_static *x = a, *y = b;

	return memcmp(&x->ipv6, &y->ipv6, sizeof(x->ipv6)) ?:
	       frd_compare(ntohl(x->inner), ntohl(y->inner)) ?:
	       frd_compare(x->protocol, y->protocol) ?: frd_compare(x->port6, y->port6);
}

int frd_static_order(const void *a, const void *b)
{
	return frd_static_order4(a, b) ?: frd_static_order6(a, b);
}

bool frd_static_matches(const struct frd_static *entry, const struct frd_static *like)
{
	struct frd_static key = *like;

	key.inner = like->inner ?: entry->inner;
	return !frd_static_order6(entry, &key) &&
	       (!(like->ipv4 || like->port4) || !frd_static_order4(entry, like));
}

/* The pools are already sorted, so node N of the index belongs to pool N. */
static int frd_pools_index_addresses(struct frd_pools *set, struct frd_error *err)
{
	u32 addresses = 0;

	if (!set->count)
		return 0;
	if (frd_pools_are_auto(set) && set->count > 1)
		return frd_conflict(err, "pool auto must be the only pool", set->items[0].tag,
				    set->items[1].tag);
	set->lpm = frd_zalloc(set->count * sizeof(*set->lpm));
	if (!set->lpm)
		return frd_no_memory(err);
	for (u32 i = 0; i < set->count; i++)
		set->lpm[i] = frd_lpm_node_of(frd_lpm_key4(set->items[i].ipv4),
					      set->items[i].len, i);
	frd_lpm_build(set->lpm, set->count);

	for (const struct frd_pool *pool = set->items; pool < set->items + set->count; pool++) {
		const struct frd_pool *other = pool;

		while ((other = frd_pools_next(set, other)))
			if (pool->ports.first <= other->ports.last &&
			    other->ports.first <= pool->ports.last)
				return frd_conflict(err, "another pool has some of the same ports",
						    pool->tag, other->tag);
		addresses += frd_pool_size(pool);
		if (addresses > FRD_POOL_ADDRESSES_MAX) {
			frd_fail(err, "the pools have too many addresses",
				 "expected at most %u in total", FRD_POOL_ADDRESSES_MAX);
			frd_error_set_tag(err, pool->tag);
			return -ENOSPC;
		}
	}
	return 0;
}

static int frd_pools_index_statics(struct frd_pools *set, struct frd_error *err)
{
	const struct frd_static *by4 = set->statics, *by6;
	u32 count = set->static_count;

	if (!count)
		return 0;
	set->statics_by6 = frd_zalloc(count * sizeof(*by6));
	if (!set->statics_by6)
		return frd_no_memory(err);
	by6 = memcpy(set->statics_by6, by4, count * sizeof(*by6));
	frd_array_sort(set->statics_by6, count, sizeof(*by6), frd_static_order6);

	for (u32 i = 0; i < count; i++) {
		if (frd_pools_are_auto(set) ? !!by4[i].ipv4 : !frd_pools_first(set, by4[i].ipv4)) {
			frd_fail(err, "static's IPv4 address is in no pool", "%s",
				 frd_pools_are_auto(set) ? "expected auto, as in the pool" :
				 by4[i].ipv4 ? "add a pool that contains it" : "add pool auto");
			frd_error_set_tag(err, by4[i].tag);
			return -EINVAL;
		}
		if (i && !frd_static_order4(&by4[i - 1], &by4[i]))
			return frd_conflict(err,
					    "another static has the same IPv4 address and port",
					    by4[i - 1].tag, by4[i].tag);
		if (i && !frd_static_order6(&by6[i - 1], &by6[i]))
			return frd_conflict(err,
					    "another static has the same IPv6 address and port",
					    by6[i - 1].tag, by6[i].tag);
	}
	return 0;
}

int frd_pools_index(struct frd_pools *set, struct frd_error *err)
{
	frd_free(set->lpm);
	frd_free(set->statics_by6);
	set->lpm = NULL;
	set->statics_by6 = NULL;
	return frd_pools_index_addresses(set, err) ?: frd_pools_index_statics(set, err);
}

const struct frd_pool *frd_pools_first(const struct frd_pools *set, __be32 addr)
{
	const struct frd_lpm_node *node;

	if (frd_pools_are_auto(set))
		return frd_pools_host(set, addr) ? set->items : NULL;
	node = frd_lpm_lookup(set->lpm, set->count, frd_lpm_key4(addr));
	return node ? &set->items[node->item] : NULL;
}

const struct frd_pool *frd_pools_next(const struct frd_pools *set, const struct frd_pool *pool)
{
	const struct frd_lpm_node *node = set->lpm[pool - set->items].parent;

	return node ? &set->items[node->item] : NULL;
}

u32 frd_pools_size(const struct frd_pools *set)
{
	u32 size = 0;

	if (frd_pools_are_auto(set))
		return set->host_count;
	for (u32 i = 0; i < set->count; i++)
		size += frd_pool_size(&set->items[i]);
	return size;
}

__be32 frd_pools_nth(const struct frd_pools *set, u32 n)
{
	const struct frd_pool *pool = set->items;

	if (frd_pool_is_auto(pool))
		return set->hosts[0].ipv4;
	while (n >= frd_pool_size(pool))
		n -= frd_pool_size(pool++);
	return htonl(ntohl(pool->ipv4) + n);
}

const struct frd_pool_host *frd_pools_host(const struct frd_pools *set, __be32 addr)
{
	for (u32 i = 0; i < set->host_count; i++)
		if (set->hosts[i].ipv4 == addr)
			return &set->hosts[i];
	return NULL;
}

struct frd_port_range frd_pool_ports(const struct frd_pools *set, const struct frd_pool *pool,
				     __be32 addr)
{
	if (!pool->has_ports && (frd_pool_is_auto(pool) || frd_pools_host(set, addr)))
		return (struct frd_port_range){ FRD_HOST_FIRST_PORT, pool->ports.last };
	return pool->ports;
}

const struct frd_pool *frd_pools_find(const struct frd_pools *set, __be32 addr, u16 port)
{
	const struct frd_pool *pool = frd_pools_first(set, addr);

	while (pool && (port < frd_pool_ports(set, pool, addr).first || port > pool->ports.last))
		pool = frd_pools_next(set, pool);
	return pool;
}

const struct frd_static *frd_static_by4(const struct frd_pools *set, u8 protocol, __be32 addr,
					u16 port)
{
	struct frd_static key = { .protocol = protocol, .ipv4 = addr, .port4 = port };

	if (!set->static_count)
		return NULL;
	if (frd_pools_are_auto(set) && frd_pools_host(set, addr))
		key.ipv4 = 0;
	return bsearch(&key, set->statics, set->static_count, sizeof(key), frd_static_order4);
}

const struct frd_static *frd_static_by6(const struct frd_pools *set, u8 protocol,
					const struct in6_addr *addr, __be32 inner, u16 port)
{
	struct frd_static key = {
		.protocol = protocol, .ipv6 = *addr, .inner = inner, .port6 = port,
	};

	return set->static_count ? bsearch(&key, set->statics_by6, set->static_count, sizeof(key),
					   frd_static_order6) : NULL;
}

static int frd_host_order(const void *host, const void *entry)
{
	return memcmp(host, &((const struct frd_static *)entry)->ipv6, sizeof(struct in6_addr));
}

const struct frd_static *frd_static_of_host(const struct frd_pools *set,
					    const struct in6_addr *addr)
{
	return set->static_count ? bsearch(addr, set->statics_by6, set->static_count,
					   sizeof(*set->statics_by6), frd_host_order) : NULL;
}
