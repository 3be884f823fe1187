/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_ICMP_LIMIT_H
#define FRD_PACKET_ICMP_LIMIT_H

#include "packet/packet.h"

struct frd_icmp_limit *frd_icmp_limit_new(void);

/*
 * Whether the settings and rate limits allow another error about @pkt, to its IPv4 source or to
 * its IPv6 remote end. Both count the error as sent or suppressed. Call under RCU, with bottom
 * halves disabled.
 */
bool frd_icmp4_allow(const struct frd_packet *pkt, const struct sk_buff *skb, bool too_big);
bool frd_icmp6_allow(const struct frd_packet *pkt);

#endif
