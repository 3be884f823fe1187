/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_XLAT_ICMP_ERROR_H
#define FRD_XLAT_ICMP_ERROR_H

#include "packet/packet6.h"

/* Sets @pkt's ICMPv6 type and code to those of the echo or error after translation. */
void frd_set_icmp6_type(const struct sk_buff *skb, struct frd_packet *pkt);

/* RFC 7915 section 5.2: sets @to's type, code and pointer. False if ICMP has no such error. */
bool frd_icmp_type_to4(const struct icmp6hdr *from, struct icmphdr *to);

/*
 * Translate the message of a parsed ICMP or ICMPv6 error in place, leaving the outer IP header
 * untranslated. @mtu is the MTU of the IPv6 side.
 */
enum frd_counter frd_error_to_ipv6(struct sk_buff *skb, const struct frd_packet *pkt,
				   unsigned int mtu);
enum frd_counter frd_error_to_ipv4(struct sk_buff *skb, const struct frd_packet *pkt,
				   unsigned int mtu);

#endif
