// SPDX-License-Identifier: GPL-2.0
/*
 * Garbage collection: deletes sessions that have expired, or that a new configuration forbids. No
 * part of it runs under RTNL.
 */
#include "cgn/gc.h"

#include "cgn/mapping.h"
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

/* Which sessions to delete. */
enum frd_gc_target {
	FRD_GC_EXPIRED,
	FRD_GC_DISALLOWED,
	FRD_GC_ALL,
};

/**
 * struct frd_gc - the state of the garbage collector
 * @cgn: the carrier NAT's state
 * @work: the periodic run
 * @requested: the number of calls of frd_gc_request(); written under RTNL
 * @done: how many of them have been carried out
 * @stopping: makes @work return early
 * @stopped_at: the wall-clock time of frd_gc_stop(), or 0 before it
 * @net: from then on, a reference on the listeners' namespace, or NULL if that is going too
 * @next_shard: the next shard to scan for expired sessions
 * @target: which sessions this run deletes
 * @kept: the number of sessions that it has visited and kept
 * @cfg: the configuration; this and the fields below are reset for each batch
 * @time: wall-clock time before any of @events released a port; 0 without listeners
 * @events: what to notify once the shard is unlocked
 * @idle: sessions to probe
 * @event_count: the number of entries in @events
 * @idle_count: the number of entries in @idle
 */
struct frd_gc {
	struct frd_cgn *cgn;
	struct delayed_work work;
	u32 requested, done;
	bool stopping;
	u64 stopped_at;
	struct net *net;
	u32 next_shard;
	enum frd_gc_target target;
	u32 kept;
	const struct frd_config *cfg;
	u64 time;
	struct frd_cgn_event events[FRD_WALK_BATCH];
	const struct frd_session *idle[FRD_WALK_BATCH];
	u32 event_count, idle_count;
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

	if (mapping->kind == FRD_MAPPING_STATIC)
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

