// SPDX-License-Identifier: GPL-2.0
#include "jool_pool.h"

/* Narrows @pool to what it shares with @other. False if they share no address. */
static bool frd_pool_narrow(struct frd_pool *pool, const struct frd_pool *other)
{
	if ((pool->ipv4 ^ other->ipv4) & frd_mask4(pool->len) & frd_mask4(other->len))
		return false;
	if (other->len > pool->len) {
		pool->ipv4 = other->ipv4;
		pool->len = other->len;
	}
	if (other->ports.first > pool->ports.first)
		pool->ports.first = other->ports.first;
	if (other->ports.last < pool->ports.last)
		pool->ports.last = other->ports.last;
	return true;
}

static u64 frd_pool_port_count(const struct frd_pool *pool)
{
	if (pool->ports.first > pool->ports.last)
		return 0;
	return BIT_ULL(32 - pool->len) * (pool->ports.last - pool->ports.first + 1);
}

/* Returns how many of the pools' ports are also @entry's. */
static u64 frd_jool_compare(struct frd_draft *draft, const struct frd_jool_entry *entry)
{
	const struct frd_pools *pools = &draft->change.cfg.pools;
	u64 addresses = 0, ports = 0;

	for (u32 i = 0; i < pools->count; i++) {
		struct frd_pool shared = entry->pool;

		if (!frd_pool_narrow(&shared, &pools->items[i]))
			continue;
		addresses += BIT_ULL(32 - shared.len);
		ports += frd_pool_port_count(&shared);
	}
	if (addresses < BIT_ULL(32 - entry->pool.len) && entry->protocol != IPPROTO_ICMP)
		frd_draft_note(draft, entry->pool.tag, 0,
			       "pool4 gives TCP and UDP no port in common on all of %s; a pool is for both, so give them the same entries",
			       frd_prefix4_text(entry->pool.ipv4, entry->pool.len).s);
	else if (ports < frd_pool_port_count(&entry->pool))
		frd_file_warn(draft, entry->pool.tag,
			      "pool4's %s ports %u-%u do not all carry over; a pool has those that both TCP and UDP have",
			      frd_prefix4_text(entry->pool.ipv4, entry->pool.len).s,
			      entry->pool.ports.first, entry->pool.ports.last);
	return ports;
}

void frd_jool_give_pools(struct frd_draft *draft, const struct frd_vec *entries)
{
	const struct frd_jool_entry *first = entries->items, *end = first + entries->count;
	struct frd_statement statement = { .kind = FRD_STATEMENT_RECORD };
	struct frd_pool *pool = &statement.record.pool;
	u64 ports = 0, echo_ids = 0;

	statement.record.kind = FRD_RECORD_POOL;
	for (const struct frd_jool_entry *tcp = first; tcp < end; tcp++) {
		for (const struct frd_jool_entry *udp = first; udp < end; udp++) {
			*pool = tcp->pool;
			if (tcp->protocol != IPPROTO_TCP || udp->protocol != IPPROTO_UDP ||
			    !frd_pool_narrow(pool, &udp->pool) || !frd_pool_port_count(pool))
				continue;
			ports += frd_pool_port_count(pool);
			frd_draft_add(draft, &statement, tcp->pool.tag);
		}
	}
	for (const struct frd_jool_entry *entry = first; entry < end; entry++) {
		u64 shared = frd_jool_compare(draft, entry);

		echo_ids += entry->protocol == IPPROTO_ICMP ? shared : 0;
	}
	if (echo_ids < ports)
		frd_file_warn(draft, 0,
			      "pings take their IDs from all of a pool's ports, though pool4 gives ICMP fewer");
}

void frd_jool_give_host(struct frd_draft *draft)
{
	struct frd_statement statement = {
		.kind = FRD_STATEMENT_RECORD, .record = frd_record_blank(FRD_RECORD_POOL),
	};
	struct frd_pools *set = &draft->change.cfg.pools;
	struct frd_static *fixed = set->statics;
	__be32 host = set->static_count ? fixed->ipv4 : 0;

	frd_draft_add(draft, &statement, 0);
	frd_file_warn(draft, 0,
		      "an empty pool4 becomes pool auto: the source address of the default route, where Jool takes that of each destination's route");
	for (u32 i = 0; i < set->static_count; i++, fixed++) {
		if (fixed->ipv4 != host)
			frd_draft_note(draft, fixed->tag, 0,
				       "bib has both %s and %s, and pool auto is one address; add a pool4 with both",
				       frd_ipv4_text(host).s, frd_ipv4_text(fixed->ipv4).s);
		else
			frd_file_warn(draft, fixed->tag,
				      "bib's %s becomes auto; it must be the source address of the default route",
				      frd_ipv4_text(host).s);
		fixed->ipv4 = 0;
	}
}
