/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_DEMAND_H
#define FRD_CONTROL_DEMAND_H

#include <net/genetlink.h>

int frd_cmd_demand(struct sk_buff *skb, struct genl_info *info);

#endif
