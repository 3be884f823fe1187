/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_NDISC_H
#define FRD_PATH_NDISC_H

#include "dev/device.h"

/* Joins or leaves the solicited-node group of the device's address on `dev`. Needs RTNL. */
void frd_ndisc_sync(struct frd_dev *fd);

/* If @skb solicits a CE's address, answers it, consumes it and returns true. */
bool frd_ndisc_reply(struct sk_buff *skb);

bool frd_ndisc_is_solicitation(const struct sk_buff *skb);

#endif
