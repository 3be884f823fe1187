/* SPDX-License-Identifier: GPL-2.0 */
/* DHCPv6's Information-request and its Reply: RFC 8415. No I/O. */
#ifndef FRD_INFORM_H
#define FRD_INFORM_H

#include <stdint.h>

#include "offer.h"
#include "util/bytes.h"

#define FRD_DHCP_HEADER_SIZE	4
#define FRD_INFORM_SIZE		(FRD_DUID_MAX + 64)
/* Section 7.6, in seconds. */
#define FRD_INF_MAX_RT		3600
#define FRD_IRT_DEFAULT		86400
#define FRD_IRT_MINIMUM		600

/* One exchange. With a @duid_len of 0 it has no Client Identifier. */
struct frd_inform {
	u8 id[3];
	u8 duid[FRD_DUID_MAX];
	u8 duid_len;
};

enum frd_reply_kind {
	FRD_REPLY_INVALID,
	FRD_REPLY_LEASE,	/* of another exchange, which gives or renews a lease */
	FRD_REPLY_FAILURE,	/* ours, with a status other than Success */
	FRD_REPLY_SUCCESS,
};

/* In seconds: when to ask again, and the new INF_MAX_RT or 0. */
struct frd_reply {
	u32 refresh, max_rt;
	u16 status;
};

/* Writes any DHCPv6 option, and returns its end. */
u8 *frd_dhcp6_put(u8 *at, u16 option, const void *body, u16 len);

/* Takes the next option out of @list, unless that ends inside it. */
bool frd_dhcp6_next(struct frd_bytes *list, u16 *option, struct frd_bytes *body);

/* Writes the request that goes @elapsed milliseconds after the first, and returns its length. */
size_t frd_inform_write(const struct frd_inform *inform, u64 elapsed, u8 bytes[FRD_INFORM_SIZE]);

/* Validates a message from a server. @reply is of use only if it is ours. */
enum frd_reply_kind frd_reply_read(const struct frd_inform *inform, const u8 *bytes, size_t len,
				   struct frd_reply *reply);

/* Adds the options of a message that has passed that check, as frd_options_read() would. */
int frd_reply_read_offer(struct frd_offer *offer, const u8 *bytes, size_t len);

/* Section 15: the timeout that follows @rt, or the first if that is 0. All in milliseconds. */
u32 frd_inform_timeout(u32 rt, u32 max_rt, u32 random);

#endif
