// SPDX-License-Identifier: GPL-2.0
/* The hash tables of mappings (BIB entries) and sessions, and each shard's tree of sessions. */
#include "cgn/table.h"

#include <net/ipv6.h>

#include "cgn/hash.h"

struct frd_hash_secret frd_hash_secret __read_mostly;

static __always_inline u64 frd_outside_sum(const struct frd_outside *key)
{
	return frd_hash_pair(0, (__force u32)key->addr, (u32)key->protocol << 16 | key->port);
}

static __always_inline u32 frd_outside_hash(const void *data, u32 len, u32 seed)
{
	return frd_hash_finish(frd_outside_sum(data), seed);
}

static __always_inline u32 frd_tuple_hash(const void *data, u32 len, u32 seed)
{
	const struct frd_tuple4 *key = data;

	return frd_hash_finish(frd_outside_sum(&key->outside) +
			       frd_hash_pair(1, (__force u32)key->remote, key->remote_port), seed);
}

static __always_inline u32 frd_inside_hash(const void *data, u32 len, u32 seed)
{
	const struct frd_inside *key = data;

	return frd_hash_finish(frd_hash_addr6(&key->addr) +
			       frd_hash_pair(2, (__force u32)key->inner,
					     (u32)key->protocol << 16 | key->port), seed);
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

	return !ipv6_addr_equal(&a->addr, &b->addr) || a->inner != b->inner ||
	       a->port != b->port || a->protocol != b->protocol;
}

static __always_inline int frd_outside_differs(struct rhashtable_compare_arg *arg, const void *obj)
{
	return !frd_outside_equal(arg->key, &((const struct frd_mapping *)obj)->outside);
}

#define FRD_HASH_PARAMS(type, name) {				\
	.head_offset = offsetof(struct type, by_##name),	\
	.key_offset = offsetof(struct type, name),		\
	.key_len = sizeof_field(struct type, name),		\
	.hashfn = frd_##name##_hash,				\
	.obj_cmpfn = frd_##name##_differs,			\
	.min_size = 256,					\
	.automatic_shrinking = true }

static const struct rhashtable_params frd_tuple_params = FRD_HASH_PARAMS(frd_session, tuple);
static const struct rhashtable_params frd_inside_params = FRD_HASH_PARAMS(frd_mapping, inside);
static const struct rhashtable_params frd_outside_params = FRD_HASH_PARAMS(frd_mapping, outside);

int frd_sessions_init(struct frd_cgn *cgn)
{
	get_random_once(&frd_hash_secret, sizeof(frd_hash_secret));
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
		atomic_read(&cgn->mappings) || atomic_read(&cgn->subscribers) ||
		atomic_read(&cgn->held) || atomic_read(&cgn->blocks));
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

int frd_outside_insert(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	return rhashtable_lookup_insert_fast(&cgn->by_outside, &mapping->by_outside,
					     frd_outside_params);
}

void frd_outside_remove(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	rhashtable_remove_fast(&cgn->by_outside, &mapping->by_outside, frd_outside_params);
}

int frd_inside_insert(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	return rhashtable_insert_fast(&cgn->by_inside, &mapping->by_inside, frd_inside_params);
}

void frd_inside_remove(struct frd_cgn *cgn, struct frd_mapping *mapping)
{
	rhashtable_remove_fast(&cgn->by_inside, &mapping->by_inside, frd_inside_params);
}

int frd_tuple_insert(struct frd_cgn *cgn, struct frd_session *session)
{
	return rhashtable_insert_fast(&cgn->by_tuple, &session->by_tuple, frd_tuple_params);
}

void frd_tuple_remove(struct frd_cgn *cgn, struct frd_session *session)
{
	rhashtable_remove_fast(&cgn->by_tuple, &session->by_tuple, frd_tuple_params);
}

static __always_inline u64 frd_host_key(const struct frd_inside *inside)
{
	return (u64)ntohl(inside->inner) << 32 | (u32)inside->port << 8 | inside->protocol;
}

static __always_inline u64 frd_remote_key(const struct frd_tuple4 *tuple)
{
	return (u64)ntohl(tuple->remote) << 16 | tuple->remote_port;
}

/* The sort order of a shard's tree. The outside address and port are not compared. */
static __always_inline int frd_session_order(const struct frd_tuple *tuple,
					     const struct frd_session *session)
{
	const struct frd_inside *a = &tuple->inside, *b = &session->mapping->inside;

	for (int i = 0; i < ARRAY_SIZE(a->addr.s6_addr32); i++)
		if (a->addr.s6_addr32[i] != b->addr.s6_addr32[i])
			return ntohl(a->addr.s6_addr32[i]) < ntohl(b->addr.s6_addr32[i]) ? -1 : 1;
	if (frd_host_key(a) != frd_host_key(b))
		return frd_host_key(a) < frd_host_key(b) ? -1 : 1;
	if (frd_remote_key(&tuple->v4) != frd_remote_key(&session->tuple))
		return frd_remote_key(&tuple->v4) < frd_remote_key(&session->tuple) ? -1 : 1;
	return 0;
}

static struct frd_session *frd_session_at(const struct rb_node *node)
{
	return rb_entry_safe(node, struct frd_session, node);
}

struct frd_session *frd_session_from(const struct frd_shard *shard, const struct frd_tuple *tuple)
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

bool frd_session_is_alone(const struct frd_session *session)
{
	const struct frd_session *prev = frd_session_at(rb_prev(&session->node));
	const struct frd_session *next = frd_session_at(rb_next(&session->node));

	return !(prev && prev->mapping == session->mapping) &&
	       !(next && next->mapping == session->mapping);
}

void frd_shard_find_place(struct frd_shard *shard, const struct frd_tuple *tuple,
			  struct frd_place *place)
{
	struct rb_node **link = &shard->sessions.rb_node, *node;
	struct rb_node *parent = NULL, *prev = NULL, *next = NULL;

	while ((node = *link)) {
		parent = node;
		if (frd_session_order(tuple, rb_entry(node, struct frd_session, node)) < 0) {
			next = node;
			link = &node->rb_left;
		} else {
			prev = node;
			link = &node->rb_right;
		}
	}
	*place = (struct frd_place){ parent, link, frd_session_at(prev), frd_session_at(next) };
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
