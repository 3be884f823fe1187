// SPDX-License-Identifier: GPL-2.0
/*
 * Loads a whole configuration, staged over many messages. Until it is committed, a load belongs
 * to a netlink socket and not to a device, so it holds no lock and no reference, and a tool that
 * dies leaves nothing behind.
 */
#include "control/load.h"

#include "control/attr_get.h"
#include "control/config.h"
#include "control/netlink.h"
#include "control/publish.h"

#define FRD_LOADS_MAX 16	/* concurrent loads per namespace */

struct frd_load {
	struct list_head node;
	const struct net *net;	/* the socket keeps it alive */
	u32 portid, parts;
	bool busy;
	struct frd_config *cfg;
};

static LIST_HEAD(frd_loads);
static DEFINE_MUTEX(frd_loads_lock);

static struct frd_load *frd_load_find(const struct net *net, u32 portid)
{
	struct frd_load *load;

	lockdep_assert_held(&frd_loads_lock);
	list_for_each_entry(load, &frd_loads, node)
		if (net_eq(load->net, net) && load->portid == portid)
			return load;
	return NULL;
}

static void frd_load_free(struct frd_load *load)
{
	list_del(&load->node);
	frd_config_free_rcu(load->cfg);
	kfree(load);
}

static struct frd_load *frd_load_new(struct genl_info *info)
{
	struct frd_load *load;
	unsigned int count = 0;

	list_for_each_entry(load, &frd_loads, node)
		count += net_eq(load->net, genl_info_net(info));
	if (count >= FRD_LOADS_MAX) {
		GENL_SET_ERR_MSG(info, "too many configuration loads are in progress");
		return ERR_PTR(-EBUSY);
	}
	load = kzalloc(sizeof(*load), GFP_KERNEL_ACCOUNT);
	if (!load)
		return ERR_PTR(-ENOMEM);
	load->net = genl_info_net(info);
	load->portid = info->snd_portid;
	list_add(&load->node, &frd_loads);
	return load;
}

/* Marks the sender's load as busy, to exclude other threads that share the socket. */
static struct frd_load *frd_load_claim(struct genl_info *info, bool create)
{
	struct frd_load *load;

	mutex_lock(&frd_loads_lock);
	load = frd_load_find(genl_info_net(info), info->snd_portid);
	if (load && load->busy) {
		GENL_SET_ERR_MSG(info, "another request is using this socket's load");
		load = ERR_PTR(-EBUSY);
	} else if (!load && !create) {
		GENL_SET_ERR_MSG(info, "no load is in progress on this socket");
		load = ERR_PTR(-ENOENT);
	} else if (!load) {
		load = frd_load_new(info);
	}
	if (!IS_ERR(load))
		load->busy = true;
	mutex_unlock(&frd_loads_lock);
	return load;
}

/* Undoes frd_load_claim() and returns @ret. Frees the load after a failure or a commit. */
static int frd_load_release(struct frd_load *load, int ret)
{
	mutex_lock(&frd_loads_lock);
	load->busy = false;
	if (ret || !load->cfg)
		frd_load_free(load);
	mutex_unlock(&frd_loads_lock);
	return ret;
}

int frd_cmd_load_begin(struct sk_buff *skb, struct genl_info *info)
{
	struct frd_load *load = frd_load_claim(info, true);
	struct frd_error err;
	int ret;

	if (IS_ERR(load))
		return PTR_ERR(load);
	frd_config_free_rcu(load->cfg);
	load->parts = 0;
	load->cfg = frd_config_new();
	if (!load->cfg)
		return frd_load_release(load, -ENOMEM);

	ret = frd_get_changes(info->attrs, load->cfg, false, info->extack) ?:
	      frd_ack(frd_config_resolve(load->cfg, &err), &err, info->extack);
	return frd_load_release(load, ret);
}

int frd_cmd_load_add(struct sk_buff *skb, struct genl_info *info)
{
	struct frd_load *load = frd_load_claim(info, false);
	int ret;

	if (IS_ERR(load))
		return PTR_ERR(load);
	load->parts++;
	ret = frd_get_changes(info->attrs, load->cfg, false, info->extack) ?:
	      frd_get_bindings(info->attrs[FRD_A_BINDINGS], load->cfg, info->extack);
	return frd_load_release(load, ret);
}

int frd_cmd_load_commit(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *generation = info->attrs[FRD_A_GENERATION];
	const struct nlattr *parts = info->attrs[FRD_A_PARTS];
	struct frd_load *load = frd_load_claim(info, false);
	struct frd_error err;
	struct frd_dev *fd;
	int ret;

	if (IS_ERR(load))
		return PTR_ERR(load);
	if (parts && nla_get_u32(parts) != load->parts) {
		GENL_SET_ERR_MSG(info, "a message of the configuration load did not arrive");
		return frd_load_release(load, -EINVAL);
	}
	rtnl_lock();
	fd = frd_device_get_rtnl(skb, info);
	ret = PTR_ERR_OR_ZERO(fd) ?:
	      frd_ack(frd_publish_config(fd, load->cfg,
					 generation ? nla_get_u32(generation) : 0, true, &err),
		      &err, info->extack);
	frd_publish_rtnl_unlock(ret ? NULL : fd);
	if (!ret)
		load->cfg = NULL;
	return frd_load_release(load, ret);
}

/* A socket cannot close while one of its messages is being handled. */
static int frd_socket_event(struct notifier_block *block, unsigned long event,
			    void *data)
{
	const struct netlink_notify *notify = data;
	struct frd_load *load;

	if (event != NETLINK_URELEASE || notify->protocol != NETLINK_GENERIC)
		return NOTIFY_DONE;
	mutex_lock(&frd_loads_lock);
	load = frd_load_find(notify->net, notify->portid);
	if (load && !load->busy)
		frd_load_free(load);
	mutex_unlock(&frd_loads_lock);
	return NOTIFY_DONE;
}

static struct notifier_block frd_socket_notifier = {
	.notifier_call = frd_socket_event,
};

int frd_load_register(void)
{
	return netlink_register_notifier(&frd_socket_notifier);
}

void frd_load_unregister(void)
{
	struct frd_load *load, *next;

	netlink_unregister_notifier(&frd_socket_notifier);
	list_for_each_entry_safe(load, next, &frd_loads, node)
		frd_load_free(load);
}
