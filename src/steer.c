// SPDX-License-Identifier: GPL-2.0
/*
 * A PREROUTING hook that picks out IPv6 packets for a device's addresses.
 *
 * What is to be translated, it takes at once.
 *
 * It reassembles tunnel packets itself, so that subscribers cannot use up the
 * host's reassembly memory. Then it gives them, and ICMPv6 errors, a local route.
 * That spares the route look-up, and the addresses need not be assigned. From
 * there they take the usual way, through INPUT, to receive.c and relay.c.
 */
#include "steer.h"

#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/dst_metadata.h>
#include <net/ip6_route.h>

#include "endpoint.h"
#include "frag6.h"
#include "ndisc.h"
#include "netns.h"
#include "packet6.h"
#include "xlat_receive.h"

/* A header's type and offset, and the offset of the field that names it. */
struct frd_header {
	unsigned int offset, named_at;
	u8 type;
};

static bool frd_is_atomic_fragment(const struct frag_hdr *frag)
{
	return !(frag->frag_off & htons(IP6_OFFSET | IP6_MF));
}

/* Finds the first header that is a payload, or that of a true fragment. */
static struct frd_header frd_skip_extensions(const struct sk_buff *skb)
{
	struct frd_header at = {
		.offset = sizeof(struct ipv6hdr),
		.named_at = offsetof(struct ipv6hdr, nexthdr),
		.type = ipv6_hdr(skb)->nexthdr,
	};

	for (int i = 0; i < FRD_EXTENSIONS_MAX; i++) {
		union {
			struct ipv6_opt_hdr opt;
			struct frag_hdr frag;
		} ext;

		if (!frd_is_extension(at.type))
			return at;
		if (skb_copy_bits(skb, at.offset, &ext, sizeof(ext)))
			break;
		if (at.type == NEXTHDR_FRAGMENT && !frd_is_atomic_fragment(&ext.frag))
			return at;
		at.named_at = at.offset;
		at.offset += at.type == NEXTHDR_FRAGMENT ? sizeof(ext.frag) :
							   ipv6_optlen(&ext.opt);
		at.type = ext.opt.nexthdr;
	}
	at.type = NEXTHDR_NONE;
	return at;
}

static const struct frag_hdr *frd_fragment_header(const struct sk_buff *skb,
						  struct frd_header at)
{
	return (const struct frag_hdr *)(skb->data + at.offset);
}

/* Moves all that precedes the fragment header over it. */
static void frd_remove_fragment_header(struct sk_buff *skb)
{
	struct frd_header at = frd_skip_extensions(skb);
	const unsigned int len = sizeof(struct frag_hdr);
	u8 *start = skb->data;

	skb->data[at.named_at] = frd_fragment_header(skb, at)->nexthdr;
	if (skb_mac_header_was_set(skb) && skb_mac_header(skb) <= start) {
		start = skb_mac_header(skb);
		skb->mac_header += len;
	}
	memmove(start + len, start, skb->data + at.offset - start);
	__skb_pull(skb, len);
	skb->network_header += len;
	skb->transport_header += len;
}

/* Returns NF_ACCEPT unless the fragment was taken. */
static unsigned int frd_join_fragment(struct frd_dev *fd, struct sk_buff *skb,
				      struct frd_header at)
{
	unsigned int hlen = at.offset + sizeof(struct frag_hdr);
	const struct frag_hdr *frag;

	if (!pskb_may_pull(skb, hlen))
		return NF_ACCEPT;
	frag = frd_fragment_header(skb, at);
	if (frag->nexthdr != IPPROTO_IPIP && frag->nexthdr != NEXTHDR_DEST)
		return NF_ACCEPT;

	if (!frd_frag6_add(fd, frd_config(fd), skb, hlen,
			   frd_reasm_sender6(&ipv6_hdr(skb)->saddr), false))
		return NF_STOLEN;

	frd_remove_fragment_header(skb);
	if (skb->len - sizeof(struct ipv6hdr) > IPV6_MAXPLEN) {
		frd_drop(fd, FRD_RX, skb, FRD_C_DROP_FRAG_INVALID);
		return NF_STOLEN;
	}
	ipv6_hdr(skb)->payload_len = htons(skb->len - sizeof(struct ipv6hdr));

