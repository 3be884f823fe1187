/* SPDX-License-Identifier: GPL-2.0 */
/* What the host's routes do with explain's packet, before the device and after it. */
#ifndef FRD_EXPLAIN_ROUTE_H
#define FRD_EXPLAIN_ROUTE_H

#include "explain_packet.h"
#include "netlink/device.h"

/**
 * struct frd_hop - one side of the device; all zero lets the packet through
 * @cause: a word for programs, if the packet is lost here
 * @why: the same as a sentence
 * @link: the interface on this side, if it has an index
 * @gateway: the next IPv4 router, or 0
 * @mtu: the MTU that the packet exceeds, or 0
 * @host: the packet is this host's own, or is for it
 * @nat: NAT gives it another destination
 * @back: it is routed back into the device
 * @diverted: set by the caller: a carrier NAT takes it from the host's own input
 */
struct frd_hop {
	const char *cause;
	char why[FRD_MESSAGE_SIZE];
	struct frd_link link;
	__be32 gateway;
	u32 mtu;
	bool host, nat, back, diverted;
};

/* Whether it is TCP or UDP for a port that a carrier NAT has on an address of the host. */
bool frd_packet_for_host_pool(const struct frd_device *dev, const struct frd_packet *pkt);

/* These return -1 after an error. @in->link is the interface that the user named, if any. */
int frd_follow_ipv4_in(struct frd_kernel *k, const struct frd_device *dev,
		       const struct frd_packet *pkt, struct frd_hop *in);
int frd_follow_ipv6_in(struct frd_kernel *k, const struct frd_device *dev,
		       const struct frd_packet *pkt, const struct in6_addr *to, struct frd_hop *in);
int frd_follow_ipv4_out(struct frd_kernel *k, const struct frd_device *dev,
			const struct frd_packet *pkt, struct frd_hop *out);

/* The module has chosen the IPv6 route, which leaves by @ifname. */
void frd_follow_ipv6_out(struct frd_kernel *k, const struct frd_device *dev, const char *ifname,
			 struct frd_hop *out);

/* Where a relay with `hairpin off` sends what is routed back into it. Returns false if nowhere. */
bool frd_follow_bypass(struct frd_kernel *k, const struct frd_device *dev, struct frd_hop *out);

#endif
