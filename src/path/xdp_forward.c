// SPDX-License-Identifier: GPL-2.0
/*
 * Encapsulates, decapsulates and translates XDP frames in place. Only TCP and UDP that the
 * device would pass without further ado are handled. Each step returns false to leave the frame
 * to the stack, which also does all dropping. So no byte is written until every check is done.
 */
#include "path/xdp_forward.h"

#include <linux/inetdevice.h>
#include <net/addrconf.h>
#include <net/inet_dscp.h>

#include "cgn/napt.h"
#include "cgn/nat44.h"
#include "core/xlat.h"
#include "dev/endpoint.h"
#include "packet/forward.h"
#include "packet/random.h"
#include "packet/underlay.h"
#include "path/classify.h"
#include "path/xdp_link.h"
#include "xlat/reversible.h"
#include "xlat/rewrite.h"
#include "xlat/to_ipv6.h"

/* Reads the ports from a transport header that, with its payload, has @len bytes. */
static __always_inline bool frd_xdp_parse_ports(struct frd_packet *pkt, u8 protocol,
						const void *transport, unsigned int len)
{
	const struct tcphdr *tcp = transport;

	if (protocol == IPPROTO_TCP) {
		if (len < sizeof(*tcp) || (unlikely(tcp->syn) && pkt->cfg->settings.mss_clamp))
			return false;
	} else if (protocol != IPPROTO_UDP || len < sizeof(struct udphdr)) {
		return false;
	}
	pkt->flow.protocol = protocol;
	pkt->flow.sport = ntohs(tcp->source);
	pkt->flow.dport = ntohs(tcp->dest);
	pkt->mapped_port = FRD_NO_PORT;
	return true;
}

static __always_inline bool frd_xdp_parse4(struct frd_packet *pkt, const struct iphdr *iph,
					   unsigned int len)
{
	if (len < sizeof(*iph) || !frd_iph_is_plain(iph, len) || !frd_iph_may_forward(iph))
		return false;
	pkt->flow.saddr = iph->saddr;
	pkt->flow.daddr = iph->daddr;
	return frd_xdp_parse_ports(pkt, iph->protocol, iph + 1, ntohs(iph->tot_len) - sizeof(*iph));
}

/* Whether PREROUTING would give the packet to this device. */
static noinline bool frd_xdp_is_ours(struct frd_xdp_bulk *bulk, const struct frd_xdp_frame *frame)
{
	const struct inet6_dev *idev = __in6_dev_get(frame->in);
	const struct ipv6hdr *header = frame->l3;
	const struct frd_packet *pkt = &bulk->pkt;
	struct sk_buff *skb = bulk->skb;

	if (!idev || READ_ONCE(idev->cnf.disable_ipv6))
		return false;
	skb->dev = frame->in;
	IP6CB(skb)->iif = frame->in->ifindex;
	bulk->ours_on = NULL;

	switch (pkt->cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		if (!frd_endpoint_is_only(pkt->fd, skb, &header->daddr))
			return frd_endpoint_find(skb, &header->daddr,
						 (const struct iphdr *)(header + 1),
						 true) == pkt->fd;
		bulk->ours.addr = header->daddr;
		memset(&bulk->ours.mask, 0xff, sizeof(bulk->ours.mask));
		break;
	case FRD_METHOD_TRANSLATION:
	case FRD_METHOD_REVERSIBLE:
		memcpy(skb->data, header, FRD_XDP_SKB_LEN);
		skb->protocol = htons(ETH_P_IPV6);
		if (frd_find_translator(skb) != pkt->fd)
			return false;
		if (!frd_translated_prefix(pkt->fd, pkt->cfg, &header->daddr, &bulk->ours))
			return true;
		break;
	}
	bulk->ours_on = frame->in;
	return true;
}

/* The same, for a frame whose IPv4 or transport header has been checked. */
static __always_inline bool frd_xdp_claim(struct frd_xdp_bulk *bulk,
					  const struct frd_xdp_frame *frame)
{
	const struct ipv6hdr *header = frame->l3;

	return likely(bulk->ours_on == frame->in &&
		      frd_prefix6_covers(&bulk->ours, &header->daddr)) ||
	       frd_xdp_is_ours(bulk, frame);
}

