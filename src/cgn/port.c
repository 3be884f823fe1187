// SPDX-License-Identifier: GPL-2.0
/*
 * Allocates a mapping's IPv4 address and port: RFC 6146 section 3.5.1.1.
 *
 * Ports are picked at random until insertion into the mapping table succeeds. An address where
 * that keeps failing gets a bitmap of the ports found in use, so that its last free port is
 * still found in a few steps, while a large, lightly used pool costs no memory.
 *
 * A bit is set before the insertion is tried, and cleared after the mapping has been removed.
 * So a free port's bit is never left set, and no lock is needed.
 */
#include "cgn/port.h"

#include <linux/bitmap.h>

#include "cgn/host.h"
#include "cgn/table.h"
#include "dev/memcg.h"
#include "packet/random.h"

#define FRD_WELL_KNOWN_PORTS	1024
#define FRD_BITMAP_AFTER	8	/* failed random picks */
#define FRD_STEPS_MAX		16	/* in order, between two random picks */
#define FRD_PROBES_MAX		256	/* for one packet */
#define FRD_ADDRESSES_TRIED	16	/* for a subscriber who has none yet */

struct frd_port_bitmap {
	unsigned long *bits;
	struct rcu_head rcu;
};

void frd_ports_init(struct frd_cgn *cgn)
{
	gfp_t charged = frd_in_userns(cgn->fd) ? XA_FLAGS_ACCOUNT : 0;

	for (int i = 0; i < ARRAY_SIZE(cgn->taken); i++)
		xa_init_flags(&cgn->taken[i], XA_FLAGS_LOCK_BH | charged);
	xa_init_flags(&cgn->block_ports, XA_FLAGS_LOCK_BH | charged);
}

/* An insertion that ran out of memory may have left empty nodes. */
void frd_ports_destroy(struct frd_cgn *cgn)
{
	for (int i = 0; i < ARRAY_SIZE(cgn->taken); i++)
		xa_destroy(&cgn->taken[i]);
	xa_destroy(&cgn->block_ports);
}

static struct xarray *frd_port_bitmaps(struct frd_cgn *cgn, u16 protocol)
{
	return &cgn->taken[frd_protocol_index(protocol)];
}

/* Even ports come first, so that the ports of one parity in a range are a run of bits. */
static u32 frd_port_bit(u32 port)
{
	return (port & 1) * (FRD_PORTS / 2) + port / 2;
}

static u16 frd_bit_port(u32 bit)
{
	return bit % (FRD_PORTS / 2) * 2 + bit / (FRD_PORTS / 2);
}

static void frd_port_bitmap_free(struct rcu_head *rcu)
{
	struct frd_port_bitmap *taken = container_of(rcu, typeof(*taken), rcu);

	kfree(taken->bits);
	kfree(taken);
}

/* Returns NULL if allocation fails, or if another CPU has inserted a bitmap first. */
static struct frd_port_bitmap *frd_port_bitmap_new(const struct frd_dev *fd, struct xarray *bitmaps,
						   __be32 addr)
{
	struct frd_port_bitmap *taken = frd_memcg_zalloc(fd, sizeof(*taken));
	struct mem_cgroup *old_memcg;
	bool inserted;

	if (!taken)
		return NULL;
	taken->bits = frd_memcg_zalloc(fd, BITS_TO_BYTES(FRD_PORTS));
	old_memcg = frd_memcg_enter(fd);
	inserted = taken->bits &&
		   !xa_insert_bh(bitmaps, ntohl(addr), taken, GFP_NOWAIT | __GFP_NOWARN);
	frd_memcg_leave(old_memcg);
	if (inserted)
		return taken;
	frd_port_bitmap_free(&taken->rcu);
	return NULL;
}

