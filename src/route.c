// SPDX-License-Identifier: GPL-2.0
/*
 * The IPv6 route to a peer.
 *
 * A look-up costs as much as the rest of encapsulation, and dst_cache cannot
 * help with a million peers. But they lie behind few routes. So a short descent
 * of the FIB finds a peer's region, the prefix around it in which no route begins
 * or ends, and each CPU remembers the stack's answer for whole regions.
 *
 * An answer is dropped when any route changes, and in any case at the next tick.
 */
#include "route.h"

#include <net/addrconf.h>
#include <net/ip6_fib.h>
#include <net/ip6_route.h>
#include <net/nexthop.h>
#include <net/xfrm.h>

#define FRD_ANSWER_BITS		7
#define FRD_RECENT_ANSWERS	4
#define FRD_PEER_BITS		10
#define FRD_PATH_BITS		5	/* multiple paths share flows in 32 parts */
#define FRD_FIB_HASH_BITS	31

/* Beside the peer, all that an answer depends on; if @single, so does the source. */
union frd_terms {
	struct {
		int link;
		u8 path;	/* 0, or the number of a part plus 1 */
		u8 dscp;
		u8 protocol;
		bool single;	/* the peer is a region to itself */
	};
	u64 all;
};

/* All zero matches no question. @multipath says to ask again, with a path. */
struct frd_answer {
	struct in6_addr region, mask, local;
	union frd_terms terms;
	struct dst_entry *dst;
	int sernum;
	u32 tick;
	bool multipath;
};

/* A region of arriving packets' destinations that no route longer than @len takes away. */
struct frd_clearance {
	struct in6_addr region, mask;
	int sernum;
	u32 tick;
	u8 len;
};

struct frd_answers {
	u8 recent[FRD_RECENT_ANSWERS], turn;
	struct frd_clearance clear;
	struct dst_entry *uncached;
	struct frd_answer answers[1 << FRD_ANSWER_BITS];
};

/* A peer that hashes to a time not yet past is a region to itself. */
struct frd_routes {
	struct frd_answers __percpu *cpus;
	unsigned long single_until[1 << FRD_PEER_BITS];
};

static unsigned long *frd_single_until(const struct frd_dev *fd,
				       const struct in6_addr *peer)
{
	return &fd->routes->single_until[hash_32(ipv6_addr_hash(peer), FRD_PEER_BITS)];
}

void frd_route_single_out(const struct frd_dev *fd, const struct in6_addr *peer)
{
	int life = READ_ONCE(fd->underlay->ipv6.sysctl.ip6_rt_mtu_expires);

	WRITE_ONCE(*frd_single_until(fd, peer), jiffies + life + HZ);
}

/* The length of @addr's region in one table. */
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

	/* No route has more in common with @addr than those below this node. */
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

static struct in6_addr frd_region_mask(const struct net *net, const struct in6_addr *peer,
				       bool single)
{
	struct frd_u128 addr = frd_u128_from(peer);
	struct in6_addr mask;
	unsigned int len;

	len = single ? 128 : frd_region_in(net->ipv6.fib6_main_tbl, addr);
#ifdef CONFIG_IPV6_MULTIPLE_TABLES
	len = max(len, frd_region_in(net->ipv6.fib6_local_tbl, addr));
#endif
	frd_u128_to(&mask, frd_mask6(len));
	return mask;
}

/* From the outer header alone, so that an error leads back to the same path. */
static u8 frd_path(const struct frd_packet *pkt)
{
	u32 hash = ipv6_addr_hash(&pkt->ends.remote) ^
		   ntohl(pkt->flowinfo & IPV6_FLOWLABEL_MASK);

	return hash_32(hash, FRD_PATH_BITS);
}

