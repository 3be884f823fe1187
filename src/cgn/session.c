// SPDX-License-Identifier: GPL-2.0
/* Finds, makes and ends a PLAT's mappings and sessions, within their limits. */
#include "cgn/session.h"

#include <net/ipv6.h>

#include "cgn/port.h"
#include "cgn/syn.h"
#include "dev/memcg.h"
#include "dev/stats.h"

/* The size of a million sessions rests on these. */
static_assert(sizeof(struct frd_session) <= 64 && sizeof(struct frd_mapping) <= 64);

static hsiphash_key_t frd_hash_key __read_mostly;

/* Strangers choose the keys, and jhash has collisions that hold for any seed. */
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

int frd_plat_table_init(struct frd_plat *plat)
{
	get_random_once(&frd_hash_key, sizeof(frd_hash_key));
	for (int i = 0; i < FRD_SHARDS; i++)
		spin_lock_init(&plat->shards[i].lock);

	if (rhashtable_init(&plat->by_tuple, &frd_tuple_params))
		return -ENOMEM;
	if (rhashtable_init(&plat->by_inside, &frd_inside_params))
		goto undo_tuples;
	if (rhashtable_init(&plat->by_outside, &frd_outside_params))
		goto undo_insides;
	return 0;

undo_insides:
	rhashtable_destroy(&plat->by_inside);
undo_tuples:
	rhashtable_destroy(&plat->by_tuple);
	return -ENOMEM;
}

void frd_plat_table_destroy(struct frd_plat *plat)
{
	WARN_ON(atomic_read(&plat->sessions) || atomic_read(&plat->inbound) ||
		atomic_read(&plat->mappings) || atomic_read(&plat->subscribers));
	rhashtable_destroy(&plat->by_outside);
	rhashtable_destroy(&plat->by_inside);
	rhashtable_destroy(&plat->by_tuple);
}

struct frd_session *frd_session_find(struct frd_plat *plat, const struct frd_tuple4 *key)
{
	return rhashtable_lookup(&plat->by_tuple, key, frd_tuple_params);
}

struct frd_mapping *frd_mapping_of_inside(struct frd_plat *plat, const struct frd_inside *key)
{
	return rhashtable_lookup(&plat->by_inside, key, frd_inside_params);
}

struct frd_mapping *frd_mapping_of_outside(struct frd_plat *plat, const struct frd_outside *key)
{
	return rhashtable_lookup(&plat->by_outside, key, frd_outside_params);
}

/* The order of a shard, in which a tuple's outside has no part. */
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
 * struct frd_home - where an inside address and port belong, while that is locked
 * @shard: the locked shard
 * @mapping: theirs, or NULL
 * @subscriber: theirs, or NULL
 * @hash: of the subscriber's prefix
 */
struct frd_home {
	struct frd_shard *shard;
	struct frd_mapping *mapping;
	struct frd_subscriber *subscriber;
	u64 hash;
};

static void frd_home_lock(struct frd_plat *plat, const struct frd_settings *s,
			  const struct frd_inside *inside, struct frd_home *home)
	__acquires(&home->shard->lock)
{
	struct frd_tuple first __aligned(SIPHASH_ALIGNMENT) = {};
	struct frd_session *session;
	u32 index;

	ipv6_addr_prefix(&first.inside.addr, &inside->addr, s->quota_prefix);
	home->hash = siphash(&first.inside.addr, sizeof(first.inside.addr), &plat->secret);

	/* A mapping that is older than the quota-prefix stays where it was made. */
	for (index = home->hash % FRD_SHARDS;; index = home->mapping->shard) {
		home->shard = &plat->shards[index];
		spin_lock_bh(&home->shard->lock);
		home->mapping = frd_mapping_of_inside(plat, inside);
		if (!home->mapping || home->mapping->shard == index)
			break;
		spin_unlock_bh(&home->shard->lock);
	}

	if (home->mapping) {
		home->subscriber = home->mapping->subscriber;
		return;
	}
	session = frd_session_from(home->shard, &first);
	home->subscriber = session && ipv6_prefix_equal(&session->mapping->inside.addr,
							&inside->addr, s->quota_prefix) ?
			   session->mapping->subscriber : NULL;
}

