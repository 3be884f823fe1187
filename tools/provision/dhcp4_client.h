/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The states and timers of a DHCP 4o6 client: RFC 2131 section 4.4. It has no clock and no socket.
 * Times are in milliseconds.
 */
#ifndef FRD_DHCP4_CLIENT_H
#define FRD_DHCP4_CLIENT_H

#include "dhcp4.h"

enum frd_dhcp4_state {
	FRD_DHCP4_INIT,
	FRD_DHCP4_SELECTING,
	FRD_DHCP4_REQUESTING,
	FRD_DHCP4_BOUND,
	FRD_DHCP4_RENEWING,
	FRD_DHCP4_REBINDING,
};

/**
 * struct frd_dhcp4_ops - what the client needs of the host
 * @send: sends a DHCPv4-query to the servers; returns whether it could
 * @place: fills in a lease's prefix and source; returns whether the lease can be used
 * @report: is told of a reply that is refused, and of a lease that is lost
 * @random: 32 random bits
 */
struct frd_dhcp4_ops {
	bool (*send)(const u8 *bytes, size_t len);
	bool (*place)(struct frd_dhcp4_lease *lease);
	void (*report)(const char *what, const char *detail);
	u32 (*random)(void);
};

/**
 * struct frd_dhcp4_client - starts all zero but for @id; has no pointers, so it can be saved
 * @id: who it is
 * @state: INIT while it wants no lease
 * @held: @lease is valid; it stays so while another is sought
 * @changed: @lease has been granted, extended or lost; the caller clears it
 * @urgent: the server has not yet agreed to @asked's source
 * @reported: a reply to the last query has been reported
 * @lease: see @held
 * @asked: what the last DHCPREQUEST was for
 * @xid: the transaction ID
 * @tries: the queries sent in this state
 * @naks: the DHCPNAKs since the last DHCPACK
 * @secs: of the last query
 * @started: when the last exchange began
 * @sent: when the DHCPREQUEST with @xid was first sent
 * @due: when the next query is sent
 * @rebind_at: T2
 * @expires: the end of @lease
 */
struct frd_dhcp4_client {
	struct frd_dhcp4_id id;
	enum frd_dhcp4_state state;
	bool held, changed, urgent, reported;
	struct frd_dhcp4_lease lease, asked;
	u32 xid, tries, naks;
	u16 secs;
	u64 started, sent, due, rebind_at, expires;
};

/* Starts with a DHCPDISCOVER, from any state. */
void frd_dhcp4_discover(struct frd_dhcp4_client *c, u64 now);

/* Gives back the lease, if there is one, and goes to INIT. */
void frd_dhcp4_release(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops);

/* Tells the server if the tunnel's address is to change. */
void frd_dhcp4_check_source(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops, u64 now);

/* Takes any DHCPv6 message. */
void frd_dhcp4_receive(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops,
		       const u8 *bytes, size_t len, u64 now);

/* Does what is due, and returns when to call it again. */
u64 frd_dhcp4_tick(struct frd_dhcp4_client *c, const struct frd_dhcp4_ops *ops, u64 now);

#endif
