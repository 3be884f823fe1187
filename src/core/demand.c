// SPDX-License-Identifier: GPL-2.0
/* The on-demand state machine; see the diagram in demand.h. */
#include "demand.h"

static void frd_demand_enter(struct frd_demand *d, enum frd_demand_state state, u64 deadline)
{
	d->state = state;
	d->deadline = deadline;
	d->needed = false;
}

static u32 frd_demand_back_off(struct frd_demand *d)
{
	u32 pause = FRD_DEMAND_BACKOFF_MS << d->doublings;

	d->doublings += d->doublings < FRD_DEMAND_BACKOFF_DOUBLINGS;
	return pause;
}

static bool frd_demand_in_progress(const struct frd_demand *d)
{
	return d->state == FRD_DEMAND_ACQUIRING || d->state == FRD_DEMAND_RELEASING;
}

void frd_demand_configure(struct frd_demand *d, u32 idle_seconds, bool has_address, u64 now)
{
	bool moved = has_address != d->has_address, retimed = idle_seconds * 1000 != d->idle_ms;

	if (!idle_seconds) {
		*d = (struct frd_demand){};
		return;
	}
	d->idle_ms = idle_seconds * 1000;
	d->has_address = has_address;
	if (moved)
		d->doublings = 0;
	if (frd_demand_in_progress(d))
		return;
	if (has_address && (moved || retimed))
		frd_demand_enter(d, FRD_DEMAND_ACTIVE, now + d->idle_ms);
	else if (!has_address && frd_demand_passes(d->state))
		frd_demand_enter(d, FRD_DEMAND_DORMANT, 0);
}

void frd_demand_packet(struct frd_demand *d, u64 now)
{
	if (d->state == FRD_DEMAND_DORMANT)
		frd_demand_enter(d, FRD_DEMAND_WANTED, now + FRD_DEMAND_WAIT_MS);
	else if (d->state == FRD_DEMAND_RELEASING)
		d->needed = true;
}

/*
 * Ends a wait, acquire or release. The next state depends only on whether the device has an
 * address, not on the exit status of the service's command.
 */
static void frd_demand_finish(struct frd_demand *d, u64 now)
{
	bool releasing = d->state == FRD_DEMAND_RELEASING;

	if (d->has_address)
		frd_demand_enter(d, FRD_DEMAND_ACTIVE,
				 now + d->idle_ms + (releasing ? frd_demand_back_off(d) : 0));
	else if (!releasing)
		frd_demand_enter(d, FRD_DEMAND_BACKOFF, now + frd_demand_back_off(d));
	else if (d->needed)
		frd_demand_enter(d, FRD_DEMAND_WANTED, now + FRD_DEMAND_WAIT_MS);
	else
		frd_demand_enter(d, FRD_DEMAND_DORMANT, 0);
}

void frd_demand_tick(struct frd_demand *d, u64 traffic, u64 now)
{
	bool used = traffic != d->traffic, over = now >= d->deadline;

	d->traffic = traffic;
	switch (d->state) {
	case FRD_DEMAND_ACTIVE:
	case FRD_DEMAND_IDLE:
		if (used)
			frd_demand_enter(d, FRD_DEMAND_ACTIVE, now + d->idle_ms);
		else if (over)
			d->state = FRD_DEMAND_IDLE;
		break;
	case FRD_DEMAND_WANTED:
	case FRD_DEMAND_ACQUIRING:
	case FRD_DEMAND_RELEASING:
		if (over)
			frd_demand_finish(d, now);
		break;
	case FRD_DEMAND_BACKOFF:
		if (over)
			frd_demand_enter(d, FRD_DEMAND_DORMANT, 0);
		break;
	case FRD_DEMAND_OFF:
	case FRD_DEMAND_DORMANT:
		break;
	}
}

u32 frd_demand_due(const struct frd_demand *d, u64 now)
{
	if (d->state == FRD_DEMAND_OFF || d->state == FRD_DEMAND_DORMANT)
		return 0;
	if (frd_demand_passes(d->state))
		return FRD_DEMAND_SAMPLE_MS;
	return d->deadline > now ? d->deadline - now : 1;
}

/* An acquire or release in progress may be restarted, since its service may have died. */
int frd_demand_step(struct frd_demand *d, enum frd_demand_step step, u32 seconds, u64 now,
		    struct frd_error *err)
{
	bool acquire = step == FRD_STEP_ACQUIRE;
	enum frd_demand_state next = acquire ? FRD_DEMAND_ACQUIRING : FRD_DEMAND_RELEASING;

	if (step == FRD_STEP_DONE) {
		if (frd_demand_in_progress(d))
			frd_demand_finish(d, now);
		return 0;
	}
	if (d->state != next && d->state != (acquire ? FRD_DEMAND_WANTED : FRD_DEMAND_IDLE)) {
		*err = (struct frd_error){
			.what = acquire ? "no packet is waiting for an address" :
					  "the device has no idle address",
		};
		return -EBUSY;
	}
	d->state = next;
	d->deadline = now + seconds * 1000;
	return 0;
}
