/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_MSS_H
#define FRD_MSS_H

#include "packet.h"

/* For TCP: takes @spare bytes off a SYN's MSS, and clamps it if that is on. */
enum frd_counter frd_mss_lower(struct sk_buff *skb, const struct frd_packet *pkt,
			       unsigned int spare);

static inline enum frd_counter frd_mss_clamp(struct sk_buff *skb,
					     const struct frd_packet *pkt)
{
	if (!pkt->cfg->settings.mss_clamp || pkt->flow.protocol != IPPROTO_TCP)
		return FRD_C_NONE;
	return frd_mss_lower(skb, pkt, 0);
}

#endif
