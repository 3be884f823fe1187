/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_HAIRPIN_H
#define FRD_PATH_HAIRPIN_H

#include "packet/packet.h"

/* With hairpin off, sends one subscriber's packet for another out as IPv4. */
enum frd_counter frd_hairpin_bypass(struct sk_buff *skb,
				    const struct frd_packet *pkt);

#endif
