// SPDX-License-Identifier: GPL-2.0
/* IPv6 output, shared by encapsulated, translated and locally generated packets. */
#include "packet/underlay.h"

#include <linux/hash.h>
#include <net/ipv6.h>

#include "packet/icmp.h"

u32 frd_flow_label(const struct frd_flow *flow, u64 secret)
{
	u64 hash = (u64)(__force u32)flow->saddr << 32 | (__force u32)flow->daddr;

	hash = (hash ^ secret) * GOLDEN_RATIO_64;
	hash ^= hash >> 32 ^ (u64)flow->protocol << 32 ^
		(u32)flow->sport << 16 ^ (u16)flow->dport;
	hash *= secret | 1;
	return hash_64(hash ^ hash >> 32, FRD_LABEL_BITS) ?: 1;
}

void frd_underlay_header(struct ipv6hdr *header, const struct frd_packet *pkt,
			 u8 protocol, unsigned int payload_len)
{
	ip6_flow_hdr(header, 0, pkt->flowinfo);
	header->payload_len = htons(payload_len);
	header->nexthdr = protocol;
	header->hop_limit = pkt->cfg->settings.hoplimit;
	header->saddr = pkt->ends.local;
	header->daddr = pkt->ends.remote;
}

/*
 * Encapsulation reports every routing failure, as ip6_tunnel does. Translation, like
 * forwarding, is silent about blackhole routes and IPsec failures.
 */
enum frd_counter frd_underlay_unreachable(const struct sk_buff *skb, const struct frd_packet *pkt,
					  int err)
{
	if (!frd_translates(pkt->cfg->mode) || err == -ENETUNREACH || err == -EHOSTUNREACH)
		frd_icmp4_send(pkt, skb, 0, ICMP_HOST_UNREACH, 0);
	else if (err == -EACCES)
		frd_icmp4_send(pkt, skb, 0, ICMP_HOST_ANO, 0);
	return FRD_C_DROP_NO_ROUTE;
}
