/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_SESSION_H
#define FRD_CONTROL_SESSION_H

#include <net/genetlink.h>

#include "dev/device.h"

#define FRD_NO_SESSIONS "only a PLAT or an AFTR (mode 464xlat or ds-lite, role br) has sessions"

extern const struct nla_policy frd_session_policy[FRD_A_SESSION_MAX + 1];

int frd_dump_sessions(struct sk_buff *skb, struct netlink_callback *cb);
int frd_cmd_session_add(struct sk_buff *skb, struct genl_info *info);

/* The functions below need RCU. */

/* Adds a carrier NAT's counts to FRD_A_STATE. Returns true if they do not fit. */
bool frd_put_cgn_state(struct sk_buff *skb, const struct frd_dev *fd, const struct frd_config *cfg);

/* For struct frd_dev_ops. */
bool frd_has_mapping_listeners(const struct frd_dev *fd);
void frd_notify_mapping(const struct frd_dev *fd, const struct frd_cgn_event *event, u64 time);

#endif
