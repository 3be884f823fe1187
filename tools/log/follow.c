// SPDX-License-Identifier: GPL-2.0
#include "follow.h"

#include <limits.h>
#include <linux/genetlink.h>
#include <linux/rtnetlink.h>
#include <signal.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <sys/un.h>
#include <unistd.h>

#include "deterministic.h"
#include "listener.h"
#include "util/clock.h"

#define FRD_SECONDS(n)		((n) * (u64)FRD_NS_PER_SECOND)
#define FRD_RECORD_NS		FRD_SECONDS(24 * 3600)
#define FRD_MARK_NS		FRD_SECONDS(60)
/* After a mapping event, more gather for this long, so that reads and datagrams are full. */
#define FRD_GATHER_NS		(FRD_SECONDS(1) / 100)
#define FRD_TURN_BATCHES	128
/* The kernel doubles it, and charges about 1 KiB for an event: so a quarter of the queue's. */
#define FRD_BUFFER_PER_EVENT	128

enum {
	FRD_FD_SIGNALS,
	FRD_FD_FAMILY,
	FRD_FD_LINKS,
	FRD_FD_EVENTS,
	FRD_FD_MAPPINGS,
	FRD_FD_SINKS,
};

/**
 * struct frd_follower - the state of the loop; times are on CLOCK_MONOTONIC
 * @recorder: has the kernel and the queue too
 * @only: the device to log, or all zero
 * @family: hears of the module's coming and going
 * @links: hears of the devices'
 * @events: the module's group "events"
 * @mappings: has a socket of its own, so that a flood of mappings drops no other event
 * @wants_mappings: false until @only is a carrier NAT, since a slow listener counts as a loss
 *	on the host's other devices
 * @fds: to poll
 * @record_due: when to log every deterministic record
 * @mark_due: when to queue the next mark
 * @loss_due: when to count drops, if the sockets are not empty before
 * @gather_due: when to read mappings again
 */
struct frd_follower {
	struct frd_recorder recorder;
	struct frd_link only;
	struct frd_nl family, links;
	struct frd_listener events, mappings;
	bool wants_mappings;
	struct pollfd fds[FRD_FD_SINKS + FRD_SINKS_MAX];
	u64 record_due, mark_due, loss_due, gather_due;
};

static int frd_fd(const struct frd_nl *nl)
{
	return nl->socket ? mnl_socket_get_fd(nl->socket) : -1;
}

/* The index follows a device that is renamed, and the name one that is made again. */
static bool frd_follows(const struct frd_follower *f, u32 ifindex, const char *ifname)
{
	return !f->only.index || ifindex == f->only.index || !strcmp(ifname, f->only.name);
}

static void frd_follow_mark(struct frd_follower *f, u8 type)
{
	struct frd_log_event event = frd_log_event_make(type);

	frd_queue_add(f->recorder.q, &event);
}

static int frd_follow_join(struct frd_follower *f)
{
	int buffer = MIN((u64)f->recorder.q->size * FRD_BUFFER_PER_EVENT, INT_MAX / 2);
	const struct frd_kernel *k = f->recorder.k;
	int ret = frd_listener_join(&f->events.nl, k->events, buffer);

	/* An older module has no group for mappings. */
	if (ret || !k->mappings || !f->wants_mappings)
		return ret;
	return frd_listener_join(&f->mappings.nl, k->mappings, buffer);
}

/* With @used, only one that has had a mapping counts. */
static bool frd_follows_a_cgn(const struct frd_follower *f, bool used)
{
	struct frd_vec devices = {};
	bool found = false;

	frd_device_list(f->recorder.k, NULL, &devices);
	for (size_t i = 0; i < devices.count; i++) {
		const struct frd_device *dev = (struct frd_device *)devices.items + i;

		found |= frd_follows(f, dev->link.index, dev->link.name) && dev->state.is_cgn &&
			 (!used || dev->state.cgn[FRD_CGN_SESSIONS] ||
			  dev->counters[FRD_C_NAT_MAPPINGS]);
	}
	frd_vec_free(&devices);
	return found;
}

