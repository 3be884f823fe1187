/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CLAIM_H
#define FRD_CLAIM_H

#include "device.h"

/* Whether an arriving IPv6 packet, whose header is linear, is for this translator. */
bool frd_claims(const struct frd_dev *fd, struct sk_buff *skb);

#endif
