/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FRD_CGN_HOST_H
#define FRD_CGN_HOST_H

#include "cgn/session.h"

/* Whether a socket of the host would get the packets of @tuple from @ifindex. Needs RCU. */
bool frd_host_has_socket(const struct frd_dev *fd, const struct frd_tuple4 *tuple, int ifindex);

/* Whether a session of @tuple would get in the way of the host. Needs RCU. */
bool frd_host_uses_tuple(const struct frd_dev *fd, const struct frd_pools *pools,
			 const struct frd_tuple4 *tuple);

#endif
