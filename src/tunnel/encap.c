// SPDX-License-Identifier: GPL-2.0
/* Encapsulation of IPv4 in IPv6: RFC 2473. Start reading at frd_tunnel_xmit(). */
#include "tunnel/encap.h"

#include <net/ip_tunnels.h>

#include "cgn/nat44.h"
#include "packet/frag4.h"
#include "packet/frag_list.h"
#include "packet/gso.h"
#include "packet/icmp.h"
#include "packet/icmp_limit.h"
#include "packet/underlay.h"

static int frd_encapsulate(struct sk_buff *skb, const struct frd_packet *pkt,
			   const struct dst_entry *dst)
{
	unsigned int len = skb->len;

	if (skb_cow_head(skb, frd_underlay_headroom(dst)) ||
	    iptunnel_handle_offloads(skb, SKB_GSO_IPXIP6))
		return -ENOMEM;
	skb_set_inner_ipproto(skb, IPPROTO_IPIP);
	skb_scrub_packet(skb, frd_crosses_netns(pkt->fd));

	frd_underlay_header(__skb_push(skb, sizeof(struct ipv6hdr)), pkt,
			    IPPROTO_IPIP, len);
	skb_reset_network_header(skb);
	return 0;
}

/* Sends a tunnel packet, which ip6_fragment() splits into fragments of at most @mtu bytes. */
static noinline enum frd_counter frd_tunnel_fragment(struct sk_buff *skb,
						     const struct frd_packet *pkt,
						     struct dst_entry *dst, unsigned int mtu)
{
	unsigned int hlen = sizeof(struct ipv6hdr), len = skb->len - hlen;
	struct sk_buff *original = NULL;

	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb))
		return FRD_C_DROP_NO_MEMORY;
	skb->encapsulation = 0;
	skb->ignore_df = 1;

	/*
	 * ip6_fragment() keeps the frag_list boundaries of a reassembled packet, but section 6.1
	 * of the 4rd draft requires full-sized fragments. So either move the boundaries, or send
	 * a clone, which ip6_fragment() copies.
	 */
	if (dst_xfrm(dst) ||
	    !frd_frag_list_resize(skb, hlen, mtu - hlen - sizeof(struct frag_hdr),
				  LL_RESERVED_SPACE(dst->dev) + sizeof(struct frag_hdr))) {
		original = skb;
		skb = skb_clone(original, GFP_ATOMIC);
		if (!skb)
			return FRD_C_DROP_NO_MEMORY;
	}
	frd_underlay_count(pkt, len, frd_underlay_output(skb, pkt, dst, mtu));
	frd_count(pkt->fd, FRD_C_FRAGMENTED);
	consume_skb(original);
	return FRD_CONSUMED;
}

/* RFC 2473 section 7.2: a packet over the MTU is rejected if it has DF, else fragmented. */
enum frd_counter frd_tunnel_xmit(struct sk_buff *skb, struct frd_packet *pkt)
{
	bool fits, new_id = frd_frag4_needs_id(skb, pkt);
	unsigned int len = skb->len, mtu, room;
	enum frd_counter reason;
	struct dst_entry *dst;

	reason = frd_underlay_route(skb, pkt, IPPROTO_IPIP, &dst);
	if (unlikely(reason))
		return reason;
	mtu = frd_underlay_mtu(pkt, dst);
	room = mtu - sizeof(struct ipv6hdr);
	fits = pkt->refrag_size ? pkt->refrag_size <= room : frd_fits_mtu(skb, room);
	if (unlikely(!fits) && !frd_may_fragment(pkt, ip_hdr(skb)->frag_off & htons(IP_DF))) {
		frd_icmp4_send(pkt, skb, 0, ICMP_FRAG_NEEDED, room);
		return FRD_C_DROP_TOO_BIG;
	}

	if (unlikely(!fits || new_id) && skb_is_gso(skb))
		return frd_each_segment(skb, pkt, FRD_TX, frd_tunnel_xmit);
	if (unlikely(new_id) && frd_frag4_set_id(skb, pkt))
		return FRD_C_DROP_NO_MEMORY;
	/* An AFTR rewrites the packet only now, so that the errors above quote it as it came. */
	if (IS_ENABLED(CONFIG_4RD_CGN) && pkt->mapped_port != FRD_NO_PORT) {
		if (frd_nat44(skb, pkt, FRD_DESTINATION_PORT, pkt->inner, pkt->mapped_port))
			return FRD_C_DROP_NO_MEMORY;
		pkt->mapped_port = FRD_NO_PORT;
	}
	if (unlikely(pkt->refrag_size))
		return frd_each_fragment(skb, pkt, FRD_TX, frd_tunnel_xmit);

	if (unlikely(frd_encapsulate(skb, pkt, dst)))
		return FRD_C_DROP_NO_MEMORY;
	if (unlikely(!fits))
		return frd_tunnel_fragment(skb, pkt, dst, mtu);
	frd_underlay_count(pkt, len, frd_underlay_output(skb, pkt, dst, 0));
	return FRD_CONSUMED;
}

/*
 * This error goes straight into the tunnel. An AFTR's stack has no route to a host behind a B4,
 * and frd_decide_out() would stop an lwB4's error, which quotes a port outside its set.
 */
void frd_tunnel_refuse(const struct sk_buff *skb, const struct frd_packet *pkt, u8 code,
		       __be32 saddr)
{
	struct frd_packet reply = {
		.fd = pkt->fd,
		.cfg = pkt->cfg,
		.ends = pkt->ends,
		.mapped_port = FRD_NO_PORT,
	};
	struct icmphdr icmp = { .type = ICMP_DEST_UNREACH, .code = code };
	enum frd_counter reason;
	struct sk_buff *error;

	if (!frd_may_report(skb, 0) || !frd_icmp6_allow(pkt))
		return;
	error = frd_icmp4_error(skb, 0, icmp, saddr, pkt->flow.saddr, IPDEFTTL);
	if (!error)
		return;
	error->dev = pkt->fd->dev;
	error->mark = IP4_REPLY_MARK(dev_net(error->dev), skb->mark);
	reason = frd_parse(error, &reply) ?: frd_tunnel_xmit(error, &reply);
	if (reason != FRD_CONSUMED)
		frd_drop(pkt->fd, FRD_TX, error, reason);
}
