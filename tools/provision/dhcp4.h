/* SPDX-License-Identifier: GPL-2.0 */
/* DHCPv4-query and DHCPv4-response: RFC 7341, with RFC 7618's and RFC 8539's options. No I/O. */
#ifndef FRD_DHCP4_H
#define FRD_DHCP4_H

#include "inform.h"
#include "lease.h"

#define FRD_DHCP4_QUERY_SIZE	(FRD_DUID_MAX + 320)
/* In seconds. A shorter lease would have to be renewed more than once a second. */
#define FRD_DHCP4_LEASE_MIN	2

/* RFC 2132 section 9.6. */
enum frd_dhcp4_type {
	FRD_DHCPDISCOVER = 1,
	FRD_DHCPOFFER = 2,
	FRD_DHCPREQUEST = 3,
	FRD_DHCPACK = 5,
	FRD_DHCPNAK = 6,
	FRD_DHCPRELEASE = 7,
};

/* @option is the body of the client identifier, and @hlen is 6 or 0. There is no padding. */
struct frd_dhcp4_id {
	u8 len, option[5 + FRD_DUID_MAX];
	u8 hlen, chaddr[6];
};

/**
 * struct frd_dhcp4_lease - a lease, or the offer of one
 * @address: yiaddr
 * @server: the server identifier
 * @seconds: the lease time
 * @t1: the renewal time, or 0
 * @t2: the rebinding time, or 0
 * @ports: option 159, if @has_ports
 * @has_ports: see @ports
 * @br: DHCPv6 option 90, or all zero
 * @hint: DHCPv6 option 137, or all zero
 * @prefix: the prefix that the client has chosen for the tunnel
 * @source: the tunnel's address: option 109, or all zero
 */
struct frd_dhcp4_lease {
	__be32 address, server;
	u32 seconds, t1, t2;
	struct frd_portset ports;
	bool has_ports;
	struct in6_addr br;
	struct frd_prefix hint, prefix;
	struct in6_addr source;
};

/**
 * struct frd_dhcp4_query - what to send
 * @type: DHCPDISCOVER, DHCPREQUEST or DHCPRELEASE
 * @xid: the transaction ID
 * @secs: since the exchange began
 * @bound: the client has @lease's address, which goes in ciaddr
 * @unicast: over IPv4, it would be sent to one server
 * @lease: what it is about; NULL only in a DHCPDISCOVER
 */
struct frd_dhcp4_query {
	enum frd_dhcp4_type type;
	u32 xid;
	u16 secs;
	bool bound, unicast;
	const struct frd_dhcp4_lease *lease;
};

/* @text is what is malformed, or else the server's own message in quotes, or else empty. */
struct frd_dhcp4_reply {
	enum frd_dhcp4_type type;
	struct frd_dhcp4_lease lease;
	struct frd_message text;
};

/* RFC 4361 section 6.1. The IAID is made from @iface. @mac may be NULL. */
void frd_dhcp4_id_init(struct frd_dhcp4_id *id, const char *iface, const u8 *duid, u8 duid_len,
		       const u8 *mac);

/* Returns the length. */
size_t frd_dhcp4_write(const struct frd_dhcp4_id *id, const struct frd_dhcp4_query *query,
		       u8 bytes[FRD_DHCP4_QUERY_SIZE]);

/*
 * Reads a DHCPv6 message. Returns 1 if it is a DHCPOFFER, DHCPACK or DHCPNAK for this client and
 * transaction, -1 if it is a malformed DHCPv4-response that may be for it, and otherwise 0.
 */
int frd_dhcp4_read(const struct frd_dhcp4_id *id, u32 xid, const u8 *bytes, size_t len,
		   struct frd_dhcp4_reply *reply);

#endif
