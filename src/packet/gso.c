// SPDX-License-Identifier: GPL-2.0
/* Segments a GSO packet, or refragments a reassembled one, and runs a stage on each result. */
#include "packet/gso.h"

#include "packet/frag4.h"

static enum frd_counter frd_run_stage(struct sk_buff *skb, struct sk_buff *list,
				      const struct frd_packet *orig,
				      enum frd_direction dir, frd_stage_t *stage)
{
	struct sk_buff *seg, *next;

	consume_skb(skb);
	skb_list_walk_safe(list, seg, next) {
		struct frd_packet pkt = *orig;
		enum frd_counter reason;

		skb_mark_not_on_list(seg);
		pkt.refrag_size = 0;
		reason = stage(seg, &pkt);
		if (reason != FRD_CONSUMED)
			frd_drop(pkt.fd, dir, seg, reason);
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
	 * GRO may merge packets that hardware has already merged. Segmenting a fraglist returns
	 * such a packet intact, still GSO. In other cases one segment is made from a clone of
	 * it and keeps a stale gso_size, which must be reset.
	 */
	for (struct sk_buff *seg = list; seg && !fraglist; seg = seg->next)
		if (unlikely(skb_is_gso(seg)) && !skb_unclone(seg, GFP_ATOMIC))
			skb_gso_reset(seg);
	return frd_run_stage(skb, list, pkt, dir, stage);
}

enum frd_counter frd_each_fragment(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir, frd_stage_t *stage)
{
	struct sk_buff *list = frd_frag4_split(skb, pkt->refrag_size);

	return list ? frd_run_stage(skb, list, pkt, dir, stage) : FRD_C_DROP_NO_MEMORY;
}
