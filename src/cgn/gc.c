// SPDX-License-Identifier: GPL-2.0
/* Garbage collection: deletes sessions that have expired, or that a new configuration forbids. */
#include "cgn/gc.h"

#include "cgn/port.h"
#include "cgn/probe.h"
#include "cgn/syn.h"

/*
 * Sessions have no timers. Each period, the garbage collector scans enough shards to visit
 * FRD_GC_SESSIONS live sessions, and to cover the whole table within FRD_GC_PERIODS periods.
 */
#define FRD_GC_PERIOD	(HZ / 2)
#define FRD_GC_SESSIONS	32768
#define FRD_GC_PERIODS	64

/**
 * struct frd_gc - the state of one garbage collection run
 * @cgn: the NAT64 state
 * @target: which sessions to delete
 * @kept: the number of sessions visited and kept
 * @cfg: the configuration; this and the fields below are reset for each batch
 * @time: wall-clock time before any of @ended released its port; 0 without listeners
 * @ended: deleted mappings, to be notified once the shard is unlocked
 * @idle: sessions to probe
 * @ended_count: the number of entries in @ended
 * @idle_count: the number of entries in @idle
 */
struct frd_gc {
	struct frd_cgn *cgn;
	enum frd_gc_target target;
	u32 kept;
	const struct frd_config *cfg;
	u64 time;
	const struct frd_mapping *ended[FRD_WALK_BATCH];
	const struct frd_session *idle[FRD_WALK_BATCH];
	u32 ended_count, idle_count;
};

/*
 * RFC 6146 section 5.3: inbound packets alone must not keep a mapping alive, or IPv4 hosts
 * could fill the subscriber's quota. A TCP connection that the subscriber accepted is exempt.
 */
static bool frd_subscriber_is_idle(struct frd_session *session, u32 state,
				   const struct frd_settings *s)
{
	struct frd_mapping *mapping = session->mapping;
	enum frd_tcp_state tcp = frd_tcp_state_of(state);
	u32 stamp = READ_ONCE(session->stamp);

	if (mapping->is_static)
		return false;
	if (!(state & FRD_SESSION_INBOUND)) {
		if ((s32)(stamp - mapping->used) > 0)
			mapping->used = stamp;
		return false;
	}
	if (state & FRD_SESSION_ANSWERED) {
		mapping->used = jiffies;
		cmpxchg(&session->state, state, state & ~FRD_SESSION_ANSWERED);
	}
	return (tcp == FRD_TCP_CLOSED || tcp == FRD_TCP_V4_INIT) &&
	       (u32)jiffies - mapping->used > frd_session_timeout(session, state, s);
}

/* An idle established connection is probed and moved to TRANS, instead of expiring at once. */
static bool frd_session_expired(struct frd_gc *gc, struct frd_session *session)
{
	/* Pairs with try_cmpxchg() in frd_session_step(). */
	u32 state = smp_load_acquire(&session->state);

	if (frd_subscriber_is_idle(session, state, &gc->cfg->settings))
		return true;
	if (frd_session_expires_in(session, state, &gc->cfg->settings) >= 0)
		return false;
	if (frd_tcp_state_of(state) != FRD_TCP_ESTABLISHED || state & FRD_SESSION_UNCONFIRMED)
		return true;
	WRITE_ONCE(session->stamp, (u32)jiffies);
	state &= ~FRD_SESSION_ANSWERED;
	if (cmpxchg(&session->state, state, FRD_TCP_TRANS | (state & FRD_SESSION_INBOUND)) == state)
		gc->idle[gc->idle_count++] = session;
	return false;
}

static void frd_gc_visit(struct frd_session *session, void *data)
{
	const struct frd_mapping *mapping = session->mapping;
	struct frd_gc *gc = data;
	const struct frd_dev *fd = gc->cgn->fd;

	if ((gc->target == FRD_GC_EXPIRED && !frd_session_expired(gc, session)) ||
	    (gc->target == FRD_GC_DISALLOWED &&
	     frd_mapping_allowed(mapping, &gc->cfg->pools))) {
		gc->kept++;
		return;
	}
	if (!gc->time && fd->ops->has_mapping_listeners(fd))
		gc->time = ktime_get_real_ns();
	if (frd_session_delete(gc->cgn, session) && !mapping->is_static && gc->time)
		gc->ended[gc->ended_count++] = mapping;
}

static void frd_gc_shard(struct frd_gc *gc, u32 shard)
{
	struct frd_cursor cursor = { .shard = shard };
	struct frd_cgn *cgn = gc->cgn;
	struct frd_dev *fd = cgn->fd;

	while (cursor.shard == shard && !RB_EMPTY_ROOT(&cgn->shards[shard].sessions)) {
		local_bh_disable();
		rcu_read_lock();
		gc->cfg = frd_config(fd);
		gc->time = 0;
		gc->ended_count = 0;
		gc->idle_count = 0;
		frd_sessions_walk(cgn, &cursor, frd_gc_visit, gc);
		for (u32 i = 0; i < gc->ended_count; i++)
			fd->ops->notify_mapping(fd, FRD_EVENT_MAPPING_DEL, gc->ended[i],
						gc->time);
		for (u32 i = 0; i < gc->idle_count; i++)
			frd_session_probe(fd, gc->idle[i]);
		rcu_read_unlock();
		local_bh_enable();
		cond_resched();
	}
}

void frd_gc_schedule(struct frd_cgn *cgn)
{
	queue_delayed_work(frd_workqueue, &cgn->gc_work, FRD_GC_PERIOD);
}

static void frd_gc_work(struct work_struct *work)
{
	struct frd_cgn *cgn = container_of(to_delayed_work(work), typeof(*cgn), gc_work);
	struct frd_gc gc = { .cgn = cgn, .target = FRD_GC_EXPIRED };

	frd_syns_expire(cgn, false);
	for (u32 n = 0; n < FRD_SHARDS; n++) {
		if (n >= FRD_SHARDS / FRD_GC_PERIODS && gc.kept >= FRD_GC_SESSIONS)
			break;
		frd_gc_shard(&gc, cgn->gc_shard);
		cgn->gc_shard = (cgn->gc_shard + 1) % FRD_SHARDS;
		if (!cgn->gc_shard)
			frd_ports_free_bitmaps(cgn, false);
	}
	frd_gc_schedule(cgn);
}

void frd_gc_flush(struct frd_cgn *cgn, enum frd_gc_target target)
{
	struct frd_gc gc = { .cgn = cgn, .target = target };

	/* Wait for packets that may still create sessions under the old configuration. */
	synchronize_net();
	cancel_delayed_work_sync(&cgn->gc_work);
	for (u32 shard = 0; shard < FRD_SHARDS; shard++)
		frd_gc_shard(&gc, shard);
	/* A static mapping's port may have its bit set, with no mapping that would clear it. */
	frd_ports_free_bitmaps(cgn, true);
}

void frd_gc_init(struct frd_cgn *cgn)
{
	INIT_DELAYED_WORK(&cgn->gc_work, frd_gc_work);
}