bool frd_mapping_knows(struct frd_plat *plat, const struct frd_tuple *tuple)
{
	struct frd_mapping *mapping = frd_mapping_of_inside(plat, &tuple->inside);
	struct frd_tuple first = *tuple;
	struct frd_session *session;
	struct frd_shard *shard;

	if (!mapping)
		return false;
	first.v4.remote_port = 0;
	shard = &plat->shards[mapping->shard];
	spin_lock_bh(&shard->lock);
	session = frd_session_from(shard, &first);
	spin_unlock_bh(&shard->lock);
	return session && session->mapping == mapping && session->tuple.remote == first.v4.remote;
}

/* Outsiders get half of the table, so that they cannot shut subscribers out. */
static u32 frd_inbound_max(const struct frd_settings *s)
{
	return DIV_ROUND_UP(s->max_sessions, 2);
}

static enum frd_counter frd_home_admits(const struct frd_plat *plat, const struct frd_settings *s,
					const struct frd_home *home,
					const struct frd_opening *opening)
{
	const struct frd_subscriber *subscriber = home->subscriber;
	bool inbound = opening->side == FRD_SIDE_IPV4;

	if (subscriber && !home->mapping && !opening->fixed && subscriber->mappings >= s->quota)
		return FRD_C_DROP_NAT_QUOTA;
	if (subscriber && subscriber->sessions[opening->side] >= FRD_SESSIONS_PER_QUOTA * s->quota)
		return inbound ? FRD_C_DROP_NAT_INBOUND_LIMIT : FRD_C_DROP_NAT_SESSION_QUOTA;
	if (inbound && atomic_read(&plat->inbound) >= frd_inbound_max(s))
		return FRD_C_DROP_NAT_INBOUND_LIMIT;
	if (atomic_read(&plat->sessions) >= s->max_sessions)
		return FRD_C_DROP_NAT_MAX_SESSIONS;
	return FRD_C_NONE;
}

/* The address that a new mapping must have, or 0 for any: RFC 6146 section 3.5.1.1. */
static __be32 frd_paired(const struct frd_config *cfg, const struct frd_subscriber *subscriber,
			 const struct frd_inside *inside)
{
	if (subscriber && subscriber->ipv4)
		return subscriber->ipv4;
	return frd_address_of_statics(&cfg->pools, &inside->addr);
}

/* Offers the port allocator's choice to the table, which alone knows if it is free. */
static int frd_mapping_claim(struct frd_plat *plat, struct frd_mapping *mapping)
{
	return rhashtable_lookup_insert_fast(&plat->by_outside, &mapping->by_outside,
					     frd_outside_params);
}

static void frd_mapping_release(struct frd_plat *plat, struct frd_mapping *mapping)
{
	rhashtable_remove_fast(&plat->by_outside, &mapping->by_outside, frd_outside_params);
	frd_port_release(plat, &mapping->outside);
	kfree_rcu(mapping, rcu);
}

static void frd_mapping_remove(struct frd_plat *plat, struct frd_mapping *mapping)
{
	rhashtable_remove_fast(&plat->by_inside, &mapping->by_inside, frd_inside_params);
	frd_mapping_release(plat, mapping);
}

static enum frd_counter frd_mapping_make(struct frd_plat *plat, const struct frd_config *cfg,
					 struct frd_home *home, const struct frd_opening *opening)
{
	struct frd_mapping *mapping = frd_charged_zalloc(plat->fd, sizeof(*mapping));
	struct frd_port_search search = {
		.plat = plat, .pools = &cfg->pools, .mapping = mapping, .claim = frd_mapping_claim,
	};
	int ret;

	if (!mapping)
		return FRD_C_DROP_NO_MEMORY;
	mapping->inside = opening->tuple.inside;
	mapping->outside = opening->tuple.v4.outside;
	mapping->shard = home->shard - plat->shards;
	mapping->fixed = opening->fixed;
	mapping->subscriber = home->subscriber;

