// SPDX-License-Identifier: GPL-2.0
/* Opens and deletes sessions, with their mappings and subscribers, and applies the limits. */
#include "cgn/session.h"

#include <net/ipv6.h>

#include "cgn/hash.h"
#include "cgn/host.h"
#include "cgn/mapping.h"
#include "cgn/port_block.h"
#include "cgn/syn.h"
#include "cgn/table.h"
#include "dev/memcg.h"
#include "dev/stats.h"

/* The memory cost of a session depends on these fitting their slab objects. */
static_assert(sizeof(struct frd_session) <= 64 && sizeof(struct frd_mapping) <= 64 &&
	      sizeof(struct frd_subscriber) <= 32);

/**
 * struct frd_slot - the result of looking up a new session under the shard's lock
 * @shard: the locked shard
 * @mapping: the existing mapping, which may be held, or NULL
 * @subscriber: the existing subscriber, or NULL
 * @place: where the session would go in @shard
 */
struct frd_slot {
	struct frd_shard *shard;
	struct frd_mapping *mapping;
	struct frd_subscriber *subscriber;
	struct frd_place place;
};

static struct frd_subscriber *frd_subscriber_if(const struct frd_session *neighbour,
						const struct in6_addr *addr, u32 len)
{
	return neighbour && ipv6_prefix_equal(&neighbour->mapping->inside.addr, addr, len) ?
	       neighbour->mapping->subscriber : NULL;
}

static void frd_slot_lock(struct frd_cgn *cgn, const struct frd_settings *s,
			  const struct frd_tuple *tuple, struct frd_slot *slot)
	__acquires(&slot->shard->lock)
{
	const struct in6_addr *addr = &tuple->inside.addr;
	struct in6_addr prefix = frd_prefix6_of(addr, s->quota_prefix);
	u32 index = frd_hash_finish(frd_hash_addr6(&prefix), 0) % FRD_SHARDS;

	/* A mapping created before quota-prefix changed stays in its original shard. */
	for (;; index = slot->mapping->shard) {
		slot->shard = &cgn->shards[index];
		spin_lock(&slot->shard->lock);
		slot->mapping = frd_mapping_of_inside(cgn, &tuple->inside);
		if (!slot->mapping || slot->mapping->shard == index)
			break;
		spin_unlock(&slot->shard->lock);
	}

	frd_shard_find_place(slot->shard, tuple, &slot->place);
	slot->subscriber = slot->mapping ? slot->mapping->subscriber :
			   frd_subscriber_if(slot->place.prev, addr, s->quota_prefix) ?:
			   frd_subscriber_if(slot->place.next, addr, s->quota_prefix);
}

/* Whether a session that is opened in @slot is its mapping's first. */
static bool frd_slot_is_unused(const struct frd_slot *slot)
{
	return !slot->mapping || slot->mapping->held;
}

static u32 frd_now_us(void)
{
	return (u32)jiffies * (u32)(USEC_PER_SEC / HZ);
}

/*
 * mapping-rate's token bucket is one time: each mapping adds its share of a second to
 * @busy_until, which may be up to a second ahead. This is how far ahead one more would put it.
 */
static u32 frd_rate_ahead(const struct frd_subscriber *subscriber, u32 rate)
{
	u32 ahead = subscriber->busy_until - frd_now_us();

	return (ahead > USEC_PER_SEC ? 0 : ahead) + (u32)USEC_PER_SEC / rate;
}

/* Inbound sessions may fill only half the table, so that they cannot lock subscribers out. */
static u32 frd_inbound_max(const struct frd_settings *s)
{
	return DIV_ROUND_UP(s->max_sessions, 2);
}

static enum frd_counter frd_check_limits(const struct frd_cgn *cgn, const struct frd_settings *s,
					 const struct frd_slot *slot,
					 const struct frd_new_session *req)
{
	const struct frd_subscriber *subscriber = slot->subscriber;
	bool inbound = req->side == FRD_SIDE_IPV4;

	if (subscriber && frd_slot_is_unused(slot) && !req->is_static) {
		if (subscriber->mappings >= s->quota)
			return FRD_C_DROP_NAT_QUOTA;
		if (s->mapping_rate && !req->restored &&
		    frd_rate_ahead(subscriber, s->mapping_rate) > USEC_PER_SEC)
			return FRD_C_DROP_NAT_RATE;
	}
	if (subscriber && subscriber->sessions[req->side] >= FRD_SESSIONS_PER_QUOTA * s->quota)
		return inbound ? FRD_C_DROP_NAT_INBOUND_LIMIT : FRD_C_DROP_NAT_SESSION_QUOTA;
	if (inbound && atomic_read(&cgn->inbound) >= frd_inbound_max(s))
		return FRD_C_DROP_NAT_INBOUND_LIMIT;
	if (atomic_read(&cgn->sessions) >= s->max_sessions)
		return FRD_C_DROP_NAT_MAX_SESSIONS;
	return FRD_C_NONE;
}

