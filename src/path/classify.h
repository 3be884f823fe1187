/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_CLASSIFY_H
#define FRD_PATH_CLASSIFY_H

#include "dev/device.h"

/* The first device that translates an arriving IPv6 packet, whose header is linear, or NULL. */
struct frd_dev *frd_find_translator(struct sk_buff *skb);

#endif
