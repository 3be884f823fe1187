/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_LINK_H
#define FRD_LINK_H

#include "device.h"

extern struct rtnl_link_ops frd_link_ops;

/* FRD_CMD_SET, and `ip link set`. Needs RTNL. */
int frd_link_change(struct frd_dev *fd, struct nlattr **attrs, bool replace,
		    struct netlink_ext_ack *extack);

#endif
