/* SPDX-License-Identifier: GPL-2.0 */
/* From what a DHCPv6 client holds to a CE's configuration. */
#ifndef FRD_LEASE_H
#define FRD_LEASE_H

#include "core/config.h"
#include "offer.h"

#define FRD_PREFIXES_MAX 32

struct frd_prefix {
	struct in6_addr addr;
	u8 len;
};

/* All zero is no lease. The delegated @prefixes come best first. @skip_4o6: it cannot run. */
struct frd_lease {
	struct frd_offer offer;
	struct frd_prefix prefixes[FRD_PREFIXES_MAX];
	u32 prefix_count;
	bool skip_4o6;
};

/* Clears the bits after the first @len. */
struct in6_addr frd_prefix_of(struct in6_addr addr, u32 len);

/* Adds the IPV6/L that starts @text and returns where it ends, or NULL if there is none. */
const char *frd_lease_add_prefix(struct frd_lease *lease, const char *text);

/* The service to run, or NULL. Warns of each that ranks higher but cannot be used. */
const struct frd_service *frd_lease_choose(const struct frd_lease *lease,
					   const struct frd_settings *local);

/*
 * Replaces what DHCPv6 carries in @cfg, which holds the local settings, and
 * resolves it. @br overrides the service's BR. Prints an error if it returns -1.
 */
int frd_lease_configure(const struct frd_lease *lease, const struct frd_service *service,
			const struct in6_addr *br, struct frd_config *cfg);

/* Resets the settings that any lease replaces. */
void frd_lease_reset_settings(struct frd_settings *s);

#endif
