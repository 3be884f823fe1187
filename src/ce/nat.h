/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_NAT_H
#define FRD_CE_NAT_H

#include "dev/feature.h"
#include "packet/packet.h"

/* Keeps conntrack and the NAT hooks on in the namespace, while a device has `nat on`. */
extern const struct frd_feature_ops frd_nat_ops;

/* Kills the conntrack entry of a packet that reached the device unmapped, so it is mapped anew. */
void frd_nat_kill_ct(struct sk_buff *skb, const struct frd_packet *pkt);

#endif