	if (opening->fixed)
		ret = frd_mapping_claim(plat, mapping);
	else
		ret = frd_port_choose(&search, frd_paired(cfg, home->subscriber, &mapping->inside),
				      home->hash >> 32, frd_syn_awaits(plat, &opening->tuple));
	if (ret) {
		kfree(mapping);
		return ret == -EEXIST ? FRD_C_DROP_NAT_EXHAUSTED : FRD_C_DROP_NO_MEMORY;
	}
	if (rhashtable_lookup_insert_fast(&plat->by_inside, &mapping->by_inside,
					  frd_inside_params)) {
		frd_mapping_release(plat, mapping);
		return FRD_C_DROP_NO_MEMORY;
	}
	home->mapping = mapping;
	return FRD_C_NONE;
}

/* Nothing can fail from here on. */
static void frd_session_enter(struct frd_plat *plat, struct frd_shard *shard,
			      struct frd_session *session, enum frd_side side)
{
	struct frd_mapping *mapping = session->mapping;
	struct frd_subscriber *subscriber = mapping->subscriber;

	rb_add(&session->node, &shard->sessions, frd_session_before);
	if (!subscriber->sessions[side]++ && !subscriber->sessions[!side])
		atomic_inc(&plat->subscribers);
	if (side == FRD_SIDE_IPV4)
		atomic_inc(&plat->inbound);
	else
		mapping->used = jiffies;
	if (mapping->sessions++)
		return;
	atomic_inc(&plat->mappings);
	subscriber->mappings += !mapping->fixed;
	if (!mapping->fixed || !subscriber->ipv4)
		subscriber->ipv4 = mapping->outside.addr;
}

static enum frd_counter frd_session_make(struct frd_plat *plat, const struct frd_config *cfg,
					 struct frd_home *home, const struct frd_opening *opening)
{
	struct frd_session *session = frd_charged_zalloc(plat->fd, sizeof(*session));
	enum frd_counter reason = FRD_C_DROP_NO_MEMORY;
	struct frd_subscriber *newcomer = NULL;

	if (!home->subscriber) {
		newcomer = frd_charged_zalloc(plat->fd, sizeof(*newcomer));
		home->subscriber = newcomer;
	}
	if (session && home->subscriber)
		reason = home->mapping ? FRD_C_NONE : frd_mapping_make(plat, cfg, home, opening);
	if (reason)
		goto undo;

	session->tuple = opening->tuple.v4;
	session->tuple.outside = home->mapping->outside;
	session->mapping = home->mapping;
	session->stamp = jiffies;
	session->state = opening->state;
	if (opening->side == FRD_SIDE_IPV4)
		session->state |= FRD_SESSION_INBOUND |
				  (opening->state ? FRD_SESSION_UNCONFIRMED : 0);
	else if (frd_syn_answer(plat, &session->tuple))
		session->state = FRD_TCP_ESTABLISHED;
	if (!rhashtable_insert_fast(&plat->by_tuple, &session->by_tuple, frd_tuple_params)) {
		frd_session_enter(plat, home->shard, session, opening->side);
		return FRD_C_NONE;
	}

	reason = FRD_C_DROP_NO_MEMORY;
	if (!home->mapping->sessions)
		frd_mapping_remove(plat, home->mapping);
undo:
	kfree(newcomer);
	kfree(session);
	return reason;
}

/* With the lock held, what the caller found without it may have changed. */
static enum frd_counter frd_session_open_locked(struct frd_plat *plat,
						const struct frd_config *cfg,
						struct frd_home *home,
						struct frd_opening *opening)
{
	struct frd_outside *outside = &opening->tuple.v4.outside;
	enum frd_counter reason;

