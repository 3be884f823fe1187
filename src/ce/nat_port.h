/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CE_NAT_PORT_H
#define FRD_CE_NAT_PORT_H

#include <net/netfilter/nf_conntrack.h>

#include "core/config.h"

bool frd_nat_has_ports(const struct nf_conntrack_tuple *tuple);

/* Sets the destination of the @reply tuple to the address and port in @source. */
void frd_nat_set_source(struct nf_conntrack_tuple *reply, const struct nf_conntrack_man *source);

/* Returns a free outside port for a new connection, or 0. @local: the router itself opens it. */
u16 frd_nat_pick_port(const struct frd_config *cfg, const struct nf_conn *ct, bool local);

#endif
