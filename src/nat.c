// SPDX-License-Identifier: GPL-2.0
/*
 * A CE's NAT. Conntrack keeps the state and nf_nat rewrites the packets; this
 * only chooses the mapping for a connection's first packet.
 */
#include "nat.h"

#include <linux/inetdevice.h>
#include <linux/netfilter_ipv4.h>
#include <linux/siphash.h>
#include <net/netfilter/nf_conntrack_core.h>
#include <net/netfilter/nf_conntrack_zones.h>
#include <net/netfilter/nf_nat.h>
#include <net/netns/hash.h>
#include <net/route.h>

#include "alg.h"
#include "nat_ipsec.h"
#include "netns.h"
#include "packet.h"
#include "stats.h"

/* The most ports that are tried for one connection. */
#define FRD_NAT_PROBES		4096
#define FRD_NAT_NOTES		4096
#define FRD_FIRST_USER_PORT	1024

static void frd_nat_count(const struct frd_dev *fd, enum frd_counter counter)
{
	local_bh_disable();
	frd_count(fd, counter);
	local_bh_enable();
}

unsigned int frd_nat_drop(const struct frd_dev *fd, enum frd_direction dir,
			  const struct sk_buff *skb, enum frd_counter reason)
{
	local_bh_disable();
	frd_count_drop(fd, dir, skb, reason);
	local_bh_enable();
	return NF_DROP;
}

/* Conntrack may be built without some protocols, and newer kernels have lost two. */
static bool frd_nat_has_ports(const struct nf_conntrack_tuple *tuple)
{
	switch (tuple->dst.protonum) {
	case IPPROTO_TCP:
	case IPPROTO_UDP:
	case IPPROTO_ICMP:
		return true;
	case IPPROTO_SCTP:
		return IS_ENABLED(CONFIG_NF_CT_PROTO_SCTP);
	case IPPROTO_UDPLITE:
		return IS_ENABLED(CONFIG_NF_CT_PROTO_UDPLITE);
	case IPPROTO_DCCP:
		return IS_ENABLED(CONFIG_NF_CT_PROTO_DCCP);
	}
	return false;
}

/* A stranger's unanswered packet has no claim to a port: a few could take them all. */
static bool frd_nat_evict_stranger(const struct nf_conn *ct,
				   const struct nf_conntrack_tuple *reply)
{
	struct nf_conntrack_tuple_hash *hash;
	struct nf_conn *other;
	bool evicted;

	hash = nf_conntrack_find_get(nf_ct_net(ct), nf_ct_zone(ct), reply);
	if (!hash)
		return true;
	other = nf_ct_tuplehash_to_ctrack(hash);
	evicted = NF_CT_DIRECTION(hash) == IP_CT_DIR_ORIGINAL &&
		  !test_bit(IPS_SEEN_REPLY_BIT, &other->status) && nf_ct_kill(other);
	nf_ct_put(other);
	return evicted;
}

static bool frd_nat_port_free(const struct frd_config *cfg,
			      const struct nf_conn *ct, u16 port)
{
	struct nf_conntrack_tuple reply = ct->tuplehash[IP_CT_DIR_REPLY].tuple;

	if (!port || frd_settings_reserved(&cfg->settings, port))
		return false;
	reply.dst.u3.ip = cfg->self.ipv4;
	if (reply.dst.protonum == IPPROTO_ICMP)
		reply.src.u.icmp.id = htons(port);
	else
		reply.dst.u.all = htons(port);
	return !nf_conntrack_tuple_taken(&reply, ct) || frd_nat_evict_stranger(ct, &reply);
}

/* From a place that only @hash predicts. Returns 0 if no port is free. */
static u16 frd_nat_walk(const struct frd_config *cfg, const struct nf_conn *ct, u32 hash)
{
	const struct frd_portset *ports = &cfg->self.ports;
	u32 skip = ports->len ? 0 : FRD_FIRST_USER_PORT;
	u32 size = frd_portset_size(ports) - skip, at = hash % size;

	for (u32 left = min_t(u32, size, FRD_NAT_PROBES); left; left--) {
		u16 port = frd_portset_port(ports, skip + at);

		if (frd_nat_port_free(cfg, ct, port))
			return port;
		if (++at == size)
			at = 0;
	}
	return 0;
}

/*
 * RFC 4787 REQ-1: an inside endpoint keeps one outside port while that is free.
 * Its first choice is always the same. In case that was taken, the port that it
 * got is noted, under part of its hash, until another endpoint needs the place.
 */
