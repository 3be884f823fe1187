/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_FAST_FORWARD_H
#define FRD_PACKET_FAST_FORWARD_H

#include <linux/skbuff.h>

/* These functions return false, with the packet unmodified, if the stack must handle it. */

/*
 * If an IPv4 packet that arrived on skb->dev is routed to @dev, does the forwarding steps and
 * sets skb->dev to @dev. The caller transmits the packet.
 */
bool frd_fast_forward_to(struct sk_buff *skb, struct net_device *dev);

/*
 * Routes and transmits an IPv4 packet received on the device. @wrote_header means that the
 * module built the IPv4 header, which then needs no validation.
 */
bool frd_fast_forward(struct sk_buff *skb, bool wrote_header);

/* Transmits a routed IPv6 packet that is within the MTU. @ret gets neigh_output()'s result. */
bool frd_fast_output6(struct sk_buff *skb, int *ret);

#endif
