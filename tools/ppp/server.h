/* SPDX-License-Identifier: GPL-2.0 */
/* The access server's end: it lends an address for as long as the peer keeps IPCP open. */
#ifndef FRD_PPP_SERVER_H
#define FRD_PPP_SERVER_H

#include "pool.h"

/* The addresses come from @script, or if that is NULL from @pool. */
void frd_server_init(struct frd_pool *pool, char *script);

#endif
