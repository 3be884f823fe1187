// SPDX-License-Identifier: GPL-2.0
#include "follow_br.h"

#include <signal.h>
#include <syslog.h>
#include <unistd.h>

#include "host/host.h"
#include "provision/detach.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/lock.h"

/* In seconds. The device and its counters are read once a tick. */
#define FRD_BR_TICK		2
#define FRD_BR_TTL_MAX		86400
#define FRD_BR_RETRY_MAX	32
/* The relay is suspect after so many ticks in a row with packets sent and none received. */
#define FRD_BR_SILENT_TICKS	3
#define FRD_BR_SUSPECT_INTERVAL	30

/* The device was deleted, or somebody else has given it another br. */
#define FRD_BR_NOT_OURS 1

/**
 * struct frd_br_follower - what follows one device
 * @call: the command, or NULL for a lease's follower, which reports to syslog
 * @k: the kernel
 * @aftr: the name and its last answer
 * @dev: the device, as last read
 * @br: the address that it is expected to have; only a lease's follower insists on that
 * @due: when to ask again
 * @quiet_until: until when a silent relay is not suspected again
 * @retry: the seconds from the last failure to the next try; 0 after an answer
 * @silent: ticks in a row with packets sent and none received
 */
struct frd_br_follower {
	const struct frd_call *call;
	struct frd_kernel *k;
	struct frd_aftr aftr;
	struct frd_device dev;
	struct in6_addr br;
	u64 due, quiet_until;
	u32 retry, silent;
};

static u64 frd_seconds(void)
{
	return frd_now_ms() / 1000;
}

void frd_aftr_set_uplink(struct frd_kernel *k, struct frd_aftr *aftr, const char *dev)
{
	struct frd_link link;
	bool found = *dev && !frd_link_lookup(k, dev, &link);

	aftr->uplink = found ? link.index : 0;
	aftr->vrf = found ? link.vrf : 0;
}

static void frd_give_br(struct frd_settings *s, const struct in6_addr *br)
{
	*(struct in6_addr *)frd_setting_give(s, FRD_A_SET_BR) = *br;
}

void frd_br_name_ask(struct frd_kernel *k, const char *name, struct frd_settings *s)
{
	struct frd_aftr aftr = { .name = s->br_name };
	struct frd_device dev = {};
	struct in6_addr br = {};

	if (!s->br_name[0])
		return;
	if (!frd_device_lookup(k, name, &dev) && !strcmp(dev.cfg.settings.br_name, s->br_name))
		br = dev.cfg.settings.br;
	frd_aftr_set_uplink(k, &aftr, s->dev[0] ? s->dev : dev.cfg.settings.dev);
	if (!frd_aftr_ask(&aftr))
		br = frd_aftr_choose(&aftr, &br);
	else if (frd_addr6_any(&br))
		frd_warn("%s has no br yet: %s; 4rdctl discover asks again", name, aftr.why_none.s);
	else
		frd_warn("%s keeps br %s: %s", name, frd_ipv6_text(&br).s, aftr.why_none.s);
	if (!frd_addr6_any(&br))
		frd_give_br(s, &br);
}

int frd_br_name_resolve(struct frd_kernel *k, const char *name, struct frd_config *cfg)
{
	struct frd_error err;

	if (!cfg->settings.br_name[0])
		return 0;
	frd_br_name_ask(k, name, &cfg->settings);
	return frd_config_resolve(cfg, &err) ? frd_complain("%s: %s", name, err.what) : 0;
}

static int frd_br_refresh(struct frd_br_follower *f)
{
	const struct frd_settings *s = &f->dev.cfg.settings;
	struct frd_link link;
	int ret = frd_link_get(f->k, f->dev.link.index, &link) ?:
		  frd_device_get(f->k, &link, &f->dev);

	if (ret)
		return ret == -ENODEV ? FRD_BR_NOT_OURS : ret;
	if (f->call) {
		f->aftr.name = s->br_name;
		return s->br_name[0] ? 0 : FRD_BR_NOT_OURS;
	}
	return s->mode == FRD_MODE_DS_LITE && s->role == FRD_ROLE_CE &&
	       frd_addr6_equal(&s->br, &f->br) &&
	       (s->br_name[0] ? !strcmp(s->br_name, f->aftr.name) : !frd_addr6_any(&s->br)) ?
	       0 : FRD_BR_NOT_OURS;
}

