/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_UID_H
#define FRD_PACKET_UID_H

#include <linux/jump_label.h>

#include "packet/packet.h"

/* Counts the active configurations that add or strip the UID option. */
DECLARE_STATIC_KEY_FALSE(frd_uid_key);

enum frd_counter __frd_uid(struct sk_buff *skb, struct frd_packet *pkt, enum frd_direction dir,
			   frd_stage_t *each_segment);

/*
 * The stage that applies uid-option to a parsed IPv4 packet. A GSO packet that has no room
 * for the option is segmented, and the segments are given to @each_segment unparsed.
 */
static inline enum frd_counter frd_uid(struct sk_buff *skb, struct frd_packet *pkt,
				       enum frd_direction dir, frd_stage_t *each_segment)
{
	if (!static_branch_unlikely(&frd_uid_key))
		return FRD_C_NONE;
	return __frd_uid(skb, pkt, dir, each_segment);
}

/* The MTU to report, given @mtu, in a CE's own ICMP error about the packet at @offset. */
u16 frd_uid_own_mtu(const struct frd_config *cfg, const struct sk_buff *skb,
		    unsigned int offset, u16 mtu);

#endif