	/* A fragment inside a fragment is not for the host's memory either. */
	if (frd_skip_extensions(skb).type == NEXTHDR_FRAGMENT) {
		frd_drop(fd, FRD_RX, skb, FRD_C_DROP_FRAG_INVALID);
		return NF_STOLEN;
	}
	return NF_ACCEPT;
}

static bool frd_is_for_tunnel(const struct sk_buff *skb, struct frd_header at)
{
	u8 type;

	if (at.type != NEXTHDR_ICMP)
		return at.type == IPPROTO_IPIP;
	return !skb_copy_bits(skb, at.offset, &type, sizeof(type)) &&
	       !(type & ICMPV6_INFOMSG_MASK);
}

static unsigned int frd_steer(void *priv, struct sk_buff *skb,
			      const struct nf_hook_state *state)
{
	u8 type = ipv6_hdr(skb)->nexthdr;
	struct dst_entry *dst;
	struct frd_header at;
	struct frd_dev *fd;

	if (type == NEXTHDR_ICMP && frd_ndisc_answer(skb))
		return NF_STOLEN;
	fd = frd_endpoint_translator(skb);
	if (fd) {
		struct frd_packet pkt;

		frd_packet_init(&pkt, fd);
		frd_xlat_receive(skb, &pkt);
		return NF_STOLEN;
	}

	if (type == NEXTHDR_TCP || type == NEXTHDR_UDP)
		return NF_ACCEPT;
	fd = frd_endpoint_find(skb, &ipv6_hdr(skb)->daddr, NULL, true);
	if (!fd || frd_config(fd)->mode->translates)
		return NF_ACCEPT;

	if (unlikely(type != IPPROTO_IPIP)) {
		at = frd_skip_extensions(skb);
		if (at.type == NEXTHDR_FRAGMENT) {
			if (frd_join_fragment(fd, skb, at) == NF_STOLEN)
				return NF_STOLEN;
			at = frd_skip_extensions(skb);
		}
		if (!frd_is_for_tunnel(skb, at))
			return NF_ACCEPT;
	}

	frd_prefetch(frd_config(fd), skb, sizeof(struct ipv6hdr), true);
	dst = rcu_dereference(fd->local_dst);
	if (likely(dst && !skb_valid_dst(skb))) {
		skb_dst_drop(skb);
		skb_dst_set_noref(skb, dst);
	}
	return NF_ACCEPT;
}

static const struct nf_hook_ops frd_steer_hook = {
	.hook		= frd_steer,
	.pf		= NFPROTO_IPV6,
	.hooknum	= NF_INET_PRE_ROUTING,
	.priority	= NF_IP6_PRI_CONNTRACK_DEFRAG - 1,
};

int frd_steer_start(struct frd_dev *fd)
{
	struct net *net = fd->underlay;
	struct frd_net *fn = frd_net(net);
	struct rt6_info *rt;
	int ret;

	rt = ip6_dst_alloc(net, net->loopback_dev, 0);
	if (!rt)
		return -ENOMEM;
	rt->dst.input = ip6_input;
	rt->rt6i_idev = in6_dev_get(net->loopback_dev);
	rt->rt6i_flags = RTF_UP | RTF_LOCAL | RTF_NONEXTHOP;

	ret = fn->steer_users ? 0 : nf_register_net_hook(net, &frd_steer_hook);
	if (ret) {
		dst_release(&rt->dst);
		return ret;
	}
	fn->steer_users++;
	rcu_assign_pointer(fd->local_dst, &rt->dst);
	return 0;
}

void frd_steer_stop(struct frd_dev *fd)
{
	struct dst_entry *dst = rcu_replace_pointer(fd->local_dst, NULL,
						    lockdep_rtnl_is_held());

	if (!--frd_net(fd->underlay)->steer_users)
		nf_unregister_net_hook(fd->underlay, &frd_steer_hook);
	synchronize_net();
	dst_dev_put(dst);
	dst_release(dst);
}
