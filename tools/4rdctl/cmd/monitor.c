// SPDX-License-Identifier: GPL-2.0
#include <linux/genetlink.h>
#include <time.h>

#include "commands.h"
#include "lib/describe.h"
#include "lib/write.h"

static const char *const frd_event_names[] = {
	[FRD_EVENT_CONFIG] = "config",
	[FRD_EVENT_BINDING_ADD] = "binding-add",
	[FRD_EVENT_BINDING_DEL] = "binding-del",
	[FRD_EVENT_REFUSED] = "refused",
	[FRD_EVENT_BINDING_REFRESH] = "binding-refresh",
	[FRD_EVENT_BINDING_EXPIRE] = "binding-expire",
};

/* @ifindex is the one device to report, or 0. */
struct frd_monitor {
	const struct frd_call *call;
	u32 ifindex;
};

/* RFC 3339, in UTC. */
static struct frd_text frd_now_text(void)
{
	struct frd_text text;
	struct timespec now;
	struct tm fields;
	size_t len;

	clock_gettime(CLOCK_REALTIME, &now);
	len = strftime(text.s, sizeof(text.s), "%FT%T", gmtime_r(&now.tv_sec, &fields));
	sprintf(text.s + len, ".%03ldZ", now.tv_nsec / 1000000);
	return text;
}

/* @ifname and @binding may be NULL. */
static void frd_monitor_print(bool json, const char *ifname, const char *event,
			      const struct frd_binding *binding)
{
	if (json) {
		frd_json_object(NULL);
		frd_json_string("time", frd_now_text().s);
		if (ifname)
			frd_json_string("ifname", ifname);
		frd_json_string("event", event);
		if (binding)
			frd_describe_binding("binding", binding);
		frd_json_object_end();
		return;
	}
	printf("%s %s %s%s", frd_now_text().s, ifname ?: "*", event, binding ? ": " : "\n");
	if (binding)
		frd_write_binding(stdout, binding, '\n');
}

static int frd_monitor_read(const struct nlmsghdr *nlh, void *data)
{
	const struct genlmsghdr *header = mnl_nlmsg_get_payload(nlh);
	const struct frd_monitor *monitor = data;
	const struct nlattr *tb[__FRD_A_MAX];
	char ifname[FRD_IFNAME_SIZE] = "";
	struct frd_binding binding;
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
	frd_attr_get_binding(tb[FRD_A_BINDING], &binding);
	frd_monitor_print(monitor->call->json, ifname, frd_event_names[event],
			  tb[FRD_A_BINDING] ? &binding : NULL);
	return 0;
}

int frd_cmd_monitor(const struct frd_call *call)
{
	struct frd_nl *nl = &call->k->generic;
	struct frd_monitor monitor = { .call = call };
	struct frd_link link = {};
	int ret;

	if ((call->count && frd_link_find(call->k, call->args[0], &link)) ||
	    frd_family_resolve(call->k))
		return -1;
	monitor.ifindex = link.index;
	ret = frd_nl_join(nl, call->k->events);
	while (!ret && !fflush(stdout)) {
		ret = frd_nl_listen(nl, frd_monitor_read, &monitor);
		if (ret == -ENOBUFS) {
			frd_monitor_print(call->json, NULL, "lost", NULL);
			ret = 0;
		}
	}
	return ret ? frd_nl_fail(nl, ret, "cannot listen for events") : 0;
}
