/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_PATH_XDP_FORWARD_H
#define FRD_PATH_XDP_FORWARD_H

#include "path/xdp_bulk.h"

/*
 * Rewrites a frame whose @in is set for its next hop, and sets its @out. A frame that is left
 * without @out is unchanged, and is for the stack.
 */
void frd_xdp_forward(struct frd_xdp_bulk *bulk, struct frd_xdp_frame *frame);

#endif
