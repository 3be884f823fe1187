// SPDX-License-Identifier: GPL-2.0
/*
 * Forwards traffic between subscribers to the IPv4 side when hairpinning is off. Subscribers'
 * addresses are routed into the device, so an ordinary lookup would loop. The IPv4 side is taken
 * to be the interface of the default route.
 */
#include "path/hairpin.h"

#include <net/ip_fib.h>
#include <net/route.h>

#include "dev/stats.h"

static struct rtable *frd_ipv4_side(const struct sk_buff *skb, const struct frd_packet *pkt)
{
	struct net_device *dev = pkt->fd->dev;
	struct flowi4 fl4 = {
		.flowi4_iif = LOOPBACK_IFINDEX,
		.flowi4_l3mdev = l3mdev_master_ifindex_rcu(dev),
		.flowi4_mark = skb->mark,
		.flowi4_scope = RT_SCOPE_UNIVERSE,
	};
	struct fib_result res;

	if (fib_lookup(dev_net(dev), &fl4, &res, 0) || res.type != RTN_UNICAST ||
	    FIB_RES_DEV(res) == dev)
		return ERR_PTR(-ENETUNREACH);

	/* With flowi4_oif set, the lookup skips routes through other interfaces. */
	fl4 = (struct flowi4){
		.flowi4_iif = LOOPBACK_IFINDEX,
		.flowi4_oif = FIB_RES_DEV(res)->ifindex,
		.flowi4_mark = skb->mark,
		.flowi4_proto = pkt->flow.protocol,
		.daddr = pkt->flow.daddr,
	};
	/*
	 * The lookup does not skip an unreachable route that backs up the device's route. In
	 * that case, look up a dummy address to get the default route.
	 */
	if (fib_lookup(dev_net(dev), &fl4, &res, 0))
		fl4.daddr = htonl(INADDR_DUMMY);
	return ip_route_output_key(dev_net(dev), &fl4);
}

enum frd_counter frd_hairpin_bypass(struct sk_buff *skb,
				    const struct frd_packet *pkt)
{
	struct rtable *rt = frd_ipv4_side(skb, pkt);
	unsigned int len = skb->len;

	if (IS_ERR(rt))
		return FRD_C_DROP_NO_ROUTE;
	skb_dst_drop(skb);
	skb_dst_set(skb, &rt->dst);
	memset(IPCB(skb), 0, sizeof(*IPCB(skb)));
	IPCB(skb)->flags = IPSKB_FORWARDED;

	frd_count_passed(pkt->fd, FRD_TX, len);
	dst_output(dev_net(pkt->fd->dev), NULL, skb);
	return FRD_CONSUMED;
}
