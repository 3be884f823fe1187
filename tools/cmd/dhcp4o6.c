// SPDX-License-Identifier: GPL-2.0
/*
 * dhcp's DHCP 4o6 client. An IPv4 lease has timers of its own, so a background process keeps it.
 * Each run of dhcp replaces that process. The lease is handed on through the job's file, which is
 * written under frd_lock() after every step.
 */
#include <limits.h>
#include <linux/rtnetlink.h>
#include <signal.h>
#include <syslog.h>
#include <unistd.h>

#include "core/validate.h"
#include "dhcp.h"
#include "provision/demand_step.h"
#include "provision/detach.h"
#include "provision/dhcp4_client.h"
#include "provision/dhcp4_socket.h"
#include "provision/dhcp6_socket.h"
#include "provision/events.h"
#include "provision/softwire.h"
#include "util/lock.h"

/* Until the lack of a lease is reported, in milliseconds. It allows three DHCPDISCOVERs. */
#define FRD_4O6_LIMIT		20000
/* After a step that has failed. It doubles while the device cannot be changed. */
#define FRD_4O6_RETRY		2000
#define FRD_4O6_RETRY_MAX	64000
/* How long packets wait for a lease. */
#define FRD_4O6_ACQUIRE_SECONDS	30
#define FRD_4O6_UNUSABLE	"no reply could be used"
#define FRD_NEVER		UINT64_MAX

/**
 * struct frd_4o6 - the client
 * @d: the command, with the DHCPv6 lease and the device
 * @k: the kernel
 * @saved: what the next process takes over
 * @saved.client: the states and timers
 * @saved.path: the servers
 * @saved.local: the settings that DHCP does not carry
 * @config: where --config leads, since the background process has another working directory
 * @found: the host's prefixes
 * @events: signals, and changes to interfaces, addresses and routes
 * @demand: the module's events
 * @fd: the DHCPv6 socket
 * @limit: when to report that there is no lease; 0 while none is sought
 * @settled: when packets that wait for this lease may go
 * @retry_at: when to try again to bring the device in line with the lease
 * @retry: the last delay before that, or 0 if it is in line
 * @refused: the file was refused when it was last read
 * @successor: this run has ended an earlier process
 * @why: the likely cause of having no lease
 * @error: the errno of the last query, or 0 if it was sent
 */
static struct frd_4o6 {
	struct frd_dhcp *d;
	struct frd_kernel *k;
	struct {
		struct frd_dhcp4_client client;
		struct frd_dhcp4_path path;
		struct frd_settings local;
	} saved;
	char config[PATH_MAX];
	struct frd_delegations found;
	struct frd_events events;
	struct frd_nl demand;
	int fd;
	u64 limit, settled, retry_at;
	u32 retry;
	bool refused, successor;
	const char *why;
	int error;
} frd_4o6;

static bool frd_4o6_send(const u8 *bytes, size_t len)
{
	struct frd_4o6 *o = &frd_4o6;

	o->error = -frd_dhcp4_path_send(&o->saved.path, o->fd, bytes, len);
	o->why = o->error ? "cannot send a DHCPv4-query" : "no DHCP 4o6 server has answered";
	return !o->error;
}

static void frd_4o6_report(const char *what, const char *detail)
{
	frd_warn("%s: %s%s%s", frd_4o6.d->name, what, *detail ? ": " : "", detail);
	frd_4o6.why = FRD_4O6_UNUSABLE;
}

static bool frd_4o6_choose_prefix(const struct frd_4o6 *o, struct frd_dhcp4_lease *lease)
{
	return frd_softwire_choose_prefix(&o->d->lease, &o->saved.local, &o->found, lease);
}

static bool frd_4o6_place(struct frd_dhcp4_lease *lease)
{
	struct frd_4o6 *o = &frd_4o6;
	struct frd_config cfg = { .settings = o->saved.local };

	if (!frd_4o6_choose_prefix(o, lease))
		return false;
	if (frd_softwire_configure(&o->d->lease.offer, lease, &cfg)) {
		o->why = FRD_4O6_UNUSABLE;
		return false;
	}
	lease->source = cfg.self.ipv6;
	return true;
}

static const struct frd_dhcp4_ops frd_4o6_ops = {
	frd_4o6_send, frd_4o6_place, frd_4o6_report, frd_random,
};

static int frd_4o6_read_device(struct frd_4o6 *o)
{
	frd_device_release(&o->d->running);
	memset(&o->d->running, 0, sizeof(o->d->running));
	return frd_dhcp_find_device(o->k, o->d);
}

