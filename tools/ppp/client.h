/* SPDX-License-Identifier: GPL-2.0 */
/* The home's end: core/demand.h says when IPCP opens and closes. */
#ifndef FRD_PPP_CLIENT_H
#define FRD_PPP_CLIENT_H

#include "core/env.h"

void frd_client_init(u32 idle_seconds, u32 settle_ms);

#endif
