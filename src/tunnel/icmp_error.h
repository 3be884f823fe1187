/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_TUNNEL_ICMP_ERROR_H
#define FRD_TUNNEL_ICMP_ERROR_H

#include <linux/ipv6.h>
#include <linux/skbuff.h>

/* The err_handler of struct xfrm6_tunnel. */
int frd_tunnel_error(struct sk_buff *skb, struct inet6_skb_parm *opt, u8 type,
		     u8 code, int offset, __be32 info);

#endif
