/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_NETLINK_H
#define FRD_CONTROL_NETLINK_H

#include <net/genetlink.h>

#include "dev/device.h"

enum frd_event_group {
	FRD_GROUP_EVENTS,
	FRD_GROUP_MAPPINGS,
};

extern struct genl_family frd_family;

/* Returns the device that @ifindex names, with a reference, or an ERR_PTR. */
struct frd_dev *frd_device_get(struct net *net, const struct nlattr *ifindex,
			       struct netlink_ext_ack *extack);

/* Like frd_device_get(), but takes no reference, and checks frd_may_configure(). Needs RTNL. */
struct frd_dev *frd_device_get_rtnl(struct sk_buff *request, struct genl_info *info);

/* Returns 0 if the sender of @request (the current task, if NULL) may change @fd, or -EPERM. */
int frd_may_configure(const struct frd_dev *fd, const struct sk_buff *request,
		      struct netlink_ext_ack *extack);

/* Starts a message about a device. Returns NULL if it does not fit. */
void *frd_message_start(struct sk_buff *skb, const struct frd_dev *fd, u32 portid,
			u32 seq, int flags, enum frd_cmd cmd);

#endif
