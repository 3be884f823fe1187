/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_UID_H
#define FRD_PACKET_UID_H

#include <linux/jump_label.h>

#include "packet/packet.h"

/* Counts the published configurations that add or strip. */
DECLARE_STATIC_KEY_FALSE(frd_uid_key);

enum frd_counter frd_uid_cross(struct sk_buff *skb, struct frd_packet *pkt, bool sending);

/* The stage for a parsed packet that enters the device, or is about to leave it. */
static inline enum frd_counter frd_uid(struct sk_buff *skb, struct frd_packet *pkt, bool sending)
{
	if (!static_branch_unlikely(&frd_uid_key))
		return FRD_C_NONE;
	return frd_uid_cross(skb, pkt, sending);
}

/* What a CE's own error must say for @mtu, about the packet at @offset. */
u16 frd_uid_own_mtu(const struct frd_config *cfg, const struct sk_buff *skb,
		    unsigned int offset, u16 mtu);

#endif
