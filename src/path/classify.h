/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_CLASSIFY_H
#define FRD_PATH_CLASSIFY_H

#include "dev/device.h"

/* Finds the first device that translates @skb, or NULL. The IPv6 header must be linear. */
struct frd_dev *frd_find_translator(struct sk_buff *skb);

#endif