u16 frd_nat_pick_port(const struct frd_config *cfg, const struct nf_conn *ct)
{
	const struct nf_conntrack_tuple *inside = &ct->tuplehash[IP_CT_DIR_ORIGINAL].tuple;
	const struct frd_portset *ports = &cfg->self.ports;
	u16 port = ntohs(inside->src.u.all), tag;
	bool public = inside->src.u3.ip == cfg->self.ipv4 && frd_portset_has(ports, port);
	static u32 notes[FRD_NAT_NOTES];
	static siphash_aligned_key_t secret;
	u32 *place, note;
	u64 hash;

	if (public && frd_settings_reserved(&cfg->settings, port))
		return port;

	net_get_random_once(&secret, sizeof(secret));
	hash = siphash_4u32(ntohl(inside->src.u3.ip), inside->dst.protonum << 16 | port,
			    ntohl(cfg->self.ipv4) + ports->psid,
			    net_hash_mix(nf_ct_net(ct)), &secret);
	place = &notes[(hash >> 32) % FRD_NAT_NOTES];
	tag = hash >> 48;
	note = READ_ONCE(*place);
	if (note >> 16 != tag || !frd_portset_has(ports, (u16)note))
		note = 0;
	if (frd_nat_port_free(cfg, ct, note))
		return note;

	if ((ports->len && !public) || !frd_nat_port_free(cfg, ct, port))
		port = frd_nat_walk(cfg, ct, hash);
	if (port && !note)
		WRITE_ONCE(*place, (u32)tag << 16 | port);
	return port;
}

static unsigned int frd_nat_source(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct nf_nat_range2 range = { .flags = NF_NAT_RANGE_MAP_IPS };
	const struct frd_config *cfg;
	enum ip_conntrack_info info;
	struct frd_dev *fd;
	struct nf_conn *ct;

	if (!frd_is_device(state->out) || dst_xfrm(skb_dst(skb)))
		return NF_ACCEPT;
	fd = netdev_priv(state->out);
	cfg = frd_config(fd);
	if (!cfg->settings.nat)
		return NF_ACCEPT;

	/* The device would drop these too, but they would leave state behind. */
	if (cfg->missing.what)
		return frd_nat_drop(fd, FRD_TX, skb, FRD_C_DROP_UNCONFIGURED);
	if (IPCB(skb)->flags & IPSKB_FORWARDED &&
	    IPCB(skb)->iif == fd->dev->ifindex)
		return frd_nat_drop(fd, FRD_TX, skb, FRD_C_DROP_LOOP);

	/* Hosts within the CE's own prefix are public as they are. */
	if (cfg->self.ipv4_len < 32 && frd_config_serves(cfg, ip_hdr(skb)->saddr))
		return NF_ACCEPT;

	ct = nf_ct_get(skb, &info);
	range.min_addr.ip = cfg->self.ipv4;
	if (frd_nat_has_ports(nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL))) {
		range.flags |= NF_NAT_RANGE_PROTO_SPECIFIED;
		range.min_proto.all = htons(frd_nat_pick_port(cfg, ct));
		if (!range.min_proto.all)
			return frd_nat_drop(fd, FRD_TX, skb,
					    FRD_C_DROP_NAT_EXHAUSTED);
	} else if (cfg->self.ports.len) {
		return frd_nat_drop(fd, FRD_TX, skb, FRD_C_DROP_NO_PORT);
	}
	range.max_addr = range.min_addr;
	range.max_proto = range.min_proto;
	frd_nat_count(fd, FRD_C_NAT_MAPPINGS);
	return nf_nat_setup_info(ct, &range, NF_NAT_MANIP_SRC);
}

/* Makes @source the address and port that a connection's answers are sent to. */
static void frd_nat_set_source(struct nf_conntrack_tuple *reply,
			       const struct nf_conntrack_man *source)
{
	reply->dst.u3.ip = source->u3.ip;
	if (reply->dst.protonum == IPPROTO_ICMP)
		reply->src.u.icmp.id = source->u.icmp.id;
	else if (frd_nat_has_ports(reply))
		reply->dst.u.all = source->u.all;
}

/* Replaces the mapping that a connection's first packet has been through already. */
static enum frd_counter frd_nat_remap(struct sk_buff *skb, struct nf_conn *ct,
				      const struct nf_conntrack_man *source)
{
	struct nf_conntrack_tuple reply = *nf_ct_tuple(ct, IP_CT_DIR_REPLY);

	frd_nat_set_source(&reply, source);
	nf_conntrack_alter_reply(ct, &reply);
	return nf_nat_packet(ct, IP_CT_NEW, NF_INET_POST_ROUTING, skb) == NF_ACCEPT ?
	       FRD_C_NONE : FRD_C_DROP_NO_MEMORY;
}

