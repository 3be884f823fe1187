/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_SHORTCUT_H
#define FRD_SHORTCUT_H

#include <linux/skbuff.h>

/* Each returns false, with the packet as it was, to leave it to the stack. */

/* Gives an IPv4 packet that arrived on skb->dev its route, if it is plain. */
bool frd_shortcut_route(struct sk_buff *skb);

/* Makes the changes that forwarding makes to a routed packet. */
bool frd_shortcut_hop(struct sk_buff *skb);

/* Routes an IPv4 packet that has left the tunnel, and sends it on. */
bool frd_shortcut_forward(struct sk_buff *skb);

/* Sends a routed IPv6 packet that fits; @ret is what the interface said. */
bool frd_shortcut_output6(struct sk_buff *skb, int *ret);

#endif