static void frd_mapping_free(struct rcu_head *rcu)
{
	struct frd_session *session = container_of(rcu, typeof(*session), rcu);

	kfree(session->mapping);
	kfree(session);
}

/* A mapping has no room for an rcu_head, so it is freed with its last session. */
static void frd_mapping_free_rcu(struct frd_session *last)
{
	call_rcu(&last->rcu, frd_mapping_free);
}

static void frd_hold_end(struct frd_cgn *cgn, struct frd_session *placeholder)
{
	struct frd_mapping *mapping = placeholder->mapping;

	rb_erase(&placeholder->node, &cgn->shards[mapping->shard].sessions);
	mapping->subscriber->held--;
	atomic_dec(&cgn->held);
}

/* The inside address and port of a held mapping get it back. */
static void frd_mapping_revive(struct frd_cgn *cgn, struct frd_slot *slot)
{
	struct frd_session *placeholder = slot->place.prev;

	if (!placeholder || placeholder->mapping != slot->mapping)
		placeholder = slot->place.next;
	frd_hold_end(cgn, placeholder);
	kfree_rcu(placeholder, rcu);
	WRITE_ONCE(slot->mapping->held, false);
}

/* Adds a new session to its shard and to the counts. Cannot fail. */
static void frd_session_link(struct frd_cgn *cgn, const struct frd_settings *s,
			     struct frd_slot *slot, struct frd_session *session,
			     const struct frd_new_session *req)
{
	struct frd_subscriber *subscriber = slot->subscriber;
	struct frd_mapping *mapping = session->mapping;
	bool first = frd_slot_is_unused(slot);

	rb_link_node(&session->node, slot->place.parent, slot->place.link);
	rb_insert_color(&session->node, &slot->shard->sessions);
	if (mapping->held)
		frd_mapping_revive(cgn, slot);
	slot->mapping = mapping;
	if (!subscriber->sessions[req->side]++ && !subscriber->sessions[!req->side])
		atomic_inc(&cgn->subscribers);
	if (req->side == FRD_SIDE_IPV4)
		atomic_inc(&cgn->inbound);
	if (req->side == FRD_SIDE_IPV6 || first)
		mapping->used = jiffies;
	if (!first)
		return;

	atomic_inc(&cgn->mappings);
	if (!req->is_static || !subscriber->ipv4)
		subscriber->ipv4 = mapping->outside.addr;
	subscriber->mappings += !req->is_static;
	if (s->mapping_rate && !req->is_static && !req->restored)
		subscriber->busy_until = frd_now_us() + frd_rate_ahead(subscriber, s->mapping_rate);
}

static void frd_session_init(struct frd_cgn *cgn, const struct frd_settings *s,
			     struct frd_session *session, const struct frd_new_session *req)
{
	u32 timeout;

	session->tuple = req->tuple.v4;
	session->tuple.outside = session->mapping->outside;
	session->stamp = jiffies;
	session->state = req->state;
	if (req->side == FRD_SIDE_IPV4)
		session->state |= FRD_SESSION_INBOUND |
				  (req->unconfirmed ? FRD_SESSION_UNCONFIRMED : 0);
	else if (!req->restored && frd_syn_remove(cgn, &session->tuple))
		session->state = FRD_TCP_ESTABLISHED;

	if (req->restored) {
		timeout = frd_session_timeout(session, session->state, s);
		session->stamp -= timeout - min(req->expires, timeout / HZ) * HZ;
	}
}

