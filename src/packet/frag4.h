/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_FRAG4_H
#define FRD_PACKET_FRAG4_H

#include "packet/packet.h"

/*
 * Queue a parsed fragment for reassembly, on receive or on transmit. If the fragment completes
 * its datagram, @skb becomes the datagram, or *@pskb is replaced by it, and @pkt describes it.
 */
enum frd_counter frd_defrag4_rx(struct sk_buff *skb, struct frd_packet *pkt);
enum frd_counter frd_defrag4_tx(struct sk_buff **pskb, struct frd_packet *pkt,
				enum frd_origin origin);

/* Whether frd_defrag4_tx() has queued other fragments of this fragment's datagram. */
bool frd_defrag4_pending(const struct sk_buff *skb, const struct frd_packet *pkt,
			 enum frd_origin origin);

/*
 * RFC 7600's R-15: fills in the ports of a parsed fragment on transmit, from its own payload or
 * from its datagram's first fragment. Returns false if it needs frd_defrag4_tx() instead.
 */
bool frd_frag4_find_ports(const struct sk_buff *skb, struct frd_packet *pkt,
			  enum frd_origin origin);

/* Records a received fragment's sender in skb->hash, in case the fragment is hairpinned. */
void frd_frag4_mark_sender(struct sk_buff *skb, const struct frd_packet *pkt);

/*
 * Returns a list of fragments of at most @size bytes that keep the DF and
 * reserved flags, or NULL if memory is short. The caller frees @skb.
 */
struct sk_buff *frd_frag4_split(struct sk_buff *skb, unsigned int size);

/*
 * Turns a reassembled packet into the first of a list of fragments of at most @size bytes, each
 * with @headroom, and without the DF and reserved flags. Returns false if the packet is still
 * whole, and needs frd_frag4_split().
 */
bool frd_frag4_split_in_place(struct sk_buff *skb, unsigned int size, unsigned int headroom);

static inline bool frd_frag4_sets_ids(const struct frd_config *cfg)
{
	return cfg->settings.frag_id == FRD_FRAG_ID_PORTSET && cfg->self.ports.len;
}

/* Whether the packet needs an ID from the CE's port set (RFC 6864). */
static inline bool frd_frag4_needs_id(const struct sk_buff *skb,
				      const struct frd_packet *pkt)
{
	return frd_frag4_sets_ids(pkt->cfg) &&
	       (!(ip_hdr(skb)->frag_off & htons(IP_DF)) || pkt->refrag_size);
}

enum frd_counter frd_frag4_set_id(struct sk_buff *skb,
				  const struct frd_packet *pkt);

#endif
