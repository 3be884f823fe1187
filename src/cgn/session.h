/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A carrier NAT's mappings (the BIB entries of RFC 6146) and sessions. Packets look them up in hash
 * tables, under RCU. They are created and deleted under the lock of their subscriber's shard.
 * Each shard also keeps its sessions sorted: by subscriber, then mapping, then remote end.
 */
#ifndef FRD_CGN_SESSION_H
#define FRD_CGN_SESSION_H

#include <linux/netfilter.h>
#include <linux/rbtree.h>
#include <linux/rhashtable.h>
#include <linux/siphash.h>
#include <linux/xarray.h>

#include "core/session.h"
#include "dev/device.h"

#define FRD_SHARDS		256
#define FRD_SYN_BUCKETS		64
#define FRD_WALK_BATCH		32	/* sessions visited per hold of a shard's lock */
#define FRD_SESSIONS_PER_QUOTA	4
#define FRD_PROTOCOLS		3

/*
 * A mapping's inside and outside transport addresses. On an AFTR, @addr is the B4 and @inner the
 * host behind it; on a PLAT, @inner is 0. @protocol is the IPv4 protocol number. For an ICMP echo,
 * @port is the identifier.
 */
struct frd_inside {
	struct in6_addr addr;
	__be32 inner;
	u16 port;
	u8 protocol;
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

struct frd_tuple {
	struct frd_inside inside;
	struct frd_tuple4 v4;
};

/*
 * A subscriber is one IPv6 prefix of length quota-prefix. @ipv4 is its paired address.
 * @sessions is indexed by the enum frd_side that opened them. @held counts its held mappings, and
 * @busy_until is for mapping-rate. There is no table of subscribers: each is reached through its
 * sessions.
 */
struct frd_subscriber {
	__be32 ipv4;
	u32 mappings, sessions[2], held, busy_until;
	struct frd_port_block *blocks;
};

/* Where a mapping's port comes from. Only a dynamic one has events of its own. */
enum frd_mapping_kind {
	FRD_MAPPING_DYNAMIC,
	FRD_MAPPING_STATIC,
	FRD_MAPPING_BLOCK,
	FRD_MAPPING_DETERMINISTIC,
};

/*
 * A BIB entry. Even a static one exists only while it has sessions. @used is the jiffy of the
 * subscriber's last use, as last seen by the garbage collector.
 *
 * When its last session has expired, it is @held for port-hold from @used. It then passes nothing,
 * but keeps its port. That session stays as a placeholder in the shard's tree, where the garbage
 * collector finds it.
 */
struct frd_mapping {
	struct rhash_head by_inside, by_outside;
	struct frd_inside inside;
	struct frd_outside outside;
	struct frd_subscriber *subscriber;	/* this and @used need the shard's lock */
	u32 used;
	u16 shard;
	u8 kind;
	bool held;
};

/* An event for the log, or none if @type is 0. Only a block has @last_port and @prefix_len. */
struct frd_cgn_event {
	enum frd_event type;
	struct frd_inside inside;
	struct frd_outside outside;
	u16 last_port;
	u8 prefix_len;
};

/* @stamp is the jiffy of the last refresh. @stamp and @state are updated without a lock. */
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

/* Flags in @state, above the enum frd_tcp_state. ANSWERED and UNCONFIRMED imply INBOUND. */
#define FRD_SESSION_INBOUND	0x100	/* opened from the IPv4 side */
#define FRD_SESSION_ANSWERED	0x200	/* the subscriber has sent since the last GC scan */
#define FRD_SESSION_UNCONFIRMED	0x400	/* the IPv4 host has sent only SYNs */
#define FRD_SESSION_FLAGS	0x700

struct frd_shard {
	spinlock_t lock;	/* protects the tree, and its mappings and subscribers */
	struct rb_root sessions;
} ____cacheline_aligned_in_smp;

struct frd_syn_bucket {
	spinlock_t lock;	/* for the other fields */
	u32 count;
	struct list_head syns;
};

/**
 * struct frd_cgn - the state of a carrier NAT
 * @fd: the device
 * @epoch: the cgn_epoch of the configurations that the sessions belong to
 * @secret: the hash key for choosing a SYN bucket and an address
 * @by_tuple: sessions, by struct frd_tuple4
 * @by_inside: mappings, by IPv6 address and port
 * @by_outside: mappings, by IPv4 address and port
 * @taken: for each protocol, bitmaps of the used ports of nearly full addresses; see port.c
 * @block_ports: for each address with blocks, which of them are taken; under the xarray's lock
 * @gc: the garbage collector
 * @local_in: the hook for the host's own addresses, registered if its @priv is set; RTNL
 * @set_accept_local: whether the device's accept_local was turned on for that hook; RTNL
 * @sessions: the number of sessions
 * @inbound: the number of sessions opened from the IPv4 side
 * @mappings: the number of mappings
 * @subscribers: the number of subscribers with a session
 * @held: the number of held mappings, which @mappings does not count
 * @blocks: the number of port blocks
 * @shards: the locks and sorted session trees, chosen by a hash of the subscriber
 * @syns: IPv4 SYNs held for a possible simultaneous open; see syn.c
 */
struct frd_cgn {
	struct frd_dev *fd;
	u32 epoch;
	siphash_key_t secret;
	struct rhashtable by_tuple ____cacheline_aligned_in_smp;
	struct rhashtable by_inside ____cacheline_aligned_in_smp;
	struct rhashtable by_outside ____cacheline_aligned_in_smp;
	struct xarray taken[FRD_PROTOCOLS], block_ports;
	struct frd_gc *gc;
	struct nf_hook_ops local_in;
	bool set_accept_local;
	atomic_t sessions ____cacheline_aligned_in_smp;
	atomic_t inbound, mappings, subscribers, held, blocks;
	struct frd_shard shards[FRD_SHARDS];
	struct frd_syn_bucket syns[FRD_SYN_BUCKETS];
};

/* The position of a walk. All zeroes is the start; @shard == FRD_SHARDS is the end. */
struct frd_cursor {
	struct frd_tuple next;
	u32 shard;
};

int frd_sessions_init(struct frd_cgn *cgn);

/* All sessions must have been deleted. */
void frd_sessions_destroy(struct frd_cgn *cgn);

/* The functions below must be called under RCU. */

/* The sessions of @cfg, or NULL while those of an earlier configuration are being deleted. */
static __always_inline struct frd_cgn *frd_cgn_of(const struct frd_dev *fd,
						  const struct frd_config *cfg)
{
	struct frd_cgn *cgn = rcu_dereference(fd->cgn);

	/* Pairs with smp_store_release() in frd_gc_apply_changes(). */
	return likely(cgn && smp_load_acquire(&cgn->epoch) == cfg->cgn_epoch) ? cgn : NULL;
}

/* A mapping that these find may be held. */
struct frd_session *frd_session_find(struct frd_cgn *cgn, const struct frd_tuple4 *key);
struct frd_mapping *frd_mapping_of_inside(struct frd_cgn *cgn, const struct frd_inside *key);
struct frd_mapping *frd_mapping_of_outside(struct frd_cgn *cgn, const struct frd_outside *key);

/* Whether the mapping of @tuple has a session with any port of its remote address. */
bool frd_mapping_has_peer(struct frd_cgn *cgn, const struct frd_tuple *tuple);

/*
 * A request to frd_session_open(), which creates the session of @tuple in @state unless it
 * exists. @mapped means that the outside address and port are known, and @is_static that they come
 * from a static mapping. Otherwise frd_session_open() fills them in. A session that is @restored
 * gets exactly that address and port, and @expires seconds.
 */
struct frd_new_session {
	struct frd_tuple tuple;
	enum frd_side side;
	enum frd_tcp_state state;
	u32 expires;
	bool mapped, is_static, unconfirmed, restored;
};

/* Needs bottom halves disabled. */
enum frd_counter frd_session_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				  struct frd_new_session *req);

