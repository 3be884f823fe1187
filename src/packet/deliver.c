// SPDX-License-Identifier: GPL-2.0
/* Passes decapsulated or translated IPv4 packets to the stack, as received on the device. */
#include "packet/deliver.h"

#include "packet/fast_forward.h"
#include "packet/frag4.h"
#include "packet/gso.h"
#include "packet/mss.h"
#include "packet/uid.h"

static DEFINE_PER_CPU(unsigned int, frd_deliver_depth);

static __always_inline enum frd_counter
frd_netif_receive(struct sk_buff *skb, struct frd_packet *pkt)
{
	bool transmitting = skb->dev == pkt->fd->dev;

	skb->dev = pkt->fd->dev;
	skb_reset_mac_header(skb);
	frd_count_packet(pkt, FRD_RX, skb->len);
	if (frd_on_fastpath(pkt) && frd_fast_forward(skb, frd_translates(pkt->cfg->mode)))
		return FRD_CONSUMED;

	/*
	 * netif_receive_skb() avoids the backlog queue, but recurses. So only the outermost of
	 * nested tunnels calls it, and never from the transmit path.
	 */
	if (likely(this_cpu_inc_return(frd_deliver_depth) == 1 &&
		   !transmitting && !dev_recursion_level()))
		netif_receive_skb(skb);
	else
		netif_rx(skb);
	this_cpu_dec(frd_deliver_depth);
	return FRD_CONSUMED;
}

static enum frd_counter frd_deliver_segment(struct sk_buff *skb, struct frd_packet *pkt)
{
	return frd_parse(skb, pkt) ?: frd_deliver(skb, pkt);
}

enum frd_counter frd_deliver(struct sk_buff *skb, struct frd_packet *pkt)
{
	enum frd_counter reason;

	reason = frd_uid(skb, pkt, FRD_RX, frd_deliver_segment) ?: frd_mss_clamp(skb, pkt, FRD_RX);
	if (unlikely(reason))
		return reason;
	if (unlikely(pkt->fragment || pkt->refrag_size))
		frd_frag4_mark_sender(skb, pkt);
	if (unlikely(pkt->refrag_size))
		return frd_each_fragment(skb, pkt, FRD_RX, frd_netif_receive);
	return frd_netif_receive(skb, pkt);
}
