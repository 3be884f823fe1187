// SPDX-License-Identifier: GPL-2.0
/* ICMPv6 errors about RFC 7600's tunnel packets: section 4.8. */
#include "xlat/reversible.h"

#include <net/ip6_checksum.h>

#include "packet/icmp.h"
#include "xlat/icmp_error.h"

struct frd_tunnel_error {
	struct ipv6hdr header;
	struct icmp6hdr icmp;
	struct ipv6hdr quoted;
	struct frag_hdr frag;
};

/* The offset at which the quoted packet's payload begins. */
static unsigned int frd_error_hlen(const struct frd_tunnel_error *error)
{
	return offsetof(typeof(*error), quoted) + frd_header6_len(frd_has_frag_hdr(&error->quoted));
}

static enum frd_counter frd_error_read(const struct sk_buff *skb, struct frd_tunnel_error *error)
{
	unsigned int len = skb->len - sizeof(error->header);

	if (len < sizeof(error->icmp) || skb_is_gso(skb) ||
	    skb_copy_bits(skb, 0, error, min_t(size_t, skb->len, sizeof(*error))))
		return FRD_C_DROP_MALFORMED;
	if (error->icmp.icmp6_type & ICMPV6_INFOMSG_MASK)
		return FRD_C_DROP_UNTRANSLATABLE;
	if (skb->ip_summed != CHECKSUM_PARTIAL &&
	    csum_ipv6_magic(&error->header.saddr, &error->header.daddr, len, IPPROTO_ICMPV6,
			    skb_checksum(skb, sizeof(error->header), len, 0)))
		return FRD_C_DROP_CHECKSUM;
	return skb->len < frd_error_hlen(error) || error->quoted.version != 6 ?
	       FRD_C_DROP_MALFORMED : FRD_C_NONE;
}

/* Leaves in @skb only the quoted packet, as IPv4, and fills in @pkt->flow from it. */
static enum frd_counter frd_error_reverse_quote(struct sk_buff *skb, struct frd_packet *pkt,
						const struct frd_tunnel_error *error)
{
	unsigned int hlen = frd_error_hlen(error), len = skb->len, words = 0;
	u8 type = error->icmp.icmp6_type;
	struct iphdr iph;

	if (frd_exit_header(&iph, pkt->cfg, &error->quoted))
		return FRD_C_DROP_ICMP_MISMATCH;
	iph.check = frd_iph_checksum(&iph);

	/* RFC 4884: an extension, and its padding, may follow the quote. */
	if (type == ICMPV6_DEST_UNREACH || type == ICMPV6_TIME_EXCEED)
		words = error->icmp.icmp6_datagram_len;
	if (offsetof(typeof(*error), quoted) + words * 8 >= hlen + FRD_TRANSPORT_BYTES)
		len = min_t(size_t, len, offsetof(typeof(*error), quoted) + words * 8);
	len = min_t(size_t, len, hlen + ntohs(iph.tot_len) - sizeof(iph));

	skb->ip_summed = CHECKSUM_NONE;
	if (pskb_trim(skb, len) || skb_ensure_writable(skb, hlen))
		return FRD_C_DROP_NO_MEMORY;
	memcpy(__skb_pull(skb, hlen - sizeof(iph)), &iph, sizeof(iph));
	frd_flow_init(&pkt->flow, &iph);
	if (!(iph.frag_off & htons(IP_OFFSET)))
		frd_read_any_ports(skb, sizeof(iph), &pkt->flow);
	return FRD_C_NONE;
}

/* Whether this device would have sent the quoted packet with the quoted addresses. */
static bool frd_error_is_ours(struct frd_packet *pkt, const struct frd_tunnel_error *error)
{
	/* A BR's packet may have been hairpinned, so accept any IPv4 source. */
	enum frd_origin origin = frd_config_is_br(pkt->cfg) ? FRD_FROM_TUNNEL : FRD_FROM_HOST;

	return !frd_decide_out(pkt->cfg, &pkt->flow, false, origin, &pkt->ends) &&
	       ipv6_addr_equal(&pkt->ends.local, &error->header.daddr) &&
	       ipv6_addr_equal(&pkt->ends.local, &error->quoted.saddr) &&
	       ipv6_addr_equal(&pkt->ends.remote, &error->quoted.daddr);
}

/* R-22 covers every kind of Destination Unreachable, and differs from RFC 7915 on "no route". */
static enum frd_counter frd_error_type(const struct frd_tunnel_error *error, struct icmphdr *to)
{
	const struct icmp6hdr *from = &error->icmp;
	bool known = frd_icmp_type_to4(from, to);
	u32 mtu = min_t(u32, ntohl(from->icmp6_mtu), IPV6_MAXPLEN);

	switch (from->icmp6_type) {
	case ICMPV6_DEST_UNREACH:
		if (from->icmp6_code == ICMPV6_NOROUTE)
			to->code = ICMP_NET_UNREACH;
		else if (!known)
			to->code = ICMP_HOST_UNREACH;
		return FRD_C_NONE;
	case ICMPV6_PKT_TOOBIG:
		to->un.frag.mtu = htons(frd_entry_mtu(mtu, frd_has_frag_hdr(&error->quoted)));
		/* RFC 8201 section 4. */
		return mtu < IPV6_MIN_MTU ? FRD_C_DROP_ICMP_MISMATCH : FRD_C_NONE;
	}
	return known ? FRD_C_NONE : FRD_C_DROP_UNTRANSLATABLE;
}

enum frd_counter frd_reversible_error(struct sk_buff *skb, struct frd_packet *pkt)
{
	struct frd_tunnel_error error = {};
	struct icmphdr icmp = {};
	enum frd_counter reason;

	reason = frd_error_read(skb, &error) ?: frd_error_type(&error, &icmp) ?:
		 frd_error_reverse_quote(skb, pkt, &error);
	if (reason)
		return reason;
	if (!frd_error_is_ours(pkt, &error))
		return FRD_C_DROP_ICMP_MISMATCH;
	frd_icmp4_send_as(pkt, skb, 0, icmp,
			  pkt->cfg->settings.icmp_source4 ?: htonl(FRD_DUMMY_IPV4));
	frd_count(pkt->fd, FRD_C_TUNNEL_ERRORS);
	consume_skb(skb);
	return FRD_CONSUMED;
}
