/* SPDX-License-Identifier: GPL-2.0 */
/* From a DHCP 4o6 lease to an lwB4's configuration: RFC 8539 section 7.1. No I/O. */
#ifndef FRD_SOFTWIRE_H
#define FRD_SOFTWIRE_H

#include "delegation.h"
#include "dhcp4.h"

/*
 * Sets @lease's prefix to one of the host's: those of @dhcp6, then that of @local, then @found.
 * Returns false if the tunnel needs one and there is none.
 */
bool frd_softwire_choose_prefix(const struct frd_lease *dhcp6, const struct frd_settings *local,
				const struct frd_delegations *found, struct frd_dhcp4_lease *lease);

/* As frd_lease_configure(). The BR is @lease's, or else that in @offer, or else that in @cfg. */
int frd_softwire_configure(const struct frd_offer *offer, const struct frd_dhcp4_lease *lease,
			   struct frd_config *cfg);

#endif
