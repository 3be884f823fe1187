// SPDX-License-Identifier: GPL-2.0
/* Lowers the MSS that a SYN offers to what crosses the tunnel in one piece. */
#include "mss.h"

#include <net/tcp.h>

/* The offset of the MSS value in a TCP header of @len bytes, or 0. */
static unsigned int frd_mss_find(const u8 *header, unsigned int len)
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

enum frd_counter frd_mss_lower(struct sk_buff *skb, const struct frd_packet *pkt,
			       unsigned int spare)
{
	unsigned int hlen = skb_transport_offset(skb), len, at, mtu, offered;
	__be16 old, new;
	u8 *header;
	u16 mss;

	if (pkt->fragment || skb->len < hlen + sizeof(struct tcphdr) ||
	    likely(!tcp_hdr(skb)->syn))
		return FRD_C_NONE;
	len = tcp_hdrlen(skb);
	if (skb->len < hlen + len)
		return FRD_C_NONE;
	if (skb_ensure_writable(skb, hlen + len))
		return FRD_C_DROP_NO_MEMORY;

	header = skb_transport_header(skb);
	at = frd_mss_find(header, len);
	if (!at)
		return FRD_C_NONE;
	offered = header[at] << 8 | header[at + 1];
	mss = offered > 2 * spare ? offered - spare : offered;
	mtu = min_t(unsigned int, READ_ONCE(pkt->fd->dev->mtu),
		    READ_ONCE(pkt->fd->path_mtu) - frd_config_overhead(pkt->cfg));
	if (pkt->cfg->settings.mss_clamp)
		mss = min_t(unsigned int, mss, mtu - sizeof(struct iphdr) - sizeof(struct tcphdr));
	if (mss == offered)
		return FRD_C_NONE;

	/* At an odd offset, the two bytes count in the checksum swapped. */
	old = htons(header[at + at % 2] << 8 | header[at + !(at % 2)]);
	new = htons(at % 2 ? swab16(mss) : mss);
	header[at] = mss >> 8;
	header[at + 1] = mss;
	inet_proto_csum_replace2(&tcp_hdr(skb)->check, skb, old, new, false);
	return FRD_C_NONE;
}
