/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_CONNTRACK_H
#define FRD_PACKET_CONNTRACK_H

#include <net/netfilter/nf_conntrack_core.h>
#include <net/netfilter/nf_conntrack_zones.h>

#include "packet/packet.h"

/*
 * nf_ct_get() for a parsed packet that a CE with NAT is sending. A flowtable applies NAT without
 * attaching the connection, so look that up by the packet's replies, and attach it. The packet
 * does not say which zone it came through, so only the default zone is searched.
 */
static inline struct nf_conn *frd_conntrack_get(struct sk_buff *skb, const struct frd_packet *pkt,
						enum ip_conntrack_info *info)
{
	const struct frd_flow *flow = &pkt->flow;
	struct nf_conntrack_tuple_hash *hash;
	struct nf_conntrack_tuple reply = {
		.src.l3num	= NFPROTO_IPV4,
		.src.u3.ip	= flow->daddr,
		.src.u.all	= htons(flow->dport),
		.dst.protonum	= flow->protocol,
		.dst.u3.ip	= flow->saddr,
		.dst.u.all	= htons(flow->sport),
	};

	if (!IS_ENABLED(CONFIG_4RD_NAT) || skb_get_nfct(skb) || flow->sport == FRD_NO_PORT ||
	    (flow->protocol != IPPROTO_TCP && flow->protocol != IPPROTO_UDP))
		return nf_ct_get(skb, info);
	hash = nf_conntrack_find_get(dev_net(pkt->fd->dev), &nf_ct_zone_dflt, &reply);
	if (hash)
		nf_ct_set(skb, nf_ct_tuplehash_to_ctrack(hash),
			  NF_CT_DIRECTION(hash) == IP_CT_DIR_REPLY ? IP_CT_ESTABLISHED :
								     IP_CT_ESTABLISHED_REPLY);
	return nf_ct_get(skb, info);
}

#endif
