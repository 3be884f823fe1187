// SPDX-License-Identifier: GPL-2.0
/*
 * A CE's NAT. Conntrack keeps the state and nf_nat rewrites the packets; this file only chooses
 * the mapping for a connection's first packet. That mapping is a default, for connections that
 * match neither an IPsec policy nor one of the administrator's NAT rules.
 */
#include "ce/nat.h"

#include <linux/inetdevice.h>
#include <linux/netfilter_ipv4.h>
#include <net/dst_metadata.h>
#include <net/netfilter/nf_conntrack_core.h>
#include <net/netfilter/nf_conntrack_helper.h>
#include <net/netfilter/nf_conntrack_seqadj.h>
#include <net/netfilter/nf_nat.h>
#include <net/route.h>
#include <net/xfrm.h>

#include "ce/nat_ftp.h"
#include "ce/nat_ipsec.h"
#include "ce/nat_port.h"
#include "dev/netns.h"
#include "dev/stats.h"
#include "packet/conntrack.h"
#include "packet/route.h"

static void frd_nat_count(const struct frd_dev *fd, enum frd_counter counter)
{
	local_bh_disable();
	frd_count(fd, counter);
	local_bh_enable();
}

/*
 * The transmit path would drop these packets too, but only after NAT had rewritten their source
 * or created state for them.
 */
static enum frd_counter frd_nat_drop_reason(const struct frd_dev *fd, const struct frd_config *cfg,
					    const struct sk_buff *skb, __be32 inside)
{
	if (cfg->missing.what)
		return FRD_C_DROP_UNCONFIGURED;
	if (IPCB(skb)->flags & IPSKB_FORWARDED && IPCB(skb)->iif == fd->dev->ifindex &&
	    !secpath_exists(skb) && frd_ce_has_address(&cfg->self, ip_hdr(skb)->daddr))
		return FRD_C_DROP_LOOP;
	return frd_addr4_link_local(inside) ? FRD_C_DROP_BOGON : FRD_C_NONE;
}

/* Hosts within the CE's own IPv4 prefix have public addresses and need no NAT. */
static bool frd_nat_is_public(const struct frd_config *cfg, __be32 addr)
{
	return cfg->self.ipv4_len < 32 && frd_config_serves(cfg, addr);
}

/* Replaces @source, a new connection's inside address and port, with its default mapping. */
static enum frd_counter frd_nat_choose(const struct frd_dev *fd, const struct frd_config *cfg,
				       const struct sk_buff *skb, const struct nf_conn *ct,
				       struct nf_conntrack_man *source)
{
	enum frd_counter reason = frd_nat_drop_reason(fd, cfg, skb, source->u3.ip);

	if (reason || frd_nat_is_public(cfg, source->u3.ip))
		return reason;
	source->u3.ip = cfg->self.ipv4;
	if (frd_nat_has_ports(nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL))) {
		source->u.all = htons(frd_nat_pick_port(cfg, ct,
							!(IPCB(skb)->flags & IPSKB_FORWARDED)));
		if (!source->u.all)
			return FRD_C_DROP_NAT_EXHAUSTED;
	} else if (cfg->self.ports.len) {
		return FRD_C_DROP_NO_PORT;
	}
	frd_nat_count(fd, FRD_C_NAT_MAPPINGS);
	return FRD_C_NONE;
}

/* Called for a new connection that none of the administrator's NAT rules has mapped. */
static unsigned int frd_nat_source(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct nf_nat_range2 range = { .flags = NF_NAT_RANGE_MAP_IPS };
	struct nf_conntrack_man source;
	const struct frd_config *cfg;
	enum ip_conntrack_info info;
	enum frd_counter reason;
	struct frd_dev *fd;
	struct nf_conn *ct;

	if (!frd_is_device(state->out) || dst_xfrm(skb_dst(skb)))
		return NF_ACCEPT;
	fd = netdev_priv(state->out);
	cfg = frd_config(fd);
	if (!cfg->settings.nat)
		return NF_ACCEPT;

	ct = nf_ct_get(skb, &info);
	source = nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL)->src;
	reason = frd_nat_choose(fd, cfg, skb, ct, &source);
	if (reason)
		return frd_hook_drop(fd, FRD_TX, skb, reason);
	if (frd_nat_is_public(cfg, ip_hdr(skb)->saddr))
		return NF_ACCEPT;
	if (frd_nat_has_ports(nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL)))
		range.flags |= NF_NAT_RANGE_PROTO_SPECIFIED;
	range.min_addr = source.u3;
	range.max_addr = source.u3;
	range.min_proto = source.u;
	range.max_proto = source.u;
	return nf_nat_setup_info(ct, &range, NF_NAT_MANIP_SRC);
}