static struct dst_entry *frd_ask_stack(const struct frd_packet *pkt, int link,
				       u8 protocol)
{
	struct net *net = pkt->fd->underlay;
	struct flowi6 fl6 = {
		.flowi6_oif = link,
		.flowi6_proto = protocol,
		.flowi6_uid = sock_net_uid(net, NULL),
		.saddr = pkt->ends.local,
		.daddr = pkt->ends.remote,
		.flowlabel = pkt->flowinfo,
		.mp_hash = (2 * frd_path(pkt) + 1) <<
			   (FRD_FIB_HASH_BITS - FRD_PATH_BITS - 1),
	};
	struct dst_entry *dst;

	dst = ip6_route_output_flags(net, NULL, &fl6, link ? RT6_LOOKUP_F_IFACE : 0);
	if (dst->error) {
		dst_release(dst);
		return NULL;
	}
	dst = xfrm_lookup(net, dst, flowi6_to_flowi(&fl6), NULL, 0);
	return IS_ERR(dst) ? NULL : dst;
}

/* Keeps a reference in @place. What it replaces outlives this RCU section. */
static struct dst_entry *frd_keep(struct dst_entry **place, struct dst_entry *dst)
{
	dst_release(*place);
	*place = dst;
	return dst;
}

static const struct fib6_info *frd_route_origin(const struct dst_entry *dst)
{
	return rcu_dereference(((const struct rt6_info *)dst)->from);
}

static __always_inline bool frd_answer_holds(const struct frd_answer *answer,
					     const struct frd_packet *pkt,
					     union frd_terms terms, int sernum)
{
	/* Deleting a route and losing a link do not change the serial number. */
	return !ipv6_masked_addr_cmp(&answer->region, &answer->mask, &pkt->ends.remote) &&
	       (!terms.single || ipv6_addr_equal(&answer->local, &pkt->ends.local)) &&
	       answer->terms.all == terms.all && answer->sernum == sernum &&
	       answer->tick == (u32)jiffies && frd_route_origin(answer->dst) &&
	       netif_carrier_ok(answer->dst->dev);
}

/* Asks the stack, and keeps what it says in @answer if that holds for a region. */
static struct dst_entry *frd_answer_renew(struct frd_answer *answer,
					  const struct frd_packet *pkt,
					  const struct in6_addr *mask,
					  union frd_terms terms, int sernum, u8 protocol)
{
	struct dst_entry *dst = frd_ask_stack(pkt, terms.link, protocol);
	const struct fib6_info *origin = NULL;

	if (!dst)
		return NULL;
	if (!frd_ipsec_in_use(pkt->fd->underlay, XFRM_POLICY_OUT) && !dst_xfrm(dst) &&
	    (terms.single || !(((struct rt6_info *)dst)->rt6i_flags & RTF_CACHE)))
		origin = frd_route_origin(dst);
	if (!origin)
		return frd_keep(&this_cpu_ptr(pkt->fd->routes->cpus)->uncached, dst);

	answer->region = pkt->ends.remote;
	answer->mask = *mask;
	answer->local = pkt->ends.local;
	answer->terms = terms;
	answer->sernum = sernum;
	answer->tick = jiffies;
	answer->multipath = !terms.path &&
			    (origin->nh ? nexthop_is_multipath(origin->nh) :
					  origin->fib6_nsiblings);
	return frd_keep(&answer->dst, dst);
}

static noinline struct dst_entry *frd_route_search(struct frd_answers *own,
						   const struct frd_packet *pkt,
						   union frd_terms terms, int sernum, u8 protocol)
{
	struct in6_addr mask = frd_region_mask(pkt->fd->underlay, &pkt->ends.remote, terms.single);
	u32 hash = terms.single ? ipv6_addr_hash(&pkt->ends.local) ^ terms.dscp ^ protocol << 8 : 0;

	for (int i = 0; i < 4; i++)
		hash = __hash_32(hash) ^
		       ntohl(pkt->ends.remote.s6_addr32[i] & mask.s6_addr32[i]);

