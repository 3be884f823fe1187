/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PACKET_DELIVER_H
#define FRD_PACKET_DELIVER_H

#include "packet/packet.h"

/* The last stage, for IPv4 that was decapsulated or translated, and may come in. */
enum frd_counter frd_deliver(struct sk_buff *skb, struct frd_packet *pkt);

#endif
