/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The IPv4 option of draft-chen-intarea-v4-uid-header-option-00. The option number and the
 * field widths are this project's choice; docs/uid-option.md shows the layout.
 */
#ifndef FRD_CORE_UID_H
#define FRD_CORE_UID_H

#include "ipopt.h"

#define FRD_UID_TYPE		222	/* RFC 4727: copied, class 2, experiment */

/* The option's header plus one entry's header. A NAT adds at most this and its source. */
#define FRD_UID_HEADERS		8

/* An AFTR's source: the host, and its B4 as the tunnel identifier. */
struct frd_uid_tunnel {
	__be32 inner;
	struct in6_addr b4;
};

/* The flags that frd_uid_edit() returns. */
enum frd_uid_outcome {
	FRD_UID_FOUND = 1,	/* the header had a UID option */
	FRD_UID_MALFORMED = 2,	/* that option was invalid */
	FRD_UID_RECORDED = 4,	/* the new entry was added */
	FRD_UID_CHANGED = 8,
};

/*
 * Appends an entry for @source (section 3.3.1), replacing the option if it is malformed. @size
 * tells whether that is an IPv4 address, an IPv6 address or a struct frd_uid_tunnel. If @source
 * is NULL, removes the option (section 3.3.2). An option list with invalid lengths is left
 * unchanged. Returns enum frd_uid_outcome flags.
 */
unsigned int frd_uid_edit(struct frd_ip_options *options, const void *source, u32 size);

bool frd_uid_present(const struct frd_ip_options *options);

/* Section 4: the MTU to report to a host whose packets grow by @growth on the way. */
u16 frd_uid_mtu(u16 mtu, u32 growth);

#endif
