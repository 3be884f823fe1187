/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What brings IPv4 to the interface while IPCP is closed. The kernel deletes an interface's routes
 * with its last address, and a held packet is lost with its route, so one address always stays.
 * These return 0 or a negative errno, and may be repeated.
 */
#ifndef FRD_PPP_ROUTE_H
#define FRD_PPP_ROUTE_H

#include "core/env.h"

/* The source of the router's own packets, before NAT. From RFC 7335's 192.0.0.0/29. */
#define FRD_PPP_LOCAL htonl(0xc0000006)

int frd_route_add_local(const char *name, u32 ifindex);

/* With @first it goes before the other default routes of that metric, and otherwise after. */
int frd_route_add_default(u32 ifindex, u32 metric, bool first);

#endif
