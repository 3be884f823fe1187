/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_NAT_IPSEC_H
#define FRD_CE_NAT_IPSEC_H

#include <net/netfilter/nf_conntrack.h>

/*
 * The route that IPsec policy gives a packet in POSTROUTING if @source is its source.
 * Returns a reference, NULL if no policy applies, or an error if one forbids the packet.
 */
struct dst_entry *frd_nat_ipsec_route(struct net *net, struct sk_buff *skb,
				      const struct nf_conntrack_man *source);

#endif
