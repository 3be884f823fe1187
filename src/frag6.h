/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_FRAG6_H
#define FRD_FRAG6_H

#include <net/inet_ecn.h>

#include "reasm.h"

/*
 * As frd_reasm_add(), for an IPv6 fragment whose Fragment header ends at @hlen.
 * A whole datagram still has that header, and its first piece's payload length.
 */
static inline bool frd_frag6_add(struct frd_dev *fd, const struct frd_config *cfg,
				 struct sk_buff *skb, unsigned int hlen, u32 sender, bool few_ids)
{
	const struct frag_hdr *frag = (const struct frag_hdr *)(skb->data + hlen) - 1;
	const struct ipv6hdr *header = ipv6_hdr(skb);
	struct frd_reasm_key key = {
		.kind = FRD_REASM_OUTER,
		.remote = header->saddr,
		.local = header->daddr,
		.id = frag->identification,
		.sender = sender,
		.protocol = cfg->mode->translates,
	};
	struct frd_piece piece = {
		.hlen = hlen,
		.offset = ntohs(frag->frag_off) & IP6_OFFSET,
		.more = frag->frag_off & htons(IP6_MF),
		.few_ids = few_ids,
		.ecn = ipv6_get_dsfield(header) & INET_ECN_MASK,
	};

	if (!frd_reasm_add(fd, cfg, skb, &key, &piece))
		return false;
	ipv6_change_dsfield(ipv6_hdr(skb), 0xff, piece.ecn);
	return true;
}

#endif