/*
 * No mapping may take a packet out of an IPsec policy, and so send it in clear.
 * A new connection loses its mapping, and one from before the policy ends.
 */
static unsigned int frd_nat_verify(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct net_device *dev = skb_dst(skb)->dev;
	const struct nf_conntrack_man *inside;
	enum ip_conntrack_info info;
	enum frd_counter reason;
	struct dst_entry *ipsec;
	struct frd_dev *fd;
	struct nf_conn *ct;

	if (!frd_is_device(dev) || dst_xfrm(skb_dst(skb)))
		return NF_ACCEPT;
	fd = netdev_priv(dev);
	ct = nf_ct_get(skb, &info);
	if (!ct || !(ct->status & IPS_SRC_NAT) || CTINFO2DIR(info) != IP_CT_DIR_ORIGINAL ||
	    (info == IP_CT_RELATED && ip_hdr(skb)->protocol == IPPROTO_ICMP) ||
	    !frd_config(fd)->settings.nat)
		return NF_ACCEPT;

	inside = &ct->tuplehash[IP_CT_DIR_ORIGINAL].tuple.src;
	ipsec = frd_nat_ipsec_route(state->net, skb, inside);
	if (!ipsec)
		return NF_ACCEPT;
	if (!IS_ERR(ipsec)) {
		skb_dst_drop(skb);
		skb_dst_set(skb, ipsec);
	}
	if (nf_ct_is_confirmed(ct))
		nf_ct_kill(ct);
	reason = IS_ERR(ipsec) || nf_ct_is_confirmed(ct) ? FRD_C_DROP_IPSEC_POLICY :
							   frd_nat_remap(skb, ct, inside);
	return reason ? frd_nat_drop(fd, FRD_TX, skb, reason) : NF_ACCEPT;
}

/*
 * A shared address is not assigned, since a neighbour's packets carry it too.
 * What comes for it and is not forwarded elsewhere is the router's own.
 */
static unsigned int frd_nat_destination(void *priv, struct sk_buff *skb,
					const struct nf_hook_state *state)
{
	struct nf_nat_range2 range = { .flags = NF_NAT_RANGE_MAP_IPS };
	const struct in_ifaddr *ifa = NULL;
	const struct frd_config *cfg;
	enum ip_conntrack_info info;
	struct in_device *in_dev;
	struct frd_dev *fd;

	if (!frd_is_device(state->in))
		return NF_ACCEPT;
	fd = netdev_priv(state->in);
	cfg = frd_config(fd);
	if (!cfg->settings.nat || ip_hdr(skb)->daddr != cfg->self.ipv4 ||
	    inet_addr_type_dev_table(state->net, fd->dev, cfg->self.ipv4) ==
	    RTN_LOCAL)
		return NF_ACCEPT;

	in_dev = __in_dev_get_rcu(fd->dev);
	if (in_dev)
		ifa = rcu_dereference(in_dev->ifa_list);
	if (!ifa && cfg->self.ipv4_len < 32)
		return NF_ACCEPT;
	if (!ifa)
		return frd_nat_drop(fd, FRD_RX, skb, FRD_C_DROP_NAT_UNSOLICITED);
	range.min_addr.ip = ifa->ifa_local;
	range.max_addr = range.min_addr;
	return nf_nat_setup_info(nf_ct_get(skb, &info), &range, NF_NAT_MANIP_DST);
}

/* Does for conntrack the one reassembly in which it would lose a flag. */
static unsigned int frd_nat_defrag(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct iphdr *iph = ip_hdr(skb);

	if (likely(!(iph->frag_off & htons(FRD_IP_RESERVED))) ||
	    !ip_is_fragment(iph) || skb->_nfct)
		return NF_ACCEPT;
	if (ip_defrag(state->net, skb, IP_DEFRAG_CONNTRACK_IN))
		return NF_STOLEN;
	iph = ip_hdr(skb);
	iph->frag_off |= htons(FRD_IP_RESERVED);
	ip_send_check(iph);
	skb->ignore_df = 1;
	return NF_ACCEPT;
}

/* Before any masquerade rule, which would pick ports outside the set. */
static const struct nf_hook_ops frd_source_hook = {
	.hook		= frd_nat_source,
	.pf		= NFPROTO_IPV4,
	.hooknum	= NF_INET_POST_ROUTING,
	.priority	= NF_IP_PRI_FIRST,
};

