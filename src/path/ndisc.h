/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_NDISC_H
#define FRD_PATH_NDISC_H

#include "dev/device.h"

/* Listens for solicitations of a running device's address on its `dev`. Needs RTNL. */
void frd_ndisc_sync(struct frd_dev *fd);

/* Takes and answers an ICMPv6 packet if it is such a solicitation. */
bool frd_ndisc_reply(struct sk_buff *skb);

bool frd_ndisc_is_solicitation(const struct sk_buff *skb);

#endif
