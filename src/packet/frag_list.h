/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_FRAG_LIST_H
#define FRD_PACKET_FRAG_LIST_H

#include <linux/skbuff.h>

/*
 * Prepares a reassembled packet, whose first @hlen bytes are its header, to be fragmented along
 * its frag_list. Each skb but the last is given as many bytes of payload as fit in @room, in
 * multiples of 8. Each gets @headroom bytes free in front of such a header.
 *
 * Returns false if the packet has to be fragmented by copying. Its bytes are the same either
 * way, but skb->head may have been reallocated.
 */
bool frd_frag_list_resize(struct sk_buff *skb, unsigned int hlen, unsigned int room,
			  unsigned int headroom);

#endif
