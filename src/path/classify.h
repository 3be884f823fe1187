/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_CLASSIFY_H
#define FRD_PATH_CLASSIFY_H

#include "dev/device.h"

/* Whether an arriving IPv6 packet, whose header is linear, is for this translator. */
bool frd_claims(const struct frd_dev *fd, struct sk_buff *skb);

#endif
