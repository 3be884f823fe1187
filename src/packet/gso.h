/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_GSO_H
#define FRD_PACKET_GSO_H

#include "packet/packet.h"

/*
 * Both functions split @skb, run @stage on each resulting packet with its own copy of @pkt, and
 * drop the packets that @stage rejects. The condition that required the split does not hold for
 * the results, so a stage may pass itself as @stage.
 */

/* Segments a GSO packet. */
enum frd_counter frd_each_segment(struct sk_buff *skb, const struct frd_packet *pkt,
				  enum frd_direction dir, frd_stage_t *stage);

/* Fragments a reassembled packet to @pkt->refrag_size. */
enum frd_counter frd_each_fragment(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir, frd_stage_t *stage);

#endif
