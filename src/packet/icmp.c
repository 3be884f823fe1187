// SPDX-License-Identifier: GPL-2.0
/*
 * ICMP and ICMPv6 errors that the device originates. icmp_send() and icmpv6_send() are not used
 * because they have their own rate limits, and need an assigned source address and an input
 * route, which a relay may not have.
 */
#include "packet/icmp.h"

#include <linux/icmp.h>
#include <linux/icmpv6.h>
#include <net/addrconf.h>
#include <net/ip6_checksum.h>
#include <net/ipv6.h>
#include <net/netfilter/nf_conntrack.h>
#include <net/route.h>

#include "packet/icmp_limit.h"
#include "packet/route.h"
#include "packet/uid.h"
#include "packet/underlay.h"

#define FRD_ICMP4_MAX_LEN 576	/* RFC 1812 section 4.3.2.3 */
#define FRD_ICMP6_HLEN (sizeof(struct ipv6hdr) + sizeof(struct icmp6hdr))

bool frd_may_report(const struct sk_buff *skb, unsigned int offset)
{
	struct frd_flow flow;
	struct iphdr iph;

	return !frd_parse_quote(skb, offset, &iph, &flow) && !flow.icmp_error &&
	       !(iph.frag_off & htons(IP_OFFSET)) &&
	       !frd_check_routable(iph.saddr) && frd_addr4_unicast(iph.daddr);
}

/* Allocates an error: @hlen zeroed bytes, then @skb from @offset, up to @max_len in all. */
static struct sk_buff *frd_quote(const struct sk_buff *skb, unsigned int offset,
				 unsigned int hlen, unsigned int max_len)
{
	unsigned int len = min(skb->len - offset, max_len - hlen);
	struct sk_buff *error;

	error = alloc_skb(LL_MAX_HEADER + hlen + len, GFP_ATOMIC | __GFP_NOWARN);
	if (!error)
		return NULL;
	skb_reserve(error, LL_MAX_HEADER);
	skb_reset_network_header(error);
	skb_put_zero(error, hlen);
	if (skb_copy_bits(skb, offset, skb_put(error, len), len)) {
		kfree_skb(error);
		return NULL;
	}
	return error;
}

struct sk_buff *frd_icmp4_error(const struct sk_buff *skb, unsigned int offset, struct icmphdr icmp,
				__be32 saddr, __be32 daddr, u8 ttl)
{
	struct sk_buff *error;
	struct iphdr *iph;

	error = frd_quote(skb, offset, sizeof(*iph) + sizeof(icmp), FRD_ICMP4_MAX_LEN);
	if (!error)
		return NULL;
	skb_set_transport_header(error, sizeof(*iph));
	*icmp_hdr(error) = icmp;
	icmp_hdr(error)->checksum = ip_compute_csum(icmp_hdr(error), error->len - sizeof(*iph));

	iph = ip_hdr(error);
	iph->version = 4;
	iph->ihl = sizeof(*iph) / 4;
	iph->tos = IPTOS_PREC_INTERNETCONTROL;
	iph->tot_len = htons(error->len);
	iph->frag_off = htons(IP_DF);
	iph->ttl = ttl;
	iph->protocol = IPPROTO_ICMP;
	iph->saddr = saddr;
	iph->daddr = daddr;
	ip_send_check(iph);
	error->protocol = htons(ETH_P_IP);
	return error;
}

/* Conntrack cannot look up an unconfirmed connection, so attach it to the error. */
static void frd_attach_conntrack(struct sk_buff *error, const struct sk_buff *skb)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(skb, &info);

	if (ct && !nf_ct_is_confirmed(ct) && nf_ct_l3num(ct) == NFPROTO_IPV4)
		nf_ct_attach(error, skb);
}

/*
 * The error is routed like any locally generated packet. So conntrack reverses a CE's NAT on
 * it, IPsec policy applies, and an error for a subscriber is routed back into the device.
 */
void frd_icmp4_send_as(const struct frd_packet *pkt, const struct sk_buff *skb,
		       unsigned int offset, struct icmphdr icmp, __be32 saddr)
{
	bool too_big = icmp.type == ICMP_DEST_UNREACH && icmp.code == ICMP_FRAG_NEEDED;
	struct net_device *dev = pkt->fd->dev;
	struct flowi4 fl4 = {
		.flowi4_l3mdev = l3mdev_master_ifindex_rcu(dev),
		.flowi4_mark = IP4_REPLY_MARK(dev_net(dev), skb->mark),
		.flowi4_proto = IPPROTO_ICMP,
		.flowi4_flags = saddr ? FLOWI_FLAG_ANYSRC : 0,
		.saddr = saddr,
		.daddr = pkt->flow.saddr,
		.fl4_icmp_type = icmp.type,
		.fl4_icmp_code = icmp.code,
	};
	struct sk_buff *error;
	struct rtable *rt;

	if (!frd_may_report(skb, offset) || !frd_icmp4_allow(pkt, skb, too_big))
		return;
	rt = ip_route_output_flow(dev_net(dev), &fl4, NULL);
	if (IS_ERR(rt))
		return;
	error = frd_icmp4_error(skb, offset, icmp, fl4.saddr ?: htonl(INADDR_DUMMY),
				pkt->flow.saddr, ip4_dst_hoplimit(&rt->dst));
	if (!error || rt->rt_flags & RTCF_BROADCAST) {
		kfree_skb(error);
		ip_rt_put(rt);
		return;
	}

	error->mark = fl4.flowi4_mark;
	skb_dst_set(error, &rt->dst);
	frd_attach_conntrack(error, skb);
	ip_local_out(dev_net(dev), NULL, error);
}