/* A new module or carrier NAT may have made mappings before we could join their group. */
static void frd_follow_catch_up(struct frd_follower *f)
{
	struct frd_log_loss loss = { .count = 1, .inexact = true, .nat = true };

	if (frd_follows_a_cgn(f, true))
		frd_queue_add_loss(f->recorder.q, loss);
}

/* A request while the module is unloaded would load it. */
static void frd_follow_check(struct frd_follower *f, const struct frd_link *link, bool again)
{
	if (!f->recorder.k->family || !frd_follows(f, link->index, link->name))
		return;
	if (!f->wants_mappings && frd_follows_a_cgn(f, false)) {
		f->wants_mappings = true;
		if (frd_follow_join(f))
			f->wants_mappings = false;
		frd_follow_catch_up(f);
	}
	if (frd_recorder_check(&f->recorder, link, again))
		f->record_due = MIN(f->record_due, frd_clock_ns(CLOCK_MONOTONIC) + FRD_SECONDS(1));
}

static void frd_follow_check_all(struct frd_follower *f, u64 now)
{
	struct frd_vec links = {};

	f->record_due = now + FRD_RECORD_NS;
	f->recorder.q->repeat = false;
	if (frd_link_list(f->recorder.k, true, &links))
		f->record_due = now + FRD_SECONDS(1);
	else
		frd_recorder_keep_only(&f->recorder, &links);
	for (size_t i = 0; i < links.count; i++)
		frd_follow_check(f, (struct frd_link *)links.items + i, true);
	frd_vec_free(&links);
}

static int frd_follow_event(const struct nlmsghdr *nlh, void *data)
{
	struct frd_follower *f = data;
	struct frd_log_event event;

	if (!frd_log_event_read(nlh, &event) || !frd_follows(f, event.ifindex, event.ifname))
		return 0;
	frd_queue_add(f->recorder.q, &event);
	if (event.type == FRD_EVENT_CONFIG) {
		struct frd_link link = { .index = event.ifindex };

		memcpy(link.name, event.ifname, sizeof(link.name));
		frd_follow_check(f, &link, false);
	}
	return 0;
}

static int frd_follow_link(const struct nlmsghdr *nlh, void *data)
{
	struct frd_follower *f = data;
	struct frd_link link;

	frd_link_read(nlh, &link);
	if (link.is_4rd && nlh->nlmsg_type == RTM_DELLINK)
		frd_recorder_forget(&f->recorder, link.index);
	else if (link.is_4rd)
		frd_follow_check(f, &link, false);
	return 0;
}

static int frd_follow_family(const struct nlmsghdr *nlh, void *data)
{
	const struct genlmsghdr *header = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[CTRL_ATTR_FAMILY_NAME + 1];
	struct frd_kernel *k = data;
	char name[GENL_NAMSIZ];

	frd_attr_index_message(nlh, GENL_HDRLEN, tb, CTRL_ATTR_FAMILY_NAME);
	if (!frd_attr_copy_string(tb[CTRL_ATTR_FAMILY_NAME], name, sizeof(name)) ||
	    strcmp(name, FRD_GENL_NAME))
		return 0;
	if (header->cmd == CTRL_CMD_DELFAMILY) {
		k->family = 0;
		k->mappings = 0;
	}
	if (header->cmd != CTRL_CMD_NEWFAMILY)
		return 0;
	return frd_family_read(nlh, k) ?: 1;
}

static bool frd_readable(const struct frd_nl *nl)
{
	return poll(&(struct pollfd){ frd_fd(nl), POLLIN, 0 }, 1, 0) > 0;
}

/* Unloading the module has taken our sockets out of its groups, whose numbers may change. */
static int frd_follow_module(struct frd_follower *f)
{
	struct frd_kernel *k = f->recorder.k;
	bool loaded = false;
	int ret;

	while (frd_readable(&f->family)) {
		ret = frd_nl_listen(&f->family, frd_follow_family, k);
		if (ret == -ENOBUFS)
			k->family = 0;
		if (ret == -ENOBUFS && frd_family_resolve(k))
			continue;
		loaded |= ret != 0;
	}
	if (!loaded || !k->family)
		return 0;
	ret = frd_follow_join(f);
	if (ret)
		return ret;
	frd_follow_catch_up(f);
	frd_follow_check_all(f, frd_clock_ns(CLOCK_MONOTONIC));
	return 0;
}