static void frd_br_report(const struct frd_br_follower *f)
{
	const char *name = f->dev.link.name;
	struct frd_text br = frd_ipv6_text(&f->br);

	if (!f->call) {
		syslog(LOG_NOTICE, "%s: br %s from %s", name, br.s, f->aftr.name);
	} else if (f->call->json) {
		frd_json_object(NULL);
		frd_json_string("ifname", name);
		frd_json_string("br", br.s);
		frd_json_string("name", f->aftr.name);
		frd_json_object_end();
	} else {
		printf("%s: br %s from %s\n", name, br.s, f->aftr.name);
	}
	fflush(stdout);
}

static int frd_br_change(struct frd_br_follower *f, const struct in6_addr *br)
{
	struct frd_device *dev = &f->dev;
	struct frd_change change = {};
	struct frd_settings *s = &change.cfg.settings;
	struct frd_host host = {};
	struct frd_error err;
	int ret;

	frd_give_br(s, br);
	if (f->call)
		memcpy(frd_setting_give(s, FRD_A_SET_BR_NAME), dev->cfg.settings.br_name,
		       FRD_BR_NAME_SIZE);
	ret = frd_device_get_rules(f->k, dev);
	if (!ret && frd_change_apply(&change, &dev->cfg, &err))
		ret = frd_complain("%s: %s cannot be used: %s", dev->link.name, frd_ipv6_text(br).s,
				   err.what);
	ret = frd_host_finish(&host, ret ?: frd_host_prepare(&host, f->k, &dev->link, &dev->cfg) ?:
				     frd_device_set(f->k, &dev->link, &change));
	frd_device_release(dev);
	return ret;
}

/* A signal must not end the process between the host's change and the device's. */
static int frd_br_apply(struct frd_br_follower *f, const struct in6_addr *br)
{
	struct frd_settings asked = f->dev.cfg.settings;
	sigset_t all, mask;
	int ret;

	frd_lock();
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &mask);
	ret = frd_br_refresh(f);
	if (!ret && strcmp(asked.br_name, f->dev.cfg.settings.br_name))
		ret = -EAGAIN;
	if (!ret && !frd_addr6_equal(&f->dev.cfg.settings.br, br))
		ret = frd_br_change(f, br);
	frd_unlock();
	sigprocmask(SIG_SETMASK, &mask, NULL);
	if (!ret) {
		f->br = *br;
		frd_br_report(f);
	}
	return ret;
}

/* Whether it is time to ask because the relay has stopped answering. */
static bool frd_br_suspect(struct frd_br_follower *f, u64 sent, u64 received)
{
	const u64 *now = f->dev.counters;

	f->silent = now[FRD_C_RX_PACKETS] == received &&
		    now[FRD_C_TX_PACKETS] + now[FRD_C_DROP_NO_ROUTE] != sent ? f->silent + 1 : 0;
	if (f->silent < FRD_BR_SILENT_TICKS || frd_seconds() < f->quiet_until)
		return false;
	f->quiet_until = frd_seconds() + FRD_BR_SUSPECT_INTERVAL;
	return true;
}

