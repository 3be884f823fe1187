// SPDX-License-Identifier: GPL-2.0
/* The link kind: what `ip link` asks of the driver. */
#include "link.h"

#include <net/rtnetlink.h>

#include "attr_get.h"
#include "attr_put.h"
#include "netlink.h"
#include "publish.h"

/* rtnetlink skips types past this, and refuses lower ones that we do not know. */
#define FRD_LINK_MAXTYPE 48

static_assert(FRD_A_MAX <= FRD_LINK_MAXTYPE);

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

int frd_link_change(struct frd_dev *fd, struct nlattr **attrs, bool replace,
		    struct netlink_ext_ack *extack)
{
	struct frd_config *cfg = frd_config_edit(fd);
	struct frd_error err;
	int ret;

	ret = frd_link_read(attrs, cfg, replace, extack) ?:
	      frd_ack(frd_publish_config(fd, cfg, 0, &err), &err, extack);
	if (ret)
		frd_config_retire(cfg);
	return ret;
}

int frd_newlink(struct net *src_net, struct net_device *dev, struct nlattr *tb[],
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
		frd_config_retire(cfg);
		return ret;
	}
	if (!tb[IFLA_MTU])
		dev->mtu = fd->derived_mtu;
	if (frd_why_no_carrier(fd))
		netif_carrier_off(dev);

	ret = register_netdevice(dev);
	/* Depending on how far it got, the destructor has run or will. */
	if (ret && dev->reg_state == NETREG_UNINITIALIZED)
		frd_config_retire(rcu_replace_pointer(fd->config, NULL, true));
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

/* Any user may read these, so they leave out what names a subscriber. */
static const u8 frd_link_tables[] = { FRD_A_RULES, FRD_A_EAMS, FRD_A_POOLS };

static u32 frd_link_rows(const struct frd_config *cfg, int table)
{
	return min_t(u32, frd_row_count(cfg, table), FRD_LINK_RULES_MAX);
}

static size_t frd_get_size(const struct net_device *dev)
{
	const struct frd_config *cfg = frd_config(netdev_priv(dev));
	size_t size = frd_summary_size(cfg);

	for (int i = 0; i < ARRAY_SIZE(frd_link_tables); i++)
		size += nla_total_size(frd_link_rows(cfg, frd_link_tables[i]) * FRD_RULE_SIZE);
	return size;
}

static int frd_fill_table(struct sk_buff *skb, const struct frd_config *cfg, int table)
{
	struct nlattr *list = nla_nest_start(skb, table);

	if (!list)
		return -EMSGSIZE;
	for (u32 i = 0; i < frd_link_rows(cfg, table); i++)
		if (frd_put_row(skb, cfg, table, i))
			return -EMSGSIZE;
	nla_nest_end(skb, list);
	return 0;
}

static int frd_fill_info(struct sk_buff *skb, const struct net_device *dev)
{
	const struct frd_dev *fd = netdev_priv(dev);
	const struct frd_config *cfg = frd_config(fd);
	int ret = frd_put_summary(skb, fd, cfg);

	for (int i = 0; i < ARRAY_SIZE(frd_link_tables) && !ret; i++)
		ret = frd_fill_table(skb, cfg, frd_link_tables[i]);
	return ret;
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
