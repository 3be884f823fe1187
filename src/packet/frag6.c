// SPDX-License-Identifier: GPL-2.0
/* IPv6 reassembly, of tunnel packets and of packets that are to be translated. */
#include "packet/frag6.h"

#include <net/inet_ecn.h>

#include "core/pref64.h"
#include "packet/reasm.h"

/*
 * frd_reasm_add() for an IPv6 fragment whose Fragment header ends at @hlen. The reassembled
 * datagram still has that header, and the first fragment's payload length.
 */
static bool frd_frag6_add(struct frd_dev *fd, const struct frd_config *cfg,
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
		.protocol = frd_translates(cfg->mode),
	};
	struct frd_frag info = {
		.hlen = hlen,
		.offset = ntohs(frag->frag_off) & IP6_OFFSET,
		.more = frag->frag_off & htons(IP6_MF),
		.few_ids = few_ids,
		.ecn = ipv6_get_dsfield(header) & INET_ECN_MASK,
	};

	if (!frd_reasm_add(fd, cfg, skb, &key, &info))
		return false;
	ipv6_change_dsfield(ipv6_hdr(skb), 0xff, info.ecn);
	return true;
}

/* Removes the Fragment header by moving the preceding headers forward. */
static void frd_remove_fragment_header(struct sk_buff *skb)
{
	struct frd_header at = frd_skip_extensions(skb);
	const struct frag_hdr *frag = (const struct frag_hdr *)(skb->data + at.offset);
	u8 *start = skb->data;

	skb->data[at.nhoff] = frag->nexthdr;
	if (skb_mac_header_was_set(skb) && skb_mac_header(skb) <= start) {
		start = skb_mac_header(skb);
		skb->mac_header += sizeof(*frag);
	}
	memmove(start + sizeof(*frag), start, skb->data + at.offset - start);
	__skb_pull(skb, sizeof(*frag));
	skb->network_header += sizeof(*frag);
	skb->transport_header += sizeof(*frag);
}

bool frd_defrag6_tunnel(struct frd_dev *fd, struct sk_buff *skb, struct frd_header *at)
{
	unsigned int hlen = at->offset + sizeof(struct frag_hdr);
	const struct frag_hdr *frag;

	if (!pskb_may_pull(skb, hlen))
		return false;
	frag = (const struct frag_hdr *)(skb->data + at->offset);
	if (frag->nexthdr != IPPROTO_IPIP && frag->nexthdr != NEXTHDR_DEST)
		return false;
	if (!frd_frag6_add(fd, frd_config(fd), skb, hlen,
			   frd_reasm_sender6(&ipv6_hdr(skb)->saddr), false))
		return true;

	frd_remove_fragment_header(skb);
	*at = frd_skip_extensions(skb);
	/* Drop a nested fragment too: the stack would queue it in the host's memory. */
	if (skb->len - sizeof(struct ipv6hdr) > IPV6_MAXPLEN || at->type == NEXTHDR_FRAGMENT) {
		frd_drop(fd, FRD_RX, skb, FRD_C_DROP_FRAG_INVALID);
		return true;
	}
	ipv6_hdr(skb)->payload_len = htons(skb->len - sizeof(struct ipv6hdr));
	return false;
}

enum frd_counter frd_defrag6_xlat(struct sk_buff *skb, struct frd_packet *pkt,
				  struct frd_headers6 *h)
{
	const struct in6_addr *from = &pkt->ends.remote;
	const struct frd_config *cfg = pkt->cfg;
	bool internet = !frd_config_is_br(cfg) && frd_in_pref64(cfg, from);
	struct frd_headers6 first;
	struct ipv6hdr header;
	u32 sender;

	sender = internet ? frd_reasm_sender4(frd_pref64_extract(from, cfg->settings.pref64_len)) :
			    frd_reasm_sender6(from);
	if (!frd_frag6_add(pkt->fd, cfg, skb, h->len, sender,
			   !internet && cfg->mode->peers == FRD_PEERS_RULES))
		return FRD_CONSUMED;

	/* The datagram has the first fragment's headers, which may be longer than @h says. */
	if (skb->len - sizeof(header) > IPV6_MAXPLEN ||
	    frd_parse6_quote(skb, 0, &header, &first) || !first.has_frag_hdr ||
	    !pskb_may_pull(skb, first.len))
		return FRD_C_DROP_FRAG_INVALID;
	ipv6_hdr(skb)->payload_len = htons(skb->len - sizeof(header));
	((struct frag_hdr *)(skb->data + first.len) - 1)->frag_off = 0;
	return frd_parse6(skb, pkt, h);
}