/* Replaces the mapping that nf_nat has already applied to a connection's first packet. */
static enum frd_counter frd_nat_remap(struct sk_buff *skb, struct nf_conn *ct,
				      const struct nf_conntrack_man *source)
{
	struct nf_conntrack_tuple reply = *nf_ct_tuple(ct, IP_CT_DIR_REPLY);

	frd_nat_set_source(&reply, source);
	nf_conntrack_alter_reply(ct, &reply);
	ct->status |= IPS_SRC_NAT;
	/* As nf_nat_setup_info() does, for a helper that changes a payload's length. */
	if (nfct_help(ct) && !nfct_seqadj(ct) && !nfct_seqadj_ext_add(ct))
		return FRD_C_DROP_NO_MEMORY;
	return nf_nat_packet(ct, IP_CT_NEW, NF_INET_POST_ROUTING, skb) == NF_ACCEPT ?
	       FRD_C_NONE : FRD_C_DROP_NO_MEMORY;
}

/* Whether @ct is mapped to an address and port that the CE may send from. */
static bool frd_nat_is_valid(const struct frd_config *cfg, const struct nf_conn *ct)
{
	const struct nf_conntrack_tuple *reply = &ct->tuplehash[IP_CT_DIR_REPLY].tuple;
	u16 port = ntohs(reply->dst.protonum == IPPROTO_ICMP ? reply->src.u.icmp.id :
							       reply->dst.u.all);

	/* nf_nat maps only the address of an expected connection, such as passive FTP's. */
	if (cfg->missing.what || (ct->master && frd_settings_reserved(&cfg->settings, port)))
		return false;
	return !frd_check_own(&cfg->self, reply->dst.u3.ip,
			      frd_nat_has_ports(reply) ? port : FRD_NO_PORT,
			      FRD_C_DROP_NOT_FROM_US);
}

/* Corrects a new mapping that would bypass an IPsec policy or lie outside the port set. */
static enum frd_counter frd_nat_verify_new(const struct frd_dev *fd, const struct frd_config *cfg,
					   struct sk_buff *skb, struct nf_conn *ct)
{
	struct nf_conntrack_man source = nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL)->src;
	struct dst_entry *ipsec = frd_nat_ipsec_route(dev_net(fd->dev), skb, &source);
	enum frd_counter reason;

	if (!ipsec) {
		if (frd_nat_is_valid(cfg, ct))
			return frd_nat_drop_reason(fd, cfg, skb, source.u3.ip);
		reason = frd_nat_choose(fd, cfg, skb, ct, &source);
		if (reason)
			return reason;
		ipsec = frd_nat_ipsec_route(dev_net(fd->dev), skb, &source);
	}
	if (IS_ERR(ipsec))
		return FRD_C_DROP_IPSEC_POLICY;
	if (ipsec) {
		skb_dst_drop(skb);
		skb_dst_set(skb, ipsec);
	}
	return frd_nat_remap(skb, ct, &source);
}

/* Kills a connection if an IPsec policy that was added after its mapping covers it. */
static enum frd_counter frd_nat_verify_old(struct net *net, struct sk_buff *skb, struct nf_conn *ct)
{
	struct dst_entry *ipsec;

	ipsec = frd_nat_ipsec_route(net, skb, &nf_ct_tuple(ct, IP_CT_DIR_ORIGINAL)->src);
	if (!ipsec)
		return FRD_C_NONE;
	if (!IS_ERR(ipsec))
		dst_release(ipsec);
	nf_ct_kill(ct);
	return FRD_C_DROP_IPSEC_POLICY;
}

/*
 * Checks every mapping after nf_nat, whether a rule or frd_nat_source() chose it. nf_nat may
 * have rerouted the packet, so the output device is taken from the dst.
 */
static unsigned int frd_nat_verify(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct net_device *dev = skb_valid_dst(skb) ? skb_dst(skb)->dev : NULL;
	enum frd_counter reason = FRD_C_NONE;
	const struct frd_config *cfg;
	enum ip_conntrack_info info;
	struct nf_conn *ct;

	/* A bridged frame from br_netfilter may have no route. */
	if (!dev || !frd_is_device(dev) || dst_xfrm(skb_dst(skb)))
		return NF_ACCEPT;
	cfg = frd_config(netdev_priv(dev));
	ct = nf_ct_get(skb, &info);
	if (!cfg->settings.nat || !ct || CTINFO2DIR(info) != IP_CT_DIR_ORIGINAL ||
	    (info == IP_CT_RELATED && ip_hdr(skb)->protocol == IPPROTO_ICMP))
		return NF_ACCEPT;
	/*
	 * A NAT rule that leaves the source unchanged exempts a forwarded connection. A new
	 * local connection is still checked, since any unrelated rule would leave its source
	 * unchanged.
	 */
	if (!(ct->status & IPS_SRC_NAT) &&
	    (IPCB(skb)->flags & IPSKB_FORWARDED || nf_ct_is_confirmed(ct)))
		return NF_ACCEPT;

	if (!nf_ct_is_confirmed(ct))
		reason = frd_nat_verify_new(netdev_priv(dev), cfg, skb, ct);
	else if (unlikely(frd_ipsec_in_use(state->net, XFRM_POLICY_OUT)))
		reason = frd_nat_verify_old(state->net, skb, ct);
	if (!reason && unlikely(nfct_help(ct)))
		reason = frd_nat_ftp(cfg, skb, ct, info);
	return reason ? frd_hook_drop(netdev_priv(dev), FRD_TX, skb, reason) : NF_ACCEPT;
}