/* The checks that ip6_rcv_core() makes of the header. */
static __always_inline bool frd_xdp_parse6(struct frd_packet *pkt,
					   const struct frd_xdp_frame *frame)
{
	const struct ipv6hdr *header = frame->l3;

	if (frame->len < sizeof(*header) || header->version != 6 ||
	    sizeof(*header) + ntohs(header->payload_len) > frame->len ||
	    !frd_addr6_usable(&header->saddr))
		return false;
	pkt->ends.local = header->daddr;
	pkt->ends.remote = header->saddr;
	return true;
}

/* Asks the stack, which applies rp_filter and policy rules, and hashes over multiple paths. */
static noinline struct rtable *frd_xdp_route_input(struct sk_buff *skb, struct net_device *in,
						   const struct iphdr *iph, int sport, int dport)
{
	__be16 *ports = (__be16 *)(skb->data + sizeof(*iph));
	struct rtable *rt = NULL;

	memcpy(skb->data, iph, sizeof(*iph));
	ports[0] = htons(sport);
	ports[1] = htons(dport);
	memset(IPCB(skb), 0, sizeof(*IPCB(skb)));
	skb->protocol = htons(ETH_P_IP);
	skb->dev = in;
	skb_clear_hash(skb);
	if (!ip_route_input_noref(skb, iph->daddr, iph->saddr, inet_dsfield_to_dscp(iph->tos),
				  in) && !(IPCB(skb)->flags & IPSKB_DOREDIRECT))
		rt = skb_rtable(skb);
	/* The route outlives the RCU section, even if this is its last reference. */
	skb_dst_drop(skb);
	return rt;
}

/* The route on which the stack would forward an IPv4 packet from @in as it is, or NULL. */
static __always_inline const struct rtable *
frd_xdp_route4(struct frd_xdp_bulk *bulk, enum frd_direction dir, struct net_device *in,
	       const struct iphdr *iph, int sport)
{
	struct frd_route4_hint *hint = &bulk->hints4[dir == FRD_TX];
	const struct rtable *rt;

	if (unlikely(hint->dev != in))
		frd_route4_hint_init(hint, in, READ_ONCE(bulk->pkt.fd->route4_memo));
	rt = frd_route4_direct(hint, iph);
	if (unlikely(!rt)) {
		rt = frd_xdp_route_input(bulk->skb, in, iph, sport, bulk->pkt.flow.dport);
		if (!rt)
			return NULL;
	}
	if (unlikely(rt != bulk->rt)) {
		if (!frd_route4_is_plain(rt))
			return NULL;
		bulk->rt = rt;
		bulk->rt_mtu = ip_dst_mtu_maybe_forward(&rt->dst, true);
	}
	return ntohs(iph->tot_len) <= bulk->rt_mtu ? rt : NULL;
}

/* The next hop of an IPv4 packet that the device receives, or NULL. */
static __always_inline const struct frd_xdp_hop *
frd_xdp_hop4(struct frd_xdp_bulk *bulk, const struct iphdr *iph, int sport)
{
	const struct rtable *rt = frd_xdp_route4(bulk, FRD_RX, bulk->pkt.fd->dev, iph, sport);
	struct frd_xdp_hop *hop = &bulk->hops[0];

	if (unlikely(!rt))
		return NULL;
	if (likely(hop->dst == &rt->dst))
		return hop;
	hop->dst = NULL;
	if (!frd_xdp_find_hop(bulk->pkt.fd, hop, frd_neighbour4(rt, iph->daddr), htons(ETH_P_IP)))
		return NULL;
	if (rt->rt_gw_family)
		hop->dst = &rt->dst;
	return hop;
}

