/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_XDP_FORWARD_H
#define FRD_PATH_XDP_FORWARD_H

#include "path/xdp_bulk.h"

/*
 * Rewrites each frame whose @in is set for its next hop, sets its @out, and lists it in @ready.
 * Returns how many that is. A frame that is left without @out is unchanged, and is for the stack.
 */
int frd_xdp_forward(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frames, int n,
		    struct frd_xdp_frame **ready);

#endif
