/* SPDX-License-Identifier: GPL-2.0 */
/* What the host's own addresses and routes mean for a CLAT. */
#ifndef FRD_NATIVE_H
#define FRD_NATIVE_H

#include "addresses.h"

#define FRD_ONLY_128 "%s has only %s/128, and the network may not deliver to the CLAT's %s"

/**
 * struct frd_native - the host's IPv4, apart from one device
 * @found: a default route leads to the Internet
 * @through: its interface, or "" if it has several
 * @metric: otherwise one for a CLAT: behind any other CE, and ahead of a link-local default route
 */
struct frd_native {
	bool found;
	char through[FRD_IFNAME_SIZE];
	u32 metric;
};

/* Looks at the routes of @link's table that do not lead into @link, whose index may be 0. */
int frd_native_find(struct frd_kernel *k, const struct frd_link *link, u32 uplink,
		    struct frd_native *native);

/*
 * A VPN that takes all IPv6 may itself run over the CLAT. So if @uplink is one, this replaces it
 * with the interface of the best other default route, if there is any.
 */
int frd_uplink_under_vpn(struct frd_kernel *k, struct frd_link *uplink);

/*
 * Whether `prefix auto` has made the CLAT's address @self from a /128, which is then put in
 * @host, and no route says that the network has the rest of that /64 on this link.
 */
bool frd_clat_beside_128(struct frd_kernel *k, const struct frd_link *link,
			 const struct frd_settings *s, const struct in6_addr *self,
			 struct in6_addr *host);

#endif