void frd_icmp4_send(const struct frd_packet *pkt, const struct sk_buff *skb,
		    unsigned int offset, u8 code, u16 mtu)
{
	struct icmphdr icmp = {
		.type = ICMP_DEST_UNREACH,
		.code = code,
		.un.frag.mtu = htons(frd_uid_own_mtu(pkt->cfg, skb, offset, mtu)),
	};
	/* A pool address appears to be a host, so these errors use it as their source. */
	bool as_pool = (code == ICMP_PORT_UNREACH || code == ICMP_PROT_UNREACH) &&
		       frd_pools_first(&pkt->cfg->pools, pkt->flow.daddr);

	frd_icmp4_send_as(pkt, skb, offset, icmp, as_pool ? pkt->flow.daddr : 0);
}

/* Fills in the headers of an error from frd_quote(), and sends it. Consumes @error. */
static void frd_icmp6_output(struct frd_packet *reply, struct sk_buff *error, u8 type, u8 code,
			     u32 info)
{
	unsigned int len = error->len - sizeof(struct ipv6hdr);
	struct icmp6hdr *icmp;
	struct dst_entry *dst;

	reply->flowinfo = 0;
	reply->mark = error->mark;
	reply->flow.icmp_error = false;
	reply->icmp6_type = type;
	reply->icmp6_code = code;
	dst = frd_route(reply, IPPROTO_ICMPV6);
	if (IS_ERR(dst) || dst->dev == reply->fd->dev) {
		kfree_skb(error);
		return;
	}
	frd_underlay_header(ipv6_hdr(error), reply, IPPROTO_ICMPV6, len);
	skb_set_transport_header(error, sizeof(struct ipv6hdr));
	icmp = icmp6_hdr(error);
	icmp->icmp6_type = type;
	icmp->icmp6_code = code;
	icmp->icmp6_pointer = htonl(info);
	icmp->icmp6_cksum = csum_ipv6_magic(&reply->ends.local, &reply->ends.remote,
					    len, IPPROTO_ICMPV6, csum_partial(icmp, len, 0));
	reply->fast = false;
	frd_underlay_output(error, reply, dst, 0);
}

void frd_icmp6_policy_fail(const struct frd_packet *pkt, const struct sk_buff *skb)
{
	struct frd_packet reply = *pkt;
	struct ipv6hdr *quoted;
	struct sk_buff *error;

	if (!frd_addr6_usable(&pkt->ends.remote) || !frd_may_report(skb, 0) ||
	    !frd_icmp6_allow(pkt))
		return;
	error = frd_quote(skb, 0, FRD_ICMP6_HLEN + sizeof(*quoted), IPV6_MIN_MTU);
	if (!error)
		return;

	/* The outer header has been pulled, so rebuild it, without extension headers. */
	quoted = (struct ipv6hdr *)(error->data + FRD_ICMP6_HLEN);
	frd_underlay_header(quoted, pkt, IPPROTO_IPIP, skb->len);
	swap(quoted->saddr, quoted->daddr);
	quoted->hop_limit = pkt->hop_limit;
	error->mark = IP6_REPLY_MARK(pkt->fd->underlay, skb->mark);
	frd_icmp6_output(&reply, error, ICMPV6_DEST_UNREACH, ICMPV6_POLICY_FAIL, 0);
}

struct in6_addr frd_icmp6_source(const struct frd_packet *pkt, const struct in6_addr *fallback)
{
	struct net *net = pkt->fd->underlay;
	struct in6_addr own;

	if (frd_given(&pkt->cfg->settings, FRD_A_SET_ICMP_SOURCE6))
		return pkt->cfg->settings.icmp_source6;
	if (!frd_config_is_br(pkt->cfg) ||
	    ipv6_dev_get_saddr(net, dev_get_by_index_rcu(net, READ_ONCE(pkt->fd->link)),
			       &pkt->ends.remote, 0, &own) || !frd_addr6_usable(&own))
		return *fallback;
	return own;
}

void frd_icmp6_send(const struct frd_packet *pkt, const struct sk_buff *skb, u8 type, u8 code,
		    u32 info)
{
	struct frd_packet reply = *pkt;
	struct sk_buff *error;

	if (!frd_addr6_usable(&pkt->ends.remote) || !frd_icmp6_allow(pkt))
		return;
	error = frd_quote(skb, 0, FRD_ICMP6_HLEN, IPV6_MIN_MTU);
	if (!error)
		return;
	reply.ends.local = frd_icmp6_source(pkt, &pkt->ends.local);
	error->mark = IP6_REPLY_MARK(pkt->fd->underlay, skb->mark);
	frd_icmp6_output(&reply, error, type, code, info);
}
