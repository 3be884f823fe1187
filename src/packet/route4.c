// SPDX-License-Identifier: GPL-2.0
/*
 * IPv4 input route lookup for the fast path. Two thirds of ip_route_input()'s cost is for cases
 * that a relay seldom has. When none applies, the result is the route cached in the FIB next
 * hop, so this file reads that route directly.
 */
#include "packet/route4.h"

#include <linux/hash.h>
#include <linux/inetdevice.h>
#include <net/inet_dscp.h>
#include <net/nexthop.h>
#include <net/route.h>

#include "core/addr.h"

#define FRD_LOCAL_BITS	16
#define FRD_TOS_MASK	0x1c	/* the TOS bits that a route may match */

/* Hashed local addresses. A clear bit means never assigned in any tracked namespace. */
static DECLARE_BITMAP(frd_local_addr_bitmap, 1 << FRD_LOCAL_BITS) __read_mostly;

/* The last jiffy in which the direct lookup was of no use, as with a multipath route. */
static DEFINE_PER_CPU(u32, frd_direct_failed_at);

static u32 frd_local_addr_bit(__be32 addr)
{
	return hash_32((__force u32)addr, FRD_LOCAL_BITS);
}

/* Only init_user_ns is tracked, since the owner of another could set every bit. */
static bool frd_net_is_tracked(const struct net *net)
{
	return net->user_ns == &init_user_ns;
}

static void frd_track_address(const struct in_ifaddr *ifa)
{
	if (frd_net_is_tracked(dev_net(ifa->ifa_dev->dev)))
		set_bit(frd_local_addr_bit(ifa->ifa_local), frd_local_addr_bitmap);
}

void frd_route4_track_device(const struct net_device *dev)
{
	const struct in_device *in = __in_dev_get_rtnl(dev);
	const struct in_ifaddr *ifa;

	if (in)
		in_dev_for_each_ifa_rtnl(ifa, in)
			frd_track_address(ifa);
}

static int frd_address_event(struct notifier_block *block, unsigned long event, void *data)
{
	if (event == NETDEV_UP)
		frd_track_address(data);
	return NOTIFY_DONE;
}

/* Runs before the FIB's notifier, which adds the address's local route. */
static struct notifier_block frd_address_notifier = {
	.notifier_call = frd_address_event,
	.priority = 1,
};

int frd_route4_register(void)
{
	return register_inetaddr_notifier(&frd_address_notifier);
}

void frd_route4_unregister(void)
{
	unregister_inetaddr_notifier(&frd_address_notifier);
}

/* If both of these hold, the martian checks and fib_validate_source() are sure to pass. */
static __always_inline bool frd_input_dev_is_plain(const struct net_device *dev)
{
	struct in_device *in = __in_dev_get_rcu(dev);
	struct net *net = dev_net(dev);

	return in && IN_DEV_FORWARD(in) && !IN_DEV_RPFILTER(in) && !fib4_has_custom_rules(net) &&
	       !net->ipv4.fib_has_custom_local_routes && !fib_num_tclassid_users(net) &&
	       frd_net_is_tracked(net);
}

static __always_inline bool frd_addresses_are_plain(const struct iphdr *iph)
{
	return frd_addr4_unicast(iph->saddr) && frd_addr4_unicast(iph->daddr) &&
	       !test_bit(frd_local_addr_bit(iph->saddr), frd_local_addr_bitmap);
}

static __always_inline struct rtable *frd_cached_input(const struct net_device *dev,
						       const struct iphdr *iph)
{
	struct net *net = dev_net(dev);
	struct fib_result res;
	struct flowi4 fl4;
	struct rtable *rt;

	flowi4_init_output(&fl4, 0, 0, iph->tos & FRD_TOS_MASK, RT_SCOPE_UNIVERSE, 0, 0,
			   iph->daddr, iph->saddr, 0, 0, GLOBAL_ROOT_UID);
	if (fib_lookup(net, &fl4, &res, 0) || res.type != RTN_UNICAST)
		return NULL;
	/* A packet that leaves by its input interface may need an ICMP redirect. */
	if (unlikely(fib_info_num_path(res.fi) > 1 || res.nhc->nhc_dev == dev ||
		     rcu_access_pointer(res.nhc->nhc_exceptions))) {
		__this_cpu_write(frd_direct_failed_at, jiffies);
		return NULL;
	}
	rt = rcu_dereference(res.nhc->nhc_rth_input);
	return rt && rt->rt_type == RTN_UNICAST && rt->dst.obsolete == DST_OBSOLETE_FORCE_CHK &&
	       rt->rt_genid == rt_genid_ipv4(net) ? rt : NULL;
}

bool frd_route4_input(struct sk_buff *skb)
{
	const struct iphdr *iph = ip_hdr(skb);
	struct rtable *rt = NULL;

	if (frd_input_dev_is_plain(skb->dev) && frd_addresses_are_plain(iph) &&
	    __this_cpu_read(frd_direct_failed_at) != (u32)jiffies)
		rt = frd_cached_input(skb->dev, iph);
	if (unlikely(!rt))
		return !ip_route_input_noref(skb, iph->daddr, iph->saddr,
					     inet_dsfield_to_dscp(iph->tos), skb->dev);
	skb_dst_drop(skb);
	skb_dst_set_noref(skb, &rt->dst);
	return true;
}

struct rtable *frd_route4_direct(struct frd_route4_hint *hint, const struct net_device *dev,
				 const struct iphdr *iph)
{
	if (unlikely(hint->dev != dev))
		*hint = (struct frd_route4_hint){
			.dev = dev,
			.usable = frd_input_dev_is_plain(dev) &&
				  __this_cpu_read(frd_direct_failed_at) != (u32)jiffies,
		};
	if (unlikely(!hint->usable || !frd_addresses_are_plain(iph)))
		return NULL;
	if (hint->daddr != iph->daddr || hint->tos != iph->tos) {
		hint->daddr = iph->daddr;
		hint->tos = iph->tos;
		hint->rt = frd_cached_input(dev, iph);
	}
	return hint->rt;
}
