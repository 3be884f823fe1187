// SPDX-License-Identifier: GPL-2.0
/*
 * Translation of ICMP errors: RFC 7915 sections 4.2, 4.3, 5.2 and 5.3. The quoted header
 * changes size, so the new message is built in a separate buffer. The quoted packet is parsed
 * again here, because keeping it in struct frd_packet would slow down every packet.
 */
#include "xlat/icmp_error.h"

#include <net/ip6_checksum.h>
#include <net/route.h>

#include "xlat/rewrite.h"

#define FRD_ERROR4_ROOM		(576 - sizeof(struct iphdr) - sizeof(struct icmphdr))
#define FRD_ERROR6_ROOM		(IPV6_MIN_MTU - sizeof(struct ipv6hdr) - sizeof(struct icmp6hdr))
#define FRD_QUOTE_MIN		128	/* before an extension: RFC 4884 section 3 */
#define FRD_EXTENSION_VERSION	2

/**
 * struct frd_icmp_msg - an error that is being translated
 * @from: the skb offset of the quoted packet's payload
 * @extension_at: the skb offset where the quote ends and any RFC 4884 extension begins
 * @len: how much of @body is written
 * @icmp4: the new header, when translating to IPv4
 * @icmp6: the new header, when translating to IPv6
 * @body: the new quote and extension
 */
struct frd_icmp_msg {
	unsigned int from, extension_at, len;
	union {
		struct icmphdr icmp4;
		struct icmp6hdr icmp6;
	};
	u8 body[FRD_ERROR6_ROOM];
};

/* Translates a Parameter Problem pointer, or returns -1: RFC 7915 figure 3. */
static int frd_pointer_to6(u8 pointer)
{
	static const s8 fields[] = { 0, 1, 4, 4, -1, -1, -1, -1, 7, 6, -1, -1 };

	if (pointer < ARRAY_SIZE(fields))
		return fields[pointer];
	return pointer < 16 ? 8 : pointer < 20 ? 24 : -1;
}

/* Translates a Parameter Problem pointer, or returns -1: RFC 7915 figure 6. */
static int frd_pointer_to4(u32 pointer)
{
	static const s8 fields[] = { 0, 1, -1, -1, 2, 2, 9, 8 };

	if (pointer < ARRAY_SIZE(fields))
		return fields[pointer];
	return pointer < 24 ? 12 : pointer < 40 ? 16 : -1;
}

/* RFC 1191 section 7, for a router that reports no MTU. Plateaus below 1280 are omitted. */
static unsigned int frd_plateau_below(unsigned int len)
{
	static const u16 plateaus[] = { 32000, 17914, 8166, 4352, 2002, 1492 };

	for (int i = 0; i < ARRAY_SIZE(plateaus); i++)
		if (plateaus[i] < len)
			return plateaus[i];
	return 0;
}

static bool frd_type_to6(const struct icmphdr *from, struct icmp6hdr *to)
{
	int pointer = frd_pointer_to6(from->un.reserved[0]);

	if (from->type == ICMP_TIME_EXCEEDED) {
		to->icmp6_type = ICMPV6_TIME_EXCEED;
		to->icmp6_code = from->code;
		return true;
	}
	if (from->type == ICMP_PARAMETERPROB) {
		to->icmp6_type = ICMPV6_PARAMPROB;
		to->icmp6_pointer = htonl(pointer);
		return (from->code == 0 || from->code == 2) && pointer >= 0;
	}

	to->icmp6_type = ICMPV6_DEST_UNREACH;
	switch (from->code) {
	case ICMP_PROT_UNREACH:
		to->icmp6_type = ICMPV6_PARAMPROB;
		to->icmp6_code = ICMPV6_UNK_NEXTHDR;
		to->icmp6_pointer = htonl(offsetof(struct ipv6hdr, nexthdr));
		break;
	case ICMP_PORT_UNREACH:
		to->icmp6_code = ICMPV6_PORT_UNREACH;
		break;
	case ICMP_FRAG_NEEDED:
		to->icmp6_type = ICMPV6_PKT_TOOBIG;
		break;
	case ICMP_NET_ANO:
	case ICMP_HOST_ANO:
	case ICMP_PKT_FILTERED:
	case ICMP_PREC_CUTOFF:
		to->icmp6_code = ICMPV6_ADM_PROHIBITED;
		break;
	}
	return from->type == ICMP_DEST_UNREACH && from->code <= ICMP_PREC_CUTOFF &&
	       from->code != ICMP_PREC_VIOLATION;
}

