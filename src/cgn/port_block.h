/* SPDX-License-Identifier: GPL-2.0 */
/* Port blocks. Every function needs RCU, and the lock of the mapping's shard. */
#ifndef FRD_CGN_PORT_BLOCK_H
#define FRD_CGN_PORT_BLOCK_H

#include "cgn/port.h"

/*
 * Claims a port in one of the subscriber's blocks, or in a new one: of the address @paired, or
 * if that is 0 of any address. Returns -EEXIST if there is no room, or -EDQUOT.
 */
int frd_block_choose(struct frd_port_search *search, __be32 paired);

/* Claims the mapping's own outside port, and its block. Returns as frd_block_choose() does. */
int frd_block_restore(struct frd_port_search *search);

/* If @mapping has the only port in use of its block, describes that in @event. */
bool frd_block_describe(const struct frd_mapping *mapping, struct frd_cgn_event *event);

/* Call after releasing the mapping's port. Frees the block with its last one. */
void frd_block_put(struct frd_cgn *cgn, const struct frd_mapping *mapping);

#endif
