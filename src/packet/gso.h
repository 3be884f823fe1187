/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_GSO_H
#define FRD_PACKET_GSO_H

#include "packet/packet.h"

/*
 * These cut @skb up, run @stage on each piece with its own copy of @pkt, and drop
 * the pieces that it refuses. A piece has lost the cause of the cut, so a stage may
 * name itself.
 */

/* For a GSO packet. */
enum frd_counter frd_each_segment(struct sk_buff *skb, const struct frd_packet *pkt,
				  enum frd_direction dir, frd_stage_t *stage);

/* For a packet with @pkt->df_frag_size, which is cut to that size. */
enum frd_counter frd_each_fragment(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir, frd_stage_t *stage);

#endif
