// SPDX-License-Identifier: GPL-2.0
/*
 * The IPv6 route cache.
 *
 * A route lookup costs as much as the rest of encapsulation, and dst_cache does not scale to a
 * million peers. But those peers share few routes. So a short walk down the FIB finds a peer's
 * "region": the prefix around it within which no route begins or ends. Each CPU caches one
 * route for each region.
 *
 * That is valid only while the lookup depends on nothing but the destination. With policy
 * rules, source-specific routes, IPsec, multipath or a route exception, every packet gets a
 * full lookup. An entry is invalid once any route changes, and in any case at the next jiffy.
 */
#include "packet/route.h"

#include <linux/local_lock.h>
#include <net/addrconf.h>
#include <net/ip6_fib.h>
#include <net/ip6_route.h>
#include <net/xfrm.h>

#define FRD_ENTRY_BITS		7
#define FRD_RECENT_ENTRIES	4
#define FRD_PEER_BITS		10

/* A region, valid for one FIB serial number and one jiffy. All zeroes matches no address. */
struct frd_region {
	struct frd_prefix6 prefix;
	int sernum;
	u32 jiffy;
};

/* Without @dst, a negative entry: the route depends on more than the region. */
struct frd_route_entry {
	struct frd_region region;
	struct dst_entry *dst;
	int link;
};

/**
 * struct frd_route_cache - one CPU's route cache
 * @bh_lock: for PREEMPT_RT kernels on which bottom halves can be preempted
 * @recent: the indexes of the entries that were used last
 * @newest: the position of the newest index in @recent
 * @unrouted_len: the prefix length for which @unrouted was computed
 * @unrouted: a region for which frd_has_other_route() was false
 * @uncached: a reference to the last route that was looked up without the cache
 * @entries: hashed by region
 */
struct frd_route_cache {
	local_lock_t bh_lock;
	u8 recent[FRD_RECENT_ENTRIES], newest, unrouted_len;
	struct frd_region unrouted;
	struct dst_entry *uncached;
	struct frd_route_entry entries[1 << FRD_ENTRY_BITS];
};

/*
 * A peer may have a route exception until the time in its slot of @exception_until.
 * @any_exception_until is the latest of those times.
 */
struct frd_routes {
	struct frd_route_cache __percpu *cpus;
	unsigned long any_exception_until;
	unsigned long exception_until[1 << FRD_PEER_BITS];
};

static unsigned long *frd_exception_until(const struct frd_dev *fd, const struct in6_addr *peer)
{
	return &fd->routes->exception_until[hash_32(ipv6_addr_hash(peer), FRD_PEER_BITS)];
}

static __always_inline bool frd_is_pending(const unsigned long *time)
{
	unsigned long until = READ_ONCE(*time);

	return until && time_before(jiffies, until);
}

void frd_route_mark_exception(const struct frd_dev *fd, const struct in6_addr *peer)
{
	int life = READ_ONCE(fd->underlay->ipv6.sysctl.ip6_rt_mtu_expires);
	unsigned long until = jiffies + life + HZ;

	WRITE_ONCE(*frd_exception_until(fd, peer), until);
	if (!frd_is_pending(&fd->routes->any_exception_until) ||
	    time_after(until, READ_ONCE(fd->routes->any_exception_until)))
		WRITE_ONCE(fd->routes->any_exception_until, until);
}

/* The prefix length of @addr's region in one FIB table. */
static unsigned int frd_region_in(const struct fib6_table *table,
				  struct frd_u128 addr)
{
	const struct fib6_node *node = &table->tb6_root;
	const struct fib6_info *below;
	unsigned int bit, common;
	struct frd_u128 key;

	while ((bit = node->fn_bit) < 128) {
		bool right = (bit < 64 ? addr.hi : addr.lo) << bit % 64 >> 63;
		const struct fib6_node *next;

		next = right ? rcu_dereference(node->right) : rcu_dereference(node->left);
		if (!next)
			break;
		node = next;
	}

	/* No route shares a longer prefix with @addr than those below this node. */
	below = rcu_dereference(node->leaf);
	if (!below)
		return 128;
	key = frd_u128_from(&below->fib6_dst.addr);
	common = key.hi != addr.hi ? 64 - fls64(key.hi ^ addr.hi) :
				     128 - fls64(key.lo ^ addr.lo);
	if (common < bit)
		return common + 1;
	return bit + (rcu_access_pointer(node->left) || rcu_access_pointer(node->right));
}

