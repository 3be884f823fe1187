/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The client's nftables table. It belongs to the socket, so it ends with pppd, and
 * `nft flush ruleset` leaves it alone. These return 0 or a negative errno.
 */
#ifndef FRD_PPP_NFT_H
#define FRD_PPP_NFT_H

#include "netlink/socket.h"

/* @queue is the number of the queue in which packets wait. */
struct frd_nft {
	struct frd_nl nl;
	char table[32];
	u32 ifindex;
	u16 queue;
};

/* The table counts the interface's IPv4 packets, and masquerades those from @local. */
int frd_nft_open(struct frd_nft *nft, const char *name, u32 ifindex, u16 queue, __be32 local);

/* Whether outgoing packets go to the queue, after the firewall and before source NAT. */
int frd_nft_hold(struct frd_nft *nft, bool hold);

int frd_nft_count(struct frd_nft *nft, u64 *packets);

#endif
