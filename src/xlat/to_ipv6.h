/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_XLAT_TO_IPV6_H
#define FRD_XLAT_TO_IPV6_H

#include "packet/packet.h"

/* Whether a parsed fragment needs reassembly, to compute the UDP checksum that IPv6 requires. */
bool frd_xlat_needs_defrag(const struct sk_buff *skb, const struct frd_packet *pkt,
			   enum frd_origin origin);

/* The largest IPv4 packet, without options, that can be sent on @dst unfragmented. */
unsigned int frd_xlat_mtu4(const struct frd_packet *pkt, const struct dst_entry *dst, bool df);

/* Translates and sends an IPv4 packet, using the addresses in @pkt->ends. */
enum frd_counter frd_xlat_xmit(struct sk_buff *skb, struct frd_packet *pkt);

#endif
