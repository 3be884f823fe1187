/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_FRAG6_H
#define FRD_PACKET_FRAG6_H

#include "packet/packet6.h"

/*
 * Queues a fragment of a tunnel packet, whose Fragment header is at @at. Returns true if @skb
 * was consumed. Otherwise @skb is either not part of a tunnel packet and unchanged, or the
 * reassembled packet, with @at updated to its payload.
 */
bool frd_defrag6_tunnel(struct frd_dev *fd, struct sk_buff *skb, struct frd_header *at);

/*
 * Queues a parsed fragment that is to be translated. If the fragment completes its datagram,
 * @skb becomes the datagram, as an atomic fragment, and @pkt and @h describe it.
 */
enum frd_counter frd_defrag6_xlat(struct sk_buff *skb, struct frd_packet *pkt,
				  struct frd_headers6 *h);

#endif
