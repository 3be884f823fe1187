/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The programs on the interfaces that `xdp` names. They are attached before the device is
 * changed, and pass every frame until the device is given them afterwards.
 */
#ifndef FRD_XDP_H
#define FRD_XDP_H

#include "netlink/device.h"

/* An interface's program changes from descriptor @from to @to. A negative one is none. */
struct frd_xdp_swap {
	struct frd_link link;
	int from, to;
};

/**
 * struct frd_xdp - a transaction; all zero has nothing to do
 * @k: the sockets
 * @link: the 4rd device
 * @attached: the struct frd_xdp_swap that have been made
 * @dropped: those that wait for the device to change
 * @cards: the struct frd_vlan_offload that have been turned off
 */
struct frd_xdp {
	struct frd_kernel *k;
	const struct frd_link *link;
	struct frd_vec attached, dropped, cards;
};

/* Attaches what @names needs, or nothing if it is NULL. The device has not changed yet. */
int frd_xdp_prepare(struct frd_xdp *xdp, struct frd_kernel *k, const struct frd_link *link,
		    const struct frd_ifnames *names);

/*
 * Ends the transaction, given the @result so far. Success gives the device its new programs and
 * removes the stale ones, and a failure restores the interfaces. Returns the final result.
 */
int frd_xdp_finish(struct frd_xdp *xdp, int result);

/* Removes the programs of devices that were deleted. */
void frd_xdp_remove_orphans(struct frd_kernel *k);

#endif
