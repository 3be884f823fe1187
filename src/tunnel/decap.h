/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_TUNNEL_DECAP_H
#define FRD_TUNNEL_DECAP_H

#include "packet/packet.h"

int frd_tunnel_register(void);
void frd_tunnel_unregister(void);

/* Receives a tunnel packet whose outer headers have been pulled. Consumes @skb. */
void frd_tunnel_receive(struct sk_buff *skb, struct frd_packet *pkt);

#endif
