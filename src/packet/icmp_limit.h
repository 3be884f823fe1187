/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ICMP_LIMIT_H
#define FRD_PACKET_ICMP_LIMIT_H

#include "packet/packet.h"

struct frd_icmp_limit *frd_icmp_limit_new(void);

/*
 * Whether policy and rate allow one more error about @pkt: to its flow's source, or to
 * its remote end. Each counts it either way, and needs RCU and bottom halves to be off.
 */
bool frd_icmp4_allow(const struct frd_packet *pkt, const struct sk_buff *skb, bool too_big);
bool frd_icmp6_allow(const struct frd_packet *pkt);

#endif
