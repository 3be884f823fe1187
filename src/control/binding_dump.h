/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_BINDING_DUMP_H
#define FRD_CONTROL_BINDING_DUMP_H

#include <linux/netlink.h>

/* FRD_CMD_BINDING_GET. */
int frd_dump_bindings(struct sk_buff *skb, struct netlink_callback *cb);
int frd_dump_bindings_done(struct netlink_callback *cb);

#endif
