// SPDX-License-Identifier: GPL-2.0
/* Turns a packet that stands for several back into them, where it cannot go on whole. */
#include "packet/gso.h"

#include "packet/frag4.h"

static enum frd_counter frd_run_stage(struct sk_buff *skb, struct sk_buff *list,
				      const struct frd_packet *whole,
				      enum frd_direction dir, frd_stage_t *stage)
{
	struct sk_buff *piece, *next;

	consume_skb(skb);
	skb_list_walk_safe(list, piece, next) {
		struct frd_packet pkt = *whole;
		enum frd_counter reason;

		skb_mark_not_on_list(piece);
		pkt.df_frag_size = 0;
		reason = stage(piece, &pkt);
		if (reason != FRD_CONSUMED)
			frd_drop(pkt.fd, dir, piece, reason);
	}
	return FRD_CONSUMED;
}

enum frd_counter frd_each_segment(struct sk_buff *skb, const struct frd_packet *pkt,
				  enum frd_direction dir, frd_stage_t *stage)
{
	bool fraglist = skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST;
	struct sk_buff *list = __skb_gso_segment(skb, NETIF_F_SG | NETIF_F_HW_CSUM, dir == FRD_TX);

	if (IS_ERR_OR_NULL(list))
		return list == ERR_PTR(-ENOMEM) ? FRD_C_DROP_NO_MEMORY : FRD_C_DROP_MALFORMED;

	/*
	 * GRO may merge what hardware has merged. A fraglist gives such a packet back
	 * whole; otherwise one segment is cut from a clone of it, and keeps its gso_size.
	 */
	for (struct sk_buff *piece = list; piece && !fraglist; piece = piece->next)
		if (unlikely(skb_is_gso(piece)) && !skb_unclone(piece, GFP_ATOMIC))
			skb_gso_reset(piece);
	return frd_run_stage(skb, list, pkt, dir, stage);
}

enum frd_counter frd_each_fragment(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir, frd_stage_t *stage)
{
	struct sk_buff *list = frd_frag4_split(skb, pkt->df_frag_size);

	return list ? frd_run_stage(skb, list, pkt, dir, stage) : FRD_C_DROP_NO_MEMORY;
}
