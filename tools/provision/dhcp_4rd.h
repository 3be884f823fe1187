/* SPDX-License-Identifier: GPL-2.0 */
/* DHCPv6 option 97, which configures mode 4rd-u: RFC 7600 section 4.9. No I/O. */
#ifndef FRD_DHCP_4RD_H
#define FRD_DHCP_4RD_H

#include "offer.h"
#include "util/bytes.h"

/* Adds the service in the option's @body to @offer. Returns 0 or -1. */
int frd_options_read_4rd(struct frd_offer *offer, struct frd_bytes body);

#endif
