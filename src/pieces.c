// SPDX-License-Identifier: GPL-2.0
/* Turns a packet that stands for several back into them, where it cannot go on whole. */
#include "pieces.h"

#include "frag4.h"

static enum frd_counter frd_each_piece(struct sk_buff *skb, struct sk_buff *list,
				       const struct frd_packet *whole,
				       enum frd_direction dir, frd_stage *stage)
{
	struct sk_buff *piece, *next;

	if (IS_ERR_OR_NULL(list))
		return FRD_C_DROP_NO_MEMORY;
	consume_skb(skb);

	skb_list_walk_safe(list, piece, next) {
		struct frd_packet pkt = *whole;
		enum frd_counter reason;

		skb_mark_not_on_list(piece);
		pkt.df_piece = 0;
		reason = stage(piece, &pkt);
		if (reason != FRD_TAKEN)
			frd_drop(pkt.fd, dir, piece, reason);
	}
	return FRD_TAKEN;
}

enum frd_counter frd_each_segment(struct sk_buff *skb, const struct frd_packet *pkt,
				  enum frd_direction dir, frd_stage *stage)
{
	struct sk_buff *list = __skb_gso_segment(skb, NETIF_F_SG | NETIF_F_HW_CSUM, dir == FRD_TX);

	return frd_each_piece(skb, list, pkt, dir, stage);
}

enum frd_counter frd_each_fragment(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir, frd_stage *stage)
{
	return frd_each_piece(skb, frd_frag4_split(skb, pkt->df_piece), pkt, dir, stage);
}
