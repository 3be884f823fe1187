// SPDX-License-Identifier: GPL-2.0
/* Garbage collection: ends sessions that have expired, or that a new configuration forbids. */
#include "cgn/gc.h"

#include "cgn/port.h"
#include "cgn/probe.h"
#include "cgn/syn.h"

/*
 * Sessions have no timers. A sweep looks at some shards each period: enough to
 * meet FRD_SWEEP_SESSIONS live ones, and to be round in FRD_SWEEP_PERIODS.
 */
#define FRD_SWEEP_PERIOD	(HZ / 2)
#define FRD_SWEEP_SESSIONS	32768
#define FRD_SWEEP_PERIODS	64

/**
 * struct frd_sweep - a walk that ends sessions
 * @plat: the PLAT
 * @purpose: which to end
 * @kept: how many it has let be
 * @cfg: the configuration; this and the rest are for one hold of a shard's lock
 * @time: of the day, before any of @ended gave up its port; 0 if nobody listens
 * @ended: mappings to report
 * @idle: sessions to probe
 * @ended_count: how many
 * @idle_count: how many
 */
struct frd_sweep {
	struct frd_plat *plat;
	enum frd_purpose purpose;
	u32 kept;
	const struct frd_config *cfg;
	u64 time;
	const struct frd_mapping *ended[FRD_WALK_BATCH];
	const struct frd_session *idle[FRD_WALK_BATCH];
	u32 ended_count, idle_count;
};

/*
 * RFC 6146 section 5.3: outsiders alone must not keep a mapping alive, or they
 * could fill its subscriber's quota. A connection that was accepted stands by itself.
 */
static bool frd_session_forsaken(struct frd_session *session, u32 state,
				 const struct frd_settings *s)
{
	struct frd_mapping *mapping = session->mapping;
	enum frd_tcp_state tcp = frd_tcp_state_of(state);
	u32 stamp = READ_ONCE(session->stamp);

	if (mapping->fixed)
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
	       (u32)jiffies - mapping->used > frd_session_span(session, state, s);
}

/* An established connection that has been idle is asked first. */
static bool frd_session_expired(struct frd_sweep *sweep, struct frd_session *session)
{
	/* Pairs with try_cmpxchg() in frd_session_step(). */
	u32 state = smp_load_acquire(&session->state);

	if (frd_session_forsaken(session, state, &sweep->cfg->settings))
		return true;
	if (frd_session_left(session, state, &sweep->cfg->settings) >= 0)
		return false;
	if (frd_tcp_state_of(state) != FRD_TCP_ESTABLISHED || state & FRD_SESSION_UNCONFIRMED)
		return true;
	WRITE_ONCE(session->stamp, (u32)jiffies);
	state &= ~FRD_SESSION_ANSWERED;
	if (cmpxchg(&session->state, state, FRD_TCP_TRANS | (state & FRD_SESSION_INBOUND)) == state)
		sweep->idle[sweep->idle_count++] = session;
	return false;
}

static void frd_sweep_visit(struct frd_session *session, void *data)
{
	const struct frd_mapping *mapping = session->mapping;
	struct frd_sweep *sweep = data;
	const struct frd_dev *fd = sweep->plat->fd;

	if ((sweep->purpose == FRD_END_EXPIRED && !frd_session_expired(sweep, session)) ||
	    (sweep->purpose == FRD_END_HOMELESS &&
	     frd_mapping_has_home(mapping, &sweep->cfg->pools))) {
		sweep->kept++;
		return;
	}
	if (!sweep->time && fd->ops->has_mapping_listeners(fd))
		sweep->time = ktime_get_real_ns();
	if (frd_session_end(sweep->plat, session) && !mapping->fixed && sweep->time)
		sweep->ended[sweep->ended_count++] = mapping;
}

static void frd_sweep_shard(struct frd_sweep *sweep, u32 shard)
{
	struct frd_cursor cursor = { .shard = shard };
	struct frd_plat *plat = sweep->plat;
	struct frd_dev *fd = plat->fd;

	while (cursor.shard == shard && !RB_EMPTY_ROOT(&plat->shards[shard].sessions)) {
		local_bh_disable();
		rcu_read_lock();
		sweep->cfg = frd_config(fd);
		sweep->time = 0;
		sweep->ended_count = 0;
		sweep->idle_count = 0;
		frd_sessions_walk(plat, &cursor, frd_sweep_visit, sweep);
		for (u32 i = 0; i < sweep->ended_count; i++)
			fd->ops->notify_mapping(fd, FRD_EVENT_MAPPING_DEL, sweep->ended[i],
						sweep->time);
		for (u32 i = 0; i < sweep->idle_count; i++)
			frd_session_probe(fd, sweep->idle[i]);
		rcu_read_unlock();
		local_bh_enable();
		cond_resched();
	}
}

void frd_sweep_later(struct frd_plat *plat)
{
	queue_delayed_work(frd_workqueue, &plat->sweep_work, FRD_SWEEP_PERIOD);
}

static void frd_sweep_work(struct work_struct *work)
{
	struct frd_plat *plat = container_of(to_delayed_work(work), typeof(*plat), sweep_work);
	struct frd_sweep sweep = { .plat = plat, .purpose = FRD_END_EXPIRED };

	frd_syns_expire(plat, false);
	for (u32 n = 0; n < FRD_SHARDS; n++) {
		if (n >= FRD_SHARDS / FRD_SWEEP_PERIODS && sweep.kept >= FRD_SWEEP_SESSIONS)
			break;
		frd_sweep_shard(&sweep, plat->sweep_shard);
		plat->sweep_shard = (plat->sweep_shard + 1) % FRD_SHARDS;
		if (!plat->sweep_shard)
			frd_ports_forget(plat, false);
	}
	frd_sweep_later(plat);
}

void frd_plat_purge(struct frd_plat *plat, enum frd_purpose purpose)
{
	struct frd_sweep sweep = { .plat = plat, .purpose = purpose };

	/* Until then, packets may make sessions by the old configuration. */
	synchronize_net();
	cancel_delayed_work_sync(&plat->sweep_work);
	for (u32 shard = 0; shard < FRD_SHARDS; shard++)
		frd_sweep_shard(&sweep, shard);
	/* A static's port may be marked as taken with no mapping to release it. */
	frd_ports_forget(plat, true);
}

void frd_gc_init(struct frd_plat *plat)
{
	INIT_DELAYED_WORK(&plat->sweep_work, frd_sweep_work);
}