static enum frd_counter frd_session_create(struct frd_cgn *cgn, const struct frd_config *cfg,
					   struct frd_slot *slot, const struct frd_new_session *req)
{
	struct frd_subscriber *subscriber = slot->subscriber ?:
					    frd_memcg_zalloc(cgn->fd, sizeof(*subscriber));
	struct frd_mapping *mapping = slot->mapping ?: frd_memcg_zalloc(cgn->fd, sizeof(*mapping));
	struct frd_session *session = frd_memcg_zalloc(cgn->fd, sizeof(*session));
	enum frd_counter reason = FRD_C_DROP_NO_MEMORY;
	bool seen = false;

	if (!subscriber || !mapping || !session)
		goto undo;
	session->mapping = mapping;
	if (!slot->mapping) {
		mapping->subscriber = subscriber;
		mapping->shard = slot->shard - cgn->shards;
		reason = frd_mapping_add(cgn, cfg, mapping, req);
		seen = !reason || reason == FRD_C_DROP_NO_MEMORY;
		if (reason)
			goto undo;
	}
	frd_session_init(cgn, &cfg->settings, session, req);
	if (!frd_tuple_insert(cgn, session)) {
		slot->subscriber = subscriber;
		frd_session_link(cgn, &cfg->settings, slot, session, req);
		return FRD_C_NONE;
	}

	reason = FRD_C_DROP_NO_MEMORY;
	if (!slot->mapping)
		frd_mapping_remove(cgn, mapping);
undo:
	if (!slot->subscriber)
		kfree(subscriber);
	if (seen) {
		frd_mapping_free_rcu(session);
		return reason;
	}
	if (!slot->mapping)
		kfree(mapping);
	kfree(session);
	return reason;
}

/* Repeats the caller's lockless lookups, whose results may have changed before the lock. */
static enum frd_counter frd_session_open_locked(struct frd_cgn *cgn,
						const struct frd_config *cfg,
						struct frd_slot *slot,
						struct frd_new_session *req)
{
	struct frd_outside *outside = &req->tuple.v4.outside;
	bool differs = slot->mapping && !frd_outside_equal(&slot->mapping->outside, outside);
	enum frd_counter reason;

	if (req->restored && differs)
		return FRD_C_DROP_NAT_EXHAUSTED;
	if (!req->restored && req->side == FRD_SIDE_IPV4 &&
	    (frd_slot_is_unused(slot) ? !req->is_static : differs))
		return FRD_C_DROP_NAT_NO_MAPPING;
	if (slot->mapping) {
		/* The garbage collector is about to delete it, and may be past the new session. */
		if (frd_mapping_check(slot->mapping, cfg))
			return FRD_C_DROP_NAT_NO_MAPPING;
		*outside = slot->mapping->outside;
		if (frd_session_find(cgn, &req->tuple.v4))
			return FRD_C_NONE;
		if (cfg->pools.host_count && !req->is_static &&
		    frd_host_uses_tuple(cgn->fd, &cfg->pools, &req->tuple.v4))
			return FRD_C_DROP_NAT_EXHAUSTED;
	}
	reason = frd_check_limits(cgn, &cfg->settings, slot, req);
	if (reason)
		return reason;

	/* Other shards may pass the check above concurrently, and max-sessions is exact. */
	reason = FRD_C_DROP_NAT_MAX_SESSIONS;
	if (atomic_inc_return(&cgn->sessions) <= cfg->settings.max_sessions)
		reason = frd_session_create(cgn, cfg, slot, req);
	if (reason)
		atomic_dec(&cgn->sessions);
	else
		*outside = slot->mapping->outside;
	return reason;
}

static void frd_describe_mapping(const struct frd_mapping *mapping, enum frd_event type,
				 struct frd_cgn_event *event)
{
	if (mapping->kind == FRD_MAPPING_DYNAMIC)
		*event = (struct frd_cgn_event){ type, mapping->inside, mapping->outside };
}

static void frd_describe_block(const struct frd_mapping *mapping, enum frd_event type,
			       struct frd_cgn_event *event)
{
	if (mapping->kind == FRD_MAPPING_BLOCK && frd_block_describe(mapping, event))
		event->type = type;
}

enum frd_counter frd_session_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				  struct frd_new_session *req)
{
	const struct frd_dev *fd = cgn->fd;
	struct frd_cgn_event event = {};
	enum frd_counter reason;
	struct frd_slot slot;
	bool first, new_port;
	u64 time = 0;