/* Whether the limits would allow frd_session_open(). Fills in the outside address, not the port. */
enum frd_counter frd_session_may_open(struct frd_cgn *cgn, const struct frd_config *cfg,
				      struct frd_new_session *req);

/*
 * Calls @visit, with the shard's lock held, for up to FRD_WALK_BATCH sessions and placeholders,
 * and advances @cursor past them. A session that exists throughout a walk is visited exactly once.
 */
void frd_sessions_walk(struct frd_cgn *cgn, struct frd_cursor *cursor,
		       void (*visit)(struct frd_session *session, void *data), void *data);

/*
 * Call only from frd_sessions_walk()'s @visit. If @session is its mapping's last, holds the mapping
 * as the settings @hold say, or deletes it if they are NULL.
 */
void frd_session_delete(struct frd_cgn *cgn, struct frd_session *session,
			const struct frd_settings *hold, struct frd_cgn_event *event);

static __always_inline bool frd_outside_equal(const struct frd_outside *a,
					      const struct frd_outside *b)
{
	return a->addr == b->addr && a->port == b->port && a->protocol == b->protocol;
}

static inline const struct frd_static *frd_static_of_inside(const struct frd_config *cfg,
							    const struct frd_inside *inside)
{
	return frd_static_by6(&cfg->pools, inside->protocol, &inside->addr, inside->inner,
			      inside->port);
}

static inline struct frd_tuple frd_session_tuple(const struct frd_session *session)
{
	return (struct frd_tuple){ session->mapping->inside, session->tuple };
}

static inline enum frd_tcp_state frd_tcp_state_of(u32 state)
{
	return state & ~FRD_SESSION_FLAGS;
}

/*
 * A session's lifetime, in jiffies. An unconfirmed session keeps the V4 INIT lifetime, so that
 * a spoofed SYN does not get that of an established connection when the subscriber replies.
 */
static inline u32 frd_session_timeout(const struct frd_session *session, u32 state,
				      const struct frd_settings *s)
{
	return HZ * frd_session_lifetime(s, session->tuple.outside.protocol,
					 state & FRD_SESSION_UNCONFIRMED ? FRD_TCP_V4_INIT :
									   frd_tcp_state_of(state));
}

/* Jiffies until a session in @state expires; negative once it has. */
static inline s32 frd_session_expires_in(const struct frd_session *session, u32 state,
					 const struct frd_settings *s)
{
	return READ_ONCE(session->stamp) - (u32)jiffies + frd_session_timeout(session, state, s);
}

#endif
