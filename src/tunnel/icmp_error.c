// SPDX-License-Identifier: GPL-2.0
/*
 * ICMPv6 errors about tunnel packets: RFC 2473 section 8. Here skb->data is the
 * quoted tunnel packet, and the network header is the error's own.
 */
#include "tunnel/icmp_error.h"

#include <linux/icmp.h>
#include <net/ip6_route.h>
#include <net/ndisc.h>

#include "cgn/cgn.h"
#include "dev/endpoint.h"
#include "dev/stats.h"
#include "packet/icmp.h"
#include "packet/route.h"
#include "packet/underlay.h"
#include "tunnel/aftr.h"

static const struct ipv6hdr *frd_quoted_outer(const struct sk_buff *skb)
{
	return (const struct ipv6hdr *)skb->data;
}

/* Whether this device would have sent the quoted packet with the quoted outer addresses. */
static bool frd_quote_is_valid(const struct sk_buff *skb, struct frd_packet *pkt)
{
	const struct ipv6hdr *outer = frd_quoted_outer(skb);
	enum frd_origin origin;

	/* A BR's packet may have been hairpinned, so accept any IPv4 source. */
	origin = frd_config_is_br(pkt->cfg) ? FRD_FROM_TUNNEL : FRD_FROM_HOST;
	pkt->flowinfo = ip6_flowinfo(outer);
	pkt->mark = IP6_REPLY_MARK(pkt->fd->underlay, skb->mark);
	pkt->mapped_port = FRD_NO_PORT;
	return !READ_ONCE(pkt->cfg->missing.what) && !frd_translates(pkt->cfg->mode) &&
	       (frd_uses_aftr(pkt->cfg) ?
		frd_aftr_find_quoted(pkt, &outer->daddr) :
		!frd_decide_out(pkt->cfg, &pkt->flow, false, origin, &pkt->ends)) &&
	       ipv6_addr_equal(&pkt->ends.local, &outer->saddr) &&
	       ipv6_addr_equal(&pkt->ends.local, &ipv6_hdr(skb)->daddr) &&
	       ipv6_addr_equal(&pkt->ends.remote, &outer->daddr);
}

static void frd_update_pmtu(struct sk_buff *skb, const struct frd_packet *pkt,
			    u32 mtu)
{
	int own_header = skb_network_offset(skb);
	struct dst_entry *dst = frd_route(pkt, IPPROTO_IPIP);

	if (IS_ERR(dst) || mtu >= frd_underlay_mtu(pkt, dst))
		return;
	frd_route_mark_exception(pkt->fd, &pkt->ends.remote);
	/* update_pmtu() takes the destination from the network header. */
	skb_reset_network_header(skb);
	if (dst->ops->update_pmtu)
		dst->ops->update_pmtu(dst, NULL, skb, mtu, false);
	skb_set_network_header(skb, own_header);
}

/* RFC 7596 section 5.1: the lwAFTR has no binding for this lwB4. */
static bool frd_report_refusal(const struct sk_buff *skb,
			       const struct frd_packet *pkt)
{
	struct frd_dev *fd = pkt->fd;

	if (!ipv6_addr_equal(&ipv6_hdr(skb)->saddr, &pkt->cfg->br))
		return false;
	if (jiffies - READ_ONCE(fd->refused_at) >= HZ) {
		WRITE_ONCE(fd->refused_at, jiffies);
		fd->ops->notify(fd, FRD_EVENT_REFUSED);
	}
	return true;
}

static void frd_relay_unreachable(const struct frd_packet *pkt, const struct sk_buff *skb,
				  int offset)
{
	if (frd_uses_aftr(pkt->cfg))
		frd_aftr_relay_error(pkt, skb, offset, ICMP_HOST_UNREACH);
	else
		frd_icmp4_send(pkt, skb, offset, ICMP_HOST_UNREACH, 0);
}

/* Returns false if the error is to be discarded as forged. */
static bool frd_handle_error(struct sk_buff *skb, const struct frd_packet *pkt,
			     const struct iphdr *inner, int offset, u8 type,
			     u8 code, u32 info)
{
	const struct frd_mode *mode = pkt->cfg->mode;

	switch (type) {
	case ICMPV6_PKT_TOOBIG:
		/* RFC 8201 section 4. */
		if (info < IPV6_MIN_MTU)
			return false;
		info = min_t(u32, info, IPV6_MAXPLEN);
		frd_update_pmtu(skb, pkt, info);
		if (inner->frag_off & htons(IP_DF) && !mode->hide_mtu)
			frd_icmp4_send(pkt, skb, offset, ICMP_FRAG_NEEDED,
				       info - sizeof(struct ipv6hdr));
		break;
	case ICMPV6_DEST_UNREACH:
		if (code == ICMPV6_POLICY_FAIL && mode->report_refusals &&
		    !frd_config_is_br(pkt->cfg) && !frd_report_refusal(skb, pkt))
			return false;
		frd_relay_unreachable(pkt, skb, offset);
		break;
	case ICMPV6_TIME_EXCEED:
		if (code == ICMPV6_EXC_HOPLIMIT)
			frd_relay_unreachable(pkt, skb, offset);
		break;
	default:
		/*
		 * A parameter problem is relayed only if it points at an
		 * encapsulation limit, and this device sends none.
		 */
		break;
	}
	return true;
}

int frd_tunnel_error(struct sk_buff *skb, struct inet6_skb_parm *opt, u8 type,
		     u8 code, int offset, __be32 info)
{
	struct frd_packet pkt;
	struct iphdr inner;
	struct frd_dev *fd;
	bool readable;

	readable = !frd_parse_quote(skb, offset, &inner, &pkt.flow);
	fd = frd_endpoint_find(skb, &frd_quoted_outer(skb)->saddr,
			       readable ? &inner : NULL, false);
	if (!fd)
		return -ENOENT;

	/* ndisc has validated the redirect, and passes it on only if we are not a router. */
	if (type == NDISC_REDIRECT) {
		frd_route_mark_exception(fd, &frd_quoted_outer(skb)->daddr);
		ip6_redirect(skb, fd->underlay, skb->dev->ifindex,
			     frd_config(fd)->settings.fwmark,
			     sock_net_uid(fd->underlay, NULL));
		return 0;
	}

	frd_packet_init(&pkt, fd);
	if (readable && frd_quote_is_valid(skb, &pkt) &&
	    frd_handle_error(skb, &pkt, &inner, offset, type, code, ntohl(info)))
		frd_count(fd, FRD_C_TUNNEL_ERRORS);
	else
		frd_count_drop(fd, FRD_RX, skb, FRD_C_DROP_ICMP_MISMATCH);
	return 0;
}
