/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_XDP_H
#define FRD_CONTROL_XDP_H

#include <net/genetlink.h>

#define FRD_XDP_NOT_BUILT "xdp needs a module that is built with CONFIG_4RD_XDP"

int frd_cmd_xdp_attach(struct sk_buff *skb, struct genl_info *info);

#endif
