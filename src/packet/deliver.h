/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_DELIVER_H
#define FRD_PACKET_DELIVER_H

#include "packet/packet.h"

/* The last receive stage, for a decapsulated or translated IPv4 packet that was accepted. */
enum frd_counter frd_deliver(struct sk_buff *skb, struct frd_packet *pkt);

#endif
