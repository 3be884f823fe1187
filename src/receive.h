/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_RECEIVE_H
#define FRD_RECEIVE_H

#include "packet.h"

int frd_receive_register(void);
void frd_receive_unregister(void);

/* Takes a tunnel packet whose outer headers have been pulled. */
void frd_receive_packet(struct sk_buff *skb, struct frd_packet *pkt);

/* The last stage, for IPv4 that was decapsulated or translated, and may come in. */
enum frd_counter frd_hand_over(struct sk_buff *skb, struct frd_packet *pkt);

#endif