	own->turn = (own->turn + 1) % FRD_RECENT_ANSWERS;
	for (;;) {
		u8 at = (hash_32(hash, FRD_ANSWER_BITS) + terms.path) %
			ARRAY_SIZE(own->answers);
		struct frd_answer *answer = &own->answers[at];

		own->recent[own->turn] = at;
		if (!frd_answer_holds(answer, pkt, terms, sernum))
			return frd_answer_renew(answer, pkt, &mask, terms, sernum, protocol);
		if (!answer->multipath)
			return answer->dst;
		terms.path = frd_path(pkt) + 1;
	}
}

struct dst_entry *frd_route(const struct frd_packet *pkt, u8 protocol)
{
	unsigned long until = READ_ONCE(*frd_single_until(pkt->fd, &pkt->ends.remote));
	struct frd_answers *own = this_cpu_ptr(pkt->fd->routes->cpus);
	union frd_terms terms = { .link = READ_ONCE(pkt->fd->link) };
	struct net *net = pkt->fd->underlay;
	int sernum = atomic_read_acquire(&net->ipv6.fib6_sernum);

	if (unlikely(terms.link == FRD_LINK_GONE))
		return NULL;
	if (unlikely(fib6_has_custom_rules(net) || fib6_routes_require_src(net) ||
		     (until && time_before(jiffies, until)))) {
		terms.single = true;
		terms.protocol = protocol;
		terms.dscp = ip6_tclass(pkt->flowinfo) >> 2;
	}

	/* Most packets go to one of a few regions. */
	for (int i = 0; i < FRD_RECENT_ANSWERS; i++) {
		const struct frd_answer *answer;

		answer = &own->answers[own->recent[(own->turn - i) & (FRD_RECENT_ANSWERS - 1)]];
		if (frd_answer_holds(answer, pkt, terms, sernum) && !answer->multipath)
			return answer->dst;
	}
	return frd_route_search(own, pkt, terms, sernum, protocol);
}

static noinline bool frd_ask_routed_past(const struct frd_dev *fd, const struct sk_buff *skb,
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

	return !frd_fib6_lookup(fd->underlay, 0, &fl6, &res, RT6_LOOKUP_F_HAS_SADDR) &&
	       res.f6i && res.f6i->fib6_dst.plen > len && res.nh->fib_nh_dev != fd->dev;
}

bool frd_routed_past(const struct frd_dev *fd, const struct sk_buff *skb, unsigned int len)
{
	struct frd_clearance *clear = &this_cpu_ptr(fd->routes->cpus)->clear;
	const struct in6_addr *addr = &ipv6_hdr(skb)->daddr;
	const struct net *net = fd->underlay;
	int sernum = atomic_read_acquire(&net->ipv6.fib6_sernum);

	if (unlikely(fib6_has_custom_rules(net) || fib6_routes_require_src(net)))
		return frd_ask_routed_past(fd, skb, len);
	if (likely(clear->sernum == sernum && clear->tick == (u32)jiffies && clear->len == len &&
		   !ipv6_masked_addr_cmp(&clear->region, &clear->mask, addr)))
		return false;
	if (frd_ask_routed_past(fd, skb, len))
		return true;
	*clear = (struct frd_clearance){
		*addr, frd_region_mask(net, addr, false), sernum, jiffies, len
	};
	return false;
}

struct frd_routes *frd_routes_new(void)
{
	struct frd_routes *routes = kvzalloc(sizeof(*routes), GFP_KERNEL_ACCOUNT);

	if (!routes)
		return NULL;
	routes->cpus = alloc_percpu_gfp(struct frd_answers, GFP_KERNEL_ACCOUNT);
	if (routes->cpus)
		return routes;
	kvfree(routes);
	return NULL;
}

void frd_routes_flush(struct frd_routes *routes)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct frd_answers *own = per_cpu_ptr(routes->cpus, cpu);

		for (int i = 0; i < ARRAY_SIZE(own->answers); i++)
			dst_release(own->answers[i].dst);
		dst_release(own->uncached);
		memset(own, 0, sizeof(*own));
	}
}

void frd_routes_free(struct frd_routes *routes)
{
	frd_routes_flush(routes);
	free_percpu(routes->cpus);
	kvfree(routes);
}
