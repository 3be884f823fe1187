/* SPDX-License-Identifier: GPL-2.0 */
/* The host's addresses and routes, through rtnetlink. */
#ifndef FRD_RTNL_H
#define FRD_RTNL_H

#include "route_get.h"

/* The protocol number on the addresses and routes that `up` makes. */
#define FRD_PROTOCOL 164

/*
 * An IPv4 address is the first word of @addr, and the rest is zero. @len is only listed.
 * @host_scope: it is IPv4, and never the source of a packet that leaves the host.
 * @rescope: the kernel still has it with the other scope.
 */
struct frd_address {
	struct in6_addr addr;
	u32 ifindex;
	u8 family, len;
	bool ours, wanted, deprecated, host_scope, rescope;
};

/*
 * An IPv4 route in the kernel's FIB, with its metric in @to. @ifindex is 0 unless it has one
 * next hop. @dead: look-ups skip it. @broken: it can carry nothing.
 */
struct frd_fib {
	struct frd_route to;
	u32 table, ifindex;
	bool ours, wanted, dead, broken;
};

/* An IPv6 prefix that is reached without a router. */
struct frd_subnet {
	struct in6_addr prefix;
	u32 ifindex;
	u8 len;
	bool ours;
};

/* Each fills a vector with one of the three. An @ifindex of 0 is any. */
int frd_address_list(struct frd_kernel *k, struct frd_vec *addresses);
int frd_fib_list(struct frd_kernel *k, const struct frd_link *link, struct frd_vec *fibs);
int frd_subnet_list(struct frd_kernel *k, u32 ifindex, struct frd_vec *subnets);

/* As struct frd_subnet, the IPv6 prefixes for which a DHCP client has added a reject route. */
int frd_dhcp_reject_list(struct frd_kernel *k, struct frd_vec *subnets);

/* Every IPv4 route of a table. Those to one prefix come in the order in which they are tried. */
int frd_fib_list_table(struct frd_kernel *k, u32 table, struct frd_vec *fibs);

/* The same for IPv6's main table. Of each prefix, only the length is read. */
int frd_fib6_list_main(struct frd_kernel *k, struct frd_vec *fibs);

/* The adds return -EEXIST without printing. Deleting what is absent succeeds. */
int frd_address_add(struct frd_kernel *k, const struct frd_address *address);
int frd_address_del(struct frd_kernel *k, const struct frd_address *address);
int frd_fib_del(struct frd_kernel *k, const struct frd_link *link, const struct frd_fib *fib);
int frd_subnet_add(struct frd_kernel *k, const struct frd_link *link,
		   const struct frd_subnet *subnet);
int frd_subnet_del(struct frd_kernel *k, const struct frd_link *link,
		   const struct frd_subnet *subnet);

/* As those. With @behind, it may follow another route of the same prefix and metric. */
int frd_fib_add(struct frd_kernel *k, const struct frd_link *link, const struct frd_fib *fib,
		bool behind);

#endif