/* The next hop of the IPv6 packet with @bulk->pkt's ends, whose route is @dst, or NULL. */
static __always_inline const struct frd_xdp_hop *frd_xdp_hop6(struct frd_xdp_bulk *bulk,
							      const struct dst_entry *dst)
{
	struct frd_xdp_hop *hop = &bulk->hops[1];

	if (likely(hop->dst == dst))
		return hop;
	hop->dst = NULL;
	if (!frd_xdp_find_hop(bulk->pkt.fd, hop, frd_neighbour6(dst, &bulk->pkt.ends.remote),
			      htons(ETH_P_IPV6)))
		return NULL;
	if (((const struct rt6_info *)dst)->rt6i_flags & RTF_GATEWAY)
		hop->dst = dst;
	return hop;
}

/* Whether there is a next hop, and room before @l3, the new IP header, for its own. */
static __always_inline bool frd_xdp_can_send(const struct frd_xdp_frame *frame,
					     const struct frd_xdp_hop *hop, const void *l3)
{
	return hop && l3 - hop->len >= frame->xdpf->data - frame->xdpf->headroom;
}

/* Makes the frame the @len bytes at @l3, which were or have become @len4 bytes of IPv4. */
static __always_inline void frd_xdp_finish(struct frd_xdp_frame *frame,
					   const struct frd_xdp_hop *hop, void *l3,
					   unsigned int len, unsigned int len4)
{
	struct xdp_frame *xdpf = frame->xdpf;
	void *data = l3 - hop->len;

	if (likely(hop->len == ETH_HLEN)) {
		memcpy(data, hop->header, ETH_HLEN);
		frame->out = hop->out;
	} else {
		frame->out = frd_xdp_write_tagged(hop, l3, len);
	}
	xdpf->headroom += data - xdpf->data;
	xdpf->data = data;
	xdpf->len = hop->len + len;
	xdpf->metasize = 0;
	frame->len = len4;
}

static __always_inline void frd_xdp_encapsulate(struct frd_xdp_bulk *bulk,
						struct frd_xdp_frame *frame,
						const struct dst_entry *dst)
{
	const struct frd_xdp_hop *hop = frd_xdp_hop6(bulk, dst);
	struct ipv6hdr *header = frame->l3 - sizeof(*header);
	struct iphdr *iph = frame->l3;
	unsigned int len = ntohs(iph->tot_len);

	if (!frd_xdp_can_send(frame, hop, header) ||
	    (sizeof(*header) + len > IPV6_MIN_MTU &&
	     sizeof(*header) + len > frd_underlay_mtu(&bulk->pkt, dst)))
		return;
	if (frd_uses_aftr(bulk->pkt.cfg))
		frd_nat44_headers(iph, iph + 1, len - sizeof(*iph), FRD_DESTINATION_PORT,
				  bulk->pkt.inner, bulk->pkt.mapped_port, false);
	ip_decrease_ttl(iph);
	frd_underlay_header(header, &bulk->pkt, IPPROTO_IPIP, len);
	frd_xdp_finish(frame, hop, header, sizeof(*header) + len, len);
}

static __always_inline void frd_xdp_to_ipv6(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame,
					    const struct dst_entry *dst)
{
	const struct frd_xdp_hop *hop = frd_xdp_hop6(bulk, dst);
	struct iphdr iph = *(const struct iphdr *)frame->l3;
	struct udphdr *transport = frame->l3 + sizeof(iph);
	struct ipv6hdr *header = (struct ipv6hdr *)transport - 1;
	unsigned int len4 = ntohs(iph.tot_len), len = len4 - sizeof(iph);
	const struct frd_packet *pkt = &bulk->pkt;
	bool df = iph.frag_off & htons(IP_DF);

	if (!frd_xdp_can_send(frame, hop, header) || (!df && pkt->cfg->settings.frag_header) ||
	    (iph.protocol == IPPROTO_UDP && !transport->check) ||
	    (len4 > FRD_DF_ABOVE && len4 > frd_xlat_mtu4(pkt, dst, df)))
		return;
	frd_rewrite_transport(transport, len, iph.protocol,
			      frd_pseudo_diff(&pkt->ends.local, &pkt->ends.remote, iph.saddr,
					      iph.daddr, iph.protocol, len),
			      FRD_DESTINATION_PORT, pkt->mapped_port, false);
	iph.ttl--;
	frd_write_header6(header, &iph, len, pkt->flowinfo, &pkt->ends.local, &pkt->ends.remote,
			  iph.protocol, false);
	frd_xdp_finish(frame, hop, header, sizeof(*header) + len, len4);
}

