/* SPDX-License-Identifier: GPL-2.0 */
/*
 * DHCPv6 messages on a link where another DHCPv6 client runs. That client has port 546, and a
 * second UDP socket would take its packets. A raw socket gets copies.
 */
#ifndef FRD_DHCP6_SOCKET_H
#define FRD_DHCP6_SOCKET_H

#include "inform.h"
#include "netlink/link.h"

/* RFC 8415 section 7.2. */
#define FRD_DHCP6_SERVER_PORT	547
/* The messages to read in one go, so that a flood cannot keep the caller from its timers. */
#define FRD_DHCP6_BUDGET	64

/* All_DHCP_Relay_Agents_and_Servers. */
extern const struct in6_addr frd_dhcp6_all_servers;

u32 frd_random(void);

/* Returns the socket, or prints an error and returns -1. */
int frd_dhcp6_open(void);

bool frd_dhcp6_bind(int fd, u32 ifindex);

/* Returns 0 or an errno. */
int frd_dhcp6_send(int fd, u32 ifindex, const struct in6_addr *to, const u8 *bytes, size_t len);

/* Returns false if nothing has come. @message is valid until the next call, and may be empty. */
bool frd_dhcp6_receive(int fd, struct frd_bytes *message);

/* Writes @link's DUID-LL, and returns its length: 0 without an Ethernet address, as on PPP. */
u8 frd_dhcp6_make_duid(int fd, const struct frd_link *link, u8 duid[FRD_DUID_MAX]);

#endif
