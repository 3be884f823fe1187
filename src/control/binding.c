// SPDX-License-Identifier: GPL-2.0
/* Changes to a live binding table, one binding at a time and without RTNL. */
#include "control/binding.h"

#include "control/attr_get.h"
#include "control/attr_put.h"
#include "control/config.h"
#include "control/event.h"
#include "control/link_state.h"
#include "control/netlink.h"
#include "dev/binding_stats.h"
#include "dev/endpoint.h"
#include "dev/memcg.h"

#define FRD_LIFETIME_INTERVAL	(HZ / 2)
#define FRD_EXPIRY_BATCH	256	/* bindings expired per hold of the device's lock */

void frd_binding_expiry_schedule(struct frd_dev *fd)
{
	const struct frd_bindings *table = frd_config(fd)->bindings;

	if (!fd->dead && table && table->timed)
		queue_delayed_work(frd_workqueue, &fd->expiry_work, FRD_LIFETIME_INTERVAL);
}

static void frd_binding_changed(struct frd_dev *fd, enum frd_event event,
				const struct frd_binding *binding)
{
	struct frd_config *cfg = frd_config(fd);

	/* Without a `br` setting, an lwAFTR's only BR addresses are those of its bindings. */
	if (!frd_given(&cfg->settings, FRD_A_SET_BR))
		WRITE_ONCE(cfg->missing.what, cfg->bindings->count ? NULL : FRD_NO_BR);
	frd_update_carrier(fd);
	frd_next_generation(fd);
	frd_notify_binding(fd, event, binding);
}

static int frd_binding_add(struct frd_dev *fd, struct frd_binding *binding,
			   struct frd_error *err)
{
	struct frd_config *cfg = frd_config(fd);
	struct frd_bindings *table = cfg->bindings;
	struct frd_endpoints *set = NULL;
	struct frd_binding old;
	u32 br_changes;
	bool known;
	int ret;

	ret = frd_config_check_binding(cfg, binding, err);
	if (ret)
		return ret;
	if (fd->running && !frd_addr6_any(&binding->br)) {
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

	frd_binding_changed(fd, known ? FRD_EVENT_BINDING_REFRESH : FRD_EVENT_BINDING_ADD,
			    binding);
	frd_binding_expiry_schedule(fd);
	return 0;
}

static int frd_binding_remove(struct frd_dev *fd, struct frd_binding *binding,
			      enum frd_event event, struct frd_error *err)
{
	struct frd_config *cfg = frd_config(fd);
	u32 br_changes = cfg->bindings->br_changes;
	int ret = frd_bindings_del(cfg->bindings, binding, err);
	struct frd_endpoints *set;

	if (ret)
		return ret;
	/* If allocation fails, the stale BR address stays, and packets to it are dropped. */
	if (fd->running && cfg->bindings->br_changes != br_changes) {
		set = frd_endpoints_alloc(cfg);
		if (set)
			frd_endpoints_install(fd, set);
	}
	frd_binding_stats_del(fd, binding);
	if (event == FRD_EVENT_BINDING_EXPIRE)
		binding->lifetime = 0;
	frd_binding_changed(fd, event, binding);
	return 0;
}

static int frd_binding_del(struct frd_dev *fd, struct frd_binding *binding,
			   struct frd_error *err)
{
	if (!frd_config_is_lwaftr(frd_config(fd)))
		return frd_config_check_binding(frd_config(fd), binding, err);
	return frd_binding_remove(fd, binding, FRD_EVENT_BINDING_DEL, err);
}

/* Needs the device's lock. @echo, unless NULL, is filled with the previous binding. */
static int frd_change_binding(struct frd_dev *fd, struct genl_info *info,
			      struct frd_binding *binding, struct sk_buff *echo)
{
	struct frd_bindings *table = frd_config(fd)->bindings;
	struct frd_binding old;
	struct frd_error err;
	void *header;

	frd_bindings_set_clock(table);
	if (echo && table && frd_bindings_get(table, binding, &old)) {
		header = frd_message_start(echo, fd, info->snd_portid, info->snd_seq, 0,
					   info->genlhdr->cmd);
		if (!header || frd_put_binding(echo, FRD_A_BINDING, &old, NULL))
			return -EMSGSIZE;
		genlmsg_end(echo, header);
	}
	return frd_ack(info->genlhdr->cmd == FRD_CMD_BINDING_ADD ?
		       frd_binding_add(fd, binding, &err) :
		       frd_binding_del(fd, binding, &err), &err, info->extack);
}

int frd_cmd_binding(struct sk_buff *skb, struct genl_info *info)
{
	struct sk_buff *echo = NULL;
	struct frd_binding binding;
	struct frd_dev *fd;
	int ret;

	if (!info->attrs[FRD_A_BINDING]) {
		GENL_SET_ERR_MSG(info, "the binding is missing");
		return -EINVAL;
	}
	ret = frd_get_binding(info->attrs[FRD_A_BINDING], false, &binding, info->extack);
	if (ret)
		return ret;
	fd = frd_device_get(genl_info_net(info), info->attrs[FRD_A_IFINDEX],
			    info->extack);
	if (IS_ERR(fd))
		return PTR_ERR(fd);
	if (info->nlhdr->nlmsg_flags & NLM_F_ECHO) {
		echo = genlmsg_new(2 * FRD_BINDING_SIZE, GFP_KERNEL);
		ret = echo ? 0 : -ENOMEM;
	}

	mutex_lock(&fd->lock);
	/* Without RTNL, the device may have been deleted or moved while we waited for the lock. */
	if (fd->dead || !net_eq(dev_net(fd->dev), genl_info_net(info)))
		ret = -ENODEV;
	if (!ret)
		ret = frd_may_configure(fd, skb, info->extack) ?:
		      frd_change_binding(fd, info, &binding, echo);
	mutex_unlock(&fd->lock);
	dev_put(fd->dev);

	/* The change stands even if the reply cannot be delivered. */
	if (!ret && echo && echo->len)
		genlmsg_reply(echo, info);
	else
		nlmsg_free(echo);
	return ret;
}

/* Deletes a batch of expired bindings (RFC 7596 section 6.1). Returns true if more may remain. */
static bool frd_binding_expire_batch(struct frd_dev *fd, u32 *pos)
{
	struct frd_bindings *table = frd_config(fd)->bindings;
	struct frd_binding binding;
	struct frd_error err;

	frd_bindings_set_clock(table);
	for (int i = 0; i < FRD_EXPIRY_BATCH; i++)
		if (fd->dead || !table ||
		    !frd_bindings_next_expired(table, pos, &binding) ||
		    frd_binding_remove(fd, &binding, FRD_EVENT_BINDING_EXPIRE, &err))
			return false;
	return true;
}

static void frd_binding_expiry_work(struct work_struct *work)
{
	struct frd_dev *fd = container_of(work, typeof(*fd), expiry_work.work);
	struct mem_cgroup *outer = frd_memcg_enter(fd);
	u32 pos = 0;
	bool more;

	do {
		mutex_lock(&fd->lock);
		more = frd_binding_expire_batch(fd, &pos);
		if (!more)
			frd_binding_expiry_schedule(fd);
		mutex_unlock(&fd->lock);
		cond_resched();
	} while (more);
	frd_memcg_leave(outer);
}

void frd_binding_expiry_init(struct frd_dev *fd)
{
	INIT_DELAYED_WORK(&fd->expiry_work, frd_binding_expiry_work);
}
