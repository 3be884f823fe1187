/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_XLAT_TO_IPV4_H
#define FRD_XLAT_TO_IPV4_H

#include "packet/packet.h"

/* Translates an IPv6 packet and delivers it. */
enum frd_counter frd_translate_in(struct sk_buff *skb, struct frd_packet *pkt);

#endif