static void frd_region_find(struct frd_region *region, const struct net *net,
			    const struct in6_addr *peer, int sernum)
{
	struct frd_u128 addr = frd_u128_from(peer);
	unsigned int len = frd_region_in(net->ipv6.fib6_main_tbl, addr);

#ifdef CONFIG_IPV6_MULTIPLE_TABLES
	len = max(len, frd_region_in(net->ipv6.fib6_local_tbl, addr));
#endif
	*region = (struct frd_region){ .prefix.addr = *peer, .sernum = sernum, .jiffy = jiffies };
	frd_u128_to(&region->prefix.mask, frd_mask6(len));
}

static __always_inline bool frd_region_has(const struct frd_region *region,
					   const struct in6_addr *addr, int sernum)
{
	return frd_prefix6_covers(&region->prefix, addr) &&
	       region->sernum == sernum && region->jiffy == (u32)jiffies;
}

static bool frd_fib_uses_more_keys(const struct net *net)
{
	return fib6_has_custom_rules(net) || fib6_routes_require_src(net);
}

/*
 * Forwarding computes an ICMPv6 error's multipath hash from the quoted packet, so that the
 * error reaches the same anycast server as the flow. A module can get that hash only from a
 * lookup.
 */
static u32 frd_error_hash(const struct frd_packet *pkt, struct flowi6 fl6, int flags)
{
	fl6.saddr = pkt->ends.quoted;
	fl6.flowi6_proto = frd_next_header(pkt->flow.quoted_protocol);
	dst_release(ip6_route_output_flags(pkt->fd->underlay, NULL, &fl6, flags));
	return fl6.mp_hash;
}

/*
 * An output route lookup, as for a locally generated packet. Returns a reference, and sets
 * @multipath if a multipath hash chose the next hop.
 */
static struct dst_entry *frd_route_output(const struct frd_packet *pkt, int link, u8 protocol,
					  bool *multipath)
{
	const struct frd_flow *flow = &pkt->flow;
	struct net *net = pkt->fd->underlay;
	struct flowi6 fl6 = {
		.flowi6_oif = link,
		.flowi6_mark = pkt->cfg->settings.fwmark ?: pkt->mark,
		.flowi6_proto = protocol,
		.flowi6_uid = sock_net_uid(net, NULL),
		.saddr = pkt->ends.local,
		.daddr = pkt->ends.remote,
		.flowlabel = pkt->flowinfo,
	};
	int flags = link ? RT6_LOOKUP_F_IFACE : 0, err;
	struct dst_entry *dst;

	if (protocol == IPPROTO_ICMPV6) {
		if (flow->icmp_error && !ip6_multipath_hash_policy(net))
			fl6.mp_hash = frd_error_hash(pkt, fl6, flags);
	} else if (protocol == flow->protocol && flow->sport != FRD_NO_PORT) {
		fl6.fl6_sport = htons(flow->sport);
		fl6.fl6_dport = htons(pkt->mapped_port == FRD_NO_PORT ? flow->dport :
									pkt->mapped_port);
	}
	dst = ip6_route_output_flags(net, NULL, &fl6, flags);
	*multipath = fl6.mp_hash;
	err = dst->error;
	if (err) {
		dst_release(dst);
		return ERR_PTR(err);
	}

	/* These share a union with the ports, so set them only for the xfrm lookup. */
	if (protocol == IPPROTO_ICMPV6) {
		fl6.fl6_icmp_type = pkt->icmp6_type;
		fl6.fl6_icmp_code = pkt->icmp6_code;
	}
	return xfrm_lookup(net, dst, flowi6_to_flowi(&fl6), NULL, 0);
}

/* Stores the reference @dst in @place. The old dst is freed only after an RCU grace period. */
static void frd_dst_replace(struct dst_entry **place, struct dst_entry *dst)
{
	dst_release(*place);
	*place = dst;
}

static noinline struct dst_entry *frd_route_uncached(const struct frd_packet *pkt, int link,
						     u8 protocol)
{
	struct frd_route_cache __percpu *cpus = pkt->fd->routes->cpus;
	struct dst_entry *dst;
	bool multipath;

	dst = frd_route_output(pkt, link, protocol, &multipath);
	if (IS_ERR(dst))
		return dst;
	local_lock_nested_bh(&cpus->bh_lock);
	frd_dst_replace(&this_cpu_ptr(cpus)->uncached, dst);
	local_unlock_nested_bh(&cpus->bh_lock);
	return dst;
}

