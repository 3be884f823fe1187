// SPDX-License-Identifier: GPL-2.0
/* monitor: the module's events, a line each. */
#include <linux/genetlink.h>
#include <poll.h>
#include <sys/socket.h>

#include "commands.h"
#include "grammar/describe.h"
#include "grammar/record.h"
#include "grammar/write.h"
#include "util/clock.h"

/* Room for some tens of thousands of events. */
#define FRD_MONITOR_BUFFER (16 << 20)

static const char *const frd_event_names[] = {
	[FRD_EVENT_CONFIG] = "config",
	[FRD_EVENT_BINDING_ADD] = "binding-add",
	[FRD_EVENT_BINDING_DEL] = "binding-del",
	[FRD_EVENT_REFUSED] = "refused",
	[FRD_EVENT_BINDING_REFRESH] = "binding-refresh",
	[FRD_EVENT_BINDING_EXPIRE] = "binding-expire",
	[FRD_EVENT_MAPPING_ADD] = "mapping-add",
	[FRD_EVENT_MAPPING_DEL] = "mapping-del",
	[FRD_EVENT_DEMAND] = "demand",
	[FRD_EVENT_DEMAND_FAILED] = "demand-failed",
	[FRD_EVENT_IDLE] = "idle",
};

/* @ifindex is the one device to report, or 0. */
struct frd_monitor {
	const struct frd_call *call;
	u32 ifindex;
};

/* @ifname may be NULL. @tb has the message's attributes. */
static void frd_monitor_print(bool json, const char *ifname, const char *event,
			      const struct nlattr *const *tb)
{
	const struct nlattr *session[__FRD_A_SESSION_MAX];
	struct frd_binding binding;
	struct frd_static mapping;
	struct frd_text time;
	u64 ns;

	time = frd_time_text(frd_attr_get(tb[FRD_A_TIME], &ns) ? ns : frd_clock_ns(CLOCK_REALTIME));
	frd_attr_get_binding(tb[FRD_A_BINDING], &binding);
	frd_attr_index(tb[FRD_A_SESSION], session, FRD_A_SESSION_MAX);
	mapping = frd_attr_get_mapping(session);
	if (json) {
		frd_json_object(NULL);
		frd_json_string("time", time.s);
		if (frd_attr_get(tb[FRD_A_TIME], &ns))
			frd_json_number("time_ns", ns);
		if (ifname)
			frd_json_string("ifname", ifname);
		frd_json_string("event", event);
		if (tb[FRD_A_BINDING])
			frd_describe_binding("binding", &binding);
		if (tb[FRD_A_SESSION]) {
			frd_json_object("mapping");
			frd_describe_static(&mapping);
			frd_json_object_end();
		}
		frd_json_object_end();
		return;
	}
	printf("%s %s %s%s", time.s, ifname ?: "*", event,
	       tb[FRD_A_BINDING] || tb[FRD_A_SESSION] ? ": " : "");
	if (tb[FRD_A_SESSION])
		fputs(frd_static_text(&mapping).s, stdout);
	if (tb[FRD_A_BINDING])
		frd_write_binding(stdout, &binding, '\n');
	else
		putchar('\n');
}

static int frd_monitor_read(const struct nlmsghdr *nlh, void *data)
{
	const struct genlmsghdr *header = mnl_nlmsg_get_payload(nlh);
	const struct frd_monitor *monitor = data;
	const struct nlattr *tb[__FRD_A_MAX];
	char ifname[FRD_IFNAME_SIZE] = "";
	u32 event = 0, ifindex = 0;

	if (nlh->nlmsg_type != monitor->call->k->family || header->cmd != FRD_CMD_EVENT)
		return 0;
	frd_attr_index_message(nlh, GENL_HDRLEN, tb, FRD_A_MAX);
	frd_attr_get(tb[FRD_A_EVENT], &event);
	frd_attr_get(tb[FRD_A_IFINDEX], &ifindex);
	if (event >= ARRAY_SIZE(frd_event_names) || !frd_event_names[event] ||
	    (monitor->ifindex && ifindex != monitor->ifindex))
		return 0;
	frd_attr_copy_string(tb[FRD_A_IFNAME], ifname, sizeof(ifname));
	frd_monitor_print(monitor->call->json, ifname, frd_event_names[event], tb);
	return 0;
}

/* A busy PLAT makes events in bursts, and the device counts those that we miss. */
static int frd_monitor_mappings(struct frd_nl *nl, u32 group)
{
	int fd, size = FRD_MONITOR_BUFFER, on = 1, ret;

	nl->protocol = NETLINK_GENERIC;
	ret = frd_nl_join(nl, group);
	if (ret)
		return ret;
	fd = mnl_socket_get_fd(nl->socket);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	mnl_socket_setsockopt(nl->socket, NETLINK_BROADCAST_ERROR, &on, sizeof(on));
	return 0;
}

/* Waits, and reads once from each socket that is readable. The second may be closed. */
static int frd_monitor_listen(struct frd_monitor *monitor, struct frd_nl *const *nl)
{
	static const struct nlattr *const nothing[__FRD_A_MAX];
	struct pollfd fds[2];

	for (u32 i = 0; i < ARRAY_SIZE(fds); i++) {
		fds[i].fd = nl[i]->socket ? mnl_socket_get_fd(nl[i]->socket) : -1;
		fds[i].events = POLLIN;
	}
	if (poll(fds, ARRAY_SIZE(fds), -1) < 0)
		return errno == EINTR ? 0 : -errno;
	for (u32 i = 0; i < ARRAY_SIZE(fds); i++) {
		int ret = fds[i].revents ? frd_nl_listen(nl[i], frd_monitor_read, monitor) : 0;

		if (ret == -ENOBUFS)
			frd_monitor_print(monitor->call->json, NULL, "lost", nothing);
		else if (ret)
			return ret;
	}
	return 0;
}

int frd_cmd_monitor(const struct frd_call *call)
{
	/* Mappings have a socket of their own, so that a flood of them drops no other event. */
	static struct frd_nl mappings;
	struct frd_nl *const nl[] = { &call->k->generic, &mappings };
	struct frd_monitor monitor = { .call = call };
	struct frd_device dev = {};
	int ret;

	if ((call->count && frd_device_find(call->k, call->args[0], &dev)) ||
	    frd_family_resolve(call->k))
		return -1;
	monitor.ifindex = dev.link.index;
	ret = frd_nl_join(nl[0], call->k->events);
	/* An older module has no such group. */
	if (!ret && call->k->mappings &&
	    (!call->count || frd_has_records(&dev.cfg.settings, FRD_RECORD_POOL)))
		ret = frd_monitor_mappings(&mappings, call->k->mappings);
	while (!ret && !fflush(stdout))
		ret = frd_monitor_listen(&monitor, nl);
	frd_nl_close(&mappings);
	return ret ? frd_nl_fail(nl[0], ret, "cannot listen for events") : 0;
}
