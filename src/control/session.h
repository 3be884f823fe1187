/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_SESSION_H
#define FRD_CONTROL_SESSION_H

#include <net/genetlink.h>

#include "dev/device.h"

extern const struct nla_policy frd_session_policy[FRD_A_SESSION_MAX + 1];

int frd_dump_sessions(struct sk_buff *skb, struct netlink_callback *cb);

/* The functions below need RCU. */

/* Adds a PLAT's counts to FRD_A_STATE. Returns true if they do not fit. */
bool frd_put_cgn_state(struct sk_buff *skb, const struct frd_dev *fd);

/* For struct frd_dev_ops. */
bool frd_has_mapping_listeners(const struct frd_dev *fd);
void frd_notify_mapping(const struct frd_dev *fd, enum frd_event event,
			const struct frd_mapping *mapping, u64 time);

#endif
