/* SPDX-License-Identifier: GPL-2.0 */
/* The state that the files of the XDP path share. All of it lasts for one RCU section. */
#ifndef FRD_PATH_XDP_BULK_H
#define FRD_PATH_XDP_BULK_H

#include <linux/if_vlan.h>
#include <net/xdp.h>

#include "packet/packet.h"
#include "packet/route.h"
#include "packet/route4.h"

#define FRD_XDP_VLANS		2
#define FRD_XDP_L2_MAX		(ETH_HLEN + FRD_XDP_VLANS * VLAN_HLEN)

/**
 * struct frd_xdp_frame - one frame of a bulk
 * @xdpf: the frame, without its tag
 * @rx: the card that it arrived on, or NULL if it is not from the device's program
 * @in: the interface on which IP would receive it, or NULL if it is for the stack
 * @out: the card or bond to send it by, once it has been rewritten; else NULL
 * @l3: its IP header
 * @len: the bytes from @l3 on; once it has been rewritten, its length as IPv4
 * @addr: once it has been rewritten, its subscriber's IPv4 address, for binding-counters
 * @port: that subscriber's port
 * @ipv4: whether it arrived as IPv4
 */
struct frd_xdp_frame {
	struct xdp_frame *xdpf;
	struct net_device *rx, *in, *out;
	void *l3;
	unsigned int len;
	__be32 addr;
	u16 port;
	bool ipv4;
};

/**
 * struct frd_xdp_hop - the last next hop of a bulk
 * @dst: a route on which every packet goes to this next hop, or NULL
 * @dev: the route's interface
 * @out: the card or bond under @dev, or NULL if @dev takes no XDP frames
 * @len: the length of @header
 * @header: the Ethernet header, with any VLAN tags
 */
struct frd_xdp_hop {
	const struct dst_entry *dst;
	const struct net_device *dev;
	struct net_device *out;
	unsigned int len;
	u8 header[FRD_XDP_L2_MAX];
};

/* What the stack has said about frames that arrive on one card with the same VLAN tags. */
struct frd_xdp_ingress {
	u32 ifindex;
	u64 tags;
	struct net_device *rx, *in;
};

/**
 * struct frd_xdp_bulk - what the frames of one call of ndo_xdp_xmit share
 * @pkt: describes each frame in turn
 * @skb: takes a copy of a frame's headers, for look-ups that need an skb
 * @ingress: the last frame's way in
 * @hints4: the last IPv4 route look-up in each direction
 * @rt: the last IPv4 route that was found fit for XDP
 * @rt_mtu: its MTU
 * @hints6: the IPv6 route look-ups
 * @ours_on: an interface on which every IPv6 packet to @ours is for the device, or NULL
 * @ours: a tunnel address, or a part of pref64
 * @hops: the last next hop for IPv4, and for IPv6
 *
 * None of this is remembered from one bulk to the next, so no change can be missed.
 */
struct frd_xdp_bulk {
	struct frd_packet pkt;
	struct sk_buff *skb;
	struct frd_xdp_ingress ingress;
	struct frd_route4_hint hints4[2];
	const struct rtable *rt;
	unsigned int rt_mtu;
	struct frd_route_hints hints6;
	const struct net_device *ours_on;
	struct frd_prefix6 ours;
	struct frd_xdp_hop hops[2];
};

/* The length of @skb: an IPv6 header, and a transport header's ports and more. */
#define FRD_XDP_SKB_LEN (sizeof(struct ipv6hdr) + FRD_TRANSPORT_BYTES)

#endif
