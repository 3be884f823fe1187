/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_CLASSIFY_H
#define FRD_PATH_CLASSIFY_H

#include "packet/route.h"

/* Finds the first device that translates @skb, or NULL. The IPv6 header must be linear. */
struct frd_dev *frd_find_translator(struct sk_buff *skb);

/*
 * After frd_find_translator() has given the relay @fd for a packet to @addr: finds a @prefix for
 * all of which it would, on the same interface. Returns false if there is none.
 */
bool frd_translated_prefix(const struct frd_dev *fd, const struct frd_config *cfg,
			   const struct in6_addr *addr, struct frd_prefix6 *prefix);

#endif
