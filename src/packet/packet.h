/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_PACKET_H
#define FRD_PACKET_PACKET_H

#include <linux/icmp.h>
#include <linux/ip.h>
#include <linux/skbuff.h>
#include <linux/tcp.h>
#include <net/ip.h>

#include "core/decide.h"
#include "core/ipopt.h"
#include "dev/binding_stats.h"

/* The reserved flag of RFC 791, which the kernel calls IP_CE. */
#define FRD_IP_RESERVED IP_CE

/* The bytes of a transport header that an ICMP error is sure to quote (RFC 792). */
#define FRD_TRANSPORT_BYTES 8

/**
 * struct frd_packet - per-packet state, passed from stage to stage
 * @fd: the device
 * @cfg: the device's configuration, read once for the packet
 * @flow: the inner addresses and ports
 * @ends: the outer addresses
 * @flowinfo: the outer traffic class and flow label
 * @mark: the mark that the outer packet inherits
 * @mapped_port: the subscriber's port after a carrier NAT's translation, or FRD_NO_PORT
 * @inner: on an AFTR, the address of the host behind the B4; else 0
 * @icmp6_type: the type of an ICMPv6 message that is to be sent
 * @icmp6_code: the code of that message
 * @hop_limit: the outer hop limit, of a received packet
 * @fragment: whether the inner packet is a fragment
 * @fast: whether the packet came by the fast path, and so may bypass the stack's output
 * @refrag_size: for a reassembled packet that must leave as fragments, the largest one's size
 */
struct frd_packet {
	struct frd_dev *fd;
	const struct frd_config *cfg;
	struct frd_flow flow;
	struct frd_ends ends;
	__be32 flowinfo;
	u32 mark;
	int mapped_port;
	u8 icmp6_type, icmp6_code, hop_limit;
	bool fragment, fast;
	u16 refrag_size;
	__be32 inner;
};

/* The other fields are filled in by the stages, in order. Needs RCU. */
static inline void frd_packet_init(struct frd_packet *pkt, struct frd_dev *fd)
{
	pkt->fd = fd;
	pkt->cfg = frd_config(fd);
	pkt->fast = false;
	pkt->refrag_size = 0;
	pkt->inner = 0;
}

/* A stage returns FRD_C_NONE to continue, a drop reason, or this if it consumed the skb. */
#define FRD_CONSUMED FRD_C_FRAGMENTS_TAKEN

/* One step of a pipeline. */
typedef enum frd_counter frd_stage_t(struct sk_buff *skb, struct frd_packet *pkt);

static inline bool frd_on_fastpath(const struct frd_packet *pkt)
{
	return IS_ENABLED(CONFIG_4RD_FASTPATH) && pkt->fast;
}

/* Counts a forwarded IPv4 packet of @len bytes, for the device and for its binding. */
static inline void frd_count_packet(const struct frd_packet *pkt, enum frd_direction dir,
				    unsigned int len)
{
	frd_count_passed(pkt->fd, dir, len);
	if (unlikely(pkt->cfg->settings.binding_counters))
		frd_binding_stats_add(pkt->fd, pkt->cfg, &pkt->flow, dir, len);
}

/* Whether a fragment received from the IPv6 side needs reassembly, given the verdict @reason. */
static inline bool frd_needs_defrag(const struct frd_packet *pkt, enum frd_counter reason)
{
	/* NAT needs the port too, and conntrack would reassemble in the host's memory. */
	return unlikely(pkt->fragment) &&
	       (reason == FRD_C_DROP_NO_PORT || (!reason && pkt->cfg->settings.nat));
}

/*
 * How many bytes of a transport header to make linear. GSO's length calculation reads the fixed
 * TCP header. Pulling any payload would shift the segment boundaries of a GRO packet.
 */
static inline unsigned int frd_transport_bytes(u8 protocol)
{
	return protocol == IPPROTO_TCP ? sizeof(struct tcphdr) : FRD_TRANSPORT_BYTES;
}

/* ip_fast_csum() for a header without options. That loops, and takes twice the instructions. */
static __always_inline __sum16 frd_iph_checksum(const struct iphdr *iph)
{
	const u32 *words = (const u32 *)iph;
	u64 sum = (u64)words[0] + words[1] + words[2] + words[3] + words[4];

	return csum_fold(csum_add((__force __wsum)sum, (__force __wsum)(sum >> 32)));
}

