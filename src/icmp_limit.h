/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_ICMP_LIMIT_H
#define FRD_ICMP_LIMIT_H

#include "packet.h"

struct frd_icmp_limit *frd_icmp_limit_new(void);

/*
 * Whether policy and rate allow one more error: to the source of @flow, or to @pkt's
 * remote end. Each counts it either way, and needs bottom halves to be off.
 */
bool frd_icmp4_allow(struct frd_dev *fd, const struct frd_config *cfg, const struct frd_flow *flow,
		     bool too_big);
bool frd_icmp6_allow(const struct frd_packet *pkt);

#endif
