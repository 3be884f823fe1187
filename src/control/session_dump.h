/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CONTROL_SESSION_DUMP_H
#define FRD_CONTROL_SESSION_DUMP_H

#include <net/genetlink.h>

#include "cgn/session.h"

extern const struct nla_policy frd_session_policy[FRD_A_SESSION_MAX + 1];

int frd_dump_sessions(struct sk_buff *skb, struct netlink_callback *cb);

/* The rest need RCU. */

/* Adds a PLAT's counts to FRD_A_STATE. Returns true if they do not fit. */
bool frd_put_plat_state(struct sk_buff *skb, const struct frd_dev *fd);

bool frd_mappings_watched(const struct frd_plat *plat);

/* Needs bottom halves off, and no shard's lock: the message may be tapped. */
void frd_mapping_notify(const struct frd_plat *plat, enum frd_event event,
			const struct frd_mapping *mapping, u64 time);

#endif
