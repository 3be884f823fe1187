// SPDX-License-Identifier: GPL-2.0
/*
 * Answers neighbour solicitations for a CE's address, which may be on-link on its `dev`
 * interface. The address cannot simply be assigned, since nothing would assign it again when
 * that interface is recreated, or when the address changes under `prefix auto`.
 *
 * Also keeps hosts from taking an address that has RFC 7600's tag.
 */
#include "path/ndisc.h"

#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/ndisc.h>

#include "dev/endpoint.h"
#include "dev/netns.h"

#define FRD_ND_HOP_LIMIT 255

/* A BR may share its address with a standby, so neighbour discovery for it is left to the host. */
static bool frd_answers_solicitations(const struct frd_config *cfg)
{
	return !frd_config_is_br(cfg) && frd_given(&cfg->settings, FRD_A_SET_DEV) &&
	       !ipv6_addr_any(&cfg->self.ipv6);
}

void frd_ndisc_sync(struct frd_dev *fd)
{
	const struct frd_config *cfg = frd_config(fd);
	struct in6_addr self = frd_host_address(&cfg->settings, &cfg->self);
	struct net_device *dev;
	struct in6_addr group;
	int link = 0;

	ASSERT_RTNL();
	/* An interface loses its multicast groups along with its inet6_dev. */
	dev = __dev_get_by_index(fd->underlay, fd->link);
	if (fd->running && dev && __in6_dev_get(dev) && frd_answers_solicitations(cfg))
		link = fd->link;
	addrconf_addr_solict_mult(&self, &group);
	if (link == fd->solicited_link && ipv6_addr_equal(&group, &fd->solicited))
		return;

	dev = __dev_get_by_index(fd->underlay, fd->solicited_link);
	if (dev)
		ipv6_dev_mc_dec(dev, &fd->solicited);
	dev = __dev_get_by_index(fd->underlay, link);
	fd->solicited_link = dev && !ipv6_dev_mc_inc(dev, &group) ? link : 0;
	fd->solicited = group;
}

bool frd_ndisc_is_solicitation(const struct sk_buff *skb)
{
	const struct ipv6hdr *header = ipv6_hdr(skb);
	struct icmp6hdr icmp;

	return header->nexthdr == NEXTHDR_ICMP && header->hop_limit == FRD_ND_HOP_LIMIT &&
	       !skb_copy_bits(skb, sizeof(*header), &icmp, sizeof(icmp)) &&
	       icmp.icmp6_type == NDISC_NEIGHBOUR_SOLICITATION && !icmp.icmp6_code;
}

static bool frd_is_ce_address(const struct sk_buff *skb, const struct in6_addr *target)
{
	const struct frd_dev *fd = frd_endpoint_find(skb, target, NULL, true);

	return fd && READ_ONCE(fd->link) == skb->dev->ifindex &&
	       frd_answers_solicitations(frd_config(fd));
}

/* RFC 7600's R-10. */
static bool frd_is_prohibited(const struct sk_buff *skb, const struct in6_addr *target)
{
	const struct frd_endpoint *item;

	if (!frd_4rd_has_tag(target))
		return false;
	hlist_for_each_entry_rcu(item, &frd_net(dev_net(skb->dev))->translators, node) {
		const struct frd_config *cfg = frd_config(item->fd);
		u32 len = frd_prefix_is_auto(&cfg->settings) ? cfg->host_prefix_len :
							       cfg->settings.prefix_len;

		if (frd_is_reversible(cfg->mode) && cfg->self.ipv4_len &&
		    ipv6_prefix_equal(&cfg->self.ipv6, target, min_t(u32, len, FRD_4RD_CNP_AT)))
			return true;
	}
	return false;
}

/* RFC 4861 sections 7.1.1 and 7.2.4. */
bool frd_ndisc_reply(struct sk_buff *skb)
{
	const struct ipv6hdr *header = ipv6_hdr(skb);
	struct net_device *dev = skb->dev;
	struct in6_addr solicitor = header->saddr;
	const struct inet6_dev *idev = __in6_dev_get(dev);
	bool dad = ipv6_addr_any(&solicitor);
	struct nd_msg msg;

	if (!idev || !frd_ndisc_is_solicitation(skb) ||
	    skb_copy_bits(skb, sizeof(*header), &msg, sizeof(msg)))
		return false;
	if (!(frd_is_ce_address(skb, &msg.target) ||
	      (dad && frd_is_prohibited(skb, &msg.target))) ||
	    ipv6_chk_addr(dev_net(dev), &msg.target, dev, 1))
		return false;

	if ((dad && !ipv6_addr_is_solict_mult(&header->daddr)) ||
	    nf_ip6_checksum(skb, NF_INET_PRE_ROUTING, sizeof(*header), IPPROTO_ICMPV6))
		return false;
	frd_ndisc_send_na(dev, dad ? &in6addr_linklocal_allnodes : &solicitor, &msg.target,
			  READ_ONCE(idev->cnf.forwarding), !dad, true, true);
	consume_skb(skb);
	return true;
}
