// SPDX-License-Identifier: GPL-2.0
/* The rtnl_link_ops, and FRD_CMD_SET, the generic netlink equivalent of changelink. */
#include "control/link.h"

#include "control/attr_get.h"
#include "control/attr_put.h"
#include "control/config.h"
#include "control/link_state.h"
#include "control/netdev.h"
#include "control/netlink.h"
#include "control/publish.h"

/*
 * rtnetlink ignores attribute types above maxtype, but rejects unknown ones below it. A maxtype
 * above FRD_A_MAX therefore makes attributes from a newer tool fail.
 */
#define FRD_LINK_MAXTYPE 48

static_assert(FRD_A_MAX <= FRD_LINK_MAXTYPE);

/*
 * A dump without IFLA_EXT_MASK, such as getifaddrs() asks for, fails at a link that does not fit
 * in NLMSG_GOODSIZE. rtnetlink's own attributes take about 1500 bytes.
 */
#define FRD_LINK_DATA_SIZE SZ_2K

static const struct nla_policy frd_link_policy[FRD_LINK_MAXTYPE + 1] = {
	[FRD_A_UNSPEC] = { .strict_start_type = 1 },
	FRD_CHANGES_POLICY,
};

static int frd_link_read(struct nlattr **attrs, struct frd_config *cfg,
			 bool replace, struct netlink_ext_ack *extack)
{
	if (!cfg)
		return -ENOMEM;
	return attrs ? frd_get_changes(attrs, cfg, replace, extack) : 0;
}

static int frd_link_change(struct frd_dev *fd, struct nlattr **attrs, bool replace,
			   struct netlink_ext_ack *extack)
{
	struct frd_config *cfg = frd_config_dup(fd);
	struct frd_error err;
	int ret;

	ret = frd_link_read(attrs, cfg, replace, extack) ?:
	      frd_ack(frd_publish_config(fd, cfg, 0, false, &err), &err, extack);
	if (ret)
		frd_config_free_rcu(cfg);
	return ret;
}

static int frd_newlink(struct net *src_net, struct net_device *dev, struct nlattr *tb[],
		       struct nlattr *data[], struct netlink_ext_ack *extack)
{
	struct frd_config *cfg = frd_config_new();
	struct frd_dev *fd = netdev_priv(dev);
	struct frd_error err;
	int ret;

	fd->underlay = src_net;
	ret = frd_link_read(data, cfg, false, extack) ?:
	      frd_ack(frd_publish_first(fd, cfg, &err), &err, extack);
	if (ret) {
		frd_config_free_rcu(cfg);
		return ret;
	}
	if (!tb[IFLA_MTU])
		dev->mtu = fd->derived_mtu;
	if (frd_no_carrier_reason(fd))
		netif_carrier_off(dev);

	ret = register_netdevice(dev);
	/*
	 * The destructor frees the configuration, but does not run after an early failure. If it
	 * has run already, fd->config is NULL.
	 */
	if (ret && dev->reg_state == NETREG_UNINITIALIZED)
		frd_config_free_rcu(rcu_replace_pointer(fd->config, NULL, true));
	return ret;
}

static int frd_newlink_op(FRD_NEWLINK_PARAMS, struct netlink_ext_ack *extack)
{
	return FRD_NEWLINK_CALL(frd_newlink, extack);
}

int frd_cmd_set(struct sk_buff *skb, struct genl_info *info)
{
	bool replace = !info->attrs[FRD_A_EXCLUSIVE];
	struct frd_dev *fd;
	int ret;

	rtnl_lock();
	fd = frd_device_get_rtnl(skb, info);
	ret = PTR_ERR_OR_ZERO(fd) ?:
	      frd_link_change(fd, info->attrs, replace, info->extack);
	frd_publish_rtnl_unlock(ret ? NULL : fd);
	return ret;
}

static int frd_changelink(struct net_device *dev, struct nlattr *tb[],
			  struct nlattr *data[], struct netlink_ext_ack *extack)
{
	struct frd_dev *fd = netdev_priv(dev);

	if (!data)
		return 0;
	return frd_may_configure(fd, NULL, extack) ?:
	       frd_link_change(fd, data, true, extack);
}

/* Any user may read a link, so omit table rows that identify a single subscriber. */
static bool frd_row_is_public(const struct frd_config *cfg, int table, u32 index)
{
	if (table == FRD_A_EAMS)
		return cfg->eams.items[index].ipv4_len < 32;
	return table != FRD_A_RULES || !frd_config_is_br(cfg) || cfg->rules.rules[index].ea_len;
}

static size_t frd_get_size(const struct net_device *dev)
{
	return FRD_LINK_DATA_SIZE;
}

/* Writes the public rows among the first FRD_LINK_RULES_MAX, keeping skb->len within @end. */
static int frd_fill_table(struct sk_buff *skb, const struct frd_config *cfg, int table, u32 end)
{
	u32 rows = min_t(u32, frd_row_count(cfg, table), FRD_LINK_RULES_MAX);
	struct nlattr *list = nla_nest_start(skb, table);

	if (!list)
		return -EMSGSIZE;
	for (u32 i = 0; i < rows && skb->len + FRD_RULE_SIZE <= end; i++)
		if (frd_row_is_public(cfg, table, i) && frd_put_row(skb, cfg, table, i))
			return -EMSGSIZE;
	nla_nest_end(skb, list);
	return 0;
}

static int frd_fill_info(struct sk_buff *skb, const struct net_device *dev)
{
	const struct frd_dev *fd = netdev_priv(dev);
	const struct frd_config *cfg = frd_config(fd);
	u32 end = skb->len + FRD_LINK_DATA_SIZE;
	u64 omit = BIT_ULL(FRD_A_SET_SUBSCRIBERS);

	if (frd_summary_size(cfg) > FRD_LINK_DATA_SIZE)
		omit |= BIT_ULL(FRD_A_SET_RESERVE) | BIT_ULL(FRD_A_SET_ROUTE);
	return frd_put_summary(skb, fd, cfg, omit) ?:
	       frd_fill_table(skb, cfg, FRD_A_RULES, end) ?:
	       frd_fill_table(skb, cfg, FRD_A_EAMS, end) ?:
	       frd_fill_table(skb, cfg, FRD_A_POOLS, end);
}

static struct net *frd_get_link_net(const struct net_device *dev)
{
	const struct frd_dev *fd = netdev_priv(dev);

	return fd->underlay;
}

struct rtnl_link_ops frd_link_ops __read_mostly = {
	.kind		= FRD_LINK_KIND,
	.priv_size	= sizeof(struct frd_dev),
	.maxtype	= FRD_LINK_MAXTYPE,
	.policy		= frd_link_policy,
	.setup		= frd_device_setup,
	.newlink	= frd_newlink_op,
	.changelink	= frd_changelink,
	.get_size	= frd_get_size,
	.fill_info	= frd_fill_info,
	.get_link_net	= frd_get_link_net,
};
