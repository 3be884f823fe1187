// SPDX-License-Identifier: GPL-2.0
#include "events.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* poll() does not count the time that a host sleeps, and lifetimes do. */
#define FRD_POLL_MAX 30000

void frd_poll_until(struct pollfd *fds, u32 count, u64 due)
{
	u64 now = frd_now_ms(), left = due > now ? due - now : 0;

	poll(fds, count, left < FRD_POLL_MAX ? left : FRD_POLL_MAX);
}

int frd_events_open(struct frd_events *e, u64 groups)
{
	sigset_t set;
	int ret;

	/* Signals are read between changes, so that no change is left half done. */
	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	e->fds[1] = (struct pollfd){ signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC), POLLIN, 0 };
	if (e->fds[1].fd < 0)
		return frd_complain("cannot wait for signals: %s", strerror(errno));
	e->nl.protocol = NETLINK_ROUTE;
	ret = frd_nl_join(&e->nl, RTNLGRP_LINK);
	for (u32 group = 0; group < 64 && !ret; group++)
		if (groups & BIT_ULL(group))
			ret = frd_nl_join(&e->nl, group);
	if (ret)
		return frd_nl_fail(&e->nl, ret, "cannot follow the interfaces");
	e->fds[0] = (struct pollfd){ mnl_socket_get_fd(e->nl.socket), POLLIN, 0 };
	e->changed = true;
	return 0;
}

void frd_events_close(struct frd_events *e)
{
	frd_nl_close(&e->nl);
	if (e->fds[1].fd > 0)
		close(e->fds[1].fd);
	e->fds[1].fd = -1;
}

void frd_events_set_uplink(struct frd_events *e, const struct frd_link *uplink)
{
	if (e->has_uplink && (uplink->index != e->uplink.index || uplink->vrf != e->uplink.vrf ||
			      (uplink->flags ^ e->uplink.flags) & IFF_RUNNING))
		e->moved = true;
	e->has_uplink = true;
	e->uplink = *uplink;
}

static int frd_events_note(const struct nlmsghdr *nlh, void *data)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(nlh);
	const struct rtmsg *route = mnl_nlmsg_get_payload(nlh);
	struct frd_events *e = data;

	/* A routing daemon may change other routes all the time. */
	if ((nlh->nlmsg_type != RTM_NEWROUTE && nlh->nlmsg_type != RTM_DELROUTE) ||
	    !route->rtm_dst_len || route->rtm_type != RTN_UNICAST)
		e->changed = true;
	/* Only the notification shows a short loss of carrier; reading the link may be too late. */
	if (nlh->nlmsg_type == RTM_NEWLINK && (u32)link->ifi_index == e->uplink.index &&
	    (link->ifi_flags ^ e->uplink.flags) & IFF_RUNNING)
		e->moved = true;
	return 0;
}

bool frd_events_read(struct frd_events *e)
{
	struct signalfd_siginfo signal;

	/* An error means that notifications were lost. */
	while (poll(e->fds, 1, 0) > 0)
		if (frd_nl_listen(&e->nl, frd_events_note, e))
			e->changed = true;
	if (read(e->fds[1].fd, &signal, sizeof(signal)) < 0)
		return true;
	e->hangup = true;
	return signal.ssi_signo == SIGHUP;
}
