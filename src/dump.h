/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_DUMP_H
#define FRD_DUMP_H

#include <net/genetlink.h>

int frd_cmd_get(struct sk_buff *skb, struct genl_info *info);
int frd_dump_devices_start(struct netlink_callback *cb);
int frd_dump_devices(struct sk_buff *skb, struct netlink_callback *cb);
int frd_dump_rules(struct sk_buff *skb, struct netlink_callback *cb);
int frd_dump_bindings(struct sk_buff *skb, struct netlink_callback *cb);

#endif
