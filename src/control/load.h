/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_LOAD_H
#define FRD_CONTROL_LOAD_H

#include <net/genetlink.h>

int frd_cmd_load_begin(struct sk_buff *skb, struct genl_info *info);
int frd_cmd_load_add(struct sk_buff *skb, struct genl_info *info);
int frd_cmd_load_commit(struct sk_buff *skb, struct genl_info *info);

int frd_load_register(void);
void frd_load_unregister(void);

#endif
