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
void frd_shard_insert(struct frd_shard *shard, struct frd_session *session);

/* The first session that is not before @tuple, whose outside address and port do not matter. */
struct frd_session *frd_session_from(const struct frd_shard *shard, const struct frd_tuple *tuple);

/* Whether @session's mapping has no other. */
bool frd_session_is_alone(const struct frd_session *session);

#endif
