// SPDX-License-Identifier: GPL-2.0
/*
 * The XDP program of the setting `xdp`. It only picks out the frames that the module may be
 * able to forward, and redirects them to the 4rd device. The module makes every decision.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>
#include <uapi/4rd_xdp.h>

#define FRD_VLAN_HLEN		4
#define FRD_IP_FRAGMENT		0x3fff	/* MF and the offset */
#define FRD_NEXTHDR_FRAGMENT	44

/* The program's one map. */
struct frd_xdp_state frd_state;

static __always_inline bool frd_is_local(__u32 word)
{
	__u32 bit = frd_xdp_local_bit(word);

	return frd_state.local[bit / 32] >> bit % 32 & 1;
}

static __always_inline bool frd_has_ports(__u8 protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP;
}

/* A carrier NAT may use the high ports of one of the host's addresses. */
static __always_inline bool frd_is_shared(const struct iphdr *iph, const void *end)
{
	const __be16 *ports = (const void *)(iph + 1);

	return frd_state.shared_port && (const void *)(ports + 2) <= end &&
	       bpf_ntohs(ports[1]) >= frd_state.shared_port;
}

static __always_inline bool frd_wants_ipv4(const struct iphdr *iph, const void *end)
{
	return (const void *)(iph + 1) <= end && frd_has_ports(iph->protocol) &&
	       !(iph->frag_off & bpf_htons(FRD_IP_FRAGMENT)) &&
	       (!frd_is_local(iph->daddr) || frd_is_shared(iph, end));
}

/* A relay's own tunnel address may be assigned to the host, so that is not tested. */
static __always_inline bool frd_wants_ipv6(const struct ipv6hdr *header, const void *end)
{
	const __u32 *daddr = header->daddr.in6_u.u6_addr32;

	if ((const void *)(header + 1) > end)
		return false;
	if (!frd_state.translates)
		return header->nexthdr == IPPROTO_IPIP;
	return (frd_has_ports(header->nexthdr) ||
		(header->nexthdr == FRD_NEXTHDR_FRAGMENT &&
		 frd_state.translates & FRD_XDP_FRAG_HDR)) &&
	       !frd_is_local(daddr[0] ^ daddr[1] ^ daddr[2] ^ daddr[3]);
}

/* Skips a VLAN tag, if @type names one and the next type is within the frame. */
static __always_inline const __be16 *frd_skip_vlan(const __be16 *type, const void *end)
{
	const __be16 *next = type + FRD_VLAN_HLEN / sizeof(*type);

	if (*type != bpf_htons(ETH_P_8021Q) && *type != bpf_htons(ETH_P_8021AD))
		return type;
	return (const void *)(next + 1) <= end ? next : type;
}

static __always_inline bool frd_wants(const __u8 *frame, const void *end)
{
	const __be16 *type = (const void *)(frame + 2 * ETH_ALEN);

	/* The first bit on the wire says multicast. */
	if ((const void *)(type + 1) > end || frame[0] & 1)
		return false;
	if (*type != bpf_htons(ETH_P_IP) && *type != bpf_htons(ETH_P_IPV6))
		type = frd_skip_vlan(frd_skip_vlan(type, end), end);
	if (*type == bpf_htons(ETH_P_IP))
		return frd_wants_ipv4((const void *)(type + 1), end);
	return *type == bpf_htons(ETH_P_IPV6) && frd_wants_ipv6((const void *)(type + 1), end);
}

/* It is loaded for multi-buffer frames too, or a driver with a jumbo MTU would refuse it. */
SEC("xdp.frags")
int frd_xdp(struct xdp_md *ctx)
{
	const void *data = (void *)(long)ctx->data, *end = (void *)(long)ctx->data_end;
	__u64 len = end - data;
	struct frd_xdp_tag *tag;

	if (len > frd_state.max_len)
		return XDP_PASS;
	/* The module writes max_len last. */
	barrier();
	if (!frd_wants(data, end) || bpf_xdp_get_buff_len(ctx) != len ||
	    bpf_xdp_adjust_head(ctx, -(int)sizeof(*tag)))
		return XDP_PASS;

	tag = (void *)(long)ctx->data;
	if ((void *)(tag + 1) > (void *)(long)ctx->data_end)
		return XDP_ABORTED;
	tag->ifindex = ctx->ingress_ifindex;
	tag->ethertype = bpf_htons(FRD_XDP_ETHERTYPE);
	return bpf_redirect(frd_state.ifindex, 0);
}

char frd_license[] SEC("license") = "GPL";
