/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_UNDERLAY_H
#define FRD_UNDERLAY_H

#include "packet.h"

/* Chooses @pkt->flowinfo for an inner packet with this TOS byte. */
void frd_underlay_label(struct frd_packet *pkt, u8 tos);

/* The size of the largest IPv6 packet that may take @dst. */
static inline unsigned int frd_underlay_mtu(const struct frd_packet *pkt,
					    const struct dst_entry *dst)
{
	return clamp_t(u32, dst_mtu(dst), IPV6_MIN_MTU, READ_ONCE(pkt->fd->path_mtu));
}

static inline bool frd_may_fragment(const struct frd_packet *pkt, bool df)
{
	return !df || pkt->cfg->mode->hide_mtu;
}

/* Writes an IPv6 header for @pkt. */
void frd_underlay_header(struct ipv6hdr *header, const struct frd_packet *pkt,
			 u8 protocol, unsigned int payload_len);

/*
 * Encapsulates and sends @skb, in IPv6 fragments if @fragment_at is not 0, and
 * counts it. Takes @skb.
 */
void frd_underlay_send(struct sk_buff *skb, const struct frd_packet *pkt,
		       struct dst_entry *dst, unsigned int fragment_at);

#endif
