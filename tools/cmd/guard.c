// SPDX-License-Identifier: GPL-2.0
/*
 * The lock keeps other runs of this program out, but not other programs, nor the expiry of
 * bindings. So the commit names the generation that it may replace. Leases of a large table expire
 * more often than it can be compared; the module's events tell such changes from the others.
 */
#include "guard.h"

#include <linux/genetlink.h>
#include <poll.h>

#include "follow_br.h"
#include "inherit.h"
#include "util/lock.h"
#include "util/relay.h"

#define FRD_GUARD_TRIES 5

static struct frd_nl frd_events = { .protocol = NETLINK_GENERIC };

static u64 frd_loss_allowed(const struct frd_max_loss *max, u64 subscribers)
{
	if (!max->share)
		return max->value;
	return subscribers / FRD_MILLION * max->value +
	       subscribers % FRD_MILLION * max->value / FRD_MILLION;
}

static bool frd_over_limit(const struct frd_call *call, const struct frd_diff *diff)
{
	const struct frd_loss *loss = &diff->loss;
	u64 allowed = frd_loss_allowed(&call->max_loss, loss->subscribers);

	if (!call->max_loss.given || loss->lost <= allowed)
		return false;
	frd_complain("%s: %s would cut off %llu of %s, and --max-loss allows %llu; nothing changed",
		     diff->dev.link.name, frd_word_text(call->draft->path).s,
		     (unsigned long long)loss->lost,
		     frd_count_text(loss->subscribers, "subscriber").s,
		     (unsigned long long)allowed);
	return true;
}

int frd_cmd_diff(const struct frd_call *call)
{
	struct frd_config *cfg = &call->draft->change.cfg;
	struct frd_diff diff = {};
	struct frd_link link;
	int ret;

	if (frd_read_for_device(call, call->args[1], call->args[0]) ||
	    frd_draft_report(call->draft) || frd_br_name_resolve(call->k, call->args[0], cfg))
		return -1;
	frd_lock();
	ret = frd_link_find(call->k, call->args[0], &link) ?:
	      frd_diff_make(&diff, call->k, &link, cfg, true);
	frd_unlock();
	if (!ret) {
		frd_diff_print(&diff, call->json);
		ret = fflush(stdout) || frd_over_limit(call, &diff) ? -1 : 0;
	}
	frd_diff_release(&diff);
	return ret;
}

int frd_guard_check(struct frd_guard *guard, const struct frd_link *link)
{
	const struct frd_call *call = guard->call;
	struct frd_kernel *k = call->k;
	int ret;

	if (!FRD_WITH_RELAY)
		return 0;
	if (call->max_loss.given) {
		frd_lock();
		if (frd_family_resolve(k))
			return -1;
		/* Without the events, every change leads to another comparison. */
		frd_nl_close(&frd_events);
		if (frd_nl_join(&frd_events, k->events))
			frd_nl_close(&frd_events);
	}
	ret = frd_diff_make(&guard->diff, k, link, &call->draft->change.cfg, false);
	guard->compared = !ret;
	guard->refused = !ret && frd_over_limit(call, &guard->diff);
	if (guard->refused)
		return -1;
	/* Counts are no reason to refuse a load, but it needs a device that answers. */
	return call->max_loss.given || !guard->diff.dev.state.generation ? ret : 0;
}

/* Returns -ESTALE for an event that may give the device a subscriber, or change one. */
static int frd_event_read(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *tb[__FRD_A_MAX];
	const struct frd_link *link = data;
	u32 event = 0, ifindex = 0;

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_get(tb[FRD_A_EVENT], &event);
	frd_attr_get(tb[FRD_A_IFINDEX], &ifindex);
	return ifindex != link->index || event == FRD_EVENT_BINDING_EXPIRE ||
	       event == FRD_EVENT_BINDING_DEL || event == FRD_EVENT_BINDING_REFRESH ? 0 : -ESTALE;
}

/*
 * The module reports a change after it has made it, but before it lets go of the device's lock
 * or of RTNL. Listing bindings waits for the one, and asking for the link waits for the other.
 */
static int frd_await_events(struct frd_kernel *k, const struct frd_link *link)
{
	struct nlmsghdr *nlh = frd_device_request(k, FRD_CMD_BINDING_GET, link);
	struct nlattr *filter = mnl_attr_nest_start(nlh, FRD_A_BINDING);
	struct frd_link again;

	mnl_attr_put_u32(nlh, FRD_A_BINDING_IPV4, htonl(INADDR_LOOPBACK));
	mnl_attr_nest_end(nlh, filter);
	return frd_nl_dump_once(&k->generic, NULL, NULL) ?: frd_link_get(k, link->index, &again);
}

/* Whether the comparison holds for the device in the state @now, which has just been read. */
static bool frd_guard_holds(const struct frd_guard *guard, const struct frd_device *now)
{
	const struct frd_diff *diff = &guard->diff;
	struct pollfd fd = { .events = POLLIN };
	int ready;

	if (now->state.generation == diff->dev.state.generation)
		return true;
	if (!frd_events.socket || now->link.index != diff->dev.link.index ||
	    diff->loss.lost > frd_loss_allowed(&guard->call->max_loss, now->state.bindings) ||
	    frd_await_events(guard->call->k, &now->link))
		return false;
	fd.fd = mnl_socket_get_fd(frd_events.socket);
	while ((ready = poll(&fd, 1, 0)) > 0)
		if (frd_nl_listen(&frd_events, frd_event_read, (void *)&now->link))
			return false;
	return !ready;
}

int frd_guard_commit(struct frd_guard *guard, const struct frd_link *link)
{
	const struct frd_call *call = guard->call;
	struct frd_kernel *k = call->k;
	struct frd_device now;
	int ret;

	if (!FRD_WITH_RELAY || !call->max_loss.given)
		return frd_device_commit(k, link);
	for (int tries = 0; tries < FRD_GUARD_TRIES; tries++) {
		ret = frd_device_get(k, link, &now);
		if (ret)
			return ret == -ENODEV ? frd_device_result(k, link, ret) : ret;
		if (frd_guard_holds(guard, &now)) {
			ret = frd_device_commit_over(k, link, now.state.generation);
			if (ret != -ESTALE)
				return ret;
			/* A refused commit discards what was staged. */
			ret = frd_device_stage(k, link, &call->draft->change.cfg);
		} else {
			ret = frd_guard_check(guard, link);
		}
		if (ret)
			return ret;
	}
	return frd_complain("%s: it kept changing while it was compared; try again", link->name);
}

int frd_guard_finish(struct frd_guard *guard, int result)
{
	frd_unlock();
	if (!FRD_WITH_RELAY)
		return result;
	if (guard->refused || (!result && guard->compared))
		frd_diff_print(&guard->diff, guard->call->json);
	else if (!result && !guard->call->max_loss.given)
		frd_warn("the configuration was loaded, but could not be compared with the last");
	/* The exit status says whether the device has changed, even if nobody reads the counts. */
	fflush(stdout);
	clearerr(stdout);
	frd_diff_release(&guard->diff);
	frd_nl_close(&frd_events);
	return result;
}