void frd_set_icmp6_type(const struct sk_buff *skb, struct frd_packet *pkt)
{
	const struct icmphdr *from = icmp_hdr(skb);
	struct icmp6hdr to = {};

	if (pkt->flow.icmp_error)
		frd_type_to6(from, &to);
	else
		to.icmp6_type = from->type == ICMP_ECHO ? ICMPV6_ECHO_REQUEST : ICMPV6_ECHO_REPLY;
	pkt->icmp6_type = to.icmp6_type;
	pkt->icmp6_code = to.icmp6_code;
}

bool frd_icmp_type_to4(const struct icmp6hdr *from, struct icmphdr *to)
{
	static const u8 unreachable[] = {
		ICMP_HOST_UNREACH, ICMP_HOST_ANO, ICMP_HOST_UNREACH, ICMP_HOST_UNREACH,
		ICMP_PORT_UNREACH,
	};
	int pointer = frd_pointer_to4(ntohl(from->icmp6_pointer));

	to->type = ICMP_DEST_UNREACH;
	switch (from->icmp6_type) {
	case ICMPV6_DEST_UNREACH:
		if (from->icmp6_code >= ARRAY_SIZE(unreachable))
			return false;
		to->code = unreachable[from->icmp6_code];
		return true;
	case ICMPV6_PKT_TOOBIG:
		to->code = ICMP_FRAG_NEEDED;
		return true;
	case ICMPV6_TIME_EXCEED:
		to->type = ICMP_TIME_EXCEEDED;
		to->code = from->icmp6_code;
		return true;
	case ICMPV6_PARAMPROB:
		if (from->icmp6_code == ICMPV6_UNK_NEXTHDR) {
			to->code = ICMP_PROT_UNREACH;
			return true;
		}
		to->type = ICMP_PARAMETERPROB;
		to->un.reserved[0] = pointer;
		return from->icmp6_code == ICMPV6_HDR_FIELD && pointer >= 0;
	}
	return false;
}

/*
 * Returns the offset of the extension after the quote at @quote_at, or skb->len if there is
 * none. Some routers set a length with no extension behind it, and older ones append an
 * extension without setting the length: RFC 4884 section 5.
 */
static unsigned int frd_find_extension(const struct sk_buff *skb, unsigned int quote_at,
				       unsigned int header_len, unsigned int claimed)
{
	unsigned int at = quote_at + FRD_QUOTE_MIN;
	struct icmp_ext_hdr ext;

	if (header_len + FRD_TRANSPORT_BYTES <= FRD_QUOTE_MIN &&
	    at + sizeof(ext) + sizeof(struct icmp_extobj_hdr) <= skb->len &&
	    !skb_copy_bits(skb, at, &ext, sizeof(ext)) &&
	    ext.version == FRD_EXTENSION_VERSION && ext.checksum &&
	    !csum_fold(skb_checksum(skb, at, skb->len - at, 0)))
		return at;
	if (claimed < header_len + FRD_TRANSPORT_BYTES)
		return skb->len;
	return min(quote_at + claimed, skb->len);
}

/* Appends the quoted packet's payload, as far as @room allows. Returns the bytes appended. */
static unsigned int frd_icmp_msg_quote(struct frd_icmp_msg *msg, const struct sk_buff *skb,
				       unsigned int room)
{
	unsigned int len = min(msg->extension_at - msg->from, room - msg->len);

	if (skb_copy_bits(skb, msg->from, msg->body + msg->len, len))
		return 0;
	msg->len += len;
	return len;
}

/*
 * Appends the extension, if all of it fits after a quote of the minimum length. Returns the
 * length of the quote in words of @unit bytes, or 0 for no extension.
 */
static u8 frd_icmp_msg_extend(struct frd_icmp_msg *msg, const struct sk_buff *skb,
			      unsigned int room, unsigned int unit)
{
	unsigned int len = skb->len - msg->extension_at, quote;

	if (!len || len > room - FRD_QUOTE_MIN)
		return 0;
	quote = max_t(unsigned int, round_down(min(msg->len, room - len), unit), FRD_QUOTE_MIN);
	if (skb_copy_bits(skb, msg->extension_at, msg->body + quote, len))
		return 0;
	msg->len = quote + len;
	return quote / unit;
}

static unsigned int frd_icmp_msg_size(const struct frd_icmp_msg *msg)
{
	return sizeof(msg->icmp4) + msg->len;
}

static __wsum frd_icmp_msg_csum(const struct frd_icmp_msg *msg)
{
	return csum_partial(msg->body, msg->len, csum_partial(&msg->icmp4, sizeof(msg->icmp4), 0));
}

