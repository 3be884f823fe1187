// SPDX-License-Identifier: GPL-2.0
/* Checks, indexes and searches a PLAT's pools and statics. */
#include "pool.h"

#include "array.h"

#define FRD_POOL_LEN_MIN 16

static_assert(FRD_POOL_ADDRESSES_MAX == 1 << (32 - FRD_POOL_LEN_MIN), "one pool may have all");

int frd_pool_check(const struct frd_pool *pool, struct frd_error *err)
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
	       frd_compare(x->protocol, y->protocol) ?: frd_compare(x->port6, y->port6);
}

int frd_static_order(const void *a, const void *b)
{
	return frd_static_order4(a, b) ?: frd_static_order6(a, b);
}

bool frd_static_matches(const struct frd_static *entry, const struct frd_static *like)
{
	return !frd_static_order6(entry, like) &&
	       (!(like->ipv4 || like->port4) || !frd_static_order4(entry, like));
}

/* The pools are already sorted, so node N of the index belongs to pool N. */
static int frd_pools_index_addresses(struct frd_pools *set, struct frd_error *err)
{
	u32 addresses = 0;

	if (!set->count)
		return 0;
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
		addresses += 1U << (32 - pool->len);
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
		if (!frd_pools_first(set, by4[i].ipv4)) {
			frd_fail(err, "static's IPv4 address is in no pool",
				 "add a pool that contains it");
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
	const struct frd_lpm_node *node = frd_lpm_lookup(set->lpm, set->count, frd_lpm_key4(addr));

	return node ? &set->items[node->item] : NULL;
}

const struct frd_pool *frd_pools_next(const struct frd_pools *set, const struct frd_pool *pool)
{
	const struct frd_lpm_node *node = set->lpm[pool - set->items].parent;

	return node ? &set->items[node->item] : NULL;
}

const struct frd_pool *frd_pools_find(const struct frd_pools *set, __be32 addr, u16 port)
{
	const struct frd_pool *pool = frd_pools_first(set, addr);

	while (pool && (port < pool->ports.first || port > pool->ports.last))
		pool = frd_pools_next(set, pool);
	return pool;
}

const struct frd_static *frd_static_by4(const struct frd_pools *set, u8 protocol, __be32 addr,
					u16 port)
{
	struct frd_static key = { .protocol = protocol, .ipv4 = addr, .port4 = port };

	return set->static_count ? bsearch(&key, set->statics, set->static_count, sizeof(key),
					   frd_static_order4) : NULL;
}

const struct frd_static *frd_static_by6(const struct frd_pools *set, u8 protocol,
					const struct in6_addr *addr, u16 port)
{
	struct frd_static key = { .protocol = protocol, .ipv6 = *addr, .port6 = port };

	return set->static_count ? bsearch(&key, set->statics_by6, set->static_count, sizeof(key),
					   frd_static_order6) : NULL;
}
