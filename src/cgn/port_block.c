// SPDX-License-Identifier: GPL-2.0
/*
 * Gives subscribers their ports in blocks, so that one event stands for many mappings. A block
 * lasts while any of its ports is in use or held back.
 */
#include "cgn/port_block.h"

#include <linux/bitmap.h>
#include <net/ipv6.h>

#include "dev/memcg.h"

/* @used counts the mappings of each protocol. */
struct frd_port_block {
	struct frd_port_block *next;
	__be32 addr;
	struct frd_port_range ports;
	u16 used[FRD_PROTOCOLS];
	u8 prefix_len;
};

/*
 * Which blocks of one address are taken. Bit N stands for the block that begins at port
 * @phase + N * port-block. An address has several of these only if its pools, or an earlier and
 * a later one, begin at ports of different phases.
 */
struct frd_block_map {
	struct frd_block_map *next;
	u32 phase, taken;
	unsigned long bits[];
};

static u32 frd_block_ports(const struct frd_port_block *block)
{
	return block->ports.last - block->ports.first + 1;
}

static u32 frd_block_used(const struct frd_port_block *block)
{
	return block->used[0] + block->used[1] + block->used[2];
}

/* The link in the subscriber's list to the mapping's block, or to NULL. */
static struct frd_port_block **frd_block_link(const struct frd_mapping *mapping)
{
	const struct frd_outside *outside = &mapping->outside;
	struct frd_port_block **link = &mapping->subscriber->blocks;

	while (*link && ((*link)->addr != outside->addr || outside->port < (*link)->ports.first ||
			 outside->port > (*link)->ports.last))
		link = &(*link)->next;
	return link;
}

static struct frd_block_map *frd_block_map_of(struct frd_block_map *list, u32 phase)
{
	while (list && list->phase != phase)
		list = list->next;
	return list;
}

static struct frd_block_map *frd_block_map_new(struct frd_cgn *cgn, __be32 addr,
					       struct frd_block_map *list, u32 phase, u32 size)
{
	size_t longs = BITS_TO_LONGS(DIV_ROUND_UP(FRD_PORTS, size));
	struct frd_block_map *map = frd_memcg_zalloc(cgn->fd, struct_size(map, bits, longs));
	struct mem_cgroup *outer;
	void *old;

	if (!map)
		return NULL;
	map->next = list;
	map->phase = phase;
	outer = frd_memcg_enter(cgn->fd);
	old = __xa_store(&cgn->block_ports, ntohl(addr), map, GFP_NOWAIT | __GFP_NOWARN);
	frd_memcg_leave(outer);
	if (!xa_is_err(old))
		return map;
	kfree(map);
	return NULL;
}

/* Whether a block of any phase has one of the @size ports from @first. */
static bool frd_block_overlaps(const struct frd_block_map *map, u32 first, u32 size)
{
	u32 last = first + size - 1;

	for (; map; map = map->next)
		if ((first >= map->phase && test_bit((first - map->phase) / size, map->bits)) ||
		    (last >= map->phase && test_bit((last - map->phase) / size, map->bits)))
			return true;
	return false;
}

/* The first port of a free block in [@start, @end), where one begins at @start; or 0. */
static u32 frd_block_find_free(struct frd_block_map *list, u32 start, u32 end, u32 size)
{
	u32 phase = start % size, limit = (end - phase) / size;
	const struct frd_block_map *own = frd_block_map_of(list, phase);

	for (u32 bit = start / size; bit < limit; bit++) {
		if (own)
			bit = find_next_zero_bit(own->bits, limit, bit);
		if (bit < limit && !frd_block_overlaps(list, phase + bit * size, size))
			return phase + bit * size;
	}
	return 0;
}

/* Reserves a random one of the free blocks that lie in a row in [@start, @end), for @block. */
static int frd_block_reserve(struct frd_cgn *cgn, struct frd_port_block *block, u32 start, u32 end,
			     u32 size)
{
	struct frd_block_map *list, *map = NULL;
	u32 first;

	if (start + size > end)
		return -EEXIST;
	first = start + reciprocal_scale(get_random_u32(), (end - start) / size) * size;

	xa_lock(&cgn->block_ports);
	list = xa_load(&cgn->block_ports, ntohl(block->addr));
	first = frd_block_find_free(list, first, end, size) ?:
		frd_block_find_free(list, start, first, size);
	if (first)
		map = frd_block_map_of(list, first % size) ?:
		      frd_block_map_new(cgn, block->addr, list, first % size, size);
	if (map) {
		__set_bit(first / size, map->bits);
		map->taken++;
	}
	xa_unlock(&cgn->block_ports);

	block->ports = (struct frd_port_range){ first, first + size - 1 };
	return map ? 0 : first ? -ENOMEM : -EEXIST;
}

