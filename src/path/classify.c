// SPDX-License-Identifier: GPL-2.0
/* Separates the IPv6 packets that are to be translated from the host's native traffic. */
#include "path/classify.h"

#include <net/addrconf.h>
#include <net/dst_metadata.h>
#include <net/ndisc.h>

#include "core/reversible.h"
#include "core/xlat.h"
#include "dev/endpoint.h"
#include "dev/netns.h"
#include "packet/route.h"

/* Whether @skb is an ICMPv6 error that quotes a destination with an IPv4 mapping. */
static noinline bool frd_is_about_translated(const struct frd_config *cfg,
					     const struct sk_buff *skb)
{
	struct {
		struct icmp6hdr icmp;
		struct ipv6hdr quoted;
	} error;

	return ipv6_hdr(skb)->nexthdr == NEXTHDR_ICMP &&
	       !skb_copy_bits(skb, sizeof(struct ipv6hdr), &error, sizeof(error)) &&
	       !(error.icmp.icmp6_type & ICMPV6_INFOMSG_MASK) &&
	       frd_xlat_is_mapped(cfg, &error.quoted.daddr);
}

/*
 * Whether the host itself uses @addr. An address that is both permanent and deprecated was
 * assigned only for the 4rd device, and does not count.
 */
static bool frd_host_uses(struct net *net, const struct in6_addr *addr)
{
	return ipv6_chk_addr_and_flags(net, addr, NULL, true, 0, IFA_F_DEPRECATED) ||
	       ipv6_chk_addr_and_flags(net, addr, NULL, true, 0, IFA_F_PERMANENT);
}

/* A CE has its IPv6 addresses to itself, but a CLAT may share one with the host. */
static noinline bool frd_ce_should_translate(const struct frd_dev *fd, const struct frd_config *cfg,
					     const struct sk_buff *skb)
{
	const struct ipv6hdr *header = ipv6_hdr(skb);
	bool reversible = frd_is_reversible(cfg->mode);
	__be32 ipv4;
	u8 type;

	if (reversible ? !frd_reversible_is_own(cfg, &header->daddr) :
			 !frd_xlat_is_own(cfg, &header->daddr, &ipv4))
		return false;
	if (likely(reversible ? frd_4rd_has_tag(&header->saddr) :
				frd_in_pref64(cfg, &header->saddr)))
		return true;
	if (header->nexthdr == NEXTHDR_ICMP &&
	    !skb_copy_bits(skb, sizeof(*header), &type, sizeof(type)) &&
	    type >= NDISC_ROUTER_SOLICITATION && type <= NDISC_REDIRECT)
		return false;
	if (!frd_config_is_clat(cfg) || !frd_host_uses(fd->underlay, &header->daddr))
		return true;
	return frd_is_about_translated(cfg, skb);
}

/*
 * RFC 7915 section 5.6: a more specific route takes precedence over translation. The IPv6 side
 * of an EAM is usually a real host, so for an EAM any route but the default one does.
 */
static noinline bool frd_should_translate(const struct frd_dev *fd, struct sk_buff *skb)
{
	const struct frd_config *cfg = frd_config(fd);
	const struct ipv6hdr *header = ipv6_hdr(skb);

	if (READ_ONCE(cfg->missing.what) || !frd_translates(cfg->mode))
		return false;
	if (!frd_config_is_br(cfg))
		return frd_ce_should_translate(fd, cfg, skb);
	if (frd_in_pref64(cfg, &header->daddr))
		return !frd_has_other_route(fd, skb, cfg->settings.pref64_len);
	return cfg->eams.count && frd_xlat_is_mapped(cfg, &header->daddr) &&
	       (frd_xlat_is_mapped(cfg, &header->saddr) || frd_is_about_translated(cfg, skb)) &&
	       !frd_has_other_route(fd, skb, 0);
}

/* br_netfilter passes bridged frames to the hooks as PACKET_HOST, even those for other hosts. */
static bool frd_is_for_this_hop(const struct sk_buff *skb)
{
#if IS_ENABLED(CONFIG_BRIDGE_NETFILTER)
	if (nf_bridge_info_exists(skb) && nf_bridge_info_get(skb)->pkt_otherhost)
		return false;
#endif
	return skb->pkt_type == PACKET_HOST;
}

struct frd_dev *frd_find_translator(struct sk_buff *skb)
{
	const struct frd_endpoint *item;

	hlist_for_each_entry_rcu(item, &frd_net(dev_net(skb->dev))->translators, node)
		if (frd_is_for_this_hop(skb) && !skb_valid_dst(skb) &&
		    frd_link_matches(item->fd, skb) && frd_should_translate(item->fd, skb))
			return item->fd;
	return NULL;
}

bool frd_translated_prefix(const struct frd_dev *fd, const struct frd_config *cfg,
			   const struct in6_addr *addr, struct frd_prefix6 *prefix)
{
	struct hlist_head *translators = &frd_net(fd->underlay)->translators;
	struct hlist_node *first = rcu_dereference(hlist_first_rcu(translators));
	unsigned int len = cfg->settings.pref64_len;
	struct in6_addr mask;

	/* An earlier translator might take another packet, by its source. */
	if (!first || hlist_entry(first, struct frd_endpoint, node)->fd != fd ||
	    !frd_in_pref64(cfg, addr) || !frd_unrouted_prefix(fd, addr, len, prefix))
		return false;
	frd_u128_to(&mask, frd_mask6(len));
	for (int i = 0; i < ARRAY_SIZE(mask.s6_addr32); i++)
		prefix->mask.s6_addr32[i] |= mask.s6_addr32[i];
	prefix->addr = *addr;
	return true;
}