static const struct fib6_info *frd_route_origin(const struct dst_entry *dst)
{
	return rcu_dereference(((const struct rt6_info *)dst)->from);
}

/* Routes that use one nexthop object share a dst, so it cannot show that one was deleted. */
static bool frd_is_cacheable(const struct dst_entry *dst)
{
	const struct fib6_info *origin;

	if (IS_ERR(dst) || dst_xfrm(dst) || ((const struct rt6_info *)dst)->rt6i_flags & RTF_CACHE)
		return false;
	origin = frd_route_origin(dst);
	return origin && !origin->nh;
}

static __always_inline bool frd_entry_valid(const struct frd_route_entry *entry,
					    const struct frd_packet *pkt, int link, int sernum)
{
	/* Route deletion and carrier loss do not change fib6_sernum. */
	return frd_region_has(&entry->region, &pkt->ends.remote, sernum) && entry->link == link &&
	       (!entry->dst || (frd_route_origin(entry->dst) && netif_carrier_ok(entry->dst->dev)));
}

static noinline const struct frd_route_entry *
frd_cache_search(struct frd_route_cache *cache, const struct frd_packet *pkt, int link, int sernum,
		 u8 protocol)
{
	struct frd_route_entry *entry;
	struct frd_region region;
	struct dst_entry *dst;
	bool multipath;
	u32 hash = 0;

	frd_region_find(&region, pkt->fd->underlay, &pkt->ends.remote, sernum);
	for (int i = 0; i < 4; i++)
		hash = __hash_32(hash) ^
		       ntohl(region.prefix.addr.s6_addr32[i] & region.prefix.mask.s6_addr32[i]);
	cache->newest = (cache->newest + 1) % FRD_RECENT_ENTRIES;
	cache->recent[cache->newest] = hash_32(hash, FRD_ENTRY_BITS);
	entry = &cache->entries[cache->recent[cache->newest]];
	if (frd_entry_valid(entry, pkt, link, sernum))
		return entry;

	dst = frd_route_output(pkt, link, protocol, &multipath);
	if (multipath || !frd_is_cacheable(dst)) {
		if (!IS_ERR(dst))
			dst_release(dst);
		dst = NULL;
	}
	entry->region = region;
	entry->link = link;
	frd_dst_replace(&entry->dst, dst);
	return entry;
}

/* The entry has no dst if the packet needs an uncached lookup. */
static __always_inline const struct frd_route_entry *
frd_cache_lookup(struct frd_route_cache *cache, const struct frd_packet *pkt, int link, int sernum,
		 u8 protocol)
{
	/* Most packets go to one of a few regions. */
	for (int i = 0; i < FRD_RECENT_ENTRIES; i++) {
		u8 at = cache->recent[(cache->newest - i) & (FRD_RECENT_ENTRIES - 1)];
		const struct frd_route_entry *entry = &cache->entries[at];

		if (frd_entry_valid(entry, pkt, link, sernum))
			return entry;
	}
	return frd_cache_search(cache, pkt, link, sernum, protocol);
}

static __always_inline struct dst_entry *__frd_route(const struct frd_packet *pkt, u8 protocol,
						     struct frd_route_hints *hints)
{
	struct frd_route_cache __percpu *cpus = pkt->fd->routes->cpus;
	struct net *net = pkt->fd->underlay;
	int sernum = atomic_read_acquire(&net->ipv6.fib6_sernum);
	int link = READ_ONCE(pkt->fd->link);
	const struct frd_route_entry *entry;
	struct dst_entry *dst;

	if (unlikely(link == FRD_LINK_GONE))
		return ERR_PTR(-ENETUNREACH);
	if (unlikely(frd_fib_uses_more_keys(net) || frd_ipsec_in_use(net, XFRM_POLICY_OUT) ||
		     frd_is_pending(frd_exception_until(pkt->fd, &pkt->ends.remote))))
		return frd_route_uncached(pkt, link, protocol);

	local_lock_nested_bh(&cpus->bh_lock);
	entry = frd_cache_lookup(this_cpu_ptr(cpus), pkt, link, sernum, protocol);
	dst = entry->dst;
	if (hints && dst && hints->count < ARRAY_SIZE(hints->items) &&
	    !frd_is_pending(&pkt->fd->routes->any_exception_until))
		hints->items[hints->count++] = (struct frd_route_hint){ entry->region.prefix, dst };
	local_unlock_nested_bh(&cpus->bh_lock);
	return dst ?: frd_route_uncached(pkt, link, protocol);
}

