/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_XLAT_ICMP_ERROR_H
#define FRD_XLAT_ICMP_ERROR_H

#include "packet/packet6.h"

/* Fills in the ICMPv6 type and code that a parsed echo or error will have. */
void frd_set_icmp6_type(const struct sk_buff *skb, struct frd_packet *pkt);

/*
 * Each turns the message of a parsed ICMP error into the other version's, behind
 * the IP header that it came with. @mtu is the IPv6 side's.
 */
enum frd_counter frd_error_to_ipv6(struct sk_buff *skb, const struct frd_packet *pkt,
				   unsigned int mtu);
enum frd_counter frd_error_to_ipv4(struct sk_buff *skb, const struct frd_packet *pkt,
				   unsigned int mtu);

#endif
