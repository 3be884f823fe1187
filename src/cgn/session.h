/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A PLAT's mappings and sessions. Packets find them in hash tables, under RCU.
 * They are made and ended under the lock of their subscriber's shard, which also
 * keeps its sessions in order: by subscriber, then mapping, then remote end.
 */
#ifndef FRD_CGN_SESSION_H
#define FRD_CGN_SESSION_H

#include <linux/rbtree.h>
#include <linux/rhashtable.h>
#include <linux/siphash.h>
#include <linux/xarray.h>

#include "core/session.h"
#include "dev/device.h"

#define FRD_SHARDS		256
#define FRD_SYN_BUCKETS		64
#define FRD_WALK_BATCH		32	/* sessions, for one hold of a shard's lock */
#define FRD_SESSIONS_PER_QUOTA	4

/* A mapping's two ends. @protocol is IPv4's number; an echo's port is its ID. */
struct frd_inside {
	struct in6_addr addr;
	u16 port, protocol;
};

struct frd_outside {
	__be32 addr;
	u16 port, protocol;
};

/* A session as the IPv4 side sees it. An echo's @remote_port is 0. */
struct frd_tuple4 {
	struct frd_outside outside;
	__be32 remote;
	u16 remote_port;
};

#define FRD_TUPLE4_LEN offsetofend(struct frd_tuple4, remote_port)

struct frd_tuple {
	struct frd_inside inside;
	struct frd_tuple4 v4;
};

/*
 * What one quota-prefix holds, and the address that it is paired with. @sessions
 * is indexed by the side that opened them. It is found through its sessions.
 */
struct frd_subscriber {
	__be32 ipv4;
	u32 mappings, sessions[2];
};

/*
 * It lasts as long as it has sessions, even if it is @fixed by a static. @used is
 * the jiffy at which its subscriber last used it, as far as the gc has seen.
 */
struct frd_mapping {
	struct rhash_head by_inside, by_outside;
	struct frd_inside inside;
	struct frd_outside outside;
	u16 shard;
	bool fixed;
	union {
		struct {	/* under the shard's lock */
			struct frd_subscriber *subscriber;
			u32 sessions, used;
		};
		struct rcu_head rcu;
	};
};

/* @stamp is the jiffy of the last refresh. It and @state change under no lock. */
struct frd_session {
	struct rhash_head by_tuple;
	struct frd_tuple4 tuple;
	struct frd_mapping *mapping;
	u32 stamp;
	u32 state;
	union {
		struct rb_node node;
		struct rcu_head rcu;
	};
};

/* Beside an enum frd_tcp_state in @state. The last two go only with the first. */
#define FRD_SESSION_INBOUND	0x100	/* an outsider opened it */
#define FRD_SESSION_ANSWERED	0x200	/* the subscriber has sent since the last gc */
#define FRD_SESSION_UNCONFIRMED	0x400	/* the outsider has sent nothing but SYNs */
#define FRD_SESSION_FLAGS	0x700

struct frd_shard {
	spinlock_t lock;	/* for the tree, and all that its sessions lead to */
	struct rb_root sessions;
} ____cacheline_aligned_in_smp;

struct frd_syn_bucket {
	spinlock_t lock;	/* for the other fields */
	u32 count;
	struct list_head syns;
};

/**
 * struct frd_cgn - all that a PLAT remembers
 * @fd: the device
 * @secret: keys the choice of shard, bucket and address
 * @by_tuple: sessions
 * @by_inside: mappings
 * @by_outside: mappings again
 * @taken: for each protocol, the ports of crowded addresses; see plat_ports.c
 * @gc_work: ends what has run out of time
 * @gc_shard: where it will go on
 * @sessions: how many
 * @inbound: how many of them outsiders opened
 * @mappings: how many
 * @subscribers: how many
 * @shards: see above
 * @syns: SYNs that wait for their other half; see plat_syn.c
 */
struct frd_cgn {
	struct frd_dev *fd;
	siphash_key_t secret;
	struct rhashtable by_tuple ____cacheline_aligned_in_smp;
	struct rhashtable by_inside ____cacheline_aligned_in_smp;
	struct rhashtable by_outside ____cacheline_aligned_in_smp;
	struct xarray taken[3];
	struct delayed_work gc_work;
	u32 gc_shard;
	atomic_t sessions ____cacheline_aligned_in_smp;
	atomic_t inbound, mappings, subscribers;
	struct frd_shard shards[FRD_SHARDS];
	struct frd_syn_bucket syns[FRD_SYN_BUCKETS];
};

/* The place of a walk. All zero is the start, and FRD_SHARDS in @shard the end. */
struct frd_cursor {
	struct frd_tuple next;
	u32 shard;
};

int frd_sessions_init(struct frd_cgn *cgn);

/* It must be empty. */
void frd_sessions_destroy(struct frd_cgn *cgn);

/* The rest need RCU. */
struct frd_session *frd_session_find(struct frd_cgn *cgn, const struct frd_tuple4 *key);
struct frd_mapping *frd_mapping_of_inside(struct frd_cgn *cgn, const struct frd_inside *key);
struct frd_mapping *frd_mapping_of_outside(struct frd_cgn *cgn, const struct frd_outside *key);

/* Whether the mapping of @tuple has a session with any port of its remote address. */
bool frd_mapping_has_peer(struct frd_cgn *cgn, const struct frd_tuple *tuple);

/*
 * Makes the session of @tuple, in @state, unless it is there. @mapped says that
 * the outside is known, and @fixed that a static gave it; else it is filled in.
 */
struct frd_new_session {
	struct frd_tuple tuple;
	enum frd_side side;
	enum frd_tcp_state state;
	bool mapped, fixed;
};

enum frd_counter frd_session_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				  struct frd_new_session *req);

/* Whether the limits would allow it. Fills in only the outside's address. */
enum frd_counter frd_session_may_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				      struct frd_new_session *req);

/*
 * Calls @visit, with the shard's lock held, for up to FRD_WALK_BATCH sessions, and
 * moves @cursor past them. A session that lasts through a walk is met exactly once.
 */
void frd_sessions_walk(struct frd_cgn *cgn, struct frd_cursor *cursor,
		       void (*visit)(struct frd_session *session, void *data), void *data);

/*
 * For a walk's visitor. Returns whether the mapping ended too. Both can still be
 * read until the end of the RCU section.
 */
bool frd_session_delete(struct frd_cgn *cgn, struct frd_session *session);

static inline struct frd_tuple frd_session_tuple(const struct frd_session *session)
{
	return (struct frd_tuple){ session->mapping->inside, session->tuple };
}

static inline enum frd_tcp_state frd_tcp_state_of(u32 state)
{
	return state & ~FRD_SESSION_FLAGS;
}

/* In jiffies. A forged SYN that was answered does not earn a connection's lifetime. */
static inline u32 frd_session_timeout(const struct frd_session *session, u32 state,
				      const struct frd_settings *s)
{
	return HZ * frd_session_lifetime(s, session->tuple.outside.protocol,
					 state & FRD_SESSION_UNCONFIRMED ? FRD_TCP_V4_INIT :
									   frd_tcp_state_of(state));
}

/* Jiffies until a session in @state runs out of time; negative once it has. */
static inline s32 frd_session_expires_in(const struct frd_session *session, u32 state,
					 const struct frd_settings *s)
{
	return READ_ONCE(session->stamp) - (u32)jiffies + frd_session_timeout(session, state, s);
}

#endif
