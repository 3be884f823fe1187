/* SPDX-License-Identifier: GPL-2.0 */
/* ICMP "host unreachable". nftables cannot reject a packet as late as it is held. */
#ifndef FRD_PPP_UNREACHABLE_H
#define FRD_PPP_UNREACHABLE_H

#include "core/env.h"

/* With it, the error has the 576 bytes of RFC 1812 section 4.3.2.3. */
#define FRD_QUOTE_MAX 548

/* @packet has an IPv4 header, and at most FRD_QUOTE_MAX bytes. */
void frd_unreachable_send(const u8 *packet, u32 len);

#endif