/* What frd_reversible_xmit() would do. */
static __always_inline void frd_xdp_domain_entry(struct frd_xdp_bulk *bulk,
						 struct frd_xdp_frame *frame,
						 const struct dst_entry *dst)
{
	const struct frd_xdp_hop *hop = frd_xdp_hop6(bulk, dst);
	struct iphdr iph = *(const struct iphdr *)frame->l3;
	unsigned int len4 = ntohs(iph.tot_len), growth;
	const struct frd_packet *pkt = &bulk->pkt;
	bool frag_hdr;

	iph.ttl--;
	frag_hdr = frd_entry_needs_frag_hdr(pkt->cfg, &iph);
	growth = frd_header6_len(frag_hdr) - sizeof(iph);
	if (!frd_xdp_can_send(frame, hop, frame->l3 - growth) ||
	    (len4 + growth > IPV6_MIN_MTU && len4 + growth > frd_underlay_mtu(pkt, dst)))
		return;
	frd_entry_header(frame->l3 - growth, &iph, pkt, frag_hdr);
	frd_xdp_finish(frame, hop, frame->l3 - growth, len4 + growth, len4);
}

/* Whether local_in.c would forward the packet. */
static noinline bool frd_xdp_is_for_pool_host(struct frd_xdp_bulk *bulk,
					      const struct frd_xdp_frame *frame)
{
	struct in_device *in = __in_dev_get_rcu(frame->in);
	const struct frd_packet *pkt = &bulk->pkt;
	const struct iphdr *iph = frame->l3;
	const struct rtable *rt;

	if (!frd_pools_host(&pkt->cfg->pools, pkt->flow.daddr) || !in || !IN_DEV_FORWARD(in) ||
	    ntohs(iph->tot_len) > READ_ONCE(pkt->fd->dev->mtu) ||
	    l3mdev_master_ifindex_rcu(frame->in) != l3mdev_master_ifindex_rcu(pkt->fd->dev))
		return false;
	rt = frd_xdp_route_input(bulk->skb, frame->in, iph, pkt->flow.sport, pkt->flow.dport);
	return rt && rt->rt_type == RTN_LOCAL && frd_napt_owns(pkt, iph + 1, frame->in->ifindex);
}

/* What ip_rcv(), ip_forward() and frd_send() would do. */
static void frd_xdp_from_ipv4(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame)
{
	struct frd_packet *pkt = &bulk->pkt;
	const struct iphdr *iph = frame->l3;
	const struct dst_entry *dst;
	const struct rtable *rt;

	if (!frd_xdp_parse4(pkt, iph, frame->len))
		return;
	rt = frd_xdp_route4(bulk, FRD_TX, frame->in, iph, pkt->flow.sport);
	if (!(likely(rt) ? rt->dst.dev == pkt->fd->dev : frd_xdp_is_for_pool_host(bulk, frame)) ||
	    frd_decide_out(pkt->cfg, &pkt->flow, false, FRD_FROM_OUTSIDE, &pkt->ends) ||
	    (frd_uses_cgn(pkt->cfg) && !frd_napt_existing(pkt, iph + 1, false)) ||
	    ipv6_addr_equal(&pkt->ends.remote, &pkt->ends.local))
		return;

	frd_underlay_label(pkt, iph->tos);
	dst = frd_route_hinted(&bulk->hints6, &pkt->ends.remote);
	if (unlikely(!dst)) {
		dst = frd_route_and_hint(&bulk->hints6, pkt, frd_underlay_protocol(pkt));
		if (IS_ERR(dst))
			return;
	}
	switch (pkt->cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		frd_xdp_encapsulate(bulk, frame, dst);
		break;
	case FRD_METHOD_TRANSLATION:
		frd_xdp_to_ipv6(bulk, frame, dst);
		break;
	case FRD_METHOD_REVERSIBLE:
		frd_xdp_domain_entry(bulk, frame, dst);
		break;
	}
}

