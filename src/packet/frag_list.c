// SPDX-License-Identifier: GPL-2.0
/*
 * Moves the boundaries between the skbs of a reassembled packet, so that the same skbs can leave
 * as fragments of another size. Only the bytes that change skb are copied.
 */
#include "packet/frag_list.h"

#define FRD_FRAG_UNIT 8

static inline bool frd_skb_is_reusable(struct sk_buff *skb)
{
	return !skb->sk && !skb_cloned(skb) && !skb_shared(skb) && !skb_zcopy(skb) &&
	       !skb_is_gso(skb);
}

/*
 * Whether there is one skb for each fragment of @size bytes, and each needs bytes only from its
 * neighbours. A last fragment of under 8 bytes is refused, since the one before may have room.
 */
static bool frd_frag_list_suits(struct sk_buff *skb, unsigned int hlen, int size)
{
	int excess = skb_pagelen(skb) - hlen - size;
	struct sk_buff *frag;

	if (!skb_has_frag_list(skb) || !frd_skb_is_reusable(skb))
		return false;
	skb_walk_frags(skb, frag) {
		if (abs(excess) >= min_t(int, size, PAGE_SIZE) ||
		    excess + (int)frag->len < FRD_FRAG_UNIT ||
		    !frd_skb_is_reusable(frag) || skb_has_frag_list(frag))
			return false;
		excess += (int)frag->len - size;
	}
	return excess <= 0;
}

/* Moves the last @len bytes of @skb to the start of @next, which is left with @headroom. */
static bool frd_move_to_next(struct sk_buff *skb, struct sk_buff *next, unsigned int len,
			     unsigned int headroom)
{
	if (skb_cow_head(next, headroom + len) ||
	    skb_copy_bits(skb, skb->len - len, next->data - len, len) ||
	    pskb_trim(skb, skb->len - len))
		return false;
	__skb_push(next, len);
	return true;
}

/* Moves the first @len bytes of @next to the end of @skb, which seldom has the tailroom. */
static bool frd_move_from_next(struct sk_buff *skb, struct sk_buff *next, unsigned int len,
			       unsigned int headroom)
{
	unsigned int slot = skb_shinfo(skb)->nr_frags, truesize = SKB_DATA_ALIGN(len);
	struct page *page;
	void *data;

	if (slot == MAX_SKB_FRAGS || !pskb_may_pull(next, len) ||
	    skb_cow_head(next, headroom - min(headroom, len)))
		return false;
	data = netdev_alloc_frag(truesize);
	if (!data)
		return false;
	memcpy(data, next->data, len);
	__skb_pull(next, len);
	page = virt_to_head_page(data);
	skb_add_rx_frag(skb, slot, page, data - page_address(page), len, truesize);
	return true;
}

/* Takes the frag_list off @skb, so that the skb helpers see only its own bytes. */
static struct sk_buff *frd_frag_list_detach(struct sk_buff *skb)
{
	struct sk_buff *list = skb_shinfo(skb)->frag_list;

	skb_frag_list_init(skb);
	for (const struct sk_buff *frag = list; frag; frag = frag->next) {
		skb->len -= frag->len;
		skb->data_len -= frag->len;
		skb->truesize -= frag->truesize;
	}
	return list;
}

static void frd_frag_list_attach(struct sk_buff *skb, struct sk_buff *list)
{
	skb_shinfo(skb)->frag_list = list;
	for (const struct sk_buff *frag = list; frag; frag = frag->next) {
		skb->len += frag->len;
		skb->data_len += frag->len;
		skb->truesize += frag->truesize;
	}
}

bool frd_frag_list_resize(struct sk_buff *skb, unsigned int hlen, unsigned int room,
			  unsigned int headroom)
{
	unsigned int size = round_down(room, FRD_FRAG_UNIT), want = hlen + size;
	struct sk_buff *list, *prev = skb;
	bool ok;

	if (!frd_frag_list_suits(skb, hlen, size))
		return false;

	list = frd_frag_list_detach(skb);
	ok = !skb_cow_head(skb, headroom);
	headroom += hlen;
	for (struct sk_buff *next = list; ok && next; next = next->next) {
		ok = prev->len < want ? frd_move_from_next(prev, next, want - prev->len, headroom) :
					frd_move_to_next(prev, next, prev->len - want, headroom);
		/* The stack copies the other metadata from the first skb. */
		skb_scrub_packet(next, true);
		skb_copy_queue_mapping(next, skb);
		next->encapsulation = 0;
		prev = next;
		want = size;
	}
	frd_frag_list_attach(skb, list);
	return ok;
}
