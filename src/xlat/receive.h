/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_XLAT_RECEIVE_H
#define FRD_XLAT_RECEIVE_H

#include "packet/packet.h"

/* Translates the IPv6 packet at skb->data, and receives it on the device. Consumes @skb. */
void frd_xlat_receive(struct sk_buff *skb, struct frd_packet *pkt);

#endif
