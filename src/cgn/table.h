/* SPDX-License-Identifier: GPL-2.0 */
/* Changes to the hash tables and trees of table.c, for session.c and mapping.c. */
#ifndef FRD_CGN_TABLE_H
#define FRD_CGN_TABLE_H

#include "cgn/session.h"

/* Only this insertion decides whether a port is free. Returns -EEXIST if it is not. */
int frd_outside_insert(struct frd_cgn *cgn, struct frd_mapping *mapping);
void frd_outside_remove(struct frd_cgn *cgn, struct frd_mapping *mapping);

/* The rest need the shard's lock, under which the caller has found that the key is new. */
int frd_inside_insert(struct frd_cgn *cgn, struct frd_mapping *mapping);
void frd_inside_remove(struct frd_cgn *cgn, struct frd_mapping *mapping);
int frd_tuple_insert(struct frd_cgn *cgn, struct frd_session *session);
void frd_tuple_remove(struct frd_cgn *cgn, struct frd_session *session);

/* Where a session belongs in a shard's tree, and its neighbours there, which may be NULL. */
struct frd_place {
	struct rb_node *parent, **link;
	struct frd_session *prev, *next;
};

/* @place is valid until the tree changes. */
void frd_shard_find_place(struct frd_shard *shard, const struct frd_tuple *tuple,
			  struct frd_place *place);

/* The first session that is not before @tuple, whose outside address and port do not matter. */
struct frd_session *frd_session_from(const struct frd_shard *shard, const struct frd_tuple *tuple);

/* Whether @session's mapping has no other. */
bool frd_session_is_alone(const struct frd_session *session);

#endif
