// SPDX-License-Identifier: GPL-2.0
/* up and down. */
#include "up.h"

#include <net/if.h>

#include "commands.h"
#include "diagnose/diagnose.h"
#include "follow_br.h"
#include "guard.h"
#include "host/host.h"
#include "host/xdp.h"
#include "inherit.h"
#include "provision/discovery.h"
#include "session_save.h"
#include "util/ifname.h"
#include "util/lock.h"
#include "util/relay.h"

/* The device name and the file that FILE|NAME means. */
struct frd_target {
	char name[FRD_IFNAME_SIZE + 1];
	char default_path[sizeof(FRD_CONFIG_DIR FRD_CONFIG_SUFFIX) + FRD_IFNAME_SIZE];
	const char *path;
};

static int frd_target_init(struct frd_target *target, const char *arg)
{
	const char *slash = strrchr(arg, '/'), *base = slash ? slash + 1 : arg;
	const char *dot = strrchr(base, '.');
	bool suffix = dot && frd_format_find(dot + 1) && !frd_format_find(dot + 1)->foreign;

	if (!strcmp(arg, "-"))
		return frd_complain("the device cannot be named after -; expected a file");
	/* One byte more than fits is kept, so that a long name is refused and not cut. */
	snprintf(target->name, sizeof(target->name), "%.*s",
		 (int)(suffix ? (size_t)(dot - base) : strlen(base)), base);
	if (!frd_ifname_valid(target->name))
		return frd_complain("the device cannot be named after %s; expected %s",
				    frd_quote(base).s, FRD_IFNAME_EXPECTED);
	snprintf(target->default_path, sizeof(target->default_path), "%s%s%s", FRD_CONFIG_DIR,
		 target->name, FRD_CONFIG_SUFFIX);
	target->path = slash || suffix ? arg : target->default_path;
	return 0;
}

static int frd_up_restore(struct frd_restore *restore, const struct frd_link *link)
{
	return FRD_WITH_RELAY && restore ? frd_restore_send(restore, link) : 0;
}

/* With no earlier configuration to keep, the device is complete before it comes up. */
static int frd_up_new(struct frd_kernel *k, const char *name, struct frd_link *link,
		      const struct frd_config *cfg, struct frd_restore *restore)
{
	struct frd_host host = {};
	struct frd_xdp xdp = {};
	int ret;

	if (frd_link_create(k, name, link))
		return -1;
	ret = frd_link_set_mark(k, link, FRD_MARK_MADE) ?: frd_device_stage(k, link, cfg) ?:
	      frd_xdp_prepare(&xdp, k, link, &cfg->settings.xdp) ?: frd_device_commit(k, link) ?:
	      frd_up_restore(restore, link) ?: frd_link_set_up(k, link, true) ?:
	      frd_host_prepare(&host, k, link, cfg);
	ret = frd_xdp_finish(&xdp, ret);
	if (frd_host_finish(&host, ret))
		frd_link_delete(k, link);
	return ret;
}

static int frd_up_existing(struct frd_kernel *k, struct frd_link *link,
			   const struct frd_config *cfg, struct frd_guard *guard)
{
	bool was_up = link->flags & IFF_UP;
	enum frd_mark mark = link->mark;
	struct frd_host host = {};
	struct frd_xdp xdp = {};
	int ret;

	if (!link->is_4rd)
		return frd_complain("%s: not a 4rd device; give the file another name", link->name);
	if (guard && frd_guard_check(guard, link))
		return -1;
	ret = frd_device_stage(k, link, cfg) ?:
	      frd_xdp_prepare(&xdp, k, link, &cfg->settings.xdp) ?:
	      frd_link_set_mark(k, link, mark ?: was_up ? FRD_MARK_FOUND : FRD_MARK_RAISED) ?:
	      frd_link_set_up(k, link, true) ?: frd_host_prepare(&host, k, link, cfg) ?:
	      (guard ? frd_guard_commit(guard, link) : frd_device_commit(k, link));
	if (frd_host_finish(&host, ret)) {
		frd_link_set_up(k, link, was_up);
		frd_link_set_mark(k, link, mark);
	}
	return frd_xdp_finish(&xdp, ret);
}

/*
 * Sessions need the new configuration, so here that is not the last step. A device that is down
 * gets both before it comes up.
 */
static int frd_up_restore_existing(struct frd_kernel *k, struct frd_link *link,
				   const struct frd_config *cfg, struct frd_restore *restore)
{
	bool running = link->flags & IFF_UP;

	if (running ? frd_up_existing(k, link, cfg, NULL) :
		      frd_device_stage(k, link, cfg) ?: frd_device_commit(k, link))
		return -1;
	if (frd_up_restore(restore, link) || (!running && frd_up_existing(k, link, cfg, NULL)))
		return frd_complain("%s keeps its new configuration", link->name);
	return 0;
}

/* @guard and @restore may be NULL. A new device has nobody to lose. */
static int frd_up_guarded(struct frd_kernel *k, const char *name, struct frd_link *link,
			  const struct frd_config *cfg, struct frd_guard *guard,
			  struct frd_restore *restore)
{
	int ret = frd_link_lookup(k, name, link);

	if (ret == -ENODEV)
		ret = frd_up_new(k, name, link, cfg, restore);
	else if (!ret && FRD_WITH_RELAY && restore && link->is_4rd)
		ret = frd_up_restore_existing(k, link, cfg, restore);
	else if (!ret)
		ret = frd_up_existing(k, link, cfg, guard);
	if (!ret)
		frd_warn_problems(k, link, cfg);
	return ret;
}

