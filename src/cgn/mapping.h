/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_MAPPING_H
#define FRD_CGN_MAPPING_H

#include "cgn/session.h"

/* Whether a host without a static may have mappings. */
bool frd_inside_allowed(const struct frd_config *cfg, const struct frd_inside *inside);

/* Why @cfg forbids a mapping that an earlier configuration or another machine made, if it does. */
enum frd_counter frd_mapping_check(const struct frd_mapping *mapping, const struct frd_config *cfg);

/* The rest need RCU, and the lock of the subscriber's shard. */

/* The address that a new mapping would try first, or 0. @subscriber may be NULL. */
__be32 frd_mapping_address(const struct frd_cgn *cgn, const struct frd_config *cfg,
			   const struct frd_subscriber *subscriber,
			   const struct frd_inside *inside);

/*
 * Gives @mapping, which has its subscriber and shard, what @req asks for, and adds it to the hash
 * tables. Even after a failure, RCU readers may have seen it.
 */
enum frd_counter frd_mapping_add(struct frd_cgn *cgn, const struct frd_config *cfg,
				 struct frd_mapping *mapping, const struct frd_new_session *req);

/* Undoes frd_mapping_add(). */
void frd_mapping_remove(struct frd_cgn *cgn, struct frd_mapping *mapping);

#endif