/* Replaces the ICMP message in @skb with @msg. */
static enum frd_counter frd_icmp_msg_store(const struct frd_icmp_msg *msg, struct sk_buff *skb)
{
	skb->ip_summed = CHECKSUM_NONE;
	if (pskb_trim(skb, skb_transport_offset(skb)) ||
	    pskb_expand_head(skb, 0, frd_icmp_msg_size(msg), GFP_ATOMIC))
		return FRD_C_DROP_NO_MEMORY;
	skb_put_data(skb, &msg->icmp4, sizeof(msg->icmp4));
	skb_put_data(skb, msg->body, msg->len);
	return FRD_C_NONE;
}

/*
 * Appends the quoted payload, and rewrites its transport header. The only ICMP message that may
 * be quoted is an echo: nested errors are not translated.
 */
static enum frd_counter frd_icmp_msg_payload(struct frd_icmp_msg *msg, const struct sk_buff *skb,
					     const struct frd_packet *pkt, unsigned int room,
					     __be16 frag_off, __wsum diff,
					     enum frd_port_field field)
{
	u8 protocol = pkt->flow.quoted_protocol;
	void *transport = msg->body + msg->len;
	unsigned int size = frd_icmp_msg_quote(msg, skb, room);

	if (frag_off & htons(IP_OFFSET))
		return FRD_C_NONE;
	if (protocol == IPPROTO_ICMP && pkt->flow.sport == FRD_NO_PORT)
		return FRD_C_DROP_UNTRANSLATABLE;
	if (size >= FRD_TRANSPORT_BYTES)
		frd_rewrite_transport(transport, size, protocol, diff, field, pkt->mapped_port,
				      false);
	return FRD_C_NONE;
}

static u32 frd_mtu_to6(const struct sk_buff *skb, const struct frd_packet *pkt,
		       const struct iphdr *quoted, u32 mtu6)
{
	const struct net_device *in = dev_get_by_index_rcu(dev_net(pkt->fd->dev), skb->skb_iif);
	u32 mtu = ntohs(icmp_hdr(skb)->un.frag.mtu) ?: frd_plateau_below(ntohs(quoted->tot_len));

	if (in)
		mtu = min(mtu, READ_ONCE(in->mtu));
	return clamp_t(u32, mtu + frd_config_overhead(pkt->cfg), IPV6_MIN_MTU, mtu6);
}

static enum frd_counter frd_build_icmp6(struct frd_icmp_msg *msg, const struct sk_buff *skb,
					const struct frd_packet *pkt, unsigned int mtu)
{
	unsigned int quote_at = skb_transport_offset(skb) + sizeof(struct icmphdr), hlen, len;
	const struct frd_ends *ends = &pkt->ends;
	struct icmp6hdr *icmp = &msg->icmp6;
	enum frd_counter reason;
	struct frd_flow flow;
	struct iphdr iph;

	if (!frd_type_to6(icmp_hdr(skb), icmp))
		return FRD_C_DROP_UNTRANSLATABLE;
	if (frd_parse_quote(skb, quote_at, &iph, &flow) || ntohs(iph.tot_len) < iph.ihl * 4)
		return FRD_C_DROP_MALFORMED;
	if (icmp->icmp6_type == ICMPV6_PKT_TOOBIG)
		icmp->icmp6_mtu = htonl(frd_mtu_to6(skb, pkt, &iph, mtu));

	hlen = iph.ihl * 4;
	len = ntohs(iph.tot_len) - hlen;
	frd_write_header6((struct ipv6hdr *)msg->body, &iph, len, htonl(iph.tos << 20),
			  &ends->remote, &ends->quoted, frd_next_header(iph.protocol),
			  ip_is_fragment(&iph));
	msg->len = frd_header6_len(ip_is_fragment(&iph));
	msg->from = quote_at + hlen;
	msg->extension_at = frd_find_extension(skb, quote_at, hlen,
					       icmp_hdr(skb)->un.reserved[1] * 4);
	reason = frd_icmp_msg_payload(msg, skb, pkt, FRD_ERROR6_ROOM, iph.frag_off,
				      frd_pseudo_diff(&ends->remote, &ends->quoted, iph.saddr,
						      iph.daddr, iph.protocol, len),
				      FRD_SOURCE_PORT);

	if (icmp->icmp6_type == ICMPV6_DEST_UNREACH || icmp->icmp6_type == ICMPV6_TIME_EXCEED)
		icmp->icmp6_datagram_len = frd_icmp_msg_extend(msg, skb, FRD_ERROR6_ROOM, 8);
	icmp->icmp6_cksum = csum_ipv6_magic(&ends->local, &ends->remote, frd_icmp_msg_size(msg),
					    IPPROTO_ICMPV6, frd_icmp_msg_csum(msg));
	return reason;
}

