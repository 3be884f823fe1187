// SPDX-License-Identifier: GPL-2.0
/* Lookup, creation and deletion of NAT64 mappings (BIB entries) and sessions, and their limits. */
#include "cgn/session.h"

#include <net/ipv6.h>

#include "cgn/port.h"
#include "cgn/syn.h"
#include "dev/memcg.h"
#include "dev/stats.h"

/* The memory cost of a session depends on both structures fitting 64-byte slab objects. */
static_assert(sizeof(struct frd_session) <= 64 && sizeof(struct frd_mapping) <= 64);

static hsiphash_key_t frd_hash_key __read_mostly;

/* Remote hosts choose the keys, and jhash has collisions that hold for any seed. */
static __always_inline u32 frd_keyed_hash(const void *data, u32 len, u32 seed)
{
	hsiphash_key_t key = { { frd_hash_key.key[0] ^ seed, frd_hash_key.key[1] } };

	return hsiphash(data, len, &key);
}

static __always_inline bool frd_outside_equal(const struct frd_outside *a,
					      const struct frd_outside *b)
{
	return a->addr == b->addr && a->port == b->port && a->protocol == b->protocol;
}

static __always_inline int frd_tuple_differs(struct rhashtable_compare_arg *arg, const void *obj)
{
	const struct frd_tuple4 *a = arg->key, *b = &((const struct frd_session *)obj)->tuple;

	return !frd_outside_equal(&a->outside, &b->outside) || a->remote != b->remote ||
	       a->remote_port != b->remote_port;
}

static __always_inline int frd_inside_differs(struct rhashtable_compare_arg *arg, const void *obj)
{
	const struct frd_inside *a = arg->key, *b = &((const struct frd_mapping *)obj)->inside;

	return !ipv6_addr_equal(&a->addr, &b->addr) || a->port != b->port ||
	       a->protocol != b->protocol;
}

static __always_inline int frd_outside_differs(struct rhashtable_compare_arg *arg, const void *obj)
{
	return !frd_outside_equal(arg->key, &((const struct frd_mapping *)obj)->outside);
}

#define FRD_HASH_PARAMS(type, name, len) {			\
	.head_offset = offsetof(struct type, by_##name),	\
	.key_offset = offsetof(struct type, name),		\
	.key_len = len,						\
	.hashfn = frd_keyed_hash,				\
	.obj_cmpfn = frd_##name##_differs,			\
	.min_size = 256,					\
	.automatic_shrinking = true }

static const struct rhashtable_params frd_tuple_params =
	FRD_HASH_PARAMS(frd_session, tuple, FRD_TUPLE4_LEN);
static const struct rhashtable_params frd_inside_params =
	FRD_HASH_PARAMS(frd_mapping, inside, sizeof(struct frd_inside));
static const struct rhashtable_params frd_outside_params =
	FRD_HASH_PARAMS(frd_mapping, outside, sizeof(struct frd_outside));

int frd_sessions_init(struct frd_cgn *cgn)
{
	get_random_once(&frd_hash_key, sizeof(frd_hash_key));
	for (int i = 0; i < FRD_SHARDS; i++)
		spin_lock_init(&cgn->shards[i].lock);

	if (rhashtable_init(&cgn->by_tuple, &frd_tuple_params))
		return -ENOMEM;
	if (rhashtable_init(&cgn->by_inside, &frd_inside_params))
		goto undo_tuples;
	if (rhashtable_init(&cgn->by_outside, &frd_outside_params))
		goto undo_insides;
	return 0;

undo_insides:
	rhashtable_destroy(&cgn->by_inside);
undo_tuples:
	rhashtable_destroy(&cgn->by_tuple);
	return -ENOMEM;
}

void frd_sessions_destroy(struct frd_cgn *cgn)
{
	WARN_ON(atomic_read(&cgn->sessions) || atomic_read(&cgn->inbound) ||
		atomic_read(&cgn->mappings) || atomic_read(&cgn->subscribers));
	rhashtable_destroy(&cgn->by_outside);
	rhashtable_destroy(&cgn->by_inside);
	rhashtable_destroy(&cgn->by_tuple);
}

struct frd_session *frd_session_find(struct frd_cgn *cgn, const struct frd_tuple4 *key)
{
	return rhashtable_lookup(&cgn->by_tuple, key, frd_tuple_params);
}

struct frd_mapping *frd_mapping_of_inside(struct frd_cgn *cgn, const struct frd_inside *key)
{
	return rhashtable_lookup(&cgn->by_inside, key, frd_inside_params);
}

struct frd_mapping *frd_mapping_of_outside(struct frd_cgn *cgn, const struct frd_outside *key)
{
	return rhashtable_lookup(&cgn->by_outside, key, frd_outside_params);
}