static void frd_4o6_take_local(struct frd_4o6 *o, const struct frd_draft *draft)
{
	o->saved.local = draft->change.cfg.settings;
	*(u32 *)frd_setting_give(&o->saved.local, FRD_A_SET_MODE) = FRD_MODE_LW4O6;
	frd_settings_reset(&o->saved.local, frd_unusable_settings(&frd_modes[FRD_MODE_LW4O6]));
	/* Without a file they are the device's, whose br came from an earlier lease. */
	if (!draft->path)
		frd_lease_reset_settings(&o->saved.local);
}

static int frd_4o6_configure(const struct frd_4o6 *o, struct frd_config *cfg)
{
	*cfg = (struct frd_config){ .settings = o->saved.local };
	return frd_softwire_configure(&o->d->lease.offer, &o->saved.client.lease, cfg);
}

/* Settings that do not suit the lease are not kept, or its renewal would be refused too. */
static int frd_4o6_read_local(struct frd_4o6 *o, struct frd_config *cfg)
{
	struct frd_draft *draft = o->d->call->draft;
	struct frd_settings old = o->saved.local;

	o->refused = false;
	/* Standard input cannot be read again. */
	if (!o->d->config || o->d->config == o->config) {
		frd_draft_release(draft);
		memset(draft, 0, sizeof(*draft));
		o->refused = frd_dhcp_read_local(o->d, draft);
	}
	if (!o->refused) {
		frd_4o6_take_local(o, draft);
		o->refused = frd_4o6_configure(o, cfg);
	}
	if (!o->refused)
		return 0;
	frd_warn("%s keeps its settings, since its file is refused", o->d->name);
	o->saved.local = old;
	return frd_4o6_configure(o, cfg);
}

static int frd_4o6_change_device(struct frd_4o6 *o, const char *why)
{
	struct frd_config cfg;

	if (frd_4o6_read_device(o))
		return -1;
	if (!o->saved.client.held)
		return frd_dhcp_withdraw(o->k, o->d, why);
	/* Such as iid may have changed. */
	o->events.changed = true;
	return frd_4o6_read_local(o, &cfg) ?: frd_dhcp_start(o->k, o->d, &cfg);
}

/* Brings the device in line with the lease, now or else at @o->retry_at. */
static int frd_4o6_apply(struct frd_4o6 *o, const char *why)
{
	int ret = frd_4o6_change_device(o, why);

	o->saved.client.changed = false;
	o->retry = ret ? 2 * o->retry ?: FRD_4O6_RETRY : 0;
	if (o->retry > FRD_4O6_RETRY_MAX)
		o->retry = FRD_4O6_RETRY_MAX;
	o->retry_at = ret ? frd_now_ms() + o->retry : FRD_NEVER;
	return ret;
}

static int frd_4o6_release(struct frd_4o6 *o, const char *why)
{
	frd_dhcp4_release(&o->saved.client, &frd_4o6_ops);
	return frd_4o6_apply(o, why);
}

static int frd_4o6_read_host(struct frd_4o6 *o, u64 now)
{
	struct frd_dhcp4_client *c = &o->saved.client;
	struct frd_delegations old = o->found;
	struct frd_link link;
	int ret = frd_link_lookup(o->k, o->saved.path.iface, &link);

	if (ret == -ENODEV)
		link = (struct frd_link){};
	if ((ret && ret != -ENODEV) || frd_delegations_find(o->k, &link, &old, &o->found))
		return -1;
	frd_events_set_uplink(&o->events, &link);
	o->saved.path.ifindex = link.index;
	frd_dhcp6_bind(o->fd, link.index);
	frd_dhcp4_check_source(c, &frd_4o6_ops, now);
	o->events.changed = false;
	return 0;
}

/* Without on-demand an address is always wanted. With it, the module says when. */
static bool frd_4o6_wanted(const struct frd_4o6 *o)
{
	const struct frd_device *dev = &o->d->running;
	u32 state = dev->state.demand;

	if (o->d->print)
		return true;
	if (!dev->link.mark)
		return !o->saved.local.on_demand;
	return state != FRD_DEMAND_DORMANT && state != FRD_DEMAND_BACKOFF;
}