/* What frd_aftr_input() would do. Returns the next hop, or NULL with the frame unchanged. */
static noinline const struct frd_xdp_hop *
frd_xdp_aftr_input(struct frd_xdp_bulk *bulk, const struct frd_xdp_frame *frame, struct iphdr *iph)
{
	struct frd_packet *pkt = &bulk->pkt;
	const struct frd_xdp_hop *hop;
	struct iphdr mapped = *iph;

	pkt->inner = iph->saddr;
	if (!frd_napt_existing(pkt, iph + 1, true))
		return NULL;
	mapped.saddr = pkt->flow.saddr;
	hop = frd_xdp_hop4(bulk, &mapped, pkt->mapped_port);
	if (!frd_xdp_can_send(frame, hop, iph))
		return NULL;

	frd_nat44_headers(iph, iph + 1, ntohs(iph->tot_len) - sizeof(*iph), FRD_SOURCE_PORT,
			  mapped.saddr, pkt->mapped_port, false);
	if (!(iph->frag_off & htons(IP_DF)))
		frd_nat44_new_id(iph);
	return hop;
}

/* What frd_tunnel_in() and ip_forward() would do. */
static void frd_xdp_decapsulate(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame)
{
	const struct ipv6hdr *header = frame->l3;
	struct iphdr *iph = frame->l3 + sizeof(*header);
	struct frd_packet *pkt = &bulk->pkt;
	const struct frd_xdp_hop *hop;
	u8 outer, inner;

	if (!frd_xdp_parse6(pkt, frame) || header->nexthdr != IPPROTO_IPIP ||
	    !frd_xdp_parse4(pkt, iph, ntohs(header->payload_len)) ||
	    !frd_xdp_claim(bulk, frame) || frd_decide_in(pkt->cfg, &pkt->flow, false, &pkt->ends))
		return;

	/* RFC 6040 section 4.2, but for the cases that drop, or change one ECT into the other. */
	outer = ipv6_get_dsfield(header) & INET_ECN_MASK;
	inner = iph->tos & INET_ECN_MASK;
	if (unlikely(outer && outer != inner && !(outer == INET_ECN_CE && inner)))
		return;
	hop = frd_uses_aftr(pkt->cfg) ? frd_xdp_aftr_input(bulk, frame, iph) :
					frd_xdp_hop4(bulk, iph, pkt->flow.sport);
	if (!frd_xdp_can_send(frame, hop, iph))
		return;

	if (unlikely(outer == INET_ECN_CE))
		IP_ECN_set_ce(iph);
	ip_decrease_ttl(iph);
	frd_xdp_finish(frame, hop, iph, ntohs(iph->tot_len), ntohs(iph->tot_len));
}