void frd_port_release(struct frd_cgn *cgn, const struct frd_outside *outside)
{
	struct frd_port_bitmap *taken;

	/* Pairs with test_and_set_bit() in frd_port_pick_random(). */
	smp_mb();
	taken = xa_load(frd_port_bitmaps(cgn, outside->protocol), ntohl(outside->addr));
	if (taken)
		clear_bit(frd_port_bit(outside->port), taken->bits);
}

void frd_ports_free_bitmaps(struct frd_cgn *cgn, bool all)
{
	struct frd_port_bitmap *taken;
	unsigned long addr;

	for (int i = 0; i < ARRAY_SIZE(cgn->taken); i++) {
		xa_for_each(&cgn->taken[i], addr, taken) {
			if (all || bitmap_empty(taken->bits, FRD_PORTS)) {
				xa_erase_bh(&cgn->taken[i], addr);
				call_rcu(&taken->rcu, frd_port_bitmap_free);
			}
			cond_resched();
		}
	}
}

__be32 frd_address_choose(const struct frd_cgn *cgn, const struct frd_config *cfg, __be32 paired,
			  const struct in6_addr *host)
{
	struct in6_addr prefix __aligned(SIPHASH_ALIGNMENT);
	u32 size, hash;

	if (frd_pools_first(&cfg->pools, paired))
		return paired;
	prefix = frd_prefix6_of(host, cfg->settings.quota_prefix);
	hash = siphash(&prefix, sizeof(prefix), &cgn->secret);
	size = frd_pools_size(&cfg->pools);
	return size ? frd_pools_nth(&cfg->pools, hash % size) : 0;
}

static __be32 frd_first_address(const struct frd_port_search *search, __be32 paired)
{
	return frd_address_choose(search->cgn, search->cfg, paired, &search->mapping->inside.addr);
}

int frd_port_try(struct frd_port_search *search, u16 port)
{
	struct frd_outside *outside = &search->mapping->outside;
	const struct frd_pools *pools = &search->cfg->pools;
	struct frd_tuple4 tuple = search->tuple->v4;

	outside->port = port;
	tuple.outside = *outside;
	if (frd_static_by4(pools, outside->protocol, outside->addr, port))
		return -EEXIST;
	if (pools->host_count && frd_host_uses_tuple(search->cgn->fd, pools, &tuple))
		return -EBUSY;
	return frd_outside_insert(search->cgn, search->mapping);
}

/* The first clear bit in [@start, @end) from @bit on, going round; or @end. */
static u32 frd_next_free_bit(const struct frd_port_bitmap *taken, u32 start, u32 end, u32 bit)
{
	bit = find_next_zero_bit(taken->bits, end, bit);
	return bit < end ? bit : find_next_zero_bit(taken->bits, end, start);
}

/*
 * Claims a port whose bit index is in [@start, @end). The host's ports keep no bit, since nothing
 * would clear it. So after one of them the search takes some steps in order, and ends if it has
 * come round.
 */
static int frd_port_pick_random(struct frd_port_search *search, u32 start, u32 end)
{
	const struct frd_outside *outside = &search->mapping->outside;
	struct xarray *bitmaps = frd_port_bitmaps(search->cgn, outside->protocol);
	u32 bit = start, first_busy = end, steps = 0;

	for (u32 draws = 0; search->probes < FRD_PROBES_MAX; draws++) {
		struct frd_port_bitmap *taken = xa_load(bitmaps, ntohl(outside->addr));
		int ret;

		if (!taken && draws == FRD_BITMAP_AFTER)
			taken = frd_port_bitmap_new(search->cgn->fd, bitmaps, outside->addr);
		if (taken && first_busy != end && ++steps % FRD_STEPS_MAX) {
			bit++;
		} else {
			bit = start + reciprocal_scale(frd_random_u32(), end - start);
			first_busy = end;
		}
		if (taken)
			bit = frd_next_free_bit(taken, start, end, bit);
		if (taken && (bit == end || bit == first_busy))
			break;
		search->probes++;
		if (taken && test_and_set_bit(bit, taken->bits))
			continue;

		ret = frd_port_try(search, frd_bit_port(bit));
		if (taken && ret && ret != -EEXIST)
			clear_bit(bit, taken->bits);
		if (ret != -EEXIST && ret != -EBUSY)
			return ret;
		if (taken && ret == -EBUSY && first_busy == end)
			first_busy = bit;
	}
	return -EEXIST;
}