/* Begins the step that the device asks for. A release also ends at once. */
static void frd_4o6_serve(struct frd_4o6 *o)
{
	struct frd_link link = o->d->running.link;
	u32 state = o->d->running.state.demand;

	if (state == FRD_DEMAND_WANTED &&
	    !frd_demand_send_step(o->k, &link, FRD_STEP_ACQUIRE,
				  FRD_4O6_ACQUIRE_SECONDS + o->d->settle / 1000)) {
		/* `up` drops a leased address. */
		o->saved.client.changed |= o->saved.client.held;
	} else if ((state == FRD_DEMAND_IDLE || state == FRD_DEMAND_RELEASING) &&
		   !frd_demand_send_step(o->k, &link, FRD_STEP_RELEASE, FRD_4O6_ACQUIRE_SECONDS)) {
		frd_4o6_release(o, "it is idle");
		frd_demand_send_step(o->k, &link, FRD_STEP_DONE, 0);
		o->d->running.state.demand = FRD_DEMAND_DORMANT;
	}
}

/* The relay may learn of a lease only after the client does. */
static void frd_4o6_settle(struct frd_4o6 *o, u64 now)
{
	const struct frd_device *dev = &o->d->running;

	if (dev->state.demand != FRD_DEMAND_ACQUIRING || !o->saved.client.held || o->retry) {
		o->settled = FRD_NEVER;
		return;
	}
	if (o->settled == FRD_NEVER)
		o->settled = now + o->d->settle;
	if (now >= o->settled) {
		frd_demand_send_step(o->k, &dev->link, FRD_STEP_DONE, 0);
		o->settled = FRD_NEVER;
	}
}

static void frd_4o6_seek(struct frd_4o6 *o, u64 now)
{
	struct frd_dhcp4_client *c = &o->saved.client;
	/* RFC 7618 section 7. After a loss of carrier this may be another network, too. */
	bool moved = frd_dhcp4_path_refresh(&o->saved.path) || o->events.moved;
	bool wanted = frd_4o6_wanted(o), idle = c->state == FRD_DHCP4_INIT;

	o->events.moved = false;
	if (idle)
		o->error = 0;
	if (!wanted)
		frd_dhcp4_release(c, &frd_4o6_ops);
	else if (idle && !frd_4o6_choose_prefix(o, &(struct frd_dhcp4_lease){}))
		o->why = "the host has no IPv6 prefix for the tunnel";
	else if (idle || moved)
		frd_dhcp4_discover(c, now);
	if (!wanted || c->held)
		o->limit = 0;
	else if (!o->limit)
		o->limit = now + FRD_4O6_LIMIT;
}

/* Returns when the next step is due, or 0 after a failure. */
static u64 frd_4o6_step(struct frd_4o6 *o)
{
	struct frd_dhcp4_client *c = &o->saved.client;
	u64 now = frd_now_ms(), due;
	struct frd_bytes message;

	if ((!o->d->print && frd_4o6_read_device(o)) ||
	    (o->events.changed && frd_4o6_read_host(o, now)))
		return 0;
	frd_4o6_serve(o);
	for (u32 i = 0; i < FRD_DHCP6_BUDGET && frd_dhcp6_receive(o->fd, &message); i++)
		frd_dhcp4_receive(c, &frd_4o6_ops, message.at, message.left, now);
	if (o->d->print && c->state == FRD_DHCP4_REQUESTING)
		return now;
	frd_4o6_seek(o, now);
	due = frd_dhcp4_tick(c, &frd_4o6_ops, now);
	if (c->changed || now >= o->retry_at)
		return frd_4o6_apply(o, "its IPv4 lease has ended") ? 0 : now;
	frd_4o6_settle(o, now);
	due = due < o->retry_at ? due : o->retry_at;
	due = due < o->settled ? due : o->settled;
	return o->limit && o->limit < due ? o->limit : due;
}

static int frd_4o6_report_lack(const struct frd_4o6 *o, const char *kind)
{
	return frd_complain("%s%s: no IPv4 lease in %u seconds: %s%s%s", kind, o->d->name,
			    FRD_4O6_LIMIT / 1000, o->why, o->error ? ": " : "",
			    o->error ? strerror(o->error) : "");
}

static int frd_4o6_open(struct frd_4o6 *o)
{
	int ret;

	o->events.has_uplink = false;
	o->events.moved = false;
	o->demand.protocol = NETLINK_GENERIC;
	o->settled = FRD_NEVER;
	if (frd_events_open(&o->events, BIT_ULL(RTNLGRP_IPV6_IFADDR) | BIT_ULL(RTNLGRP_IPV6_ROUTE)))
		return -1;
	if (o->d->print)
		return 0;
	if (frd_family_resolve(o->k))
		return -1;
	ret = frd_nl_join(&o->demand, o->k->events);
	return ret ? frd_nl_fail(&o->demand, ret, "cannot listen for events") : 0;
}

