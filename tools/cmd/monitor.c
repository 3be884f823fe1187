// SPDX-License-Identifier: GPL-2.0
/* monitor: the module's events, a line each, and as a carrier NAT's log. */
#include "log/follow.h"
#include "log/listener.h"
#include "log/options.h"
#include "usage.h"
#include "util/relay.h"

/* Room for some tens of thousands of events. */
#define FRD_MONITOR_BUFFER (16 << 20)

/* @ifindex is the one device to report, or 0. */
struct frd_monitor {
	bool json;
	u32 ifindex;
};

static void frd_monitor_print(const struct frd_monitor *monitor, const struct frd_log_event *event)
{
	if (monitor->json)
		frd_log_event_describe(event);
	else
		frd_log_event_write(stdout, event);
}

static int frd_monitor_read(const struct nlmsghdr *nlh, void *data)
{
	const struct frd_monitor *monitor = data;
	struct frd_log_event event;

	if (frd_log_event_read(nlh, &event) &&
	    (!monitor->ifindex || event.ifindex == monitor->ifindex))
		frd_monitor_print(monitor, &event);
	return 0;
}

/* A home router's 4rdctl only prints, and so needs no queue. */
static int frd_monitor_simply(const struct frd_call *call)
{
	struct frd_monitor monitor = { .json = call->json };
	struct frd_nl *nl = &call->k->generic;
	struct frd_link link = {};
	int ret;

	for (char *const *arg = call->args; *arg; arg++)
		if (**arg == '-')
			return frd_complain("%s " FRD_LEFT_OUT, frd_word_text(*arg).s);
	if (call->count > 1) {
		frd_usage_lines(stderr, call->name);
		return FRD_WRONG_USAGE;
	}
	if ((call->count && frd_link_find(call->k, call->args[0], &link)) ||
	    frd_family_resolve(call->k))
		return -1;
	monitor.ifindex = link.index;
	ret = frd_listener_join(nl, call->k->events, FRD_MONITOR_BUFFER);
	if (!ret && call->k->mappings)
		ret = frd_nl_join(nl, call->k->mappings);
	while (!ret && !fflush(stdout)) {
		ret = frd_nl_listen(nl, frd_monitor_read, &monitor);
		if (ret == -ENOBUFS) {
			struct frd_log_event lost = frd_log_event_make(FRD_LOG_LOST);

			frd_monitor_print(&monitor, &lost);
			ret = 0;
		}
	}
	return ret ? frd_nl_fail(nl, ret, "cannot listen for events") : 0;
}

static int frd_monitor_log(const struct frd_call *call)
{
	static struct frd_queue q;
	struct frd_link link = {};
	const char *dev;
	int options = frd_log_take_options(call->args, &q, &dev);

	if (options < 0)
		return FRD_WRONG_USAGE;
	q.style.json = call->json;
	if (dev && frd_link_find(call->k, dev, &link))
		return -1;
	return frd_log_follow(call->k, &q, &link, options);
}

int frd_cmd_monitor(const struct frd_call *call)
{
	return FRD_WITH_RELAY ? frd_monitor_log(call) : frd_monitor_simply(call);
}
