/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_TUNNEL_AFTR_H
#define FRD_TUNNEL_AFTR_H

#include "packet/packet.h"

/*
 * The stage that gives a decapsulated packet its public source. @reason is the result of
 * frd_decide_in(), since some drops are reported to the B4.
 */
enum frd_counter frd_aftr_input(struct sk_buff *skb, struct frd_packet *pkt,
				enum frd_counter reason);

/*
 * @pkt->flow is that of a packet that was sent to @b4, as an ICMPv6 error quotes it. If it belongs
 * to a session, sets @pkt's ends and gives its flow the public destination.
 */
bool frd_aftr_find_quoted(struct frd_packet *pkt, const struct in6_addr *b4);

/* Then sends Destination Unreachable about that packet, which is at @offset. */
void frd_aftr_relay_error(const struct frd_packet *pkt, const struct sk_buff *skb,
			  unsigned int offset, u8 code);

#endif
