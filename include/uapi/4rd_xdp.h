/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The contract between the 4rd driver and the XDP program that feeds it. See
 * FRD_CMD_XDP_ATTACH in 4rd.h.
 *
 * The program uses exactly one map: an array of one struct frd_xdp_state,
 * without BTF, which only the driver writes. For a frame that it wants the
 * device to take, it pushes a struct frd_xdp_tag and redirects the frame to the
 * device. The driver gives whatever it does not forward back to the stack of
 * the interface that the frame arrived on.
 */
#ifndef _UAPI_4RD_XDP_H
#define _UAPI_4RD_XDP_H

#include <linux/types.h>

#define FRD_XDP_PROG_NAME	"frd_xdp"
#define FRD_XDP_ETHERTYPE	0x88b5	/* IEEE 802's first for local use */
#define FRD_XDP_LOCAL_BITS	16
#define FRD_XDP_FRAG_HDR	2

/**
 * struct frd_xdp_state - what the driver tells the program; all zero passes every frame
 * @ifindex: the 4rd device that has taken the program, or 0
 * @max_len: the longest frame, without its tag, that a redirect would deliver; 0 while the
 *	device takes none
 * @translates: whether IPv6 is wanted with TCP or UDP in it, rather than IPv4; with the bit
 *	FRD_XDP_FRAG_HDR, also with a Fragment header
 * @shared_port: unless 0, IPv4 for this port or a higher one is wanted even at the host's addresses
 * @local: a Bloom filter of the host's own addresses, whose frames the program passes
 */
struct frd_xdp_state {
	__u32 ifindex;
	__u32 max_len;
	__u32 translates;
	__u32 shared_port;
	__u32 local[(1 << FRD_XDP_LOCAL_BITS) / 32];
};

/**
 * struct frd_xdp_tag - what precedes a redirected frame
 * @ifindex: the interface that the frame arrived on, which an xdp_frame does not record
 * @unused: need not be written
 * @ethertype: FRD_XDP_ETHERTYPE. Generic XDP reads the tag as an Ethernet header, so this
 *	becomes skb->protocol.
 * @pad: need not be written; it keeps the frame's alignment
 */
struct frd_xdp_tag {
	__u32 ifindex;
	__u8 unused[8];
	__be16 ethertype;
	__u16 pad;
} __attribute__((packed, aligned(2)));

/* The bit in @local of an address. @word is an IPv4 address, or the XOR of an IPv6 one's four. */
static inline __u32 frd_xdp_local_bit(__u32 word)
{
	return word * 0x9e3779b1 >> (32 - FRD_XDP_LOCAL_BITS);
}

#endif /* _UAPI_4RD_XDP_H */
