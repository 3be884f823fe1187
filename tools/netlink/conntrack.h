/* SPDX-License-Identifier: GPL-2.0 */
/* How much of a CE's port set is in use, through ctnetlink. */
#ifndef FRD_CONNTRACK_H
#define FRD_CONNTRACK_H

#include "core/rule.h"

#define FRD_PORT_PROTOCOLS 6

/* The protocols in which the module finds a port, or ICMP's echo ID. @common: always shown. */
struct frd_port_protocol {
	const char *name;
	u8 number;
	bool common;
};

extern const struct frd_port_protocol frd_port_protocols[FRD_PORT_PROTOCOLS];

/**
 * struct frd_port_usage - the connections whose replies go to a CE's ports
 * @known: whether conntrack could be read; if not, the rest is zero
 * @ports: how many different ports they have, for each of frd_port_protocols
 * @answered: how many have had a reply
 * @unanswered: and how many have not
 */
struct frd_port_usage {
	bool known;
	u32 ports[FRD_PORT_PROTOCOLS];
	u32 answered, unanswered;
};

void frd_port_usage_read(const struct frd_ce *ce, struct frd_port_usage *usage);

#endif