/* The kernel's sockets too, which the background process must open for itself. */
static void frd_4o6_close(struct frd_4o6 *o)
{
	frd_nl_close(&o->k->route);
	frd_nl_close(&o->k->generic);
	frd_events_close(&o->events);
	frd_nl_close(&o->demand);
}

/* Returns false after a signal to end. An event is only a reason to read the device again. */
static bool frd_4o6_wait(struct frd_4o6 *o, u64 due)
{
	struct pollfd fds[] = {
		{ o->demand.socket ? mnl_socket_get_fd(o->demand.socket) : -1, POLLIN, 0 },
		o->events.fds[0], o->events.fds[1], { o->fd, POLLIN, 0 },
	};

	frd_poll_until(fds, ARRAY_SIZE(fds), due);
	while (poll(fds, 1, 0) > 0)
		recv(fds[0].fd, NULL, 0, MSG_DONTWAIT);
	return frd_events_read(&o->events);
}

static void frd_4o6_syslog(const char *format, va_list args)
{
	vsyslog(LOG_WARNING, format, args);
}

/* The background process. A failed step is tried again, since nothing would start another. */
static int frd_4o6_keep(struct frd_4o6 *o)
{
	u64 due;

	/* A hook has no standard error that could outlive it. */
	if (!o->d->call->follow) {
		openlog("4rd", LOG_PID, LOG_DAEMON);
		frd_complaints = frd_4o6_syslog;
	}
	o->fd = frd_dhcp6_open();
	if (o->fd < 0 || frd_4o6_open(o))
		return -1;
	/* A reply to the last process is lost. */
	if (o->saved.client.tries)
		o->saved.client.due = 0;
	do {
		frd_lock();
		due = frd_4o6_step(o) ?: frd_now_ms() + FRD_4O6_RETRY;
		frd_job_write(&o->saved, sizeof(o->saved));
		frd_unlock();
		if (o->limit && frd_now_ms() >= o->limit) {
			frd_4o6_report_lack(o, "warning: ");
			o->limit = FRD_NEVER;
		}
	} while (frd_4o6_wait(o, due));
	frd_lock();
	return frd_4o6_release(o, "the client has stopped");
}

/* For a user who waits: runs until there is a lease, or with --print an offer. */
static int frd_4o6_await(struct frd_4o6 *o)
{
	const struct frd_dhcp4_client *c = &o->saved.client;

	for (;;) {
		u64 due = frd_4o6_step(o);
		bool going;

		if (!due)
			return -1;
		if (!o->limit || (o->d->print && c->state == FRD_DHCP4_REQUESTING))
			return 0;
		if (frd_now_ms() >= o->limit)
			return frd_4o6_report_lack(o, "");
		frd_unlock();
		going = frd_4o6_wait(o, due);
		if (!o->d->print)
			frd_lock();
		/* The signal is blocked, and is raised for the loop of --follow. */
		if (!going && !raise(SIGTERM))
			return frd_complain("%s: interrupted before a lease came", o->d->name);
	}
}

static int frd_4o6_print(struct frd_4o6 *o)
{
	struct frd_config cfg = {};

	frd_4o6_take_local(o, o->d->call->draft);
	cfg.settings = o->saved.local;
	if (frd_4o6_await(o) ||
	    frd_softwire_configure(&o->d->lease.offer, &o->saved.client.asked, &cfg))
		return -1;
	frd_print_config(&cfg, o->d->call->json);
	return 0;
}

static struct frd_text frd_4o6_job(const struct frd_dhcp *d)
{
	struct frd_text job;

	snprintf(job.s, sizeof(job.s), "4o6-%s", d->name);
	return job;
}

/* Ends the last process, and returns whether @o has its state. */
static bool frd_4o6_take_over(struct frd_4o6 *o, const struct frd_dhcp *d)
{
	return frd_job_end(frd_4o6_job(d).s, &o->saved, sizeof(o->saved));
}

