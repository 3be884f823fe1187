/* SPDX-License-Identifier: GPL-2.0 */
/* The packet that explain is asked about. */
#ifndef FRD_EXPLAIN_PACKET_H
#define FRD_EXPLAIN_PACKET_H

#include "grammar/words.h"
#include "netlink/attr.h"

/* @port is FRD_NO_PORT if none was given. One of the two addresses is all zero. */
struct frd_end {
	struct in6_addr ipv6;
	__be32 addr;
	int port;
};

/*
 * @length, @iif, @remote and @local are all zero if not given. The last two
 * are the addresses of an @ipv6 packet, whose IPv4 ones the caller works out.
 */
struct frd_packet {
	struct frd_end from, to;
	struct in6_addr remote, local;
	const char *iif;
	u32 protocol, length;
	bool df, ipv6;
};

int frd_packet_parse(struct frd_words *words, struct frd_packet *pkt);

/* Whether the protocol has ports, or an echo ID that serves as both. */
bool frd_packet_has_ports(const struct frd_packet *pkt);

static inline bool frd_packet_tunneled(const struct frd_packet *pkt)
{
	return !frd_addr6_any(&pkt->remote);
}

/* As FRD_A_PACKET. */
void frd_packet_put(struct nlmsghdr *nlh, const struct frd_packet *pkt);

#endif