	if (session->mapping->held)
		return (u32)jiffies - session->mapping->used >= gc->cfg->settings.port_hold * HZ;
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

static u64 frd_gc_event_time(const struct frd_gc *gc)
{
	const struct frd_dev *fd = gc->cgn->fd;

	if ((gc->stopped_at && !gc->net) || !fd->ops->has_mapping_listeners(fd))
		return 0;
	return gc->stopped_at ?: ktime_get_real_ns();
}

static void frd_gc_visit(struct frd_session *session, void *data)
{
	struct frd_gc *gc = data;
	struct frd_cgn_event *event = &gc->events[gc->event_count];
	const struct frd_settings *hold = gc->target == FRD_GC_EXPIRED ? &gc->cfg->settings : NULL;

	if ((gc->target == FRD_GC_EXPIRED && !frd_session_expired(gc, session)) ||
	    (gc->target == FRD_GC_DISALLOWED && !frd_mapping_check(session->mapping, gc->cfg))) {
		gc->kept++;
		return;
	}
	gc->time = gc->time ?: frd_gc_event_time(gc);
	frd_session_delete(gc->cgn, session, hold, event);
	gc->event_count += event->type && gc->time;
}

static void frd_gc_shard(struct frd_gc *gc, u32 shard)
{
	struct frd_cursor cursor = { .shard = shard };
	struct frd_cgn *cgn = gc->cgn;
	struct frd_dev *fd = cgn->fd;

	while (cursor.shard == shard && !RB_EMPTY_ROOT(&cgn->shards[shard].sessions) &&
	       !READ_ONCE(gc->stopping)) {
		local_bh_disable();
		rcu_read_lock();
		gc->cfg = frd_config(fd);
		gc->time = 0;
		gc->event_count = 0;
		gc->idle_count = 0;
		frd_sessions_walk(cgn, &cursor, frd_gc_visit, gc);
		for (u32 i = 0; i < gc->event_count; i++)
			fd->ops->notify_mapping(fd, &gc->events[i], gc->time);
		for (u32 i = 0; i < gc->idle_count; i++)
			frd_session_probe(fd, gc->idle[i]);
		rcu_read_unlock();
		local_bh_enable();
		cond_resched();
	}
}

static void frd_gc_flush(struct frd_gc *gc, enum frd_gc_target target)
{
	gc->target = target;
	for (u32 shard = 0; shard < FRD_SHARDS; shard++)
		frd_gc_shard(gc, shard);
	if (target == FRD_GC_ALL)
		frd_syns_expire(gc->cgn, true);
	/* A static mapping's port may have its bit set, with no mapping that would clear it. */
	frd_ports_free_bitmaps(gc->cgn, true);
}

/* Returns whether the device is still a carrier NAT. */
static bool frd_gc_apply_changes(struct frd_gc *gc)
{
	/* Pairs with smp_store_release() in frd_gc_request(). */
	u32 requested = smp_load_acquire(&gc->requested), epoch;
	struct frd_cgn *cgn = gc->cgn;
	const struct frd_config *cfg;
	bool active;

	rcu_read_lock();
	cfg = frd_config(cgn->fd);
	epoch = cfg->cgn_epoch;
	active = frd_config_is_cgn(cfg);
	rcu_read_unlock();
	if (requested == gc->done)
		return active;

	/* Wait for packets that may still create sessions under the old configuration. */
	synchronize_net();
	frd_gc_flush(gc, epoch == cgn->epoch ? FRD_GC_DISALLOWED : FRD_GC_ALL);
	/* Pairs with smp_load_acquire() in frd_cgn_of(). */
	smp_store_release(&cgn->epoch, epoch);
	WRITE_ONCE(gc->done, requested);
	return active;
}

static void frd_gc_work(struct work_struct *work)
{
	struct frd_gc *gc = container_of(to_delayed_work(work), typeof(*gc), work);
	struct frd_cgn *cgn = gc->cgn;

	if (!frd_gc_apply_changes(gc))
		return;
	frd_syns_expire(cgn, false);
	gc->target = FRD_GC_EXPIRED;
	gc->kept = 0;
	for (u32 n = 0; n < FRD_SHARDS; n++) {
		if (n >= FRD_SHARDS / FRD_GC_PERIODS && gc->kept >= FRD_GC_SESSIONS)
			break;
		frd_gc_shard(gc, gc->next_shard);
		gc->next_shard = (gc->next_shard + 1) % FRD_SHARDS;
		if (!gc->next_shard)
			frd_ports_free_bitmaps(cgn, false);
	}
	frd_gc_schedule(gc);
}

struct frd_gc *frd_gc_new(struct frd_cgn *cgn)
{
	struct frd_gc *gc = kzalloc(sizeof(*gc), GFP_KERNEL_ACCOUNT);

	if (gc) {
		gc->cgn = cgn;
		INIT_DELAYED_WORK(&gc->work, frd_gc_work);
	}
	return gc;
}

void frd_gc_schedule(struct frd_gc *gc)
{
	queue_delayed_work(frd_workqueue, &gc->work, FRD_GC_PERIOD);
}

void frd_gc_request(struct frd_gc *gc)
{
	/* Pairs with smp_load_acquire() in frd_gc_apply_changes(). */
	smp_store_release(&gc->requested, gc->requested + 1);
	mod_delayed_work(frd_workqueue, &gc->work, 0);
}

void frd_gc_wait(struct frd_gc *gc)
{
	if (READ_ONCE(gc->requested) != READ_ONCE(gc->done))
		flush_work(&gc->work.work);
}

void frd_gc_stop(struct frd_gc *gc)
{
	WRITE_ONCE(gc->stopping, true);
	cancel_delayed_work_sync(&gc->work);
	gc->stopped_at = ktime_get_real_ns();
	gc->net = maybe_get_net(dev_net(gc->cgn->fd->dev));
}

void frd_gc_free(struct frd_gc *gc)
{
	gc->stopping = false;
	frd_gc_flush(gc, FRD_GC_ALL);
	if (gc->net)
		put_net(gc->net);
	kfree(gc);
}
