// SPDX-License-Identifier: GPL-2.0
/* The generic netlink family: its table, its changes and its events. */
#include "netlink.h"

#include "attr_get.h"
#include "attr_put.h"
#include "dump.h"
#include "link.h"
#include "load.h"
#include "publish.h"

struct frd_dev *frd_device_get(struct net *net, const struct nlattr *ifindex,
			       struct netlink_ext_ack *extack)
{
	struct net_device *dev;

	if (!ifindex) {
		NL_SET_ERR_MSG(extack, "the device's index is missing");
		return ERR_PTR(-EINVAL);
	}
	dev = dev_get_by_index(net, nla_get_u32(ifindex));
	if (!dev) {
		NL_SET_ERR_MSG(extack, "no such device");
		return ERR_PTR(-ENODEV);
	}
	if (!frd_is_device(dev)) {
		dev_put(dev);
		NL_SET_ERR_MSG(extack, "not a 4rd device");
		return ERR_PTR(-EOPNOTSUPP);
	}
	return netdev_priv(dev);
}

struct frd_dev *frd_device_get_rtnl(struct genl_info *info)
{
	struct frd_dev *fd = frd_device_get(genl_info_net(info),
					    info->attrs[FRD_A_IFINDEX],
					    info->extack);

	ASSERT_RTNL();
	if (!IS_ERR(fd))
		dev_put(fd->dev);
	return fd;
}

void *frd_message_start(struct sk_buff *skb, const struct frd_dev *fd, u32 portid,
			u32 seq, int flags, enum frd_cmd cmd)
{
	void *header = genlmsg_put(skb, portid, seq, &frd_family, flags, cmd);

	if (header && (nla_put_u32(skb, FRD_A_IFINDEX, fd->dev->ifindex) ||
		       nla_put_string(skb, FRD_A_IFNAME, fd->dev->name))) {
		genlmsg_cancel(skb, header);
		return NULL;
	}
	return header;
}

void frd_notify(const struct frd_dev *fd, enum frd_event event,
		const struct frd_binding *binding, gfp_t gfp)
{
	struct net *net = dev_net(fd->dev);
	struct sk_buff *skb;
	void *header;

	if (!genl_has_listeners(&frd_family, net, 0))
		return;
	skb = genlmsg_new(2 * FRD_BINDING_SIZE, gfp);
	header = skb ? frd_message_start(skb, fd, 0, 0, 0, FRD_CMD_EVENT) : NULL;
	if (!header || nla_put_u32(skb, FRD_A_EVENT, event) ||
	    (binding && frd_put_binding(skb, FRD_A_BINDING, binding))) {
		nlmsg_free(skb);
		genl_set_err(&frd_family, net, 0, 0, -ENOBUFS);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast_netns(&frd_family, net, skb, 0, 0, gfp);
}

static int frd_cmd_set(struct sk_buff *skb, struct genl_info *info)
{
	bool replace = !(info->nlhdr->nlmsg_flags & NLM_F_EXCL);
	struct frd_dev *fd;
	int ret;

	rtnl_lock();
	fd = frd_device_get_rtnl(info);
	ret = PTR_ERR_OR_ZERO(fd) ?:
	      frd_link_change(fd, info->attrs, replace, info->extack);
	rtnl_unlock();
	return ret;
}

static int frd_cmd_binding(struct sk_buff *skb, struct genl_info *info)
{
	bool add = info->genlhdr->cmd == FRD_CMD_BINDING_ADD;
	struct frd_error err = { .what = "no such device" };
	struct frd_binding binding;
	struct frd_dev *fd;
	int ret;

	if (!info->attrs[FRD_A_BINDING]) {
		GENL_SET_ERR_MSG(info, "the binding is missing");
		return -EINVAL;
	}
	ret = frd_get_binding(info->attrs[FRD_A_BINDING], &binding, info->extack);
	if (ret)
		return ret;
	fd = frd_device_get(genl_info_net(info), info->attrs[FRD_A_IFINDEX],
			    info->extack);
	if (IS_ERR(fd))
		return PTR_ERR(fd);

	mutex_lock(&fd->lock);
	/* Without RTNL, the device may have left while we waited. */
	if (fd->dead || !net_eq(dev_net(fd->dev), genl_info_net(info)))
		ret = -ENODEV;
	else
		ret = frd_may_configure(fd, &err) ?:
		      frd_publish_binding(fd, &binding, add, &err);
	mutex_unlock(&fd->lock);
	dev_put(fd->dev);
	return frd_ack(ret, &err, info->extack);
}

#define FRD_OP(name, ...) \
	{ .cmd = FRD_CMD_##name, .flags = GENL_UNS_ADMIN_PERM, __VA_ARGS__ }

static const struct genl_ops frd_ops[] = {
	FRD_OP(GET, .doit = frd_cmd_get, .start = frd_dump_devices_start,
	       .dumpit = frd_dump_devices),
	FRD_OP(SET, .doit = frd_cmd_set),
	FRD_OP(RULE_GET, .dumpit = frd_dump_rules),
	FRD_OP(BINDING_GET, .dumpit = frd_dump_bindings),
	FRD_OP(BINDING_ADD, .doit = frd_cmd_binding),
	FRD_OP(BINDING_DEL, .doit = frd_cmd_binding),
	FRD_OP(LOAD_BEGIN, .doit = frd_cmd_load_begin),
	FRD_OP(LOAD_ADD, .doit = frd_cmd_load_add),
	FRD_OP(LOAD_COMMIT, .doit = frd_cmd_load_commit),
};

static const struct genl_multicast_group frd_groups[] = {
	{ .name = FRD_GENL_GROUP_EVENTS, .flags = GENL_MCAST_CAP_NET_ADMIN },
};

struct genl_family frd_family __ro_after_init = {
	.name		= FRD_GENL_NAME,
	.version	= FRD_GENL_VERSION,
	.module		= THIS_MODULE,
	.netnsok	= true,
	.parallel_ops	= true,
	.maxattr	= FRD_A_MAX,
	.policy		= frd_policy,
	.ops		= frd_ops,
	.n_ops		= ARRAY_SIZE(frd_ops),
	/* From this command on, generic netlink refuses NLM_F_EXCL itself. */
	.resv_start_op	= FRD_CMD_SET + 1,
	.mcgrps		= frd_groups,
	.n_mcgrps	= ARRAY_SIZE(frd_groups),
};
