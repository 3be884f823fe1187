// SPDX-License-Identifier: GPL-2.0
/* TCP MSS clamping, so that segments need no fragmentation on the IPv6 side. */
#include "packet/mss.h"

#include <net/tcp.h>

#include "packet/underlay.h"

/* The offset of the MSS value in a TCP header of @len bytes, or 0. */
static int frd_mss_find(const u8 *header, unsigned int len)
{
	unsigned int at = sizeof(struct tcphdr);

	while (at + TCPOLEN_MSS <= len && header[at] != TCPOPT_EOL) {
		if (header[at] == TCPOPT_NOP)
			at++;
		else if (header[at] == TCPOPT_MSS && header[at + 1] == TCPOLEN_MSS)
			return at + 2;
		else if (header[at + 1] >= 2)
			at += header[at + 1];
		else
			break;
	}
	return 0;
}

/* The largest IPv4 packet that reaches the connection's IPv6 peer unfragmented. */
static noinline unsigned int frd_mss_mtu(const struct sk_buff *skb, const struct frd_packet *pkt,
					 enum frd_direction dir)
{
	unsigned int mtu = READ_ONCE(pkt->fd->path_mtu);
	struct frd_packet out = *pkt;
	struct dst_entry *dst;

	if (dir == FRD_RX) {
		swap(out.flow.saddr, out.flow.daddr);
		swap(out.flow.sport, out.flow.dport);
		out.mapped_port = FRD_NO_PORT;
	}
	dst = frd_underlay_lookup(skb, &out, frd_underlay_protocol(pkt));
	if (!IS_ERR(dst))
		mtu = frd_underlay_mtu(pkt, dst);
	return min(READ_ONCE(pkt->fd->dev->mtu), mtu - frd_config_overhead(pkt->cfg));
}

/* Makes a SYN's header writable. Returns the offset of its MSS, 0 without one, or an error. */
static inline int frd_mss_locate(struct sk_buff *skb, const struct frd_packet *pkt)
{
	unsigned int hlen = skb_transport_offset(skb), len;

	if (pkt->fragment || skb->len < hlen + sizeof(struct tcphdr) ||
	    likely(!tcp_hdr(skb)->syn))
		return 0;
	len = tcp_hdrlen(skb);
	if (skb->len < hlen + len)
		return 0;
	return skb_ensure_writable(skb, hlen + len) ?: frd_mss_find(skb_transport_header(skb), len);
}

static u16 frd_mss_read(const struct sk_buff *skb, unsigned int at)
{
	const u8 *value = skb_transport_header(skb) + at;

	return value[0] << 8 | value[1];
}

static void frd_mss_write(struct sk_buff *skb, unsigned int at, u16 mss)
{
	u8 *value = skb_transport_header(skb) + at;
	u16 old = frd_mss_read(skb, at);

	value[0] = mss >> 8;
	value[1] = mss;
	/* At an odd offset, the value contributes to the checksum byte-swapped. */
	inet_proto_csum_replace2(&tcp_hdr(skb)->check, skb, htons(at % 2 ? swab16(old) : old),
				 htons(at % 2 ? swab16(mss) : mss), false);
}

enum frd_counter frd_mss_lower(struct sk_buff *skb, const struct frd_packet *pkt,
			       unsigned int spare)
{
	int at = frd_mss_locate(skb, pkt);

	if (at > 0 && frd_mss_read(skb, at) > 2 * spare)
		frd_mss_write(skb, at, frd_mss_read(skb, at) - spare);
	return at < 0 ? FRD_C_DROP_NO_MEMORY : FRD_C_NONE;
}

enum frd_counter frd_mss_clamp_tcp(struct sk_buff *skb, const struct frd_packet *pkt,
				   enum frd_direction dir)
{
	int at = frd_mss_locate(skb, pkt);
	unsigned int mss;

	if (likely(at <= 0))
		return at ? FRD_C_DROP_NO_MEMORY : FRD_C_NONE;
	mss = frd_mss_mtu(skb, pkt, dir) - sizeof(struct iphdr) - sizeof(struct tcphdr);
	if (mss < frd_mss_read(skb, at))
		frd_mss_write(skb, at, mss);
	return FRD_C_NONE;
}