/*
 * The MTU of the IPv4 route to the error's destination. If a NAT follows, the final destination
 * is not known yet.
 */
static u32 frd_next_hop_mtu4(const struct frd_packet *pkt)
{
	struct net_device *dev = pkt->fd->dev;
	struct flowi4 fl4 = {
		.flowi4_l3mdev = l3mdev_master_ifindex_rcu(dev),
		.daddr = pkt->flow.daddr,
	};
	struct rtable *rt = ip_route_output_key(dev_net(dev), &fl4);
	u32 mtu;

	if (IS_ERR(rt))
		return IP_MAX_MTU;
	mtu = ip_dst_mtu_maybe_forward(&rt->dst, true);
	ip_rt_put(rt);
	return mtu;
}

static enum frd_counter frd_build_icmp4(struct frd_icmp_msg *msg, const struct sk_buff *skb,
					const struct frd_packet *pkt, unsigned int mtu)
{
	unsigned int quote_at = skb_transport_offset(skb) + sizeof(struct icmp6hdr);
	const struct icmp6hdr *old = icmp6_hdr(skb);
	const struct frd_flow *flow = &pkt->flow;
	struct icmphdr *icmp = &msg->icmp4;
	enum frd_counter reason;
	struct frd_headers6 h;
	struct ipv6hdr header;

	if (!frd_icmp_type_to4(old, icmp))
		return FRD_C_DROP_UNTRANSLATABLE;
	if (frd_parse6_quote(skb, quote_at, &header, &h) ||
	    h.payload_len > IP_MAX_MTU - sizeof(struct iphdr))
		return FRD_C_DROP_MALFORMED;
	if (old->icmp6_type == ICMPV6_PKT_TOOBIG) {
		unsigned int growth = frd_header6_len(h.has_frag_hdr) - sizeof(struct iphdr);

		mtu = clamp_t(u32, ntohl(old->icmp6_mtu), IPV4_MIN_MTU + growth, mtu) - growth;
		icmp->un.frag.mtu = htons(min(mtu, frd_next_hop_mtu4(pkt)));
	}

	frd_write_header4((struct iphdr *)msg->body, &h, flow->daddr, flow->quoted_daddr,
			  !h.has_frag_hdr && sizeof(struct iphdr) + h.payload_len > FRD_DF_ABOVE);
	msg->len = sizeof(struct iphdr);
	msg->from = quote_at + h.len;
	msg->extension_at = skb->len;
	if (old->icmp6_type == ICMPV6_DEST_UNREACH || old->icmp6_type == ICMPV6_TIME_EXCEED)
		msg->extension_at = frd_find_extension(skb, quote_at, h.len,
						       old->icmp6_datagram_len * 8);
	reason = frd_icmp_msg_payload(msg, skb, pkt, FRD_ERROR4_ROOM, h.frag_off,
				      ~frd_pseudo_diff(&header.saddr, &header.daddr, flow->daddr,
						       flow->quoted_daddr, h.protocol,
						       h.payload_len),
				      FRD_DESTINATION_PORT);

	icmp->un.reserved[1] = frd_icmp_msg_extend(msg, skb, FRD_ERROR4_ROOM, 4);
	icmp->checksum = csum_fold(frd_icmp_msg_csum(msg));
	return reason;
}

static enum frd_counter frd_error_translate(struct sk_buff *skb, const struct frd_packet *pkt,
					    unsigned int mtu, bool to_ipv6)
{
	struct frd_icmp_msg *msg;
	enum frd_counter reason;

	if (skb_is_gso(skb))
		return FRD_C_DROP_MALFORMED;
	msg = kzalloc(sizeof(*msg), GFP_ATOMIC | __GFP_NOWARN);
	if (!msg)
		return FRD_C_DROP_NO_MEMORY;
	reason = to_ipv6 ? frd_build_icmp6(msg, skb, pkt, mtu) :
			   frd_build_icmp4(msg, skb, pkt, mtu);
	if (!reason)
		reason = frd_icmp_msg_store(msg, skb);
	kfree(msg);
	return reason;
}

enum frd_counter frd_error_to_ipv6(struct sk_buff *skb, const struct frd_packet *pkt,
				   unsigned int mtu)
{
	return frd_error_translate(skb, pkt, mtu, true);
}

enum frd_counter frd_error_to_ipv4(struct sk_buff *skb, const struct frd_packet *pkt,
				   unsigned int mtu)
{
	return frd_error_translate(skb, pkt, mtu, false);
}
