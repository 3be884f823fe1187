// SPDX-License-Identifier: GPL-2.0
/* Adds and strips the IPv4 UID option, and adjusts MSS and MTU values for its size. */
#include "packet/uid.h"

#include <linux/icmp.h>

#include "core/uid.h"
#include "packet/conntrack.h"
#include "packet/gso.h"
#include "packet/mss.h"

DEFINE_STATIC_KEY_FALSE(frd_uid_key);

static bool frd_uid_read(const struct sk_buff *skb, unsigned int offset,
			 struct frd_ip_options *options)
{
	struct iphdr iph;

	if (skb_copy_bits(skb, offset, &iph, sizeof(iph)) || iph.ihl < 5)
		return false;
	options->len = iph.ihl * 4 - sizeof(iph);
	return !skb_copy_bits(skb, offset + sizeof(iph), options->bytes, options->len);
}

/*
 * The fixed header moves and the payload does not, so offload offsets stay valid. A valid IPv4
 * header sums to zero, so skb->csum needs no update.
 */
static enum frd_counter frd_uid_replace(struct sk_buff *skb, struct frd_packet *pkt,
					const struct frd_ip_options *options, int growth)
{
	struct iphdr iph = *ip_hdr(skb);

	if (ip_fast_csum(skb->data, iph.ihl))
		return FRD_C_DROP_CHECKSUM;
	if (skb_cow_head(skb, max(growth, 0) + pkt->fd->dev->needed_headroom))
		return FRD_C_DROP_NO_MEMORY;
	if (growth > 0)
		skb_push(skb, growth);
	else
		skb_pull(skb, -growth);
	skb_reset_network_header(skb);
	skb_reset_mac_header(skb);

	iph.ihl += growth / 4;
	iph.tot_len = htons(skb->len);
	memcpy(skb->data, &iph, sizeof(iph));
	memcpy(skb->data + sizeof(iph), options->bytes, options->len);
	ip_send_check(ip_hdr(skb));
	if (pkt->refrag_size)
		pkt->refrag_size += growth;
	return FRD_C_NONE;
}

/* Records @source in the UID option, or strips the option if @source is NULL. */
static enum frd_counter frd_uid_rewrite(struct sk_buff *skb, struct frd_packet *pkt,
					const void *source, u32 size)
{
	struct frd_ip_options options;
	enum frd_counter reason;
	unsigned int outcome;
	int growth;

	if (!frd_uid_read(skb, 0, &options))
		return FRD_C_DROP_MALFORMED;
	outcome = frd_uid_edit(&options, source, size);
	growth = sizeof(struct iphdr) + options.len - ip_hdrlen(skb);
	if (outcome & FRD_UID_MALFORMED)
		frd_count(pkt->fd, FRD_C_UID_MALFORMED);
	if (skb->len + growth > IP_MAX_MTU)
		outcome = 0;

	reason = outcome & FRD_UID_CHANGED ? frd_uid_replace(skb, pkt, &options, growth) :
					     FRD_C_NONE;
	if (!reason && source)
		frd_count(pkt->fd,
			  outcome & FRD_UID_RECORDED ? FRD_C_UID_ADDED : FRD_C_UID_NO_ROOM);
	else if (!reason && outcome & FRD_UID_CHANGED)
		frd_count(pkt->fd, FRD_C_UID_STRIPPED);
	return reason;
}

static enum frd_counter frd_uid_add(struct sk_buff *skb, struct frd_packet *pkt,
				    enum frd_direction dir, frd_stage_t *each_segment,
				    const void *source, u32 size)
{
	/*
	 * The option would make this GSO packet exceed IP_MAX_MTU, but not its segments. A
	 * fraglist packet has already been segmented.
	 */
	if (skb_is_gso(skb) && skb->len + FRD_UID_HEADERS + size > IP_MAX_MTU)
		return frd_each_segment(skb, pkt, dir, each_segment);
	return frd_uid_rewrite(skb, pkt, source, size);
}