/*
 * A shared IPv4 address is not assigned to an interface, since other CEs send from it too. A
 * connection to it that matches no port forward is for the router itself, so DNAT it to the
 * device's first address.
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
		return frd_hook_drop(fd, FRD_RX, skb, FRD_C_DROP_NAT_UNSOLICITED);
	range.min_addr.ip = ifa->ifa_local;
	range.max_addr = range.min_addr;
	return nf_nat_setup_info(nf_ct_get(skb, &info), &range, NF_NAT_MANIP_DST);
}

/* Reassembles fragments with the reserved flag ahead of conntrack, which would lose the flag. */
static unsigned int frd_nat_defrag(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct iphdr *iph = ip_hdr(skb);
	bool queued;

	if (likely(!(iph->frag_off & htons(FRD_IP_RESERVED))) ||
	    !ip_is_fragment(iph) || skb->_nfct)
		return NF_ACCEPT;
	/* Bottom halves are on for a packet that is reinjected from NFQUEUE. */
	local_bh_disable();
	queued = ip_defrag(state->net, skb, IP_DEFRAG_CONNTRACK_IN);
	local_bh_enable();
	if (queued)
		return NF_STOLEN;
	iph = ip_hdr(skb);
	iph->frag_off |= htons(FRD_IP_RESERVED);
	ip_send_check(iph);
	skb->ignore_df = 1;
	return NF_ACCEPT;
}

/* Runs after the administrator's SNAT rules. */
static const struct nf_hook_ops frd_source_hook = {
	.hook		= frd_nat_source,
	.pf		= NFPROTO_IPV4,
	.hooknum	= NF_INET_POST_ROUTING,
	.priority	= NF_IP_PRI_LAST,
};

/* Runs after the administrator's DNAT rules (port forwards). */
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

static int frd_nat_start(struct frd_dev *fd, const struct frd_config *cfg)
{
	struct net *net = dev_net(fd->dev);
	int ret;

	if (!cfg->settings.nat || fd->holds_nat)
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

/* Removes the connections that were mapped under @old: RFC 7596 section 5.1. */
static void frd_nat_flush(const struct frd_dev *fd, const struct frd_config *old)
{
	struct frd_ce self = old->self;
	struct nf_ct_iter_data iter = { .net = dev_net(fd->dev), .data = &self };

	if (old->settings.nat && self.ipv4)
		nf_ct_iterate_cleanup_net(frd_nat_is_stale, &iter);
}

static void frd_nat_release(struct frd_dev *fd, const struct frd_config *old)
{
	struct net *net = dev_net(fd->dev);

	if (!fd->holds_nat)
		return;
	frd_nat_flush(fd, old);
	fd->holds_nat = false;
	if (!--frd_net(net)->nat_users)
		frd_nat_unregister(net);
}

static void frd_nat_reconfigure(struct frd_dev *fd, const struct frd_config *old)
{
	const struct frd_config *cfg = frd_config(fd);

	if (!cfg->settings.nat)
		frd_nat_release(fd, old);
	else if (old->self.ipv4 != cfg->self.ipv4 ||
		 memcmp(&old->self.ports, &cfg->self.ports, sizeof(cfg->self.ports)))
		frd_nat_flush(fd, old);
}

static void frd_nat_stop(struct frd_dev *fd)
{
	frd_nat_release(fd, frd_config(fd));
}

const struct frd_feature_ops frd_nat_ops = {
	.start		= frd_nat_start,
	.reconfigure	= frd_nat_reconfigure,
	.stop		= frd_nat_stop,
};

/* An unmapped connection began on another uplink, or during a change of address. */
void frd_nat_kill_ct(struct sk_buff *skb, const struct frd_packet *pkt)
{
	enum ip_conntrack_info info;
	struct nf_conn *ct = frd_conntrack_get(skb, pkt, &info);

	if (ct && (info == IP_CT_NEW || info == IP_CT_ESTABLISHED) &&
	    nf_ct_is_confirmed(ct))
		nf_ct_kill(ct);
}