	if (opening->side == FRD_SIDE_IPV4 &&
	    !(home->mapping ? frd_outside_equal(&home->mapping->outside, outside) : opening->fixed))
		return FRD_C_DROP_NAT_NO_MAPPING;
	if (home->mapping) {
		/* A purge is on its way, and would miss a session behind its cursor. */
		if (!frd_mapping_has_home(home->mapping, &cfg->pools))
			return FRD_C_DROP_NAT_NO_MAPPING;
		*outside = home->mapping->outside;
		if (frd_session_find(plat, &opening->tuple.v4))
			return FRD_C_NONE;
	}
	reason = frd_home_admits(plat, &cfg->settings, home, opening);
	if (reason)
		return reason;

	/* Other shards may be at the same point, and the cap is exact. */
	reason = FRD_C_DROP_NAT_MAX_SESSIONS;
	if (atomic_inc_return(&plat->sessions) <= cfg->settings.max_sessions)
		reason = frd_session_make(plat, cfg, home, opening);
	if (reason)
		atomic_dec(&plat->sessions);
	else
		*outside = home->mapping->outside;
	return reason;
}

enum frd_counter frd_session_open(struct frd_plat *plat, const struct frd_config *cfg,
				  struct frd_opening *opening)
{
	const struct frd_dev *fd = plat->fd;
	enum frd_counter reason;
	struct frd_home home;
	u64 made_at = 0;
	bool dynamic;

	frd_home_lock(plat, &cfg->settings, &opening->tuple.inside, &home);
	dynamic = !home.mapping && !opening->fixed;
	reason = frd_session_open_locked(plat, cfg, &home, opening);
	if (dynamic && !reason && fd->ops->has_mapping_listeners(fd))
		made_at = ktime_get_real_ns();
	spin_unlock_bh(&home.shard->lock);

	if (dynamic && !reason)
		frd_count(fd, FRD_C_NAT_MAPPINGS);
	if (made_at)
		fd->ops->notify_mapping(fd, FRD_EVENT_MAPPING_ADD, home.mapping, made_at);
	return reason;
}

enum frd_counter frd_session_may_open(struct frd_plat *plat, const struct frd_config *cfg,
				      struct frd_opening *opening)
{
	enum frd_counter reason;
	struct frd_home home;
	__be32 paired;

	frd_home_lock(plat, &cfg->settings, &opening->tuple.inside, &home);
	reason = frd_home_admits(plat, &cfg->settings, &home, opening);
	paired = frd_paired(cfg, home.subscriber, &opening->tuple.inside);
	spin_unlock_bh(&home.shard->lock);

	if (opening->mapped || reason)
		return reason;
	opening->tuple.v4.outside.addr = frd_address_choose(&cfg->pools, paired, home.hash >> 32);
	return opening->tuple.v4.outside.addr ? FRD_C_NONE : FRD_C_DROP_NAT_EXHAUSTED;
}

bool frd_session_end(struct frd_plat *plat, struct frd_session *session)
{
	bool inbound = READ_ONCE(session->state) & FRD_SESSION_INBOUND;
	enum frd_side side = inbound ? FRD_SIDE_IPV4 : FRD_SIDE_IPV6;
	struct frd_mapping *mapping = session->mapping;
	struct frd_subscriber *subscriber = mapping->subscriber;
	bool last = !--mapping->sessions;

	rhashtable_remove_fast(&plat->by_tuple, &session->by_tuple, frd_tuple_params);
	rb_erase(&session->node, &plat->shards[mapping->shard].sessions);
	kfree_rcu(session, rcu);
	atomic_dec(&plat->sessions);
	if (inbound)
		atomic_dec(&plat->inbound);

	if (last) {
		subscriber->mappings -= !mapping->fixed;
		atomic_dec(&plat->mappings);
		frd_mapping_remove(plat, mapping);
	}
	if (!--subscriber->sessions[side] && !subscriber->sessions[!side]) {
		atomic_dec(&plat->subscribers);
		kfree(subscriber);
	}
	return last;
}

void frd_sessions_walk(struct frd_plat *plat, struct frd_cursor *cursor,
		       void (*visit)(struct frd_session *session, void *data), void *data)
{
	struct frd_shard *shard = &plat->shards[cursor->shard];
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