/* Asks, applies the answer, and sets the time of the next query. */
static void frd_br_ask(struct frd_br_follower *f, bool suspect)
{
	struct in6_addr br = f->dev.cfg.settings.br;
	u32 seconds;
	int ret;

	frd_aftr_set_uplink(f->k, &f->aftr, f->dev.cfg.settings.dev);
	ret = frd_aftr_ask(&f->aftr);
	if (ret && !f->retry && f->call)
		frd_warn("%s: %s", f->dev.link.name, f->aftr.why_none.s);
	else if (ret && !f->retry)
		syslog(LOG_WARNING, "%s: %s", f->dev.link.name, f->aftr.why_none.s);
	if (!ret)
		br = frd_aftr_choose(&f->aftr, &br);
	/* The name server may lie behind the silent relay, so an earlier answer will do. */
	if (suspect)
		br = frd_aftr_probe(&f->aftr, &br);
	if (!frd_addr6_equal(&br, &f->dev.cfg.settings.br) ||
	    (!ret && !frd_addr6_equal(&br, &f->br)))
		ret = frd_br_apply(f, &br) ?: ret;

	f->retry = !ret ? 0 : f->retry < FRD_BR_RETRY_MAX ? 2 * f->retry ?: FRD_BR_TICK : f->retry;
	seconds = f->retry ?: frd_aftr_ttl(&f->aftr);
	f->due = frd_seconds() + (seconds < FRD_BR_TTL_MAX ? seconds : FRD_BR_TTL_MAX);
}

/* SIGHUP asks at once. */
static int frd_br_follow(struct frd_br_follower *f)
{
	static const struct timespec tick = { .tv_sec = FRD_BR_TICK };
	sigset_t hangup;
	bool now = false;

	sigemptyset(&hangup);
	sigaddset(&hangup, SIGHUP);
	sigprocmask(SIG_SETMASK, &hangup, NULL);
	for (;;) {
		const struct frd_device old = f->dev;
		int ret = frd_br_refresh(f);
		bool renamed = f->call &&
			       strcmp(old.cfg.settings.br_name, f->dev.cfg.settings.br_name);
		bool suspect;

		if (ret == FRD_BR_NOT_OURS || (ret && f->call))
			return ret == FRD_BR_NOT_OURS ? 0 : ret;
		/* Nothing would start a lease's follower again. */
		if (ret)
			f->dev = old;
		if (renamed)
			f->aftr.answer.count = 0;
		suspect = frd_br_suspect(f, old.counters[FRD_C_TX_PACKETS] +
					 old.counters[FRD_C_DROP_NO_ROUTE],
					 old.counters[FRD_C_RX_PACKETS]);
		if (now || suspect || renamed || frd_seconds() >= f->due)
			frd_br_ask(f, suspect);
		now = sigtimedwait(&hangup, NULL, &tick) == SIGHUP;
	}
}

int frd_br_name_discover(const struct frd_call *call, struct frd_device *dev)
{
	struct frd_br_follower f = { .call = call, .k = call->k, .dev = *dev };
	struct in6_addr br;
	int ret;

	if (call->follow)
		return frd_br_follow(&f);
	f.aftr.name = dev->cfg.settings.br_name;
	frd_aftr_set_uplink(call->k, &f.aftr, dev->cfg.settings.dev);
	if (frd_aftr_ask(&f.aftr))
		return frd_complain("%s: %s", dev->link.name, f.aftr.why_none.s);
	br = frd_aftr_choose(&f.aftr, &dev->cfg.settings.br);
	ret = frd_br_apply(&f, &br);
	if (ret == FRD_BR_NOT_OURS || ret == -EAGAIN)
		return frd_complain("%s: it was deleted or changed meanwhile", dev->link.name);
	return ret;
}

void frd_br_follow_detached(const struct frd_link *link, struct frd_aftr *aftr,
			    const struct in6_addr *br)
{
	static struct frd_kernel k;
	struct frd_br_follower f = { .k = &k, .aftr = *aftr, .dev.link = *link, .br = *br };
	int ret = frd_detach("aftr", link->index);

	if (ret < 0)
		frd_warn("%s: its AFTR's name is not asked for again before the next lease: %s",
			 link->name, strerror(-ret));
	if (ret)
		return;
	k.route.protocol = NETLINK_ROUTE;
	k.generic.protocol = NETLINK_GENERIC;
	openlog("4rd", LOG_PID, LOG_DAEMON);
	f.due = frd_seconds() + FRD_BR_TICK;
	frd_detached_exit(frd_br_follow(&f));
}
