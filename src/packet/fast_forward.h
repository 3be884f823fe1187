/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_FAST_FORWARD_H
#define FRD_PACKET_FAST_FORWARD_H

#include <linux/skbuff.h>

/* Each returns false, with the packet as it was, to leave it to the stack. */

/* Forwards an IPv4 packet that arrived on skb->dev as far as @dev, if it is routed there. */
bool frd_fast_forward_to(struct sk_buff *skb, struct net_device *dev);

/* Routes an IPv4 packet that the device receives, and sends it on. */
bool frd_fast_forward(struct sk_buff *skb, bool wrote_header);

/* Sends a routed IPv6 packet that fits; @ret is what the interface said. */
bool frd_fast_output6(struct sk_buff *skb, int *ret);

#endif
