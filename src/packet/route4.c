// SPDX-License-Identifier: GPL-2.0
/*
 * IPv4 input route lookup for the fast path. Two thirds of ip_route_input()'s cost is for cases
 * that a relay seldom has. When none applies, the result is the route cached in the FIB next
 * hop, so this file reads that route directly.
 */
#include "packet/route4.h"

#include <linux/hash.h>
#include <linux/inetdevice.h>
#include <linux/local_lock.h>
#include <net/inet_dscp.h>
#include <net/nexthop.h>
#include <net/route.h>

#include "core/addr.h"
#include "dev/device.h"

#define FRD_LOCAL_BITS	16
#define FRD_TOS_MASK	0x1c	/* the TOS bits that a route may match */
#define FRD_MEMO_BLOCK	256	/* addresses */
#define FRD_MEMO_BLOCKS	512

/*
 * The addresses for which the FIB has given a next hop that leads into a 4rd device, with a TOS
 * that no route can match. Like a socket's route, a block is valid until the namespace's rt_genid
 * changes. @genid also counts seconds, since a few sysctls change routing and leave rt_genid
 * alone. @nhc is only compared, so it needs no reference.
 */
struct frd_route4_memo {
	local_lock_t bh_lock;
	struct frd_memo_block {
		const struct fib_nh_common *nhc;
		int genid;
		u32 number;
		DECLARE_BITMAP(known, FRD_MEMO_BLOCK);
	} blocks[FRD_MEMO_BLOCKS];
};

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
						       const struct iphdr *iph,
						       const struct fib_nh_common **nhc)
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
	/* A member of a nexthop group can be freed without a change of rt_genid. */
	*nhc = res.fi->nh && res.fi->nh->is_group ? NULL : res.nhc;
	rt = rcu_dereference(res.nhc->nhc_rth_input);
	return rt && rt->rt_type == RTN_UNICAST && rt->dst.obsolete == DST_OBSOLETE_FORCE_CHK &&
	       rt->rt_genid == rt_genid_ipv4(net) ? rt : NULL;
}

bool frd_route4_input(struct sk_buff *skb)
{
	const struct iphdr *iph = ip_hdr(skb);
	const struct fib_nh_common *nhc;
	struct rtable *rt = NULL;

	if (frd_input_dev_is_plain(skb->dev) && frd_addresses_are_plain(iph) &&
	    __this_cpu_read(frd_direct_failed_at) != (u32)jiffies)
		rt = frd_cached_input(skb->dev, iph, &nhc);
	if (unlikely(!rt))
		return !ip_route_input_noref(skb, iph->daddr, iph->saddr,
					     inet_dsfield_to_dscp(iph->tos), skb->dev);
	skb_dst_drop(skb);
	skb_dst_set_noref(skb, &rt->dst);
	return true;
}

struct frd_route4_memo __percpu *frd_route4_memo_new(void)
{
	struct frd_route4_memo __percpu *memo;
	int cpu;

	memo = alloc_percpu_gfp(struct frd_route4_memo, GFP_KERNEL_ACCOUNT);
	if (!memo)
		return NULL;
	for_each_possible_cpu(cpu)
		local_lock_init(&per_cpu_ptr(memo, cpu)->bh_lock);
	return memo;
}

static __always_inline bool frd_block_matches(const struct frd_memo_block *block,
					      const struct frd_route4_hint *hint, u32 addr)
{
	return block->number == addr / FRD_MEMO_BLOCK && block->nhc == hint->nhc &&
	       block->genid == hint->genid;
}

static __always_inline struct frd_memo_block *frd_memo_block(const struct frd_route4_hint *hint,
							     u32 addr)
{
	return &this_cpu_ptr(hint->memo)->blocks[addr / FRD_MEMO_BLOCK % FRD_MEMO_BLOCKS];
}

/* Whether @addr is known to have the next hop of the last look-up. */
static __always_inline bool frd_memo_has(const struct frd_route4_hint *hint, u32 addr)
{
	const struct frd_memo_block *block;
	bool found;

	local_lock_nested_bh(&hint->memo->bh_lock);
	block = frd_memo_block(hint, addr);
	found = frd_block_matches(block, hint, addr) &&
		test_bit(addr % FRD_MEMO_BLOCK, block->known);
	local_unlock_nested_bh(&hint->memo->bh_lock);
	return found;
}

static void frd_memo_add(const struct frd_route4_hint *hint, u32 addr)
{
	struct frd_memo_block *block;

	local_lock_nested_bh(&hint->memo->bh_lock);
	block = frd_memo_block(hint, addr);
	if (!frd_block_matches(block, hint, addr))
		*block = (struct frd_memo_block){
			.nhc = hint->nhc, .genid = hint->genid, .number = addr / FRD_MEMO_BLOCK,
		};
	__set_bit(addr % FRD_MEMO_BLOCK, block->known);
	local_unlock_nested_bh(&hint->memo->bh_lock);
}

static noinline struct rtable *frd_hint_update(struct frd_route4_hint *hint,
					       const struct iphdr *iph)
{
	const struct fib_nh_common *nhc;

	/* Read first, so that an answer from before a change never gets the number from after. */
	hint->genid = atomic_read_acquire(&dev_net(hint->dev)->ipv4.rt_genid) + (u32)jiffies / HZ;
	hint->daddr = iph->daddr;
	hint->tos = iph->tos;
	hint->nhc = NULL;
	hint->rt = frd_cached_input(hint->dev, iph, &nhc);
	if (hint->memo && hint->rt && nhc && frd_is_device(hint->rt->dst.dev)) {
		hint->nhc = nhc;
		if (!(iph->tos & FRD_TOS_MASK))
			frd_memo_add(hint, ntohl(iph->daddr));
	}
	return hint->rt;
}

void frd_route4_hint_init(struct frd_route4_hint *hint, const struct net_device *dev,
			  struct frd_route4_memo __percpu *memo)
{
	*hint = (struct frd_route4_hint){
		.dev = dev,
		.memo = memo,
		.usable = frd_input_dev_is_plain(dev) &&
			  __this_cpu_read(frd_direct_failed_at) != (u32)jiffies,
	};
}

struct rtable *frd_route4_direct(struct frd_route4_hint *hint, const struct iphdr *iph)
{
	if (unlikely(!hint->usable || !frd_addresses_are_plain(iph)))
		return NULL;
	if (hint->daddr == iph->daddr && hint->tos == iph->tos)
		return hint->rt;
	if (hint->nhc && !(iph->tos & FRD_TOS_MASK) && frd_memo_has(hint, ntohl(iph->daddr)))
		return hint->rt;
	return frd_hint_update(hint, iph);
}