/* What frd_translate_in() and ip_forward() would do. */
static void frd_xdp_to_ipv4(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame)
{
	const struct ipv6hdr *header = frame->l3;
	void *transport = frame->l3 + sizeof(*header);
	struct frd_packet *pkt = &bulk->pkt;
	const struct frd_flow *flow = &pkt->flow;
	const struct frd_xdp_hop *hop;
	struct frd_headers6 h;
	struct iphdr iph;
	bool df;

	if (!frd_xdp_parse6(pkt, frame) || header->hop_limit <= 1 ||
	    !frd_xdp_parse_ports(pkt, header->nexthdr, transport, ntohs(header->payload_len)) ||
	    !frd_xdp_claim(bulk, frame) || frd_xlat_in(pkt->cfg, &pkt->flow, false, &pkt->ends) ||
	    (frd_uses_cgn(pkt->cfg) && !frd_napt_existing(pkt, transport, true)))
		return;

	h = (struct frd_headers6){
		.payload_len = ntohs(header->payload_len),
		.protocol = header->nexthdr,
		.tos = frd_underlay_class(pkt->cfg, ipv6_get_dsfield(header)),
		.ttl = header->hop_limit - 1,
	};
	df = sizeof(iph) + h.payload_len > FRD_DF_ABOVE;
	if (!df)
		h.id = frd_new_id();
	frd_write_header4(&iph, &h, flow->saddr, flow->daddr, df);
	hop = frd_xdp_hop4(bulk, &iph,
			   pkt->mapped_port == FRD_NO_PORT ? flow->sport : pkt->mapped_port);
	if (!frd_xdp_can_send(frame, hop, transport - sizeof(iph)))
		return;

	frd_rewrite_transport(transport, h.payload_len, h.protocol,
			      ~frd_pseudo_diff(&pkt->ends.local, &pkt->ends.remote, flow->saddr,
					       flow->daddr, h.protocol, h.payload_len),
			      FRD_SOURCE_PORT, pkt->mapped_port, false);
	memcpy(transport - sizeof(iph), &iph, sizeof(iph));
	frd_xdp_finish(frame, hop, transport - sizeof(iph), ntohs(iph.tot_len), ntohs(iph.tot_len));
}

/* What frd_reversible_receive() and ip_forward() would do. */
static void frd_xdp_domain_exit(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame)
{
	const struct ipv6hdr *header = frame->l3;
	struct frd_packet *pkt = &bulk->pkt;
	const struct frd_xdp_hop *hop;
	struct iphdr iph, *to;
	bool frag_hdr;

	if (!frd_xdp_parse6(pkt, frame) || ntohs(header->payload_len) < sizeof(struct frag_hdr) ||
	    frd_exit_header(&iph, pkt->cfg, header) || !frd_iph_may_forward(&iph))
		return;
	frag_hdr = frd_has_frag_hdr(header);
	to = frame->l3 + frd_header6_len(frag_hdr) - sizeof(iph);
	if (!frd_xdp_parse_ports(pkt, iph.protocol, to + 1, ntohs(iph.tot_len) - sizeof(iph)) ||
	    !frd_xdp_claim(bulk, frame) ||
	    frd_reversible_in(pkt->cfg, &pkt->flow, frag_hdr ? ntohs(iph.id) : FRD_NO_ID, true,
			      &pkt->ends))
		return;

	iph.ttl--;
	iph.check = frd_iph_checksum(&iph);
	hop = frd_xdp_hop4(bulk, &iph, pkt->flow.sport);
	if (!frd_xdp_can_send(frame, hop, to))
		return;
	memcpy(to, &iph, sizeof(iph));
	frd_xdp_finish(frame, hop, to, ntohs(iph.tot_len), ntohs(iph.tot_len));
}

static void frd_xdp_forward_one(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame)
{
	if (frame->ipv4) {
		frd_xdp_from_ipv4(bulk, frame);
		return;
	}
	switch (bulk->pkt.cfg->mode->method) {
	case FRD_METHOD_ENCAPSULATION:
		frd_xdp_decapsulate(bulk, frame);
		break;
	case FRD_METHOD_TRANSLATION:
		frd_xdp_to_ipv4(bulk, frame);
		break;
	case FRD_METHOD_REVERSIBLE:
		frd_xdp_domain_exit(bulk, frame);
		break;
	}
}

int frd_xdp_forward(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frames, int n,
		    struct frd_xdp_frame **ready)
{
	const struct frd_packet *pkt = &bulk->pkt;
	struct frd_xdp_frame **next = ready;

	for (struct frd_xdp_frame *frame = frames; frame < frames + n; frame++) {
		if (likely(frame->in))
			frd_xdp_forward_one(bulk, frame);
		if (unlikely(!frame->out))
			continue;
		*next++ = frame;
		frame->addr = frame->ipv4 ? pkt->flow.daddr : pkt->flow.saddr;
		frame->port = frame->ipv4 ? pkt->flow.dport : pkt->flow.sport;
	}
	return next - ready;
}
