/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_XDP_LINK_H
#define FRD_PATH_XDP_LINK_H

#include "path/xdp_bulk.h"

/* The card with this index, if it feeds @fd by itself or as part of a bond; else NULL. */
struct net_device *frd_xdp_rx_dev(const struct frd_dev *fd, int ifindex);

/* Fills in @bulk->ingress for frames on @ifindex with the @depth VLAN tags of @eth. */
void frd_xdp_find_ingress(struct frd_xdp_bulk *bulk, u32 ifindex, const struct ethhdr *eth,
			  int depth);

/*
 * Makes @hop lead to @neigh, which may be NULL, for packets of @protocol. Returns false if such
 * packets are left to the stack.
 */
bool frd_xdp_find_hop(const struct frd_dev *fd, struct frd_xdp_hop *hop, struct neighbour *neigh,
		      __be16 protocol);

/*
 * Writes @hop's header, which has VLAN tags, before the IP packet of @len bytes at @l3. Returns the
 * interface to send it by.
 */
struct net_device *frd_xdp_write_tagged(const struct frd_xdp_hop *hop, void *l3, unsigned int len);

/* Keeps frames away from @out for a second, after it has said that it takes none. */
void frd_xdp_note_refusal(struct frd_dev *fd, const struct net_device *out);

#endif
