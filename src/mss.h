/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_MSS_H
#define FRD_MSS_H

#include "packet.h"

enum frd_counter frd_mss_clamp_tcp(struct sk_buff *skb,
				   const struct frd_packet *pkt);

static inline enum frd_counter frd_mss_clamp(struct sk_buff *skb,
					     const struct frd_packet *pkt)
{
	if (!pkt->cfg->settings.mss_clamp || pkt->flow.protocol != IPPROTO_TCP)
		return FRD_C_NONE;
	return frd_mss_clamp_tcp(skb, pkt);
}

#endif
