// SPDX-License-Identifier: GPL-2.0
/* Joins the tunnel to the carrier NAT, on a DS-Lite AFTR: RFC 6333 section 6. */
#include "tunnel/aftr.h"

#include "cgn/napt.h"
#include "cgn/nat44.h"
#include "packet/icmp.h"
#include "tunnel/encap.h"

static enum frd_counter frd_aftr_map(struct sk_buff *skb, struct frd_packet *pkt)
{
	struct frd_flow *flow = &pkt->flow;
	enum frd_counter reason;

	pkt->inner = flow->saddr;
	if (unlikely(flow->icmp_error)) {
		pkt->inner = flow->quoted_daddr;
		pkt->ends.quoted = pkt->ends.remote;
	}
	reason = frd_napt_from_ipv6(skb, pkt) ?:
		 frd_nat44(skb, pkt, FRD_SOURCE_PORT, flow->saddr, pkt->mapped_port);
	if (unlikely(reason))
		return reason;
	if (!(ip_hdr(skb)->frag_off & htons(IP_DF)) || pkt->refrag_size)
		frd_nat44_new_id(ip_hdr(skb));
	return FRD_C_NONE;
}

enum frd_counter frd_aftr_input(struct sk_buff *skb, struct frd_packet *pkt,
				enum frd_counter reason)
{
	reason = reason ?: frd_aftr_map(skb, pkt);
	if (unlikely(reason == FRD_C_DROP_UNTRANSLATABLE))
		frd_tunnel_refuse(skb, pkt, ICMP_PROT_UNREACH, htonl(FRD_AFTR_IPV4));
	else if (unlikely(frd_napt_hit_limit(reason)))
		frd_tunnel_refuse(skb, pkt, ICMP_HOST_UNREACH, htonl(FRD_AFTR_IPV4));
	return reason;
}

/* This is the look-up for an ICMP error that the B4 might have sent about the same packet. */
bool frd_aftr_find_quoted(struct frd_packet *pkt, const struct in6_addr *b4)
{
	struct frd_flow *flow = &pkt->flow;
	struct frd_packet error = {
		.fd = pkt->fd,
		.cfg = pkt->cfg,
		.flow = frd_flow_of_error(flow),
		.ends.quoted = *b4,
		.inner = flow->daddr,
	};

	if (frd_cgn_check_flow(&error.flow) || frd_napt_peek(&error, true))
		return false;
	flow->daddr = error.flow.saddr;
	flow->dport = error.mapped_port;
	pkt->ends.local = pkt->cfg->br;
	pkt->ends.remote = *b4;
	return true;
}

void frd_aftr_relay_error(const struct frd_packet *pkt, const struct sk_buff *skb,
			  unsigned int offset, u8 code)
{
	/* The caller goes on to give @skb to raw sockets. */
	struct sk_buff *copy = skb_copy(skb, GFP_ATOMIC | __GFP_NOWARN);

	if (copy &&
	    !frd_nat44_quote(copy, offset, FRD_DESTINATION_PORT, pkt->flow.daddr, pkt->flow.dport))
		frd_icmp4_send(pkt, copy, offset, code, 0);
	consume_skb(copy);
}