/* Records the pre-NAT source. Must run before reassembly, which drops the conntrack entry. */
static enum frd_counter frd_uid_add_inside(struct sk_buff *skb, struct frd_packet *pkt,
					   frd_stage_t *each_segment)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = frd_conntrack_get(skb, pkt, &info);
	__be32 inside = ct ? ct->tuplehash[CTINFO2DIR(info)].tuple.src.u3.ip : pkt->flow.saddr;

	if (inside == pkt->flow.saddr)
		return FRD_C_NONE;
	return frd_uid_add(skb, pkt, FRD_TX, each_segment, &inside, sizeof(inside));
}

/* Lowers @mtu only if the quoted packet has the option; else it was not added, or stripped. */
static u16 frd_uid_quoted_mtu(const struct frd_config *cfg, const struct sk_buff *skb,
			      unsigned int offset, u16 mtu)
{
	struct frd_ip_options options;

	if (!frd_uid_read(skb, offset, &options) || !frd_uid_present(&options))
		return mtu;
	return frd_uid_mtu(mtu, frd_config_uid_growth(cfg));
}

u16 frd_uid_own_mtu(const struct frd_config *cfg, const struct sk_buff *skb,
		    unsigned int offset, u16 mtu)
{
	/* A carrier NAT's errors to its subscribers pass through frd_uid_adjust_mtu() later. */
	if (cfg->settings.uid_option != FRD_UID_ADD || frd_config_is_br(cfg))
		return mtu;
	return frd_uid_quoted_mtu(cfg, skb, offset, mtu);
}

/*
 * Lowers the MSS or next-hop MTU in a packet to an inside host, which does not know that the
 * option is added: section 4 of the UID draft, and RFC 6691.
 */
static enum frd_counter frd_uid_adjust_mtu(struct sk_buff *skb, const struct frd_packet *pkt)
{
	unsigned int quote = ip_hdrlen(skb) + sizeof(struct icmphdr);
	struct icmphdr *icmp;
	__be16 mtu;

	if (pkt->flow.protocol == IPPROTO_TCP)
		return frd_mss_lower(skb, pkt, frd_config_uid_growth(pkt->cfg));
	if (!pkt->flow.icmp_error || icmp_hdr(skb)->type != ICMP_DEST_UNREACH ||
	    icmp_hdr(skb)->code != ICMP_FRAG_NEEDED)
		return FRD_C_NONE;
	if (skb_ensure_writable(skb, quote))
		return FRD_C_DROP_NO_MEMORY;
	icmp = icmp_hdr(skb);
	mtu = htons(frd_uid_quoted_mtu(pkt->cfg, skb, quote, ntohs(icmp->un.frag.mtu)));
	inet_proto_csum_replace2(&icmp->checksum, skb, icmp->un.frag.mtu, mtu, false);
	icmp->un.frag.mtu = mtu;
	return FRD_C_NONE;
}

enum frd_counter __frd_uid(struct sk_buff *skb, struct frd_packet *pkt, enum frd_direction dir,
			   frd_stage_t *each_segment)
{
	u32 setting = pkt->cfg->settings.uid_option;

	if (setting == FRD_UID_STRIP && ip_hdrlen(skb) > sizeof(struct iphdr))
		return frd_uid_rewrite(skb, pkt, NULL, 0);
	if (setting != FRD_UID_ADD)
		return FRD_C_NONE;
	/* Inside hosts are on a CE's IPv4 side, and on a carrier NAT's IPv6 side. */
	if (dir == (frd_config_is_br(pkt->cfg) ? FRD_TX : FRD_RX))
		return frd_uid_adjust_mtu(skb, pkt);
	if (dir == FRD_TX)
		return frd_uid_add_inside(skb, pkt, each_segment);
	if (frd_config_is_aftr(pkt->cfg))
		return frd_uid_add(skb, pkt, dir, each_segment,
				   &(struct frd_uid_tunnel){ pkt->inner, pkt->ends.remote },
				   sizeof(struct frd_uid_tunnel));
	return frd_uid_add(skb, pkt, dir, each_segment, &pkt->ends.remote,
			   sizeof(pkt->ends.remote));
}
