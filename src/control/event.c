// SPDX-License-Identifier: GPL-2.0
/* Notifications to the netlink multicast group "events". */
#include "control/event.h"

#include "control/attr_put.h"
#include "control/netlink.h"

void frd_notify_binding(const struct frd_dev *fd, enum frd_event event,
			const struct frd_binding *binding)
{
	struct sk_buff *skb;
	struct net *net;
	void *header;

	/* The device may be moving to another namespace. */
	rcu_read_lock();
	net = dev_net(fd->dev);
	if (!genl_has_listeners(&frd_family, net, FRD_GROUP_EVENTS))
		goto out;
	skb = genlmsg_new(2 * FRD_BINDING_SIZE, GFP_ATOMIC);
	header = skb ? frd_message_start(skb, fd, 0, 0, 0, FRD_CMD_EVENT) : NULL;
	if (!header || nla_put_u32(skb, FRD_A_EVENT, event) ||
	    (binding && frd_put_binding(skb, FRD_A_BINDING, binding, NULL))) {
		nlmsg_free(skb);
		genl_set_err(&frd_family, net, 0, FRD_GROUP_EVENTS, -ENOBUFS);
		goto out;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast_netns(&frd_family, net, skb, 0, FRD_GROUP_EVENTS, GFP_ATOMIC);
out:
	rcu_read_unlock();
}

void frd_notify(const struct frd_dev *fd, enum frd_event event)
{
	frd_notify_binding(fd, event, NULL);
}
