/* SPDX-License-Identifier: GPL-2.0 */
/* Updates a transport header's port and checksum, for translation and for an AFTR's NAT. */
#ifndef FRD_PACKET_TRANSPORT_H
#define FRD_PACKET_TRANSPORT_H

#include <linux/udp.h>

#include "packet/packet.h"

/*
 * The offset of the transport checksum that translation updates, or 0. Updating DCCP's and
 * UDP-Lite's is optional; left alone, they are valid after double translation only if the other
 * translator leaves them alone too.
 */
static inline unsigned int frd_checksum_at(u8 protocol)
{
	switch (protocol) {
	case IPPROTO_TCP:
		return offsetof(struct tcphdr, check);
	case IPPROTO_UDP:
		return offsetof(struct udphdr, check);
	case IPPROTO_ICMP:
		return offsetof(struct icmphdr, checksum);
	}
	return 0;
}

static inline __wsum frd_replace_word(__be16 *word, __be16 value)
{
	__wsum diff = csum_sub((__force __wsum)value, (__force __wsum)*word);

	*word = value;
	return diff;
}

enum frd_port_field {
	FRD_SOURCE_PORT,
	FRD_DESTINATION_PORT,
};

/*
 * Rewrites a transport or echo header, of which @size bytes (at least FRD_TRANSPORT_BYTES) are
 * present. @diff is the change in the pseudo-header's sum, and @change one that the caller has made
 * to the header. @port, unless FRD_NO_PORT, is written to @field. @partial means CHECKSUM_PARTIAL,
 * where the checksum field holds only the pseudo-header's sum.
 */
static __always_inline void frd_rewrite_port(void *header, unsigned int size, u8 protocol,
					     __wsum diff, __wsum change, enum frd_port_field field,
					     int port, bool partial)
{
	unsigned int at = frd_checksum_at(protocol);
	__be16 *ports = (__be16 *)header + field;
	__sum16 *check = header + at;

	if (unlikely(protocol == IPPROTO_ICMP))
		ports = &((struct icmphdr *)header)->un.echo.id;
	if (port != FRD_NO_PORT)
		change = csum_add(change, frd_replace_word(ports, htons(port)));
	if (!at || at + sizeof(*check) > size)
		return;

	if (partial) {
		*check = ~csum_fold(csum_add(csum_unfold(*check), diff));
	} else if (*check || protocol != IPPROTO_UDP) {
		csum_replace_by_diff(check, csum_add(diff, change));
		if (!*check && protocol != IPPROTO_TCP)
			*check = CSUM_MANGLED_0;
	}
}

/*
 * Makes a parsed packet writable, with @headroom, and completes a checksum that cannot be
 * offloaded. Sets @partial if the transport header's checksum is still offloaded.
 */
static inline int frd_rewrite_begin(struct sk_buff *skb, const struct frd_packet *pkt,
				    unsigned int headroom, bool *partial)
{
	*partial = false;
	if (skb_cow(skb, headroom))
		return -ENOMEM;
	if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb->ip_summed = CHECKSUM_NONE;
	if (skb->ip_summed != CHECKSUM_PARTIAL)
		return 0;
	if (unlikely(pkt->fragment || pkt->flow.protocol == IPPROTO_ICMP))
		return skb_checksum_help(skb);
	*partial = skb_checksum_start(skb) == skb_transport_header(skb);
	return 0;
}

#endif
