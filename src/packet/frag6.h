/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_FRAG6_H
#define FRD_PACKET_FRAG6_H

#include "packet/packet6.h"

/*
 * Takes a fragment whose header is @at, unless it is no tunnel packet's. Returns false if
 * @skb goes on: as it was, or as the whole packet, with @at then its payload.
 */
bool frd_defrag6_tunnel(struct frd_dev *fd, struct sk_buff *skb, struct frd_header *at);

/*
 * Takes a parsed fragment that is to be translated. If it completes its datagram,
 * @skb becomes that, as an atomic fragment, and @pkt and @h describe it.
 */
enum frd_counter frd_defrag6_xlat(struct sk_buff *skb, struct frd_packet *pkt,
				  struct frd_headers6 *h);

#endif