struct dst_entry *frd_route(const struct frd_packet *pkt, u8 protocol)
{
	return __frd_route(pkt, protocol, NULL);
}

struct dst_entry *frd_route_and_hint(struct frd_route_hints *hints, const struct frd_packet *pkt,
				     u8 protocol)
{
	return __frd_route(pkt, protocol, hints);
}

static noinline bool __frd_has_other_route(const struct frd_dev *fd, struct sk_buff *skb,
					   unsigned int len)
{
	const struct ipv6hdr *header = ipv6_hdr(skb);
	struct fib6_result res = {};
	struct flowi6 fl6 = {
		.flowi6_iif = skb->dev->ifindex,
		.flowi6_mark = skb->mark,
		.flowi6_proto = header->nexthdr,
		.flowi6_uid = sock_net_uid(fd->underlay, NULL),
		.saddr = header->saddr,
		.daddr = header->daddr,
		.flowlabel = ip6_flowinfo(header),
	};
	struct flow_keys keys;
	int err;

	fib6_rules_early_flow_dissect(fd->underlay, skb, &fl6, &keys);
	err = frd_fib6_lookup(fd->underlay, 0, &fl6, &res, RT6_LOOKUP_F_HAS_SADDR);
	/* The errors of a blackhole, prohibit or unreachable rule. */
	if (err)
		return err == -EINVAL || err == -EACCES || err == -ENETUNREACH;
	return res.f6i && res.f6i->fib6_dst.plen > len && res.nh->fib_nh_dev != fd->dev;
}

bool frd_has_other_route(const struct frd_dev *fd, struct sk_buff *skb, unsigned int len)
{
	struct frd_route_cache __percpu *cpus = fd->routes->cpus;
	const struct in6_addr *addr = &ipv6_hdr(skb)->daddr;
	const struct net *net = fd->underlay;
	int sernum = atomic_read_acquire(&net->ipv6.fib6_sernum);
	struct frd_route_cache *cache;
	bool found = false;

	if (unlikely(frd_fib_uses_more_keys(net)))
		return __frd_has_other_route(fd, skb, len);

	local_lock_nested_bh(&cpus->bh_lock);
	cache = this_cpu_ptr(cpus);
	if (unlikely(cache->unrouted_len != len ||
		     !frd_region_has(&cache->unrouted, addr, sernum))) {
		found = __frd_has_other_route(fd, skb, len);
		if (!found) {
			frd_region_find(&cache->unrouted, net, addr, sernum);
			cache->unrouted_len = len;
		}
	}
	local_unlock_nested_bh(&cpus->bh_lock);
	return found;
}

bool frd_unrouted_prefix(const struct frd_dev *fd, const struct in6_addr *addr, unsigned int len,
			 struct frd_prefix6 *prefix)
{
	int sernum = atomic_read_acquire(&fd->underlay->ipv6.fib6_sernum);
	struct frd_route_cache __percpu *cpus = fd->routes->cpus;
	const struct frd_route_cache *cache;
	bool found;

	local_lock_nested_bh(&cpus->bh_lock);
	cache = this_cpu_ptr(cpus);
	found = !frd_fib_uses_more_keys(fd->underlay) && cache->unrouted_len == len &&
		frd_region_has(&cache->unrouted, addr, sernum);
	*prefix = cache->unrouted.prefix;
	local_unlock_nested_bh(&cpus->bh_lock);
	return found;
}

struct frd_routes *frd_routes_new(void)
{
	struct frd_routes *routes = kvzalloc(sizeof(*routes), GFP_KERNEL_ACCOUNT);
	int cpu;

	if (!routes)
		return NULL;
	routes->cpus = alloc_percpu_gfp(struct frd_route_cache, GFP_KERNEL_ACCOUNT);
	if (!routes->cpus) {
		kvfree(routes);
		return NULL;
	}
	for_each_possible_cpu(cpu)
		local_lock_init(&per_cpu_ptr(routes->cpus, cpu)->bh_lock);
	return routes;
}

void frd_routes_flush(struct frd_routes *routes)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct frd_route_cache *cache = per_cpu_ptr(routes->cpus, cpu);

		for (int i = 0; i < ARRAY_SIZE(cache->entries); i++)
			frd_dst_replace(&cache->entries[i].dst, NULL);
		frd_dst_replace(&cache->uncached, NULL);
	}
}

void frd_routes_free(struct frd_routes *routes)
{
	frd_routes_flush(routes);
	free_percpu(routes->cpus);
	kvfree(routes);
}