static inline bool frd_is_tcp_or_udp(u8 protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP;
}

static inline u8 frd_next_header(u8 protocol)
{
	return protocol == IPPROTO_ICMP ? IPPROTO_ICMPV6 : protocol;
}

static inline void frd_flow_init(struct frd_flow *flow, const struct iphdr *iph)
{
	flow->saddr = iph->saddr;
	flow->daddr = iph->daddr;
	flow->protocol = iph->protocol;
	flow->sport = FRD_NO_PORT;
	flow->dport = FRD_NO_PORT;
	flow->icmp_error = false;
}

/* @header has FRD_TRANSPORT_BYTES bytes. */
static inline void frd_read_ports(struct frd_flow *flow, const void *header)
{
	const struct icmphdr *icmp = header;
	const __be16 *ports = header;

	switch (flow->protocol) {
	case IPPROTO_TCP:
	case IPPROTO_UDP:
	case IPPROTO_UDPLITE:
	case IPPROTO_SCTP:
	case IPPROTO_DCCP:
		flow->sport = ntohs(ports[0]);
		flow->dport = ntohs(ports[1]);
		break;
	case IPPROTO_ICMP:
		flow->icmp_error = icmp_is_err(icmp->type);
		if (icmp->type == ICMP_ECHO || icmp->type == ICMP_ECHOREPLY) {
			flow->sport = ntohs(icmp->un.echo.id);
			flow->dport = flow->sport;
		}
	}
}

/*
 * A guest or a tap's user controls csum_start and csum_offset. The offloaded checksum must not
 * overwrite anything that the module validates: an IP header, a port or an ICMP message.
 */
static inline bool frd_csum_offset_invalid(const struct sk_buff *skb, u8 protocol)
{
	int start, at;

	if (likely(skb->ip_summed != CHECKSUM_PARTIAL))
		return false;
	start = skb_checksum_start_offset(skb) - skb_transport_offset(skb);
	at = start + skb->csum_offset;
	if (protocol == IPPROTO_ICMP)
		return start || at != offsetof(struct icmphdr, checksum) || skb_is_gso(skb);
	return start < 0 || at < 2 * sizeof(__be16);
}

/*
 * Validates the IPv4 packet at skb->data, trims it, pulls its headers into the linear area, and
 * fills in @pkt->flow and @pkt->fragment.
 */
enum frd_counter frd_parse(struct sk_buff *skb, struct frd_packet *pkt);

/* Reads the possibly truncated packet that an error quotes at @offset. */
enum frd_counter frd_parse_quote(const struct sk_buff *skb, unsigned int offset,
				 struct iphdr *iph, struct frd_flow *flow);

/*
 * RFC 7600's R-9: reads the ports of any protocol, from the payload at @offset. It refuses
 * nothing, so that what has no ports can still reach a whole address.
 */
void frd_read_any_ports(const struct sk_buff *skb, unsigned int offset, struct frd_flow *flow);

/* A table with fewer bindings stays in the CPU's cache. */
#define FRD_PREFETCH_FROM 16384

/*
 * A cache miss in a large binding table takes as long as the stack's processing of a packet. So
 * the hooks prefetch the entry, using the unvalidated IPv4 header at @offset. The subscriber is
 * the source if @inbound, else the destination.
 */
static inline void frd_prefetch(const struct frd_config *cfg,
				const struct sk_buff *skb, unsigned int offset,
				bool inbound)
{
	const struct iphdr *iph = (const struct iphdr *)(skb->data + offset);
	const __be16 *ports = (const __be16 *)(iph + 1);

	if (cfg->bindings && READ_ONCE(cfg->bindings->count) >= FRD_PREFETCH_FROM &&
	    skb_headlen(skb) >= offset + sizeof(*iph) + 2 * sizeof(*ports))
		frd_bindings_prefetch(cfg->bindings, inbound ? iph->saddr : iph->daddr,
				      ntohs(ports[!inbound]));
}

/* Whether a packet, or each segment of a GSO one, is within @mtu. */
static inline bool frd_fits_mtu(const struct sk_buff *skb, unsigned int mtu)
{
	return skb->len <= mtu ||
	       (skb_is_gso(skb) && skb_gso_validate_network_len(skb, mtu));
}

#endif
