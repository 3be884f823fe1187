// SPDX-License-Identifier: GPL-2.0
/* IPv6 output, shared by encapsulated, translated and locally generated packets. */
#include "packet/underlay.h"

#include <net/ipv6.h>

#include "packet/icmp.h"

/*
 * Encapsulation reports every routing failure, as ip6_tunnel does. Translation, like
 * forwarding, is silent about blackhole routes and IPsec failures.
 */
enum frd_counter frd_underlay_unreachable(const struct sk_buff *skb, const struct frd_packet *pkt,
					  int err)
{
	if (!frd_translates(pkt->cfg->mode) || err == -ENETUNREACH || err == -EHOSTUNREACH)
		frd_icmp4_send(pkt, skb, 0, ICMP_HOST_UNREACH, 0);
	else if (err == -EACCES)
		frd_icmp4_send(pkt, skb, 0, ICMP_HOST_ANO, 0);
	return FRD_C_DROP_NO_ROUTE;
}
