/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_SYN_H
#define FRD_CGN_SYN_H

#include "cgn/session.h"

void frd_syns_init(struct frd_cgn *cgn);
u32 frd_syns_count(const struct frd_cgn *cgn);

/* Keeps a copy of the IPv4 SYN at skb->data. Returns the reason to drop @skb. */
enum frd_counter frd_syn_hold(struct frd_cgn *cgn, const struct sk_buff *skb,
			      const struct frd_tuple4 *tuple);

/* The destination address of a held SYN from @tuple's remote end to its inside port, or 0. */
__be32 frd_syn_lookup(struct frd_cgn *cgn, const struct frd_tuple *tuple);

/* Discards the SYN of @tuple, and returns whether there was one. */
bool frd_syn_remove(struct frd_cgn *cgn, const struct frd_tuple4 *tuple);

/* Sends Port Unreachable for expired SYNs, or with @all silently frees every SYN. May sleep. */
void frd_syns_expire(struct frd_cgn *cgn, bool all);

#endif
