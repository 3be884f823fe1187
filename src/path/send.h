/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_SEND_H
#define FRD_PATH_SEND_H

#include "packet/packet.h"

/* Sends or drops an IPv4 packet that has been routed into the device. Always consumes @skb. */
void frd_send_packet(struct sk_buff *skb, struct frd_packet *pkt);

netdev_tx_t frd_start_xmit(struct sk_buff *skb, struct net_device *dev);

#endif