static void frd_follow_count_loss(struct frd_follower *f, struct frd_listener *l)
{
	struct frd_log_loss loss = l->nl.socket ? frd_listener_loss(l) : (struct frd_log_loss){};

	if (!loss.count)
		return;
	loss.nat = l == &f->mappings;
	frd_queue_add_loss(f->recorder.q, loss);
	if (!loss.nat)
		f->record_due = 0;
}

/* While every log is full, mappings stay with the kernel, whose drops the device counts. */
static bool frd_follow_may_read(const struct frd_follower *f, const struct frd_listener *l)
{
	return l != &f->mappings || frd_queue_has_room(f->recorder.q, FRD_LISTENER_BATCH);
}

/* Returns the number of reads, or a negative errno. */
static int frd_follow_read(struct frd_follower *f, struct frd_listener *l)
{
	/* A small queue must not overflow before the sinks have had their turn. */
	int limit = MIN(FRD_TURN_BATCHES, f->recorder.q->size / FRD_LISTENER_BATCH / 2), reads = 0;

	for (l->drained = false; !l->drained && reads < limit; reads++) {
		int ret;

		if (!frd_follow_may_read(f, l))
			break;
		ret = frd_listener_read(l, frd_follow_event, f);
		if (ret)
			return ret;
	}
	if (l->drained)
		frd_follow_count_loss(f, l);
	return reads;
}

static int frd_follow_turn(struct frd_follower *f, u64 now)
{
	int ret = f->fds[FRD_FD_FAMILY].revents ? frd_follow_module(f) : 0;

	for (u32 i = 0; f->fds[FRD_FD_LINKS].revents && i < FRD_LISTENER_BATCH; i++) {
		if (!frd_readable(&f->links))
			break;
		if (frd_nl_listen(&f->links, frd_follow_link, f))
			f->record_due = 0;
	}
	if (!ret && f->fds[FRD_FD_EVENTS].revents)
		ret = frd_follow_read(f, &f->events);
	if (ret >= 0 && f->fds[FRD_FD_MAPPINGS].revents) {
		ret = frd_follow_read(f, &f->mappings);
		f->gather_due = f->mappings.drained ? now + FRD_GATHER_NS : 0;
	}
	if (now >= f->loss_due) {
		frd_follow_count_loss(f, &f->mappings);
		f->loss_due = now + FRD_SECONDS(1);
	}
	if (now >= f->record_due || f->recorder.q->repeat)
		frd_follow_check_all(f, now);
	if (now >= f->mark_due) {
		frd_follow_mark(f, FRD_LOG_MARK);
		f->mark_due = now + FRD_MARK_NS;
	}
	return MIN(ret, 0);
}

static void frd_follow_wait(struct frd_follower *f, u64 due)
{
	bool gathering = frd_clock_ns(CLOCK_MONOTONIC) < f->gather_due;
	bool full = !frd_follow_may_read(f, &f->mappings);
	const struct frd_nl *const sockets[] = {
		[FRD_FD_FAMILY] = &f->family,
		[FRD_FD_LINKS] = &f->links,
		[FRD_FD_EVENTS] = &f->events.nl,
		[FRD_FD_MAPPINGS] = &f->mappings.nl,
	};

	for (u32 i = FRD_FD_FAMILY; i < FRD_FD_SINKS; i++)
		f->fds[i] = (struct pollfd){ frd_fd(sockets[i]), POLLIN, 0 };
	if (gathering || full) {
		f->fds[FRD_FD_MAPPINGS].fd = -1;
		due = MIN(due, gathering ? f->gather_due : f->loss_due);
	}
	due = f->recorder.q->repeat ? 0 : MIN(due, MIN(f->record_due, f->mark_due));
	frd_queue_wait(f->fds, FRD_FD_SINKS + f->recorder.q->count, due);
}

