/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_TUNNEL_ENCAP_H
#define FRD_TUNNEL_ENCAP_H

#include "packet/packet.h"

/* Encapsulates and sends an IPv4 packet, between the addresses in @pkt->ends. */
enum frd_counter frd_tunnel_xmit(struct sk_buff *skb, struct frd_packet *pkt);

/* Sends Destination Unreachable about the decapsulated @skb back to the tunnel's far end. */
void frd_tunnel_refuse(const struct sk_buff *skb, const struct frd_packet *pkt, u8 code,
		       __be32 saddr);

#endif
