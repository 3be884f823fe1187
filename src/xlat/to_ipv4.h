/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_XLAT_TO_IPV4_H
#define FRD_XLAT_TO_IPV4_H

#include "packet/packet.h"

/* An unpredictable IPv4 ID. Call with bottom halves disabled. */
__be16 frd_new_id(void);

/* Translates the IPv6 packet at skb->data, and receives it on the device. Consumes @skb. */
void frd_xlat_receive(struct sk_buff *skb, struct frd_packet *pkt);

#endif