/* RFC 4361 section 6.1: the DUID is that of DHCPv6, if that is known. */
static int frd_4o6_identify(struct frd_4o6 *o, struct frd_dhcp4_id *id, const char *iface)
{
	const struct frd_offer *offer = &o->d->lease.offer;
	u8 own[FRD_DUID_MAX], len;
	struct frd_link link;

	if (!*iface)
		return frd_complain("%s: DHCP 4o6 needs the uplink; add --dev IFACE", o->d->name);
	if (frd_link_lookup(o->k, iface, &link))
		return frd_complain("%s: no such interface", iface);
	len = frd_dhcp6_make_duid(o->fd, &link, own);
	if (!len && !offer->duid_len)
		return frd_complain("%s has no Ethernet address, so DHCP 4o6 needs %s", iface,
				    o->d->request ? "--duid" : "option 1, the DUID, in --options");
	frd_dhcp4_id_init(id, iface, offer->duid_len ? offer->duid : own, offer->duid_len ?: len,
			  len ? own + len - sizeof(id->chaddr) : NULL);
	return 0;
}

/* Returns 1 if the client cannot say who it is, or where. */
static int frd_4o6_begin(struct frd_4o6 *o)
{
	const char *iface = o->d->dev ?: o->d->call->draft->change.cfg.settings.dev;
	struct frd_dhcp4_client *c = &o->saved.client;
	struct frd_dhcp4_id id;

	if (frd_4o6_identify(o, &id, iface))
		return 1;
	o->k->source = NULL;
	/* The client finds them again, and follows them. */
	if (o->d->inferred)
		o->d->lease.prefix_count = 0;
	if (frd_4o6_open(o))
		return -1;
	o->successor = !o->d->print && frd_4o6_take_over(o, o->d);
	if (o->successor && memcmp(&id, &c->id, sizeof(id)))
		frd_dhcp4_release(c, &frd_4o6_ops);
	c->id = id;
	snprintf(o->saved.path.iface, sizeof(o->saved.path.iface), "%s", iface);
	frd_dhcp4_path_set(&o->saved.path, &o->d->lease.offer);
	return 0;
}

/* The device follows the file at once, and a process that was ended is replaced in any case. */
static int frd_4o6_run(struct frd_4o6 *o)
{
	struct frd_dhcp4_client *c = &o->saved.client;
	struct frd_settings old = o->saved.local;
	struct frd_dhcp *d = o->d;
	int ret, job = 1;

	c->changed = false;
	if (!c->held)
		frd_4o6_take_local(o, d->call->draft);
	if (!c->held && o->saved.local.on_demand)
		ret = frd_dhcp_go_dormant(o->k, d, &o->saved.local);
	else
		ret = frd_4o6_apply(o, "it has no IPv4 lease from DHCP 4o6 yet");
	if (ret && !c->held)
		o->saved.local = old;
	if (!ret && d->request && !d->call->follow)
		ret = frd_4o6_await(o);
	frd_4o6_close(o);
	if (!ret || c->held || o->successor)
		job = frd_detach_with(frd_4o6_job(d).s, 0, d->call->follow, &o->saved,
				      sizeof(o->saved));
	if (!job)
		frd_detached_exit(frd_4o6_keep(o));
	if (job > 0)
		return ret || o->refused ? -1 : 0;
	frd_4o6_release(o, "nothing would renew its lease");
	return frd_complain("%s: cannot start the DHCP 4o6 client: %s", d->name, strerror(-job));
}

int frd_dhcp4o6_start(struct frd_dhcp *d)
{
	struct frd_4o6 *o = &frd_4o6;
	int ret;

	memset(&o->saved, 0, sizeof(o->saved));
	o->limit = 0;
	o->retry_at = FRD_NEVER;
	o->retry = 0;
	o->refused = false;
	o->error = 0;
	o->d = d;
	o->why = FRD_4O6_UNUSABLE;
	o->k = d->call->k;
	if (d->config && realpath(d->config, o->config))
		d->config = o->config;
	o->fd = frd_dhcp6_open();
	if (o->fd < 0)
		return -1;
	ret = frd_4o6_begin(o) ?: d->print ? frd_4o6_print(o) : frd_4o6_run(o);
	frd_4o6_close(o);
	close(o->fd);
	return ret;
}

void frd_dhcp4o6_stop(const struct frd_dhcp *d)
{
	struct frd_4o6 *o = &frd_4o6;

	if (d->print || !frd_4o6_take_over(o, d))
		return;
	o->fd = frd_dhcp6_open();
	if (o->fd < 0)
		return;
	frd_dhcp4_release(&o->saved.client, &frd_4o6_ops);
	close(o->fd);
}
