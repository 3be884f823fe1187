// SPDX-License-Identifier: GPL-2.0
/*
 * IPsec policy lookup with a different source address and port. nf_nat does not export its
 * equivalent, nf_xfrm_me_harder().
 */
#include "ce/nat_ipsec.h"

#include <net/xfrm.h>

#include "packet/route.h"

struct dst_entry *frd_nat_ipsec_route(struct net *net, struct sk_buff *skb,
				      const struct nf_conntrack_man *source)
{
#ifdef CONFIG_XFRM
	struct sock *sk = skb->sk && net_eq(sock_net(skb->sk), net) ? skb->sk : NULL;
	struct dst_entry *dst = skb_dst(skb);
	struct flowi fl;

	if (!frd_ipsec_in_use(net, XFRM_POLICY_OUT) || IPCB(skb)->flags & IPSKB_XFRM_TRANSFORMED)
		return NULL;
	if (frd_xfrm_decode_session(net, skb, &fl, AF_INET) < 0 || !dst_hold_safe(dst))
		return ERR_PTR(-EHOSTUNREACH);
	fl.u.ip4.saddr = source->u3.ip;
	if (fl.flowi_proto != IPPROTO_ICMP && fl.flowi_proto != IPPROTO_GRE)
		fl.u.ip4.fl4_sport = source->u.all;

	dst = xfrm_lookup(net, dst, &fl, sk, 0);
	if (IS_ERR(dst) || dst_xfrm(dst))
		return dst;
	dst_release(dst);
#endif
	return NULL;
}
