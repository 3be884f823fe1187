/* SPDX-License-Identifier: GPL-2.0 */
/* A PLAT's public addresses, and its fixed bindings. */
#ifndef FRD_CORE_POOL_H
#define FRD_CORE_POOL_H

#include "addr.h"
#include "portset.h"

/* Unless they were given, @ports are 1024 to 65535. @tag names it in an error. */
struct frd_pool {
	__be32 ipv4;
	u32 tag;
	struct frd_port_range ports;
	u8 len;
	bool has_ports;
};

/* @protocol is IPv4's number for TCP, UDP or ICMP. */
struct frd_static {
	struct in6_addr ipv6;
	__be32 ipv4;
	u32 tag;
	u16 port6, port4;
	u8 protocol;
};

/*
 * Edited, then indexed, and from then on only read. All zero is empty. Indexed
 * pools are in order of address, and no two share an address and port. No two
 * statics of a protocol share either end, and each has an address of a pool.
 */
struct frd_pools {
	struct frd_pool *items;
	struct frd_static *statics;
	u32 count, capacity;
	u32 static_count, static_capacity;
};

#endif