/* Claims a port of the mapping's address from @lowest to @highest, which is odd if @odd. */
static int frd_port_of_parity(struct frd_port_search *search, int lowest, int highest, bool odd)
{
	const struct frd_pools *pools = &search->cfg->pools;
	__be32 addr = search->mapping->outside.addr;
	const struct frd_pool *pool;
	int ret = -EEXIST;

	if (lowest > highest)
		return ret;
	for (pool = frd_pools_first(pools, addr); pool && ret == -EEXIST;
	     pool = frd_pools_next(pools, pool)) {
		struct frd_port_range ports = frd_pool_ports(pools, pool, addr);
		int first = max_t(int, ports.first, lowest), last = min_t(int, ports.last, highest);

		first += (first & 1) != odd;
		last -= (last & 1) != odd;
		if (first <= last)
			ret = frd_port_pick_random(search, frd_port_bit(first),
						   frd_port_bit(last) + 1);
	}
	return ret;
}

/* Prefers the inside port's range (well-known or not) for TCP and UDP, then its parity for UDP. */
int frd_port_in_range(struct frd_port_search *search, __be32 addr, struct frd_port_range range)
{
	const struct frd_inside *inside = &search->mapping->inside;
	bool low = inside->protocol != IPPROTO_ICMP && inside->port < FRD_WELL_KNOWN_PORTS;
	bool odd = (inside->protocol == IPPROTO_UDP ? inside->port : frd_random_u16()) & 1;
	int ret = -EEXIST;

	search->mapping->outside.addr = addr;
	for (int other = 0; ret == -EEXIST && other < 4; other++) {
		int first = range.first, last = range.last;

		if (low ^ (other >> 1))
			last = min(last, FRD_WELL_KNOWN_PORTS - 1);
		else
			first = max(first, FRD_WELL_KNOWN_PORTS);
		ret = frd_port_of_parity(search, first, last, odd ^ (other & 1));
	}
	return ret;
}

static int frd_port_of_address(struct frd_port_search *search, __be32 addr)
{
	return frd_port_in_range(search, addr, (struct frd_port_range){ 0, U16_MAX });
}

int frd_each_address(struct frd_port_search *search, __be32 paired,
		     int (*claim)(struct frd_port_search *search, __be32 addr))
{
	const struct frd_pools *pools = &search->cfg->pools;
	__be32 addr = frd_first_address(search, paired);
	int ret = addr ? claim(search, addr) : -EEXIST;
	u32 size, from;

	/* RFC 6888 REQ-2: a subscriber whose address is full gets no second one. */
	if (ret != -EEXIST || frd_pools_first(pools, paired))
		return ret;
	size = frd_pools_size(pools);
	from = reciprocal_scale(get_random_u32(), size);
	for (u32 i = 0; ret == -EEXIST && i < min_t(u32, size, FRD_ADDRESSES_TRIED); i++)
		ret = claim(search, frd_pools_nth(pools, (from + i) % size));
	return ret;
}

int frd_port_choose(struct frd_port_search *search, __be32 paired, __be32 syn_addr)
{
	const struct frd_pools *pools = &search->cfg->pools;
	u16 port = search->mapping->inside.port;

	if (syn_addr && syn_addr == frd_first_address(search, paired) &&
	    frd_pools_find(pools, syn_addr, port)) {
		search->mapping->outside.addr = syn_addr;
		if (!frd_port_try(search, port))
			return 0;
	}
	return frd_each_address(search, paired, frd_port_of_address);
}
