/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_LINK_H
#define FRD_CONTROL_LINK_H

#include <net/genetlink.h>
#include <net/rtnetlink.h>

extern struct rtnl_link_ops frd_link_ops;

int frd_cmd_set(struct sk_buff *skb, struct genl_info *info);

#endif
