/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a card strips VLAN tags from the frames that it receives, which XDP would then lose. */
#ifndef FRD_VLAN_OFFLOAD_H
#define FRD_VLAN_OFFLOAD_H

#include "netlink/link.h"

/* @tags has a bit for each kind of tag that the card strips. */
struct frd_vlan_offload {
	char name[FRD_IFNAME_SIZE];
	u32 tags;
};

/* Adds a struct frd_vlan_offload to @cards for @link, or each slave of a bond, if it strips any. */
int frd_vlan_offload_list(struct frd_kernel *k, const struct frd_link *link, struct frd_vec *cards);

/* Turns @card->tags on or off. Returns a negative errno, and prints nothing. */
int frd_vlan_offload_set(const struct frd_vlan_offload *card, bool on);

#endif
