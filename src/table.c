// SPDX-License-Identifier: GPL-2.0
/* Changes to a live binding table, one binding at a time and without RTNL. */
#include "table.h"

#include "charge.h"
#include "endpoint.h"
#include "netlink.h"
#include "publish.h"
#include "usage.h"

#define FRD_LIFETIME_INTERVAL	(HZ / 2)
#define FRD_EXPIRY_BATCH	256	/* between chances for others to take the lock */

void frd_table_schedule(struct frd_dev *fd)
{
	const struct frd_bindings *table = frd_config(fd)->bindings;

	if (!fd->dead && table && table->timed)
		queue_delayed_work(frd_workqueue, &fd->expiry_work, FRD_LIFETIME_INTERVAL);
}

static void frd_table_changed(struct frd_dev *fd, enum frd_event event,
			      const struct frd_binding *binding)
{
	struct frd_config *cfg = frd_config(fd);

	/* Without a br of its own, an lwAFTR lives on those of its bindings. */
	if (!frd_given(&cfg->settings, FRD_A_SET_BR))
		WRITE_ONCE(cfg->missing.what, cfg->bindings->count ? NULL : FRD_NO_BR);
	frd_update_carrier(fd);
	frd_next_generation(fd);
	frd_notify(fd, event, binding);
}

int frd_table_add(struct frd_dev *fd, struct frd_binding *binding,
		  struct frd_error *err)
{
	struct frd_config *cfg = frd_config(fd);
	struct frd_bindings *table = cfg->bindings;
	struct frd_endpoints *set = NULL;
	struct frd_binding old;
	u32 br_changes;
	bool known;
	int ret;

	ret = frd_config_admits(cfg, binding, err);
	if (ret)
		return ret;
	if (fd->running && !ipv6_addr_any(&binding->br)) {
		set = frd_endpoints_alloc(cfg);
		if (!set)
			return frd_no_memory(err);
	}

	known = frd_bindings_get(table, binding, &old);
	br_changes = table->br_changes;
	ret = frd_bindings_add(table, binding, err);
	if (set && table->br_changes != br_changes)
		frd_endpoints_install(fd, set);
	else
		kvfree(set);
	if (ret || (known && !old.lifetime && !binding->lifetime))
		return ret;

	frd_table_changed(fd, known ? FRD_EVENT_BINDING_REFRESH : FRD_EVENT_BINDING_ADD,
			  binding);
	frd_table_schedule(fd);
	return 0;
}

static int frd_table_remove(struct frd_dev *fd, struct frd_binding *binding,
			    enum frd_event event, struct frd_error *err)
{
	struct frd_config *cfg = frd_config(fd);
	u32 br_changes = cfg->bindings->br_changes;
	int ret = frd_bindings_del(cfg->bindings, binding, err);
	struct frd_endpoints *set;

	if (ret)
		return ret;
	/* An address that stays for want of memory only leads to drops. */
	if (fd->running && cfg->bindings->br_changes != br_changes) {
		set = frd_endpoints_alloc(cfg);
		if (set)
			frd_endpoints_install(fd, set);
	}
	frd_usage_forget(fd, binding);
	if (event == FRD_EVENT_BINDING_EXPIRE)
		binding->lifetime = 0;
	frd_table_changed(fd, event, binding);
	return 0;
}

int frd_table_del(struct frd_dev *fd, struct frd_binding *binding,
		  struct frd_error *err)
{
	if (!frd_config_is_lwaftr(frd_config(fd)))
		return frd_config_admits(frd_config(fd), binding, err);
	return frd_table_remove(fd, binding, FRD_EVENT_BINDING_DEL, err);
}

/* RFC 7596 section 6.1. Returns whether there may be more to do. */
static bool frd_table_expire_some(struct frd_dev *fd, u32 *place)
{
	struct frd_bindings *table = frd_config(fd)->bindings;
	struct frd_binding binding;
	struct frd_error err;

	frd_table_tick(table);
	for (int i = 0; i < FRD_EXPIRY_BATCH; i++)
		if (fd->dead || !table ||
		    !frd_bindings_next_expired(table, place, &binding) ||
		    frd_table_remove(fd, &binding, FRD_EVENT_BINDING_EXPIRE, &err))
			return false;
	return true;
}

static void frd_table_expire(struct work_struct *work)
{
	struct frd_dev *fd = container_of(work, typeof(*fd), expiry_work.work);
	struct mem_cgroup *outer = frd_charge_begin(fd);
	u32 place = 0;
	bool more;

	do {
		mutex_lock(&fd->lock);
		more = frd_table_expire_some(fd, &place);
		if (!more)
			frd_table_schedule(fd);
		mutex_unlock(&fd->lock);
		cond_resched();
	} while (more);
	frd_charge_end(outer);
}

void frd_table_init(struct frd_dev *fd)
{
	INIT_DELAYED_WORK(&fd->expiry_work, frd_table_expire);
}
