// SPDX-License-Identifier: GPL-2.0
/* The netlink commands that read devices, and every table but the bindings. */
#include "control/dump.h"

#include <net/sock.h>

#include "control/attr_put.h"
#include "control/netlink.h"

static size_t frd_device_size(void)
{
	return frd_summary_size(NULL) + FRD_COUNTERS_SIZE + SZ_128;
}

static int frd_put_device(struct sk_buff *skb, const struct frd_dev *fd,
			  u32 portid, u32 seq, int flags)
{
	void *header = frd_message_start(skb, fd, portid, seq, flags, FRD_CMD_GET);

	if (!header)
		return -EMSGSIZE;
	if (frd_put_summary(skb, fd, frd_config(fd), 0) || frd_put_counters(skb, fd)) {
		genlmsg_cancel(skb, header);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return 0;
}

int frd_cmd_get(struct sk_buff *skb, struct genl_info *info)
{
	struct sk_buff *reply;
	struct frd_dev *fd;
	int ret = -ENOMEM;

	fd = frd_device_get(genl_info_net(info), info->attrs[FRD_A_IFINDEX],
			    info->extack);
	if (IS_ERR(fd))
		return PTR_ERR(fd);
	reply = genlmsg_new(frd_device_size(), GFP_KERNEL);
	if (reply) {
		rcu_read_lock();
		ret = frd_put_device(reply, fd, info->snd_portid, info->snd_seq, 0);
		rcu_read_unlock();
	}
	dev_put(fd->dev);
	if (!ret)
		return genlmsg_reply(reply, info);
	nlmsg_free(reply);
	return ret;
}

int frd_dump_devices_start(struct netlink_callback *cb)
{
	cb->min_dump_alloc = frd_device_size();
	return 0;
}

int frd_dump_devices(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct net *net = sock_net(cb->skb->sk);
	struct net_device *dev;
	long index = 0;
	int ret = 0;

	rcu_read_lock();
	cb->seq = READ_ONCE(net->dev_base_seq);
	for_each_netdev_rcu(net, dev) {
		struct nlmsghdr *nlh = (void *)skb_tail_pointer(skb);

		if (!frd_is_device(dev) || index++ < cb->args[0])
			continue;
		ret = frd_put_device(skb, netdev_priv(dev),
				     NETLINK_CB(cb->skb).portid,
				     cb->nlh->nlmsg_seq, NLM_F_MULTI);
		if (ret)
			break;
		nl_dump_check_consistent(cb, nlh);
		cb->args[0] = index;
	}
	rcu_read_unlock();
	return skb->len ?: ret;
}

static int frd_table_of_command(u8 cmd)
{
	for (int kind = 0; kind < FRD_RECORD_KINDS; kind++)
		if (frd_record_info[kind].dump == cmd)
			return frd_record_info[kind].add;
	return FRD_A_RULES;
}

int frd_dump_table(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct genlmsghdr *request = nlmsg_data(cb->nlh);
	int table = frd_table_of_command(request->cmd);
	const struct frd_config *cfg;
	struct nlattr *list;
	struct frd_dev *fd;
	void *header;

	fd = frd_dump_device(cb);
	if (IS_ERR(fd))
		return PTR_ERR(fd);
	list = frd_dump_begin(skb, cb, fd, table, &header);
	if (list) {
		mutex_lock(&fd->lock);
		cb->seq = fd->generation;
		cfg = frd_config(fd);
		while (cb->args[0] < frd_row_count(cfg, table) &&
		       frd_list_has_room(skb, FRD_RULE_SIZE))
			frd_put_row(skb, cfg, table, cb->args[0]++);
		mutex_unlock(&fd->lock);
	}
	dev_put(fd->dev);
	return frd_dump_end(skb, cb, header, list);
}

struct frd_dev *frd_dump_device(struct netlink_callback *cb)
{
	return frd_device_get(sock_net(cb->skb->sk),
			      nlmsg_find_attr(cb->nlh, GENL_HDRLEN, FRD_A_IFINDEX),
			      cb->extack);
}

struct nlattr *frd_dump_begin(struct sk_buff *skb, struct netlink_callback *cb,
			      const struct frd_dev *fd, int type, void **header)
{
	const struct genlmsghdr *request = nlmsg_data(cb->nlh);

	*header = frd_message_start(skb, fd, NETLINK_CB(cb->skb).portid,
				    cb->nlh->nlmsg_seq, NLM_F_MULTI, request->cmd);
	return *header ? nla_nest_start(skb, type) : NULL;
}

int frd_dump_end(struct sk_buff *skb, struct netlink_callback *cb, void *header,
		 struct nlattr *list)
{
	if (list)
		nla_nest_end(skb, list);
	if (!list || !nla_len(list)) {
		genlmsg_cancel(skb, header);
		return list ? 0 : -EMSGSIZE;
	}
	genl_dump_check_consistent(cb, header);
	genlmsg_end(skb, header);
	return skb->len;
}