	frd_slot_lock(cgn, &cfg->settings, &req->tuple, &slot);
	first = frd_slot_is_unused(&slot) && !req->is_static;
	new_port = !slot.mapping;
	reason = frd_session_open_locked(cgn, cfg, &slot, req);
	if (!reason && first)
		frd_describe_mapping(slot.mapping, FRD_EVENT_MAPPING_ADD, &event);
	if (!reason && new_port)
		frd_describe_block(slot.mapping, FRD_EVENT_BLOCK_ADD, &event);
	if (event.type && fd->ops->has_mapping_listeners(fd))
		time = ktime_get_real_ns();
	spin_unlock(&slot.shard->lock);

	if (!reason && first)
		frd_count(fd, FRD_C_NAT_MAPPINGS);
	if (event.type == FRD_EVENT_BLOCK_ADD)
		frd_count(fd, FRD_C_NAT_BLOCKS);
	if (time)
		fd->ops->notify_mapping(fd, &event, time);
	return reason;
}

enum frd_counter frd_session_may_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				      struct frd_new_session *req)
{
	enum frd_counter reason;
	struct frd_slot slot;
	__be32 addr;

	local_bh_disable();
	frd_slot_lock(cgn, &cfg->settings, &req->tuple, &slot);
	reason = frd_check_limits(cgn, &cfg->settings, &slot, req);
	addr = frd_mapping_address(cgn, cfg, slot.subscriber, &req->tuple.inside);
	spin_unlock(&slot.shard->lock);
	local_bh_enable();

	if (req->mapped || reason)
		return reason;
	req->tuple.v4.outside.addr = addr;
	return addr ? FRD_C_NONE : FRD_C_DROP_NAT_EXHAUSTED;
}

/* Takes a session that is not a placeholder out of the hash table and the counts. */
static void frd_session_end(struct frd_cgn *cgn, struct frd_session *session)
{
	bool inbound = READ_ONCE(session->state) & FRD_SESSION_INBOUND;
	enum frd_side side = inbound ? FRD_SIDE_IPV4 : FRD_SIDE_IPV6;
	struct frd_subscriber *subscriber = session->mapping->subscriber;

	frd_tuple_remove(cgn, session);
	atomic_dec(&cgn->sessions);
	if (inbound)
		atomic_dec(&cgn->inbound);
	if (!--subscriber->sessions[side] && !subscriber->sessions[!side])
		atomic_dec(&cgn->subscribers);
}

/*
 * RFC 6888 REQ-8, which exempts ports that never change owner. Only the garbage collector adds to
 * @cgn->held, so the limit is exact.
 */
static bool frd_hold_begin(struct frd_cgn *cgn, struct frd_mapping *mapping,
			   const struct frd_settings *s)
{
	if (mapping->kind == FRD_MAPPING_STATIC || mapping->kind == FRD_MAPPING_DETERMINISTIC ||
	    !s->port_hold || mapping->subscriber->held >= s->quota ||
	    atomic_read(&cgn->held) >= s->max_held_ports)
		return false;
	atomic_inc(&cgn->held);
	mapping->subscriber->held++;
	mapping->used = jiffies;
	WRITE_ONCE(mapping->held, true);
	return true;
}

void frd_session_delete(struct frd_cgn *cgn, struct frd_session *session,
			const struct frd_settings *hold, struct frd_cgn_event *event)
{
	struct frd_mapping *mapping = session->mapping;
	struct frd_subscriber *subscriber = mapping->subscriber;
	struct rb_root *tree = &cgn->shards[mapping->shard].sessions;

	event->type = FRD_EVENT_UNSPEC;
	if (mapping->held) {
		frd_hold_end(cgn, session);
	} else {
		frd_session_end(cgn, session);
		if (!frd_session_is_alone(session)) {
			rb_erase(&session->node, tree);
			kfree_rcu(session, rcu);
			return;
		}
		subscriber->mappings -= mapping->kind != FRD_MAPPING_STATIC;
		atomic_dec(&cgn->mappings);
		frd_describe_mapping(mapping, FRD_EVENT_MAPPING_DEL, event);
		if (hold && frd_hold_begin(cgn, mapping, hold))
			return;
		rb_erase(&session->node, tree);
	}

	frd_describe_block(mapping, FRD_EVENT_BLOCK_DEL, event);
	frd_mapping_remove(cgn, mapping);
	frd_mapping_free_rcu(session);
	if (!subscriber->sessions[0] && !subscriber->sessions[1] && !subscriber->held)
		kfree(subscriber);
}