/* After every port forward. */
static const struct nf_hook_ops frd_destination_hook = {
	.hook		= frd_nat_destination,
	.pf		= NFPROTO_IPV4,
	.hooknum	= NF_INET_PRE_ROUTING,
	.priority	= NF_IP_PRI_LAST,
};

static const struct nf_hook_ops frd_plain_hooks[] = {
	{
		.hook		= frd_nat_defrag,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_PRE_ROUTING,
		.priority	= NF_IP_PRI_CONNTRACK_DEFRAG - 1,
	}, {
		.hook		= frd_alg_hook,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_POST_ROUTING,
		.priority	= NF_IP_PRI_NAT_SRC - 1,
	}, {
		.hook		= frd_nat_verify,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_POST_ROUTING,
		.priority	= NF_IP_PRI_NAT_SRC + 1,
	},
};

static int frd_nat_register(struct net *net)
{
	int ret = nf_ct_netns_get(net, NFPROTO_IPV4);

	if (ret)
		return ret;
	ret = nf_register_net_hooks(net, frd_plain_hooks, ARRAY_SIZE(frd_plain_hooks));
	if (ret)
		goto put_conntrack;
	ret = nf_nat_ipv4_register_fn(net, &frd_source_hook);
	if (ret)
		goto unhook_plain;
	ret = nf_nat_ipv4_register_fn(net, &frd_destination_hook);
	if (ret)
		goto unhook_source;
	return 0;

unhook_source:
	nf_nat_ipv4_unregister_fn(net, &frd_source_hook);
unhook_plain:
	nf_unregister_net_hooks(net, frd_plain_hooks, ARRAY_SIZE(frd_plain_hooks));
put_conntrack:
	nf_ct_netns_put(net, NFPROTO_IPV4);
	return ret;
}

static void frd_nat_unregister(struct net *net)
{
	nf_nat_ipv4_unregister_fn(net, &frd_destination_hook);
	nf_nat_ipv4_unregister_fn(net, &frd_source_hook);
	nf_unregister_net_hooks(net, frd_plain_hooks, ARRAY_SIZE(frd_plain_hooks));
	nf_ct_netns_put(net, NFPROTO_IPV4);
}

int frd_nat_hold(struct frd_dev *fd)
{
	struct net *net = dev_net(fd->dev);
	int ret;

	if (fd->holds_nat)
		return 0;
	ret = frd_net(net)->nat_users ? 0 : frd_nat_register(net);
	if (ret)
		return ret;
	frd_net(net)->nat_users++;
	fd->holds_nat = true;
	return 0;
}

static int frd_nat_is_stale(struct nf_conn *ct, void *data)
{
	const struct frd_ce *old = data;

	if (nf_ct_l3num(ct) != NFPROTO_IPV4)
		return 0;
	return (ct->status & IPS_SRC_NAT &&
		ct->tuplehash[IP_CT_DIR_REPLY].tuple.dst.u3.ip == old->ipv4) ||
	       (ct->status & IPS_DST_NAT &&
		ct->tuplehash[IP_CT_DIR_ORIGINAL].tuple.dst.u3.ip == old->ipv4);
}

void frd_nat_changed(struct frd_dev *fd, const struct frd_config *old,
		     const struct frd_config *cfg)
{
	bool wanted = cfg && cfg->settings.nat;
	struct net *net = dev_net(fd->dev);
	struct frd_ce self = old->self;
	struct nf_ct_iter_data iter = { .net = net, .data = &self };

	if (!fd->holds_nat)
		return;

	/* RFC 7596 section 5.1. */
	if (old->settings.nat && self.ipv4 &&
	    (!wanted || self.ipv4 != cfg->self.ipv4 ||
	     memcmp(&self.ports, &cfg->self.ports, sizeof(self.ports))))
		nf_ct_iterate_cleanup_net(frd_nat_is_stale, &iter);

	if (!wanted) {
		fd->holds_nat = false;
		if (!--frd_net(net)->nat_users)
			frd_nat_unregister(net);
	}
}

/* Such a connection began on another uplink, or during a change of address. */
void frd_nat_forget(const struct sk_buff *skb)
{
	enum ip_conntrack_info info;
	struct nf_conn *ct = nf_ct_get(skb, &info);

	if (ct && (info == IP_CT_NEW || info == IP_CT_ESTABLISHED) &&
	    nf_ct_is_confirmed(ct))
		nf_ct_kill(ct);
}
