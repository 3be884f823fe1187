/* SPDX-License-Identifier: GPL-2.0 */
/* The way from a DHCP 4o6 client to its servers: RFC 7341 section 9. */
#ifndef FRD_DHCP4_SOCKET_H
#define FRD_DHCP4_SOCKET_H

#include "dhcp4.h"
#include "netlink/link.h"

/**
 * struct frd_dhcp4_path - has no pointers, so it can be saved
 * @iface: the uplink
 * @ifindex: its index, or 0 if it does not exist
 * @count: how many @servers there are
 * @servers: where each query goes
 * @sources: the last address from which each could be reached
 * @reachable: whether that still holds
 */
struct frd_dhcp4_path {
	char iface[FRD_IFNAME_SIZE];
	u32 ifindex, count;
	struct in6_addr servers[FRD_4O6_SERVERS_MAX], sources[FRD_4O6_SERVERS_MAX];
	bool reachable[FRD_4O6_SERVERS_MAX];
};

/* Takes the servers of @offer's option 88. */
void frd_dhcp4_path_set(struct frd_dhcp4_path *path, const struct frd_offer *offer);

/* Finds the source addresses, and returns whether one has changed. */
bool frd_dhcp4_path_refresh(struct frd_dhcp4_path *path);

/* @fd is from frd_dhcp6_open(). Returns 0 if the query went to any server, or -errno. */
int frd_dhcp4_path_send(const struct frd_dhcp4_path *path, int fd, const u8 *bytes, size_t len);

#endif
