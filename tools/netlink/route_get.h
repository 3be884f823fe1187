/* SPDX-License-Identifier: GPL-2.0 */
/* Asking the kernel where a packet would go, as `ip route get` does. */
#ifndef FRD_ROUTE_GET_H
#define FRD_ROUTE_GET_H

#include <linux/rtnetlink.h>

#include "link.h"

/* RFC 7600's dummy address, which only a default route should match. */
#define FRD_NOWHERE_IPV4 0xc0000008

/**
 * struct frd_route_query - a packet; only @family and @to are needed
 * @to: its destination
 * @from: its source
 * @iif: the interface on which it arrives, or 0 if this host sends it
 * @oif: the interface or VRF to which the sender is bound
 * @sport: its source port
 * @dport: its destination port
 * @family: AF_INET or AF_INET6
 * @protocol: the kernel takes any but TCP and ICMP for UDP
 * @fib_match: ask for the route as it is listed
 */
struct frd_route_query {
	const void *to, *from;
	u32 iif, oif;
	u16 sport, dport;
	u8 family, protocol;
	bool fib_match;
};

/* @type is RTN_*. @len needs @fib_match, with which a multipath route has no @oif. */
struct frd_route_answer {
	__be32 gateway;
	u32 oif, mtu;
	u8 type, len;
};

/* Returns the kernel's errno, without printing. @answer is then all zero. */
int frd_route_get(struct frd_kernel *k, const struct frd_route_query *query,
		  struct frd_route_answer *answer);

/* The same for a packet that this host sends in @vrf. */
int frd_route_get4(struct frd_kernel *k, __be32 to, u32 vrf, struct frd_route_answer *answer);

static inline bool frd_route_leads_to(const struct frd_route_answer *answer, u32 ifindex)
{
	return answer->type == RTN_UNICAST && answer->oif == ifindex;
}

/* The interface that the kernel would use, or 0 for none. @from may be NULL, and @oif 0. */
u32 frd_route_lookup_from(struct frd_kernel *k, int family, const void *addr, const void *from,
			  u32 oif);

static inline u32 frd_route_lookup(struct frd_kernel *k, int family, const void *addr, u32 oif)
{
	return frd_route_lookup_from(k, family, addr, NULL, oif);
}

/* What a route or a policy rule matches. @type is RTN_* for a route. */
struct frd_destination {
	struct in6_addr prefix;
	u32 table;
	u8 len, type;
};

typedef int frd_destination_reader(const struct frd_destination *to, void *data);

/* Reads every table's routes (RTM_GETROUTE), or the rules (RTM_GETRULE). Returns an errno. */
int frd_destinations_read(struct frd_kernel *k, u16 request, int family,
			  frd_destination_reader *reader, void *data);

#endif
