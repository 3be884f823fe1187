/* SPDX-License-Identifier: GPL-2.0 */
/* calc for a PLAT or AFTR: RFC 7422's two functions. Both print their answer. */
#ifndef FRD_CALC_CGN_H
#define FRD_CALC_CGN_H

#include "core/config.h"

/* The address and ports of the subscriber that has @addr/@len. */
int frd_calc_range(const struct frd_config *cfg, const struct in6_addr *addr, u8 len, bool json);

/* Whose @port of @addr is. @port may be FRD_NO_PORT. */
int frd_calc_pool_owner(const struct frd_config *cfg, __be32 addr, int port, bool json);

#endif