/* Takes what the kernel still holds. No more comes, so this ends. */
static void frd_follow_drain(struct frd_follower *f, struct frd_listener *l, u32 id)
{
	struct frd_queue *q = f->recorder.q;
	bool flowing = true;

	if (!l->nl.socket)
		return;
	mnl_socket_setsockopt(l->nl.socket, NETLINK_DROP_MEMBERSHIP, &id, sizeof(id));
	while (!frd_listener_read(l, frd_follow_event, f) && !l->drained)
		if (flowing && q->head - q->tail + FRD_LISTENER_BATCH > q->size)
			flowing = frd_queue_flush(q);
	frd_follow_count_loss(f, l);
}

/* A signal that is ignored, as under nohup, stays so. */
static int frd_open_signals(void)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGTERM };
	struct sigaction action;
	sigset_t set;

	sigemptyset(&set);
	for (u32 i = 0; i < ARRAY_SIZE(signals); i++)
		if (!sigaction(signals[i], NULL, &action) && action.sa_handler != SIG_IGN)
			sigaddset(&set, signals[i]);
	sigprocmask(SIG_BLOCK, &set, NULL);
	return signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

/* sd_notify(3), so that systemd starts the devices only once we listen. */
static void frd_notify_ready(void)
{
	const char *path = getenv("NOTIFY_SOCKET"), *text = "READY=1";
	struct sockaddr_un addr = { .sun_family = AF_UNIX };
	int fd;

	if (!path || strlen(path) >= sizeof(addr.sun_path))
		return;
	memcpy(addr.sun_path, path, strlen(path));
	if (*path == '@')
		addr.sun_path[0] = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, text, strlen(text), 0, (struct sockaddr *)&addr,
	       offsetof(struct sockaddr_un, sun_path) + strlen(path));
	close(fd);
}

static int frd_follow_start(struct frd_follower *f)
{
	int ret;

	f->family.protocol = NETLINK_GENERIC;
	f->links.protocol = NETLINK_ROUTE;
	/* The controller's group has the number of its family. */
	ret = frd_nl_join(&f->family, GENL_ID_CTRL) ?: frd_nl_join(&f->links, RTNLGRP_LINK);
	if (!ret && frd_family_resolve(f->recorder.k))
		return -1;
	f->wants_mappings = !f->only.index || frd_follows_a_cgn(f, false);
	ret = ret ?: frd_follow_join(f);
	if (ret)
		return frd_nl_fail(&f->events.nl, ret, "cannot listen for events");
	f->fds[FRD_FD_SIGNALS] = (struct pollfd){ frd_open_signals(), POLLIN, 0 };
	if (f->fds[FRD_FD_SIGNALS].fd < 0)
		return frd_complain("cannot wait for signals: %s", strerror(errno));
	return frd_queue_open(f->recorder.q);
}

static int frd_follow_run(struct frd_follower *f, bool marks)
{
	struct frd_queue *q = f->recorder.q;
	int ret = 0;

	f->mark_due = frd_clock_ns(CLOCK_MONOTONIC) + FRD_MARK_NS;
	if (marks)
		frd_follow_mark(f, FRD_LOG_START);
	frd_notify_ready();
	while (!ret) {
		u64 due;

		ret = frd_follow_turn(f, frd_clock_ns(CLOCK_MONOTONIC));
		due = frd_queue_write(q, f->fds + FRD_FD_SINKS);
		if (f->fds[FRD_FD_SIGNALS].revents || frd_queue_stdout_failed(q))
			break;
		frd_follow_wait(f, due);
	}
	if (ret)
		ret = frd_nl_fail(&f->events.nl, ret, "cannot listen for events");
	frd_follow_drain(f, &f->events, f->recorder.k->events);
	frd_follow_drain(f, &f->mappings, f->recorder.k->mappings);
	return frd_queue_close(q, marks) ?: ret;
}

int frd_log_follow(struct frd_kernel *k, struct frd_queue *q, const struct frd_link *only,
		   bool marks)
{
	static struct frd_follower f;
	int ret;

	f.recorder = (struct frd_recorder){ .k = k, .q = q };
	f.only = *only;
	ret = frd_follow_start(&f) ?: frd_follow_run(&f, marks);
	frd_recorder_release(&f.recorder);
	frd_nl_close(&f.family);
	frd_nl_close(&f.links);
	frd_nl_close(&f.events.nl);
	frd_nl_close(&f.mappings.nl);
	return ret;
}