int frd_up(struct frd_kernel *k, const char *name, struct frd_link *link,
	   const struct frd_config *cfg)
{
	return frd_up_guarded(k, name, link, cfg, NULL, NULL);
}

/* Bindings with a lifetime are leases, which the file does not list. The file wins a conflict. */
static int frd_keep_leases(struct frd_kernel *k, const char *name, struct frd_config *cfg)
{
	struct frd_binding *binding, same;
	struct frd_vec bindings = {};
	struct frd_device dev;
	struct frd_error err;
	int ret;

	if (!frd_config_is_lwaftr(cfg))
		return 0;
	ret = frd_device_lookup(k, name, &dev);
	if (ret)
		return ret == -ENODEV ? 0 : ret;
	if (!dev.state.timed)
		return 0;
	ret = frd_device_list_bindings(k, &dev.link, &bindings);
	binding = bindings.items;
	for (size_t i = 0; i < bindings.count && !ret; i++, binding++)
		if (binding->lifetime && !frd_config_check_binding(cfg, binding, &err) &&
		    !frd_bindings_get(cfg->bindings, binding, &same) &&
		    frd_bindings_add(cfg->bindings, binding, &err) == -ENOMEM)
			ret = frd_complain("out of memory");
	frd_vec_free(&bindings);
	return ret;
}

/* Finding no usable prefix is not an error: the device waits, or keeps its current prefix. */
static int frd_up_discover(struct frd_kernel *k, const char *name, struct frd_config *cfg)
{
	struct frd_settings *s = &cfg->settings;
	struct frd_pref64 old = frd_settings_pref64(s);
	struct frd_discovery d;
	struct frd_error err;
	struct frd_link link;

	if (!s->pref64_auto || (!frd_link_lookup(k, name, &link) && link.underlay_elsewhere))
		return 0;
	if (frd_discovery_once(&d, k, s))
		return -1;
	if (d.found.len) {
		frd_settings_set_pref64_auto(s, &d.found);
		if (!frd_config_resolve(cfg, &err))
			return 0;
		frd_warn("%s: %s cannot be used: %s", name,
			 frd_prefix6_text(&d.found.prefix, d.found.len).s, err.what);
		frd_settings_set_pref64_auto(s, &old);
	} else if (old.len) {
		frd_warn("%s keeps pref64 %s, though %s", name,
			 frd_prefix6_text(&old.prefix, old.len).s, d.why_none.s);
	} else {
		frd_warn("%s has no pref64 yet: %s; 4rdctl discover looks again", name,
			 d.why_none.s);
	}
	return frd_config_resolve(cfg, &err) ? frd_complain("%s: %s", name, err.what) : 0;
}

int frd_cmd_up(const struct frd_call *call)
{
	struct frd_config *cfg = &call->draft->change.cfg;
	struct frd_guard guard = { .call = call };
	bool restoring = FRD_WITH_RELAY && call->restore;
	struct frd_restore restore;
	struct frd_target target;
	struct frd_link link;
	int ret;

	if (frd_target_init(&target, call->args[0]) ||
	    frd_read_for_device(call, target.path, target.name))
		return -1;
	frd_draft_require_complete(call->draft);
	if (frd_draft_report(call->draft) || frd_up_discover(call->k, target.name, cfg) ||
	    frd_br_name_resolve(call->k, target.name, cfg))
		return -1;
	if (restoring && frd_restore_begin(&restore, call))
		return -1;

	frd_lock();
	ret = (restoring ? frd_restore_check(&restore, target.name, &cfg->settings) : 0) ?:
	      frd_keep_leases(call->k, target.name, cfg) ?:
	      frd_up_guarded(call->k, target.name, &link, cfg,
			     call->max_loss.given ? &guard : NULL, restoring ? &restore : NULL);
	if (call->max_loss.given)
		frd_guard_finish(&guard, ret);
	return restoring ? frd_restore_finish(&restore, target.name, ret) : ret;
}

/* A device that somebody else made is emptied, and stays. */
static int frd_down_existing(struct frd_kernel *k, struct frd_link *link)
{
	static struct frd_config empty;
	struct frd_host host = {};
	struct frd_xdp xdp = {};
	int ret;

	ret = frd_device_stage(k, link, &empty) ?: frd_xdp_prepare(&xdp, k, link, NULL) ?:
	      frd_host_prepare(&host, k, link, NULL) ?: frd_device_commit(k, link);
	if (frd_xdp_finish(&xdp, frd_host_finish(&host, ret)) ||
	    (link->mark == FRD_MARK_RAISED && frd_link_set_up(k, link, false)))
		return -1;
	return frd_link_set_mark(k, link, FRD_MARK_NONE);
}

int frd_down(struct frd_kernel *k, struct frd_link *link)
{
	struct frd_xdp xdp;
	int ret;

	if (link->mark != FRD_MARK_MADE)
		return frd_down_existing(k, link);
	ret = frd_xdp_prepare(&xdp, k, link, NULL) ?: frd_link_delete(k, link);
	return frd_xdp_finish(&xdp, ret) ?: frd_host_remove_orphans(k);
}

int frd_cmd_down(const struct frd_call *call)
{
	struct frd_kernel *k = call->k;
	struct frd_target target;
	struct frd_link link;

	if (frd_target_init(&target, call->args[0]))
		return -1;
	frd_lock();
	if (frd_link_find(k, target.name, &link)) {
		/* "ip link del" leaves the addresses and programs that are on other interfaces. */
		frd_host_remove_orphans(k);
		frd_xdp_remove_orphans(k);
		return -1;
	}
	if (!link.mark)
		return frd_complain("%s: not brought up by 4rdctl up; ip link del would remove it",
				    link.name);
	return frd_down(k, &link);
}
