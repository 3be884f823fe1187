// SPDX-License-Identifier: GPL-2.0
#include "request.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

#include "events.h"
#include "inform_socket.h"

/* For the first reply on a link. In milliseconds, like the rest. */
#define FRD_REPLY_LIMIT		20000
/* A client changes its prefix in several steps, and the options may change with it. */
#define FRD_PREFIX_SETTLE	3000
/* After a reply that could not be applied. It doubles up to INF_MAX_RT. */
#define FRD_RETRY_FIRST		2000
#define FRD_NEVER		UINT64_MAX

/**
 * struct frd_requester - the state of a request
 * @request: the caller's
 * @events: signals, and changes to interfaces, addresses and routes
 * @socket: the exchanges
 * @found: the host's prefixes
 * @apply_at: when the last reply is applied again, for a new @found
 * @limit: when to report that this link has given no reply
 * @retry: the last delay after a failure, or 0
 * @applied: a reply has been applied, and not yet taken back
 */
struct frd_requester {
	const struct frd_request *request;
	struct frd_events events;
	struct frd_inform_socket socket;
	struct frd_delegations found;
	u64 apply_at, limit;
	u32 retry;
	bool applied;
};

static int frd_request_read_host(struct frd_kernel *k, struct frd_requester *r, u64 now)
{
	struct frd_events *e = &r->events;
	struct frd_delegations found;
	struct frd_link link;
	int ret = frd_link_lookup(k, r->request->iface, &link);

	if (ret == -ENODEV)
		link = (struct frd_link){};
	if ((ret && ret != -ENODEV) || frd_delegations_find(k, &link, &r->found, &found))
		return -1;
	e->moved |= !e->has_uplink;
	frd_events_set_uplink(e, &link);
	if (e->moved) {
		frd_inform_restart(&r->socket, &link, now);
		r->apply_at = FRD_NEVER;
		r->limit = now + FRD_REPLY_LIMIT;
	} else if (memcmp(&found, &r->found, sizeof(found))) {
		frd_inform_ask_by(&r->socket, now);
		if (r->socket.len && r->apply_at == FRD_NEVER)
			r->apply_at = now + FRD_PREFIX_SETTLE;
	}
	r->found = found;
	e->moved = false;
	e->changed = false;
	return 0;
}

static int frd_request_apply(struct frd_requester *r, size_t len)
{
	r->applied = len;
	r->apply_at = FRD_NEVER;
	r->limit = FRD_NEVER;
	return r->request->apply(r->request->data, r->socket.message, len, &r->found);
}

static int frd_request_report_silence(const struct frd_requester *r)
{
	const char *iface = r->request->iface, *kind = r->request->follow ? "warning: " : "";
	const struct frd_inform_socket *s = &r->socket;

	if (!s->link.index)
		return frd_complain("%s%s: no such interface", kind, iface);
	if (!(s->link.flags & IFF_RUNNING))
		return frd_complain("%s%s is down, or has no carrier", kind, iface);
	if (s->error)
		return frd_complain("%s%s: cannot send a DHCPv6 request: %s", kind, iface,
				    strerror(s->error));
	if (s->status)
		return frd_complain("%s%s: the DHCPv6 server refuses, with status code %u", kind,
				    iface, s->status);
	return frd_complain("%s%s: no DHCPv6 server has answered in %u seconds", kind, iface,
			    FRD_REPLY_LIMIT / 1000);
}

static void frd_request_follow(struct frd_requester *r, bool answered, u64 now)
{
	if (answered || now >= r->apply_at) {
		if (!frd_request_apply(r, r->socket.len)) {
			r->retry = 0;
			return;
		}
		r->retry = 2 * r->retry ?: FRD_RETRY_FIRST;
		if (r->retry > FRD_INF_MAX_RT * 1000)
			r->retry = FRD_INF_MAX_RT * 1000;
		frd_inform_ask_by(&r->socket, now + r->retry);
	} else if (now >= r->limit) {
		frd_request_report_silence(r);
		r->limit = FRD_NEVER;
		/* What there is came from another network. */
		if (r->applied)
			frd_request_apply(r, 0);
	}
}

/* Returns false after a signal to end. */
static bool frd_request_wait(struct frd_requester *r)
{
	struct pollfd fds[] = { r->events.fds[0], r->events.fds[1], { r->socket.fd, POLLIN, 0 } };
	u64 due = r->apply_at < r->limit ? r->apply_at : r->limit;

	frd_poll_until(fds, ARRAY_SIZE(fds), due < r->socket.due ? due : r->socket.due);
	return frd_events_read(&r->events);
}

static int frd_request_loop(struct frd_kernel *k, struct frd_requester *r)
{
	bool follow = r->request->follow;

	do {
		u64 now = frd_now_ms();
		bool answered;

		if (r->events.changed && frd_request_read_host(k, r, now))
			return -1;
		if (r->events.hangup)
			frd_inform_ask_by(&r->socket, now);
		r->events.hangup = false;
		answered = frd_inform_run(&r->socket, now);
		if (follow)
			frd_request_follow(r, answered, now);
		else if (answered)
			return frd_request_apply(r, r->socket.len);
		else if (now >= r->limit || !(r->socket.link.flags & IFF_UP))
			return frd_request_report_silence(r);
	} while (frd_request_wait(r));
	if (!follow)
		return frd_complain("%s: interrupted before a reply came", r->request->iface);
	return r->applied ? r->request->apply(r->request->data, NULL, 0, NULL) : 0;
}

int frd_request_run(struct frd_kernel *k, const struct frd_request *request)
{
	static struct frd_requester r;
	int ret;

	r.request = request;
	r.socket.inform = request->inform;
	r.socket.duid_given = request->inform.duid_len;
	ret = frd_inform_open(&r.socket) ?:
	      frd_events_open(&r.events,
			      BIT_ULL(RTNLGRP_IPV6_IFADDR) | BIT_ULL(RTNLGRP_IPV6_ROUTE)) ?:
	      frd_request_loop(k, &r);
	frd_events_close(&r.events);
	frd_inform_close(&r.socket);
	return ret;
}