static void frd_block_unreserve(struct frd_cgn *cgn, const struct frd_port_block *block)
{
	u32 size = frd_block_ports(block), first = block->ports.first;
	struct frd_block_map *list, **link = &list, *map;

	xa_lock(&cgn->block_ports);
	list = xa_load(&cgn->block_ports, ntohl(block->addr));
	while ((*link)->phase != first % size)
		link = &(*link)->next;
	map = *link;
	__clear_bit(first / size, map->bits);
	if (!--map->taken) {
		*link = map->next;
		kfree(map);
		/* Replacing or erasing an entry allocates nothing. */
		__xa_store(&cgn->block_ports, ntohl(block->addr), list, GFP_NOWAIT);
	}
	xa_unlock(&cgn->block_ports);
}

/* Where @pool's blocks of @addr begin: after the deterministic ranges, if there are any. */
static u32 frd_blocks_start(const struct frd_config *cfg, const struct frd_pool *pool, __be32 addr)
{
	return max_t(u32, frd_pool_ports(&cfg->pools, pool, addr).first,
		     cfg->deterministic.overflow);
}

/*
 * Takes a block of @addr in [@start, @end) for the subscriber, and claims @port of it, or any port
 * if that is FRD_NO_PORT.
 */
static int frd_block_take(struct frd_port_search *search, __be32 addr, u32 start, u32 end, int port)
{
	struct frd_subscriber *subscriber = search->mapping->subscriber;
	const struct frd_settings *s = &search->cfg->settings;
	struct frd_port_block *block, new = { .addr = addr, .prefix_len = s->quota_prefix };
	struct frd_cgn *cgn = search->cgn;
	u32 count = 0;
	int ret;

	for (block = subscriber->blocks; block; block = block->next)
		if (++count == FRD_BLOCKS_MAX)
			return -EDQUOT;
	ret = frd_block_reserve(cgn, &new, start, end, s->port_block);
	if (ret)
		return ret;

	block = frd_memcg_zalloc(cgn->fd, sizeof(*block));
	search->probes = 0;
	ret = !block ? -ENOMEM : port != FRD_NO_PORT ? frd_port_try(search, port) :
				 frd_port_in_range(search, addr, new.ports);
	if (ret) {
		kfree(block);
		frd_block_unreserve(cgn, &new);
		return ret;
	}
	new.used[frd_protocol_index(search->mapping->outside.protocol)] = 1;
	new.next = subscriber->blocks;
	*block = new;
	subscriber->blocks = block;
	atomic_inc(&cgn->blocks);
	return 0;
}

static int frd_block_of_address(struct frd_port_search *search, __be32 addr)
{
	const struct frd_pools *pools = &search->cfg->pools;
	const struct frd_pool *pool = frd_pools_first(pools, addr);
	int ret = -EEXIST;

	for (; pool && ret == -EEXIST; pool = frd_pools_next(pools, pool))
		ret = frd_block_take(search, addr, frd_blocks_start(search->cfg, pool, addr),
				     pool->ports.last + 1, FRD_NO_PORT);
	return ret;
}

int frd_block_choose(struct frd_port_search *search, __be32 paired)
{
	u32 protocol = frd_protocol_index(search->mapping->outside.protocol);
	struct frd_port_block *block = search->mapping->subscriber->blocks;

	for (; block; block = block->next) {
		int ret = block->used[protocol] == frd_block_ports(block) ? -EEXIST :
			  frd_port_in_range(search, block->addr, block->ports);

		block->used[protocol] += !ret;
		if (ret != -EEXIST)
			return ret;
	}
	return frd_each_address(search, paired, frd_block_of_address);
}

int frd_block_restore(struct frd_port_search *search)
{
	const struct frd_outside *outside = &search->mapping->outside;
	struct frd_port_block *block = *frd_block_link(search->mapping);
	u32 size = search->cfg->settings.port_block, first;
	const struct frd_pool *pool;
	int ret;

	if (block) {
		ret = frd_port_try(search, outside->port);
		block->used[frd_protocol_index(outside->protocol)] += !ret;
		return ret;
	}
	pool = frd_pools_find(&search->cfg->pools, outside->addr, outside->port);
	first = pool ? frd_blocks_start(search->cfg, pool, outside->addr) : FRD_PORTS;
	if (outside->port < first)
		return -EEXIST;
	first += rounddown(outside->port - first, size);
	return frd_block_take(search, outside->addr, first,
			      min_t(u32, first + size, pool->ports.last + 1), outside->port);
}

bool frd_block_describe(const struct frd_mapping *mapping, struct frd_cgn_event *event)
{
	const struct frd_port_block *block = *frd_block_link(mapping);

	if (frd_block_used(block) > 1)
		return false;
	ipv6_addr_prefix(&event->inside.addr, &mapping->inside.addr, block->prefix_len);
	event->prefix_len = block->prefix_len;
	event->outside = (struct frd_outside){ block->addr, block->ports.first };
	event->last_port = block->ports.last;
	return true;
}

void frd_block_put(struct frd_cgn *cgn, const struct frd_mapping *mapping)
{
	struct frd_port_block **link = frd_block_link(mapping), *block = *link;

	block->used[frd_protocol_index(mapping->outside.protocol)]--;
	if (frd_block_used(block))
		return;
	*link = block->next;
	frd_block_unreserve(cgn, block);
	atomic_dec(&cgn->blocks);
	kfree(block);
}