/* The sort order of a shard's tree. The outside address and port are not compared. */
static int frd_session_order(const struct frd_tuple *tuple, const struct frd_session *session)
{
	int order = memcmp(&tuple->inside, &session->mapping->inside, sizeof(tuple->inside)) ?:
		    memcmp(&tuple->v4.remote, &session->tuple.remote, sizeof(__be32));

	return order ?: tuple->v4.remote_port - session->tuple.remote_port;
}

static struct frd_session *frd_session_at(const struct rb_node *node)
{
	return rb_entry_safe(node, struct frd_session, node);
}

static bool frd_session_before(struct rb_node *a, const struct rb_node *b)
{
	struct frd_tuple tuple = frd_session_tuple(frd_session_at(a));

	return frd_session_order(&tuple, frd_session_at(b)) < 0;
}

/* The first session that is not before @tuple. */
static struct frd_session *frd_session_from(const struct frd_shard *shard,
					    const struct frd_tuple *tuple)
{
	struct rb_node *node = shard->sessions.rb_node, *found = NULL;

	while (node) {
		if (frd_session_order(tuple, frd_session_at(node)) <= 0) {
			found = node;
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	return frd_session_at(found);
}

/**
 * struct frd_slot - the result of looking up an inside address and port under the shard's lock
 * @shard: the locked shard
 * @mapping: the existing mapping, or NULL
 * @subscriber: the existing subscriber, or NULL
 * @hash: the hash of the subscriber's prefix
 */
struct frd_slot {
	struct frd_shard *shard;
	struct frd_mapping *mapping;
	struct frd_subscriber *subscriber;
	u64 hash;
};

static void frd_slot_lock(struct frd_cgn *cgn, const struct frd_settings *s,
			  const struct frd_inside *inside, struct frd_slot *slot)
	__acquires(&slot->shard->lock)
{
	struct frd_tuple first __aligned(SIPHASH_ALIGNMENT) = {};
	struct frd_session *session;
	u32 index;

	ipv6_addr_prefix(&first.inside.addr, &inside->addr, s->quota_prefix);
	slot->hash = siphash(&first.inside.addr, sizeof(first.inside.addr), &cgn->secret);

	/* A mapping created before quota-prefix changed stays in its original shard. */
	for (index = slot->hash % FRD_SHARDS;; index = slot->mapping->shard) {
		slot->shard = &cgn->shards[index];
		spin_lock_bh(&slot->shard->lock);
		slot->mapping = frd_mapping_of_inside(cgn, inside);
		if (!slot->mapping || slot->mapping->shard == index)
			break;
		spin_unlock_bh(&slot->shard->lock);
	}

	if (slot->mapping) {
		slot->subscriber = slot->mapping->subscriber;
		return;
	}
	session = frd_session_from(slot->shard, &first);
	slot->subscriber = session && ipv6_prefix_equal(&session->mapping->inside.addr,
							&inside->addr, s->quota_prefix) ?
			   session->mapping->subscriber : NULL;
}

bool frd_mapping_has_peer(struct frd_cgn *cgn, const struct frd_tuple *tuple)
{
	struct frd_mapping *mapping = frd_mapping_of_inside(cgn, &tuple->inside);
	struct frd_tuple first = *tuple;
	struct frd_session *session;
	struct frd_shard *shard;

	if (!mapping)
		return false;
	first.v4.remote_port = 0;
	shard = &cgn->shards[mapping->shard];
	spin_lock_bh(&shard->lock);
	session = frd_session_from(shard, &first);
	spin_unlock_bh(&shard->lock);
	return session && session->mapping == mapping && session->tuple.remote == first.v4.remote;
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

	if (subscriber && !slot->mapping && !req->is_static && subscriber->mappings >= s->quota)
		return FRD_C_DROP_NAT_QUOTA;
	if (subscriber && subscriber->sessions[req->side] >= FRD_SESSIONS_PER_QUOTA * s->quota)
		return inbound ? FRD_C_DROP_NAT_INBOUND_LIMIT : FRD_C_DROP_NAT_SESSION_QUOTA;
	if (inbound && atomic_read(&cgn->inbound) >= frd_inbound_max(s))
		return FRD_C_DROP_NAT_INBOUND_LIMIT;
	if (atomic_read(&cgn->sessions) >= s->max_sessions)
		return FRD_C_DROP_NAT_MAX_SESSIONS;
	return FRD_C_NONE;
}

/* Paired pooling, RFC 6146 section 3.5.1.1: the address for a new mapping, or 0 for any. */
static __be32 frd_paired(const struct frd_config *cfg, const struct frd_subscriber *subscriber,
			 const struct frd_inside *inside)
{
	if (subscriber && subscriber->ipv4)
		return subscriber->ipv4;
	return frd_address_of_statics(&cfg->pools, &inside->addr);
}

/* Inserts the port allocator's candidate. Only this insertion decides whether a port is free. */
static int frd_mapping_claim(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	return rhashtable_lookup_insert_fast(&cgn->by_outside, &mapping->by_outside,
					     frd_outside_params);
}

static void frd_mapping_release(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	rhashtable_remove_fast(&cgn->by_outside, &mapping->by_outside, frd_outside_params);
	frd_port_release(cgn, &mapping->outside);
	kfree_rcu(mapping, rcu);
}

static void frd_mapping_remove(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	rhashtable_remove_fast(&cgn->by_inside, &mapping->by_inside, frd_inside_params);
	frd_mapping_release(cgn, mapping);
}

static enum frd_counter frd_mapping_create(struct frd_cgn *cgn, const struct frd_config *cfg,
					   struct frd_slot *slot, const struct frd_new_session *req)
{
	struct frd_mapping *mapping = frd_memcg_zalloc(cgn->fd, sizeof(*mapping));
	struct frd_port_search search = {
		.cgn = cgn, .pools = &cfg->pools, .mapping = mapping, .claim = frd_mapping_claim,
	};
	int ret;

	if (!mapping)
		return FRD_C_DROP_NO_MEMORY;
	mapping->inside = req->tuple.inside;
	mapping->outside = req->tuple.v4.outside;
	mapping->shard = slot->shard - cgn->shards;
	mapping->is_static = req->is_static;
	mapping->subscriber = slot->subscriber;

	if (req->is_static)
		ret = frd_mapping_claim(cgn, mapping);
	else
		ret = frd_port_choose(&search, frd_paired(cfg, slot->subscriber, &mapping->inside),
				      slot->hash >> 32, frd_syn_lookup(cgn, &req->tuple));
	if (ret) {
		kfree(mapping);
		return ret == -EEXIST ? FRD_C_DROP_NAT_EXHAUSTED : FRD_C_DROP_NO_MEMORY;
	}
	if (rhashtable_lookup_insert_fast(&cgn->by_inside, &mapping->by_inside,
					  frd_inside_params)) {
		frd_mapping_release(cgn, mapping);
		return FRD_C_DROP_NO_MEMORY;
	}
	slot->mapping = mapping;
	return FRD_C_NONE;
}

/* Adds a new session to its shard and to the counts. Cannot fail. */
static void frd_session_link(struct frd_cgn *cgn, struct frd_shard *shard,
			     struct frd_session *session, enum frd_side side)
{
	struct frd_mapping *mapping = session->mapping;
	struct frd_subscriber *subscriber = mapping->subscriber;

	rb_add(&session->node, &shard->sessions, frd_session_before);
	if (!subscriber->sessions[side]++ && !subscriber->sessions[!side])
		atomic_inc(&cgn->subscribers);
	if (side == FRD_SIDE_IPV4)
		atomic_inc(&cgn->inbound);
	else
		mapping->used = jiffies;
	if (mapping->sessions++)
		return;
	atomic_inc(&cgn->mappings);
	subscriber->mappings += !mapping->is_static;
	if (!mapping->is_static || !subscriber->ipv4)
		subscriber->ipv4 = mapping->outside.addr;
}

static enum frd_counter frd_session_create(struct frd_cgn *cgn, const struct frd_config *cfg,
					   struct frd_slot *slot, const struct frd_new_session *req)
{
	struct frd_session *session = frd_memcg_zalloc(cgn->fd, sizeof(*session));
	enum frd_counter reason = FRD_C_DROP_NO_MEMORY;
	struct frd_subscriber *new_subscriber = NULL;

	if (!slot->subscriber) {
		new_subscriber = frd_memcg_zalloc(cgn->fd, sizeof(*new_subscriber));
		slot->subscriber = new_subscriber;
	}
	if (session && slot->subscriber)
		reason = slot->mapping ? FRD_C_NONE : frd_mapping_create(cgn, cfg, slot, req);
	if (reason)
		goto undo;

	session->tuple = req->tuple.v4;
	session->tuple.outside = slot->mapping->outside;
	session->mapping = slot->mapping;
	session->stamp = jiffies;
	session->state = req->state;
	if (req->side == FRD_SIDE_IPV4)
		session->state |= FRD_SESSION_INBOUND |
				  (req->state ? FRD_SESSION_UNCONFIRMED : 0);
	else if (frd_syn_remove(cgn, &session->tuple))
		session->state = FRD_TCP_ESTABLISHED;
	if (!rhashtable_insert_fast(&cgn->by_tuple, &session->by_tuple, frd_tuple_params)) {
		frd_session_link(cgn, slot->shard, session, req->side);
		return FRD_C_NONE;
	}

	reason = FRD_C_DROP_NO_MEMORY;
	if (!slot->mapping->sessions)
		frd_mapping_remove(cgn, slot->mapping);
undo:
	kfree(new_subscriber);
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
	enum frd_counter reason;

	if (req->side == FRD_SIDE_IPV4 &&
	    !(slot->mapping ? frd_outside_equal(&slot->mapping->outside, outside) : req->is_static))
		return FRD_C_DROP_NAT_NO_MAPPING;
	if (slot->mapping) {
		/* frd_gc_flush() is pending, and would miss a session behind its cursor. */
		if (!frd_mapping_allowed(slot->mapping, &cfg->pools))
			return FRD_C_DROP_NAT_NO_MAPPING;
		*outside = slot->mapping->outside;
		if (frd_session_find(cgn, &req->tuple.v4))
			return FRD_C_NONE;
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

enum frd_counter frd_session_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				  struct frd_new_session *req)
{
	const struct frd_dev *fd = cgn->fd;
	enum frd_counter reason;
	struct frd_slot slot;
	u64 created_at = 0;
	bool dynamic;

	frd_slot_lock(cgn, &cfg->settings, &req->tuple.inside, &slot);
	dynamic = !slot.mapping && !req->is_static;
	reason = frd_session_open_locked(cgn, cfg, &slot, req);
	if (dynamic && !reason && fd->ops->has_mapping_listeners(fd))
		created_at = ktime_get_real_ns();
	spin_unlock_bh(&slot.shard->lock);

	if (dynamic && !reason)
		frd_count(fd, FRD_C_NAT_MAPPINGS);
	if (created_at)
		fd->ops->notify_mapping(fd, FRD_EVENT_MAPPING_ADD, slot.mapping, created_at);
	return reason;
}

enum frd_counter frd_session_may_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				      struct frd_new_session *req)
{
	enum frd_counter reason;
	struct frd_slot slot;
	__be32 paired;

	frd_slot_lock(cgn, &cfg->settings, &req->tuple.inside, &slot);
	reason = frd_check_limits(cgn, &cfg->settings, &slot, req);
	paired = frd_paired(cfg, slot.subscriber, &req->tuple.inside);
	spin_unlock_bh(&slot.shard->lock);

	if (req->mapped || reason)
		return reason;
	req->tuple.v4.outside.addr = frd_address_choose(&cfg->pools, paired, slot.hash >> 32);
	return req->tuple.v4.outside.addr ? FRD_C_NONE : FRD_C_DROP_NAT_EXHAUSTED;
}

bool frd_session_delete(struct frd_cgn *cgn, struct frd_session *session)
{
	bool inbound = READ_ONCE(session->state) & FRD_SESSION_INBOUND;
	enum frd_side side = inbound ? FRD_SIDE_IPV4 : FRD_SIDE_IPV6;
	struct frd_mapping *mapping = session->mapping;
	struct frd_subscriber *subscriber = mapping->subscriber;
	bool last = !--mapping->sessions;

	rhashtable_remove_fast(&cgn->by_tuple, &session->by_tuple, frd_tuple_params);
	rb_erase(&session->node, &cgn->shards[mapping->shard].sessions);
	kfree_rcu(session, rcu);
	atomic_dec(&cgn->sessions);
	if (inbound)
		atomic_dec(&cgn->inbound);

	if (last) {
		subscriber->mappings -= !mapping->is_static;
		atomic_dec(&cgn->mappings);
		frd_mapping_remove(cgn, mapping);
	}
	if (!--subscriber->sessions[side] && !subscriber->sessions[!side]) {
		atomic_dec(&cgn->subscribers);
		kfree(subscriber);
	}
	return last;
}

void frd_sessions_walk(struct frd_cgn *cgn, struct frd_cursor *cursor,
		       void (*visit)(struct frd_session *session, void *data), void *data)
{
	struct frd_shard *shard = &cgn->shards[cursor->shard];
	struct frd_session *session, *next;

	spin_lock_bh(&shard->lock);
	session = frd_session_from(shard, &cursor->next);
	for (int n = 0; session && n < FRD_WALK_BATCH; n++, session = next) {
		next = frd_session_at(rb_next(&session->node));
		visit(session, data);
	}
	if (session)
		cursor->next = frd_session_tuple(session);
	else
		*cursor = (struct frd_cursor){ .shard = cursor->shard + 1 };
	spin_unlock_bh(&shard->lock);
}
