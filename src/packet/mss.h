/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_MSS_H
#define FRD_PACKET_MSS_H

#include "packet/packet.h"

/* Reduces a SYN's MSS by @spare bytes. @skb must be TCP. */
enum frd_counter frd_mss_lower(struct sk_buff *skb, const struct frd_packet *pkt,
			       unsigned int spare);

enum frd_counter frd_mss_clamp_tcp(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir);

/* Clamps a SYN's MSS to the MTU of the IPv6 route, if mss-clamp is on. */
static inline enum frd_counter frd_mss_clamp(struct sk_buff *skb, const struct frd_packet *pkt,
					     enum frd_direction dir)
{
	if (!pkt->cfg->settings.mss_clamp || pkt->flow.protocol != IPPROTO_TCP)
		return FRD_C_NONE;
	return frd_mss_clamp_tcp(skb, pkt, dir);
}

#endif
